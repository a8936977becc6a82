package access

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// affiliation is a user's place in a tenant.
type affiliation struct {
	where   domain.Domain
	roles   []string
	isOwner bool
	// invitationID is empty once they have joined.
	invitationID string
}

// affiliations lists the tenants that a user owns, belongs to or is invited to.
func (v *View) affiliations(userID string) (all []affiliation) {
	for where := range v.DomainsOf(domain.UserGrantee(userID)) {
		if !v.kindOf(where).IsTenant || v.IsDeactivated(domain.UserGrantee(userID), where) {
			continue
		}
		if roles := Names(v.LiveRoles(domain.UserGrantee(userID), where)); len(roles) > 0 {
			all = append(all, affiliation{where: where, roles: roles, isOwner: v.IsOwner(userID, where)})
		}
	}
	slices.SortFunc(all, func(a, b affiliation) int { return cmp.Compare(a.where.ID, b.where.ID) })
	for _, invitation := range v.InvitationsTo(userID, "") {
		if !v.hasPassed(&invitation.ExpiresAt) {
			all = append(all, affiliation{invitation.Domain, []string{invitation.Role}, false, invitation.ID})
		}
	}
	return all
}

// checkMayJoin applies the rules on who may hold a role in a tenant. An invitation to that very tenant is no obstacle.
func (s *step) checkMayJoin(where domain.Domain, userID, role string, isMember bool) error {
	if s.basis == Restore {
		return nil
	}
	candidate, kind := policy.Candidate{}, s.kindOf(where)
	if !isMember {
		candidate = s.candidate(where, userID, func(a affiliation) bool { return a.where != where })
	}
	user, _ := s.user(userID)
	candidate.Roles, candidate.Suspended = user.Roles, candidate.Suspended && s.basis < Import
	return kind.CheckMember(candidate, role)
}

// candidate describes a user who is to join a tenant, by those of their affiliations that count.
func (v *View) candidate(where domain.Domain, userID string, counts func(affiliation) bool) policy.Candidate {
	user, _ := v.user(userID)
	c := policy.Candidate{Roles: user.Roles, Suspended: user.Status != domain.Active}
	for _, a := range v.affiliations(userID) {
		if counts(a) && (a.where == where || v.kindOf(where).OnePerUser) {
			c.OwnsOne, c.HasMembership = c.OwnsOne || a.isOwner, c.HasMembership || !a.isOwner
		}
	}
	return c
}

// supersedeInvitation is what a trigger does to a user's invitation when they get a role in the tenant without it.
func (s *step) supersedeInvitation(where domain.Domain, userID string) {
	for _, invitation := range s.InvitationsTo(userID, "") {
		if invitation.Domain == where && invitation.UserID == userID {
			s.record(domain.FactInvitation, invitation.ID, "", "")
		}
	}
}

func (s *step) recordInvitation(invitation domain.Invitation) {
	text, err := json.Marshal(invitation)
	s.fault = cmp.Or(s.fault, err)
	s.record(domain.FactInvitation, invitation.ID, invitation.Domain.String(), string(text))
}

func (s *step) endInvitation(id, userID string, status domain.MemberStatus) {
	s.writePastRLS(EndedInvitation{id, userID, status})
	s.record(domain.FactInvitation, id, "", "")
}

// CheckInviter refuses an invitation that its sender could no longer make: it is worth what they may give just now.
func (v *View) CheckInviter(invitation domain.Invitation) error {
	sender := v.About(domain.UserClaims{
		UserID: invitation.InvitedBy, MFA: invitation.InviterMFA, TokenRole: invitation.InviterTokenRole,
		KeyID: invitation.InviterKey,
	})
	if v.WasSentWithoutMFA(invitation) {
		return domain.Conflict("inviter_not_allowed", "This invitation was sent without the second factor that is now "+
			"required there. Ask for a new one.")
	} else if !sender.Holds(invitation.Domain, domain.MembersInvite) {
		return domain.Conflict("inviter_not_allowed", "Whoever sent this invitation can no longer invite. Ask for a new one.")
	}
	role, err := v.FindGrantable(invitation.Domain, "role", invitation.Role)
	return cmp.Or(err, sender.checkMayOffer(invitation.Domain, domain.MembersInvite, role, invitation.AccessEnd))
}

