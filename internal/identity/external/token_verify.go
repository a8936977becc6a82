// Package external proves who someone is at an identity provider: it verifies the provider's
// JWTs and runs the OpenID Connect code flow. It knows nothing of Rolecall's users.
package external

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/go-jose/go-jose/v4"

	"github.com/rolecall/rolecall/internal/domain"
)

const (
	maxTokenBytes  = 16 << 10
	minSecretBytes = 32
	// clockSkew forgives a provider whose clock runs ahead of ours. Expiry gets no such grace.
	clockSkew = 10 * time.Second
)

var publicKeyAlgorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512,
	jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

// ErrUnavailable means that the answer needs the provider, and the provider did not give it.
var ErrUnavailable = errors.New("the identity provider cannot be reached")

// Refusal says why a token or a sign-in is no good. Its reason and message are safe to show to the caller.
type Refusal struct {
	Reason  string
	Message string
	// Advice is for the operator, and names a setting.
	Advice string
}

func (r *Refusal) mend(format string, args ...any) *Refusal {
	r.Advice = fmt.Sprintf(format, args...)
	return r
}

func (r *Refusal) Error() string { return r.Message }

func invalid(message string) *Refusal { return &Refusal{Reason: "invalid_token", Message: message} }

var errExpired = &Refusal{
	Reason: "token_expired", Message: "The token has expired. Get a new one from the identity provider.",
}

// Reading is how a provider's claims are read, for its tokens and for sign-ins alike.
type Reading struct {
	// SubjectClaim names the user in place of sub.
	SubjectClaim string
	// TrustEmail takes an address for verified unless the token says that it is not.
	TrustEmail bool
	// GoogleDomain admits only the accounts of one organization.
	GoogleDomain string
}

// IsGoogle reports whether an issuer is Google's.
func IsGoogle(issuer string) bool { return issuer == googleIssuer }

// Config names the one provider whose tokens a Verifier believes.
type Config struct {
	Issuer string
	// JWKSURL is found by discovery when empty.
	JWKSURL string
	// Secret admits HS256 tokens beside those signed with a published key.
	Secret string
	// Audiences and AuthorizedParties, when set, make aud and azp required. One of them must be.
	Audiences         []string
	AuthorizedParties []string
	// Clients are the clients and audiences whose tokens are accepted though they are no sessions.
	Clients []string
	// HasClerkWebhook says that the provider is Clerk.
	HasClerkWebhook bool
	Reading

	Log *slog.Logger     // optional
	Now func() time.Time // optional
}

func (c Config) validate() error {
	if c.Issuer == "" {
		return errors.New("an issuer is required")
	}
	if c.Secret != "" && len(c.Secret) < minSecretBytes {
		return fmt.Errorf("the shared secret must be at least %d characters long", minSecretBytes)
	}
	if c.JWKSURL != "" && !isHTTP(c.JWKSURL) {
		return fmt.Errorf("the JWKS URL %q is not an http or https URL", c.JWKSURL)
	}
	if c.JWKSURL == "" && c.Secret == "" && !isHTTP(c.Issuer) {
		return fmt.Errorf("the issuer %q is not a URL, so its keys cannot be discovered: give a JWKS URL or a shared secret",
			c.Issuer)
	}
	// Users choose their name at Cognito, but it is unique and never changes.
	if domain.IsUserWritableClaim(c.SubjectClaim, false) && strings.TrimPrefix(c.SubjectClaim, "cognito:") != "username" {
		return fmt.Errorf("users can write the claim %s, so it cannot say who they are", c.SubjectClaim)
	}
	if slices.Contains(slices.Concat(c.Audiences, c.AuthorizedParties, c.Clients), "") {
		return errors.New("an audience, a party or a client is empty; look for a stray comma")
	}
	switch {
	case len(c.AuthorizedParties) > 0:
	case len(c.Audiences) == 0:
		return errors.New("add --jwt-audience or --jwt-authorized-party, or tokens made for any other application of " +
			"the provider's would count here")
	case slices.Contains(c.Audiences, "account") && strings.Contains(c.Issuer, "/realms/"):
		return errors.New("add --jwt-authorized-party, since Keycloak gives every client's tokens the audience account")
	}
	return nil
}

