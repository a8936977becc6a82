package external

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit/provider"
)

const sharedSecret = "a-shared-secret-of-at-least-32-characters"

// clock stands still, a little ahead of the provider's, until a test moves it.
type clock struct{ nanos atomic.Int64 }

func (c *clock) now() time.Time          { return time.Unix(0, c.nanos.Load()) }
func (c *clock) advance(d time.Duration) { c.nanos.Add(int64(d)) }

func newClock() *clock {
	c := &clock{}
	c.nanos.Store(time.Now().Add(2 * time.Minute).UnixNano())
	return c
}

func start(t testing.TB, config Config) (*provider.Provider, *Verifier, *clock) {
	t.Helper()
	idp, c := provider.Start(t), newClock()
	if config.Issuer, config.Now = idp.Issuer, c.now; config.AuthorizedParties == nil {
		config.AuthorizedParties = []string{provider.App}
	}
	v, err := NewVerifier(config)
	require.NoError(t, err)
	return idp, v, c
}

func sign(t *testing.T, method jwt.SigningMethod, key any, keyID string, claims jwt.MapClaims) string {
	t.Helper()
	token := jwt.NewWithClaims(method, claims)
	token.Header["kid"] = keyID
	signed, err := token.SignedString(key)
	require.NoError(t, err)
	return signed
}

func accept(t testing.TB, v *Verifier, token string) *Claims {
	t.Helper()
	claims, err := v.Verify(t.Context(), token)
	require.NoError(t, err)
	return claims
}

func refuse(t *testing.T, v *Verifier, token, because string) {
	t.Helper()
	_, err := v.Verify(t.Context(), token)
	var refusal *Refusal
	require.ErrorAs(t, err, &refusal)
	require.Contains(t, refusal.Message, because)
}

func TestBadTokensAreRefused(t *testing.T) {
	idp, v, c := start(t, Config{Audiences: []string{"api", "other"}, AuthorizedParties: []string{"https://app.example"}})
	usual := provider.Claims{"aud": []string{"x", "api"}, "azp": "https://app.example"}
	good, key := idp.Token("u", usual), idp.Key()
	assert.Equal(t, "u", accept(t, v, good).Subject)

	with := func(name string, value any) string {
		extra := provider.Claims(idp.Payload("u", usual))
		extra[name] = value
		return idp.Token("u", extra)
	}
	public, err := x509.MarshalPKIXPublicKey(key.PublicKey)
	require.NoError(t, err)
	stranger, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	parts, payload := strings.Split(good, "."), idp.Payload("u", usual)

	for name, bad := range map[string]struct{ token, because string }{
		"empty":           {"", "well-formed"},
		"not base64":      {"a.b.c", "well-formed"},
		"too long":        {with("pad", strings.Repeat("x", maxTokenBytes)), "too long"},
		"no signature":    {parts[0] + "." + parts[1] + ".", "signature"},
		"changed payload": {parts[0] + "." + strings.Split(with("sub", "admin"), ".")[1] + "." + parts[2], "signature"},
		"alg none": {sign(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, key.Kid, payload),
			"algorithm"},
		"public key as secret": {sign(t, jwt.SigningMethodHS256, public, key.Kid, payload), "algorithm"},
		"not the key's alg":    {sign(t, jwt.SigningMethodPS256, key.PrivateKey, key.Kid, payload), "signature"},
		"another's key":        {sign(t, jwt.SigningMethodES256, stranger, key.Kid, payload), "signature"},
		"unknown key id":       {sign(t, jwt.SigningMethodES256, stranger, "new", payload), "does not publish"},
		"other issuer":         {with("iss", idp.Issuer+"/"), "(iss)"},
		"no issuer":            {with("iss", nil), "(iss)"},
		"expired":              {with("exp", c.now().Unix()), "expired"},
		"no expiry":            {with("exp", nil), "(exp)"},
		"expiry as text":       {with("exp", "never"), "malformed"},
		"not yet valid":        {with("nbf", c.now().Add(time.Minute).Unix()), "not valid yet"},
		"issued in the future": {with("iat", c.now().Add(time.Minute).Unix()), "not valid yet"},
		"other audience":       {with("aud", "x"), "(aud)"},
		"no audience":          {with("aud", nil), "(aud)"},
		"other party":          {with("azp", "https://app.example.net"), "(azp)"},
		"no party":             {with("azp", nil), "(azp)"},
		"no subject":           {with("sub", nil), "(sub)"},
		"numeric subject":      {with("sub", 7), "malformed"},
		"NUL in the subject":   {with("sub", "a\x00"), "(sub)"},
		"anonymous":            {with("is_anonymous", true), "anonymous"},
		"pending session":      {with("sts", "pending"), "Finish signing in"},
	} {
		t.Run(name, func(t *testing.T) { refuse(t, v, bad.token, bad.because) })
	}
}

