package store

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Sort names one of a list's orders, with "-" before it to descend. The empty one is the list's usual order.
type Sort string

// sortKey is an expression that is never null, and its type.
type sortKey struct{ expression, cast string }

// endKey puts what never ends last.
var endKey = sortKey{`coalesce(expires_at, 'infinity')`, "timestamptz"}

// orders are the ways in which a list can be sorted.
type orders struct {
	keys map[string]sortKey
	// usual may be empty, for the order of unique.
	usual Sort
	// unique are the text columns that tell rows with the same key apart.
	unique []string
}

// keyset is one page of a list in one order. Its query selects column, keeps to after, and ends in orderBy.
type keyset struct {
	domain.Window
	sort                   Sort
	column, after, orderBy string
	afterArgs              []any
}

func (o orders) keyset(sort Sort, paging domain.Paging) (k keyset, err error) {
	k.sort = cmp.Or(sort, o.usual)
	name, descends := strings.CutPrefix(string(k.sort), "-")
	key, known := o.keys[name]
	if k.sort == "" {
		key = sortKey{o.unique[0], "text"}
	} else if !known {
		return k, domain.Invalid("sort", "must be %s, with - before it to descend",
			policy.Or(slices.Sorted(maps.Keys(o.keys))))
	}
	if k.Window, err = paging.Window(2 + len(o.unique)); err != nil {
		return k, err
	} else if !k.First && k.After[0] != string(k.sort) {
		return k, domain.ErrBadCursor
	}
	columns, direction, beyond := append([]string{key.expression}, o.unique...), " ASC", ">"
	if descends {
		direction, beyond = " DESC", "<"
	}
	k.column, k.after = "("+key.expression+")::text AS sort_key", "true"
	k.orderBy = strings.Join(columns, direction+", ") + direction
	if k.After[2] != "" { // A cursor without a row stands before the first.
		k.after = "(" + strings.Join(columns, ", ") + ") " + beyond + " (?::text::" + key.cast +
			strings.Repeat(", ?", len(o.unique)) + ")"
		for _, value := range k.After[1:] {
			k.afterArgs = append(k.afterArgs, value)
		}
	}
	return k, nil
}

// sorted is a row with the value of a keyset's column.
type sorted[T any] struct {
	Row     T `gorm:"embedded"`
	SortKey string
}

// sortedPage cuts a page from up to Limit+1 rows. Unique gives a row's values of the list's unique columns.
func sortedPage[T any](k keyset, rows []sorted[T], unique func(T) []string) domain.Page[T] {
	page := domain.NewPage(k.Window, rows, func(r sorted[T]) []string {
		return append([]string{string(k.sort), r.SortKey}, unique(r.Row)...)
	})
	return domain.MapPage(page, func(r sorted[T]) T { return r.Row })
}
