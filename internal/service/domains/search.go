package domains

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

var largestPage = domain.Paging{Limit: new(domain.MaxLimit)}

// viewableSearch finds domains among those that a user may view.
//
// Words that few domains of the whole server have are looked up in the index, and the matches are checked in memory.
// For other words it goes through what the user may view, where matches then tend to come soon. The cursor of the first
// way has two parts, and that of the second one, so a search keeps to the way in which it began.
type viewableSearch struct {
	tx     *gate.ReadTx
	filter store.DomainFilter
	reach  Reach
}

func newViewableSearch(tx *gate.ReadTx, f store.DomainFilter, public Public) *viewableSearch {
	return &viewableSearch{tx, f, Reach{User: tx.Actor.UserClaims, Kind: f.Kind, Within: f.Parent, Public: public,
		Permission: f.Kind.Permission(domain.ToView)}}
}

// viewsAll reports whether the user may view every domain that the filter could match.
func (s *viewableSearch) viewsAll() (viewsAll bool, err error) {
	err = s.reach.look(s.tx, func(p *probe) {
		parent := s.filter.Parent
		who := p.who(parent)
		viewsAll = (parent != domain.Platform || !p.MayBeShutOut(who)) &&
			(p.HoldsThroughout(who, p.permission, parent) ||
				!p.permission.IsConditional && !p.HasRestrictedBelow(parent) && p.has(parent))
	})
	return viewsAll, err
}

func (s *viewableSearch) list(paging domain.Paging) (none domain.Page[domain.Record], err error) {
	if w, err := paging.Window(2); err == nil && s.filter.Query != "" {
		switch matches, err := s.tx.NoRLS.Domains(s.filter, largestPage); {
		case err != nil:
			return none, err
		case matches.NextCursor == nil:
			return s.amongMatches(matches.Items, w)
		case !w.First:
			return none, domain.ErrBadCursor // The words have become common since the page before.
		}
	}
	return s.throughReach(paging)
}

func (s *viewableSearch) amongMatches(matches []domain.Record, w domain.Window) (domain.Page[domain.Record], error) {
	err := s.reach.look(s.tx, func(p *probe) {
		matches = slices.DeleteFunc(matches, func(n domain.Record) bool { return n.ID <= w.After[0] || !p.has(n.Where()) })
	})
	if err != nil {
		return domain.Page[domain.Record]{}, err
	}
	return domain.NewPage(w, matches, func(n domain.Record) []string { return []string{n.ID, ""} }), nil
}

func (s *viewableSearch) throughReach(paging domain.Paging) (none domain.Page[domain.Record], err error) {
	w, after, err := s.reach.window(paging)
	if err != nil {
		return none, err
	}
	var found []domain.Record
	paths := map[string]store.TreePath{}
	for size := min(w.Limit+1, domain.MaxLimit); len(found) <= w.Limit; size = domain.MaxLimit {
		next, err := s.reach.next(s.tx, after, size)
		if err != nil {
			return none, err
		}
		matches, err := s.matchesAt(next)
		if err != nil {
			return none, err
		}
		for _, after = range next {
			if record, matched := matches[after.Last()]; matched {
				found, paths[record.Domain] = append(found, record), after
			}
		}
		if len(next) < size {
			break
		}
	}
	return domain.NewPage(w, found, func(n domain.Record) []string { return cursorOf(paths[n.Domain]) }), nil
}

func (s *viewableSearch) matchesAt(paths []store.TreePath) (map[string]domain.Record, error) {
	f := s.filter
	f.Among = make([]string, len(paths))
	for i, path := range paths {
		f.Among[i] = path.Last()
	}
	records, err := s.tx.NoRLS.Domains(f, largestPage)
	byName := map[string]domain.Record{}
	for _, record := range records.Items {
		byName[record.Domain] = record
	}
	return byName, err
}
