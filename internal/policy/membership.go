package policy

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// Membership is a kind's rules on who may join and own its domains. The zero value lets anyone.
type Membership struct {
	// AdminRole is the role that only holders of members.invite_admin can give.
	AdminRole string
	// DefaultRole is the role of an invitation that names none.
	DefaultRole string
	// OnePerUser says that a user owns or belongs to at most one agency.
	OnePerUser bool
	// InviteAnyone allows invitations to addresses that have no account yet.
	InviteAnyone  bool
	InvitationTTL time.Duration
	// ShowsTokenLimits has the console ask for a member's token limit.
	ShowsTokenLimits bool
	// TransferTo lists the roles of members to whom ownership can move.
	TransferTo  []string
	Eligibility Eligibility
	// Limits are how large users may make one.
	Limits domain.Size
	// DirectoryGroup is the kind that the groups of its directory become, or the platform's if it takes none.
	DirectoryGroup domain.Kind
}

// Eligibility sorts platform roles by why their holders cannot be members.
type Eligibility struct {
	Admins []string // they run the platform
	Owners []string // they run agencies of their own
	Barred []string // they neither join nor own
	// JoinsAs limits the agency roles open to a platform role. A role that is not listed has no limit.
	JoinsAs map[string][]string
}

// Limits reports whether it has anything to say about a holder of these platform roles.
func (e *Eligibility) Limits(roles []string) bool {
	return overlaps(roles, slices.Concat(e.Admins, e.Owners, e.Barred, slices.Collect(maps.Keys(e.JoinsAs))))
}

// Candidate is what the membership rules need to know of a user.
type Candidate struct {
	Roles []string
	// OwnsOne and HasMembership cover every agency when a user may have only one, and otherwise
	// only the agency in question. A pending invitation counts as a membership.
	OwnsOne       bool
	HasMembership bool
	Suspended     bool
}

func overlaps(a, b []string) bool {
	return slices.ContainsFunc(a, func(role string) bool { return slices.Contains(b, role) })
}

// CheckMember applies the rules on who may hold a role in an agency, and reports the first that fails.
func (a *Kind) CheckMember(c Candidate, role string) error {
	held := a.platform.HeldTerm(c.Roles)
	switch {
	case overlaps(c.Roles, a.Eligibility.Admins):
		return domain.Conflict("invitee_is_admin", "A platform %s cannot join any %s.", held, a.Label)
	case overlaps(c.Roles, a.Eligibility.Owners), c.OwnsOne && a.OnePerUser:
		return domain.Conflict("invitee_is_owner", "This user runs their own %s and cannot join one.", a.Label)
	case overlaps(c.Roles, a.Eligibility.Barred):
		return domain.Conflict("invitee_not_eligible",
			"A %s cannot join any %s. An admin must change their platform role first.", held, a.Label)
	}
	for _, platformRole := range c.Roles {
		if open, limited := a.Eligibility.JoinsAs[platformRole]; limited && !slices.Contains(open, role) {
			return domain.Conflict("role_incompatible", "A platform %s can only be %s here, not %s.",
				a.platform.RoleTerm(platformRole), a.RoleTerm(open...), a.RoleTerm(role))
		}
	}
	switch {
	case (c.HasMembership || c.OwnsOne) && a.OnePerUser:
		return domain.Conflict("already_member", "This user already belongs to, or is invited to, one %s.", a.Label)
	case c.HasMembership || c.OwnsOne:
		return domain.Conflict("already_member", "This user already belongs to, or is invited to, this %s.", a.Label)
	case c.Suspended:
		return domain.Conflict("invitee_suspended", "This user is suspended.")
	}
	return nil
}

// Fits reports whether a holder of these platform roles may be a member with this role.
func (a *Kind) Fits(platformRoles []string, role string) bool {
	return a.CheckMember(Candidate{Roles: platformRoles}, role) == nil
}

// MayOwn reports whether a holder of these platform roles may own an agency.
func (a *Kind) MayOwn(platformRoles []string) bool {
	return !overlaps(platformRoles, a.Eligibility.Barred)
}

// AdmitsInvitees reports whether a link to a share may make an account. While sign-up is closed, that takes a policy
// which lets anyone be invited.
func (p *Policy) AdmitsInvitees() bool {
	return !p.SignUpClosed || p.Tenant != nil && p.Tenant.InviteAnyone
}

// BarredOwners are the platform roles whose holders may own no tenant.
func (p *Policy) BarredOwners() []string {
	if p.Tenant == nil {
		return nil
	}
	return p.Tenant.Eligibility.Barred
}

// ListRoles words some platform roles for a message.
func ListRoles(roles []string) string {
	if len(roles) == 0 {
		return NoRole
	}
	return strings.Join(roles, ", ")
}

// Or joins names as a sentence does: "A, B or C".
func Or(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " or " + names[len(names)-1]
}
