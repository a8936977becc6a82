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
	// Above are the domains that it lies in, from the top. One that the caller cannot see has only its kind.
	Above []domain.Named
	// Role is the first of the caller's own roles in the domain itself, or empty.
	Role        string
	Permissions []string
	// Source is the grant that lets the caller do most here, unless that is their Role.
	Source      AccessSource
	MayRestrict bool
	// RoleWords are those of the custom roles that can be held here, by name.
	RoleWords map[string]domain.Words
	// Provisions says that the caller holds access.provision, and so needs no permission here.
	Provisions bool
	// Definable are the permissions that the caller may put in a custom role here.
	Definable  []string
	Restricted bool
	// Attributes are those that the caller may see.
	Attributes domain.Attributes
	// IsManaged says that it is a directory's group, and IsRoleManaged that a directory decides whether the caller stays.
	IsManaged, IsRoleManaged bool
}

// DomainAccess describes a domain to someone who has a permission there, or any role if none is named, or who
// provisions. One who may not view it is not told its name.
func (s *Service) DomainAccess(
	ctx context.Context, actor domain.Actor, where domain.Domain, permission string,
) (DomainAccess, error) {
	need := gate.CanIn(where, permission)
	if s.gate.Decide(actor, gate.Provision, nil) == nil {
		need = gate.Provision
	} else if permission == "" {
		need = gate.MemberOf(where)
	}
	return gate.Result(ctx, s.gate.Read, actor, need, func(tx *gate.ReadTx) (a DomainAccess, err error) {
		record, err := tx.Domains.Get(where)
		if a.AgencyOrFolder, err = agencyOrFolder(record, err); err != nil {
			return a, err
		}
		var above []string
		var source engine.PathStep
		err = tx.Look(func(v gate.View) error {
			a.Where, a.Permissions, a.Provisions = where, v.PermissionsOn(record), v.May(gate.Provision)
			of := domain.Grantee(where)
			a.Restricted, a.Attributes = v.IsRestricted(where), v.ShownAttributes(of, v.AttributesOf(of))
			a.IsManaged = v.IsManagedGroup(where)
			a.IsRoleManaged = a.IsManaged || v.TenantOf(where) == where && v.IsManaged(domain.UserGrantee(actor.UserID), where)
			if len(v.LiveRoles(domain.UserGrantee(actor.UserID), where)) > 0 {
				a.Role = v.Role(&v.Who, where)
			}
			if source = strongestGrant(&v, where); a.Role != "" && source.Domain == where.String() {
				source = engine.PathStep{}
			}
			a.MayRestrict = v.Policy.Kind(where.Kind).IsRestrictable() && (a.Provisions || v.CheckMayRestrict(where) == nil)
			for _, name := range v.Policy.Kind(where.Kind).CustomPermissions {
				if a.Provisions || v.CheckHolds(where, engine.NewCustomRole(where, "", []string{name})) == nil {
					a.Definable = append(a.Definable, name)
				}
			}
			if above = domain.Texts(v.Chain(where)); !v.Sees(where) {
				a.Name = domain.WithArticle(v.Policy.LabelOf(where.Kind))
			}
			return nil
		})
		if err == nil && tx.Policy.HasCustomRoles() {
			a.RoleWords, err = wordsByName(tx, above)
		}
		if err != nil || len(above) < 2 && source.Role == "" {
			return a, err
		}
		names, err := tx.Names(append(slices.Clip(above), cmp.Or(source.Subject, where.String())))
		for _, at := range slices.Backward(above[1:]) {
			a.Above = append(a.Above, seenOrKind(names, at))
		}
		if source.Role != "" {
			a.Source = AccessSource{seenOrKind(names, source.Subject), seenOrKind(names, source.Domain), source.Role}
		}
		return a, err
	})
}

// NoteUse remembers that the caller has opened a domain's page.
func (s *Service) NoteUse(ctx context.Context, actor domain.Actor, where domain.Domain) error {
	return s.gate.NoteUse(ctx, actor, where)
}

// NamedGrant is a grant with the names of its domain and its grantee.
type NamedGrant struct {
	domain.Grant
	In, To domain.Named
	// Permissions are those that it gives in the domain that was asked about, and below.
	Permissions []string
	// IsManaged says that it is a membership which a directory decides.
	IsManaged bool
}

// nameGrants describes grants as they count in a domain, or with the platform, each in its own.
func nameGrants(tx *gate.ReadTx, grants []domain.Grant, about domain.Domain) (named []NamedGrant, err error) {
	var subjects []string
	for _, g := range grants {
		subjects = append(subjects, g.Domain, g.Subject)
	}
	names, err := namesIn(tx, about.Kind, subjects)
	if err := cmp.Or(err, tx.ShowGrantAttributes(grants)); err != nil {
		return nil, err
	}
	err = tx.Look(func(v gate.View) error {
		for _, g := range grants {
			next := NamedGrant{Grant: g, In: names.Of(g.Domain), To: names.Of(g.Subject)}
			for _, held := range v.GrantsTo(domain.Grantee(next.To.Where), next.In.Where) {
				if held.Name == g.Role {
					next.Permissions = held.Permissions(v.Policy, cmp.Or(about, next.In.Where).Kind)
					next.IsManaged = v.IsManagedGrant(next.In.Where, domain.Grantee(next.To.Where), held.Role)
				}
			}
			named = append(named, next)
		}
		return nil
	})
	return named, err
}
