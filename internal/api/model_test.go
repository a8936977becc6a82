package api_test

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/seeds"
)

// acme is the projects preset with one organization. Its owner is olga, its admin ada, and bo and cy are members.
// The team design has bo, and may edit the project site. The organization rival is rita's.
type acme struct {
	*testkit.Server
	backend, root, olga, ada, bo, cy, guest, rita *testkit.Caller
}

func newAcme(t *testing.T, options ...testkit.Option) *acme {
	t.Helper()
	if len(options) == 0 {
		options = append(options, testkit.Preset("projects"))
	}
	s := testkit.Start(t, options...)
	a := &acme{Server: s, root: s.Admin("root"), olga: s.User("olga"), ada: s.User("ada"), bo: s.User("bo"),
		cy: s.User("cy"), guest: s.User("guest"), rita: s.User("rita")}
	a.backend = s.Key("access.provision", "access.check", "users.create", "users.act_for")
	a.apply(J{"op": "put_domain", "domain": "agency:acme", "name": "Acme", "owner": "olga"},
		grantOp("agency:acme", "user:ada", "admin"), grantOp("agency:acme", "user:bo", "member"),
		grantOp("agency:acme", "user:cy", "member"),
		domainOp("team:design", "agency:acme"), grantOp("team:design", "user:bo", "member"),
		domainOp("project:site", "agency:acme"), grantOp("project:site", "team:design", "editor"),
		domainOp("document:brief", "project:site"), domainOp("document:notes", "document:brief"),
		J{"op": "put_domain", "domain": "agency:rival", "owner": "rita"},
		domainOp("team:spies", "agency:rival"), domainOp("project:plot", "agency:rival"))
	return a
}

// projectsWith is the preset's policy with pairs of old and new text.
func projectsWith(t *testing.T, pairs ...string) string {
	t.Helper()
	source, err := seeds.Read("projects", seeds.Policy)
	require.NoError(t, err)
	for pair := range slices.Chunk(pairs, 2) {
		require.Contains(t, source, pair[0])
		source = strings.ReplaceAll(source, pair[0], pair[1])
	}
	return source
}

func grantOp(where, subject, role string) J {
	return J{"op": "grant", "domain": where, "subject": subject, "role": role}
}

func domainOp(where, parent string) J {
	return J{"op": "put_domain", "domain": where, "parent": parent}
}

func (a *acme) apply(operations ...J) { a.backend.Post("/api/batch", J{"operations": operations}).OK() }

func (a *acme) may(user, permission, where string) bool {
	return a.backend.Allowed(J{"user": user, "permission": permission, "domain": where})
}

func give(by *testkit.Caller, where, subject, role string, more ...any) *testkit.Response {
	body := J{"domain": where, "subject": subject, "role": role}
	for pair := range slices.Chunk(more, 2) {
		body[pair[0].(string)] = pair[1]
	}
	return by.Post("/api/grants", body)
}

func takeAway(by *testkit.Caller, where, subject string) *testkit.Response {
	return by.Delete("/api/grants?"+url.Values{"domain": {where}, "subject": {subject}}.Encode(), nil)
}

func (a *acme) exec(t *testing.T, statement string) {
	t.Helper()
	testkit.Exec(t, a.SQL(), statement)
	a.Sync()
}

var tomorrow = time.Now().Add(24 * time.Hour).UTC().Truncate(time.Second)

