package agencies

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

func checkTokenLimit(limit *int64) error {
	if domain.OrZero(limit) < 0 {
		return domain.Invalid("token_limit", "must be 0 or more, or null for no limit")
	}
	return nil
}

// presentMember is presentMembers for one.
func presentMember(tx *gate.ReadTx, m domain.Member, err error) (domain.Member, error) {
	if err != nil {
		return m, err
	}
	page, err := presentMembers(tx, domain.Page[domain.Member]{Items: []domain.Member{m}})
	return page.Items[0], err
}

// presentMembers fills in each one's roles, groups and end and, for an invitation, its sender and what keeps it from
// being accepted.
func presentMembers(tx *gate.ReadTx, members domain.Page[domain.Member]) (domain.Page[domain.Member], error) {
	var subjects, emails []string
	for _, m := range members.Items {
		if m.UserID == nil {
			emails = append(emails, m.Email)
		}
	}
	accounts, err := userrules.LookUp(tx, nil, emails)
	if err != nil {
		return members, err
	}
	err = tx.Look(func(v gate.View) error {
		for i := range members.Items {
			m := &members.Items[i]
			describeMember(&v, m)
			m.Obstacle = obstacleTo(&v, m, &accounts)
			subjects = append(subjects, "user:"+domain.OrZero(m.InvitedBy), "user:"+domain.OrZero(m.UserID))
			for _, group := range m.Groups {
				subjects = append(subjects, group.Domain)
			}
		}
		return nil
	})
	if err != nil {
		return members, err
	}
	names, err := tx.Names(subjects)
	for i := range members.Items {
		m := &members.Items[i]
		if user := names["user:"+domain.OrZero(m.UserID)]; m.IsGuest || user.Name != "" {
			m.Name, m.Email, m.Suspended = user.Name, user.Email, user.Suspended
		}
		if inviter := names["user:"+domain.OrZero(m.InvitedBy)]; m.Status == domain.MemberPending {
			m.InviterName = cmp.Or(inviter.Name, inviter.Email)
		}
		for j, group := range m.Groups {
			m.Groups[j].Name = names[group.Domain].Name
		}
	}
	return members, err
}

// obstacleTo says why an invitation cannot be accepted. Only its invitee is told what it is about them.
func obstacleTo(v *gate.View, m *domain.Member, accounts *userrules.Directory) string {
	invitation, isPending := v.Invitation(m.ID)
	switch {
	case !isPending:
		return ""
	case v.WasSentWithoutMFA(invitation):
		return "It was sent without the second factor that is now required. It takes a new invitation."
	case v.CheckInviter(invitation) != nil:
		return "Whoever sent it can no longer invite to this role. It takes a new invitation."
	}
	invitee := invitation.UserID
	if user, match := accounts.Match(m.Email); invitee == "" && match == userrules.MatchExact {
		invitee = user.ID
	}
	switch refusal := v.CheckInvitee(invitation, invitee); {
	case invitee == "" || refusal == nil:
		return ""
	case invitee != v.Actor.UserID:
		return "They cannot join this " + v.Policy.Tenant.Label + " at present."
	default:
		return "You cannot join at present: " + ownObstacle(v.Policy.Tenant.Label, domain.AsError(refusal).Reason)
	}
}

func ownObstacle(tenant, reason string) string {
	switch reason {
	case "invitee_is_owner":
		return "you run your own " + tenant + "."
	case "already_member":
		return "you belong to another " + tenant + ", or have another invitation to decline first."
	case "deactivated":
		return "its directory has deactivated you."
	}
	return "your role on this site does not allow it."
}

func describeMember(v *gate.View, m *domain.Member) {
	m.PlatformRole, m.Roles = v.Policy.Platform.Primary(m.PlatformRoles), domain.Strings{m.Role}
	m.IsManaged = v.IsManaged(domain.UserGrantee(domain.OrZero(m.UserID)), domain.AgencyDomain(m.AgencyID))
	sources := v.RolesOfMember(domain.OrZero(m.UserID), domain.AgencyDomain(m.AgencyID))
	if m.Status != domain.MemberActive || len(sources) == 0 {
		return
	}
	m.Role, m.ExpiresAt = cmp.Or(m.Role, sources[0].Name), sources[0].End
	m.Roles = domain.Strings{m.Role}
	m.OwnRoles = access.Names(v.LiveRoles(domain.UserGrantee(*m.UserID), domain.AgencyDomain(m.AgencyID)))
	for _, source := range sources {
		if !slices.Contains(m.Roles, source.Name) {
			m.Roles = append(m.Roles, source.Name)
		}
		if group := domain.NamedDomainOf(domain.Domain(source.To)); source.To.IsGroup() && !slices.Contains(m.Groups, group) {
			m.Groups = append(m.Groups, group)
		}
		if m.ExpiresAt != nil && (source.End == nil || source.End.After(*m.ExpiresAt)) {
			m.ExpiresAt = source.End
		}
	}
}

