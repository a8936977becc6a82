package policy

import (
	"cmp"
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

// maxKinds is how many kinds a policy can declare.
const maxKinds = 100

var kindKeys = []string{
	"label", "label_plural", "roles", "owner_role", "former_owner_role", "permissions",
	"parents", "includes", "group", "grantees", "roles_per_user", "creator_role", "custom_roles", "renamed_roles",
	"attributes", "grant_attributes", "when", "always_inherits", "role_labels", "permission_labels",
}

// section is a kind with the keys that the file has for it.
type section struct {
	*Kind
	fields map[string]*yaml.Node
}

func (p *parser) declaredKinds(node *yaml.Node) {
	for i, e := range p.entries(node, "kinds") {
		name, ok := domain.ParseKind(e.key.Value)
		switch {
		case !ok:
			p.fail(e.key, "the kind %q must start with a letter and have only lower-case letters, digits and _, at most %d",
				domain.Clip(e.key.Value, 80), domain.MaxKindName)
		case !name.IsDeclared():
			p.fail(e.key, "%s has a section of its own, beside kinds", name)
		case name == domain.KindUser || name == domain.KindEveryone:
			p.fail(e.key, "%q has a meaning of its own and cannot name a kind", name)
		case i >= maxKinds:
			p.fail(e.key, "a policy declares at most %d kinds", maxKinds)
		default:
			p.kind(&Kind{Name: name}, e.value, p.fields(e.value, name.String(), kindKeys...))
		}
	}
}

// begin adds a kind to the policy, and reads its roles.
func (p *parser) begin(k *Kind, f map[string]*yaml.Node) {
	p.policy.kinds, p.sections = append(p.policy.kinds, k), append(p.sections, section{k, f})
	k.bits, k.platform = map[string]RoleSet{}, &p.policy.Platform.Kind
	for _, item := range p.list(f["roles"], "roles") {
		role := p.text(item, "a role")
		switch fault := roleNameFault(role); {
		case role == "":
		case fault != "":
			p.fail(item, "%s", fault)
		case p.roles == MaxRoles:
			p.fail(item, "a policy has at most %d roles", MaxRoles)
		case k.Has(k.Spell(role)):
			p.fail(item, "the role %q is listed twice (letter case does not tell roles apart)", role)
		default:
			k.Roles, k.bits[role] = append(k.Roles, role), roleBit(firstRoleBit+p.roles)
			p.roles++
		}
	}
	p.includes(k, f["includes"])
	p.renamedRoles(k, f["renamed_roles"])
	p.roleLabels(k, f["role_labels"])
}

func (p *parser) includes(k *Kind, node *yaml.Node) {
	what := k.Name.String() + " role"
	k.Includes, k.including = map[string][]string{}, maps.Clone(k.bits)
	entries := p.entries(node, "includes")
	for _, e := range entries {
		k.Includes[p.choice(e.key, what, k.Roles...)] = p.choices(e.value, what, k.Roles...)
	}
	for _, e := range entries {
		role, seen := e.key.Value, map[string]bool{}
		for next := slices.Clone(k.Includes[role]); len(next) > 0; next = next[1:] {
			if included := next[0]; !seen[included] {
				seen[included], k.including[included] = true, k.including[included].With(k.bits[role])
				next = append(next, k.Includes[included]...)
			}
		}
		if seen[role] {
			p.fail(e.key, "includes has a cycle: %s comes to include itself", role)
		}
	}
}

func (p *parser) renamedRoles(k *Kind, node *yaml.Node) {
	k.Renamed = map[string]string{}
	for _, e := range p.entries(node, "renamed_roles") {
		earlier := p.text(e.key, "a role's earlier name")
		if k.Has(earlier) {
			p.fail(e.key, "%s is still a role, so it cannot have been renamed. Write earlier_name: new_name", earlier)
		}
		k.Renamed[earlier] = p.choice(e.value, k.Name.String()+" role", k.Roles...)
	}
}

// kind reads the keys of any kind but the platform, as far as they name no other kind.
func (p *parser) kind(k *Kind, node *yaml.Node, f map[string]*yaml.Node) {
	name, perUser := k.Name.String(), Many
	if !k.Name.IsDeclared() {
		p.require(node, f, name, "roles", "owner_role")
		perUser = One
	}
	k.Label, k.LabelPlural = name, cmp.Or(k.LabelPlural, name+"s")
	if label := p.text(f["label"], "label"); label != "" {
		k.Label, k.LabelPlural = label, label+"s"
	}
	k.LabelPlural = cmp.Or(p.text(f["label_plural"], "label_plural"), k.LabelPlural)
	share := k.Name.Permission(domain.ToShare)
	k.ToGrant, k.ToRevoke = cmp.Or(k.ToGrant, share), cmp.Or(k.ToRevoke, share)
	k.ToViewGrants = cmp.Or(k.ToViewGrants, k.Name.Permission(domain.ToView))
	k.ToCreateAtTop = cmp.Or(k.ToCreateAtTop, k.Name.Permission(domain.ToCreate))
	p.begin(k, f)
	k.RolesPerUser = cmp.Or(Count(p.choice(f["roles_per_user"], "roles_per_user value", string(One), string(Many))),
		perUser)
	k.OwnerRole = p.choice(f["owner_role"], name+" role", k.Roles...)
	k.FormerOwnerRole = p.choice(f["former_owner_role"], name+" role below the owner", k.GrantableRoles()...)
	k.CreatorRole = p.choice(f["creator_role"], name+" role", k.Roles...)
	for _, role := range p.choices(f["group"], name+" role", k.Roles...) {
		k.Members, k.MemberRole = k.Members.With(k.Including(role)), role
	}
	switch {
	case f["owner_role"] != nil && f["creator_role"] != nil:
		p.fail(f["creator_role"], "creator_role is for kinds without an owner_role: here the creator becomes the owner")
	case f["owner_role"] == nil && f["former_owner_role"] != nil && k.Name.IsDeclared():
		p.fail(f["former_owner_role"], "former_owner_role needs an owner_role")
	case k.Including(k.OwnerRole) != k.Set(k.OwnerRole):
		p.fail(f["includes"], "no role can include the owner role %s: each %s has one owner", k.OwnerRole, k.Label)
	}
}

// link reads the keys by which one kind names another, now that all are known.
func (p *parser) link(attributes *yaml.Node) {
	for _, s := range p.sections[1:] {
		for _, name := range p.choices(s.fields["parents"], "kind", p.policy.KindNames()...) {
			if !slices.Contains(s.Parents, domain.Kind(name)) {
				s.Parents = append(s.Parents, domain.Kind(name))
			}
		}
		p.grantees(s)
	}
	for _, s := range p.sections[1:] {
		for next := slices.Clone(s.Parents); len(next) > 0; next = next[1:] {
			if !slices.Contains(s.Above, next[0]) {
				s.Above, next = append(s.Above, next[0]), append(next, p.policy.Kind(next[0]).Parents...)
			}
		}
	}
	setters := p.attributes(attributes)
	for _, s := range p.sections {
		p.permissions(s)
	}
	p.permissionLabels()
	for _, s := range p.sections[1:] {
		p.customRoles(s)
		p.directoryGroup(s)
		p.alwaysInherits(s)
	}
	for _, setter := range setters {
		p.choice(setter.node, setter.kind.Name.String()+" permission", setter.kind.PermissionNames()...)
	}
}

func (p *parser) grantees(s section) {
	node := s.fields["grantees"]
	if node == nil {
		s.Grantees = []domain.Kind{domain.KindUser}
		return
	}
	known := append(p.policy.KindNames(), domain.KindUser.String(), Everyone)
	for _, name := range p.choices(node, "grantee", known...) {
		if group := p.policy.Kind(domain.Kind(name)); group != nil && !group.IsGroup() {
			p.fail(node, "%s cannot be a grantee, since it has no members. Give that kind the key group", name)
		}
		s.Grantees = append(s.Grantees, domain.Kind(name))
	}
	switch {
	case (s.CreatorRole != "" || s.OwnerRole != "") && !slices.Contains(s.Grantees, domain.KindUser):
		p.fail(node, "grantees must have user, since an owner or a creator is one")
	case !s.takesOnlyUsers() && (s.OnePerUser || s.fields["eligibility"] != nil):
		p.fail(node, "an agency takes only users while it has eligibility or agencies_per_user: one")
	}
}

func (k *Kind) takesOnlyUsers() bool {
	return !slices.ContainsFunc(k.Grantees, func(grantee domain.Kind) bool { return grantee != domain.KindUser })
}

// builtinPermissions lists what the server's own operations ask for in a kind, under this policy.
func (p *parser) builtinPermissions(s section) []string {
	names := domain.BuiltinPermissions(s.Name)
	if custom := s.fields["custom_roles"]; custom != nil && len(custom.Content) > 0 {
		names = append(names, domain.RolesManage)
	}
	if slices.Contains(s.Grantees, domain.KindEveryone) {
		names = append(names, s.Name.Permission(domain.ToSharePublicly))
	}
	for _, other := range p.policy.DomainKinds() {
		if s.Name == domain.KindPlatform {
			names = append(names, other.ToCreateAtTop)
		} else if slices.Contains(other.Parents, s.Name) {
			names = append(names, other.Name.Permission(domain.ToCreate))
		}
	}
	return names
}

func (p *parser) permissions(s section) {
	s.byName = map[string]*Permission{}
	s.When = p.when(s.fields["when"], s.Kind, nil)
	declare := func(name string, builtin bool) {
		if s.byName[name] == nil {
			s.byName[name] = &Permission{Kind: s.Name, Name: name, Builtin: builtin,
				Administrative: domain.IsAdministrative(s.Name, name), Flat: len(s.Parents) == 0 && s.takesOnlyUsers(),
				KindWhen: s.When}
		}
	}
	for _, name := range p.builtinPermissions(s) {
		declare(name, true)
		if domain.ImpliedByAdmin(s.Name, name) {
			p.policy.Listed = append(p.policy.Listed,
				Rule{Permission: name, Role: p.policy.Platform.AdminRole, Scope: domain.ScopeAny})
		}
	}
	holders := p.policy.Holders(s.Kind)
	for _, e := range p.entries(s.fields["permissions"], "permissions") {
		name := e.key.Value
		if !IsPermissionName(name) {
			p.fail(e.key, "the permission %q must be words of letters, digits, _, - and :, joined by dots, "+
				"such as tickets.view, and must not end in :own", name)
			continue
		}
		declare(name, false)
		permission, listed := s.byName[name], e.value
		if listed.Kind == yaml.MappingNode {
			f := p.fields(listed, "the permission "+name, "holders", "when")
			listed, permission.When = f["holders"], p.whenOf(permission, f["when"], nil)
		}
		for _, item := range p.list(listed, "the holders of "+name) {
			p.holder(s.Kind, permission, item, holders)
		}
	}
	if len(s.byName) > MaxPermissions {
		p.fail(s.fields["permissions"], "a kind has at most %d permissions", MaxPermissions)
	}
	for _, name := range slices.Sorted(maps.Keys(s.byName)) {
		s.byName[name].IsConditional = len(s.byName[name].Conditions()) > 0
		s.Permissions = append(s.Permissions, s.byName[name])
	}
}

func (p *parser) holder(k *Kind, permission *Permission, item *yaml.Node, holders []string) {
	var when *yaml.Node
	if item.Kind == yaml.MappingNode {
		f := p.fields(item, "a holder", "role", "when")
		p.require(item, f, "a holder", "role", "when")
		item, when = f["role"], f["when"]
	}
	text := p.text(item, "a holder")
	holder, scope := domain.CutScope(text)
	rule := NewRule(k.Name, permission.Name, holder, scope)
	switch other := p.policy.Kind(rule.RoleKind); {
	case slices.Contains(holders, holder), slices.Contains(k.Above, k.Name) && slices.Contains(holders, rule.Holder()):
		if own := p.whenOf(permission, when, p.policy.Kind(rule.RoleKind)); own != nil {
			if rule.When = own.Text; permission.HoldersOf(rule) == nil {
				permission.Conditional = append(permission.Conditional, &ConditionalHolders{RoleKind: rule.RoleKind, When: own})
			}
		}
		p.policy.Listed = append(p.policy.Listed, rule)
	case other != nil && other != k && other.Has(rule.Role):
		p.fail(item, "%s cannot hold %s permission: by parents, no %s lies above %[2]s", holder,
			domain.WithArticle(k.Name.String()), other.Name)
	case text != "":
		p.unknown(item, cmp.Or(holder, text), k.Name.String()+" role", holders)
	}
}

func (p *parser) customRoles(s section) {
	node, kinds := s.fields["custom_roles"], p.policy.KindsAtOrBelow(s.Name)
	if node == nil {
		return
	}
	var known []string
	for _, kind := range kinds {
		known = append(known, kind.PermissionNames()...)
	}
	names := p.choices(node, "permission of "+s.Name.String()+" or a kind below it", known...)
	s.CustomPermissions = slices.Compact(slices.Sorted(slices.Values(names)))
	for _, kind := range kinds {
		for _, name := range s.CustomPermissions {
			if permission := kind.byName[name]; permission != nil {
				permission.InCustomRoles = true
			}
		}
	}
}

// expandRules makes Rules of Listed, and reports whether they are few enough.
func (p *Policy) expandRules() bool {
	p.Listed = Sorted(p.Listed)
	rules := map[Rule]bool{}
	for _, listed := range p.Listed {
		for _, rule := range p.withIncluders(listed) {
			rules[rule] = true
		}
		if len(rules) > maxRules {
			return false
		}
	}
	p.Rules = slices.SortedFunc(maps.Keys(rules), compareRules)
	for _, rule := range p.Rules {
		permission := p.Lookup(rule.Kind, rule.Permission)
		permission.Rules = append(permission.Rules, rule)
	}
	return true
}
