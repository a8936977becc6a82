package accounts

import (
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// NewAdmin is the admin whom the command line makes or restores.
type NewAdmin struct {
	ID       domain.Optional
	Email    string
	Name     string
	Password string
}

// CreateAdmin makes an admin. If the address has an account, it makes that an active admin with this
// password and no authenticator, and signs it out, which is the way back in after a lock-out.
func (s *Service) CreateAdmin(ctx context.Context, actor domain.Actor, in NewAdmin) (domain.User, error) {
	if err := s.gate.Decide(actor, gate.System, nil); err != nil {
		return domain.User{}, err
	}
	email, err := domain.CleanEmail("email", in.Email)
	if err != nil {
		return domain.User{}, err
	}
	name, err := domain.CleanText("name", in.Name, domain.MaxName)
	if err != nil {
		return domain.User{}, err
	}
	hash, err := s.passwords.Hash(ctx, "password", in.Password)
	if err != nil {
		return domain.User{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, gate.System, func(tx *gate.WriteTx) (domain.User, error) {
		user, err := tx.NoRLS.UserByEmail(in.Email)
		switch {
		case domain.HasCode(err, domain.CodeNotFound):
			user = domain.User{
				Email: email, Name: name, EmailVerified: true, Status: domain.Active, Roles: []string{tx.Policy.Platform.AdminRole},
			}
			if user.ID, err = usecase.ChooseUserID(tx.ReadTx, in.ID); err == nil {
				_, err = tx.Apply(gate.Changes(access.AddUser{User: user}))
			}
		case err == nil && in.ID.Set && in.ID.Value != user.ID:
			err = domain.Conflict("email_taken", "That address belongs to the user %s. Leave out the id to restore them.",
				user.ID)
		case err == nil:
			err = restoreAdmin(tx, user)
		}
		if err != nil {
			return user, err
		}
		if err := tx.Private.Credentials.SetPassword(user.ID, hash); err != nil {
			return user, err
		}
		if err := tx.Private.Credentials.DeleteSetupLinks(); err != nil {
			return user, err
		}
		if err := throttle.Forgive(tx.AccountRecordTx,
			append(throttle.ForUser(user), throttle.ForCode(user.ID))); err != nil {
			return user, err
		}
		return userrules.Load(tx.ReadTx, user.ID)
	})
}

func restoreAdmin(tx *gate.WriteTx, user domain.User) error {
	platform := &tx.Policy.Platform
	roles := append([]string{platform.AdminRole}, user.LastingRoles()...)
	if platform.CheckRoles("roles", roles) != nil {
		roles = roles[:1]
	}
	user.EmailVerified = true
	if _, err := tx.Apply(gate.Changes(access.SetStatus{UserID: user.ID, Status: domain.Active},
		access.SetRoles{UserID: user.ID, Roles: roles, End: domain.Stated[time.Time](nil)})); err != nil {
		return err
	}
	if err := tx.Users.SetProfile(user); err != nil {
		return err
	}
	if err := tx.Private.Authenticators.Delete(user.ID); err != nil {
		return err
	}
	return userrules.SignOutEverywhere(tx, user)
}
