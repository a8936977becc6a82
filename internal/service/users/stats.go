package users

import (
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Stats are the dashboard's figures.
type Stats struct {
	TotalUsers int `json:"total_users"`
	// ByRole counts a user once for each role that they have now, and under "none" if they have none.
	ByRole   map[string]int        `json:"by_role"`
	ByStatus map[domain.Status]int `json:"by_status"`
	Agencies int                   `json:"agencies"`
	Folders  int                   `json:"folders"`
	// RecentUsers are the last five registrations.
	RecentUsers []domain.User `json:"recent_users"`
}

// Stats counts from memory, so its cost does not grow with the users.
func (s *Service) Stats(ctx context.Context, actor domain.Actor, _ usecase.None) (Stats, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.DashboardView), func(tx *gate.ReadTx) (Stats, error) {
		recent, err := (&UserQuery{Paging: domain.Paging{Limit: new(5)}}).list(tx)
		if err != nil {
			return Stats{}, err
		}
		stats := Stats{
			ByRole: map[string]int{}, ByStatus: map[domain.Status]int{domain.Active: 0, domain.Suspended: 0},
			RecentUsers: recent.Items,
		}
		err = tx.Look(func(v gate.View) error {
			stats.Agencies, stats.Folders = v.DomainCount(domain.KindAgency), v.DomainCount(domain.KindFolder)
			for _, role := range v.Policy.Platform.Roles {
				stats.ByRole[role] = 0
			}
			for _, group := range v.CountByRolesAt(v.Now) {
				stats.add(group.Roles, group.Active, group.Suspended)
			}
			return nil
		})
		return stats, err
	})
}

// countUsers counts the users who have a platform role (or "none") and a status. Empty ones match all.
func countUsers(v *gate.View, role string, status domain.Status) (count int) {
	for _, group := range v.CountByRolesAt(v.Now) {
		if role != "" && !slices.Contains(group.Roles, role) && (role != policy.NoRole || len(group.Roles) > 0) {
			continue
		}
		if status != domain.Suspended {
			count += group.Active
		}
		if status != domain.Active {
			count += group.Suspended
		}
	}
	return count
}

func (s *Stats) add(roles []string, active, suspended int) {
	s.TotalUsers += active + suspended
	s.ByStatus[domain.Active] += active
	s.ByStatus[domain.Suspended] += suspended
	if len(roles) == 0 {
		roles = []string{policy.NoRole}
	}
	for _, role := range roles {
		s.ByRole[role] += active + suspended
	}
}
