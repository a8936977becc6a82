package accounts

import (
	"context"
	"encoding/json"
	"net/url"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/identity/external"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// ProviderCallbackPath is where the provider sends the browser back to.
const ProviderCallbackPath = "/sign-in/callback"

// Intent is why a browser goes to the provider.
type Intent string

// The intents.
const (
	ToSignIn  Intent = "sign-in"
	ToConfirm Intent = "confirm"
	ToLink    Intent = "link"
)

var (
	errNoProvider  = domain.Errorf(domain.CodeNotFound, "provider_not_configured", "This server has no --oidc-issuer.")
	errFlowExpired = domain.Unauthenticated("sign_in_expired",
		"This sign-in has expired or was started in another browser. Start again.")
)

// ProviderRequest asks to go to the provider. Linking takes a Proof.
type ProviderRequest struct {
	Intent Intent
	// Next is handed back afterwards.
	Next string
	// InvitationToken is that of the link by which someone has come who may have no account.
	InvitationToken string
	Proof
}

// ProviderRedirect is where to send the browser, and the token that only this browser must bring back.
type ProviderRedirect struct {
	URL, Token string
}

// pendingProviderFlow waits in the database, where its owner cannot change what it is for.
type pendingProviderFlow struct {
	Intent  Intent           `json:"intent"`
	Next    string           `json:"next"`
	Attempt external.Attempt `json:"attempt"`
	// Session is the one that asked to confirm or link.
	Session    domain.Digest  `json:"session"`
	Invitation *domain.Digest `json:"invitation,omitempty"`
}

// BeginProviderFlow starts the code flow at the provider.
func (s *Service) BeginProviderFlow(
	ctx context.Context, actor domain.Actor, in ProviderRequest,
) (out ProviderRedirect, err error) {
	flow, ticket := pendingProviderFlow{Intent: in.Intent, Next: in.Next}, store.Ticket{Purpose: store.ForProviderFlow}
	switch {
	case s.options.Provider == nil:
		return out, errNoProvider
	case in.Intent == ToSignIn:
		if in.InvitationToken != "" {
			flow.Invitation = new(domain.DigestOf(in.InvitationToken))
		}
	case in.Intent == ToLink:
		flow.Session, err = actor.Credential, s.prove(ctx, actor, ownCredentials, in.Proof)
	default:
		flow.Session, err = actor.Credential, s.gate.Decide(actor, gate.Self, nil)
	}
	if err != nil {
		return out, err
	}
	if out.URL, flow.Attempt, err = s.options.Provider.Begin(ctx, s.options.PublicURL+ProviderCallbackPath,
		in.Intent != ToSignIn); err != nil {
		return out, providerError(err)
	}
	if ticket.Payload, err = json.Marshal(flow); err != nil {
		return out, err
	}
	token, digest := identity.NewToken(identity.LinkToken)
	return ProviderRedirect{out.URL, token}, s.gate.RecordSignedOut(ctx, actor, gate.Anyone,
		func(tx *gate.AccountRecordTx) error {
			if err := throttle.Count(tx, throttle.ForProvider(actor)); err != nil {
				return err
			}
			_, err := tx.Private.Tickets.Put(digest, ticket, external.AttemptLifetime)
			return err
		})
}

// ProviderResult is what came of a visit to the provider. Intent and Next are also set with an error, once the visit is
// known.
type ProviderResult struct {
	Intent Intent
	Next   string
	SignInStep
}

// FinishProviderFlow takes the query with which the browser came back. A visit finishes once.
func (s *Service) FinishProviderFlow(
	ctx context.Context, actor domain.Actor, token string, answer url.Values,
) (out ProviderResult, err error) {
	if s.options.Provider == nil {
		return out, errNoProvider
	}
	flow, err := gate.Result(ctx, s.gate.RecordSignedOut, actor, gate.Anyone,
		func(tx *gate.AccountRecordTx) (flow pendingProviderFlow, err error) {
			ticket, err := tx.Private.Tickets.Take(domain.DigestOf(token), store.ForProviderFlow)
			if err != nil {
				return flow, usecase.IfNotFound(err, errFlowExpired)
			}
			err = json.Unmarshal(ticket.Payload, &flow)
			return flow, err
		})
	if err != nil {
		return out, err
	}
	out.Intent, out.Next = flow.Intent, flow.Next
	switch claims, err := s.options.Provider.Finish(ctx, flow.Attempt, answer); {
	case err != nil:
		return out, providerError(err)
	case claims.Impersonator != "":
		return out, domain.Denied("in_person_only", "Someone who impersonates a user at the provider cannot sign in here")
	case flow.Intent == ToSignIn:
		out.SignInStep, err = s.signInAs(ctx, actor, claims, flow.Invitation)
		return out, err
	case flow.Session != actor.Credential:
		return out, errFlowExpired
	case flow.Intent == ToLink:
		return out, s.linkOwn(ctx, actor, linkOf(claims))
	default:
		return out, s.confirmByProvider(ctx, actor, claims, s.options.Provider.IsFresh(flow.Attempt, claims))
	}
}

func (s *Service) signInAs(
	ctx context.Context, actor domain.Actor, claims *external.Claims, invitation *domain.Digest,
) (SignInStep, error) {
	p := profileOf(claims)
	p.invitation = invitation
	if err := s.followToken(ctx, p); err != nil {
		return SignInStep{}, err
	}
	planned, err := gate.Result(ctx, s.gate.ReadSignedOut, actor, gate.Anyone, p.chooseAccount)
	if err != nil {
		s.logNoAccount(p, err)
		return SignInStep{}, err
	}
	return gate.Result(ctx, s.gate.WriteSignedOut, actor, planned.need(),
		func(tx *gate.AccountWriteTx) (SignInStep, error) {
			userID, err := p.saveAccount(tx, true)
			if err != nil {
				return SignInStep{}, err
			}
			return s.startSessionOrChallenge(tx, proven{userID: userID, mfa: claims.MFA})
		})
}

func (s *Service) linkOwn(ctx context.Context, actor domain.Actor, link domain.Link) error {
	return s.gate.Write(ctx, actor, gate.Self.CanWait(), func(tx *gate.WriteTx) error {
		switch row, err := tx.Private.Identities.Get(link); {
		case err != nil || row.UserID == actor.UserID:
			return err
		case row.UserID != "":
			return errIdentityTaken
		case row.Known:
			return errUnlinked
		}
		if err := tx.Private.Identities.Link(link, actor.UserID); err != nil {
			return err
		}
		return outbox.Notify(tx.AccountRecordTx, s.options, actor.UserID, "A new way to sign in was linked to your account")
	})
}

func (s *Service) confirmByProvider(
	ctx context.Context, actor domain.Actor, claims *external.Claims, fresh bool,
) error {
	return s.gate.Record(ctx, actor, gate.Self, func(tx *gate.RecordTx) error {
		row, err := tx.Private.Identities.Get(linkOf(claims))
		cause, message := "stale_sign_in", "The provider did not have you sign in again, so this confirms nothing."
		switch {
		case err != nil:
			return err
		case row.UserID != actor.UserID:
			cause, message = "wrong_user", "You signed in at the provider as someone else."
		case fresh:
			_, err = tx.Private.Tickets.Put(sessionTicketDigest(actor, store.ForProviderProof),
				store.Ticket{Purpose: store.ForProviderProof, UserID: actor.UserID}, reauthTTL)
			return err
		case claims.AuthTime.Unix() <= 0:
			cause, message = "no_sign_in_time", NoSignInTime
		}
		refusal := s.gate.ReauthFailed(actor, ownCredentials, cause)
		refusal.Message = message
		return refusal
	})
}

// hasProviderIdentity reports whether the caller has an identity at the console's provider.
func (s *Service) hasProviderIdentity(tx *gate.ReadTx) (bool, error) {
	if s.options.Provider == nil {
		return false, nil
	}
	identities, err := tx.Private.Identities.List(tx.Actor.UserID)
	return s.IsAtProvider(identities), err
}

// IsAtProvider reports whether one of these identities is at the console's provider.
func (s *Service) IsAtProvider(identities []domain.Identity) bool {
	return s.options.Provider != nil && slices.ContainsFunc(identities, func(i domain.Identity) bool {
		return i.Issuer == s.options.Provider.Issuer()
	})
}
