package gate

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/identity"
)

// ErrInPerson refuses a key or an impersonator what only the user may do.
var ErrInPerson = domain.Denied("in_person_only", "Only the user themselves can do this, not a key or an impersonator")

var errSystemOnly = domain.Denied("permission_denied", "This can only be done from the command line")

// View is an admitted actor together with the state at one revision. It is lent, and must not be kept.
type View struct {
	access.View
	// Stale says that the instance has lost its lease. Only a check is lent such a state.
	Stale bool
}

// About is the view that a user would be lent at the same moment. It does not admit them.
func (v *View) About(claims domain.UserClaims) View { return View{v.View.About(claims), v.Stale} }

// admit refuses an actor whose credential has lapsed, or who is suspended.
func (v *View) admit() error {
	actor := &v.Actor
	switch {
	case actor.Via == domain.ViaNothing:
		return domain.ErrSignedOut
	case !identity.IsCurrent(v.State, actor):
		return domain.ErrBadCredential
	}
	return v.Admit()
}

// May reports whether the actor meets a need.
func (v *View) May(need Need) bool {
	switch need.kind {
	case needAnyone, needCaller:
		return true
	case needUser:
		return v.Who.Active
	case needSelf:
		return v.Who.Active && !v.Actor.IsBorrowed()
	case needMember:
		return v.Role(&v.Who, need.where) != "" || need.withoutMFA && v.Role(&v.WithMFA().Who, need.where) != ""
	case needAdmin:
		return v.IsAdmin()
	case needPermission:
		holds := func(name string) bool { return v.Holds(need.where, name) }
		return (holds(need.permission) || slices.ContainsFunc(need.alternative, holds)) &&
			(need.also == "" || holds(need.also))
	case needNobody:
	}
	return v.Actor.Via == domain.ViaSystem
}

// Require refuses an actor who does not meet a need. The refusal never depends on which domain of a kind
// was named, so it tells an outsider nothing.
func (v *View) Require(need Need) error {
	if v.May(need) {
		return nil
	}
	kind := v.Policy.Kind(need.where.Kind)
	switch {
	case need.kind == needNobody:
		return errSystemOnly
	case need.kind == needUser && v.Actor.KeyID != "":
		return ErrInPerson
	case need.kind == needUser:
		return access.ErrUserRequired
	case need.kind == needSelf:
		return ErrInPerson
	case need.kind == needAdmin:
		return access.AdminOnly(v.Policy)
	case need.kind == needMember && kind != nil:
		return cmp.Or[error](v.CheckMFA(need.where),
			domain.Denied("permission_denied", "Requires a role in this %s", kind.Label))
	case need.also != "" && v.May(need.And("")):
		return v.RequireIn(need.where, need.also)
	}
	return v.RequireIn(need.where, need.permission)
}
