package api_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/testkit"
)

func erase(by *testkit.Caller, userID string) *testkit.Response {
	return by.Post("/api/admin/users/"+userID+"/erase", confirmed(by, domain.ActionDeleteUser, J{}))
}

// verifyBoth checks the database and an export of it, which must agree.
func verifyBoth(t *testing.T, root *testkit.Caller, head string) audit.AuditVerified {
	t.Helper()
	found := testkit.Data[audit.AuditVerified](root.Get(auditPath + "/verify?head=" + head).OK())
	file := root.Get(auditPath + "/export?format=jsonl").OK().Body
	inFile, err := audit.VerifyAuditFile(bytes.NewReader(file), audit.AuditCheck{Head: head})
	require.NoError(t, err)
	assert.Equal(t, found, inFile)
	return found
}

// life is someone whose every name, address and browser has a mark, and who comes from an IP address of their own.
type life struct {
	*acme
	t            *testing.T
	id, mark, ip string
	me, app      *testkit.Caller
	email, name  string
	turn         int
}

func (l *life) from(c *testkit.Caller) *testkit.Caller {
	return c.With("X-Forwarded-For", l.ip).With("User-Agent", fmt.Sprint("Browser ", l.mark, l.turn))
}

func (l *life) next() string {
	l.turn++
	return fmt.Sprint(l.mark, l.turn)
}

func (l *life) beBorn() {
	l.email, l.name = l.next()+"@example.com", `Zoë "Z" `+l.next()
	invite(l.ada, l.email, "member").Created()
	l.Key("users.create").With("Idempotency-Key", l.id).Post("/api/admin/users",
		J{"id": l.id, "email": l.email, "name": l.name, "password": testkit.Password}).Created()
	l.exec(l.t, `UPDATE rolecall.users SET email_verified = true WHERE id = '`+l.id+`'`)
	l.signIn()
	accept(l.me, l.me.Get("/api/user/invitations").OK().Text("items.0.id")).OK()
}

func (l *life) signIn() {
	l.me = l.from(l.Bearer(l.from(l.Visitor()).Post("/api/auth/sign-in",
		J{"email": l.email, "password": testkit.Password}).OK().Text("token")))
	l.me.Email = l.email
}

func (l *life) offer(where string) {
	assert.Less(l.t, l.ada.Post("/api/grants", J{"domain": where, "email": l.email, "role": "viewer"}).Status, 300)
}

func (l *life) setRoles(roles string) {
	l.exec(l.t, `UPDATE rolecall.users SET roles = '`+roles+`' WHERE id = '`+l.id+`'`)
	l.signIn()
}

// doings are the ways in which a person gets into the database.
func (l *life) doings() []func() {
	record := func(entry J) func() {
		return func() {
			entry["action"] = "booking.made"
			l.app.With("Idempotency-Key", domain.NewID()).Post("/api/audit", entry).Created()
		}
	}
	return []func(){
		l.signIn,
		func() {
			l.name = "Zoë " + l.next()
			l.root.Patch("/api/admin/users/"+l.id, J{"name": l.name}).OK()
		},
		func() {
			l.email = l.next() + "@example.com"
			l.offer("document:brief")
			l.exec(l.t, `UPDATE rolecall.users SET email = '`+l.email+`' WHERE id = '`+l.id+`'`)
		},
		func() { // They come to have an address to which an offer and an invitation stay open.
			l.email = l.next() + "@example.com"
			l.offer("document:notes")
			invite(l.rita, l.email, "member").Created()
			l.exec(l.t, `UPDATE rolecall.users SET email = '`+l.email+`', email_verified = false WHERE id = '`+l.id+`'`)
			l.email = l.next() + "@example.com"
			l.exec(l.t, `UPDATE rolecall.users SET email = '`+l.email+`', email_verified = true WHERE id = '`+l.id+`'`)
		},
		func() { l.me.Post("/api/domains/project", J{"name": "Work", "parent": "agency:acme"}).Created() },
		func() {
			l.exec(l.t, fmt.Sprintf(`INSERT INTO rolecall.agencies (name, owner_id) VALUES ('Shop', '%[1]s');
				UPDATE rolecall.agencies SET owner_id = 'cy' WHERE owner_id = '%[1]s'`, l.id))
		},
		func() {
			l.exec(l.t, fmt.Sprintf(`INSERT INTO rolecall.identities (issuer, subject, user_id, email, email_at)
				VALUES ('https://id.example', gen_random_uuid(), '%[1]s', '%[2]s@provider.example', now()),
					('https://' || gen_random_uuid(), '%[3]s', '%[1]s', NULL, NULL)`, l.id, l.next(), l.email))
		},
		func() { // A removal that they asked for is stuck.
			l.exec(l.t, fmt.Sprintf(`INSERT INTO rolecall.removals
				(kind, id, agencies_to, folders_to, domains_to, deletes, actor, due_at)
				VALUES ('user', 'by-%[1]s', '', '', '', true, '{"id": "%[1]s", "label": "%[2]s", "ip": "%[3]s"}', '2999-01-01')`,
				l.id, l.email, l.ip))
		},
		func() {
			l.root.Post("/api/admin/suspend-user", J{"user_id": "guest", "reason": "Rude to " + l.name}).OK()
			l.root.Post("/api/admin/unsuspend-user", J{"user_id": "guest"}).OK()
		},
		func() {
			l.setRoles("{staff}")
			current := l.me.Get("/api/admin/policy").OK()
			l.me.Put("/api/admin/policy", confirmed(l.me, domain.ActionChangePolicy, J{
				"yaml": current.Text("yaml") + "# More\n", "note": "Ask " + l.email,
				"base_version": testkit.Data[struct{ Version int }](current).Version})).OK()
			token := l.me.Post("/api/admin/impersonate", confirmed(l.me, domain.ActionImpersonate,
				J{"user_id": "bo", "reason": "Support"})).OK().Text("token")
			l.from(l.Bearer(token)).Post("/api/domains/project", J{"name": "Help", "parent": "agency:acme"}).Created()
			l.setRoles("{}")
		},
		func() {
			record(J{"user": l.id, "domain": "project:site", "metadata": J{"from": l.ip, "seat": "A3"}})()
			record(J{"target_id": strings.ToUpper(l.email), "metadata": J{"for": []string{"Dear " + l.name}, "n": 1.5}})()
			record(J{"metadata": J{l.email: true}})()
		},
	}
}

