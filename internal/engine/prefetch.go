package engine

import (
	"runtime"

	"github.com/rolecall/rolecall/internal/domain"
)

// Lookahead is how many decisions one Prefetch prepares.
const Lookahead = 32

// Upcoming is the user and the domain of a decision that is about to be made. The zero value is none.
type Upcoming struct {
	UserID string
	Where  domain.Domain
}

// Prefetch brings what these decisions will read into the processor's cache, and has no other effect. Made
// one by one they would each wait for memory three times; reads in a tight loop all wait at once.
func (s *State) Prefetch(next *[Lookahead]Upcoming) { s.prefetch(next) }

// prefetch also returns the numbers of those that it found.
func (s *State) prefetch(next *[Lookahead]Upcoming) (keys [Lookahead]grantKey) {
	var users [Lookahead]*slot[shortID, user]
	var domains [Lookahead]*slot[shortID, uint32]
	var grants [Lookahead]*slot[grantKey, uint32]
	var sum uint32
	for i := range next {
		users[i], domains[i] = s.users.first(next[i].UserID), s.directoryOf(next[i].Where.Kind).first(next[i].Where.ID)
	}
	// A slot may lie across two cache lines, so both of its ends are read.
	for i := range next {
		if u := users[i]; u != nil {
			sum += uint32(u.key[0]) + u.value.roleSet
		}
		if d := domains[i]; d != nil {
			sum += uint32(d.key[0]) + d.value
		}
	}
	for i := range next {
		if domains[i] != nil {
			u, _ := s.users.get(next[i].UserID)
			keys[i] = grantKey{grantee(u.number), s.number(next[i].Where)}
			grants[i] = s.grants.first(keys[i])
		}
	}
	for _, g := range grants {
		if g != nil {
			sum += g.value
		}
	}
	runtime.KeepAlive(sum)
	return keys
}

// findBoth looks up a user and a domain. It reads both slots before it compares either, and so waits for memory once.
func (s *State) findBoth(userID string, where domain.Domain) (u user, isKnown bool, number uint32) {
	userKey, userFits := shorten(userID)
	domainKey, domainFits := shorten(where.ID)
	users, userHash := s.users.short.locate(userKey)
	domains, domainHash := s.directoryOf(where.Kind).short.locate(domainKey)
	if !userFits || !domainFits || users.isEmpty() || domains.isEmpty() { // As in an overlay, which has no parts.
		u, isKnown = s.users.get(userID)
		return u, isKnown, s.number(where)
	}
	runtime.KeepAlive(readAhead(users, userHash) + readAhead(domains, domainHash))
	u, isKnown = users.get(userKey, userHash)
	number, _ = domains.get(domainKey, domainHash)
	return u, isKnown, number
}

// readAhead reads a byte of each slot that a look-up is likely to compare.
func readAhead[V comparable](p *part[shortID, V], hash uint64) (sum byte) {
	home := p.home(hash)
	for i := range p.slots[home:min(home+4, len(p.slots))] {
		sum += p.slots[home+i].key[0]
	}
	return sum
}

// first returns the slot at which a look-up would begin, or nil, without reading it.
func (t *table[K, V]) first(key K) *slot[K, V] {
	if p, hash := t.locate(key); !p.isEmpty() {
		return &p.slots[p.home(hash)]
	}
	return nil
}

func (d *directory[V]) first(id string) *slot[shortID, V] {
	if short, fits := shorten(id); fits {
		return d.short.first(short)
	}
	return nil
}
