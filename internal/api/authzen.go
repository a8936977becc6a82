package api

import (
	"context"
	"net/http"
	"reflect"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service"
)

// AuthZENMetadataPath is where a client finds the other endpoints.
const AuthZENMetadataPath = "/.well-known/authzen-configuration"

const (
	evaluationPath     = "/access/v1/evaluation"
	evaluationsPath    = "/access/v1/evaluations"
	subjectSearchPath  = "/access/v1/search/subject"
	resourceSearchPath = "/access/v1/search/resource"
	actionSearchPath   = "/access/v1/search/action"
)

// authzenRoutes are the OpenID AuthZEN Authorization API 1.0.
func (a *API) authzenRoutes() []Route {
	s := a.service
	return []Route{
		bare("POST "+evaluationPath, "Evaluate one request", s.Decisions.Evaluate).quiet(),
		bare("POST "+evaluationsPath, "Evaluate up to 1,000 requests", s.Decisions.EvaluateAll).quiet(),
		bare("POST "+subjectSearchPath, "Search for the users who may act on a resource", s.Decisions.SearchSubjects),
		bare("POST "+resourceSearchPath, "Search for the agencies or folders that a user may act on",
			s.Decisions.SearchResources),
		bare("POST "+actionSearchPath, "Search for what a user may do to a resource", s.Decisions.SearchActions),
		bare("GET "+AuthZENMetadataPath, "Find the AuthZEN endpoints", a.authzenMetadata).openTo(Unattended),
	}
}

type accessMetadata struct {
	DecisionPoint  string `json:"policy_decision_point"`
	Evaluation     string `json:"access_evaluation_endpoint"`
	Evaluations    string `json:"access_evaluations_endpoint"`
	SubjectSearch  string `json:"search_subject_endpoint"`
	ResourceSearch string `json:"search_resource_endpoint"`
	ActionSearch   string `json:"search_action_endpoint"`
}

func (a *API) authzenMetadata(context.Context, domain.Actor, struct{}) (accessMetadata, error) {
	base := a.edge.PublicURL.String()
	return accessMetadata{base, base + evaluationPath, base + evaluationsPath,
		base + subjectSearchPath, base + resourceSearchPath, base + actionSearchPath}, nil
}

// bare is endpoint for AuthZEN, which has no envelope and ignores the fields that it does not know.
func bare[In, Out any](pattern, summary string, call useCase[In, Out]) Route {
	route := raw(pattern, summary, gin.MIMEJSON, func(c *gin.Context, actor domain.Actor, route *Route) error {
		var in In
		if route.Method == http.MethodPost {
			if err := bindLeniently(c, &in); err != nil {
				return err
			}
		}
		out, err := call(c.Request.Context(), actor, in)
		if err != nil {
			return err
		}
		echoRequestID(c)
		return writeJSON(c, http.StatusOK, out)
	})
	route.In, route.Out, route.Bare = reflect.TypeFor[In](), reflect.TypeFor[Out](), true
	route.askNeed = func() service.Need { return service.NeedOf(call) }
	return route
}

func bindLeniently[In any](c *gin.Context, in *In) error {
	body, err := readBody(c, domain.MaxBody)
	switch {
	case err != nil:
		return err
	case !strings.EqualFold(c.ContentType(), gin.MIMEJSON):
		return badJSON("must be sent as " + gin.MIMEJSON)
	}
	return decodeKnown(body, in)
}

// echoRequestID returns even an id that is too long or odd for our log, as AuthZEN requires.
func echoRequestID(c *gin.Context) {
	const name = "X-Request-Id"
	if id := c.GetHeader(name); id != "" {
		c.Header(name, id)
	}
}

func (a *API) refuseBare(c *gin.Context, err error) {
	failure, status := a.edge.Failure(c, err)
	advise(c, status)
	echoRequestID(c)
	c.Header("X-Content-Type-Options", "nosniff")
	c.String(status, "%s\n", failure.Message)
}
