package accounts

import (
	"cmp"
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/throttle"
)

const setupLinkTTL = 24 * time.Hour

var (
	errSignUpClosed = domain.Denied("sign_up_closed", "Sign-up is closed. Ask an admin for an account")
	errSetupLink    = domain.Denied("setup_link_invalid",
		"This set-up link is used or expired. Restart the server for a new one, or run \"rolecall admin create\"")
)

// NewAccount is a new built-in account.
type NewAccount struct {
	Email    string `json:"email"`
	Password string `json:"password"`
	Name     string `json:"name,omitempty"`
}

// SignUp is an account that someone makes for themselves.
type SignUp struct {
	NewAccount
	InvitationToken string `json:"invitation_token,omitempty" doc:"From an invitation's link, also if sign-up is closed."`
}

// SignUp creates a user with the default role and signs them in. Only a mailed invitation verifies their address.
func (s *Service) SignUp(ctx context.Context, actor domain.Actor, in SignUp) (SignedIn, error) {
	return s.createAccount(ctx, actor, in.NewAccount,
		func(tx *gate.AccountReadTx, user *domain.User) (*invitationLink, error) {
			user.Roles = tx.Policy.Platform.DefaultRoles()
			if in.InvitationToken != "" {
				return admitInvitee(tx, domain.DigestOf(in.InvitationToken), user)
			} else if tx.Policy.SignUpClosed {
				return nil, errSignUpClosed
			}
			return nil, nil //nolint:nilnil // No link is needed.
		})
}

// admission lets a new user in, or refuses them. It sets their roles, and returns the invitation's link that it went
// by.
type admission func(*gate.AccountReadTx, *domain.User) (*invitationLink, error)

// createAccount makes an account if admit lets it. Admit runs once before the password is hashed and again under the
// lock.
func (s *Service) createAccount(
	ctx context.Context, actor domain.Actor, in NewAccount, admit admission,
) (SignedIn, error) {
	email, emailErr := domain.CleanEmail("email", in.Email)
	name, nameErr := domain.CleanText("name", in.Name, domain.MaxName)
	user := domain.User{ID: domain.NewID(), Email: email, Name: name, Status: domain.Active}
	if err := s.gate.ReadSignedOut(ctx, actor, gate.Anyone, func(tx *gate.AccountReadTx) error {
		_, err := admit(tx, &user)
		return err
	}); err != nil {
		return SignedIn{}, err
	}
	if err := cmp.Or(emailErr, nameErr, domain.CheckPassword("password", in.Password)); err != nil {
		return SignedIn{}, err
	}
	if err := s.attempt(ctx, actor, throttle.ForSignUp(actor)); err != nil {
		return SignedIn{}, err
	}
	hash, err := s.passwords.Hash(ctx, "password", in.Password)
	if err != nil {
		return SignedIn{}, err
	}
	session, err := gate.Result(ctx, s.gate.WriteSignedOut, actor, gate.Anyone.CanWait(),
		func(tx *gate.AccountWriteTx) (SignedIn, error) {
			link, err := admit(tx.AccountReadTx, &user)
			if err != nil {
				return SignedIn{}, err
			}
			if err := stampAs(tx, user.ID); err != nil {
				return SignedIn{}, err
			}
			if err := register(tx, user, link); err != nil {
				return SignedIn{}, err
			}
			if err := tx.Private.Credentials.SetPassword(user.ID, hash); err != nil {
				return SignedIn{}, err
			}
			if tx.Policy.Platform.IsAdmin(user.AllRoles()) {
				err = tx.Private.Credentials.DeleteSetupLinks()
			} else if s.options.SendsMail() && !user.EmailVerified {
				err = outbox.Queue(tx.AccountRecordTx, outbox.VerificationMail, email, user.ID, outbox.Details{})
			}
			if err != nil {
				return SignedIn{}, err
			}
			return s.startSession(tx, proven{userID: user.ID})
		})
	return session, s.refundIfUnavailable(ctx, []throttle.Limit{throttle.ForSignUp(actor)}, err)
}

// NewSetupLink returns a one-time link that creates the first admin, or "" if there is an admin.
func (s *Service) NewSetupLink(ctx context.Context, actor domain.Actor) (string, error) {
	return gate.Result(ctx, s.gate.Record, actor, gate.System, func(tx *gate.RecordTx) (string, error) {
		if exists, err := tx.NoRLS.HasActiveHolder(tx.Policy.Platform.AdminRole, ""); err != nil || exists {
			return "", err
		}
		token, digest := identity.NewToken(identity.LinkToken)
		return s.options.PublicURL + "/setup?token=" + token, tx.Private.Credentials.CreateSetupLink(digest, setupLinkTTL)
	})
}

// Setup is the first admin's account, with the token of the set-up link.
type Setup struct {
	NewAccount
	Token string `json:"token"`
}

// CheckSetupLink refuses a set-up token that would not work.
func (s *Service) CheckSetupLink(ctx context.Context, actor domain.Actor, token string) error {
	return s.gate.ReadSignedOut(ctx, actor, gate.Anyone, func(tx *gate.AccountReadTx) error {
		return checkSetupLink(tx, token)
	})
}

func checkSetupLink(tx *gate.AccountReadTx, token string) error {
	live, err := tx.Private.Credentials.HasSetupLink(domain.DigestOf(token))
	if err != nil {
		return err
	}
	hasAdmin, err := tx.NoRLS.HasActiveHolder(tx.Policy.Platform.AdminRole, "")
	if err != nil {
		return err
	}
	if !live || hasAdmin {
		return errSetupLink
	}
	return nil
}

// Setup creates the first admin and signs them in.
func (s *Service) Setup(ctx context.Context, actor domain.Actor, in Setup) (SignedIn, error) {
	return s.createAccount(ctx, actor, in.NewAccount,
		func(tx *gate.AccountReadTx, user *domain.User) (*invitationLink, error) {
			user.Roles, user.EmailVerified = []string{tx.Policy.Platform.AdminRole}, true
			return nil, checkSetupLink(tx, in.Token)
		})
}
