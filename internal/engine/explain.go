package engine

import (
	"fmt"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Reasons for a decision.
const (
	ReasonAllowed           = "allowed"
	ReasonUnknownUser       = "unknown_user"
	ReasonSuspended         = "suspended"
	ReasonDeactivated       = "deactivated"
	ReasonUnknownDomain     = "unknown_domain"
	ReasonPreviewing        = "previewing"
	ReasonMFARequired       = "mfa_required"
	ReasonNotOwner          = "not_owner"
	ReasonCondition         = "condition"
	ReasonRestricted        = "restricted"
	ReasonExpired           = "expired"
	ReasonNoGrant           = "no_grant"
	ReasonPendingInvitation = "pending_invitation"
)

// Explanation says why a check came out as it did.
type Explanation struct {
	Reason  string `json:"reason,omitempty"`
	Message string `json:"message,omitempty"`
	// Role and Rule are what allowed it.
	Role string `json:"role,omitempty"`
	Rule string `json:"rule,omitempty"`
	// HeldRoles are the user's roles in the domain, and SufficientRoles those that would have been allowed.
	HeldRoles       []string          `json:"held_roles,omitempty"`
	SufficientRoles []string          `json:"sufficient_roles,omitempty"`
	Path            []PathStep        `json:"path,omitempty" doc:"From the user to the role that allowed it, or ended."`
	Conditions      []ConditionResult `json:"conditions,omitempty" doc:"Those that bear on the check, with their values."`
}

// Explain says why Allowed answers as it does at a moment. With hideDomains, a domain that does not exist is
// explained like one in which the user has no role.
func (s *State) Explain(
	claims domain.UserClaims, now int64, permission *policy.Permission, where domain.Domain, sent *condition.Sent,
	hideDomains bool,
) Explanation {
	if claims.KeyID != "" {
		return s.explainKey(claims, now, permission, where, sent)
	}
	who := s.PrincipalAt(claims, now)
	need := Needed(&who, sent)
	kind := s.Policy.Kind(where.Kind)
	if s.Allowed(&who, permission, where, sent) {
		e := s.explainAllowed(&who, permission, where, sent)
		e.Conditions = s.explainConditions(&who, permission, where, sent)
		return e
	}
	e := Explanation{SufficientRoles: permission.Sufficient(need), HeldRoles: kind.Names(who.Held)}
	if where.Kind != domain.KindPlatform {
		e.HeldRoles = s.Roles(&Principal{Active: true, mfa: true, number: who.number, now: who.now}, where)
	}
	switch e.Reason = s.DenialReason(claims, who.now, permission, where, sent, hideDomains); {
	case e.Reason == ReasonUnknownUser:
		e.Message = "There is no such user."
	case e.Reason == ReasonSuspended:
		e.Message = "The user is suspended, so everything is denied."
	case e.Reason == ReasonDeactivated:
		e.Message = fmt.Sprintf("The directory of this %s has deactivated the user.", s.Policy.Tenant.Label)
	case e.Reason == ReasonUnknownDomain:
		e.Message = fmt.Sprintf("There is no such %s.", kind.Label)
	case e.Reason == ReasonPreviewing:
		e.Message = fmt.Sprintf("The user is previewing %s, which lacks %s.", who.Preview, permission.Name)
	case e.Reason == ReasonMFARequired && s.RequiresMFA(where):
		e.Message = fmt.Sprintf("This %s requires a second factor, and the user has not passed one.", s.Policy.Tenant.Label)
	case e.Reason == ReasonMFARequired:
		e.Message = "The user's role counts only after MFA."
	case e.Reason == ReasonCondition:
		e.Conditions = s.explainConditions(&who, permission, where, sent)
		e.Message = describeUnmet(e.Conditions)
	case e.Reason == ReasonRestricted:
		e.Message = fmt.Sprintf("The user has a role above, but this %s, or one that it lies in, is restricted.", kind.Label)
	case e.Reason == ReasonExpired:
		e.Path = s.endedPath(&who, permission, where, need)
		e.Message = DescribeEnd(e.Path)
	case e.Reason == ReasonNotOwner:
		e.Message = fmt.Sprintf("The user holds %s only on what they own, and is not the owner.", permission.Name)
	case len(e.HeldRoles) == 0 && s.invitedAs(&who, permission, where) != "":
		e.Reason, e.Message = ReasonPendingInvitation, "The user is invited as "+s.invitedAs(&who, permission, where)+
			" but has not accepted, and an invitation grants nothing."
	case len(e.SufficientRoles) == 0:
		e.Message = fmt.Sprintf("No role holds %s under this policy.", permission.Name)
	default:
		e.Message = fmt.Sprintf("None of the user's roles here holds %s. It takes %s.", permission.Name,
			policy.Or(e.SufficientRoles))
	}
	return e
}

// DenialReason is the Reason that Explain gives for a check which is denied. It costs about as much as the check.
func (s *State) DenialReason(
	claims domain.UserClaims, now int64, permission *policy.Permission, where domain.Domain, sent *condition.Sent,
	hideDomains bool,
) string {
	if claims.KeyID != "" {
		return s.explainKey(claims, now, permission, where, sent).Reason
	}
	who := s.PrincipalAt(claims, now)
	allowedAs := func(mfa bool) bool {
		other := s.PrincipalAt(domain.UserClaims{UserID: claims.UserID, TokenRole: claims.TokenRole, MFA: mfa}, who.now)
		return s.Allowed(&other, permission, where, sent)
	}
	switch {
	case !who.Known:
		return ReasonUnknownUser
	case !who.Active:
		return ReasonSuspended
	case !s.Exists(where) && !hideDomains:
		return ReasonUnknownDomain
	case s.isDeactivated(&who, s.open(where)) && (!hideDomains || s.open(where) == s.topOf(s.open(where))):
		return ReasonDeactivated
	case who.Preview != "" && allowedAs(claims.MFA):
		return ReasonPreviewing
	case !claims.MFA && (!s.mfaRoles.IsEmpty() || s.MayLackMFA(&who)) && allowedAs(true):
		return ReasonMFARequired
	case permission.IsConditional && s.Standing(&who, permission, where, policy.AnyCondition) >= Needed(&who, sent):
		return ReasonCondition
	case len(s.endedPath(&who, permission, where, Needed(&who, sent))) > 0:
		return ReasonExpired
	case !hideDomains && !permission.Flat &&
		s.Standing(who.PastRestricted(), permission, where, policy.AnyCondition) >= Needed(&who, sent):
		return ReasonRestricted
	case s.Standing(&who, permission, where, policy.AnyCondition) == domain.ScopeOwn:
		return ReasonNotOwner
	}
	return ReasonNoGrant
}

func (s *State) explainAllowed(
	who *Principal, permission *policy.Permission, where domain.Domain, sent *condition.Sent,
) Explanation {
	number, need := s.open(where), Needed(who, sent)
	isTrueFor := func(grant *domain.Attributes) policy.Counts {
		return func(when *policy.Condition) bool { return s.isTrue(when, who, number, grant, sent) }
	}
	for w := range s.waysIn(who, permission, number) {
		if w.domain == 0 || w.scope < need || !who.isBefore(w.until) {
			continue
		}
		// A role that only shares what everyone holds is not what allowed it.
		if e := s.explainSet(w.set, permission, need, isTrueFor(w.attributes)); e.Role != "" {
			e.Path = append(s.pathTo(who, w.hit, e.Path[0].Role), e.Path[1:]...)
			return e
		}
	}
	e := s.explainSet(&roleSet{bits: who.Effective}, permission, need, isTrueFor(nil))
	if len(e.Path) > 0 {
		e.Path[0].Domain, e.Path[0].Subject = domain.Platform.String(), domain.UserGrantee(who.UserID).String()
		if temporary, has := s.temporary.get(who.number); has && who.isBefore(temporary.until) {
			e.Path[0].ExpiresAt = endOf(temporary.until)
		}
	}
	return e
}

// explainSet names a role of a set that holds a permission by a rule of its own, if any does. The path has the grant,
// with only its role filled in, and then the roles that it includes.
func (s *State) explainSet(
	set *roleSet, permission *policy.Permission, need domain.Scope, counts policy.Counts,
) (e Explanation) {
	for _, rule := range permission.Rules {
		if rule.Scope < need || !set.bits.Overlaps(s.Policy.HolderSet(rule)) ||
			rule.When != "" && !counts(permission.HoldersOf(rule).When) {
			continue
		}
		kind := s.Policy.Kind(rule.RoleKind)
		e = Explanation{Reason: ReasonAllowed, Role: rule.Holder(), Rule: rule.String(),
			Message: fmt.Sprintf("The %s role %s holds %s.", kind.Label, rule.Role, rule.Scope.Qualify(permission.Name)),
			Path:    []PathStep{{Type: StepGrant, Role: rule.Role}}}
		for _, role := range kind.InclusionPath(rule.Role, s.Policy.SourceOf(rule).Role) {
			e.Path = append(e.Path, PathStep{Type: StepIncludes, Role: role})
		}
		return e
	}
	for _, role := range set.custom {
		if role.holds(permission) {
			return Explanation{Reason: ReasonAllowed, Role: role.name, Path: []PathStep{{Type: StepGrant, Role: role.name}},
				Message: fmt.Sprintf("The custom role %s of %s holds %s.", role.name, role.definer, permission.Name)}
		}
	}
	return e
}
