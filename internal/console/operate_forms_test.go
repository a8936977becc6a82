package console_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/provider"
	"github.com/rolecall/rolecall/seeds"
)

const inspectors = `name: inspected
platform:
  roles: [chief, inspector, clerk, hand]
  admin_role: chief
  mfa_roles: [clerk]
  permissions:
    policy.view: [inspector]
    audit.view: [inspector]
    system.view: [inspector]
    access.check: [inspector]
    users.create: [inspector]
    tools.lend: [clerk, hand:own]
routes:
  paths:
    /desk/*: [clerk]
`

func TestStaffWhoMayOnlyViewChangeNothing(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, inspectors))
	staff := s.User("ines", "inspector").ByCookie()
	s.User("hal", "hand")
	s.Key("system.manage").Patch("/api/admin/settings", testkit.J{"flags": testkit.J{"editor": true}}).OK()

	for path, shown := range map[string]string{
		"/admin/policy": "tools.lend No No Yes Own No", "/admin/policy/file": "admin_role: chief",
		"/admin/policy/history":   "Initial policy",
		"/admin/policy/history/1": "tools.lend", "/admin/system": "editor On",
		"/admin/audit": "created the user hal@example.com",
		"/admin/explain?user=hal@example.com&permission=tools.lend":           "not_owner",
		"/admin/explain?user=hal&permission=tools.lend&owner=hal@example.com": "Allowed.",
	} {
		answer := staff.Get(path).OK()
		assert.Contains(t, words(answer), shown, path)
		_, content, _ := strings.Cut(string(answer.Body), "<main")
		content, _, _ = strings.Cut(content, "</main>")
		for _, control := range []string{`method="post"`, "/admin/users/", "/rollback", "/admin/audit/export"} {
			assert.NotContains(t, content, control, path)
		}
	}
	for _, path := range []string{"/admin/policy", "/admin/policy/file", "/admin/policy/reload",
		"/admin/policy/history/1/rollback",
		"/admin/system", "/admin/system/maintenance", "/admin/system/flags/editor", "/admin/keys/new", "/admin/import",
		"/admin/import/confirm"} {
		goesTo(t, submit(staff, path, "to", "on", "preview", "1"), "/dashboard?error=unauthorized")
	}
	for _, path := range []string{"/admin/import", "/admin/import/export/users", "/admin/audit/export",
		"/admin/review/export"} {
		goesTo(t, staff.Get(path), "/dashboard?error=unauthorized")
	}
	assert.NotContains(t, string(staff.Get("/admin/system").Body), `href="/admin/import"`, "only an admin imports")
}

var sealField = regexp.MustCompile(`name="seal" value="(\w+)"`)

