package api_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func requireMFA(by *testkit.Caller, isRequired bool) *testkit.Response {
	return by.Patch("/api/agency?agency_id=acme", J{"require_mfa": isRequired})
}

func TestOnlySomeoneWhoHasPassedMFASwitchesATenantsSecondFactor(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	ada, root := a.Session("ada", true), a.Session("root", true)
	a.cy.Enrol()
	invite(a.ada, a.guest.Email, "member").Created()
	a.apply(grantOp("document:brief", "user:rita", "viewer"))
	for _, asker := range []*testkit.Caller{a.ada, a.backend} {
		assert.Contains(t, string(asker.Get("/api/agency/security?agency_id=acme").OK().Body),
			`{"require_mfa":false,"members":4,"without_mfa":3,"at_provider":0,"invitations":1}`)
	}
	a.bo.Get("/api/agency/security").Refused(403, "permission_denied")
	a.backend.Get("/api/agency/security?agency_id=none").Refused(404, "domain_not_found")

	requireMFA(a.ada, true).Refused(403, "mfa_required")
	requireMFA(a.root, true).Refused(403, "mfa_required")
	requireMFA(a.backend.With("Rolecall-User", "ada"), true).Refused(403, "mfa_required")
	requireMFA(a.Session("bo", true), true).Refused(403, "permission_denied")
	requireMFA(a.Key("access.check"), true).Refused(403, "user_required")
	requireMFA(root, true).Refused(403, "reauth_required")
	ada.Patch("/api/agency", J{"name": "", "require_mfa": true}).Refused(400, "invalid_field")
	assert.Equal(t, "false", a.bo.Get("/api/agency").OK().Text("require_mfa"))

	both := ada.Patch("/api/agency", J{"name": "Safe", "require_mfa": true}).OK()
	assert.Equal(t, "Safe true", both.Text("name")+" "+both.Text("require_mfa"))
	requireMFA(ada, true).OK()
	entries := a.root.Get("/api/admin/audit?action=agency.updated").OK()
	assert.Equal(t, []string{"ada", "ada"}, entries.Each("items", "actor_id"), "the second time changed nothing")
	assert.Equal(t, "true", entries.Text("items.0.metadata.after.require_mfa"))
	assert.Equal(t, "true", ada.Patch("/api/agency", J{"name": "Acme"}).OK().Text("require_mfa"))
	requireMFA(a.olga, false).Refused(403, "mfa_required")
	requireMFA(a.rita, false).Refused(403, "permission_denied")

	assert.Equal(t, "false", requireMFA(a.backend, false).OK().Text("require_mfa"))
	assert.True(t, a.may("bo", "document.view", "document:notes"))
	root.Patch("/api/agency?agency_id=acme", J{"require_mfa": true, "reauth_token": root.Reauth(domain.ActionProvision)}).
		OK()
	assert.False(t, a.may("bo", "document.view", "document:notes"))
	a.backend.Patch("/api/agency?agency_id=none", J{"require_mfa": true}).Refused(404, "domain_not_found")

	// A new agency with the id inherits nothing.
	a.backend.Delete("/api/domains/agency/acme?recursive=true", nil).OK()
	a.Own("agency:acme", "olga")
	assert.True(t, a.may("olga", "agency.view", "agency:acme"))
}

