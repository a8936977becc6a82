package agencies

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// TeamQuery asks for one page of an agency's people.
type TeamQuery struct {
	AgencyPage
	TeamOrder
	TeamPart
}

// TeamOrder searches and sorts a team, or its invitations.
type TeamOrder struct {
	Query string `json:"-" form:"q" doc:"Words of a name or an address."`
	Sort  string `json:"-" form:"sort" doc:"name, role, status, end or created_at, with - before it to descend."`
}

// TeamPart keeps a team to its members or its invitations.
type TeamPart struct {
	Status string `json:"-" form:"status" doc:"ACTIVE for the members alone, or PENDING for the invitations."`
}

// Team lists everyone who has a role in an agency, the owner first, and for a caller who may see invitations those too.
func (s *Service) Team(ctx context.Context, actor domain.Actor, in TeamQuery) (domain.Page[domain.Member], error) {
	return inAgency(ctx, s, s.gate.Read, actor, in.InAgency, domain.MembersView,
		func(tx *gate.ReadTx, where domain.Domain) (domain.Page[domain.Member], error) {
			return in.list(tx, where.ID, in.TeamPart, tx.May(gate.CanIn(where, domain.InvitationsView)), in.Paging)
		})
}

// InvitationsQuery asks for one page of an agency's pending invitations.
type InvitationsQuery struct {
	AgencyPage
	TeamOrder
}

// Invitations lists an agency's pending invitations.
func (s *Service) Invitations(
	ctx context.Context, actor domain.Actor, in InvitationsQuery,
) (domain.Page[domain.Member], error) {
	return inAgency(ctx, s, s.gate.Read, actor, in.InAgency, domain.InvitationsView,
		func(tx *gate.ReadTx, where domain.Domain) (domain.Page[domain.Member], error) {
			return in.list(tx, where.ID, TeamPart{string(domain.MemberPending)}, true, in.Paging)
		})
}

// guestsOf lists the ids of those who hold a role in an agency only through a group.
func guestsOf(v *gate.View, where domain.Domain) []string {
	return slices.DeleteFunc(v.UsersIn(v.GroupsIn(where)), func(id string) bool {
		return len(v.LiveRoles(domain.UserGrantee(id), where)) > 0 || len(v.RolesOfMember(id, where)) == 0
	})
}

func (o TeamOrder) list(
	tx *gate.ReadTx, agencyID string, part TeamPart, seesPending bool, paging domain.Paging,
) (team domain.Page[domain.Member], err error) {
	status := domain.MemberStatus(part.Status)
	f := store.TeamFilter{AgencyID: agencyID, WithMembers: status != domain.MemberPending,
		WithPending: seesPending && status != domain.MemberActive}
	if status != "" && status != domain.MemberActive && status != domain.MemberPending {
		return team, domain.Invalid("status", "must be %s or %s", domain.MemberActive, domain.MemberPending)
	} else if err := tx.Look(func(v gate.View) error {
		f.Guests = guestsOf(&v, domain.AgencyDomain(agencyID))
		return nil
	}); err != nil {
		return team, err
	}
	var ownerRow []domain.Member
	if o.Query, err = domain.CleanText("q", o.Query, domain.MaxEmail); err == nil && f.WithMembers && paging.Cursor == "" {
		ownerRow, err = tx.Agencies.Owner(agencyID, tx.Policy.Tenant.OwnerRole, o.Query)
	}
	if err != nil {
		return team, err
	}
	ids, err := tx.NoRLS.TeamIDs(tx.Policy.Tenant, f, domain.Order(o), len(ownerRow), paging)
	if err != nil {
		return team, err
	}
	rest, err := tx.Agencies.Among(agencyID, ids.Items, f.Guests)
	team, presentErr := presentMembers(tx,
		domain.Page[domain.Member]{Items: append(append([]domain.Member{}, ownerRow...), rest...),
			NextCursor: ids.NextCursor})
	return team, cmp.Or(err, presentErr)
}
