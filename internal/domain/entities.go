package domain

import (
	"encoding/json"
	"slices"
	"time"
)

// Status is whether a user may do anything at all.
type Status string

// The statuses of a user.
const (
	Active    Status = "Active"
	Suspended Status = "Suspended"
)

// User is an account.
type User struct {
	ID    string `json:"id"`
	Email string `json:"email"`
	Name  string `json:"name"`
	// Role is the first of Roles in the policy's order, or nil when the user has none.
	Role           *string    `json:"role" gorm:"-"`
	Roles          Strings    `json:"roles"`
	Status         Status     `json:"status"`
	StatusReason   string     `json:"status_reason"`
	EmailVerified  bool       `json:"email_verified"`
	RoleAssignedAt time.Time  `json:"role_assigned_at"`
	LastSignInAt   *time.Time `json:"last_sign_in_at"`
	CreatedAt      time.Time  `json:"created_at"`
	// RolesExpireAt is when Roles end and EarlierRoles return. Both are absent for roles that last.
	RolesExpireAt *time.Time `json:"roles_expire_at,omitempty"`
	EarlierRoles  Strings    `json:"earlier_roles,omitempty"`
	// SuspendedAt is when a suspended user was suspended, or last given another reason.
	SuspendedAt *time.Time `json:"suspended_at,omitempty"`
	WithAttributes
}

// AsOf is the user at a moment: with the earlier roles back, if the temporary ones have ended by then.
func (u User) AsOf(moment time.Time) User {
	if u.RolesExpireAt != nil && !u.RolesExpireAt.After(moment) {
		u.Roles, u.RolesExpireAt, u.EarlierRoles = u.EarlierRoles, nil, nil
	}
	return u
}

// LastingRoles are those that the user has once any temporary ones have ended.
func (u User) LastingRoles() []string {
	if u.RolesExpireAt != nil {
		return u.EarlierRoles
	}
	return u.Roles
}

// AllRoles are those that the user has now, and those that will return.
func (u User) AllRoles() []string { return slices.Concat(u.Roles, u.EarlierRoles) }

// Label is the shortest text that tells a person who this is.
func (u User) Label() string {
	if u.Email != "" {
		return u.Email
	}
	return u.ID
}

// Agency is a tenant. The policy may call it something else.
type Agency struct {
	ID         string          `json:"id"`
	Name       string          `json:"name"`
	OwnerID    string          `json:"owner_id"`
	Branding   json.RawMessage `json:"branding"`
	RequireMFA bool            `json:"require_mfa"`
	Quota
	EmailDomains Strings   `json:"email_domains"`
	CreatedAt    time.Time `json:"created_at"`
}

// MemberStatus is the state of a membership. Only an active one grants anything.
type MemberStatus string

// The statuses of a membership.
const (
	MemberPending  MemberStatus = "PENDING"
	MemberActive   MemberStatus = "ACTIVE"
	MemberRevoked  MemberStatus = "REVOKED"
	MemberDeclined MemberStatus = "DECLINED"
	MemberExpired  MemberStatus = "EXPIRED"
)

// Member is a membership of an agency or, while pending, an invitation to one.
type Member struct {
	ID         string `json:"id"`
	AgencyID   string `json:"agency_id"`
	AgencyName string `json:"agency_name"`
	// UserID is nil while an invitation waits for its address to get an account.
	UserID          *string       `json:"user_id"`
	Email           string        `json:"email"`
	Name            string        `json:"name"`
	Role            string        `json:"role"`
	PlatformRole    *string       `json:"platform_role" gorm:"-"`
	PlatformRoles   Strings       `json:"-"`
	Status          MemberStatus  `json:"status"`
	TokenLimit      *int64        `json:"token_limit"`
	Suspended       bool          `json:"suspended,omitempty" doc:"The account is suspended, so the role gives nothing."`
	InvitedBy       *string       `json:"invited_by"`
	InviterName     string        `json:"inviter_name,omitempty" gorm:"-" doc:"In a list: who sent a pending invitation."`
	Obstacle        string        `json:"obstacle,omitempty" gorm:"-" doc:"Why a listed invitation cannot be accepted."`
	JoinedAt        *time.Time    `json:"joined_at"`
	ExpiresAt       *time.Time    `json:"expires_at" doc:"When the membership ends, or the invitation runs out."`
	CreatedAt       time.Time     `json:"created_at"`
	AccessExpiresAt *time.Time    `json:"access_expires_at,omitempty" doc:"When an invited membership will end."`
	Roles           Strings       `json:"roles" gorm:"-" doc:"All that they have here, also through a group."`
	Groups          []NamedDomain `json:"groups,omitempty" gorm:"-" doc:"The groups through which they hold one."`
	OwnRoles        []string      `json:"-" gorm:"-"`
	IsGuest         bool          `json:"guest,omitempty" doc:"They have not joined, and hold roles only through groups."`
	IsManaged       bool          `json:"managed_by_directory,omitempty" gorm:"-" doc:"A directory lists them."`
	Mailed          *bool         `json:"mailed,omitempty" gorm:"-"`
	NotMailed       Withheld      `json:"not_mailed,omitempty" gorm:"-"`
	Link            string        `json:"link,omitempty" gorm:"-" doc:"If it was not mailed: a secret link, given once."`
}

