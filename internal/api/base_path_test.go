package api_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestUnderAPathTheDocumentsSaySoAndTheRootStillAnswers(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Under("/authz"), testkit.Policy(t, closedPolicy+`
routes: {verify_mfa: /second-factor, paths: {/notes: [everyone], /open: [public]}}
`))
	public, root, visitor := s.URL+"/authz", s.Admin("root"), s.Visitor()
	gone := s.User("gone")
	s.Suspend("gone")
	s.Own("agency:a/b+c", "root")
	for _, at := range []string{"", "/authz"} {
		visitor.Get(at + "/healthz").OK()
		visitor.Get(at + "/readyz").OK()
		visitor.Get(at + "/.well-known/jwks.json").OK()
		assert.Contains(t, string(root.Get(at+"/api/domains/agency/a%2Fb+c").OK().Body), "agency:a/b+c")
		assert.Contains(t, string(visitor.Get(at+"/openapi.json").OK().Body), `"servers":[{"url":"`+public+`"}]`)
		assert.Contains(t, string(visitor.Get(at+"/docs").OK().Body), public+"/api/check")

		refused := visitor.With("X-Forwarded-Uri", "/notes?a=b").Get(at + "/forward-auth").Is(401)
		assert.Equal(t, "/authz/sign-in?next=%2Fnotes%3Fa%3Db", refused.Header.Get("Location"))
		assert.Equal(t, "/authz/access-revoked", gone.Get(at+"/forward-auth/notes").Is(403).Header.Get("Location"))
		assert.Equal(t, "/", root.Get(at+"/forward-auth/authz/open").Is(403).Header.Get("Location"))
		visitor.Get(at + "/forward-auth/open").OK()
		assert.Equal(t, "/authz/sign-in", visitor.Post(at+"/api/check/route", J{"path": "/notes"}).OK().Text("redirect"))
	}
	visitor.Get("/authzhealthz").Is(404)
	visitor.Get("/authz/authz/healthz").Is(404)
	routes := s.Service.Policy().Routes
	assert.Equal(t, "/second-factor", routes.Locate(routes.VerifyMFA, "/authz"), "the file names the application's pages")

	for _, path := range []string{"/.well-known/authzen-configuration/authz", "/authz/.well-known/authzen-configuration"} {
		assert.Contains(t, string(visitor.Get(path).OK().Body), `"`+public+`/access/v1/evaluation"`)
	}
	s.Own("agency:acme", "root")
	directory := s.Key("access.provision").AgencyKey("acme", J{"name": "Okta",
		"permissions": []string{"agency.directory"}})
	assert.Contains(t, string(directory.Get("/authz/scim/v2/ResourceTypes/User").OK().Body), `"/Users"`)
	assert.NotContains(t, string(directory.Get("/authz/scim/v2/ServiceProviderConfig").OK().Body), s.URL+"/scim")

	claims, err := base64.RawURLEncoding.DecodeString(
		strings.Split(root.Post("/authz/api/auth/token", nil).OK().Text("access_token"), ".")[1])
	require.NoError(t, err)
	assert.Contains(t, string(claims), `"iss":"`+public+`"`)

	session := visitor.Post("/authz/api/auth/sign-in", J{"email": root.Email, "password": testkit.Password}).OK()
	assert.Equal(t, "/", session.Cookies[0].Path, "the application's pages and forward auth must get it")
}
