package agencies

import (
	"cmp"
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// Invite is an invitation to make. With no role it has the policy's default, if there is one.
type Invite struct {
	InAgency
	Email           string     `json:"email"`
	Role            string     `json:"role,omitempty"`
	TokenLimit      *int64     `json:"token_limit,omitempty"`
	AccessExpiresAt *time.Time `json:"access_expires_at,omitempty" doc:"When the membership ends."`
}

// Invite applies the invitation rules in order, and reports the first that fails.
func (s *Service) Invite(ctx context.Context, actor domain.Actor, in Invite) (domain.Member, error) {
	return inAgency(ctx, s, s.writeInTurn, actor, in.InAgency, domain.MembersInvite,
		func(tx *gate.WriteTx, where domain.Domain) (domain.Member, error) {
			made, err := usecase.Once(func(tx *gate.WriteTx) (domain.Member, error) { return s.invite(tx, where, in) })(tx)
			return s.withLink(tx, made, err)
		})
}

func (s *Service) invite(tx *gate.WriteTx, where domain.Domain, in Invite) (none domain.Member, err error) {
	email, err := domain.CleanEmail("email", in.Email)
	if err := cmp.Or(err, checkTokenLimit(in.TokenLimit)); err != nil {
		return none, err
	}
	user, match, err := userrules.MatchEmail(tx.ReadTx, email)
	if err != nil {
		return none, err
	}
	invite := access.Invite{ID: domain.NewID(), Domain: where, Email: email, UserID: user.ID,
		IsVerified: match == userrules.MatchExact, Role: cmp.Or(in.Role, tx.Policy.Tenant.DefaultRole),
		TokenLimit: in.TokenLimit, End: in.AccessExpiresAt}
	if _, err := tx.Apply(gate.Changes(invite)); err != nil {
		return none, err
	}
	invitation, err := tx.Agencies.Member(where.ID, invite.ID)
	if err != nil {
		return none, err
	}
	invitation.NotMailed, err = outbox.Announce(tx, s.options, offerOf(invitation))
	invitation.Mailed = new(invitation.NotMailed == "")
	return presentMember(tx.ReadTx, invitation, err)
}

func offerOf(invitation domain.Member) domain.Offer {
	return domain.Offer{
		InvitationID: invitation.ID, Domain: domain.AgencyDomain(invitation.AgencyID).String(), Email: invitation.Email,
	}
}

// withLink gives an invitation that was not mailed a link for its sender to hand over.
func (s *Service) withLink(tx *gate.WriteTx, invitation domain.Member, err error) (domain.Member, error) {
	if err == nil && invitation.NotMailed != "" {
		invitation.Link, err = outbox.LinkToCopy(tx, s.options, offerOf(invitation))
	}
	return invitation, err
}

// RevokeInvitation withdraws a pending invitation. It never removes someone who has accepted.
func (s *Service) RevokeInvitation(ctx context.Context, actor domain.Actor, in MemberRef) (usecase.Done, error) {
	return inAgency(ctx, s, s.gate.Write, actor, in.InAgency, domain.InvitationsRevoke,
		func(tx *gate.WriteTx, where domain.Domain) (usecase.Done, error) {
			_, err := withdraw(tx, where, in.ID)
			return usecase.Done{}, err
		})
}

func withdraw(tx *gate.WriteTx, where domain.Domain, id string) (domain.Member, error) {
	invitation, err := tx.Agencies.Member(where.ID, id)
	if err = cmp.Or(usecase.IfNotFound(err, domain.NotFound("invitation")), checkPending(invitation)); err == nil {
		_, err = tx.Apply(gate.Changes(access.EndInvitation{ID: invitation.ID}))
	}
	return invitation, err
}

// ResendInvitation replaces a pending invitation by the same from the caller, which lasts and is mailed as a new one.
func (s *Service) ResendInvitation(ctx context.Context, actor domain.Actor, in MemberRef) (domain.Member, error) {
	return inAgency(ctx, s, s.writeInTurn, actor, in.InAgency, domain.MembersInvite,
		func(tx *gate.WriteTx, where domain.Domain) (domain.Member, error) {
			if err := tx.Require(gate.CanIn(where, domain.InvitationsView)); err != nil {
				return domain.Member{}, err
			}
			earlier, err := withdraw(tx, where, in.ID)
			if err != nil {
				return domain.Member{}, err
			}
			again := Invite{Email: earlier.Email, Role: earlier.Role, TokenLimit: earlier.TokenLimit,
				AccessExpiresAt: earlier.AccessExpiresAt}
			made, err := s.invite(tx, where, again)
			return s.withLink(tx, made, err)
		})
}

func checkPending(invitation domain.Member) error {
	switch invitation.Status {
	case domain.MemberPending:
		return nil
	case domain.MemberExpired:
		return domain.Conflict("invitation_expired", "This invitation has expired. Ask for a new one.")
	case domain.MemberActive, domain.MemberDeclined, domain.MemberRevoked:
	}
	return domain.Conflict("invitation_not_pending", "This invitation was already accepted, declined or revoked.")
}

// Inbox lists the invitations that wait for the caller.
func (s *Service) Inbox(
	ctx context.Context, actor domain.Actor, paging domain.Paging,
) (domain.Page[domain.Member], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.User, func(tx *gate.ReadTx) (domain.Page[domain.Member], error) {
		user, err := tx.Users.Get(actor.UserID)
		if err != nil {
			return domain.Page[domain.Member]{}, err
		}
		return InboxOf(tx, user, paging)
	})
}

// InboxOf lists the invitations that wait for a user.
func InboxOf(tx *gate.ReadTx, user domain.User, paging domain.Paging) (domain.Page[domain.Member], error) {
	inbox, err := tx.Agencies.Inbox(user, paging)
	if err != nil {
		return inbox, err
	}
	return presentMembers(tx, inbox)
}

// AcceptInvitation makes the caller a member, if the invitation rules still hold.
func (s *Service) AcceptInvitation(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.Member, error) {
	return s.answerInvitation(ctx, actor, in.ID, access.Accept{ID: in.ID})
}

// DeclineInvitation turns an invitation down.
func (s *Service) DeclineInvitation(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.Member, error) {
	return s.answerInvitation(ctx, actor, in.ID, access.EndInvitation{ID: in.ID, Declines: true})
}

func (s *Service) answerInvitation(
	ctx context.Context, actor domain.Actor, id string, answer access.Change,
) (domain.Member, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.User.CanWait(),
		func(tx *gate.WriteTx) (invitation domain.Member, err error) {
			user, err := tx.Users.Get(actor.UserID)
			if err != nil {
				return invitation, err
			}
			invitation, err = tx.NoRLS.InvitationTo(user, id)
			if err != nil {
				return invitation, err
			}
			if err := checkPending(invitation); err != nil {
				return invitation, err
			}
			if _, err := tx.Apply(gate.Changes(answer)); err != nil {
				return invitation, err
			}
			invitation, err = tx.NoRLS.InvitationTo(user, id)
			return presentMember(tx.ReadTx, invitation, cmp.Or(err, tx.CatchUp()))
		})
}
