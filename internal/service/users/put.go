package users

import (
	"cmp"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// PutUser makes the user with an id, with the default role, or changes their name and address.
type PutUser struct {
	ID          string
	Email, Name *string
	Attributes  domain.Attributes
}

// Add is the change that makes the user, who may have no address.
func (in PutUser) Add(tx *gate.ReadTx) (access.Change, error) {
	id, idErr := usecase.ChooseUserID(tx, domain.Some(in.ID))
	fields := EditUser{Email: in.Email, Name: in.Name}
	user, err := fields.apply(domain.User{ID: id, Status: domain.Active, Roles: tx.Policy.Platform.DefaultRoles()})
	user.Attributes = in.Attributes
	return access.AddUser{User: user}, cmp.Or(tx.Require(gate.Can(domain.UsersCreate)), idErr, err)
}

// SetAttributes is the change to those of a user who exists, or nil if none is named.
func (in PutUser) SetAttributes() access.Change {
	if in.Attributes == nil {
		return nil
	}
	return access.SetAttributes{Of: domain.UserGrantee(in.ID), Attributes: in.Attributes}
}

// Edit changes the name and the address of a user who exists. It calls confirm if that takes re-auth.
func (in PutUser) Edit(tx *gate.WriteTx, options *usecase.Options, confirm func(domain.Action) error) error {
	if in.Attributes != nil && in.Email == nil && in.Name == nil {
		return nil // SetAttributes asks for its own permission.
	} else if err := tx.Require(gate.Can(domain.UsersCreate, domain.UsersEdit)); err != nil {
		return err
	}
	stored, err := tx.NoRLS.User(in.ID)
	if err != nil {
		return err
	}
	edit := EditUser{ByID: usecase.ByID{ID: in.ID}, Email: in.Email, Name: in.Name}
	if edited, err := edit.apply(stored); err != nil || edited.Email == stored.Email && edited.Name == stored.Name {
		return err
	}
	if err := tx.Require(gate.Can(domain.UsersEdit)); err != nil {
		return err
	}
	_, err = edit.store(tx, options, false, func() error { return confirm(domain.ActionEditCredentials) })
	return err
}