func TestAfterAnErasureNoTableHasATraceOfThePerson(t *testing.T) {
	t.Parallel()
	for _, seed := range testkit.Seeds(t, 1, 2) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // It must repeat.
			a := newAcme(t, behindProxy, testkit.Policy(t, projectsWith(t, "    agencies.create: [everyone]",
				"    agencies.create: [everyone]\n    users.impersonate: [staff]")))
			app := a.Key("audit.append")
			leaver := &life{acme: a, t: t, app: app, id: "leaver", mark: "quuxlybird", ip: "203.0.113.77"}
			stayer := &life{acme: a, t: t, app: app, id: "stayer", mark: "xyzzy", ip: "198.51.100.88"}
			leaver.beBorn()
			stayer.beBorn()
			doings := append(leaver.doings(), stayer.doings()...)
			for _, i := range random.Perm(len(doings)) {
				doings[i]()
			}
			traces := func(l *life) []string { return testkit.Traces(t, a.Database, l.mark, l.ip) }
			inLog := func(l *life) int {
				return testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.audit_log l WHERE l::text ~* $1`,
					l.mark+"|"+l.ip)
			}
			head, others := a.root.Get(auditPath+"/verify").OK().Text("head"), inLog(stayer)
			if seed%2 == 0 {
				deleteUser(a.root, "leaver").OK()
			}
			for _, table := range []string{"audit_log", "changes", "identities", "policy_versions", "waiting_grants",
				"agency_members", "idempotent_answers", "outbox", "removals"} {
				assert.Contains(t, "\n"+strings.Join(traces(leaver), "\n"), "\n"+table+" ", "without an erasure it has some")
			}

			done := erase(a.root, "leaver").OK()
			assert.Equal(t, "false", done.Text("pending"))
			assert.Empty(t, traces(leaver))
			assert.Equal(t, others, inLog(stayer), "nobody else is erased")
			assert.Equal(t, done.Text("entries"), fmt.Sprint(verifyBoth(t, a.root, head).Erased))
			assert.Contains(t, a.root.All(auditPath+"?person=leaver&limit=1000", "action"), "user.created", "their id stays")
			assert.Contains(t, string(a.root.Get(auditPath+"?person=leaver&source=external").OK().Body), `"seat":"A3"`)
			assert.Equal(t, "0", erase(a.root, "leaver").OK().Text("entries"))

			erase(a.root, "stayer").OK()
			assert.Empty(t, traces(stayer))
			verifyBoth(t, a.root, head)
			a.AssertInvariants()
		})
	}
}

func TestAnErasureKeepsTheRulesOfADeletion(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.Admin("second")
	erase(a.root, "olga").Refused(409, "owns_resources")
	erase(a.root, "second").Refused(409, "target_is_admin")
	erase(a.root, "nobody").Refused(404, "user_not_found")
	deleteUser(a.root, "cy").OK()
	for _, id := range []string{"bo", "cy"} {
		assert.Equal(t, 403, a.root.Post("/api/admin/users/"+id+"/erase", J{}).Status, "it takes re-auth")
		erase(a.backend, id).Refused(403, "permission_denied")
	}
	assert.Empty(t, a.root.All(auditPath+"?action=user.erased", "id"))

	// Someone else has the address now, and a third one that only ends like it.
	a.exec(t, `INSERT INTO rolecall.users (id, email) VALUES ('heir', 'cy@example.com'), ('lucy', 'lu.bo@example.com')`)
	for _, id := range []string{"bo", "cy"} {
		erase(a.Key("users.delete"), id).OK()
	}
	assert.Equal(t, []string{"cy@example.com"}, a.root.All(auditPath+"?person=heir", "target_label"))
	assert.Equal(t, []string{"lu.bo@example.com"}, a.root.All(auditPath+"?person=lucy", "target_label"))
	assert.NotContains(t, string(a.root.Get(auditPath+"?person=cy").OK().Body), "cy@")
}

func TestALargeErasureGoesInPartsAndOutlastsItsRequest(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.exec(t, `SELECT rolecall.audit('auth.signed_in', 'user', id, email, 'platform', '{}')
		FROM rolecall.users, generate_series(1, 450) WHERE id IN ('bo', 'cy')`)
	erase(a.root, "bo").OK()
	assert.Equal(t, []int{200, 200}, testkit.Column[int](t, a.SQL(), `SELECT count(*) FROM rolecall.audit_log
		WHERE erased_by IS NOT NULL GROUP BY xmin::text HAVING count(*) > 100`))

	// As if the instance had died just after the request's own transaction.
	deleteUser(a.root, "cy").OK()
	a.exec(t, `INSERT INTO rolecall.erasures SELECT 'cy', max(id) FROM rolecall.audit_log`)
	a.Another()
	assert.Eventually(t, func() bool {
		return testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.erasures`) == 0
	}, time.Minute, 50*time.Millisecond)
	assert.Empty(t, testkit.Traces(t, a.Database, "bo@example.com", "cy@example.com", "User cy"))
}

