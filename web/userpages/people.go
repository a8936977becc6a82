// Package userpages draws the pages on which admins find users, see what they can do, and change it.
package userpages

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// The pages that are not below one user's.
const (
	ListPath     = "/admin/users"
	CreatePath   = "/admin/new-user"
	BulkPath     = "/admin/bulk-update"
	TransferPath = "/admin/transfer"
)

// Controls are what the reader may do to one user.
type Controls struct {
	Edit, ChangeRole, Suspend, Reinstate, Offboard, Delete, Transfer, Grant bool
	Credentials, SignOut, Impersonate                                       bool
	// Self says that the user is the reader.
	Self bool
}

// Row is a user together with what the reader may do to them.
type Row struct {
	domain.User
	Controls
}

// dialog opens a page below the user's, which comes back to next.
func (r Row) dialog(label string, icon ui.IconName, page, next string) ui.Action {
	return ui.Action{Label: label, Icon: icon, Dialog: true, Href: view.With(view.UserPath(r.ID, page), "next", next)}
}

func (r Row) changeRole(next string) ui.Action {
	return r.dialog("Change role", ui.IconShield, "role", next)
}

// common are the actions that a user's page shows as buttons.
func (r Row) common(next string) (actions []ui.Action) {
	if r.ChangeRole {
		actions = append(actions, r.changeRole(next))
	}
	if r.Suspend {
		actions = append(actions, r.dialog("Suspend", ui.IconBan, "suspend", next))
	}
	if r.Reinstate {
		actions = append(actions, r.dialog("Reinstate", ui.IconUndo, "reinstate", next))
	}
	return actions
}

// final are the actions after which the user may be gone, so next is not their own page.
func (r Row) final(next string) (actions []ui.Action) {
	if r.Offboard {
		actions = append(actions, r.dialog("Offboard", ui.IconUserRemove, "offboard", next))
	}
	if r.Delete {
		remove, erase := r.dialog("Delete", ui.IconTrash, "delete", next), r.dialog("Erase", ui.IconTrash, "erase", next)
		remove.Kind, erase.Kind = ui.Destructive, ui.Destructive
		actions = append(actions, remove, erase)
	}
	return actions
}

func transfer(where, next string) ui.Action {
	return ui.Action{Label: "Transfer", Small: true, Dialog: true, Href: view.With(TransferPath, "domain", where,
		"next", next)}
}
