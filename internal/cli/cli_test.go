package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/cli"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

type outcome struct {
	status   int
	out, err string
}

// shell runs commands against one database.
type shell struct {
	t   *testing.T
	url string
}

func newShell(t *testing.T) shell { return shell{t, testkit.NewDatabase(t).URL} }

func (s shell) pipe(stdin string, args ...string) outcome {
	var out, errOut strings.Builder
	status := cli.Run(s.t.Context(), append(args, "--database-url", s.url), strings.NewReader(stdin), &out, &errOut)
	return outcome{status, out.String(), errOut.String()}
}

func (s shell) run(args ...string) outcome { return s.pipe("", args...) }

// ok runs a command that must succeed, and returns its standard output.
func (s shell) ok(args ...string) string {
	s.t.Helper()
	result := s.run(args...)
	require.Zero(s.t, result.status, "%v: %s", args, result.err)
	return result.out
}

func (s shell) file(text string) string {
	path := filepath.Join(s.t.TempDir(), "file")
	require.NoError(s.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestWrongUsageExitsWithTwo(t *testing.T) {
	s := shell{t, "postgres://unused.invalid/"}
	for _, command := range []string{
		"", "nonsense", "keys", "keys nonsense", "check one", "import pets file", "export", "keys create --name x",
		"admin create --email a@example.com",
		"serve --nonsense", "migrate --preset nonsense", "migrate --preset saas --policy x", "serve --lease 1ms",
		"serve --public-url example.com/x", "serve --public-url http://a.example/admin",
		"serve --public-url http://a.example/a//b", "serve --public-url http://a.example/a%20b",
		"serve --public-url http://a.example/a/..", "serve --public-url http://a.example/a?b",
		"serve --public-url http://a.example/static/a", "serve --public-url http://a.example/api",
		"serve --invitation-url /join", "serve --invitation-url https://a.example/?token=a",
		"serve --webhook-allow nearby", "serve --decision-log some",
		"serve --decision-log-file x", "serve --decision-log all --decision-log-sample 0", "events --after 1 --from-now",
		"grants",
	} {
		result := s.run(strings.Fields(command)...)
		assert.Equal(t, 2, result.status, command)
		assert.Contains(t, result.err, "--help", command)
	}
}

func TestAFlagOfOneValueIsRefusedTwice(t *testing.T) {
	for line, flag := range map[string]string{
		"serve --jwt-issuer https://a.example --jwt-issuer=https://b.example --jwt-audience api": "--jwt-issuer",
		"--preset saas version --preset basic":                                                   "--preset",
		"check a b --domain agency:a --domain agency:b":                                          "--domain",
		"version --json --json=false":                                                            "--json",
	} {
		result := typed(t, append(strings.Fields(line), "--database-url", "postgres://unused.invalid/")...)
		assert.Equal(t, 2, result.status, line)
		assert.Contains(t, result.err, flag+" takes one value", line)
	}
	lists := typed(t, strings.Fields("serve --lease 1ms --jwt-client a --jwt-client b --cors-origin http://a.example "+
		"--cors-origin http://b.example --oidc-name --lease")...)
	assert.Contains(t, lists.err, "--lease must be at least", "lists repeat, and a value is no flag")
}

func TestEveryFlagIsAVariable(t *testing.T) {
	s := newShell(t)
	t.Setenv("ROLECALL_PRESET", "saas")
	t.Setenv("ROLECALL_NAME", "ignored")
	t.Setenv("ROLECALL_PERMISSION", "access.check,support.access")
	t.Setenv("ROLECALL_DATABASE_URL", "postgres://overridden.invalid/")
	s.ok("keys", "create", "--name", "backend")
	assert.Regexp(t, `backend +access.check,support.access`, s.ok("keys", "list"))

	t.Setenv("ROLECALL_PRESET", "basic")
	assert.Contains(t, s.run("check", "nobody", "support.access").out, "unknown_user", "a database is never reseeded")
	t.Setenv("ROLECALL_JSON", "perhaps")
	assert.Equal(t, 2, s.run("version").status)
}

func TestCommandsReachARunningServer(t *testing.T) {
	server := testkit.Start(t)
	s := shell{t, server.Database.URL}
	secret := s.ok("keys", "create", "--name", "backend", "--permission", "access.check")
	require.Regexp(t, `^rck_\w+\n$`, secret)
	backend := server.Bearer(strings.TrimSpace(secret))
	question := testkit.J{"user": "ops", "permission": "users.view"}
	assert.False(t, backend.Allowed(question))

	require.Zero(t, s.pipe("a long password\n", "admin", "create", "--email", "Ops@example.com", "--id", "ops",
		"--password-stdin").status)
	assert.True(t, backend.Allowed(question))
	server.Visitor().Post("/api/auth/sign-in", testkit.J{"email": "ops@example.com", "password": "a long password"}).OK()
	assert.Contains(t, s.ok("check", "ops@example.com", "users.view"), "p, platform:ADMIN, platform, users, view, any")
	assert.Equal(t, 1, s.run("check", "ops", "users.impersonate").status)
	assert.Contains(t, s.run("check", "ops", "users.veiw").err, `Did you mean "users.view"?`)

	s.ok("keys", "revoke", "backend")
	backend.Post("/api/check", question).Refused(401, "invalid_token")
	assert.NotContains(t, s.ok("keys", "list", "--json")+server.Log(), strings.TrimSpace(secret))
}

func TestAdminCreateRestoresSomeoneLockedOut(t *testing.T) {
	server := testkit.Start(t)
	s := shell{t, server.Database.URL}
	old := server.User("ana", "CREATOR")
	server.Suspend("ana")
	assert.Equal(t, 1, s.pipe("short", "admin", "create", "--email", old.Email, "--password-stdin").status)
	assert.Equal(t, 1, s.pipe("a new password", "admin", "create", "--email", old.Email, "--id", "other",
		"--password-stdin").status)
	require.Zero(t, s.pipe("a new password", "admin", "create", "--email", old.Email, "--password-stdin").status)
	old.Get("/api/me").Refused(401, "invalid_token")
	token := server.Visitor().Post("/api/auth/sign-in", testkit.J{"email": old.Email, "password": "a new password"}).OK().
		Text("token")
	assert.Equal(t, "ADMIN", server.Bearer(token).Get("/api/me").OK().Text("role"))
}

func TestMigrationsRunUnderALockAndRefuseANewerSchema(t *testing.T) {
	database := testkit.EmptyDatabase(t)
	s, results := shell{t, database.URL}, make(chan outcome)
	for range 3 {
		go func() { results <- s.run("migrate") }()
	}
	for range 3 {
		result := <-results
		assert.Zero(t, result.status, result.err)
	}
	conn := testkit.Connect(t, database.URL)
	assert.False(t, testkit.Value[bool](t, conn, `SELECT rolsuper FROM pg_roles WHERE rolname = current_user`))
	assert.Equal(t, 1, testkit.Value[int](t, conn, `SELECT count(*) FROM rolecall.policy_versions`))
	assert.Empty(t, testkit.Column[string](t, conn, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`))

	testkit.Exec(t, conn, `INSERT INTO rolecall.schema_migrations (version_id, is_applied) VALUES (99999, true)`)
	result := s.run("keys", "list")
	assert.Equal(t, 1, result.status)
	assert.Contains(t, result.err, "newer")
}

func TestAUserWithoutCreateRoleIsToldWhatToAskFor(t *testing.T) {
	database := testkit.EmptyDatabase(t)
	superuser := testkit.Connect(t, database.SuperuserURL)
	testkit.Exec(t, superuser, `CREATE ROLE modest LOGIN; CREATE SCHEMA rolecall AUTHORIZATION modest`)
	database.URL = strings.Replace(database.URL, "rolecall@", "modest@", 1)
	refused := shell{t, database.URL}.run("migrate")
	assert.Equal(t, 1, refused.status)
	assert.Contains(t, refused.err, "GRANT rolecall_request TO modest")

	testkit.Exec(t, superuser, `GRANT rolecall_request TO modest`)
	root := testkit.StartOn(t, database).Admin("root")
	assert.Equal(t, []string{"root"}, root.All("/api/admin/list-users?q=roo", "id"))
}

func TestADemoStaysOnLoopbackAndInItsOwnDatabase(t *testing.T) {
	s := newShell(t)
	s.ok("migrate")
	assert.Contains(t, s.run("serve", "--demo", "--listen", "127.0.0.1:0").err, "not created as a demo")
	assert.Contains(t, newShell(t).run("serve", "--demo", "--listen", ":0").err, "loopback only")
	assert.Contains(t, s.run("serve", "--demo", "--listen", "127.0.0.1:0", "--public-url", "http://auth.example.com").err,
		"loopback only")
	assert.Contains(t, shell{t, testkit.Start(t, testkit.Demo).Database.URL}.run("serve", "--listen", ":0").err,
		"loopback only")
}

func TestAConnectionErrorHidesThePassword(t *testing.T) {
	for _, url := range []string{"postgres://u:hunter2@/db?host=" + t.TempDir(), "postgres://u:hunter2@[bad/db"} {
		result := shell{t, url}.run("migrate")
		assert.Equal(t, 1, result.status)
		assert.NotContains(t, result.err, "hunter2")
	}
}
