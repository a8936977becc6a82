package access

import (
	"cmp"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// DomainRestriction says whether a domain stops the roles from above.
type DomainRestriction struct {
	Domain       domain.Domain
	IsRestricted bool
}

func (DomainRestriction) isRow() {}

// restrict has a domain stop the roles from above, or let them in again.
func (s *step) restrict(where domain.Domain, isRestricted bool) error {
	kind := s.kindOf(where)
	if s.IsRestricted(where) == isRestricted {
		return nil
	} else if err := cmp.Or(s.require(where, kind.ToGrant), kind.CheckRestrictable()); err != nil {
		return err
	} else if s.basis == OwnRoles {
		if err := s.CheckMayRestrict(where); err != nil {
			return err
		}
	}
	value := domain.Restricted
	if !isRestricted {
		if value = ""; s.mayNotReachSelf() && s.HasAnyRole(&s.Who, s.Parent(where)) {
			return errReachesSelf
		}
	}
	s.writePastRLS(DomainRestriction{where, isRestricted}) // The actor may have no role in it afterwards.
	s.record(domain.FactRestricted, "", where.String(), value)
	s.TakesAway, s.DoesMore = true, true
	return cmp.Or(s.checkNoGain(nil), s.checkNotPublished())
}

// CheckMayRestrict refuses an actor who lacks, for good, the right to share a domain, or any permission that a role
// from above would lose or gain if it were restricted or opened. Conditions are set aside for those.
func (v *View) CheckMayRestrict(where domain.Domain) error {
	kind, always := v.kindOf(where), v.until(nil)
	if !always.Holds(where, kind.ToGrant) {
		return domain.Denied("escalation", "You have %s here only for a time, and this is for good",
			v.permissionTerm(where, kind.ToGrant))
	}
	for _, place := range v.Chain(v.Parent(where)) {
		for _, role := range v.rolesIn(place) {
			kept := role.InheritedBy(kind)
			if lacked := v.firstPermission(where, func(p *policy.Permission) bool {
				return role.Scope(p) > max(kept.Scope(p), always.standing(p, where, policy.AnyCondition))
			}); lacked != nil {
				return domain.Denied("escalation", "Restricting or opening this %s takes %s here, with no end", kind.Label,
					lacked.Term())
			}
		}
	}
	return nil
}
