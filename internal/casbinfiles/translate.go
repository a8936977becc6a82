package casbinfiles

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/snapshot"
)

// maxGrants bounds what rules for every tenant may multiply to.
const maxGrants = 5_000_000

// Options are what the files cannot say.
type Options struct {
	// Users are subjects that have members and are users too. Roles are roles though they have none.
	Users, Roles []string
	// DomainPatterns says that the application adds keyMatch as the matching function for the domains of its links.
	DomainPatterns bool
}

// Translation is a source in Rolecall's terms.
type Translation struct {
	Snapshot *snapshot.Snapshot
	Renames  []Rename
	Notes    []string

	source  *Source
	options Options
	*permissions
	permissionNames    []string
	userIDs, tenantIDs map[string]string
}

// notes are things to know about a translation, each once.
type notes struct{ texts []string }

func (n *notes) add(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); len(n.texts) < 100 && !slices.Contains(n.texts, text) {
		n.texts = append(n.texts, text)
	}
}

func (n *notes) addNames(text string, names []string) {
	const shown = 20
	if len(names) > shown {
		names = append(names[:shown:shown], fmt.Sprintf("and %d more", len(names)-shown))
	}
	if len(names) > 0 {
		n.add("%s: %s.", text, strings.Join(names, ", "))
	}
}

// Translate writes the policy and the access that decide as the source does, or refuses by name what has no
// counterpart.
func (s *Source) Translate(options Options) (*Translation, error) {
	n := &notes{texts: append([]string{}, s.notes.texts...)}
	rules, err := s.ruleSet(options, n)
	if err != nil {
		return nil, err
	}
	t := &Translation{Snapshot: &snapshot.Snapshot{}, Renames: []Rename{}, source: s, options: options}
	if t.permissions, err = rules.permissions(); err != nil {
		return nil, err
	}
	t.permissionNames = t.namePermissions(&t.Renames)
	t.userIDs = idNamespace("user", &t.Renames).assign(t.users)
	t.tenantIDs = idNamespace("domain", &t.Renames).assign(t.known[tenant])
	b := newBuilder(t)
	b.placeUsers()
	for _, name := range t.known[tenant] {
		b.placeTenant(name)
	}
	if err := rules.faults.Err(); err != nil {
		return nil, err
	}
	t.Snapshot.Policy, err = b.policy()
	t.Notes = n.texts
	return t, err
}

func (t *Translation) where(name string) domain.Domain {
	if !t.has(tenant) {
		return domain.Platform
	}
	return domain.Domain{Kind: tenantKind, ID: t.tenantIDs[name]}
}

func (t *Translation) named(set permissionSet) []string {
	names := []string{}
	for n := range set.all() {
		names = append(names, t.permissionNames[n])
	}
	return slices.Sorted(slices.Values(names))
}

// builder makes roles and grants.
//
// A role that gives the same in every tenant is a role of the policy, and one that differs is a custom role in each.
// One with rules for all tenants and more in some is both. A link that holds in every tenant is a platform role, and a
// rule for one user is a role with that one permission.
type builder struct {
	*Translation
	space     *namespace
	roleNames map[string]string
	// shared and platform are what the policy's roles give, by their names in the policy.
	shared, platform map[string]permissionSet
	// ofEveryone is what every user may do everywhere.
	ofEveryone     permissionSet
	grantsEveryone bool
	derived        map[string]string
	// inEveryTenant lists, for a role, the users who hold it so.
	inEveryTenant map[string][]string
}

func newBuilder(t *Translation) *builder {
	b := &builder{
		Translation: t, space: roleNamespace(&t.Renames), shared: map[string]permissionSet{},
		platform: map[string]permissionSet{}, derived: map[string]string{}, inEveryTenant: map[string][]string{},
	}
	roles := slices.DeleteFunc(slices.Sorted(maps.Keys(t.roles)), func(role string) bool { return role == superuserRole })
	b.roleNames = b.space.assign(roles)
	if t.roles[superuserRole] {
		b.roleNames[superuserRole] = b.derive("superuser")
	}
	for _, role := range roles {
		if !t.has(tenant) {
			b.platform[b.roleNames[role]] = t.held(role, nowhere)
		} else if set, isShared := b.sharedPart(role, len(roles)); isShared {
			b.shared[b.roleNames[role]] = set
		}
	}
	return b
}

// maxSharedRoles is up to how many roles the policy also gets those that merely happen to be alike in every tenant.
const maxSharedRoles = 100

// sharedPart is what a role gives in every tenant, also in one that is made later.
func (b *builder) sharedPart(role string, roleCount int) (set permissionSet, isShared bool) {
	scopes := b.tenantScopes()
	if set = b.held(role, nowhere); !set.isEmpty() || len(scopes) == 0 || roleCount > maxSharedRoles {
		return set, !set.isEmpty()
	}
	set = b.held(role, scopes[0])
	return set, !slices.ContainsFunc(scopes[1:], func(in *scope) bool { return b.held(role, in) != set })
}

// derive names a role that the rules do not have.
func (b *builder) derive(wanted string) string {
	if b.derived[wanted] == "" {
		b.derived[wanted] = b.space.invent(wanted, wanted)
	}
	return b.derived[wanted]
}

// single is the role that gives one permission.
func (b *builder) single(n int) (name string, set permissionSet) {
	set.add(n)
	return b.derive("can-" + b.permissionNames[n]), set
}

// linked lists the roles that a user holds by the links of a scope.
func (b *builder) linked(user string, in *scope) []string {
	if !b.roles[user] {
		return in.links[subject][user]
	} else if in == b.everywhere { // One who is a role too holds that role.
		return []string{user}
	}
	return nil
}

func (b *builder) placeUsers() {
	b.ofEveryone = b.own(everyone, nowhere)
	for _, user := range b.users {
		roles := []string{}
		for _, role := range b.linked(user, b.everywhere) {
			name := b.roleNames[role]
			if !isKey(b.platform, name) {
				b.platform[name] = b.held(role, nowhere)
			}
			roles, b.inEveryTenant[role] = append(roles, name), append(b.inEveryTenant[role], user)
		}
		if !b.roles[user] {
			for n := range b.own(user, nowhere).all() {
				name, set := b.single(n)
				roles, b.platform[name] = append(roles, name), set
			}
		}
		b.Snapshot.Users = append(b.Snapshot.Users, snapshot.User{
			ID: b.userIDs[user], Roles: slices.Compact(slices.Sorted(slices.Values(roles))), Status: domain.Active,
		})
	}
}
