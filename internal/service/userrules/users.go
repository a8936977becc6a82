// Package userrules has the rules about users that several subjects apply. Its functions take a transaction that the
// gate has handed out, and so come after authorization.
package userrules

import (
	"strings"

	"github.com/rolecall/rolecall/internal/access"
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

// SetStatus is the change that suspends or reinstates a user as they are stored. A reason that another admin gave
// stays, but a ban's does not: it would end with the ban.
func SetStatus(user domain.User, status domain.Status, reason string) access.SetStatus {
	replaces := user.StatusReason == BannedAtClerk || user.StatusReason == "" && reason != ""
	return access.SetStatus{UserID: user.ID, Status: status, Reason: reason, ReplacesReason: replaces}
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
