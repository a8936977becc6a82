package external

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/json"
	"github.com/go-jose/go-jose/v4/jwt"
)

// This file has all that is particular to one provider's tokens. The SQL functions say the same, as far as claims
// alone can, and a test holds the two together.

const googleIssuer = "https://accounts.google.com"

// providerClaims are those that only some providers have.
type providerClaims struct {
	// Clerk. FactorAges holds the whole minutes since the first and the second factor, -1 for never.
	FactorAges    optional[[]*int] `json:"fva"`
	SessionStatus optional[string] `json:"sts"`

	// Supabase.
	Assurance    optional[string]  `json:"aal"`
	SessionID    optional[string]  `json:"session_id"`
	Anonymous    flag              `json:"is_anonymous"`
	UserMetadata optional[profile] `json:"user_metadata"`

	// Entra.
	ObjectID            optional[string]   `json:"oid"`
	IdentityType        optional[string]   `json:"idtyp"`
	AppID               optional[string]   `json:"appid"`
	Scopes              optional[string]   `json:"scp"`
	DomainOwnerVerified flag               `json:"xms_edov"`
	Emails              optional[[]string] `json:"emails"`

	// Auth0. Its access tokens lack amr and auth_time, and an Action may not set those, so the manual's sets these.
	GrantType      optional[string]           `json:"gty"`
	ActionMethods  json.RawMessage            `json:"urn:rolecall:amr"`
	ActionAuthTime optional[*jwt.NumericDate] `json:"urn:rolecall:auth_time"`

	// Keycloak. Events is of OpenID's logout tokens.
	Type              optional[string]        `json:"typ"`
	PreferredUsername optional[string]        `json:"preferred_username"`
	Events            json.RawMessage         `json:"events"`
	Impersonator      optional[*keycloakUser] `json:"impersonator"`

	// Cognito.
	TokenUse optional[string] `json:"token_use"`

	// Google.
	HostedDomain optional[string] `json:"hd"`
}

type keycloakUser struct {
	ID optional[string] `json:"id"`
}

type supabaseMethod struct {
	Method    string           `json:"method"`
	Timestamp *jwt.NumericDate `json:"timestamp"`
}

// Kind is what a token was made for.
type Kind string

// The kinds. Only a session is the user in person.
const (
	Session    Kind = "session"
	Template   Kind = "template"
	ThirdParty Kind = "third-party"
	Machine    Kind = "machine"
	// notForAPIs are refresh and logout tokens, which nothing admits.
	notForAPIs Kind = "refresh or logout"
)

var (
	clerkHost   = regexp.MustCompile(`^https://(clerk\.[^/]+|[^/]+\.clerk\.accounts\.dev)/?$`)
	clerkUserID = regexp.MustCompile(`^user_[0-9A-Za-z]{27}$`)
)

// isClerks goes by the marks of the token itself. Where only a webhook or the form of the subject speaks for Clerk,
// the token must also have what every template has, or an audience.
func (r *rawClaims) isClerks(header jose.Header, hasWebhook bool) bool {
	category, _ := header.ExtraHeaders["cat"].(string)
	return strings.HasPrefix(category, "cl_") || strings.HasPrefix(header.KeyID, "ins_") ||
		clerkHost.MatchString(r.Issuer) ||
		(hasWebhook || clerkUserID.MatchString(r.Subject)) && (r.TokenID.value != "" || len(r.Audience) > 0)
}

// client is the application that a token was issued to.
func (r *rawClaims) client() string {
	if strings.HasPrefix(r.Subject, "mch_") {
		return r.Subject
	}
	return cmp.Or(r.ClientID.value, r.AuthorizedParty.value, r.AppID.value)
}

func (r *rawClaims) kind(header jose.Header, isClerks bool) Kind {
	mediaType, _ := header.ExtraHeaders[jose.HeaderType].(string)
	isSupabases := r.SessionID.value != "" || r.Assurance.value != "" || strings.HasSuffix(r.Issuer, "/auth/v1")
	switch {
	case slices.Contains([]string{"Refresh", "Offline", "Logout", "Serialized-ID"}, r.Type.value), r.Events != nil:
		return notForAPIs
	case r.isMachines():
		return Machine
	case (isSupabases || isClerks) && r.ClientID.value != "", isClerks && strings.HasSuffix(mediaType, "at+jwt"),
		strings.HasPrefix(r.client(), "tpc_"): // Auth0
		return ThirdParty
	case isClerks && r.SID.value == "": // A template cannot have this claim.
		return Template
	}
	return Session
}

