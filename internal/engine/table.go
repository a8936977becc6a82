package engine

import (
	"hash/maphash"
	"iter"
	"maps"
	"slices"
)

// table is a hash table that keeps each key beside its value, with no pointers. A decision spends most of its
// time waiting for memory, and a look-up here waits once where a map with string keys waits three times. Nor
// does the garbage collector have anything to read. The zero key cannot be stored; the zero table is empty.
type table[K, V comparable] struct {
	// Parts grow one at a time, so that no change holds up checks for long.
	parts *[256]part[K, V]
	count int
	// An overlay has a base and changes in place of parts.
	base    *table[K, V]
	changes map[K]change[V]
}

type change[V comparable] struct {
	value V
	isSet bool
}

func (t *table[K, V]) overlay() table[K, V] { return table[K, V]{base: t} }

func (t *table[K, V]) change(key K, to change[V]) {
	if t.changes == nil {
		t.changes = map[K]change[V]{}
	}
	t.changes[key] = to
}

// part probes linearly, and always has an empty slot.
type part[K, V comparable] struct {
	slots []slot[K, V]
	count int
}

type slot[K, V comparable] struct {
	key   K
	value V
}

// hashSeed is random, so nobody can choose ids that collide.
var hashSeed = maphash.MakeSeed()

func (t *table[K, V]) locate(key K) (*part[K, V], uint64) {
	if t.parts == nil {
		return nil, 0
	}
	hash := maphash.Comparable(hashSeed, key)
	return &t.parts[hash%uint64(len(t.parts))], hash
}

func (p *part[K, V]) isEmpty() bool { return p == nil || len(p.slots) == 0 }

// home is where the probing for a hash begins.
func (p *part[K, V]) home(hash uint64) int {
	return int(hash >> 32 * uint64(len(p.slots)) >> 32) //nolint:gosec // It is below the number of slots.
}

func (p *part[K, V]) next(i int) int {
	if i+1 == len(p.slots) {
		return 0
	}
	return i + 1
}

// find returns the slot that has the key, or else the empty one where it belongs.
func (p *part[K, V]) find(key K, hash uint64) (i int, found bool) {
	if p.isEmpty() {
		return 0, false
	}
	var empty K
	for i = p.home(hash); p.slots[i].key != key; i = p.next(i) {
		if p.slots[i].key == empty {
			return i, false
		}
	}
	return i, key != empty
}

func (t *table[K, V]) get(key K) (value V, found bool) {
	for ; t.base != nil; t = t.base {
		if c, changed := t.changes[key]; changed {
			return c.value, c.isSet
		}
	}
	p, hash := t.locate(key)
	return p.get(key, hash)
}

func (p *part[K, V]) get(key K, hash uint64) (value V, found bool) {
	if i, found := p.find(key, hash); found {
		return p.slots[i].value, true
	}
	return value, false
}

func (t *table[K, V]) set(key K, value V) {
	if t.base != nil {
		t.change(key, change[V]{value, true})
		return
	} else if t.parts == nil {
		t.parts = new([256]part[K, V])
	}
	p, hash := t.locate(key)
	if p.count*10 >= len(p.slots)*7 {
		p.grow()
	}
	i, found := p.find(key, hash)
	if p.slots[i] = (slot[K, V]{key, value}); !found {
		p.count++
		t.count++
	}
}

func (p *part[K, V]) grow() {
	old := p.slots
	p.slots = make([]slot[K, V], max(4, len(old)*3/2))
	for _, s := range old {
		if s != (slot[K, V]{}) {
			i, _ := p.find(s.key, maphash.Comparable(hashSeed, s.key))
			p.slots[i] = s
		}
	}
}

func (t *table[K, V]) remove(key K) {
	if t.base != nil {
		t.change(key, change[V]{})
		return
	}
	p, hash := t.locate(key)
	i, found := p.find(key, hash)
	if !found {
		return
	}
	p.slots[i] = slot[K, V]{}
	p.count--
	t.count--
	// The gap would hide the keys that probed past it, so each of those is placed again.
	for i = p.next(i); p.slots[i] != (slot[K, V]{}); i = p.next(i) {
		s := p.slots[i]
		p.slots[i] = slot[K, V]{}
		to, _ := p.find(s.key, maphash.Comparable(hashSeed, s.key))
		p.slots[to] = s
	}
}

// all lends each entry, in no particular order. It calls pause between parts, where the table may be changed.
func (t *table[K, V]) all(pause func()) iter.Seq2[*K, V] {
	return func(yield func(*K, V) bool) {
		for key, c := range t.changes {
			if c.isSet && !yield(&key, c.value) {
				return
			}
		}
		if t.base != nil {
			for key, value := range t.base.all(pause) {
				if _, changed := t.changes[*key]; !changed && !yield(key, value) {
					return
				}
			}
		}
		var empty K
		for i := 0; t.parts != nil && i < len(t.parts); i++ {
			for j := range t.parts[i].slots {
				if s := &t.parts[i].slots[j]; s.key != empty && !yield(&s.key, s.value) {
					return
				}
			}
			pause()
		}
	}
}

// shortID is the length of an id and then its bytes. It has room for a UUID and for the ids of the common providers.
type shortID [40]byte

func shorten(id string) (short shortID, fits bool) {
	short[0] = byte(copy(short[1:], id)) //nolint:gosec // It is at most 39.
	return short, id != "" && len(id) < len(short)
}

// directory is a table by id. Ids that are too long for one go into a map.
type directory[V comparable] struct {
	short table[shortID, V]
	long  dictionary[string, V]
}

func (d *directory[V]) overlay() directory[V] {
	return directory[V]{d.short.overlay(), d.long.overlay()}
}

func (d *directory[V]) get(id string) (V, bool) {
	if short, fits := shorten(id); fits {
		return d.short.get(short)
	}
	return d.long.get(id)
}

func (d *directory[V]) set(id string, value V) {
	if short, fits := shorten(id); fits {
		d.short.set(short, value)
	} else {
		d.long.set(id, value)
	}
}

func (d *directory[V]) remove(id string) {
	if short, fits := shorten(id); fits {
		d.short.remove(short)
	} else {
		d.long.remove(id)
	}
}

// changed lists the ids that an overlay has set or removed.
func (d *directory[V]) changed() []string {
	ids := slices.AppendSeq(slices.Collect(maps.Keys(d.long.entries)), maps.Keys(d.long.removed))
	for short := range d.short.changes {
		ids = append(ids, string(short[1:1+short[0]]))
	}
	return ids
}

// size is for a directory that is no overlay.
func (d *directory[V]) size() int { return d.short.count + len(d.long.entries) }

// each lends the bytes of each id, since most visitors keep few of them. Pause is as for table.all.
func (d *directory[V]) each(pause func(), visit func(id []byte, value V)) {
	for short, value := range d.short.all(pause) {
		visit(short[1:1+short[0]], value)
	}
	visited := 0
	for id, value := range d.long.all() {
		visit([]byte(id), value)
		if visited++; visited%1024 == 0 {
			pause()
		}
	}
}
