package api_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func moveTo(by *testkit.Caller, where string, parent any) *testkit.Response {
	return by.Put("/api/domains/"+strings.Replace(where, ":", "/", 1), J{"parent": parent})
}

func TestNobodyTakesADomainAwayByMovingIt(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(grantOp("document:brief", "user:guest", "editor"),
		domainOp("project:cys", "agency:acme"), grantOp("project:cys", "user:cy", "lead"),
		domainOp("project:bos", "agency:acme"), grantOp("project:bos", "user:bo", "lead"))
	ownOrganization := func(by *testkit.Caller) string {
		return "agency:" + by.Post("/api/agencies", J{"name": "Mine"}).Created().Text("id")
	}
	den := a.guest.Post("/api/domains/project", J{"parent": ownOrganization(a.guest)}).Created().Text("domain")

	moveTo(a.guest, "document:brief", den).Refused(403, "escalation")
	moveTo(a.cy, "project:cys", ownOrganization(a.cy)).Refused(403, "escalation")
	moveTo(a.bo, "document:brief", "project:bos").Refused(403, "escalation")
	moveTo(a.ada, "project:site", ownOrganization(a.ada)).Refused(403, "escalation")
	a.bo.Post("/api/batch", J{"operations": []J{domainOp("document:brief", "project:bos")}}).Is(403)
	assert.True(t, a.may("olga", "document.delete", "document:brief"))
	assert.False(t, a.may("guest", "document.delete", "document:brief") ||
		a.may("bo", "document.delete", "document:brief"))

	moveTo(a.bo, "document:notes", "project:site").OK()
	moveTo(a.ada, "document:notes", "project:cys").OK()
	a.apply(grantOp("project:bos", "user:cy", "lead"))
	moveTo(a.cy, "document:notes", "project:bos").OK()
	moveTo(a.olga, "project:cys", ownOrganization(a.olga)).OK()
}

func TestAMoveTakesItsPermissionsForGood(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(domainOp("project:cys", "agency:acme"), grantOp("project:cys", "user:cy", "lead"))
	give(a.ada, "project:site", "user:cy", "lead", "expires_at", "9000-01-01T00:00:00Z").Created()
	moveTo(a.cy, "document:brief", "project:cys").Refused(403, "escalation")
	give(a.ada, "project:site", "user:cy", "lead").OK()
	moveTo(a.cy, "document:brief", "project:cys").OK()
}

// The rules go by what roles give, and not by the names of a preset.
func TestTheRulesOnMovesHoldUnderAStoredPolicy(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Policy(t, `name: shelves
platform: {roles: [boss], admin_role: boss, roles_per_user: many, permissions: {shelf.create: [everyone]}}
kinds:
  shelf:
    roles: [keeper]
    creator_role: keeper
    permissions: {shelf.view: [keeper], shelf.share: [keeper], book.create: [keeper]}
  book:
    parents: [shelf]
    roles: [lender]
    permissions: {book.view: [lender, shelf/keeper], book.share: [lender, shelf/keeper], book.burn: [shelf/keeper]}
`))
	s.Admin("root")
	ann, guest := s.User("ann"), s.User("guest")
	shelf := func(by *testkit.Caller) string { return by.Post("/api/domains/shelf", J{}).Created().Text("domain") }
	book := ann.Post("/api/domains/book", J{"parent": shelf(ann)}).Created().Text("domain")
	give(ann, book, "user:guest", "lender").Created()
	moveTo(guest, book, shelf(guest)).Refused(403, "escalation")
	assert.True(t, ann.Allowed(J{"permission": "book.burn", "domain": book}))
}
