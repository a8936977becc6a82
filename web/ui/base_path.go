package ui

import (
	"context"
	"net/url"
	"strings"
)

// An address has two forms. Code names our pages from the root, as "/dashboard", and any other page by its whole URL.
// To a browser the root is the site's, which is the application's when we are served under a path. At and FromBrowser
// translate between the two, and with an address the way onward that it has in its query.

// NextName is the parameter or field that says where to go afterwards.
const NextName = "next"

type publicURLKey struct{}

// Under returns the context of a request to a server whose public URL has a path, such as "/authz".
func Under(ctx context.Context, publicURL *url.URL) context.Context {
	return context.WithValue(ctx, publicURLKey{}, publicURL)
}

// At is what a page or a redirect writes for an address.
func At(ctx context.Context, address string) string {
	public, isUnder := ctx.Value(publicURLKey{}).(*url.URL)
	if !isUnder || !isPath(address) {
		return address
	}
	return public.Path + mapNext(ctx, address, At)
}

// FromBrowser is the inverse of At.
func FromBrowser(ctx context.Context, address string) string {
	public, isUnder := ctx.Value(publicURLKey{}).(*url.URL)
	if !isUnder || !isPath(address) {
		return address
	}
	ours, isOurs := CutBasePath(public.Path, address)
	if !isOurs {
		return public.Scheme + "://" + public.Host + address
	}
	return mapNext(ctx, ours, FromBrowser)
}

// Requested is the address of a request as code names it. Its path is that already.
func Requested(ctx context.Context, u *url.URL) *url.URL {
	if ctx.Value(publicURLKey{}) == nil {
		return u
	}
	named := *u
	named.RawQuery = mapNext(ctx, "?"+u.RawQuery, FromBrowser)[1:]
	return &named
}

// CutBasePath takes a base path off the front of an address, and reports whether it was there.
func CutBasePath(basePath, address string) (rest string, found bool) {
	switch rest, found = strings.CutPrefix(address, basePath); {
	case found && strings.HasPrefix(rest, "/"):
		return rest, true
	case found && (rest == "" || rest[0] == '?' || rest[0] == '#'):
		return "/" + rest, true
	}
	return address, false
}

func isPath(address string) bool {
	return strings.HasPrefix(address, "/") && !strings.HasPrefix(address, "//")
}

// maxNexts bounds the work on one way onward that is nested in another, again and again.
const maxNexts = 16

// mapNext translates the way onward in an address's query, and leaves the rest as it is spelt. It drops a query with
// too many.
func mapNext(ctx context.Context, address string, translate func(context.Context, string) string) string {
	rest, fragment, hasFragment := strings.Cut(address, "#")
	path, query, _ := strings.Cut(rest, "?")
	if !strings.Contains(query, NextName+"=") {
		return address
	} else if strings.Count(query, NextName+"=")+strings.Count(query, NextName+"%") > maxNexts {
		return path + "?"
	}
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		escaped, isNext := strings.CutPrefix(pair, NextName+"=")
		if next, err := url.QueryUnescape(escaped); isNext && err == nil {
			if translated := translate(ctx, next); translated != next {
				pairs[i] = NextName + "=" + url.QueryEscape(translated)
			}
		}
	}
	if address = path + "?" + strings.Join(pairs, "&"); hasFragment {
		address += "#" + fragment
	}
	return address
}
