package gate

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

const (
	// giveWayAfter is how long a bulk write goes on between looks at who waits. One that is shorter never gives way.
	giveWayAfter = 400 * time.Millisecond
	// lookEvery is the time between such looks, once a user's transaction has had its time.
	lookEvery = 25 * time.Millisecond
)

// ErrGaveWay is from a write that was rolled back so that another could have the lock.
var ErrGaveWay = domain.Errorf(domain.CodeUnavailable, "gave_way", "This gave way to a revocation. Try again.")

// GiveWay returns ErrGaveWay if a revocation, on any instance or in plain SQL, waits for the lock that this transaction
// holds, and another error if the transaction is over. It is cheap enough to call for every row.
func (a *Admission) GiveWay() (err error) {
	if err := a.db.Err(); err != nil || a.lookedAt.IsZero() || time.Since(a.lookedAt) < giveWayAfter {
		return err
	}
	a.lookedAt = time.Now()
	if a.waiters, err = a.db.Waiters(); err == nil && a.waiters.Urgent {
		return ErrGaveWay
	}
	return err
}

// grace is how long users' work may keep the lock from a revocation, from any other write, and from the next in the
// slow lane. While nobody waits, it goes on.
type grace struct{ revocation, write, slowLane time.Duration }

func (t *turn) grace() grace {
	if t.isSlow {
		return grace{200 * time.Millisecond, time.Second, 3 * time.Second}
	}
	return grace{100 * time.Millisecond, 100 * time.Millisecond, 3 * time.Second}
}

func graceOfGroup(members int) grace {
	allowed := 100*time.Millisecond + time.Duration(members)*time.Millisecond
	return grace{allowed, allowed, 3 * time.Second}
}

// watch calls rollBack, from another goroutine, once the transaction that has just got the lock has had its grace and
// someone waits. So it need not be between two statements. Stop must be called before the commit, and reports whether
// it is too late for that.
func (g *Gate) watch(ctx context.Context, allowed grace, rollBack func()) (stop func() (gaveWay bool)) {
	var isDecided atomic.Bool
	began := time.Now()
	timer := time.AfterFunc(allowed.revocation, func() {
		for ; !isDecided.Load(); time.Sleep(lookEvery) {
			if g.isAwaited(ctx, allowed, time.Since(began)) && !isDecided.Swap(true) {
				rollBack()
			}
		}
	})
	return func() bool {
		timer.Stop()
		return isDecided.Swap(true)
	}
}

// isAwaited reports whether anyone waits, here or in the database, whom a holder has kept the lock from for too long.
func (g *Gate) isAwaited(ctx context.Context, allowed grace, held time.Duration) bool {
	waitsIn := func(in lane) bool { return g.lanes[in].isAwaited() || g.queues[in].length() > 0 }
	if waitsIn(laneUrgent) || held >= allowed.write && waitsIn(laneCanWait) ||
		held >= allowed.slowLane && (g.slowLanes[classRevocation].isAwaited() || g.slowLanes[classOther].isAwaited()) {
		return true
	}
	waiters, err := g.store.Waiters(ctx)
	return err == nil && (waiters.Urgent || held >= allowed.write && waiters.Any)
}
