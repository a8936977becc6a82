package system

import (
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// FlushUsage stores this instance's counts of decisions and its uses of keys.
func (s *Service) FlushUsage(ctx context.Context) error { return s.usage.Flush(ctx) }

// Sweep ends what has expired, and prunes the change log to the last keep. Any instance may do it at any time.
func (s *Service) Sweep(ctx context.Context, keep time.Duration) error {
	s.remover.MarkDue() // Another instance may have died in the middle of one.
	err := s.gate.Write(ctx, usecase.UpkeepActor, gate.System.CanWait(), func(tx *gate.WriteTx) error {
		if err := tx.Upkeep.Expire(); err != nil {
			return err
		}
		ended, err := tx.Upkeep.UsersWithEndedRoles()
		for i := 0; i < len(ended) && err == nil; i++ {
			_, err = tx.Apply(gate.Changes(access.ReturnRoles{UserID: ended[i]}))
		}
		if err != nil {
			return err
		}
		return tx.Upkeep.MarkPruned(keep)
	})
	if err != nil {
		return err
	}
	return s.gate.Record(ctx, usecase.UpkeepActor, gate.System, func(tx *gate.RecordTx) error {
		return tx.Upkeep.DeleteStale()
	})
}

// FinishRemovals goes on with the deletions and handovers that their requests left pending.
func (s *Service) FinishRemovals(ctx context.Context) error { return s.remover.FinishDue(ctx) }
