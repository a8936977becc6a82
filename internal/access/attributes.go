package access

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// SetAttributes sets those that it names, of a user or a domain. A null clears one. Whoever may set one may gain by it.
type SetAttributes struct {
	Of         domain.Grantee
	Attributes domain.Attributes
	// Expected are values that the sender saw, with a null for one that was not set.
	Expected domain.Attributes
}

// StoredAttributes are all that a user or a domain has.
type StoredAttributes struct {
	Of         domain.Grantee
	Attributes domain.Attributes
}

func (StoredAttributes) isRow() {}

// declarationsOf returns those of a user or a domain, and where their set_by is asked for.
func (v *View) declarationsOf(of domain.Grantee) (condition.Declarations, domain.Domain) {
	if of.Kind == domain.KindUser {
		return v.Policy.Attributes.User, domain.Platform
	}
	return v.kindOf(domain.Domain(of)).Attributes, domain.Domain(of)
}

func (c SetAttributes) plan(s *step) error {
	if err := c.authorize(s); err != nil {
		return err
	}
	s.Existed = true
	return c.apply(s)
}

// authorize also asks for a value that would not change, or the answer would tell what is stored.
func (c SetAttributes) authorize(s *step) error {
	declared, in := s.declarationsOf(c.Of)
	for _, a := range slices.Concat(c.Attributes, c.Expected) {
		switch found := declared.Find(a.Name); {
		case s.basis != OwnRoles:
		case found == nil:
			return declared.Check("attributes", domain.Attributes{a})
		case found.SetBy == "":
			return domain.Denied("permission_denied", "Setting %s takes %s", a.Name, domain.AccessProvision)
		default:
			if err := s.require(in, found.SetBy); err != nil {
				return err
			}
		}
	}
	if c.Of.Kind == domain.KindUser && !s.isUser(c.Of.ID) {
		return domain.NotFound("user")
	}
	return nil
}

func (c SetAttributes) apply(s *step) error {
	declared, _ := s.declarationsOf(c.Of)
	was := s.AttributesOf(c.Of)
	is, err := s.merge(declared, was, c.Attributes)
	if err = cmp.Or(err, checkExpectedAttributes(c.Expected, was)); err != nil || is.Equals(was) {
		return err
	} else if c.Of == domain.UserGrantee(s.Actor.UserID) && s.mayNotReachSelf() {
		return errReachesSelf
	} else if err := s.checkKeyGivesMakerNothing(); err != nil {
		return err
	}
	s.writePastRLS(StoredAttributes{c.Of, is})
	s.record(domain.FactAttributes, "", c.Of.String(), is.String())
	s.TakesAway, s.DoesMore, s.factsChecked = true, true, len(s.Facts)
	return nil
}

func checkExpectedAttributes(expected, stored domain.Attributes) (err error) {
	for _, a := range expected {
		err = cmp.Or(err, domain.CheckExpected("attributes."+a.Name, new(a.Value.String()), stored.Get(a.Name).String()))
	}
	return err
}

// merge applies a change to some attributes. A value that an earlier policy declared can stay, and can be cleared.
func (s *step) merge(declared condition.Declarations, was, change domain.Attributes) (domain.Attributes, error) {
	err := declared.Check("attributes", change.Keep(func(a domain.Attribute) bool {
		stored := was.Get(a.Name)
		return s.basis != Restore &&
			(stored.Type == domain.Missing || a.Value.Type != domain.Missing && !a.Value.Equals(stored))
	}))
	if err != nil || len(change) == 0 {
		return was, err
	}
	is := was.With(change)
	if size := len(is.String()); size > domain.MaxAttributes && size > len(was.String()) && s.basis != Restore {
		return was, domain.Invalid("attributes", "must be at most %d KiB in all, as JSON", domain.MaxAttributes>>10)
	}
	return is, nil
}

// checkNumbers refuses a grant with a number above the giver's own, now or by the time that it ends. A key has its
// maker's.
func (v *View) checkNumbers(where domain.Domain, given engine.Held) error {
	for _, declared := range v.kindOf(where).GrantAttributes {
		if declared.Type != domain.TypeNumber {
			continue
		}
		for _, then := range []*View{v, v.until(given.End)} {
			if then.maker().wouldExceed(where, given, &declared) {
				refusal := domain.Denied("escalation", "Give a %s that is no higher than your own", declared.Name)
				refusal.Field = "attributes." + declared.Name
				return refusal
			}
		}
	}
	return nil
}

// wouldExceed reports whether a grant has more of one number than the actor has.
func (v *View) wouldExceed(where domain.Domain, given engine.Held, number *condition.Declaration) bool {
	value, own := number.Of(given.Attributes), v.LargestGranted(&v.Who, where, number.Name)
	isRead, isOptional := v.usesOf(given.Role, number.Name)
	switch {
	case !value.IsKnown(): // Where the number is optional, having none is having no limit.
		return own.IsKnown() && isOptional
	case !isRead && !given.Attributes.Get(number.Name).IsKnown(): // It is only a default, which nothing reads.
		return false
	case own.IsKnown():
		return value.Number > own.Number
	}
	return !isOptional && v.isBoundBy(where, number.Name)
}

// isBoundBy reports whether the actor has some permission only under a condition that reads an attribute of their
// grant. Without a value of their own they then have nothing to give.
func (v *View) isBoundBy(where domain.Domain, name string) bool {
	return v.firstPermission(where, func(p *policy.Permission) bool {
		return len(p.Conditional) > 0 && v.standing(p, where, policy.NoCondition) <
			v.standing(p, where, func(when *policy.Condition) (isRead bool) {
				when.Root.Walk(func(n *condition.Node) { isRead = isRead || n.Name == "grant."+name })
				return isRead
			})
	}) != nil
}

// usesOf reports whether a role's conditions read an attribute of its grant, and whether any could allow without it.
func (v *View) usesOf(role engine.Role, name string) (isRead, isOptional bool) {
	for _, kind := range v.Policy.DomainKinds() {
		for _, permission := range kind.Permissions {
			for _, holders := range permission.Conditional {
				if role.ScopeUnder(permission, holders.When) == role.ScopeUnder(permission, nil) {
					continue
				}
				holders.When.Root.Walk(func(n *condition.Node) {
					isRead = isRead || n.Name == "grant."+name
					isOptional = isOptional || n.Op == condition.Has && n.Args[0].Name == "grant."+name
				})
			}
		}
	}
	return isRead, isOptional
}
