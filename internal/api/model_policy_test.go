package api_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/testkit"
)

func (a *acme) applyPolicy(source string) *testkit.Response {
	return a.root.Put("/api/admin/policy", J{"yaml": source, "reauth_token": a.root.Reauth(domain.ActionChangePolicy),
		"base_version": json.Number(a.root.Get("/api/admin/policy").OK().Text("version"))})
}

func TestARenameCarriesEverythingAlongAndRollsBack(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	invitation := invite(a.ada, a.guest.Email, "admin").Created().Text("id")
	a.apply(J{"op": "put_role", "domain": "agency:acme", "name": "auditor", "permissions": []string{"project.view"}},
		grantOp("project:site", "user:rita", "auditor"))
	export := func() string { return string(a.root.Get("/api/admin/policy/export?format=casbin-graph").OK().Body) }
	before := export()

	renamed := regexp.MustCompile(`\b(owner|admin|staff)\b`).ReplaceAllString(projectsWith(t), "the:$1")
	a.applyPolicy(renamed).Refused(409, "role_in_use")
	renamed = strings.NewReplacer("\nagency:\n",
		"  renamed_roles: {staff: the:staff}\nagency:\n  renamed_roles: {owner: the:owner, admin: "+
			"the:admin}\n").Replace(renamed)
	assert.Equal(t, "[]", a.applyPolicy(renamed).OK().Text("impact"))
	assert.Equal(t, []string{"the:admin", "member", "member", "the:owner"}, a.ada.All("/api/grants?domain=agency:acme",
		"role"))
	assert.Equal(t, "the:admin", a.guest.Get("/api/user/invitations").OK().Text("items.0.role"))
	assert.Equal(t, "the:staff", a.root.Get("/api/me").OK().Text("role"))
	assert.True(t, a.may("rita", "project.view", "project:site"))
	assertHealthy(t, a.Server)
	a.applyPolicy(renamed + "# again\n").OK()

	a.root.Post("/api/admin/policy/rollback", J{"version": 1,
		"reauth_token": a.root.Reauth(domain.ActionChangePolicy)}).OK()
	assert.Equal(t, before, export())
	assert.Equal(t, "admin", accept(a.guest, invitation).OK().Text("role"))
	assertHealthy(t, a.Server)
}

func TestAPolicyThatDropsWhatIsInUseIsRefusedWithExamples(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(grantOp("team:design", "user:bo", "lead"), domainOp("team:ux", "agency:acme"),
		J{"op": "put_role", "domain": "agency:acme", "name": "auditor", "permissions": []string{}})
	withoutDocuments, _, _ := strings.Cut(projectsWith(t, ", document.view, document.edit]", "]"), "\n  document:")
	for _, c := range []struct{ source, reason, example string }{
		{withoutDocuments, "kind_in_use", "document:brief"},
		{projectsWith(t, "parents: [project, document]", "parents: [project]"), "parent_in_use",
			"document:notes in document:brief"},
		{projectsWith(t, "grantees: [user, team, agency]", "grantees: [user]"), "grantee_in_use",
			"team:design in project:site"},
		{projectsWith(t, "roles: [lead, member]", "roles: [lead, member]\n    roles_per_user: one"), "limit_exceeded",
			"user:bo in team:design"},
		{projectsWith(t, "roles: [editor, viewer]", "roles: [editor, viewer, Auditor]"), "role_exists",
			"auditor of agency:acme"},
	} {
		assert.Contains(t, a.applyPolicy(c.source).Refused(409, c.reason).Message, c.example)
	}
	a.applyPolicy(projectsWith(t, "roles: [lead, member]", "roles: [lead, member, friend]")).OK()
	a.apply(grantOp("team:design", "team:ux", "member"), grantOp("team:ux", "team:design", "friend"))
	a.applyPolicy(projectsWith(t, "roles: [lead, member]", "roles: [lead, member, friend]",
		"group: [member]\n    grantees", "group: [member, friend]\n    grantees")).Refused(409, "cycle")
}

