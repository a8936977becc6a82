package access

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// SetRoles changes a user's platform roles, and revokes the memberships and invitations that the new ones rule out.
//
// While a user's roles have an end, their earlier ones wait to return. A role that is taken away meanwhile does not.
type SetRoles struct {
	UserID string
	// Roles are all that the user is to have, unless they are nil. Add gives one for good, unless the user has it for a
	// time, and Remove takes one away for good.
	Roles       []string
	Add, Remove string
	// End is when the roles end and the earlier ones return, or null for never. Absent, the user's end stays.
	End domain.Nullable[time.Time]
	// Earlier, for a restore, are the roles that return.
	Earlier []string
	// Expected and ExpectedEnd are what the sender saw.
	Expected    []string
	ExpectedEnd domain.Nullable[time.Time]
}

func (c SetRoles) plan(s *step) error {
	platform := &s.Policy.Platform
	was, err := s.target(c.UserID, domain.UsersGrantRoles, domain.UsersRevokeRoles)
	if err := cmp.Or(err, c.checkExpected(platform, was)); err != nil {
		return err
	}
	is, err := c.applyTo(s, was)
	if err != nil {
		return err
	}
	added, removed := compareRoles(was, is, time.UnixMicro(s.Now))
	if was.RolesExpireAt != nil && len(added) > 0 {
		err = s.checkNotSelf(was.ID, "You cannot prolong or add to your own temporary roles.")
	}
	if len(removed) > 0 {
		err = cmp.Or(err, s.requireOnPlatform(domain.UsersRevokeRoles))
	}
	if err = cmp.Or(err, s.checkMayAssign(added)); platform.IsAdmin(removed) {
		err = cmp.Or(err, s.checkMayLosePowers(was, "You cannot remove your own admin role. Have another admin remove it."))
	}
	s.confirm(domain.ActionChangeRole)
	s.Was, s.Is, s.Existed = &was, &is, true
	if err != nil || len(added)+len(removed) == 0 {
		return err
	}
	s.write(UserRoles{is})
	s.recordUser(is)
	s.TakesAway, s.DoesMore = true, len(added) > 0
	if slices.Equal(was.Roles, is.Roles) || s.basis == Restore {
		return nil
	}
	return s.revokeUnfit(is)
}

func (c SetRoles) checkExpected(platform *policy.Platform, user domain.User) error {
	if c.Expected != nil && !slices.Equal(platform.Sorted(c.Expected), user.Roles) {
		return domain.Conflict("stale_roles",
			"Someone changed this user's role to %s in the meantime. Nothing was overwritten.", policy.ListRoles(user.Roles))
	}
	if c.ExpectedEnd.Set && !domain.SameEnd(c.ExpectedEnd.Value, user.RolesExpireAt) {
		return domain.Conflict("stale_roles", "Someone changed when this role ends in the meantime. Nothing was overwritten.")
	}
	return nil
}

// applyTo returns the user with the roles that the change asks for.
func (c SetRoles) applyTo(s *step, user domain.User) (_ domain.User, err error) {
	platform := &s.Policy.Platform
	roles, earlier, end := user.Roles, user.LastingRoles(), user.RolesExpireAt
	switch {
	case c.Roles != nil && end != nil:
		roles, earlier = c.Roles, without(earlier, without(roles, c.Roles))
	case c.Roles != nil:
		roles = c.Roles
	case c.Remove != "":
		roles, earlier = without(roles, []string{c.Remove}), without(earlier, []string{c.Remove})
	case !slices.Contains(roles, c.Add):
		roles, earlier = append(slices.Clip(roles), c.Add), append(slices.Clip(earlier), c.Add)
	}
	if c.End.Set {
		end, err = domain.CheckEnd("expires_at", c.End.Value, time.UnixMicro(s.Now))
	}
	if c.Earlier != nil && s.basis == Restore {
		earlier = c.Earlier
	}
	roles, earlier = platform.Sorted(roles), platform.Sorted(earlier)
	err = cmp.Or(err, platform.CheckRoles("role", roles))
	switch {
	case end != nil && !slices.Equal(roles, earlier):
		user.Roles, user.EarlierRoles, user.RolesExpireAt = roles, earlier, end
		return user, cmp.Or(err, platform.CheckRoles("role", earlier))
	case end != nil && user.RolesExpireAt == nil:
		return user, domain.Invalid("expires_at",
			"the end would bring back the same roles. First give them those that they should have afterwards")
	}
	return lasting(user, roles), err
}

// compareRoles lists the roles that a user comes to have at some moment when they would not have, and those that they
// come to lack.
func compareRoles(was, is domain.User, now time.Time) (added, removed []string) {
	for _, moment := range []*time.Time{&now, was.RolesExpireAt, is.RolesExpireAt} {
		if moment != nil {
			had, has := was.AsOf(*moment).Roles, is.AsOf(*moment).Roles
			added, removed = append(added, without(has, had)...), append(removed, without(had, has)...)
		}
	}
	return added, removed
}

// revokeUnfit ends the memberships and invitations that a user's roles rule out. It refuses roles under which they
// cannot own a tenant that they do.
func (s *step) revokeUnfit(user domain.User) error {
	kind := s.Policy.Tenant
	if kind == nil || !kind.Eligibility.Limits(user.Roles) {
		return nil
	}
	var owned []domain.Domain
	for _, a := range s.affiliations(user.ID) {
		unfit := slices.IndexFunc(a.roles, func(role string) bool { return !kind.Fits(user.Roles, role) })
		switch {
		case a.isOwner:
			owned = append(owned, a.where)
			continue
		case unfit < 0:
			continue
		case a.invitationID != "":
			s.endInvitation(a.invitationID, "", domain.MemberRevoked)
		default:
			s.remove(a.where, domain.UserGrantee(user.ID), s.writePastRLS, func(engine.Held) bool { return true })
		}
		s.Revoked = append(s.Revoked, domain.Affiliation{NamedDomain: domain.NamedDomainOf(a.where), UserID: user.ID,
			Role: a.roles[unfit], InvitationID: a.invitationID})
	}
	if len(owned) > 0 && !kind.MayOwn(user.Roles) {
		subject := strings.ReplaceAll("A "+policy.ListRoles(user.Roles)+" cannot own the "+kind.Label, "%", "%%")
		return ownsResources(subject+" %s. Transfer it first.", owned)
	}
	return nil
}

// ReturnRoles stores the return of a user's earlier roles, once the temporary ones have ended.
type ReturnRoles struct{ UserID string }

func (c ReturnRoles) plan(s *step) error {
	user, err := s.target(c.UserID, domain.UsersGrantRoles)
	if err != nil || user.RolesExpireAt != nil {
		return err
	}
	s.write(UserRoles{user})
	s.recordUser(user)
	_ = s.revokeUnfit(user) // The roles are back already, even if the user has since come to own what those may not.
	return nil
}
