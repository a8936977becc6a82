package cli_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/service/system"
	"github.com/rolecall/rolecall/internal/testkit"
)

func decoded[T any](t *testing.T, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

func TestVerifyingTheAuditLog(t *testing.T) {
	database := testkit.NewDatabase(t)
	s := shell{t, database.URL}
	s.ok("migrate")
	owner, super := testkit.Connect(t, database.URL), testkit.Connect(t, database.SuperuserURL)
	const appendThrough = `SELECT rolecall.audit('note.left', 'note', n::text, 'é <' || n || '>', 'platform',
		'{"z": "<\u2028\"é", "a": [1.50, 1e3]}', 'external')
		FROM generate_series((SELECT max(id) + 1 FROM rolecall.audit_log), 600) n`
	testkit.Exec(t, owner, appendThrough)
	verified := decoded[audit.AuditVerified](t, s.ok("audit", "verify", "--json"))
	assert.Equal(t, testkit.Value[string](t, owner, `SELECT '600:' || encode(hash, 'hex') FROM rolecall.audit_log
		WHERE id = 600`), verified.Head)
	assert.Contains(t, s.ok("audit", "verify", "--head", verified.Head), verified.Head)
	exported := s.ok("audit", "export", "--format", "jsonl")

	// The tests tamper as a superuser could: with the triggers off.
	testkit.Exec(t, super, `SET session_replication_role = replica; CREATE TEMP TABLE whole AS TABLE rolecall.audit_log`)
	restore := func() {
		testkit.Exec(t, super, `DELETE FROM rolecall.audit_log; INSERT INTO rolecall.audit_log TABLE whole;
			UPDATE rolecall.state SET audit_head = 600`)
	}
	broken := func(want string, args ...string) {
		t.Helper()
		result := s.run(append([]string{"audit", "verify"}, args...)...)
		assert.Equal(t, 1, result.status, want)
		assert.Contains(t, result.err, "broken at entry "+want)
	}
	cases := map[string]string{
		`UPDATE rolecall.audit_log SET metadata = metadata - 'a' WHERE id IN (550, 520)`:       "520: it was altered",
		`UPDATE rolecall.audit_log SET created_at = created_at + '1 microsecond' WHERE id = 7`: "7: it was altered",
		`UPDATE rolecall.audit_log SET target_type = 'not', target_id = 'e7' WHERE id = 7`:     "7: it was altered",
		`UPDATE rolecall.audit_log SET hash = '' WHERE id = 600`:                               "600: it was altered",
		`UPDATE rolecall.audit_log SET id = 0 WHERE id = 9`:                                    "0: it is out of place",
		`DELETE FROM rolecall.audit_log WHERE id = 1`:                                          "1: it is missing",
		`DELETE FROM rolecall.audit_log WHERE id IN (501, 502)`:                                "501: it is missing",
		`DELETE FROM rolecall.audit_log WHERE id > 597`: "598: it is missing. " +
			"The log was cut off",
		`DELETE FROM rolecall.audit_log; UPDATE rolecall.state SET audit_head = 0`: "1: it is missing",
	}
	for _, column := range strings.Fields("source actor_id actor_label via_id via_label action target_type target_id " +
		"target_label domain ip user_agent") {
		cases[`UPDATE rolecall.audit_log SET `+column+` = `+column+` || 'x' WHERE id = 3`] = "3: it was altered"
	}
	for statement, want := range cases {
		testkit.Exec(t, super, statement)
		broken(want)
		restore()
	}

	// A tail that is cut off stays missing however the log goes on.
	testkit.Exec(t, super, `DELETE FROM rolecall.audit_log WHERE id > 597`)
	testkit.Exec(t, owner, appendThrough)
	broken("598: it is missing")
	restore()

	// Whoever also moves the stored head, or makes the chain anew, is found only by a head kept elsewhere.
	testkit.Exec(t, super, `DELETE FROM rolecall.audit_log WHERE id > 590; UPDATE rolecall.state SET audit_head = 590`)
	s.ok("audit", "verify")
	broken("591: it is missing", "--head", verified.Head)
	testkit.Exec(t, owner, appendThrough)
	s.ok("audit", "verify")
	broken("600: its hash is not that of the kept head", "--head", verified.Head)
	restore()
	s.ok("keys", "create", "--name", "later", "--permission", "audit.view")
	assert.Contains(t, s.ok("audit", "verify", "--head", verified.Head), "Entries: 601")

	assert.Contains(t, offline(t, "audit", "verify", "--file", s.file(exported), "--head", verified.Head).out,
		verified.Head)
	broken("44: it was altered", "--file", s.file(strings.Replace(exported, `"target_id":"44"`, `"target_id":"45"`, 1)))
	assert.Contains(t, s.run("audit", "verify", "--file", s.file(exported[:len(exported)-9])).err,
		"line 600 is not an audit entry")
	shadowed := strings.Replace(exported, `"action":"note.left"`, `"action":"forged","Action":"note.left"`, 1)
	assert.Contains(t, s.run("audit", "verify", "--file", s.file(shadowed)).err, "it was altered")
	assert.Empty(t, s.ok("audit", "export", "--format", "jsonl", "--domain", "agency:none"))
	assert.Contains(t, s.ok("audit", "export", "--domain", "platform"), "note.left")
	assert.Equal(t, 2, strings.Count(s.ok("audit", "export", "--action", "key.*", "--since", "2001-01-01"), "\n"))
}

func TestDoctor(t *testing.T) {
	database := testkit.NewDatabase(t)
	s, super := shell{t, database.URL}, testkit.Connect(t, database.SuperuserURL)
	faults := func() (found string, status int) {
		result := s.run("doctor", "--json")
		for _, check := range decoded[system.DoctorReport](t, result.out).Checks {
			if check.Status != system.CheckOK {
				found += check.Name + " " + check.Status + ": " + strings.Join(check.Faults, "; ") + "\n"
			}
		}
		return found, result.status
	}
	result := s.run("doctor")
	assert.Equal(t, 1, result.status)
	assert.Regexp(t, `failed +There is no active admin\n +- no active user holds ADMIN\n +Run "rolecall admin create"`,
		result.out)
	require.Zero(t, s.pipe("a long password", "admin", "create", "--email", "ops@example.com", "--id", "ops",
		"--password-stdin").status)
	testkit.Exec(t, super, `SET session_replication_role = replica; SET search_path = rolecall`)

	for _, c := range []struct{ harm, mend, want string }{
		{`ALTER TABLE users DISABLE TRIGGER mirror`, `ALTER TABLE users ENABLE TRIGGER mirror`,
			"schema failed: trigger mirror on users is disabled"},
		{`ALTER TRIGGER append_only ON audit_log RENAME TO x`, `ALTER TRIGGER x ON audit_log RENAME TO append_only`,
			"trigger append_only on audit_log is missing"},
		{`ALTER TRIGGER begin_change ON users RENAME TO x`, `ALTER TRIGGER x ON users RENAME TO begin_change`,
			"trigger begin_change on users is missing"},
		{`ALTER FUNCTION has_role RENAME TO x`, `ALTER FUNCTION x RENAME TO has_role`, "function has_role is missing"},
		{`ALTER INDEX users_email_key RENAME TO x`, `ALTER INDEX x RENAME TO users_email_key`,
			"index users_email_key on users is missing"},
		{`ALTER TABLE throttles RENAME TO x`, `ALTER TABLE x RENAME TO throttles`, "table throttles is missing"},
		{`ALTER POLICY see ON folders RENAME TO x`, `ALTER POLICY x ON folders RENAME TO see`,
			"policy see on folders is missing"},
		{`ALTER TABLE passwords DISABLE ROW LEVEL SECURITY`, `ALTER TABLE passwords ENABLE ROW LEVEL SECURITY`,
			"row_security failed: row-level security is off on rolecall.passwords"},
		{`GRANT SELECT (email) ON users TO rolecall_client`, `REVOKE ALL ON users FROM rolecall_client`,
			"rolecall_client can use rolecall.users"},
		{`CREATE POLICY wide ON agencies USING (true)`, `DROP POLICY wide ON agencies`,
			"the policy wide on rolecall.agencies lets every row through"},
		{`GRANT EXECUTE ON FUNCTION may TO PUBLIC`, `REVOKE EXECUTE ON FUNCTION may FROM PUBLIC`,
			"anyone can call rolecall.may"},
		{`INSERT INTO users (id) VALUES ('x')`, `DELETE FROM users WHERE id = 'x'`,
			"grants failed: g, user:x, platform:everyone, platform is missing"},
		{`INSERT INTO casbin_rule (ptype, v0, v1, v2) VALUES ('g', 'user:x', 'platform:GHOST', 'platform')`,
			`DELETE FROM casbin_rule WHERE v0 = 'user:x'`,
			"in casbin_rule but in no grant table\npolicy failed: platform:GHOST is held, but is not a role"},
		{`INSERT INTO casbin_rule (ptype) VALUES ('p')`, `DELETE FROM casbin_rule WHERE v0 = ''`,
			"rules failed: the p rows of casbin_rule differ from version 1"},
		{`UPDATE policy_permissions SET own_holders = '{platform:LEARNER}' WHERE permission = 'users.view'`,
			`UPDATE policy_permissions SET own_holders = '{}' WHERE permission = 'users.view'`,
			"differs from the policy for the platform permission users.view"},
		{`UPDATE state SET audit_head = audit_head + 1`, `UPDATE state SET audit_head = audit_head - 1`, "audit_log failed"},
		{`ALTER VIEW expected_g RENAME TO x`, `ALTER VIEW x RENAME TO expected_g`, "grants failed: the check could not run"},
	} {
		testkit.Exec(t, super, c.harm)
		found, status := faults()
		assert.Contains(t, found, c.want)
		assert.Equal(t, 1, status, c.harm)
		testkit.Exec(t, super, c.mend)
	}
	found, status := faults()
	assert.Empty(t, found)
	assert.Zero(t, status)

	testkit.Exec(t, super, `DROP INDEX users_search; DELETE FROM passwords`)
	found, status = faults()
	assert.Regexp(t, "^admin_sign_in warning: .*\nsearch_index warning: .*\n$", found)
	assert.Zero(t, status)
}