func TestOperatingWithoutScripts(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, inspectors))
	root := s.Admin("root").ByCookie()
	s.User("hal", "hand")
	s.User("cal", "clerk")
	lends := testkit.J{"user": "hal", "permission": "tools.lend"}

	t.Run("only what was previewed is applied, and never over another's change", func(t *testing.T) {
		root := root.In(t)
		edit := func(scope string, more ...string) *testkit.Response {
			return submit(root, "/admin/policy", append(more, "base_version", "1", "cell:tools.lend/hand", scope, "reauth",
				testkit.Password)...)
		}
		unseen := edit("any").Is(http.StatusConflict)
		assert.Contains(t, words(unseen), "Nothing was applied")
		assert.Contains(t, words(unseen), "1 user hal@example.com Gains 1 permission tools.lend")
		seal := sealField.FindStringSubmatch(string(unseen.Body))[1]
		edit("none", "seal", seal).Is(http.StatusConflict)
		assert.False(t, root.Allowed(lends))
		goesTo(t, edit("any", "seal", seal), "/admin/policy")
		assert.True(t, root.Allowed(lends))

		for _, stale := range []*testkit.Response{edit("none", "preview", "1"), edit("any", "seal", seal)} {
			assert.Contains(t, words(stale), "The policy is at version 2, but this change was made from version 1")
			assert.NotRegexp(t, sealField, string(stale.Body))
		}
		assert.Equal(t, "2", root.Get("/api/admin/policy").Text("version"))
	})

	t.Run("a refused reload says why", func(t *testing.T) {
		testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4)
			VALUES ('p', 'platform:hnad', 'platform', 'a', 'b', 'any'), ('p', 'platform:clrek', 'platform', 'a', 'c', 'any')`)
		p := open(t, s, root).WithoutScripts()
		p.Visit("/admin/policy")
		p.Click("Reload")
		p.See(`Did you mean "hand"?`, `Did you mean "clerk"?`)
		p.Inspect("policy-reload-refused")
		p.Visit("/admin/policy")
		p.See("were edited by hand")
		p.Choose("tools.lend for hand", "No")
		p.Click("Preview the impact")
		p.See("Loses 1 permission tools.lend", "Applying discards them")
		p.Fill("Your password", testkit.Password)
		p.Click("Apply")
		p.See("Version 3 is in force")
		assert.False(t, root.In(t).Allowed(lends))
	})

	t.Run("edited rows can be discarded", func(t *testing.T) {
		root := root.In(t)
		testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4)
			VALUES ('p', 'platform:hnad', 'platform', 'a', 'b', 'any')`)
		discard := find(t, root.Get("/admin/policy"), `href="([^"]*/discard[^"]*)"`)
		goesTo(t, resend(t, root, discard, "reauth", testkit.Password), "/admin/policy")
		assert.NotContains(t, words(root.Get("/admin/policy")), "were edited by hand")
	})

	t.Run("explain takes paths, MFA and names that fit several", func(t *testing.T) {
		for query, shown := range map[string]string{
			"user=cal&permission=/desk/x":           "mfa_required",
			"user=cal&permission=/desk/x&mfa=on":    "Allowed.",
			"user=cal&permission=tools.lend":        "mfa_required",
			"user=cal&permission=tools.lend&mfa=on": "p, platform:clerk, platform, tools, lend, any",
			"user=al@example&permission=tools.lend": "Which one do you mean?",
			"user=nobody&permission=tools.lend":     "No user has that name",
		} {
			assert.Contains(t, words(root.In(t).Get("/admin/explain?"+query)), shown, query)
		}
	})

	t.Run("the audit log's days are the reader's", func(t *testing.T) {
		// These zones are 25 hours apart, so it is never the same day in both.
		first := testkit.Value[time.Time](t, s.SQL(), `SELECT created_at FROM rolecall.audit_log WHERE id = 1`)
		east, err := time.LoadLocation("Pacific/Kiritimati")
		require.NoError(t, err)
		day := first.In(east).Format(time.DateOnly)
		for zone, shown := range map[string]string{"Pacific/Kiritimati": "set the database up",
			"Pacific/Pago_Pago": "No entry matches"} {
			reader := root.In(t).With("Cookie", "rolecall_session="+root.Token+"; rolecall_zone="+zone)
			assert.Contains(t, words(reader.Get("/admin/audit?action=policy.initialized&from="+day+"&to="+day).OK()), shown)
		}
	})

	t.Run("bad addresses and forms are answered", func(t *testing.T) {
		root := root.In(t)
		for path, status := range map[string]int{
			"/admin/audit?from=soon": 400, "/admin/audit?cursor=x": 400, "/admin/audit/export?format=xml": 400,
			"/admin/audit/x": 404, "/admin/audit/99999": 404,
			"/admin/policy?kind=folder": 404, "/admin/policy?kind=x": 404, "/admin/policy?cursor=x": 400,
			"/admin/policy/history/9":          404,
			"/admin/policy/history/9/rollback": 404, "/admin/review?role=x": 400, "/admin/review/export?idle_days=-1": 400,
			"/admin/keys/x/revoke": 404, "/admin/import/export/pets": 400,
		} {
			assert.Empty(t, root.Get(path).Is(status).Header.Get("Content-Disposition"), path)
		}
		submit(root, "/admin/system/maintenance", "to", "gone").Is(http.StatusBadRequest)
		submit(root, "/admin/system/demo", "to", "on").Is(http.StatusConflict)
		submit(root, "/admin/import", "kind", "users").Is(http.StatusBadRequest)
		assert.Contains(t, words(submit(root, "/admin/import/confirm", "kind", "users", "packed", "x").
			Is(http.StatusBadRequest)), "Upload it again")
		submit(root, "/admin/audit/verify", "head", "1:"+strings.Repeat("0", 64)).Is(http.StatusConflict)
	})
}

