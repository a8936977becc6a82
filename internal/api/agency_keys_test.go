package api_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

func holding(permissions ...string) J { return J{"permissions": permissions} }

func personal(permissions ...string) J { return J{"permissions": permissions, "personal": true} }

func can(key *testkit.Caller, permission, where string) bool {
	return key.Allowed(J{"permission": permission, "domain": where})
}

func assertEnded(key *testkit.Caller) {
	key.Get("/api/me").Refused(http.StatusUnauthorized, "invalid_token")
}

// rotate returns the answer to a rotation, and the new key if there is one.
func (a *acme) rotate(by, key *testkit.Caller, body J) (*testkit.Response, *testkit.Caller) {
	answer := by.Post("/api/agency/keys/"+key.ID+"/rotate", confirmed(by, domain.ActionCreateKey, body))
	if answer.Status != http.StatusCreated {
		return answer, nil
	}
	next := a.Bearer(answer.Text("key"))
	next.ID = answer.Text("id")
	return answer, next
}

// endKey has time pass for a key, with no sweep.
func (a *acme) endKey(t *testing.T, key *testkit.Caller) {
	t.Helper()
	a.exec(t, `UPDATE rolecall.service_keys SET expires_at = now() - interval '1 second' WHERE id = '`+key.ID+`'`)
}

func TestATenantsKeyHasItsPermissionsInItsTenantAndNothingElse(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "    billing.view: [admin]\n",
		"    billing.view: [admin]\n    users.view: [admin]\n    access.check: [admin]\n")))
	other := a.Another().URL
	a.apply(domainOp("document:open", "project:plot"), grantOp("document:open", "everyone", "viewer"))
	key := a.ada.AgencyKey("acme", holding("document.view", "agency.directory", "users.view", "access.check"))

	queries := a.Queries()
	for range 20 {
		assert.True(t, can(key, "document.view", "document:notes"))
		assert.True(t, can(key, "agency.directory", "agency:acme"))
		assert.Equal(t, "key:"+key.ID, key.Get("/api/me").OK().Text("id"))
	}
	assert.Less(t, a.Queries()-queries, int64(20), "only background work may have queried")
	for where, permission := range map[string]string{"document:notes": "document.edit", "document:open": "document.view",
		"agency:rival": "agency.directory", "document:none": "document.view", "platform": "agencies.create"} {
		assert.False(t, can(key, permission, where), where)
		assert.False(t, a.may("key:"+key.ID, permission, where), where)
	}
	assert.False(t, key.Allowed(J{"any_role": []string{"member"}, "domain": "agency:acme"}))
	assert.True(t, a.may("key:"+key.ID, "document.view", "document:notes"))
	assert.Equal(t, "acme", key.Get("/api/me").OK().Text("key.agency_id"))
	key.Get("/api/admin/list-users").Refused(http.StatusForbidden, "permission_denied")
	key.Post("/api/check", J{"user": "bo", "permission": "agencies.create"}).Refused(403, "permission_denied")
	key.With("Rolecall-User", "olga").Get("/api/me").Refused(http.StatusForbidden, "permission_denied")
	a.backend.With("Rolecall-User", "key:"+key.ID).Get("/api/me").Refused(http.StatusForbidden, "unknown_user")
	give(a.backend, "project:site", "user:key:"+key.ID, "viewer").Refused(http.StatusNotFound, "unknown_subject")
	assert.Equal(t, "4", a.olga.Get("/api/agency/limits").OK().Text("used.members"), "it takes no seat")

	listed := a.olga.Get("/api/agency/keys").OK()
	assert.NotEqual(t, "null", listed.Text("items.0.last_used_at"))
	assert.NotContains(t, string(listed.Body)+a.Log(), key.Token)
	assert.NotContains(t, a.root.All("/api/admin/keys", "id"), key.ID)
	assert.Empty(t, a.bo.All("/api/agency/keys", "id"))
	for _, id := range []string{key.ID, "none"} {
		a.bo.Delete("/api/agency/keys/"+id, nil).Refused(http.StatusNotFound, "key_not_found")
		a.rita.Delete("/api/agency/keys/"+id, nil).Refused(http.StatusNotFound, "key_not_found")
		a.guest.Delete("/api/agency/keys/"+id, nil).Refused(http.StatusForbidden, "permission_denied")
	}

	a.olga.Delete("/api/agency/team/members/ada", nil).OK()
	assert.True(t, can(key.At(other), "document.view", "document:notes"), "it outlasts its maker")
	for range 2 {
		a.olga.Delete("/api/agency/keys/"+key.ID, nil).OK()
		assertEnded(key.At(other))
	}
	assert.False(t, a.may("key:"+key.ID, "document.view", "document:notes"))
	assert.Equal(t, []string{"key.revoked", "key.created"}, a.olga.All("/api/agency/activity?action=key.*", "action"))
}

