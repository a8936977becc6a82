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
// permission that decides it for the user. It returns a sentence that says so, and leaves no question if the page takes
// none.
func (r *request) readLink(q *decisions.DiagnosisQuery) (note string, err error) {
	link, err := url.Parse(strings.TrimSpace(q.What))
	if err != nil || link.Host == "" {
		return "", nil //nolint:nilerr // It is a permission or a path.
	}
	q.What = cmp.Or(link.EscapedPath(), "/")
	address, isOurs := r.pageAt(link)
	path, _, _ := strings.Cut(address, "?")
	route, params, found := r.findPage(path)
	if !found || !isOurs {
		return "", nil
	}
	page, takes := r.takenBy(route, params)
	if note, q.What, q.Where = "That is a page of this console"+takes+".", "", ""; len(page.AnyOf) == 0 {
		return note, nil
	}
	page.UserID, page.ViewAs = q.ID, q.ViewAs
	wanted, err := r.service.Decisions.DecidingPermission(r.ctx, r.actor, page)
	if q.What = wanted.Permission; wanted.Where != domain.Platform {
		q.Where = wanted.Where.String()
	}
	return note, err
}

// takenBy gives the permissions that a page takes, and the end of a sentence that says so.
func (r *request) takenBy(route Route, params map[string]string) (page decisions.PageQuery, words string) {
	switch need := route.Access.Need; {
	case need != nil && len(need.Permissions()) > 0:
		for _, permission := range need.Permissions() {
			page.AnyOf = append(page.AnyOf, decisions.Wanted{Permission: permission})
		}
		if page.Also.Permission = need.Also(); need.Also() != "" {
			words = " and " + need.Also()
		}
		return page, ", which takes " + policy.Or(need.Permissions()) + words
	case need != nil:
		return page, ", which only the role " + r.policy.Platform.AdminRole + " opens"
	case route.Access.Audience != Guarded:
		return page, ", which every active user can open"
	}
	pages := anyPages
	for _, ofKind := range []kindPages{agencyPages, folderPages} {
		if strings.HasPrefix(route.Path, ofKind.path("")) {
			pages = ofKind
		}
	}
	where := domain.Domain{Kind: cmp.Or(pages.kind, domain.Kind(params["kind"])), ID: params["id"]}
	page.AnyOf, words = []decisions.Wanted{{Permission: where.Kind.Permission(domain.ToView), Where: where}}, ""
	if pages != agencyPages {
		page.AnyOf = append(page.AnyOf, decisions.Wanted{Permission: domain.AccessProvision})
		words = " or " + domain.AccessProvision
	}
	return page, ". Seeing what it is about takes " + page.AnyOf[0].Permission + words +
		", and changing that may take more"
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
