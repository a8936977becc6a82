package migrations_test

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/migrations"
)

func migrate(t *testing.T, database testkit.Database) error {
	t.Helper()
	db, err := store.Open(t.Context(), database.URL, store.Options{PoolSize: 1})
	require.NoError(t, err)
	defer db.Close() //nolint:errcheck // The test has what it needs.
	_, err = db.Migrate(t.Context(), true)
	return err
}

func TestTheSourceHasEachDefinitionOnceAndNewMigrationsHaveNone(t *testing.T) {
	const lastWithFunctions = 21
	defines := regexp.MustCompile(`CREATE (?:OR REPLACE |CONSTRAINT )?((?:FUNCTION|VIEW) \S+?[ (]|TRIGGER|POLICY)`)
	for _, file := range migrations.Numbered[lastWithFunctions:] {
		assert.Empty(t, defines.FindString(file.SQL), "%s: this belongs in the folder schema", file.Name)
	}
	seen := map[string]bool{}
	for _, file := range migrations.Source {
		for line := range strings.SplitSeq(file.SQL, "\n") {
			assert.LessOrEqual(t, len(line), 120, "%s: %s", file.Name, line)
			if match := defines.FindStringSubmatch(line); match != nil && strings.Contains(match[1], " ") {
				assert.False(t, seen[match[1]], "%s is defined twice", match[1])
				seen[match[1]] = true
			}
		}
	}
	assert.Equal(t, len(seen), strings.Count(migrations.Dump, "\nfunction ")+strings.Count(migrations.Dump, "\nview "),
		"a function whose parameters have changed must be dropped by a migration")
}

func TestOneFileOfTheSourceNamesAgenciesAndFolders(t *testing.T) {
	var naming []string
	for _, file := range migrations.Source {
		if regexp.MustCompile(`(?i)agenc(y|ies)|folder`).MatchString(file.SQL) {
			naming = append(naming, file.Name)
		}
	}
	assert.Equal(t, []string{"schema/19_agencies_and_folders.sql"}, naming)
}

func TestTheSourceIsAppliedOnlyOverAnOlderOneAndKeepsWhatTheApplicationAdded(t *testing.T) {
	database := testkit.NewDatabase(t)
	conn := testkit.Connect(t, database.URL+"&search_path=rolecall")
	testkit.Exec(t, conn, `CREATE TABLE public.quotes (id int);
		CREATE POLICY theirs ON public.quotes USING (authorize('quotes.view') AND has_role('x'));
		CREATE VIEW public.theirs AS SELECT * FROM live_grants;
		GRANT SELECT ON live_grants TO pg_monitor;
		GRANT EXECUTE ON FUNCTION custom_access_token_hook TO pg_monitor;
		CREATE FUNCTION theirs() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
		CREATE TRIGGER theirs BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION theirs();
		CREATE POLICY theirs ON users AS RESTRICTIVE TO rolecall_request USING (id <> '')`)
	dump := func() string { return read(t, database.URL, store.DoctorReads.SchemaDump) }
	want := dump()

	testkit.Exec(t, conn, `CREATE FUNCTION former() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
		CREATE TRIGGER former BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION former();
		CREATE VIEW former AS SELECT 1;
		CREATE POLICY former ON sessions TO rolecall_request USING (mfa);
		GRANT SELECT ON sessions TO rolecall_request;
		ALTER FUNCTION authorize SECURITY INVOKER;
		UPDATE schema_source SET objects = objects || '{FUNCTION former, VIEW former, POLICY former}'`)
	other := dump()
	require.NoError(t, migrate(t, database))
	assert.Equal(t, other, dump(), "the digest is this binary's")

	testkit.Exec(t, conn, `UPDATE schema_source SET digest = 'newer', edition = edition + 1`)
	require.ErrorContains(t, migrate(t, database), "upgrade rolecall")
	assert.Equal(t, other, dump())

	testkit.Exec(t, conn, `UPDATE schema_source SET digest = 'older', edition = edition - 2`)
	require.NoError(t, migrate(t, database))
	assert.Equal(t, want, dump())
	assert.True(t, testkit.Value[bool](t, conn, `SELECT has_table_privilege('pg_monitor', 'live_grants', 'SELECT')
		AND has_function_privilege('pg_monitor', 'custom_access_token_hook(jsonb)', 'EXECUTE')
		AND to_regclass('public.theirs') IS NOT NULL AND EXISTS (SELECT FROM pg_policies WHERE tablename = 'quotes')`))
}

