package agencies

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// InAgency names the agency that a request is about. With none, it is the caller's only one.
type InAgency struct {
	AgencyID string `json:"-" form:"agency_id"`
}

// AgencyPage asks for one page of one of an agency's lists.
type AgencyPage struct {
	InAgency
	domain.Paging
}

func (s *Service) agencyOf(ctx context.Context, actor domain.Actor, in InAgency) (domain.Domain, error) {
	return in.Find(ctx, s.gate, actor)
}

// Find finds the agency that a request is about. For a caller who has none it is one that cannot exist,
// so that the gate refuses them as it does any outsider.
func (in InAgency) Find(ctx context.Context, g *gate.Gate, actor domain.Actor) (domain.Domain, error) {
	if in.AgencyID == "" && actor.KeyID != "" {
		return actor.Key.Tenant(), nil
	} else if in.AgencyID != "" || actor.UserID == "" {
		return domain.AgencyDomain(in.AgencyID), nil
	}
	return gate.Result(ctx, g.Read, actor, gate.User, func(tx *gate.ReadTx) (domain.Domain, error) {
		held, err := domains.HeldBy(tx, domain.KindAgency, actor.UserID, domain.Paging{Limit: new(1)})
		// One that awaits MFA is out of sight. Were it passed over, a request that was meant for it would go to another.
		ids := domain.MapPage(held, func(h store.HeldDomain) string { return h.ID }).Items
		err = cmp.Or(err, tx.Look(func(v gate.View) error {
			ids = slices.Compact(append(ids, v.TenantsAwaitingMFA(&v.Who)...))
			return nil
		}))
		switch {
		case err != nil || len(ids) == 0:
			return domain.AgencyDomain(""), err
		case held.NextCursor != nil || len(ids) > 1:
			return domain.AgencyDomain(""), domain.Invalid("agency_id", "is required, since you are in several %s",
				tx.Policy.Tenant.LabelPlural)
		}
		return domain.AgencyDomain(ids[0]), nil
	})
}

// inAgency runs work through an entry of the gate, with a permission in the agency that a request is about.
func inAgency[Tx, T any](ctx context.Context, s *Service, enter gate.Entry[gate.Need, Tx], actor domain.Actor,
	in InAgency, permission string,
	work func(Tx, domain.Domain) (T, error),
) (none T, err error) {
	where, err := s.agencyOf(ctx, actor, in)
	if err != nil {
		return none, err
	}
	return gate.Result(ctx, enter, actor, gate.CanIn(where, permission), func(tx Tx) (T, error) { return work(tx, where) })
}

// writeInTurn is the gate's Write for a change that takes nobody's access away.
func (s *Service) writeInTurn(
	ctx context.Context, actor domain.Actor, need gate.Need, work func(*gate.WriteTx) error,
) error {
	return s.gate.Write(ctx, actor, need.CanWait(), work)
}

// CreateAgency makes an agency that the caller owns.
func (s *Service) CreateAgency(ctx context.Context, actor domain.Actor, in domains.NewDomain) (domain.Agency, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.AgenciesCreate).CanWait(),
		usecase.Once(func(tx *gate.WriteTx) (domain.Agency, error) {
			dom, err := in.Create(tx, domain.KindAgency)
			return domain.Agency{
				ID: dom.ID, Name: dom.Name, OwnerID: dom.OwnerID, Branding: json.RawMessage("{}"), CreatedAt: dom.CreatedAt,
			}, err
		}))
}

// MyAgencies lists the agencies in which the caller has a role.
func (s *Service) MyAgencies(
	ctx context.Context, actor domain.Actor, q domains.OwnQuery,
) (domain.Page[MyAgency], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.User,
		func(tx *gate.ReadTx) (domain.Page[MyAgency], error) { return OfCaller(tx, q) })
}

// AgencyStatus says whether the caller counts as a member.
type AgencyStatus struct {
	IsMember       bool    `json:"is_member"`
	AgencyID       *string `json:"agency_id"`
	MembershipRole *string `json:"membershipRole"`
}

// AgencyStatus honours View As.
func (s *Service) AgencyStatus(ctx context.Context, actor domain.Actor, in InAgency) (AgencyStatus, error) {
	where, err := s.agencyOf(ctx, actor, in)
	if err != nil {
		return AgencyStatus{}, err
	}
	return gate.FromMemory(s.gate, actor, gate.User, func(v gate.View) (AgencyStatus, error) {
		if role := v.Role(&v.Who, where); role != "" {
			return AgencyStatus{true, &where.ID, &role}, nil
		}
		return AgencyStatus{}, nil
	})
}

