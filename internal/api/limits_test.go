package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

func TestUsersCannotGrowATenantPastItsLimits(t *testing.T) {
	create := func(kind string) func(*acme) *testkit.Response {
		return func(a *acme) *testkit.Response { return a.ada.Post("/api/domains/"+kind, J{"parent": "agency:acme"}) }
	}
	given := 0
	for name, limit := range map[string]struct {
		most int
		grow func(*acme) *testkit.Response
	}{
		"domains": {5, create("project")}, "groups": {2, create("team")},
		"members": {5, func(a *acme) *testkit.Response { return invite(a.ada, domain.NewID()+"@example.com", "member") }},
		"grants": {7, func(a *acme) *testkit.Response {
			given++
			return give(a.ada, "document:notes", "user:"+a.User(fmt.Sprint("reader", given)).ID, "viewer")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAcme(t, testkit.Policy(t, projectsWith(t, "  invitees: anyone\n",
				fmt.Sprintf("  invitees: anyone\n  limits: {%s: %d}\n", name, limit.most))))
			limit.grow(a).Created()
			assert.Contains(t, limit.grow(a).Refused(409, "limit_reached").Message,
				fmt.Sprintf("at most %d %s. Whoever runs this server can raise agency.limits.%[2]s", limit.most, name))

			// Provisioning passes, and what it leaves can still be changed and taken away.
			a.apply(domainOp("team:more", "agency:acme"), grantOp("agency:acme", "user:guest", "member"))
			give(a.ada, "project:site", "team:design", "editor", "expires_at", time.Now().Add(time.Hour)).OK()
			moveTo(a.ada, "document:notes", "project:site").OK()
			a.ada.Delete("/api/agency/team/members/guest", nil).OK()
			a.rita.Post("/api/domains/project", J{"parent": "agency:rival"}).Created()
		})
	}
}

func TestAMoveTakesItsSizeAlong(t *testing.T) {
	a := newAcme(t, testkit.Policy(t,
		projectsWith(t, "  invitees: anyone\n", "  invitees: anyone\n  limits: {domains: 4}\n")))
	a.apply(grantOp("agency:rival", "user:olga", "admin"))
	takeAway(a.olga, "project:site", "team:design").OK()
	moveTo(a.olga, "project:site", "agency:rival").Refused(409, "limit_reached")
	a.olga.Post("/api/domains/team", J{"parent": "agency:acme"}).Refused(409, "limit_reached")
	moveTo(a.olga, "document:brief", "project:plot").OK()
	a.olga.Post("/api/domains/team", J{"parent": "agency:acme"}).Created()
	a.rita.At(a.Another().URL).Post("/api/domains/team", J{"parent": "agency:rival"}).Refused(409, "limit_reached")
	a.rita.Delete("/api/domains/document/brief?recursive=true", nil).OK()
	a.rita.Post("/api/domains/team", J{"parent": "agency:rival"}).Created()
}

func TestAUserOwnsAtMostAHundredAgencies(t *testing.T) {
	a := newAcme(t)
	a.exec(t, `INSERT INTO rolecall.agencies (id, name, owner_id) SELECT 'a' || n, 'A', 'ada'
		FROM generate_series(1, 99) n`)
	a.ada.Post("/api/agencies", J{"name": "The last"}).Created()
	assert.Contains(t, a.ada.Post("/api/agencies", J{"name": "One more"}).Refused(409, "limit_reached").Message,
		"at most 100 organizations")
	a.olga.Post("/api/agency/transfer", J{"user_id": "ada"}).Refused(409, "limit_reached")
	a.ada.Delete("/api/agency?agency_id=a1", nil).OK()
	a.olga.Post("/api/agency/transfer", J{"user_id": "ada"}).OK()
	a.apply(J{"op": "put_domain", "domain": "agency:given", "owner": "ada"})
}

