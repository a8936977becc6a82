package console

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
	"github.com/rolecall/rolecall/web/view"
)

func (r *request) selectedUsers() ([]domain.User, error) {
	return r.service.Users.UsersByID(r.ctx, r.actor, r.form.Values["user_id"])
}

func showBulkUpdate(r *request) error {
	selected, err := r.selectedUsers()
	if err != nil {
		return err
	}
	count := ui.Count(len(selected), "user", "users")
	props := ui.FormPageProps{Title: "Change the role of " + count, Submit: ui.Action{Label: "Change role"}, Wide: true,
		Cancel: userpages.ListPath,
		Lead:   "You confirm once, and get a result for each. Roles that have an end keep it."}
	switch action := users.BulkAction(r.form.Get("action")); {
	case action == users.BulkSuspend:
		props.Title, props.Submit = "Suspend "+count, ui.Action{Label: "Suspend", Kind: ui.Destructive}
	case action == users.BulkReinstate:
		props.Title, props.Submit = "Reinstate "+count, ui.Action{Label: "Reinstate"}
	case action == users.BulkChangeRole && r.allowsManyRoles():
		r.form.Values.Set("action", string(users.BulkAddRole))
	}
	var held []string
	for _, user := range selected {
		if r.allowsManyRoles() {
			held = append(held, user.Roles...)
		}
	}
	in, preview := r.bulkUpdateOf(), previewRegion()
	if props.Live = in.Action.Reauth() == domain.ActionChangeRole; r.form.Values.Has("role") ||
		r.form.Values.Has("roles") {
		effects, err := r.service.Users.PreviewBulkUpdate(r.ctx, r.actor, in)
		if preview, err = r.showPreview(effects, err, bulkInputs); err != nil {
			return err
		}
	}
	return r.renderFormWithReauth(props, userpages.BulkForm(r.policy, r.form, selected, r.offeredRoles(held)), preview)
}

var bulkInputs = []string{"user_id", "action", "role", "roles"}

func (r *request) bulkUpdateOf() users.BulkUpdate {
	in := users.BulkUpdate{
		Action: users.BulkAction(r.form.Get("action")), Reason: r.form.Get("reason"),
		RoleChoice: users.RoleChoice{Role: r.form.Get("role")}, Previewed: r.previewed(bulkInputs...),
	}
	if r.form.Values.Has("roles") {
		in.RoleChoice = r.chosenRoles()
	}
	for _, id := range r.form.Values["user_id"] {
		in.Users = append(in.Users, users.BulkUser{UserID: id, ExpectedRoles: r.seenRoles(userpages.SeenField(id)),
			SeenSuspension: r.seenSuspension(userpages.SuspensionField(id))})
	}
	return in
}

func bulkUpdate(r *request) error {
	selected, err := r.selectedUsers()
	if err != nil {
		return err
	}
	in := r.bulkUpdateOf()
	if in.Confirmed, err = r.confirm(in.Action.Reauth()); err != nil {
		return err
	}
	done, err := r.service.Users.BulkUpdate(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	outcomes := make([]userpages.Outcome, len(done.Results))
	for i, result := range done.Results {
		outcomes[i] = userpages.Outcome{User: domain.User{ID: result.UserID}, Changed: result.Changed}
		if j := slices.IndexFunc(selected, func(u domain.User) bool { return u.ID == result.UserID }); j >= 0 {
			outcomes[i].User = selected[j]
		}
		if result.User != nil {
			outcomes[i].Now = view.Capital(r.describeRoles(*result.User)) + ". " + string(result.User.Status) + "."
			outcomes[i].Effects = *result.Effects
		}
		if result.Error != nil {
			outcomes[i].Refusal = r.errorSentence(result.Error)
		}
	}
	return r.render("Results", userpages.BulkResults(r.policy, outcomes, r.next(userpages.ListPath)))
}
