package store

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
)

// list is rows that people search, sort and page through.
type list struct {
	// rows is a query with named parameters. Its row_id is unique, and its words are what a search reads. Those and the
	// sort keys hold only what the caller may be shown, since matches, order and cursors would all give it away.
	rows string
	args []any
	// sorts has the key of each order, as text made from the columns of rows. Without one they come by row_id.
	sorts map[string]string
	// id is a column that a search also matches as a whole, with idPrefix before it. Unless set it is row_id.
	id, idPrefix string
	// taken is how many places on the page the caller fills with rows of its own.
	taken int
}

// Sort keys that lists share. They read the columns label and ends_at. What lacks one comes last.
const (
	// The first branch is search_key's own answer for ASCII, at a fraction of the cost of a call.
	byName = `coalesce(left(CASE WHEN octet_length(label) = length(label) THEN lower(label COLLATE "C")
		ELSE rolecall.search_key(label COLLATE "default") COLLATE "C" END, 60), chr(1114111))`
	byEnd = `coalesce(to_char(ends_at AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISS'), '~') || ' ' || ` + byName
)

// byMoment is the sort key of a column of times.
func byMoment(column string) string {
	return `to_char(` + column + ` AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISSUS')`
}

// byRole is the sort key for a role's place, which is a number or null, and then for the columns role and label.
func byRole(place string) string {
	return `lpad(coalesce(` + place + `, 99999)::text, 5, '0') || role || ' ' || ` + byName
}

// ordered lists one page of those rows that match, in order. Typed is as in Search.
func ordered[T any](c conn, l list, o domain.Order, typed bool, paging domain.Paging) (none domain.Page[T], err error) {
	orders := orders{keys: map[string]sortKey{}, unique: []string{"row_id"}}
	for name, key := range l.sorts {
		orders.keys[name] = sortKey{key, "text"}
	}
	k, sortErr := orders.keyset(Sort(o.Sort), paging)
	text, err := domain.CleanText("q", o.Query, domain.MaxEmail)
	if err := cmp.Or(sortErr, err, c.planEachTime()); err != nil {
		return none, err
	}
	matches, args := "true ", []any{}
	if text != "" {
		matches, args = Search{Text: text, Typed: typed}.in(`words COLLATE "default"`, cmp.Or(l.id, "row_id"))
		args[len(args)-1] = l.idPrefix + text
	}
	type row struct {
		Item  T `gorm:"embedded"`
		RowID string
	}
	// GORM takes the parameters that have no names from the start of the list.
	rows, err := all[sorted[row]](c, `SELECT *, `+k.column+` FROM (`+l.rows+`) listed WHERE `+matches+`AND `+k.after+`
		ORDER BY `+k.orderBy+` LIMIT ?`, slices.Concat(args, k.afterArgs, []any{k.Limit + 1}, l.args)...)
	if k.Limit -= l.taken; k.Limit == 0 && len(rows) > 0 {
		return domain.Page[T]{Items: []T{}, NextCursor: domain.CursorAfter([]string{o.Sort, "", ""})}, err
	}
	found := sortedPage(k, rows, func(r row) []string { return []string{r.RowID} })
	return domain.MapPage(found, func(r row) T { return r.Item }), err
}
