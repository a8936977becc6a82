package engine

import (
	"maps"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
)

// groupIndex says who is in which group. A change touches only the users below it, and never the group's grants.
type groupIndex struct {
	// direct gives the groups that a grantee is itself a member of, and sizes how many such members each group has.
	direct dictionary[grantee, []membership]
	sizes  dictionary[grantee, int]
	// ofUser gives, by a user's number, all of their groups at any depth. OfEveryone is that for everyone, itself first.
	ofUser     [][]membership
	ofEveryone []membership
	// touched are the grantees whose groups must be worked out again. An overlay does that only for whom it is asked
	// about, and keeps the result in asked until its next change.
	touched map[grantee]struct{}
	asked   map[grantee][]membership
}

// membership is a group, and when being in it ends.
type membership struct {
	group grantee
	until int64
}

func newGroupIndex() groupIndex { return groupIndex{ofEveryone: []membership{{everyone, never}}} }

func (g *groupIndex) touch(member grantee) {
	if g.touched == nil {
		g.touched = map[grantee]struct{}{}
	}
	g.touched[member], g.asked = struct{}{}, nil
}

// setMembership moves the end of one. An end of 0 is no membership.
func (g *groupIndex) setMembership(member, group grantee, was, until int64) {
	g.touch(member)
	groups, size := g.direct.entries[member], g.sizes.at(group)
	if groups == nil {
		groups = slices.Clone(g.direct.at(member))
	}
	if was != 0 {
		groups, size = slices.DeleteFunc(groups, func(m membership) bool { return m.group == group }), size-1
	}
	if until != 0 {
		groups, size = append(groups, membership{group, until}), size+1
	}
	if g.direct.set(member, groups); len(groups) == 0 {
		g.direct.remove(member)
	}
	if g.sizes.set(group, size); size == 0 {
		g.sizes.remove(group)
	}
}

// membersOf lists the direct members of a grantee, whether or not that has ended.
func (s *State) membersOf(group grantee) []grantee {
	if s.sizes.at(group) == 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(s.holdersIn(group.number())), func(member grantee) bool {
		return s.memberUntil(grantKey{member, group.number()}) == 0
	})
}

// withMembers adds to some grantees all who are inside them, at any depth.
func (s *State) withMembers(found map[grantee]struct{}) {
	for next := slices.Collect(maps.Keys(found)); len(next) > 0; next = next[1:] {
		for _, member := range s.membersOf(next[0]) {
			if _, seen := found[member]; !seen {
				found[member], next = struct{}{}, append(next, member)
			}
		}
	}
}

// findAllMemberships starts afresh, for a policy under which other roles make a member.
func (s *State) findAllMemberships() {
	s.groupIndex = newGroupIndex()
	s.touch(everyone)
	for key, value := range s.grants.all(func() {}) {
		if value&endsBit == 0 && !s.roleSets.at(value).joins {
			continue
		}
		if until := s.memberUntil(*key); until != 0 {
			s.setMembership(key.grantee, groupOf(key.domain), 0, until)
		}
	}
}

func (s *State) touchGroupsWithin(top uint32) {
	for group := range s.sizes.all() {
		if s.isWithin(group.number(), top) {
			s.touch(group)
		}
	}
}

// settleGroups works out the groups of all who were touched, and of all who are inside those.
func (s *State) settleGroups() {
	s.withMembers(s.touched)
	for member := range s.touched {
		if member == everyone {
			s.ofEveryone = append(s.ofEveryone[:1:1], s.groupsAbove(everyone)...)
		} else if member.isUser() {
			if missing := int(member) + 1 - len(s.ofUser); missing > 0 {
				s.ofUser = append(s.ofUser, make([][]membership, missing)...)
			}
			s.ofUser[member] = s.groupsAbove(member)
		}
	}
	s.touched = nil
}

// groupsAbove lists the open groups that a grantee is in at any depth, each with the latest end of any way into it.
func (s *State) groupsAbove(member grantee) []membership {
	var groups []membership
	position := map[grantee]int{}
	for next := []membership{{member, never}}; len(next) > 0; next = next[1:] {
		for _, m := range s.direct.at(next[0].group) {
			m.until = min(m.until, next[0].until)
			switch i, seen := position[m.group]; {
			case seen && groups[i].until < m.until:
				groups[i], next = m, append(next, m)
			case !seen && !s.isClosed(m.group.number()):
				position[m.group], groups, next = len(groups), append(groups, m), append(next, m)
			}
		}
	}
	return slices.Clip(groups)
}

// groupsOf lists the groups of a user, and then those of everyone.
func (s *State) groupsOf(who *Principal) [2][]membership {
	for ; s.base != nil; s = s.base {
		if len(s.touched) == 0 {
			continue
		}
		self := grantee(who.number)
		if _, isKnown := s.asked[self]; !isKnown {
			if s.asked[everyone] == nil || len(s.asked) > 1024 {
				s.asked = map[grantee][]membership{everyone: append([]membership{{everyone, never}}, s.groupsAbove(everyone)...)}
			}
			s.asked[self] = s.groupsAbove(self)
		}
		return [2][]membership{s.asked[self], s.asked[everyone]}
	}
	if int(who.number) < len(s.ofUser) {
		return [2][]membership{s.ofUser[who.number], s.ofEveryone}
	}
	return [2][]membership{nil, s.ofEveryone}
}

// IsAmong reports whether a grantee is the user, a group of theirs, or everyone.
func (s *State) IsAmong(who *Principal, to domain.Grantee) bool {
	wanted, known := s.findGrantee(to)
	if !known || !who.Known || wanted.isUser() {
		return known && wanted == grantee(who.number)
	}
	for _, groups := range s.groupsOf(who) {
		if slices.ContainsFunc(groups, func(m membership) bool { return m.group == wanted && who.isBefore(m.until) }) {
			return true
		}
	}
	return false
}

// Nesting says what making one group a member of another would do: how many groups would lie one inside the next, and
// whether they would have a cycle.
func (s *State) Nesting(inner, outer domain.Domain, now int64) (groups int, hasCycle bool) {
	from, to := groupOf(s.number(inner)), groupOf(s.number(outer))
	count := func(start grantee, beside func(grantee) []grantee) {
		for level := []grantee{start}; len(level) > 0 && groups <= 2*domain.MaxGroupNesting; groups++ {
			var next []grantee
			for _, group := range level {
				next, hasCycle = append(next, beside(group)...), hasCycle || start == to && group == from
			}
			slices.Sort(next)
			level = slices.Compact(next)
		}
	}
	count(to, func(member grantee) (above []grantee) {
		for _, m := range s.direct.at(member) {
			if m.until > now {
				above = append(above, m.group)
			}
		}
		return above
	})
	count(from, func(group grantee) []grantee {
		return slices.DeleteFunc(s.membersOf(group), func(member grantee) bool {
			return member.isUser() || member == everyone || s.memberUntil(grantKey{member, group.number()}) <= now
		})
	})
	return groups, hasCycle
}
