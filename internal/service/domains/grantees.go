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

// GranteeSearch asks for one page of those to whom the caller could give a role in a domain.
type GranteeSearch struct {
	domain.Paging
	Domain string `json:"-" form:"domain" required:"true" doc:"The domain that is to be shared."`
	Query  string `json:"-" form:"q" doc:"Words of a name or an address. One or two letters match the start of a word."`
}

// FoundGrantee is a user, a group or everyone.
type FoundGrantee struct {
	Subject string `json:"subject" doc:"What a grant takes as its subject."`
	Kind    string `json:"kind" doc:"user, everyone, or the kind of a group."`
	Name    string `json:"name"`
	Email   string `json:"email,omitempty"`
}

// Named is the same for a page.
func (g FoundGrantee) Named() domain.Named {
	return domain.Names{g.Subject: {Name: g.Name, Email: g.Email}}.Of(g.Subject)
}

// FindGrantees searches the groups and people that the caller may see, for someone who may share a domain.
func (s *Service) FindGrantees(
	ctx context.Context, actor domain.Actor, q GranteeSearch,
) (domain.Page[FoundGrantee], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains,
		func(tx *gate.ReadTx) (none domain.Page[FoundGrantee], err error) {
			where, kind, err := ParseDomain(tx.Policy, "domain", q.Domain)
			if err != nil {
				return none, err
			}
			chain, err := readableChain(tx, where, kind.ToGrant)
			if err != nil {
				return none, err
			}
			sight, err := granteesInSight(tx, kind, chain, q.Query)
			if err != nil {
				return none, err
			}
			except := actor.UserID
			if kind.IsGroup() { // Whoever may share a group may join it.
				except = ""
			}
			found, err := tx.NoRLS.Grantees(sight, except, q.Query, q.Paging)
			if err != nil {
				return none, err
			}
			names, err := tx.Names(found.Items)
			return domain.MapPage(found, func(subject string) FoundGrantee {
				named := names.Of(subject)
				return FoundGrantee{subject, named.Where.Kind.String(), named.Name, named.Email}
			}), err
		})
}

// granteesInSight narrows the caller's sight to those whom the first domain of a chain takes.
func granteesInSight(
	tx *gate.ReadTx, kind *policy.Kind, chain []domain.Domain, query string,
) (sight store.Sight, err error) {
	where, top := chain[0], chain[len(chain)-1]
	groups, err := groupsAround(tx, kind, top, query)
	return sight, cmp.Or(err, tx.Look(func(v gate.View) error {
		sight = v.Sight(where)
		sight.SeesAll = v.Holds(domain.Platform, domain.UsersView)
		if !slices.Contains(kind.Grantees, domain.KindUser) {
			sight = store.Sight{}
		} else if v.TakesOnlyMembers(where) && !v.Provisions() {
			sight = store.Sight{Tenants: slices.DeleteFunc(sight.Tenants, func(t string) bool { return t != top.String() })}
		}
		for _, name := range groups {
			if group, _ := domain.ParseDomain(name); v.MayOffer(where, group) { // It is stored.
				sight.Groups = append(sight.Groups, name)
			}
		}
		if slices.Contains(kind.Grantees, domain.KindEveryone) &&
			(v.Provisions() || v.Holds(where, where.Kind.Permission(domain.ToSharePublicly))) {
			sight.Groups = append(sight.Groups, domain.Everyone.String())
		}
		return nil
	}))
}

// groupsAround lists groups of the kinds that a kind takes: those of the tenant at the top, whether or not the caller
// sees them, and of other kinds the first that they may view and that match.
func groupsAround(tx *gate.ReadTx, kind *policy.Kind, top domain.Domain, query string) (groups []string, err error) {
	for _, name := range kind.Grantees {
		var more []string
		switch group := tx.Policy.Kind(name); {
		case group == nil:
		case tx.Policy.Kind(top.Kind).IsTenant && (name == top.Kind || slices.Contains(group.Above, top.Kind)):
			var paths []store.TreePath
			paths, err = tx.Private.Access.Walk(group, []string{top.String()}, nil, maxSorted)
			more = lastOfEach(paths)
		default:
			search := DomainSearch{InKind: InKind{name.String()}, Query: domain.Clip(query, domain.MaxID), Typed: true}
			more, _, err = search.gather(tx, PublicInOwnTenants)
		}
		if groups = append(groups, more...); err != nil {
			return nil, err
		}
	}
	return groups, nil
}

// NameGrantees names those of some subjects whom the caller may see.
func (s *Service) NameGrantees(ctx context.Context, actor domain.Actor, subjects []string) (domain.Names, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.User,
		func(tx *gate.ReadTx) (domain.Names, error) { return tx.Names(subjects) })
}
