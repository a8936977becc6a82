// Package engine answers from memory. It holds a compact index of who has which role where, and looks
// those roles up in the table that Casbin decided for the policy. It knows no SQL and no HTTP, and it
// remembers no answers.
package engine

import (
	"errors"
	"slices"
	"sync"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Engine shares one State between many readers and the follower of the change log.
type Engine struct {
	mu    sync.RWMutex
	state *State
	// changing is held, before mu, by whoever changes the state or replaces it.
	changing sync.Mutex

	// touched is nil unless somebody takes it. A writer locks touchedMu after mu.
	touchedMu sync.Mutex
	touched   *Touched
}

// New returns an engine at revision 0, which has no policy until Replace gives it one.
func New() *Engine {
	e := &Engine{state: NewState()}
	e.state.lock = &e.mu
	return e
}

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
	var decide policy.Decider
	e.Read(func(s *State) { from, contradicted, decide = s.Revision, s.isContradictedBy(revision, facts), s.Decide })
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
			next, err := decode(fact, decide)
			if err != nil {
				return err
			}
			steps = append(steps, next)
		}
	}
	e.changing.Lock()
	defer e.changing.Unlock()
	state := e.state
	if state.Revision < from || state.isContradictedBy(revision, facts) {
		return ErrOtherHistory
	}
	steps = slices.DeleteFunc(steps, func(next step) bool { return next.Revision <= state.Revision })
	if state.isBetterCloned(steps) {
		state = state.clone()
		state.advance(revision, steps, nil)
		e.swap(state)
		return nil
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.touchedMu.Lock()
	defer e.touchedMu.Unlock()
	state.advance(revision, steps, e.touched)
	return nil
}

func (s *State) advance(revision int64, steps []step, touched *Touched) {
	for _, next := range steps {
		if touched != nil {
			touched.note(s, &next)
		}
		s.apply(&next)
	}
	s.Revision = max(s.Revision, revision)
	s.settleTally()
}

const (
	// maxInPlace is how many facts checks may have to wait for.
	maxInPlace = 10_000
	// maxCloned is the most grants and domains that can be copied well within a lease.
	maxCloned = 5_000_000
)

// isBetterCloned reports whether some steps would hold up checks for long, so that a copy of the state should take
// them: they are very many, or bring a policy under which all memberships must be found again.
func (s *State) isBetterCloned(steps []step) bool {
	return s.grants.count+int(s.nodes.end()) <= maxCloned && (len(steps) > maxInPlace ||
		slices.ContainsFunc(steps, func(next step) bool { return next.policy != nil && s.isRegroupedBy(next.policy) }))
}

func (s *State) isRegroupedBy(next *policy.Policy) bool {
	return slices.ContainsFunc(s.kinds, func(k *kindDirectory) bool {
		return isGroupKind(s.Policy, k.kind) != isGroupKind(next, k.kind)
	}) || slices.ContainsFunc(s.roleSets.items, func(set roleSet) bool {
		_, joins := set.under(next, nil)
		return joins != set.joins
	})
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
	e.changing.Lock()
	defer e.changing.Unlock()
	if e.state.Revision == from || e.state.Revision < state.Revision {
		e.swap(state)
	}
}

// swap puts another state in force. Nothing says how it differs, so everyone is touched.
func (e *Engine) swap(state *State) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.touchedMu.Lock()
	defer e.touchedMu.Unlock()
	if e.state = state; e.touched != nil {
		e.touched.everyone = true
	}
}
