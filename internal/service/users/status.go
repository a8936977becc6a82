package users

import (
	"cmp"
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// Suspension is a Target with a reason, which the audit log keeps.
type Suspension struct {
	usecase.Target
	Reason         string  `json:"reason,omitempty"`
	ExpectedStatus *string `json:"expected_status,omitempty"`
}

// Suspend denies a user everything at once. They keep their roles and sessions for when they are reinstated. A reason
// replaces that of a user who is suspended already.
func (s *Service) Suspend(ctx context.Context, actor domain.Actor, in Suspension) (domain.User, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.UsersSuspend),
		func(tx *gate.WriteTx) (domain.User, error) {
			change, err := in.change(tx.ReadTx)
			if err != nil {
				return domain.User{}, err
			}
			change.ReplacesReason = change.ReplacesReason || change.Reason != ""
			return applyToUser(tx, in.UserID, gate.Request{Changes: []access.Change{change}, ReauthToken: in.ReauthToken})
		})
}

func (in *Suspension) change(tx *gate.ReadTx) (access.SetStatus, error) {
	reason, reasonErr := domain.CleanText("reason", in.Reason, domain.MaxReason)
	user, err := userrules.LoadTarget(tx, "user_id", in.UserID)
	change := userrules.SetStatus(user, domain.Suspended, reason)
	change.ExpectedStatus = in.ExpectedStatus
	return change, cmp.Or(reasonErr, err)
}

// SeenSuspension says which suspension the sender means to end.
type SeenSuspension struct {
	ExpectedSuspendedAt *time.Time `json:"expected_suspended_at,omitempty" doc:"A later suspension is left alone."`
}

// Reinstatement names a user whose suspension is to end.
type Reinstatement struct {
	usecase.Target
	SeenSuspension
}

// Reinstate ends a suspension.
func (s *Service) Reinstate(ctx context.Context, actor domain.Actor, in Reinstatement) (domain.User, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.UsersSuspend),
		func(tx *gate.WriteTx) (domain.User, error) {
			change, err := in.change(tx.ReadTx, in.UserID)
			if err != nil {
				return domain.User{}, err
			}
			return applyToUser(tx, in.UserID, gate.Request{Changes: []access.Change{change}, ReauthToken: in.ReauthToken})
		})
}

func (seen SeenSuspension) change(tx *gate.ReadTx, userID string) (access.SetStatus, error) {
	user, err := userrules.LoadTarget(tx, "user_id", userID)
	if at := seen.ExpectedSuspendedAt; err == nil && at != nil && user.SuspendedAt != nil && !user.SuspendedAt.Equal(*at) {
		err = domain.Conflict(domain.StaleValue, "Someone has suspended this user in the meantime, for the reason %q. "+
			"Nothing was changed.", cmp.Or(user.StatusReason, "none"))
	}
	return access.SetStatus{UserID: userID, Status: domain.Active}, err
}

// DeleteUser removes a user with their roles, memberships, shares and sessions. Their audit entries stay.
func (s *Service) DeleteUser(ctx context.Context, actor domain.Actor, in usecase.Target) (usecase.Done, error) {
	r := gate.Request{Changes: []access.Change{access.RemoveUser{UserID: in.UserID, Deletes: true}},
		ReauthToken: in.ReauthToken}
	applied, err := gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.UsersDelete),
		func(tx *gate.WriteTx) (gate.Applied, error) { return tx.Apply(r) })
	if err != nil {
		return usecase.Done{}, err
	}
	return s.remover.FinishSoon(ctx, applied.Pending), nil
}