func TestMakingAKeyTakesItsPermissionsForAsLong(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "    agencies.create: [everyone]\n",
		"    agencies.create: [everyone]\n    users.impersonate: [staff]\n")))
	view := holding("document.view")
	a.ada.Post("/api/agency/keys", J{"name": "k", "permissions": []string{"agency.view"}}).Refused(403, "reauth_required")
	a.guest.Post("/api/admin/reauth", J{"password": testkit.Password, "action_code": "create-key"}).Is(403)
	a.bo.Post("/api/admin/reauth", J{"password": testkit.Password, "action_code": "provision"}).Is(403)
	a.bo.TryAgencyKey("acme", holding("agency.view")).Refused(403, "permission_denied")
	a.rita.TryAgencyKey("acme", personal("agency.view")).Refused(403, "permission_denied")
	a.ada.TryAgencyKey("acme", holding("agency.delete")).Refused(403, "escalation")
	a.ada.TryAgencyKey("acme", holding()).Refused(400, "invalid_field")
	for _, name := range []string{"users.view", "document.veiw", "document.delete:own"} {
		a.ada.TryAgencyKey("acme", holding(name)).Refused(400, "unknown_permission")
	}
	a.ada.TryAgencyKey("acme", until(holding("agency.view"), time.Now())).Refused(400, "invalid_expiry")
	a.backend.TryAgencyKey("none", view).Refused(404, "domain_not_found")
	a.backend.TryAgencyKey("acme", personal("agency.view")).Refused(403, "user_required")
	a.backend.AgencyKey("acme", holding("agency.delete"))
	a.root.AgencyKey("acme", view)
	a.backend.With("Rolecall-User", "ada").TryAgencyKey("acme", holding("agency.delete")).Refused(403, "escalation")

	impersonation := a.root.Post("/api/admin/impersonate",

		confirmed(a.root, domain.ActionImpersonate, J{"user_id": "ada", "reason": "a ticket"}))
	all := []string{"agency.keys", "agency.personal_keys", "document.view"}
	for _, by := range []*testkit.Caller{a.Bearer(impersonation.OK().Text("token")),
		a.ada.AgencyKey("acme", holding(all...)),
		a.ada.AgencyKey("acme", personal(all...))} {
		by.TryAgencyKey("acme", view).Refused(403, "in_person_only")
		by.TryAgencyKey("acme", personal("document.view")).Refused(403, "in_person_only")
	}

	lasting := a.ada.AgencyKey("acme", view)
	a.apply(until(grantOp("agency:acme", "user:ada", "admin"), tomorrow))
	a.User("temp")
	a.root.Post("/api/admin/change-role", confirmed(a.root, domain.ActionChangeRole,
		J{"user_id": "temp", "role": "staff", "expires_at": tomorrow})).OK()
	temp := a.Session("temp", false)
	made := temp.Post("/api/admin/keys", confirmed(temp, domain.ActionCreateKey,
		J{"name": "k", "permissions": []string{"access.provision"}})).Created()
	assert.True(t, tomorrow.Equal(*testkit.Data[domain.Key](made).ExpiresAt), "a service key ends with the role")
	tempsKey := a.Bearer(made.Text("key"))
	for _, by := range []*testkit.Caller{a.ada, temp, tempsKey} {
		rotation, _ := a.rotate(by, lasting, J{})
		for _, refused := range []*testkit.Response{rotation, by.TryAgencyKey("acme", view),
			by.TryAgencyKey("acme", until(holding("document.view"), tomorrow.Add(time.Second)))} {
			assert.True(t, tomorrow.Equal(domain.OrZero(refused.Refused(403, "escalation").LatestEnd)), "%s", refused)
		}
		by.AgencyKey("acme", until(holding("document.view"), tomorrow))
	}
	a.root.Post("/api/admin/change-role", confirmed(a.root, domain.ActionChangeRole,
		J{"user_id": "temp", "roles": []string{}})).OK()
	assertEnded(tempsKey)
}

