package api_test

import (
	"net/http"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

var pathParameter = regexp.MustCompile(`:\w+`)

func callRoute(caller *testkit.Caller, route api.Route, id, query string) *testkit.Response {
	path := pathParameter.ReplaceAllString(route.Path, id) + query
	if route.Method == http.MethodGet {
		return caller.Get(path)
	}
	return caller.Do(route.Method, path, J{})
}

// personalRoutes are about the caller alone, or about nobody. A route that joins them must be added here, on purpose.
var personalRoutes = regexp.MustCompile(
	`^(POST /api/(check(/batch)?|access/filter)|GET /api/access/(permissions|domains)|` +
		`\w+ /api/(me|user|auth)(/.*)?|GET /api/(agencies|folders|agency/status|labels))$`)

// publicRoutes is the same for those that a visitor may call.
var publicRoutes = regexp.MustCompile(
	`^\w+ /(api/auth/.*|api/check/route|api/webhooks/clerk|` +
		`healthz|readyz|openapi.json|docs.*|forward-auth.*|\.well-known/.*)$`)

func TestEveryRouteIsDeclaredPublicOrRefusesStrangers(t *testing.T) {
	s := testkit.Start(t)
	learner, suspended, weakKey := s.User("learner", "LEARNER"), s.Admin("suspended"), s.Key("folders.create")
	previewing := s.Admin("root").With("View-As-Role", "LEARNER")
	s.Suspend("suspended")
	for _, route := range s.Router.API.Routes() {
		name := route.Method + " " + route.Path
		if route.Access == api.Public || route.Access == api.Unattended {
			assert.Regexp(t, publicRoutes, name)
			continue
		}
		assert.Equal(t, 401, callRoute(s.Visitor(), route, "1", "").Status, name)
		assert.Equal(t, 401, callRoute(s.Bearer("rcs_forged"), route, "1", "").Status, name)
		assert.Equal(t, 403, callRoute(suspended, route, "1", "").Status, name)
		if route.Access == api.Personal {
			assert.Regexp(t, personalRoutes, name)
			continue
		}
		if route.Access == api.InDomains { // TestATenantLearnsNothingOfAnothersDomainsGroupsOrRoles covers each of these.
			continue
		}
		assert.Equal(t, 403, callRoute(learner, route, "1", "").Status, name)
		assert.Equal(t, 403, callRoute(previewing, route, "1", "").Status, name)
		if name != "POST /api/folders" {
			assert.Equal(t, 403, callRoute(weakKey, route, "1", "").Status, name)
		}
	}
	assert.Equal(t, "Access denied: Requires ADMIN role", learner.Get("/api/admin/list-users").Refused(403,
		"permission_denied").Message)
	suspended.Get("/api/admin/list-users").Refused(403, "account_suspended")
}

func TestTheOwnerOfAnotherAgencyOrFolderGetsNothingAndLearnsNothing(t *testing.T) {
	s := testkit.Start(t)
	victim, rival, loner := s.User("victim", "CREATOR"), s.User("rival", "CREATOR"), s.User("loner", "CREATOR")
	member, invitee := s.User("member", "CREATOR"), s.User("invitee", "CREATOR")
	for _, kind := range []string{"agency", "folder"} {
		s.Own(kind+":theirs", "victim")
		s.Own(kind+":ours", "rival")
	}
	s.Grant("folder:theirs", "member", "view")
	membership := invite(victim, member.Email, "CREATOR").Created().Text("id")
	accept(member, membership).OK()
	invitation := invite(victim, invitee.Email, "CREATOR").Created().Text("id")
	const head = `SELECT audit_head FROM rolecall.state`
	before, tried := testkit.Value[int](t, s.SQL(), head), 0

	same := func(real, madeUp *testkit.Response, status int) {
		t.Helper()
		tried++
		assert.Equal(t, string(madeUp.Body), string(real.Is(status).Body), "%s", real)
	}
	for _, route := range s.Router.API.Routes() {
		switch takesID := strings.Contains(route.Path, ":"); {
		case route.Path == "/api/agency/status":
			same(callRoute(rival, route, "", "?agency_id=theirs"), callRoute(rival, route, "", "?agency_id=none"), 200)
		case route.Path == "/api/agency" || strings.HasPrefix(route.Path, "/api/agency/"):
			theirs := callRoute(rival, route, membership, "?agency_id=theirs")
			same(theirs, callRoute(rival, route, "none", "?agency_id=none"), 403)
			same(theirs, callRoute(loner, route, membership, ""), 403)
			for _, id := range []string{membership, invitation, "member", "victim"} {
				if takesID && !strings.Contains(route.Path, "/keys/") { // Under this preset nobody has agency.keys.
					same(callRoute(rival, route, id, ""), callRoute(rival, route, "none", ""), 404)
				}
			}
		case takesID && strings.HasPrefix(route.Path, "/api/folder"):
			same(callRoute(rival, route, "theirs", ""), callRoute(rival, route, "none", ""), 403)
		case takesID && strings.HasPrefix(route.Path, "/api/user/"):
			same(callRoute(rival, route, invitation, ""), callRoute(rival, route, "none", ""), 404)
		}
	}
	same(rival.Delete("/api/folder/permissions/theirs/rival", nil),
		rival.Delete("/api/folder/permissions/none/rival", nil), 403)
	same(rival.Delete("/api/folder/permissions/ours/member", nil), rival.Delete("/api/folder/permissions/ours/none", nil),
		404)
	for _, kind := range []string{"agency", "folder"} {
		ask := func(id string) *testkit.Response {
			return rival.Post("/api/check", J{"permission": kind + ".view", "domain": kind + ":" + id, "explain": true})
		}
		same(ask("theirs"), ask("none"), 200)
	}
	require.Greater(t, tried, 40)
	assert.Equal(t, before, testkit.Value[int](t, s.SQL(), head), "nothing changed")
}

func TestEachRoleMayUseExactlyTheRoutesOfItsPermissions(t *testing.T) {
	s := testkit.Start(t)
	for kind, routes := range map[string]map[string]string{
		"agency": {
			"GET /api/agency": "OWNER ADMIN CREATOR REVIEWER", "GET /api/agency/team/list": "OWNER ADMIN",
			"POST /api/agency/team/invite": "OWNER ADMIN", "GET /api/agency/limits": "OWNER ADMIN",
			"GET /api/agency/invitations": "OWNER ADMIN", "DELETE /api/agency/invitations/x": "OWNER ADMIN",
			"GET /api/agency/activity/export":  "OWNER ADMIN",
			"GET /api/agency/activity":         "OWNER ADMIN",
			"PATCH /api/agency/team/members/x": "OWNER", "DELETE /api/agency/team/members/x": "OWNER",
			"PATCH /api/agency":        "OWNER",
			"PUT /api/agency/branding": "OWNER", "POST /api/agency/transfer": "OWNER", "DELETE /api/agency": "OWNER",
		},
		"folder": {
			"GET /api/folders/x": "view edit admin owner", "GET /api/folder/permissions/x": "view edit admin owner",
			"PATCH /api/folders/x":           "edit admin owner",
			"POST /api/folder/permissions/x": "admin owner", "DELETE /api/folder/permissions/x/x": "admin owner",
			"POST /api/folders/x/transfer": "owner", "DELETE /api/folders/x": "owner",
		},
	} {
		parsed, _ := domain.ParseKind(kind)
		definition, callers := s.Service.Policy().Kind(parsed), map[string]*testkit.Caller{}
		for _, role := range definition.Roles {
			callers[role] = s.User(kind+role, "CREATOR")
		}
		create := func() {
			s.Own(kind+":x", kind+definition.OwnerRole)
			for _, role := range definition.GrantableRoles() {
				s.Grant(kind+":x", kind+role, role)
			}
		}
		create()
		for route, holders := range routes {
			method, path, _ := strings.Cut(route, " ")
			for role, caller := range callers {
				answer := caller.Do(method, path, nil)
				assert.Equal(t, !strings.Contains(holders, role), answer.Status == 403, "%s: %s", role, answer)
				assert.Less(t, answer.Status, 500, "%s: %s", role, answer)
				if method == "DELETE" && answer.Status == 200 {
					create()
				}
			}
		}
	}
}

func TestActingForAUser(t *testing.T) {
	s := testkit.Start(t)
	root, ana := s.Admin("root"), s.User("ana", "CREATOR")
	key := s.Key("users.act_for", "users.view", "access.check")
	asAna, asRoot := key.With("Rolecall-User", "ana"), key.With("Rolecall-User", "root")

	assert.Equal(t, "ana", asAna.Post("/api/agencies", J{"id": "acme", "name": "Acme"}).Created().Text("owner_id"))
	entry := root.Get("/api/admin/audit?action=agency.created").OK()
	assert.Equal(t, "ana key:"+key.ID, entry.Text("items.0.actor_id")+" "+entry.Text("items.0.via_id"))
	assert.True(t, asAna.Allowed(J{"permission": "agency.delete", "domain": "agency:acme"}))

	assert.Equal(t, `["agencies.create","folders.create"]`, asRoot.Get("/api/me").OK().Text("permissions"))
	assert.False(t, asRoot.Allowed(J{"permission": "users.view"}))
	for _, route := range s.Router.API.Routes() {
		if strings.HasPrefix(route.Path, "/api/admin/") || strings.HasPrefix(route.Path, "/api/auth/") {
			assert.Equal(t, 403, callRoute(asRoot, route, "1", "").Status, route.Path)
		}
	}
	s.Key("access.check").With("Rolecall-User", "ana").Get("/api/me").Refused(403, "permission_denied")
	ana.With("Rolecall-User", "root").Get("/api/me").Refused(403, "permission_denied")
	key.With("Rolecall-User", "nobody").Get("/api/me").Refused(403, "unknown_user")
	key.With("Rolecall-User", "").Get("/api/admin/list-users").Refused(400, "invalid_field")
	key.Get("/api/me").Refused(403, "user_required")
	key.ByCookie().Get("/api/admin/list-users").Refused(401, "unauthenticated")
	s.Suspend("ana")
	asAna.Get("/api/me").Refused(403, "account_suspended")
}

func TestKeysAreStoredHashedAndVerifiedFromMemory(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root")
	body := J{"name": "backend", "permissions": []string{"access.check"}}
	root.Post("/api/admin/keys", body).Refused(403, "reauth_required")
	body["reauth_token"] = root.Reauth(domain.ActionCreateKey)
	created := root.Post("/api/admin/keys", body).Created()
	key, queries := s.Bearer(created.Text("key")), s.Queries()
	for range 50 {
		assert.True(t, key.Allowed(J{"user": "root", "permission": "users.view"}))
	}
	assert.Less(t, s.Queries()-queries, int64(25), "only background work may have queried")

	list := root.Get("/api/admin/keys").OK()
	assert.NotEqual(t, "null", list.Text("items.0.last_used_at"))
	stored := testkit.Value[string](t, s.SQL(), `SELECT (SELECT string_agg(k::text, '') FROM rolecall.service_keys k) ||
		(SELECT string_agg(a::text, '') FROM rolecall.audit_log a) || (SELECT string_agg(c::text, '')
			FROM rolecall.changes c)`)
	assert.NotContains(t, stored+string(list.Body)+s.Log(), key.Token)
	root.Delete("/api/admin/keys/"+created.Text("id"), nil).OK()
	key.Post("/api/check", J{"permission": "access.check"}).Refused(401, "invalid_token")
}

func TestCookiesAreSafeFromCrossSiteRequests(t *testing.T) {
	s := testkit.Start(t)
	ana := s.User("ana", "CREATOR")
	browser, body := ana.ByCookie(), J{"name": "x"}
	for header, value := range map[string]string{
		"Origin": "https://evil.example", "Sec-Fetch-Site": "same-site", "Content-Type": "text/plain",
	} {
		browser.With(header, value).Post("/api/folders", body).Refused(403, "cross_site_request")
		ana.With(header, value).Post("/api/folders", body).Created()
	}
	browser.With("Origin", "null").With("Authorization", "Basic eDp5").Post("/api/folders", body).Refused(403,
		"cross_site_request")
	browser.With("Origin", s.URL).Post("/api/folders", body).Created()
	credentials := J{"email": ana.Email, "password": testkit.Password}
	s.Visitor().With("Origin", "https://evil.example").Post("/api/auth/sign-in", credentials).Refused(403,
		"cross_site_request")
	assert.Regexp(t, `^rolecall_session=rcs_\w+; Path=/; Max-Age=\d+; HttpOnly; SameSite=Lax$`,
		s.Visitor().Post("/api/auth/sign-in", credentials).OK().Header.Get("Set-Cookie"))
}

func TestForwardedAddressesAreBelievedOnlyFromProxies(t *testing.T) {
	direct := testkit.Start(t)
	proxied := direct.Another(func(c *app.Config) {
		c.Edge.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32"), netip.MustParsePrefix("10.0.0.0/8")}
	})
	root := direct.Admin("root")
	seenAs := func(url, forwarded string) string {
		root.At(url).With("X-Forwarded-For", forwarded).Post("/api/folders", J{"name": "x"}).Created()
		return root.Get("/api/admin/audit").OK().Text("items.0.ip")
	}
	assert.Equal(t, "127.0.0.1", seenAs(direct.URL, "203.0.113.7"))
	assert.Equal(t, "203.0.113.7", seenAs(proxied.URL, "198.51.100.1, 203.0.113.7, 10.1.1.1"))
	assert.Equal(t, "127.0.0.1", seenAs(proxied.URL, "203.0.113.7, nonsense"))
}
