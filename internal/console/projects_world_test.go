package console_test

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/web/view"
)

const webhookID = "00000000-0000-7000-8000-000000000001"

// addWebhook adds one with webhookID. It is paused and takes no event that happens, so nothing is sent.
func addWebhook(t *testing.T, s *testkit.Server, admin *testkit.Caller, description string) {
	t.Helper()
	admin.Post("/api/admin/webhooks", testkit.J{"url": "https://app.example/hooks", "description": description,
		"actions": []string{"never.sent"}, "reauth_token": admin.Reauth(domain.ActionManageWebhooks)}).Created()
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.webhooks SET id = $1, enabled = false`, webhookID)
}

// projectsWorld has an organization that the admin root owns, with a team, two projects, a document and a custom role.
// Every name starts with name.
func projectsWorld(t *testing.T, name string, options ...testkit.Option) (*testkit.Server, *testkit.Caller) {
	t.Helper()
	s := testkit.Start(t, append(options, testkit.Preset("projects"))...)
	admin := s.Admin("root").ByCookie()
	s.User("target")
	s.User("guest")
	s.Own("agency:acme", "root")
	s.Grant("agency:acme", "target", "admin")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent) VALUES
		('team', 'design', $1, 'agency:acme'), ('project', 'site', $1, 'agency:acme'),
		('project', 'app', $1, 'agency:acme')`, name)
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent)
		VALUES ('document', 'spec', $1, 'project:site')`, name)
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domain_grants VALUES ('project:site', 'team:design', 'editor', NULL),
		('team:design', 'user:target', 'member', NULL), ('document:spec', 'user:guest', 'viewer', now() + interval '2 days')`)
	s.Sync()
	admin.Patch("/api/agency", testkit.J{"name": name}).OK()
	admin.Patch("/api/admin/users/guest", testkit.J{"name": name}).OK()
	admin.Put("/api/domains/agency/acme/roles/auditor", testkit.J{"permissions": []string{"document.view"}}).Created()
	return s, admin
}

// isGeneral reports whether a page has most to show under declared kinds.
func isGeneral(route console.Route) bool {
	return strings.HasPrefix(route.Path, view.BrowsePath) ||
		slices.Contains([]string{"/dashboard/new", "/admin/review/grants", "/admin/policy/structure",
			"/admin/policy/conditions"}, route.Path)
}

// generalExample is an address at which such a page has something to show in projectsWorld.
func generalExample(route console.Route) string {
	_, page, _ := strings.Cut(route.Path, ":id")
	switch page {
	case "/roles", "/roles/new", "/transfer", "/leave":
		return view.BrowsePath + "/agency/acme" + page
	case "/roles/delete", "/roles/rename", "/roles/holders":
		return view.BrowsePath + "/agency/acme" + page + "?name=auditor"
	case "/revoke", "/grant":
		return view.BrowsePath + "/document/spec" + page + "?subject=user:guest&role=viewer"
	}
	return cmp.Or(map[string]string{
		view.BrowsePath:            view.BrowsePath + "?kind=project",
		"/dashboard/new":           "/dashboard/new?kind=document&parent=project:site",
		"/admin/policy/conditions": "/admin/policy/conditions?kind=project&permission=project.view",
		"/admin/policy/structure":  "/admin/policy/structure?kind=project",
	}[route.Path], strings.Replace(route.Path, ":kind/:id", "document/spec", 1))
}

func allowLoopback(c *app.Config) {
	c.Service.WebhookAllow = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
}
