package engine

import (
	"encoding/json"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// An invitation grants nothing. They are here so that joining can be planned, and a denial explained, from memory.

func decodeInvitation(fact domain.Fact) (install func(*State), err error) {
	if fact.Value == "" {
		return func(s *State) { s.removeInvitation(fact.Subject) }, nil
	}
	invitation := &domain.Invitation{ID: fact.Subject}
	if invitation.Domain, err = domain.ParseDomain(fact.Object); err != nil {
		return nil, err
	}
	return func(s *State) {
		s.removeInvitation(invitation.ID)
		s.invitations.set(invitation.ID, invitation)
		s.invitees.add(inviteeOf(invitation), invitation.ID)
		s.tallyInvitation(invitation, 1)
	}, json.Unmarshal([]byte(fact.Value), invitation)
}

// inviteeOf is the hash of the address, as the state keeps a user's, or of a user's id after a space.
func inviteeOf(invitation *domain.Invitation) uint64 {
	if invitation.UserID != "" {
		return maphash.String(hashSeed, " "+invitation.UserID)
	}
	return maphash.String(hashSeed, domain.FoldEmail(invitation.Email))
}

func (s *State) isInvited(invitee uint64) func(string) bool {
	return func(id string) bool {
		invitation := s.invitations.at(id)
		return invitation != nil && inviteeOf(invitation) == invitee
	}
}

func (s *State) removeInvitation(id string) {
	if invitation := s.invitations.at(id); invitation != nil {
		s.invitations.remove(id)
		s.tallyInvitation(invitation, -1)
		s.invitees.remove(inviteeOf(invitation), s.isInvited(inviteeOf(invitation)))
	}
}

// Invitation returns one that is pending, whether or not it has run out.
func (s *State) Invitation(id string) (domain.Invitation, bool) {
	invitation := s.invitations.at(id)
	return domain.OrZero(invitation), invitation != nil
}

// InvitationsTo lists, by id, those to open domains that are addressed to a user, wait for the user's verified address,
// or wait for another address. Either may be empty. They may have run out.
func (s *State) InvitationsTo(userID, email string) (invitations []domain.Invitation) {
	invitees := []uint64{inviteeOf(&domain.Invitation{UserID: userID}), inviteeOf(&domain.Invitation{Email: email})}
	u, _ := s.users.get(userID)
	if verified, has := s.emails.get(u.number); has {
		invitees = append(invitees, verified)
	}
	slices.Sort(invitees)
	for _, invitee := range slices.Compact(invitees) {
		for _, id := range s.invitees.of(invitee, s.isInvited(invitee)) {
			if invitation, isPending := s.Invitation(id); isPending && s.Exists(invitation.Domain) {
				invitations = append(invitations, invitation)
			}
		}
	}
	slices.SortFunc(invitations, func(a, b domain.Invitation) int { return strings.Compare(a.ID, b.ID) })
	return invitations
}

// invitedAs is the role of a user's invitation to a domain, if accepting it would give them a permission.
func (s *State) invitedAs(who *Principal, permission *policy.Permission, where domain.Domain) string {
	for _, invitation := range s.InvitationsTo(who.UserID, "") {
		role, found := s.FindRole(where, invitation.Role)
		if found && invitation.Domain == where && who.isBefore(invitation.ExpiresAt.UnixMicro()) &&
			role.Scope(permission) != domain.ScopeNone {
			return invitation.Role
		}
	}
	return ""
}
