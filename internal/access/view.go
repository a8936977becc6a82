package access

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// Refusals of a caller.
var (
	ErrUserRequired = domain.Denied("user_required",
		"This is for a user. A key can act for one with the header Rolecall-User")
	errMFARequired = domain.Denied("mfa_required", "Your role counts only after a second factor")
)

// AdminOnly refuses a caller who is no admin.
func AdminOnly(p *policy.Policy) error {
	return domain.Denied("admin_only", "Requires %s role", p.Platform.AdminRole)
}

// View is an actor together with a state, at one moment.
type View struct {
	*engine.State
	Actor domain.Actor
	// Who is the actor's platform roles. For a service key on its own, or the system, it is the zero value.
	Who engine.Principal
	// Now is the one moment, in Unix microseconds, as of which all that is asked of this view is answered.
	Now int64
	// Sent is what a check brings for conditions. Rolecall's own routes bring nothing.
	Sent *condition.Sent
}

// Principal works out which platform roles count for a user, as of Now.
func (v *View) Principal(claims domain.UserClaims) engine.Principal {
	return v.PrincipalAt(claims, v.Now)
}

// On is the same actor and moment on another state.
func (v View) On(state *engine.State) View {
	if v.State = state; v.Actor.UserID != "" || v.Actor.KeyID != "" {
		v.Who = v.Principal(v.Actor.UserClaims)
	}
	return v
}

// About is the view that a user would have at the same moment, or the agency's key that the claims name, by its id or
// as the user "key:<id>". A key that does not work is like a user who does not exist.
func (v *View) About(claims domain.UserClaims) View {
	if id, isKey := domain.CutKeyID(claims.UserID); claims.KeyID != "" {
		return v.aboutKey(claims.KeyID)
	} else if isKey {
		return v.aboutKey(id)
	}
	return View{State: v.State, Actor: domain.Actor{UserClaims: claims}, Who: v.Principal(claims), Now: v.Now}
}

// until is the same view just before an end, or for none in the far future. What it allows, the actor has until then.
func (v View) until(end *time.Time) *View {
	if v.Now = math.MaxInt64 - 1; end != nil {
		v.Now = end.UnixMicro() - 1
	}
	return new(v.On(v.State))
}

func (v *View) hasPassed(end *time.Time) bool { return end != nil && end.UnixMicro() <= v.Now }

// LiveRoles lists what a grantee was given in a domain itself, and still has.
func (v *View) LiveRoles(to domain.Grantee, where domain.Domain) []engine.Held {
	if v.hasPassed(v.LeavesAt(to, where)) {
		return nil
	}
	return slices.DeleteFunc(v.GrantsTo(to, where), func(h engine.Held) bool { return v.hasPassed(h.End) })
}

// TenantOf is the tenant that a domain is or lies below, or the platform.
func (v *View) TenantOf(where domain.Domain) domain.Domain {
	if top := v.Top(where); v.kindOf(top).IsTenant {
		return top
	}
	return domain.Platform
}

// kindOf is the definition of a domain's kind. That of a kind which the policy lacks has no roles.
func (v *View) kindOf(where domain.Domain) *policy.Kind {
	if kind := v.Policy.Kind(where.Kind); kind != nil {
		return kind
	}
	return &policy.Kind{Name: where.Kind}
}

// Reach is how much of a permission the actor has in a domain.
func (v *View) Reach(permission *policy.Permission, where domain.Domain) domain.Scope {
	switch actor := &v.Actor; {
	case actor.Via == domain.ViaSystem:
		return domain.ScopeAny
	case !actor.IsBackend():
	case actor.UserID == "" && where.Kind == domain.KindPlatform && actor.Key.Holds(permission.Name) &&
		v.Meets(&v.Who, where, v.Sent, permission.When):
		return domain.ScopeAny
	case actor.UserID == "" || permission.Administrative:
		return domain.ScopeNone
	}
	return v.Scope(&v.Who, permission, where, v.Sent)
}

// standing is what the actor counts as holding when they give something: Reach by the holders that have no condition or
// one that counts. The conditions that bind all are left aside, since they bind whoever is given it too.
func (v *View) standing(permission *policy.Permission, where domain.Domain, counts policy.Counts) domain.Scope {
	if !permission.IsConditional || v.Actor.UserID == "" && v.Actor.KeyID == "" {
		return v.Reach(permission, where)
	}
	return v.Standing(&v.Who, permission, where, counts)
}

// Holds reports whether the actor has the whole of a permission in a domain.
func (v *View) Holds(where domain.Domain, name string) bool {
	permission := v.Policy.Lookup(where.Kind, name)
	return permission != nil && v.Reach(permission, where) == domain.ScopeAny
}

