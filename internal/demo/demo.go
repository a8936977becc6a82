// Package demo fills a new database with believable people and domains, under any policy.
package demo

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/demo/people"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// Recipe says how much of everything a demo has.
type Recipe struct {
	// Users counts the users with each set of roles, joined by "|".
	Users    map[string]int `yaml:"users"`
	Agencies int            `yaml:"agencies"`
	Folders  int            `yaml:"folders"`
	// Inside is what the agencies have in them, and CustomRoles are the roles that some of them define.
	Inside      []Branch            `yaml:"inside"`
	CustomRoles map[string][]string `yaml:"custom_roles"`
}

// ParseRecipe reads a preset's demo.yaml.
func ParseRecipe(source string) (r Recipe, err error) {
	err = yaml.Unmarshal([]byte(source), &r)
	return r, err
}

// DefaultRecipe suits a policy that comes without one.
func DefaultRecipe(p *policy.Policy) Recipe {
	r := Recipe{Users: map[string]int{}, Agencies: 10, Folders: 30}
	for _, role := range p.Platform.Roles {
		r.Users[role] = 40
	}
	r.Users[p.Platform.DefaultRole] = 120
	if p.Platform.DefaultRole == "" && p.Platform.RolesPerUser == policy.One {
		delete(r.Users, "")
	}
	r.Users[p.Platform.AdminRole] = 2
	for _, kind := range p.DomainKinds() {
		if kind.Name.IsDeclared() && (len(kind.Parents) == 0 || slices.Contains(kind.Parents, domain.KindAgency)) {
			r.Inside = append(r.Inside, defaultBranch(p, kind, 3))
		}
	}
	return r
}

// AccountID is the id of the one-click account for a role, or for "none".
func AccountID(role string) string { return "demo-" + role }

// AccountIDs lists the ids that one-click accounts can have.
func AccountIDs(p *policy.Policy) []string {
	var ids []string
	for _, role := range append(p.Platform.Sorted(p.Platform.Roles), policy.NoRole) {
		ids = append(ids, AccountID(role))
	}
	return ids
}

type filler struct {
	tx     store.Writes
	policy *policy.Policy
	random *rand.Rand
	// users has the one-click accounts first, so that they own and belong to things.
	users    []domain.User
	accounts int
	// members gives the users of each agency, its owner first.
	agencies []domain.Info
	members  map[string][]string
}

// Fill adds a recipe's data. The same recipe gives the same people each time.
func Fill(tx store.Writes, p *policy.Policy, recipe Recipe) error {
	random := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // Made-up data needs no secrecy.
	f := &filler{tx: tx, policy: p, random: random, members: map[string][]string{}}
	if err := f.addUsers(recipe.Users); err != nil {
		return err
	}
	if err := f.addAgencies(recipe.Agencies); err != nil {
		return err
	}
	if err := f.addFolders(recipe.Folders); err != nil {
		return err
	}
	return f.addTrees(recipe)
}

// daysAgo favours recent days, as a growing product's do.
func (f *filler) daysAgo(most float64) time.Time {
	share := f.random.Float64()
	return time.Now().Add(-time.Duration(share * share * most * float64(24*time.Hour)))
}

func (f *filler) addUsers(counts map[string]int) error {
	var accounts, others []domain.User
	for _, set := range slices.Sorted(maps.Keys(counts)) {
		roles := f.policy.Platform.Sorted(strings.FieldsFunc(set, func(r rune) bool { return r == '|' }))
		accountID := AccountID(append(roles, policy.NoRole)[0])
		for range counts[set] {
			user := domain.User{
				ID: domain.NewID(), Roles: roles, Status: domain.Active, EmailVerified: true, CreatedAt: f.daysAgo(200),
			}
			if !slices.ContainsFunc(accounts, func(u domain.User) bool { return u.ID == accountID }) {
				user.ID = accountID
				accounts = append(accounts, user)
				continue
			}
			if !f.policy.Platform.IsAdmin(roles) && f.random.IntN(30) == 0 {
				user.Status, user.StatusReason = domain.Suspended, "Left the company"
			}
			if f.random.IntN(8) > 0 {
				user.LastSignInAt = new(f.daysAgo(time.Since(user.CreatedAt).Hours() / 24))
			}
			others = append(others, user)
		}
	}
	f.random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	f.users, f.accounts = slices.Concat(accounts, others), len(accounts)
	for i, person := range people.People(len(f.users)) {
		f.users[i].Name, f.users[i].Email = person.Name, person.Email
	}
	return f.tx.Users.Create(f.users...)
}

