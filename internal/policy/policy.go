// Package policy reads the policy file: it parses and validates it, compiles it to Casbin rules, holds
// the table that is decided from them, and compares and tests policies. A Policy never changes once made.
package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
)

// Words with a meaning of their own where a role could stand.
const (
	Everyone = "everyone" // every active user
	Public   = "public"   // in routes: anyone, signed in or not
	NoRole   = "none"     // in view_as_limits: the agency role does not count
)

// Count is how many of a thing one user may have.
type Count string

// The counts.
const (
	One       Count = "one"
	AtMostOne Count = "at_most_one"
	Many      Count = "many"
)

// Policy is a valid policy file.
type Policy struct {
	Name         string
	Source       string
	SignUpClosed bool
	Brand        domain.Brand
	Platform     Platform
	// Tenant is the kind that has the trait IsTenant, or nil.
	Tenant     *Kind
	Routes     Routes
	Navigation []NavItem
	Attributes Attributes
	// Reads are the sources that any condition reads.
	Reads condition.Source
	// Rules are sorted: those of Listed, and again for each role that includes the holder.
	Rules []Rule
	// Listed are the rules that the file states, and those that the admin role holds without being listed.
	Listed []Rule
	// kinds has the platform first.
	kinds []*Kind
	// decide makes the tables of the policies that are edited from this one.
	decide Decider
}

// Attributes are those that a check may bring, and those that a user carries.
type Attributes struct{ Resource, Context, Subject, Action, User condition.Declarations }

// Platform is the kind that has the platform roles.
type Platform struct {
	Kind
	AdminRole   string
	DefaultRole string
	// ImportOnlyRoles can be imported and previewed, but not assigned.
	ImportOnlyRoles []string
	// MFARoles count only once the caller has passed MFA.
	MFARoles []string
	// Levels order lists and grant nothing.
	Levels map[string]int
	// TokenRole may also come from the claim TokenClaim of a verified external token.
	TokenRole  string
	TokenClaim string
	// writableClaim is what the file names in place of TokenClaim, if users can write it. Then there is no TokenRole.
	writableClaim string
	// ViewAs lists the roles that each role may preview.
	ViewAs map[string][]string
}

// NavItem is one entry of the application's menu.
type NavItem struct {
	Label    string    `json:"label"`
	Path     string    `json:"path"`
	Children []NavItem `json:"children,omitempty"`
	holders  RoleSet
}

// Kind returns the definition of a kind, or nil when the policy has none.
func (p *Policy) Kind(kind domain.Kind) *Kind {
	for _, definition := range p.kinds {
		if definition.Name == kind {
			return definition
		}
	}
	return nil
}

// StoresAttributes reports whether any are declared for users, domains or grants.
func (p *Policy) StoresAttributes() bool {
	return len(p.Attributes.User) > 0 ||
		slices.ContainsFunc(p.kinds, func(k *Kind) bool { return len(k.Attributes)+len(k.GrantAttributes) > 0 })
}

// HasCustomRoles reports whether the domains of any kind may define roles.
func (p *Policy) HasCustomRoles() bool {
	return slices.ContainsFunc(p.kinds, func(k *Kind) bool { return len(k.CustomPermissions) > 0 })
}

// Kinds lists the kinds that the policy has, the platform first. The list must not be changed.
func (p *Policy) Kinds() []*Kind { return p.kinds }

// DomainKinds is Kinds without the platform.
func (p *Policy) DomainKinds() []*Kind { return p.kinds[1:] }

// KindsAtOrBelow lists the kinds whose domains may be, or lie below, one of a kind.
func (p *Policy) KindsAtOrBelow(top domain.Kind) []*Kind {
	return slices.DeleteFunc(slices.Clone(p.kinds), func(k *Kind) bool { return !k.IsAtOrBelow(top) })
}

// KindNames lists the names of DomainKinds.
func (p *Policy) KindNames() (names []string) {
	for _, kind := range p.DomainKinds() {
		names = append(names, kind.Name.String())
	}
	return names
}

// ParseKind reads the name of a kind. The kinds with a section of their own are known even if the policy lacks them.
func (p *Policy) ParseKind(name string) (domain.Kind, bool) {
	kind, ok := domain.ParseKind(name)
	if !ok || kind.IsDeclared() && p.Kind(kind) == nil {
		return domain.KindPlatform, false
	}
	return kind, true
}

// ParseDomain reads the platform, or a domain of a kind that ParseKind knows.
func (p *Policy) ParseDomain(text string) (domain.Domain, error) {
	where, err := domain.ParseDomain(text)
	if err == nil && (!where.Kind.IsDeclared() || p.Kind(where.Kind) != nil) {
		return where, nil
	}
	forms := []string{"platform"}
	for _, name := range p.KindNames() {
		forms = append(forms, name+":<id>")
	}
	return domain.Platform, domain.Invalid("domain", "must be %s", Or(forms))
}

