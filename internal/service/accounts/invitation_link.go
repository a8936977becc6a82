package accounts

import (
	"context"
	"encoding/json"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

var (
	errInvitationLink = domain.Errorf(domain.CodeValidation, "link_invalid",
		"This invitation has been used or withdrawn, or has expired. Ask for a new one.")
	errOtherAddress = domain.Conflict("other_address", "This invitation is for another address. Use that one.")
	errUnverified   = domain.Conflict("email_unverified",
		"This link was not mailed, so it does not show that the address is yours. Verify the address first.")
)

// invitationLink is the secret link of an invitation, or of a share that waits for an address.
type invitationLink struct {
	domain.Offer
	domain.OfferTerms
	digest domain.Digest
	ticket store.Ticket
	where  domain.Domain
	// waits says that the offer can still be taken. Otherwise the terms are empty.
	waits bool
	// admits says that the link may make an account, and inviteeID is the account that it is kept for, if any.
	admits    bool
	inviteeID string
}

// verifies reports whether only the address's holder can have seen the link.
func (l *invitationLink) verifies() bool { return l.ticket.Purpose == store.ForMailedInvitation }

// isFor reports whether a user is the one who is invited, as far as their address can tell.
func (l *invitationLink) isFor(user domain.User) bool {
	return user.ID == l.inviteeID || l.inviteeID == "" && domain.SameEmail(user.Email, l.Email)
}

// openInvitationLink reads a link, which is worth what its sender could offer just now.
func openInvitationLink(tx *gate.AccountReadTx, digest domain.Digest) (*invitationLink, error) {
	ticket, err := tx.Private.Tickets.Get(digest, store.ForMailedInvitation, store.ForCopiedInvitation)
	if err != nil {
		return nil, usecase.IfNotFound(err, errInvitationLink)
	}
	link := &invitationLink{digest: digest, ticket: ticket, inviteeID: ticket.UserID}
	if err := json.Unmarshal(ticket.Payload, &link.Offer); err != nil {
		return nil, err
	}
	if link.where, err = domain.ParseDomain(link.Domain); err != nil {
		return nil, err
	}
	terms, err := tx.OfferTerms(link.Offer)
	if err != nil {
		return link, usecase.IfNotFound(err, nil)
	}
	return link, tx.Look(func(v gate.View) error {
		link.waits, link.admits = true, link.inviteeID == "" && v.Policy.AdmitsInvitees()
		if link.InvitationID != "" {
			invitation, isPending := v.Invitation(link.InvitationID)
			link.waits = isPending && v.CheckInviter(invitation) == nil
			if invitation.UserID != "" {
				link.inviteeID = invitation.UserID
			}
			link.admits = link.waits && link.inviteeID == "" && v.Policy.Tenant.InviteAnyone
		}
		if link.waits {
			link.OfferTerms = terms
		}
		return nil
	})
}

// admitInvitee lets a link make the account of the address that it is for, whether or not sign-up is open.
func admitInvitee(tx *gate.AccountReadTx, digest domain.Digest, user *domain.User) (*invitationLink, error) {
	link, err := openInvitationLink(tx, digest)
	switch {
	case err != nil:
		return nil, err
	case !link.admits:
		return nil, errInvitationLink
	case !domain.SameEmail(user.Email, link.Email):
		return nil, errOtherAddress
	}
	user.EmailVerified = user.EmailVerified || link.verifies()
	return link, nil
}

// register adds a user. The link that admitted them, if one did, is theirs from then on and makes no other account.
func register(tx *gate.AccountWriteTx, user domain.User, link *invitationLink) error {
	if err := tx.NoRLS.Register(user); err != nil || link == nil {
		return err
	}
	if _, err := tx.Private.Tickets.Take(link.digest, link.ticket.Purpose); err != nil {
		return usecase.IfNotFound(err, errInvitationLink)
	}
	link.ticket.UserID = user.ID
	_, err := tx.Private.Tickets.Put(link.digest, link.ticket, time.Until(link.ExpiresAt))
	return err
}

// InviteeStep is what the holder of an invitation's link does next.
type InviteeStep string

// The steps.
const (
	StepSignUp      InviteeStep = "sign_up"
	StepSignIn      InviteeStep = "sign_in"
	StepVerifyEmail InviteeStep = "verify_email"
	StepAccept      InviteeStep = "accept"
	StepDone        InviteeStep = "done"
)

// LinkedInvitation is what a link invites to.
type LinkedInvitation struct {
	domain.Offer
	Step  InviteeStep        `json:"step" doc:"What the caller does next: sign_up, sign_in, verify_email, accept or done."`
	Terms *domain.OfferTerms `json:"terms" doc:"Null once it is done."`
}

// stepFor says what a caller does next. It refuses a link that no longer leads anywhere.
func (l *invitationLink) stepFor(tx *gate.AccountReadTx, actor domain.Actor) (InviteeStep, error) {
	user, err := tx.NoRLS.User(actor.UserID)
	if err := usecase.IfNotFound(err, nil); err != nil {
		return "", err
	}
	switch isInvitee := actor.UserID != "" && l.isFor(user); {
	case !l.waits && isInvitee:
		return StepDone, tx.Look(func(v gate.View) error {
			if who := v.Principal(actor.UserClaims); !v.HasAnyRole(&who, l.where) {
				return errInvitationLink
			}
			return nil
		})
	case !l.waits:
		return "", errInvitationLink
	case isInvitee && !user.EmailVerified && (!l.verifies() || actor.IsBorrowed() ||
		!domain.SameEmail(user.Email, l.Email)):
		return StepVerifyEmail, nil
	case isInvitee:
		return StepAccept, nil
	case !l.admits || actor.UserID != "":
		return StepSignIn, nil
	}
	if _, err := tx.NoRLS.UserByEmail(l.Email); err != nil {
		return StepSignUp, usecase.IfNotFound(err, nil)
	}
	return StepSignIn, nil
}

// DescribeInvitation says what a link invites to, and what the caller does next. It changes nothing.
func (s *Service) DescribeInvitation(ctx context.Context, actor domain.Actor, in LinkToken) (LinkedInvitation, error) {
	return gate.Result(ctx, s.gate.ReadSignedOut, actor, gate.Anyone,
		func(tx *gate.AccountReadTx) (out LinkedInvitation, err error) {
			link, err := openInvitationLink(tx, domain.DigestOf(in.Token))
			if err != nil {
				return out, err
			}
			if out.Offer = link.Offer; link.waits {
				out.Terms = &link.OfferTerms
			}
			out.Step, err = link.stepFor(tx, actor)
			return out, err
		})
}

// AcceptInvitationLink gives the caller what a link invites to, and verifies their address if it was mailed there. It
// also succeeds for an invitee who has that already.
func (s *Service) AcceptInvitationLink(ctx context.Context, actor domain.Actor, in LinkToken) (domain.Offer, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.User.CanWait(), func(tx *gate.WriteTx) (none domain.Offer, _ error) {
		link, err := openInvitationLink(tx.AccountReadTx, domain.DigestOf(in.Token))
		if err != nil {
			return none, err
		}
		switch step, err := link.stepFor(tx.AccountReadTx, actor); {
		case err != nil || step == StepDone:
			return link.Offer, err
		case step == StepVerifyEmail:
			return none, errUnverified
		case step != StepAccept:
			return none, errOtherAddress
		}
		user, err := tx.Users.Get(actor.UserID)
		if err == nil && !user.EmailVerified { // A trigger then gives the shares that wait.
			err = tx.NoRLS.SetAddress(user.ID, user.Email, true)
		}
		if err == nil && link.InvitationID != "" {
			_, err = tx.Apply(gate.Changes(access.Accept{ID: link.InvitationID}))
		}
		return link.Offer, err
	})
}

