package domains

import (
	"cmp"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// EachOfKind visits all of the domains of a kind that a transaction can see. What a leaver still owns has the owner
// that the sweep will give it.
func EachOfKind(tx *gate.ReadTx, kind domain.Kind, visit func(domain.Record) error) error {
	return domain.EachPage(func(paging domain.Paging) (domain.Page[domain.Record], error) {
		page, err := tx.Domains.List(store.DomainFilter{Kind: kind}, paging)
		return page, cmp.Or(err, tx.Look(func(v gate.View) error {
			for i, d := range page.Items {
				if d.Owner != nil && v.HasLeft(domain.UserGrantee(*d.Owner), v.TenantOf(d.Where())) {
					page.Items[i].Owner = new(v.Owner(v.TenantOf(d.Where())))
				}
			}
			return nil
		}))
	}, visit)
}

// EachFromTheTop visits those of every kind, each after its parent.
func EachFromTheTop(tx *gate.ReadTx, visit func(domain.Record) error) error {
	children := map[string][]domain.Record{}
	for _, kind := range tx.Policy.DomainKinds() {
		err := EachOfKind(tx, kind.Name, func(n domain.Record) error {
			children[domain.OrZero(n.Parent)] = append(children[domain.OrZero(n.Parent)], n)
			return tx.GiveWay()
		})
		if err != nil {
			return err
		}
	}
	for next := children[""]; len(next) > 0; next = append(next[1:], children[next[0].Domain]...) {
		if err := visit(next[0]); err != nil {
			return err
		}
	}
	return nil
}
