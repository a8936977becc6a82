package domain

import "cmp"

// CustomRole is a role that one domain defines for itself and the domains below it.
type CustomRole struct {
	Domain      string  `json:"domain"`
	Name        string  `json:"name"`
	Permissions Strings `json:"permissions"`
	Label       string  `json:"label,omitempty" doc:"What people call it. Grants go by the name, which never changes."`
	Description string  `json:"description,omitempty"`
}

// Definer is the role's domain.
func (r CustomRole) Definer() Domain {
	where, _ := ParseDomain(r.Domain) // It was parsed before it was stored.
	return where
}

// Key is the role as Casbin writes it.
func (r CustomRole) Key() string { return CustomRoleKey(r.Definer(), r.Name) }

// ShownLabel is the role's label or, without one, its name made readable.
func (r CustomRole) ShownLabel() string { return cmp.Or(r.Label, Readable(r.Name)) }
