package engine_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/proof/workload"
	"github.com/rolecall/rolecall/seeds"
)

func population(t testing.TB, users int) (*workload.Workload, []domain.Fact) {
	w := workload.New(parse(t, preset(t, seeds.Default)), users, 1)
	facts := []domain.Fact{policyFact(w.Policy.Source)}
	for _, u := range w.Users {
		facts = append(facts, userFact(u.ID, u.Status, u.Role))
	}
	for _, g := range w.Owners {
		facts = append(facts, domainFact(g.Where, "exists"))
	}
	for g := range w.Grants() {
		facts = append(facts, grantFact(w.Users[g.User].ID, g.Where, g.Role))
	}
	return w, facts
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// load gives the engine its own copy of every string, as a database driver would, and weighs the result.
func load(t testing.TB, facts []domain.Fact) (e *engine.Engine, bytes float64) {
	before, state := liveHeap(), engine.NewState()
	for _, f := range facts {
		f.Subject, f.Object, f.Value = strings.Clone(f.Subject), strings.Clone(f.Object), strings.Clone(f.Value)
		require.NoError(t, state.Load(f))
	}
	e = engine.New()
	e.Replace(0, state)
	bytes = liveHeap() - before
	runtime.KeepAlive(facts)
	return e, bytes
}

// Decisions that allocate nothing also remember nothing, so the heap stays flat however many are distinct.
func TestGrantsAreSmallAndDecisionsAllocateNothing(t *testing.T) {
	w, facts := population(t, 10_000)
	checks := w.Checks(20_000, len(w.Users))
	e, bytes := load(t, facts)
	assert.InDelta(t, 110, bytes/float64(w.GrantCount()), 90, "bytes a grant")

	wrong := 0
	assert.Zero(t, testing.AllocsPerRun(4, func() { // The mean is rounded down, which drops one by the runtime itself.
		for _, c := range checks {
			if allowed(e, domain.UserClaims{UserID: c.UserID}, c.Permission, c.Where, "") != c.Allowed {
				wrong++
			}
		}
	}))
	assert.Zero(t, wrong)
}

// BenchmarkDecision asks the engine and a stock enforcer the same questions about 100,000 users.
func BenchmarkDecision(b *testing.B) {
	w, facts := population(b, 100_000)
	checks := w.Checks(200_000, len(w.Users))
	for i, c := range checks {
		// A server has just read its request, so fetching the question should not be part of the time.
		checks[i].UserID, checks[i].Where.ID = strings.Clone(c.UserID), strings.Clone(c.Where.ID)
	}
	measure := func(name string, bytes float64, decide func(workload.Check) bool) (nanoseconds float64) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if c := checks[i%len(checks)]; decide(c) != c.Allowed {
					b.Fatalf("wrong answer to %v", c)
				}
			}
			nanoseconds = float64(b.Elapsed()) / float64(b.N)
			b.ReportMetric(bytes/float64(w.GrantCount()), "B/grant")
		})
		return nanoseconds
	}
	e, bytes := load(b, facts)
	ours := measure("engine", bytes, func(c workload.Check) bool {
		return allowed(e, domain.UserClaims{UserID: c.UserID}, c.Permission, c.Where, "")
	})
	before := liveHeap()
	casbin := newStock(b, w.Policy, facts)
	theirs := measure("stock", liveHeap()-before, func(c workload.Check) bool {
		return casbin.allowed(b, c.UserID, c.Permission, c.Where, "")
	})
	runtime.KeepAlive(e)
	runtime.KeepAlive(facts)
	if ours > 0 && theirs > 0 {
		require.GreaterOrEqual(b, theirs/ours, 50.0, "times faster than stock Enforce")
	}
}
