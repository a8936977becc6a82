package console

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// The forms for what a domain and its grants have for conditions and for inheritance.

func (k kindPages) attributesOf(r *request, dom domainpages.Domain) domains.PutDomain {
	settable := dom.SettableAttributes()
	in := domains.PutDomain{DomainRef: k.ref(r), Previewed: r.previewed(attributeInputs(settable)...)}
	in.Attributes, in.ExpectedAttributes = r.editedAttributes(settable)
	return in
}

func (k kindPages) showAttributes(r *request) error {
	dom, err := k.open(r)
	if err != nil {
		return err
	}
	settable := dom.SettableAttributes()
	if len(settable) == 0 {
		return r.renderForm(ui.FormPageProps{Title: "Attributes of " + dom.Label(), Cancel: k.back(r)}, noAttributesToSet)
	}
	r.setShownAttributes(settable, dom.Attributes)
	preview := previewRegion()
	if in := k.attributesOf(r, dom); in.Attributes != nil {
		if preview, err = r.previewEdit(in, attributeInputs(settable)...); err != nil {
			return err
		}
	}
	own := slices.ContainsFunc(settable, func(declared condition.Declaration) bool { return dom.Has(declared.SetBy) })
	return r.renderDomainForm(own, ui.FormPageProps{Title: "Attributes of " + dom.Label(), Wide: true, Live: true,
		Lead: "Who may do what here can depend on these.", Submit: ui.Action{Label: "Save"}, Cancel: k.back(r)},
		view.AttributeFields(r.form, storedPrefix, settable), preview)
}

func (k kindPages) saveAttributes(r *request) error {
	dom, err := k.open(r)
	if err != nil {
		return err
	} else if len(dom.SettableAttributes()) == 0 {
		return errNoAccess
	}
	if in := k.attributesOf(r, dom); in.Attributes != nil {
		if _, err := k.put(r, domain.ToView, in); err != nil {
			return err
		}
	}
	return r.redirectWithSuccess(k.backIfOpen(r), "The attributes are saved.")
}

func (k kindPages) restrictionOf(r *request) domains.PutDomain {
	return domains.PutDomain{DomainRef: k.ref(r), Previewed: r.previewed("restricted"),
		DomainFields: domains.DomainFields{Restricted: new(r.form.Get("restricted") != "false")}}
}

func (k kindPages) showRestrict(r *request) error {
	dom, own, err := k.openTo(r, domain.ToShare)
	if err != nil {
		return err
	}
	r.setInitial("restricted", strconv.FormatBool(!dom.Restricted))
	in := k.restrictionOf(r)
	preview, err := r.previewEdit(in, "restricted")
	if err != nil {
		return err
	}
	p := ui.FormPageProps{Title: "Restrict " + dom.Label(), Wide: true, Cancel: k.back(r), Lead: dom.RestrictionWords(),
		Submit: ui.Action{Label: "Restrict"}}
	if !*in.Restricted {
		p.Title, p.Submit.Label = "Stop restricting "+dom.Label(), "Stop restricting"
		p.Lead = "Everyone who has a role above this " + dom.Kind().Label + " has it here again."
	}
	return r.renderDomainForm(own, p, ui.Hidden("restricted", strconv.FormatBool(*in.Restricted)), preview)
}

func (k kindPages) restrict(r *request) error {
	in := k.restrictionOf(r)
	in.ExpectedEffects = cmp.Or(in.ExpectedEffects, unseenEffects)
	saved, err := k.put(r, domain.ToShare, in)
	if err != nil {
		return err
	} else if !saved.Restricted {
		return r.redirectWithSuccess(k.backIfOpen(r), "%s is no longer restricted.", view.Short(saved.Name))
	}
	return r.redirectWithSuccess(k.backIfOpen(r), "%s is restricted.", view.Short(saved.Name))
}

func (k kindPages) showGrantAttributes(r *request) error {
	dom, own, err := k.openToShare(r)
	if err != nil {
		return err
	}
	grant, _, err := r.grantInAddress(dom)
	if err != nil {
		return err
	} else if grant == nil {
		return r.renderGoneGrant("Change a role", k.back(r))
	}
	r.setShownAttributes(dom.Kind().GrantAttributes, grant.Attributes)
	return r.renderDomainForm(own, ui.FormPageProps{Title: "The role of " + dom.NameOf(grant.To),
		Lead: "What they may do with " + roleWords(dom, []string{grant.Role}) + " in " + dom.Label() +
			" can depend on these.",
		Submit: ui.Action{Label: "Save"}, Cancel: k.back(r)},
		view.AttributeFields(r.form, storedPrefix, dom.Kind().GrantAttributes))
}

func (k kindPages) saveGrantAttributes(r *request) error {
	dom, _, err := k.openToShare(r)
	if err != nil {
		return err
	}
	grant, roles, err := r.grantInAddress(dom)
	if err != nil {
		return err
	} else if grant == nil {
		return domain.NotFound("grant")
	}
	in := domains.NewGrant{Domain: grant.Domain, Subject: grant.Subject, Role: grant.Role, KeepsEnd: true,
		ExpectedRoles: &roles}
	in.Attributes, in.ExpectedAttributes = r.editedAttributes(dom.Kind().GrantAttributes)
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	} else if _, err := r.service.Domains.Grant(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(k.back(r), "The role is saved.")
}
