package follow

import (
	"context"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
)

// Load builds the first state.
func (f *Follower) Load(ctx context.Context) error {
	err := f.load(ctx, func() {})
	if err == nil {
		f.unusable.Store(nil)
	}
	return err
}

// rebuild replaces an engine that the change log cannot lead to the head. Nothing is answered under a lease meanwhile,
// so it gives that up and no writer waits for it. It fails if the source is silent for as long as patience.
func (f *Follower) rebuild(ctx context.Context, patience time.Duration) error {
	why, wasUnusable := ErrPruned, f.unusable.Load()
	if wasUnusable != nil {
		why = *wasUnusable
		f.deadline.Store(0)
	} else {
		f.deadline.Store(min(f.deadline.Load(), int64(time.Since(f.epoch))))
	}
	if f.options.OnRebuild != nil {
		f.options.OnRebuild(why)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(patience, func() { cancel(context.DeadlineExceeded) })
	defer silence.Stop()
	err := f.source.EndLease(ctx)
	if err == nil {
		err = f.load(ctx, func() { silence.Reset(patience) })
	}
	if err != nil {
		f.noteDivergence(err)
		return errors.Join(err, context.Cause(ctx))
	} else if wasUnusable != nil {
		f.unusable.Store(nil)
	}
	return nil
}

// load builds a state on the side and swaps it in. It calls progress now and then while facts arrive.
func (f *Follower) load(ctx context.Context, progress func()) (err error) {
	from, state, loaded := f.Engine.Revision(), engine.NewState(), 0
	state.Decide = f.options.Decide
	loader := engine.Loader{State: state}
	state.Revision, err = f.source.Snapshot(ctx, func(fact domain.Fact) error {
		if loaded++; loaded%1024 == 0 {
			progress()
		}
		return loader.Load(fact)
	})
	if err == nil {
		loader.Flush()
		f.Engine.Replace(from, state)
	}
	return err
}