// CheckInvitee refuses an invitation that a user could not accept just now, by the rules on who may join.
func (v *View) CheckInvitee(invitation domain.Invitation, userID string) error {
	where := invitation.Domain
	candidate := v.candidate(where, userID, func(a affiliation) bool { return a.invitationID != invitation.ID })
	return cmp.Or(v.checkNotDeactivated(where, domain.UserGrantee(userID)),
		v.kindOf(where).CheckMember(candidate, invitation.Role))
}

// checkMayOffer refuses a role that the actor may not give by an invitation, which has no attributes, for so long.
func (v *View) checkMayOffer(where domain.Domain, permission string, role engine.Role, end *time.Time) error {
	given := engine.Held{Role: role, End: end}
	return cmp.Or(v.CheckMayGive(where, role), v.CheckLasts(where, permission, given), v.checkNumbers(where, given))
}

// WasSentWithoutMFA reports whether an invitation lacks the second factor that its tenant requires. A tenant's key
// needs none.
func (v *View) WasSentWithoutMFA(i domain.Invitation) bool {
	return !i.InviterMFA && (i.InviterKey == "" || i.InvitedBy != "") && v.RequiresMFA(i.Domain)
}

var errInvitesMaker = domain.Denied("escalation", "A key cannot invite whoever made it")

// Invite asks someone to join a tenant. It applies the rules in order, and reports the first that fails.
type Invite struct {
	ID     string
	Domain domain.Domain
	// UserID is the account that has the address, if any, and IsVerified whether it has verified that.
	Email, UserID string
	IsVerified    bool
	Role          string
	TokenLimit    *int64
	// End is when the membership ends, or nil.
	End *time.Time
}

func (c Invite) plan(s *step) error {
	kind := s.kindOf(c.Domain)
	role, err := s.FindGrantable(c.Domain, "role", c.Role)
	end, endErr := domain.CheckEnd("access_expires_at", c.End, time.UnixMicro(s.Now))
	if err := cmp.Or(s.RequireIn(c.Domain, domain.MembersInvite), err, endErr); err != nil {
		return err
	} else if isMaker := c.UserID != "" && c.UserID == s.maker().Actor.UserID; isMaker && s.Actor.KeyID != "" {
		return errInvitesMaker
	} else if isMaker {
		return domain.Conflict("invite_self", "You cannot invite yourself.")
	} else if err := s.checkNotDeactivated(c.Domain, domain.UserGrantee(c.UserID)); err != nil {
		return err
	}
	isInvited := false
	for _, earlier := range s.InvitationsTo(c.UserID, c.Email) {
		switch {
		case earlier.Domain != c.Domain:
		case s.hasPassed(&earlier.ExpiresAt):
			s.endInvitation(earlier.ID, "", domain.MemberExpired)
		case s.CheckInviter(earlier) != nil:
			s.endInvitation(earlier.ID, "", domain.MemberRevoked)
		default:
			isInvited = true
		}
	}
	if err := s.tidyMembership(c.Domain, domain.UserGrantee(c.UserID)); err != nil {
		return err
	}
	invitation := domain.Invitation{ID: c.ID, Domain: c.Domain, Email: c.Email, Role: c.Role, AccessEnd: end,
		ExpiresAt: time.UnixMicro(s.Now).Add(kind.InvitationTTL)}
	if outlasts(&invitation.ExpiresAt, end) {
		invitation.ExpiresAt = *end
	}
	switch {
	case c.IsVerified:
		invitation.UserID = c.UserID
		err = kind.CheckMember(s.candidate(c.Domain, c.UserID, func(affiliation) bool { return true }), c.Role)
	case len(s.LiveRoles(domain.UserGrantee(c.UserID), c.Domain)) > 0:
		err = domain.Conflict("already_member", "Someone in this %s has that address already.", kind.Label)
	case !kind.InviteAnyone:
		err = domain.ErrNoVerifiedUser
	case isInvited:
		err = domain.Conflict("already_member", "This person is already a member, or already invited.")
	}
	s.signAsSender(&invitation)
	s.write(NewInvitation{invitation, c.TokenLimit})
	s.recordInvitation(invitation)
	s.DoesMore = true
	return cmp.Or(err, s.checkMayOffer(c.Domain, domain.MembersInvite, role, end))
}

