package console

import (
	"slices"
	"strings"
	"time"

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

func (r *request) allowsManyRoles() bool { return r.policy.Platform.RolesPerUser == policy.Many }

// mayChangeRoles knows that swapping one role for another takes both permissions.
func (r *request) mayChangeRoles() bool {
	grant, revoke := r.mayConfirm(domain.UsersGrantRoles), r.mayConfirm(domain.UsersRevokeRoles)
	return grant && revoke || (grant || revoke) && r.policy.Platform.RolesPerUser != policy.One
}

// offeredRoles are those that the caller can give, and those that the user holds.
func (r *request) offeredRoles(held []string) []string {
	platform := &r.policy.Platform
	roles := slices.DeleteFunc(platform.AssignableRoles(), func(role string) bool {
		return !r.may(domain.UsersGrantRoles) || role == platform.AdminRole && !r.service.IsAdmin(r.actor)
	})
	return platform.Sorted(append(roles, held...))
}

// roleValues are the values of userpages.RoleField that stand for some roles.
func (r *request) roleValues(roles []string) []string {
	if len(roles) == 0 {
		return []string{policy.NoRole}
	}
	return roles
}

// chosenRoles reads userpages.RoleField.
func (r *request) chosenRoles() users.RoleChoice {
	roles := append([]string{}, r.form.Values["roles"]...)
	return users.RoleChoice{Roles: slices.DeleteFunc(roles, func(role string) bool { return role == policy.NoRole })}
}

// seenRoles reads a field written by userpages.Seen. It is nil if the form has no such field.
func (r *request) seenRoles(field string) []string {
	if !r.form.Values.Has(field) {
		return nil
	}
	return append([]string{}, strings.FieldsFunc(r.form.Get(field), func(r rune) bool { return r == '|' })...)
}

// shownEndField carries the exact end of the user's roles, or nothing.
const shownEndField = ui.ShownPrefix + "expires_at"

var roleInputs = []string{"roles", "expires_at"}

func (r *request) roleChange() (in users.ChangeRole, err error) {
	in = users.ChangeRole{UserID: r.param("id"), RoleChoice: r.chosenRoles(), ExpectedRoles: r.seenRoles("expected"),
		Previewed: r.previewed(roleInputs...)}
	in.ExpectedEnd.Set = r.form.Values.Has(shownEndField)
	if shown, err := time.Parse(time.RFC3339Nano, r.form.Get(shownEndField)); err == nil {
		if in.ExpectedEnd.Value = &shown; r.dayOf(shown) == r.form.Get("expires_at") {
			in.ExpiresAt = &shown
			return in, nil
		}
	}
	in.ExpiresAt, err = r.chosenEnd()
	return in, err
}

func (r *request) dayOf(moment time.Time) string { return moment.In(r.zone()).Format(time.DateOnly) }

// showRolesAsSeen has the form carry the roles that the user has now, and their end.
func (r *request) showRolesAsSeen(user domain.User) {
	r.form.Values.Set("expected", userpages.Seen(user.Roles))
	if r.form.Values.Set(shownEndField, ""); user.RolesExpireAt != nil {
		r.form.Values.Set(shownEndField, user.RolesExpireAt.Format(time.RFC3339Nano))
		r.setInitial("expires_at", r.dayOf(*user.RolesExpireAt))
	}
}

func (r *request) previewRoleChange(user domain.User) (templ.Component, error) {
	in, err := r.roleChange()
	var change users.RoleChange
	if err == nil {
		change, err = r.service.Users.PreviewRoleChange(r.ctx, r.actor, in)
	}
	if err == nil && !change.Changed {
		return previewRegion(ui.Hint("Choose, and see here what they would gain and lose.")), nil
	}
	more := []templ.Component{userpages.RouteEffects(r.policy, change)}
	if change.ExpiresAt != nil {
		more[0] = templ.Join(ui.Notice(ui.Warning, "They would be "+r.describeRoles(domain.User{Roles: change.After,
			RolesExpireAt: change.ExpiresAt, EarlierRoles: change.Afterwards})+"."), more[0])
	} else if user.RolesExpireAt != nil {
		more[0] = templ.Join(ui.Notice(ui.Warning, "This would hold for good, with no end."), more[0])
	}
	return r.showPreview(change.Effects, err, roleInputs, more...)
}

func (r *request) untilMoment(end *time.Time) string {
	if end == nil {
		return ""
	}
	return " until " + end.In(r.zone()).Format("2 Jan 2006, 15:04 MST")
}

// describeRoles names a user's roles, when they end and what comes back.
func (r *request) describeRoles(user domain.User) string {
	if user.RolesExpireAt == nil {
		return joinRoles(user.Roles)
	}
	return joinRoles(user.Roles) + r.untilMoment(user.RolesExpireAt) + ", and then " + joinRoles(user.EarlierRoles)
}

func showChangeRole(r *request) error {
	user, err := r.user()
	if err != nil {
		return err
	}
	wanted := user.Roles
	if role := r.query("add"); role != "" && r.allowsManyRoles() {
		wanted = append([]string{role}, wanted...)
	} else if role != "" {
		wanted = []string{role}
	}
	r.setInitial("roles", r.roleValues(wanted)...)
	// Once told of another admin's change, the caller has seen it.
	if !r.form.Values.Has("expected") || r.refusal != nil && domain.AsError(r.refusal).Reason == "stale_roles" {
		r.showRolesAsSeen(user)
	}
	preview, err := r.previewRoleChange(user)
	if err != nil {
		return err
	}
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Change the role of " + view.Name(user),
		Lead: "At present they are " + r.describeRoles(user) + ".",
		Wide: true, Live: true, Submit: ui.Action{Label: "Change role"}, Cancel: r.backToUser()},
		ui.Hidden("expected", r.form.Get("expected")), userpages.RoleField(r.policy, r.form, r.offeredRoles(user.Roles)),
		r.endField("Leave it empty for no end."), preview)
}

