package domains

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
)

// DomainAccess is a domain as one of its people sees it.
type DomainAccess struct {
	domain.AgencyOrFolder
	Where domain.Domain
	// Above are the domains that it lies in, from the top. One that the caller cannot see has no name.
	Above []domain.Named
	// Role is the first of the caller's own roles in the domain itself, or empty.
	Role        string
	Permissions []string
	// Provisions says that the caller holds access.provision, and so needs no permission here.
	Provisions bool
	// Definable are the permissions that the caller may put in a custom role here.
	Definable []string
}

// DomainAccess describes a domain to someone who has a role there, may view it, or provisions.
func (s *Service) DomainAccess(ctx context.Context, actor domain.Actor, where domain.Domain) (DomainAccess, error) {
	need := gate.MemberOf(where)
	for _, other := range []gate.Need{gate.Provision, gate.CanIn(where, where.Kind.Permission(domain.ToView))} {
		if s.gate.Decide(actor, other, nil) == nil {
			need = other
		}
	}
	return gate.Result(ctx, s.gate.Read, actor, need, func(tx *gate.ReadTx) (a DomainAccess, err error) {
		if a.AgencyOrFolder, err = agencyOrFolder(tx.Domains.Get(where)); err != nil {
			return a, err
		}
		var above []string
		err = tx.Look(func(v gate.View) error {
			a.Where, a.Permissions, a.Provisions = where, v.Permissions(where), v.May(gate.Provision)
			if len(v.LiveRoles(domain.UserGrantee(actor.UserID), where)) > 0 {
				a.Role = v.Role(&v.Who, where)
			}
			for _, name := range v.Policy.Kind(where.Kind).CustomPermissions {
				if a.Provisions || v.CheckHolds(where, engine.NewCustomRole(where, "", []string{name})) == nil {
					a.Definable = append(a.Definable, name)
				}
			}
			above = domain.Texts(v.Chain(where))
			return nil
		})
		if err != nil || len(above) < 2 {
			return a, err
		}
		names, err := tx.Names(above)
		for _, at := range slices.Backward(above[1:]) {
			a.Above = append(a.Above, names.Of(at))
		}
		return a, err
	})
}

// NamedGrant is a grant with the names of its domain and its grantee.
type NamedGrant struct {
	domain.Grant
	In, To domain.Named
	// Permissions are those that it gives in the domain that was asked about, and below.
	Permissions []string
}

// nameGrants describes grants as they count in a domain, or with the platform, each in its own.
func nameGrants(tx *gate.ReadTx, grants []domain.Grant, about domain.Domain) (named []NamedGrant, err error) {
	var subjects []string
	for _, g := range grants {
		subjects = append(subjects, g.Domain, g.Subject)
	}
	names, err := tx.Names(subjects)
	if err != nil {
		return nil, err
	}
	err = tx.Look(func(v gate.View) error {
		for _, g := range grants {
			next := NamedGrant{Grant: g, In: names.Of(g.Domain), To: names.Of(g.Subject)}
			for _, held := range v.GrantsTo(domain.Grantee(next.To.Where), next.In.Where) {
				if held.Name == g.Role {
					next.Permissions = held.Permissions(v.Policy, cmp.Or(about, next.In.Where).Kind)
				}
			}
			named = append(named, next)
		}
		return nil
	})
	return named, err
}

// grantsReaching lists one page of the grants that count in a domain, if it lay in a chain that starts with it.
func grantsReaching(
	tx *gate.ReadTx, chain []domain.Domain, subject string, paging domain.Paging,
) (page domain.Page[NamedGrant], err error) {
	sources, err := sourcesOf(tx, tx.Policy.Kind(chain[0].Kind), chain)
	if err != nil {
		return page, err
	}
	grants, err := tx.NoRLS.GrantsFrom(sources, subject, paging)
	if err != nil {
		return page, err
	}
	page.NextCursor = grants.NextCursor
	page.Items, err = nameGrants(tx, grants.Items, chain[0])
	return page, err
}

// AccessQuery asks for one page of who has access to a domain.
type AccessQuery struct {
	Where domain.Domain
	// Subject, if set, keeps to one grantee.
	Subject string
	domain.Paging
}

// WhoHasAccess lists the grants in a domain, and then those above that reach it. The addresses of those who have access
// from above are only for a caller who may share.
func (s *Service) WhoHasAccess(
	ctx context.Context, actor domain.Actor, q AccessQuery,
) (domain.Page[NamedGrant], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains,
		func(tx *gate.ReadTx) (page domain.Page[NamedGrant], err error) {
			kind, err := EnabledKind(tx.Policy, q.Where.Kind)
			if err != nil {
				return page, err
			}
			chain, err := readableChain(tx, q.Where, kind.ToViewGrants)
			if err != nil {
				return page, err
			}
			page, err = grantsReaching(tx, chain, q.Subject, q.Paging)
			mayShare := tx.May(gate.Provision) || tx.May(gate.CanIn(q.Where, kind.ToGrant))
			for i := range page.Items {
				if g := &page.Items[i]; !mayShare && g.In.Where != q.Where {
					g.To.Email = ""
				}
			}
			return page, err
		})
}
