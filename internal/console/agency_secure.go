package console

import (
	"strconv"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func (r *request) openAgencySecurity() (domainpages.Domain, error) {
	return r.openDomain(agencyPages.where(r), true, domain.AgencySecurity)
}

// afterAgencySecurity is the agency's own page, or for someone who only provisions, that of its tree.
func afterAgencySecurity(dom domainpages.Domain) string {
	if dom.Has(domain.AgencySecurity) {
		return view.AgencyPath(dom.ID)
	}
	return view.TreePath(dom.Where)
}

func showAgencySecurity(r *request) error {
	dom, err := r.openAgencySecurity()
	if err != nil {
		return err
	}
	security, err := r.service.Agencies.AgencySecurity(r.ctx, r.actor, r.inAgency())
	if err != nil {
		return err
	}
	p := ui.FormPageProps{Title: "Require a second factor in " + dom.Label(), Cancel: afterAgencySecurity(dom),
		Lead:   "Members, guests and readers of what is public are let in only once they have passed one.",
		Submit: ui.Action{Label: "Require it"}}
	if security.RequireMFA {
		p.Title, p.Lead = "Stop requiring a second factor in "+dom.Label(), "A password alone will let people in."
		p.Submit = ui.Action{Label: "Stop requiring it", Kind: ui.Destructive}
	}
	var verifyHref string
	if !r.actor.MFA && !r.actor.IsBorrowed() {
		verifyHref = r.withNext(verifyPath)
	}
	return r.renderDomainForm(dom.Has(domain.AgencySecurity), p,
		ui.Hidden("require_mfa", strconv.FormatBool(!security.RequireMFA)), domainpages.MFAPreview(security, verifyHref))
}

func setAgencySecurity(r *request) error {
	dom, err := r.openAgencySecurity()
	if err != nil {
		return err
	}
	isRequired, err := strconv.ParseBool(r.form.Get("require_mfa"))
	if err != nil {
		return domain.Invalid("require_mfa", "must be true or false")
	}
	in := agencies.EditAgency{InAgency: r.inAgency(), RequireMFA: &isRequired}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	if _, err := r.service.Agencies.EditAgency(r.ctx, r.actor, in); err != nil {
		return err
	} else if !isRequired {
		return r.redirectWithSuccess(afterAgencySecurity(dom), "%s no longer requires a second factor.", dom.Label())
	}
	return r.redirectWithSuccess(afterAgencySecurity(dom), "%s now requires a second factor.", dom.Label())
}
