package domain

import (
	"encoding/base64"
	"strings"
)

// Page sizes.
const (
	DefaultLimit = 50
	MaxLimit     = 1000
)

// Paging asks for one page of a list.
type Paging struct {
	Limit  *int   `json:"-" form:"limit"`
	Cursor string `json:"-" form:"cursor"`
}

// Order narrows a list to the rows that have some words, and sorts it by a column: downwards, with "-" before that. An
// input declares the same two fields with its own documentation, and is converted.
type Order struct{ Query, Sort string }

// Page is part of a list. NextCursor is nil on the last page.
type Page[T any] struct {
	Items      []T     `json:"items"`
	NextCursor *string `json:"next_cursor"`
}

// Window is a checked Paging: the sort key after which the page starts, and its size.
type Window struct {
	Limit int
	// After has one value for each part of the sort key, all empty on the first page.
	After []string
	First bool
}

// ErrBadCursor refuses a cursor that this list did not give out.
var ErrBadCursor = Invalid("cursor", "is not a next_cursor of this list")

// Window checks the paging of a list whose sort key has the given number of parts.
func (p Paging) Window(parts int) (Window, error) {
	w := Window{Limit: DefaultLimit, After: make([]string, parts), First: p.Cursor == ""}
	if p.Limit != nil {
		w.Limit = *p.Limit
	}
	if w.Limit < 1 || w.Limit > MaxLimit {
		return w, Invalid("limit", "must be between 1 and %d", MaxLimit)
	}
	if w.First {
		return w, nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	key, marked := strings.CutPrefix(string(raw), cursorMark)
	w.After = strings.Split(key, "\x00")
	if err != nil || !marked || len(w.After) != parts || !IsText(strings.Join(w.After, " ")) {
		return w, ErrBadCursor
	}
	return w, nil
}

const cursorMark = "1\x00"

// NewPage makes a page from up to Limit+1 items in order; the extra one only shows that more follow.
func NewPage[T any](w Window, items []T, key func(T) []string) Page[T] {
	if len(items) <= w.Limit {
		return Page[T]{Items: append([]T{}, items...)}
	}
	items = items[:w.Limit]
	return Page[T]{Items: items, NextCursor: CursorAfter(key(items[w.Limit-1]))}
}

// CursorAfter is the cursor of the page that starts after a sort key.
func CursorAfter(key []string) *string {
	return new(base64.RawURLEncoding.EncodeToString([]byte(cursorMark + strings.Join(key, "\x00"))))
}

// PageOf pages a whole list that is already sorted by a unique key.
func PageOf[T any](p Paging, sorted []T, key func(T) string) (Page[T], error) {
	w, err := p.Window(1)
	if err != nil {
		return Page[T]{}, err
	}
	for len(sorted) > 0 && !w.First && key(sorted[0]) <= w.After[0] {
		sorted = sorted[1:]
	}
	return NewPage(w, sorted, func(item T) []string { return []string{key(item)} }), nil
}

// MapPage converts the items of a page.
func MapPage[A, B any](page Page[A], convert func(A) B) Page[B] {
	converted := Page[B]{Items: make([]B, len(page.Items)), NextCursor: page.NextCursor}
	for i, item := range page.Items {
		converted.Items[i] = convert(item)
	}
	return converted
}

// EachPage visits every item of a list, a full page at a time.
func EachPage[T any](list func(Paging) (Page[T], error), visit func(T) error) error {
	for paging := (Paging{Limit: new(MaxLimit)}); ; {
		page, err := list(paging)
		if err != nil {
			return err
		}
		for _, item := range page.Items {
			if err := visit(item); err != nil {
				return err
			}
		}
		if page.NextCursor == nil {
			return nil
		}
		paging.Cursor = *page.NextCursor
	}
}
