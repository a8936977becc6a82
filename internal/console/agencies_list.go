package console

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
	"github.com/rolecall/rolecall/web/view"
)

func (r *request) staff() domainpages.Staff {
	linked := r.may(domain.UsersView)
	return domainpages.Staff{Policy: r.policy, URL: r.url, UserHref: func(id string) string {
		if !linked || id == "" {
			return ""
		}
		return view.UserPath(id)
	}}
}

func listAgencies(r *request) error {
	if r.policy.Tenant == nil {
		return errNoPage
	}
	query, err := bind[agencies.AgencyQuery](r)
	if err != nil {
		return err
	}
	query.Typed = true
	found, err := r.service.Agencies.ListAgencies(r.ctx, r.actor, query)
	if err != nil {
		return err
	}
	staff := r.staff()
	if r.service.IsAdmin(r.actor) {
		create := domainpages.Create(r.policy.Tenant)
		create.Kind = ui.Primary
		staff.Actions = append(staff.Actions, create)
	}
	return r.render(view.Capital(r.policy.Tenant.LabelPlural), domainpages.All(staff, found))
}

func showAnyAgency(r *request) error {
	agency, err := r.service.Agencies.AgencyOverview(r.ctx, r.actor,
		agencies.AgencyOverviewQuery{ByID: usecase.ByID{ID: r.param("id")}, Paging: r.paging(),
			TeamOrder: r.teamOrder(), TeamPart: r.teamPart()})
	if err != nil {
		return err
	}
	staff, where := r.staff(), domain.AgencyDomain(agency.ID)
	for _, permission := range []string{domain.AgencyEdit, domain.AgencyBrand, domain.AgencyDelete, domain.MembersInvite,
		domain.MembersEdit, domain.MembersRemove} {
		if r.mayChange(where, permission) && r.service.May(r.actor, where, domain.AgencyView) {
			staff.Actions = []ui.Action{{Label: "Manage", Icon: ui.IconSettings, Href: view.AgencyPath(agency.ID)}}
		}
	}
	if r.may(domain.AccessProvision) && domainpages.HasInside(r.policy, domain.KindAgency) {
		staff.Actions = append(staff.Actions, ui.Action{Label: "Browse", Icon: ui.IconFolder, Href: view.TreePath(where)})
	}
	if r.mayConfirm(domain.AccessProvision) {
		staff.More = append(staff.More, domainpages.SecurityAction(agency.ID, "Second factor"))
	}
	if r.may(domain.AccessProvision) && !r.actor.IsBorrowed() {
		staff.More = append(staff.More,
			ui.Action{Label: "Review", Icon: ui.IconReview, Href: view.AgencyPath(agency.ID, "review")})
	}
	if r.service.IsAdmin(r.actor) {
		staff.More = append(staff.More, ui.Action{Label: "Export for another server", Icon: ui.IconDownload, Download: true,
			Href: view.With(operate.ImportPath+"/export/"+imports.All, "within", where.String())})
	}
	if r.mayConfirm(domain.UsersDelete) {
		staff.Actions = append(staff.Actions, ui.Action{Label: "Transfer ownership", Icon: ui.IconTransfer, Dialog: true,
			Href: view.With(userpages.TransferPath, "domain", where.String(), "next", view.AdminAgencyPath(agency.ID))})
	}
	limits, err := r.limitsCard()
	if err != nil {
		return err
	}
	return r.render(agency.Name, domainpages.Overview(staff, agency, r.history(agency.Activity), limits))
}
