package docs_test

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

// The events are as Auth0's reference on the post-login event object describes them.
func TestAuth0sActionGivesMFAAndReauth(t *testing.T) {
	t.Parallel()
	p, folder := provider.Start(t), save(t, blocks(t, []string{"identity.md"}))
	s := testkit.Start(t, testkit.Tokens(p), testkit.Policy(t, `
name: auth0
platform:
  roles: [admin, member]
  admin_role: admin
  default_role: member
  token_role: {claim: "https://app.example.com/roles", role: admin}`))
	const run = `const claims = {};
		require("./action.cjs").onExecutePostLogin(JSON.parse(process.argv[1]),
			{accessToken: {setCustomClaim: (name, value) => claims[name] = value}})
			.then(() => console.log(JSON.stringify(claims)))`
	method := func(name string, ago time.Duration) string {
		return fmt.Sprintf(`{"name":%q,"timestamp":%q}`, name, time.Now().Add(-ago).Format(time.RFC3339Nano))
	}
	for methods, want := range map[string]string{
		method("pwd", time.Minute) + "," + method("mfa", 0): "MFA true, provider, fresh true",
		method("pwd", time.Hour) + "," + method("mfa", 0):   "MFA true, provider, fresh false",
		method("federated", 0):                              "MFA false, provider, fresh true",
		"":                                                  "MFA false, none, fresh false",
	} {
		node := exec.CommandContext(t.Context(), "node", "-e", run,
			`{"authorization":{"roles":["admin"]},"authentication":{"methods":[`+methods+`]}}`)
		node.Dir = folder
		output, err := node.Output()
		require.NoError(t, err)
		var claims provider.Claims
		require.NoError(t, json.Unmarshal(output, &claims))
		caller := s.Bearer(p.Token("auth0|1", claims))
		reauth := caller.Get("/api/admin/reauth").OK()
		assert.Equal(t, want, fmt.Sprintf("MFA %s, %s, fresh %s", caller.Get("/api/me").OK().Text("mfa"),
			reauth.Text("method"), reauth.Text("fresh")), methods)
	}
}
