package engine

import (
	"fmt"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// The types of a step.
const (
	// StepMember makes its subject a member of its domain, which is a group.
	StepMember = "member"
	// StepGrant gives its subject the role in the domain that was asked about, or in one above.
	StepGrant = "grant"
	// StepIncludes is a role that the one before includes.
	StepIncludes = "includes"
)

// PathStep is one step on the way from a user to a permission.
type PathStep struct {
	Type      string     `json:"type" doc:"member (of a group), grant (here or above) or includes (a further role)."`
	Subject   string     `json:"subject,omitempty"`
	Domain    string     `json:"domain,omitempty"`
	Role      string     `json:"role"`
	ExpiresAt *time.Time `json:"expires_at,omitempty"`
}

// pathTo lists the memberships that lead a user to a hit's grantee, and then the grant of one of its roles.
func (s *State) pathTo(who *Principal, h hit, role string) []PathStep {
	grant := PathStep{StepGrant, s.granteeName(h.grantee).String(), s.name(h.domain).String(), role, nil}
	for set := range s.setsAt(h.grantKey) {
		if s.roleSets.at(set.roleSet) == h.given {
			grant.ExpiresAt = endOf(min(set.until, s.leavesAt(h.grantKey)))
		}
	}
	// from gives the member through whom each group was reached, by memberships that last as long as the hit does.
	self := grantee(who.number)
	from := map[grantee]grantee{}
	for next := []grantee{self, everyone}; len(next) > 0; next = next[1:] {
		for _, m := range s.membershipsOf(next[0]).at(next[0]) {
			if _, seen := from[m.group]; !seen && m.until >= h.until && !s.isClosed(m.group.number()) {
				from[m.group], next = next[0], append(next, m.group)
			}
		}
	}
	path := []PathStep{grant}
	for group := h.grantee; from[group] != 0; group = from[group] {
		path = append(path, s.memberStep(grantKey{from[group], group.number()}))
	}
	slices.Reverse(path)
	return path
}

func (s *State) memberStep(key grantKey) PathStep {
	group, until := s.name(key.domain), s.memberUntil(key)
	step := PathStep{StepMember, s.granteeName(key.grantee).String(), group.String(), "",
		endOf(min(until, s.leavesAt(key)))}
	for set := range s.setsAt(key) {
		if roles := s.roleSets.at(set.roleSet); roles.joins && set.until == until {
			kind := s.Policy.Kind(group.Kind)
			step.Role = kind.Names(roles.bits.Without(roles.bits.Without(kind.Members)))[0]
		}
	}
	return step
}

// endedPath is the way to a role that would have allowed it, had that or a membership not ended. It finds only what
// has not been tidied away yet.
func (s *State) endedPath(
	who *Principal, permission *policy.Permission, where domain.Domain, need domain.Scope,
) []PathStep {
	for h := range s.hitsFrom(who, s.open(where)) {
		if who.isBefore(h.until) {
			continue
		}
		if e := s.explainSet(h.set, permission, need, policy.AnyCondition); e.Role != "" {
			return append(s.pathTo(who, h, e.Path[0].Role), e.Path[1:]...)
		}
	}
	temporary, has := s.temporary.get(who.number)
	if !has || who.isBefore(temporary.until) || !s.Exists(where) {
		return nil
	}
	path := s.explainSet(s.roleSets.at(temporary.roleSet), permission, need, policy.AnyCondition).Path
	if len(path) > 0 {
		path[0] = PathStep{
			StepGrant, domain.UserGrantee(who.UserID).String(), domain.Platform.String(), path[0].Role, endOf(temporary.until),
		}
	}
	return path
}

// DescribeEnd words the step of a path that ended first.
func DescribeEnd(path []PathStep) string {
	var first PathStep
	for _, step := range path {
		if step.ExpiresAt != nil && (first.ExpiresAt == nil || step.ExpiresAt.Before(*first.ExpiresAt)) {
			first = step
		}
	}
	return fmt.Sprintf("The role %s of %s in %s ended at %s.", first.Role, first.Subject, first.Domain,
		domain.OrZero(first.ExpiresAt).Format(time.RFC3339))
}
