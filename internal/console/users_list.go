package console

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
)

const userPath = userpages.ListPath + "/:id"

func userRoutes() []Route {
	mayChangeRoles := neededBy(useCases.Users.ChangeRole)
	return slices.Concat(
		page(userpages.ListPath, neededBy(useCases.Users.ListUsers), listUsers),
		form(userpages.CreatePath, neededBy(useCases.Users.CreateUser), showCreateUser, createUser),
		post(userpages.BulkPath, neededBy(useCases.Users.BulkUpdate), showBulkUpdate, bulkUpdate),
		form(userpages.TransferPath, neededBy(useCases.Domains.AdminTransfer), showAdminTransfer, adminTransfer),
		page(userPath, neededBy(useCases.Users.UserAccess), showUser),
		page(userPath+"/places", neededBy(useCases.Users.UserDomains), listUserDomains),
		form(userPath+"/attributes", neededBy(useCases.Users.EditUser), showUserAttributes, saveUserAttributes),
		form(userPath+"/edit", neededBy(useCases.Users.EditUser), showEditUser, editUser),
		action(userPath+"/verify", neededBy(useCases.Users.EditUser), markVerified),
		form(userPath+"/role", mayChangeRoles, showChangeRole, changeRole),
		form(userPath+"/grant", mayChangeRoles, showAdminGrant, adminGrant),
		form(userPath+"/suspend", neededBy(useCases.Users.Suspend), showSuspend, suspendUser),
		form(userPath+"/reinstate", neededBy(useCases.Users.Reinstate), showReinstate, reinstateUser),
		form(userPath+"/offboard", neededBy(useCases.Users.Offboard), showOffboard, offboardUser),
		form(userPath+"/delete", neededBy(useCases.Users.DeleteUser), showDeleteUser, deleteUser),
		form(userPath+"/erase", neededBy(useCases.Users.Erase), showEraseUser, eraseUser),
	)
}

// userRow works out which controls would work on a user: only an admin acts on an admin, and nobody takes their own
// powers.
func (r *request) userRow(user domain.User) userpages.Row {
	isAdmin, targetIsAdmin := r.service.IsAdmin(r.actor), r.policy.Platform.IsAdmin(user.AllRoles())
	if targetIsAdmin && !isAdmin {
		return userpages.Row{User: user}
	}
	self := user.ID == r.actor.UserID || user.ID == r.actor.ImpersonatorID
	status, remove := !self && r.mayChange(domain.Platform, domain.UsersSuspend), r.mayConfirm(domain.UsersDelete)
	return userpages.Row{User: user, Controls: userpages.Controls{
		Edit:       r.mayChange(domain.Platform, domain.UsersEdit),
		ChangeRole: r.mayChangeRoles() && (!self || !targetIsAdmin || r.allowsManyRoles()),
		Suspend:    status && user.Status == domain.Active,
		Reinstate:  status && user.Status == domain.Suspended,
		Offboard:   status && remove && !targetIsAdmin,
		Delete:     !self && remove && !targetIsAdmin,
		Transfer:   remove,
		Grant:      isAdmin && !self,

		Self:        self,
		Credentials: r.mayConfirm(domain.UsersEdit),
		SignOut:     r.mayConfirm(domain.UsersEdit) || r.mayConfirm(domain.UsersSuspend),
		Impersonate: !self && !targetIsAdmin && user.Status == domain.Active && r.mayConfirm(domain.UsersImpersonate),
	}}
}

func listUsers(r *request) error {
	query, err := bind[users.UserQuery](r)
	if err != nil {
		return err
	}
	query.Typed = true
	users, err := r.service.Users.ListUsers(r.ctx, r.actor, query)
	if err != nil {
		return err
	}
	props := userpages.ListProps{Policy: r.policy, URL: r.url, Users: domain.MapPage(users, r.userRow),
		Summary: "Showing " + ui.Count(len(users.Items), "user", "users"), BulkStatus: r.mayConfirm(domain.UsersSuspend),
		BulkRoles: r.mayChangeRoles()}
	// Counting any other match would mean reading all of it.
	if query.IsByRoleAndStatus() {
		total, err := r.service.Users.CountMatches(r.ctx, r.actor, query)
		if err != nil {
			return err
		}
		props.Summary = "Showing " + ui.Number(len(users.Items)) + " of " + ui.Count(total, "user", "users")
	}
	if r.mayOpen("/admin/import") {
		props.Actions = append(props.Actions, ui.Action{Label: "Import", Icon: ui.IconUpload, Href: "/admin/import"})
	}
	if r.mayChange(domain.Platform, domain.UsersCreate) {
		props.Actions = append(props.Actions, ui.Action{
			Label: "Create user", Icon: ui.IconPlus, Kind: ui.Primary, Dialog: true, Href: userpages.CreatePath,
		})
	}
	return r.render("Users", userpages.List(props))
}
