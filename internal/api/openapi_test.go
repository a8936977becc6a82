package api_test

import (
	"encoding/json"
	"html"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

func TestOpenAPI(t *testing.T) {
	s := testkit.Start(t)

	t.Run("the document is valid, and has every route", func(t *testing.T) {
		served := s.Visitor().In(t).Get("/openapi.json").OK().Body
		document, err := openapi3.NewLoader().LoadFromData(served)
		require.NoError(t, err)
		require.NoError(t, document.Validate(t.Context()))
		assert.Equal(t, "3.1.0", document.OpenAPI)
		operations := 0
		for _, path := range document.Paths.Map() {
			operations += len(path.Operations())
		}
		assert.Len(t, s.Router.API.Routes(), operations)

		offline, err := json.Marshal(api.Describe(app.BuildVersion()))
		require.NoError(t, err)
		assert.JSONEq(t, string(served), string(offline))
	})

	t.Run("the reference page", func(t *testing.T) {
		page := browser.Open(t, s.URL)
		page.Visit("/docs")
		page.See("API reference", "/api/admin/change-role", "/access/v1/evaluation")
		page.SeeNo("any_role")
		page.Eval(`document.querySelector("#postCheck").parentElement.firstElementChild.click()`)
		page.See("any_role", "sufficient_roles", "curl -X POST '"+s.URL+"/api/check'")
		page.Eval(`[...document.querySelectorAll("summary")].find(s => s.textContent.includes("reasons of")).click()`)
		page.See("last_admin", "Cannot remove the last admin user.")
		page.Inspect("reference")
	})
}

func TestEachRouteNeedsWhatOpenAPISays(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t,
		`{name: empty, platform: {roles: [admin], admin_role: admin, roles_per_user: many, permissions: {other: []}},
  agency: {roles: [owner], owner_role: owner}, folder: {roles: [owner], owner_role: owner}}`))
	owner, key, checked := s.User("owner"), s.Key("other"), 0
	s.Own("agency:1", owner.ID)
	s.Own("folder:1", owner.ID)
	routes := s.Router.API.Routes()
	needs := regexp.MustCompile(`^Needs ([\w.]+)( or [\w.]+)?\.( |$)`)
	for i, op := range api.Describe("").Operations {
		if need := needs.FindStringSubmatch(op.Description); need != nil && routes[i].Access != api.InDomains {
			answer := callRoute(key, routes[i], "1", "")
			if answer.Reason() == "user_required" {
				answer = callRoute(owner, routes[i], "1", "")
			}
			assert.Regexp(t, `holds `+regexp.QuoteMeta(need[1])+`\b`, string(answer.Is(http.StatusForbidden).Body), op.ID)
			checked++
		}
	}
	assert.Greater(t, checked, 70)
}

// Every request of every test is held to the document. This shows that the check can fail.
func TestExchangesThatDifferFromOpenAPIAreCaught(t *testing.T) {
	const sent, answered = `{"path":"/"}`, `{"success":true,"data":{"allowed":true,"redirect":null},"error":null}`
	for _, c := range []struct {
		body            string
		status          int
		media, answered string
		conforms        bool
	}{
		{sent, 200, "application/json", answered, true},
		{`{}`, 200, "application/json", answered, false},
		{sent, 201, "application/json", answered, false},
		{sent, 200, "text/plain", answered, false},
		{sent, 403, "application/json", answered, false},
		{sent, 200, "application/json", `{"success":true,"data":{"allowed":"yes","redirect":null},"error":null}`, false},
		{sent, 200, "application/json", `{"success":true,"data":{"allowed":true},"error":null}`, false},
	} {
		answer := &testkit.Response{Status: c.status, Body: []byte(c.answered), Header: http.Header{"Content-Type": {c.media},
			"X-Request-Id": {"1"}}}
		err := testkit.Conforms(httptest.NewRequest(http.MethodPost, "/api/check/route", nil), []byte(c.body), answer)
		assert.Equal(t, c.conforms, err == nil, "%v: %v", c, err)
	}
}

func TestTheExamplesOfTheReferenceRun(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Preset("projects"))
	key := s.Key("access.check", "access.provision", "audit.view", "users.create")
	example := regexp.MustCompile(`(?s)<h3>Example</h3>.*?(curl .*?)</pre>`)
	blocks := example.FindAllSubmatch(s.Visitor().Get("/docs").OK().Body, -1)
	var commands []string
	for _, block := range blocks {
		commands = append(commands, html.UnescapeString(string(block[1])))
	}
	assert.Greater(t, len(commands), 20)
	batch := commands[slices.IndexFunc(commands, func(c string) bool { return strings.Contains(c, "/api/batch'") })]
	for _, command := range append([]string{batch}, commands...) {
		curl := exec.CommandContext(t.Context(), "sh", "-c", command+" --silent --fail-with-body")
		curl.Env = append(os.Environ(), "TOKEN="+key.Token)
		output, err := curl.CombinedOutput()
		require.NoError(t, err, "%s\n%s", command, output)
		if strings.Contains(command, "/api/check'") {
			assert.Contains(t, string(output), `"allowed":true`)
		}
	}
}