// GetAgency returns an agency.
func (s *Service) GetAgency(ctx context.Context, actor domain.Actor, in InAgency) (domain.Agency, error) {
	return inAgency(ctx, s, s.gate.Read, actor, in, domain.AgencyView,
		func(tx *gate.ReadTx, where domain.Domain) (domain.Agency, error) {
			return tx.Agencies.Get(where.ID)
		})
}

// Branding is a JSON object that the application gives meaning to.
type Branding struct {
	InAgency
	Branding         json.RawMessage `json:"branding"`
	ExpectedBranding json.RawMessage `json:"expected_branding,omitempty"`
}

func (in *Branding) checkExpected(tx *gate.WriteTx, where domain.Domain) error {
	if in.ExpectedBranding == nil {
		return nil
	}
	stored, err := tx.Agencies.Get(where.ID)
	return cmp.Or(err, domain.CheckExpected("branding", new(canonical(in.ExpectedBranding)), canonical(stored.Branding)))
}

// canonical writes JSON without the spacing and the order of keys that it happens to have.
func canonical(value json.RawMessage) string {
	var object map[string]json.RawMessage
	if json.Unmarshal(value, &object) == nil {
		for key, inner := range object {
			object[key] = json.RawMessage(canonical(inner))
		}
		value, _ = json.Marshal(object) // It was read as JSON.
	}
	return string(value)
}

// SetBranding replaces an agency's branding.
func (s *Service) SetBranding(ctx context.Context, actor domain.Actor, in Branding) (domain.Agency, error) {
	return inAgency(ctx, s, s.writeInTurn, actor, in.InAgency, domain.AgencyBrand,
		func(tx *gate.WriteTx, where domain.Domain) (domain.Agency, error) {
			if err := cmp.Or(domain.CheckObject("branding", in.Branding), in.checkExpected(tx, where)); err != nil {
				return domain.Agency{}, err
			}
			if err := tx.Agencies.SetBranding(where.ID, in.Branding); err != nil {
				return domain.Agency{}, err
			}
			return tx.Agencies.Get(where.ID)
		})
}

// DeleteAgency removes an agency with its members and invitations.
func (s *Service) DeleteAgency(ctx context.Context, actor domain.Actor, in InAgency) (usecase.Done, error) {
	where, err := s.agencyOf(ctx, actor, in)
	if err != nil {
		return usecase.Done{}, err
	}
	return s.remover.Apply(ctx, actor, gate.CanIn(where, domain.AgencyDelete),
		gate.Changes(access.DeleteDomain{Domain: where}).AsItIs)
}

// MyAgency is an agency with the role that counts for the caller there.
type MyAgency struct {
	ID      string `json:"id"`
	Name    string `json:"name"`
	OwnerID string `json:"owner_id"`
	Role    string `json:"role"`
}

// OfCaller lists one page of the agencies in which a role counts for the caller.
func OfCaller(tx *gate.ReadTx, q domains.OwnQuery) (domain.Page[MyAgency], error) {
	held, err := q.List(tx, domain.KindAgency)
	mine := domain.Page[MyAgency]{Items: []MyAgency{}, NextCursor: held.NextCursor}
	if err != nil {
		return mine, err
	}
	err = tx.Look(func(v gate.View) error {
		for _, agency := range held.Items {
			if role := v.Role(&v.Who, domain.AgencyDomain(agency.ID)); role != "" {
				mine.Items = append(mine.Items, MyAgency{agency.ID, agency.Name, agency.OwnerID, role})
			}
		}
		return nil
	})
	return mine, err
}

// TransferAgency names the member who is to own an agency.
type TransferAgency struct {
	InAgency
	UserID string `json:"user_id"`
}

// TransferAgency moves ownership to an active member.
func (s *Service) TransferAgency(
	ctx context.Context, actor domain.Actor, in TransferAgency,
) (domain.AgencyOrFolder, error) {
	return inAgency(ctx, s, s.gate.Write, actor, in.InAgency, domain.AgencyTransfer,
		func(tx *gate.WriteTx, where domain.Domain) (domain.AgencyOrFolder, error) {
			return domains.Transfer(tx, access.Transfer{Domain: where, To: in.UserID}, gate.Request{})
		})
}
