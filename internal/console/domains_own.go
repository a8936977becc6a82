package console

import (
	"cmp"
	"slices"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// ownRoutes list the reader's own agencies or folders, and make another.
func (k kindPages) ownRoutes(creators Access) []Route {
	return slices.Concat(
		page(k.base, personal, k.list),
		form(domainpages.CreatePath(k.kind), creators, k.showCreate, k.createOne),
	)
}

// ownDomains lists the reader's domains of a kind, with the labels of their roles there.
func (r *request) ownDomains(kind *policy.Kind, order domain.Order, paging domain.Paging) (domainpages.Mine, error) {
	mine, err := r.findOwnDomains(kind, order, paging)
	if err == nil && !kind.Name.IsDeclared() {
		mine.Labels, err = r.service.Domains.RoleLabels(r.ctx, r.actor, domain.MapPage(mine.Domains, mine.RoleIn).Items)
	}
	return mine, err
}

func (r *request) findOwnDomains(
	kind *policy.Kind, order domain.Order, paging domain.Paging,
) (domainpages.Mine, error) {
	if kind.Name.IsDeclared() {
		found, err := r.locateDomains(kind, "", order, paging)
		return domainpages.Mine{Kind: kind, MayCreate: r.mayChange(domain.Platform, kind.ToCreateAtTop) &&
			len(kind.Parents) == 0,
			Domains: domain.MapPage(found.Page, func(d domains.Located) domainpages.Held {
				return domainpages.Held{ID: d.ID, Name: d.Name}
			})}, err
	}
	q := domains.OwnQuery{Query: order.Query, Sort: order.Sort, Paging: paging}
	if !kind.IsTenant {
		held, err := r.service.Domains.MyFolders(r.ctx, r.actor, q)
		return domainpages.Mine{Kind: kind, MayCreate: r.mayChange(domain.Platform, domain.FoldersCreate),
			Domains: domain.MapPage(held, func(f domains.MyFolder) domainpages.Held {
				return domainpages.Held{ID: f.ID, Name: f.Name, Role: f.Level}
			})}, err
	}
	held, err := r.service.Agencies.MyAgencies(r.ctx, r.actor, q)
	rules := r.policy.Tenant
	mayOwn := rules.MayOwn(r.viewer.Roles) && (!rules.OnePerUser || len(held.Items) == 0 && q.Query == "")
	return domainpages.Mine{Kind: kind, MayCreate: mayOwn && r.mayChange(domain.Platform, domain.AgenciesCreate),
		Domains: domain.MapPage(held, func(a agencies.MyAgency) domainpages.Held {
			return domainpages.Held{ID: a.ID, Name: a.Name, Role: a.Role}
		})}, err
}

func (k kindPages) list(r *request) error {
	kind := r.policy.Kind(k.kind)
	if kind == nil {
		return errNoPage
	}
	mine, err := r.ownDomains(kind, r.order("name"), r.paging())
	if err != nil {
		return err
	}
	if k == agencyPages && r.policy.Tenant.OnePerUser && len(mine.Domains.Items) == 1 {
		return r.redirect(view.AgencyPath(mine.Domains.Items[0].ID))
	}
	return r.render("My "+kind.LabelPlural, domainpages.List(r.url, mine))
}

func (k kindPages) showCreate(r *request) error {
	kind := r.policy.Kind(k.kind)
	if kind == nil {
		return errNoPage
	}
	fields := []templ.Component{domainpages.NameField(r.form)}
	if r.service.IsAdmin(r.actor) {
		fields = append(fields, domainpages.AdminFields(r.form))
	}
	return r.renderForm(ui.FormPageProps{
		Title: "New " + kind.Label, Submit: ui.Action{Label: "Create " + kind.Label}, Cancel: dashboardPath,
	}, fields...)
}

func (k kindPages) createOne(r *request) (err error) {
	in := domains.NewDomain{Name: r.form.Get("name"), ID: r.optional("id")}
	if name := r.form.Get("owner_id"); name != "" {
		owner, err := r.service.Users.FindUser(r.ctx, r.actor, "owner_id", name)
		if err != nil {
			return err
		}
		in.OwnerID = owner.ID
	}
	var made domain.AgencyOrFolder
	if k == folderPages {
		made, err = r.service.Domains.CreateFolder(r.ctx, r.actor, in)
	} else {
		var agency domain.Agency
		agency, err = r.service.Agencies.CreateAgency(r.ctx, r.actor, in)
		made = domain.AgencyOrFolder{ID: agency.ID, Name: agency.Name, OwnerID: agency.OwnerID}
	}
	if err != nil {
		return showUnderField("id", err, "id_taken")
	}
	where := domain.Domain{Kind: k.kind, ID: made.ID}
	next := view.DomainPath(where)
	if made.OwnerID != r.actor.UserID {
		next = cmp.Or(r.domainHref(where), view.UserPath(made.OwnerID))
	}
	return r.redirectWithSuccess(next, "Created %s.", view.Short(made.Name))
}
