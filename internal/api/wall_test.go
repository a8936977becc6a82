package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func until(op J, end time.Time) J {
	op["expires_at"] = end
	return op
}

// endNow has time pass for a user's roles in a domain, with no sweep.
func (a *acme) endNow(t *testing.T, where, user string) {
	t.Helper()
	a.exec(t, fmt.Sprintf(`UPDATE rolecall.domain_grants SET expires_at = now() - interval '1 second'
		WHERE domain = '%s' AND subject = 'user:%s'`, where, user))
}

func TestThoseWhoMayShareForAWhileShareForThatWhile(t *testing.T) {
	a := newAcme(t)
	a.apply(until(grantOp("document:brief", "user:guest", "editor"), tomorrow),
		until(grantOp("agency:acme", "user:ada", "admin"), tomorrow),
		J{"op": "put_role", "domain": "agency:acme", "name": "auditor", "permissions": []string{"billing.view"}},
		grantOp("agency:acme", "user:cy", "auditor"), grantOp("project:site", "user:bo", "lead"))
	later := tomorrow.Add(time.Second)
	invite := func(more J) *testkit.Response {
		more["email"] = "rita@example.com"
		return a.ada.Post("/api/agency/team/invite?agency_id=acme", more)
	}
	for name, refused := range map[string]*testkit.Response{
		"for good":        give(a.guest, "document:brief", "user:rita", "viewer"),
		"a second longer": give(a.guest, "document:notes", "user:rita", "viewer", "expires_at", later),
		"to an address": a.guest.Post("/api/grants",
			J{"domain": "document:brief", "email": "new@example.com", "role": "viewer"}),
		"in a team":         give(a.ada, "team:design", "user:cy", "member"),
		"by an invitation":  invite(J{}),
		"by the team route": a.ada.Patch("/api/agency/team/members/bo?agency_id=acme", J{"role": "admin"}),
		"by a custom role that is held for good": a.ada.Put("/api/domains/agency/acme/roles/auditor",
			J{"permissions": []string{"billing.view", "document.edit"}}),
	} {
		assert.Equal(t, tomorrow, domain.OrZero(refused.Refused(http.StatusForbidden, "escalation").LatestEnd), name)
	}
	assert.Equal(t, tomorrow.Format(time.RFC3339),
		a.guest.Get("/api/domains/document/brief/roles").OK().Text("items.0.may_give_until"))
	give(a.guest, "document:notes", "user:rita", "viewer", "expires_at", tomorrow).Created()
	give(a.ada, "project:site", "user:bo", "lead", "expires_at", later).OK() // Shortening a role gives nothing.

	id := invite(J{"access_expires_at": tomorrow}).Created().Text("id")
	assert.Equal(t, tomorrow.Format(time.RFC3339),
		a.rita.Post("/api/user/invitations/"+id+"/accept", nil).OK().Text("expires_at"))
	assert.Equal(t, tomorrow.Format(time.RFC3339),
		a.olga.Get("/api/grants?domain=agency:acme&subject=user:rita").OK().Text("items.0.expires_at"))
}

func TestNobodyCarriesLastingGrantsToWhereTheyAreForAWhile(t *testing.T) {
	a := newAcme(t)
	a.apply(until(grantOp("document:brief", "user:rita", "editor"), tomorrow), domainOp("document:horse", "project:plot"),
		grantOp("document:horse", "user:rita", "editor"), grantOp("document:horse", "user:guest", "editor"))
	move := func() *testkit.Response {
		return a.rita.Put("/api/domains/document/horse", J{"parent": "document:brief"})
	}
	assert.Contains(t, move().Refused(http.StatusForbidden, "escalation").Message, "only for a time")
	a.apply(grantOp("document:brief", "user:rita", "editor"), grantOp("project:site", "user:rita", "lead"),
		grantOp("agency:acme", "user:rita", "admin"))
	move().OK()
}

func TestAGuestSeesOnlyTheAddressesThatTheyTyped(t *testing.T) {
	a := newAcme(t)
	a.apply(grantOp("document:brief", "user:guest", "editor"))
	for by, email := range map[*testkit.Caller]string{a.olga: "olgas@example.com", a.guest: "guests@example.com"} {
		by.Post("/api/grants", J{"domain": "document:brief", "email": email, "role": "viewer"}).Created()
	}
	const waiting = "/api/grants/waiting?domain=document:brief"
	assert.Equal(t, []string{"guests@example.com"}, a.guest.All(waiting, "email"))
	assert.Len(t, a.olga.All(waiting, "email"), 2)
}