// CheckCustomRoleName refuses a name that a custom role of a domain of this kind cannot have.
func (p *Policy) CheckCustomRoleName(field string, kind domain.Kind, name string) error {
	if fault := roleNameFault(name); fault != "" {
		return domain.Invalid(field, "%s. What people call it is its label, which is free", fault)
	}
	if slices.Contains(p.ReservedRoleNames(kind), strings.ToLower(name)) {
		return domain.Conflict("role_exists", "The policy has a role named %q. Choose another name.", name)
	}
	return nil
}

// ReservedRoleNames lists, in lower case, the policy's roles that a custom role of this kind of domain would shadow.
func (p *Policy) ReservedRoleNames(kind domain.Kind) (names []string) {
	for _, below := range p.KindsAtOrBelow(kind) {
		for _, role := range below.Roles {
			names = append(names, strings.ToLower(role))
		}
	}
	return names
}

// Lookup returns a permission, or nil when the policy does not know it for that kind of domain.
func (p *Policy) Lookup(kind domain.Kind, name string) *Permission {
	if definition := p.Kind(kind); definition != nil {
		return definition.byName[name]
	}
	return nil
}

// Permission is Lookup for a name that a caller typed: a misspelling is an error, not a quiet denial.
func (p *Policy) Permission(kind domain.Kind, name string) (*Permission, error) {
	if permission := p.Lookup(kind, name); permission != nil {
		return permission, nil
	}
	if name == "" {
		return nil, domain.Invalid("permission", "is required")
	}
	hint := " The policy has no " + kind.String() + " section."
	if definition := p.Kind(kind); definition != nil {
		hint = domain.Suggest(name, definition.PermissionNames())
	}
	for _, other := range p.Kinds() {
		if other.byName[name] != nil {
			hint += " It is known for " + other.Name.String() + " domains."
		}
	}
	return nil, domain.Invalid("permission", "%q is not %s permission.%s", domain.Clip(name, domain.MaxID),
		domain.WithArticle(p.LabelOf(kind)), hint).
		WithReason("unknown_permission")
}

// Menu is the navigation that a holder of these platform roles sees.
func (p *Policy) Menu(roles RoleSet) []NavItem { return visible(p.Navigation, roles) }

func visible(items []NavItem, roles RoleSet) []NavItem {
	shown := []NavItem{}
	for _, item := range items {
		if item.holders.Overlaps(roles) {
			item.Children = visible(item.Children, roles)
			shown = append(shown, item)
		}
	}
	return shown
}

// DefaultRoles are the roles of a new user.
func (p *Platform) DefaultRoles() []string {
	if p.DefaultRole == "" {
		return []string{}
	}
	return []string{p.DefaultRole}
}

// AssignableRoles are the roles that the console and the API can give, in display order.
func (p *Platform) AssignableRoles() []string {
	return slices.DeleteFunc(p.Sorted(p.Roles), func(role string) bool { return slices.Contains(p.ImportOnlyRoles, role) })
}

// Sorted returns roles in display order without repeats: the admin role, then by level, then as the file lists them.
func (p *Platform) Sorted(roles []string) []string {
	level := func(role string) int {
		if role == p.AdminRole {
			return -1
		}
		return p.Levels[role]
	}
	sorted := append([]string{}, roles...)
	slices.SortFunc(sorted, func(a, b string) int {
		return cmp.Or(cmp.Compare(level(a), level(b)), cmp.Compare(slices.Index(p.Roles, a), slices.Index(p.Roles, b)))
	})
	return slices.Compact(sorted)
}

// Primary is the role by which a holder of these roles is shown, or nil.
func (p *Platform) Primary(roles []string) *string {
	if len(roles) == 0 {
		return nil
	}
	return &p.Sorted(roles)[0]
}

// IsAdmin reports whether the roles include the admin role.
func (p *Platform) IsAdmin(roles []string) bool { return slices.Contains(roles, p.AdminRole) }

// CheckRoles refuses a set of platform roles that one user cannot hold.
func (p *Platform) CheckRoles(field string, roles []string) error {
	for _, role := range roles {
		if err := p.CheckRole(field, role); err != nil {
			return err
		}
	}
	switch count := len(p.Sorted(roles)); {
	case count > 1 && p.RolesPerUser != Many:
		return domain.Invalid(field, "a user holds at most one platform role under this policy")
	case count == 0 && p.RolesPerUser == One:
		return domain.Invalid(field, "a user holds exactly one platform role under this policy")
	}
	return nil
}

// Previewable lists the roles that a holder of these roles may preview.
func (p *Platform) Previewable(roles []string) []string {
	var all []string
	for _, role := range roles {
		all = append(all, p.ViewAs[role]...)
	}
	return p.Sorted(all)
}

// LabelOf is what people call a kind, even one that the policy lacks.
func (p *Policy) LabelOf(kind domain.Kind) string {
	if definition := p.Kind(kind); definition != nil {
		return definition.Label
	}
	return kind.String()
}
