package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/decisions"
	"github.com/rolecall/rolecall/web/view"
)

// readLink turns a question about a whole address into one about its path or, for a page of the console, about the
// permission that opens that page. It returns a sentence that says so, and leaves no question if the page takes none.
func (r *request) readLink(q *decisions.DiagnosisQuery) string {
	link, err := url.Parse(strings.TrimSpace(q.What))
	if err != nil || link.Host == "" {
		return ""
	}
	q.What = cmp.Or(link.EscapedPath(), "/")
	address, isOurs := r.pageAt(link)
	path, _, _ := strings.Cut(address, "?")
	route, params, found := r.findPage(path)
	if !found || !isOurs {
		return ""
	}
	const page = "That is a page of this console"
	kind := domain.Kind(params["kind"])
	for _, pages := range []kindPages{agencyPages, folderPages} {
		if strings.HasPrefix(route.Path, pages.path("")) {
			kind = pages.kind
		}
	}
	switch need := route.Access.Need; {
	case need != nil && len(need.Permissions()) > 0:
		q.What, q.Where = need.Permissions()[0], ""
	case need == nil && route.Access.Audience == Guarded:
		q.What, q.Where = kind.Permission(domain.ToView), domain.Domain{Kind: kind, ID: params["id"]}.String()
		return page + ". Seeing what it is about takes " + q.What + ", and changing that takes more."
	case need != nil:
		q.What = ""
		return page + ", which only the role " + r.policy.Platform.AdminRole + " opens."
	default:
		q.What = ""
		return page + ", which every active user can open."
	}
	return page + ", which takes " + policy.Or(route.Access.Need.Permissions()) + "."
}

// findPage returns the route that serves a path, with its parameters.
func (r *request) findPage(path string) (found Route, params map[string]string, exists bool) {
	segments := strings.Split(path, "/")
	for _, route := range r.routes {
		named := map[string]string{}
		if route.Method == http.MethodGet && slices.EqualFunc(strings.Split(route.Path, "/"), segments,
			func(wanted, got string) bool {
				name, isParameter := strings.CutPrefix(wanted, ":")
				if id, err := url.PathUnescape(got); isParameter && err == nil {
					named[name] = view.ID(id)
				}
				return isParameter || wanted == got
			}) && (!exists || len(named) < len(params)) {
			found, params, exists = route, named, true
		}
	}
	return found, params, exists
}
