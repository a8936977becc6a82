package accounts

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// mergeWindow is for how long an account that a token made without an address may turn out to be someone who has one.
// It outlasts the retries of a webhook. After that the application may have rows under its id.
const mergeWindow = 48 * time.Hour

var providerActor = domain.SystemActor("provider")

// isNews reports whether a profile says something of the address that the provider has not said before.
func (p profile) isNews(row store.LinkRow) bool {
	return row.UserID != "" && p.Email != "" && (row.EmailAt == nil || !p.At.Before(*row.EmailAt)) &&
		(domain.OrZero(row.Email) != p.Email || row.AwaitsEmail && p.EmailVerified)
}

// followToken brings an account in step with the address in a token. It takes the lock only for news.
func (s *Service) followToken(ctx context.Context, p profile) error {
	row, err := gate.Result(ctx, s.gate.Read, providerActor, gate.System, func(tx *gate.ReadTx) (store.LinkRow, error) {
		return tx.Private.Identities.Get(p.Link)
	})
	if err != nil || !p.isNews(row) {
		return err
	}
	return s.gate.Write(ctx, providerActor, gate.System.CanWait(), func(tx *gate.WriteTx) error {
		row, err := tx.Private.Identities.Get(p.Link)
		if err != nil || !p.isNews(row) {
			return err
		}
		return s.followAddress(tx, p, row, false)
	})
}

// followAddress gives a linked account the provider's address, if the one that it has came from there too. With always,
// as for a webhook, it does so in any case.
func (s *Service) followAddress(tx *gate.WriteTx, p profile, row store.LinkRow, always bool) error {
	users, err := tx.NoRLS.Users([]string{row.UserID}, []string{p.Email})
	if err != nil {
		return err
	}
	user := users[slices.IndexFunc(users, func(u domain.User) bool { return u.ID == row.UserID })]
	others := slices.DeleteFunc(users, func(u domain.User) bool { return u.ID == row.UserID })
	if err := tx.Private.Identities.NoteAddress(p.Link, p.Email, p.EmailVerified, p.At); err != nil {
		return err
	}
	onlyHere, err := signsInOnlyByOneIdentity(tx.ReadTx, user.ID)
	if err != nil {
		return err
	}
	// An identity that was linked by id, or by an earlier release, has no last address to compare with.
	cameFromThere := user.Email == "" || row.Email != nil && domain.SameEmail(user.Email, *row.Email) ||
		row.Email == nil && onlyHere && p.EmailVerified
	switch {
	case p.sharesAddress(user):
		if !p.EmailVerified || user.EmailVerified || !row.AwaitsEmail && !always {
			return nil
		}
		return tx.NoRLS.SetAddress(user.ID, user.Email, true)
	case !cameFromThere && !always:
		return nil
	case len(others) == 0:
		return tx.NoRLS.SetAddress(user.ID, p.Email, p.EmailVerified)
	case user.Email == "" && onlyHere && p.EmailVerified && others[0].EmailVerified:
		if merged, err := p.mergeInto(tx, user, others[0]); err != nil || merged {
			return err
		}
	}
	s.log.Warn("a user's address at the provider belongs to another account here, and is not taken over", "user", user.ID,
		"other", others[0].ID)
	if !cameFromThere || !user.EmailVerified {
		return nil
	}
	return tx.NoRLS.SetAddress(user.ID, user.Email, false) // They have given it up.
}

func signsInOnlyByOneIdentity(tx *gate.ReadTx, userID string) (bool, error) {
	hash, err := tx.Private.Credentials.PasswordHash(userID)
	if err != nil {
		return false, err
	}
	issuers, err := tx.Private.Identities.IssuersEverLinked(userID)
	return hash == "" && len(issuers) == 1, err
}

// mergeInto makes things as they would be had the address come with the first token: the account that was made for lack
// of it goes, and the identity is linked to the one that has it, or waits for that. An account that holds anything
// stays.
func (p profile) mergeInto(tx *gate.WriteTx, made, holder domain.User) (merged bool, err error) {
	holds, err := tx.NoRLS.Removals.HasDependents(made.ID)
	if err != nil || holds || time.Since(made.CreatedAt) > mergeWindow || made.Status != domain.Active ||
		len(usecase.Without(made.AllRoles(), tx.Policy.Platform.DefaultRoles())) > 0 {
		return false, err
	}
	err = tx.Attempt(func() (err error) {
		if err := tx.Note("reason", "The provider has since given the address of the user "+holder.ID); err != nil {
			return err
		}
		if err = p.checkLinkByEmail(tx.AccountReadTx, holder); errors.Is(err, errNotLinked) {
			err = tx.Private.Identities.AwaitLink(p.Link)
		} else if err == nil {
			err = tx.Private.Identities.Link(p.Link, holder.ID)
		}
		if err != nil {
			return err
		}
		// The trial also meets the keys that are deferred.
		if err := tx.NoRLS.Removals.TryDelete(access.Removal{Kind: domain.KindUser, ID: made.ID}); err != nil {
			return err
		}
		_, err = tx.Apply(gate.Changes(access.RemoveUser{UserID: made.ID, Deletes: true}))
		return err
	})
	if domain.HasCode(err, domain.CodeConflict) { // It owns something, or a row of the application's refers to it.
		return false, nil
	}
	return err == nil, err
}
