package domains

import (
	"cmp"
	"context"
	"errors"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// DomainFields are what can be set of a domain. What is absent stays as it is.
type DomainFields struct {
	Name       *string                 `json:"name,omitempty" doc:"A new domain without one is named after its id."`
	Parent     domain.Nullable[string] `json:"parent,omitzero" doc:"The domain that it sits in, or null for none."`
	Owner      domain.Optional         `json:"owner,omitzero" doc:"A user's id, in a kind that has an owner role."`
	Restricted *bool                   `json:"restricted,omitempty" doc:"True stops the roles from above."`
	Attributes domain.Attributes       `json:"attributes,omitempty"`
}

// PutDomain makes or changes the domain with an id.
type PutDomain struct {
	DomainRef
	DomainFields
	ExpectedName       *string           `json:"expected_name,omitempty" doc:"With any of these, no domain is made."`
	ExpectedParent     *string           `json:"expected_parent,omitempty" doc:"Empty for none."`
	ExpectedOwner      *string           `json:"expected_owner,omitempty"`
	ExpectedAttributes domain.Attributes `json:"expected_attributes,omitempty"`
	domain.Previewed
	usecase.Confirmed
}

// AddDomain makes a domain with a generated id.
type AddDomain struct {
	InKind
	DomainFields
	usecase.Confirmed
}

// SavedDomain is a domain that was made or changed.
type SavedDomain struct {
	domain.Record
	existed bool
}

// Existed reports whether the domain was there before.
func (d SavedDomain) Existed() bool { return d.existed }

// PutDomain creates a domain, or changes one.
func (s *Service) PutDomain(ctx context.Context, actor domain.Actor, in PutDomain) (SavedDomain, error) {
	// Only a change takes the stored name, so a new domain can share a transaction.
	applied, err := s.gate.Apply(ctx, actor, gate.InDomains, func(p *policy.Policy) (gate.Request, error) {
		change, err := in.change(p)
		change.IsNew = true
		return request(change, in.Confirmed, in.Previewed), err
	})
	if !errors.Is(err, domain.ErrIDTaken) {
		return SavedDomain{Record: domain.OrZero(applied.Last().Created)}, err
	}
	need := gate.InDomains.DoesMore()
	if !in.Parent.Set && !in.Owner.Set && in.Restricted == nil && in.Attributes == nil {
		need = need.CanWait()
	}
	return gate.Result(ctx, s.gate.Write, actor, need, func(tx *gate.WriteTx) (SavedDomain, error) {
		applied, err := Apply(tx, in)
		if err != nil {
			return SavedDomain{}, err
		}
		record, err := tx.NoRLS.Domain(domain.Domain{Kind: domain.Kind(in.Kind), ID: in.ID})
		err = cmp.Or(err, withinSight(tx.ReadTx, &record))
		return SavedDomain{record, applied.Last().Existed}, err
	})
}

// Request translates it, but for the domain's stored name.
func (in PutDomain) Request(p *policy.Policy) (gate.Request, error) {
	change, err := in.change(p)
	return request(change, in.Confirmed, in.Previewed), err
}

func (in PutDomain) change(p *policy.Policy) (c access.PutDomain, err error) {
	c = access.PutDomain{Owner: in.Owner.Value, ExpectedName: in.ExpectedName, ExpectedParent: in.ExpectedParent,
		ExpectedOwner: in.ExpectedOwner}
	c.Marks = access.Marks{Restricted: in.Restricted, Attributes: in.Attributes, ExpectedAttributes: in.ExpectedAttributes}
	c.Domain, _, err = in.parse(p)
	if err == nil && in.Name != nil {
		c.Name, err = domain.CleanName("name", *in.Name)
	}
	if in.Parent.Set {
		c.Parent = new(domain.Platform)
	}
	if err == nil && in.Parent.Value != nil {
		*c.Parent, _, err = ParseDomain(p, "parent", *in.Parent.Value)
	}
	if err == nil && in.Owner.Set {
		err = domain.CheckID("owner", c.Owner)
	}
	return c, err
}

// AddDomain creates a domain.
func (s *Service) AddDomain(ctx context.Context, actor domain.Actor, in AddDomain) (SavedDomain, error) {
	put := PutDomain{DomainRef: DomainRef{in.InKind, usecase.ByID{ID: domain.NewID()}}, DomainFields: in.DomainFields}
	translate := func(p *policy.Policy) (gate.Request, error) {
		c, err := put.change(p)
		add := access.AddDomain{Domain: c.Domain, Name: c.Name, Owner: c.Owner, Parent: domain.OrZero(c.Parent),
			Marks: c.Marks}
		return request(add, in.Confirmed, domain.Previewed{}), err
	}
	if actor.Idempotency == nil {
		applied, err := s.gate.Apply(ctx, actor, gate.InDomains, translate)
		return SavedDomain{Record: domain.OrZero(applied.Last().Created)}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, gate.InDomains.CanWait(),
		usecase.Once(func(tx *gate.WriteTx) (SavedDomain, error) {
			r, err := translate(tx.Policy)
			if err != nil {
				return SavedDomain{}, err
			}
			applied, err := tx.Apply(r)
			return SavedDomain{Record: domain.OrZero(applied.Last().Created)}, err
		}))
}

// DeleteDomain names a domain to delete.
type DeleteDomain struct {
	DomainRef
	Recursive bool `json:"-" form:"recursive" doc:"Also delete every domain below it."`
	domain.Previewed
	usecase.Confirmed
}

// DeleteDomain removes a domain with its grants and custom roles.
func (s *Service) DeleteDomain(ctx context.Context, actor domain.Actor, in DeleteDomain) (usecase.Done, error) {
	done, err := s.remover.Apply(ctx, actor, gate.InDomains, in.Request)
	if !errors.Is(err, access.ErrNotOwn) && !errors.Is(err, access.ErrHoldsOthers) {
		return done, err
	}
	resolved, err := gate.Result(ctx, s.gate.Read, actor, gate.InDomains,
		func(tx *gate.ReadTx) (gate.Request, error) { return Resolve(tx, in) })
	if err != nil {
		return done, err
	}
	return s.remover.Apply(ctx, actor, gate.InDomains, resolved.AsItIs)
}

// Request translates the deletion.
func (in DeleteDomain) Request(p *policy.Policy) (gate.Request, error) {
	where, _, err := in.parse(p)
	return request(access.DeleteDomain{Domain: where, Recursive: in.Recursive}, in.Confirmed, in.Previewed), err
}
