package api_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/testkit"
)

func (a *acme) importFile(kind, csv string, more ...any) *testkit.Response {
	return importAs(a.root, kind, csv, more...)
}

func importAs(admin *testkit.Caller, kind, csv string, more ...any) *testkit.Response {
	body := J{"csv": csv, "reauth_token": admin.Reauth(domain.ActionImport)}
	for pair := range slices.Chunk(more, 2) {
		body[pair[0].(string)] = pair[1]
	}
	return admin.Post("/api/admin/import/"+kind, body)
}

func adminPost(by *testkit.Caller, action domain.Action, path string, body J) *testkit.Response {
	body["reauth_token"] = by.Reauth(action)
	return by.Post("/api/admin/"+path, body)
}

func TestAWayInWithoutAFieldForAnEndKeepsIt(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	held := func() string {
		return testkit.Value[string](t, a.SQL(), `SELECT role || ' ' || (expires_at IS NOT NULL) FROM rolecall.domain_grants
WHERE domain = 'agency:acme' AND subject = 'user:cy'`)
	}
	give(a.olga, "agency:acme", "user:cy", "member", "expires_at", tomorrow).OK()
	adminPost(a.root, domain.ActionImport, "grant", J{"domain": "agency:acme", "user_id": "cy", "role": "admin"}).OK()
	assert.Equal(t, "admin true", held())
	a.importFile("grants", "domain,subject,role\nagency:acme,user:cy,member").OK()
	assert.Equal(t, "member true", held())
	a.importFile("grants", "domain,subject,role,expires_at\nagency:acme,user:cy,admin,").OK()
	assert.Equal(t, "admin true", held())
	a.importFile("grants", "domain,subject,role,expires_at\nagency:acme,user:cy,admin,none").OK()
	assert.Equal(t, "admin false", held())
}

func TestBulkChangesAndFilesKeepTemporaryRolesTemporary(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Preset("basic"))
	root := s.Admin("root")
	s.User("up", "Member")
	s.User("down", "Admin")
	roles := func(id string) string {
		return testkit.Value[string](t, s.SQL(), `SELECT concat_ws(' then ', roles, earlier_roles) FROM rolecall.users
WHERE id = $1`, id)
	}
	bulk := func(id, action, role string) string {
		return adminPost(root, domain.ActionChangeRole, "bulk-update",
			J{"action": action, "role": role, "users": []J{{"user_id": id}}}).OK().Each("results", "changed")[0]
	}
	temporary := func(id string, roles ...string) {
		adminPost(root, domain.ActionChangeRole, "change-role", J{"user_id": id, "roles": roles, "expires_at": tomorrow}).OK()
	}
	temporary("up", "Admin", "Member")
	assert.Equal(t, "false", bulk("up", "add-role", "Admin"))
	assert.Equal(t, "{Admin,Member} then {Member}", roles("up"))
	assert.Contains(t, importAs(root, "users", "id,role\nup,Member").OK().Text("warnings"), "stays Admin")
	importAs(root, "users", "id,role\nup,Admin|Member").OK()
	assert.Equal(t, "{Admin,Member} then {Member}", roles("up"))

	preview := root.Post("/api/admin/preview-role-change",
		J{"user_id": "up", "roles": []string{"Admin"}, "expires_at": tomorrow}).OK()
	temporary("up", "Admin")
	assert.Equal(t, "{Admin} then {}", roles("up"))
	assert.NotContains(t, string(preview.Body), "afterwards", "the preview promises no role that will not return")

	temporary("down", "Member")
	assert.Equal(t, "true", bulk("down", "remove-role", "Admin"))
	assert.Equal(t, "{Member} then {}", roles("down"))
	assert.Equal(t, "true", bulk("down", "add-role", "Admin"))
	assert.Equal(t, "{Admin,Member} then {Admin}", roles("down"), "an added role does not take the end")
}

