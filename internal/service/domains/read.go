package domains

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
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

// GetDomain returns a domain of any kind.
func (s *Service) GetDomain(ctx context.Context, actor domain.Actor, in DomainRef) (domain.Record, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (domain.Record, error) {
		where, _, err := in.parse(tx.Policy)
		if err == nil {
			_, err = readableChain(tx, where, where.Kind.Permission(domain.ToView))
		}
		if err != nil {
			return domain.Record{}, err
		}
		return tx.Domains.Get(where)
	})
}

// DomainSearch asks for one page of the domains of a kind.
type DomainSearch struct {
	InKind
	domain.Paging
	Parent string `json:"-" form:"parent" doc:"List its children. Without it, all that the caller may view."`
	Query  string `json:"-" form:"q" doc:"Words of a name, or a whole id."`
	// Typed is for a search box, which must answer at once: one or two letters match only the start of a word.
	Typed bool `json:"-"`
	// Outside, if set, has LocateDomains leave that domain and all below it out of the page.
	Outside domain.Domain `json:"-"`
	// Joining, if set, has it leave out the groups that this one is in, since they cannot also be in it.
	Joining domain.Domain `json:"-"`
}

// ListDomains lists the children of a domain, or the domains that the caller may view.
func (s *Service) ListDomains(
	ctx context.Context, actor domain.Actor, q DomainSearch,
) (domain.Page[domain.Record], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, q.list)
}

func (q *DomainSearch) list(tx *gate.ReadTx) (none domain.Page[domain.Record], err error) {
	kind, kindErr := parseKind(tx.Policy, "kind", q.Kind)
	query, queryErr := domain.CleanText("q", q.Query, domain.MaxID)
	if err := cmp.Or(kindErr, queryErr); err != nil {
		return none, err
	}
	filter := store.DomainFilter{Kind: kind.Name, Query: query, Typed: q.Typed}
	switch {
	case q.Parent != "":
		if filter.Parent, _, err = ParseDomain(tx.Policy, "parent", q.Parent); err != nil {
			return none, err
		}
		if _, err := readableChain(tx, filter.Parent, filter.Parent.Kind.Permission(domain.ToView)); err != nil {
			return none, err
		}
	case tx.May(gate.Provision):
		return tx.NoRLS.Domains(filter, q.Paging)
	case tx.Actor.UserID == "":
		return none, tx.Require(gate.Provision)
	default:
		return searchViewable(tx, filter, q.Paging)
	}
	return tx.Domains.List(filter, q.Paging)
}

// GrantsQuery asks for one page of grants.
type GrantsQuery struct {
	domain.Paging
	Domain    string `json:"-" form:"domain" doc:"Without it, all grants of the subject. Another's take access.provision."`
	Subject   string `json:"-" form:"subject" doc:"Keep to user:<id>, <kind>:<id> of a group, or everyone."`
	Inherited bool   `json:"-" form:"inherited" doc:"Also the grants above that give a permission in the domain."`
}

// Grants lists the grants that have not ended, in a domain or to a subject.
func (s *Service) Grants(ctx context.Context, actor domain.Actor, q GrantsQuery) (domain.Page[domain.Grant], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (none domain.Page[domain.Grant],
		err error) {
		var subject domain.Grantee
		if q.Subject != "" {
			if subject, err = domain.ParseGrantee(q.Subject); err != nil {
				return none, err
			}
		}
		if q.Domain == "" && q.Subject != "" && !q.Inherited {
			if err := tx.Require(gate.Provision); err != nil && subject != domain.UserGrantee(actor.UserID) {
				return none, err
			}
			return tx.Grants.To(subject, q.Paging)
		}
		where, kind, err := ParseDomain(tx.Policy, "domain", q.Domain)
		if err != nil {
			return none, err
		}
		chain, err := readableChain(tx, where, kind.ToViewGrants)
		if err != nil {
			return none, err
		}
		if !q.Inherited {
			return tx.Grants.In(where, q.Subject, q.Paging)
		}
		sources, err := sourcesOf(tx, kind, chain)
		if err != nil {
			return none, err
		}
		return tx.NoRLS.GrantsFrom(sources, q.Subject, q.Paging)
	})
}

// sourcesOf lists every role in the first domain of a chain, and those above it that give a permission of its kind.
func sourcesOf(tx *gate.ReadTx, kind *policy.Kind, chain []domain.Domain) (sources []store.GrantSource, err error) {
	names := domain.Texts(chain)
	custom, err := tx.NoRLS.CustomRolesOf(names)
	giving := map[string]bool{}
	for _, permission := range kind.Permissions {
		for _, rule := range permission.Rules {
			giving[rule.RoleKey()] = true
		}
	}
	for i, at := range chain {
		for _, role := range tx.Policy.Kind(at.Kind).Roles {
			if key := domain.RoleKey(at.Kind, role); i == 0 || giving[key] {
				sources = append(sources, store.GrantSource{Domain: names[i], RoleKey: key})
			}
		}
		for _, role := range custom {
			gives := slices.ContainsFunc(role.Permissions, func(name string) bool {
				return tx.Policy.Lookup(kind.Name,
					name) != nil
			})
			if definer := slices.Index(names, role.Domain); definer >= i && (i == 0 || gives) {
				sources = append(sources, store.GrantSource{Domain: names[i], RoleKey: domain.CustomRoleKey(chain[definer],
					role.Name)})
			}
		}
	}
	return sources, err
}

// WaitingQuery asks for one page of the grants in a domain that wait for an address.
type WaitingQuery struct {
	domain.Paging
	Domain string `json:"-" form:"domain" required:"true"`
}

// WaitingGrants lists them for someone who may share the domain.
func (s *Service) WaitingGrants(
	ctx context.Context, actor domain.Actor, q WaitingQuery,
) (domain.Page[domain.WaitingGrant], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains,
		func(tx *gate.ReadTx) (none domain.Page[domain.WaitingGrant], err error) {
			where, kind, err := ParseDomain(tx.Policy, "domain", q.Domain)
			if err == nil {
				_, err = readableChain(tx, where, kind.ToGrant)
			}
			if err != nil {
				return none, err
			}
			return tx.Grants.Waiting(where, q.Paging)
		})
}
