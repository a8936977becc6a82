package domains

import (
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Edit is the input of a use case that changes a domain, a grant or a custom role.
type Edit interface {
	// Request translates it from the policy alone.
	Request(*policy.Policy) (gate.Request, error)
}

// Resolve translates an edit, and adds what only the database knows: whose an address is, and a domain's name.
func Resolve(tx *gate.ReadTx, edit Edit) (gate.Request, error) {
	r, err := edit.Request(tx.Policy)
	if err != nil {
		return r, err
	}
	switch change := r.Changes[0].(type) {
	case access.Offer:
		r.Changes[0], err = resolveOffer(tx, change)
	case access.Withdraw:
		r.Changes[0], err = resolveWithdraw(tx, change)
	default:
		err = AddStored(tx, r.Changes)
	}
	return r, err
}

// Preview says what an edit would do, and refuses it as its use case would.
func (s *Service) Preview(ctx context.Context, actor domain.Actor, edit Edit) (gate.Preview, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains.Previews(), func(tx *gate.ReadTx) (gate.Preview, error) {
		r, err := Resolve(tx, edit)
		if err != nil {
			return gate.Preview{}, err
		}
		return tx.Preview(r)
	})
}

// Apply makes an edit that takes a query to translate, and so a transaction of its own.
func Apply(tx *gate.WriteTx, edit Edit) (gate.Applied, error) {
	r, err := Resolve(tx.ReadTx, edit)
	if err != nil {
		return gate.Applied{}, err
	}
	return tx.Apply(r)
}

// request is a change by the caller's own roles or, failing those, by access.provision.
func request(change access.Change, confirmed usecase.Confirmed, seen domain.Previewed) gate.Request {
	return gate.Request{Basis: access.Provisioning, Changes: []access.Change{change}, ReauthToken: confirmed.ReauthToken,
		Previewed: seen}
}
