package demo

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Branch is some domains of one kind, each with its own inside it.
type Branch struct {
	Kind domain.Kind `yaml:"kind"`
	// Names are those to choose from, and Count how many of them each parent gets.
	Names  []string `yaml:"names"`
	Count  int      `yaml:"count"`
	Inside []Branch `yaml:"inside"`
	// Marks go to the domains in turn, and GrantAttributes at random to the grants of the kind's first role.
	Marks           []Marks      `yaml:"marks"`
	GrantAttributes []Attributes `yaml:"grant_attributes"`
}

// Marks are those of one domain.
type Marks struct {
	Restricted bool       `yaml:"restricted"`
	Attributes Attributes `yaml:"attributes"`
}

// Attributes are written as a text with a JSON object.
type Attributes domain.Attributes

// UnmarshalText reads that.
func (a *Attributes) UnmarshalText(text []byte) error {
	return (*domain.Attributes)(a).UnmarshalJSON(text)
}

func (f *filler) mark(where domain.Domain, all []Marks, turn int) {
	if len(all) == 0 {
		return
	}
	marks := all[turn%len(all)]
	f.write(access.StoredAttributes{Of: domain.Grantee(where), Attributes: domain.Attributes(marks.Attributes)})
	f.write(access.DomainRestriction{Domain: where, IsRestricted: marks.Restricted})
}

func defaultBranch(p *policy.Policy, kind *policy.Kind, levels int) Branch {
	branch := Branch{Kind: kind.Name, Count: 2}
	for _, word := range []string{"Main", "Shared", "Pilot", "Archived"} {
		branch.Names = append(branch.Names, word+" "+kind.Label)
	}
	for _, child := range p.DomainKinds() {
		if levels > 1 && child.Name.IsDeclared() && slices.Contains(child.Parents, kind.Name) && len(branch.Inside) < 3 {
			branch.Inside = append(branch.Inside, defaultBranch(p, child, levels-1))
		}
	}
	return branch
}

// tenant is the people and the groups among whom the grants of one tree are made.
type tenant struct {
	users  []string
	groups []domain.Domain
}

func sitsInTenant(p *policy.Policy, kind *policy.Kind) bool {
	return slices.ContainsFunc(kind.Parents, func(parent domain.Kind) bool { return p.Kind(parent).IsTenant })
}

// addTrees fills each agency. Branches that cannot sit in one go at the top, once.
func (f *filler) addTrees(recipe Recipe) {
	var inAgencies, atTop []Branch
	for _, branch := range recipe.Inside {
		if sitsInTenant(f.policy, f.policy.Kind(branch.Kind)) {
			inAgencies = append(inAgencies, branch)
		} else {
			atTop = append(atTop, branch)
		}
	}
	for i, where := range f.agencies {
		t := &tenant{groups: []domain.Domain{where}}
		for _, member := range f.members[where.ID] {
			t.users = append(t.users, strings.TrimPrefix(member.Subject, "user:"))
		}
		f.mark(where, recipe.AgencyMarks, i)
		f.grow(t, where, inAgencies)
		f.addCustomRole(f.members[where.ID], recipe.CustomRoles, i)
	}
	top := &tenant{}
	for _, user := range f.users[:min(len(f.users), 40)] {
		top.users = append(top.users, user.ID)
	}
	f.grow(top, domain.Platform, atTop)
}

func (f *filler) grow(t *tenant, parent domain.Domain, branches []Branch) {
	for _, branch := range branches {
		kind := f.policy.Kind(branch.Kind)
		for turn, i := range f.random.Perm(len(branch.Names))[:min(branch.Count, len(branch.Names))] {
			where, users := domain.Domain{Kind: kind.Name, ID: domain.NewID()}, slices.Clone(t.users)
			f.random.Shuffle(len(users), func(i, j int) { users[i], users[j] = users[j], users[i] })
			node := domain.NewRecord(where, branch.Names[i], parent, "")
			if node.CreatedAt = f.daysAgo(90); kind.OwnerRole != "" {
				node.Owner, users = &users[0], users[1:]
			}
			f.write(access.NewDomain{Record: node})
			f.mark(where, branch.Marks, turn)
			f.share(t, branch, where, users)
			if kind.IsGroup() {
				t.groups = append(t.groups, where)
			}
			f.grow(t, where, branch.Inside)
		}
	}
}

// share gives a few of the tenant's people a role, and now and then a group, a guest for a while, or everyone.
func (f *filler) share(t *tenant, branch Branch, where domain.Domain, users []string) {
	kind := f.policy.Kind(branch.Kind)
	roles := kind.GrantableRoles()
	give := func(to domain.Grantee, role int, end *time.Time) {
		if len(roles) == 0 || !slices.Contains(kind.Grantees, to.Kind) {
			return
		}
		grant := domain.Grant{Domain: where.String(), Subject: to.String(), Role: roles[min(role, len(roles)-1)],
			ExpiresAt: end}
		if choices := branch.GrantAttributes; role == 0 && len(choices) > 0 {
			grant.Attributes = domain.Attributes(choices[f.random.IntN(len(choices))])
		}
		f.write(access.NewGrant{Grant: grant})
	}
	people := f.random.IntN(3)
	if kind.IsGroup() || kind.CreatorRole != "" || len(branch.GrantAttributes) > 0 {
		people += 2
	}
	for i, id := range users[:min(people, len(users))] {
		give(domain.UserGrantee(id), i, nil)
	}
	if len(t.groups) > 0 && f.random.IntN(2) == 0 {
		give(domain.Grantee(t.groups[f.random.IntN(len(t.groups))]), 1+f.random.IntN(2), nil)
	}
	switch guest := f.users[f.random.IntN(len(f.users))]; {
	case kind.IsGroup():
	case f.random.IntN(10) == 0 && !slices.Contains(t.users, guest.ID):
		give(domain.UserGrantee(guest.ID), len(roles), new(time.Now().AddDate(0, 0, 3+f.random.IntN(40)).Truncate(time.Hour)))
	case f.random.IntN(40) == 0:
		give(domain.Everyone, len(roles), nil)
	}
}

// addCustomRole has an agency define one of the recipe's roles, and give it to its last member.
func (f *filler) addCustomRole(members []domain.Grant, roles map[string][]string, turn int) {
	names := slices.Sorted(maps.Keys(roles))
	if len(names) == 0 || len(members) < 3 {
		return
	}
	name, last := names[turn%len(names)], members[len(members)-1]
	definer, _ := domain.ParseDomain(last.Domain) // The demo made it.
	f.write(access.CustomRole{Domain: definer, Name: name, Permissions: roles[name]})
	f.write(access.ChangedGrant{Grant: domain.Grant{Domain: last.Domain, Subject: last.Subject, Role: name},
		Was: last.Role})
}
