package sheet

import (
	"fmt"
	"slices"
	"strings"
)

// maxNamedAlone is how many unknown columns get a warning each.
const maxNamedAlone = 3

// noteUnknown warns of the columns that are not read, and has the caller watch them.
func (t *Table) noteUnknown(h *header, format *Format) {
	var plain []string
	t.watchers = map[int]func(string){}
	for i, heading := range h.headings {
		if slices.Contains(h.position, i) || slices.Contains(h.ignored, i) || h.isAssumed {
			continue
		}
		if format.Watch != nil {
			if see := format.Watch(heading); see != nil {
				t.watchers[i] = see
			}
		}
		if h.cells[i] == "" || format.Knows != nil && format.Knows(heading) {
			continue
		}
		t.Unknown = append(t.Unknown, heading)
		if meant := slices.IndexFunc(h.columns, func(c Column) bool {
			return !c.Foreign && !t.Has(c.Name) && Resembles(heading, c.Name)
		}); meant >= 0 {
			t.warn("the unknown column %q is ignored; did you mean %q?", heading, h.columns[meant].Name)
		} else {
			plain = append(plain, fmt.Sprintf("%.60q", heading))
		}
	}
	if len(plain) > maxNamedAlone {
		t.warn("%d unknown columns are ignored: %.1000s", len(plain), strings.Join(plain, ", "))
		plain = nil
	}
	for _, heading := range plain {
		t.warn("the unknown column %s is ignored", heading)
	}
}