func TestWhoeverComesAfterAnEndIsNotLoggedAsItsCause(t *testing.T) {
	a := newAcme(t)
	a.apply(grantOp("document:notes", "user:bo", "editor"))
	a.endNow(t, "agency:acme", "bo")
	head := testkit.Value[int64](t, a.SQL(), `SELECT max(id) FROM rolecall.audit_log`)
	a.olga.Post("/api/agency/team/invite", J{"email": a.bo.Email, "access_expires_at": tomorrow}).Created()
	assert.ElementsMatch(t, []string{"system:upkeep member.removed", "system:upkeep rolecall.grant.removed",
		"olga invitation.created"}, testkit.Column[string](t, a.SQL(),
		`SELECT DISTINCT actor_id || ' ' || action FROM rolecall.audit_log WHERE id > $1`, head))
	page := string(a.olga.ByCookie().Get("/dashboard/agencies/acme/activity").OK().Body)
	assert.Contains(t, page, "closed the ended membership of")
	assert.Regexp(t, `, until <time [^>]*>`+tomorrow.Format("2 Jan 2006"), page)
	assert.NotContains(t, page, "keep the role", "an end that is set in the past is a removal")
}

func TestACreatorsRoleEndsWithTheRightToCreate(t *testing.T) {
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "    parents: [project, document]\n",
		"    parents: [project, document]\n    creator_role: editor\n")))
	a.apply(until(grantOp("project:site", "user:guest", "editor"), tomorrow))
	for by, end := range map[*testkit.Caller]string{a.guest: tomorrow.Format(time.RFC3339), a.bo: "null"} {
		made := by.Post("/api/domains/document", J{"parent": "project:site"}).Created().Text("domain")
		assert.Equal(t, end, by.Get("/api/grants?domain="+made).OK().Text("items.0.expires_at"))
	}
}

func TestAllThatAMemberHoldsEndsWithTheMembership(t *testing.T) {
	renewals := map[string]func(*testing.T, *acme){
		"a grant": func(_ *testing.T, a *acme) { a.apply(grantOp("agency:acme", "user:bo", "member")) },
		"an invitation": func(_ *testing.T, a *acme) {
			id := a.olga.Post("/api/agency/team/invite", J{"email": a.bo.Email}).Created().Text("id")
			a.bo.Post("/api/user/invitations/"+id+"/accept", nil).OK()
		},
		"plain SQL": func(t *testing.T, a *acme) {
			a.exec(t, `UPDATE rolecall.domain_grants SET expires_at = NULL WHERE subject = 'user:bo'`)
		},
		"a share": func(_ *testing.T, a *acme) { give(a.olga, "document:other", "user:bo", "viewer").Created() },
	}
	for name, renew := range renewals {
		t.Run("and is not revived by "+name, func(t *testing.T) {
			a := newAcme(t)
			a.apply(grantOp("document:notes", "user:bo", "editor"), domainOp("document:other", "project:site"),
				until(grantOp("agency:acme", "user:bo", "member"), tomorrow))
			checks := []testkit.Check{{User: "bo", Permission: "document.edit", Domain: "document:notes"},
				{User: "bo", Permission: "project.view", Domain: "project:site"}}
			assert.False(t, a.StockEnforcer()(checks[0]), "Casbin's rows have no ends, so they lack what rests on one")
			earlier := strings.ReplaceAll(exportAll(t, a.Server), tomorrow.Format(time.RFC3339), "2020-01-01T00:00:00Z")
			assertAll := func(allowed bool) {
				t.Helper()
				graph := a.GraphEnforcer()
				for i, inSQL := range a.AuthorizeInSQL(checks) {
					c := checks[i]
					assert.Equal(t, []bool{allowed, allowed, allowed}, []bool{a.may(c.User, c.Permission, c.Domain), inSQL, graph(c)})
				}
				assert.Equal(t, allowed,
					len(a.backend.All("/api/access/domains?user=bo&kind=document&permission=document.edit", "domain")) > 0)
				assert.Equal(t, allowed, strings.Contains(
					string(a.backend.Get("/api/access/users?domain=document:notes&permission=document.edit").Body), `"bo"`))
				assert.Equal(t, allowed, strings.Contains(exportAll(t, a.Server), `"document:notes","subject":"user:bo"`))
			}
			assertAll(true)
			a.endNow(t, "agency:acme", "bo")
			assertAll(false)
			assert.Equal(t, "expired", a.backend.Post("/api/check",
				J{"user": "bo", "permission": "document.edit", "domain": "document:notes", "explain": true}).Text("reason"))

			renew(t, a)
			require.NoError(t, a.Service.System.Sweep(t.Context(), time.Hour))
			assertAll(false)
			assert.Equal(t, name == "a share", a.may("bo", "document.view", "document:other"))
			assert.Empty(t, testkit.Column[string](t, a.SQL(), gRowDrift))

			to := testkit.Start(t, testkit.Preset("projects"))
			_, err := importAll(t, to, earlier, false)
			require.NoError(t, err)
			assert.Equal(t, []bool{false, false}, to.AuthorizeInSQL(checks), "an earlier export makes no lasting guest")
		})
	}
}

