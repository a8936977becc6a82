package agencies

import (
	"cmp"
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// Invite is an invitation to make. With no role it has the policy's default, if there is one.
type Invite struct {
	InAgency
	Email      string `json:"email"`
	Role       string `json:"role,omitempty"`
	TokenLimit *int64 `json:"token_limit,omitempty"`
}

// Invite applies the invitation rules in order, and reports the first that fails.
func (s *Service) Invite(ctx context.Context, actor domain.Actor, in Invite) (domain.Member, error) {
	return inAgency(ctx, s, s.writeInTurn, actor, in.InAgency, domain.MembersInvite,
		func(tx *gate.WriteTx, where domain.Domain) (domain.Member, error) {
			return usecase.Once(func(tx *gate.WriteTx) (domain.Member, error) { return in.invite(tx, where) })(tx)
		})
}

func (in *Invite) invite(tx *gate.WriteTx, where domain.Domain) (domain.Member, error) {
	agency := tx.Policy.Tenant
	email, err := domain.CleanEmail("email", in.Email)
	invitation := domain.Member{
		ID: domain.NewID(), AgencyID: where.ID, Email: email, Role: cmp.Or(in.Role, agency.DefaultRole),
		TokenLimit: in.TokenLimit,
	}
	if err != nil {
		return invitation, err
	}
	if err := checkRoleExists(tx.ReadTx, where, invitation.Role); err != nil {
		return invitation, err
	}
	if err := checkTokenLimit(in.TokenLimit); err != nil {
		return invitation, err
	}
	if err := resolveInvitee(tx, &invitation); err != nil {
		return invitation, err
	}
	if err := tx.Look(func(v gate.View) error { return checkMayGive(&v, where, invitation.Role) }); err != nil {
		return invitation, err
	}
	if err := tx.NoRLS.ExpireInvitations(where.ID); err != nil {
		return invitation, err
	}
	if err := tx.Agencies.Invite(invitation, tx.Actor.Subject, agency.InvitationTTL); err != nil {
		return invitation, err
	}
	if err := outbox.QueueInvitation(tx, invitation); err != nil {
		return invitation, err
	}
	invitation, err = tx.Agencies.Member(where.ID, invitation.ID)
	return presentMember(tx.Policy, invitation), err
}

// resolveInvitee points an invitation at the account that has verified its address, and applies the rules on who may
// join. Where the policy allows it, an invitation that finds no such account waits for one.
func resolveInvitee(tx *gate.WriteTx, invitation *domain.Member) error {
	user, match, err := userrules.MatchEmail(tx.ReadTx, invitation.Email)
	if err != nil {
		return err
	} else if match != userrules.NoMatch && user.ID == tx.Actor.UserID {
		return domain.Conflict("invite_self", "You cannot invite yourself.")
	}
	if err := revokeUnacceptable(tx, *invitation, user.ID); err != nil {
		return err
	}
	if match == userrules.MatchExact {
		invitation.UserID = &user.ID
		return domains.CheckCandidate(tx.ReadTx, user, *invitation)
	}
	return tx.Look(func(v gate.View) error {
		switch {
		case len(v.GrantsTo(domain.UserGrantee(user.ID), domain.AgencyDomain(invitation.AgencyID))) > 0:
			return domain.Conflict("already_member", "Someone in this %s has that address already.", v.Policy.Tenant.Label)
		case !v.Policy.Tenant.InviteAnyone:
			return userrules.ErrNoVerifiedUser
		}
		return nil
	})
}

// Invitations lists an agency's pending invitations.
func (s *Service) Invitations(
	ctx context.Context, actor domain.Actor, in AgencyPage,
) (domain.Page[domain.Member], error) {
	return inAgency(ctx, s, s.gate.Read, actor, in.InAgency, domain.InvitationsView,
		func(tx *gate.ReadTx, where domain.Domain) (domain.Page[domain.Member], error) {
			invitations, err := tx.Agencies.Invitations(where.ID, in.Paging)
			if err != nil {
				return invitations, err
			}
			return presentMembers(tx, invitations)
		})
}

// RevokeInvitation withdraws a pending invitation. It never removes someone who has accepted.
func (s *Service) RevokeInvitation(ctx context.Context, actor domain.Actor, in MemberRef) (usecase.Done, error) {
	return inAgency(ctx, s, s.gate.Write, actor, in.InAgency, domain.InvitationsRevoke,
		func(tx *gate.WriteTx, where domain.Domain) (usecase.Done, error) {
			invitation, err := tx.Agencies.Member(where.ID, in.ID)
			if domain.HasCode(err, domain.CodeNotFound) {
				err = domain.NotFound("invitation")
			}
			if err != nil {
				return usecase.Done{}, err
			}
			if err := checkPending(invitation); err != nil {
				return usecase.Done{}, err
			}
			return usecase.Done{}, tx.NoRLS.RevokeMember(invitation.ID)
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
	return s.answerInvitation(ctx, actor, in.ID, domain.MemberActive)
}

// DeclineInvitation turns an invitation down.
func (s *Service) DeclineInvitation(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.Member, error) {
	return s.answerInvitation(ctx, actor, in.ID, domain.MemberDeclined)
}

func (s *Service) answerInvitation(
	ctx context.Context, actor domain.Actor, id string, answer domain.MemberStatus,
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
			if answer == domain.MemberActive {
				if err := domains.CheckCandidate(tx.ReadTx, user, invitation); err != nil {
					return invitation, err
				}
				if err := tx.Look(func(v gate.View) error { return checkAccepting(&v, invitation) }); err != nil {
					return invitation, err
				}
			}
			if err := tx.NoRLS.AnswerInvitation(id, user.ID, answer); err != nil {
				return invitation, err
			}
			invitation, err = tx.NoRLS.InvitationTo(user, id)
			return presentMember(tx.Policy, invitation), err
		})
}

func checkAccepting(v *gate.View, invitation domain.Member) error {
	switch {
	case v.Who.Preview != "":
		return domain.Conflict("previewing", "You are viewing as %s. Exit the preview to accept.", v.Who.Preview)
	case domain.OrZero(invitation.InvitedBy) == v.Actor.UserID:
		return domain.Conflict("invite_self", "You cannot accept an invitation that you sent.")
	}
	return checkInviter(v, invitation)
}

// InvitationLink is where someone who is invited finds the invitation. It is no secret: they must sign in with the
// invited address.
func (s *Service) InvitationLink() string { return s.options.PublicURL + usecase.DashboardPath }
