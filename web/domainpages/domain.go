// Package domainpages draws domains of every kind: for their own people, and for the platform's staff.
package domainpages

import (
	"bytes"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// Domain is a domain together with its reader.
type Domain struct {
	domains.DomainAccess
	Namer
	URL      *url.URL
	Zone     *time.Location
	ReaderID string
	// Writable is false while maintenance keeps the reader from changing anything.
	Writable bool
}

// Kind is the policy's definition of this domain's kind.
func (p Domain) Kind() *policy.Kind { return p.Policy.Kind(p.Where.Kind) }

// Has reports whether the reader holds a permission here.
func (p Domain) Has(permission string) bool { return slices.Contains(p.Permissions, permission) }

func (p Domain) may(permission string) bool { return p.Writable && (p.Provisions || p.Has(permission)) }

func (p Domain) mayDo(verb domain.Verb) bool {
	return p.may(p.Where.Kind.Permission(verb)) && !p.IsManaged
}

// MayShare reports whether the reader can change who has a role here.
func (p Domain) MayShare() bool { return p.may(p.Kind().ToGrant) && !p.IsManaged }

// Parent is the domain that this one lies in, or the platform.
func (p Domain) Parent() domain.Domain {
	if len(p.Above) == 0 {
		return domain.Platform
	}
	return p.Above[len(p.Above)-1].Where
}

// ShareVerb is what giving a role here is called.
func (p Domain) ShareVerb() string {
	if p.Kind().IsGroup() {
		return "Add"
	}
	return "Share"
}

// ShareLabel is ShareVerb as it stands before the domain's name.
func (p Domain) ShareLabel() string { return strings.Replace(p.ShareVerb(), "Add", "Add to", 1) }

// ShareLead says who can be given a role here, and from when.
func (p Domain) ShareLead() string {
	if p.Kind().IsGroup() && !p.Provisions && len(p.Above) > 0 && p.Policy.Kind(p.Above[0].Where.Kind).IsTenant {
		return "They get access at once. They must be a member of the " + p.Policy.LabelOf(p.Above[0].Where.Kind) + "."
	}
	return "They get access at once. Anyone who has no account yet is invited."
}

// KindsIn lists the kinds of domain that may lie directly in a kind.
func KindsIn(p *policy.Policy, parent domain.Kind) []*policy.Kind {
	return slices.DeleteFunc(slices.Clone(p.DomainKinds()),
		func(k *policy.Kind) bool { return !slices.Contains(k.Parents, parent) })
}

// HasInside reports whether a kind's domains have more to show than their people.
func HasInside(p *policy.Policy, kind domain.Kind) bool {
	return len(KindsIn(p, kind)) > 0 || len(p.Kind(kind).CustomPermissions) > 0 || len(p.Kind(kind).Grantees) > 1
}

func (p Domain) isOnTreePage() bool { return strings.HasPrefix(p.URL.Path, view.BrowsePath+"/") }

// Path is the address of the domain's page, or of one below it.
func (p Domain) Path(more ...string) string {
	if p.isOnTreePage() {
		return view.TreePath(p.Where, more...)
	}
	return view.DomainPath(p.Where, more...)
}

// Label is the domain's name, safe to put in a sentence.
func (p Domain) Label() string { return view.Short(p.Name) }

func (p Domain) dialog(label string, icon ui.IconName, kind ui.Kind, page ...string) ui.Action {
	href := p.Path(page...)
	if p.Provisions && p.Kind().IsTenant { // A tenant's own forms are not for provisioning.
		href = view.TreePath(p.Where, page...)
	}
	return ui.Action{Label: label, Icon: icon, Kind: kind, Dialog: true, Href: href}
}

type offer struct {
	allowed bool
	action  ui.Action
}

func offered(offers ...offer) (actions []ui.Action) {
	for _, o := range offers {
		if o.allowed {
			actions = append(actions, o.action)
		}
	}
	return actions
}

func (p Domain) buttons() []ui.Action {
	invite := ui.Action{Label: "Invite", Icon: ui.IconUserAdd, Kind: ui.Primary, Dialog: true,
		Href: view.AgencyPath(p.ID, "invite")}
	if p.Kind().IsTenant && (!p.Provisions || p.Has(domain.MembersInvite)) {
		return offered(offer{p.may(domain.MembersInvite), invite})
	}
	return offered(offer{p.MayShare(), p.dialog(p.ShareVerb(), ui.IconUserAdd, ui.Primary, "share")})
}

func (p Domain) menu() []ui.Action {
	move := ui.Action{Label: "Move", Icon: ui.IconArrowRight, Dialog: true, Href: view.TreePath(p.Where, "move")}
	return offered(
		offer{p.mayDo(domain.ToEdit), p.dialog("Rename", ui.IconEdit, "", "rename")},
		offer{len(p.Kind().Parents) > 0 && p.mayDo(domain.ToShare), move},
		offer{p.OwnerID != "" && p.mayDo(domain.ToTransfer), p.dialog("Transfer ownership", ui.IconTransfer, "", "transfer")},
		offer{p.Writable && p.Role != "" && p.OwnerID != p.ReaderID && !p.IsRoleManaged,
			p.dialog("Leave", ui.IconSignOut, "", "leave")},
		offer{p.mayDo(domain.ToDelete), p.dialog("Delete", ui.IconTrash, ui.Destructive, "delete")},
	)
}

func (p Domain) tabs() (tabs []ui.Link) {
	add := func(shown bool, label, href string) {
		if shown {
			tabs = append(tabs, ui.Link{Label: label, Href: href, Current: p.URL.EscapedPath() == href})
		}
	}
	isTenant := p.Kind().IsTenant
	add(isTenant && len(p.Permissions) > 0, "Members", view.AgencyPath(p.ID))
	add(!isTenant || HasInside(p.Policy, p.Where.Kind) || p.isOnTreePage(), "Overview", view.TreePath(p.Where))
	add(len(p.Kind().CustomPermissions) > 0 && p.may(domain.RolesManage), "Roles", view.TreePath(p.Where, "roles"))
	add(isTenant && (p.Provisions || p.Has(domain.AgencyKeys) || p.Has(domain.AgencyPersonalKeys)), "Keys",
		view.AgencyPath(p.ID, "keys"))
	add(isTenant && p.Has(domain.ActivityView), "Activity", view.AgencyPath(p.ID, "activity"))
	add(isTenant && (p.Provisions || p.Has(domain.AgencyReview)), "Review", view.AgencyPath(p.ID, "review"))
	add(isTenant && (p.Provisions || p.Has(domain.AgencyDirectory)), "Directory", DirectoryPath(p.ID))
	return tabs
}

// Indent lays a JSON object out for reading.
func Indent(object json.RawMessage) string {
	var text bytes.Buffer
	if json.Indent(&text, object, "", "  ") != nil {
		return string(object)
	}
	return text.String()
}
