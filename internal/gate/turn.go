package gate

import (
	"context"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/store"
)

// A user's changes and previews take turns, so that nobody gains by sending many at once. Those of a user who is busy,
// and large ones, also pass through a slow lane that all such users share. So however much they send, one revocation
// and one other change of theirs stand between anyone else and the lock, and those give way.

const (
	// After some work, a slow lane rests restFactor times as long, up to maxRest, if the instance is answering
	// busyChecks a second.
	restFactor = 4
	maxRest    = 5 * time.Second
	busyChecks = 1000

	// overhead is what a turn is taken to cost besides its work, for reading the request and reaching the lock.
	overhead = time.Millisecond
	// refusalDelay keeps a caller who ignores Retry-After from spending the processor on refusals.
	refusalDelay = 100 * time.Millisecond
	// largeAttempts is how often a large change may give way before it is refused.
	largeAttempts = 2
	// previewLimit is how long a user's preview may take.
	previewLimit = 10 * time.Second
)

var (
	errTooManyAtOnce = domain.Errorf(domain.CodeRateLimited, "too_many_at_once",
		"This waited too long for its turn, so nothing was changed. Send fewer requests at once.")
	errTooMuchWork = domain.Errorf(domain.CodeTooLarge, "too_much_work", "This would keep others waiting for too long, "+
		"so nothing was changed. Do it in smaller parts, or ask whoever runs this server to do it.")
)

// slots let so many in at a time, in the order in which they came.
type slots chan struct{}

func (s slots) take(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	default:
	}
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return errTooManyAtOnce.Because(ctx.Err())
	}
}

func (s slots) release() { <-s }

// load is how many requests for decisions the instance had answered at a moment.
type load struct {
	checks int64
	at     time.Time
}

func (g *Gate) load() load { return load{g.checks.Load(), time.Now()} }

func (l load) isHighSince(earlier load) bool {
	return float64(l.checks-earlier.checks) > busyChecks*l.at.Sub(earlier.at).Seconds()
}

// slowLane lets one request through at a time. Only its holder uses left.
type slowLane struct {
	line
	left load
}

// leaveAfter frees the lane, once it has left the processor to checks for a time that suits the work.
func (l *slowLane) leaveAfter(work time.Duration, now load) {
	mustRest := now.isHighSince(l.left)
	if l.left = now; mustRest {
		time.AfterFunc(min(restFactor*work, maxRest), l.leave)
	} else {
		l.leave()
	}
}

// turn is one request's. It is nil for a request that comes out of nobody's share.
type turn struct {
	share  *share
	isSlow bool
	// counts says that the request counts against the rates.
	counts bool
	// work is the time that it has spent on planning, or with the write lock.
	work time.Duration
}

// inTurn runs work once it is a request's turn. Without a share that is at once.
func (g *Gate) inTurn(ctx context.Context, s *share, need Need, work func(*turn) error) error {
	if s == nil {
		return work(nil)
	}
	err := g.takeTurn(ctx, s, need, work)
	if domain.HasCode(err, domain.CodeRateLimited) {
		time.Sleep(refusalDelay)
	}
	return err
}

func (g *Gate) takeTurn(ctx context.Context, s *share, need Need, work func(*turn) error) error {
	t, c := &turn{share: s, counts: !need.revokes() && !need.isPreview}, need.class()
	if err := s.turns[c].take(ctx); err != nil {
		return err
	}
	defer s.turns[c].release()
	if err := s.checkRate(); err != nil && t.counts {
		return err
	}
	defer func() { s.addWork(c, t.work+overhead) }()
	if t.isSlow = need.isLarge || need.hasGivenWay || s.isBusy(c); t.isSlow {
		wait, cancel := context.WithTimeout(ctx, timeLimit)
		defer cancel()
		if err := g.slowLanes[c].enter(wait); err != nil {
			return errTooManyAtOnce.Because(err)
		}
		defer func() { g.slowLanes[c].leaveAfter(t.work+overhead, g.load()) }()
	}
	return work(t)
}

// count holds a request to the rates that was let in as a revocation, and turns out to do more.
func (t *turn) count() error {
	if t == nil || t.counts {
		return nil
	}
	err := t.share.checkRate()
	t.counts = err == nil
	return err
}

// commitInTurn is commit for a user. A change that has given way starts again in the slow lane.
func (g *Gate) commitInTurn(
	ctx context.Context, s *share, actor domain.Actor, need Need, work func(*WriteTx) error,
) (revision int64, err error) {
	if need.lane == laneBulk {
		need.lane, need.doesMore, need.slow = laneCanWait, true, false
	}
	ctx, cancel := limit(ctx, actor, need)
	defer cancel()
	for attempt := 1; ; attempt++ {
		err = g.inTurn(ctx, s, need, func(t *turn) (err error) {
			if t.isSlow && !need.revokes() {
				need = need.CanWait() // It must not make an import start again.
			}
			revision, err = g.commit(ctx, actor, need, t, work)
			return err
		})
		switch need.hasGivenWay = errors.Is(err, ErrGaveWay); {
		case need.hasGivenWay && need.isLarge && attempt == largeAttempts, attempt > 1 && err != nil && ctx.Err() != nil:
			return 0, errTooMuchWork
		case !need.hasGivenWay:
			return revision, err
		}
	}
}

// runWatched runs a user's work under the lock until it must give way, and counts what it has used.
func (t *turn) runWatched(
	ctx context.Context, a *Admission, db *store.Tx, work func(*WriteTx) error, rollBack func(),
) (err error) {
	logged, stop := 0, a.gate.watch(ctx, t.grace(), rollBack)
	defer func() {
		if stop() {
			err, logged = ErrGaveWay, 0
		}
		if t.counts {
			t.share.addWrite(logged)
		}
	}()
	if err = a.run(db, work); err == nil && t.counts {
		logged, err = db.LoggedBytes()
	}
	return err
}

// readInTurn runs a user's read once they, and all users together, hold few enough connections. That leaves some for
// signing in.
func (g *Gate) readInTurn(ctx context.Context, s *share, need Need, read func(context.Context) error) error {
	connect := func(ctx context.Context) error {
		for _, some := range []slots{s.reads, g.reads} {
			if err := some.take(ctx); err != nil {
				return err
			}
			defer some.release()
		}
		return read(ctx)
	}
	if !need.isPreview {
		return connect(ctx)
	}
	return g.inTurn(ctx, s, need, func(t *turn) error {
		began := time.Now()
		ctx, cancel := context.WithTimeout(ctx, previewLimit)
		defer cancel()
		err := connect(ctx)
		if t.work = time.Since(began); t.work >= previewLimit && domain.HasCode(err, domain.CodeUnavailable) {
			return errTooMuchWork
		}
		return err
	})
}
