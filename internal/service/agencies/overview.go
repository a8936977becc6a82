package agencies

import (
	"context"
	"encoding/json"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// AgencyQuery searches all agencies.
type AgencyQuery struct {
	domain.Paging
	// Query is part of a name, or a whole id.
	Query string `json:"-" form:"q"`
	// Typed is as for UserQuery.
	Typed bool `json:"-"`
}

// AgencySummary is one line of the list of all agencies.
type AgencySummary = store.AgencySummary

// ListAgencies lists one page of all agencies, by name.
func (s *Service) ListAgencies(
	ctx context.Context, actor domain.Actor, q AgencyQuery,
) (domain.Page[AgencySummary], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.AgenciesList),
		func(tx *gate.ReadTx) (domain.Page[AgencySummary], error) {
			query, err := domain.CleanText("q", q.Query, domain.MaxName)
			if err != nil {
				return domain.Page[AgencySummary]{}, err
			}
			return tx.NoRLS.Agencies(store.Search{Text: query, Typed: q.Typed}, q.Paging)
		})
}

// AgencyOverview is an agency as the platform's staff see it. A part that the caller may not see is null.
type AgencyOverview struct {
	AgencySummary
	// Branding takes agency.view there, and Team members.view; an admin sees both.
	Branding json.RawMessage             `json:"branding"`
	Team     *domain.Page[domain.Member] `json:"team"`
	// Activity takes activity.view there, or audit.view.
	Activity []domain.AuditEntry `json:"activity"`
}

// AgencyOverviewQuery names an agency, and a page of its team.
type AgencyOverviewQuery struct {
	usecase.ByID
	domain.Paging
	TeamOrder
	TeamPart
}

// AgencyOverview describes any agency to a holder of agencies.list.
func (s *Service) AgencyOverview(
	ctx context.Context, actor domain.Actor, q AgencyOverviewQuery,
) (AgencyOverview, error) {
	where := domain.AgencyDomain(q.ID)
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.AgenciesList),
		func(tx *gate.ReadTx) (o AgencyOverview, err error) {
			if _, err := domains.EnabledKind(tx.Policy, domain.KindAgency); err != nil {
				return o, domain.NotFound("agency")
			}
			agency, err := tx.Agencies.Get(q.ID)
			if err != nil {
				return o, err
			}
			if o.AgencySummary, err = tx.Agencies.Summary(q.ID); err != nil {
				return o, err
			}
			may := func(permission string) bool { return tx.IsAdmin || tx.May(gate.CanIn(where, permission)) }
			if may(domain.AgencyView) {
				o.Branding = agency.Branding
			}
			if may(domain.MembersView) {
				team, err := q.list(tx, q.ID, q.TeamPart, may(domain.InvitationsView), q.Paging)
				if err != nil {
					return o, err
				}
				o.Team = &team
			}
			if may(domain.ActivityView) || tx.May(gate.Can(domain.AuditView)) {
				o.Activity, err = audit.RecentActivityIn(tx, where)
			}
			return o, err
		})
}