const gRowDrift = `WITH g AS (SELECT v0, v1, v2 FROM rolecall.casbin_rule WHERE ptype = 'g')
	SELECT d::text FROM ((TABLE g EXCEPT TABLE rolecall.expected_g) UNION (TABLE rolecall.expected_g EXCEPT TABLE g)) d`

func TestAMemberWithVeryManyGrantsIsDeniedAtOnceAndTidiedInParts(t *testing.T) {
	a := newAcme(t)
	a.exec(t, `INSERT INTO rolecall.domains (kind, id, parent) SELECT 'document', 'd' || n, 'project:site'
		FROM generate_series(1, 700) n;
		INSERT INTO rolecall.domain_grants SELECT 'document:d' || n, 'user:' || who, 'editor'
		FROM generate_series(1, 700) n, unnest('{cy,guest}'::text[]) who`)
	a.apply(grantOp("agency:rival", "user:cy", "member"), grantOp("project:plot", "user:cy", "viewer"))
	takeAway(a.rita, "agency:rival", "user:cy").OK()
	assert.Equal(t, []bool{false, true},
		[]bool{a.may("cy", "project.view", "project:plot"), a.may("cy", "document.edit", "document:d700")})
	for _, end := range []any{tomorrow, nil} {
		give(a.olga, "agency:acme", "user:cy", "member", "expires_at", end).OK()
		assert.Empty(t, testkit.Column[string](t, a.SQL(), gRowDrift))
	}

	head := testkit.Value[int64](t, a.SQL(), `SELECT revision FROM rolecall.state`)
	a.olga.Delete("/api/agency/team/members/cy", nil).OK()
	assert.False(t, a.may("cy", "document.edit", "document:d700"))
	assert.Equal(t, []bool{false},
		a.AuthorizeInSQL([]testkit.Check{{User: "cy", Permission: "document.edit", Domain: "document:d1"}}))
	assert.Less(t, testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.changes WHERE revision = $1`, head+1), 5,
		"the removal itself touches no grant below")
	require.Eventually(t, func() bool {
		return testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.domain_grants WHERE subject = 'user:cy'`) == 0
	}, time.Minute, 50*time.Millisecond)
	assert.True(t, a.may("guest", "document.edit", "document:d700"))
	assert.Contains(t, a.root.All("/api/admin/audit?action=member.removed&domain=agency:acme", "target_id"), "cy")
	assert.Empty(t, testkit.Column[string](t, a.SQL(), gRowDrift))
}

