package userrules

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// CheckTakeover refuses an actor who would gain something by acting as the user.
func CheckTakeover(tx *gate.ReadTx, user domain.User) error {
	if user.ID == tx.Actor.UserID {
		return nil
	}
	platform := &tx.Policy.Platform
	return tx.Look(func(v gate.View) error {
		return platform.CheckTakeover(v.Authority(), platform.Set(user.AllRoles()...))
	})
}