func TestAnotherAdminsSuspensionStands(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	reason := func() string { return a.root.Get("/api/admin/users/cy").OK().Text("status_reason") }
	seen := a.root.Post("/api/admin/suspend-user", J{"user_id": "cy", "reason": "Fraud"}).OK().Text("suspended_at")
	adminPost(a.root, domain.ActionSuspendUser, "bulk-update",
		J{"action": "suspend", "reason": "Tidying", "users": []J{{"user_id": "cy"}}}).OK()
	assert.Equal(t, "Fraud", reason())
	adminPost(a.root, domain.ActionDeleteUser, "offboard-user", J{"user_id": "cy", "reason": "Left"}).OK()
	assert.Equal(t, "Fraud", reason())

	a.root.Post("/api/admin/unsuspend-user", J{"user_id": "cy", "expected_suspended_at": seen}).OK()
	a.root.Post("/api/admin/suspend-user", J{"user_id": "cy", "reason": "Again"}).OK()
	a.root.Post("/api/admin/unsuspend-user", J{"user_id": "cy", "expected_suspended_at": seen}).
		Refused(409, domain.StaleValue)
	assert.Equal(t, "Again", reason())
}

func TestTheTeamRouteReplacesEveryRole(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "  invitees: anyone\n",
		"  invitees: anyone\n  roles_per_user: many\n")))
	a.apply(grantOp("agency:acme", "user:cy", "admin"))
	a.olga.Patch("/api/agency/team/members/cy?agency_id=acme", J{"role": "member"}).OK()
	assert.False(t, a.may("cy", "billing.view", "agency:acme"))
	assert.True(t, a.may("cy", "agency.view", "agency:acme"))
}

func TestABatchThatDeletesCanBeRepeated(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(J{"op": "put_role", "domain": "agency:acme", "name": "clerk", "permissions": []string{"billing.view"}},
		grantOp("agency:acme", "user:cy", "clerk"))
	for range 2 {
		a.apply(J{"op": "revoke", "domain": "team:design", "subject": "user:bo"},
			J{"op": "delete_domain", "domain": "team:design"})
		a.apply(J{"op": "revoke", "domain": "agency:acme", "subject": "user:cy", "role": "clerk"},
			J{"op": "delete_role", "domain": "agency:acme", "name": "clerk"})
	}
	assert.False(t, a.may("cy", "billing.view", "agency:acme") || a.may("bo", "project.view", "project:site"))
}

func TestAnEmptyCellGivesANewRoleNoEndThoughAnotherHasOne(t *testing.T) {
	a := newAcme(t, testkit.Policy(t,
		projectsWith(t, "    creator_role: lead\n", "    creator_role: lead\n    roles_per_user: many\n")))
	_, err := a.Service.Imports.Import(t.Context(), testkit.Operator, imports.Import{Kind: "grants",
		CSV: "domain,subject,role,expires_at\n" +
			"project:site,user:cy,editor,2131-03-04T00:00:00Z\nproject:site,user:cy,viewer,\n"})
	require.NoError(t, err)
	assert.Equal(t, []string{"2131-03-04T00:00:00Z", "null"},
		a.backend.All("/api/grants?domain=project:site&subject=user:cy", "expires_at"))
}

func TestATemporaryAdminGivesThemselvesNothingThatLasts(t *testing.T) {
	a := newAcme(t)
	adminPost(a.root, domain.ActionChangeRole, "change-role",
		J{"user_id": "cy", "role": "staff", "expires_at": tomorrow}).OK()
	adminPost(a.cy, domain.ActionTransfer, "transfer", J{"domain": "agency:rival", "user_id": "cy"}).
		Refused(http.StatusConflict, "self_change")
	adminPost(a.cy, domain.ActionDeleteUser, "offboard-user", J{"user_id": "rita", "agencies_to": "cy"}).
		Refused(http.StatusConflict, "self_change")
	assert.Contains(t, adminPost(a.cy, domain.ActionImport, "import/grants",
		J{"csv": "domain,subject,role\nproject:plot,user:cy,lead"}).Refused(http.StatusBadRequest, "invalid_file").Message,
		"cannot give anything to yourself")
	adminPost(a.cy, domain.ActionImport, "grant", J{"domain": "project:plot", "user_id": "bo", "role": "lead"}).OK()
	assert.True(t, a.may("bo", "project.delete", "project:plot"))
}
