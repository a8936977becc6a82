package engine

import (
	"maps"
	"slices"
)

// clone returns a state that can take facts while this one, which is no overlay, is read. The two share only what no
// fact changes in place, so this one must never take another.
func (s *State) clone() *State {
	c := *s
	c.users, c.userIDs = s.users.clone(), s.userIDs.clone()
	c.emails, c.temporary = s.emails.clone(), s.temporary.clone()
	c.roleSets, c.roleSetIndex = s.roleSets.clone(), s.roleSetIndex.clone()
	c.customRoles, c.definedIn, c.holders = s.customRoles.clone(), s.definedIn.clone(), s.holders.clone()
	c.invitations, c.invitees = s.invitations.clone(), s.invitees.clone()
	c.nodes, c.names, c.children = s.nodes.clone(), s.names.clone(), s.children.clone()
	c.mfaTenants, c.attributes, c.tally = s.mfaTenants.clone(), s.attributes.clone(), s.tally.clone()
	c.kinds = make([]*kindDirectory, len(s.kinds))
	for i, k := range s.kinds {
		c.kinds[i] = &kindDirectory{k.kind, k.numbers.clone()}
	}
	c.grantIndex = grantIndex{s.grants.clone(), s.single.clone(), s.withEnds.clone(), s.domainsOf.clone(),
		s.granteesIn.clone()}
	c.groupIndex = groupIndex{s.ofUsers.clone(), s.ofGroups.clone(), s.sizes.clone()}
	cloneLists(c.ofUsers.entries)
	cloneLists(c.ofGroups.entries)
	c.sessions, c.links = cloneMap(s.sessions), cloneMap(s.links)
	c.keyIndex = keyIndex{cloneMap(s.keys), cloneMap(s.agencyKeys), cloneMap(s.directoryKeys)}
	c.listingIndex = listingIndex{s.listings.clone(), s.listedIn.clone()}

	for key, role := range c.customRoles.entries {
		c.customRoles.entries[key] = new(*role)
	}
	for i := range c.roleSets.items {
		set := &c.roleSets.items[i]
		set.custom = slices.Clone(set.custom)
		for j, role := range set.custom {
			set.custom[j] = c.customRoles.at(role.key())
		}
	}
	return &c
}

func cloneLists[K comparable, V any](lists map[K][]V) {
	for key, list := range lists {
		lists[key] = slices.Clone(list)
	}
}

func (t *tally) clone() tally {
	c := tally{inside: t.inside.clone(), furtherRoles: t.furtherRoles.clone(), tenants: t.tenants.clone(),
		seatEnds: moments{added: cloneMap(t.seatEnds.added)}, owned: t.owned.clone(), quotas: t.quotas.clone()}
	cloneLists(c.seatEnds.added)
	return c
}

func (t *table[K, V]) clone() table[K, V] {
	c := *t
	if t.parts != nil {
		c.parts = new(*t.parts)
		for i := range c.parts {
			c.parts[i].slots = slices.Clone(t.parts[i].slots)
		}
	}
	return c
}

func (d *directory[V]) clone() directory[V] { return directory[V]{d.short.clone(), d.long.clone()} }

func (l *list[T]) clone() list[T] { return list[T]{items: slices.Clone(l.items)} }

func (n *names) clone() *names {
	c := &names{spans: n.spans.clone()}
	c.text.WriteString(n.text.String())
	return c
}

func (d *dictionary[K, V]) clone() dictionary[K, V] {
	return dictionary[K, V]{entries: cloneMap(d.entries)}
}

// clone shares the lists, which are only ever appended to.
func (r *relation[K, V]) clone() relation[K, V] {
	return relation[K, V]{lists: cloneMap(r.lists), ofUsers: slices.Clone(r.ofUsers)}
}

// cloneMap is maps.Clone in a loop that the garbage collector can interrupt. It would otherwise stop every check while
// it waits for the copy.
func cloneMap[K comparable, V any](original map[K]V) map[K]V {
	c := make(map[K]V, len(original))
	maps.Copy(c, original)
	return c
}
