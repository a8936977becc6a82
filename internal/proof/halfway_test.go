package proof_test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

// killHalfway runs a command until a trigger of the test's own stops it at advisory lock 1, and kills it there.
func (f *fleet) killHalfway(args ...string) {
	release := f.hold(`SELECT pg_advisory_xact_lock(1)`)
	defer release()
	process := f.background(f.command(args...), args[0])
	f.await(args[0]+" is halfway", func() bool {
		return testkit.Value[bool](f.t, f.sql, `SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND objid = 1
			AND NOT granted
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`)
	})
	_ = process.End(syscall.SIGKILL)
}

func (s *soak) killImport(*instance) {
	var users strings.Builder
	users.WriteString("id,email\n")
	for i := range 600 {
		fmt.Fprintf(&users, "row%d,row%d@example.com\n", i, i)
	}
	// The lock comes first, as in every change of access, so that this cannot deadlock with one.
	s.exec(`SELECT FROM rolecall.state FOR UPDATE;
		CREATE FUNCTION public.pause() RETURNS trigger LANGUAGE plpgsql AS
			'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
		CREATE TRIGGER pause AFTER
			INSERT ON rolecall.users FOR EACH ROW WHEN (NEW.id = 'row300') EXECUTE FUNCTION public.pause()`)
	s.killHalfway("import", "users", s.file("users.csv", users.String()))
	s.progress(&s.written, 1)
	assert.Zero(s.t, testkit.Value[int](s.t, s.sql, `SELECT (SELECT count(*) FROM rolecall.users WHERE id LIKE 'row%')
		+ (SELECT count(*) FROM rolecall.audit_log WHERE target_id LIKE 'row%')`))
	s.exec(`SELECT FROM rolecall.state FOR UPDATE; DROP FUNCTION public.pause CASCADE`)
}

func TestAMigrationKilledHalfwayIsFinishedByTheNextCommand(t *testing.T) {
	t.Parallel()
	f := &fleet{t: t, database: testkit.EmptyDatabase(t), dir: t.TempDir()}
	f.sql = testkit.Connect(t, f.database.SuperuserURL)
	f.exec(`CREATE FUNCTION public.pause() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
			IF to_regclass('rolecall.grants') IS NOT NULL THEN PERFORM pg_advisory_xact_lock(1); END IF; END $$;
		CREATE EVENT TRIGGER pause ON ddl_command_end EXECUTE FUNCTION public.pause()`)
	f.killHalfway("migrate")
	assert.Equal(t, []bool{false, false}, testkit.Column[bool](t, f.sql,
		`SELECT to_regclass(name) IS NOT NULL FROM unnest('{rolecall.users,rolecall.grants}'::text[]) name`),
		"nothing of it stays")

	f.run("admin", "create", "--email", "root@example.com", "--password-stdin")
	f.run("doctor")
}
