package app

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/web/ui"
)

var plainPath = regexp.MustCompile(`^(/[\w.~-]+)+$`)

// CheckBasePath refuses the path of a public URL if it needs escaping, or if a route begins with it. A proxy may pass
// it on or take it off, so a request must show by itself which it was.
func CheckBasePath(basePath string) error {
	if !plainPath.MatchString(basePath) || basePath != path.Clean(basePath) {
		return errors.New("its path may have only letters, digits and . _ ~ - between single slashes")
	}
	patterns := append(slices.Sorted(maps.Keys(api.Describe("").Paths)), console.AssetRoute)
	for _, route := range console.Routes() {
		patterns = append(patterns, route.Path)
	}
	for _, pattern := range patterns {
		if canBeginWith(pattern, basePath) {
			return fmt.Errorf("its path cannot be told from Rolecall's own %s. Choose another, such as /authz", pattern)
		}
	}
	return nil
}

func canBeginWith(pattern, basePath string) bool {
	segments := strings.Split(pattern, "/")
	for i, wanted := range strings.Split(basePath, "/") {
		switch {
		case i == len(segments):
			return false
		case strings.ContainsAny(segments[i], "*:{"):
			return true
		case segments[i] != wanted:
			return false
		}
	}
	return true
}

// underBasePath has a handler, which knows its routes from the root, answer them under the public URL's path too.
// Either way, what it writes for a browser is under that path.
func underBasePath(public *url.URL, next http.Handler) http.Handler {
	if public == nil || public.Path == "" {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.WithContext(ui.Under(r.Context(), public))
		target, found := ui.CutBasePath(public.Path, r.URL.RequestURI())
		if r.URL.Path == api.AuthZENMetadataPath+public.Path { // AuthZEN puts the path after the well-known name.
			target, found = api.AuthZENMetadataPath, true
		}
		if fromRoot, err := url.ParseRequestURI(target); found && err == nil {
			r.URL = fromRoot
			r.RequestURI, _ = ui.CutBasePath(public.Path, r.RequestURI)
		}
		next.ServeHTTP(w, r)
	})
}
