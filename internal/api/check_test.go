package api_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestTheContractOfACheck(t *testing.T) {
	s := testkit.Start(t)
	ana, key := s.User("ana", "CREATOR"), s.Key("access.check")
	s.User("ADMIN", "LEARNER")
	s.Own("agency:acme", "ana")

	assert.Regexp(t, `^\{"success":true,"data":\{"allowed":true,"revision":\d+\},"error":null\}$`,
		string(ana.Post("/api/check", J{"permission": "folders.create"}).Body))
	assert.True(t, ana.Allowed(J{"user": "ana", "permission": "folders.create"}))
	ana.Post("/api/check", J{"user": "ADMIN", "permission": "folders.create"}).Refused(403, "permission_denied")
	for _, backend := range []*testkit.Caller{s.Key("access.check", "users.view"), s.Key("users.act_for", "users.view")} {
		assert.Equal(t, "user", backend.Post("/api/check", J{"permission": "users.view"}).Refused(400, "invalid_field").Field)
		backend.Get("/api/access/permissions").Refused(400, "invalid_field")
	}
	assert.True(t, s.Key("users.view").Allowed(J{"permission": "users.view"}), "a key that cannot ask about users")
	for _, question := range []J{
		{"user": "nobody", "permission": "folders.create"},
		{"user": "Ana", "permission": "folders.create"},
		{"user": "ADMIN", "permission": "users.view"}, {"user": "platform:ADMIN", "permission": "users.view"},
		{"user": "ana", "permission": "agency.view", "domain": "agency:none"}, {
			"user": "ana", "permission": "folder.view", "domain": "folder:acme",
		},
		{"user": "ana", "any_role": []string{"ADMIN", "REVIEWER"}}, {
			"user": "ana", "any_role": []string{"CREATOR"}, "domain": "agency:acme",
		},
	} {
		assert.False(t, key.Allowed(question), "%v", question)
	}
	assert.True(t, key.Allowed(J{"user": "ana", "any_role": []string{"ADMIN", "CREATOR"}}))
	assert.True(t, key.Allowed(J{"user": "ana", "any_role": []string{"OWNER"}, "domain": "agency:acme"}))

	assert.Contains(t, ana.Post("/api/check", J{"permission": "folder.create"}).Refused(400, "unknown_permission").Message,
		`"folders.create"`)
	ana.Post("/api/check", J{"permission": "agency.view"}).Refused(400, "unknown_permission")
	ana.Post("/api/check", J{"any_role": []string{"BOSS"}}).Refused(400, "unknown_role")
	for body, field := range map[string]string{
		`{}`: "permission", `{"user":"","permission":"users.view"}`: "user",
		`{"user":null,"permission":"users.view"}`: "user",
		`{"user":7,"permission":"users.view"}`:    "user", `{"domain":"","permission":"users.view"}`: "domain",
		`{"domain":"agency:*","permission":"agency.view"}`: "domain", `{"any_role":[]}`: "any_role", `{"mfa":"yes"}`: "mfa",
		`{"any_role":["ADMIN"],"permission":"users.view"}`: "any_role",
	} {
		refusal := ana.Post("/api/check", body).Refused(400, "invalid_field")
		assert.True(t, refusal.Field == field && strings.HasPrefix(refusal.Message, field), "%s: %+v", body, refusal)
	}
	key.Post("/api/check", `{"usr":"ana","permission":"users.view"}`).Refused(400, "unknown_field")
	key.Post("/api/check", `{"permission":`).Refused(400, "invalid_json")
	key.Post("/api/check", strings.Repeat(" ", 1<<20+1)).Refused(413, "body_too_large")
	key.Get("/api/nonsense").Refused(404, "route_not_found")

	yes, no := J{"user": "ana", "permission": "folders.create"}, J{"user": "ana", "permission": "users.view"}
	assert.Equal(t, []string{"true", "false", "true"}, key.Post("/api/check/batch", J{"checks": []J{yes, no, yes}}).OK().
		Each("results", "allowed"))
	assert.Equal(t, "checks[1].permission", ana.Post("/api/check/batch", J{"checks": []J{yes, {"permission": "x"}}}).
		Refused(400, "unknown_permission").Field)
	key.Post("/api/check/batch", J{"checks": slices.Repeat([]J{yes}, 1000)}).OK()
	key.Post("/api/check/batch", J{"checks": slices.Repeat([]J{yes}, 1001)}).Refused(400, "invalid_field")
}

