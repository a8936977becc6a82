package console

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func agencyRoutes() []Route {
	member := agencyPages.path("/members/:member")
	return slices.Concat(
		page(domainpages.AdminPath, neededBy(useCases.Agencies.ListAgencies), listAgencies),
		page(domainpages.AdminPath+"/:id", neededBy(useCases.Agencies.AgencyOverview), showAnyAgency),
		agencyPages.ownRoutes(neededBy(useCases.Agencies.CreateAgency)), agencyPages.routes(), directoryRoutes(),
		page(agencyPages.path(""), guarded, showAgency),
		page(agencyPages.path("/activity"), guarded, showActivity),
		download(agencyPages.path("/activity/export"), guarded, exportActivity),
		form(agencyPages.path("/branding"), guarded, showBranding, setBranding),
		form(agencyPages.path("/security"), guarded, showAgencySecurity, setAgencySecurity),
		form(agencyPages.path("/limits"), guarded, showQuota, setQuota),
		form(agencyPages.path("/invite"), guarded, showInvite, invite),
		form(member+"/edit", guarded, showEditMember, editMember),
		form(member+"/remove", guarded, showRemoveMember, removeMember),
		action(member+"/resend", guarded, resendInvitation),
		action(member+"/revoke", guarded, revokeInvitation),
	)
}

// showAgency is where a member can leave, so it opens for any. Each part of it takes its own permission.
func showAgency(r *request) error {
	dom, err := agencyPages.open(r)
	if err != nil {
		dom, err = agencyPages.openOwn(r)
	}
	if err != nil {
		return err
	} else if dom.Role == "" && len(dom.Permissions) == 0 {
		return errNoAccess
	}
	var agency domain.Agency
	if dom.Has(domain.AgencyView) {
		if agency, err = r.service.Agencies.GetAgency(r.ctx, r.actor, r.inAgency()); err != nil {
			return err
		}
	}
	var team *domain.Page[domain.Member]
	if dom.Has(domain.MembersView) {
		members, err := r.service.Agencies.Team(r.ctx, r.actor, agencies.TeamQuery{
			AgencyPage: agencies.AgencyPage{InAgency: r.inAgency(), Paging: r.paging()}, TeamOrder: r.teamOrder(),
			TeamPart: r.teamPart(),
		})
		if err != nil {
			return err
		}
		team = &members
	}
	var roles []domains.RoleInDomain
	if team != nil && dom.Has(domain.MembersEdit) {
		if roles, err = r.rolesIn(dom); err != nil {
			return err
		}
	}
	limits, err := r.limitsCard()
	if err != nil {
		return err
	}
	return r.render(dom.Name, domainpages.Agency(dom, team, roles, agency, limits))
}

func showBranding(r *request) error {
	dom, err := agencyPages.open(r, domain.AgencyBrand)
	if err != nil {
		return err
	}
	agency, err := r.service.Agencies.GetAgency(r.ctx, r.actor, r.inAgency())
	if err != nil {
		return err
	}
	r.setShown("branding", domainpages.Indent(agency.Branding))
	return r.renderForm(ui.FormPageProps{
		Title: "Branding of " + dom.Label(), Wide: true, Submit: ui.Action{Label: "Save"}, Cancel: dom.Path(),
	}, domainpages.BrandingField(r.form))
}

func setBranding(r *request) error {
	if _, err := agencyPages.open(r, domain.AgencyBrand); err != nil {
		return err
	}
	if branding, shown := r.edited("branding"); branding != nil {
		in := agencies.Branding{InAgency: r.inAgency(), Branding: json.RawMessage(*branding)}
		if shown != nil {
			in.ExpectedBranding = json.RawMessage(*shown)
		}
		if _, err := r.service.Agencies.SetBranding(r.ctx, r.actor, in); err != nil {
			return err
		}
	}
	return r.redirectWithSuccess(agencyPages.back(r), "The branding is saved.")
}

func showInvite(r *request) error {
	dom, err := agencyPages.open(r, domain.MembersInvite)
	if err != nil {
		return err
	}
	roles, err := r.rolesIn(dom)
	if err != nil {
		return err
	}
	lead := "They get a link with which to join."
	if !r.policy.Tenant.InviteAnyone {
		lead += " They must have an account already."
	}
	r.setInitial("role", r.policy.Tenant.DefaultRole)
	return r.renderForm(ui.FormPageProps{
		Title: "Invite to " + dom.Label(), Lead: lead, Submit: ui.Action{Label: "Send invitation"}, Cancel: dom.Path(),
	},
		domainpages.EmailField(r.form), domainpages.MemberFields(dom, r.form, dom.MemberRoles(roles, domain.Member{})),
		r.newEndField(dom, roles, "Their membership ends with it. Empty means no end."))
}

func invite(r *request) error {
	limit, err := parseLimit(r.form.Get("token_limit"))
	if err != nil {
		return err
	}
	end, err := r.chosenEnd()
	if err != nil {
		return err
	}
	invitation, err := r.service.Agencies.Invite(r.ctx, r.actor, agencies.Invite{
		InAgency: r.inAgency(), Email: r.form.Get("email"), Role: r.form.Get("role"), TokenLimit: limit,
		AccessExpiresAt: end,
	})
	if err != nil {
		return showUnderField("role", showUnderField("email", err, "user_not_found"), "role_incompatible")
	}
	return r.redirectInvited(invitation)
}

func resendInvitation(r *request) error {
	invitation, err := r.service.Agencies.ResendInvitation(r.ctx, r.actor, r.memberRef())
	if err != nil {
		return err
	}
	return r.redirectInvited(invitation)
}

func (r *request) redirectInvited(invitation domain.Member) error {
	role, err := r.labelOfRole(invitation)
	if err != nil {
		return err
	}
	told := ""
	if invitation.NotMailed != "" {
		told = " " + r.whyNotMailed(invitation.NotMailed) + ", so send them this link yourself: " + invitation.Link
	}
	return r.redirectWithSuccess(agencyPages.back(r), "%s is invited as %s.%s", ui.Isolate(invitation.Email),
		role, told)
}

// labelOfRole is what to call a member's role in a sentence.
func (r *request) labelOfRole(m domain.Member) (string, error) {
	labels, err := r.service.Domains.RoleLabels(r.ctx, r.actor, []domain.RoleIn{m.RoleIn()})
	return view.Short(labels[m.RoleIn()]), err
}

func (r *request) whyNotMailed(why domain.Withheld) string {
	switch why {
	case domain.SenderUnverified:
		return "It was not mailed, since you have not verified your own address"
	case domain.SenderLimit:
		return fmt.Sprintf("It was not mailed, since %d of yours have been in a day", domain.DailyMails)
	case domain.TenantLimit:
		return "It was not mailed, since this " + r.policy.Tenant.Label +
			" has had its mail for a day, which whoever runs this server can raise"
	case domain.RecipientLimit:
		return "It was not mailed, since that address has just had several"
	case domain.NoMailServer:
	}
	return "No e-mail is sent"
}

func (r *request) inAgency() agencies.InAgency { return agencies.InAgency{AgencyID: r.param("id")} }

func (r *request) teamOrder() agencies.TeamOrder {
	return agencies.TeamOrder(r.order("name"))
}

func (r *request) teamPart() agencies.TeamPart { return agencies.TeamPart{Status: r.query("status")} }

func revokeInvitation(r *request) error {
	if _, err := r.service.Agencies.RevokeInvitation(r.ctx, r.actor, r.memberRef()); err != nil {
		return err
	}
	return r.redirectWithSuccess(agencyPages.back(r), "The invitation is revoked.")
}
