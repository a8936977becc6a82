package domain

import "time"

// The kinds of grantee that are not groups. No kind of domain has these names.
const (
	KindUser     Kind = "user"
	KindEveryone Kind = "everyone"
)

// Grantee is whom a role is given to: a user, everyone, or a domain that is a group. The API calls it a subject.
type Grantee struct {
	Kind Kind
	ID   string
}

// Everyone stands for every active user.
var Everyone = Grantee{Kind: KindEveryone}

// UserGrantee is one user.
func UserGrantee(id string) Grantee { return Grantee{KindUser, id} }

// UserID is the id of a grantee who is a user, and otherwise "".
func (g Grantee) UserID() string {
	if g.Kind == KindUser {
		return g.ID
	}
	return ""
}

// IsGroup reports whether the grantee is a domain.
func (g Grantee) IsGroup() bool { return g.Kind != KindUser && g.Kind != KindEveryone }

func (g Grantee) String() string {
	if g == Everyone {
		return string(KindEveryone)
	}
	return string(g.Kind) + ":" + g.ID
}

// ParseGrantee reads "user:<id>", "<kind>:<id>" or "everyone".
func ParseGrantee(text string) (Grantee, error) {
	if text == string(KindEveryone) {
		return Everyone, nil
	}
	if where, err := ParseDomain(text); err == nil && where != Platform && where.Kind != KindEveryone {
		return Grantee(where), nil
	}
	return Grantee{}, Invalid("subject", "must be user:<id>, <kind>:<id> of a group, or everyone")
}

// Grant is one role of one grantee in one domain.
type Grant struct {
	Domain  string `json:"domain"`
	Subject string `json:"subject" doc:"user:<id>, <kind>:<id> of a group, or everyone."`
	Role    string `json:"role"`
	// ExpiresAt is nil for a grant that lasts.
	ExpiresAt *time.Time `json:"expires_at"`
	WithAttributes
}

// UserGrant is a lasting grant to one user.
func UserGrant(where Domain, userID, role string) Grant {
	return Grant{Domain: where.String(), Subject: UserGrantee(userID).String(), Role: role}
}

// WaitingGrant is a role that an address gets once an account has verified it.
type WaitingGrant struct {
	Domain    string     `json:"domain"`
	Email     string     `json:"email"`
	Role      string     `json:"role"`
	ExpiresAt *time.Time `json:"expires_at"`
	// WaitsUntil is when it lapses if nobody has.
	WaitsUntil time.Time `json:"waits_until"`
	// Attributes are shown, since only those who may give the role see the grant.
	Attributes Attributes `json:"attributes,omitempty"`
	Obstacle   string     `json:"obstacle,omitempty" gorm:"-" doc:"Why it would give nothing."`
}

// Invitation is what the rules on joining need to know of one that is pending.
type Invitation struct {
	ID     string `json:"-"`
	Domain Domain `json:"-"`
	// UserID is empty while it waits for its address to get an account.
	UserID    string    `json:"user_id"`
	Email     string    `json:"email"`
	Role      string    `json:"role"`
	ExpiresAt time.Time `json:"expires_at"`
	// AccessEnd is when the membership that it gives ends, or nil.
	AccessEnd *time.Time `json:"access_expires_at,omitempty"`
	// InvitedBy is its sender, and the other two are what made the sender's role count.
	InvitedBy        string `json:"invited_by"`
	InviterMFA       bool   `json:"inviter_mfa"`
	InviterTokenRole string `json:"inviter_token_role"`
	// InviterKey is the id of the agency's key that sent it, if one did. A tenant's key leaves InvitedBy empty.
	InviterKey string `json:"inviter_key_id,omitempty"`
}

// CustomRolePrefix starts the key of every custom role. No kind has a dash, so no role of the policy starts so.
const CustomRolePrefix = "custom-role:"

// RoleKey names a role of the policy in Casbin's rows, the change log and SQL.
func RoleKey(kind Kind, role string) string { return kind.String() + ":" + role }

// CustomRoleKey is RoleKey for a custom role.
func CustomRoleKey(definer Domain, name string) string {
	return CustomRolePrefix + definer.String() + "#" + name
}

// CheckEnd refuses an end date that has passed, and gives any other as PostgreSQL stores it.
func CheckEnd(field string, end *time.Time, now time.Time) (*time.Time, error) {
	if end == nil {
		return nil, nil
	}
	if !end.After(now) {
		return nil, Invalid(field, "%s has passed; give a time in the future, or none", end.Format(time.RFC3339)).
			WithReason("invalid_expiry")
	}
	if end.UTC().Year() >= 9999 {
		return nil, Invalid(field, "must be before the year 9999; leave it out for no end").WithReason("invalid_expiry")
	}
	return new(end.UTC().Truncate(time.Microsecond)), nil
}

// SameEnd reports whether two end dates are the same moment, or both none.
func SameEnd(a, b *time.Time) bool { return a == b || a != nil && b != nil && a.Equal(*b) }

// EndText writes an end exactly, or nothing for none.
func EndText(end *time.Time) string {
	if end == nil {
		return ""
	}
	return end.UTC().Truncate(time.Microsecond).Format(time.RFC3339Nano)
}

// CheckExpectedEnd is CheckExpected for an end.
func CheckExpectedEnd(field string, expected Nullable[time.Time], current *time.Time) error {
	if !expected.Set {
		return nil
	}
	return CheckExpected(field, new(EndText(expected.Value)), EndText(current))
}