func TestExplainSaysWhatIsMissing(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("storefront"))
	key := s.Key("access.check")
	for _, role := range []string{"super-admin", "sales-rep", "designer", "member"} {
		s.User(role, role)
	}
	s.Suspend("member")
	explain := func(user, owner string) *testkit.Response {
		return key.Post("/api/check", J{"user": user, "permission": "quotes.update", "owner": owner, "explain": true}).OK()
	}
	allowed := explain("sales-rep", "sales-rep")
	assert.Equal(t, "sales-rep: p, platform:sales-rep, platform, quotes, update, own", allowed.Text("role")+": "+
		allowed.Text("rule"))
	for user, reason := range map[string]string{
		"sales-rep": "not_owner", "designer": "no_grant", "member": "suspended", "nobody": "unknown_user",
		"super-admin": "mfa_required",
	} {
		answer := explain(user, "someone")
		assert.Equal(t, reason, answer.Text("reason"))
		assert.Equal(t, `["admin","owner","super-admin"]`, answer.Text("sufficient_roles"))
	}
}

func TestViewAs(t *testing.T) {
	s := testkit.Start(t)
	callers := map[string]*testkit.Caller{}
	previews := map[string]string{
		"ADMIN": "AGENCY CREATOR REVIEWER LEARNER", "CREATOR": "REVIEWER LEARNER", "REVIEWER": "LEARNER", "AGENCY": "",
		"LEARNER": "",
	}
	for actual, open := range previews {
		caller := s.User(actual, actual)
		callers[actual] = caller
		assert.Equal(t, strings.Fields(open), testkit.Data[struct{ Roles []string }](caller.Get("/api/user/available-roles").
			OK()).Roles)
		for asked := range previews {
			switched, me := caller.Post("/api/user/switch-role", J{"viewAsRole": asked}), caller.With("View-As-Role", asked).
				Get("/api/me").OK()
			got := strings.Join([]string{me.Text("role"), me.Text("effective_role"), me.Text("viewingAsRole"),
				me.Text("isViewingAsOther")}, " ")
			if strings.Contains(open, asked) {
				assert.Equal(t, "view_as_role="+asked+"; Path=/; Max-Age=86400; HttpOnly; SameSite=Lax",
					switched.OK().Header.Get("Set-Cookie"))
				assert.Equal(t, actual+" "+asked+" "+asked+" true", got)
			} else {
				switched.Refused(403, "view_as_not_allowed")
				assert.Equal(t, actual+" "+actual+" null false", got)
			}
		}
	}
	assert.Contains(t, s.Log(), "rejected a View As value")

	root := callers["ADMIN"]
	asLearner := root.ByCookie().With("Cookie", "rolecall_session="+root.Token+"; view_as_role=LEARNER")
	asLearner.Get("/api/admin/list-users").Refused(403, "permission_denied")
	assert.Equal(t, "previewing", asLearner.Post("/api/check", J{"permission": "users.view", "explain": true}).OK().
		Text("reason"))
	assert.Equal(t, "open /", routeAnswer(asLearner, J{"path": "/learner"})+" "+routeAnswer(asLearner,
		J{"path": "/admin"}))
	assert.Equal(t, "ADMIN", asLearner.Get("/api/user/available-roles").OK().Text("role"))
	asLearner.Post("/api/user/switch-role", J{"viewAsRole": "CREATOR"}).OK()
	cleared := asLearner.Post("/api/user/switch-role", nil).OK()
	require.Len(t, cleared.Cookies, 1)
	assert.Negative(t, cleared.Cookies[0].MaxAge)

	s.Own("agency:acme", "CREATOR")
	s.Own("folder:plans", "CREATOR")
	owner := callers["CREATOR"]
	reviewer, learner := owner.With("View-As-Role", "REVIEWER"), owner.With("View-As-Role", "LEARNER")
	assert.Equal(t, "OWNER REVIEWER null", roleIn(owner)+" "+roleIn(reviewer)+" "+roleIn(learner))
	reviewer.Get("/api/agency").OK()
	reviewer.Get("/api/agency/team/list").Refused(403, "permission_denied")
	learner.Get("/api/agency").Refused(403, "permission_denied")
	assert.Equal(t, "[]", learner.Get("/api/me").OK().Text("agencies"))
	assert.Empty(t, learner.All("/api/access/domains?kind=agency&permission=agency.view", "domain"))
	assert.True(t, learner.Allowed(J{"permission": "folder.delete", "domain": "folder:plans"}))
	assert.False(t, root.With("View-As-Role", "CREATOR").Allowed(J{"permission": "agency.view", "domain": "agency:acme"}))

	changeRole(root, "REVIEWER", "LEARNER").OK()
	assert.Equal(t, "false", callers["REVIEWER"].With("View-As-Role", "LEARNER").Get("/api/me").OK().
		Text("isViewingAsOther"))
	signedOut := asLearner.Post("/api/auth/sign-out", nil).OK()
	assert.Contains(t, strings.Join(signedOut.Header.Values("Set-Cookie"), "\n"), "view_as_role=; Path=/; Max-Age=0")
	root.Get("/api/me").Refused(401, "invalid_token")
}
