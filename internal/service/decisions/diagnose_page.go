package decisions

import (
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// Wanted is a permission in a domain.
type Wanted struct {
	Permission string
	Where      domain.Domain
}

// PageQuery asks about a user, and a page that takes any one of some permissions and perhaps another besides.
type PageQuery struct {
	UserID, ViewAs string
	AnyOf          []Wanted
	Also           Wanted
}

// DecidingPermission is the one that opens a page to a user, or for lack of which it stays closed.
func (s *Service) DecidingPermission(_ context.Context, actor domain.Actor, q PageQuery) (Wanted, error) {
	return gate.FromMemory(s.gate, actor, mayCheckOthers, func(v gate.View) (Wanted, error) {
		user := v.About(domain.UserClaims{UserID: q.UserID, ViewAs: q.ViewAs, MFA: true})
		holds := func(p Wanted) bool { return user.Holds(p.Where, p.Permission) }
		i := slices.IndexFunc(q.AnyOf, holds)
		if i >= 0 && q.Also.Permission != "" && !holds(q.Also) {
			return q.Also, nil
		}
		return q.AnyOf[max(i, 0)], nil
	})
}
