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

// openTo opens the domain for something that takes one of its kind's verbs, and reports whether the caller's own roles
// allow that.
func (k kindPages) openTo(r *request, verb domain.Verb) (dom domainpages.Domain, hasOwnRight bool, err error) {
	permission := k.where(r).Kind.Permission(verb)
	if dom, err = k.open(r, permission); domain.HasCode(err, domain.CodeAuthorization) {
		// The domain may be the caller's own, and :own then suffices.
		if own, ownErr := k.open(r); ownErr == nil && own.Has(permission) {
			dom, err = own, nil
		}
	}
	return dom, dom.Has(permission), err
}

// put changes the domain. It is opened first, so that one which has gone is not made again.
func (k kindPages) put(r *request, verb domain.Verb, in domains.PutDomain) (saved domains.SavedDomain, err error) {
	if _, _, err := k.openTo(r, verb); err != nil {
		return saved, err
	}
	in.DomainRef = k.ref(r)
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return saved, err
	}
	return r.service.Domains.PutDomain(r.ctx, r.actor, in)
}

// backIfOpen is back for a change that may have cost the caller their access.
func (k kindPages) backIfOpen(r *request) string {
	if _, err := k.open(r); err != nil {
		return dashboardPath
	}
	return k.back(r)
}

func (k kindPages) showRename(r *request) error {
	dom, own, err := k.openTo(r, domain.ToEdit)
	if err != nil {
		return err
	}
	r.setShown("name", dom.Name)
	return r.renderDomainForm(own, ui.FormPageProps{
		Title: "Rename this " + dom.Kind().Label, Submit: ui.Action{Label: "Rename"}, Cancel: k.back(r),
	}, domainpages.NameField(r.form))
}