func TestNoRoleCountsInATenantThatRequiresMFAUntilItIsPassed(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "roles: [staff]", "roles: [staff, helper]",
		"document.view: [viewer,", "document.view: [platform/helper, viewer,", "\nkinds:", `
routes:
  paths:
    /documents/:id: {permission: document.view, domain: "document:{id}"}
kinds:`)))
	helper, anyone := a.User("helper", "helper"), a.User("anyone")
	a.apply(grantOp("document:brief", "user:guest", "viewer"), grantOp("document:notes", "everyone", "viewer"),
		domainOp("document:plan", "project:plot"), grantOp("document:plan", "everyone", "viewer"))
	requireMFA(a.backend, true).OK()
	fresh := a.backend.At(a.Another().URL)

	const list = "/api/access/domains?limit=1&kind=document&permission=document.view"
	for _, who := range []*testkit.Caller{a.olga, a.bo, a.guest, anyone, helper} {
		for mfa, reason := range map[string]string{"false": "mfa_required", "true": "allowed"} {
			passed, self := mfa == "true", a.Session(who.ID, mfa == "true")
			acting := a.backend.With("Rolecall-User", who.ID)
			check := testkit.Check{User: who.ID, Permission: "document.view", Domain: "document:notes", MFA: passed,
				Explain: true}
			own := J{"permission": check.Permission, "domain": check.Domain, "explain": true}
			for way, answer := range map[string]*testkit.Response{
				"a backend": a.backend.Post("/api/check", check), "another instance": fresh.Post("/api/check", check),
				"a session": self.Post("/api/check", own), "acting": acting.Post("/api/check", check),
				"the header": acting.With("Rolecall-MFA", mfa).Post("/api/check", own),
			} {
				assert.Equal(t, reason, answer.OK().Text("reason"), "%s about %s", way, who.ID)
			}
			assert.Equal(t, []bool{passed}, a.AuthorizeInSQL([]testkit.Check{check}), who.ID)
			assert.Equal(t, passed, self.Get("/api/domains/document/notes").Reason() != "mfa_required", who.ID)
			assert.Equal(t, map[bool]string{true: "open", false: "/verify"}[passed],
				routeAnswer(self, J{"path": "/documents/notes"}))
			assert.Equal(t, passed, self.With("X-Forwarded-Uri", "/documents/notes").Get("/forward-auth").Status == 200)
			assert.Contains(t, string(a.backend.Post("/access/v1/evaluation", J{"action": J{"name": "view"},
				"subject":  J{"type": "user", "id": who.ID, "properties": J{"mfa": passed}},
				"resource": J{"type": "document", "id": "notes"}}).OK().Body), mfa)

			testkit.Exec(t, a.SQL(), `SELECT set_config('rolecall.user_id', $1, false),
				set_config('rolecall.mfa', $2, false)`, who.ID, mfa)
			inSQL := testkit.Column[string](t, a.SQL(), `SELECT 'document:' || rolecall.domains('document', 'document.view')`)
			testkit.Exec(t, a.SQL(), `RESET rolecall.user_id`) // The other setting alone says nothing of a token.
			assert.Contains(t, inSQL, "document:plan")
			assert.Equal(t, passed, len(inSQL) > 1, "%s: %s", who.ID, inSQL)
			assert.ElementsMatch(t, inSQL, a.backend.All(list+"&user="+who.ID+"&mfa="+mfa, "domain"), who.ID)
			assert.ElementsMatch(t, inSQL, self.All("/api/domains/document?limit=1", "domain"), who.ID)
		}
		assert.False(t, who.Allowed(J{"permission": "document.view", "domain": "document:notes", "mfa": true}),
			"nobody is believed about themselves")
	}
	const holders = "/api/access/users?permission=document.edit&domain=document:notes"
	assert.Empty(t, a.backend.All(holders, "user_id"))
	assert.Equal(t, []string{"ada", "bo", "olga"}, a.backend.All(holders+"&mfa=true", "user_id"))
	assert.Equal(t, "mfa_required", a.bo.Post("/api/check",
		J{"any_role": []string{"editor"}, "domain": "project:site", "explain": true}).OK().Text("reason"))

	// An outsider is not told of the rule.
	assert.Equal(t, a.rita.Get("/api/domains/project/none").Body, a.rita.Get("/api/domains/project/site").Is(403).Body)
	a.bo.With("Rolecall-MFA", "true").Get("/api/agency").Refused(400, "invalid_field")
	a.backend.With("Rolecall-User", "bo").With("Rolecall-MFA", "yes").Get("/api/agency").Refused(400, "invalid_field")
}

func TestRowPoliciesHoldATenantsSecondFactor(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "roles: [staff]", "roles: [staff, helper]",
		"project.view: [viewer,", "project.view: [platform/helper, viewer,",
		"project.edit: [lead,", "project.edit: [platform/helper, lead,")))
	a.User("helper", "helper")
	requireMFA(a.backend, true).OK()
	for _, user := range []string{"olga", "helper"} {
		for claims, want := range map[string]int{`{}`: 0, `{"aal": "aal2"}`: 1, `{"aal": "aal2", "act": {}}`: 0,
			`{"aal": "aal2", "sub": "rita"}`: 0} {
			testkit.Exec(t, a.SQL(), `BEGIN`)
			testkit.Exec(t, a.SQL(), `SELECT set_config('rolecall.user_id', $1, true),
				set_config('request.jwt.claims', $2, true), set_config('role', 'rolecall_request', true)`, user, claims)
			for _, query := range []string{`SELECT count(*) FROM rolecall.domains WHERE domain = 'project:site'`,
				`SELECT count(*) FROM rolecall.domain_grants WHERE domain = 'project:site'`,
				`SELECT rolecall.can_in('project:site', 'project.edit')::integer`} {
				assert.Equal(t, want, testkit.Value[int](t, a.SQL(), query), "%s with %s: %s", user, claims, query)
			}
			testkit.Exec(t, a.SQL(), `ROLLBACK`)
		}
	}
	_, err := a.SQL().Exec(t.Context(), `UPDATE rolecall.domains SET require_mfa = true WHERE domain = 'project:site'`)
	assert.ErrorContains(t, err, "only a tenant")
}

