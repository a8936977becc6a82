package domains

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// WaitingQuery asks for one page of the grants in a domain that wait for an address.
type WaitingQuery struct {
	domain.Paging
	Domain string `json:"-" form:"domain" required:"true"`
}

// WaitingGrants lists them for someone who may share the domain.
func (s *Service) WaitingGrants(
	ctx context.Context, actor domain.Actor, q WaitingQuery,
) (domain.Page[domain.WaitingGrant], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains,
		func(tx *gate.ReadTx) (none domain.Page[domain.WaitingGrant], err error) {
			where, kind, err := ParseDomain(tx.Policy, "domain", q.Domain)
			if err == nil {
				_, err = readableChain(tx, where, kind.ToGrant)
			}
			var sharerID *string
			if err := cmp.Or(err, tx.Look(func(v gate.View) error {
				sharerID = sharerShown(&v, where)
				return nil
			})); err != nil {
				return none, err
			}
			page, err := tx.Grants.Waiting(where, sharerID, q.Paging)
			if err != nil {
				return none, err
			}
			return page, noteObstacles(tx, where, page.Items)
		})
}

// sharerShown is whose waiting grants the caller is shown: their own, or with nil all if they know the tree's people.
func sharerShown(v *gate.View, where domain.Domain) *string {
	if v.SeesAll() || v.KnowsPeopleOf(v.Top(where)) {
		return nil
	}
	return new(v.Actor.Subject())
}

// noteObstacles marks those of a domain's waiting grants that would give nothing.
func noteObstacles(tx *gate.ReadTx, where domain.Domain, waiting []domain.WaitingGrant) error {
	emails := make([]string, len(waiting))
	for i, w := range waiting {
		emails[i] = w.Email
	}
	void, err := tx.NoRLS.VoidWaiting(where, emails)
	for i, w := range waiting {
		if slices.ContainsFunc(void, func(v domain.WaitingGrant) bool { return v.Email == w.Email && v.Role == w.Role }) {
			waiting[i].Obstacle = "Whoever shared it can no longer give this role."
		}
	}
	return err
}
