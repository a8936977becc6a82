package domains

import (
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// MaxAtOnce is how many grants NewGrants may have.
const MaxAtOnce = 50

// NewGrants are made together or not at all. The refusal of one has its index.
type NewGrants struct {
	Grants []NewGrant
	domain.Previewed
	usecase.Confirmed
}

// request translates the grants, each by a function.
func (in *NewGrants) request(translate func(NewGrant) (gate.Request, error)) (gate.Request, error) {
	all := gate.Request{Basis: access.Provisioning, ReauthToken: in.ReauthToken}
	if len(in.Grants) == 0 || len(in.Grants) > MaxAtOnce {
		return all, domain.Invalid("grants", "name between 1 and %d at a time", MaxAtOnce)
	}
	for i, grant := range in.Grants {
		r, err := translate(grant)
		if err != nil {
			return all, domain.AtIndex(i, err)
		}
		all.Changes = append(all.Changes, access.Numbered{Change: r.Changes[0], Index: i})
	}
	return all, nil
}

// shown is the request as a preview has it. An address whose account the caller cannot see counts as having none, or
// previews would tell anyone, unlogged, which addresses have one.
func (in *NewGrants) shown(tx *gate.ReadTx) (gate.Request, error) {
	return in.request(func(grant NewGrant) (gate.Request, error) {
		r, err := Resolve(tx, grant)
		if err != nil {
			return r, err
		}
		resolved, isUser := r.Changes[0].(access.Grant)
		if !isUser || grant.Email == "" {
			return r, nil
		}
		near, err := tx.Users.Among([]string{resolved.To.ID})
		if err != nil || len(near) > 0 || tx.May(gate.Provision) {
			return r, err
		}
		r.Changes[0] = access.Offer{Grant: resolved, Email: resolved.TypedEmail, IsUnclaimed: true}
		return r, nil
	})
}

// PreviewGrants says what GrantSeveral would do. An outcome that waits may be for an account that the caller cannot
// see, and is in no total.
func (s *Service) PreviewGrants(ctx context.Context, actor domain.Actor, in NewGrants) (gate.Preview, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains.Previews(), func(tx *gate.ReadTx) (gate.Preview, error) {
		r, err := in.shown(tx)
		if err != nil {
			return gate.Preview{}, err
		}
		return tx.Preview(r)
	})
}

// GrantSeveral is Grant for several at once.
func (s *Service) GrantSeveral(ctx context.Context, actor domain.Actor, in NewGrants) ([]Granted, error) {
	need, err := s.gate.Screen(actor, gate.InDomains, func(p *policy.Policy) (gate.Request, error) {
		return in.request(func(grant NewGrant) (gate.Request, error) { return grant.Request(p) })
	})
	if err != nil {
		return nil, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, func(tx *gate.WriteTx) (granted []Granted, err error) {
		if err := in.checkSeal(tx); err != nil {
			return nil, err
		}
		r, err := in.request(func(grant NewGrant) (gate.Request, error) { return Resolve(tx.ReadTx, grant) })
		if err != nil {
			return nil, err
		}
		applied, err := tx.Apply(r)
		granted = make([]Granted, len(applied.Outcomes))
		for i := 0; err == nil && i < len(granted); i++ {
			granted[i], err = s.announce(tx, in.Grants[i], applied.Outcomes[i])
		}
		return granted, err
	})
}

func (in *NewGrants) checkSeal(tx *gate.WriteTx) error {
	// Each sign-up changes the effects of a grant to everyone.
	if in.ExpectedEffects == "" ||
		slices.ContainsFunc(in.Grants, func(g NewGrant) bool { return g.Subject == domain.Everyone.String() }) {
		return nil
	}
	r, err := in.shown(tx.ReadTx)
	if r.Previewed = in.Previewed; err != nil {
		return err
	}
	return tx.CheckSeal(r)
}
