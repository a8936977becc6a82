package domains

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
)

// RolesQuery asks for one page of the roles that can be held in a domain.
type RolesQuery struct {
	DomainRef
	domain.Paging
}

// RoleInDomain is a role that can be held in a domain.
type RoleInDomain struct {
	Name string `json:"name"`
	domain.Words
	Custom       bool       `json:"custom"`
	DefinedIn    *string    `json:"defined_in" doc:"The domain of a custom role, which may lie above."`
	Permissions  []string   `json:"permissions" doc:"What it gives here and below, with :own where it is only so."`
	MayGive      bool       `json:"may_give" doc:"Whether the caller may give it."`
	MayGiveUntil *time.Time `json:"may_give_until,omitempty" doc:"The latest end with which they may, if there is one."`
}

// Roles lists a domain's roles: the policy's in its order, and then by name the custom ones of the domains that the
// caller may see.
func (s *Service) Roles(ctx context.Context, actor domain.Actor, q RolesQuery) (domain.Page[RoleInDomain], error) {
	roles, err := gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (roles []RoleInDomain,
		err error) {
		where, kind, err := q.parse(tx.Policy)
		if err != nil {
			return nil, err
		}
		chain, err := readableChain(tx, where, where.Kind.Permission(domain.ToView))
		if err != nil {
			return nil, err
		}
		custom, err := tx.NoRLS.CustomRolesOf(domain.Texts(chain))
		words, wordsErr := wordsByKey(tx, custom)
		if err := cmp.Or(err, wordsErr); err != nil {
			return nil, err
		}
		names := slices.Clone(kind.Roles)
		for _, role := range custom {
			names = append(names, role.Name)
		}
		err = tx.Look(func(v gate.View) error {
			for _, name := range slices.Compact(names) {
				if role, found := v.FindRole(where, name); found && (!role.IsCustom() || v.Sees(role.Definer)) {
					roles = append(roles, describeRole(&v, where, role, words))
				}
			}
			return nil
		})
		return roles, err
	})
	if err != nil {
		return domain.Page[RoleInDomain]{}, err
	}
	keys := map[string]string{}
	for i, role := range roles {
		if keys[role.Name] = fmt.Sprintf("%04d", i); role.Custom {
			keys[role.Name] = role.Name
		}
	}
	return domain.PageOf(q.Paging, roles, func(r RoleInDomain) string { return keys[r.Name] })
}

// wordsByKey gives the words of the custom roles of one chain. Of two that look alike, the one with a label of its own
// keeps it.
func wordsByKey(tx *gate.ReadTx, roles []domain.CustomRole) (map[string]domain.Words, error) {
	roles = slices.SortedStableFunc(slices.Values(roles), func(a, b domain.CustomRole) int {
		return min(len(b.Label), 1) - min(len(a.Label), 1)
	})
	shown, err := tx.ShownWords(roles)
	words := map[string]domain.Words{}
	for i := range shown {
		words[roles[i].Key()] = shown[i]
	}
	return words, err
}

// wordsByName gives the words of the custom role that each name means in the first domain of a chain.
func wordsByName(tx *gate.ReadTx, chain []string) (map[string]domain.Words, error) {
	roles, err := tx.NoRLS.CustomRolesOf(chain)
	byKey, wordsErr := wordsByKey(tx, roles)
	slices.SortFunc(roles, func(a, b domain.CustomRole) int {
		return slices.Index(chain, b.Domain) - slices.Index(chain, a.Domain)
	})
	words := map[string]domain.Words{}
	for _, role := range roles {
		words[role.Name] = byKey[role.Key()]
	}
	return words, cmp.Or(err, wordsErr)
}

func describeRole(v *gate.View, where domain.Domain, role engine.Role, custom map[string]domain.Words) RoleInDomain {
	kind := v.Policy.Kind(where.Kind)
	described := RoleInDomain{Name: role.Name, Custom: role.IsCustom(), Permissions: role.Permissions(v.Policy, kind.Name)}
	if described.Words = kind.RoleWords(role.Name); role.IsCustom() {
		described.Words, described.DefinedIn = custom[role.Key(where.Kind)], new(role.Definer.String())
	}
	toGive := kind.ToGrant
	if kind.IsTenant && v.Holds(where, domain.MembersInvite) {
		toGive = domain.MembersInvite
	}
	isOwnRight := v.Holds(where, toGive) && v.CheckMayGive(where, role) == nil
	if described.MayGive = role.Name != kind.OwnerRole && (v.Provisions() || isOwnRight); isOwnRight && !v.Provisions() {
		described.MayGiveUntil = v.LatestEnd(where, toGive, role)
	}
	return described
}

// RoleLabels says what to call some roles that the caller has been shown.
func (s *Service) RoleLabels(
	ctx context.Context, actor domain.Actor, roles []domain.RoleIn,
) (domain.RoleLabels, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Caller,
		func(tx *gate.ReadTx) (domain.RoleLabels, error) { return tx.RoleLabels(roles) })
}
