package accounts

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity/clerk"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// clerkDefaultIssuer is the issuer under which Clerk's users wait on a server that does not take their tokens yet.
const clerkDefaultIssuer = "clerk"

var clerkActor = domain.SystemActor("clerk")

func (s *Service) clerkIssuer() string {
	if s.options.Tokens == nil {
		return clerkDefaultIssuer
	}
	return s.options.Tokens.Issuer()
}

// ReceiveClerk applies one delivery of Clerk's webhook. A repeat, or one that a newer has overtaken, changes
// nothing. Clerk sends a delivery again after an error, so what can never work is logged and taken.
func (s *Service) ReceiveClerk(ctx context.Context, header http.Header, body []byte) error {
	if s.options.Clerk == nil {
		return domain.Errorf(domain.CodeNotFound, "webhook_not_configured", "This server has no --clerk-webhook-secret.")
	}
	event, err := s.options.Clerk.Read(header, body)
	switch {
	case errors.Is(err, clerk.ErrUnsigned):
		return domain.Unauthenticated("invalid_signature",
			"This delivery was not signed with the webhook's secret within the last five minutes.").Because(err)
	case err != nil:
		return domain.Invalid("body", "is not a Clerk event").Because(err)
	case event.User.ID == "":
		return nil
	}
	p := newProfile(domain.Link{Issuer: s.clerkIssuer(), Subject: event.User.ID}, event.User.Name, event.User.Email,
		event.User.EmailVerified, event.User.UpdatedAt)
	need := gate.System
	if event.Kind != clerk.UserDeleted && !event.User.Banned {
		need = need.CanWait()
	}
	return s.gate.Write(ctx, clerkActor, need, func(tx *gate.WriteTx) error {
		if event.Kind == clerk.UserDeleted {
			return s.applyDeletion(tx, p.Link)
		}
		if tx.Facts.Settings.Maintenance && !event.User.Banned {
			return domain.Errorf(domain.CodeUnavailable, "maintenance",
				"Rolecall is in maintenance mode. Deliver this again later.")
		}
		return s.applyProfile(tx, p, event.User.Banned)
	})
}

func (s *Service) applyProfile(tx *gate.WriteTx, p profile, isBanned bool) error {
	if _, err := p.saveAccount(tx.AccountWriteTx, false); NamesNoAccount(err) {
		s.logNoAccount(p, err)
		// Clerk's tokens have no address, so the next one would make this person a second account.
		if errors.Is(err, errNotLinked) && p.EmailVerified {
			return tx.Private.Identities.AwaitLink(p.Link)
		}
		return nil
	} else if err != nil {
		return err
	}
	row, err := tx.Private.Identities.Get(p.Link)
	isDated := p.At.Unix() > 0
	if err != nil || isDated && row.ProfileAt != nil && !p.At.After(*row.ProfileAt) {
		return err
	}
	if p.Email != "" {
		if err := s.followAddress(tx, p, row, true); err != nil {
			return err
		}
		if row, err = tx.Private.Identities.Get(p.Link); err != nil || row.UserID == "" {
			return err
		}
	}
	user, err := tx.NoRLS.User(row.UserID)
	if err != nil {
		return err
	}
	user.Name = cmp.Or(p.Name, user.Name)
	if err := cmp.Or(tx.Users.SetProfile(user), s.followBan(tx, user, isBanned)); err != nil {
		return err
	}
	return tx.Private.Identities.NoteProfile(p.Link, p.At)
}

// followBan suspends a user who is banned, and reinstates only one whose suspension is still that.
func (s *Service) followBan(tx *gate.WriteTx, user domain.User, isBanned bool) error {
	change := access.SetStatus{UserID: user.ID, Status: domain.Active}
	if isBanned {
		change.Status, change.Reason = domain.Suspended, userrules.BannedAtClerk
	} else if user.StatusReason != userrules.BannedAtClerk {
		return nil
	}
	_, err := tx.Apply(gate.Changes(change).By(access.Staff))
	if errors.Is(err, domain.ErrLastAdmin) {
		s.log.Error("the last admin was banned at Clerk, and is only signed out", "user", user.ID)
		return userrules.SignOutEverywhere(tx, user)
	}
	return err
}

// applyDeletion removes the user as far as the rules allow. The identity is remembered even if it was never
// seen, so that a late delivery or a live token cannot make the account.
func (s *Service) applyDeletion(tx *gate.WriteTx, link domain.Link) error {
	row, err := tx.Private.Identities.Get(link)
	if err != nil {
		return err
	}
	if err := tx.Note("reason", "Deleted at Clerk"); err != nil {
		return err
	}
	if err := tx.Private.Identities.Unlink(link); err != nil || row.UserID == "" {
		return err
	}
	user, err := userrules.Load(tx.ReadTx, row.UserID)
	if err != nil {
		return err
	}
	if err := userrules.SignOutEverywhere(tx, user); err != nil {
		return err
	}
	if err := demote(tx, user); errors.Is(err, domain.ErrLastAdmin) {
		s.log.Error("the last admin was deleted at Clerk, and is only unlinked and signed out. To recover, run: "+
			"rolecall admin create --email ADDRESS --password-stdin", "user", user.ID)
		return nil
	} else if err != nil {
		return err
	}
	s.remover.MarkDue()
	removal := gate.Changes(access.RemoveUser{UserID: user.ID, Deletes: true}).By(access.Staff)
	if _, err := tx.Apply(removal); !domain.HasCode(err, domain.CodeConflict) {
		return err
	}
	s.log.Warn("a user who was deleted at Clerk owns things, and is suspended until an admin hands them over",
		"user", user.ID)
	if _, err := tx.Apply(gate.Changes(access.SetStatus{UserID: user.ID, Status: domain.Suspended, ReplacesReason: true,
		Reason: "Deleted at Clerk. Hand over what they own, then delete them."}).By(access.Staff)); err != nil {
		return err
	}
	return userrules.Audit(tx, "user.flagged", user)
}

// demote takes the admin role from a user who holds it. They get the default role if they must have one or,
// where that could not own their agency, the last in the policy that can.
func demote(tx *gate.WriteTx, user domain.User) error {
	platform := &tx.Policy.Platform
	if !platform.IsAdmin(user.AllRoles()) {
		return nil
	}
	choices := [][]string{usecase.Without(user.LastingRoles(), []string{platform.AdminRole}), platform.DefaultRoles()}
	for _, role := range slices.Backward(platform.AssignableRoles()) {
		choices = append(choices, []string{role})
	}
	for _, roles := range choices {
		if platform.IsAdmin(roles) || platform.CheckRoles("roles", roles) != nil {
			continue
		}
		_, err := tx.Apply(gate.Changes(access.SetRoles{UserID: user.ID, Roles: append([]string{}, roles...),
			End: domain.Stated[time.Time](nil)}).By(access.Staff))
		if errors.Is(err, domain.ErrLastAdmin) || !domain.HasCode(err, domain.CodeConflict) {
			return err
		}
	}
	return nil
}
