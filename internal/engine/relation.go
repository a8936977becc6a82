package engine

import (
	"cmp"
	"slices"
)

// relation gives the values that go with a key, such as the children of a domain. Removing one only counts it as
// stale, which costs nothing in a long list, so a reader says how to tell which values still belong.
type relation[K comparable, V cmp.Ordered] struct {
	base  *relation[K, V]
	lists map[K]related[V]
	// ofUsers has the lists of users by their numbers, which is quicker and smaller. An overlay has few, and uses lists.
	ofUsers []related[V]
}

type related[V any] struct {
	values []V
	stale  int
}

func (r *relation[K, V]) overlay() relation[K, V] { return relation[K, V]{base: r} }

func (r *relation[K, V]) userNumber(key K) (number int, isUser bool) {
	who, isGrantee := any(key).(grantee)
	return int(who), isGrantee && who.isUser() && r.base == nil
}

// own is a key's list in this layer.
func (r *relation[K, V]) own(key K) related[V] {
	if number, isUser := r.userNumber(key); isUser && number < len(r.ofUsers) {
		return r.ofUsers[number]
	}
	return r.lists[key]
}

func (r *relation[K, V]) set(key K, l related[V]) {
	switch number, isUser := r.userNumber(key); {
	case isUser:
		r.ofUsers = append(r.ofUsers, make([]related[V], max(number+1-len(r.ofUsers), 0))...)
		r.ofUsers[number] = l
	case l.values == nil && r.base == nil:
		delete(r.lists, key)
	case r.lists == nil:
		r.lists = map[K]related[V]{key: l}
	default:
		r.lists[key] = l
	}
}

func (r *relation[K, V]) add(key K, value V) {
	l := r.own(key)
	r.set(key, related[V]{append(l.values, value), l.stale})
}

// remove notes that one of a key's values has stopped belonging.
func (r *relation[K, V]) remove(key K, belongs func(V) bool) {
	l := r.own(key)
	r.set(key, related[V]{l.values, l.stale + 1})
	switch {
	case r.base != nil:
	case r.count(key) == 0:
		r.set(key, related[V]{})
	case r.count(key) <= l.stale:
		r.set(key, related[V]{values: slices.Clone(r.of(key, belongs))})
	}
}

func (r *relation[K, V]) count(key K) (count int) {
	for ; r != nil; r = r.base {
		l := r.own(key)
		count += len(l.values) - l.stale
	}
	return count
}

// of lists a key's values, each once. The list must not be changed, and later changes leave it as it is.
func (r *relation[K, V]) of(key K, belongs func(V) bool) (values []V) {
	hasStale := false
	for ; r != nil; r = r.base {
		l := r.own(key)
		if hasStale = hasStale || l.stale > 0; values == nil {
			values = l.values
		} else if l.values != nil {
			values = slices.Concat(l.values, values)
		}
	}
	if !hasStale {
		return values
	}
	values = slices.DeleteFunc(slices.Clone(values), func(value V) bool { return !belongs(value) })
	slices.Sort(values)
	return slices.Compact(values)
}
