package users

import (
	"cmp"
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// GetUser returns one user.
func (s *Service) GetUser(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.User, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersView), func(tx *gate.ReadTx) (domain.User, error) {
		user, err := tx.Users.Get(in.ID)
		err = cmp.Or(err, tx.ShowUserAttributes(&user))
		return userrules.Present(tx.Policy, user), err
	})
}

// NewUser is an account that an admin makes. Its address counts as verified.
type NewUser struct {
	ID         domain.Optional   `json:"id,omitzero"`
	Email      string            `json:"email"`
	Name       string            `json:"name,omitempty"`
	Password   string            `json:"password,omitempty"`
	Attributes domain.Attributes `json:"attributes,omitempty"`
	RoleChoice
	usecase.Confirmed
}

// hashIfGiven authorizes before it spends time on a hash. It returns "" for no password.
func (s *Service) hashIfGiven(
	ctx context.Context, actor domain.Actor, need gate.Need, password *string,
) (string, error) {
	if err := s.gate.Decide(actor, need, nil); err != nil || password == nil {
		return "", err
	}
	return s.passwords.Hash(ctx, "password", *password)
}

// CreateUser makes an account. Any roles but the default take what changing a role takes.
func (s *Service) CreateUser(ctx context.Context, actor domain.Actor, in NewUser) (domain.User, error) {
	need := gate.Can(domain.UsersCreate)
	hash, err := s.hashIfGiven(ctx, actor, need, domain.OrNil(in.Password))
	if err != nil {
		return domain.User{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need.CanWait(), usecase.Once(func(tx *gate.WriteTx) (domain.User, error) {
		user, err := in.user(tx.ReadTx)
		if err != nil {
			return user, err
		}
		applied, err := tx.Apply(gate.Request{Basis: access.Provisioning,
			Changes:     []access.Change{access.AddUser{User: user}},
			ReauthToken: in.ReauthToken, ShowsUser: user.ID})
		applied.User.Attributes = applied.User.StoredAttributes
		if err == nil && hash != "" {
			err = tx.Private.Credentials.SetPassword(user.ID, hash)
		}
		return userrules.Present(tx.Policy, applied.User), err
	}))
}

func (in *NewUser) user(tx *gate.ReadTx) (domain.User, error) {
	id, idErr := usecase.ChooseUserID(tx, in.ID)
	email, emailErr := domain.CleanEmail("email", in.Email)
	name, nameErr := domain.CleanText("name", in.Name, domain.MaxName)
	user := domain.User{ID: id, Email: email, Name: name, EmailVerified: true, Status: domain.Active,
		Roles: tx.Policy.Platform.DefaultRoles()}
	user.Attributes = in.Attributes
	err := cmp.Or(idErr, emailErr, nameErr)
	if err == nil && in.isSet() {
		user.Roles, err = in.roles(tx.Policy)
	}
	return user, err
}

// EditUser holds the fields to change. An address that an admin sets counts as verified.
type EditUser struct {
	usecase.ByID
	Name               *string           `json:"name,omitempty"`
	Email              *string           `json:"email,omitempty"`
	EmailVerified      *bool             `json:"email_verified,omitempty"`
	Password           *string           `json:"password,omitempty"`
	ExpectedName       *string           `json:"expected_name,omitempty"`
	ExpectedEmail      *string           `json:"expected_email,omitempty"`
	Attributes         domain.Attributes `json:"attributes,omitempty"`
	ExpectedAttributes domain.Attributes `json:"expected_attributes,omitempty"`
	usecase.Confirmed
}

// EditUser changes an account. A new password ends the user's other sessions.
func (s *Service) EditUser(ctx context.Context, actor domain.Actor, in EditUser) (domain.User, error) {
	need := gate.Can(domain.UsersEdit)
	hash, err := s.hashIfGiven(ctx, actor, need, in.Password)
	if err != nil {
		return domain.User{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, func(tx *gate.WriteTx) (domain.User, error) {
		edited, err := in.store(tx, s.options, hash != "",
			func() error { return tx.Reauth(domain.ActionEditCredentials, in.ReauthToken) })
		if err == nil {
			edited.StoredAttributes, err = in.storeAttributes(tx, edited)
		}
		if err = cmp.Or(err, tx.ShowUserAttributes(&edited)); err != nil || hash == "" {
			return edited, err
		}
		if err := userrules.ReplacePassword(tx.AccountWriteTx, s.options, edited.ID, hash, actor.Credential); err != nil {
			return edited, err
		}
		return edited, throttle.Forgive(tx.AccountRecordTx, throttle.ForUser(edited))
	})
}

// store applies the rules of an edit, and stores all of it but the password. It calls confirm if that takes re-auth.
func (in *EditUser) store(
	tx *gate.WriteTx, options *usecase.Options, setsPassword bool, confirm func() error,
) (domain.User, error) {
	user, err := userrules.LoadTarget(tx.ReadTx, "id", in.ID)
	if err != nil {
		return user, err
	}
	edited, err := in.apply(user)
	if err != nil {
		return user, err
	}
	changesSignIn := setsPassword || edited.Email != user.Email
	if changesSignIn || edited.EmailVerified != user.EmailVerified {
		if err := userrules.CheckCredentialChange(tx.ReadTx, user); err != nil {
			return user, err
		}
	}
	if changesSignIn {
		if err := confirm(); err != nil {
			return user, err
		}
	}
	if edited.Email == user.Email {
		return edited, tx.Users.SetProfile(edited)
	}
	return edited, setAddress(tx, options, edited)
}

// setAddress stores a profile with a new address, and tells both the old address and the new.
func setAddress(tx *gate.WriteTx, options *usecase.Options, edited domain.User) error {
	const notice = "Your account's e-mail address was changed for you"
	if err := outbox.Notify(tx.AccountRecordTx, options, edited.ID, notice); err != nil {
		return err
	}
	if err := tx.Users.SetProfile(edited); err != nil {
		return err
	}
	return outbox.Notify(tx.AccountRecordTx, options, edited.ID, notice)
}

// storeAttributes returns all that the user then has.
func (in *EditUser) storeAttributes(tx *gate.WriteTx, user domain.User) (domain.Attributes, error) {
	if in.Attributes == nil && in.ExpectedAttributes == nil {
		return user.StoredAttributes, nil
	}
	change := access.SetAttributes{Of: domain.UserGrantee(user.ID), Attributes: in.Attributes,
		Expected: in.ExpectedAttributes}
	_, err := tx.Apply(gate.Request{Basis: access.Provisioning, Changes: []access.Change{change},
		ReauthToken: in.ReauthToken})
	return user.StoredAttributes.With(in.Attributes), err
}

func (in *EditUser) apply(user domain.User) (_ domain.User, err error) {
	if err := cmp.Or(domain.CheckExpected("name", in.ExpectedName, user.Name),
		domain.CheckExpected("email", in.ExpectedEmail, user.Email)); err != nil {
		return user, err
	}
	if in.Name != nil {
		if user.Name, err = domain.CleanText("name", *in.Name, domain.MaxName); err != nil {
			return user, err
		}
	}
	if in.Email != nil && !domain.SameEmail(*in.Email, user.Email) {
		if user.Email, err = domain.CleanEmail("email", *in.Email); err != nil {
			return user, err
		}
		user.EmailVerified = true
	}
	if in.EmailVerified != nil {
		user.EmailVerified = *in.EmailVerified
	}
	return user, nil
}