func TestAccessFlowsThroughGroupsAndDownTheTreeAndExplainSaysHow(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(domainOp("team:ux", "agency:acme"), grantOp("team:design", "team:ux", "member"), grantOp("team:ux",
		"user:cy", "lead"))
	why := a.cy.Post("/api/check", J{"permission": "document.view", "domain": "document:notes", "explain": true}).OK()
	assert.JSONEq(t, `[{"type":"member","subject":"user:cy","domain":"team:ux","role":"lead"},
		{"type":"member","subject":"team:ux","domain":"team:design","role":"member"},
		{"type":"grant","subject":"team:design","domain":"project:site","role":"editor"},
		{"type":"includes","role":"viewer"}]`, why.Text("path"))
	assert.Equal(t, `["agency:acme","team:design","team:ux"]`, a.cy.Get("/api/me").OK().Text("groups"))
	assert.True(t, a.cy.Allowed(J{"any_role": []string{"viewer"}, "domain": "project:site"}))
	assert.Equal(t, []string{"document:brief", "document:notes"}, a.cy.All("/api/domains/document?limit=1", "domain"))
	assert.Equal(t, []string{"document:notes"}, a.cy.All("/api/domains/document?q=OTE", "domain"))
	assert.Equal(t, []string{"team:design", "user:olga", "user:ada"},
		a.cy.All("/api/grants?domain=document:notes&inherited=true&limit=1", "subject"))
	for _, name := range []string{"organization", "agency"} {
		decided := a.backend.Post("/access/v1/evaluation", J{"subject": J{"type": "user", "id": "cy"},
			"action":   J{"name": "view"},
			"resource": J{"type": name, "id": "acme"}}).OK()
		assert.JSONEq(t, `{"decision":true}`, string(decided.Body))
	}
	takeAway(a.cy, "team:ux", "user:cy").OK()
	assert.False(t, a.may("cy", "document.view", "document:notes"))
}

func TestEveryWriteCanBeRepeated(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	asBo := a.backend.With("Rolecall-User", "bo")
	for _, status := range []int{201, 200} {
		asBo.Put("/api/domains/project/app", J{"name": "App", "parent": "agency:acme"}).Is(status)
		give(a.bo, "project:app", "user:cy", "viewer", "expires_at", tomorrow).Is(status)
		a.ada.Put("/api/domains/agency/acme/roles/auditor", J{"permissions": []string{"document.view"}}).Is(status)
	}
	assert.True(t, a.may("bo", "project.delete", "project:app"), "the creator is its lead")
	for _, revoked := range []string{`["viewer"]`, `[]`} {
		assert.Equal(t, revoked, takeAway(a.bo, "project:app", "user:cy").OK().Text("roles"))
		a.ada.Delete("/api/domains/agency/acme/roles/auditor", nil).OK()
	}
	for range 2 {
		a.backend.Delete("/api/domains/project/app", nil).OK()
	}
	made := a.bo.Post("/api/domains/document", J{"parent": "project:site"}).Created()
	assert.Equal(t, "project:site", a.bo.Put("/api/domains/document/"+made.Text("id"),
		J{"name": "Named"}).OK().Text("parent"))
	a.bo.Put("/api/domains/document/chosen", J{"parent": "project:site"}).Refused(403, "id_not_allowed")
}

