package api_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/decisions"
	"github.com/rolecall/rolecall/internal/testkit"
)

// world makes random requests about a few users, agencies and folders, whose ids are deleted and used again.
type world struct {
	*testkit.Server
	*rand.Rand
	t      *testing.T
	policy *policy.Policy
	key    *testkit.Caller
	// done counts the successes of each operation, to show that the walk reaches them.
	done map[string]int
}

var (
	worldUsers  = []string{"u0", "u1", "u2", "u3", "u4", "u5", "u6"}
	worldPlaces = []string{"p0", "p1", "p2"}
)

func (w *world) pick(from []string) string { return from[w.IntN(len(from))] }

func (w *world) as(user string) *testkit.Caller { return w.key.With("Rolecall-User", user) }

// insider is usually someone with a role in the domain, so that most requests get past the gate.
func (w *world) insider(where string) string {
	users := testkit.Column[string](w.t, w.SQL(), `SELECT substr(v0, 6) FROM rolecall.casbin_rule WHERE ptype = 'g'
		AND v2 = $1 ORDER BY v1 ILIKE '%owner' DESC, v0`, where)
	if len(users) == 0 || w.IntN(8) == 0 {
		return w.pick(worldUsers)
	}
	return users[min(w.IntN(len(users)), w.IntN(len(users)))]
}

func (w *world) operations() map[string]func() *testkit.Response {
	type answer = *testkit.Response
	user, dom, role := w.pick(worldUsers), w.pick(worldPlaces), w.pick(w.policy.Platform.AssignableRoles())
	agency, member, in := w.as(w.insider("agency:"+dom)), w.insider("agency:"+dom), "?agency_id="+dom
	agencyRole := w.pick(w.policy.Tenant.Roles)
	if w.policy.Tenant.Fits([]string{role}, agencyRole) == (w.IntN(4) == 0) {
		role = w.pick(w.policy.Platform.AssignableRoles()) // A second draw, so that more users can be members.
	}
	operations := map[string]func() answer{
		"create user": func() answer {
			return w.key.Post("/api/admin/users", J{"id": user, "email": user + "@example.com", "role": role})
		},
		"change role": func() answer { return w.key.Post("/api/admin/change-role", J{"user_id": user, "role": role}) },
		"suspend": func() answer {
			return w.key.Post("/api/admin/"+w.pick([]string{"", "un", "un", "un"})+"suspend-user", J{"user_id": user})
		},
		"delete user":   func() answer { return w.key.Delete("/api/admin/delete-user", J{"user_id": user}) },
		"create agency": func() answer { return w.key.Post("/api/agencies", J{"id": dom, "name": "A", "owner_id": user}) },
		"delete agency": func() answer { return w.as(user).Delete("/api/agency"+in, nil) },
		"hand over": func() answer {
			return w.key.Post("/api/admin/transfer", J{"domain": "agency:" + dom, "user_id": user})
		},
		"transfer":      func() answer { return agency.Post("/api/agency/transfer"+in, J{"user_id": member}) },
		"edit member":   func() answer { return agency.Patch("/api/agency/team/members/"+member+in, J{"role": agencyRole}) },
		"remove member": func() answer { return agency.Delete("/api/agency/team/members/"+member+in, nil) },
		"invite": func() answer {
			invited := agency.Post("/api/agency/team/invite"+in, J{"email": user + "@example.com", "role": agencyRole})
			if invited.Status == 201 && w.IntN(4) > 0 {
				return accept(w.as(user), invited.Text("id"))
			}
			return invited
		},
	}
	operations["invite again"] = operations["invite"]
	if w.policy.Kind(domain.KindFolder) != nil {
		folder, level := w.as(w.insider("folder:"+dom)), w.pick(w.policy.Kind(domain.KindFolder).Roles)
		operations["create folder"] = func() answer {
			return w.key.Post("/api/folders", J{"id": dom, "name": "F", "owner_id": user})
		}
		operations["delete folder"] = func() answer { return w.as(user).Delete("/api/folders/"+dom, nil) }
		operations["share"] = func() answer {
			return folder.Post("/api/folder/permissions/"+dom, J{"user_id": user, "permission_level": level})
		}
		operations["unshare"] = func() answer {
			return folder.Delete("/api/folder/permissions/"+dom+"/"+w.insider("folder:"+dom), nil)
		}
		operations["transfer folder"] = func() answer {
			return folder.Post("/api/folders/"+dom+"/transfer", J{"user_id": user})
		}
	}
	return operations
}

func (w *world) step() {
	var names []string
	for name := range w.operations() {
		// Deletions are rarer, so that there is something to work on.
		if names = append(names, name); !strings.HasPrefix(name, "delete") {
			names = append(names, name, name)
		}
	}
	slices.Sort(names)
	// Most random requests are refused, so a step tries again until one is not.
	name := w.pick(names)
	for range 12 {
		if w.operations()[name]().Status < 300 {
			w.done[name]++
			return
		}
	}
}

