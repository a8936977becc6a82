package domains

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// RoleRef names a custom role in the path.
type RoleRef struct {
	DomainRef
	Name string `json:"-" uri:"name"`
	// IfExists is that of access.DeleteRole.
	IfExists bool `json:"-"`
	usecase.Confirmed
}

// PutRole defines a custom role, or replaces its permissions.
type PutRole struct {
	RoleRef
	Permissions         []string  `json:"permissions"`
	ExpectedPermissions *[]string `json:"expected_permissions,omitempty" doc:"Empty if the role should be new."`
}

// SavedRole is a custom role that was made or changed.
type SavedRole struct {
	domain.CustomRole
	existed bool
}

// Existed reports whether the role was there before.
func (r SavedRole) Existed() bool { return r.existed }

// PutRole defines a custom role, whose permissions its author must all hold.
func (s *Service) PutRole(ctx context.Context, actor domain.Actor, in PutRole) (SavedRole, error) {
	applied, err := s.gate.Apply(ctx, actor, gate.InDomains, in.Request)
	permissions := slices.Compact(slices.Sorted(slices.Values(in.Permissions)))
	return SavedRole{domain.CustomRole{Domain: in.Kind + ":" + in.ID, Name: in.Name, Permissions: permissions},
		applied.Last().Existed}, err
}

// Request translates the definition.
func (in PutRole) Request(p *policy.Policy) (gate.Request, error) {
	where, _, err := in.parse(p)
	put := access.PutRole{Domain: where, Name: in.Name, Permissions: in.Permissions, Expected: in.ExpectedPermissions}
	return request(put, in.Confirmed, domain.Previewed{}), err
}

// DeleteRole removes a custom role that nobody holds.
func (s *Service) DeleteRole(ctx context.Context, actor domain.Actor, in RoleRef) (usecase.Done, error) {
	_, err := s.gate.Apply(ctx, actor, gate.InDomains, in.Request)
	return usecase.Done{}, err
}

// Request translates the role's deletion.
func (in RoleRef) Request(p *policy.Policy) (gate.Request, error) {
	where, _, err := in.parse(p)
	return request(access.DeleteRole{Domain: where, Name: in.Name, IfExists: in.IfExists}, in.Confirmed,
		domain.Previewed{}), err
}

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
		if err != nil {
			return nil, err
		}
		names := slices.Clone(kind.Roles)
		for _, role := range custom {
			names = append(names, role.Name)
		}
		err = tx.Look(func(v gate.View) error {
			for _, name := range slices.Compact(names) {
				if role, found := v.FindRole(where, name); found && (!role.IsCustom() || v.Sees(role.Definer)) {
					roles = append(roles, describeRole(&v, where, role))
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

func describeRole(v *gate.View, where domain.Domain, role engine.Role) RoleInDomain {
	kind := v.Policy.Kind(where.Kind)
	described := RoleInDomain{Name: role.Name, Custom: role.IsCustom(), Permissions: role.Permissions(v.Policy, kind.Name)}
	if described.Words = kind.RoleWords(role.Name); role.IsCustom() {
		described.DefinedIn = new(role.Definer.String())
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