func TestReloadingKeepsIncludes(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(J{"op": "put_role", "domain": "agency:acme", "name": "auditor", "permissions": []string{"project.view"}})
	a.exec(t, `INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4) VALUES
		('p', 'project:viewer', 'document:*', 'document', 'print', 'any')`)
	a.root.Post("/api/admin/policy/reload", nil).OK()
	current := a.root.Get("/api/admin/policy").OK()
	assert.Contains(t, current.Text("yaml"), "document.print: [project/viewer]\n")
	assert.Contains(t, current.Text("yaml"), "project.view: [viewer, agency/admin]\n")
	assert.Equal(t, "false", current.Text("pending_edits"))
	assert.True(t, a.may("bo", "document.print", "document:brief"))
	assert.Equal(t, 1, testkit.Value[int](t, a.SQL(),
		`SELECT count(*) FROM rolecall.casbin_rule WHERE v0 LIKE 'custom-role:%'`))

	a.exec(t, `DELETE FROM rolecall.casbin_rule WHERE v0 = 'project:lead' AND v3 = 'print'`)
	assert.Contains(t, a.root.Post("/api/admin/policy/reload", nil).Refused(400, "invalid_policy").Message, "includes")
}

func TestTheModelMovesBetweenDatabasesAsFiles(t *testing.T) {
	t.Parallel()
	from, to := testkit.Start(t, testkit.Preset("projects"), testkit.Demo), testkit.Start(t, testkit.Preset("projects"))
	export := func(s *testkit.Server, kind string) string {
		var file strings.Builder
		require.NoError(t, s.Service.Imports.Export(t.Context(), testkit.Operator, imports.Export{Kind: kind}, &file))
		return file.String()
	}
	load := func(kind, csv string, chunk int) (imports.ImportResult, error) {
		return to.Service.Imports.Import(t.Context(), testkit.Operator, imports.Import{Kind: kind, CSV: csv, Chunk: chunk})
	}
	for _, kind := range []string{"users", "domains", "roles", "grants"} {
		file := export(from, kind)
		first, err := load(kind, file, 100)
		require.NoError(t, err, kind)
		again, err := load(kind, file, 0)
		require.NoError(t, err, kind)
		assert.Equal(t, []int{strings.Count(file, "\n") - 1, first.Created, 0}, []int{first.Created, again.Unchanged,
			again.Updated}, kind)
		assert.Equal(t, file, export(to, kind))
	}
	assertHealthy(t, to)

	_, err := load("domains", "domain,parent\ndocument:inner,document:outer\ndocument:outer,\nteam:a,\nteam:b,\n", 0)
	require.NoError(t, err, "a parent may come after its child")
	for _, c := range []struct{ kind, csv, want string }{
		{"domains", "domain,parent\ndocument:outer,document:inner\n", "line 2: parent: a cycle"},
		{"domains", "domain,parent\ndocument:new,document:none\n", "line 2: There is no domain document:none"},
		{"domains", "domain,parent\nagency:new,\n", "line 2: owner: is required"},
		{"roles", "domain,name,permissions\nteam:a,x,team.view\n", "line 2: The policy lists no custom_roles"},
		{"grants", "domain,subject,role\nteam:a,team:b,member\nteam:b,team:a,member\n",
			"line 3: team:a cannot be a member of team:b"},
		{"grants", "domain,subject,role,expires_at\nteam:a,team:b,member,2001-01-01\n", "line 2: expires_at:"},
		{"grants", "domain,subject,role\nteam:a,team:none,member\n", "line 2: There is no such team"},
	} {
		_, err := load(c.kind, c.csv, 0)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestOffboardingHandsOverDomainsOfADeclaredKind(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t)+"  board:\n    parents: [agency]\n    roles: [owner]\n    "+
		"owner_role: owner\n"))
	a.apply(J{"op": "put_domain", "domain": "board:b", "parent": "agency:acme", "owner": "bo"})
	offboard := func(body J) *testkit.Response {
		body["user_id"], body["delete"], body["reauth_token"] = "bo", true, a.root.Reauth(domain.ActionDeleteUser)
		return a.root.Post("/api/admin/offboard-user", body)
	}
	offboard(J{}).Refused(409, "owns_resources")
	assert.Equal(t, "board:b", offboard(J{"domains_to": "cy"}).OK().Text("transferred.0.domain"))
	assert.Equal(t, "cy", a.backend.Get("/api/domains/board/b").OK().Text("owner"))
	assert.Zero(t, testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.domain_grants WHERE subject = 'user:bo'`))
}