func TestWorkDuringAnUpgradeNeitherFailsNorPassesTheTriggers(t *testing.T) {
	database := restore(t, "testdata/schema-21.sql.gz")
	var done atomic.Bool
	var started, working sync.WaitGroup
	for _, statement := range []string{
		`INSERT INTO rolecall.users (id) VALUES ('wN'); INSERT INTO rolecall.folder_shares VALUES ('plans', 'wN', 'view')`,
		`SET rolecall.user_id = 'omar'; SELECT rolecall.authorize('doc.view', 'doc:notes')`,
		`SELECT FROM rolecall.audit_log, rolecall.live_grants LIMIT 1; SELECT FROM rolecall.users`,
	} {
		conn := testkit.Connect(t, database.URL)
		started.Add(1)
		working.Go(func() {
			for n, last := 0, false; !last; n++ {
				last = done.Load()
				_, err := conn.Exec(t.Context(), strings.ReplaceAll(statement, "wN", fmt.Sprint("w", n)))
				if assert.NoError(t, err, statement); n == 0 {
					started.Done()
				}
			}
		})
	}
	started.Wait()
	assert.NoError(t, migrate(t, database))
	done.Store(true)
	working.Wait()
	assert.Equal(t, []string{"user.created share.created | user grants | 2"},
		testkit.Column[string](t, testkit.Connect(t, database.URL), `SELECT DISTINCT
			(SELECT string_agg(action, ' ' ORDER BY id) FROM rolecall.audit_log WHERE target_id = u.id) || ' | ' ||
			(SELECT string_agg(kind, ' ' ORDER BY position) FROM rolecall.changes WHERE subject IN (u.id, 'user:' || u.id))
			|| ' | ' || (SELECT count(*) FROM rolecall.casbin_rule WHERE ptype = 'g' AND v0 = 'user:' || u.id)
			FROM rolecall.users u WHERE id LIKE 'w%'`))
}

func TestTimesThatJSONCannotHoldAreMendedAndThenRefused(t *testing.T) {
	database := restore(t, "testdata/schema-21.sql.gz")
	conn := testkit.Connect(t, database.URL+"&search_path=rolecall")
	misfits := []string{
		`UPDATE domain_grants SET expires_at = '10000-01-01Z' WHERE subject = 'user:tomas'`,
		`UPDATE domain_grants SET expires_at = '0044-03-15 BC' WHERE subject = 'user:omar' AND domain = 'folder:plans'`,
		`UPDATE users SET created_at = 'infinity', last_sign_in_at = '-infinity' WHERE id = 'ines'`,
		`UPDATE users SET roles_expire_at = '20000-01-01', earlier_roles = '{LEARNER}' WHERE id = 'tomas'`,
		`UPDATE agencies SET created_at = 'infinity'`,
		`UPDATE agency_members SET expires_at = 'infinity' WHERE status = 'PENDING'`,
	}
	for _, statement := range misfits {
		testkit.Exec(t, conn, statement)
	}
	testkit.Exec(t, conn, `UPDATE domain_grants SET expires_at = '9999-12-31 23:59:59Z' WHERE subject = 'team:design'`)
	run(t, database, "migrate")
	for _, command := range []string{"doctor", "export all", "export users", "export agencies", "export members"} {
		run(t, database, command)
	}
	assert.Equal(t, []string{"team:design 9999", "user:omar 0001", "user:tomas 9998"}, testkit.Column[string](t, conn,
		`SELECT subject || to_char(expires_at AT TIME ZONE 'UTC', ' YYYY') FROM domain_grants WHERE expires_at IS NOT NULL
		ORDER BY 1`))
	for _, statement := range misfits {
		_, err := conn.Exec(t.Context(), statement)
		assert.ErrorContains(t, err, "must_be_in_the_years_1_to_9999", statement)
	}
	assert.Empty(t, testkit.Column[string](t, conn, `SELECT table_name || '.' || column_name
		FROM information_schema.columns WHERE table_schema = 'rolecall' AND data_type = 'timestamp with time zone'
			AND table_name IN (SELECT tablename FROM pg_tables) AND table_name NOT IN ('audit_log', 'changes')
			AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = table_name::text::regclass
				AND conname = column_name || '_must_be_in_the_years_1_to_9999')`), "each needs a check like the others")
}

func TestASuspensionIsDated(t *testing.T) {
	database := restore(t, "testdata/schema-21.sql.gz")
	require.NoError(t, migrate(t, database))
	conn := testkit.Connect(t, database.URL)
	change := func(set string) *string {
		return testkit.Value[*string](t, conn, `UPDATE rolecall.users SET `+set+` WHERE id = 'mei'
			RETURNING suspended_at::text`)
	}
	first := change(`name = 'Mei'`)
	require.NotNil(t, first)
	assert.Equal(t, first, change(`status = 'Suspended', suspended_at = NULL`))
	assert.NotEqual(t, first, change(`status_reason = 'Another'`))
	assert.Nil(t, change(`status = 'Active'`))
	assert.NotNil(t, change(`status = 'Suspended'`))
}

func TestOnlyACommandThatIsMeantToUpgradesASchema(t *testing.T) {
	database := restore(t, "testdata/schema-21.sql.gz")
	output, err := exec.CommandContext(t.Context(), testkit.Binary(t), "doctor", //nolint:gosec // Our own binary.
		"--database-url", database.URL).CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(output), "run rolecall migrate")
	assert.Equal(t, 21, testkit.Value[int](t, testkit.Connect(t, database.URL),
		`SELECT max(version_id) FROM rolecall.schema_migrations`))
}
