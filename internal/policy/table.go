package policy

import (
	"slices"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
)

// Permission is one row of the decision table.
type Permission struct {
	Kind domain.Kind
	Name string
	domain.Words
	// Builtin says that the server's own operations ask for it, and Administrative is domain.IsAdministrative.
	Builtin, Administrative bool
	// InCustomRoles says that a custom role here or above may hold it.
	InCustomRoles bool
	// Flat says that only users' own grants in the domain itself can give it, as its kind has no parents and no groups.
	Flat bool
	// IsConditional says that it has any of the conditions below.
	IsConditional bool
	// Holders have no condition of their own, and each of Conditional has one.
	Holders
	Conditional []*ConditionalHolders
	// When and KindWhen bind every holder, and custom roles and keys too. Either may be nil.
	When, KindWhen *Condition
	Rules          []Rule
}

// Holders are the roles that hold a permission: Any on every resource, and Own at least on their own.
type Holders struct{ Any, Own RoleSet }

// ConditionalHolders are roles of one kind that hold a permission only while a condition is true.
type ConditionalHolders struct {
	Holders
	RoleKind domain.Kind
	When     *Condition
}

// Condition is one "when".
type Condition struct {
	*condition.Condition
	// Roles has a set for each of Holds.
	Roles []RoleSet
	// form is the same for two that differ only in their layout.
	form string
}

// Equals reports whether two conditions, either of which may be nil, ask the same in the same way.
func (c *Condition) Equals(other *Condition) bool {
	return c == other || c != nil && other != nil && c.form == other.form
}

// String is the expression, or empty for nil.
func (c *Condition) String() string {
	if c == nil {
		return ""
	}
	return c.Text
}

// Scope is how much of the permission these holders give to someone with some roles.
func (h *Holders) Scope(roles RoleSet) domain.Scope {
	switch {
	case roles.Overlaps(h.Any):
		return domain.ScopeAny
	case roles.Overlaps(h.Own):
		return domain.ScopeOwn
	}
	return domain.ScopeNone
}

// Counts says under which holders' conditions a permission counts as held.
type Counts func(*Condition) bool

// AnyCondition sets conditions aside.
func AnyCondition(*Condition) bool { return true }

// NoCondition counts only the holders that have none.
func NoCondition(*Condition) bool { return false }

// ScopeIf is Scope with those of the conditional holders that count.
func (p *Permission) ScopeIf(roles RoleSet, counts Counts) domain.Scope {
	scope := p.Scope(roles)
	for _, holders := range p.Conditional {
		if counts(holders.When) {
			scope = max(scope, holders.Scope(roles))
		}
	}
	return scope
}

// Most is how much of the permission some roles give when every condition is true.
func (p *Permission) Most(roles RoleSet) domain.Scope { return p.ScopeIf(roles, AnyCondition) }

// Least is how much they give whatever the conditions say.
func (p *Permission) Least(roles RoleSet) domain.Scope {
	if p.BindsAll() {
		return domain.ScopeNone
	}
	return p.Scope(roles)
}

// BindsAll reports whether the permission or its kind has a condition.
func (p *Permission) BindsAll() bool { return p.When != nil || p.KindWhen != nil }

// Conditions lists all that the permission has: its kind's, its own, and its holders'.
func (p *Permission) Conditions() []*Condition {
	all := []*Condition{p.KindWhen, p.When}
	for _, holders := range p.Conditional {
		all = append(all, holders.When)
	}
	return slices.DeleteFunc(all, func(c *Condition) bool { return c == nil })
}

// HoldersOf is where the table keeps one of the permission's rules, or nil if its condition is yet to be read.
func (p *Permission) HoldersOf(rule Rule) *ConditionalHolders {
	for _, holders := range p.Conditional {
		if holders.RoleKind == rule.RoleKind && holders.When.Text == rule.When {
			return holders
		}
	}
	return nil
}

// Sufficient lists, as the file writes them, the roles that hold at least this scope, if their conditions are true.
func (p *Permission) Sufficient(scope domain.Scope) []string {
	roles := []string{}
	for _, rule := range p.Rules {
		if rule.Scope >= scope {
			roles = append(roles, rule.Holder())
		}
	}
	return slices.Compact(roles)
}

// RoleKeys lists, as Casbin writes them, the roles of the rules that have exactly this scope and pass a test.
func (p *Permission) RoleKeys(scope domain.Scope, isListed func(Rule) bool) []string {
	var keys []string
	for _, rule := range p.Rules {
		if rule.Scope == scope && isListed(rule) {
			keys = append(keys, rule.RoleKey())
		}
	}
	return slices.Compact(keys)
}

// AnyRule passes every rule.
func AnyRule(Rule) bool { return true }
