// Package provider is an OpenID Connect provider on loopback, for tests. The protocol is
// mockoidc's; this package adds chosen claims, key rotation, outages and Clerk's webhooks.
package provider

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"
)

// App is the authorized party of a usual token.
const App = "our-app"

// Claims are laid over a token's usual claims. A nil value removes one.
type Claims map[string]any

// Provider is a running provider.
type Provider struct {
	Issuer       string
	JWKSURL      string
	ClientID     string
	ClientSecret string

	t testing.TB
	// mu also serialises requests, since mockoidc is not safe for concurrent use.
	mu         sync.Mutex
	mock       *mockoidc.MockOIDC
	published  []*mockoidc.Keypair
	down       bool
	keyFetches int
	lastSignIn url.Values
}

// Start runs a provider until the test ends.
func Start(t testing.TB) *Provider {
	t.Helper()
	mock, err := mockoidc.NewServer(nil)
	require.NoError(t, err)
	mock.CodeChallengeMethodsSupported = []string{mockoidc.CodeChallengeMethodS256}
	mock.Keypair.Kid = rand.Text()
	p := &Provider{
		t: t, mock: mock, published: []*mockoidc.Keypair{mock.Keypair}, ClientID: mock.ClientID,
		ClientSecret: mock.ClientSecret,
	}

	server := httptest.NewUnstartedServer(http.HandlerFunc(p.serve))
	server.Config.Addr = server.Listener.Addr().String()
	mock.Server = server.Config
	p.Issuer, p.JWKSURL = mock.Issuer(), mock.JWKSEndpoint()
	server.Start()
	t.Cleanup(server.Close)
	return p
}

func (p *Provider) serve(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.URL.Path == mockoidc.JWKSEndpoint {
		p.keyFetches++
	}
	if p.down {
		http.Error(w, "down", http.StatusServiceUnavailable)
		return
	}
	switch r.URL.Path {
	case mockoidc.DiscoveryEndpoint:
		p.mock.Discovery(w, r)
	case mockoidc.AuthorizationEndpoint:
		p.lastSignIn = r.URL.Query()
		p.mock.Authorize(w, r)
	case mockoidc.TokenEndpoint:
		p.mock.Token(w, r)
	case mockoidc.UserinfoEndpoint:
		p.mock.Userinfo(w, r)
	case mockoidc.JWKSEndpoint:
		var set jose.JSONWebKeySet
		for _, pair := range p.published {
			set.Keys = append(set.Keys, jose.JSONWebKey{Key: pair.PublicKey, KeyID: pair.Kid, Algorithm: "RS256", Use: "sig"})
		}
		_ = json.NewEncoder(w).Encode(set)
	default:
		http.NotFound(w, r)
	}
}

func (p *Provider) locked(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

// SetDown begins or ends an outage.
func (p *Provider) SetDown(down bool) { p.locked(func() { p.down = down }) }

// Rotate signs with a new key from now on. The old ones stay published.
func (p *Provider) Rotate() {
	pair, err := mockoidc.RandomKeypair(2048)
	require.NoError(p.t, err)
	pair.Kid = rand.Text()
	p.locked(func() { p.mock.Keypair, p.published = pair, append(p.published, pair) })
}

// WithdrawOldKeys publishes only the key in use.
func (p *Provider) WithdrawOldKeys() {
	p.locked(func() { p.published = []*mockoidc.Keypair{p.mock.Keypair} })
}

// KeyFetches counts the requests for the key set, answered or not.
func (p *Provider) KeyFetches() (n int) {
	p.locked(func() { n = p.keyFetches })
	return n
}

// LastSignIn is the query of the latest authorization request.
func (p *Provider) LastSignIn() (query url.Values) {
	p.locked(func() { query = p.lastSignIn })
	return query
}

// Key is the key in use, for tests that sign tokens of their own.
func (p *Provider) Key() (pair *mockoidc.Keypair) {
	p.locked(func() { pair = p.mock.Keypair })
	return pair
}

// Payload is the claims of a token that is good for an hour, with extra laid over them.
func (p *Provider) Payload(subject string, extra Claims) jwt.MapClaims {
	now := time.Now()
	return overlay(jwt.MapClaims{
		"iss": p.Issuer, "sub": subject, "azp": App, "iat": now.Unix(), "exp": now.Add(time.Hour).Unix(),
	}, extra)
}

// Token signs Payload with the key in use.
func (p *Provider) Token(subject string, extra Claims) string {
	token, err := p.Key().SignJWT(p.Payload(subject, extra))
	require.NoError(p.t, err)
	return token
}

// SignInNext decides whom the next authorization request signs in. The userinfo endpoint
// answers with the claim "userinfo", if there is one.
func (p *Provider) SignInNext(subject string, extra Claims) {
	p.mock.QueueUser(person{subject: subject, extra: extra})
}

// Visit plays the browser at the provider, and returns where it is sent back to.
func (p *Provider) Visit(authorizationURL string) *url.URL {
	p.t.Helper()
	answer := httptest.NewRecorder()
	p.serve(answer, httptest.NewRequestWithContext(p.t.Context(), http.MethodGet, authorizationURL, nil))
	require.Equal(p.t, http.StatusFound, answer.Code, answer.Body.String())
	back, err := url.Parse(answer.Header().Get("Location"))
	require.NoError(p.t, err)
	return back
}

type person struct {
	subject string
	extra   Claims
}

func (u person) ID() string { return u.subject }

func (u person) Userinfo([]string) ([]byte, error) { return json.Marshal(u.extra["userinfo"]) }

func (u person) Claims(_ []string, base *mockoidc.IDTokenClaims) (jwt.Claims, error) {
	return overlay(jwt.MapClaims{
		"iss": base.Issuer, "sub": base.Subject, "aud": base.Audience,
		"iat": base.IssuedAt, "exp": base.ExpiresAt, "nonce": base.Nonce,
	}, u.extra), nil
}

func overlay(claims jwt.MapClaims, extra Claims) jwt.MapClaims {
	maps.Copy(claims, extra)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}
