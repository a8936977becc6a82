package cli_test

import (
	"context"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/cli"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

func TestIdentitySettingsThatCannotWorkAreWrongUsage(t *testing.T) {
	s := shell{t, "postgres://unused.invalid/"}
	for flags, named := range map[string]string{
		"--jwt-audience api":                                          "--jwt-issuer",
		"--jwt-issuer supabase --jwt-secret hush":                     "at least 32",
		"--jwt-issuer http://a.example --public-url http://a.example": "its own tokens",
		"--jwt-issuer https://id.example.com":                         "add --jwt-audience or --jwt-authorized-party",
		"--public-url https://auth.example.com":                       "add --trusted-proxy",
		"--trusted-proxy 0.0.0.0/0":                                   "every address",
		"--public-url http://a.example --cookie-domain ample":         "--cookie-domain must be",
		"--oidc-issuer https://id.example.com":                        "--oidc-client-id",
		"--clerk-webhook-secret whsec_hush!":                          "--clerk-webhook-secret",
		"--smtp-url smtp://me:hush@mail.example.com":                  "--mail-from",
		"--secret-key hush":                                           "--secret-key",
		"--redirect-origin https://app.example.com/in":                "--redirect-origin",
	} {
		result := s.run(append([]string{"serve"}, strings.Fields(flags)...)...)
		assert.Equal(t, 2, result.status, flags)
		assert.Contains(t, result.err, named)
		assert.NotContains(t, result.err, "hush")
	}
}

func TestImportedUsersSignInThroughTheProvider(t *testing.T) {
	s, p := newShell(t), provider.Start(t)
	s.ok("import", "users", s.file("id,email,role\nuser_ana,ana@example.com,ADMIN\n"), "--issuer", p.Issuer)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := listener.Addr().String()
	require.NoError(t, listener.Close())

	ctx, stop := context.WithCancel(t.Context())
	output, greeting := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- cli.Run(ctx, []string{"serve", "--database-url", s.url, "--data-dir", t.TempDir(), "--listen", address,
			"--lease", time.Minute.String(),
			"--drain-delay", "0",
			"--jwt-issuer", p.Issuer, "--jwt-jwks-url", p.JWKSURL, "--jwt-audience", "api", "--jwt-authorized-party",
			"https://app.example.com"},
			nil, greeting, io.Discard)
		_ = greeting.Close()
	}()
	defer func() { stop(); assert.Zero(t, <-status) }()
	_, err = output.Read(make([]byte, 4096))
	require.NoError(t, err)

	as := func(audience, party string) *testkit.Caller {
		return testkit.NewCaller(t, "http://"+address).
			Bearer(p.Token("user_ana", provider.Claims{"aud": audience, "azp": party}))
	}
	as("other", "https://app.example.com").Get("/api/me").Refused(401, "invalid_token")
	as("api", "https://other.example.com").Get("/api/me").Refused(401, "invalid_token")
	ana := as("api", "https://app.example.com")
	assert.Equal(t, "ADMIN", ana.Get("/api/me").OK().Text("role"))
	ana.Post("/api/auth/token", nil).OK()
	assert.Contains(t, s.ok("keys", "rotate-signing"), "retired: 1")
}
