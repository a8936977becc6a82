package console_test

import (
	"html"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/seeds"
)

// sixthPolicy shares no role name and no label with a preset.
const sixthPolicy = `
name: ferries
platform:
  roles: [harbourmaster, purser, auditor, skipper, rider]
  admin_role: harbourmaster
  default_role: rider
  roles_per_user: many
  mfa_roles: [auditor]
  permissions:
    tickets.buy: [everyone]
    tickets.refund: [purser, rider:own]
    users.view: [purser]
    users.suspend: [purser]
    users.grant_roles: [purser]
    audit.view: [auditor]
    agencies.create: [skipper]
    folders.create: [skipper]
agency:
  label: crew
  roles: [captain, mate, hand]
  owner_role: captain
  permissions:
    agency.view: [captain, mate, hand]
    members.view: [captain, mate]
    members.invite: [captain, mate]
    members.edit: [captain]
    members.remove: [captain]
    invitations.view: [captain]
    invitations.revoke: [captain]
    agency.edit: [captain]
    agency.transfer: [captain]
    agency.delete: [captain, platform/harbourmaster]
folder:
  label: logbook
  roles: [reader, writer, keeper]
  owner_role: keeper
  permissions:
    folder.view: [reader, writer, keeper]
    folder.edit: [writer, keeper]
    folder.share: [keeper]
`

var link = regexp.MustCompile(`<a [^>]*href="(/[^"#]*)`)

var allRoutes = console.Routes()

// routeOf finds the GET route of an address, preferring one without parameters.
func routeOf(address string) (found console.Route) {
	path, _, _ := strings.Cut(address, "?")
	segments := strings.Split(path, "/")
	for _, route := range allRoutes {
		matches := slices.EqualFunc(strings.Split(route.Path, "/"), segments, func(want, got string) bool {
			return want == got || strings.HasPrefix(want, ":")
		})
		if route.Method == http.MethodGet && (route.Path == path || matches && found.Path == "") {
			found = route
		}
	}
	return found
}

// crawl follows the links that a caller is shown, two of each route, and fails for one that does not open.
// It returns the text of each page, by route.
func crawl(t *testing.T, as *testkit.Caller) map[string]string {
	t.Helper()
	pages, visits, seen := map[string]string{}, map[string]int{}, map[string]bool{}
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		route := routeOf(queue[0])
		if seen[queue[0]] || visits[route.Path] == 2 || route.Download {
			continue
		}
		seen[queue[0]] = true
		visits[route.Path]++
		r := as.Get(queue[0])
		if to := r.Header.Get("Location"); to != "" {
			assert.NotContains(t, to, "unauthorized", "%s is shown a link to %s", as.ID, queue[0])
			queue = append(queue, to)
			continue
		}
		assert.Equal(t, http.StatusOK, r.Status, "%s is shown a link to %s: %s", as.ID, queue[0], words(r))
		pages[route.Path] += words(r)
		for _, match := range link.FindAllSubmatch(r.Body, -1) {
			queue = append(queue, html.UnescapeString(string(match[1])))
		}
	}
	return pages
}

