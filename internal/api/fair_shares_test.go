package api_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/testkit"
)

func acmeWithRates(t *testing.T, rates gate.Rates) *acme {
	t.Helper()
	return newAcme(t, testkit.Preset("projects"), func(c *app.Config) { c.Rates = rates })
}

func TestAUserWhoHasWrittenTooMuchCanOnlyRevoke(t *testing.T) {
	a := acmeWithRates(t, gate.Rates{Writes: 4, LogMiB: 16})
	give(a.ada, "document:brief", "user:guest", "viewer").Created()
	a.apply(grantOp("document:notes", "user:guest", "viewer"))
	invitation := invite(a.ada, "new@example.com", "member").Created().Text("id")
	var refused *testkit.Response
	for i := 0; refused == nil || refused.Status == http.StatusOK; i++ {
		require.Less(t, i, 4)
		refused = a.ada.Put("/api/domains/project/site", J{"name": fmt.Sprint("Site ", i)})
	}
	assert.Contains(t, refused.Refused(429, "too_many_writes").Message, "Whoever runs this server can raise")
	seconds, err := strconv.Atoi(refused.Header.Get("Retry-After"))
	require.NoError(t, err)
	assert.InDelta(t, 115, seconds, 35, "one of four writes comes back in a quarter of ten minutes")

	before := a.revision(t)
	for _, answer := range []*testkit.Response{
		give(a.ada, "document:brief", "user:cy", "viewer"), moveTo(a.ada, "document:notes", "project:site"),
		give(a.backend.With("Rolecall-User", "ada"), "document:brief", "user:cy", "viewer"),
		invite(a.ada, "other@example.com", "member"), a.ada.Post("/api/agencies", J{"name": "More"}),
		a.ada.Patch("/api/agency/team/members/bo", J{"token_limit": 1}),
		a.ada.Post("/api/batch", J{"operations": []J{grantOp("document:brief", "user:cy", "viewer")}}),
		a.ada.Post("/api/batch", J{"operations": []J{}, "dry_run": true}),
	} {
		answer.Refused(429, "too_many_writes")
	}
	assert.Equal(t, before, a.revision(t))

	takeAway(a.ada, "document:brief", "user:guest").OK()
	a.ada.Post("/api/batch",
		J{"operations": []J{{"op": "revoke", "domain": "document:notes", "subject": "user:guest"}}}).OK()
	assert.False(t, a.may("guest", "document.view", "document:brief"))
	a.ada.Delete("/api/agency/invitations/"+invitation, nil).OK()
	a.ada.Delete("/api/agency/team/members/cy", nil).OK()
	a.ada.Delete("/api/domains/document/notes", nil).OK()
	a.ada.Post("/api/agency/leave", nil).OK()
	a.ada.Post("/api/auth/sign-out", nil).OK()

	give(a.olga, "document:brief", "user:bo", "viewer").Created()
	for i := range 6 {
		a.apply(domainOp(fmt.Sprint("project:p", i), "agency:acme"))
		a.root.Post("/api/agencies", J{"name": "Staff's"}).Created()
	}
}

func TestWhatAUserAddsToTheLogIsLimited(t *testing.T) {
	a := acmeWithRates(t, gate.Rates{Writes: 1000, LogMiB: 1})
	const size = `SELECT coalesce(sum(octet_length(e::text)), 0) FROM rolecall.audit_log e WHERE actor_id = 'ada'`
	for round := 0; ; round++ {
		require.Less(t, round, 40)
		var renames []J
		for i := range 100 {
			renames = append(renames,
				J{"op": "put_domain", "domain": "project:site", "name": fmt.Sprint(strings.Repeat("x", 190), i)})
		}
		if answer := a.ada.Post("/api/batch", J{"operations": renames}); answer.Status != http.StatusOK {
			answer.Refused(429, "too_many_writes")
			break
		}
	}
	assert.InDelta(t, 1.1*(1<<20), testkit.Value[int](t, a.SQL(), size), 0.1*(1<<20))
}

// stall has every write of some rows hold the lock, inside one statement, until the returned function is called.
func (a *acme) stall(t *testing.T, table, condition string) (awaitStalled, release func()) {
	t.Helper()
	a.exec(t, `CREATE TABLE public.stalls AS SELECT;
		CREATE FUNCTION public.stall() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN
			WHILE EXISTS (SELECT FROM public.stalls) LOOP PERFORM pg_sleep(0.01); END LOOP; RETURN NULL; END $$;
		CREATE TRIGGER stall AFTER INSERT OR UPDATE ON rolecall.`+table+` FOR EACH ROW WHEN (`+condition+`)
			EXECUTE FUNCTION public.stall()`)
	return func() {
		require.Eventually(t, func() bool {
			return testkit.Value[bool](t, a.SQL(), `SELECT EXISTS (SELECT FROM pg_stat_activity
				WHERE datname = current_database() AND wait_event = 'PgSleep')`)
		}, 20*time.Second, 5*time.Millisecond)
	}, func() { testkit.Exec(t, a.SQL(), `DELETE FROM public.stalls`) }
}

