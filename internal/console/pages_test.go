package console_test

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

const markup = `<img src=x onerror=alert(1)>"'&amp;`

// hostile has markup, quotes, right-to-left text and a direction override, and is as long as a name can be.
var hostile = func() string {
	text := markup + " \u202eمرحبا بالعالم "
	return text + strings.Repeat("W", domain.MaxName-len([]rune(text)))
}()

// hostileWorld has an admin who can open every page, and hostile text wherever a user can put some.
func hostileWorld(t *testing.T, options ...testkit.Option) (*testkit.Server, *testkit.Caller) {
	t.Helper()
	s := testkit.Start(t, append(options, testkit.Demo)...)
	admin := s.Admin("root")
	s.User("target", "CREATOR")
	s.User("invited", "REVIEWER")
	s.Own("agency:acme", "root")
	s.Own("folder:plans", "root")
	s.Own("folder:theirs", "target")
	s.Grant("agency:acme", "target", "ADMIN")
	s.Grant("folder:plans", "target", "edit")
	for _, id := range []string{"root", "target"} {
		admin.Patch("/api/admin/users/"+id, testkit.J{"name": hostile}).OK()
	}
	admin.Patch("/api/agency", testkit.J{"name": hostile}).OK()
	admin.Patch("/api/folders/plans", testkit.J{"name": hostile}).OK()
	s.Session("target", false).With("User-Agent", markup).Patch("/api/folders/theirs", testkit.J{"name": hostile}).OK()
	admin.Put("/api/agency/branding", testkit.J{"branding": testkit.J{hostile: hostile}}).OK()
	admin.Post("/api/agency/team/invite", testkit.J{
		"email": "invited@example.com", "role": "REVIEWER", "token_limit": int64(1) << 62,
	}).Created()
	admin.Post("/api/admin/keys", testkit.J{
		"name": hostile, "permissions": []string{domain.AccessCheck}, "reauth_token": admin.Reauth(domain.ActionCreateKey),
	}).Created()
	admin.Post("/api/admin/suspend-user", testkit.J{"user_id": "target", "reason": hostile}).OK()
	admin.Post("/api/audit", testkit.J{
		"action": "booking.cancelled", "target_type": "booking", "target_id": "7", "metadata": testkit.J{hostile: hostile},
	}).Created()
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.service_keys SET id = 'target'`)
	admin.AgencyKey("acme", testkit.J{"name": hostile, "permissions": []string{domain.AgencyView}})
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.service_keys SET id = 'ours' WHERE agency_id = 'acme'`)
	addWebhook(t, s, admin, hostile)
	impersonating := strings.Replace(s.Service.Policy().Source, "  permissions:\n",
		"  permissions:\n    users.impersonate: [ADMIN]\n", 1)
	admin.Put("/api/admin/policy", testkit.J{
		"yaml": impersonating, "base_version": 1, "note": hostile, "reauth_token": admin.Reauth(domain.ActionChangePolicy),
	}).OK()
	return s, admin
}

// example is an address at which a GET route has something to show. Entry is the id of an audit entry.
func example(route console.Route, entry string) string {
	// These need more than their route says.
	addresses := map[string]string{
		"/search":                 "/search?q=" + url.QueryEscape(markup),
		"/admin/users/:id":        "/admin/users/target?what=folder.share&where=plans",
		"/admin/users/:id/places": "/admin/users/target/places?kind=folder",
		"/admin/users/:id/grant":  "/admin/users/target/grant?domain=folder:plans&role=view",
		"/admin/users/:id/role":   "/admin/users/target/role?add=LEARNER",
		"/admin/transfer":         "/admin/transfer?domain=folder:theirs",
		"/admin/audit/:id":        "/admin/audit/" + entry,

		"/admin/policy/history/:version":          "/admin/policy/history/2",
		"/admin/policy/history/:version/rollback": "/admin/policy/history/1/rollback",
	}
	if strings.HasPrefix(route.Path, "/admin/webhooks/") {
		return address(route, webhookID)
	}
	return cmp.Or(addresses[route.Path], address(route, "target"))
}

func TestEveryPageIsAccessibleAndShowsHostileTextAsText(t *testing.T) {
	s, admin := hostileWorld(t)
	entry := admin.Get("/api/admin/audit").OK().Text("items.0.id")
	page := open(t, s, admin)
	visitor := page.Another()
	showsHostileText := 0
	for _, route := range console.Routes() {
		if route.Method != http.MethodGet || route.Download || isGeneral(route) {
			continue
		}
		path, tab, as := example(route, entry), page, admin.ByCookie()
		if route.Access.Audience == console.Public {
			tab, as = visitor, s.Visitor()
		}
		r := as.Get(path)
		if r.Header.Get("Location") != "" {
			assert.NotContains(t, r.Header.Get("Location"), "unauthorized", path)
			continue
		}
		if route.Access.Audience != console.Public {
			assert.Equal(t, http.StatusOK, r.Status, "%s: %s", path, words(r))
		}
		if inspectPage(t, tab, route, path, r) {
			showsHostileText++
		}
	}
	assert.Greater(t, showsHostileText, 25)

	page.Visit("/nowhere")
	page.See("There is no page at this address.")
	page.Inspect("page-not-found")
}

// inspectPage fails for a page that is not accessible or has live markup, and reports whether it shows hostile text.
func inspectPage(t *testing.T, tab *browser.Page, route console.Route, path string, r *testkit.Response) bool {
	t.Helper()
	assert.NotContains(t, string(r.Body), "<img src=x", path)
	assert.NotRegexp(t, `<script>| style=| on[a-z]+="`, string(r.Body), path)
	if route.Access.Audience != console.Public {
		assert.Empty(t, formsThatNameNobody(r), "%s: each form needs ui.DrawnForField", path)
	}
	tab.Visit(path)
	tab.Inspect("page" + strings.NewReplacer("/", "-", ":", "").Replace(route.Path))
	return strings.Contains(tab.Text("main"), markup)
}

func TestEveryPageOfTheGeneralModelIsAccessibleAndShowsHostileTextAsText(t *testing.T) {
	s, admin := projectsWorld(t, hostile)
	page, showsHostileText := open(t, s, admin), 0
	for _, route := range console.Routes() {
		if path := generalExample(route); route.Method == http.MethodGet && isGeneral(route) &&
			inspectPage(t, page, route, path, admin.Get(path).OK()) {
			showsHostileText++
		}
	}
	assert.Greater(t, showsHostileText, 9)
}
