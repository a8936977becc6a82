package accounts

import (
	"cmp"
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity/totp"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// enrolmentTTL is how long someone has to scan the QR code and type the first code.
const enrolmentTTL = 15 * time.Minute

var (
	errBadCode = &domain.Error{
		Code: domain.CodeAuthentication, Reason: "invalid_code", Field: "code",
		Message: "That code is wrong or already used.",
	}
	errNoAuthenticator = domain.Conflict("mfa_not_enrolled", "This account has no authenticator.")
	errNoEnrolment     = domain.Conflict("enrolment_expired", "This set-up has expired. Start again.")
	errSecretKey       = domain.Errorf(domain.CodeUnavailable, "secret_key_mismatch",
		"This server does not have the key that encrypted this secret. Every instance needs the same --secret-key. "+
			"A recovery code works without it.")
	errNoSecretKey = domain.Errorf(domain.CodeUnavailable, "secret_key_missing",
		"This server has no key to encrypt secrets with. Give it --secret-key, or a --data-dir that it can write to.")
)

func totpPurpose(userID string) string { return "totp:" + userID }

// openTOTP returns a user's secret, and the id of the key that opened it.
func (s *Service) openTOTP(userID string, sealed []byte) (secret, keyID string, err error) {
	v, err := s.options.Secrets.ForOpening()
	if err != nil {
		return "", "", errSecretKey.Because(err)
	}
	opened, err := v.Open(totpPurpose(userID), sealed)
	if err != nil {
		return "", "", errSecretKey.Because(err)
	}
	return string(opened), v.ID(), nil
}

// accountWrite runs work in a write that its caller has chosen the need for.
type accountWrite func(work func(*gate.AccountWriteTx) error) error

// withOwnCode is withCode for a caller who is signed in.
func (s *Service) withOwnCode(
	ctx context.Context, actor domain.Actor, code string, work func(*gate.AccountWriteTx) error,
) error {
	write := func(work func(*gate.AccountWriteTx) error) error {
		need := gate.Self.EvenInMaintenance().CanWait()
		return s.gate.Write(ctx, actor, need, func(tx *gate.WriteTx) error { return work(tx.AccountWriteTx) })
	}
	return s.withCode(ctx, actor, actor.UserID, code, write, work)
}

// withCode counts an attempt, and runs work in the transaction that uses up a user's code. If work fails, the code is
// still good.
func (s *Service) withCode(ctx context.Context, actor domain.Actor, userID, code string, write accountWrite,
	work func(*gate.AccountWriteTx) error) error {
	if code == "" {
		return domain.Invalid("code", "is required")
	}
	throttles := []throttle.Limit{throttle.ForCode(userID)}
	if err := s.attempt(ctx, actor, throttles...); err != nil {
		return err
	}
	err := write(func(tx *gate.AccountWriteTx) error {
		if err := stampAs(tx, userID); err != nil {
			return err
		}
		right, err := s.spendCode(tx, userID, code)
		if err != nil {
			return err
		}
		if !right {
			return errBadCode
		}
		if err := throttle.Forgive(tx.AccountRecordTx, throttles); err != nil {
			return err
		}
		return work(tx)
	})
	return s.refundIfUnavailable(ctx, throttles, err)
}

func (s *Service) spendCode(tx *gate.AccountWriteTx, userID, code string) (bool, error) {
	factor, err := tx.Private.Authenticators.Get(userID)
	switch {
	case err != nil:
		return false, err
	case !factor.Active():
		return false, errNoAuthenticator
	case totp.IsRecoveryCode(code):
		return tx.Private.Authenticators.SpendRecoveryCode(userID, totp.HashRecoveryCode(userID, code))
	}
	secret, _, err := s.openTOTP(userID, factor.Secret)
	if err != nil {
		return false, err
	}
	if step, right := totp.Verify(secret, code, time.Now(), factor.LastStep); right {
		return tx.Private.Authenticators.SpendStep(userID, step)
	}
	return false, nil
}

// Code is a code from an authenticator app, or a recovery code.
type Code struct {
	Code string `json:"code"`
}

// PassMFA replaces the caller's session by one that has passed MFA, so a copy of the old token gains nothing.
func (s *Service) PassMFA(ctx context.Context, actor domain.Actor, in Code) (session SignedIn, err error) {
	if err := s.gate.Decide(actor, gate.Self, nil); err != nil {
		return session, err
	}
	err = s.withOwnCode(ctx, actor, in.Code, func(tx *gate.AccountWriteTx) error {
		if err = tx.Private.Sessions.Delete(actor.Credential); err == nil {
			session, err = s.startSession(tx, proven{userID: actor.UserID, mfa: true})
		}
		return err
	})
	return session, err
}

// Enrolment is what an authenticator app needs.
type Enrolment = totp.Enrolment

// BeginEnrolment makes a secret for the caller's app. Any authenticator that they have stays until ConfirmEnrolment.
func (s *Service) BeginEnrolment(ctx context.Context, actor domain.Actor, proof Proof) (Enrolment, error) {
	if err := s.prove(ctx, actor, ownCredentials, proof); err != nil {
		return Enrolment{}, err
	}
	v, err := s.encryptionKey(ctx)
	if err != nil {
		return Enrolment{}, err
	}
	ticket := store.Ticket{Purpose: store.ForEnrolment, UserID: actor.UserID, Payload: v.Seal(totpPurpose(actor.UserID),
		[]byte(totp.NewSecret()))}
	err = s.gate.Record(ctx, actor, gate.Self, func(tx *gate.RecordTx) error {
		_, err := tx.Private.Tickets.Put(sessionTicketDigest(actor, ticket.Purpose), ticket, enrolmentTTL)
		return err
	})
	if err != nil {
		return Enrolment{}, err
	}
	return s.PendingEnrolment(ctx, actor)
}

// PendingEnrolment returns what BeginEnrolment gave this session.
func (s *Service) PendingEnrolment(ctx context.Context, actor domain.Actor) (Enrolment, error) {
	var user domain.User
	ticket, err := gate.Result(ctx, s.gate.Read, actor, gate.Self, func(tx *gate.ReadTx) (_ store.Ticket, err error) {
		if user, err = tx.Users.Get(actor.UserID); err != nil {
			return store.Ticket{}, err
		}
		return tx.Private.Tickets.Get(sessionTicketDigest(actor, store.ForEnrolment), store.ForEnrolment)
	})
	if err != nil {
		return Enrolment{}, usecase.IfNotFound(err, errNoEnrolment)
	}
	secret, _, err := s.openTOTP(user.ID, ticket.Payload)
	if err != nil {
		return Enrolment{}, err
	}
	p := s.gate.Policy()
	return totp.Enrol(secret, cmp.Or(p.Brand.Name, "Rolecall "+p.Name), user.Label())
}

// RecoveryCodes each stand in for the authenticator once. They are shown this one time.
type RecoveryCodes struct {
	RecoveryCodes []string `json:"recovery_codes"`
}

func newRecoveryCodes(userID string) (RecoveryCodes, [][]byte) {
	codes := totp.NewRecoveryCodes()
	hashes := make([][]byte, len(codes))
	for i, code := range codes {
		hashes[i] = totp.HashRecoveryCode(userID, code)
	}
	return RecoveryCodes{codes}, hashes
}

// Enrolled is a session that has passed MFA, which replaces all of the user's others.
type Enrolled struct {
	SignedIn
	RecoveryCodes
}

// ConfirmEnrolment turns the authenticator on, once a code shows that the app has its secret. It works in
// maintenance mode, which an admin whose role awaits MFA could otherwise never end.
func (s *Service) ConfirmEnrolment(ctx context.Context, actor domain.Actor, in Code) (Enrolled, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Self.EvenInMaintenance(),
		func(tx *gate.WriteTx) (done Enrolled, err error) {
			ticket, err := tx.Private.Tickets.Take(sessionTicketDigest(actor, store.ForEnrolment), store.ForEnrolment)
			if err != nil {
				return done, usecase.IfNotFound(err, errNoEnrolment)
			}
			secret, keyID, err := s.openTOTP(actor.UserID, ticket.Payload)
			if err != nil {
				return done, err
			}
			step, right := totp.Verify(secret, in.Code, time.Now(), 0)
			if !right {
				return done, domain.Invalid("code", "is wrong. Type the six digits that the app shows now").
					WithReason("invalid_code")
			}
			codes, hashes := newRecoveryCodes(actor.UserID)
			if err := tx.Private.Authenticators.Set(actor.UserID, store.Authenticator{
				Secret: ticket.Payload, KeyID: keyID, LastStep: step,
			}, hashes); err != nil {
				return done, err
			}
			if err := tx.Private.Sessions.DeleteAll(actor.UserID, domain.Digest{}); err != nil {
				return done, err
			}
			if err := tx.Private.Tickets.DeleteAll(actor.UserID); err != nil {
				return done, err
			}
			if err := outbox.Notify(tx.AccountRecordTx, s.options, actor.UserID,
				"An authenticator was set up for your account"); err != nil {
				return done, err
			}
			session, err := s.startSession(tx.AccountWriteTx, proven{userID: actor.UserID, mfa: true})
			return Enrolled{session, codes}, err
		})
}

