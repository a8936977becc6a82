package migrations_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/cli"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

const headOfLog = `SELECT id || ':' || encode(hash, 'hex') FROM rolecall.audit_log ORDER BY id DESC LIMIT 1`

func TestAPersonIsErasedFromEveryReleasedDump(t *testing.T) {
	dumps, err := filepath.Glob("testdata/schema-*.sql.gz")
	require.NoError(t, err)
	for _, dump := range dumps {
		t.Run(filepath.Base(dump), func(t *testing.T) {
			database := restore(t, dump)
			head := testkit.Value[string](t, testkit.Connect(t, database.URL), headOfLog)
			run(t, database, "migrate")
			marks := []string{"omar@", "Haddad", "noor@", "tomas@", "Novak"}
			assert.NotContains(t, run(t, database, "audit verify --head "+head), "erased")
			assert.NotEmpty(t, testkit.Traces(t, database, marks...))

			for _, id := range []string{"omar", "noor", "tomas"} {
				run(t, database, "users erase "+id)
			}
			assert.Empty(t, testkit.Traces(t, database, marks...))
			assert.Equal(t, []string{""}, testkit.Column[string](t, testkit.Connect(t, database.URL),
				`SELECT DISTINCT ip || user_agent FROM rolecall.audit_log WHERE actor_id = 'noor'`))
			assert.NotEmpty(t, testkit.Traces(t, database, "ines@"))
			file := filepath.Join(t.TempDir(), "audit.jsonl")
			require.NoError(t, os.WriteFile(file, []byte(run(t, database, "audit export --format jsonl")), 0o600))
			said := run(t, database, "audit verify --head "+head)
			assert.Regexp(t, `was erased: [1-9]`, said)
			assert.Equal(t, said, run(t, database, "audit verify --head "+head+" --file "+file))
		})
	}
}

func TestErasingFromOldEntriesHidesNoTampering(t *testing.T) {
	const omarsShare = ` WHERE action = 'share.created' AND target_id = 'omar'`
	for name, c := range map[string]struct {
		before, after string
		forgesRecord  bool
	}{
		"before the upgrade": {before: `UPDATE audit_log SET actor_id = 'mei'` + omarsShare},
		"of an erased entry": {after: `UPDATE audit_log SET actor_label = 'mei@example.com'` + omarsShare},
		"passed off as an erasure": {after: `UPDATE audit_log SET erased_by = 1, target_label = '[erased]'
			WHERE target_id = 'mei'`},
		"under a forged record": {after: `UPDATE audit_log SET metadata = '{}'` + omarsShare, forgesRecord: true},
	} {
		t.Run(name, func(t *testing.T) {
			database := restore(t, "testdata/schema-21.sql.gz")
			super := testkit.Connect(t, database.SuperuserURL)
			tamper := func(statement string) {
				testkit.Exec(t, super, `BEGIN; SET LOCAL session_replication_role = replica; SET LOCAL search_path = rolecall;`+
					statement+`; COMMIT`)
			}
			tamper(c.before)
			run(t, database, "migrate")
			run(t, database, "users erase omar")
			tamper(c.after)
			if c.forgesRecord {
				var e domain.AuditEntry
				require.NoError(t, json.Unmarshal([]byte(run(t, database,
					"audit export --format jsonl --action share.created --target omar")), &e))
				testkit.Exec(t, super, `SELECT rolecall.audit('audit.erased', 'user', 'omar', 'omar', 'platform', $1)`,
					fmt.Sprintf(`{"entries": {"%d": %q}}`, e.ID, e.Fingerprint()))
			}
			var out strings.Builder
			assert.Equal(t, 1, cli.Run(t.Context(), []string{"audit", "verify", "--database-url", database.URL}, nil, &out,
				&out))
			assert.Contains(t, out.String(), "it was altered")
		})
	}
}

func TestOldEntriesGetTheTenantThatTheyWereIn(t *testing.T) {
	s := upgradeAfter(t, `INSERT INTO rolecall.agencies (id, name, owner_id) VALUES ('rival', 'Rival', 'tomas');
		INSERT INTO rolecall.domains (kind, id, parent) VALUES ('doc', 'top', 'agency:acme'), ('doc', 'low', 'doc:top');
		UPDATE rolecall.domains SET parent = 'agency:rival' WHERE id = 'top';
		INSERT INTO rolecall.domain_grants VALUES ('doc:low', 'user:mei', 'reader');
		DELETE FROM rolecall.domains WHERE id = 'low'`)
	assert.Equal(t, []string{"created top acme", "created low acme", "moved top acme", "created low rival",
		"removed low rival", "deleted low rival"}, testkit.Column[string](t, s.SQL(), `SELECT concat_ws(' ',
			split_part(action, '.', 3), rolecall.id_of(domain), rolecall.id_of(tenant))
		FROM rolecall.audit_log WHERE domain IN ('doc:top', 'doc:low') ORDER BY id`))
	activity := s.Session("ines", false).Get("/api/agency/activity").OK()
	assert.Equal(t, "rolecall.domain.moved", activity.Text("items.0.action"))
	assert.NotRegexp(t, "(?i)rival", string(activity.Body))
}
