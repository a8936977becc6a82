package gate

import (
	"context"

	"github.com/rolecall/rolecall/internal/engine"
)

// Stopping is closed once the server begins to stop. A request that only waits should then end.
func (g *Gate) Stopping() <-chan struct{} { return g.stopping.Done() }

// EndWaits closes Stopping.
func (g *Gate) EndWaits() { g.endWaits() }

// AwaitAudit reports whether the audit log may have got an entry after one before ctx ended or the server stopped. It
// tells nothing of the entry, so it authorizes nobody.
func (g *Gate) AwaitAudit(ctx context.Context, after int64) bool {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(g.stopping, cancel)()
	g.follower.AwaitAudit(ctx, after)
	return ctx.Err() == nil
}

// TakeTouched is that of the engine. Only View.IsTouched can read the result.
func (g *Gate) TakeTouched(more bool) *engine.Touched { return g.follower.Engine.TakeTouched(more) }

// InstanceID names this process among those that hold a lease.
func (g *Gate) InstanceID() string { return g.follower.InstanceID() }

// TakeUntidy reports whether this instance has ended a membership and left its rows, since the last call.
func (g *Gate) TakeUntidy() bool { return g.isUntidy.Swap(false) }