func TestKeysEndOnTimeAndRotateWithAnOverlap(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	soon := time.Now().Add(700 * time.Millisecond)
	brief := a.backend.AgencyKey("acme", until(holding("document.view"), soon))
	service, err := a.Service.Accounts.CreateKey(t.Context(), testkit.Operator,
		accounts.NewKey{Name: "brief", Permissions: []string{"access.check"}, ExpiresAt: new(time.Now().Add(time.Second))})
	require.NoError(t, err)

	old := a.ada.AgencyKey("acme", holding("document.view", "document.share"))
	refused, _ := a.rotate(a.bo, old, J{})
	refused.Refused(404, "key_not_found")
	refused, _ = a.rotate(a.olga, old, J{"overlap_seconds": -1})
	refused.Refused(400, "invalid_field")
	made, next := a.rotate(a.olga, old, J{})
	assert.Equal(t, `olga null ["document.share","document.view"]`,
		made.Text("created_by")+" "+made.Text("expires_at")+" "+made.Text("permissions"))
	for _, key := range []*testkit.Caller{old, next} {
		assert.True(t, can(key, "document.view", "document:brief"))
	}
	give(old, "document:brief", "user:guest", "viewer").Created() // The overlap shortens nothing that it gives.
	replaced := testkit.Data[domain.Page[domain.Key]](a.olga.Get("/api/agency/keys?created_by=ada").OK()).Items[0]
	assert.Equal(t, next.ID, replaced.ReplacedBy)
	assert.WithinDuration(t, time.Now().Add(domain.DefaultOverlap), *replaced.ExpiresAt, time.Minute)
	refused, _ = a.rotate(a.olga, old, J{})
	refused.Refused(409, "key_replaced")
	a.endKey(t, old)
	assertEnded(old)
	assert.False(t, a.may("key:"+old.ID, "document.view", "document:brief"))
	_, last := a.rotate(a.backend, next, J{"overlap_seconds": 0})
	assertEnded(next)

	agent := a.bo.AgencyKey("acme", until(personal("document.view"), tomorrow))
	for _, by := range []*testkit.Caller{a.olga, a.backend} {
		refused, _ = a.rotate(by, agent, J{})
		refused.Refused(403, "permission_denied")
	}
	made, _ = a.rotate(a.bo, agent, J{})
	assert.True(t, tomorrow.Equal(*testkit.Data[domain.Key](made).ExpiresAt))
	assert.Equal(t, "bo", made.Text("user_id"))

	time.Sleep(time.Until(*service.ExpiresAt))
	assertEnded(brief)
	assertEnded(a.Bearer(service.Secret))
	refused, _ = a.rotate(a.backend, brief, J{})
	assert.Contains(t, []string{"key_ended", "key_not_found"}, refused.Reason(), "the sweep may have come")
	head := testkit.Value[int](t, a.SQL(), `SELECT audit_head FROM rolecall.state`)
	require.NoError(t, a.Service.System.Sweep(t.Context(), time.Hour))
	assert.Empty(t, testkit.Column[string](t, a.SQL(),
		`SELECT id FROM rolecall.service_keys WHERE agency_id IS NOT NULL AND expires_at < now()`))
	assert.Equal(t, head, testkit.Value[int](t, a.SQL(), `SELECT audit_head FROM rolecall.state`), "tidying is no act")

	a.olga.Delete("/api/domains/agency/acme?recursive=true", nil).OK()
	assertEnded(last)
	a.apply(J{"op": "put_domain", "domain": "agency:acme", "owner": "rita"})
	assertEnded(last)
	assert.Empty(t, a.rita.All("/api/agency/keys?agency_id=acme", "id"), "a new agency with the id inherits no key")
}

