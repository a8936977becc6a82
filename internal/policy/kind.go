package policy

import (
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
)

// Kind is the roles and permissions of one kind of domain.
type Kind struct {
	Name domain.Kind
	// Label and LabelPlural are what people call such a domain, in lower case.
	Label        string
	LabelPlural  string
	Roles        []string
	RolesPerUser Count
	// OwnerRole is empty for a kind whose domains have no owner. CreatorRole is then what their maker gets, if anything.
	OwnerRole, CreatorRole string
	// FormerOwnerRole is what an owner becomes after a transfer. When it is empty they leave.
	FormerOwnerRole string
	// Includes gives, for a role, the roles that the file says it includes.
	Includes map[string][]string
	// Renamed gives today's name for each name that a role once had.
	Renamed map[string]string
	// Parents are the kinds that a domain may sit in, and Above all those that may lie anywhere above it.
	Parents, Above []domain.Kind
	// Members are the roles that make their holder a member of the domain as a group. It is empty for other kinds.
	Members RoleSet
	// MemberRole is the last that the key group lists, and the one that a directory gives.
	MemberRole string
	// Grantees are the kinds of grantee that may be given a role.
	Grantees []domain.Kind
	// CustomPermissions are those from which a domain may make its own roles, sorted.
	CustomPermissions []string
	// ViewAsLimits gives, for a previewed platform role, the most that a role of this kind counts as.
	ViewAsLimits map[string]string
	// Attributes are those of its domains, and GrantAttributes those of the grants in them.
	Attributes, GrantAttributes condition.Declarations
	// When is the kind's condition, or nil.
	When *Condition
	// AlwaysInherits are the roles from above that reach a restricted domain. Without any, none can be restricted.
	AlwaysInherits []InheritedRole
	Traits
	// Permissions are the built-in and listed permissions, sorted by name.
	Permissions []*Permission
	byName      map[string]*Permission
	bits        map[string]RoleSet
	// platform is the policy's, whose roles the rules on membership name.
	platform  *Kind
	roleWords map[string]domain.Words
	// including gives, for a role, the set of it and all that include it.
	including map[string]RoleSet
}

// InheritedRole is a role that passes into a restricted domain. One that includes it passes as this role, and no more.
type InheritedRole struct {
	Kind domain.Kind
	Name string
	// Set has the role itself, and Including also those that include it.
	Set, Including RoleSet
}

// Key is the role as Casbin writes it.
func (r InheritedRole) Key() string { return domain.RoleKey(r.Kind, r.Name) }

// Inherit is what some roles from above count as in a restricted domain of this kind.
func (k *Kind) Inherit(roles RoleSet) (passed RoleSet) {
	for _, role := range k.AlwaysInherits {
		if roles.Overlaps(role.Including) {
			passed = passed.With(role.Set)
		}
	}
	return passed
}

// IsRestrictable reports whether a domain of the kind can stop the roles from above.
func (k *Kind) IsRestrictable() bool { return len(k.AlwaysInherits) > 0 }

// CheckRestrictable refuses a kind that is not.
func (k *Kind) CheckRestrictable() error {
	if k.IsRestrictable() {
		return nil
	}
	return domain.Invalid("restricted", "the policy gives %s no always_inherits", k.LabelPlural).
		WithReason("not_restrictable")
}

// Traits are how the server treats a kind, beyond its roles and permissions. The section in which the kind stands sets
// them, so other code asks for a trait and not for a kind.
type Traits struct {
	// IsTenant says that users join by invitation, that whoever leaves loses all that they have below, and that the
	// groups below hold roles nowhere else.
	IsTenant bool
	// GivesAnyRole lets those who may grant give any of the policy's roles, also one that holds what they lack.
	GivesAnyRole bool
	// ToGrant, ToRevoke and ToViewGrants are permissions in the domain, and ToCreateAtTop is one on the platform.
	ToGrant, ToRevoke, ToViewGrants, ToCreateAtTop string
	Membership
}

// Set returns the set of these roles. Names that the kind does not know add nothing.
func (k *Kind) Set(roles ...string) (set RoleSet) {
	for _, role := range roles {
		set = set.With(k.bits[role])
	}
	return set
}

// Including is Set together with every role that includes one of these.
func (k *Kind) Including(roles ...string) (set RoleSet) {
	for _, role := range roles {
		set = set.With(k.including[role])
	}
	return set
}

// Names lists the kind's roles in a set.
func (k *Kind) Names(set RoleSet) []string {
	names := []string{}
	for _, role := range k.Roles {
		if set.Overlaps(k.bits[role]) {
			names = append(names, role)
		}
	}
	return names
}

