package domains

import (
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/store"
)

// ParseOwnedDomain reads a domain of a kind that has owners.
func ParseOwnedDomain(tx *gate.ReadTx, text string) (domain.Domain, error) {
	where, err := tx.Policy.ParseDomain(text)
	if err != nil || where.Kind == domain.KindPlatform {
		return where, domain.Invalid("domain", "must be agency:<id>, folder:<id>, or of another kind that has owners")
	}
	kind, err := EnabledKind(tx.Policy, where.Kind)
	if err == nil && kind.OwnerRole == "" {
		return where, domain.Invalid("domain", "the policy gives %s no owner_role", kind.LabelPlural)
	}
	return where, err
}

// GetWithOwner returns any domain with its owner, to someone who manages users.
func (s *Service) GetWithOwner(ctx context.Context, actor domain.Actor, text string) (DomainWithOwner, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersView, domain.UsersDelete),
		func(tx *gate.ReadTx) (DomainWithOwner, error) {
			where, err := ParseOwnedDomain(tx, text)
			if err != nil {
				return DomainWithOwner{}, err
			}
			dom, err := tx.Domains.Get(where)
			if err != nil {
				return DomainWithOwner{}, err
			}
			withOwner, err := WithOwners(tx, where.Kind, dom.AgencyOrFolder())
			if err != nil {
				return DomainWithOwner{}, err
			}
			return withOwner[0], nil
		})
}

// EnabledKind returns a kind, or refuses one that the policy lacks.
func EnabledKind(p *policy.Policy, kind domain.Kind) (*policy.Kind, error) {
	if definition := p.Kind(kind); definition != nil {
		return definition, nil
	}
	return nil, domain.Conflict("not_enabled", "The policy has no %s section.", kind)
}

// DomainWithOwner is a domain with its owner.
type DomainWithOwner struct {
	Domain   string      `json:"domain"`
	Name     string      `json:"name"`
	Owner    domain.User `json:"owner" doc:"Its id is empty if the domain has no owner."`
	Location string      `json:"location,omitempty" doc:"Among candidates: the names of what it lies in."`
}

// WithOwners adds their owners to some domains of one kind. In a kind without owners, Owner is the zero user.
func WithOwners(tx *gate.ReadTx, kind domain.Kind, owned ...domain.AgencyOrFolder) ([]DomainWithOwner, error) {
	var ownerIDs []string
	for _, d := range owned {
		ownerIDs = append(ownerIDs, d.OwnerID)
	}
	owners, err := userrules.LookUp(tx, ownerIDs, nil)
	if err != nil {
		return nil, err
	}
	all := make([]DomainWithOwner, len(owned))
	for i, d := range owned {
		all[i] = DomainWithOwner{
			Domain: domain.Domain{Kind: kind, ID: d.ID}.String(), Name: d.Name, Owner: owners.ByID[d.OwnerID],
		}
	}
	return all, nil
}

// Locate says of each domain where it lies, to tell those of one name apart.
func Locate(tx *gate.ReadTx, all []DomainWithOwner) error {
	names := make([]string, len(all))
	for i := range all {
		names[i] = all[i].Domain
	}
	locations, err := locationsOf(tx, names)
	for i := range all {
		all[i].Location = locations[all[i].Domain]
	}
	return err
}

// HeldBy lists one page of a user's domains of a kind. A policy without that kind has none.
func HeldBy(
	tx *gate.ReadTx, kind domain.Kind, userID string, paging domain.Paging,
) (domain.Page[store.HeldDomain], error) {
	definition := tx.Policy.Kind(kind)
	if definition == nil {
		return domain.Page[store.HeldDomain]{Items: []store.HeldDomain{}}, nil
	}
	return tx.Domains.HeldBy(definition, userID, paging)
}

// OwnQuery asks for one page of the caller's own domains of a kind.
type OwnQuery struct {
	domain.Paging
	Query string `json:"-" form:"q" doc:"Words of a name, or a whole id."`
	Sort  string `json:"-" form:"sort" doc:"name, role or created_at, with - before it to descend. Without it, by id."`
}

// List is HeldBy for the caller.
func (q OwnQuery) List(tx *gate.ReadTx, kind domain.Kind) (domain.Page[store.HeldDomain], error) {
	definition, order := tx.Policy.Kind(kind), domain.Order{Query: q.Query, Sort: q.Sort}
	if definition == nil || order == (domain.Order{}) {
		return HeldBy(tx, kind, tx.Actor.UserID, q.Paging)
	}
	return tx.NoRLS.SortedHeldBy(definition, tx.Actor.UserID, order, q.Paging)
}

func agencyOrFolder(record domain.Record, err error) (domain.AgencyOrFolder, error) {
	return record.AgencyOrFolder(), err
}
