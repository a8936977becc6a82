package domain

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Identity is an account at an external provider that signs in as one of our users.
type Identity struct {
	Issuer    string    `json:"issuer"`
	Subject   string    `json:"subject"`
	CreatedAt time.Time `json:"created_at"`
}

// Linked is what is kept in memory of an Identity. The zero value signs in as nobody.
type Linked struct {
	UserID string
	// SignedOutAt is when the user was last signed out everywhere, in Unix seconds, or zero.
	SignedOutAt int64
}

// ParseLinked reads the value of a link's Fact: the two fields in order.
func ParseLinked(value string) (linked Linked) {
	linked.UserID, value, _ = strings.Cut(value, " ")
	linked.SignedOutAt, _ = strconv.ParseInt(value, 10, 64) // The database writes it, from a finite time.
	return linked
}

// HasEnded reports whether the user was signed out after the sign-in behind an actor's token.
// Renewing a token does not bring it back, if it says when that sign-in was.
func (l Linked) HasEnded(actor *Actor) bool {
	return l.SignedOutAt != 0 && cmp.Or(actor.EarliestAuthTime, actor.IssuedAt) <= l.SignedOutAt
}

// MaxIssuer is the most characters that an issuer may have.
const MaxIssuer = 400

// StoredIdentity is all that decides whom an external identity's tokens stand for. One without a user was deleted or
// unlinked, and stays refused.
type StoredIdentity struct {
	Issuer       string     `json:"issuer"`
	Subject      string     `json:"subject"`
	UserID       *string    `json:"user_id"`
	UnlinkedFrom *string    `json:"unlinked_from,omitzero"`
	AwaitsEmail  bool       `json:"awaits_email"`
	SignedOutAt  *time.Time `json:"signed_out_at,omitzero"`
	ProfileAt    *time.Time `json:"profile_at,omitzero"`
	Email        *string    `json:"email,omitzero"`
	EmailAt      *time.Time `json:"email_at,omitzero"`
	AwaitsLink   bool       `json:"awaits_link"`
}

// Link names the identity.
func (i StoredIdentity) Link() Link { return Link{i.Issuer, i.Subject} }

var (
	// ownMetadata is what users write at Supabase, Auth0 and Clerk, under whatever name a template puts it.
	ownMetadata = regexp.MustCompile(`(?i)(user|unsafe)[_-]?meta[_-]?data`)
	// ownProfile is OpenID's profile, and the nonce, which whoever starts a sign-in chooses.
	ownProfile = regexp.MustCompile(`(?i)^((given_|family_|middle_|nick|unique_|preferred_user|user|cognito:user)?name|` +
		`profile|picture|website|emails?|upn|gender|birthdate|zoneinfo|locale|phone_number|address|nonce)(\.|$)`)
	// ownByDefault is Cognito's custom attributes and the scopes that a client asks for, until the provider limits them.
	ownByDefault = regexp.MustCompile(`(?i)^(custom:.*|scope|scp)(\.|$)`)
)

// IsUserWritableClaim reports whether users are known to write a claim themselves. With saidReadOnly it leaves out
// those that a provider can be set to guard. A URL before the claim's name changes nothing.
func IsUserWritableClaim(path string, saidReadOnly bool) bool {
	name := path[strings.LastIndex(path, "/")+1:]
	return ownMetadata.MatchString(path) || ownProfile.MatchString(name) || !saidReadOnly && ownByDefault.MatchString(name)
}
