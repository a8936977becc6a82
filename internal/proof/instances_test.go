package proof_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/proof/rig"
	"github.com/rolecall/rolecall/internal/testkit"
)

const (
	get  = http.MethodGet
	post = http.MethodPost
)

func (f *fleet) status(c rig.Client, method, path, body string) int {
	reply, err := c.Send(f.t.Context(), method, path, body)
	require.NoError(f.t, err)
	return reply.Status
}

// later sends a request in the background. Its status is 0 if no answer came.
func (f *fleet) later(c rig.Client, method, path, body string) <-chan int {
	status := make(chan int, 1)
	go func() {
		reply, _ := c.Send(f.t.Context(), method, path, body)
		status <- reply.Status
	}()
	return status
}

func (f *fleet) awaitNotReady(i *instance) {
	f.await("the lease runs out", func() bool {
		return f.status(i.Client, get, "/readyz", "") == http.StatusServiceUnavailable
	})
}

func TestAnInstanceRecoversFromLosingItsListener(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	b := f.add()
	listeners := func() []int {
		return testkit.Column[int](t, f.sql, `SELECT pid FROM pg_stat_activity WHERE datname = current_database()
			AND query LIKE 'LISTEN %'`)
	}
	for _, status := range []domain.Status{domain.Suspended, domain.Active} {
		f.await("a new listener is cut", func() bool {
			pids := listeners()
			return len(pids) > 0 && testkit.Value[bool](t, f.sql, `SELECT pg_terminate_backend($1, 60000)`, pids[0])
		})
		f.exec(`UPDATE rolecall.users SET status = $1 WHERE id = 'owner'`, status)
		f.await("plain SQL arrives", func() bool { return f.allows(b, isActive("owner")) == (status == domain.Active) })
	}
}

func TestAnInstanceWithoutItsDatabaseRefusesAndThenRecovers(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	a, b := f.add(), f.add()
	b.network.SetDown(true)
	f.must(a.Client, post, suspend, about("owner"))
	assert.Equal(t, http.StatusServiceUnavailable, f.status(b.Client, post, "/api/check", isActive("owner")))
	assert.Equal(t, http.StatusServiceUnavailable, f.status(b.Client, post, reinstate, about("owner")))
	assert.Equal(t, http.StatusServiceUnavailable, f.status(b.Client, get, "/readyz", ""))
	assert.Equal(t, http.StatusOK, f.status(b.Client, get, "/healthz", ""))
	b.network.SetDown(false)
	assert.False(t, f.allows(b, isActive("owner")))

	// Connections that go silent must be found out and replaced, in the pool too.
	f.must(b.Client, get, "/api/admin/list-users", "")
	b.network.Stall()
	f.must(a.Client, post, reinstate, about("owner"))
	assert.True(t, f.allows(b, isActive("owner")))
	f.awaitReady(b)
	assert.Equal(t, http.StatusOK, f.status(b.Client, post, suspend, about("owner")))
}

func TestAnInstanceBehindThePrunedLogRebuilds(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	a, b := f.add("--change-retention=1s"), f.add()
	b.network.SetDown(true)
	f.addUsers("late")
	f.must(a.Client, post, suspend, about("owner"))
	f.await("the log is pruned", func() bool {
		return testkit.Value[int](t, f.sql, `SELECT count(*) FROM rolecall.changes`) == 0
	})
	b.network.SetDown(false)
	assert.False(t, f.allows(b, isActive("owner")))
	assert.True(t, f.allows(b, isActive("late")))
	assert.Contains(t, b.process.Output(), "rebuilding")
}

func TestAnInstanceStopsForGoodOnceTheSchemaIsAnothers(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	live, away := f.add("--serve-stale=1h"), f.add("--serve-stale=1h")
	away.network.SetDown(true)
	digest := testkit.Value[string](t, f.sql, `SELECT digest FROM rolecall.schema_source`)
	// This binary stands in for the newer one.
	f.exec(`BEGIN; UPDATE rolecall.schema_source SET digest = 'newer'; SELECT rolecall.log_fact('schema', '', '', 'newer');
		COMMIT`)
	for _, i := range []*instance{live, away} {
		i.network.SetDown(false)
		f.awaitOutput(i.process, "cannot follow")
		f.await("it stops", func() bool { return f.status(i.Client, post, "/api/check", isActive("owner")) != http.StatusOK })
		assert.Equal(t, http.StatusServiceUnavailable, f.status(i.Client, post, "/api/check", isActive("owner")))
		assert.Equal(t, http.StatusServiceUnavailable, f.status(i.Client, post, suspend, about("owner")))
		assert.Equal(t, http.StatusServiceUnavailable, f.status(i.Client, http.MethodGet, "/readyz", ""))
		// The next one has only the snapshot to tell it.
		f.exec(`UPDATE rolecall.state SET pruned_through = revision; DELETE FROM rolecall.changes`)
	}
	assert.Contains(t, live.process.Output(), "replace this instance")

	f.exec(`UPDATE rolecall.schema_source SET digest = $1`, digest) // as a restore of the backup does
	assert.True(t, f.allows(live, isActive("owner")))
}

