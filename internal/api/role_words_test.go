package api_test

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/seeds"
)

const acmeRoles = "/api/domains/agency/acme/roles"

// acmeWithSite has an organization that ana owns, with the member bo and the project site.
func acmeWithSite(t *testing.T) (s *testkit.Server, ana, bo *testkit.Caller) {
	t.Helper()
	s = testkit.Start(t, testkit.Preset("projects"))
	s.Admin("root")
	ana, bo = s.User("ana"), s.User("bo")
	s.Own("agency:acme", "ana")
	s.Grant("agency:acme", "bo", "member")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent)
		VALUES ('project', 'site', 'Site', 'agency:acme')`)
	s.Sync()
	return s, ana, bo
}

func addRole(by *testkit.Caller, label string, permissions ...string) *testkit.Response {
	return by.Post(acmeRoles, testkit.J{"label": label, "permissions": append([]string{}, permissions...)})
}

func TestAFrontendGetsThePolicysWords(t *testing.T) {
	s, ana, bo := acmeWithSite(t)
	roles := bo.Get(acmeRoles).OK()
	assert.Equal(t, []string{"Owner", "Admin", "Member"}, roles.Each("items", "label"))
	assert.Equal(t, "Sees members and teams, and can start projects.", roles.Text("items.2.description"))
	agency := testkit.Data[domains.Labels](ana.Get("/api/labels").OK()).Kinds[1]
	assert.Equal(t, "organizations", agency.LabelPlural)
	assert.Contains(t, agency.CustomPermissions, "document.edit")
	assert.Contains(t, agency.Permissions, domains.Labelled{Name: "billing.view",
		Words: domain.Words{Label: "View billing", Description: "See the plan and its invoices."}})
	s.Visitor().Get("/api/labels").Is(http.StatusUnauthorized)
}

func TestACustomRoleHasAFreeNameAndKeepsItsHoldersThroughARename(t *testing.T) {
	s, ana, bo := acmeWithSite(t)
	for label, name := range map[string]string{"Billing Manager": "billing-manager", "経理": "role", "Café 2": "cafe-2",
		"2nd line": "role-2nd-line", "None": "role-none", strings.Repeat("ab ", 26): strings.Repeat("ab-", 16) + "ab"} {
		made := addRole(ana, label, "billing.view").Created()
		assert.Equal(t, []string{name, strings.TrimSpace(label)}, []string{made.Text("name"), made.Text("label")})
	}
	assert.Equal(t, "role-2", addRole(ana, "محاسب").Created().Text("name"))
	addRole(bo, "Mine").Refused(http.StatusForbidden, "permission_denied")
	assert.Contains(t, ana.Put(acmeRoles+"/Billing%20Manager", testkit.J{"permissions": []string{}}).
		Refused(http.StatusBadRequest, "invalid_field").Message, "its label")

	const role, casbinRows = acmeRoles + "/billing-manager", `SELECT string_agg(concat_ws(',', ptype, v0, v1, v2, v3), ' '
		ORDER BY ptype, v0, v1, v2, v3) FROM rolecall.casbin_rule`
	ana.Post("/api/grants", testkit.J{"domain": "agency:acme", "subject": "user:bo", "role": "billing-manager"})
	rows := testkit.Value[string](t, s.SQL(), casbinRows)
	assert.Contains(t, rows, "g,user:bo,custom-role:agency:acme#billing-manager,agency:acme")
	renamed := ana.Put(role, testkit.J{"label": " Finance\n", "expected_label": "Billing Manager"}).OK()
	assert.Equal(t, []string{"Finance", `["billing.view"]`}, []string{renamed.Text("label"), renamed.Text("permissions")})
	assert.True(t, bo.Allowed(testkit.J{"permission": "billing.view", "domain": "agency:acme"}))
	assert.Equal(t, rows, testkit.Value[string](t, s.SQL(), casbinRows))

	stale := ana.Put(role, testkit.J{"label": "Money", "expected_label": "Billing Manager"}).
		Refused(http.StatusConflict, domain.StaleValue)
	assert.Equal(t, "Finance", *stale.Current)
	ana.Put(acmeRoles+"/gone", testkit.J{"label": "Money", "expected_label": "Gone"}).
		Refused(http.StatusNotFound, "role_not_found")
	const entries = `SELECT count(*) FROM rolecall.audit_log WHERE action = 'rolecall.role.updated'`
	ana.Put(role, testkit.J{"label": "Finance"}).OK()
	assert.EqualValues(t, 1, testkit.Value[int64](t, s.SQL(), entries), "the same name again is no change")
	assert.Equal(t, "Finance", ana.Put(role, testkit.J{"permissions": []string{"agency.view"}}).OK().Text("label"))
	assert.Equal(t, "billing-manager-2", addRole(ana, "Billing Manager").Created().Text("name"))
	assertHealthy(t, s)
}

func TestNoRoleIsTakenForAnother(t *testing.T) {
	s, ana, _ := acmeWithSite(t)
	addRole(ana, "Billing Manager").Created()
	addRole(ana, "Вася").Created()
	ana.Put(acmeRoles+"/auditor", testkit.J{"permissions": []string{}}).Created()
	for _, label := range []string{"billing-manager", "Billing  Manager.", "BiIIing Manager", "Billing\u200bManager",
		"вася",
		"Auditor", "Admin", "ADMIN", "Аdmin", "АDМIN", "Ａｄｍｉｎ", "0wner", "Adrnin", "Viewer", "Own\u00ader\u3164"} {
		assert.Equal(t, "label", addRole(ana, label).Refused(http.StatusConflict, "role_exists").Field, label)
	}
	for _, label := range []string{"", " ", "\u200b\u3164", "Nimda\u202e", "Bell\a", strings.Repeat("é", 81)} {
		assert.Equal(t, "label", addRole(ana, label).Refused(http.StatusBadRequest, "invalid_field").Field, label)
	}
	ana.Put(acmeRoles+"/auditor", testkit.J{"label": "Billing manager"}).Refused(http.StatusConflict, "role_exists")
	ana.Put(acmeRoles+"/billing-manager", testkit.J{"label": "Billing manager"}).OK()
	put := func(name, label string) testkit.J {
		return testkit.J{"op": "put_role", "domain": "agency:acme", "name": name, "label": label, "permissions": []string{}}
	}
	twins := ana.Post("/api/batch", testkit.J{"operations": []testkit.J{put("a", "Twin"), put("b", "twin")}})
	assert.Equal(t, 1, *twins.Refused(http.StatusConflict, "role_exists").Index)
	ana.Post("/api/batch", testkit.J{"operations": []testkit.J{put("billing-manager", "Old"), put("b",
		"Billing Manager")}}).OK()

	// A name alone is taken as it always was, and so is plain SQL. What then looks like another role is marked.
	ana.Put(acmeRoles+"/Owner_", testkit.J{"permissions": []string{}}).Created()
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.custom_roles SET label = 'Auditor' WHERE name = 'b'`)
	assert.Equal(t, []string{"Owner", "Admin", "Member", "Owner (custom)", "Auditor (auditor)", "Auditor", "Old", "Вася"},
		ana.Get(acmeRoles).OK().Each("items", "label"))
}