func TestSharedSecretWorksBesidePublishedKeys(t *testing.T) {
	idp, v, _ := start(t, Config{Secret: sharedSecret})
	accept(t, v, sign(t, jwt.SigningMethodHS256, []byte(sharedSecret), "", idp.Payload("u", nil)))
	assert.Zero(t, idp.KeyFetches())
	accept(t, v, idp.Token("u", nil))

	public, err := x509.MarshalPKIXPublicKey(idp.Key().PublicKey)
	require.NoError(t, err)
	refuse(t, v, sign(t, jwt.SigningMethodHS256, public, idp.Key().Kid, idp.Payload("u", nil)), "signature")
	serviceRole := idp.Payload("", provider.Claims{"sub": nil, "role": "service_role"})
	refuse(t, v, sign(t, jwt.SigningMethodHS256, []byte(sharedSecret), "", serviceRole), "(sub)")
}

func TestKeySetURLWithKeysOfOtherKinds(t *testing.T) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	signing, err := json.Marshal(jose.JSONWebKey{Key: &private.PublicKey, KeyID: "sig"})
	require.NoError(t, err)
	encrypting, err := json.Marshal(jose.JSONWebKey{Key: &private.PublicKey, KeyID: "enc", Use: "enc"})
	require.NoError(t, err)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"keys":[{"kty":"future"},{"kty":"EC","crv":"future","x":"AA","y":"AA"},
			{"kty":"oct","kid":"shared","k":"c2VjcmV0"},%s,%s]}`, encrypting, signing)
	}))
	defer server.Close()

	idp, v, _ := start(t, Config{JWKSURL: server.URL})
	accept(t, v, sign(t, jwt.SigningMethodES256, private, "sig", idp.Payload("u", nil)))
	refuse(t, v, sign(t, jwt.SigningMethodES256, private, "enc", idp.Payload("u", nil)), "does not publish")
	refuse(t, v, sign(t, jwt.SigningMethodES256, private, "shared", idp.Payload("u", nil)), "does not publish")
}

func TestRotationIsFollowedAndAWithdrawnKeyVoidsItsTokens(t *testing.T) {
	idp, v, c := start(t, Config{})
	old := idp.Token("u", nil)
	accept(t, v, old)

	idp.Rotate()
	current := idp.Token("u", nil)
	first := accept(t, v, current)
	accept(t, v, old)

	idp.WithdrawOldKeys()
	c.advance(3 * keysFreshFor)
	refuse(t, v, old, "does not publish")
	assert.Same(t, first, accept(t, v, current), "a key that stays keeps its cached tokens")
}

func TestRequestsThatArriveWithANewKeyAreAllAccepted(t *testing.T) {
	idp, v, _ := start(t, Config{})
	token := idp.Token("u", nil)
	var all sync.WaitGroup
	for range 50 {
		all.Go(func() {
			_, err := v.Verify(t.Context(), token)
			assert.NoError(t, err)
		})
	}
	all.Wait()
}

func TestAgeingKeysAreRenewedInTheBackground(t *testing.T) {
	idp, v, c := start(t, Config{})
	old := idp.Token("u", nil)
	accept(t, v, old)
	idp.Rotate()
	idp.WithdrawOldKeys()
	c.advance(keysFreshFor)
	assert.Eventually(t, func() bool {
		_, err := v.Verify(t.Context(), old)
		return err != nil
	}, time.Minute, time.Millisecond)
}

func TestUnknownKeyIDsCauseFewFetches(t *testing.T) {
	idp, v, c := start(t, Config{})
	var all sync.WaitGroup
	for i := range 10 {
		token := sign(t, jwt.SigningMethodRS256, idp.Key().PrivateKey, fmt.Sprint(i), idp.Payload("u", nil))
		all.Go(func() {
			for range 10 {
				_, err := v.Verify(t.Context(), token)
				assert.Error(t, err)
			}
		})
	}
	all.Wait()
	assert.Equal(t, fetchBurst, idp.KeyFetches())

	idp.Rotate()
	c.advance(fetchEvery)
	accept(t, v, idp.Token("u", nil))
}

func TestOutage(t *testing.T) {
	idp, v, c := start(t, Config{})
	idp.SetDown(true)
	_, err := v.Verify(t.Context(), idp.Token("u", nil))
	require.ErrorIs(t, err, ErrUnavailable, "no keys yet")

	idp.SetDown(false)
	accept(t, v, idp.Token("u", nil))

	idp.SetDown(true)
	c.advance(3 * keysFreshFor)
	accept(t, v, idp.Token("never seen", nil))
	idp.Rotate()
	_, err = v.Verify(t.Context(), idp.Token("u", nil))
	require.ErrorIs(t, err, ErrUnavailable, "a key that could not be fetched")

	idp.SetDown(false)
	c.advance(fetchEvery)
	accept(t, v, idp.Token("u", nil))
}

func TestCachedTokenIsFreeUntilItExpires(t *testing.T) {
	idp, v, c := start(t, Config{})
	token := idp.Token("u", provider.Claims{"exp": c.now().Add(time.Minute).Unix()})
	accept(t, v, token).Holds("app_metadata.role", "boss")
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		claims, _ := v.Verify(t.Context(), token)
		claims.Holds("app_metadata.role", "boss")
	}))
	c.advance(time.Minute)
	refuse(t, v, token, "expired")
}

func TestTokenCacheIsBounded(t *testing.T) {
	var cache tokenCache
	entry := verifiedToken{claims: &Claims{payload: make([]byte, 1<<20)}}
	for i := range 1000 {
		cache.put(fmt.Sprint(i), entry)
	}
	assert.LessOrEqual(t, len(cache.young)+len(cache.old), 2*generationBytes>>20)
	_, kept := cache.get("999")
	assert.True(t, kept)
}

func TestUnsafeConfigurationsAreRefused(t *testing.T) {
	for because, config := range map[string]Config{
		"issuer is required":    {Secret: sharedSecret},
		"at least 32":           {Issuer: "supabase", Secret: "short"},
		"cannot be discovered":  {Issuer: "supabase"},
		"not an http":           {Issuer: "supabase", JWKSURL: "keys.json"},
		"add --jwt-audience":    {Issuer: "https://id.example.com", Clients: []string{"job"}},
		"stray comma":           {Issuer: "https://id.example.com", AuthorizedParties: []string{"web", ""}},
		"audience account":      {Issuer: "https://id.example.com/realms/a", Audiences: []string{"account"}},
		"write the claim email": {Issuer: "https://id.example.com", Reading: Reading{SubjectClaim: "email"}},
	} {
		_, err := NewVerifier(config)
		assert.ErrorContains(t, err, because)
	}
}

func BenchmarkVerifyRepeatedToken(b *testing.B) {
	idp, v, _ := start(b, Config{})
	token := idp.Token("u", nil)
	accept(b, v, token)
	for b.Loop() {
		if _, err := v.Verify(b.Context(), token); err != nil {
			b.Fatal(err)
		}
	}
}
