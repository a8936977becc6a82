package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

const (
	// poll finds changes whose notification was lost, or never sent, as behind a pooler.
	poll = 250 * time.Millisecond
	// maxPatience bounds one attempt to catch up.
	maxPatience = 10 * time.Minute
)

// Join takes a lease and follows the change log until Leave. It must be called before requests are served.
func (f *Follower) Join(ctx context.Context, instance domain.Instance) error {
	f.instance, f.leased = instance, true
	// Catching up with a large import can take longer than the lease that came before it.
	for time.Duration(f.deadline.Load()) < time.Since(f.epoch)+f.options.Lease/2 {
		err := f.renew(ctx)
		if needsRebuild(err) {
			err = f.rebuild(ctx, maxPatience)
		}
		if err != nil {
			return err
		}
	}
	ctx, f.stop = context.WithCancel(context.WithoutCancel(ctx))
	f.running.Go(func() { f.follow(ctx) })
	f.running.Go(func() { f.listen(ctx) })
	f.running.Go(func() { f.watchLock(ctx) })
	f.running.Go(func() { f.watchAudit(ctx) })
	return nil
}

// Leave stops serving and gives the lease back, so that no writer waits for it to run out.
func (f *Follower) Leave(ctx context.Context) error {
	if f.stop == nil {
		return nil
	}
	f.stop()
	f.running.Wait()
	f.deadline.Store(0)
	ctx, cancel := context.WithTimeout(ctx, f.options.Lease)
	defer cancel()
	return f.store.ReleaseLease(ctx, f.instance.ID)
}

// renew counts the lease from before it was asked for, less a tenth for clocks that run at different speeds.
func (f *Follower) renew(ctx context.Context) error {
	asked, instance := time.Since(f.epoch), f.instance
	instance.Revision = f.Engine.Revision()
	if err := f.store.RenewLease(ctx, instance, f.options.Lease); err != nil {
		return err
	}
	if err := f.CatchUp(ctx, 0); err != nil {
		return err
	}
	f.deadline.Store(int64(asked + f.options.Lease*9/10))
	return nil
}

func (f *Follower) follow(ctx context.Context) {
	ticker := time.NewTicker(min(poll, f.options.Lease/8))
	defer ticker.Stop()
	// A dead connection and a long catch-up look alike, so each attempt that runs out of time gets twice as long.
	patience, failing, reported := f.options.Lease, false, int64(0)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-f.wake:
		}
		err := f.stepWithin(ctx, patience, &reported)
		switch {
		case err == nil && failing:
			f.log.Info("following the database again", "revision", reported)
		case err != nil && !failing && ctx.Err() == nil:
			f.log.Error("cannot follow the database; requests get 503 once the lease runs out", "error", domain.Detail(err))
		}
		if failing = err != nil; !failing {
			patience = f.options.Lease
		} else if errors.Is(err, context.DeadlineExceeded) {
			patience = min(2*patience, maxPatience)
		}
	}
}

// stepWithin takes one step, or rebuilds if no step can lead on. An error wraps DeadlineExceeded if patience ran out.
func (f *Follower) stepWithin(ctx context.Context, patience time.Duration, reported *int64) error {
	if !f.diverged.Load() {
		attempt, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		err := f.step(attempt, reported)
		if err == nil {
			return nil
		}
		if !needsRebuild(err) {
			return errors.Join(err, attempt.Err())
		}
	}
	if err := f.rebuild(ctx, patience); err != nil {
		return err
	}
	*reported = -1
	f.nudge()
	return nil
}

func (f *Follower) step(ctx context.Context, reported *int64) (err error) {
	if left := time.Duration(f.deadline.Load()) - time.Since(f.epoch); left < f.options.Lease*7/10 {
		err = f.renew(ctx)
	} else {
		err = f.CatchUp(ctx, 0)
	}
	if revision := f.Engine.Revision(); err == nil && revision != *reported {
		if err = f.store.ReportRevision(ctx, f.instance.ID, revision); err == nil {
			*reported = revision
		}
	}
	return err
}

func (f *Follower) listen(ctx context.Context) {
	for {
		err := f.store.Listen(ctx, f.options.Lease, f.nudge)
		if !sleep(ctx, poll) {
			return
		}
		f.log.Debug("lost the listener; polling until it is back", "error", err)
	}
}

// sleep reports whether the whole time passed.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