func TestAPersonalKeyCanNeverDoMoreThanItsUser(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(grantOp("project:plot", "user:bo", "lead"))
	agentOf := func(user string) *testkit.Caller {
		return a.backend.With("Rolecall-User", user).AgencyKey("acme",
			personal("document.edit", "document.delete", "project.view", "project.create", "billing.view"))
	}
	key := agentOf("bo")
	assert.True(t, can(key, "document.edit", "document:notes"))
	assert.False(t, can(key, "document.view", "document:notes"), "not in its list")
	assert.False(t, can(key, "billing.view", "agency:acme"), "not its user's")
	assert.False(t, can(key, "project.view", "project:plot"), "not in its agency")
	for owner, isAllowed := range map[string]bool{"bo": true, "cy": false, "key:" + key.ID: false} {
		assert.Equal(t, isAllowed,
			key.Allowed(J{"permission": "document.delete", "domain": "document:notes", "owner": owner}))
	}
	me := key.Get("/api/me").OK()
	assert.Equal(t, "key:"+key.ID+" bo ", me.Text("id")+" "+me.Text("key.user_id")+" "+me.Text("email"))
	key.Post("/api/check", J{"user": "bo", "permission": "agencies.create"}).Refused(403, "permission_denied")
	key.Get("/api/grants?subject=user:bo").Refused(403, "permission_denied")
	takeAway(key, "team:design", "user:bo").Refused(403, "permission_denied")
	key.Put("/api/domains/project/chosen", J{"parent": "agency:acme"}).Refused(403, "id_not_allowed")

	brief := a.bo.AgencyKey("acme", until(personal("project.create"), tomorrow))
	project := brief.Post("/api/domains/project", J{"parent": "agency:acme"}).Created().Text("domain")
	assert.Equal(t, "null", a.bo.Get("/api/grants?domain="+project).OK().Text("items.0.expires_at"), "its user leads it")
	entry := a.olga.Get("/api/agency/activity?action=rolecall.domain.created").OK()
	assert.Equal(t, "bo key:"+brief.ID+" test key",
		entry.Text("items.0.actor_id")+" "+entry.Text("items.0.via_id")+" "+entry.Text("items.0.via_label"))
	assert.Equal(t, []string{key.ID, brief.ID}, a.bo.All("/api/agency/keys?agency_id=acme", "id"))
	assert.Empty(t, a.cy.All("/api/agency/keys", "id"))
	a.cy.Delete("/api/agency/keys/"+brief.ID, nil).Refused(404, "key_not_found")
	a.bo.Delete("/api/agency/keys/"+brief.ID, nil).OK()

	takeAway(a.ada, "team:design", "user:bo").OK()
	why := key.Post("/api/check", J{"permission": "document.edit", "domain": "document:notes", "explain": true}).OK()
	assert.Equal(t, "false no_grant", why.Text("allowed")+" "+why.Text("reason"))
	a.apply(grantOp("agency:acme", "user:bo", "admin"))
	assert.True(t, can(key, "billing.view", "agency:acme"))
	a.Suspend("bo")
	key.Get("/api/me").Refused(403, "account_suspended")
	assert.False(t, a.may("key:"+key.ID, "billing.view", "agency:acme"))

	for name, end := range map[string]func(user *testkit.Caller){
		"everywhere": func(user *testkit.Caller) { user.Post("/api/auth/sign-out-everywhere", nil).OK() },
		"reset": func(user *testkit.Caller) {
			link := a.root.Post("/api/admin/users/"+user.ID+"/reset-link", confirmed(a.root, domain.ActionEditCredentials, J{}))
			a.Visitor().Post("/api/auth/reset-password", J{"token": linkToken(link), "password": "another long one"}).OK()
		},
		"rejoined": func(user *testkit.Caller) {
			user.Post("/api/agency/leave", nil).OK()
			a.apply(grantOp("agency:acme", "user:"+user.ID, "admin"))
		},
		"ended": func(user *testkit.Caller) { a.endNow(t, "agency:acme", user.ID) },
		"deleted": func(user *testkit.Caller) {
			a.root.Delete("/api/admin/delete-user", confirmed(a.root, domain.ActionDeleteUser, J{"user_id": user.ID})).OK()
		},
	} {
		user := a.User(name)
		a.apply(grantOp("agency:acme", "user:"+name, "admin"))
		agent, tenants := agentOf(name), user.AgencyKey("acme", holding("agency.view"))
		end(user)
		assertEnded(agent)
		assert.True(t, can(tenants, "agency.view", "agency:acme"), name)
	}
}

