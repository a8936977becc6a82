package docs_test

import (
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/postgres"
	"github.com/rolecall/rolecall/internal/testkit"
)

// application shares the database, and depends on Rolecall in each way that a restore must keep.
const application = `
	CREATE TABLE quotes (id int PRIMARY KEY, note text, owner_id text REFERENCES rolecall.users ON DELETE CASCADE);
	INSERT INTO quotes SELECT 1, '', id FROM rolecall.users;
	SELECT format('CREATE INDEX ON quotes USING gin (note %s.gin_trgm_ops)', extnamespace::regnamespace)
	FROM pg_extension WHERE extname = 'pg_trgm' \gexec
	ALTER TABLE quotes ENABLE ROW LEVEL SECURITY;
	CREATE POLICY "view them" ON quotes FOR SELECT TO rolecall_client, admin
		USING ((SELECT rolecall.authorize('users.view')));
	CREATE POLICY own ON quotes AS RESTRICTIVE FOR INSERT WITH CHECK (owner_id = rolecall.uid());
	CREATE POLICY plain ON quotes FOR DELETE USING (id < 0);`

// refusedRestores comes after the page's restore. Each attempt must fail, say why, and leave the database as it was.
const refusedRestores = `
	test "$(describe)" = "$BEFORE"
	test "$(sql -c "SELECT count(*) FROM rolecall.users WHERE id = 'late'")" = 0
	test "$(sql -c 'SELECT count(*) FROM rolecall.sessions')" = 0
	test -z "$(find rolecall.dump rolecall.sql -perm -004)"
	refused() {
		if sql -f restore.sql >refusal 2>&1; then exit 1; fi
		grep "$1" refusal || { cat refusal; exit 1; }
		test "$(sql -c "SELECT count(*) FROM rolecall.users WHERE id = 'late'")" = 1
	}
	sql -c "INSERT INTO rolecall.users (id) VALUES ('late'); INSERT INTO quotes VALUES (2, '', 'late')"
	refused 'violates foreign key constraint "quotes_owner_id_fkey"'
	sql -c 'DELETE FROM quotes WHERE id = 2; CREATE VIEW names AS SELECT name FROM rolecall.users'
	refused 'save and drop these first.*public.names'
	sql -c 'DROP VIEW names'
	test "$(describe)" = "$BEFORE"
`

// after puts commands behind the first block that has some text.
func after(t *testing.T, all []block, text, commands string) []block {
	t.Helper()
	at := slices.IndexFunc(all, func(b block) bool { return b.kind == "sh" && strings.Contains(b.text, text) })
	require.GreaterOrEqual(t, at, 0, text)
	return slices.Insert(all, at+1, block{kind: "sh", text: commands + "\n"})
}

// sharedWithAnApplication is the page for a database that has tables of its own, and pg_trgm perhaps elsewhere.
func sharedWithAnApplication(t *testing.T, prepare string) []block {
	t.Helper()
	all := blocks(t, []string{"install.md", "operations.md"}, "@db.example.com/", "@/")
	all = append(all, block{title: "application.sql", text: application})
	all = after(t, all, "CREATE DATABASE app", `sql() { psql postgres://admin@/app -qAt -v ON_ERROR_STOP=1 "$@"; }
		describe() { sql -c '\d quotes' -c 'TABLE pg_policies ORDER BY 1, 2, 3' -c 'TABLE quotes' \
			-c "SELECT indexdef FROM pg_indexes WHERE tablename IN ('quotes', 'users') ORDER BY 1" \
			-c "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'quotes'::regclass ORDER BY 1"; }
		`+prepare)
	all = after(t, all, "admin create", `sql -c "INSERT INTO rolecall.sessions (digest, id, user_id, expires_at)
		SELECT sha256('a'), gen_random_uuid(), id, now() + '1 day' FROM rolecall.users"`)
	all = after(t, all, "pg_dump", `sql -f application.sql -c "INSERT INTO rolecall.users (id) VALUES ('late')"
		BEFORE=$(describe)`)
	all = after(t, all, "pg_restore", refusedRestores)
	return append(all, block{kind: "sh", text: "rolecall doctor\n"}, block{kind: "text", text: "ok …has an index\n"})
}

func TestOperationsPage(t *testing.T) {
	installed, err := postgres.BinDir(t.Context())
	require.NoError(t, err)
	find := exec.CommandContext(t.Context(), "../.ci/postgres-18")
	find.Stderr = os.Stderr
	newest, err := find.Output()
	require.NoError(t, err, "PostgreSQL 18 is missing")

	for name, bin := range map[string]string{"installed": installed, "18": strings.TrimSpace(string(newest))} {
		t.Run(name, func(t *testing.T) {
			// A new cluster, so that its roles are made by the page, and by an administrator who is no superuser.
			t.Setenv("ROLECALL_POSTGRES_BIN", bin)
			t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
			cluster, err := postgres.Start(t.Context(), t.TempDir(), postgres.Options{Fast: true})
			require.NoError(t, err)
			t.Cleanup(func() { assert.NoError(t, cluster.Close()) })
			superuser := testkit.Connect(t, cluster.SuperuserURL("postgres"))
			testkit.Exec(t, superuser, `CREATE ROLE admin LOGIN CREATEROLE CREATEDB`)
			address, err := url.Parse(cluster.URL())
			require.NoError(t, err)

			for _, prepare := range []string{
				"", `sql -c 'CREATE SCHEMA extensions; CREATE EXTENSION pg_trgm SCHEMA extensions'`,
			} {
				follow(t, sharedWithAnApplication(t, prepare), "PGHOST="+address.Query().Get("host"))
				for _, made := range []string{
					"DATABASE app", "DATABASE restored", "ROLE rolecall_server, rolecall_request, rolecall_client",
				} {
					testkit.Exec(t, superuser, "DROP "+made)
				}
			}
		})
	}
}

// Some Supabase images crash when a role is granted, revoked or altered by a keyword in place of its name.
func TestNoSQLOfOursNamesARoleByAKeyword(t *testing.T) {
	found, _ := exec.CommandContext(t.Context(), "git", "-C", "..", "grep", "-niE",
		`\b(TO|ROLE|FROM|BY) +(current_user|current_role|session_user)\b`).CombinedOutput()
	assert.Empty(t, string(found))
}
