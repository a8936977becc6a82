package console

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// limitsCard is nothing for a reader who may not see the agency's limits.
func (r *request) limitsCard() (templ.Component, error) {
	limits, err := r.service.Agencies.AgencyLimits(r.ctx, r.actor, r.inAgency())
	if domain.HasCode(err, domain.CodeAuthorization) {
		return templ.NopComponent, nil
	}
	return domainpages.LimitsCard(r.param("id"), limits, r.mayConfirm(domain.AccessProvision)), err
}

// openQuota also returns the page to go back to.
func (r *request) openQuota() (dom domainpages.Domain, back string, err error) {
	if dom, err = r.openDomain(agencyPages.where(r), true); err == nil && !dom.Provisions {
		err = errNoAccess
	}
	if r.may(domain.AgenciesList) {
		return dom, view.AdminAgencyPath(dom.ID), err
	}
	return dom, view.TreePath(dom.Where), err
}

func showQuota(r *request) error {
	dom, back, err := r.openQuota()
	if err != nil {
		return err
	}
	limits, err := r.service.Agencies.AgencyLimits(r.ctx, r.actor, r.inAgency())
	if err != nil {
		return err
	}
	r.setShown("max_members", domain.NumberText(limits.MaxMembers))
	r.setShown("max_daily_mails", domain.NumberText(limits.MaxDailyMails))
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Seats of " + dom.Label(), Submit: ui.Action{Label: "Save"},
		Lead:   "It has " + ui.Number(limits.Used.Members) + " taken. Setting fewer removes nobody, and lets nobody new in.",
		Cancel: back}, domainpages.QuotaFields(r.form))
}

// editedNumber is edited for a whole number that may be left empty.
func (r *request) editedNumber(name string) (value, shown domain.Nullable[int], err error) {
	parse := func(text *string) (domain.Nullable[int], error) {
		if text == nil || strings.TrimSpace(*text) == "" {
			return domain.Nullable[int]{Set: text != nil}, nil
		}
		number, err := strconv.Atoi(strings.TrimSpace(*text))
		if err != nil {
			return value, domain.Invalid(name, "must be a whole number, or empty")
		}
		return domain.Stated(&number), nil
	}
	typed, was := r.edited(name)
	value, err = parse(typed)
	shown, shownErr := parse(was)
	return value, shown, cmp.Or(err, shownErr)
}

func setQuota(r *request) error {
	dom, back, err := r.openQuota()
	if err != nil {
		return err
	}
	in := agencies.EditAgency{InAgency: r.inAgency()}
	if in.MaxMembers, in.ExpectedMaxMembers, err = r.editedNumber("max_members"); err != nil {
		return err
	}
	if in.MaxDailyMails, in.ExpectedMaxDailyMails, err = r.editedNumber("max_daily_mails"); err != nil {
		return err
	}
	if in.MaxMembers.Set || in.MaxDailyMails.Set {
		if in.Confirmed, err = r.confirmProvisioning(); err != nil {
			return err
		} else if _, err := r.service.Agencies.EditAgency(r.ctx, r.actor, in); err != nil {
			return err
		}
	}
	return r.redirectWithSuccess(back, "The seats of %s are saved.", dom.Label())
}
