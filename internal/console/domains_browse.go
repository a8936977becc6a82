package console

import (
	"cmp"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// childrenShown is how many domains of each kind a domain's page lists.
const childrenShown = 10

func (r *request) locateDomains(
	kind *policy.Kind, parent string, order domain.Order, paging domain.Paging,
) (domains.LocatedPage, error) {
	return r.service.Domains.LocateDomains(r.ctx, r.actor, domains.DomainSearch{
		InKind: domains.InKind{Kind: kind.Name.String()}, Query: order.Query, Sort: order.Sort, Typed: true,
		Parent: parent, Paging: paging,
	})
}

var byName = domain.Order{Sort: "name"}

// queriedKind is the kind of domain that the address names, or else the policy's first.
func (r *request) queriedKind() (*policy.Kind, error) {
	for _, kind := range r.policy.DomainKinds() {
		if r.query("kind") == "" || kind.Name.String() == r.query("kind") {
			return kind, nil
		}
	}
	return nil, errNoPage
}

// queriedParent opens the domain that the address names as a parent. It is nil if there is none.
func (r *request) queriedParent(permissions ...string) (*domainpages.Domain, error) {
	if r.query("parent") == "" {
		return nil, nil
	}
	where, _ := domain.ParseDomain(r.query("parent")) // What is no domain is the platform, which does not open.
	parent, err := r.openDomain(where, true, permissions...)
	return &parent, err
}

func browse(r *request) (err error) {
	props := domainpages.Browse{Namer: r.namer(), URL: r.url}
	if props.Kind, err = r.queriedKind(); err != nil {
		return err
	}
	if props.Parent, err = r.queriedParent(); err != nil {
		return err
	}
	if props.Found, err = r.locateDomains(props.Kind, r.query("parent"), r.order("name"), r.paging()); err != nil {
		return err
	}
	props.MayCreate = len(props.Kind.Parents) == 0 && r.mayChange(domain.Platform, props.Kind.ToCreateAtTop)
	return r.render(view.Capital(props.Kind.LabelPlural), domainpages.BrowsePage(props))
}

func (k kindPages) show(r *request) error {
	dom, err := k.open(r)
	if err != nil {
		return err
	}
	if err := r.service.Domains.NoteUse(r.ctx, r.actor, dom.Where); err != nil {
		return err
	}
	page := domainpages.Tree{Domain: dom}
	if dom.Provisions || dom.Has(dom.Kind().ToViewGrants) {
		access, err := r.service.Domains.WhoHasAccess(r.ctx, r.actor, domains.AccessQuery{Where: dom.Where,
			Part: dom.Part(), WithWaiting: true, Order: r.order(domainpages.HoldersSort), Paging: r.paging()})
		if err != nil {
			return err
		}
		page.Access = &access
	}
	if dom.MayShare() {
		if page.Roles, err = r.rolesIn(dom); err != nil {
			return err
		}
	}
	for _, kind := range domainpages.KindsIn(r.policy, dom.Where.Kind) {
		inside := domainpages.Inside{Kind: kind}
		if dom.Provisions || dom.Has(dom.Where.Kind.Permission(domain.ToView)) {
			if inside.Found, err = r.locateDomains(kind, dom.Where.String(), byName,
				domain.Paging{Limit: new(childrenShown)}); err != nil {
				return err
			}
			page.Inside = append(page.Inside, inside)
		}
	}
	return r.render(dom.Name, domainpages.TreePage(page))
}

// newDomain reads the kind and the parent of a domain to make, and whether the caller's own roles allow that.
func (r *request) newDomain() (kind *policy.Kind, parent *domainpages.Domain, hasOwnRight bool, err error) {
	if kind, err = r.queriedKind(); err != nil {
		return nil, nil, false, err
	}
	create := kind.Name.Permission(domain.ToCreate)
	if parent, err = r.queriedParent(create); err != nil || parent != nil {
		return kind, parent, err == nil && parent.Has(create), err
	}
	if hasOwnRight = r.may(kind.ToCreateAtTop); !hasOwnRight && !r.may(domain.AccessProvision) {
		err = errNoAccess
	}
	return kind, nil, hasOwnRight, err
}

func showNewDomain(r *request) error {
	kind, parent, own, err := r.newDomain()
	if err != nil {
		return err
	}
	props := ui.FormPageProps{Title: "New " + kind.Label, Submit: ui.Action{Label: "Create " + kind.Label},
		Cancel: view.BrowsePath}
	if parent != nil {
		props.Lead, props.Cancel = "It will be in "+parent.Label()+".", view.TreePath(parent.Where)
	}
	fields := []templ.Component{domainpages.NameField(r.form)}
	if !own && kind.OwnerRole != "" {
		fields = append(fields, ui.Input(r.form, ui.Field{Name: "owner", Label: "Owner", Placeholder: "E-mail or id"}))
	}
	return r.renderDomainForm(own, props, fields...)
}

func addDomain(r *request) error {
	kind, parent, _, err := r.newDomain()
	if err != nil {
		return err
	}
	in := domains.AddDomain{InKind: domains.InKind{Kind: kind.Name.String()}}
	if in.Name = new(r.form.Get("name")); parent != nil {
		in.Parent = domain.Nullable[string]{Set: true, Value: new(parent.Where.String())}
	}
	if name := r.form.Get("owner"); name != "" {
		owner, err := r.service.Users.FindUser(r.ctx, r.actor, "owner", name)
		if err != nil {
			return err
		}
		in.Owner = domain.Some(owner.ID)
	}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	made, err := r.service.Domains.AddDomain(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(cmp.Or(r.domainHref(made.Where()), dashboardPath), "Created %s.", view.Short(made.Name))
}
