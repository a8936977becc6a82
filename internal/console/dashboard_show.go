package console

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/home"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// domainsOnDashboard is how many domains of each kind the dashboard lists.
const domainsOnDashboard = 6

func dashboardRoutes() []Route {
	return slices.Concat(
		page("/admin", neededBy(useCases.Users.Stats), showOverview),
		page(ui.SearchPath, personal, search),
		page(dashboardPath, personal, showDashboard),
		form(home.ProfilePath, personal, showEditProfile, editProfile),
		action("/dashboard/invitations/:id/accept", personal, acceptInvitation),
		action("/dashboard/invitations/:id/decline", personal, declineInvitation),
	)
}

func showOverview(r *request) error {
	query, err := bind[users.TrendsQuery](r)
	if err != nil {
		return err
	}
	props := home.OverviewProps{
		Policy: r.policy, URL: r.url, Users: r.may(domain.UsersView), Agencies: r.may(domain.AgenciesList),
	}
	if props.Stats, err = r.service.Users.Stats(r.ctx, r.actor, usecase.None{}); err != nil {
		return err
	}
	if props.Trends, err = r.service.Users.Trends(r.ctx, r.actor, query); err != nil {
		return err
	}
	if r.may(domain.AuditView) {
		entries, err := r.service.Audit.AuditLog(r.ctx, r.actor, audit.AuditQuery{Paging: domain.Paging{Limit: new(6)}})
		if err != nil {
			return err
		}
		props.Activity = r.history(entries.Items)
	}
	return r.render("Overview", home.Overview(props))
}

func showDashboard(r *request) (err error) {
	props := home.DashboardProps{Policy: r.policy, URL: r.url, Roles: r.viewer.Roles, Writable: r.isWritable(),
		Previewing: r.viewer.Preview != ""}
	if props.User, err = r.service.Accounts.Profile(r.ctx, r.actor); err != nil {
		return err
	}
	if props.Invitations, err = r.service.Agencies.Inbox(r.ctx, r.actor, r.paging()); err != nil {
		return err
	}
	offered := domain.MapPage(props.Invitations, domain.Member.RoleIn).Items
	if props.InvitedAs, err = r.service.Domains.RoleLabels(r.ctx, r.actor, offered); err != nil {
		return err
	}
	for _, kind := range r.policy.DomainKinds() {
		// Whoever provisions finds every domain, which says nothing of their own.
		if kind.Name.IsDeclared() && r.may(domain.AccessProvision) {
			continue
		}
		mine, err := r.ownDomains(kind, domain.Order{}, domain.Paging{Limit: new(domainsOnDashboard)})
		if err != nil {
			return err
		}
		props.Domains = append(props.Domains, mine)
	}
	return r.render("Dashboard", home.Dashboard(props))
}

func showEditProfile(r *request) error {
	user, err := r.service.Accounts.Profile(r.ctx, r.actor)
	if err != nil {
		return err
	}
	r.setShown("name", user.Name)
	return r.renderForm(ui.FormPageProps{
		Title: "Edit your profile", Submit: ui.Action{Label: "Save"}, Cancel: dashboardPath,
	},
		ui.Input(r.form, ui.Field{
			Name: "name", Label: "Name", Autocomplete: "name", Optional: true, Autofocus: true, MaxLength: domain.MaxName,
		}))
}

func editProfile(r *request) error {
	var in accounts.EditProfile
	in.Name, in.ExpectedName = r.edited("name")
	if _, err := r.service.Accounts.EditProfile(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(dashboardPath, "Your profile is saved.")
}

func acceptInvitation(r *request) error {
	member, err := r.service.Agencies.AcceptInvitation(r.ctx, r.actor, usecase.ByID{ID: r.param("id")})
	if err != nil {
		return err
	}
	next := dashboardPath
	if r.service.May(r.actor, domain.AgencyDomain(member.AgencyID), domain.AgencyView) {
		next = view.AgencyPath(member.AgencyID)
	}
	role, err := r.labelOfRole(member)
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(next, "You have joined %s as %s.", view.Short(member.AgencyName), role)
}

func declineInvitation(r *request) error {
	member, err := r.service.Agencies.DeclineInvitation(r.ctx, r.actor, usecase.ByID{ID: r.param("id")})
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(dashboardPath, "You have declined the invitation to %s.", view.Short(member.AgencyName))
}