// creators lists the active users, admins aside, who hold a permission.
func (f *filler) creators(permission string) []domain.User {
	platform, holders := &f.policy.Platform, f.policy.Lookup(domain.KindPlatform, permission)
	return slices.DeleteFunc(slices.Clone(f.users), func(u domain.User) bool {
		return u.Status != domain.Active || platform.IsAdmin(u.Roles) ||
			holders.Scope(platform.Set(u.Roles...).With(policy.EveryoneSet)) != domain.ScopeAny
	})
}

func (f *filler) addAgencies(count int) error {
	agency := f.policy.Tenant
	if agency == nil {
		return nil
	}
	owners := slices.DeleteFunc(f.creators(domain.AgenciesCreate), func(u domain.User) bool {
		return !agency.MayOwn(u.Roles)
	})
	doms, choice := make([]domain.Info, min(count, len(owners))), map[string]bool{}
	for i, name := range people.Companies(len(doms)) {
		doms[i] = domain.Info{ID: domain.NewID(), Name: name, OwnerID: owners[i].ID, CreatedAt: owners[i].CreatedAt}
		choice[owners[i].ID] = true
		f.agencies, f.members[doms[i].ID] = append(f.agencies, doms[i]), []string{owners[i].ID}
	}
	if err := f.tx.Domains.Create(nodes(domain.KindAgency, doms)...); err != nil || len(doms) == 0 {
		return err
	}
	for i, user := range f.users {
		roles := slices.DeleteFunc(agency.GrantableRoles(), func(role string) bool { return !agency.Fits(user.Roles, role) })
		if choice[user.ID] || len(roles) == 0 || i >= f.accounts && f.random.IntN(3) == 0 {
			continue
		}
		// Of two draws the later role, so that few members are admins.
		dom, role := doms[i%len(doms)], roles[max(f.random.IntN(len(roles)), f.random.IntN(len(roles)))]
		if err := f.join(dom, user, role, i >= f.accounts && f.random.IntN(8) == 0); err != nil {
			return err
		}
	}
	return nil
}

func (f *filler) join(dom domain.Info, user domain.User, role string, pending bool) error {
	if pending && user.Status == domain.Active {
		invitation := domain.Member{ID: domain.NewID(), AgencyID: dom.ID, UserID: &user.ID, Email: user.Email, Role: role}
		return f.tx.Agencies.Invite(invitation, domain.Subject{UserID: dom.OwnerID}, f.policy.Tenant.InvitationTTL)
	}
	f.members[dom.ID] = append(f.members[dom.ID], user.ID)
	return f.tx.Grants.Put(f.policy.Tenant, domain.UserGrant(domain.AgencyDomain(dom.ID), user.ID, role))
}

func (f *filler) addFolders(count int) error {
	owners := f.creators(domain.FoldersCreate)
	kind := f.policy.Kind(domain.KindFolder)
	if kind == nil || len(owners) == 0 {
		return nil
	}
	owners = owners[:min(len(owners), max(count/3, 1))]
	levels := kind.GrantableRoles()
	var folders []domain.Info
	var shares []domain.Grant
	for i, name := range people.Folders(count) {
		folder := domain.Info{
			ID: domain.NewID(), Name: name, OwnerID: owners[i%len(owners)].ID, CreatedAt: owners[i%len(owners)].CreatedAt,
		}
		folders = append(folders, folder)
		for j, user := range f.users {
			if user.ID != folder.OwnerID && len(levels) > 0 && (j < f.accounts && f.random.IntN(20) == 0 ||
				f.random.IntN(len(f.users)) < 4) {
				shares = append(shares, domain.UserGrant(domain.FolderDomain(folder.ID), user.ID,
					levels[f.random.IntN(len(levels))]))
			}
		}
	}
	if err := f.tx.Domains.Create(nodes(domain.KindFolder, folders)...); err != nil {
		return err
	}
	return f.tx.Grants.Put(kind, shares...)
}

func nodes(kind domain.Kind, infos []domain.Info) (all []domain.Node) {
	for _, info := range infos {
		node := domain.NewNode(domain.Domain{Kind: kind, ID: info.ID}, info.Name, domain.Platform, info.OwnerID)
		node.CreatedAt = info.CreatedAt
		all = append(all, node)
	}
	return all
}
