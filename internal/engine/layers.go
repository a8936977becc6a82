package engine

import (
	"iter"
	"strings"
)

// The state is kept in these containers, and in table. Each can lie over another of its type, its base: it then reads
// through to the base, and keeps its own changes to itself. That is all that an overlay is.

// firstOverlaid is the first number that an overlay gives. Its base may grow meanwhile, but never that far.
const firstOverlaid = 1 << 30

// list numbers its items in the order in which they were added.
type list[T any] struct {
	base *list[T]
	// first is the number of items[0], and edited has this list's copies of its base's items.
	first  uint32
	items  []T
	edited map[uint32]*T
}

func (l *list[T]) overlay() list[T] { return list[T]{base: l, first: max(l.end(), firstOverlaid)} }

// end is the number that the next item gets.
func (l *list[T]) end() uint32 { return l.first + uint32(len(l.items)) } //nolint:gosec // See firstOverlaid.

// at returns an item that must not be changed.
func (l *list[T]) at(number uint32) *T {
	for ; number < l.first; l = l.base {
		if item := l.edited[number]; item != nil {
			return item
		}
	}
	return &l.items[number-l.first]
}

// edit returns an item to change.
func (l *list[T]) edit(number uint32) *T {
	if number < l.first && l.edited[number] == nil {
		if l.edited == nil {
			l.edited = map[uint32]*T{}
		}
		l.edited[number] = new(*l.at(number))
	}
	return l.at(number)
}

func (l *list[T]) add(item T) uint32 {
	l.items = append(l.items, item)
	return l.end() - 1
}

// added lists the numbers of the items that this list has and its base lacks.
func (l *list[T]) added() (numbers []uint32) {
	for number := l.first; number < l.end(); number++ {
		numbers = append(numbers, number)
	}
	return numbers
}

// numbers yields those of all items, in no particular order.
func (l *list[T]) numbers() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for layer := l; layer != nil; layer = layer.base {
			for number := layer.first; number < layer.end(); number++ {
				if !yield(number) {
					return
				}
			}
		}
	}
}

// names is a list of texts that gives the garbage collector nothing to read.
type names struct {
	base *names
	text strings.Builder
	// spans are where each name starts and ends in the text of the layer that added it.
	spans list[[2]int]
}

func (n *names) overlay() *names { return &names{base: n, spans: n.spans.overlay()} }

func (n *names) at(number uint32) string {
	for number < n.spans.first {
		n = n.base
	}
	span := n.spans.at(number)
	return n.text.String()[span[0]:span[1]]
}

func (n *names) add(name string) uint32 {
	n.text.WriteString(name)
	return n.spans.add([2]int{n.text.Len() - len(name), n.text.Len()})
}

// newNames returns a list in which the number 0 is taken.
func newNames() *names { return &names{spans: list[[2]int]{items: make([][2]int, 1)}} }

// dictionary is a map. The zero value is empty.
type dictionary[K comparable, V any] struct {
	base    *dictionary[K, V]
	entries map[K]V
	removed map[K]bool
}

func (d *dictionary[K, V]) overlay() dictionary[K, V] { return dictionary[K, V]{base: d} }

func (d *dictionary[K, V]) get(key K) (value V, found bool) {
	for ; d != nil; d = d.base {
		if value, found = d.entries[key]; found || d.removed[key] {
			break
		}
	}
	return value, found
}

// at is get for a caller to whom the zero value says enough.
func (d *dictionary[K, V]) at(key K) V {
	value, _ := d.get(key)
	return value
}

func (d *dictionary[K, V]) set(key K, value V) {
	if d.entries == nil {
		d.entries = map[K]V{}
	}
	d.entries[key] = value
}

func (d *dictionary[K, V]) remove(key K) {
	if delete(d.entries, key); d.base != nil {
		if d.removed == nil {
			d.removed = map[K]bool{}
		}
		d.removed[key] = true
	}
}

func (d *dictionary[K, V]) all() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for key, value := range d.entries {
			if !yield(key, value) {
				return
			}
		}
		if d.base == nil {
			return
		}
		for key, value := range d.base.all() {
			if _, isReplaced := d.entries[key]; !isReplaced && !d.removed[key] && !yield(key, value) {
				return
			}
		}
	}
}