func TestAKeysChangeIsAlsoItsMakers(t *testing.T) {
	t.Parallel()
	box := mailbox.Start(t)
	a := newAcme(t, testkit.Preset("projects"), testkit.Mail(box))
	everything := usecase.Without(access.KeyPermissions(a.Service.Policy()), []string{"agency.delete", "project.transfer",
		"team.transfer", "document.transfer", "document.share_publicly"})
	olgas := a.olga.AgencyKey("acme", holding(everything...))
	everything = usecase.Without(everything, []string{"agency.transfer"})
	key, brief := a.ada.AgencyKey("acme", holding(everything...)),
		a.ada.AgencyKey("acme", until(holding(everything...), tomorrow))
	a.apply(domainOp("project:adas", "agency:acme"), grantOp("project:adas", "user:ada", "lead"),
		grantOp("agency:acme", "user:ada", "member"))
	for _, refused := range []*testkit.Response{
		give(key, "agency:acme", "user:ada", "admin"), give(key, "project:site", "user:ada", "viewer"),
		give(key, "project:site", "agency:acme", "viewer"), give(key, "team:design", "user:ada", "member"),
		key.Put("/api/domains/document/brief", J{"parent": "project:adas"}),
		key.Patch("/api/agency/team/members/ada", J{"role": "admin"}),
		give(brief, "project:site", "user:cy", "viewer"), invite(brief, "new@example.com", "member"),
	} {
		refused.Refused(403, "escalation")
	}
	give(brief, "project:site", "user:cy", "viewer", "expires_at", tomorrow).Created()
	give(key, "project:site", "user:cy", "editor").Created()
	assert.Equal(t, "key:"+key.ID, a.olga.Get("/api/agency/activity").OK().Text("items.0.actor_id"))
	assert.Contains(t, key.All("/api/agency/team/list", "email"), a.cy.Email)
	a.Suspend("ada")
	give(key, "project:site", "user:ada", "viewer").Refused(403, "escalation")
	a.root.Post("/api/admin/unsuspend-user", J{"user_id": "ada"}).OK()

	a.olga.Delete("/api/agency/team/members/ada", nil).OK()
	invite(key, a.ada.Email, "member").Refused(403, "escalation")
	invitation := invite(key, "alias@example.com", "admin").Created()
	assert.Equal(t, "true", invitation.Text("mailed"))
	for _, email := range []string{"alias@example.com", "later@example.com", "late@example.com"} {
		key.Post("/api/grants", J{"domain": "project:site", "email": email, "role": "lead"}).Created()
	}
	a.exec(t, `UPDATE rolecall.users SET email = 'alias@example.com' WHERE id = 'ada'`)
	accept(a.ada, invitation.Text("id")).Refused(409, "invite_self")
	assert.False(t, a.may("ada", "project.view", "project:site"))
	a.User("later")
	assert.True(t, a.may("later", "project.view", "project:site"))
	accept(a.guest, invite(key, a.guest.Email, "member").Created().Text("id")).OK()

	pending := invite(key, a.rita.Email, "member").Created().Text("id")
	a.olga.Delete("/api/agency/keys/"+key.ID, nil).OK()
	accept(a.rita, pending).Refused(409, "inviter_not_allowed")
	a.User("late")
	assert.False(t, a.may("late", "project.view", "project:site"), "what a key offered goes with it")

	a.apply(grantOp("agency:acme", "user:bo", "admin"))
	a.olga.Post("/api/agency/transfer", J{"user_id": "bo"}).OK()
	olgas.Post("/api/agency/transfer", J{"user_id": "olga"}).Refused(403, "escalation")
	a.bo.Delete("/api/agency/team/members/olga?revoke_keys=true", nil).OK()
	assertEnded(olgas)
	assert.True(t, can(brief, "agency.view", "agency:acme"), "only that member's keys go")
}