func (s *step) signAsSender(invitation *domain.Invitation) {
	invitation.InvitedBy, invitation.InviterMFA = s.Actor.UserID, s.Actor.MFA
	invitation.InviterTokenRole, invitation.InviterKey = s.Actor.TokenRole, s.Actor.KeyID
}

// ChangeInvitation gives a pending invitation another role, or its membership another end. Whoever does so becomes its
// sender, if they may invite.
type ChangeInvitation struct {
	ID, Role string
	End      domain.Nullable[time.Time]
}

func (c ChangeInvitation) plan(s *step) error {
	invitation, isPending := s.Invitation(c.ID)
	end, err := domain.CheckEnd("access_expires_at", c.End.Or(invitation.AccessEnd), time.UnixMicro(s.Now))
	if !isPending {
		return domain.NotFound("invitation")
	} else if err != nil || invitation.Role == c.Role && domain.SameEnd(invitation.AccessEnd, end) {
		return err
	}
	if invitation.AccessEnd = end; outlasts(&invitation.ExpiresAt, end) {
		invitation.ExpiresAt = *end
	}
	where, kind := invitation.Domain, s.kindOf(invitation.Domain)
	invitee, _ := s.user(invitation.UserID)
	was, _ := s.FindRole(where, invitation.Role)
	role, err := s.FindGrantable(where, "role", c.Role)
	if err := cmp.Or(s.RequireIn(where, kind.ToGrant), err,
		kind.CheckMember(policy.Candidate{Roles: invitee.Roles}, c.Role),
		s.checkMayOffer(where, kind.ToGrant, role, invitation.AccessEnd), s.CheckHolds(where, was)); err != nil {
		return err
	}
	if invitation.Role = c.Role; s.Holds(where, domain.MembersInvite) {
		s.signAsSender(&invitation)
	}
	s.writePastRLS(ChangedInvitation{invitation})
	s.recordInvitation(invitation)
	s.Existed, s.DoesMore = true, true
	return nil
}

// EndInvitation revokes a pending invitation, or has the actor decline one of theirs.
type EndInvitation struct {
	ID       string
	Declines bool
}

func (c EndInvitation) plan(s *step) error {
	invitation, _ := s.Invitation(c.ID)
	switch where := invitation.Domain; {
	case c.Declines && slices.Contains(s.InvitationsTo(s.Actor.UserID, ""), invitation):
		s.endInvitation(c.ID, s.Actor.UserID, domain.MemberDeclined)
	case !c.Declines && (s.Holds(where, domain.InvitationsRevoke) || s.Holds(where, domain.MembersRemove) ||
		s.Holds(where, domain.MembersInvite)):
		s.endInvitation(c.ID, "", domain.MemberRevoked)
	default:
		return domain.NotFound("invitation")
	}
	s.TakesAway = true
	return nil
}

// Accept makes the actor a member by an invitation, if the rules of inviting still hold.
type Accept struct{ ID string }

func (c Accept) plan(s *step) error {
	self := s.Actor.UserID
	mine := keep(s.InvitationsTo(self, ""), func(i domain.Invitation) bool {
		return i.ID == c.ID && !s.hasPassed(&i.ExpiresAt)
	})
	if len(mine) == 0 {
		return domain.NotFound("invitation")
	}
	invitation, where := mine[0], mine[0].Domain
	switch err := s.CheckInvitee(invitation, self); {
	case err != nil:
		return err
	case s.Who.Preview != "":
		return domain.Conflict("previewing", "You are viewing as %s. Exit the preview to accept.", s.Who.Preview)
	case invitation.InvitedBy == self, domain.OrZero(s.AgencyKey(invitation.InviterKey)).CreatedBy == self:
		return domain.Conflict("invite_self", "You cannot accept an invitation that you sent.")
	}
	role, _ := s.FindRole(where, invitation.Role)
	user, given := domain.UserGrantee(self), []engine.Held{{Role: role, End: invitation.AccessEnd}}
	if err := cmp.Or(s.tidyMembership(where, user), s.noteMembership(where, user, given)); err != nil {
		return err
	}
	s.endInvitation(c.ID, self, domain.MemberActive)
	s.recordGrants(where, user, given...)
	s.DoesMore = true
	return s.before.CheckInviter(invitation)
}
