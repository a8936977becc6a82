package api_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/seeds"
)

func addDocument(by *testkit.Caller, parent string) (where, path string) {
	where = by.Post("/api/domains/document", testkit.J{"name": "Notes", "parent": parent}).Created().Text("domain")
	return where, "/api/domains/" + strings.Replace(where, ":", "/", 1)
}

func TestWhoeverMayDeleteTheirOwnDeletesWhatTheyCreatedAndNothingElse(t *testing.T) {
	s, ana, bo := acmeWithSite(t)
	s.Grant("project:site", "bo", "editor")
	_, hers := addDocument(ana, "project:site")
	bo.Delete(hers, nil).Refused(http.StatusForbidden, "permission_denied")

	outer, his := addDocument(bo, "project:site")
	addDocument(bo, outer)
	_, hersInside := addDocument(ana, outer)
	refusal := bo.Delete(his+"?recursive=true", nil).Refused(http.StatusForbidden, "permission_denied")
	assert.Contains(t, refusal.Message, "something inside")
	ana.Delete(hersInside, nil).OK()

	moved := testkit.Start(t)
	must(importAll(t, moved, exportAll(t, s), false))
	moved.Session("bo", false).Delete(hers, nil).Refused(http.StatusForbidden, "permission_denied")
	moved.Session("bo", false).Post("/api/batch", testkit.J{"operations": []testkit.J{
		{"op": "delete_domain", "domain": outer, "recursive": true}}}).OK()

	ana.Post("/api/grants", testkit.J{"domain": "project:site", "subject": "user:bo", "role": "viewer"}).Created()
	ana.Delete("/api/grants?domain=project:site&subject=user:bo&role=editor", nil).OK()
	bo.Delete(his+"?recursive=true", nil).Refused(http.StatusForbidden, "permission_denied")
	s.Grant("project:site", "bo", "editor")
	bo.Delete(his+"?recursive=true", nil).OK()
	assert.Len(t, ana.Get("/api/domains/document").OK().Each("items", "id"), 1)
	assertHealthy(t, s)
}

func TestOwnSufficesToRenameAndForAnOwnerButNeverToShare(t *testing.T) {
	source := strings.NewReplacer("document.edit: [editor, project/editor,", "document.edit: [project/editor:own,",
		"document.share: [editor, project/editor,", "document.share: [project/editor:own,",
		"\nkinds:\n", "\nkinds:\n  board:\n    parents: [agency]\n    roles: [keeper]\n    owner_role: keeper\n"+
			"    permissions: {board.view: [agency/member], board.delete: [agency/member:own]}\n",
		"    team.create: [admin]\n", "    board.create: [member]\n").Replace(must(seeds.Read("projects", seeds.Policy)))
	s := testkit.Start(t, testkit.Policy(t, source))
	ana, bo := s.User("ana"), s.User("bo")
	s.Own("agency:acme", "ana")
	s.Grant("agency:acme", "bo", "member")
	project := ana.Post("/api/domains/project", testkit.J{"parent": "agency:acme"}).Created().Text("domain")
	s.Grant(project, "bo", "editor")
	_, hers := addDocument(ana, project)
	where, his := addDocument(bo, project)
	bo.Put(hers, testkit.J{"name": "Taken"}).Refused(http.StatusForbidden, "permission_denied")
	assert.Equal(t, "Mine", bo.Put(his, testkit.J{"name": "Mine"}).OK().Text("name"))
	bo.Post("/api/grants", testkit.J{"domain": where, "subject": "user:ana", "role": "viewer"}).
		Refused(http.StatusForbidden, "permission_denied")

	board := "/api/domains/board/" + bo.Post("/api/domains/board", testkit.J{"parent": "agency:acme"}).Created().Text("id")
	ana.Delete(board, nil).Refused(http.StatusForbidden, "permission_denied")
	bo.Delete(board, nil).OK()
}