func adminPages(pages map[string]string) (paths []string) {
	for path := range pages {
		if strings.HasPrefix(path, "/admin") {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	return paths
}

func TestEveryLinkOpensForEveryRoleOfEveryPolicy(t *testing.T) {
	policies := map[string]testkit.Option{"ferries": testkit.Policy(t, sixthPolicy)}
	for _, name := range seeds.Names() {
		policies[name] = testkit.Preset(name)
	}
	staff := map[string][]string{
		"saas platform_support": {"/admin/agencies", "/admin/agencies/:id", "/admin/review", "/admin/users",
			"/admin/users/:id"},
		"saas platform_developer": {"/admin/system", "/admin/system/health", "/admin/system/mail"},
		"backoffice admin":        {"/admin/review", "/admin/users", "/admin/users/:id"},
		"backoffice coordinator":  nil,
		"agency CREATOR":          nil,
		"storefront admin":        nil,
	}
	for name, option := range policies {
		t.Run(name, func(t *testing.T) {
			s := testkit.Start(t, option, testkit.Demo)
			p := s.Service.Policy()
			accounts, err := s.Service.Accounts.DemoAccounts(t.Context(), testkit.Operator)
			require.NoError(t, err)
			require.GreaterOrEqual(t, len(accounts), len(p.Platform.Roles))
			for _, account := range accounts {
				pages := crawl(t, s.Session(account.ID, true).ByCookie())
				assert.Contains(t, pages["/dashboard"], account.Email)
				if want, listed := staff[name+" "+strings.Join(account.Roles, "")]; listed {
					assert.Equal(t, want, adminPages(pages), account.ID)
				}
				if p.Platform.IsAdmin(account.Roles) {
					assert.Subset(t, adminPages(pages), []string{"/admin", "/admin/users/:id/role", "/admin/users/:id/suspend",
						"/admin/audit"})
				}
				if p.Tenant == nil || p.Tenant.Label == "agency" {
					continue
				}
				for _, path := range []string{"/admin", "/admin/users/:id", "/admin/agencies", "/admin/agencies/:id", "/dashboard",
					"/dashboard/agencies", "/dashboard/agencies/:id"} {
					assert.NotRegexp(t, `(?i)\bagenc(y|ies)([^.:\w]|\. )`, pages[path], "%s calls a %s by another name", path,
						p.Tenant.Label)
				}
			}
		})
	}
}

func TestSixthPolicyRunsTheConsole(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, sixthPolicy))
	admin, purser, skipper := s.Admin("root").ByCookie(), s.User("pat", "purser").ByCookie(),
		s.User("sam", "skipper").ByCookie()
	rider := s.User("rae", "rider").ByCookie()

	t.Run("roles are toggles", func(t *testing.T) {
		assert.Contains(t, string(admin.Get("/admin/users/rae/role").OK().Body),
			`type="checkbox" name="roles" value="rider" checked`)
		preview := submit(admin, "/admin/users/rae/role", "preview", "1", "roles", "rider", "roles", "purser").OK()
		assert.Contains(t, words(preview),
			"Gains 4 permissions tickets.refund users.grant_roles users.suspend users.view Your password")
		goesTo(t, submit(admin, "/admin/users/rae/role", "expected", "rider", "reauth", testkit.Password), "/admin/users/rae")
		assert.Equal(t, "[]", admin.Get("/api/admin/users/rae").OK().Text("roles"))
	})

	t.Run("a role is added to many", func(t *testing.T) {
		results := submit(purser, "/admin/bulk-update", "action", "add-role", "role", "skipper", "user_id", "rae", "user_id",
			"sam", "user_id", "root", "reauth", testkit.Password).OK()
		assert.Contains(t, words(results), "1 changed, 1 already so, 1 refused.")
		assert.True(t, rider.Allowed(testkit.J{"permission": "agencies.create"}))
	})

	t.Run("staff are offered nothing about an admin, and never the admin role", func(t *testing.T) {
		assert.NotContains(t, string(purser.Get("/admin/users/root").OK().Body), "/admin/users/root/")
		assert.Contains(t, string(purser.Get("/admin/users/rae").OK().Body), "/admin/users/rae/suspend")
		assert.NotContains(t, words(purser.Get("/admin/users/rae/role").OK()), "harbourmaster")
	})

	t.Run("a crew is made and joined", func(t *testing.T) {
		crew := submit(skipper, "/dashboard/new-agency", "name", "Night ferry").Header.Get("Location")
		goesTo(t, submit(skipper, crew+"/invite", "email", rider.Email, "role", "hand"), crew)
		invitation := rider.Get("/api/user/invitations").OK().Text("items.0.id")
		goesTo(t, submit(rider, "/dashboard/invitations/"+invitation+"/accept"), crew)
		assert.Contains(t, words(rider.Get(crew).OK()), "My crews Night ferry Crew")
	})
}