func (a *acme) setQuota(quota J) *testkit.Response {
	return a.backend.Patch("/api/agency?agency_id=acme", quota)
}

func TestOnlyProvisioningSetsAQuota(t *testing.T) {
	a := newAcme(t)
	for _, quota := range []J{{"max_members": 9}, {"max_members": nil}, {"max_daily_mails": 900, "name": "Renamed"}} {
		a.olga.Patch("/api/agency", quota).Refused(403, "permission_denied")
	}
	for _, quota := range []J{{"max_members": 0}, {"max_daily_mails": -1}, {"max_members": 3_000_000_000}} {
		a.setQuota(quota).Refused(400, "invalid_field")
	}
	a.backend.Patch("/api/agency?agency_id=none", J{"max_members": 9}).Refused(404, "domain_not_found")
	a.root.Patch("/api/agency?agency_id=acme", J{"max_members": 9}).Refused(403, "reauth_required")
	a.root.Patch("/api/agency?agency_id=acme", confirmed(a.root, domain.ActionProvision, J{"max_members": 9})).OK()
	assert.Equal(t, "9", a.setQuota(J{"max_daily_mails": 500}).OK().Text("max_members"))
	a.setQuota(J{"max_members": 20, "expected_max_members": 8}).Refused(409, "stale_value")
	before := a.revision(t)
	a.setQuota(J{"max_members": 9}).OK()
	assert.Equal(t, before, a.revision(t))

	seen := a.bo.Get("/api/agency").OK()
	a.bo.Get("/api/agency/limits").Is(403)
	assert.JSONEq(t, `{"members":4,"domains":4,"groups":1,"grants":6}`,
		a.backend.Get("/api/agency/limits?agency_id=acme").OK().Text("used"))
	assert.Equal(t, []string{"Acme", "9", "500"},
		[]string{seen.Text("name"), seen.Text("max_members"), seen.Text("max_daily_mails")})
	assert.Equal(t, []string{`{"max_members": 9}`, `{"max_daily_mails": 500}`}, testkit.Column[string](t, a.SQL(),
		`SELECT metadata->>'after' FROM rolecall.audit_log WHERE action = 'agency.updated' ORDER BY id`))
}

func TestSeatsBindEveryWayIn(t *testing.T) {
	a := newAcme(t)
	a.setQuota(J{"max_members": 5}).OK()
	invitation := invite(a.ada, a.guest.Email, "member").Created().Text("id")
	a.User("late")
	refuseAll := func(at *testkit.Server) {
		t.Helper()
		assert.Contains(t, invite(a.ada.At(at.URL), "late@example.com", "member").Refused(409, "limit_reached").Message,
			"max_members")
		give(a.backend.At(at.URL), "agency:acme", "user:late", "member").Refused(409, "limit_reached")
		a.backend.At(at.URL).Put("/api/domains/agency/acme", J{"owner": "late"}).Refused(409, "limit_reached")
		assert.Contains(t, a.importFile("grants", "domain,subject,role\nagency:acme,user:late,member\n").
			Refused(400, "invalid_file").Message, "no seat left")
		_, err := a.SQL().Exec(t.Context(),
			`INSERT INTO rolecall.domain_grants VALUES ('agency:acme', 'user:late', 'member')`)
		require.ErrorContains(t, err, "no seat left")
	}
	refuseAll(a.Server)
	refuseAll(a.Another())

	// An invitation has its seat already, also once there are fewer.
	invitation = a.ada.Post("/api/agency/invitations/"+invitation+"/resend", nil).OK().Text("id")
	a.setQuota(J{"max_members": 4}).OK()
	accept(a.guest, invitation).OK()
	give(a.backend, "agency:acme", "user:guest", "admin").OK()
	refuseAll(a.Server)

	restored := testkit.Start(t, testkit.Preset("projects"))
	_, err := importAll(t, restored, exportAll(t, a.Server), false)
	require.NoError(t, err)
	assert.Equal(t, exportAll(t, a.Server), exportAll(t, restored))
	assert.Equal(t, "4", restored.Session("ada", false).Get("/api/agency").OK().Text("max_members"))

	// What has ended frees its seat, with no sweep.
	a.setQuota(J{"max_members": 5}).OK()
	a.exec(t, `UPDATE rolecall.domain_grants SET expires_at = now() - interval '1 s' WHERE subject = 'user:guest'`)
	invite(a.ada, "first@example.com", "member").Created()
	invite(a.ada, "second@example.com", "member").Refused(409, "limit_reached")
	a.exec(t, `UPDATE rolecall.agency_members SET expires_at = now() - interval '1 s' WHERE status = 'PENDING'`)
	give(a.backend, "agency:acme", "user:late", "member", "expires_at", time.Now().Add(time.Hour)).Created()
	invite(a.ada, "second@example.com", "member").Refused(409, "limit_reached")
	a.setQuota(J{"max_members": nil}).OK()
	invite(a.ada, "second@example.com", "member").Created()
}

