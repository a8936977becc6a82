package users

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// maxBulk bounds how long one bulk update holds the lock.
const maxBulk = 200

var mayBulkUpdate = gate.Can(domain.UsersSuspend, domain.UsersGrantRoles, domain.UsersRevokeRoles)

// BulkAction is what a bulk update does to each user.
type BulkAction string

// The bulk actions.
const (
	BulkSuspend    BulkAction = "suspend"
	BulkReinstate  BulkAction = "reinstate"
	BulkChangeRole BulkAction = "change-role"
	BulkAddRole    BulkAction = "add-role"
	BulkRemoveRole BulkAction = "remove-role"
)

// Reauth is the action for which a bulk update takes its one re-auth token.
func (a BulkAction) Reauth() domain.Action {
	if a == BulkSuspend || a == BulkReinstate {
		return domain.ActionSuspendUser
	}
	return domain.ActionChangeRole
}

// BulkUser is one user of a bulk update.
type BulkUser struct {
	UserID string `json:"user_id"`
	// ExpectedRoles, if sent, are the roles that the admin saw. If they have changed since, this user's are left alone.
	ExpectedRoles []string `json:"expected_roles,omitempty"`
	SeenSuspension
}

// BulkUpdate is one action on up to 200 users.
type BulkUpdate struct {
	Action BulkAction `json:"action"`
	Users  []BulkUser `json:"users"`
	RoleChoice
	Reason string `json:"reason,omitempty"`
	domain.Previewed
	usecase.Confirmed
}

// BulkResult is what happened to one user. Error is why nothing did, if a rule refused.
type BulkResult struct {
	UserID  string          `json:"user_id"`
	Changed bool            `json:"changed"`
	Error   *domain.Error   `json:"error"`
	User    *domain.User    `json:"user,omitempty" doc:"The user afterwards, unless the change was refused."`
	Effects *domain.Effects `json:"effects,omitempty"`
}

// BulkResults are in the order of the users.
type BulkResults struct {
	Results []BulkResult `json:"results"`
}

func checkBulkSize(users int) error {
	if users < 1 || users > maxBulk {
		return domain.Invalid("users", "must be between 1 and %d at a time", maxBulk)
	}
	return nil
}

// BulkUpdate spends one re-auth token, and applies to each user the rules of the single action. A user whom
// they refuse does not hold up the others.
func (s *Service) BulkUpdate(ctx context.Context, actor domain.Actor, in BulkUpdate) (BulkResults, error) {
	return gate.Result(ctx, s.gate.Write, actor, mayBulkUpdate, func(tx *gate.WriteTx) (out BulkResults, err error) {
		if err := in.check(tx.ReadTx); err != nil {
			return out, err
		}
		if in.ExpectedEffects != "" {
			r, err := in.request(tx.ReadTx)
			if err := cmp.Or(err, tx.CheckSeal(r)); err != nil {
				return out, err
			}
		}
		// Spent outside the attempts, so that undoing one does not give the token back.
		if err := tx.Reauth(in.Action.Reauth(), in.ReauthToken); err != nil {
			return out, err
		}
		for _, user := range in.Users {
			var result BulkResult
			err := tx.Attempt(func() (err error) {
				result, err = in.applyTo(tx, user)
				return err
			})
			if domain.HasCode(err, domain.CodeInternal) || domain.HasCode(err, domain.CodeUnavailable) {
				return out, err
			} else if err != nil {
				result = BulkResult{UserID: user.UserID, Error: domain.AsError(err)}
			}
			out.Results = append(out.Results, result)
		}
		return out, nil
	})
}

// PreviewBulkUpdate gives the effects of an update on all of its users together.
func (s *Service) PreviewBulkUpdate(ctx context.Context, actor domain.Actor, in BulkUpdate) (domain.Effects, error) {
	return gate.Result(ctx, s.gate.Read, actor, mayBulkUpdate, func(tx *gate.ReadTx) (domain.Effects, error) {
		if err := in.check(tx); err != nil {
			return domain.Effects{}, err
		}
		r, requestErr := in.request(tx)
		preview, err := tx.Preview(r)
		return preview.Effects, cmp.Or(requestErr, err)
	})
}

// request has the changes that no rule refuses.
func (in *BulkUpdate) request(tx *gate.ReadTx) (r gate.Request, err error) {
	var changes []access.Change
	for _, user := range in.Users {
		if change, err := in.change(tx, user); err == nil {
			changes = append(changes, change)
		}
	}
	err = tx.Look(func(v gate.View) error {
		plan := access.NewPlan(v.View, r.Basis)
		r.Changes = slices.DeleteFunc(changes, func(change access.Change) bool { return plan.Add(change) != nil })
		return nil
	})
	r.Previewed = in.Previewed
	return r, err
}

func (in *BulkUpdate) check(tx *gate.ReadTx) error {
	if err := checkBulkSize(len(in.Users)); err != nil {
		return err
	}
	switch in.Action {
	case BulkSuspend, BulkReinstate:
		if err := tx.Require(gate.Can(domain.UsersSuspend)); err != nil {
			return err
		}
		_, err := domain.CleanText("reason", in.Reason, domain.MaxReason)
		return err
	case BulkChangeRole:
		if err := tx.Require(mayChangeRoles); err != nil {
			return err
		}
		_, err := in.roles(tx.Policy)
		return err
	case BulkAddRole, BulkRemoveRole:
		if err := tx.Require(mayChangeRoles); err != nil {
			return err
		}
		return tx.Policy.Platform.CheckRole("role", in.Role)
	}
	return domain.Invalid("action", "must be %s, %s, %s, %s or %s", BulkSuspend, BulkReinstate, BulkChangeRole,
		BulkAddRole, BulkRemoveRole)
}

// change has no field for an end, so a user's stays. Nor does its one reason replace that of an earlier suspension.
func (in *BulkUpdate) change(tx *gate.ReadTx, target BulkUser) (_ access.Change, err error) {
	change := access.SetRoles{UserID: target.UserID, Expected: target.ExpectedRoles}
	switch in.Action {
	case BulkSuspend:
		return (&Suspension{Target: usecase.Target{UserID: target.UserID}, Reason: in.Reason}).change(tx)
	case BulkReinstate:
		return target.change(tx, target.UserID)
	case BulkAddRole:
		change.Add = in.Role
	case BulkRemoveRole:
		change.Remove = in.Role
	case BulkChangeRole:
		change.Roles, err = in.roles(tx.Policy)
	}
	return change, err
}

func (in *BulkUpdate) applyTo(tx *gate.WriteTx, target BulkUser) (none BulkResult, err error) {
	change, err := in.change(tx.ReadTx, target)
	if err := cmp.Or(err, tx.CatchUp()); err != nil {
		return none, err
	}
	preview, err := tx.Preview(gate.Changes(change))
	if err != nil {
		return none, err
	}
	user, err := applyToUser(tx, target.UserID, gate.Changes(change))
	return BulkResult{UserID: user.ID, Changed: preview.Last().Changed, User: &user, Effects: &preview.Effects}, err
}