// isSelf reports whether a grantee is the actor. A personal key is not its user, and cannot drop their roles.
func (v *View) isSelf(to domain.Grantee) bool {
	return v.Actor.UserID != "" && v.Actor.KeyID == "" && to == domain.UserGrantee(v.Actor.UserID)
}

// Provisions reports whether the actor may change any domain in their own name.
func (v *View) Provisions() bool { return v.Holds(domain.Platform, domain.AccessProvision) }

// IsAdmin reports whether the actor has an admin's authority just now.
func (v *View) IsAdmin() bool {
	platform := &v.Policy.Platform
	return v.Actor.Via == domain.ViaSystem ||
		!v.Actor.IsBorrowed() && v.Who.Effective.Overlaps(platform.Set(platform.AdminRole))
}

// MayChooseID reports whether the actor may pick the id of something new. An id opens the application's rows under it,
// so only a service key or an admin may.
func (v *View) MayChooseID() bool { return v.IsAdmin() || v.Actor.IsBackend() }

// Authority is what the actor may do on the platform just now.
func (v *View) Authority() policy.Authority {
	authority := policy.Authority{IsAdmin: v.IsAdmin()}
	for _, name := range domain.BuiltinPermissions(domain.KindPlatform) {
		if domain.IsAdministrative(domain.KindPlatform, name) && v.Holds(domain.Platform, name) {
			authority.Permissions = append(authority.Permissions, name)
		}
	}
	return authority
}

// RequireIn refuses an actor who lacks a permission in a domain. The refusal never depends on which domain of a kind
// was named, so it tells an outsider nothing.
func (v *View) RequireIn(where domain.Domain, name string) error {
	kind, permission := v.Policy.Kind(where.Kind), v.Policy.Lookup(where.Kind, name)
	switch {
	case v.Holds(where, name):
		return nil
	case kind == nil:
		return domain.Denied("not_enabled", "The policy has no %s section", where.Kind)
	case permission == nil:
		return domain.Denied("permission_denied", "%s is not %s permission", name, domain.WithArticle(kind.Label))
	}
	roles := permission.Sufficient(domain.ScopeAny)
	passed := v.WithMFA()
	switch isKey := v.Actor.IsBackend(); {
	case v.Actor.KeyID != "" && !passed.Holds(where, name):
		return v.refuseKey(kind, name)
	case isKey && v.Actor.UserID == "" && kind.Name != domain.KindPlatform:
		return ErrUserRequired
	case isKey && v.Actor.UserID == "":
		return domain.Denied("permission_denied", "Requires a key that holds %s", permission.Name)
	case isKey && permission.Administrative:
		return domain.Denied("permission_denied", "Acting for a user never gives %s", permission.Name)
	case v.PlatformScope(&passed.Who, permission) > v.PlatformScope(&v.Who, permission):
		return errMFARequired
	case passed.Holds(where, name):
		return cmp.Or[error](v.CheckMFA(where), errMFARequired)
	case permission.IsConditional && v.standing(permission, where, policy.AnyCondition) == domain.ScopeAny:
		why := v.Explain(v.Actor.UserClaims, v.Now, permission, where, v.Sent, true)
		why.HideStored(v.SeesAttribute)
		return domain.Denied("condition", "%s has a condition here. %s",
			domain.Term{Exact: permission.Name, Plain: "“" + permission.Label + "”"},
			domain.Term{Exact: why.Message, Plain: "It is not met at present"})
	case len(roles) == 0:
		return domain.Denied("permission_denied", "No role holds %s under this policy", permission.Term())
	case kind.Name == domain.KindPlatform:
		return domain.Denied("permission_denied", "Requires %s role", policy.Or(roles))
	}
	return domain.Denied("permission_denied", "Requires %s in this %s",
		domain.Term{Exact: policy.Or(roles) + " role", Plain: permission.Term().Plain}, kind.Label)
}

// RequireDomain refuses a domain that does not exist. It is for an actor who may know which do.
func (v *View) RequireDomain(where domain.Domain) error {
	if !v.Exists(where) {
		return domain.Errorf(domain.CodeNotFound, "domain_not_found", "There is no %s.",
			domain.Term{Exact: "domain " + where.String(), Plain: v.domainTerm("such", where).Plain})
	}
	return nil
}

// Permissions lists the actor's permissions in a domain by name, with ":own" after those held only so.
func (v *View) Permissions(where domain.Domain) []string {
	names := []string{}
	for _, permission := range v.kindOf(where).Permissions {
		if scope := v.Reach(permission, where); scope != domain.ScopeNone {
			names = append(names, scope.Qualify(permission.Name))
		}
	}
	return names
}