func TestANewInstanceLoadsTheLatestOfManyPolicyVersions(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	a := f.add()
	for version := 2; version <= 11; version++ {
		f.exec(`INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4)
			VALUES ('p', 'platform:CREATOR', 'platform', 'added', $1, 'any')`, fmt.Sprint("in", version))
		f.must(a.Client, post, "/api/admin/policy/reload", "")
	}
	assert.True(t, f.allows(f.add(), question("owner", "added.in11", "platform")))
}

func TestADeadOrFrozenInstanceDelaysAWriteOnlyByItsLease(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	a, dead, frozen := f.add(), f.add(), f.add()

	// The worst moment to freeze is with the lock in hand.
	release := f.hold(`SELECT FROM rolecall.state FOR UPDATE`)
	interrupted := f.later(frozen.As("owner"), http.MethodDelete, "/api/folders/f", "")
	f.awaitLockWaiters(1)
	f.signal(frozen, syscall.SIGSTOP)
	_ = dead.process.End(syscall.SIGKILL)
	release()

	began := time.Now()
	f.must(a.Client, post, suspend, about("owner"))
	assert.Less(t, time.Since(began), 10*lease,
		"a bound loose enough for a busy machine, and below every other time limit")
	instances, err := rig.Data[domain.Page[domain.Instance]](f.must(a.Client, get, "/api/admin/instances", ""))
	require.NoError(t, err)
	require.Len(t, instances.Items, 3)
	head := testkit.Value[int64](t, f.sql, `SELECT revision FROM rolecall.state`)
	for _, i := range instances.Items {
		if !strings.HasSuffix(i.Address, a.address) {
			assert.False(t, i.Live, "the write returned before the lease of %s ran out", i.Address)
			assert.Less(t, i.Revision, head)
		}
	}

	f.signal(frozen, syscall.SIGCONT)
	assert.False(t, f.allows(frozen, isActive("owner")))
	assert.Equal(t, http.StatusServiceUnavailable, <-interrupted)
	assert.Equal(t, 1, testkit.Value[int](t, f.sql, `SELECT count(*) FROM rolecall.folders`))
}

func TestShutdownFinishesRequestsAndGivesTheLeaseBack(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	a := f.add("--lease=1m", "--drain-delay=0")
	release := f.hold(`SELECT FROM rolecall.state FOR UPDATE`)
	underWay := f.later(a.Client, post, suspend, about("owner"))
	f.awaitLockWaiters(1)
	f.signal(a, syscall.SIGTERM)
	f.await("new connections are refused", func() bool {
		conn, err := net.Dial("tcp", a.address)
		return err != nil || conn.Close() != nil
	})
	release()
	assert.Equal(t, http.StatusOK, <-underWay)
	require.NoError(t, a.process.End(0))
	assert.Zero(t, testkit.Value[int](t, f.sql, `SELECT count(*) FROM rolecall.instances`))
}

func signInBody(password string) string {
	return fmt.Sprintf(`{"email":"root@example.com","password":%q}`, password)
}

func TestThrottlesHoldAcrossInstances(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.add("--lease=1m")
	f.add("--lease=1m")
	signIn := func(at int, password string) int {
		return f.status(rig.Client{URL: f.instances[at%2].URL}, post, "/api/auth/sign-in", signInBody(password))
	}
	for n := range 10 {
		require.Equal(t, http.StatusUnauthorized, signIn(n, "a wrong guess"))
	}
	assert.Equal(t, http.StatusTooManyRequests, signIn(0, testkit.Password))
	assert.Equal(t, http.StatusTooManyRequests, signIn(1, testkit.Password))
}

