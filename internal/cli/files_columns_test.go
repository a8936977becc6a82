package cli_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestProvidersExportsImportAsTheyAre(t *testing.T) {
	for file, want := range map[string]struct{ users, report string }{
		"casdoor.json":             {"ida@example.com Ida Berg Active, tom@example.com Tom Berg Suspended", ""},
		"clerk-deprovisioned.json": {"ida@example.com Active, tom@example.com Suspended", ""},
		"keycloak-locked-out.json": {"ida@example.com ida X Active password, tom@example.com tom X Suspended password", ""},
		"keycloak-temporary-password.json": {"ida@example.com ida X Active password, tom@example.com tom X Active",
			"the password is a temporary one"},
		"keycloak-realm-no-users.json": {"", "has no users"},
		"supabase-soft-deleted.csv":    {"ida@example.com Active password, Suspended", ""},
		"supabase-anonymous.csv":       {"", "no user is made"},
		"auth0-same-address.ndjson":    {"ida@example.com Ida Marsh Active, Ida Marsh Active", "line 2: another user"},
		"google-gemini.csv":            {"ida@example.com Ida Marsh Active", ""},
		"ban-dates.xlsx": {"d0@example.com Suspended, d1@example.com Suspended, d10@example.com Suspended, " +
			"d2@example.com Suspended, d3@example.com Suspended, d6@example.com Suspended, d7@example.com Suspended", ""},
	} {
		t.Run(file, func(t *testing.T) {
			s := newShell(t)
			s.ok("migrate", "--preset", "basic")
			result := s.run("import", "users", "testdata/imports/"+file)
			assert.Equal(t, strings.Contains(file, "no-users"), result.status != 0, result.err)
			assert.Contains(t, result.err, want.report)
			assert.Equal(t, want.users, strings.Join(testkit.Column[string](t, testkit.Connect(t, s.url), `
				SELECT concat_ws(' ', nullif(email, ''), nullif(name, ''), status, (SELECT 'password' FROM rolecall.passwords
					WHERE user_id = u.id)) FROM rolecall.users u ORDER BY id COLLATE "C"`), ", "))
			if result.status == 0 {
				assert.Contains(t, s.ok("import", "users", "testdata/imports/"+file), "0 created, 0 updated")
			}
		})
	}
}

func TestAnUnknownYesOrNoColumnIsNamedOrIgnored(t *testing.T) {
	server := testkit.Start(t)
	s, root := shell{t, server.Database.URL}, server.Admin("root")
	const text = "id,Gone,Newsletter,enabled\nida,no,yes,true\ntom,yes,,true\n"
	file := s.file(text)
	refused := s.run("import", "users", file)
	assert.Equal(t, 1, refused.status)
	assert.Regexp(t, `(?s)"Gone" says yes or no.*"Newsletter" says yes or no.*--column "Gone=disabled"`, refused.err)
	assert.Contains(t, s.run("import", "users", file, "--column", "Gone=banished").err, "no such column")
	assert.Contains(t, s.run("import", "users", file, "--column", "Went=disabled").err, `no column "Went"`)
	assert.Equal(t, 2, s.run("import", "users", file, "--column", "Gone").status)

	body := testkit.J{"csv": text, "dry_run": true, "ignore_columns": []string{"Newsletter"}}
	root.Post("/api/admin/import/users", body).Refused(400, "invalid_file")
	body["columns"] = testkit.J{"Gone": "disabled"}
	assert.Contains(t, root.Post("/api/admin/import/users", body).OK().Text("changes.1.what"), "Suspended")

	s.ok("import", "users", file, "--column", "Gone=disabled", "--ignore-column", "Newsletter")
	assert.Regexp(t, `ida,.*Active\n(.*\n)tom,.*Suspended`, s.ok("export", "users"))
}

func TestAnUnknownColumnNeverMakesALastingGrant(t *testing.T) {
	s := newShell(t)
	s.load("users", "id,role\nana,CREATOR\nbo,CREATOR\n")
	s.load("folders", "id,name,owner\nf,Plans,bo\n")
	for kind, row := range map[string]string{
		"grants": "domain,subject,role,HEADING\nfolder:f,user:ana,view,", "shares": "folder,user,level,HEADING\nf,ana,view,",
	} {
		with := func(heading, cell string) string { return s.file(strings.Replace(row, "HEADING", heading, 1) + cell) }
		for _, c := range [][2]string{{"Bis", "2090-03-04"}, {"Bis", "3/4/90"}, {"Bis", "4-Mar-90"}, {"Bis", "3792268800"},
			{"", "2090-03-04"}, {"Expires in", "30 days"}, {"State", "pending"}, {"Note", "revoked"}} {
			assert.Contains(t, s.run("import", kind, with(c[0], c[1])).err, "may take access away", "%s %v", kind, c)
		}
		s.ok("import", kind, with("Bis", "2090-03-04"), "--column", "Bis=expires_at")
		assert.Contains(t, s.ok("export", "grants"), "view,2090-03-04T23:59:59.999999Z", kind)
		s.ok("import", kind, with("Expiration date", "5 Mar 2090"))
		assert.Contains(t, s.ok("export", "grants"), "view,2090-03-05T23:59:59.999999Z", kind)
		s.ok("import", kind, with("created_at", "2020-03-04"))
		s.ok("import", kind, with("Seen", "2020-03-04"), "--ignore-column", "Seen")
	}
}

func TestADateAsAnEndIncludesItsDay(t *testing.T) {
	server := testkit.Start(t)
	s, root := shell{t, server.Database.URL}, server.Admin("root")
	s.load("users", "id,role\nana,CREATOR\nbo,CREATOR\n")
	s.load("folders", "id,name,owner\nf,Plans,root\n")
	s.ok("grant", "folder:f", "user:ana", "view", "--expires-at", "2090-03-31")
	grant := testkit.J{"domain": "folder:f", "subject": "user:bo", "role": "view", "expires_at": "31 March"}
	assert.Contains(t, root.Post("/api/grants", grant).Refused(400, "invalid_field").Message, "expires_at")
	grant["expires_at"] = "2090-03-31"
	root.Post("/api/grants", grant).Created()
	assert.Equal(t, 2, strings.Count(s.ok("export", "grants"), "2090-03-31T23:59:59.999999Z"))

	day := testkit.Value[time.Time](t, server.SQL(), `SELECT max(created_at) FROM rolecall.audit_log`).UTC().
		Format(time.DateOnly)
	assert.Contains(t, s.ok("audit", "export", "--since", day, "--until", day), "folder:f")
	assert.Contains(t, string(root.Get("/api/admin/audit?since="+day+"&until="+day).OK().Body), "folder:f")
	require.Equal(t, 2, s.run("audit", "export", "--until", "").status)
}