func joinRoles(roles []string) string {
	if len(roles) == 0 {
		return "without a role"
	}
	return strings.Join(roles, " and ")
}

func changeRole(r *request) error {
	in, err := r.roleChange()
	if err != nil {
		return err
	}
	if in.Confirmed, err = r.confirm(domain.ActionChangeRole); err != nil {
		return err
	}
	user, err := r.service.Users.ChangeRole(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(r.backToUser(), "%s is now %s.", view.Name(user), r.describeRoles(user))
}

// ownRolesOf names the roles that a user was given in a domain itself.
func (r *request) ownRolesOf(userID, named string) (roles []string, err error) {
	where, _ := domain.ParseDomain(named) // The service wrote it.
	held, err := r.service.Domains.WhoHasAccess(r.ctx, r.actor,
		domains.AccessQuery{Where: where, Subject: domain.UserGrantee(userID).String()})
	for _, g := range held.Items {
		if g.In.Where == where {
			roles = append(roles, g.Role)
		}
	}
	return roles, err
}

func showAdminGrant(r *request) error {
	if !r.service.IsAdmin(r.actor) {
		return errNoAccess
	}
	user, err := r.user()
	if err != nil {
		return err
	}
	dom, kind, err := r.namedDomain()
	if err != nil {
		return err
	}
	held, err := r.ownRolesOf(user.ID, dom.Domain)
	if err != nil {
		return err
	}
	r.setInitial("role", r.query("role"))
	r.setInitial(ui.ShownPrefix+"role", domain.SetText(held))
	lead := "It counts at once, without an invitation. The owner, " + view.Name(dom.Owner) + ", is not asked."
	if len(held) > 0 && kind.RolesPerUser != policy.Many {
		lead += " It replaces their role " + held[0] + "."
	}
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Give " + view.Name(user) + " a role in " + view.Short(dom.Name),
		Lead:   lead,
		Submit: ui.Action{Label: "Give role"}, Cancel: r.backToUser()},
		ui.Choices(r.form, ui.Field{Name: "role", Label: "Role"}, view.RoleOptions(kind, kind.GrantableRoles())))
}

func adminGrant(r *request) (err error) {
	in := users.AdminGrant{
		Domain: r.query("domain"), Role: r.form.Get("role"), Target: usecase.Target{UserID: r.param("id")},
		ExpectedRoles: asSet(r.shown("role")),
	}
	if in.Confirmed, err = r.confirm(domain.ActionImport); err != nil {
		return err
	}
	if _, err := r.service.Users.AdminGrant(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(r.backToUser(), "They now have the role %s there.", in.Role)
}
