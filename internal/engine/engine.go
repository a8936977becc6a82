// Package engine answers from memory. It holds a compact index of who has which role where, and looks
// those roles up in the table that Casbin decided for the policy. It knows no SQL and no HTTP, and it
// remembers no answers.
package engine

import (
	"errors"
	"sync"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Engine shares one State between many readers and the follower of the change log.
type Engine struct {
	mu    sync.RWMutex
	state *State

	// touched is nil unless somebody takes it. A writer locks touchedMu after mu.
	touchedMu sync.Mutex
	touched   *Touched
}

// New returns an engine at revision 0, which has no policy until Replace gives it one.
func New() *Engine { return &Engine{state: NewState()} }

// Read lends the state at one revision to a quick function, which must not keep it or call the engine.
func (e *Engine) Read(read func(*State)) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	read(e.state)
}

// Revision is the revision that the engine answers by.
func (e *Engine) Revision() (revision int64) {
	e.Read(func(s *State) { revision = s.Revision })
	return revision
}

// Policy is the policy that the engine answers by.
func (e *Engine) Policy() (p *policy.Policy) {
	e.Read(func(s *State) { p = s.Policy })
	return p
}

// ErrOtherHistory says that facts do not continue the engine's state: they have its revision under another identity.
var ErrOtherHistory = errors.New("the database is on another history than this instance")

// Advance moves to a revision by the facts that lead to it, all at once. Facts of revisions that the
// engine already has are skipped, so callers may race. On an error nothing has changed.
func (e *Engine) Advance(revision int64, facts []domain.Fact) error {
	var from int64
	var contradicted bool
	e.Read(func(s *State) { from, contradicted = s.Revision, s.isContradictedBy(revision, facts) })
	if contradicted {
		return ErrOtherHistory
	}
	if revision <= from {
		return nil
	}
	// Decoding a policy is slow, so it holds no lock.
	steps := make([]step, 0, len(facts))
	for _, fact := range facts {
		if fact.Revision > from {
			next, err := decode(fact)
			if err != nil {
				return err
			}
			steps = append(steps, next)
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	state := e.state
	if state.Revision < from || state.isContradictedBy(revision, facts) {
		return ErrOtherHistory
	}
	e.touchedMu.Lock()
	defer e.touchedMu.Unlock()
	for _, next := range steps {
		if next.Revision <= state.Revision {
			continue
		}
		if e.touched != nil {
			e.touched.note(state, &next)
		}
		state.apply(next)
	}
	state.Revision = max(state.Revision, revision)
	state.settleTally()
	return nil
}

// isContradictedBy reports whether a log that leads to head has this state's revision under another identity, or under
// none, as after the restore of a backup from before identities. These come before all other facts.
func (s *State) isContradictedBy(head int64, facts []domain.Fact) bool {
	for _, fact := range facts {
		if fact.Kind != domain.FactRevision {
			break
		}
		if fact.Revision == s.Revision {
			return fact.Value != s.RevisionID
		}
	}
	return s.RevisionID != "" && head >= s.Revision
}

// Replace swaps in a state that was built on the side, unless that would undo a change which the
// engine has applied since it was at revision from.
func (e *Engine) Replace(from int64, state *State) {
	state.lock = &e.mu
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.state.Revision == from || e.state.Revision < state.Revision {
		e.state = state
	}
	e.touchedMu.Lock()
	defer e.touchedMu.Unlock()
	if e.touched != nil {
		e.touched.everyone = true // The new state has other numbers.
	}
}
