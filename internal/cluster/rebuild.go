package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/metrics"
)

var errMidRestore = errors.New("some tables lack their triggers, as during a restore; " +
	"if none runs, see rolecall doctor")

// rebuild replaces an engine that the change log cannot lead to the head. The instance does not serve under a lease
// meanwhile, so it gives that up and no writer waits for it. It fails if the database is silent for as long as
// patience.
func (f *Follower) rebuild(ctx context.Context, patience time.Duration) error {
	cause, why := metrics.RebuildPruned, errPruned
	if f.diverged.Load() {
		cause, why = metrics.RebuildOtherHistory, engine.ErrOtherHistory
		f.deadline.Store(0)
	} else {
		f.deadline.Store(min(f.deadline.Load(), int64(time.Since(f.epoch))))
	}
	if !f.rebuilding && !f.migrated.Load() {
		f.rebuilding = true
		f.metrics.Rebuilds.WithLabelValues(cause).Inc()
		f.log.Warn(why.Error()+"; rebuilding", "cause", cause, "revision", f.Engine.Revision())
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(patience, func() { cancel(context.DeadlineExceeded) })
	defer silence.Stop()
	if err := f.reload(ctx, func() { silence.Reset(patience) }); err != nil {
		f.noteDivergence(err)
		return errors.Join(err, context.Cause(ctx))
	}
	f.rebuilding = false
	if cause == metrics.RebuildOtherHistory {
		f.migrated.Store(false)
		f.diverged.Store(false)
	}
	f.log.Info("rebuilt", "revision", f.Engine.Revision())
	return nil
}

func (f *Follower) reload(ctx context.Context, progress func()) error {
	whole, err := f.store.IsWhole(ctx)
	if err != nil {
		return err
	}
	if !whole {
		return errMidRestore
	}
	if err := f.store.EndLease(ctx, f.instance.ID); err != nil {
		return err
	}
	return f.load(ctx, progress)
}

// load builds a state on the side and swaps it in. It calls progress now and then while facts arrive.
func (f *Follower) load(ctx context.Context, progress func()) (err error) {
	from, state, loaded := f.Engine.Revision(), engine.NewState(), 0
	state.Revision, err = f.store.Snapshot(ctx, func(fact domain.Fact) error {
		if loaded++; loaded%1024 == 0 {
			progress()
		}
		return state.Load(fact)
	})
	if err == nil {
		f.Engine.Replace(from, state)
	}
	return err
}
