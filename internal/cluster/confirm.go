package cluster

import (
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

var errUnconfirmed = domain.Errorf(domain.CodeUnavailable, "unconfirmed",
	"The change was saved, but the database went away before every instance confirmed it.")

// Confirm returns once no instance, this one included, can answer from before a committed revision.
func (f *Follower) Confirm(ctx context.Context, revision int64) error {
	own, cancel := context.WithTimeout(ctx, f.options.Lease)
	defer cancel()
	if err := f.CatchUp(own, revision); err != nil {
		f.require(revision)
	}
	if f.options.SkipWait {
		return nil
	}
	if err := f.awaitOthers(ctx, revision); err != nil {
		return errUnconfirmed.Because(err)
	}
	return nil
}

// require keeps this instance from answering until it has a revision.
func (f *Follower) require(revision int64) {
	for old := f.required.Load(); old < revision && !f.required.CompareAndSwap(old, revision); {
		old = f.required.Load()
	}
	f.nudge()
}

// awaitOthers waits no longer than the leases that it first sees: whoever renews later catches up first.
func (f *Follower) awaitOthers(ctx context.Context, revision int64) error {
	first, cancel := context.WithTimeout(ctx, f.options.Lease)
	defer cancel()
	lag, err := f.store.LongestLag(first, f.instance.ID, revision)
	if err != nil || lag == 0 {
		return err
	}
	leases, cancel := context.WithTimeout(ctx, lag)
	defer cancel()
	for pause := 500 * time.Microsecond; sleep(leases, pause); pause = min(pause*3/2, 50*time.Millisecond) {
		// On an error, waiting the leases out is as good as an answer.
		if lag, err := f.store.LongestLag(leases, f.instance.ID, revision); err == nil && lag == 0 {
			return nil
		}
	}
	return ctx.Err()
}