func TestBadInputIsRefusedByItsCauseAndChangesNothing(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	var deep []J
	for i := range 30 {
		deep = append(deep, domainOp(fmt.Sprint("document:d", i+1), fmt.Sprint("document:d", i)))
	}
	a.apply(append([]J{domainOp("document:d0", "project:site")}, deep...)...)
	for i := range 8 {
		a.apply(domainOp(fmt.Sprint("team:t", i), "agency:acme"))
		if i > 0 {
			a.apply(grantOp(fmt.Sprint("team:t", i), fmt.Sprint("team:t", i-1), "member"))
		}
	}
	const head = `SELECT audit_head FROM rolecall.state`
	before := testkit.Value[int](t, a.SQL(), head)
	put := func(path string, body J) *testkit.Response { return a.backend.Put("/api/domains/"+path, body) }
	put("document/brief", J{"parent": "document:notes", "name": "Lost"}).Refused(409, "cycle")
	put("document/brief", J{"parent": "document:brief"}).Refused(409, "cycle")
	put("document/new", J{"parent": "document:d30"}).Refused(409, "too_deep")
	put("document/brief", J{"parent": "document:d29"}).Refused(409, "too_deep")
	put("document/brief", J{"parent": "team:design"}).Refused(400, "invalid_parent")
	put("document/brief", J{"parent": "project:none"}).Refused(404, "domain_not_found")
	put("document/brief", J{"owner": "bo"}).Refused(400, "invalid_field")
	put("agency/new", J{}).Refused(400, "invalid_field")
	put("widget/x", J{}).Refused(400, "unknown_kind")
	put("agency/acme/roles/Admin", J{"permissions": []string{}}).Refused(409, "role_exists")
	put("agency/acme/roles/viewer", J{"permissions": []string{}}).Refused(409, "role_exists")
	put("agency/acme/roles/x", J{"permissions": []string{"agency.delete"}}).Refused(400, "unknown_permission")
	a.backend.Delete("/api/domains/project/site", nil).Refused(409, "has_children")
	a.olga.Delete("/api/agency", nil).Refused(409, "has_children")
	give(a.backend, "team:t0", "team:t7", "member").Refused(409, "cycle")
	give(a.backend, "team:design", "team:t7", "member").Refused(409, "too_deep")
	give(a.backend, "project:site", "user:nobody", "viewer").Refused(404, "unknown_subject")
	give(a.backend, "project:site", "everyone", "viewer").Refused(400, "invalid_subject")
	give(a.backend, "project:site", "user:cy", "viewr").Refused(400, "unknown_role")
	give(a.backend, "project:site", "user:cy", "viewer", "expires_at", time.Now().Add(-time.Second)).Refused(400,
		"invalid_expiry")
	give(a.backend, "agency:acme", "user:cy", "owner").Refused(409, "owner_protected")
	give(a.backend, "agency:acme", "user:olga", "member").Refused(409, "owner_protected")
	takeAway(a.backend, "agency:acme", "user:olga").Refused(409, "owner_protected")
	a.backend.Post("/api/batch", J{"operations": slices.Repeat([]J{grantOp("team:t0", "user:cy", "member")}, 1001)}).
		Refused(400, "invalid_field")
	for _, bad := range []J{grantOp("project:none", "user:cy", "viewer"), {"op": "revoke", "domain": "team:t0",
		"name": "x"}} {
		refused := a.backend.Post("/api/batch", J{"operations": []J{grantOp("team:t0", "user:cy", "member"), bad}})
		assert.Contains(t, string(refused.Body), `"index":1`)
	}
	a.backend.Post("/api/batch", J{"dry_run": true, "operations": []J{grantOp("team:t0", "user:cy", "member")}}).OK()
	assert.Equal(t, before, testkit.Value[int](t, a.SQL(), head))
}

func TestABatchIsAuthorizedByWhatItsEarlierOperationsLeft(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	asBo := a.backend.With("Rolecall-User", "bo")
	asBo.Post("/api/batch", J{"operations": []J{domainOp("project:app", "agency:acme"), domainOp("document:spec",
		"project:app"),
		grantOp("document:spec", "user:guest", "viewer")}}).OK()
	assert.True(t, a.may("guest", "document.view", "document:spec"))
	refused := asBo.Post("/api/batch", J{"operations": []J{{"op": "revoke", "domain": "team:design", "subject": "user:bo"},
		grantOp("document:brief", "user:guest", "viewer")}}).Refused(403, "permission_denied")
	assert.Equal(t, new(1), refused.Index)
	assert.True(t, a.may("bo", "document.edit", "document:brief"))

	for range 2 {
		a.apply(J{"op": "put_user", "id": "urn:new/1", "name": "New"}, grantOp("agency:acme", "user:urn:new/1", "member"))
	}
	assert.Equal(t, "New", a.root.Get("/api/admin/users/"+url.PathEscape("urn:new/1")).OK().Text("name"))
	for _, op := range []J{{"op": "put_user", "id": "urn:new/1", "name": "Other"}, {"op": "put_user", "id": "Key:1"}} {
		assert.Contains(t, []int{400, 403}, a.backend.Post("/api/batch", J{"operations": []J{op}}).Status)
	}
}

