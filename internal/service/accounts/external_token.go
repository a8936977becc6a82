package accounts

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity/external"
)

var (
	errProviderDown = domain.Errorf(domain.CodeUnavailable, "provider_unavailable",
		"The identity provider cannot be reached, so this sign-in cannot be verified. Try again shortly.")
	errSignedOut = domain.Unauthenticated("signed_out",
		"This sign-in has been ended. Sign in again at the identity provider.")
)

// providerError gives an error of the external package its kind.
func providerError(err error) error {
	if refusal, ok := errors.AsType[*external.Refusal](err); ok {
		return domain.Unauthenticated(refusal.Reason, refusal.Message)
	}
	return errProviderDown.Because(err)
}

// resolveExternal finds the actor behind a provider's token. Only the first sight of a user needs the database.
func (s *Service) resolveExternal(ctx context.Context, visitor domain.Actor, token string) (domain.Actor, error) {
	claims, err := s.options.Tokens.Verify(ctx, token)
	if err != nil {
		return visitor, providerError(err)
	}
	found, err := s.lookUpToken(visitor, claims)
	if err == nil && found.actor.UserID == "" {
		found.actor.UserID, err = s.provisionAccount(ctx, visitor, claims, found.revision)
		claims.AddressFollowed.Store(err == nil)
	}
	if err != nil || found.actor.ImpersonatorID != "" {
		return found.actor, err
	}
	if claims.IsFirstUse() {
		s.seen.note(found.actor.UserID)
		if visitor.ForCheck && !found.hasAddress { // A check sends no query, so it leaves the address for later.
			s.seen.noteProfiles(profileOf(claims))
		}
	}
	if claims.Email == "" || visitor.ForCheck || claims.AddressFollowed.Load() {
		return found.actor, nil
	}
	// The request does not depend on the address, so it neither waits long nor fails, and the next one tries again.
	following, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if err := s.followToken(following, profileOf(claims)); err != nil {
		s.log.Warn("cannot store the address that the provider gave", "subject", claims.Subject, "error", domain.Detail(err))
		return found.actor, nil
	}
	claims.AddressFollowed.Store(true)
	return s.resolveExternal(ctx, visitor, token) // The address may have led to another account.
}

// tokenLookup is what memory says of a good token. Its actor has no UserID if the identity signs in as nobody.
type tokenLookup struct {
	actor    domain.Actor
	revision string
	// hasAddress says that the token has no address, or the one that the account has verified.
	hasAddress bool
}

func (s *Service) lookUpToken(visitor domain.Actor, claims *external.Claims) (found tokenLookup, err error) {
	actor := &found.actor
	*actor = domain.Actor{
		Via: domain.ViaToken, Credential: domain.DigestOf(claims.Session), Link: linkOf(claims),
		AuthTime: unix(claims.AuthTime), EarliestAuthTime: unix(claims.EarliestAuthTime), IssuedAt: unix(claims.IssuedAt),
		IsNoSession: claims.Kind != external.Session,
	}
	actor.MFA = claims.MFA
	if claims.Impersonator != "" {
		actor.ImpersonatorID = "provider:" + domain.Clip(claims.Impersonator, domain.MaxID)
	}
	err = s.gate.DecideSignedOut(visitor, func(v gate.View) error {
		linked := v.Linked(actor.Link)
		actor.UserID, found.revision, found.hasAddress = linked.UserID, v.RevisionID, claims.Email == ""
		if platform := &v.Policy.Platform; platform.TokenRole != "" && claims.Holds(platform.TokenClaim, platform.TokenRole) {
			actor.TokenRole = platform.TokenRole
		}
		if !found.hasAddress && !claims.IsUsed() {
			who := v.Principal(actor.UserClaims)
			found.hasAddress = who.Known && v.HasEmail(&who, domain.FoldEmail(claims.Email))
		}
		if linked.HasEnded(actor) {
			return errSignedOut
		}
		return nil
	})
	return found, err
}

func unix(t time.Time) int64 { return max(t.Unix(), 0) }

// provisionAccount gives an identity that signs in as nobody its account. A refusal is found without the lock and
// remembered, so that repeating a token holds nobody up.
func (s *Service) provisionAccount(
	ctx context.Context, visitor domain.Actor, claims *external.Claims, revision string,
) (string, error) {
	if err := s.refusals.refusal(claims, revision); err != nil {
		return "", err
	}
	p := profileOf(claims)
	planned, err := gate.Result(ctx, s.gate.ReadSignedOut, visitor, gate.Anyone, p.chooseAccount)
	if NamesNoAccount(err) {
		s.refusals.remember(claims, revision, err)
	}
	if err != nil {
		s.logNoAccount(p, err)
		return "", err
	}
	return gate.Result(ctx, s.gate.WriteSignedOut, visitor, planned.need(), func(tx *gate.AccountWriteTx) (string, error) {
		return p.saveAccount(tx, true)
	})
}

// logNoAccount gives an admin the subject to link.
func (s *Service) logNoAccount(p profile, err error) {
	s.log.Warn("an external identity got no account", "issuer", p.Issuer, "subject", p.Subject, "reason",
		domain.AsError(err).Reason)
}

const maxCachedRefusals = 10_000

// refusalCache remembers why good tokens got no account. Any change may alter that, so it holds for one revision.
type refusalCache struct {
	mu       sync.RWMutex
	revision string
	refusals map[*external.Claims]error
}

func (s *refusalCache) refusal(claims *external.Claims, revision string) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.revision != revision {
		return nil
	}
	return s.refusals[claims]
}

func (s *refusalCache) remember(claims *external.Claims, revision string, refusal error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusals == nil || s.revision != revision || len(s.refusals) >= maxCachedRefusals {
		s.revision, s.refusals = revision, map[*external.Claims]error{}
	}
	s.refusals[claims] = refusal
}
