// Package view turns Rolecall's own things into what the components of package ui take: the address of a
// user's page, the colour of a role, the name of a person.
package view

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/web/ui"
)

// dotsMark goes before the ids "." and "..", which a browser would take for directions. No id contains it.
const dotsMark = "!"

// Path joins a base such as "/admin/users", an id and any further segments.
func Path(base, id string, more ...string) string {
	segment := url.PathEscape(id)
	if id == "." || id == ".." {
		segment = dotsMark + id
	}
	return strings.Join(append([]string{base, segment}, more...), "/")
}

// ID undoes what Path does to an id, once the router has unescaped it.
func ID(segment string) string { return strings.TrimPrefix(segment, dotsMark) }

// UserPath is the address of a user's page, or of a page below it.
func UserPath(id string, more ...string) string { return Path("/admin/users", id, more...) }

// AgencyPath is the address of an agency's page for its own people.
func AgencyPath(id string, more ...string) string {
	return DomainPath(domain.AgencyDomain(id), more...)
}

// AdminAgencyPath is the address of an agency's page for those who list all agencies.
func AdminAgencyPath(id string, more ...string) string { return Path("/admin/agencies", id, more...) }

// BrowsePath is the address at which the domains of every kind are found.
const BrowsePath = "/dashboard/domains"

// TreePath is the address of the page that any domain has, with what lies in it and who has access.
func TreePath(where domain.Domain, more ...string) string {
	return Path(BrowsePath+"/"+where.Kind.String(), where.ID, more...)
}

// DomainPath is the address of a domain's first page.
func DomainPath(where domain.Domain, more ...string) string {
	if where.Kind.IsDeclared() {
		return TreePath(where, more...)
	}
	return Path(DomainsPath(where.Kind), where.ID, more...)
}

// DomainsPath is the address of the reader's own domains of a kind.
func DomainsPath(kind domain.Kind) string {
	return cmp.Or(map[domain.Kind]string{
		domain.KindAgency: "/dashboard/agencies", domain.KindFolder: "/dashboard/folders",
	}[kind], With(BrowsePath, "kind", kind.String()))
}

// OwnedBy names a domain's owner, or is empty in a kind that has none.
func OwnedBy(owner domain.User) string {
	if owner.ID == "" {
		return ""
	}
	return "owned by " + Name(owner)
}

// In says where something lies, if that is known.
func In(location string) string {
	if location == "" {
		return ""
	}
	return "In " + Short(location)
}

// With adds name and value pairs to a path, leaving out those with no value.
func With(path string, pairs ...string) string {
	u, err := url.Parse(path)
	if err != nil {
		return path
	}
	return ui.WithQuery(u, pairs...)
}

// Unnamed is what to call a user of whom the reader has only the id. A short id says more than "someone" does.
func Unnamed(id string) string {
	const longestShown, end = 16, 4
	if len(id) <= longestShown {
		return id
	}
	return "Someone (…" + id[len(id)-end:] + ")"
}

// Choices offers some values, after an empty one that has a label.
func Choices(anyLabel string, values ...string) []ui.Option {
	options := []ui.Option{{Label: anyLabel}}
	for _, value := range values {
		options = append(options, ui.Option{Value: value})
	}
	return options
}

// Role gives a role of a kind its colour.
func Role(kind *policy.Kind, name string) ui.Role {
	return ui.Role{Name: name, Position: slices.Index(kind.Roles, name)}
}

// Roles gives platform roles their colours.
func Roles(p *policy.Policy, names []string) []ui.Role {
	roles := make([]ui.Role, len(names))
	for i, name := range names {
		roles[i] = Role(&p.Platform.Kind, name)
	}
	return roles
}

// RoleOptions offers roles of a kind as choices.
func RoleOptions(kind *policy.Kind, names []string) []ui.Option {
	options := make([]ui.Option, len(names))
	for i, name := range names {
		options[i] = ui.Option{Value: name, Tone: ui.Hue(Role(kind, name).Position)}
	}
	return options
}

// Short makes a name safe to put in a sentence, and no longer than leaves the sentence readable.
func Short(name string) string { return ui.Isolate(domain.Clip(name, 60)) }

// Name is what to call a user in a sentence.
func Name(user domain.User) string { return Short(cmp.Or(user.Name, user.Label())) }

// Person shows a user in a list. An empty href makes no link.
func Person(user domain.User, href string) ui.PersonProps {
	return ui.PersonProps{Name: user.Name, Email: user.Label(), Href: href}
}

// Cursor is what ui.Pager takes of a page.
func Cursor[T any](page domain.Page[T]) string { return domain.OrZero(page.NextCursor) }

// Icon stands for a kind of domain.
func Icon(kind domain.Kind) ui.IconName {
	icons := map[domain.Kind]ui.IconName{domain.KindPlatform: ui.IconShield, domain.KindAgency: ui.IconBuilding}
	return cmp.Or(icons[kind], ui.IconFolder)
}

// Capital starts a label with a capital letter.
func Capital(label string) string { return domain.Capital(label) }

// Narrowest orders roles of a kind by how many of its permissions they hold, fewest first.
func Narrowest(kind *policy.Kind, roles []string) []string {
	held := func(role string) (count int) {
		for _, permission := range kind.Permissions {
			if slices.ContainsFunc(permission.Rules, func(r policy.Rule) bool {
				return r.RoleKind == kind.Name && r.Role == role
			}) {
				count++
			}
		}
		return count
	}
	return slices.SortedStableFunc(slices.Values(roles), func(a, b string) int { return held(a) - held(b) })
}
