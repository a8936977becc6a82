package engine

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
)

// mfaIndex is the tenants in which nothing is allowed without MFA.
type mfaIndex struct {
	mfaTenants dictionary[uint32, bool]
	// mfaTenantCount spares a check the walk up while there are none.
	mfaTenantCount int
}

func (s *State) setRequiresMFA(number uint32, requires bool) {
	switch {
	case number == 0 || requires == s.mfaTenants.at(number):
	case requires:
		s.mfaTenants.set(number, true)
		s.mfaTenantCount++
	default:
		s.mfaTenants.remove(number)
		s.mfaTenantCount--
	}
}

func (s *State) requiresMFA(number uint32) bool { return s.mfaTenants.at(s.topOf(number)) }

// RequiresMFA reports whether a domain is, or lies below, a tenant that requires MFA.
func (s *State) RequiresMFA(where domain.Domain) bool { return s.requiresMFA(s.open(where)) }

// MayLackMFA reports whether the user has not passed MFA while some tenant requires it. What their platform roles give
// in every domain then has exceptions.
func (s *State) MayLackMFA(who *Principal) bool { return s.mfaTenantCount > 0 && !who.mfa }

func (s *State) lacksMFA(who *Principal, number uint32) bool {
	return s.MayLackMFA(who) && s.requiresMFA(number)
}

// TenantsAwaitingMFA lists the ids of the tenants that a user has joined, and is kept out of until they pass MFA.
func (s *State) TenantsAwaitingMFA(who *Principal) []string {
	ids := []string{}
	if !s.MayLackMFA(who) {
		return ids
	}
	for _, number := range s.heldBy(grantee(who.number)) {
		if s.mfaTenants.at(number) && s.HasAnyRole(who, s.name(number)) {
			ids = append(ids, s.name(number).ID)
		}
	}
	slices.Sort(ids)
	return ids
}