// everyKindOfChange makes each change at one instance or on the command line, and at once asks the other. That
// one hears of a change only by polling, so it would nearly always be behind if nobody waited for it.
func everyKindOfChange(f *fleet, a, b *instance) {
	t, owner := f.t, a.As("owner")
	f.addUsers("ada")
	field := func(reply rig.Reply) (made struct{ ID, Token string }) {
		made, err := rig.Data[struct{ ID, Token string }](reply)
		require.NoError(t, err)
		return made
	}
	flips := func(what, question string, to bool, change func()) {
		require.Equal(t, !to, f.allows(b, question), "before: %s", what)
		change()
		require.Equal(t, to, f.allows(b, question), "after: %s", what)
	}
	api := func(c rig.Client, method, path, body string) func() { return func() { f.must(c, method, path, body) } }
	cli := func(args ...string) func() { return func() { f.run(args...) } }
	f.must(owner, post, "/api/agencies", `{"id":"acme","name":"Acme"}`)

	flips("role", isActive("ada"), false, api(a.Client, post, "/api/admin/change-role",
		`{"user_id":"ada","role":"REVIEWER"}`))
	flips("imported role", isActive("ada"), true,
		cli("import", "users", f.file("users.csv", "email,role\nada@example.com,CREATOR\n")))
	flips("suspension", isActive("ada"), false, api(a.Client, post, suspend, about("ada")))
	flips("reinstatement", isActive("ada"), true, api(a.Client, post, reinstate, about("ada")))

	member, shared := question("ada", domain.AgencyView, "agency:acme"), question("ada",
		domain.KindFolder.Permission(domain.ToView), "folder:f")
	invitation := field(f.must(owner, post, "/api/agency/team/invite", `{"email":"ada@example.com","role":"CREATOR"}`)).ID
	flips("acceptance", member, true, api(a.As("ada"), post, "/api/user/invitations/"+invitation+"/accept", ""))
	flips("removal", member, false, api(owner, http.MethodDelete, "/api/agency/team/members/"+invitation, ""))
	flips("imported share", shared, true, cli("import", "shares", f.file("shares.csv", "folder,user,level\nf,ada,view\n")))
	flips("unsharing", shared, false, api(owner, http.MethodDelete, "/api/folder/permissions/f/ada", ""))

	narrower := strings.Replace(f.run("policy", "export"), "folders.create: [ADMIN, AGENCY, CREATOR]",
		"folders.create: [ADMIN]", 1)
	flips("applied policy", isActive("ada"), false, cli("policy", "apply", f.file("policy.yaml", narrower)))
	f.exec(`INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4)
		VALUES ('p', 'platform:CREATOR', 'platform', 'folders', 'create', 'any')`)
	flips("reloaded policy", isActive("ada"), true, api(a.Client, post, "/api/admin/policy/reload", ""))

	admits := func(token string) bool {
		return f.answer(rig.Client{URL: b.URL, Token: token}, post, "/api/check", `{"permission":"users.view"}`).
			Status != http.StatusUnauthorized
	}
	session := field(f.must(rig.Client{URL: a.URL}, post, "/api/auth/sign-in", signInBody(testkit.Password))).Token
	require.True(t, admits(session), "sign-in")
	f.must(rig.Client{URL: a.URL, Token: session}, post, "/api/auth/sign-out", "")
	require.False(t, admits(session), "sign-out")

	key := strings.TrimSpace(f.run("keys", "create", "--name", "brief", "--permission", domain.UsersView))
	require.True(t, admits(key), "new key")
	f.run("keys", "revoke", testkit.Value[string](t, f.sql, `SELECT id FROM rolecall.service_keys WHERE name = 'brief'`))
	require.False(t, admits(key), "revoked key")
	flips("deletion", isActive("ada"), false, api(a.Client, http.MethodDelete, "/api/admin/delete-user", about("ada")))
}

// A transaction-mode pooler delivers no notifications, so this is also the test of polling.
func TestEveryKindOfChangeHasArrivedWhenItReturnsEvenBehindAPooler(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.database.URL = f.pooler(4)
	flags := []string{"--database-url", f.database.URL, "--lease=20s"}
	everyKindOfChange(f, f.add(flags...), f.add(flags...))
	f.run("doctor")
	f.run("audit", "verify")
}

func TestSeveralMigrateAtOnceThroughAPoolOfOne(t *testing.T) {
	t.Parallel()
	f := &fleet{t: t, database: testkit.EmptyDatabase(t), dir: t.TempDir()}
	f.database.URL = f.pooler(1)
	var commands sync.WaitGroup
	for range 3 {
		commands.Go(func() {
			output, err := f.command("migrate").CombinedOutput()
			assert.NoError(t, err, "%s", output)
		})
	}
	commands.Wait()
	f.run("admin", "create", "--email", "root@example.com", "--password-stdin")
	f.run("doctor")
}

// pooler starts PgBouncer in transaction mode, and returns the URL that goes through it.
func (f *fleet) pooler(size int) string {
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program = "/usr/sbin/pgbouncer" // Where Debian puts it, outside an ordinary user's PATH.
	}
	upstream, address := strings.Split(strings.Split(f.relay().URL, "@")[1], "/")[0], f.freeAddress()
	_, upstreamPort, _ := net.SplitHostPort(upstream)
	_, port, _ := net.SplitHostPort(address)
	args := []string{f.file("pgbouncer.ini", fmt.Sprintf(`[databases]
app = host=127.0.0.1 port=%s dbname=%s user=rolecall
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = %d
query_wait_timeout = 60
server_round_robin = 1
`, upstreamPort, f.database.Name, port, size))}
	if os.Geteuid() == 0 {
		args = append([]string{"--user=nobody"}, args...)
	}
	process := f.background(exec.Command(program, args...), "pgbouncer")
	f.await("PgBouncer listens", func() bool { return strings.Contains(process.Output(), "process up") })
	return "postgres://rolecall@" + address + "/app?sslmode=disable"
}
