package domains

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// maxSorted is how many domains are gathered to be sorted, where no query can tell which ones the caller may view.
const maxSorted = 5 * domain.MaxLimit

// Located is a domain with where it lies, which is empty at the top.
type Located struct {
	domain.Record
	Location string
}

// LocatedPage is one page of domains.
type LocatedPage struct {
	domain.Page[Located]
	// AreTooMany says that there were too many to sort.
	AreTooMany bool
}

// gather lists the first maxSorted domains that a search finds, and reports whether those are all.
func (q DomainSearch) gather(tx *gate.ReadTx, public Public) (names []string, areAll bool, err error) {
	names = []string{}
	for q.Paging = largestPage; len(names) < maxSorted; {
		found, err := q.list(tx, public)
		for _, record := range found.Items {
			names = append(names, record.Domain)
		}
		if err != nil || found.NextCursor == nil {
			return names, true, err
		}
		q.Cursor = *found.NextCursor
	}
	return names, false, nil
}

func (q *DomainSearch) sorted(tx *gate.ReadTx, public Public) (none domain.Page[domain.Record], ok bool, err error) {
	if _, err := q.Window(3); err != nil { // It goes on as it began, unsorted.
		return none, false, nil //nolint:nilerr // That list refuses a cursor which is not its own either.
	}
	filter, viewsAll, err := q.filter(tx, public)
	if err == nil && !viewsAll {
		filter.Among, viewsAll, err = q.gather(tx, public)
	}
	if err != nil || !viewsAll {
		return none, false, err
	}
	found, err := tx.NoRLS.SortedDomains(filter, q.Sort, q.Paging)
	return found, true, err
}

// LocateDomains is ListDomains with each one's location, and in an order. Unless it is asked about a parent, it leaves
// out what is merely public outside the caller's own tenants, since any stranger could fill the list with that.
func (s *Service) LocateDomains(ctx context.Context, actor domain.Actor, q DomainSearch) (LocatedPage, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (page LocatedPage, err error) {
		public := PublicInOwnTenants
		if q.Parent != "" {
			public = PublicAnywhere
		}
		var records domain.Page[domain.Record]
		isSorted := false
		if q.Sort != "" {
			records, isSorted, err = q.sorted(tx, public)
			page.AreTooMany = !isSorted
		}
		if err == nil && !isSorted {
			records, err = q.list(tx, public)
		}
		if err == nil {
			page.Page, err = locate(tx, records)
		}
		return page, err
	})
}

func locate(tx *gate.ReadTx, records domain.Page[domain.Record]) (domain.Page[Located], error) {
	locations, err := locationsOf(tx, domain.MapPage(records, func(n domain.Record) string { return n.Domain }).Items)
	return domain.MapPage(records, func(n domain.Record) Located { return Located{n, locations[n.Domain]} }), err
}

// ParentSearch asks for one page of the places to which a domain could move.
type ParentSearch struct {
	Where domain.Domain
	Query string
	domain.Paging
}

// FindParents lists, by name, the other domains that the caller may view and could make such a domain in. Where they
// are too many, it has only the first that match.
func (s *Service) FindParents(ctx context.Context, actor domain.Actor, q ParentSearch) (LocatedPage, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (page LocatedPage, err error) {
		kind, err := EnabledKind(tx.Policy, q.Where.Kind)
		if err == nil {
			_, err = readableChain(tx, q.Where, q.Where.Kind.Permission(domain.ToShare))
		}
		if err != nil {
			return page, err
		}
		places := []string{}
		for _, parent := range kind.Parents {
			search := DomainSearch{InKind: InKind{parent.String()}, Query: q.Query, Typed: true}
			more, areAll, err := search.gather(tx, PublicInOwnTenants)
			if places, page.AreTooMany = append(places, more...), page.AreTooMany || !areAll; err != nil {
				return page, err
			}
		}
		lookErr := tx.Look(func(v gate.View) error {
			places = slices.DeleteFunc(places, func(name string) bool {
				place, _ := domain.ParseDomain(name) // It is stored.
				return place == v.Parent(q.Where) || v.IsWithin(place, q.Where) ||
					!v.Provisions() && !v.Holds(place, q.Where.Kind.Permission(domain.ToCreate))
			})
			return nil
		})
		records, err := tx.NoRLS.SortedDomains(store.DomainFilter{Among: places}, "name", q.Paging)
		if err = cmp.Or(lookErr, err); err == nil {
			page.Page, err = locate(tx, records)
		}
		return page, err
	})
}
