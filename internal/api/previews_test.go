package api_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAFilesPreviewSaysWhatChangesAndPutsAdminsFirst(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	preview := func(kind, csv string) *testkit.Response { return a.importFile(kind, csv, "dry_run", true).OK() }

	moved := preview("domains", "domain,parent,owner\ndocument:notes,project:plot,\nagency:acme,,ada")
	assert.Contains(t, moved.Text("changes"), "owned by olga")
	assert.Contains(t, moved.Text("changes"), "in document:brief")
	assert.ElementsMatch(t, []string{"ada", "olga", "bo", "rita"}, moved.Each("effects.users", "user_id"))

	ended := preview("grants",
		"domain,subject,role,expires_at\nproject:site,team:design,editor,"+tomorrow.Format(time.RFC3339))
	assert.Equal(t, []string{"editor"}, ended.Each("changes", "before"))
	assert.Equal(t, []string{"0", "1"}, []string{ended.Text("effects.gaining"), ended.Text("effects.losing")})
	assert.Contains(t, ended.Text("effects.users"), `"from":"`+tomorrow.Format(time.RFC3339))

	file := "id,role\n"
	for i := range 159 {
		file += fmt.Sprintf("u%03d,%s\n", i, map[bool]string{true: "staff"}[i == 149])
	}
	large := preview("users", file)
	assert.Equal(t, "151", large.Each("changes", "line")[0])
	assert.Equal(t, "u149", large.Each("effects.users", "user_id")[0])
	assert.Equal(t, "159", large.Text("effects.gaining"))
}

func TestAChangeWhoseEffectsAreNoLongerThePreviewsIsRefused(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	root := s.Admin("root")
	s.User("ines", "CREATOR")
	s.User("mei", "CREATOR")
	s.Own("agency:acme", "ines")
	seal := func() string {
		return root.Post("/api/admin/preview-role-change", J{"user_id": "mei", "role": "LEARNER"}).OK().Text("effects.seal")
	}
	change := func(seal string) *testkit.Response {
		return adminPost(root, domain.ActionChangeRole, "change-role",
			J{"user_id": "mei", "role": "LEARNER", "expected_effects": seal})
	}
	seen := seal()
	fileSeen := importAs(root, "users", "id,role\nmei,LEARNER", "dry_run", true).OK().Text("effects.seal")
	s.Grant("agency:acme", "mei", "CREATOR")
	change(seen).Refused(409, "not_previewed")
	importAs(root, "users", "id,role\nmei,LEARNER", "expected_effects", fileSeen).Refused(409, "not_previewed")
	change(seal()).OK()
}

func TestAPolicysPreviewNamesARouteThatIsLoosened(t *testing.T) {
	t.Parallel()
	withRoute := func(permission string) string {
		return projectsWith(t) + "\nroutes:\n  paths:\n    /docs/:id/edit: {permission: " + permission +
			", domain: \"document:{id}\"}\n"
	}
	a := newAcme(t, testkit.Policy(t, withRoute("document.edit")))
	preview := a.root.Put("/api/admin/policy", J{"yaml": withRoute("document.view"), "dry_run": true}).OK()
	assert.Equal(t, []string{"viewer of a project", "viewer of a document", "in a custom role with only document.edit",
		"in a custom role with only document.view"}, slices.SortedStableFunc(slices.Values(preview.Each("routes", "role")),
		func(a, b string) int { return int(b[0]) - int(a[0]) }))
	assert.Equal(t, `["/docs/:id/edit"]`, preview.Each("routes", "opened")[len(preview.Each("routes", "role"))-1])
}

func TestAnAdminMovesEverythingIntoANewDatabase(t *testing.T) {
	t.Parallel()
	a, to := newAcme(t), testkit.Start(t, testkit.Preset("projects"))
	adminPost(a.root, domain.ActionChangeRole, "change-role", J{"user_id": "cy", "role": "staff",
		"expires_at": tomorrow}).OK()
	file := string(a.root.Get("/api/admin/export/all").OK().Body)
	first := must(to.Service.Accounts.CreateAdmin(t.Context(), testkit.Operator,
		accounts.NewAdmin{Email: "root@example.com", Password: testkit.Password}))
	importAs(to.Session(first.ID, true), "all", file).OK()
	assertSameDecisions(t, a.Server, to)
	assert.Contains(t, exportAll(t, to),
		`"roles":["staff"],"status":"Active","roles_expire_at":"`+tomorrow.Format(time.RFC3339))
}