func isHTTP(raw string) bool {
	u, err := url.Parse(raw)
	return err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Host != ""
}

// Verifier checks one provider's tokens. It is safe for concurrent use, and asks the provider
// for nothing until the first token arrives, so an outage never stops the server from starting.
type Verifier struct {
	config     Config
	algorithms []jose.SignatureAlgorithm
	discovery  *discovery
	keys       *keySet
	verified   tokenCache
}

// NewVerifier fails only for a configuration that could never be safe or never work.
func NewVerifier(config Config) (*Verifier, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	v := &Verifier{config: config}
	v.discovery = &discovery{issuer: config.Issuer, client: &http.Client{Timeout: fetchTimeout}}
	if config.JWKSURL != "" || isHTTP(config.Issuer) {
		v.algorithms = slices.Clone(publicKeyAlgorithms)
		v.keys = newKeySet(config, v.discovery)
	}
	if config.Secret != "" {
		v.algorithms = append(v.algorithms, jose.HS256)
	}
	return v, nil
}

// Issuer is the iss of every token that Verify accepts.
func (v *Verifier) Issuer() string { return v.config.Issuer }

// LooksLikeJWT tells a JWT from an opaque token, without saying that it is valid.
func LooksLikeJWT(token string) bool { return strings.Count(token, ".") == 2 }

// Verify returns the claims of a good token, which the caller must not change. The error is a
// *Refusal or wraps ErrUnavailable. A token seen before costs one map look-up.
func (v *Verifier) Verify(ctx context.Context, token string) (*Claims, error) {
	now := v.config.Now()
	if known, ok := v.verified.get(token); ok {
		if !now.Before(known.claims.Expiry) {
			return nil, errExpired
		}
		if known.key == "" || slices.Contains(v.keys.current(ctx, now).fingerprints, known.key) {
			return known.claims, nil
		}
	}
	signed, err := v.checkSignature(ctx, token, now)
	if err != nil {
		return nil, err
	}
	raw, claims, err := v.checkClaims(signed.payload, v.config.Now())
	if err != nil {
		return nil, err
	}
	if claims.Kind, err = v.admit(raw, signed.header); err != nil {
		return nil, err
	}
	v.verified.put(token, verifiedToken{claims: claims, key: signed.key})
	return claims, nil
}

// signedToken is one whose signature is good.
type signedToken struct {
	header  jose.Header
	payload []byte
	key     string
}

func (v *Verifier) checkSignature(ctx context.Context, token string, now time.Time) (*signedToken, error) {
	if len(token) > maxTokenBytes {
		return nil, invalid("The token is too long.")
	}
	signed, err := jose.ParseSignedCompact(token, v.algorithms)
	if _, ok := errors.AsType[*jose.ErrUnexpectedSignatureAlgorithm](err); ok {
		return nil, invalid("The token is signed with an algorithm that this server does not accept.").mend(
			"HS256 takes --jwt-secret, and any other --jwt-jwks-url or an issuer that is a URL.")
	}
	if err != nil {
		return nil, invalid("The token is not a well-formed JWT.")
	}

	// The algorithm picks the kind of key, so a public key can never serve as an HMAC secret.
	header := signed.Signatures[0].Header
	var candidates []jwkset.JWK
	if header.Algorithm == string(jose.HS256) {
		if payload, err := signed.Verify([]byte(v.config.Secret)); err == nil {
			return &signedToken{header, payload, ""}, nil
		}
	} else if candidates, err = v.keys.find(ctx, header.KeyID, now); err != nil {
		return nil, err
	}
	for _, k := range candidates {
		if algorithm := k.Marshal().ALG.String(); algorithm != "" && algorithm != header.Algorithm {
			continue
		}
		if payload, err := signed.Verify(k.Key()); err == nil {
			return &signedToken{header, payload, fingerprint(k)}, nil
		}
	}
	return nil, invalid("The token's signature is not the identity provider's.").mend(
		"Check --jwt-issuer, and --jwt-jwks-url or --jwt-secret.")
}
