package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

const restRoutes = `routes:
  preflight: open
  paths:
    /: [public]
    GET /projects: [everyone]
    GET /projects/:id: {permission: project.view, domain: "project:{id}"}
    PUT|PATCH /projects/:id: {permission: project.edit, domain: "project:{id}"}
    /projects/:id/settings/*: {permission: project.share, domain: "project:{id}"}
    POST /organizations: {permission: agencies.create}
    GET /billing: {permission: billing.view, domain: "agency:acme"}
`

func newRESTAcme(t *testing.T) *acme {
	return newAcme(t, testkit.Policy(t, projectsWith(t, "kinds:\n", restRoutes+"kinds:\n")))
}

func proxying(caller *testkit.Caller, method, path string) *testkit.Response {
	return caller.With("X-Forwarded-Method", method).With("X-Forwarded-Uri", path).Get("/forward-auth")
}

func TestRoutesAskForAMethodAndAPermissionInTheDomainThatAPathNames(t *testing.T) {
	t.Parallel()
	a := newRESTAcme(t)
	a.apply(domainOp("project:Big|One", "agency:acme"), grantOp("project:Big|One", "user:guest", "viewer"))
	for request, want := range map[string]string{
		"GET /projects": "ada bo guest rita", "POST /projects": "", "POST /organizations": "ada bo guest rita",
		"GET /projects/site": "ada bo", "HEAD /projects/site": "ada bo", "get /projects/site?a=b": "ada bo",
		"PUT /projects/site": "ada", "PATCH /projects/site": "ada", "DELETE /projects/site": "",
		"POST /projects/site/settings/keys": "ada", "GET /projects/plot": "rita", "GET /projects/none": "",
		"GET /projects/Big%7COne": "ada guest", "GET /projects/big%7Cone": "", "GET /projects/%73ite": "ada bo",
		"GET /projects/%2573ite": "", "GET /projects/site;plot": "", "GET /projects/site%2F..%2Fplot": "",
		"GET /billing": "ada", "PROPFIND /projects/site/settings/keys": "ada", "PROPFIND /projects/site": "",
	} {
		method, path, _ := strings.Cut(request, " ")
		var passed []string
		for _, caller := range []*testkit.Caller{a.ada, a.bo, a.guest, a.rita} {
			passes := proxying(caller, method, path).Status == http.StatusOK
			if passes {
				passed = append(passed, caller.ID)
			}
			assert.Equal(t, fmt.Sprint(passes), a.backend.Post("/api/check/route",
				J{"user": caller.ID, "method": method, "path": path}).OK().Text("allowed"), "%s by %s", request, caller.ID)
			assert.Equal(t, passes, caller.Do(strings.ToUpper(method), "/forward-auth"+path, nil).Status == http.StatusOK,
				"%s by %s, as Envoy asks", request, caller.ID)
		}
		assert.Equal(t, want, strings.Join(passed, " "), request)
	}
	assert.Equal(t, "true", a.bo.Post("/api/check/route", J{"path": "/projects/site"}).OK().Text("allowed"))
	a.bo.Post("/api/check/route", J{"path": "/", "method": ""}).Refused(400, "invalid_field")
	assert.Contains(t, a.root.Get("/api/admin/users/bo/diagnosis?what=PUT+/projects/site").OK().Text("message"),
		"takes project.edit in project:site")

	takeAway(a.ada, "team:design", "user:bo").OK()
	proxying(a.bo, "GET", "/projects/site").Refused(403, "route_denied")
}

func TestAClientCannotChooseTheMethodThatIsJudged(t *testing.T) {
	t.Parallel()
	a := newRESTAcme(t)
	a.bo.With("X-Forwarded-Uri", "/projects/site").Get("/forward-auth").Refused(400, "invalid_field")
	proxying(a.bo.With("X-Original-Method", "GET"), "PUT", "/projects/site").Refused(403, "forged_header")
	proxying(a.bo, "GET", "/projects/site?_method=put").Refused(403, "route_denied")
	proxying(a.bo, "GET", "/projects/site?_method=a%20b").Refused(403, "invalid_method")
	for _, header := range []string{"X-HTTP-Method-Override", "X_HTTP_Method_Override", "X-HTTP-Method"} {
		proxying(a.bo.With(header, "PUT"), "GET", "/projects/site").Refused(403, "route_denied")
		proxying(a.ada.With(header, "PUT"), "GET", "/projects/site").OK()
	}
	proxying(a.bo.With("Connection", "keep-alive, x-Rolecall-Impersonator"), "GET", "/projects/site").
		Refused(403, "forged_header")
	forging := a.bo.With("X-Forwarded-Method", "GET").With("X-Forwarded-Uri", "/")
	forging.Put("/forward-auth/projects/site?redirect=true", nil).Refused(403, "route_denied")
	assert.Equal(t, "/sign-in?next=%2Fprojects%3Fa%3Db",
		a.Visitor().With("Accept", "text/html").Get("/forward-auth/projects?a=b").Is(302).Header.Get("Location"))
}

func TestAProxyTakesACookieBesideTheApplicationsTokenAndPassesPreflights(t *testing.T) {
	t.Parallel()
	a := newRESTAcme(t)
	both := a.bo.ByCookie().With("Authorization", "Bearer the application's own")
	assert.Equal(t, "bo", proxying(both, "GET", "/projects/site").OK().Header.Get("X-Rolecall-User"))
	both.Get("/api/me").Refused(401, "invalid_token")

	preflight := a.Visitor().With("Origin", "https://app.example").With("Access-Control-Request-Method", "PUT")
	assert.Empty(t, proxying(preflight, "OPTIONS", "/projects/site").OK().Header.Get("X-Rolecall-User"))
	proxying(preflight, "PUT", "/projects/site").Is(401)
	proxying(preflight.With("X-HTTP-Method-Override", "PUT"), "OPTIONS", "/projects/site").Is(401)
	proxying(a.Visitor(), "OPTIONS", "/projects/site").Is(401)
	closed := testkit.Start(t, testkit.Preset("storefront"))
	proxying(preflight.At(closed.URL), "OPTIONS", "/home").Is(401)

	assert.Equal(t, "/sign-in", proxying(a.Visitor(), "GET",
		"/projects?"+strings.Repeat("&", 3000)).Is(401).Header.Get("Location"))
}