func TestAKeyPassesOnlyTheRoutesThatAskForOneOfItsPermissions(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "kinds:\n", `routes:
  paths:
    /: [public]
    /home: [everyone]
    /docs/:id: {permission: document.view, domain: "document:{id}"}
    /billing/:id: {permission: billing.view, domain: "agency:{id}"}
kinds:
`)))
	a.Own("agency:staff", "root")
	aboutItself := regexp.MustCompile(
		`^(GET /api/(me|labels|access/(permissions|domains))|POST /api/(check(/\w+)?|access/filter))$`)
	before := a.revision(t)
	// No route of ours asks for billing.view. One of the two users is an admin of the platform.
	keys := []*testkit.Caller{a.olga.AgencyKey("acme", holding("billing.view")),
		a.olga.AgencyKey("acme", personal("billing.view")), a.root.AgencyKey("staff", personal("billing.view"))}
	require.NotEqual(t, before, a.revision(t))
	before = a.revision(t)
	for _, route := range a.Router.API.Routes() {
		name := route.Method + " " + route.Path
		if route.Access == api.Unattended || aboutItself.MatchString(name) {
			continue
		}
		for _, key := range keys {
			if route.Access != api.InDomains {
				assert.Equal(t, 403, callRoute(key, route, "1", "").Status, name)
			}
		}
	}
	for _, key := range keys {
		for _, answer := range []*testkit.Response{
			key.Get("/api/domains/agency/acme"), key.Get("/api/domains/project?parent=agency:acme"),
			key.Get("/api/domains/project/site/roles"), key.Get("/api/grants?domain=project:site"),
			key.Get("/api/grants?within=agency:acme"), key.Get("/api/grants?subject=user:olga"),
			key.Get("/api/grants/waiting?domain=project:site"), key.Post("/api/domains/agency", J{}),
			key.Post("/api/domains/project", J{"parent": "agency:acme"}), key.Put("/api/domains/project/site", J{}),
			key.Put("/api/domains/agency/acme", J{}), key.Delete("/api/domains/document/notes", nil),
			key.Put("/api/domains/agency/acme/roles/x", holding("billing.view")),
			key.Delete("/api/domains/agency/acme/roles/x", nil), give(key, "project:site", "user:cy", "viewer"),
			takeAway(key, "team:design", "user:bo"), key.Patch("/api/agency", J{"require_mfa": false}),
			key.Post("/api/batch", J{"operations": []J{{"op": "put_user", "id": "olga", "name": "Other"}}}),
		} {
			assert.Equal(t, 403, answer.Status, "%s", answer)
		}
	}
	assert.Equal(t, before, a.revision(t))

	for _, route := range a.Router.API.Routes() {
		if needed := route.Need.Permissions(); len(needed) > 0 && route.Need.Kind() == domain.KindAgency {
			id := domain.NewID()
			a.Own("agency:"+id, "olga")
			for _, fields := range []J{personal(needed[0]), holding(needed[0])} {
				answer := callRoute(a.backend.With("Rolecall-User", "olga").AgencyKey(id, fields), route, "x", "")
				isNoDirectory := strings.HasPrefix(route.Path, "/scim/") && fields["personal"] == true
				assert.Equal(t, needsMore(route) || isNoDirectory, answer.Status == 403, "%s", answer)
				assert.Less(t, answer.Status, 500, "%s", answer)
				if route.Path == "/api/agency" && route.Method == http.MethodDelete {
					a.Own("agency:"+id, "olga")
				}
			}
		}
	}

	for _, key := range keys[:2] {
		for path, status := range map[string]int{"/": 200, "/billing/acme": 200, "/billing/rival": 403, "/home": 403,
			"/docs/brief": 403, "/unlisted": 403} {
			answer := key.With("X-Forwarded-Uri", path).Get("/forward-auth").Is(status)
			if status == http.StatusOK {
				assert.Equal(t, "key:"+key.ID, answer.Header.Get("X-Rolecall-User")+answer.Header.Get("X-Rolecall-Roles"))
			}
			assert.Equal(t, fmt.Sprint(status == 200),
				a.backend.Post("/api/check/route", J{"user": "key:" + key.ID, "path": path}).OK().Text("allowed"), path)
		}
	}
}