func TestOneSweepTidiesAllThatHasEnded(t *testing.T) {
	a := newAcme(t)
	a.exec(t, `INSERT INTO rolecall.domains (kind, id, parent) SELECT 'document', 'd' || n, 'project:site'
		FROM generate_series(1, 1100) n;
		INSERT INTO rolecall.domain_grants SELECT 'document:d' || n, 'user:guest', 'editor', now()
			FROM generate_series(1, 1100) n`)
	require.NoError(t, a.Service.System.Sweep(t.Context(), time.Hour))
	assert.Zero(t, testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.domain_grants WHERE expires_at <= now()`))
}

func TestATenantsGroupsTakeOnlyItsOwnAndItsListShowsEveryone(t *testing.T) {
	a := newAcme(t, testkit.Policy(t,
		projectsWith(t, "  invitees: anyone\n", "  invitees: anyone\n  grantees: [user, team]\n")))
	give(a.olga, "team:design", "user:guest", "member").Refused(http.StatusConflict, "not_a_member")
	a.olga.Post("/api/grants", J{"domain": "team:design", "email": "new@example.com", "role": "lead"}).
		Refused(http.StatusConflict, "not_a_member")
	a.olga.Post("/api/grants", J{"domain": "team:design", "email": "cy@example.com", "role": "member"}).Created()

	a.apply(grantOp("team:design", "user:guest", "lead"), grantOp("agency:acme", "team:design", "admin"),
		until(grantOp("agency:acme", "user:cy", "member"), tomorrow))
	give(a.olga, "team:design", "user:guest", "lead", "expires_at", tomorrow).OK() // A guest who is there can be ended.
	listed := map[string]string{}
	for _, m := range testkit.Data[domain.Page[domain.Member]](a.olga.Get("/api/agency/team/list").OK()).Items {
		listed[*m.UserID] = fmt.Sprint(m.Name, m.Roles, m.Groups, m.IsGuest, m.ExpiresAt != nil)
	}
	assert.Equal(t, map[string]string{
		"olga": "User olga[owner] [] false false", "ada": "User ada[admin] [] false false",
		"bo":    "User bo[member admin] [{team:design team design}] false false",
		"cy":    "User cy[member admin] [{team:design team design}] false true",
		"guest": "[admin] [{team:design team design}] true true",
	}, listed)
}

func TestGivingEveryoneAccessTakesItsOwnPermission(t *testing.T) {
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "      document.delete:",
		"      document.share_publicly: [agency/owner]\n      document.delete:")))
	a.apply(domainOp("document:secret", "project:site"), domainOp("document:spam", "project:plot"))
	give(a.ada, "document:brief", "everyone", "viewer").Refused(http.StatusForbidden, "permission_denied")
	give(a.olga, "document:brief", "everyone", "viewer").Created()
	a.bo.Put("/api/domains/document/secret", J{"parent": "document:brief"}).Refused(http.StatusForbidden,
		"permission_denied")
	give(a.rita, "document:spam", "everyone", "viewer").Created()

	own := []string{"document:brief", "document:notes", "document:secret"}
	for _, list := range []string{"/api/domains/document?",
		"/api/access/domains?kind=document&permission=document.view&"} {
		assert.ElementsMatch(t, append(own, "document:spam"), a.bo.All(list+"limit=1", "domain"))
		assert.ElementsMatch(t, own, a.bo.All(list+"limit=1&public=false", "domain"))
		assert.Empty(t, a.cy.All(list+"public=false", "domain"))
	}
	page := string(a.cy.ByCookie().Get("/dashboard/domains?kind=document").OK().Body)
	assert.Equal(t, []bool{true, false}, []bool{strings.Contains(page, "document/notes"), strings.Contains(page, "spam")},
		"the console lists what is public only in the reader's own tenants")
	takeAway(a.ada, "document:brief", "everyone").OK()
}

func TestPeopleAreKnownOnlyByJoiningGivingOrUsing(t *testing.T) {
	a := newAcme(t)
	page := func(by *testkit.Caller, path string) string {
		return string(by.ByCookie().Get("/dashboard/" + path).OK().Body)
	}
	shows := func(by *testkit.Caller, path, who string) [2]bool {
		body := page(by, path)
		return [2]bool{strings.Contains(body, "User "+who), strings.Contains(body, who+"@example.com")}
	}
	const plot = "domains/project/plot"
	give(a.rita, "project:plot", "user:bo", "viewer").Created()
	a.rita.Post("/api/grants", J{"domain": "project:plot", "email": a.cy.Email, "role": "viewer"}).Created()
	invitation := a.rita.Post("/api/agency/team/invite", J{"email": a.ada.Email}).Created()
	assert.Equal(t, [2]bool{false, false}, shows(a.rita, plot, "bo"), "by id")
	assert.Equal(t, [2]bool{false, true}, shows(a.rita, plot, "cy"), "by address")
	assert.Equal(t, [2]bool{false, true}, shows(a.rita, "agencies/rival", "ada"), "invited")
	assert.Empty(t, invitation.Text("name"))
	assert.Empty(t, a.rita.All("/api/agency/team/list?q=User+ada", "id"), "a search is no oracle")
	assert.Equal(t, "User rita", a.ada.Get("/api/user/invitations").OK().Text("items.0.inviter_name"))

	takeAway(a.cy, "project:plot", "user:cy").OK()
	give(a.rita, "project:plot", "user:cy", "viewer").Created()
	assert.Equal(t, [2]bool{false, true}, shows(a.rita, plot, "cy"), "turning a role down is no use of it")
	give(a.rita, "project:plot", "user:guest", "viewer").Created()
	assert.Equal(t, [2]bool{false, false}, shows(a.guest, plot, "cy"), "one guest to another")
	assert.Equal(t, [2]bool{true, true}, shows(a.bo, plot, "cy"), "colleagues elsewhere")
	assert.Equal(t, [2]bool{true, true}, shows(a.rita, plot, "bo"), "once they have opened it")
}

func TestAGuestAndAStrangerLearnNothingOfWhatLiesAbove(t *testing.T) {
	a := newAcme(t)
	a.apply(grantOp("document:brief", "user:guest", "viewer"), grantOp("document:notes", "everyone", "viewer"),
		grantOp("document:notes", "team:design", "editor"),
		J{"op": "put_role", "domain": "agency:acme", "name": "payer", "permissions": []string{"billing.view"}})
	grants := a.guest.Get("/api/grants?domain=document:notes&inherited=true").OK()
	assert.ElementsMatch(t, []string{"everyone", "team:design", "user:guest"}, grants.Each("items", "subject"))
	assert.Equal(t, "true", grants.Text("has_hidden"))
	assert.Equal(t, "null true", a.guest.Get("/api/domains/document/brief").Text("parent")+" "+
		a.guest.Get("/api/domains/document/brief").Text("has_hidden_parent"))
	for _, path := range []string{"/api/domains/document/notes", "/api/domains/document",
		"/api/domains/document/notes/roles",
		"/api/grants?domain=document:notes&inherited=true", "/api/grants?domain=document:notes",
		"/api/grants?domain=document:notes&subject=team:design", "/dashboard/domains/document/notes"} {
		assert.NotRegexp(t, `acme|site|design|brief|olga|payer`, string(a.rita.ByCookie().Get(path).OK().Body), path)
	}
}

func TestOnlyWhatMayBeViewedIsNamedOrOpens(t *testing.T) {
	a := newAcme(t)
	a.apply(domainOp("project:merger", "agency:acme"),
		J{"op": "put_role", "domain": "agency:acme", "name": "payer", "permissions": []string{"billing.view"}},
		grantOp("agency:acme", "user:guest", "payer"))
	for by, projects := range map[*testkit.Caller][]string{a.cy: {}, a.bo: {"site"}, a.ada: {"merger", "site"}} {
		assert.Equal(t, projects, by.All("/api/domains/project?limit=1&parent=agency:acme", "id"))
		assert.Equal(t, by == a.ada,
			strings.Contains(string(by.ByCookie().Get("/dashboard/domains/agency/acme").OK().Body), "merger"))
	}
	for _, by := range []*testkit.Caller{a.guest, a.cy, a.bo} {
		assert.Equal(t, a.may(by.ID, "document.view", "document:brief"),
			by.ByCookie().Get("/dashboard/domains/document/brief").Status == http.StatusOK, by.ID)
	}
}

func TestAFoldersSharesKeepTheirAddressesOnlyWhileNewcomersCannotMakeOne(t *testing.T) {
	for holders, email := range map[string]string{"[maker]": "bo@example.com", "[maker, everyone]": ""} {
		s := testkit.Start(t, testkit.Policy(t, `name: files
platform: {roles: [admin, maker], admin_role: admin, roles_per_user: at_most_one,
  permissions: {folders.create: `+holders+`}}
folder: {roles: [owner, view], owner_role: owner, permissions: {folder.view: [owner, view], folder.share: [owner]}}`))
		maker := s.User("maker", "maker")
		s.User("bo")
		s.Own("folder:plans", "maker")
		shared := maker.Post("/api/folder/permissions/plans", J{"user_id": "bo", "permission_level": "view"}).Created()
		listed := maker.Get("/api/folder/permissions/plans").OK()
		assert.Equal(t, []string{email, email, ""},
			[]string{shared.Text("email"), listed.Text("items.0.email"), listed.Text("items.0.name")})
	}
}
