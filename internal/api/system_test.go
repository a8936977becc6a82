package api_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

const settingsPath = "/api/admin/settings"

func TestSystemAdministration(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("saas"))
	other := s.Another()
	root, developer, ana := s.Admin("root"), s.User("dev", "platform_developer"), s.User("ana").At(other.URL)

	t.Run("flags reach every instance", func(t *testing.T) {
		root, ana := root.In(t), ana.In(t)
		root.Patch(settingsPath, J{"flags": J{"editor": true, "beta": false}}).OK()
		root.Patch(settingsPath, J{"flags": J{"beta": nil, "dark.mode": true}}).OK()
		assert.JSONEq(t, `{"editor":true,"dark.mode":true}`, ana.Get("/api/me").OK().Text("flags"))
		root.Put(settingsPath, J{"maintenance": false}).OK()
		read := testkit.Data[domain.Settings](developer.In(t).Get(settingsPath).OK())
		delete(read.Flags, "editor")
		root.Put(settingsPath, read).OK()
		assert.JSONEq(t, `{"dark.mode":true}`, ana.Get("/api/me").OK().Text("flags"))
		assert.Len(t, root.All(auditPath+"?action=settings.changed", "id"), 3, "what changes nothing is not audited")

		many := J{}
		for i := range 200 {
			many[fmt.Sprint("f", i)] = true
		}
		for _, body := range []J{{"flags": J{"two words": true}}, {"flags": J{"x": "yes"}}, {"flags": many}, {"demo": true}} {
			root.Patch(settingsPath, body).Refused(400, "invalid_field")
		}
		root.Patch(settingsPath, J{"demo_sign_in": true}).Refused(409, "not_a_demo")
		developer.In(t).Patch(settingsPath, J{"flags": J{"x": true}}).Refused(403, "permission_denied")
		assert.JSONEq(t, `{"dark.mode":true}`, root.Get(settingsPath).Text("flags"))
	})

	t.Run("in maintenance only admins change anything, and checks go on", func(t *testing.T) {
		root, ana, deployer := root.In(t), ana.In(t), s.Key("system.manage", "audit.append", "policy.manage").In(t)
		deployer.Patch(settingsPath, J{"maintenance": true}).OK()
		ana.Post("/api/agencies", J{"name": "Acme"}).Refused(503, "maintenance")
		deployer.Patch(settingsPath, J{"flags": J{"x": true}}).Refused(503, "maintenance")
		deployer.Post("/api/audit", J{"action": "a.b"}).Refused(503, "maintenance")
		deployer.Post(policyPath+"/reload", nil).Refused(503, "maintenance")
		assert.True(t, ana.Allowed(J{"permission": "agencies.create"}))
		root.Post("/api/admin/suspend-user", J{"user_id": "dev"}).OK()
		root.Post("/api/admin/unsuspend-user", J{"user_id": "dev"}).OK()
		deployer.Patch(settingsPath, J{"maintenance": false}).OK()
		ana.Post("/api/agencies", J{"name": "Acme"}).Created()
	})

	t.Run("instances are listed with their revisions", func(t *testing.T) {
		testkit.Exec(t, s.SQL(),
			`INSERT INTO rolecall.instances VALUES ('lost', 'elsewhere/10.0.0.9:80', 'v0', 1, now(), now(), '0')`)
		// Each writer waits for the other's report.
		s.Sync()
		other.Sync()
		list := developer.In(t).Get("/api/admin/instances").OK()
		assert.Equal(t, []string{list.Text("revision"), list.Text("revision"), "1"}, list.Each("items", "revision"))
		assert.Equal(t, []string{"true", "true", "false"}, developer.In(t).All("/api/admin/instances?limit=1", "live"))
		assert.Equal(t, "true", developer.In(t).Get("/api/admin/doctor").OK().Text("healthy"))
	})
}

func TestTheDemoSignInSwitch(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("basic"), testkit.Demo)
	oneClick := func(role string) *testkit.Response { return s.Visitor().Post("/api/auth/demo", J{"role": role}) }
	admin, sameAdmin, member := s.Bearer(oneClick("Admin").OK().Text("token")), s.Bearer(oneClick("Admin").Text("token")),
		s.Bearer(oneClick("Member").Text("token"))

	admin.Patch(settingsPath, J{"demo_sign_in": false, "maintenance": true}).Refused(409, "last_admin")
	assert.Equal(t, "false", admin.Get(settingsPath).OK().Text("maintenance"))
	root := s.Admin("root")
	admin.Patch(settingsPath, J{"demo_sign_in": false}).OK()
	oneClick("Admin").Refused(404, "demo_account_not_found")
	sameAdmin.Get("/api/me").Refused(401, "invalid_token")
	member.Get("/api/me").Refused(401, "invalid_token")
	admin.Get("/api/me").OK()

	s.Key("system.manage").Patch(settingsPath, J{"demo_sign_in": true}).Refused(403, "admin_only")
	testkit.Exec(t, s.SQL(),
		`INSERT INTO rolecall.instances VALUES ('open', 'host/[::]:8080', 'v0', 1000000, now() + '1h', now(), '0')`)
	root.Patch(settingsPath, J{"demo_sign_in": true}).Refused(409, "demo_exposed")
	testkit.Exec(t, s.SQL(), `DELETE FROM rolecall.instances WHERE id = 'open'`)
	root.Patch(settingsPath, J{"demo_sign_in": true}).OK()
	oneClick("Member").OK()
}