// MemberRef names a member or an invitation by its id, or by the user's id.
type MemberRef struct {
	InAgency
	usecase.ByID
}

// loadMember returns an active or invited member, who is not the owner.
func loadMember(tx *gate.ReadTx, where domain.Domain, id string) (domain.Member, error) {
	if err := tx.Look(func(v gate.View) error { return v.CheckNotOwner(where, id) }); err != nil {
		return domain.Member{}, err
	}
	member, err := tx.Agencies.Member(where.ID, id)
	if err == nil && member.Status != domain.MemberActive && member.Status != domain.MemberPending {
		err = domain.NotFound("member")
	}
	return presentMember(tx, member, err)
}

// MemberRemoval names a member to remove.
type MemberRemoval struct {
	MemberRef
	RevokeKeys bool `json:"-" form:"revoke_keys" doc:"Also revoke the agency's keys that they made. It takes agency.keys."`
}

func (in *MemberRemoval) revokeKeys(tx *gate.WriteTx, where domain.Domain) error {
	member, err := loadMember(tx.ReadTx, where, in.ID)
	if err := cmp.Or(tx.Require(gate.CanIn(where, domain.AgencyKeys)), err); err != nil || member.UserID == nil {
		return err
	}
	user, err := tx.NoRLS.User(*member.UserID)
	if err != nil {
		return err
	}
	return tx.Private.Keys.RevokeMadeBy(user, where.ID)
}

// RemoveMember ends a membership, and with it the member's personal keys there.
func (s *Service) RemoveMember(ctx context.Context, actor domain.Actor, in MemberRemoval) (usecase.Done, error) {
	return inAgency(ctx, s, s.gate.Write, actor, in.InAgency, domain.MembersRemove,
		func(tx *gate.WriteTx, where domain.Domain) (usecase.Done, error) {
			if in.RevokeKeys {
				if err := in.revokeKeys(tx, where); err != nil {
					return usecase.Done{}, err
				}
			}
			return usecase.Done{}, removeMember(tx, where, in.ID)
		})
}

// LeaveAgency ends the caller's own membership.
func (s *Service) LeaveAgency(ctx context.Context, actor domain.Actor, in InAgency) (usecase.Done, error) {
	where, err := s.agencyOf(ctx, actor, in)
	if err != nil {
		return usecase.Done{}, err
	}
	return usecase.Done{}, s.gate.Write(ctx, actor, gate.ToLeave(where), func(tx *gate.WriteTx) error {
		return removeMember(tx, where, actor.UserID)
	})
}

func removeMember(tx *gate.WriteTx, where domain.Domain, id string) error {
	member, err := loadMember(tx.ReadTx, where, id)
	if err != nil {
		return err
	}
	var change access.Change = access.EndInvitation{ID: member.ID}
	if member.Status == domain.MemberActive {
		change = access.Revoke{Domain: where, From: domain.UserGrantee(*member.UserID)}
	}
	_, err = tx.Apply(gate.Changes(change))
	return err
}

// GetMember returns an active or invited member, other than the owner.
func (s *Service) GetMember(ctx context.Context, actor domain.Actor, in MemberRef) (domain.Member, error) {
	return inAgency(ctx, s, s.gate.Read, actor, in.InAgency, domain.MembersView,
		func(tx *gate.ReadTx, where domain.Domain) (domain.Member, error) {
			member, err := loadMember(tx, where, in.ID)
			if err == nil && member.Status == domain.MemberPending && !tx.May(gate.CanIn(where, domain.InvitationsView)) {
				return domain.Member{}, domain.NotFound("member")
			}
			return member, err
		})
}
