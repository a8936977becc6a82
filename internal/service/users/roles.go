package users

import (
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// RoleChoice is a user's whole set of platform roles, as one role or as a list.
type RoleChoice struct {
	Role  string   `json:"role,omitempty"`
	Roles []string `json:"roles,omitempty"`
}

func (c *RoleChoice) isSet() bool { return c.Role != "" || c.Roles != nil }

func (c *RoleChoice) roles(p *policy.Policy) ([]string, error) {
	switch {
	case !c.isSet():
		return nil, domain.Invalid("role", "is required; send \"roles\": [] for none")
	case c.Roles == nil:
		return []string{c.Role}, p.Platform.CheckRole("role", c.Role)
	case c.Role != "":
		return nil, domain.Invalid("roles", "stands in place of role; send one of the two")
	}
	if err := p.Platform.CheckRoles("roles", c.Roles); err != nil {
		return nil, err
	}
	return p.Platform.Sorted(c.Roles), nil
}

// mayGrant refuses roles that the actor cannot hand out.
func mayGrant(tx *gate.ReadTx, added []string) error {
	platform := &tx.Policy.Platform
	if len(added) == 0 {
		return nil
	}
	if err := tx.Require(gate.Can(domain.UsersGrantRoles)); err != nil {
		return err
	}
	for _, role := range added {
		if slices.Contains(platform.ImportOnlyRoles, role) {
			return domain.Conflict("role_not_assignable", "The role %s can be imported, but not assigned.", role)
		}
	}
	if platform.IsAdmin(added) {
		return tx.Require(gate.Admin)
	}
	return userrules.CheckGift(tx, platform.Set(added...))
}

// ChangeRole gives a user a new set of platform roles.
type ChangeRole struct {
	UserID string `json:"user_id"`
	RoleChoice
	// ExpectedRoles, if sent, are the roles that the admin saw. If they have changed since, nothing is overwritten.
	ExpectedRoles []string   `json:"expected_roles,omitempty"`
	ExpiresAt     *time.Time `json:"expires_at,omitempty" doc:"The roles hold until then, and the earlier ones return."`

	ExpectedEnd domain.Nullable[time.Time] `json:"expected_expires_at,omitzero" doc:"Null for roles with no end."`
	usecase.Confirmed
}

var mayChangeRoles = gate.Can(domain.UsersGrantRoles, domain.UsersRevokeRoles)

// ChangeRole changes a user's platform roles, and revokes the memberships that the new ones do not allow.
func (s *Service) ChangeRole(ctx context.Context, actor domain.Actor, in ChangeRole) (domain.User, error) {
	return gate.Result(ctx, s.gate.Write, actor, mayChangeRoles, in.apply)
}

func (in *ChangeRole) apply(tx *gate.WriteTx) (domain.User, error) {
	user, changed, err := in.plan(tx.ReadTx)
	if err != nil {
		return user, err
	}
	if err := tx.Reauth(domain.ActionChangeRole, in.ReauthToken); err != nil {
		return user, err
	}
	if err = userrules.Save(tx, user, changed); err == nil && !slices.Equal(user.Roles, changed.Roles) {
		err = outbox.QueueIfVerified(tx.AccountRecordTx, user, outbox.RoleChangeMail,
			outbox.Details{Before: user.Roles, After: changed.Roles})
	}
	if err != nil {
		return user, err
	}
	return userrules.Load(tx.ReadTx, user.ID)
}

// plan applies every rule of a role change without making it, and returns the user before and after.
func (in *ChangeRole) plan(tx *gate.ReadTx) (user, changed domain.User, err error) {
	platform := &tx.Policy.Platform
	roles, err := in.roles(tx.Policy)
	if err != nil {
		return user, changed, err
	}
	if user, err = userrules.LoadTarget(tx, "user_id", in.UserID); err != nil {
		return user, changed, err
	}
	if err := in.checkExpected(platform, user); err != nil {
		return user, changed, err
	}
	end, err := domain.CheckEnd("expires_at", in.ExpiresAt, time.Now())
	if err != nil {
		return user, changed, err
	}
	changed = userrules.Lasting(user, roles)
	switch isLasting := platform.Set(roles...) == platform.Set(user.LastingRoles()...); {
	case end != nil && isLasting && user.RolesExpireAt == nil:
		return user, changed, domain.Invalid("expires_at",
			"the end would bring back the same roles. First give them those that they should have afterwards")
	case end != nil && !isLasting:
		changed.RolesExpireAt, changed.EarlierRoles = end, user.LastingRoles()
	}
	added, removed := compareRoles(user, changed)
	if user.RolesExpireAt != nil && len(added) > 0 {
		if err := userrules.CheckNotSelf(tx, user.ID, "You cannot prolong or add to your own temporary roles."); err != nil {
			return user, changed, err
		}
	}
	if len(removed) > 0 {
		if err := tx.Require(gate.Can(domain.UsersRevokeRoles)); err != nil {
			return user, changed, err
		}
	}
	if err := mayGrant(tx, added); err != nil {
		return user, changed, err
	}
	if platform.IsAdmin(removed) {
		if err := userrules.CheckRemoval(tx, user,
			"You cannot remove your own admin role. Have another admin remove it."); err != nil {
			return user, changed, err
		}
	}
	_, err = userrules.BrokenMemberships(tx, changed)
	return user, changed, err
}

func (in *ChangeRole) checkExpected(platform *policy.Platform, user domain.User) error {
	if in.ExpectedRoles != nil && !slices.Equal(platform.Sorted(in.ExpectedRoles), user.Roles) {
		return domain.Conflict("stale_roles",
			"Someone changed this user's role to %s in the meantime. Nothing was overwritten.", userrules.ListRoles(user.Roles))
	}
	if in.ExpectedEnd.Set && !domain.OrZero(in.ExpectedEnd.Value).Equal(domain.OrZero(user.RolesExpireAt)) {
		return domain.Conflict("stale_roles", "Someone changed when this role ends in the meantime. Nothing was overwritten.")
	}
	return nil
}

// compareRoles lists the roles that a user comes to have at some moment when they would not have, and those that they
// come to lack.
func compareRoles(before, after domain.User) (added, removed []string) {
	for _, moment := range []*time.Time{new(time.Now()), before.RolesExpireAt, after.RolesExpireAt} {
		if moment != nil {
			had, has := before.AsOf(*moment).Roles, after.AsOf(*moment).Roles
			added, removed = append(added, usecase.Without(has, had)...), append(removed, usecase.Without(had, has)...)
		}
	}
	return added, removed
}