func (r *rawClaims) isMachines() bool {
	return r.Subject == r.client() || // RFC 9068, Cognito, Google's service accounts, Clerk
		strings.HasSuffix(r.Subject, "@clients") || r.GrantType.value == "client-credentials" || // Auth0
		r.IdentityType.value == "app" || r.ObjectID.value == r.Subject && r.client() != "" && r.Scopes.value == "" || // Entra
		slices.Contains([]string{"Bearer", "DPoP", "ID"}, r.Type.value) && // Keycloak, with or without the profile scope
			(strings.HasPrefix(r.PreferredUsername.value, "service-account-") || r.ClientID.value != "" && r.SID.value == "")
}

// impersonator is whoever acts as the subject, or empty.
func (r *rawClaims) impersonator() string {
	switch {
	case r.Actor != nil:
		return cmp.Or(r.Actor.Subject.value, "unknown")
	case r.Impersonator.value != nil:
		return cmp.Or(r.Impersonator.value.ID.value, "unknown")
	}
	return ""
}

// audiences has, for Cognito's access tokens, the client in place of the claim that they lack.
func (r *rawClaims) audiences() []string {
	if len(r.Audience) == 0 && r.TokenUse.value == "access" && r.ClientID.value != "" {
		return []string{r.ClientID.value}
	}
	return r.Audience
}

// address is the user's, and whether the provider vouches for it. With trust it need only not say otherwise.
func (r *rawClaims) address(trust bool) (email string, verified bool) {
	if email = r.Email.value; email == "" && len(r.Emails.value) > 0 {
		email = r.Emails.value[0]
	}
	if r.Issuer == googleIssuer { // Any other address was verified once, and may since have changed hands.
		return email, email != "" && r.EmailVerified.isTrue &&
			(r.HostedDomain.value != "" || strings.HasSuffix(strings.ToLower(email), "@gmail.com"))
	}
	return email, email != "" && !r.EmailVerified.isFalse && !r.DomainOwnerVerified.isFalse &&
		(trust || r.EmailVerified.isTrue || r.DomainOwnerVerified.isTrue && r.Email.value != "")
}

func (r *rawClaims) passedMFA() bool {
	if level := r.Assurance.value; level != "" {
		return level == "aal2" || level == "aal3"
	}
	if ages := r.FactorAges.value; len(ages) == 2 {
		return ages[1] != nil && *ages[1] >= 0
	}
	// A one-time code or a key alone is a single factor.
	methods := decode[[]string](r.Methods)
	if r.ActionMethods != nil {
		methods = decode[[]string](r.ActionMethods)
	}
	possession := slices.ContainsFunc(methods, func(m string) bool {
		return m == "otp" || m == "hwk" || m == "swk" || m == "sms"
	})
	return slices.Contains(methods, "mfa") || possession && slices.Contains(methods, "pwd")
}

// firstFactors are the methods by which someone signs in at Supabase. Whoever holds a session can enrol a second factor
// and pass it, or confirm a new address, so those prove nothing.
var firstFactors = []string{
	"password", "otp", "magiclink", "oauth", "sso/saml", "web3", "passkey", "recovery", "invite", "email/signup",
}

func (r *rawClaims) authTimes() (latest, earliest time.Time) {
	consider := func(t time.Time, rounding time.Duration) {
		if t.After(latest) {
			latest = t
		}
		if !t.IsZero() && t.Add(-rounding).After(earliest) {
			earliest = t.Add(-rounding)
		}
	}
	consider(r.AuthTime.value.Time(), 0)
	consider(r.ActionAuthTime.value.Time(), 0)
	if ages := r.FactorAges.value; len(ages) > 0 && ages[0] != nil && *ages[0] >= 0 && r.IssuedAt != nil {
		consider(r.IssuedAt.Time().Add(-time.Duration(*ages[0])*time.Minute), time.Minute)
	}
	for _, m := range decode[[]supabaseMethod](r.Methods) {
		if slices.Contains(firstFactors, m.Method) {
			consider(m.Timestamp.Time(), 0)
		}
	}
	return latest, earliest
}