func TestATenantsSecondFactorBindsOnlyPersonalKeys(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	fields := []string{"document.view", "agency.security", "members.invite", "agency.view", "members.view",
		"project.create", "team.view", "agency.personal_keys"}
	passed := a.Session("ada", true)
	tenants, before, after := a.ada.AgencyKey("acme", holding(fields...)), a.ada.AgencyKey("acme", personal(fields...)),
		passed.AgencyKey("acme", personal(fields...))
	passed.Patch("/api/agency", J{"require_mfa": true}).OK()
	for key, isAllowed := range map[*testkit.Caller]bool{tenants: true, before: false, after: true} {
		assert.Equal(t, isAllowed, can(key, "document.view", "document:brief"))
		assert.Equal(t, isAllowed, a.backend.Allowed(J{"user": "key:" + key.ID, "mfa": true, "permission": "document.view",
			"domain": "document:brief"}), "only the key says whether it counts")
		assert.Equal(t, isAllowed, key.Get("/api/domains/document/brief").Status == http.StatusOK)
	}
	before.Get("/api/agency").Refused(403, "mfa_required")
	a.ada.TryAgencyKey("acme", holding("agency.view")).Refused(403, "mfa_required")
	tenants.Patch("/api/agency", J{"require_mfa": false}).Refused(403, "mfa_required")
	accept(a.guest, invite(tenants, a.guest.Email, "member").Created().Text("id")).OK()
}

func TestLimitsAndRatesBindKeys(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t,
		projectsWith(t, "  invitees: anyone\n", "  invitees: anyone\n  limits: {domains: 5}\n")),
		func(c *app.Config) { c.Rates = gate.Rates{Writes: 6, LogMiB: 16} })
	fields := holding("project.create", "project.edit", "agency.keys")
	first, second := a.backend.AgencyKey("acme", fields), a.backend.AgencyKey("acme", fields)
	first.Post("/api/domains/project", J{"parent": "agency:acme"}).Created()
	first.Post("/api/domains/project", J{"parent": "agency:acme"}).Refused(409, "limit_reached")
	for i := 0; first.Put("/api/domains/project/site", J{"name": fmt.Sprint(i)}).Status == http.StatusOK; i++ {
		require.Less(t, i, 6)
	}
	second.Put("/api/domains/project/site", J{"name": "Site"}).Refused(429, "too_many_writes")
	second.Delete("/api/agency/keys/"+first.ID, nil).OK()

	a.exec(t, `INSERT INTO rolecall.service_keys (id, digest, name, hint, permissions, created_by, agency_id)
		SELECT n, sha256(n::text::bytea), 'filler', '', '{agency.view}', 'rita', 'acme' FROM generate_series(1, 998) n`)
	last := a.ada.AgencyKey("acme", holding("agency.view"))
	assert.Contains(t, a.bo.TryAgencyKey("acme", personal("agency.view")).Refused(409, "limit_reached").Message,
		"1000 keys")
	a.ada.TryAgencyKey("acme", holding("agency.view")).Refused(409, "limit_reached")
	rotation, _ := a.rotate(a.ada, last, J{})
	rotation.Created()
	a.backend.AgencyKey("acme", fields)
	a.rita.AgencyKey("rival", fields)
	a.rita.AgencyKey("rival", fields)
	assert.Contains(t, a.rita.TryAgencyKey("rival", fields).Refused(409, "limit_reached").Message, "One user")
}

func TestAKeyTakesNoNameIntoAnErasureAndNoSecretIntoAnExport(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.ada.Patch("/api/me", J{"name": "Adelheid Quirk"}).OK()
	fields := J{"name": "Adelheid's laptop", "permissions": []string{"project.create"}}
	tenants, plain := a.ada.AgencyKey("acme", fields), a.ada.AgencyKey("acme", holding("agency.view"))
	fields["personal"] = true
	a.ada.AgencyKey("acme", fields).Post("/api/domains/project", J{"parent": "agency:acme"}).Created()
	tenants.Post("/api/domains/project", J{"parent": "agency:acme"}).Created()
	exported := string(a.root.Get("/api/admin/export/all?within=agency:acme").OK().Body)
	assert.Contains(t, exported, "project:site")
	assert.NotContains(t, exported, tenants.ID)

	a.root.Post("/api/admin/users/ada/erase", confirmed(a.root, domain.ActionDeleteUser, J{})).OK()
	assert.Empty(t, testkit.Column[string](t, a.SQL(), `SELECT * FROM (SELECT k::text FROM rolecall.service_keys k
		UNION ALL SELECT e::text FROM rolecall.audit_log e) rows (text) WHERE text LIKE '%Adelheid%'`))
	assert.Equal(t, []string{domain.Erased, "test key"}, a.olga.All("/api/agency/keys", "name"))
	assert.True(t, can(tenants, "project.create", "agency:acme") && can(plain, "agency.view", "agency:acme"))
}