func TestAnErasureCannotHideOrRewriteAnEntry(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	give(a.ada, "project:site", "user:cy", "lead").Created()
	head := a.root.Get(auditPath + "/verify").OK().Text("head")
	erased, _, _ := strings.Cut(head, ":")
	intact := a.root.Get(auditPath + "?person=ada&action=member.added").OK().Text("items.0.id")
	erase(a.root, "cy").OK()
	super := testkit.Connect(t, a.Database.SuperuserURL)
	testkit.Exec(t, super, `SET session_replication_role = replica; CREATE TEMP TABLE whole AS TABLE rolecall.audit_log`)
	// It records whatever is there as an erasure, as one could who owns the database.
	forgeRecord := func(id string) {
		entry := testkit.Data[domain.AuditEntry](a.root.Get(auditPath + "/" + id).OK())
		entry.Metadata = testkit.Value[[]byte](t, super, `SELECT metadata::text FROM rolecall.audit_log WHERE id = `+id)
		testkit.Exec(t, a.SQL(), `SELECT rolecall.audit('audit.erased', 'user', 'cy', 'cy', 'platform', $1)`,
			fmt.Sprintf(`{"entries": {%q: %q}}`, id, entry.Fingerprint()))
	}
	const blankActor = `actor_label = '[erased]', erased_by = 1,
		salts = overlay(salts PLACING decode(repeat('00', 16), 'hex') FROM 1),
		digests = sha256(substr(salts, 1, 16) || convert_to(actor_label, 'UTF8')) || coalesce(digests, '')`
	for _, c := range []struct {
		id, set string
		// isErasure says that a record makes it pass, as an erasure which the log shows.
		isErasure bool
	}{
		{erased, `metadata = jsonb_set(metadata, '{after,role}', '"viewer"')`, false},
		{erased, `target_label = 'bo@example.com'`, false},
		{erased, `target_id = 'bo'`, false},
		{erased, `actor_label = 'olga@example.com'`, false},
		{erased, `tenant = ''`, false},
		{erased, `erased_by = NULL`, false},
		{erased, `salts = NULL, digests = NULL, action = 'auth.signed_in'`, false},
		{erased, blankActor, true},
		{intact, blankActor, true},
	} {
		testkit.Exec(t, super, `UPDATE rolecall.audit_log SET `+c.set+` WHERE id = `+c.id)
		refusal := a.root.Get(auditPath+"/verify?head="+head).Refused(409, "entry_altered")
		assert.Contains(t, refusal.Message, "at entry "+c.id+":", c.set)
		forgeRecord(c.id)
		assert.Equal(t, c.isErasure, a.root.Get(auditPath+"/verify?head="+head).Status == 200, c.set)
		testkit.Exec(t, super, `DELETE FROM rolecall.audit_log; INSERT INTO rolecall.audit_log TABLE whole;
			UPDATE rolecall.state SET audit_head = (SELECT max(id) FROM whole)`)
	}
	verifyBoth(t, a.root, head)

	testkit.Exec(t, super, `UPDATE rolecall.audit_log SET `+blankActor+` WHERE id = `+intact)
	erase(a.root, "ada").OK()
	assert.Contains(t, a.root.Get(auditPath+"/verify").Refused(409, "entry_altered").Message, "at entry "+intact+":",
		"a true erasure does not cover up what was done before")
}