// Included lists the roles that one includes, directly or not, without itself.
func (k *Kind) Included(role string) []string {
	return slices.DeleteFunc(slices.Clone(k.Roles), func(other string) bool {
		return other == role || !k.including[other].Overlaps(k.bits[role])
	})
}

// InclusionPath lists the roles through which one includes another, ending with that other.
func (k *Kind) InclusionPath(from, to string) (path []string) {
	for from != to {
		i := slices.IndexFunc(k.Includes[from], func(next string) bool { return k.including[to].Overlaps(k.bits[next]) })
		if i < 0 {
			return nil
		}
		from = k.Includes[from][i]
		path = append(path, from)
	}
	return path
}

// Has reports whether a name is one of the kind's roles.
func (k *Kind) Has(role string) bool { return !k.bits[role].IsEmpty() }

// IsGroup reports whether the kind's domains can be given roles.
func (k *Kind) IsGroup() bool { return !k.Members.IsEmpty() }

// InCustomRoles reports whether a custom role, here or above, may hold any of the kind's permissions.
func (k *Kind) InCustomRoles() bool {
	return slices.ContainsFunc(k.Permissions, func(p *Permission) bool { return p.InCustomRoles })
}

// MemberRoleKeys lists the roles of Members, as Casbin writes them.
func (k *Kind) MemberRoleKeys() []string { return k.RoleKeys(k.Members) }

// RoleKeys is Names as Casbin writes them.
func (k *Kind) RoleKeys(set RoleSet) (keys []string) {
	for _, role := range k.Names(set) {
		keys = append(keys, domain.RoleKey(k.Name, role))
	}
	return keys
}

// IsAtOrBelow reports whether a domain of this kind may be, or lie below, one of another.
func (k *Kind) IsAtOrBelow(other domain.Kind) bool {
	return k.Name == other || slices.Contains(k.Above, other)
}

// CheckParent refuses a kind of parent that the policy does not allow. The platform is no parent, and always fits.
func (k *Kind) CheckParent(field string, parent domain.Kind) error {
	switch {
	case parent == domain.KindPlatform || slices.Contains(k.Parents, parent):
		return nil
	case len(k.Parents) == 0:
		return domain.Invalid(field, "the policy gives %s no parents", k.LabelPlural).WithReason("invalid_parent")
	}
	return domain.Invalid(field, "must be of the kind %s, not %s", Or(kindNames(k.Parents)), parent).
		WithReason("invalid_parent")
}

// CheckGrantee refuses a kind of grantee that the policy does not allow.
func (k *Kind) CheckGrantee(field string, grantee domain.Kind) error {
	if slices.Contains(k.Grantees, grantee) {
		return nil
	}
	return domain.Invalid(field, "the policy gives roles in %s to %s, not to %s", k.LabelPlural,
		Or(kindNames(k.Grantees)), grantee).WithReason("invalid_subject")
}

func kindNames(kinds []domain.Kind) []string {
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = kind.String()
	}
	return names
}

// Keys is where the kind's section stands in the file, followed by any further keys.
func (k *Kind) Keys(more ...string) []string {
	if k.Name.IsDeclared() {
		return append([]string{"kinds", k.Name.String()}, more...)
	}
	return append([]string{k.Name.String()}, more...)
}

// PermissionNames lists the kind's permissions in order.
func (k *Kind) PermissionNames() []string {
	names := make([]string, len(k.Permissions))
	for i, permission := range k.Permissions {
		names[i] = permission.Name
	}
	return names
}

// CheckRole refuses a name that is not one of the kind's roles.
func (k *Kind) CheckRole(field, role string) error {
	if role == "" {
		return domain.Invalid(field, "is required")
	}
	if !k.Has(role) {
		return domain.Invalid(field, "%q is not %s role.%s", domain.Clip(role, domain.MaxID), domain.WithArticle(k.Label),
			domain.Suggest(role, k.Roles)).WithReason("unknown_role")
	}
	return nil
}

// Spell returns the role that a person meant by a name in any letter case, or the name itself.
func (k *Kind) Spell(name string) string {
	if i := slices.IndexFunc(k.Roles, func(role string) bool { return strings.EqualFold(role, name) }); i >= 0 {
		return k.Roles[i]
	}
	return name
}

// GrantableRoles are the roles that an invitation or share can give: all but the owner's.
func (k *Kind) GrantableRoles() []string {
	return slices.DeleteFunc(slices.Clone(k.Roles), func(role string) bool { return role == k.OwnerRole })
}