// ExternalSignUp is an invitation's link, and the token of an identity provider's user who has no account here.
type ExternalSignUp struct {
	InvitationToken string `json:"invitation_token"`
	ProviderToken   string `json:"provider_token" doc:"The JWT that the user will send as their bearer token."`
}

// SignUpExternal gives an invitee of the identity provider's an account, also while sign-up is closed.
func (s *Service) SignUpExternal(ctx context.Context, actor domain.Actor, in ExternalSignUp) (usecase.Done, error) {
	if _, err := s.DescribeInvitation(ctx, actor, LinkToken{in.InvitationToken}); err != nil {
		return usecase.Done{}, err
	}
	if s.options.Tokens == nil {
		return usecase.Done{}, domain.Invalid("provider_token", "cannot be verified, since this server has no --jwt-issuer")
	}
	claims, err := s.options.Tokens.Verify(ctx, in.ProviderToken)
	if err != nil {
		return usecase.Done{}, providerError(err)
	} else if claims.Impersonator != "" {
		return usecase.Done{}, gate.ErrInPerson
	}
	p := profileOf(claims)
	p.invitation = new(domain.DigestOf(in.InvitationToken))
	planned, err := gate.Result(ctx, s.gate.ReadSignedOut, actor, gate.Anyone, p.chooseAccount)
	if err != nil || !planned.link {
		return usecase.Done{}, err
	}
	return usecase.Done{}, s.gate.WriteSignedOut(ctx, actor, planned.need(), func(tx *gate.AccountWriteTx) error {
		_, err := p.saveAccount(tx, true)
		return err
	})
}