func TestTwoCannotTakeTheLastSeat(t *testing.T) {
	a := newAcme(t)
	a.setQuota(J{"max_members": 5}).OK()
	assert.Equal(t, []int{201, 409}, inOneQueue(t, a.Server, giving(a.backend, "agency:acme", "user:guest", "member"),
		giving(a.backend, "agency:acme", "user:rita", "member")))
}

func TestInvitationsAreMailedOnlyWithinTheirShare(t *testing.T) {
	box := mailbox.Start(t)
	a := newAcme(t, testkit.Preset("projects"), testkit.Mail(box))
	invited, mailed := 0, 0
	send := func(by *testkit.Caller, want domain.Withheld) {
		t.Helper()
		invited++
		made := testkit.Data[domain.Member](invite(by, fmt.Sprint("new", invited, "@example.com"), "member").Created())
		require.Equal(t, want, made.NotMailed)
		require.Equal(t, want == "", *made.Mailed)
		if want == "" {
			mailed++
		}
	}
	a.exec(t, `UPDATE rolecall.users SET email_verified = false WHERE id = 'rita'`)
	send(a.rita, domain.SenderUnverified)
	send(a.backend.With("Rolecall-User", "rita"), "")
	for range domain.DailyMails - 1 {
		send(a.ada, "")
	}
	send(a.olga, "")
	send(a.ada, domain.TenantLimit)
	a.setQuota(J{"max_daily_mails": 102}).OK()
	send(a.ada, "")
	send(a.ada, domain.SenderLimit)
	send(a.olga, "")
	send(a.olga, domain.TenantLimit)
	send(a.backend.With("Rolecall-User", "ada"), "")
	a.exec(t, `UPDATE rolecall.throttles SET expires_at = expires_at - interval '23 hours'`)
	send(a.ada, domain.SenderLimit)
	a.exec(t, `UPDATE rolecall.throttles SET expires_at = expires_at - interval '1 hour'`)
	send(a.ada, "")
	awaitOutbox(t, a.Server)
	assert.Len(t, box.Unread(), mailed)
}

func TestAResetIsMailedBeforeTheInvitationsThatWait(t *testing.T) {
	a := newAcme(t)
	for i := range 5 {
		assert.Equal(t, "no_mail_server",
			invite(a.ada, fmt.Sprint("new", i, "@example.com"), "member").Created().Text("not_mailed"))
	}
	a.exec(t, `INSERT INTO rolecall.outbox (id, kind, recipient, details, attempts, expires_at)
		VALUES ('z', 'mailed_reset', 'bo@example.com', '{}', 2, now() + interval '1 hour')`)
	box := mailbox.Start(t)
	a.Another(testkit.Mail(box))
	awaitOutbox(t, a.Server)
	require.Len(t, box.Unread(), 6)
	assert.True(t, strings.HasPrefix(box.Unread()[0].Subject, "Reset"))
}
