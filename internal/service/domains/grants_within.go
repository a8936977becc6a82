package domains

import (
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// maxDomainsSearched bounds the work for one page of a filter that few grants match.
const maxDomainsSearched = 10_000

// GrantsWithin is the grants in a domain and below it, parents first. The caller must be allowed to see them all.
type GrantsWithin struct {
	Top domain.Domain
	store.GrantFilter
}

// treeGrant is a grant with the way down to its domain. One without a subject only marks how far a search has come.
type treeGrant struct {
	domain.Grant
	path store.TreePath
}

func (g treeGrant) cursor() []string { return []string{strings.Join(g.path, " "), g.Subject, g.Role} }

// List lists one page. In a large tree it may be short, or empty, and not the last.
func (q GrantsWithin) List(tx *gate.ReadTx, paging domain.Paging) (none domain.Page[domain.Grant], err error) {
	w, at, err := q.window(tx, paging)
	if err != nil {
		return none, err
	}
	var found []treeGrant
	paths, after, searched := []store.TreePath{at}, store.GrantFilter{Subject: w.After[1], Role: w.After[2]}, 0
	for size := w.Limit + 1; len(paths) > 0; size = min(4*size, domain.MaxLimit) {
		more, err := q.among(tx, paths, after, w.Limit+1-len(found))
		if found = append(found, more...); err != nil {
			return none, err
		} else if len(found) > w.Limit {
			break
		}
		at, after = paths[len(paths)-1], store.GrantFilter{}
		if paths, err = tx.Private.Access.WalkBelow(tx.Policy, at, size); err != nil {
			return none, err
		} else if searched += len(paths); searched > maxDomainsSearched {
			page := domain.MapPage(domain.Page[treeGrant]{Items: found}, treeGrant.grant)
			page.NextCursor = domain.CursorAfter(treeGrant{path: paths[0]}.cursor())
			return page, nil
		}
	}
	return domain.MapPage(domain.NewPage(w, found, treeGrant.cursor), treeGrant.grant), nil
}

func (g treeGrant) grant() domain.Grant { return g.Grant }

func (q GrantsWithin) window(tx *gate.ReadTx, paging domain.Paging) (domain.Window, store.TreePath, error) {
	w, err := paging.Window(3)
	if err != nil || w.First {
		return w, store.TreePath{q.Top.String()}, err
	}
	path := store.TreePath(strings.Fields(w.After[0]))
	if len(path) == 0 || len(path) > domain.MaxAbove+1 || path[0] != q.Top.String() {
		return w, nil, domain.ErrBadCursor
	}
	// The cursor came from the caller, and its domain may have left since. Nothing more of such a one is listed.
	last, _ := domain.ParseDomain(path.Last())
	return w, path, tx.Look(func(v gate.View) error {
		if !v.IsWithin(last, q.Top) {
			w.After[1] = "\x7f"
		}
		return nil
	})
}

func (q GrantsWithin) among(
	tx *gate.ReadTx, paths []store.TreePath, after store.GrantFilter, limit int,
) (found []treeGrant, err error) {
	names := lastOfEach(paths)
	grants, err := tx.Private.Access.GrantsAmong(names, after, q.GrantFilter, limit)
	for _, g := range grants {
		found = append(found, treeGrant{g, paths[slices.Index(names, g.Domain)]})
	}
	return found, err
}

func lastOfEach(paths []store.TreePath) []string {
	return domain.MapPage(domain.Page[store.TreePath]{Items: paths}, store.TreePath.Last).Items
}