func TestNobodyGivesProlongsOrRemovesMoreThanTheyHold(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "project.share: [lead,", "project.share: [editor,",
		"roles.manage: [admin]", "roles.manage: [member]", "members.invite: [admin]", "members.invite: [member]")))
	a.apply(grantOp("project:site", "user:cy", "lead"))
	give(a.bo, "project:site", "user:guest", "lead").Refused(403, "escalation")
	takeAway(a.bo, "project:site", "user:cy").Refused(403, "escalation")
	give(a.bo, "project:site", "user:cy", "lead", "expires_at", tomorrow).Refused(403, "escalation")
	give(a.bo, "project:site", "user:guest", "editor", "expires_at", tomorrow).Created()
	give(a.guest, "document:brief", "user:guest", "editor").Refused(403, "escalation")
	give(a.guest, "document:brief", "user:guest", "editor", "expires_at", tomorrow).Created()

	billing := J{"permissions": []string{"billing.view"}}
	a.bo.Put("/api/domains/agency/acme/roles/books", billing).Refused(403, "escalation")
	a.ada.Put("/api/domains/agency/acme/roles/books", billing).Created()
	a.bo.Put("/api/domains/agency/acme/roles/books", J{"permissions": []string{}}).Refused(403, "escalation")
	a.bo.Delete("/api/domains/agency/acme/roles/books", nil).Refused(403, "escalation")
	invite(a.bo, a.guest.Email, "books").Refused(403, "escalation")
	assert.Equal(t, []string{"false", "false", "true", "false"}, a.bo.All("/api/domains/agency/acme/roles?limit=3",
		"may_give"))
	give(a.ada, "agency:acme", "user:guest", "member").Refused(403, "invitation_required")
	accept(a.guest, invite(a.ada, a.guest.Email, "books").Created().Text("id")).OK()
	assert.True(t, a.may("guest", "billing.view", "agency:acme"))
}

func TestCustomRolesBelongToTheirDomain(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.ada.Put("/api/domains/agency/acme/roles/helper", J{"permissions": []string{"document.view",
		"document.edit"}}).Created()
	a.rita.Put("/api/domains/agency/rival/roles/helper", J{"permissions": []string{"project.view"}}).Created()
	give(a.ada, "project:site", "user:guest", "helper").Created()
	give(a.rita, "project:plot", "user:guest", "helper").Created()
	assert.Equal(t, []bool{true, false, true}, []bool{a.may("guest", "document.edit", "document:notes"),
		a.may("guest", "project.view", "project:site"), a.may("guest", "project.view", "project:plot")})
	a.ada.Delete("/api/domains/agency/acme/roles/helper", nil).Refused(409, "role_in_use")
	a.backend.Put("/api/domains/project/site", J{"parent": "agency:rival"}).Refused(409, "role_in_use")

	change := a.root.Put("/api/admin/policy", J{"yaml": projectsWith(t, "document.view, document.edit]", "document.view]"),
		"base_version": 1, "reauth_token": a.root.Reauth(domain.ActionChangePolicy)}).OK()
	assert.Equal(t, "document.edit guest", change.Text("impact.0.permission")+" "+
		""+change.Text("impact.0.lose.examples.0.user_id"))
	assert.Equal(t, `["document.view"]`, a.ada.Get("/api/domains/agency/acme/roles").OK().Text("items.3.permissions"))
	assert.False(t, a.may("guest", "document.edit", "document:notes"))
	assert.Equal(t, "false", a.root.Get("/api/admin/policy").OK().Text("pending_edits"))
	assert.True(t, a.StockEnforcer()(testkit.Check{User: "guest", Permission: "project.view", Domain: "project:plot"}))
}