func TestMetricsAndLogs(t *testing.T) {
	s := testkit.Start(t)
	root, lee, away, key := s.Admin("root"), s.User("lee", "LEARNER"), s.User("away", "LEARNER"),
		s.Key("system.view", "access.check")
	s.Suspend("away")

	s.Visitor().Get("/metrics").Refused(401, "unauthenticated")
	lee.Get("/metrics").Refused(403, "permission_denied")
	assert.True(t, key.Allowed(J{"user": "root", "permission": "users.view"}))
	assert.False(t, key.Allowed(J{"user": "lee", "permission": "users.view"}))
	assert.False(t, lee.With("View-As-Role", "ADMIN").Allowed(J{"permission": "users.view"}))
	away.Get("/api/me").Refused(403, "account_suspended")
	lee.With("X-Request-Id", "trace-42").Get("/api/admin/users/root").Refused(403, "permission_denied")
	const wrongPassword, wrongToken = "a wrong secret", "rck_not_a_real_key"
	s.Bearer(wrongToken).Get("/api/me").Is(401)
	root.Post("/api/admin/reauth", J{"password": wrongPassword, "action_code": "change-role"}).Refused(403,
		"reauth_invalid")
	token := root.Reauth(domain.ActionCreateKey)
	newKey := J{"name": "k", "permissions": []string{"access.check"}}
	root.Post("/api/admin/keys", newKey).Refused(403, "reauth_required")
	newKey["reauth_token"] = token
	secret := root.Post("/api/admin/keys", newKey).Created().Text("key")
	spent := root.Post("/api/admin/keys", newKey)
	spent.Refused(403, "reauth_invalid")
	session := s.Visitor().Post("/api/auth/sign-in", J{"email": lee.Email, "password": testkit.Password}).OK().
		Text("token")
	s.Visitor().Post("/api/auth/sign-in", J{"email": wrongPassword, "password": wrongPassword}).Is(401)
	s.Visitor().Get("/nowhere/" + secret + "?token=" + session).Is(404)
	entries := root.Get(auditPath).OK().Text("items.0.id")

	scrape := string(key.Get("/metrics").OK().Body)
	for _, line := range []string{
		`decisions_total{result="allowed"} 1`, `decisions_total{result="denied"} 2`,
		`http_request_duration_seconds_count{route="/api/check"} 3`,
		`http_failures_total{route="/api/me",status="401"} 1`,
		`http_failures_total{route="/api/admin/users/:id",status="403"} 1`,
		`view_as_rejected_total 1`, `suspension_hits_total 1`,
		`reauth_failures_total{cause="wrong_password"} 1`, `reauth_failures_total{cause="missing"} 1`,
		`reauth_failures_total{cause="spent"} 1`,
		`audit_entries ` + entries, `revision_lag 0`, `ready 1`,
	} {
		assert.Contains(t, scrape, "\nrolecall_"+line+"\n")
	}

	log := s.Log()
	assert.Regexp(t, `request_id=trace-42 .*route=/api/admin/users/:id status=403 .*reason=permission_denied`, log)
	assert.Regexp(t, `cause=spent .*request_id=`+regexp.QuoteMeta(spent.Header.Get("X-Request-Id"))+`\n`, log)
	for line := range strings.Lines(log) {
		assert.Regexp(t, `request_id=[\w-]+`, line)
	}
	trail := string(root.Get(auditPath + "/export").OK().Body)
	for _, hidden := range []string{testkit.Password, wrongPassword, wrongToken, token, secret, session, root.Token,
		lee.Token, key.Token, "$argon2"} {
		assert.NotContains(t, log+scrape+trail, hidden)
	}

	t.Run("an instance that does not hear of changes shows its lag", func(t *testing.T) {
		open := s.Another(func(c *app.Config) { c.API.PublicMetrics = true })
		testkit.Exec(t, s.SQL(), `ALTER FUNCTION rolecall.log_since RENAME TO unreadable_log`)
		testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET status = 'Active' WHERE id = 'away'`)
		assert.Contains(t, string(open.Visitor().In(t).Get("/metrics").OK().Body), "\nrolecall_revision_lag 1\n")
	})
}

func TestAFindingOfTheDoctorIsTitledByWhatWasFound(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	developer := s.Key("system.view")
	summaries := func() []string { return developer.Get("/api/admin/doctor").OK().Each("checks", "summary") }
	assert.Subset(t, summaries(), []string{"There is no active admin", "No admin has a way to sign in"})
	s.Admin("root")
	assert.Subset(t, summaries(), []string{"An active admin exists", "An admin has a way to sign in"})
}
