package domains

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// GrantsQuery asks for one page of grants.
type GrantsQuery struct {
	domain.Paging
	Domain    string `json:"-" form:"domain" doc:"Without it, all grants of the subject. Another's take access.provision."`
	Subject   string `json:"-" form:"subject" doc:"Keep to user:<id>, <kind>:<id> of a group, or everyone."`
	Inherited bool   `json:"-" form:"inherited" doc:"Also the grants above that give a permission in the domain."`
	Within    string `json:"-" form:"within" doc:"In place of domain: the grants in this one and in all below it."`
	Role      string `json:"-" form:"role" doc:"With within: keep to the role of this name."`
}

func (q *GrantsQuery) listWithin(tx *gate.ReadTx) (none domain.Page[domain.Grant], err error) {
	switch {
	case q.Within == "":
		return none, domain.Invalid("role", "takes within")
	case q.Domain != "" || q.Inherited:
		return none, domain.Invalid("within", "stands in place of domain and inherited")
	}
	top, _, err := ParseDomain(tx.Policy, "within", q.Within)
	if err != nil {
		return none, err
	}
	if err := tx.Look(func(v gate.View) error { return RequireReview(&v, top) }); err != nil {
		return none, err
	}
	return GrantsWithin{top, store.GrantFilter{Subject: q.Subject, Role: q.Role}}.List(tx, q.Paging)
}

// GrantPage is one page of grants.
type GrantPage struct {
	domain.Page[domain.Grant]
	HasHidden bool `json:"has_hidden,omitempty" doc:"Others have access by grants that the caller may not see."`
}

// Grants lists the grants that have not ended, in a domain or to a subject.
func (s *Service) Grants(ctx context.Context, actor domain.Actor, q GrantsQuery) (GrantPage, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (GrantPage, error) {
		page, err := q.list(tx)
		return page, cmp.Or(err, tx.ShowGrantAttributes(page.Items))
	})
}

func (q *GrantsQuery) list(tx *gate.ReadTx) (page GrantPage, err error) {
	var subject domain.Grantee
	if q.Subject != "" {
		if subject, err = domain.ParseGrantee(q.Subject); err != nil {
			return page, err
		}
	}
	if q.Within != "" || q.Role != "" {
		page.Page, err = q.listWithin(tx)
		return page, err
	}
	if q.Domain == "" && q.Subject != "" && !q.Inherited {
		if err := tx.Require(gate.Provision); err != nil &&
			(subject != domain.UserGrantee(tx.Actor.UserID) || tx.Actor.KeyID != "") {
			return page, err
		}
		page.Page, err = tx.Grants.To(subject, q.Paging)
		return page, err
	}
	where, _, err := ParseDomain(tx.Policy, "domain", q.Domain)
	if err != nil {
		return page, err
	}
	return grantsIn(tx, where, q.Subject, q.Inherited, q.Paging)
}

// grantsIn lists the grants in a domain and, if asked, those above that reach it.
func grantsIn(
	tx *gate.ReadTx, where domain.Domain, subject string, inherited bool, paging domain.Paging,
) (page GrantPage, err error) {
	shown, err := grantsShownIn(tx, where, subject, inherited)
	switch page.HasHidden = shown.hasHidden || shown.isStranger; {
	case err != nil:
	case inherited || shown.sources == nil:
		page.Page, err = tx.NoRLS.GrantsFrom(shown.sources, shown.subject, paging)
	default:
		page.Page, err = tx.Grants.In(where, shown.subject, paging)
	}
	return page, err
}

// grantsShown says which of the grants that reach a domain the caller is shown.
type grantsShown struct {
	// sources is nil if they are shown none, and empty unless those from above were asked for.
	sources []store.GrantSource
	subject string
	// hasHidden says that there are more above, and isStranger that the caller is let in only as everyone is.
	hasHidden, isStranger bool
}

// grantsShownIn shows a guest no grant of a domain above unless they could ask for it there, and a stranger only the
// one to everyone.
func grantsShownIn(tx *gate.ReadTx, where domain.Domain, subject string, inherited bool) (s grantsShown, err error) {
	kind := tx.Policy.Kind(where.Kind)
	chain, err := readableChain(tx, where, kind.ToViewGrants)
	if s = (grantsShown{sources: []store.GrantSource{}, subject: subject}); err == nil && inherited {
		s.sources, err = sourcesOf(tx, kind, chain)
	}
	if err != nil {
		return s, err
	}
	err = tx.Look(func(v gate.View) error {
		own := v.WithoutPublic()
		if v.SeesAll() || v.IsMemberOf(where) && v.TenantOf(where) != domain.Platform {
			return nil
		}
		s.isStranger = !own.Holds(where, kind.ToViewGrants) && !v.Holds(where, kind.ToGrant)
		s.sources = slices.DeleteFunc(s.sources, func(source store.GrantSource) bool {
			at, _ := domain.ParseDomain(source.Domain) // It is stored.
			isHidden := at != where && !own.Holds(at, v.Policy.Kind(at.Kind).ToViewGrants)
			s.hasHidden = s.hasHidden || isHidden && v.HasGrants(at)
			return isHidden
		})
		return nil
	})
	if s.isStranger {
		if s.subject = domain.Everyone.String(); subject != "" && subject != s.subject {
			s.sources = nil
		}
	}
	return s, err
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
	return sources, cmp.Or(err, tx.Look(func(v gate.View) error {
		if slices.ContainsFunc(chain, v.IsRestricted) {
			sources = slices.DeleteFunc(sources, func(source store.GrantSource) bool {
				at, _ := domain.ParseDomain(source.Domain) // It is stored.
				name := strings.TrimPrefix(source.RoleKey, domain.RoleKey(at.Kind, ""))
				return !v.Inherits(chain[0], at, engine.PolicyRole(v.Policy.Kind(at.Kind), name))
			})
		}
		return nil
	}))
}