// End is when the membership ends, or the one that an invitation gives.
func (m *Member) End() *time.Time {
	if m.Status == MemberPending {
		return m.AccessExpiresAt
	}
	return m.ExpiresAt
}

// Withheld is why an invitation or a waiting grant was made and not mailed. It waits either way.
type Withheld string

// The reasons.
const (
	NoMailServer     Withheld = "no_mail_server"
	SenderUnverified Withheld = "sender_unverified"
	SenderLimit      Withheld = "sender_limit"
	TenantLimit      Withheld = "agency_limit"
	RecipientLimit   Withheld = "recipient_limit"
)

// Share is one user's level in a folder.
type Share struct {
	FolderID string `json:"folder_id"`
	UserID   string `json:"user_id"`
	Email    string `json:"email"`
	Name     string `json:"name"`
	Level    string `json:"permission_level"`
}

// Owned is a domain that must be handed over before its owner can go.
type Owned struct {
	Domain string `json:"domain"`
	Name   string `json:"name"`
}

// Settings are the switches on the system page.
type Settings struct {
	Maintenance bool            `json:"maintenance"`
	Flags       map[string]bool `json:"flags"`
	// Demo is fixed when the database is created.
	Demo       bool `json:"demo"`
	DemoSignIn bool `json:"demo_sign_in"`
}

// Instance is one running server.
type Instance struct {
	ID         string    `json:"id"`
	Address    string    `json:"address"`
	Version    string    `json:"version"`
	Revision   int64     `json:"revision"`
	Live       bool      `json:"live"`
	LeaseUntil time.Time `json:"lease_until"`
	StartedAt  time.Time `json:"started_at"`
}

// Reader is a process of the application's that decides by itself, under a lease. Its Address is the one that it calls
// from.
type Reader struct {
	Instance
	Name    string `json:"name" doc:"What the process calls itself."`
	KeyName string `json:"key_name" doc:"The name of the service key by which it follows."`
}

// PolicyVersion is one accepted policy.
type PolicyVersion struct {
	Version   int64     `json:"version"`
	YAML      string    `json:"yaml,omitempty" gorm:"column:yaml"`
	Note      string    `json:"note"`
	Author    string    `json:"author"`
	CreatedAt time.Time `json:"created_at"`
}

// AuditEntry is one record of the audit log. Labels are what the ids stood for at the time, so an
// entry stays readable after its people are deleted.
type AuditEntry struct {
	ID         int64  `json:"id"`
	ActorID    string `json:"actor_id"`
	ActorLabel string `json:"actor_label"`
	// ViaID is the key or impersonator that acted as the actor.
	ViaID       string `json:"via_id"`
	ViaLabel    string `json:"via_label"`
	Action      string `json:"action"`
	TargetType  string `json:"target_type"`
	TargetID    string `json:"target_id"`
	TargetLabel string `json:"target_label"`
	Domain      string `json:"domain"`
	Tenant      string `json:"tenant" doc:"The agency that the domain was in, as agency:<id>, or empty."`
	// Metadata holds "before" and "after" for a change.
	Metadata json.RawMessage `json:"metadata"`
	// Source is "rolecall", or "external" for an entry that another service appended.
	Source    string    `json:"source"`
	IP        string    `json:"ip"`
	UserAgent string    `json:"user_agent"`
	CreatedAt time.Time `json:"created_at"`
	Hash      string    `json:"hash"`
	ErasedBy  int64     `json:"erased_by,omitempty" doc:"The entry that records the last erasure from this one."`
	// Salts has one for each personal part, and none in chain 1. Digests has those of the parts that are erased.
	Salts   []byte `json:"-"`
	Digests []byte `json:"-"`
}

// DayCount is one point of a chart.
type DayCount struct {
	Day   time.Time `json:"day"`
	Name  string    `json:"name"`
	Count int64     `json:"count"`
}
