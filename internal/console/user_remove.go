package console

import (
	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
	"github.com/rolecall/rolecall/web/view"
)

func showDeleteUser(r *request) error {
	return r.showRemoval("Delete",
		"Their roles, memberships, shares and sessions go with them. Their audit entries stay. "+
			"This cannot be undone.")
}

// showRemoval asks whether to delete or erase a user, or says what stands in the way.
func (r *request) showRemoval(verb, lead string) error {
	has, err := r.service.Users.ListOwned(r.ctx, r.actor, r.userID())
	if err != nil {
		return err
	}
	props := ui.FormPageProps{Title: verb + " " + view.Name(has.User), Cancel: r.backToUser()}
	if r.policy.Platform.IsAdmin(has.User.AllRoles()) {
		return r.renderForm(props, userpages.Blocked(r.userRow(has.User), nil, r.next("")))
	}
	if len(has.Owned) > 0 {
		return r.renderForm(props, userpages.Blocked(r.userRow(has.User), has.Owned, r.next("")))
	}
	props.Lead, props.Submit = lead, ui.Action{Label: verb + " user", Kind: ui.Destructive}
	return r.renderFormWithReauth(props)
}

func showEraseUser(r *request) error {
	const lead = "Their names, e-mail addresses, IP addresses and browsers are taken out of every record, the audit log " +
		"included. Their id stays. This cannot be undone."
	isDeleted, err := r.service.Users.IsDeleted(r.ctx, r.actor, r.userID())
	if err != nil {
		return err
	} else if !isDeleted {
		return r.showRemoval("Erase", "The user is deleted first. "+lead)
	}
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Erase the deleted user " + view.Short(r.param("id")),
		Lead: lead, Submit: ui.Action{Label: "Erase user", Kind: ui.Destructive}, Cancel: r.next(userpages.ListPath)})
}

func eraseUser(r *request) (err error) {
	in := users.Erase{ByID: r.userID()}
	if in.Confirmed, err = r.confirm(domain.ActionDeleteUser); err != nil {
		return err
	}
	erased, err := r.service.Users.Erase(r.ctx, r.actor, in)
	if err != nil {
		return err
	} else if erased.Pending {
		return r.redirectWithSuccess(r.next(userpages.ListPath),
			"The user is denied everything, and is being erased in the background.")
	}
	return r.redirectWithSuccess(r.next(userpages.ListPath), "The user is erased.")
}

func deleteUser(r *request) error {
	target, err := r.target(domain.ActionDeleteUser)
	if err != nil {
		return err
	}
	removed, err := r.service.Users.DeleteUser(r.ctx, r.actor, target)
	if err != nil {
		return err
	}
	if removed.Pending {
		return r.redirectWithSuccess(r.next(userpages.ListPath),
			"The user is denied everything, and is being deleted in the background.")
	}
	return r.redirectWithSuccess(r.next(userpages.ListPath), "The user is deleted.")
}

func showOffboard(r *request) error {
	has, err := r.service.Users.ListOwned(r.ctx, r.actor, r.userID())
	if err != nil {
		return err
	}
	props := ui.FormPageProps{Title: "Offboard " + view.Name(has.User), Cancel: r.backToUser()}
	if r.policy.Platform.IsAdmin(has.User.AllRoles()) {
		return r.renderForm(props, userpages.Blocked(r.userRow(has.User), nil, r.next("")))
	}
	props.Lead, props.Wide, props.Live = "These steps are taken together. If one is refused, none is.", true, true
	props.Submit = ui.Action{Label: "Offboard", Kind: ui.Destructive}
	plan, err := r.service.Users.PreviewOffboard(r.ctx, r.actor, r.offboarding())
	var more []templ.Component
	if len(plan.StillOwned) > 0 {
		more = append(more, ui.Notice(ui.Warning, userpages.StillOwned(plan.StillOwned)))
	}
	preview, err := r.showPreview(plan.Effects, err, nil, more...)
	if err != nil {
		return err
	}
	return r.renderFormWithReauth(props, userpages.OffboardForm(r.policy, r.form, r.userRow(has.User), has,
		r.may(domain.KeysManage)), preview)
}

func (r *request) offboarding() users.Offboard {
	return users.Offboard{
		Suspension: users.Suspension{Target: usecase.Target{UserID: r.param("id")}, Reason: r.form.Get("reason")},
		AgenciesTo: r.form.Get(userpages.SuccessorFields[domain.KindAgency]),
		FoldersTo:  r.form.Get(userpages.SuccessorFields[domain.KindFolder]),
		DomainsTo:  r.form.Get(userpages.OtherSuccessorField),
		Delete:     r.form.Get("delete") != "", RevokeKeys: r.form.Get("revoke_keys") != "",
	}
}

func offboardUser(r *request) (err error) {
	in := r.offboarding()
	if in.Confirmed, err = r.confirm(domain.ActionDeleteUser); err != nil {
		return err
	}
	done, err := r.service.Users.Offboard(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	handed := ""
	if len(done.Transferred) > 0 {
		handed = " " + ui.Count(len(done.Transferred), "thing that they owned has", "things that they owned have") +
			" a new owner."
	}
	if len(done.StillOwned) > 0 {
		handed += " " + userpages.StillOwned(done.StillOwned)
	}
	if done.Pending {
		return r.redirectWithSuccess(r.next(userpages.ListPath),
			"The user is suspended and signed out everywhere. The rest goes on in the background.")
	}
	if done.Deleted {
		return r.redirectWithSuccess(r.next(userpages.ListPath), "The user is offboarded and deleted.%s", handed)
	}
	return r.redirectWithSuccess(r.backToUser(), "The user is suspended and signed out everywhere.%s", handed)
}

// namedDomain finds the agency or folder that the address names.
func (r *request) namedDomain() (domains.DomainWithOwner, *policy.Kind, error) {
	dom, err := r.service.Domains.GetWithOwner(r.ctx, r.actor, r.query("domain"))
	where, _ := domain.ParseDomain(dom.Domain)
	return dom, r.policy.Kind(where.Kind), err
}

func showAdminTransfer(r *request) error {
	dom, kind, err := r.namedDomain()
	if err != nil {
		return err
	}
	r.setInitial(ui.ShownPrefix+"owner", dom.Owner.ID)
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Transfer " + view.Short(dom.Name),
		Submit: ui.Action{Label: "Transfer"}, Cancel: "/",
		Lead: view.Name(dom.Owner) + " owns this " + kind.Label + ". Any active, eligible user can take it over."},
		ui.Input(r.form, ui.Field{Name: "user_id", Label: "New owner", Placeholder: "E-mail or id", Autofocus: true}))
}

func adminTransfer(r *request) error {
	owner, err := r.service.Users.FindUser(r.ctx, r.actor, "user_id", r.form.Get("user_id"))
	if err != nil {
		return err
	}
	in := domains.AdminTransfer{
		Domain: r.query("domain"), ExpectedOwner: r.shown("owner"), Target: usecase.Target{UserID: owner.ID},
	}
	if in.Confirmed, err = r.confirm(domain.ActionTransfer); err != nil {
		return err
	}
	dom, err := r.service.Domains.AdminTransfer(r.ctx, r.actor, in)
	if err != nil {
		return showUnderField("user_id", err, "transfer_not_eligible", "already_member")
	}
	return r.redirectWithSuccess(r.next("/"), "%s now owns %s.", view.Name(owner), view.Short(dom.Name))
}
