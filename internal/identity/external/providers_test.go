package external_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/identity/external"
)

// providerCase is a token as a provider's source describes it. Want is a summary of its claims, or part of the refusal.
type providerCase struct {
	name, header, claims string
	settings             func(*external.Config)
	want                 string
}

func clients(names ...string) func(*external.Config) {
	return func(c *external.Config) { c.Clients = names }
}

func runProviderCases(t *testing.T, recipe external.Config, cases []providerCase) {
	const secret = "a secret that is long enough for HS256"
	for _, c := range cases {
		config, now := recipe, time.Unix(10_000, 0)
		if config.Secret, config.Now = secret, func() time.Time { return now }; c.settings != nil {
			c.settings(&config)
		}
		claims := jwt.MapClaims{"iss": recipe.Issuer, "iat": now.Unix(), "exp": now.Unix() + 60}
		require.NoError(t, json.Unmarshal([]byte("{"+c.claims+"}"), &claims), c.name)
		token := jwt.NewWithClaims(jwt.SigningMethodHS256, claims)
		require.NoError(t, json.Unmarshal([]byte("{"+c.header+"}"), &token.Header), c.name)
		signed, err := token.SignedString([]byte(secret))
		require.NoError(t, err)
		verifier, err := external.NewVerifier(config)
		require.NoError(t, err)

		got, err := verifier.Verify(t.Context(), signed)
		if refusal, refused := errors.AsType[*external.Refusal](err); refused {
			assert.Contains(t, "refused: "+refusal.Message+" "+refusal.Advice, c.want, c.name)
			assert.NotRegexp(t, `^(session|template|third-party|machine) `, c.want, c.name)
			continue
		}
		summary := fmt.Sprint(got.Kind, " ", got.Subject)
		if got.Email != "" {
			summary += " " + got.Email + map[bool]string{true: " verified", false: " unverified"}[got.EmailVerified]
		}
		if got.MFA {
			summary += " MFA"
		}
		if !got.AuthTime.IsZero() {
			summary += fmt.Sprint(" signed in ", now.Sub(got.AuthTime), " ago")
		}
		assert.Equal(t, c.want, summary, c.name)
	}
}

// From clerk/javascript, packages/backend/src/tokens (request.ts, machine.ts, jwtCategories.ts), and the pages on
// session tokens and JWT templates in clerk/clerk-docs.
func TestClerksTokens(t *testing.T) {
	const app, user = `"azp":"https://app.example.com",`, `"sub":"user_1"`
	runProviderCases(t, external.Config{Issuer: "https://id.example.com",
		AuthorizedParties: []string{"https://app.example.com"}},
		[]providerCase{
			{"session", `"kid":"ins_1"`, app + user + `,"sid":"s","v":2,"fva":[7,-1]`, nil, "session user_1 signed in 7m0s ago"},
			{"a second factor is no sign-in", `"kid":"ins_1"`, app + user + `,"sid":"s","fva":[90,0]`, nil,
				"session user_1 MFA signed in 1h30m0s ago"},
			{"pending", `"kid":"ins_1"`, app + user + `,"sid":"s","sts":"pending"`, nil, "Finish signing in"},
			{"another origin", `"kid":"ins_1"`, user + `,"sid":"s","azp":"https://x.example"`, nil, "--jwt-authorized-party"},
			{"template", `"cat":"cl_B7d4PD222AAA"`, app + user + `,"jti":"1"`, nil, "give it an aud"},
			{"a vendor's template", `"kid":"ins_1"`, app + user + `,"aud":"vendor"`, nil, `--jwt-client "vendor"`},
			{"known by the webhook", "", app + user + `,"jti":"1"`, func(c *external.Config) { c.HasClerkWebhook = true },
				"is a template token"},
			{"a named template", `"kid":"ins_1"`, app + user + `,"aud":"ours"`, clients("ours"), "template user_1"},
			{"a template that is the audience", `"kid":"ins_1"`, app + user + `,"aud":"ours"`,
				func(c *external.Config) { c.Audiences = []string{"ours"} }, "template user_1"},
			{"OAuth", `"kid":"ins_1","typ":"at+jwt"`, app + user + `,"client_id":"c"`, nil, "is a third-party token"},
			{"a named OAuth client", `"kid":"ins_1","typ":"at+jwt"`, user + `,"client_id":"c"`, clients("c"),
				"third-party user_1"},
			{"machine", `"cat":"cl_B7d4PD333AAA"`, `"sub":"mch_1"`, nil, `It says "mch_1"`},
			{"a named machine", `"cat":"cl_B7d4PD333AAA"`, `"sub":"mch_1"`, clients("mch_1"), "machine mch_1"},
		})
}

