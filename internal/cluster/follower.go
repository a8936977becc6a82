// Package cluster keeps an engine in step with the database, and keeps the promise between instances:
// once a change has returned, every instance answers by it or does not answer.
//
// An instance renews its lease, then catches up, and only then serves under that lease. A writer commits,
// then waits for every lease that it can see. So either the writer sees a lease, or its holder sees the change.
package cluster

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/metrics"
	"github.com/rolecall/rolecall/internal/store"
)

// Options tune a Follower.
type Options struct {
	Lease time.Duration
	// ServeStale is how long after its lease an instance still answers checks, from the last state that it knew.
	ServeStale time.Duration
	// SkipWait has writes return without waiting for other instances. It breaks the promise, and exists
	// so that a test can show that its checker notices.
	SkipWait bool
}

// Follower owns one process's engine.
type Follower struct {
	Engine *engine.Engine

	store   *store.Store
	options Options
	metrics *metrics.Metrics
	log     *slog.Logger
	// catching is a lock that a waiter can give up on.
	catching chan struct{}
	wake     chan struct{}
	audit    auditWatch
	// required is a revision that this process committed but failed to read back.
	required atomic.Int64
	// diverged says that the database is on another history or schema, so that the engine must not be answered from.
	diverged atomic.Bool
	// migrated says that it is the schema.
	migrated atomic.Bool

	// The rest belongs to a process that serves. A command takes no lease: it answers once, from a fresh load.
	instance domain.Instance
	leased   bool
	// rebuilding lasts from the first attempt at a rebuild to the one that succeeds.
	rebuilding bool
	epoch      time.Time
	deadline   atomic.Int64 // since epoch
	stop       context.CancelFunc
	running    sync.WaitGroup
}

// Load builds the engine from the database.
func Load(
	ctx context.Context, db *store.Store, options Options, m *metrics.Metrics, log *slog.Logger,
) (*Follower, error) {
	f := &Follower{Engine: engine.New(), store: db, options: options, metrics: m, log: log, epoch: time.Now(),
		catching: make(chan struct{}, 1), wake: make(chan struct{}, 1), audit: auditWatch{wake: make(chan struct{}, 1)}}
	return f, f.load(ctx, func() {})
}

// Lease is how long an instance may serve without hearing from the database.
func (f *Follower) Lease() time.Duration { return f.options.Lease }

// InstanceID names this process among those that hold a lease. It is empty for a command.
func (f *Follower) InstanceID() string { return f.instance.ID }

// Freshness is how far a state can be trusted.
type Freshness uint8

// The degrees of freshness.
const (
	// Unusable is a state that nothing may be answered from.
	Unusable Freshness = iota
	// Stale is the last known state of an instance that has lost its lease, within Options.ServeStale.
	Stale
	// Current is a state that has every change which has returned.
	Current
)

// Freshness judges a state. Call it while reading the state, so that no pause can come between the two.
func (f *Follower) Freshness(state *engine.State) Freshness {
	if f.diverged.Load() || state.Revision < f.required.Load() {
		return Unusable
	}
	switch now, deadline := time.Since(f.epoch), time.Duration(f.deadline.Load()); {
	case !f.leased || now < deadline:
		return Current
	case deadline != 0 && now-deadline < f.options.ServeStale:
		return Stale
	}
	return Unusable
}

// errPruned says that the change log does not reach back to the engine's revision.
var errPruned = errors.New("the change log does not reach back to this instance's revision")

func needsRebuild(err error) bool {
	return errors.Is(err, errPruned) || errors.Is(err, engine.ErrOtherHistory) || errors.Is(err, store.ErrOtherSchema)
}

// Lock takes the write lock in a transaction, and brings the engine to the head, which then cannot move.
func (f *Follower) Lock(tx *store.Tx, canWait bool) error {
	changes, err := tx.LockAndRead(f.options.Lease, canWait, f.Engine.Revision())
	if err != nil {
		return err
	}
	if err = f.apply(changes); needsRebuild(err) {
		// A rebuild is too slow to do under the lock.
		return domain.ErrNotReady.Because(err)
	}
	return err
}

// Adopt applies changes that this process has committed, which spares Confirm reading them back.
func (f *Follower) Adopt(changes store.Changes) {
	if err := f.apply(changes); err != nil {
		f.require(changes.Revision)
	}
}

// CatchUp applies all that was committed before the call. If enough is positive, having that revision will do.
func (f *Follower) CatchUp(ctx context.Context, enough int64) error {
	if enough > 0 && f.Engine.Revision() >= enough {
		return nil
	}
	select {
	case f.catching <- struct{}{}:
		defer func() { <-f.catching }()
	case <-ctx.Done():
		return ctx.Err()
	}
	revision, required := f.Engine.Revision(), f.required.Load()
	if enough > 0 && revision >= enough {
		return nil
	}
	changes, err := f.store.ChangesSince(ctx, revision)
	if err != nil {
		return err
	}
	if err := f.apply(changes); err != nil {
		return err
	}
	// The engine now has that revision, unless a failover lost it, and then it never will.
	f.required.CompareAndSwap(required, 0)
	return nil
}

func (f *Follower) apply(changes store.Changes) (err error) {
	switch {
	case changes.Migrated:
		err = store.ErrOtherSchema
	case changes.Rewound:
		err = engine.ErrOtherHistory
	case changes.Pruned:
		err = errPruned
	default:
		err = f.Engine.Advance(changes.Revision, changes.Facts)
	}
	f.noteDivergence(err)
	return err
}

// noteDivergence stops all answers at once, stale ones too, if an error says that the engine may be wrong.
func (f *Follower) noteDivergence(err error) {
	if errors.Is(err, store.ErrOtherSchema) {
		f.migrated.Store(true)
	} else if !errors.Is(err, engine.ErrOtherHistory) {
		return
	}
	f.diverged.Store(true)
}

func (f *Follower) nudge() {
	signal(f.wake)
	signal(f.audit.wake)
}

func signal(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
