package engine

import (
	"maps"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
)

// groupIndex says who is itself a member of which group. Nothing is kept of the groups further up, so it grows with the
// grants alone, and a change touches one entry.
type groupIndex struct {
	// ofUsers and ofGroups give the groups that a grantee is a member of. Few groups are, so that table stays in the
	// processor's cache.
	ofUsers, ofGroups dictionary[grantee, []membership]
	// sizes gives how many members each group has.
	sizes dictionary[grantee, int]
}

// membership is a group, and when being in it ends.
type membership struct {
	group grantee
	until int64
}

func (g *groupIndex) membershipsOf(member grantee) *dictionary[grantee, []membership] {
	if member.isUser() {
		return &g.ofUsers
	}
	return &g.ofGroups
}

// setMembership moves the end of one. An end of 0 is no membership.
func (g *groupIndex) setMembership(member, group grantee, was, until int64) {
	table := g.membershipsOf(member)
	groups, size := table.entries[member], g.sizes.at(group)
	if groups == nil {
		groups = slices.Clone(table.at(member))
	}
	if was != 0 {
		groups, size = slices.DeleteFunc(groups, func(m membership) bool { return m.group == group }), size-1
	}
	if until != 0 {
		groups, size = append(groups, membership{group, until}), size+1
	}
	if table.set(member, groups); len(groups) == 0 {
		table.remove(member)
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
		s.Pause()
		for i, member := range s.membersOf(next[0]) {
			s.pauseAt(i)
			if _, seen := found[member]; !seen {
				found[member], next = struct{}{}, append(next, member)
			}
		}
	}
}

// findAllMemberships starts afresh, for a policy under which other roles make a member.
func (s *State) findAllMemberships() {
	s.groupIndex = groupIndex{}
	for key, value := range s.grants.all(func() {}) {
		if value&singleBit == 0 && !s.roleSets.at(value).joins {
			continue
		}
		if until := s.memberUntil(*key); until != 0 {
			s.setMembership(key.grantee, groupOf(key.domain), 0, until)
		}
	}
}

// fewGroups is how many groups of a user are found without an allocation.
const fewGroups = 48

// manyGroups are those of a user who has more, kept for as long as a state has had no further change.
type manyGroups struct {
	groups  []membership
	state   *State
	changes uint64
}

// groupsOf appends everyone, and the open groups that a user is in at any depth, each with the latest end of any way
// into it.
func (s *State) groupsOf(who *Principal, groups []membership) []membership {
	if many := who.many; many != nil && many.state == s && many.changes == s.changes {
		return many.groups
	}
	if !who.WithoutPublic {
		groups = append(groups, membership{everyone, never})
	}
	self := grantee(who.number)
	mayLeave := s.withEnds.at(self)
	for _, m := range s.ofUsers.at(self) {
		if mayLeave {
			m.until = min(m.until, s.leavesAt(grantKey{self, m.group.number()}))
		}
		if !s.isClosed(m.group.number()) && !s.isDeactivated(who, m.group.number()) {
			groups = append(groups, m)
		}
	}
	if groups = s.withGroupsAbove(groups); len(groups) > fewGroups {
		who.many = &manyGroups{slices.Clone(groups), s, s.changes}
	}
	return groups
}

// GroupsOf names everyone, and the groups that a user is in.
func (s *State) GroupsOf(who *Principal) (names []string) {
	for _, m := range s.groupsOf(who, nil) {
		names = append(names, s.granteeName(m.group).String())
	}
	return names
}

// withGroupsAbove adds to some distinct groups those that they are in. It goes through them again whenever a later end
// has reached one that it had passed.
func (s *State) withGroupsAbove(groups []membership) []membership {
	var positions map[grantee]int
	for isSettled := false; !isSettled; {
		isSettled = true
		for i := 0; i < len(groups); i++ {
			for _, m := range s.ofGroups.at(groups[i].group) {
				var at int
				if len(groups) <= fewGroups {
					at = slices.IndexFunc(groups, func(known membership) bool { return known.group == m.group })
				} else {
					if positions == nil {
						positions = map[grantee]int{}
					}
					for next := len(positions); next < len(groups); next++ {
						positions[groups[next].group] = next + 1
					}
					at = positions[m.group] - 1
				}
				switch m.until = min(m.until, groups[i].until); {
				case at >= 0 && groups[at].until < m.until:
					groups[at], isSettled = m, isSettled && at > i
				case at < 0 && !s.isClosed(m.group.number()):
					groups = append(groups, m)
				}
			}
		}
	}
	return groups
}

// IsAmong reports whether a grantee is the user, a group of theirs, or everyone.
func (s *State) IsAmong(who *Principal, to domain.Grantee) bool {
	wanted, known := s.findGrantee(to)
	if !known || !who.Known || wanted.isUser() {
		return known && wanted == grantee(who.number)
	}
	return slices.ContainsFunc(s.groupsOf(who, nil), func(m membership) bool {
		return m.group == wanted && who.isBefore(m.until)
	})
}

// NestedIn counts the memberships that the groups at or below a domain have in other groups.
func (s *State) NestedIn(top domain.Domain) (count int) {
	number := s.open(top)
	for member, groups := range s.ofGroups.all() {
		if s.isWithin(member.number(), number) {
			count += len(groups)
		}
	}
	return count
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
		for _, m := range s.ofGroups.at(member) {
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

// UsersIn lists the ids of the users who are in some groups at any depth, or were until lately.
func (s *State) UsersIn(groups []domain.Grantee) (userIDs []string) {
	found := map[grantee]struct{}{}
	for _, group := range groups {
		if who, known := s.findGrantee(group); known {
			found[who] = struct{}{}
		}
	}
	s.withMembers(found)
	for who := range found {
		if who.isUser() {
			userIDs = append(userIDs, s.userIDs.at(who.number()))
		}
	}
	return userIDs
}

// GroupsIn lists the groups that were given a role in a domain itself, ended or not.
func (s *State) GroupsIn(where domain.Domain) (groups []domain.Grantee) {
	if number := s.open(where); s.nodes.at(number).groups != 0 {
		for _, who := range s.holdersIn(number) {
			if !who.isUser() && who != everyone {
				groups = append(groups, s.granteeName(who))
			}
		}
	}
	return groups
}
