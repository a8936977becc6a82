package engine

import (
	"runtime"

	"github.com/rolecall/rolecall/internal/domain"
)

// Loader fills a new state from a snapshot. It holds a few facts back, so that it waits for memory once for them all.
type Loader struct {
	State *State
	held  [Lookahead]step
	count int
}

// Load takes the next fact.
func (l *Loader) Load(fact domain.Fact) (err error) {
	if l.held[l.count], err = decode(fact, l.State.Decide); err != nil {
		return err
	} else if l.count++; l.count == len(l.held) {
		l.Flush()
	}
	return nil
}

// Flush applies the facts that are held back. A snapshot removes nothing, so a number that was found stays right.
func (l *Loader) Flush() {
	s, held := l.State, l.held[:l.count]
	var next [Lookahead]Upcoming
	for i := range held {
		if held[i].Kind == domain.FactUser {
			next[i].UserID = held[i].Subject
		} else if held[i].Kind == domain.FactGrants && held[i].grantee.Kind == domain.KindUser {
			next[i] = Upcoming{held[i].grantee.ID, held[i].where}
		}
	}
	keys, sum := s.prefetch(&next), 0
	for _, key := range keys {
		sum += len(s.domainsOf.own(key.grantee).values)
	}
	runtime.KeepAlive(sum)
	for i := range held {
		if keys[i].grantee != 0 && keys[i].domain != 0 {
			s.changes++
			s.setGrantsAt(keys[i], held[i].where.Kind, held[i].Value, held[i].single)
		} else {
			s.apply(&held[i])
		}
	}
	l.count = 0
}