func later(send func() *testkit.Response) <-chan *testkit.Response {
	answer := make(chan *testkit.Response, 1)
	go func() { answer <- send() }()
	return answer
}

// The stalled write never ends by itself, so whatever is answered meanwhile has been given way to.
func TestAUsersWriteGivesWayAndIsThenMadeOnce(t *testing.T) {
	for name, w := range map[string]struct {
		table, condition string
		send             func(*acme) *testkit.Response
	}{
		"in its own transaction": {"domains", "NEW.id = 'notes'",
			func(a *acme) *testkit.Response { return moveTo(a.ada, "document:notes", "project:site") }},
		"in a shared one": {"domain_grants", "NEW.domain = 'document:notes'",
			func(a *acme) *testkit.Response { return give(a.ada, "document:notes", "user:cy", "viewer") }},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAcme(t)
			other := a.Another()
			a.apply(grantOp("project:plot", "user:guest", "viewer"), grantOp("project:plot", "user:bo", "viewer"))
			awaitStalled, release := a.stall(t, w.table, w.condition)
			stalled := later(func() *testkit.Response { return w.send(a) })
			for _, overtake := range []func(){
				func() { takeAway(a.rita, "project:plot", "user:guest").OK() },
				func() { takeAway(a.rita.At(other.URL), "project:plot", "user:bo").OK() },
				func() { takeAway(a.ada, "team:design", "user:bo").OK() },
				func() {
					a.Visitor().Post("/api/auth/sign-in", J{"email": a.rita.Email, "password": testkit.Password}).OK()
				},
			} {
				awaitStalled()
				overtake()
			}
			assert.Empty(t, stalled)
			release()
			assert.Less(t, (<-stalled).Status, 300)
			assert.Equal(t, 1, testkit.Value[int](t, a.SQL(),
				`SELECT count(*) FROM rolecall.audit_log WHERE actor_id = 'ada' AND domain = 'document:notes'`))
		})
	}
}

func TestALargeBatchThatKeepsGivingWayIsRefusedWhole(t *testing.T) {
	a := newAcme(t)
	var operations []J
	for i := range 101 {
		operations = append(operations, J{"op": "put_domain", "domain": "project:site", "name": fmt.Sprint("Site ", i)})
	}
	awaitStalled, release := a.stall(t, "domains", "NEW.name = 'Site 3'")
	defer release()
	batch := later(func() *testkit.Response { return a.ada.Post("/api/batch", J{"operations": operations}) })
	for awaitStalled(); len(batch) == 0; {
		takeAway(a.rita, "project:plot", "user:guest").OK()
	}
	assert.Contains(t, (<-batch).Refused(413, "too_much_work").Message, "smaller parts")
	assert.Equal(t, "site", a.ada.Get("/api/domains/project/site").OK().Text("name"))
}

func TestProvisioningGivesWayToNobody(t *testing.T) {
	a := newAcme(t)
	awaitStalled, release := a.stall(t, "domains", "NEW.id = 'notes'")
	stalled := later(func() *testkit.Response { return moveTo(a.backend, "document:notes", "project:site") })
	awaitStalled()
	revocation := later(func() *testkit.Response { return takeAway(a.rita, "project:plot", "user:guest") })
	assert.Never(t, func() bool { return len(revocation) > 0 }, time.Second, 20*time.Millisecond)
	release()
	(<-stalled).OK()
	(<-revocation).OK()
}

func TestOneUsersReadsLeaveConnectionsForOthers(t *testing.T) {
	a := newAcme(t)
	holder := testkit.Connect(t, a.Database.URL)
	testkit.Exec(t, holder, `BEGIN; LOCK rolecall.custom_roles`)
	var reads []<-chan *testkit.Response
	for range 30 {
		reads = append(reads, later(func() *testkit.Response { return a.ada.Get("/api/domains/agency/acme/roles") }))
	}
	blocked := func() int {
		return testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
			AND wait_event_type = 'Lock'`)
	}
	require.Eventually(t, func() bool { return blocked() >= 3 }, 20*time.Second, 5*time.Millisecond)
	a.Visitor().Post("/api/auth/sign-in", J{"email": a.rita.Email, "password": "not the password"}).Is(401)
	assert.Equal(t, 3, blocked())
	testkit.Exec(t, holder, `ROLLBACK`)
	for _, read := range reads {
		(<-read).OK()
	}
}
