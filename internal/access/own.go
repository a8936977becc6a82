package access

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
)

// A permission that is held only with :own lets its holder rename or delete a domain that is their own: one that they
// own or, in a kind without owners, one that they created. All else that the server does takes the whole permission.

// Created has the domains that an actor created, among those that a change is about. The state lacks who did.
type Created map[domain.Domain]bool

// ErrNotOwn refuses an actor who holds a permission only for their own domains. A sender who has not looked up Created
// does so, and tries again.
var ErrNotOwn = domain.Denied("permission_denied", "You may do this only to what is your own")

// HoldsOnlyOwn reports whether the actor has a permission in a domain with :own, and no more of it.
func (v *View) HoldsOnlyOwn(where domain.Domain, verb domain.Verb) bool {
	permission := v.Policy.Lookup(where.Kind, where.Kind.Permission(verb))
	return permission != nil && v.Actor.UserID != "" && v.Reach(permission, where) == domain.ScopeOwn
}

func (v *View) holdsAsOwn(where domain.Domain, verb domain.Verb, created Created) bool {
	return v.HoldsOnlyOwn(where, verb) && (v.IsOwner(v.Actor.UserID, where) || created[where])
}

// PermissionsOn is Permissions, without :own after those that the actor may use on the domain itself.
func (v *View) PermissionsOn(record domain.Record) []string {
	where := record.Where()
	names, created := v.Permissions(where), Created{where: record.CreatedBy == v.Actor.UserID}
	for _, verb := range []domain.Verb{domain.ToEdit, domain.ToDelete} {
		if name := where.Kind.Permission(verb); v.holdsAsOwn(where, verb, created) {
			names[slices.Index(names, domain.ScopeOwn.Qualify(name))] = name
		}
	}
	return names
}

// requireOrOwn is require for renaming or deleting a domain.
func (s *step) requireOrOwn(where domain.Domain, verb domain.Verb, created Created) error {
	switch {
	case s.basis != OwnRoles || !s.HoldsOnlyOwn(where, verb):
		return s.require(where, where.Kind.Permission(verb))
	case !s.holdsAsOwn(where, verb, created):
		return ErrNotOwn
	}
	s.use = s.Use(where)
	return nil
}

// writeOrOwn is write for what requireOrOwn has allowed. The row policies ask for the whole permission.
func (s *step) writeOrOwn(where domain.Domain, verb domain.Verb, row Row) {
	if s.HoldsOnlyOwn(where, verb) {
		s.writePastRLS(row)
	} else {
		s.write(row)
	}
}

// checkOwnsAllBelow keeps someone who may delete only their own from taking along what they could not delete by itself.
func (s *step) checkOwnsAllBelow(top domain.Domain, created Created) error {
	if s.basis != OwnRoles || !s.HoldsOnlyOwn(top, domain.ToDelete) {
		return nil
	}
	for inside := range s.Subtree(top) {
		if !s.Holds(inside, inside.Kind.Permission(domain.ToDelete)) && !s.holdsAsOwn(inside, domain.ToDelete, created) {
			return ErrHoldsOthers
		}
	}
	return nil
}

// ErrHoldsOthers is ErrNotOwn for what lies below a domain that is to be deleted.
var ErrHoldsOthers = domain.Denied("permission_denied", "There is something inside this that you may not delete")
