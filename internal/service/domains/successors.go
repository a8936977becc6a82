package domains

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// successor is who gets a departing user's domains of one kind. Field names them in a request.
type successor struct {
	kind          domain.Kind
	field, userID string
}

func successorsOf(p *policy.Policy, r store.Removal) (successors []successor) {
	for _, kind := range OwnedKinds(p) {
		next := cmp.Or(map[domain.Kind]successor{
			domain.KindAgency: {kind, "agencies_to", r.AgenciesTo}, domain.KindFolder: {kind, "folders_to", r.FoldersTo},
		}[kind], successor{kind, "domains_to", r.DomainsTo})
		if next.userID != "" {
			successors = append(successors, next)
		}
	}
	return successors
}

// OwnedKinds lists the kinds whose domains have an owner. Agencies with domains inside come last: whoever hands one
// over may leave it, and what they still owned inside would then go to its new owner.
func OwnedKinds(p *policy.Policy) (kinds []domain.Kind) {
	for _, kind := range p.DomainKinds() {
		if kind.OwnerRole != "" {
			kinds = append(kinds, kind.Name)
		}
	}
	if i := slices.Index(kinds, domain.KindAgency); i >= 0 && len(p.KindsAtOrBelow(domain.KindAgency)) > 1 {
		return append(slices.Delete(kinds, i, i+1), domain.KindAgency)
	}
	return kinds
}

// nextDomains lists what the successor is to get next, and refuses a successor who cannot own it.
func (next successor) nextDomains(tx *gate.ReadTx, leaverID string, limit int) ([]domain.Info, error) {
	doms, err := tx.NoRLS.OwnedDomains(next.kind, leaverID, limit)
	if err != nil || len(doms) == 0 {
		return nil, err
	}
	user, err := tx.NoRLS.User(next.userID)
	if err != nil {
		return nil, err
	}
	refused := doms[0]
	err = checkTransfer(tx, next.kind, refused, user)
	if err == nil && next.kind == domain.KindAgency && len(doms) > 1 {
		refused, err = doms[1], CheckAgencyOwner(tx.Policy.Tenant, user.Roles, true)
	}
	if domain.HasCode(err, domain.CodeConflict) {
		refusal := *domain.AsError(err)
		refusal.Field = next.field
		refusal.Message = strconv.Quote(refused.Name) + " cannot go to " + user.Label() + ". " + refusal.Message
		return nil, &refusal
	}
	return doms, err
}

// WithoutSuccessor lists the first things that a user owns and that a removal names no successor for.
func WithoutSuccessor(tx *gate.ReadTx, r store.Removal) ([]domain.Owned, error) {
	return OwnedBy(tx, r.ID, domain.MaxLimit, slices.DeleteFunc(OwnedKinds(tx.Policy), func(kind domain.Kind) bool {
		return slices.ContainsFunc(successorsOf(tx.Policy, r), func(next successor) bool { return next.kind == kind })
	})...)
}

// Handover is the first things of one kind that a successor is to own.
type Handover struct {
	Kind      domain.Kind
	Successor domain.User
	Domains   []domain.Info
}

// Handovers lists those of a removal, and refuses a successor as the removal would.
func Handovers(tx *gate.ReadTx, r store.Removal) (handovers []Handover, err error) {
	for _, next := range successorsOf(tx.Policy, r) {
		h := Handover{Kind: next.kind}
		if h.Domains, err = next.nextDomains(tx, r.ID, domain.MaxLimit); err != nil {
			return nil, err
		}
		if h.Successor, err = tx.NoRLS.User(next.userID); err != nil {
			return nil, err
		}
		handovers = append(handovers, h)
	}
	return handovers, nil
}

// CheckOwnsNothing refuses to delete a user who owns something that the removal names no successor for.
func CheckOwnsNothing(tx *gate.ReadTx, r store.Removal) error {
	owned, err := WithoutSuccessor(tx, r)
	if err != nil || len(owned) == 0 {
		return err
	}
	const named = 10
	var names []string
	for _, thing := range owned[:min(len(owned), named)] {
		names = append(names, strconv.Quote(thing.Name)+" ("+thing.Domain+")")
	}
	if len(owned) > named {
		names = append(names, "and more")
	}
	refusal := domain.Conflict("owns_resources", "This user owns %s. Transfer what they own first.",
		strings.Join(names, ", "))
	refusal.Owned = owned
	return refusal
}

// OwnedBy lists the domains of some kinds that a user owns, kind by kind, up to a limit.
func OwnedBy(tx *gate.ReadTx, userID string, limit int, kinds ...domain.Kind) ([]domain.Owned, error) {
	owned := []domain.Owned{}
	for _, kind := range kinds {
		found, err := tx.NoRLS.OwnedDomains(kind, userID, limit-len(owned))
		if err != nil {
			return nil, err
		}
		for _, d := range found {
			owned = append(owned, domain.Owned{Domain: domain.Domain{Kind: kind, ID: d.ID}.String(), Name: d.Name})
		}
	}
	return owned, nil
}