// From supabase/auth: internal/tokens/service.go, internal/api/oauthserver/handlers.go, internal/api/mfa.go and
// internal/models/factor.go.
func TestSupabasesTokens(t *testing.T) {
	const user = `"sub":"u","aud":"authenticated","role":"authenticated","session_id":"s",`
	const client = user + `"client_id":"c","amr":[{"method":"oauth_provider/authorization_code","timestamp":10000}]`
	trusting := func(c *external.Config) { c.TrustEmail = true }
	runProviderCases(t, external.Config{Issuer: "https://p.supabase.co/auth/v1", Audiences: []string{"authenticated"}},
		[]providerCase{
			{"session", "", user + `"aal":"aal1","amr":[{"method":"password","timestamp":9940}]`, nil,
				"session u signed in 1m0s ago"},
			{"a first TOTP", "", user + `"aal":"aal2","amr":[{"method":"totp","timestamp":10000},` +
				`{"method":"password","timestamp":2800}]`, nil, "session u MFA signed in 2h0m0s ago"},
			{"a change of address", "", user + `"amr":[{"method":"email_change","timestamp":10000}]`, nil, "session u"},
			{"its own word", "", user + `"email":"a@x.io","user_metadata":{"email_verified":true}`, nil,
				"session u a@x.io unverified"},
			{"a project that confirms", "", user + `"email":"a@x.io"`, trusting, "session u a@x.io verified"},
			{"a third party", "", client, nil, `--jwt-client "c"`},
			{"a named third party", "", client, clients("c"), "third-party u"},
			{"its ID token", "", `"sub":"u","aud":"c","client_id":"c"`, nil, "--jwt-audience"},
			{"anonymous", "", user + `"is_anonymous":true`, nil, "anonymous user"},
			{"the service key", "", `"role":"service_role"`, nil, "another audience"},
		})
}

// From MicrosoftDocs/entra-docs: access-token-claims-reference.md and optional-claims-reference.md.
func TestEntrasTokens(t *testing.T) {
	const user = `"aud":"api","sub":"pairwise","oid":"o","tid":"t","azp":"spa","scp":"read",`
	runProviderCases(t, external.Config{
		Issuer: "https://login.microsoftonline.com/t/v2.0", Audiences: []string{"api"},
		Reading: external.Reading{SubjectClaim: "oid"},
	}, []providerCase{
		{"a user", "", user + `"amr":["pwd","mfa"],"email":"a@x.io"`, nil, "session o a@x.io unverified MFA"},
		{"the domain's owner is verified", "", user + `"email":"a@x.io","xms_edov":true`, nil, "session o a@x.io verified"},
		{"… as a text", "", user + `"email":"a@x.io","xms_edov":"1"`, nil, "session o a@x.io verified"},
		{"… and is not, whatever we trust", "", user + `"email":"a@x.io","xms_edov":false`,
			func(c *external.Config) { c.TrustEmail = true }, "session o a@x.io unverified"},
		{"B2C", "", user + `"emails":["a@x.io"]`, nil, "session o a@x.io unverified"},
		{"without the profile scope", "", `"aud":"api","sub":"pairwise"`, nil, "names no user (oid)"},
		{"an application", "", `"aud":"api","sub":"o","oid":"o","azp":"job","roles":["admin"]`, nil, `--jwt-client "job"`},
		{"… that says so", "", `"aud":"api","sub":"s","oid":"o","appid":"job","idtyp":"app"`, clients("job"), "machine o"},
	})
}