func TestNothingLeadsRoundATenantsSecondFactor(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "    agencies.create:",
		"    users.impersonate: [staff]\n    agencies.create:")))
	a.apply(J{"op": "put_domain", "domain": "agency:second", "owner": "bo"},
		J{"op": "put_domain", "domain": "agency:third", "owner": "olga"}, domainOp("project:outside", "agency:third"))
	early := invite(a.ada, a.guest.Email, "admin").Created().Text("id")
	a.ada.Post("/api/grants", J{"domain": "document:brief", "email": "late@example.com", "role": "editor"}).Created()
	ada, olga := a.Session("ada", true), a.Session("olga", true)
	requireMFA(ada, true).OK()

	// What was offered with a password alone is worth nothing now.
	accept(a.guest, early).Refused(409, "inviter_not_allowed")
	a.User("late")
	assert.Empty(t, a.backend.All("/api/grants?subject=user:late", "role"))
	invite(a.ada, a.guest.Email, "admin").Refused(403, "mfa_required")
	accept(a.guest, invite(ada, a.guest.Email, "admin").Created().Text("id")).OK()
	a.guest.Get("/api/agency").Refused(403, "mfa_required")
	me := a.guest.Get("/api/me").OK()
	assert.Equal(t, `[] ["acme"] false`, me.Text("agencies")+" "+me.Text("agencies_awaiting_mfa")+" "+
		me.Text("mfa_required"))
	a.guest.Post("/api/agency/leave", nil).OK()

	a.olga.Put("/api/domains/project/site", J{"parent": "agency:third"}).Refused(403, "mfa_required")
	a.olga.Put("/api/domains/project/outside", J{"parent": "agency:acme"}).Refused(403, "mfa_required")
	olga.Put("/api/domains/project/outside", J{"parent": "agency:acme"}).OK()
	assert.False(t, a.may("olga", "project.view", "project:outside"))
	a.apply(grantOp("agency:third", "user:bo", "member"))
	assert.Equal(t, []string{"second", "third"}, a.bo.All("/api/agencies?limit=1", "id"))
	assert.Equal(t, `["agency:second","agency:third"]`, a.bo.Get("/api/me").OK().Text("groups"))
	takeAway(a.olga, "agency:third", "user:bo").OK()
	a.bo.Delete("/api/agency", nil).Refused(400, "invalid_field") // It is not taken to mean the one that is left.

	root := a.Session("root", true)
	borrowed := a.Bearer(root.Post("/api/admin/impersonate",
		J{"user_id": "ada", "reason": "a ticket", "reauth_token": root.Reauth(domain.ActionImpersonate)}).Text("token"))
	assert.Contains(t, borrowed.Get("/api/agency").Refused(403, "mfa_required").Message, "impersonator")
	borrowed.Post("/api/agency/leave", nil).Refused(403, "mfa_required")
	olga.Post("/api/agency/transfer?agency_id=acme", J{"user_id": "ada"}).OK()
}

func TestATenantsSecondFactorIsExportedAndImported(t *testing.T) {
	t.Parallel()
	a, to := newAcme(t), testkit.Start(t)
	without := exportAll(t, a.Server)
	must(importAll(t, to, without, false))
	requireMFA(a.backend, true).OK()
	with := exportAll(t, a.Server)
	require.Equal(t, 1, strings.Count(with, `"require_mfa":true`))
	for _, s := range []*testkit.Server{to, testkit.Start(t)} {
		must(importAll(t, s, with, false))
		assert.Equal(t, with, exportAll(t, s))
		s.Session("bo", false).Get("/api/agency").Refused(403, "mfa_required")
		_, err := importAll(t, s, without, false)
		assert.ErrorContains(t, err, "requires a second factor here")
	}
}
