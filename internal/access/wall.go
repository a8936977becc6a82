package access

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// These are the rules that keep what a tenant's people give within what they were given: in time, and in reach.

// LatestEnd is when the actor stops being allowed to give a role in a domain by a permission, or nil if they never do.
// Only a folder outside any tenant may be shared for longer.
func (v *View) LatestEnd(where domain.Domain, permission string, role engine.Role) *time.Time {
	if !where.Kind.IsDeclared() && v.TenantOf(where) == domain.Platform {
		return nil
	}
	return v.endOfRight(where, func(then *View) bool {
		return then.Holds(where, permission) && then.CheckMayGive(where, role) == nil
	})
}

// endOfRight is the first moment at which the actor has lost a right in a domain, or nil if none comes.
func (v *View) endOfRight(where domain.Domain, hasIt func(then *View) bool) *time.Time {
	isOver := func(moment int64) bool {
		then := *v
		then.Now = moment
		return !hasIt(new(then.On(v.State)))
	}
	ends, from := v.Ends(&v.Who, where), v.Now
	readsClock := v.Policy.Reads&condition.FromClock != 0
	if readsClock {
		ends = append(ends, domain.MaxTime)
	}
	for _, end := range ends {
		if !isOver(end) {
			from = end
			continue
		} else if readsClock { // A condition on "now" may have ended the right sooner.
			end = from + int64(sort.Search(int(end-from), func(i int) bool { return isOver(from + int64(i)) }))
		}
		return new(time.UnixMicro(end).UTC())
	}
	return nil
}

// CheckLasts refuses something given for longer than the actor may give it.
func (v *View) CheckLasts(where domain.Domain, permission string, given engine.Held) error {
	latest := v.LatestEnd(where, permission, given.Role)
	if !outlasts(given.End, latest) {
		return nil
	}
	refusal := domain.Denied("escalation", "You have %s here only until %s, and can give nothing for longer",
		v.permissionTerm(where, permission), latest.Format(time.RFC3339))
	refusal.LatestEnd = latest
	return refusal
}

func outlasts(end, other *time.Time) bool { return other != nil && (end == nil || end.After(*other)) }

func (s *step) checkLasts(where domain.Domain, permission string, given engine.Held) error {
	if s.basis != OwnRoles {
		return nil
	}
	return s.before.CheckLasts(where, permission, given)
}

// covers reports whether one grant in a kind of domain gives all that another does, for as long.
func (v *View) covers(kind *policy.Kind, held, other engine.Held) bool {
	for _, below := range v.Policy.KindsAtOrBelow(kind.Name) {
		inherited, otherInherited := held.InheritedBy(below), other.InheritedBy(below)
		if below == kind && v.givesMore(kind, other.Role, held.Role) ||
			below.IsRestrictable() && v.givesMore(below, otherInherited, inherited) {
			return false
		}
	}
	return !outlasts(other.End, held.End) && other.Attributes.Equals(held.Attributes) &&
		(joins(kind, held.Role) || !joins(kind, other.Role))
}

// givesMore reports whether a role gives anything, in a kind of domain or below, that another does not.
func (v *View) givesMore(kind *policy.Kind, role, other engine.Role) bool {
	return v.firstPermission(domain.Domain{Kind: kind.Name}, func(permission *policy.Permission) bool {
		return slices.ContainsFunc(append(permission.Conditions(), nil), func(when *policy.Condition) bool {
			return role.ScopeUnder(permission, when) > other.ScopeUnder(permission, when) ||
				when != nil && slices.ContainsFunc(when.Roles, func(asked policy.RoleSet) bool {
					return role.IsAmong(asked) && !other.IsAmong(asked)
				})
		})
	}) != nil
}

// joins reports whether a role makes its holder a member of a domain as a group.
func joins(kind *policy.Kind, role engine.Role) bool {
	return kind.Members.Overlaps(kind.Set(role.Name))
}

// checkWall applies those rules to a grant. One that only lowers or shortens what its grantee had passes them.
func (s *step) checkWall(where domain.Domain, to domain.Grantee, given engine.Held, replaced []engine.Held) error {
	kind := s.kindOf(where)
	if s.basis != OwnRoles || slices.ContainsFunc(replaced, func(h engine.Held) bool { return s.covers(kind, h, given) }) {
		return nil
	}
	if err := s.checkBelongs(where, to, given.Role); err != nil {
		return err
	} else if to == domain.Everyone {
		if err := s.checkMayPublish(where, given.End); err != nil {
			return err
		}
	}
	return cmp.Or(s.checkLasts(where, kind.ToGrant, given), s.before.checkNumbers(where, given))
}

// checkBelongs refuses a tenant, and a group inside one, anyone but the tenant's members and its own groups.
func (s *step) checkBelongs(where domain.Domain, to domain.Grantee, role engine.Role) error {
	tenant := s.TenantOf(where)
	switch {
	case tenant == domain.Platform || where != tenant && !joins(s.kindOf(where), role):
	case to.IsGroup() && s.TenantOf(domain.Domain(to)) == tenant:
	case to.Kind == domain.KindUser && (where == tenant || len(s.LiveRoles(to, tenant)) > 0):
	default:
		return domain.Conflict("not_a_member", "This %s takes only members and groups of its own %s. Invite them first.",
			s.kindOf(where).Label, s.kindOf(tenant).Label)
	}
	return nil
}

func (s *step) checkMayPublish(where domain.Domain, end *time.Time) error {
	permission := where.Kind.Permission(domain.ToSharePublicly)
	if !s.before.Holds(where, permission) {
		return domain.Denied("permission_denied", "Giving everyone access takes %s", s.permissionTerm(where, permission))
	}
	return s.checkLasts(where, permission, engine.Held{End: end})
}

// checkNotPublished refuses a change that gives everyone something in another way than by a grant to them, as by a move
// into a public domain, unless its maker could have made that grant.
func (s *step) checkNotPublished() error {
	if s.basis != OwnRoles {
		return nil
	}
	for place, shift := range s.Difference(s.Now).ForStranger().Shifts(isGain) {
		if _, until := shift.Period(); isGain(shift.Direction()) && !place.IsNew {
			if err := s.checkMayPublish(place.Domain, until); err != nil {
				return err
			}
		}
	}
	return nil
}

// creatorsEnd is when the role of a new domain's maker ends: with their right to make it, unless their membership,
// which takes the role along, ends no later.
func (s *step) creatorsEnd(kind *policy.Kind, parent domain.Domain) *time.Time {
	if parent == domain.Platform {
		return nil
	}
	end := s.before.maker().LatestEnd(parent, kind.Name.Permission(domain.ToCreate), engine.Role{})
	membership := s.GrantsTo(domain.UserGrantee(s.Actor.UserID), s.TenantOf(parent))
	if len(membership) > 0 && !slices.ContainsFunc(membership, func(h engine.Held) bool { return outlasts(h.End, end) }) {
		return nil
	}
	return end
}
