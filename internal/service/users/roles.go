package users

import (
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/access"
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

// ChangeRole gives a user a new set of platform roles.
type ChangeRole struct {
	UserID string `json:"user_id"`
	RoleChoice
	// ExpectedRoles, if sent, are the roles that the admin saw. If they have changed since, nothing is overwritten.
	ExpectedRoles []string   `json:"expected_roles,omitempty"`
	ExpiresAt     *time.Time `json:"expires_at,omitempty" doc:"The roles hold until then, and the earlier ones return."`

	ExpectedEnd domain.Nullable[time.Time] `json:"expected_expires_at,omitzero" doc:"Null for roles with no end."`
	domain.Previewed
	usecase.Confirmed
}

var mayChangeRoles = gate.Can(domain.UsersGrantRoles, domain.UsersRevokeRoles)

// ChangeRole changes a user's platform roles, and revokes the memberships that the new ones do not allow.
func (s *Service) ChangeRole(ctx context.Context, actor domain.Actor, in ChangeRole) (domain.User, error) {
	return gate.Result(ctx, s.gate.Write, actor, mayChangeRoles, func(tx *gate.WriteTx) (domain.User, error) {
		r, err := in.request(tx.Policy)
		if err != nil {
			return domain.User{}, err
		}
		return applyToUser(tx, in.UserID, r)
	})
}

func (in *ChangeRole) request(p *policy.Policy) (gate.Request, error) {
	roles, err := in.roles(p)
	change := access.SetRoles{UserID: in.UserID, Roles: roles, End: domain.Stated(in.ExpiresAt),
		Expected: in.ExpectedRoles, ExpectedEnd: in.ExpectedEnd}
	return gate.Request{Changes: []access.Change{change}, ReauthToken: in.ReauthToken, Previewed: in.Previewed}, err
}

// applyToUser makes a change of status or roles, tells the user of new roles, and returns the user as they then are.
func applyToUser(tx *gate.WriteTx, userID string, r gate.Request) (domain.User, error) {
	r.ShowsUser = userID
	applied, err := tx.Apply(r)
	if was, is := applied.Last().Was, applied.Last().Is; err == nil &&
		(!slices.Equal(was.Roles, is.Roles) || !domain.SameEnd(was.RolesExpireAt, is.RolesExpireAt)) {
		err = outbox.QueueIfVerified(tx.AccountRecordTx, applied.User, outbox.RoleChangeMail,
			outbox.Details{Before: was.Roles, After: is.Roles, End: is.RolesExpireAt, Afterwards: is.EarlierRoles})
	}
	return userrules.Present(tx.Policy, applied.User), err
}

// RoleChange is what a change of role would do.
type RoleChange struct {
	Before []string `json:"before"`
	After  []string `json:"after"`
	// ExpiresAt is when those end, and Afterwards the roles that then return.
	ExpiresAt  *time.Time `json:"expires_at,omitempty"`
	Afterwards []string   `json:"afterwards,omitempty" doc:"The roles that return at expires_at."`
	Changed    bool       `json:"changed"`
	// Gained and Lost are those of Effects that hold at once, on the platform.
	Gained []GrantedPermission `json:"gained"`
	Lost   []GrantedPermission `json:"lost"`
	// Revoked are the memberships and invitations that the new roles do not allow.
	Revoked []domain.Member `json:"revoked"`
	Effects domain.Effects  `json:"effects"`
}

// PreviewRoleChange refuses what ChangeRole would, needs no re-auth, and changes nothing.
func (s *Service) PreviewRoleChange(ctx context.Context, actor domain.Actor, in ChangeRole) (RoleChange, error) {
	return gate.Result(ctx, s.gate.Read, actor, mayChangeRoles, func(tx *gate.ReadTx) (none RoleChange, err error) {
		r, err := in.request(tx.Policy)
		if err != nil {
			return none, err
		}
		preview, err := tx.Preview(r)
		if err != nil {
			return none, err
		}
		outcome, e := preview.Last(), preview.Effects
		change := RoleChange{Before: outcome.Was.Roles, After: outcome.Is.Roles, ExpiresAt: outcome.Is.RolesExpireAt,
			Afterwards: outcome.Is.EarlierRoles, Changed: outcome.Changed, Effects: e}
		change.Gained = shifted(GrantedBy(tx.Policy, change.After), e, in.UserID, true)
		change.Lost = shifted(GrantedBy(tx.Policy, change.Before), e, in.UserID, false)
		user, err := tx.NoRLS.User(in.UserID)
		if err == nil {
			change.Revoked, err = tx.NoRLS.Memberships(user)
		}
		change.Revoked = slices.DeleteFunc(change.Revoked, func(m domain.Member) bool {
			return !slices.ContainsFunc(outcome.Revoked, func(a domain.Affiliation) bool {
				return a.InvitationID == m.ID || a.InvitationID == "" && a.Domain == domain.AgencyDomain(m.AgencyID).String()
			})
		})
		return change, err
	})
}

// shifted keeps those of some permissions that a user gains, or loses, at once on the platform.
func shifted(granted []GrantedPermission, e domain.Effects, userID string, isGain bool) []GrantedPermission {
	var shifts []domain.Shift
	for _, u := range e.Users {
		if u.UserID == userID && len(u.Places) > 0 && u.Places[0].Domain == domain.Platform.String() {
			shifts = u.Places[0].Shifts
		}
	}
	return slices.DeleteFunc(granted, func(g GrantedPermission) bool {
		return !slices.ContainsFunc(shifts, func(s domain.Shift) bool {
			return s.Kind == g.Kind && s.Permission == g.Permission && s.From == nil && s.IsGain() == isGain
		})
	})
}
