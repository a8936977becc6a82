package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/home"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
	"github.com/rolecall/rolecall/web/view"
)

// resultsShown is how many matches of one kind a search lists.
const resultsShown = 6

func search(r *request) error {
	query, err := domain.CleanText("q", r.query("q"), domain.MaxName)
	if err != nil {
		return err
	}
	var groups []ui.ResultGroup
	if query != "" {
		if groups, err = r.findEverything(query); err != nil {
			return err
		}
	}
	pages := ui.ResultGroup{Label: "Pages"}
	for _, group := range r.navigation() {
		for _, link := range group.Links {
			if domain.Matches(link.Label, query) {
				pages.Results = append(pages.Results, ui.Result{Label: link.Label, Href: link.Href, Icon: link.Icon})
			}
		}
	}
	// Someone who types the start of a page's name most likely wants that page.
	if groups = append(groups, pages); len(query) > 3 && slices.ContainsFunc(pages.Results, func(r ui.Result) bool {
		return strings.HasPrefix(strings.ToLower(r.Label), strings.ToLower(query))
	}) {
		groups = append([]ui.ResultGroup{pages}, groups[:len(groups)-1]...)
	}
	return r.render("Search",
		home.Search(query, slices.DeleteFunc(groups, func(g ui.ResultGroup) bool { return len(g.Results) == 0 })))
}

func (r *request) findEverything(query string) (groups []ui.ResultGroup, err error) {
	if r.may(domain.UsersView) {
		found, err := r.findUsers(query)
		if err != nil {
			return nil, err
		}
		groups = append(groups, ui.ResultGroup{Label: "People", Results: found})
	}
	for _, kind := range r.policy.DomainKinds() {
		found, err := r.findDomains(kind, query)
		if err != nil {
			return nil, err
		}
		groups = append(groups, ui.ResultGroup{Label: view.Capital(kind.LabelPlural), Results: found})
	}
	return groups, nil
}

// findUsers puts first whoever has exactly this id or address.
func (r *request) findUsers(query string) (results []ui.Result, err error) {
	matches, err := r.service.Users.ListUsers(r.ctx, r.actor, users.UserQuery{
		Query: query, Typed: true, Paging: domain.Paging{Limit: new(resultsShown)},
	})
	if err != nil {
		return nil, err
	}
	users := matches.Items
	if exact, err := r.service.Users.FindUser(r.ctx, r.actor, "q", query); err == nil {
		users = append([]domain.User{exact}, slices.DeleteFunc(users,
			func(u domain.User) bool { return u.ID == exact.ID })...)
	} else if !domain.HasCode(err, domain.CodeValidation) {
		return nil, err
	}
	for _, user := range users {
		results = append(results, ui.Result{
			Label: cmp.Or(user.Name, user.Label()), Detail: user.Label(), Href: view.UserPath(user.ID),
			Roles: view.Roles(r.policy, user.Roles),
		})
	}
	if matches.NextCursor != nil {
		results = append(results, ui.Result{
			Label: "See all who match", Icon: ui.IconUsers, Href: view.With(userpages.ListPath, "q", query),
		})
	}
	return results, nil
}

// findDomains searches all agencies for those who list them, and otherwise the domains that the caller may open.
func (r *request) findDomains(kind *policy.Kind, query string) (results []ui.Result, err error) {
	if kind.IsTenant && r.may(domain.AgenciesList) {
		agencies, err := r.service.Agencies.ListAgencies(r.ctx, r.actor, agencies.AgencyQuery{
			Query: query, Typed: true, Paging: domain.Paging{Limit: new(resultsShown)},
		})
		for _, agency := range agencies.Items {
			results = append(results, ui.Result{
				Label: agency.Name, Detail: ui.Count(agency.MemberCount, "person", "people"), Icon: ui.IconBuilding,
				Href: view.AdminAgencyPath(agency.ID),
			})
		}
		return withMore(results, agencies.NextCursor, kind, view.With(domainpages.AdminPath, "q", query)), err
	}
	found, err := r.locateDomains(kind, "", domain.Order{Query: query}, domain.Paging{Limit: new(resultsShown)})
	for _, dom := range found.Items {
		if item := r.namer().Located(dom); item.Href != "" {
			results = append(results, ui.Result{Label: item.Name, Detail: item.Email, Icon: item.Icon, Href: item.Href})
		}
	}
	return withMore(results, found.NextCursor, kind, view.With(view.BrowsePath, "kind", kind.Name.String(), "q", query)),
		err
}

// withMore ends the first results of a kind with the way to all of them, if there are more.
func withMore(results []ui.Result, next *string, kind *policy.Kind, href string) []ui.Result {
	if next == nil {
		return results
	}
	return append(results, ui.Result{Label: "See all " + kind.LabelPlural + " that match", Icon: ui.IconSearch,
		Href: href})
}
