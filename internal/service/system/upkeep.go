package system

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// FlushUsage stores this instance's counts of decisions and its uses of keys.
func (s *Service) FlushUsage(ctx context.Context) error { return s.usage.Flush(ctx) }

// Sweep tidies what has ended, and prunes the change log to the last keep. Any instance may do it at any time.
func (s *Service) Sweep(ctx context.Context, keep time.Duration) error {
	s.remover.MarkDue() // Another instance may have died in the middle of one.
	err := errors.Join(s.tidy(ctx), s.gate.Write(ctx, usecase.UpkeepActor, gate.System.CanWait(),
		func(tx *gate.WriteTx) error { return tx.Upkeep.MarkPruned(keep) }))
	if err != nil {
		return err
	}
	return s.gate.Record(ctx, usecase.UpkeepActor, gate.System, func(tx *gate.RecordTx) error {
		return tx.Upkeep.DeleteStale()
	})
}

// FinishRemovals goes on with the deletions, handovers and ended memberships that their requests left pending.
func (s *Service) FinishRemovals(ctx context.Context) error {
	err := s.remover.FinishDue(ctx)
	if s.gate.TakeUntidy() {
		err = errors.Join(err, s.tidy(ctx))
	}
	return err
}

// tidyPart is how long tidy goes on in each of its transactions.
const tidyPart = 150 * time.Millisecond

// tidy removes all that has ended, in parts between which other changes get through.
func (s *Service) tidy(ctx context.Context) (err error) {
	for hasMore := true; hasMore && err == nil; {
		err = s.gate.Write(ctx, usecase.UpkeepActor, gate.System.InBulk(), func(tx *gate.WriteTx) (err error) {
			for began := time.Now(); hasMore && err == nil && time.Since(began) < tidyPart; {
				hasMore, err = tidySome(tx)
			}
			return err
		})
	}
	return err
}

// tidySome reports whether it found anything to do.
func tidySome(tx *gate.WriteTx) (found bool, err error) {
	found, expireErr := tx.Upkeep.Expire()
	userIDs, usersErr := tx.Upkeep.UsersWithEndedRoles()
	grants, err := tx.Upkeep.EndedGrants()
	if err := cmp.Or(expireErr, usersErr, err); err != nil {
		return false, err
	}
	var changes []access.Change
	for _, g := range grants {
		where, _ := domain.ParseDomain(g.Domain) // Both are stored.
		of, _ := domain.ParseGrantee(g.Subject)
		changes = append(changes, access.Tidy{Domain: where, Of: of})
	}
	for _, id := range userIDs {
		changes = append(changes, access.ReturnRoles{UserID: id})
	}
	// One change may take hundreds of rows along, so each is a step.
	for i, began := 0, time.Now(); i < len(changes) && (!found || time.Since(began) < tidyPart); i++ {
		applied, err := tx.Apply(gate.Changes(changes[i]))
		if found = found || applied.Last().Changed; err != nil {
			return false, err
		}
	}
	return found, nil
}
