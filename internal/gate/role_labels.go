package gate

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
)

// RoleLabels says what some roles are called where they are held. It is for roles whose names the caller is shown
// anyway. It sends one query if the policy has custom roles, and otherwise none.
func (tx *AccountReadTx) RoleLabels(roles []domain.RoleIn) (domain.RoleLabels, error) {
	labels, custom := domain.RoleLabels{}, map[string][]domain.RoleIn{}
	err := tx.Look(func(v View) error {
		for _, held := range roles {
			where, _ := domain.ParseDomain(held.Domain) // It is stored.
			labels[held] = v.Policy.RoleLabel(where.Kind, held.Role)
			if role, found := v.FindRole(where, held.Role); found && role.IsCustom() {
				custom[role.Key(where.Kind)] = append(custom[role.Key(where.Kind)], held)
			}
		}
		return nil
	})
	if err != nil || !tx.Policy.HasCustomRoles() {
		return labels, err
	}
	stored, err := tx.NoRLS.CustomRoles(slices.Collect(maps.Keys(custom)))
	shown, lookErr := tx.ShownWords(stored)
	for i, words := range shown {
		for _, held := range custom[stored[i].Key()] {
			labels[held] = words.Label
		}
	}
	return labels, cmp.Or(err, lookErr)
}

// OfferTerms are what the recipient of an offer that still waits is told of it.
func (tx *AccountReadTx) OfferTerms(offer domain.Offer) (domain.OfferTerms, error) {
	terms, err := tx.NoRLS.OfferTerms(offer)
	if err != nil {
		return terms, err
	}
	var roles []domain.RoleIn
	for _, role := range terms.Roles {
		roles = append(roles, domain.RoleIn{Domain: offer.Domain, Role: role})
	}
	labels, err := tx.RoleLabels(roles)
	for _, role := range terms.Roles {
		terms.RoleLabels = append(terms.RoleLabels, labels.Of(offer.Domain, role))
	}
	return terms, err
}

// ShownWords is access.ShownWords for some stored roles.
func (tx *AccountReadTx) ShownWords(roles []domain.CustomRole) ([]domain.Words, error) {
	tops := map[string]domain.Domain{}
	if err := tx.Look(func(v View) error {
		for _, role := range roles {
			tops[role.Domain] = v.Top(role.Definer())
		}
		return nil
	}); err != nil {
		return nil, err
	}
	return access.ShownWords(tx.Policy, roles, tops), nil
}
