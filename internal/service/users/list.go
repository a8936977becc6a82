package users

import (
	"context"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/store"
)

// UserQuery filters and sorts the list of users.
type UserQuery struct {
	domain.Paging
	// Role is a platform role, or "none".
	Role string `json:"-" form:"role"`
	// Permission keeps to those whose platform roles hold the whole of it.
	Permission string `json:"-" form:"permission"`
	Status     string `json:"-" form:"status"`
	// Query is part of a name, an e-mail address or an id.
	Query string `json:"-" form:"q"`
	// Typed is for a search box, which must answer at once: one or two letters match only the start of a word,
	// and a whole address only its user.
	Typed bool `json:"-"`
	// WithReturning has Role and Permission also match the roles that return when temporary ones end.
	WithReturning bool `json:"-"`
	// IdleDays keeps to those who have not signed in for so many days.
	IdleDays int `json:"-" form:"idle_days"`
	// Sort is a field, with "-" before it to descend. The default is "-created_at".
	Sort string `json:"-" form:"sort"`
}

// ListUsers lists one page of users.
func (s *Service) ListUsers(ctx context.Context, actor domain.Actor, q UserQuery) (domain.Page[domain.User], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersView), q.list)
}

func (q *UserQuery) list(tx *gate.ReadTx) (domain.Page[domain.User], error) {
	filter, err := q.filter(tx.Policy)
	if email := domain.FoldEmail(q.Query); err == nil && q.Typed && strings.Contains(email, "@") {
		var holders []domain.User
		if holders, err = tx.NoRLS.Users(nil, []string{email}); len(holders) == 1 {
			filter.Query, filter.Email = store.Search{}, holders[0].Email
		}
	}
	if err != nil {
		return domain.Page[domain.User]{}, err
	}
	users, err := tx.Users.List(filter, q.Paging)
	return domain.MapPage(users, func(u domain.User) domain.User { return userrules.Present(tx.Policy, u) }), err
}

func (q *UserQuery) filter(p *policy.Policy) (f store.UserFilter, err error) {
	f.Sort, f.WithReturning = store.Sort(q.Sort), q.WithReturning
	f.Query.Typed = q.Typed
	if f.Query.Text, err = domain.CleanText("q", q.Query, domain.MaxEmail); err != nil {
		return f, err
	}
	if q.Status != "" {
		if f.Status, err = userrules.ParseStatus(q.Status); err != nil {
			return f, err
		}
	}
	if q.IdleDays < 0 || q.IdleDays > 10000 {
		return f, domain.Invalid("idle_days", "must be between 0 and 10000")
	} else if q.IdleDays > 0 {
		f.IdleSince = time.Now().AddDate(0, 0, -q.IdleDays)
	}
	if f.NoRole = q.Role == policy.NoRole; q.Role != "" && !f.NoRole {
		if err := p.Platform.CheckRole("role", q.Role); err != nil {
			return f, err
		}
		f.Roles = append(f.Roles, []string{q.Role})
	}
	if q.Permission != "" {
		permission, err := p.Permission(domain.KindPlatform, q.Permission)
		if err != nil {
			return f, err
		}
		if permission.Most(policy.EveryoneSet) != domain.ScopeAny {
			f.Roles = append(f.Roles, permission.Sufficient(domain.ScopeAny))
		}
	}
	return f, nil
}

// IsByRoleAndStatus reports whether the query has no other filter. Memory knows such totals.
func (q *UserQuery) IsByRoleAndStatus() bool {
	return q.Query == "" && q.Permission == "" && q.IdleDays == 0
}

// CountMatches counts the users that a query matches, whatever its paging.
func (s *Service) CountMatches(ctx context.Context, actor domain.Actor, q UserQuery) (int64, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersView), func(tx *gate.ReadTx) (int64, error) {
		filter, err := q.filter(tx.Policy)
		if err != nil {
			return 0, err
		}
		var known *int
		if err := tx.Look(func(v gate.View) error {
			if q.IsByRoleAndStatus() && (q.Role == "" || !q.WithReturning) {
				known = new(countUsers(&v, q.Role, filter.Status))
			}
			return nil
		}); err != nil || known != nil {
			return int64(domain.OrZero(known)), err
		}
		return tx.Users.CountMatches(filter)
	})
}