func TestOperatingUnderEveryPreset(t *testing.T) {
	for _, preset := range seeds.Names() {
		t.Run(preset, func(t *testing.T) {
			s := testkit.Start(t, testkit.Preset(preset))
			root, p := s.Admin("root").ByCookie(), s.Service.Policy()
			for _, path := range []string{"audit", "explain?user=root&permission=users.view&mfa=on", "keys", "keys/new",
				"system", "system/health", "review", "policy/file"} {
				root.Get("/admin/" + path).OK()
			}
			for _, kind := range p.Kinds() {
				matrix := words(root.Get("/admin/policy?kind=" + kind.Name.String()).OK())
				for _, name := range append(kind.PermissionNames(), kind.Roles...) {
					assert.Contains(t, matrix, name)
				}
				if kind.Name == domain.KindAgency || kind.Name == domain.KindFolder {
					s.Own(kind.Name.String()+":x", "root")
					assert.Contains(t, words(root.Get("/admin/audit")), "created the "+kind.Label+" Name of x")
					assert.Contains(t, strings.ToLower(words(root.Get("/admin/import").OK())), kind.LabelPlural+" [id], name, owner")
				}
			}
			assert.Equal(t, p.Kind(domain.KindFolder) != nil, strings.Contains(words(root.Get("/admin/import")), "Shares"))
			if preset == "storefront" || preset == "saas" { // The widest matrices.
				page := open(t, s, root)
				page.Visit("/admin/policy?kind=agency")
				page.Inspect("policy-" + preset)
			}
		})
	}
}

func TestImportingUsersOfAProvider(t *testing.T) {
	idp := provider.Start(t)
	s := testkit.Start(t, testkit.Tokens(idp))
	p := open(t, s, s.Admin("root")).WithoutScripts()
	p.Visit("/admin/import")
	p.Upload("File", csvFile(t, "id,email,role\nuser_7,ana@example.com,CREATOR\n"))
	p.Choose("The users sign in through", s.Service.Accounts.Issuers()[0])
	p.Click("Preview")
	p.Fill("Your password", testkit.Password)
	p.Click("Import 1 line")
	p.See("1 created")
	assert.Equal(t, "CREATOR", s.Bearer(idp.Token("user_7", nil)).Get("/api/me").OK().Text("role"))
}

func TestSayingWhatAFilesEncodingAndColumnsAre(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root")
	p := open(t, s, root)
	p.Visit("/admin/import")
	p.Upload("File", csvFile(t, "id,name,Pay Status,Gone\nad,Anton\xedn Dvo\xf8\xe1k,monthly,yes\nbo,Bo,weekly,no\n"))
	p.Choose("Encoding", "Central European")
	p.Inspect("import-encoding")
	p.Click("Preview")
	p.See("It looks like a status", "It says yes or no")
	p.Choose("Pay Status", "Nothing about access: ignore it")
	p.Choose("Gone", "Yes means suspended")
	p.Inspect("import-columns")
	p.Click("Preview")
	p.See("To create 2")
	p.Fill("Your password", testkit.Password)
	p.Click("Import 2 lines")
	p.See("2 created")
	user := root.Get("/api/admin/users/ad").OK()
	assert.Equal(t, "Antonín Dvořák Suspended", user.Text("name")+" "+user.Text("status"))
}