func TestFilesCarryTheWordsOfCustomRoles(t *testing.T) {
	s, ana, _ := acmeWithSite(t)
	ana.Post(acmeRoles, testkit.J{"label": `=SUM(A1), "経理"`, "description": "Pays.",
		"permissions": []string{"billing.view"}}).
		Created()
	importRoles := func(file string) error {
		_, err := s.Service.Imports.Import(t.Context(), testkit.Operator, imports.Import{Kind: "roles", CSV: file})
		return err
	}
	var file bytes.Buffer
	require.NoError(t, s.Service.Imports.Export(t.Context(), testkit.Operator, imports.Export{Kind: "roles"}, &file))
	assert.Contains(t, file.String(), `agency:acme,sum-a1,billing.view,"'=SUM(A1), ""経理""",Pays.`)
	want, everything := ana.Get(acmeRoles).OK().Text("items"), exportAll(t, s)

	require.NoError(t, importRoles("domain,name,permissions\nagency:acme,sum-a1,billing.view\n"))
	assert.Equal(t, want, ana.Get(acmeRoles).OK().Text("items"), "a file without the columns leaves the words")
	ana.Delete(acmeRoles+"/sum-a1", nil).OK()
	require.NoError(t, importRoles(file.String()))
	assert.Equal(t, want, ana.Get(acmeRoles).OK().Text("items"))
	assert.ErrorContains(t, importRoles("domain,name,permissions,label\nagency:acme,a,,Twin\nagency:acme,b,,TWIN\n"),
		"line 3: That looks too much like the role “Twin”")

	to := testkit.Start(t)
	must(importAll(t, to, everything, false))
	assert.Equal(t, want, to.Session("ana", false).Get(acmeRoles).OK().Text("items"))
}

func TestACustomRoleListsItsHoldersAsFarAsTheCallerMayKnowThem(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, strings.Replace(must(seeds.Read("projects", seeds.Policy)),
		"roles.manage: [admin]", "roles.manage: [member]", 1)))
	ana, bo, stranger := s.User("ana"), s.User("bo"), s.User("stranger")
	s.Own("agency:acme", "ana")
	s.Grant("agency:acme", "bo", "member")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent)
		VALUES ('project', 'secret', 'Merger', 'agency:acme')`)
	s.Sync()
	addRole(ana, "Reader", "project.view").Created()
	for i := range 3 {
		s.Grant("agency:acme", s.User(fmt.Sprint("u", i)).ID, "reader")
	}
	ana.Post("/api/grants", testkit.J{"domain": "project:secret", "subject": "user:stranger", "role": "reader"}).Created()
	ana.Post("/api/agency/team/invite?agency_id=acme", testkit.J{"email": "new@example.com", "role": "reader"}).Created()

	const holders = acmeRoles + "/reader/holders"
	assert.Equal(t, []string{"user:stranger", "user:u0", "user:u1", "user:u2"}, ana.All(holders+"?limit=1", "subject"))
	all := testkit.Data[domains.RoleHolders](ana.Get(holders + "?limit=2").OK())
	assert.Equal(t, []int{4, 1}, []int{all.Total, all.Waiting})
	assert.Equal(t, domains.RoleHolder{Subject: "user:stranger", Domain: "project:secret", DomainName: "Merger"},
		all.Items[0],
		"someone who was given a role by id stays an id")
	assert.Equal(t, "u0@example.com", all.Items[1].Email)

	some := bo.Get(holders).OK()
	assert.Equal(t, []string{"3", "true"}, []string{some.Text("total"), some.Text("has_hidden")})
	assert.NotRegexp(t, "secret|Merger|stranger", string(some.Body))
	stranger.Get(holders).Refused(http.StatusForbidden, "permission_denied")
	stranger.Get(acmeRoles+"/nothing/holders").Refused(http.StatusForbidden, "permission_denied")
	ana.Get(acmeRoles+"/nothing/holders").Refused(http.StatusNotFound, "role_not_found")
}
