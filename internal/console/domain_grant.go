package console

import (
	"cmp"
	"slices"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// The forms about one row of who has access. The address names it by its subject or e-mail, and its role.

// heldInAddress lists the grants in the domain itself of whomever the address names.
func (r *request) heldInAddress(dom domainpages.Domain) ([]domains.Holder, error) {
	q := domains.AccessQuery{Where: dom.Where, Subject: r.query("subject"), Email: r.query("email")}
	q.WithWaiting = q.Email != ""
	held, err := r.service.Domains.WhoHasAccess(r.ctx, r.actor, q)
	return slices.DeleteFunc(held.Items, func(h domains.Holder) bool {
		return h.In.Where != dom.Where || q.Subject+q.Email == ""
	}), err
}

func withRole(held []domains.Holder, role string) *domains.Holder {
	if i := slices.IndexFunc(held, func(h domains.Holder) bool { return h.Role == role }); i >= 0 {
		return &held[i]
	}
	return nil
}

// grantInAddress finds the grant that the address names, or nil, and all of its subject's roles in the domain itself.
func (r *request) grantInAddress(dom domainpages.Domain) (grant *domains.Holder, roles []string, err error) {
	held, err := r.heldInAddress(dom)
	for _, h := range held {
		roles = append(roles, h.Role)
	}
	return withRole(held, r.query("role")), roles, err
}

func (r *request) renderGoneGrant(title, back string) error {
	return r.renderForm(ui.FormPageProps{Title: title, Cancel: back},
		ui.Notice(ui.Info, "They no longer have that role here."))
}

// editedGrant is the grant that a row's form is about, or nil. Where a subject has one role, that is whichever they now
// have.
func (r *request) editedGrant(dom domainpages.Domain) (*domains.Holder, error) {
	held, err := r.heldInAddress(dom)
	if len(held) == 1 && dom.Kind().RolesPerUser != policy.Many {
		return &held[0], err
	}
	return withRole(held, r.query("role")), err
}

// grantEdit reads the form of a role that is held, and reports whether anything in it was changed.
func (r *request) grantEdit(dom domainpages.Domain, held string) (in domains.NewGrant, isEdit bool, err error) {
	in = domains.NewGrant{Domain: dom.Where.String(), Subject: r.query("subject"), Email: r.query("email"),
		Role: held, Replaces: held, Previewed: r.previewed("role", domainpages.EndName)}
	role, shown := r.edited("role")
	if role != nil {
		in.Role, in.Replaces = *role, cmp.Or(domain.OrZero(shown), held)
	}
	end, shownEnd, err := r.editedEnd()
	in.ExpiresAt, in.KeepsEnd, in.ExpectedEnd = end.Value, !end.Set, shownEnd
	return in, role != nil || end.Set, err
}

func (k kindPages) showGrant(r *request) error {
	dom, own, err := k.openToShare(r)
	if err != nil {
		return err
	}
	grant, err := r.editedGrant(dom)
	if err != nil {
		return err
	} else if grant == nil {
		return r.renderGoneGrant("Change a role", k.back(r))
	}
	roles, err := r.rolesIn(dom)
	if err != nil {
		return err
	}
	r.setShownRow(dom, grant.Role, grant.ExpiresAt)
	endField, preview := r.endFieldFor(dom, roles, "Empty means no end."), previewRegion()
	if in, isEdit, formErr := r.grantEdit(dom, grant.Role); isEdit && formErr == nil && in.Email == "" {
		effects, err := r.service.Domains.Preview(r.ctx, r.actor, in)
		if in.Subject == domain.Everyone.String() {
			effects.Effects.Seal = "" // Each sign-up would change it.
		}
		preview, err = r.showPreview(effects.Effects, r.wordStaleRow(dom, err), []string{"role", domainpages.EndName})
		if err != nil {
			return err
		}
	}
	return r.renderDomainForm(own, ui.FormPageProps{Title: "The role of " + dom.NameOfHolder(*grant), Wide: true,
		Live: true, Lead: "In " + dom.Label() + ".", Submit: ui.Action{Label: "Save"}, Cancel: k.back(r)},
		dom.RoleField(r.form, domainpages.OfferedRoles(roles, grant.Role)), endField, preview)
}

func (k kindPages) saveGrant(r *request) error {
	dom, _, err := k.openToShare(r)
	if err != nil {
		return err
	}
	grant, err := r.editedGrant(dom)
	if err != nil {
		return err
	} else if grant == nil {
		return domain.Conflict(domain.StaleValue, "Someone changed this in the meantime. Nothing was overwritten.")
	}
	in, isEdit, err := r.grantEdit(dom, grant.Role)
	if err != nil {
		return err
	} else if !isEdit {
		return r.redirectWithFlash(r.next(k.back(r)), ui.Info, "Nothing was changed.")
	} else if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	granted, err := r.service.Domains.Grant(r.ctx, r.actor, in)
	if err != nil {
		return r.wordStaleRow(dom, err)
	}
	next, verb := k.backIfOpen(r), "now has"
	if next != dashboardPath {
		next = r.next(next)
	}
	if granted.Email != "" {
		verb = "will get"
	}
	return r.redirectWithSuccess(next, "%s %s %s%s.", dom.NameOfHolder(*grant), verb,
		roleWords(dom, []string{granted.Role}), r.untilMoment(granted.ExpiresAt))
}

func (k kindPages) showResend(r *request) error {
	dom, own, err := k.openToShare(r)
	if err != nil {
		return err
	}
	grant, _, err := r.grantInAddress(dom)
	if err != nil {
		return err
	} else if grant == nil || grant.WaitsUntil == nil {
		return r.renderForm(ui.FormPageProps{Title: "Send again", Cancel: k.back(r)},
			ui.Notice(ui.Info, "That role no longer waits for this address."))
	}
	roles, err := r.rolesIn(dom)
	if err != nil {
		return err
	}
	r.setShownRow(dom, grant.Role, grant.ExpiresAt)
	return r.renderDomainForm(own, ui.FormPageProps{Title: "Send again to " + dom.NameOfHolder(*grant),
		Lead:   "They are offered " + roleWords(dom, []string{grant.Role}) + " anew, in your name.",
		Submit: ui.Action{Label: "Send again"}, Cancel: k.back(r)}, r.endFieldFor(dom, roles, "Empty means no end."))
}

func (k kindPages) resend(r *request) error {
	dom, _, err := k.openToShare(r)
	if err != nil {
		return err
	} else if r.query("email") == "" {
		return domain.Invalid("email", "is required")
	}
	in, _, err := r.grantEdit(dom, r.query("role"))
	if in.Resend = true; err != nil {
		return err
	} else if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	granted, err := r.service.Domains.Grant(r.ctx, r.actor, in)
	if err != nil {
		return r.wordStaleRow(dom, err)
	}
	return k.reportShared(r, dom, []domains.Granted{granted})
}

func (r *request) revocation(dom domainpages.Domain) domains.Revocation {
	return domains.Revocation{
		Domain: dom.Where.String(), Subject: r.query("subject"), Email: r.query("email"), Role: r.query("role"),
	}
}

func (k kindPages) showRevoke(r *request) error {
	dom, own, err := k.openToShare(r)
	if err != nil {
		return err
	}
	in := r.revocation(dom)
	who, joined := view.Short(in.Email), templ.Component(templ.NopComponent)
	if in.Email == "" {
		grant, _, err := r.grantInAddress(dom)
		if err != nil {
			return err
		} else if grant == nil {
			return r.renderGoneGrant("Remove a role", k.back(r))
		}
		if joined, err = r.previewEdit(in); err != nil {
			return err
		}
		who = dom.NameOf(grant.To)
	}
	return r.renderDomainForm(own, ui.FormPageProps{Title: "Remove " + who, Wide: true,
		Lead:   "They lose " + roleWords(dom, []string{in.Role}) + " in " + dom.Label() + " at once.",
		Submit: ui.Action{Label: "Remove", Kind: ui.Destructive}, Cancel: k.back(r)}, joined)
}

func (k kindPages) revoke(r *request) error {
	dom, _, err := k.openToShare(r)
	if err != nil {
		return err
	}
	in := r.revocation(dom)
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	revoked, err := r.service.Domains.Revoke(r.ctx, r.actor, in)
	if err != nil {
		return err
	} else if len(revoked.Roles) == 0 {
		return r.redirectWithFlash(k.back(r), ui.Warning, "They no longer had that role, so nothing was removed.")
	}
	return r.redirectWithSuccess(k.backIfOpen(r), "The role is removed.")
}
