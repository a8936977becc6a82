package store

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// These are the policy in force as the triggers and the SQL functions read it.

type roleRow struct {
	Kind       string   `json:"kind"`
	Role       string   `json:"role"`
	Position   int      `json:"position"`
	Protected  bool     `json:"protected"`
	IsDefault  bool     `json:"is_default"`
	NeedsMFA   bool     `json:"needs_mfa"`
	TokenClaim string   `json:"token_claim"`
	Included   []string `json:"included,omitempty"`
}

func roleRows(p *policy.Policy) (rows []roleRow) {
	platform := &p.Platform
	for i, role := range platform.Sorted(platform.Roles) {
		r := roleRow{Kind: "platform", Role: role, Position: i, Protected: role == platform.AdminRole,
			IsDefault: role == platform.DefaultRole, NeedsMFA: slices.Contains(platform.MFARoles, role)}
		r.Included = platform.Included(role)
		if role == platform.TokenRole {
			r.TokenClaim = platform.TokenClaim
		}
		rows = append(rows, r)
	}
	for _, kind := range p.DomainKinds() {
		for i, role := range kind.Roles {
			rows = append(rows, roleRow{Kind: kind.Name.String(), Role: role, Position: i, Protected: role == kind.OwnerRole})
		}
	}
	return rows
}

type permissionRow struct {
	Kind       string         `json:"kind"`
	Permission string         `json:"permission"`
	AnyHolders domain.Strings `json:"any_holders"`
	OwnHolders domain.Strings `json:"own_holders"`
}

func permissionRows(p *policy.Policy) (rows []permissionRow) {
	for _, kind := range p.Kinds() {
		for _, permission := range kind.Permissions {
			rows = append(rows, permissionRow{kind.Name.String(), permission.Name,
				permission.RoleKeys(domain.ScopeAny), permission.RoleKeys(domain.ScopeOwn)})
		}
	}
	return rows
}

type kindRow struct {
	Kind              string         `json:"kind"`
	OneRole           bool           `json:"one_role"`
	Parents           domain.Strings `json:"parents"`
	Above             domain.Strings `json:"above"`
	Grantees          domain.Strings `json:"grantees"`
	MemberRoles       domain.Strings `json:"member_roles"`
	CustomPermissions domain.Strings `json:"custom_permissions"`
	ReservedNames     domain.Strings `json:"reserved_names"`
	IsTenant          bool           `json:"is_tenant"`
	GivesAnyRole      bool           `json:"gives_any_role"`
	ToGrant           string         `json:"to_grant"`
	ToRevoke          string         `json:"to_revoke"`
	ToCreateAtTop     string         `json:"to_create_at_top"`
}

func kindRows(p *policy.Policy) []kindRow {
	rows := []kindRow{}
	for _, kind := range p.DomainKinds() {
		row := kindRow{kind.Name.String(), kind.RolesPerUser != policy.Many, kindNames(kind.Parents), kindNames(kind.Above),
			kindNames(kind.Grantees), kind.MemberRoleKeys(), kind.CustomPermissions, nil,
			kind.IsTenant, kind.GivesAnyRole, kind.ToGrant, kind.ToRevoke, kind.ToCreateAtTop}
		if len(kind.CustomPermissions) > 0 {
			row.ReservedNames = p.ReservedRoleNames(kind.Name)
		}
		rows = append(rows, row)
	}
	return rows
}