// compare asks one permission of every user in every domain of its kind, in every way that there is to ask.
func (w *world) compare(kind *policy.Kind, stock func(testkit.Check) bool, thorough bool) {
	t, permission, users := w.t, w.pick(kind.PermissionNames()), append([]string{"root"}, worldUsers...)
	domains := []string{"platform"}
	if kind.Name != domain.KindPlatform {
		domains = testkit.Column[string](t, w.SQL(), `SELECT DISTINCT v2 FROM rolecall.casbin_rule WHERE ptype = 'g'
			AND v2 LIKE $1 || ':%' ORDER BY 1`, kind.Name.String())
	}
	checks := []testkit.Check{}
	for _, where := range domains {
		for _, user := range users {
			for _, owner := range []string{"", user} {
				checks = append(checks, testkit.Check{User: user, Permission: permission, Domain: where, Owner: owner, MFA: true})
			}
		}
	}
	answers := testkit.Data[decisions.Decisions](w.key.Post("/api/check/batch", J{"checks": checks}).OK()).Results
	inSQL, holders, doms := w.AuthorizeInSQL(checks), map[string][]string{}, map[string][]string{}
	for i, check := range checks {
		allowed := answers[i].Allowed
		require.Equal(t, []bool{allowed, allowed}, []bool{stock(check), inSQL[i]}, "stock Casbin, SQL: %+v", check)
		if allowed && check.Owner == "" {
			holders[check.Domain], doms[check.User] = append(holders[check.Domain], check.User),
				append(doms[check.User], check.Domain)
		}
		if thorough && check.Owner == "" {
			w.compareSingly(check, allowed, answers[i+1].Allowed)
		}
	}
	if !thorough {
		return
	}
	query := "&limit=2&mfa=true&permission=" + permission
	for _, where := range domains {
		require.ElementsMatch(t, holders[where], w.key.All("/api/access/users?domain="+where+query, "user_id"), "%s %s",
			where, permission)
	}
	for _, user := range users {
		require.ElementsMatch(t, doms[user], w.key.All("/api/access/domains?kind="+kind.Name.String()+"&user="+user+query,
			"domain"), "%s %s", user, permission)
		if kind.Name != domain.KindPlatform {
			testkit.Exec(t, w.SQL(),
				`SELECT set_config('request.jwt.claims', json_build_object('sub', $1::text, 'aal', 'aal2')::text, false)`, user)
			require.ElementsMatch(t, doms[user],
				testkit.Column[string](t, w.SQL(), `SELECT $1 || ':' || rolecall.domains($1, $2)`, kind.Name.String(), permission))
		}
	}
}

func (w *world) compareSingly(check testkit.Check, whole, own bool) {
	require.Equal(w.t, fmt.Sprint(whole), w.key.Post("/api/check", check).OK().Text("allowed"), "%+v", check)
	check.Explain = true
	require.Equal(w.t, whole, w.key.Post("/api/check", check).OK().Text("reason") == "allowed", "%+v", check)
	listed := testkit.Data[domain.Page[decisions.HeldPermission]](w.key.Get("/api/access/permissions?" +
		url.Values{"user": {check.User}, "domain": {check.Domain}, "mfa": {"true"}}.Encode()).OK()).Items
	require.Equal(w.t, []bool{whole, own && !whole}, []bool{
		slices.Contains(listed, decisions.HeldPermission{Permission: check.Permission, Scope: "any"}),
		slices.Contains(listed, decisions.HeldPermission{Permission: check.Permission, Scope: "own"}),
	}, "%+v", check)
}

func TestRandomOperationsKeepEveryInvariantAndEveryAnswerInAgreement(t *testing.T) {
	presets := []string{"agency", "saas", "storefront"}
	for i, seed := range testkit.Seeds(t, 0, 1, 2) {
		preset, isFixed := presets[seed%3], i < len(presets)
		t.Run(fmt.Sprint(preset, seed), func(t *testing.T) {
			t.Parallel()
			s := testkit.Start(t, testkit.Preset(preset))
			s.Admin("root")
			//nolint:gosec // Seeded on purpose.
			w := &world{Server: s, Rand: rand.New(rand.NewPCG(seed, 7)), t: t, policy: s.Service.Policy(),
				done: map[string]int{},
				key: s.Key("access.check", "users.act_for", "users.create", "users.grant_roles", "users.revoke_roles",
					"users.suspend", "users.delete",
					"agencies.create", "folders.create")}
			steps := 130
			if preset == "agency" && isFixed {
				steps = 300
			}
			for step := range steps {
				w.step()
				s.AssertInvariants()
				stock := s.StockEnforcer()
				for _, kind := range w.policy.Kinds() {
					w.compare(kind, stock, step%10 == 9)
				}
			}
			if isFixed {
				assert.Len(t, w.done, len(w.operations()), "the walk must reach every operation")
			}
		})
	}
}
