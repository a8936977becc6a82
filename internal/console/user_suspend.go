package console

import (
	"cmp"
	"time"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
	"github.com/rolecall/rolecall/web/view"
)

// shownSuspension carries the moment of the suspension that a form was drawn for.
const shownSuspension = ui.ShownPrefix + "suspended_at"

// seenSuspension reads a field with such a moment. A form that was drawn for an active user has seen none.
func (r *request) seenSuspension(field string) users.SeenSuspension {
	at, _ := time.Parse(time.RFC3339Nano, r.form.Get(field))
	if at.IsZero() && !r.form.Values.Has(field) {
		return users.SeenSuspension{}
	}
	return users.SeenSuspension{ExpectedSuspendedAt: &at}
}

// renderStatusForm asks for re-auth only if the user is an admin, or is to be one again.
func (r *request) renderStatusForm(lead string, submit ui.Action, fields ...templ.Component) error {
	user, err := r.user()
	if err != nil {
		return err
	}
	r.setInitial(ui.ShownPrefix+"status", string(user.Status))
	if r.form.Values.Set(shownSuspension, ""); user.SuspendedAt != nil {
		r.form.Values.Set(shownSuspension, user.SuspendedAt.Format(time.RFC3339Nano))
	}
	if user.Status == domain.Suspended && len(fields) > 0 {
		lead = "They are suspended already. A reason that you give replaces the present one: " +
			ui.Isolate(cmp.Or(user.StatusReason, "none"))
	}
	props := ui.FormPageProps{
		Title: submit.Label + " " + view.Name(user), Lead: lead, Submit: submit, Cancel: r.backToUser(),
	}
	if r.policy.Platform.IsAdmin(user.AllRoles()) {
		return r.renderFormWithReauth(props, fields...)
	}
	return r.renderForm(props, fields...)
}

// target is the user whom the path names, with the token for an action if the form sent a proof.
func (r *request) target(action domain.Action) (target usecase.Target, err error) {
	target.UserID = r.param("id")
	target.Confirmed, err = r.confirm(action)
	return target, err
}

func showSuspend(r *request) error {
	return r.renderStatusForm("They are denied everything at once. They keep their roles, and get it all back if you "+
		"reinstate them.",
		ui.Action{Label: "Suspend", Kind: ui.Destructive}, userpages.ReasonField(r.form))
}

func suspendUser(r *request) error {
	target, err := r.target(domain.ActionSuspendUser)
	if err != nil {
		return err
	}
	user, err := r.service.Users.Suspend(r.ctx, r.actor,
		users.Suspension{Target: target, Reason: r.form.Get("reason"), ExpectedStatus: r.shown("status")})
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(r.backToUser(), "%s is suspended.", view.Name(user))
}

func showReinstate(r *request) error {
	return r.renderStatusForm("They get back every role that they had, at once.", ui.Action{Label: "Reinstate"})
}

func reinstateUser(r *request) error {
	target, err := r.target(domain.ActionSuspendUser)
	if err != nil {
		return err
	}
	user, err := r.service.Users.Reinstate(r.ctx, r.actor,
		users.Reinstatement{Target: target, SeenSuspension: r.seenSuspension(shownSuspension)})
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(r.backToUser(), "%s is reinstated.", view.Name(user))
}
