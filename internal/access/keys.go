package access

import (
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// These are the rules on making keys, and on what an agency's key does in its maker's name.

// aboutKey is About for the id of an agency's key.
func (v *View) aboutKey(id string) View {
	actor := domain.Actor{UserClaims: domain.UserClaims{UserID: domain.UserClaims{KeyID: id}.Subject()}}
	if key := v.AgencyKey(id); key != nil {
		actor = key.Actor()
	}
	return View{Actor: actor, Now: v.Now}.On(v.State)
}

// refuseKey is RequireIn's refusal of an agency's key.
func (v *View) refuseKey(kind *policy.Kind, permission string) error {
	switch {
	case kind.Name == domain.KindPlatform:
		return domain.Denied("permission_denied", "Requires %s on the platform, where this key holds nothing", permission)
	case v.Actor.UserID != "":
		return domain.Denied("permission_denied", "Requires %s in this %s, of both the key and its user", permission,
			kind.Label)
	}
	return domain.Denied("permission_denied", "Requires a key that holds %s in this %s", permission, kind.Label)
}

// maker is the view of the user whose change the actor's is: their own or, for an agency's key, that of its maker.
func (v *View) maker() *View {
	if v.Actor.KeyID == "" {
		return v
	}
	return new(v.About(v.Actor.Key.Maker()))
}

// reachesMaker reports whether a grant reaches the user whose change it is.
func (v *View) reachesMaker(to domain.Grantee) bool { return v.IsAmong(&v.maker().Who, to) }

// checkKeyGivesMakerNothing holds a change by an agency's key to checkNoGain, if its own rules have not. Those of a
// transfer, say, count on nobody holding more than the owner does, which a key and its maker may together.
func (s *step) checkKeyGivesMakerNothing() error {
	if s.Actor.KeyID == "" || s.factsChecked == len(s.Facts) || !s.DoesMore {
		return nil
	}
	return s.checkNoGain(nil)
}

// checkKeyMayNameOwner refuses a tenant's key a new domain's owner to whom it could not have given a lasting role.
func (s *step) checkKeyMayNameOwner(c AddDomain) error {
	if s.basis != OwnRoles || !s.Actor.IsTenantKey() || c.Owner == "" {
		return nil
	}
	if tenant := s.TenantOf(c.Parent); len(s.LiveRoles(domain.UserGrantee(c.Owner), tenant)) == 0 {
		return domain.Conflict("not_a_member", "This key can name only a member of its %s as an owner.",
			s.kindOf(tenant).Label)
	}
	return s.checkLasts(c.Parent, c.Domain.Kind.Permission(domain.ToCreate), engine.Held{})
}

// KeyPermissions lists by name what a key of an agency can be given: the permissions in it and below it.
func KeyPermissions(p *policy.Policy) (names []string) {
	if p.Tenant != nil {
		for _, kind := range p.KindsAtOrBelow(p.Tenant.Name) {
			names = append(names, kind.PermissionNames()...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// MayPutInKey reports whether the actor has the whole of the permissions of a name, in a tenant and all below it, and
// under no holder's condition.
func (v *View) MayPutInKey(tenant domain.Domain, name string) bool {
	return !slices.ContainsFunc(v.Policy.KindsAtOrBelow(tenant.Kind), func(kind *policy.Kind) bool {
		permission := v.Policy.Lookup(kind.Name, name)
		return permission != nil && v.standing(permission, tenant, policy.NoCondition) != domain.ScopeAny
	})
}

// CouldHold reports whether the actor has some of a permission in a tenant, or a role could give it to them below.
func (v *View) CouldHold(tenant domain.Domain, name string) bool {
	return slices.ContainsFunc(v.Policy.KindsAtOrBelow(tenant.Kind), func(kind *policy.Kind) bool {
		permission := v.Policy.Lookup(kind.Name, name)
		return permission != nil && (v.standing(permission, tenant, policy.AnyCondition) != domain.ScopeNone ||
			!kind.IsTenant && (len(permission.Rules) > 0 || permission.InCustomRoles))
	})
}

// MakesKeys reports whether there is a tenant in which the actor may make a key, at least after a second factor.
func (v *View) MakesKeys() bool {
	if v.Policy.Tenant == nil {
		return false
	}
	passed, tops := v.WithMFA(), v.TopsOf(domain.UserGrantee(v.Actor.UserID))
	return slices.ContainsFunc([]string{domain.AgencyKeys, domain.AgencyPersonalKeys}, func(name string) bool {
		return v.PlatformScope(&v.Who, v.Policy.Lookup(v.Policy.Tenant.Name, name)) == domain.ScopeAny ||
			slices.ContainsFunc(tops, func(top domain.Domain) bool { return passed.Holds(top, name) })
	})
}

// CheckMayMakeKey refuses an actor who may not make a key of an agency, with its permissions and for as long.
func (v *View) CheckMayMakeKey(key *domain.Key) error {
	if err := v.checkKeyRights(key); err != nil {
		return err
	}
	latest := v.LatestKeyEnd(key)
	if latest != nil && key.IsForDirectory() && !v.Provisions() {
		return domain.Denied("escalation", "A directory gives roles for good, and you hold %s only until %s",
			v.Policy.PermissionTerm(v.Policy.Tenant.Name, domain.AgencyDirectory), latest.Format(time.RFC3339))
	}
	if !outlasts(key.ExpiresAt, latest) {
		return nil
	}
	refusal := domain.Denied("escalation", "You may make this key only until %s, so it must end by then",
		latest.Format(time.RFC3339))
	refusal.LatestEnd = latest
	return refusal
}

func (v *View) checkKeyRights(key *domain.Key) error {
	tenant := key.Tenant()
	switch {
	case v.Actor.KeyID != "":
		return domain.Denied("in_person_only", "This key cannot make keys")
	case v.Actor.ImpersonatorID != "":
		return domain.Denied("in_person_only", "An impersonator cannot make keys")
	case key.UserID != "" && key.UserID != v.Actor.UserID:
		return domain.Denied("permission_denied", "Only its user rotates a personal key")
	case key.UserID != "":
		return v.RequireIn(tenant, domain.AgencyPersonalKeys)
	case v.Provisions():
		return v.RequireDomain(tenant)
	}
	if err := v.RequireIn(tenant, domain.AgencyKeys); err != nil {
		return err
	}
	for _, name := range key.Permissions {
		if !v.MayPutInKey(tenant, name) {
			return domain.Denied("escalation", "You cannot give a key %s, which you do not have throughout this %s",
				v.permissionTerm(tenant, name), v.Policy.Tenant.Label)
		}
	}
	return nil
}

// LatestKeyEnd is when the actor stops being allowed to make a key of an agency, or nil if they never do. A personal
// key loses what its user loses, so only the end of a backend's own key binds it.
func (v *View) LatestKeyEnd(key *domain.Key) (latest *time.Time) {
	if key.UserID == "" {
		latest = v.endOfRight(key.Tenant(), func(then *View) bool { return then.checkKeyRights(key) == nil })
	}
	if v.Actor.IsBackend() && outlasts(latest, v.Actor.Key.ExpiresAt) {
		return v.Actor.Key.ExpiresAt
	}
	return latest
}

// BoundServiceKey has a new service key end with its maker's temporary role, if they could not make it without that.
func (v *View) BoundServiceKey(key *domain.Key) {
	end := v.endOfRight(domain.Platform, func(then *View) bool {
		return then.Holds(domain.Platform, domain.KeysManage) &&
			!slices.ContainsFunc(key.Permissions, func(name string) bool { return !then.Holds(domain.Platform, name) })
	})
	if key.EndsWithRole = end != nil; outlasts(key.ExpiresAt, end) {
		key.ExpiresAt = end
	}
}
