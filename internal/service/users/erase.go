package users

import (
	"context"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

const (
	// erasureWait is how long a request works on an erasure before it leaves the rest to the background.
	erasureWait = 10 * time.Second
	// erasureCheck is how often an instance looks for erasures that another has left.
	erasureCheck = time.Minute
)

// Erase names the person to erase.
type Erase struct {
	usecase.ByID
	usecase.Confirmed
}

// Erased is how far an erasure has come.
type Erased struct {
	Entries int  `json:"entries" doc:"The audit entries that this request has erased them from."`
	Pending bool `json:"pending" doc:"The user is denied everything, and the rest goes on in the background."`
}

// Erase deletes a user, unless that is done already, and then takes their names, addresses, IP addresses and user
// agents out of every table. Their id stays.
func (s *Service) Erase(ctx context.Context, actor domain.Actor, in Erase) (done Erased, err error) {
	applied, err := gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.UsersDelete),
		func(tx *gate.WriteTx) (applied gate.Applied, err error) {
			switch isDeleted, err := isDeleted(tx.ReadTx, in.ID); {
			case err != nil:
				return applied, err
			case isDeleted:
				if err := tx.Reauth(domain.ActionDeleteUser, in.ReauthToken); err != nil {
					return applied, err
				}
			default:
				if applied, err = tx.Apply(gate.Request{ReauthToken: in.ReauthToken,
					Changes: []access.Change{access.RemoveUser{UserID: in.ID, Deletes: true}}}); err != nil {
					return applied, err
				}
			}
			if err := userrules.Audit(tx, "user.erased", domain.User{ID: in.ID}); err != nil {
				return applied, err
			}
			return applied, tx.Private.Erasures.Begin(in.ID)
		})
	if err != nil {
		return done, err
	}
	if actor.Via != domain.ViaSystem { // A command has no background.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, erasureWait)
		defer cancel()
	}
	s.remover.FinishSoon(ctx, applied.Pending)
	// The erasure is stored, so a failure from here on only delays it.
	work := erasure{gate: s.gate, userID: in.ID}
	err = work.finish(ctx)
	if done = (Erased{Entries: work.entries, Pending: err != nil}); done.Pending {
		s.erasuresDue.Store(0)
	}
	if actor.Via == domain.ViaSystem && !errors.Is(err, errNotYet) {
		return done, err
	}
	return done, nil
}

// isDeleted answers NOT_FOUND for an id that was never a user's.
func isDeleted(tx *gate.ReadTx, userID string) (bool, error) {
	_, notFound := tx.NoRLS.User(userID)
	if !domain.HasCode(notFound, domain.CodeNotFound) {
		return false, notFound
	}
	wasDeleted, err := tx.Private.Erasures.WasDeleted(userID)
	if err == nil && !wasDeleted {
		err = notFound
	}
	return wasDeleted, err
}

// IsDeleted reports whether the user whom Erase would be about is deleted already.
func (s *Service) IsDeleted(ctx context.Context, actor domain.Actor, in usecase.ByID) (bool, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersDelete),
		func(tx *gate.ReadTx) (bool, error) { return isDeleted(tx, in.ID) })
}

// FinishErasures goes on with those that their requests left pending, here or on an instance that has died.
func (s *Service) FinishErasures(ctx context.Context) error {
	if time.Now().Unix() < s.erasuresDue.Load() {
		return nil
	}
	s.erasuresDue.Store(time.Now().Add(erasureCheck).Unix())
	unfinished, err := gate.Result(ctx, s.gate.Read, usecase.UpkeepActor, gate.System,
		func(tx *gate.ReadTx) ([]string, error) { return tx.Private.Erasures.Unfinished() })
	for _, userID := range unfinished {
		if failure := (&erasure{gate: s.gate, userID: userID}).finish(ctx); errors.Is(failure, errNotYet) {
			s.erasuresDue.Store(0)
		} else {
			err = errors.Join(err, failure)
		}
	}
	return err
}
