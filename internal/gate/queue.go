package gate

import (
	"context"
	"slices"
	"sync"

	"github.com/rolecall/rolecall/internal/domain"
)

// queued is one write that waits to share a transaction.
type queued struct {
	ctx       context.Context
	actor     domain.Actor
	need      Need
	translate Translate
	// share is that of its sender, if it comes out of one.
	share *share
	// showsUser and refusal are from its last plan.
	showsUser string
	refusal   error

	// The rest is the outcome, which its sender may read once done is closed. With goesAlone nothing was done, since
	// the request needs a transaction of its own.
	goesAlone bool
	applied   Applied
	err       error
	done      chan struct{}
}

func (w *queued) finish(err error) {
	w.err = err
	close(w.done)
}

// queue holds the writes of one lane, oldest first. One goroutine serves it while it has any.
type queue struct {
	mu       sync.Mutex
	writes   []*queued
	isServed bool
}

// push adds a write, and reports whether the caller must start the goroutine.
func (q *queue) push(w *queued) (mustServe bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	mustServe = !q.isServed
	q.writes, q.isServed = append(q.writes, w), true
	return mustServe
}

// withdraw removes a write, unless it has been taken.
func (q *queue) withdraw(w *queued) (withdrawn bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.Index(q.writes, w)
	if i >= 0 {
		q.writes = slices.Delete(q.writes, i, i+1)
	}
	return i >= 0
}

// oldest returns the first write. If there is none, the goroutine must end.
func (q *queue) oldest() *queued {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.isServed = len(q.writes) > 0; !q.isServed {
		return nil
	}
	return q.writes[0]
}

// take removes the first writes, up to a number.
func (q *queue) take(most int) []*queued {
	q.mu.Lock()
	defer q.mu.Unlock()
	taken := slices.Clone(q.writes[:min(most, len(q.writes))])
	q.writes = slices.Delete(q.writes, 0, len(taken))
	return taken
}

// putBack returns taken writes to the front.
func (q *queue) putBack(writes []*queued) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.writes = slices.Insert(q.writes, 0, writes...)
}

func (q *queue) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.writes)
}

// QueuedWrites counts the writes that wait to share a transaction.
func (g *Gate) QueuedWrites() (count int) {
	for i := range g.queues {
		count += g.queues[i].length()
	}
	return count
}
