// Package question answers checks and filters on a view. The server and a reader in the caller's process both use it,
// so they take and refuse the same.
package question

import (
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// About names the user whom a question is about. With none, it is about the caller.
type About struct {
	User domain.Optional `json:"user,omitzero"`
	// MFA is believed only of someone else, from a caller who holds access.check, or from a key that acts for the user.
	MFA bool `json:"mfa,omitempty"`
}

// Subject is the user whom a question is about.
func (a *About) Subject(v *access.View) (access.View, error) {
	switch {
	case a.User.Set && a.User.Value == "":
		return *v, domain.Invalid("user", "must not be empty; leave it out to ask about the caller")
	case !a.User.Set && v.Actor.Via == domain.ViaKey && v.Actor.UserID == "" &&
		(v.MayAskAboutOthers() || v.Actor.Key.Holds(domain.UsersActFor)):
		// A backend that lost the id would be answered with its key's own rights.
		return *v, domain.Invalid("user", "is required from a service key, unless it sends Rolecall-User")
	case !a.User.Set || a.User.Value == v.Actor.Subject():
		if a.MFA && v.Actor.Via == domain.ViaKey && v.Actor.Key.Holds(domain.UsersActFor) {
			return *v.WithMFA(), nil
		}
		return *v, nil
	}
	if !v.MayAskAboutOthers() {
		return *v, v.RequireIn(domain.Platform, domain.AccessCheck)
	}
	return v.About(domain.UserClaims{UserID: a.User.Value, MFA: a.MFA}), nil
}

// ParseDomain reads a field whose absence means the platform.
func ParseDomain(p *policy.Policy, text domain.Optional) (domain.Domain, error) {
	if !text.Set {
		return domain.Platform, nil
	}
	return p.ParseDomain(text.Value)
}

// Question is one check: of a permission, or of whether the user has any of some roles.
type Question struct {
	About
	Permission string          `json:"permission,omitempty"`
	AnyRole    []string        `json:"any_role,omitempty"`
	Domain     domain.Optional `json:"domain,omitzero"`
	// Owner is the id of the user who owns the resource, for permissions held as :own.
	Owner string `json:"owner,omitempty"`
	Brought
	Explain bool `json:"explain,omitempty"`
}

// Answer is one decision. The explanation is there only if it was asked for.
type Answer struct {
	Allowed bool `json:"allowed"`
	*engine.Explanation
}

// Answer decides the question for a caller.
func (q *Question) Answer(v *access.View) (Answer, error) {
	if isAllowed, isPlain := q.answerPlain(v); isPlain {
		return Answer{Allowed: isAllowed}, nil
	}
	subject, err := q.Subject(v)
	if err != nil {
		return Answer{}, err
	}
	where, err := ParseDomain(v.Policy, q.Domain)
	if err != nil {
		return Answer{}, err
	}
	sent, err := q.Sent(v.Policy, q.Owner)
	if err != nil {
		return Answer{}, err
	} else if q.AnyRole != nil {
		return q.answerRoles(&subject, where)
	}
	permission, err := v.Policy.Permission(where.Kind, q.Permission)
	if err != nil {
		return Answer{}, err
	}
	answer := Answer{Allowed: subject.Allows(permission, where, sent)}
	if q.Explain {
		answer.Explanation = new(Explain(v, subject, permission, where, sent))
	}
	return answer, nil
}

// answerPlain is a shorter way to the same answer, for the commonest question: a backend's valid check of a user's
// permission. It makes no second view.
func (q *Question) answerPlain(v *access.View) (isAllowed, isPlain bool) {
	if _, isKey := domain.CutKeyID(q.User.Value); isKey || q.User.Value == "" || q.AnyRole != nil || q.Explain ||
		q.Resource != nil || q.Context != nil || !v.Actor.IsBackend() || !v.MayAskAboutOthers() {
		return false, false
	}
	where, err := ParseDomain(v.Policy, q.Domain)
	permission := v.Policy.Lookup(where.Kind, q.Permission)
	if err != nil || permission == nil {
		return false, false
	}
	claims := domain.UserClaims{UserID: q.User.Value, MFA: q.MFA}
	return v.AllowsUser(&claims, v.Now, permission, where, &condition.Sent{Owner: q.Owner}), true
}

// Explain says to a caller why a check about a subject comes out as it does.
func Explain(
	caller *access.View, subject access.View, permission *policy.Permission, where domain.Domain, sent condition.Sent,
) engine.Explanation {
	subject.Sent = &sent
	if actor := &subject.Actor; actor.IsBackend() && (actor.UserID == "" || permission.Administrative) {
		if err := subject.RequireIn(where, permission.Name); err != nil {
			return engine.Explanation{Reason: engine.ReasonNoGrant, Message: err.Error()}
		}
		return engine.Explanation{Reason: engine.ReasonAllowed, Message: "The key holds " + permission.Name + "."}
	}
	e := subject.Explain(subject.Actor.UserClaims, subject.Now, permission, where, &sent, !caller.MayAskAboutOthers())
	e.HideStored(caller.SeesAttribute)
	return e
}

func (q *Question) answerRoles(subject *access.View, where domain.Domain) (Answer, error) {
	kind := subject.Policy.Kind(where.Kind)
	switch {
	case q.Permission != "":
		return Answer{}, domain.Invalid("any_role", "stands in place of permission; send one of the two")
	case len(q.AnyRole) == 0:
		return Answer{}, domain.Invalid("any_role", "must name at least one role")
	case kind == nil:
		return Answer{}, domain.Invalid("any_role", "the policy has no %s roles", where.Kind).WithReason("unknown_role")
	}
	held := kind.Names(subject.Who.Effective)
	if where.Kind != domain.KindPlatform {
		held = subject.Roles(&subject.Who, where)
	}
	for _, role := range q.AnyRole {
		// Where there are custom roles, any name may be one.
		if err := kind.CheckRole("any_role", role); err != nil && !kind.InCustomRoles() {
			return Answer{}, err
		}
	}
	matching := slices.DeleteFunc(slices.Clone(held), func(role string) bool {
		return !slices.Contains(q.AnyRole, role) && !kind.Including(q.AnyRole...).Overlaps(kind.Set(role))
	})
	answer := Answer{Allowed: len(matching) > 0}
	switch {
	case !q.Explain:
	case answer.Allowed:
		answer.Explanation = &engine.Explanation{
			Reason: engine.ReasonAllowed, Role: matching[0], Message: "The user has the role " + matching[0] + ".",
		}
	case subject.Who.Known && !subject.Who.Active:
		answer.Explanation = &engine.Explanation{
			Reason: engine.ReasonSuspended, Message: "The user is suspended, so no role counts.",
		}
	case q.awaitsMFA(subject, where):
		answer.Explanation = &engine.Explanation{
			Reason: engine.ReasonMFARequired, Message: "The user's role counts only after MFA.",
		}
	default:
		answer.Explanation = &engine.Explanation{Reason: engine.ReasonNoGrant, HeldRoles: held,
			SufficientRoles: q.AnyRole,
			Message:         "None of the roles that count for the user here is " + policy.Or(q.AnyRole) + "."}
	}
	return answer, nil
}

// awaitsMFA reports whether a question about roles would be allowed after a second factor.
func (q *Question) awaitsMFA(subject *access.View, where domain.Domain) bool {
	plain := Question{AnyRole: q.AnyRole}
	answer, _ := plain.answerRoles(subject.WithMFA(), where) // It has been found valid.
	return answer.Allowed
}
