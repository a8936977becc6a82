package access

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// These are the rules that keep anyone from reaching more than they were given.

var errReachesSelf = domain.Conflict("self_change",
	"You cannot give anything to yourself, or to a group of yours, in this way. Ask someone else.")

// mayNotReachSelf reports whether the actor passes the rules on gaining by a right that they must not turn on
// themselves: provisioning, or the powers of a role that they have only for a time.
func (s *step) mayNotReachSelf() bool {
	return s.basis == Provisioning || s.basis != OwnRoles && s.hasTemporaryRoles()
}

func (v *View) hasTemporaryRoles() bool {
	self, _ := v.user(v.Actor.UserID)
	return self.RolesExpireAt != nil
}

// checkHolds refuses an actor who gives, prolongs or removes a role that holds a permission which they lack.
func (s *step) checkHolds(where domain.Domain, held ...engine.Held) (err error) {
	for i := 0; i < len(held) && err == nil && s.basis == OwnRoles; i++ {
		err = s.CheckHolds(where, held[i].Role)
	}
	return err
}

// CheckHolds refuses an actor who lacks a permission that a role gives, in a domain or below it.
func (v *View) CheckHolds(where domain.Domain, role engine.Role) error {
	if v.kindOf(where).GivesAnyRole && !role.IsCustom() {
		return nil
	} else if lacked := v.lacked(where, role); lacked != nil {
		return domain.Denied("escalation", "The role %s holds %s, which you do not have here", v.roleTerm(where, role),
			lacked.Term())
	}
	return nil
}

// lacked finds a permission that a role gives in a domain or below it, and the actor lacks. One that they hold only
// under a holder's condition counts only where the role has it under the same.
func (v *View) lacked(where domain.Domain, role engine.Role) *policy.Permission {
	return v.firstPermission(where, func(permission *policy.Permission) bool {
		exceeds := func(when *policy.Condition) bool {
			given := role.ScopeUnder(permission, when)
			return given != domain.ScopeNone && given > v.standing(permission, where, when.Equals)
		}
		return exceeds(nil) || slices.ContainsFunc(permission.Conditional,
			func(holders *policy.ConditionalHolders) bool { return exceeds(holders.When) })
	})
}

// firstPermission finds one of a domain's kind, or of a kind below it, that passes a test.
func (v *View) firstPermission(where domain.Domain, isSought func(*policy.Permission) bool) *policy.Permission {
	for _, kind := range v.Policy.KindsAtOrBelow(where.Kind) {
		if i := slices.IndexFunc(kind.Permissions, isSought); i >= 0 {
			return kind.Permissions[i]
		}
	}
	return nil
}

// checkAdminGrant refuses an actor who gives a tenant's admin role, or one that includes it, without the permission.
func (v *View) checkAdminGrant(where domain.Domain, role string) error {
	kind := v.kindOf(where)
	if kind.Including(kind.AdminRole).Overlaps(kind.Set(role)) && !v.Holds(where, domain.MembersInviteAdmin) {
		return domain.Denied("owner_only", "Making someone %s takes %s", kind.RoleTerm(role),
			v.permissionTerm(where, domain.MembersInviteAdmin))
	}
	return nil
}

// CheckMayGive refuses a role that takes more than the right to grant or to invite.
func (v *View) CheckMayGive(where domain.Domain, role engine.Role) error {
	return cmp.Or(v.checkAdminGrant(where, role.Name), v.CheckHolds(where, role))
}

func isGain(d engine.Direction) bool { return d&engine.Gains != 0 }

// checkNoGain refuses a change that leaves its maker with a permission that they lacked, or with one for longer, in a
// domain that was there before. It goes by what the change does, whatever sort of change it is.
func (s *step) checkNoGain(isExempt func(domain.Domain) bool) error {
	if s.factsChecked = len(s.Facts); s.basis != OwnRoles {
		return nil
	}
	for place, shift := range s.Difference(s.Now).ForMaker(s.maker().Actor.UserClaims).Shifts(isGain) {
		if !isGain(shift.Direction()) || place.IsNew || isExempt != nil && isExempt(place.Domain) {
			continue
		}
		if from, _ := shift.Period(); s.Actor.KeyID != "" {
			return domain.Denied("escalation", "That would give whoever made this key %s, which they lack or have for "+
				"less long", shift.Permission.Term())
		} else if from != nil {
			return domain.Denied("escalation", "You have %s only for a time, and cannot prolong that yourself",
				shift.Permission.Term())
		}
		return domain.Denied("escalation", "That would give you %s, which you do not have", shift.Permission.Term())
	}
	return nil
}

// checkMayTake refuses a move by someone who lacks, for good, a permission in the domain that a role could give from a
// place which it leaves or enters. Out from under its topmost domain, it also takes the right to transfer that. The
// grants in it go along for good, so the right to put it in the new parent must last too.
func (s *step) checkMayTake(where, parent domain.Domain) error {
	if s.basis != OwnRoles {
		return nil
	}
	was, is, always := s.Chain(where)[1:], s.Chain(parent), s.until(nil)
	if len(was) > 0 && !slices.Contains(is, was[len(was)-1]) {
		top := was[len(was)-1]
		if transfer := top.Kind.Permission(domain.ToTransfer); !always.Holds(top, transfer) {
			return domain.Denied("escalation", "Taking this out of its %s takes %s there", s.kindOf(top).Label,
				s.permissionTerm(top, transfer))
		}
	}
	if create := where.Kind.Permission(domain.ToCreate); parent != domain.Platform && !always.Holds(parent, create) {
		return domain.Denied("escalation", "You have %s there only for a time, and a move is for good",
			s.permissionTerm(parent, create))
	}
	for _, place := range slices.Concat(was, is) {
		if slices.Contains(was, place) && slices.Contains(is, place) {
			continue
		}
		for _, role := range s.rolesIn(place) {
			lacked := always.lacked(where, role)
			for inside := range s.RestrictedBelow(where) { // What the actor has above such a one may stop there.
				lacked = cmp.Or(lacked, always.lacked(inside, role.InheritedBy(s.kindOf(inside))))
			}
			if lacked != nil {
				return domain.Denied("escalation", "Moving this into or out of %s takes %s here, with no end",
					domain.WithArticle(s.kindOf(place).Label), lacked.Term())
			}
		}
	}
	return nil
}

// rolesIn lists the roles that can be held in a place: those of its kind, and the widest custom one.
func (v *View) rolesIn(place domain.Domain) (roles []engine.Role) {
	var definable []string
	for _, definer := range v.Chain(place) {
		definable = append(definable, v.kindOf(definer).CustomPermissions...)
	}
	for _, name := range v.kindOf(place).Roles {
		roles = append(roles, engine.PolicyRole(v.kindOf(place), name))
	}
	return append(roles, engine.NewCustomRole(place, "", definable))
}
