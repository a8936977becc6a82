package external

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	// Unlike encoding/json, this fork matches names by exact case and refuses a repeated one.
	"github.com/go-jose/go-jose/v4/json"
	"github.com/go-jose/go-jose/v4/jwt"
)

// maxSubjectBytes is OpenID Connect's limit.
const maxSubjectBytes = 255

// Claims is what a verified token says, in the same terms for every provider.
type Claims struct {
	Issuer  string
	Subject string
	Name    string
	Email   string
	// EmailVerified never comes from Supabase's user_metadata, where users can write what they like.
	EmailVerified bool
	Kind          Kind
	// MFA is whether the provider saw the subject's own second factor in this session.
	MFA bool
	// Impersonator is whoever at the provider is acting as the subject, or empty.
	Impersonator string
	// Session stays the same while the provider renews the token, if the token gives any means to tell.
	Session string
	// AuthTime is when the user last gave a first factor, and zero if the token does not say. Renewing a token moves
	// IssuedAt and not AuthTime. Where a provider rounds it, it is the latest that it may be, and EarliestAuthTime the
	// earliest.
	AuthTime, EarliestAuthTime time.Time
	IssuedAt                   time.Time
	Expiry                     time.Time

	// sub is Subject too, unless the operator names another claim.
	sub, nonce      string
	authorizedParty string
	payload         []byte
	lastLookup      atomic.Pointer[lookup]
	used            atomic.Bool
	// AddressFollowed is for the caller, to note that the address has been compared with the account's.
	AddressFollowed atomic.Bool
}

// IsUsed reports whether IsFirstUse has been called.
func (c *Claims) IsUsed() bool { return c.used.Load() }

// IsFirstUse is true once for as long as the Verifier remembers the token.
func (c *Claims) IsFirstUse() bool { return !c.used.Load() && !c.used.Swap(true) }

type lookup struct {
	path, value string
	holds       bool
}

// Holds reports whether the claim at a path, such as app_metadata.role, is a text or a list that has it. Asking the
// same again parses nothing.
func (c *Claims) Holds(path, value string) bool {
	if last := c.lastLookup.Load(); last != nil && last.path == path && last.value == value {
		return last.holds
	}
	claim := claimAt(c.payload, path)
	holds := decode[string](claim) == value ||
		slices.ContainsFunc(decode[[]json.RawMessage](claim), func(item json.RawMessage) bool {
			return decode[string](item) == value
		})
	c.lastLookup.Store(&lookup{path, value, holds})
	return holds
}

// claimAt follows a dotted path. A name may have dots itself, as a URL has, so at each step the shortest that exists
// counts.
func claimAt(at json.RawMessage, path string) json.RawMessage {
	members, name := decode[map[string]json.RawMessage](at), ""
	for part := range strings.SplitSeq(path, ".") {
		if member, found := members[name+part]; found {
			at, members, name = member, decode[map[string]json.RawMessage](member), ""
		} else {
			at, name = nil, name+part+"."
		}
	}
	return at
}

// decode gives the zero value for JSON of another shape.
func decode[T any](data []byte) T {
	var value, zero T
	if json.Unmarshal(data, &value) != nil {
		return zero
	}
	return value
}

// optional is a claim that counts as absent when a provider uses its name for something else.
type optional[T any] struct{ value T }

func (o *optional[T]) UnmarshalJSON(data []byte) error {
	o.value = decode[T](data)
	return nil
}

// flag is a boolean that some providers send as a string.
type flag struct{ isTrue, isFalse bool }

func (f *flag) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	*f = flag{text == "true" || string(data) == `"1"`, text == "false" || string(data) == `"0"`}
	return nil
}

// actor is RFC 8693's claim for someone who acts as the subject.
type actor struct {
	Subject optional[string] `json:"sub"`
}

type profile struct {
	Name     optional[string] `json:"name"`
	FullName optional[string] `json:"full_name"`
}

type userInfo struct {
	Subject       string           `json:"sub"`
	Name          optional[string] `json:"name"`
	Email         optional[string] `json:"email"`
	EmailVerified flag             `json:"email_verified"`
}

type rawClaims struct {
	Issuer    string           `json:"iss"`
	Subject   string           `json:"sub"`
	Audience  jwt.Audience     `json:"aud"`
	Expiry    *jwt.NumericDate `json:"exp"`
	NotBefore *jwt.NumericDate `json:"nbf"`
	IssuedAt  *jwt.NumericDate `json:"iat"`

	AuthorizedParty optional[string]           `json:"azp"`
	Nonce           optional[string]           `json:"nonce"`
	AuthTime        optional[*jwt.NumericDate] `json:"auth_time"`
	SID             optional[string]           `json:"sid"`
	Name            optional[string]           `json:"name"`
	Email           optional[string]           `json:"email"`
	EmailVerified   flag                       `json:"email_verified"`
	Actor           *actor                     `json:"act"`
	// Methods is a list of names in RFC 8176, and a list of supabaseMethod at Supabase.
	Methods json.RawMessage `json:"amr"`

	ClientID optional[string] `json:"client_id"`
	TokenID  optional[string] `json:"jti"`

	providerClaims
}

func parseClaims(payload []byte) (*rawClaims, error) {
	var raw rawClaims
	return &raw, json.Unmarshal(payload, &raw)
}

func (r *rawClaims) read(payload []byte, reading Reading) *Claims {
	c := &Claims{
		Issuer:          r.Issuer,
		Subject:         r.Subject,
		Name:            cmp.Or(r.Name.value, r.UserMetadata.value.FullName.value, r.UserMetadata.value.Name.value),
		MFA:             r.passedMFA() && r.impersonator() == "",
		Impersonator:    r.impersonator(),
		Session:         r.session(payload),
		IssuedAt:        r.IssuedAt.Time(),
		Expiry:          r.Expiry.Time(),
		sub:             r.Subject,
		nonce:           r.Nonce.value,
		authorizedParty: r.AuthorizedParty.value,
		payload:         payload,
	}
	if reading.SubjectClaim != "" {
		c.Subject = decode[string](claimAt(payload, reading.SubjectClaim))
	}
	c.Email, c.EmailVerified = r.address(reading.TrustEmail)
	c.AuthTime, c.EarliestAuthTime = r.authTimes()
	return c
}

func (r *rawClaims) session(payload []byte) string {
	mark := cmp.Or(r.SID.value, r.SessionID.value)
	if signedIn := cmp.Or(r.AuthTime.value, r.ActionAuthTime.value); mark == "" && signedIn != nil {
		mark = signedIn.Time().UTC().String()
	}
	sum := sha256.Sum256([]byte(r.Subject + "\x00" + cmp.Or(mark, string(payload))))
	return hex.EncodeToString(sum[:16])
}