// From Auth0's page on access token profiles, and Keycloak's TokenUtil.java.
func TestAuth0sAndKeycloaksTokens(t *testing.T) {
	const account = `"aud":"api","sub":"u","typ":"Bearer","azp":"job","preferred_username":"service-account-job"`
	runProviderCases(t, external.Config{Issuer: "https://id.example.com/", Audiences: []string{"api"}}, []providerCase{
		{"a user", "", `"aud":["api","userinfo"],"sub":"auth0|1","azp":"spa","gty":"password"`, nil, "session auth0|1"},
		{"… in RFC 9068's profile", `"typ":"at+jwt"`, `"aud":"api","sub":"auth0|1","client_id":"spa","jti":"1"`, nil,
			"session auth0|1"},
		{"a machine", "", `"aud":"api","sub":"job@clients","azp":"job","gty":"client-credentials"`, nil,
			"is a machine token"},
		{"… in RFC 9068's profile", "", `"aud":"api","sub":"job@clients","client_id":"job"`, nil, `--jwt-client "job"`},
		{"… of an authorized party", "", `"aud":"api","sub":"job@clients","azp":"job"`,
			func(c *external.Config) { c.AuthorizedParties = []string{"spa", "job"} }, `--jwt-client "job"`},
		{"… named, but for another API", "", `"aud":"other","sub":"job@clients","azp":"job"`, clients("job"),
			"another audience"},
		{"no slash", "", `"iss":"https://id.example.com","aud":"api","sub":"u"`, nil,
			`--jwt-issuer is "https://id.example.com/"`},
		{"Keycloak", "", `"aud":"api","sub":"u","typ":"Bearer","azp":"spa","auth_time":9999`, nil,
			"session u signed in 1s ago"},
		{"a service account", "", account, nil, "is a machine token"},
		{"a refresh token", "", `"aud":"api","sub":"u","typ":"Refresh","azp":"spa"`, clients("spa"), "refresh or logout"},
		{"a logout token", "", `"aud":"api","sub":"u","events":{}`, nil, "refresh or logout"},
	})
}

// As the claims of Amazon Cognito's access and ID tokens are commonly described.
func TestCognitosTokens(t *testing.T) {
	runProviderCases(t, external.Config{Issuer: "https://cognito-idp.example/pool", Audiences: []string{"spa"}},
		[]providerCase{
			{"access", "", `"sub":"u","token_use":"access","client_id":"spa","username":"ana"`, nil, "session u"},
			{"ID", "", `"sub":"u","token_use":"id","aud":"spa","email":"a@x.io","email_verified":"true"`, nil,
				"session u a@x.io verified"},
			{"another client", "", `"sub":"u","token_use":"access","client_id":"other"`, nil, "another audience"},
			{"client credentials", "", `"sub":"spa","token_use":"access","client_id":"spa"`, nil, "is a machine token"},
		})
}

// From Google's page "Verify the Google ID token on your server side".
func TestGooglesTokens(t *testing.T) {
	const user = `"aud":"ours","sub":"1","email_verified":true,`
	limited := func(c *external.Config) { c.GoogleDomain = "x.io" }
	runProviderCases(t, external.Config{Issuer: "https://accounts.google.com", Audiences: []string{"ours"}},
		[]providerCase{
			{"Gmail", "", user + `"email":"a@gmail.com","iss":"accounts.google.com"`, nil, "session 1 a@gmail.com verified"},
			{"Workspace", "", user + `"email":"a@x.io","hd":"x.io"`, limited, "session 1 a@x.io verified"},
			{"any other address", "", user + `"email":"a@x.io"`, func(c *external.Config) { c.TrustEmail = true },
				"session 1 a@x.io unverified"},
			{"the address without the organization", "", user + `"email":"a@x.io"`, limited, "--google-domain"},
			{"another organization", "", user + `"email":"a@y.io","hd":"y.io"`, limited, "not of the organization"},
			{"a service account", "", user + `"azp":"1","email":"job@p.iam.gserviceaccount.com"`, nil, "is a machine token"},
		})
}
