package domains

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// EachOfKind visits all of the domains of a kind that a transaction can see.
func EachOfKind(tx *gate.ReadTx, kind domain.Kind, visit func(domain.Record) error) error {
	return domain.EachPage(func(paging domain.Paging) (domain.Page[domain.Record], error) {
		page, err := tx.Domains.List(store.DomainFilter{Kind: kind}, paging)
		return page, cmp.Or(err, passToHeirs(tx, page.Items))
	}, visit)
}

// passToHeirs gives what a leaver still owns the owner that the sweep will give it.
func passToHeirs(tx *gate.ReadTx, records []domain.Record) error {
	return tx.Look(func(v gate.View) error {
		for i, d := range records {
			if d.Owner != nil && v.HasLeft(domain.UserGrantee(*d.Owner), v.TenantOf(d.Where())) {
				records[i].Owner = new(v.Owner(v.TenantOf(d.Where())))
			}
		}
		return nil
	})
}

// EachBatchWithin visits a domain and those below it, each after its parent. The transaction must see them all.
func EachBatchWithin(tx *gate.ReadTx, top domain.Domain, visit func([]domain.Record) error) error {
	for paths := []store.TreePath{{top.String()}}; len(paths) > 0; {
		names := lastOfEach(paths)
		records, err := tx.Domains.Named(names)
		position := map[string]int{}
		for i, name := range names {
			position[name] = i
		}
		slices.SortFunc(records, func(a, b domain.Record) int { return position[a.Domain] - position[b.Domain] })
		if err := cmp.Or(err, passToHeirs(tx, records)); err != nil {
			return err
		} else if err := visit(records); err != nil {
			return err
		}
		if paths, err = tx.Private.Access.WalkBelow(tx.Policy, paths[len(paths)-1], domain.MaxLimit); err != nil {
			return err
		}
	}
	return nil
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