// changeAuthenticator runs work for a caller who has an authenticator and has proved who they are.
func (s *Service) changeAuthenticator(
	ctx context.Context, actor domain.Actor, proof Proof, work func(*gate.WriteTx) error,
) error {
	if err := s.prove(ctx, actor, ownCredentials, proof); err != nil {
		return err
	}
	return s.gate.Write(ctx, actor, gate.Self, func(tx *gate.WriteTx) error {
		factor, err := tx.Private.Authenticators.Get(actor.UserID)
		if err != nil {
			return err
		}
		if !factor.Active() {
			return errNoAuthenticator
		}
		return work(tx)
	})
}

// RenewRecoveryCodes replaces the caller's recovery codes.
func (s *Service) RenewRecoveryCodes(ctx context.Context, actor domain.Actor, proof Proof) (RecoveryCodes, error) {
	codes, hashes := newRecoveryCodes(actor.UserID)
	return codes, s.changeAuthenticator(ctx, actor, proof, func(tx *gate.WriteTx) error {
		if err := tx.Private.Authenticators.SetRecoveryCodes(actor.UserID, hashes); err != nil {
			return err
		}
		return outbox.Notify(tx.AccountRecordTx, s.options, actor.UserID, "Your recovery codes were replaced")
	})
}

// RemoveAuthenticator turns the caller's second factor off. Their sessions no longer count as having passed it.
func (s *Service) RemoveAuthenticator(ctx context.Context, actor domain.Actor, proof Proof) (usecase.Done, error) {
	return usecase.Done{}, s.changeAuthenticator(ctx, actor, proof, func(tx *gate.WriteTx) error {
		if err := tx.Private.Authenticators.Delete(actor.UserID); err != nil {
			return err
		}
		if err := tx.Private.Sessions.ForgetMFA(actor.UserID); err != nil {
			return err
		}
		return outbox.Notify(tx.AccountRecordTx, s.options, actor.UserID, "Your authenticator was removed")
	})
}
