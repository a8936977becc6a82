package api_test

import (
	"cmp"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAnIdempotencyKeyMakesEachCreationOnce(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "kinds:\n",
		"folder: {roles: [owner], owner_role: owner}\nkinds:\n")))
	other := a.Another().URL
	a.Own("agency:staff", "root")
	rotated := a.root.AgencyKey("staff", holding("agency.view"))
	requests := map[string]struct {
		path   string
		action domain.Action
		body   J
	}{
		"POST /api/admin/users":        {body: J{"email": "new@example.com", "password": testkit.Password}},
		"POST /api/agencies":           {body: J{"name": "New"}},
		"POST /api/folders":            {body: J{"name": "New"}},
		"POST /api/audit":              {body: J{"action": "order.placed"}},
		"POST /api/agency/team/invite": {path: "/api/agency/team/invite?agency_id=staff", body: J{"email": "x@example.com"}},
		"POST /api/domains/:kind":      {path: "/api/domains/team", body: J{"name": "New", "parent": "agency:staff"}},
		"POST /api/batch":              {body: J{"operations": []J{domainOp("team:staff", "agency:staff")}}},
		"POST /api/admin/keys": {action: domain.ActionCreateKey,
			body: J{"name": "k", "permissions": []string{"users.view"}}},
		"POST /api/agency/keys": {action: domain.ActionCreateKey, path: "/api/agency/keys?agency_id=staff",
			body: J{"name": "k", "permissions": []string{"agency.view"}}},
		"POST /api/agency/keys/:id/rotate": {action: domain.ActionCreateKey, body: J{},
			path: "/api/agency/keys/" + rotated.ID + "/rotate"},
		"POST /api/admin/webhooks": {
			action: domain.ActionManageWebhooks, body: J{"url": "http://127.0.0.1:1/", "actions": []string{"never.sent"}},
		},
	}
	head := func() int { return testkit.Value[int](t, a.SQL(), `SELECT audit_head FROM rolecall.state`) }
	for _, route := range a.Router.API.Routes() {
		name := route.Method + " " + route.Path
		r, listed := requests[name]
		if require.Equal(t, route.Once, listed, name); !listed {
			continue
		}
		caller, path := a.root.With("Idempotency-Key", name), cmp.Or(r.path, route.Path)
		if r.action != "" {
			r.body = confirmed(a.root, r.action, r.body)
		}
		answers := together(
			func() *testkit.Response { return caller.Post(path, r.body) },
			func() *testkit.Response { return caller.At(other).Post(path, r.body) })
		before := head()
		for _, again := range []*testkit.Response{answers[1], caller.Post(path, r.body)} {
			assert.JSONEq(t, withoutLink(answers[0].Is(route.Status)), withoutLink(again.Is(route.Status)), name)
		}
		assert.Equal(t, before, head(), name)
		a.root.With("Idempotency-Key", "POST /api/admin/users").Post(path, changed(r.body)).Refused(409,
			"idempotency_key_reused")
	}
	assert.NotRegexp(t, `rck_|rcl_|whsec_`, testkit.Value[string](t, a.SQL(),
		`SELECT string_agg(encode(answer, 'escape'), '') FROM rolecall.idempotent_answers`))
}

// changed is another request than any that the test above has sent with a key.
func changed(body J) J {
	if body["password"] != nil {
		return J{"email": "other@example.com"}
	}
	return body
}

func TestAnIdempotencyKeyIsItsCallersOwnAndKeepsNoRefusal(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	ana := s.User("ana", "CREATOR").With("Idempotency-Key", "1")
	ben := s.User("ben", "CREATOR").With("Idempotency-Key", "1")
	ana.Post("/api/folders", J{"name": ""}).Refused(400, "invalid_field")
	first := ana.Post("/api/folders", J{"name": "Plans"}).Created().Text("id")
	assert.NotEqual(t, first, ben.Post("/api/folders", J{"name": "Plans"}).Created().Text("id"))
	ana.With("Idempotency-Key", "").Post("/api/folders", J{"name": "Plans"}).Refused(400, "invalid_field")

	testkit.Exec(t, s.SQL(), `UPDATE rolecall.idempotent_answers SET expires_at = now()`)
	assert.NotEqual(t, first, ana.Post("/api/folders", J{"name": "Plans"}).Created().Text("id"))
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET roles = '{LEARNER}' WHERE id = 'ana'`)
	s.Sync()
	ana.Post("/api/folders", J{"name": "Plans"}).Refused(403, "permission_denied")
}

// withoutLink is an answer but for an invitation's link, which is never stored, and so is made anew for a repeat.
func withoutLink(r *testkit.Response) string {
	return regexp.MustCompile(`"link":"[^"]+"`).ReplaceAllString(string(r.Body), `"link":""`)
}
