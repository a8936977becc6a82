package domains

import (
	"cmp"
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// readableChain refuses a caller who neither has a permission in a domain nor provisions. It returns the domain and
// those above it.
func readableChain(tx *gate.ReadTx, where domain.Domain, permission string) (chain []domain.Domain, err error) {
	err = tx.Look(func(v gate.View) error {
		chain = v.Chain(where)
		if v.Provisions() {
			return v.RequireDomain(where)
		}
		return v.RequireIn(where, permission)
	})
	return chain, err
}

// withinSight leaves out a domain's parent if the caller may not see that, and adds the attributes that they may. It
// marks a directory's group.
func withinSight(tx *gate.ReadTx, records ...*domain.Record) error {
	return tx.Look(func(v gate.View) error {
		for _, record := range records {
			record.Attributes = v.ShownAttributes(domain.Grantee(record.Where()), record.StoredAttributes)
			record.IsManaged = v.IsManagedGroup(record.Where())
			if record.Parent != nil && !v.Sees(record.Above()) {
				record.Parent, record.HasHiddenParent = nil, true
			}
		}
		return nil
	})
}

// GetDomain returns a domain of any kind.
func (s *Service) GetDomain(ctx context.Context, actor domain.Actor, in DomainRef) (domain.Record, error) {
	record, err := gate.Result(ctx, s.gate.Read, actor, gate.InDomains,
		func(tx *gate.ReadTx) (r domain.Record, err error) {
			where, _, err := in.parse(tx.Policy)
			if err == nil {
				_, err = readableChain(tx, where, where.Kind.Permission(domain.ToView))
			}
			if err == nil {
				r, err = tx.Domains.Get(where)
			}
			return r, cmp.Or(err, withinSight(tx, &r))
		})
	if err != nil {
		return record, err
	}
	return record, s.gate.NoteUse(ctx, actor, record.Where())
}

// DomainSearch asks for one page of the domains of a kind.
type DomainSearch struct {
	InKind
	domain.Paging
	Parent string `json:"-" form:"parent" doc:"Keep to its children."`
	Query  string `json:"-" form:"q" doc:"Words of a name, or a whole id."`
	Public *bool  `json:"-" form:"public" doc:"False leaves out what the caller may view only as everyone may."`
	// Typed is for a search box, which must answer at once: one or two letters match only the start of a word.
	Typed bool `json:"-"`
	// Sort is for LocateDomains: name or created_at, with "-" before it to descend.
	Sort string `json:"-"`
}

// ListDomains lists the children of a domain, or the domains that the caller may view.
func (s *Service) ListDomains(
	ctx context.Context, actor domain.Actor, q DomainSearch,
) (domain.Page[domain.Record], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (domain.Page[domain.Record], error) {
		page, err := q.list(tx, PublicIf(q.Public))
		records := make([]*domain.Record, len(page.Items))
		for i := range records {
			records[i] = &page.Items[i]
		}
		return page, cmp.Or(err, withinSight(tx, records...))
	})
}

// filter checks the search, and reports whether the caller may view all that it could find.
func (q *DomainSearch) filter(tx *gate.ReadTx, public Public) (f store.DomainFilter, viewsAll bool, err error) {
	kind, kindErr := parseKind(tx.Policy, "kind", q.Kind)
	query, queryErr := domain.CleanText("q", q.Query, domain.MaxID)
	if err := cmp.Or(kindErr, queryErr); err != nil {
		return f, false, err
	}
	if f = (store.DomainFilter{Kind: kind.Name, Query: query, Typed: q.Typed}); q.Parent != "" {
		if f.Parent, _, err = ParseDomain(tx.Policy, "parent", q.Parent); err != nil {
			return f, false, err
		}
		if _, err := readableChain(tx, f.Parent, f.Parent.Kind.Permission(domain.ToView)); err != nil {
			return f, false, err
		}
	}
	switch {
	case tx.May(gate.Provision):
		return f, true, nil
	case tx.Actor.UserID == "" && tx.Actor.KeyID == "":
		return f, false, tx.Require(gate.Provision)
	}
	viewsAll, err = newViewableSearch(tx, f, public).viewsAll()
	return f, viewsAll, err
}

func (q *DomainSearch) list(tx *gate.ReadTx, public Public) (none domain.Page[domain.Record], err error) {
	switch filter, viewsAll, err := q.filter(tx, public); {
	case err != nil:
		return none, err
	case viewsAll:
		return tx.NoRLS.Domains(filter, q.Paging)
	default:
		return newViewableSearch(tx, filter, public).list(q.Paging)
	}
}
