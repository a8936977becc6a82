package domains

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// These are the rules that only agencies have, wherever a change of one comes from.

// CheckCandidate applies the rules on who may join, leaving the invitation itself out of account.
func CheckCandidate(tx *gate.ReadTx, user domain.User, invitation domain.Member) error {
	owned, rows, err := tx.NoRLS.Affiliations(user)
	if err != nil {
		return err
	}
	agency := tx.Policy.Tenant
	counts := func(agencyID string) bool { return agency.OnePerUser || agencyID == invitation.AgencyID }
	return agency.CheckMember(policy.Candidate{
		Roles:   user.Roles,
		OwnsOne: slices.ContainsFunc(owned, func(info domain.Info) bool { return counts(info.ID) }),
		HasMembership: slices.ContainsFunc(rows, func(m domain.Member) bool {
			return m.ID != invitation.ID && counts(m.AgencyID)
		}),
		Suspended: user.Status != domain.Active,
	}, invitation.Role)
}

// CheckAgencyOwner applies the policy's rules to someone who may own or belong to an agency elsewhere.
func CheckAgencyOwner(agency *policy.Kind, roles []string, elsewhere bool) error {
	switch {
	case !agency.MayOwn(roles):
		return domain.Conflict("transfer_not_eligible", "A %s cannot own any %s.", userrules.ListRoles(roles), agency.Label)
	case elsewhere && agency.OnePerUser:
		return domain.Conflict("already_member", "A user owns or belongs to one %s at most, and this one already does.",
			agency.Label)
	}
	return nil
}

// CheckAdminGrant refuses an actor who gives the agency's admin role, or one that includes it, without the permission.
func CheckAdminGrant(v *gate.View, where domain.Domain, role string) error {
	agency := v.Policy.Tenant
	if agency.Including(agency.AdminRole).Overlaps(agency.Set(role)) && !v.May(gate.CanIn(where,
		domain.MembersInviteAdmin)) {
		return domain.Denied("owner_only", "Making someone %s takes %s", role, domain.MembersInviteAdmin)
	}
	return nil
}

// CheckTransferTo refuses a new owner who is not a member with one of the roles of transfer_to.
func CheckTransferTo(v *gate.View, where domain.Domain, userID string) error {
	agency, who := v.Policy.Tenant, v.Principal(domain.Subject{UserID: userID})
	if !agency.Set(v.Roles(&who, where)...).Overlaps(agency.Set(agency.TransferTo...)) {
		return domain.Conflict("transfer_not_eligible", "Ownership moves only to an active member who is %s.",
			policy.Or(agency.TransferTo))
	}
	return nil
}

// CheckJoining applies the rules on who may hold a role in an agency to a user who is put there without an invitation.
func CheckJoining(tx *gate.ReadTx, where domain.Domain, userID, role string) error {
	user, err := tx.NoRLS.User(userID)
	if err != nil {
		return err
	}
	_, rows, err := tx.NoRLS.Affiliations(user)
	if err != nil {
		return err
	}
	membership := domain.Member{AgencyID: where.ID, Role: role}
	if i := slices.IndexFunc(rows, func(m domain.Member) bool { return m.AgencyID == where.ID }); i >= 0 {
		if membership.ID = rows[i].ID; rows[i].Status == domain.MemberActive {
			return tx.Policy.Tenant.CheckMember(policy.Candidate{Roles: user.Roles}, role)
		}
	}
	return CheckCandidate(tx, user, membership)
}

// checkMembersRules refuses what members.edit alone does not allow: a new member, an admin, or an end.
func (c caller) checkMembersRules(where domain.Domain, g *grantChange, isMember bool) error {
	switch {
	case c.provisions:
		return nil
	case g.to.Kind == domain.KindUser && !isMember:
		return domain.Denied("invitation_required", "Only a member can be given a role in this %s. Invite them first",
			c.Policy.Tenant.Label)
	case !isMember:
		if err := c.require(where, domain.MembersInvite); err != nil {
			return err
		}
	case g.end != nil:
		if err := c.require(where, domain.MembersRemove); err != nil {
			return err
		}
	}
	return CheckAdminGrant(c.View, where, g.role)
}

// agencyAbove is the agency that a domain lies below, or the platform.
func agencyAbove(v *gate.View, where domain.Domain) domain.Domain {
	if chain := v.Chain(where); len(chain) > 1 && chain[len(chain)-1].Kind == domain.KindAgency {
		return chain[len(chain)-1]
	}
	return domain.Platform
}
