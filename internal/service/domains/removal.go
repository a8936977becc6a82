package domains

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	// removalPart is how long a large removal goes on in each of its transactions.
	removalPart = 100 * time.Millisecond
	// removalWait is how long a request works on one before it leaves the rest to the background.
	removalWait = 10 * time.Second
)

// Remover finishes the removals that are too large for one transaction, in parts between which other changes get
// through. They deny everything from their first transaction on.
type Remover struct {
	gate *gate.Gate
	// due says that there may be a stored removal to finish.
	due atomic.Bool
}

// NewRemover returns the one remover of an instance.
func NewRemover(g *gate.Gate) *Remover { return &Remover{gate: g} }

// MarkDue has the next call of FinishDue look for stored removals.
func (m *Remover) MarkDue() { m.due.Store(true) }

// Apply is the gate's, for a request that removes something.
func (m *Remover) Apply(
	ctx context.Context, actor domain.Actor, need gate.Need, translate gate.Translate,
) (usecase.Done, error) {
	applied, err := m.gate.Apply(ctx, actor, need, translate)
	if err != nil {
		return usecase.Done{}, err
	}
	return m.FinishSoon(ctx, applied.Pending), nil
}

// FinishSoon works on stored removals for as long as a request may, and leaves any rest to the background.
func (m *Remover) FinishSoon(ctx context.Context, pending []access.Removal) (done usecase.Done) {
	ctx, cancel := context.WithTimeout(ctx, removalWait)
	defer cancel()
	for _, removal := range pending {
		// The removal is stored, so a failure from here on only delays it.
		if done.Pending = m.finish(ctx, store.Removal{Removal: removal}) != nil; done.Pending {
			m.MarkDue()
			break
		}
	}
	return done
}

// step hands over the next of what a user owns or, once there is none, takes the next part away.
func step(tx *gate.WriteTx, r access.Removal) (isDone bool, err error) {
	for _, kind := range access.OwnedKinds(tx.Policy) {
		to, _ := r.Of(kind)
		if to == "" {
			continue
		}
		owned, err := tx.NoRLS.OwnedDomains(kind, r.ID, access.MaxHandover)
		var changes []access.Change
		for _, d := range owned {
			changes = append(changes, access.HandOver{Domain: domain.Domain{Kind: kind, ID: d.ID}, From: r.ID, To: to})
		}
		if err == nil && len(changes) > 0 {
			_, err = tx.Apply(gate.Changes(changes...).By(access.Staff))
		}
		if err != nil || len(changes) > 0 {
			return false, err
		}
	}
	return tx.NoRLS.Removals.Step(r, tx.Policy)
}

// finish works on a stored removal until it is done. Any number of instances may do so at once.
func (m *Remover) finish(ctx context.Context, r store.Removal) error {
	for isDone := false; !isDone; {
		err := m.gate.Write(ctx, usecase.UpkeepActor, gate.System.InBulk(), func(tx *gate.WriteTx) error {
			stored, err := tx.NoRLS.Removals.Resume(r.Removal)
			if isDone = domain.HasCode(err, domain.CodeNotFound); isDone {
				return nil
			}
			r.DueAt = stored.DueAt
			for began := time.Now(); err == nil && !isDone && time.Since(began) < removalPart; {
				isDone, err = step(tx, stored.Removal)
			}
			return err
		})
		if err != nil && !domain.HasCode(err, domain.CodeUnavailable) {
			return errors.Join(err, m.gate.Record(ctx, usecase.UpkeepActor, gate.System, func(tx *gate.RecordTx) error {
				return tx.Upkeep.DelayRemoval(r, domain.Detail(err))
			}))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// FinishDue goes on with the removals that their requests left pending, here or on an instance that has died.
func (m *Remover) FinishDue(ctx context.Context) error {
	if !m.due.Swap(false) {
		return nil
	}
	due, err := gate.Result(ctx, m.gate.Read, usecase.UpkeepActor, gate.System,
		func(tx *gate.ReadTx) ([]store.Removal, error) {
			return tx.Upkeep.DueRemovals()
		})
	for _, r := range due {
		err = errors.Join(err, m.finish(ctx, r))
	}
	if err != nil {
		m.due.Store(true)
	}
	return err
}
