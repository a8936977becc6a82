package decisions

import (
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/question"
)

// RouteQuestion asks whether a user may send a request to the application.
type RouteQuestion struct {
	question.About
	Path   string          `json:"path" doc:"A path of the application. A query is ignored."`
	Method domain.Optional `json:"method,omitzero" doc:"An HTTP method; by default GET."`
	Domain domain.Optional `json:"domain,omitzero" doc:"For the routes whose domain is a kind and a star."`
	question.Brought
}

// RouteDecision says whether a path opens and, if not, where to send the browser.
type RouteDecision struct {
	Allowed  bool    `json:"allowed"`
	Redirect *string `json:"redirect"`
	Staleness
}

// CheckRoute answers by the policy's route table. A caller who is signed out is judged as a visitor.
func (s *Service) CheckRoute(_ context.Context, actor domain.Actor, q RouteQuestion) (RouteDecision, error) {
	answer := func(v gate.View) (RouteDecision, error) {
		subject, err := subjectOf(&v, &q.About)
		if err != nil {
			return RouteDecision{}, err
		}
		sent, err := q.Sent(v.Policy, "")
		if subject.Sent = &sent; err != nil {
			return RouteDecision{}, err
		}
		path, err := policy.ParsePath(q.Path)
		if err == nil && q.Method.Set {
			path, err = path.WithMethod(q.Method.Value)
		}
		if err == nil && q.Domain.Set {
			path.Domain, err = v.Policy.ParseDomain(q.Domain.Value)
		}
		if err != nil {
			return RouteDecision{}, err
		}
		return s.decideRoute(&actor, &subject, path), nil
	}
	if actor.Via == domain.ViaNothing && !q.User.Set {
		return gate.FromMemorySignedOut(s.gate, actor, answer)
	}
	return gate.FromMemory(s.gate, actor, gate.Caller, answer)
}

// visitorOf is a view's actor as the route table asks about them.
func visitorOf(v *gate.View) policy.Visitor {
	return policy.Visitor{Roles: v.Who.Effective, Holds: func(permission *policy.Permission, where domain.Domain) bool {
		return (v.Who.Active || v.Actor.KeyID != "") && v.Reach(permission, where) >= engine.Needed(&v.Who, v.Sent)
	}}
}

func (s *Service) decideRoute(caller *domain.Actor, subject *gate.View, path policy.Path) RouteDecision {
	routes, who := &subject.Policy.Routes, &subject.Who
	verdict := routes.Decide(path, visitorOf(subject))
	if verdict.Open {
		s.usage.CountDecisions(1, 0)
		s.logRoute(caller, subject, &path, verdict, false)
		return RouteDecision{Allowed: true, Staleness: Staleness{subject.Stale}}
	}
	withMFA := gate.View{View: *subject.WithMFA()}
	needsMFA := routes.Decide(path, visitorOf(&withMFA)).Open
	s.usage.CountDecisions(0, 1)
	s.logRoute(caller, subject, &path, verdict, needsMFA)
	redirect := routes.Denied
	switch {
	case who.Key() != nil: // It has nowhere to sign in, or to pass a second factor.
	case !who.Known:
		redirect = routes.Locate(routes.SignIn, s.basePath)
	case !who.Active:
		redirect = routes.Locate(routes.Suspended, s.basePath)
	case needsMFA:
		redirect = routes.Locate(routes.VerifyMFA, s.basePath)
	}
	return RouteDecision{Redirect: &redirect, Staleness: Staleness{subject.Stale}}
}