func TestProvisioningInASessionTakesReauthAndNeverReachesOneself(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	token := func() string { return a.root.Reauth(domain.ActionProvision) }
	a.root.Get("/api/domains/project/site").OK()
	give(a.root, "project:site", "user:cy", "viewer").Refused(403, "reauth_required")
	give(a.root, "project:site", "user:cy", "viewer", "reauth_token", token()).Created()
	a.apply(grantOp("team:spies", "user:root", "member"))
	for _, subject := range []string{"user:root", "team:spies", "everyone"} {
		give(a.root, "document:brief", subject, "viewer", "reauth_token", token()).Refused(409, "self_change")
	}
	a.root.Put("/api/domains/agency/acme", J{"owner": "root", "reauth_token": token()}).Refused(409, "self_change")
	a.apply(grantOp("project:plot", "user:root", "viewer"))
	a.root.Put("/api/domains/document/brief", J{"parent": "project:plot", "reauth_token": token()}).Refused(409,
		"self_change")
	give(a.backend.With("Rolecall-User", "root"), "project:site", "user:guest", "viewer").Refused(403, "permission_denied")
	a.Suspend("olga")
	give(a.backend, "agency:acme", "user:guest", "member").Created()
	assert.Zero(t, testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.outbox`))
}

// withFolders adds folders that sit in agencies to the preset.
func withFolders(t *testing.T) testkit.Option {
	return testkit.Policy(t, projectsWith(t, "    team.create: [admin]",
		"    team.create: [admin]\n    folder.create: [member]")+`
folder:
  parents: [agency, folder]
  roles: [owner, edit]
  owner_role: owner
  grantees: [user, team]
  permissions: {folder.view: [owner, edit], folder.share: [owner], folder.create: [owner]}
`)
}

func TestLeavingAnAgencyTakesEverythingBelowIt(t *testing.T) {
	t.Parallel()
	for name, leave := range map[string]func(*testing.T, *acme){
		"removed":      func(_ *testing.T, a *acme) { a.ada.Delete("/api/agency/team/members/bo", nil).OK() },
		"revoked":      func(_ *testing.T, a *acme) { takeAway(a.bo, "agency:acme", "user:bo").OK() },
		"in plain SQL": func(t *testing.T, a *acme) { a.exec(t, `DELETE FROM rolecall.agency_members WHERE user_id = 'bo'`) },
		"ended": func(t *testing.T, a *acme) {
			a.exec(t, `UPDATE rolecall.domain_grants SET expires_at = now() WHERE subject = 'user:bo'
				AND domain = 'agency:acme'`)
			assert.NotContains(t, a.ada.All("/api/agency/team/list", "user_id"), "bo")
			require.NoError(t, a.Service.System.Sweep(t.Context(), time.Hour))
		},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAcme(t, withFolders(t))
			folder := a.bo.Post("/api/domains/folder", J{"parent": "agency:acme"}).Created()
			a.apply(grantOp("document:notes", "user:bo", "viewer"), grantOp("project:plot", "user:bo", "viewer"))
			leave(t, a)
			assert.Equal(t, []string{"project:plot"}, a.bo.All("/api/grants?subject=user:bo", "domain"))
			assert.Equal(t, "olga", a.olga.Get("/api/folders/"+folder.Text("id")).OK().Text("owner_id"))
			assertHealthy(t, a.Server)
		})
	}
	a := newAcme(t)
	a.apply(grantOp("team:design", "user:olga", "lead"))
	a.olga.Put("/api/domains/agency/acme", J{"owner": "ada"}).OK()
	assert.Equal(t, []string{"admin", "lead"}, a.olga.All("/api/grants?subject=user:olga", "role"),
		"a former owner who stays has not left")
}

func TestAGroupHoldsRolesOnlyInsideItsAgency(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(grantOp("agency:rival", "user:olga", "admin"))
	give(a.olga, "project:plot", "team:design", "viewer").Refused(403, "outside_agency")
	a.olga.Put("/api/domains/project/site", J{"parent": "agency:rival"}).Refused(403, "outside_agency")
	a.olga.Put("/api/domains/document/brief", J{"parent": "project:plot"}).OK()
	assert.False(t, a.may("bo", "document.view", "document:notes"))
	give(a.backend, "project:plot", "team:design", "viewer").Created()
	assert.True(t, a.may("bo", "document.view", "document:notes"))
}

func TestAnEndNeedsNoSweep(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	soon := time.Now().Add(time.Second)
	a.root.Post("/api/admin/change-role", J{"user_id": "cy", "role": "staff", "expires_at": tomorrow,
		"reauth_token": a.root.Reauth(domain.ActionChangeRole)}).OK()
	a.exec(t, fmt.Sprintf(`UPDATE rolecall.users SET roles_expire_at = '%[1]s' WHERE id = 'cy';
		UPDATE rolecall.domain_grants SET expires_at = '%[1]s' WHERE domain = 'team:design'`, soon.Format(time.RFC3339Nano)))
	time.Sleep(time.Until(soon))
	checks := []testkit.Check{{User: "bo", Permission: "document.view", Domain: "document:notes", Explain: true},
		{User: "cy", Permission: "users.view", Domain: "platform", Explain: true}}
	assert.Equal(t, []string{"expired", "expired"}, a.backend.Post("/api/check/batch",
		J{"checks": checks}).OK().Each("results", "reason"))
	assert.Equal(t, []bool{false, false}, a.AuthorizeInSQL(checks))
	assert.Equal(t, "[]", a.root.Get("/api/admin/users/cy").OK().Text("roles"))
	assert.Equal(t, []string{"root"}, a.backend.All("/api/access/users?permission=users.view", "user_id"))
	assert.Empty(t, a.ada.All("/api/grants?domain=team:design", "subject"))
	require.NoError(t, a.Service.System.Sweep(t.Context(), time.Hour))
	assert.Equal(t, []string{"user.role_changed", "rolecall.grant.expired"},
		a.root.Get("/api/admin/audit?limit=2").OK().Each("items", "action"))
}

func TestATemporaryAdminIsNeverTheLastAndCannotProlongIt(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	change := func(by *testkit.Caller, user string, roles []string, end *time.Time) *testkit.Response {
		body := J{"user_id": user, "roles": roles, "reauth_token": by.Reauth(domain.ActionChangeRole)}
		if end != nil {
			body["expires_at"] = end
		}
		return by.Post("/api/admin/change-role", body)
	}
	staff := []string{"staff"}
	assert.Equal(t, tomorrow.Format(time.RFC3339), change(a.root, "cy", staff, &tomorrow).OK().Text("roles_expire_at"))
	change(a.cy, "cy", staff, nil).Refused(409, "self_change")
	change(a.cy, "cy", staff, new(tomorrow.Add(time.Hour))).Refused(409, "self_change")
	change(a.cy, "root", []string{}, nil).Refused(409, "last_admin")
	change(a.cy, "root", []string{}, &tomorrow).Refused(409, "last_admin")
	_, err := a.SQL().Exec(t.Context(), `UPDATE rolecall.users SET roles = '{}' WHERE id = 'root'`)
	require.ErrorContains(t, err, "last admin")
	assert.False(t, a.StockEnforcer()(testkit.Check{User: "cy", Permission: "users.view", Domain: "platform"}))
	assert.NotContains(t, string(change(a.root, "cy", staff, nil).OK().Body), "roles_expire_at")
}

func TestAGrantToAnAddressWaitsUntilItIsVerified(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	offer := func(by *testkit.Caller, email string) *testkit.Response {
		return by.Post("/api/grants", J{"domain": "document:brief", "email": email, "role": "viewer"})
	}
	assert.Equal(t, "user:guest", offer(a.bo, a.guest.Email).Created().Text("subject"))
	offer(a.ada, "new@example.com").Created()
	offer(a.ada, "NEW@example.com").OK()
	offer(a.bo, "late@example.com").Created()
	offer(a.ada, "withdrawn@example.com").Created()
	a.ada.Delete("/api/grants?domain=document:brief&email=withdrawn@example.com", nil).OK()
	assert.Equal(t, []string{"late@example.com", "new@example.com"},
		a.ada.All("/api/grants/waiting?domain=document:brief", "email"))
	takeAway(a.ada, "team:design", "user:bo").OK()

	id := a.Visitor().Post("/api/auth/sign-up", J{"email": "new@example.com",
		"password": testkit.Password}).Created().Text("user_id")
	assert.False(t, a.may(id, "document.view", "document:brief"))
	a.root.Patch("/api/admin/users/"+id, J{"email_verified": true}).OK()
	assert.True(t, a.may(id, "document.view", "document:brief"))
	for _, name := range []string{"late", "withdrawn"} {
		assert.False(t, a.may(a.User(name).ID, "document.view", "document:brief"), name)
	}
}

func TestATenantLearnsNothingOfAnothersDomainsGroupsOrRoles(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(J{"op": "put_role", "domain": "agency:acme", "name": "secret", "permissions": []string{"project.view"}})
	real := strings.NewReplacer("ORG", "acme", "PROJECT", "site", "TEAM", "design", "ROLE", "secret")
	madeUp := strings.NewReplacer("ORG", "none", "PROJECT", "none", "TEAM", "none", "ROLE", "none")
	covered := map[string]bool{}
	for _, request := range []string{
		"GET /api/domains/project/PROJECT", "GET /api/domains/project?parent=agency:ORG",
		"GET /api/domains/project?q=PROJECT",
		`PUT /api/domains/project/PROJECT {"name":"x"}`, `PUT /api/domains/project/PROJECT {"parent":"agency:rival"}`,
		`PUT /api/domains/project/plot {"parent":"agency:ORG"}`, `POST /api/domains/project {"parent":"agency:ORG"}`,
		"DELETE /api/domains/project/PROJECT", "GET /api/domains/agency/ORG/roles",
		`PUT /api/domains/agency/ORG/roles/ROLE {"permissions":[]}`, "DELETE /api/domains/agency/ORG/roles/ROLE",
		`POST /api/domains/agency/ORG/roles {"label":"ROLE","permissions":[]}`,
		"GET /api/domains/agency/ORG/roles/ROLE/holders",
		"GET /api/grants?domain=project:PROJECT&inherited=true", "GET /api/grants?subject=team:TEAM",
		"GET /api/grants/waiting?domain=project:PROJECT", "GET /api/grants/subjects?domain=project:PROJECT",
		`POST /api/grants {"domain":"project:PROJECT","subject":"user:rita","role":"viewer"}`,
		`POST /api/grants {"domain":"project:plot","subject":"team:TEAM","role":"viewer"}`,
		`POST /api/grants {"domain":"project:plot","subject":"agency:ORG","role":"viewer"}`,
		`POST /api/grants {"domain":"project:plot","subject":"user:bo","role":"ROLE"}`,
		"DELETE /api/grants?domain=project:plot&subject=team:TEAM",
		"DELETE /api/grants?domain=project:PROJECT&subject=user:rita&role=ROLE",
		`POST /api/batch {"operations":[{"op":"put_domain","domain":"project:plot"},` +
			`{"op":"delete_domain","domain":"team:TEAM"}]}`,
		`POST /api/check {"permission":"project.view","domain":"project:PROJECT","explain":true}`,
		`POST /api/check {"any_role":["ROLE"],"domain":"agency:ORG","explain":true}`,
		"GET /api/access/domains?kind=document&permission=document.view&within=project:PROJECT",
		"GET /api/access/domains?kind=document&permission=document.view&cursor=CURSOR",
		"GET /api/access/permissions?domain=project:PROJECT",
	} {
		var answers []string
		for _, names := range []*strings.Replacer{real, madeUp} {
			forged := base64.RawURLEncoding.EncodeToString([]byte(names.Replace("1\x00agency:rival project:PROJECT")))
			parts := append(strings.SplitN(strings.Replace(names.Replace(request), "CURSOR", forged, 1), " ", 3), "")
			answer := a.rita.Do(parts[0], parts[1], parts[2])
			assert.Less(t, answer.Status, 500, answer)
			// An answer may repeat a name that was sent.
			answers = append(answers, regexp.MustCompile(`\bsecret\b|\bnone\b|Did you mean.*\?`).
				ReplaceAllString(string(answer.Body), ""))
		}
		assert.Equal(t, answers[1], answers[0], request)
		covered[strings.Fields(request)[0]+regexp.MustCompile(`\?.*`).ReplaceAllString(strings.Fields(request)[1], "")] = true
	}
	for _, route := range a.Router.API.Routes() {
		pattern := regexp.MustCompile("^" + route.Method + pathParameter.ReplaceAllString(route.Path, `\w+`) + "$")
		assert.True(t, route.Access != api.InDomains || slices.ContainsFunc(slices.Collect(maps.Keys(covered)),
			pattern.MatchString),
			"add a request for %s %s", route.Method, route.Path)
	}
}

func TestRacesInTheTreeEndValidly(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	other := a.Another().URL
	race := func(first, second func() *testkit.Response) []int {
		statuses := make([]int, 2)
		var both sync.WaitGroup
		both.Go(func() { statuses[0] = first().Status })
		both.Go(func() { statuses[1] = second().Status })
		both.Wait()
		return statuses
	}
	for range 8 {
		a.apply(domainOp("document:x", "project:site"), domainOp("document:y", "project:site"), domainOp("document:z",
			"project:site"),
			grantOp("agency:acme", "user:bo", "member"), grantOp("team:design", "user:bo", "member"))
		assert.ElementsMatch(t, []int{200, 409}, race(
			func() *testkit.Response { return a.ada.Put("/api/domains/document/x", J{"parent": "document:y"}) },
			func() *testkit.Response {
				return a.ada.At(other).Put("/api/domains/document/y", J{"parent": "document:x"})
			}))

		assert.Contains(t, [][]int{{201, 200}, {403, 200}}, race(
			func() *testkit.Response { return give(a.ada, "document:z", "user:guest", "viewer") },
			func() *testkit.Response { return a.ada.At(other).Delete("/api/domains/document/z", nil) }))
		assert.Empty(t, a.guest.All("/api/grants?subject=user:guest", "domain"))

		assert.Contains(t, [][]int{{201, 200}, {403, 200}}, race(
			func() *testkit.Response { return give(a.bo, "document:brief", "user:bo", "editor") },
			func() *testkit.Response { return a.ada.At(other).Delete("/api/agency/team/members/bo", nil) }))
		assert.Empty(t, a.bo.All("/api/grants?subject=user:bo", "domain"))
	}
	assertHealthy(t, a.Server)
}

func TestALargeTreeIsDeniedAtOnceAndDeletedInParts(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(grantOp("project:plot", "team:design", "viewer"))
	a.exec(t, `INSERT INTO rolecall.domains (kind, id, parent) SELECT 'document', 'd' || n,
			CASE WHEN n < 3 THEN 'project:site' ELSE 'document:d' || n / 3 END FROM generate_series(1, 300) n;
		INSERT INTO rolecall.domain_grants SELECT 'document:d' || n, 'user:guest', 'viewer' FROM generate_series(1, 300) n;
		CREATE TABLE public.pins (domain text COLLATE "C" REFERENCES rolecall.domains);
		INSERT INTO public.pins VALUES ('document:d2')`)
	assert.Equal(t, "true", a.olga.Delete("/api/domains/agency/acme?recursive=true", nil).OK().Text("pending"))
	checks := []testkit.Check{{User: "guest", Permission: "document.view", Domain: "document:d2"},
		{User: "bo", Permission: "project.view", Domain: "project:plot"}}
	assert.Equal(t, []string{"false", "false"}, a.backend.Post("/api/check/batch",
		J{"checks": checks}).OK().Each("results", "allowed"))
	assert.Equal(t, []bool{false, false}, a.AuthorizeInSQL(checks))
	assert.Empty(t, a.guest.All("/api/domains/document", "domain"))
	assert.Empty(t, a.backend.All("/api/domains/document", "domain"))

	require.Eventually(t, func() bool {
		return testkit.Value[bool](t, a.SQL(), `SELECT last_error LIKE '%still refers%' FROM rolecall.removals`)
	}, time.Minute, 50*time.Millisecond, "the deletion stops at the pinned document")
	a.exec(t, `DROP TABLE public.pins; UPDATE rolecall.removals SET due_at = now()`)
	require.NoError(t, a.Service.System.Sweep(t.Context(), time.Hour))
	require.NoError(t, a.Service.System.FinishRemovals(t.Context()))
	assert.Eventually(t, func() bool {
		return testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.domains`) == 3
	}, time.Minute, 50*time.Millisecond)
	assertHealthy(t, a.Server)
}

func TestAUserFindsOnlyTheirOwnDomainsByRareAndByCommonWords(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	testkit.Exec(t, a.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent)
		SELECT 'document', 'n' || n, CASE WHEN n % 400 < 2 THEN 'Rare memo' ELSE 'Memo' END,
			CASE WHEN n % 100 = 0 THEN 'project:site' ELSE 'project:plot' END FROM generate_series(1, 1200) n`)
	a.Sync()
	assert.Equal(t, []string{"n1200", "n400", "n800"}, a.olga.All("/api/domains/document?q=rare&limit=2", "id"))
	assert.Len(t, a.olga.All("/api/domains/document?q=memo&limit=5", "id"), 12)
	assert.Len(t, a.olga.All("/api/domains/document?q=memo&limit=1000", "id"), 12)
}
