package decisions

import (
	"context"
	"regexp"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
)

var (
	// ErrForged refuses a request in which a client has set one of the proxy's headers.
	ErrForged = domain.Denied("forged_header", "The request carries a header that only the proxy may set")

	errUnclearMethod = domain.Denied("invalid_method", "The method, or one that overrides it, is malformed")
	errRouteDenied   = domain.Denied("route_denied", "Your role does not open this page")
	errUnclearPath   = domain.Denied("invalid_path", "The path is malformed, or has a .. segment")

	// A proxy passes the path on as it came, and some applications route /closed/../open by its first segment.
	climbs = regexp.MustCompile(`^[^?]*/\.\.([/?#]|$)`)
)

// ProxiedRequest is what a proxy says of a request that it holds.
type ProxiedRequest struct {
	// Path has the query too.
	Path string
	// Methods are what the proxy's headers name. A second one is a client's forgery.
	Methods []string
	// Overrides are the methods that the request asks the application to take it for.
	Overrides []string
	// HasPreflightHeaders says that it has Origin and Access-Control-Request-Method.
	HasPreflightHeaders bool
}

// parse reads the method only if the routes depend on it, so that a proxy need not send it otherwise.
func (r *ProxiedRequest) parse(routes *policy.Routes) (policy.Path, error) {
	path, err := policy.ParsePath(r.Path)
	switch {
	case err != nil || climbs.MatchString(r.Path):
		return path, errUnclearPath.Because(err)
	case !routes.NeedsMethod():
		return path, nil
	case len(r.Methods) == 0:
		return path, domain.Invalid("X-Forwarded-Method",
			"is required, since the policy's routes depend on it: have the proxy set it to the request's method")
	case len(r.Methods) > 1:
		return path, ErrForged
	}
	if path, err = path.WithMethod(r.Methods[0], r.Overrides...); err != nil {
		return path, errUnclearMethod
	}
	return path, nil
}

func (r *ProxiedRequest) isPreflight() bool {
	return r.HasPreflightHeaders && r.Methods[0] == "OPTIONS" && len(r.Overrides) == 0
}

// ProxyDecision is a proxy's answer: whether a request may pass, and as whom. A visitor has no UserID.
type ProxyDecision struct {
	// Refusal is nil if the request may pass. Otherwise Redirect is where a browser should go.
	Refusal  error
	Redirect string
	// Returns says that the visitor can come back from there, having signed in or passed MFA.
	Returns bool

	UserID, ImpersonatorID string
	// Roles are the platform roles that count, in display order.
	Roles []string
	Staleness
}

// DecideForProxy decides, by the route table, a request that a proxy is holding. A caller whom the gate does not admit,
// such as a suspended one, may still open what is public, but as a visitor. So may a service key, which never opens a
// page as a user. An agency's key opens the routes that ask for one of its permissions, under its own name.
func (s *Service) DecideForProxy(_ context.Context, actor domain.Actor, r ProxiedRequest) (ProxyDecision, error) {
	if actor.IsBackend() {
		actor = domain.Actor{Origin: actor.Origin}
	}
	var refusal error = errRouteDenied
	var stale bool
	judge := func(v gate.View) (ProxyDecision, error) {
		stale = v.Stale
		platform, routes := &v.Policy.Platform, &v.Policy.Routes
		path, err := r.parse(routes)
		switch {
		case domain.HasCode(err, domain.CodeValidation):
			return ProxyDecision{}, err
		case err != nil:
			return ProxyDecision{Refusal: err, Redirect: routes.Denied}, nil //nolint:nilerr // It is the decision.
		case routes.OpensPreflights && r.isPreflight():
			return ProxyDecision{}, nil
		}
		switch route := s.decideRoute(&actor, &v, path); {
		case route.Allowed:
			return ProxyDecision{
				UserID: v.Actor.Subject(), ImpersonatorID: v.Actor.ImpersonatorID,
				Roles: platform.Sorted(platform.Names(v.Who.Effective)),
			}, nil
		case domain.AsError(refusal).Reason == domain.ErrSuspended.Reason:
			return ProxyDecision{Refusal: refusal, Redirect: routes.Locate(routes.Suspended, s.basePath)}, nil
		default:
			return ProxyDecision{Refusal: refusal, Redirect: *route.Redirect, Returns: *route.Redirect != routes.Denied}, nil
		}
	}
	decision, err := gate.FromMemory(s.gate, actor, gate.Caller, judge)
	if domain.HasCode(err, domain.CodeAuthentication) || domain.HasCode(err, domain.CodeAuthorization) {
		refusal = err
		decision, err = gate.FromMemorySignedOut(s.gate, actor, judge)
	}
	decision.Stale = stale
	return decision, err
}