func (k kindPages) rename(r *request) error {
	var in domains.PutDomain
	in.Name, in.ExpectedName = r.edited("name")
	if _, err := k.put(r, domain.ToEdit, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(k.back(r), "The name is saved.")
}

// successors are the people of a domain, among its first thousand, to whom ownership can move.
func (r *request) successors(dom domainpages.Domain) (successors []ui.Option, err error) {
	access, err := r.service.Domains.WhoHasAccess(r.ctx, r.actor,
		domains.AccessQuery{Where: dom.Where, Paging: domain.Paging{Limit: new(domain.MaxLimit)}})
	for _, g := range access.Items {
		id := g.To.Where.ID
		option := ui.Option{Value: id, Label: cmp.Or(g.To.Email, id)}
		if g.To.Name != "" {
			option.Label = g.To.Name + " (" + option.Label + ")"
		}
		if g.To.Where.Kind == domain.KindUser && id != dom.OwnerID && !g.To.Suspended &&
			!slices.Contains(successors, option) &&
			(!dom.Kind().IsTenant || slices.Contains(dom.Kind().TransferTo, g.Role)) {
			successors = append(successors, option)
		}
	}
	return successors, err
}

func (k kindPages) showTransfer(r *request) error {
	dom, own, err := k.openTo(r, domain.ToTransfer)
	if err != nil {
		return err
	}
	successors, err := r.successors(dom)
	if err != nil {
		return err
	}
	props := ui.FormPageProps{Title: "Transfer " + dom.Label(), Cancel: k.back(r)}
	if len(successors) == 0 {
		advice := "Share it with the new owner first."
		if dom.Kind().IsTenant {
			advice = "Ownership moves only to an active member who is " +
				policy.Or(dom.Kind().RoleLabels(dom.Kind().TransferTo)) +
				"."
		}
		return r.renderForm(props, ui.Notice(ui.Info, "There is nobody to hand it to yet. "+advice))
	}
	r.setInitial(ui.ShownPrefix+"owner", dom.OwnerID)
	props.Lead, props.Submit = "The present owner leaves it.", ui.Action{Label: "Transfer ownership"}
	if role := dom.Kind().FormerOwnerRole; role != "" {
		props.Lead = "The present owner stays on as " + dom.Kind().RoleLabel(role) +
			", if their account allows it. Only the new owner can hand it back."
	}
	preview := previewRegion()
	if props.Live = true; r.form.Get("user_id") != "" {
		if preview, err = r.previewEdit(k.transferOf(r), "user_id"); err != nil {
			return err
		}
	}
	return r.renderDomainForm(own, props, ui.Select(r.form, ui.Field{Name: "user_id", Label: "New owner"},
		append([]ui.Option{{Label: "Choose someone"}}, successors...)), preview)
}

func (k kindPages) transferOf(r *request) domains.PutDomain {
	return domains.PutDomain{DomainRef: k.ref(r),
		DomainFields:  domains.DomainFields{Owner: domain.Some(r.form.Get("user_id"))},
		ExpectedOwner: r.shown("owner"), Previewed: r.previewed("user_id")}
}

func (k kindPages) transfer(r *request) error {
	saved, err := k.put(r, domain.ToTransfer, k.transferOf(r))
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(k.backIfOpen(r), "%s has a new owner.", view.Short(saved.Name))
}

func (k kindPages) showLeave(r *request) error {
	dom, err := k.openOwn(r)
	if err != nil {
		return err
	}
	if dom.OwnerID == r.actor.UserID {
		return r.renderForm(ui.FormPageProps{Title: "Leave " + dom.Label(), Cancel: k.back(r)}, ui.Notice(ui.Info,
			"You own this "+dom.Kind().Label+". To leave it, first transfer it to someone else."))
	}
	preview, err := r.previewEdit(departure(dom, r.actor.UserID))
	if err != nil {
		return err
	}
	return r.renderForm(ui.FormPageProps{Title: "Leave " + dom.Label(), Wide: true,
		Lead:   "You lose your own role in this " + dom.Kind().Label + " at once.",
		Submit: ui.Action{Label: "Leave", Kind: ui.Destructive}, Cancel: k.back(r)}, preview)
}

// departure takes away all of a user's roles in a domain.
func departure(dom domainpages.Domain, userID string) domains.Revocation {
	return domains.Revocation{Domain: dom.Where.String(), Subject: domain.UserGrantee(userID).String()}
}

func (k kindPages) leave(r *request) error {
	dom, err := k.openOwn(r)
	if err != nil {
		return err
	}
	if _, err := r.service.Domains.Revoke(r.ctx, r.actor, departure(dom, r.actor.UserID)); err != nil {
		return err
	}
	return r.redirectWithSuccess(dashboardPath, "You have left the %s.", dom.Kind().Label)
}

func (k kindPages) showDelete(r *request) error {
	dom, own, err := k.openTo(r, domain.ToDelete)
	if err != nil {
		return err
	}
	// The preview is of all that would go, so that it is seen before the box is ticked.
	losses, err := r.previewEdit(domains.DeleteDomain{DomainRef: k.ref(r), Recursive: true})
	if err != nil {
		return err
	}
	fields := []templ.Component{losses}
	if len(domainpages.KindsIn(r.policy, dom.Where.Kind)) > 0 {
		fields = append(fields, ui.Checkbox(r.form, ui.Field{Name: "recursive", Label: "Also delete everything inside it"}))
	}
	return r.renderDomainForm(own, ui.FormPageProps{Title: "Delete " + dom.Label(), Wide: true,
		Lead:   "Everyone loses their role in it at once. This cannot be undone.",
		Submit: ui.Action{Label: "Delete " + dom.Kind().Label, Kind: ui.Destructive}, Cancel: k.back(r)}, fields...)
}

func (k kindPages) delete(r *request) error {
	dom, _, err := k.openTo(r, domain.ToDelete)
	if err != nil {
		return err
	}
	in := domains.DeleteDomain{DomainRef: k.ref(r), Recursive: r.form.Get("recursive") != "", Previewed: r.previewed()}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	if _, err := r.service.Domains.DeleteDomain(r.ctx, r.actor, in); err != nil {
		if domain.AsError(err).Reason == "has_children" {
			return domain.Conflict("has_children", "There is something inside it. Move that out first, or delete it too.")
		}
		return err
	}
	next := dashboardPath
	if len(dom.Above) > 0 {
		next = cmp.Or(dom.TreeHref(dom.Parent()), next)
	}
	return r.redirectWithSuccess(next, "The %s is deleted.", dom.Kind().Label)
}
