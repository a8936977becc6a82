package access

import (
	"slices"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
)

// These are the rules on whose names, and which domains' names, an actor may be shown.

// SeesAll reports whether the actor has a platform permission under which they deal with every user and domain.
func (v *View) SeesAll() bool {
	return slices.ContainsFunc([]string{domain.AccessProvision, domain.UsersView, domain.UsersDelete,
		domain.UsersGrantRoles,
		domain.UsersRevokeRoles, domain.AuditView, domain.AuditExport}, func(name string) bool {
		return v.Holds(domain.Platform, name)
	})
}

// Sees reports whether the actor may be told a domain's name: they may view it, or it is a tenant that they are invited
// to or have joined.
func (v *View) Sees(where domain.Domain) bool {
	if v.Holds(where, where.Kind.Permission(domain.ToView)) || v.SeesAll() {
		return true
	}
	return v.kindOf(where).IsTenant && v.Actor.KeyID == "" &&
		(v.Holds(domain.Platform, domain.AgenciesList) || v.IsMemberOf(where) ||
			slices.ContainsFunc(v.InvitationsTo(v.Actor.UserID, ""), func(i domain.Invitation) bool {
				return i.Domain == where && !v.hasPassed(&i.ExpiresAt)
			}))
}

// IsMemberOf reports whether the actor has a role of their own at the top of a domain's tree.
func (v *View) IsMemberOf(where domain.Domain) bool {
	self := domain.UserGrantee(v.Actor.UserID)
	return v.Actor.KeyID == "" && len(v.LiveRoles(self, v.Top(where))) > 0 && !v.IsDeactivated(self, where)
}

// WithoutPublic is the same view without what was given to everyone.
func (v View) WithoutPublic() *View {
	v = v.On(v.State)
	v.Who.WithoutPublic = true
	return &v
}

// KnowsPeopleOf reports whether the actor may see the people in the tree under a domain at the top: as one who may view
// a tenant's members, or may share any other.
func (v *View) KnowsPeopleOf(top domain.Domain) bool {
	if kind := v.kindOf(top); !kind.IsTenant {
		return v.Holds(top, kind.ToGrant)
	}
	return v.WithoutPublic().Holds(top, domain.MembersView)
}

// KnownTenants lists those of the actor's own tenants whose members they may view.
func (v *View) KnownTenants() []domain.Domain {
	tops := v.TopsOf(domain.UserGrantee(v.Actor.UserID))
	if v.Actor.KeyID != "" {
		tops = []domain.Domain{v.Actor.Key.Tenant()}
	}
	return keep(tops, func(top domain.Domain) bool { return v.kindOf(top).IsTenant && v.KnowsPeopleOf(top) })
}

// Colleagues returns those of some users who have joined a tenant whose members the actor may view.
func (v *View) Colleagues(userIDs []string) []string {
	if v.Policy.Tenant == nil {
		return nil
	}
	tenants := v.KnownTenants()
	everywhere := v.Policy.Lookup(v.Policy.Tenant.Name, domain.MembersView)
	viewsAll := v.PlatformScope(&v.Who, everywhere) == domain.ScopeAny && v.Actor.Via != domain.ViaKey
	return keep(userIDs, func(id string) bool {
		if viewsAll {
			return slices.ContainsFunc(v.affiliations(id), func(a affiliation) bool {
				return a.invitationID == "" && v.Holds(a.where, domain.MembersView) // Its second factor may be in the way.
			})
		}
		return slices.ContainsFunc(tenants, func(tenant domain.Domain) bool {
			return len(v.LiveRoles(domain.UserGrantee(id), tenant)) > 0
		})
	})
}

// Use is what to remember when the actor opens or changes a domain. It is empty unless they do so in person, or through
// their application, by a role that they were given, and are no member who is known anyway.
func (v *View) Use(where domain.Domain) (use domain.Introduction) {
	top, self := v.Top(where), v.Actor.UserID
	if self == "" || v.Actor.ImpersonatorID != "" || v.IsOwner(self, top) || v.kindOf(top).IsTenant && v.IsMemberOf(top) ||
		!v.HasAnyRole(&v.WithoutPublic().Who, where) {
		return use
	}
	return domain.Introduction{UserID: self, Top: top.String()}
}

// introduce remembers the address by which a user was given a role.
func (s *step) introduce(where domain.Domain, userID, typedEmail string) {
	if typedEmail != "" {
		s.introductions = append(s.introductions,
			domain.Introduction{UserID: userID, Top: s.Top(where).String(), TypedBy: s.Actor.UserID, Email: typedEmail})
	}
}

// SeesAttribute reports whether the actor may be shown a stored attribute that a permission in a domain sets.
func (v *View) SeesAttribute(in domain.Domain, setBy string) bool {
	return v.MayAskAboutOthers() || v.Provisions() || v.Holds(in, setBy)
}

// ShownAttributes are those of a user's or a domain's that the actor may be shown.
func (v *View) ShownAttributes(of domain.Grantee, stored domain.Attributes) domain.Attributes {
	declared, in := v.declarationsOf(of)
	return stored.Keep(func(a domain.Attribute) bool {
		return v.SeesAttribute(in, domain.OrZero(declared.Find(a.Name)).SetBy)
	})
}

// NamesOfShownAttributes lists those that are declared for a domain, and that the actor may be shown.
func (v *View) NamesOfShownAttributes(where domain.Domain) []string {
	return condition.Declarations(keep(v.kindOf(where).Attributes, func(declared condition.Declaration) bool {
		return v.SeesAttribute(where, declared.SetBy)
	})).Names()
}

// SeesGrantAttributes reports whether the actor may be shown those of the grants in a domain.
func (v *View) SeesGrantAttributes(in domain.Domain) bool {
	return v.SeesAttribute(in, v.kindOf(in).ToGrant)
}

// MayOffer reports whether a group is one to suggest for a role in a domain: the actor sees it, and neither the wall
// nor a cycle stands in the way.
func (v *View) MayOffer(where, group domain.Domain) bool {
	_, hasCycle := v.Nesting(group, where, v.Now)
	tenant := v.TenantOf(group)
	isOutside := tenant != v.TenantOf(where) && (v.TakesOnlyMembers(where) || tenant != domain.Platform && tenant != group)
	return group != where && !hasCycle && !isOutside && v.Sees(group)
}

// TakesOnlyMembers reports whether a domain is a tenant, or a group inside one.
func (v *View) TakesOnlyMembers(where domain.Domain) bool {
	return v.TenantOf(where) != domain.Platform && (v.kindOf(where).IsTenant || v.kindOf(where).IsGroup())
}
