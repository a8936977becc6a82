// Package userrules has the rules about users that several subjects apply. Its functions take a transaction that the
// gate has handed out, and so come after authorization.
package userrules

import (
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// Audit appends an entry about a user, for an act that no trigger sees.
func Audit(tx *gate.WriteTx, action string, user domain.User) error {
	return tx.Private.Audit.Append(store.Event{
		Action: action, TargetType: "user", TargetID: user.ID, TargetLabel: user.Label(),
	})
}

// ListRoles words some roles for a message.
func ListRoles(roles []string) string {
	if len(roles) == 0 {
		return policy.NoRole
	}
	return strings.Join(roles, ", ")
}

// CheckRemoval guards every way of taking a user's powers: the last admin stays, and nobody does it to themselves.
func CheckRemoval(tx *gate.ReadTx, user domain.User, ifSelf string) error {
	if platform := &tx.Policy.Platform; platform.IsAdmin(user.Roles) && user.Status == domain.Active {
		another, err := tx.NoRLS.HasActiveHolder(platform.AdminRole, user.ID)
		if err != nil {
			return err
		}
		if !another {
			return domain.ErrLastAdmin
		}
	}
	return CheckNotSelf(tx, user.ID, ifSelf)
}

// CheckNotSelf refuses, with a message, a change to the caller or to whoever impersonates them.
func CheckNotSelf(tx *gate.ReadTx, userID, ifSelf string) error {
	if userID == tx.Actor.UserID || userID == tx.Actor.ImpersonatorID {
		return domain.Conflict("self_change", "%s", ifSelf)
	}
	return nil
}

// BrokenMemberships lists the memberships and invitations that a user with these roles cannot keep.
// It refuses roles under which they could not keep an agency that they own.
func BrokenMemberships(tx *gate.ReadTx, user domain.User) ([]domain.Member, error) {
	agency := tx.Policy.Tenant
	if agency == nil {
		return nil, nil
	}
	owned, rows, err := tx.NoRLS.Affiliations(user)
	if err != nil {
		return nil, err
	}
	if err := CheckMayKeep(agency, user, owned); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(rows, func(m domain.Member) bool { return agency.Fits(user.Roles, m.Role) }), nil
}

// CheckMayKeep refuses roles under which a user cannot own the agencies that they do.
func CheckMayKeep(agency *policy.Kind, user domain.User, owned []domain.Info) error {
	if len(owned) == 0 || agency.MayOwn(user.Roles) {
		return nil
	}
	refusal := domain.Conflict("owns_resources", "A %s cannot own the %s %q. Transfer it first.",
		ListRoles(user.Roles), agency.Label, owned[0].Name)
	for _, dom := range owned {
		refusal.Owned = append(refusal.Owned, domain.Owned{Domain: domain.AgencyDomain(dom.ID).String(), Name: dom.Name})
	}
	return refusal
}

// SameRoles reports whether two users have the same platform roles, now and later.
func SameRoles(p *policy.Policy, a, b domain.User) bool {
	return p.Platform.Set(a.Roles...) == p.Platform.Set(b.Roles...) && domain.SameEnd(a.RolesExpireAt, b.RolesExpireAt) &&
		p.Platform.Set(a.EarlierRoles...) == p.Platform.Set(b.EarlierRoles...)
}

// Save stores a changed user together with what follows from new roles. It asks for no permission.
func Save(tx *gate.WriteTx, before, after domain.User) error {
	if before.Email != after.Email || before.EmailVerified != after.EmailVerified || before.Name != after.Name ||
		before.Status != after.Status || before.StatusReason != after.StatusReason {
		if err := tx.Users.Update(after); err != nil {
			return err
		}
	}
	if SameRoles(tx.Policy, before, after) {
		return nil
	}
	broken, err := BrokenMemberships(tx.ReadTx, after)
	if err != nil {
		return err
	}
	err = tx.Users.SetRoles(after)
	for i := 0; i < len(broken) && err == nil; i++ {
		err = tx.NoRLS.RevokeMember(broken[i].ID)
	}
	return err
}

// Lasting is a user with these roles for good.
func Lasting(user domain.User, roles []string) domain.User {
	user.Roles, user.RolesExpireAt, user.EarlierRoles = roles, nil, nil
	return user
}

// TidyEndedRoles stores the return of the earlier roles of users whose temporary ones have ended.
func TidyEndedRoles(tx *gate.WriteTx) error {
	users, err := tx.Upkeep.UsersWithEndedRoles()
	for i := 0; i < len(users) && err == nil; i++ {
		returned := Lasting(users[i], users[i].EarlierRoles)
		// The roles are back already, even if the user has since come to own what those may not.
		if err = Save(tx, users[i], returned); domain.HasCode(err, domain.CodeConflict) {
			err = tx.Users.SetRoles(returned)
		}
	}
	return err
}

// Present puts a stored user's roles in the policy's order.
func Present(p *policy.Policy, user domain.User) domain.User {
	user.Roles = p.Platform.Sorted(user.Roles)
	user.Role = p.Platform.Primary(user.Roles)
	return user
}

// Load returns a user to a caller who has been authorized to deal with them.
func Load(tx *gate.ReadTx, id string) (domain.User, error) {
	user, err := tx.NoRLS.User(id)
	return Present(tx.Policy, user), err
}

// LoadTarget returns the user whom an administrative action is about. Only an admin acts on an admin.
func LoadTarget(tx *gate.ReadTx, field, id string) (domain.User, error) {
	if id == "" {
		return domain.User{}, domain.Invalid(field, "is required")
	}
	user, err := Load(tx, id)
	if err == nil && tx.Policy.Platform.IsAdmin(user.AllRoles()) {
		err = tx.Require(gate.Admin)
	}
	return user, err
}

// ParseStatus reads a status in any letter case.
func ParseStatus(text string) (domain.Status, error) {
	for _, status := range []domain.Status{domain.Active, domain.Suspended} {
		if strings.EqualFold(text, string(status)) {
			return status, nil
		}
	}
	return "", domain.Invalid("status", "must be %s or %s, not %q", domain.Active, domain.Suspended, domain.Clip(text, 40))
}

// BannedAtClerk is the reason of a suspension that ends with the ban. Any other reason makes it Rolecall's own.
const BannedAtClerk = "Banned at Clerk. Lifting the ban there reinstates them."
