package engine

import (
	"iter"
	"math"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// grantee is a user's number, or a group's with groupBit.
type grantee uint32

const (
	groupBit grantee = 1 << 31
	// everyone is the group of no domain.
	everyone = groupBit
	// never is the end of what lasts.
	never = math.MaxInt64
)

func groupOf(number uint32) grantee { return grantee(number) | groupBit }

func (g grantee) isUser() bool   { return g&groupBit == 0 }
func (g grantee) number() uint32 { return uint32(g &^ groupBit) }

// groupFilter and userFilter are the bits that a grantee sets in a node.
func (g grantee) groupFilter() uint64 {
	mixed := uint32(g) * 0x9E3779B1
	return 1<<(mixed>>26) | 1<<(mixed>>20&63)
}

func (g grantee) userFilter() uint16 { return 1 << (uint32(g) * 0x9E3779B1 >> 28) }

// grantKey is a grantee in a domain.
type grantKey struct {
	grantee grantee
	domain  uint32
}

// grantIndex gives the roles of each grantee in each domain.
type grantIndex struct {
	// grants has the index of the plain roles, with singleBit if there are more. Single has a set for each of those,
	// which have an end or attributes.
	grants table[grantKey, uint32]
	single dictionary[grantKey, []timedSet]
	// withEnds has the users who have ever had a grant that ends.
	withEnds dictionary[grantee, bool]
	// No check reads these two. They tell a plan what a change reaches.
	domainsOf  relation[grantee, uint32]
	granteesIn relation[uint32, grantee]
}

func (g *grantIndex) has(key grantKey) bool {
	_, found := g.grants.get(key)
	return found
}

func (g *grantIndex) isHeldBy(who grantee) func(uint32) bool {
	return func(number uint32) bool { return g.has(grantKey{who, number}) }
}

func (g *grantIndex) holdsIn(number uint32) func(grantee) bool {
	return func(who grantee) bool { return g.has(grantKey{who, number}) }
}

// heldBy lists the domains in which a grantee has a grant, and holdersIn the grantees who have one in a domain.
func (g *grantIndex) heldBy(who grantee) []uint32 { return g.domainsOf.of(who, g.isHeldBy(who)) }
func (g *grantIndex) holdersIn(number uint32) []grantee {
	return g.granteesIn.of(number, g.holdsIn(number))
}

const singleBit = 1 << 31

// timedSet is the index of some roles, and when they end, in Unix microseconds.
type timedSet struct {
	roleSet    uint32
	until      int64
	attributes *domain.Attributes
}

// setsAt yields what a grantee has in a domain, ended or not.
func (g *grantIndex) setsAt(key grantKey) iter.Seq[timedSet] {
	return func(yield func(timedSet) bool) {
		value, _ := g.grants.get(key)
		if lasting := value &^ singleBit; lasting != 0 && !yield(timedSet{lasting, never, nil}) || value&singleBit == 0 {
			return
		}
		for _, set := range g.single.at(key) {
			if !yield(set) {
				return
			}
		}
	}
}

func (s *State) findGrantee(g domain.Grantee) (grantee, bool) {
	switch {
	case g == domain.Everyone:
		return everyone, true
	case g.IsGroup():
		if number := s.number(domain.Domain(g)); number != 0 {
			return groupOf(number), true
		}
		return 0, false
	}
	u, known := s.users.get(g.ID)
	return grantee(u.number), known
}

func (s *State) setGrants(to domain.Grantee, where domain.Domain, lasting string, single []domain.GrantFact) {
	who, known := s.findGrantee(to)
	if key := (grantKey{who, s.number(where)}); known && key.domain != 0 {
		s.setGrantsAt(key, where.Kind, lasting, single)
	}
}

func (s *State) setGrantsAt(key grantKey, kind domain.Kind, lasting string, single []domain.GrantFact) {
	who := key.grantee
	var wasMember int64
	var hadCustom []string
	value, had := s.intern(lasting), s.has(key)
	if had {
		s.tallyGrants(key, kind, -1)
		wasMember, hadCustom = s.memberUntil(key), s.customRolesAt(key)
	}
	defer s.tallyGrants(key, kind, 1)
	var timed []timedSet
	for _, role := range single {
		set := timedSet{roleSet: s.intern(role.RoleKey), until: never}
		if role.End != nil {
			set.until = role.End.UnixMicro()
			s.withEnds.set(who, who.isUser())
		}
		if role.Attributes != nil {
			set.attributes = new(role.Attributes)
		}
		value, timed = value|singleBit, append(timed, set)
	}
	if timed != nil {
		s.single.set(key, timed)
	} else if s.single.at(key) != nil {
		s.single.remove(key)
	}
	if value != 0 {
		s.grants.set(key, value)
	}
	switch {
	case value == 0 && had:
		s.grants.remove(key)
		s.domainsOf.remove(who, s.isHeldBy(who))
		s.granteesIn.remove(key.domain, s.holdsIn(key.domain))
	case value != 0 && !had:
		s.domainsOf.add(who, key.domain)
		s.granteesIn.add(key.domain, who)
		if n := s.nodes.edit(key.domain); who.isUser() {
			n.users |= who.userFilter()
		} else {
			n.groups |= who.groupFilter()
		}
	}
	s.noteHolder(key, hadCustom)
	if until := s.memberUntil(key); until != wasMember {
		s.setMembership(who, groupOf(key.domain), wasMember, until)
	}
}

func (s *State) granteeName(g grantee) domain.Grantee {
	switch {
	case g == everyone:
		return domain.Everyone
	case g.isUser():
		return domain.UserGrantee(s.userIDs.at(g.number()))
	}
	return domain.Grantee(s.name(g.number()))
}

// DomainsOf yields the open domains in which a grantee was given a role, ended or not.
func (s *State) DomainsOf(to domain.Grantee) iter.Seq[domain.Domain] {
	return func(yield func(domain.Domain) bool) {
		who, _ := s.findGrantee(to)
		for i, number := range s.heldBy(who) {
			s.pauseAt(i)
			if !s.isClosed(number) && !yield(s.name(number)) {
				return
			}
		}
	}
}

// GranteesIn yields those who were given a role in a domain itself, ended or not.
func (s *State) GranteesIn(where domain.Domain) iter.Seq[domain.Grantee] {
	return func(yield func(domain.Grantee) bool) {
		for i, who := range s.holdersIn(s.open(where)) {
			s.pauseAt(i)
			if !yield(s.granteeName(who)) {
				return
			}
		}
	}
}

// Owned lists the domains that a user owns, those that are being deleted among them.
func (s *State) Owned(userID string) (owned []domain.Domain) {
	who, _ := s.findGrantee(domain.UserGrantee(userID))
	for i, number := range s.heldBy(who) {
		s.pauseAt(i)
		if where := s.name(number); s.owns(grantKey{who, number}, s.Policy.Kind(where.Kind)) {
			owned = append(owned, where)
		}
	}
	return owned
}

// IsOwner reports whether a user owns a domain.
func (s *State) IsOwner(userID string, where domain.Domain) bool {
	u, _ := s.users.get(userID)
	return s.owns(grantKey{grantee(u.number), s.open(where)}, s.Policy.Kind(where.Kind))
}

// Owner is the id of a domain's owner, or "".
func (s *State) Owner(where domain.Domain) string {
	number, kind := s.open(where), s.Policy.Kind(where.Kind)
	for _, who := range s.holdersIn(number) {
		if s.owns(grantKey{who, number}, kind) {
			return s.userIDs.at(who.number())
		}
	}
	return ""
}

func (s *State) owns(key grantKey, kind *policy.Kind) bool {
	value, _ := s.grants.get(key)
	return kind != nil && s.roleSets.at(value&^singleBit).bits.Overlaps(kind.Set(kind.OwnerRole))
}

// memberUntil is when a grantee stops being a direct member of a domain as a group, or 0 if they never were.
func (s *State) memberUntil(key grantKey) (until int64) {
	for set := range s.setsAt(key) {
		if s.roleSets.at(set.roleSet).joins {
			until = max(until, set.until)
		}
	}
	return until
}

// Held is a role that a grantee has.
type Held struct {
	Role
	// End is nil for one that lasts. It may have passed.
	End        *time.Time
	Attributes domain.Attributes
}

func endOf(until int64) *time.Time {
	if until == never {
		return nil
	}
	return new(time.UnixMicro(until).UTC())
}

// GrantsTo lists the roles that a grantee was given in the domain itself, those that have ended among them.
func (s *State) GrantsTo(to domain.Grantee, where domain.Domain) (held []Held) {
	if who, known := s.findGrantee(to); known {
		for set := range s.setsAt(grantKey{who, s.open(where)}) {
			for _, role := range s.rolesOf(s.roleSets.at(set.roleSet)) {
				held = append(held, Held{role, endOf(set.until), domain.OrZero(set.attributes)})
			}
		}
	}
	return held
}

// TopsOf lists the domains at the top of the trees in which a grantee was given a role, ended or not.
func (s *State) TopsOf(to domain.Grantee) (tops []domain.Domain) {
	who, _ := s.findGrantee(to)
	isListed := map[uint32]bool{}
	for i, number := range s.heldBy(who) {
		if i%1024 == 1023 {
			s.Pause()
		}
		if top := s.topOf(number); !isListed[top] {
			tops, isListed[top] = append(tops, s.name(top)), true
		}
	}
	return tops
}

// HasGrants reports whether anyone was given a role in a domain itself.
func (s *State) HasGrants(where domain.Domain) bool { return s.granteesIn.count(s.open(where)) > 0 }
