package cli_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

const casbinModel = `[request_definition]
r = sub, dom, obj, act
[policy_definition]
p = sub, dom, obj, act
[role_definition]
g = _, _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.sub, p.sub, r.dom) && r.dom == p.dom && r.obj == p.obj && r.act == p.act`

func TestMovingFromACasbinTableAndOnToAnotherDatabase(t *testing.T) {
	s, theirs := newShell(t), testkit.EmptyDatabase(t)
	sql := testkit.Connect(t, theirs.URL)
	testkit.Exec(t, sql, `CREATE TABLE casbin_rule (id serial, ptype text, v0 text, v1 text, v2 text, v3 text);
		INSERT INTO casbin_rule (ptype, v0, v1, v2, v3) VALUES ('p', 'clerk', 'east', 'till', 'open'),
		('p', 'clerk', 'west', 'safe', 'open'), ('g', 'eve', 'clerk', 'east', NULL)`)
	shape := func() []string {
		return testkit.Column[string](t, sql, `SELECT relname || relnatts FROM pg_class
			WHERE relnamespace = 'public'::regnamespace
			UNION ALL SELECT r::text FROM casbin_rule r ORDER BY 1`)
	}
	before, command := shape(), []string{"import", "casbin", "--model", s.file(casbinModel), "--rules-url", theirs.URL}

	dry := s.run(append(command, "--dry-run")...)
	require.Zero(t, dry.status, dry.err)
	assert.Contains(t, dry.err, "agree on all 24 requests, and allow 1")
	assert.NotEqual(t, dry.out, s.ok("policy", "export"))
	assert.Equal(t, dry.out, s.ok(command...))
	assert.Equal(t, dry.out, s.ok("policy", "export"))
	assert.Contains(t, s.run(command...).err, "Everything is here already")
	assert.Equal(t, before, shape())

	next := newShell(t)
	assert.Contains(t, next.ok("import", "all", s.file(s.ok("export", "all"))), "the policy, users: 1,")
	for _, at := range []shell{s, next} {
		assert.Contains(t, at.run("check", "eve", "till.open", "--domain", "tenant:east").out, "allowed")
		assert.Contains(t, at.run("check", "eve", "safe.open", "--domain", "tenant:east").out, "denied")
	}

	assert.Contains(t, s.run(append(command, "--rules-table", "absent")...).err, "does not exist")
	assert.Equal(t, before, shape())
	assert.NotContains(t, s.run("import", "casbin", "--model", s.file(casbinModel), "--rules-url",
		"postgres://a:hush@[").err, "hush")
	assert.Equal(t, 2, s.run("import", "casbin", "--model", "m").status)
}

func TestTablesOfCasbinsOtherAdapters(t *testing.T) {
	s, theirs := newShell(t), testkit.EmptyDatabase(t)
	testkit.Exec(t, testkit.Connect(t, theirs.URL), `
		CREATE TABLE soft (id serial, ptype text, v0 text, v1 text, v2 text, v3 text, is_deleted bool);
		INSERT INTO soft (ptype, v0, v1, v2, v3, is_deleted) VALUES ('p', 'clerk', 'east', 'till', 'open', false),
			('g', 'eve', 'clerk', 'east', NULL, false), ('g', 'fired', 'clerk', 'east', NULL, true),
			('g', 'unsure', 'clerk', 'east', NULL, NULL);
		CREATE VIEW live AS SELECT * FROM soft WHERE NOT is_deleted;
		CREATE TABLE dated AS SELECT ptype, v0, v1, v2, v3, now() AS created_at,
			CASE WHEN is_deleted IS NOT FALSE THEN now() END AS deleted_at FROM soft;
		CREATE TABLE text_id AS SELECT md5(id::text) AS id, ptype AS p_type, v0, v1, v2, v3 FROM live;
		CREATE TABLE listed AS SELECT id, ptype, to_jsonb(array_remove(ARRAY[v0, v1, v2, v3], NULL)) AS rule FROM live;
		CREATE TABLE flagged AS SELECT ptype, v0, v1, v2, v3, true AS approved FROM live;
		CREATE TABLE spaced AS SELECT ptype, v0 || ' ' AS v0, v1, v2, v3 FROM live;
		CREATE TABLE other AS SELECT 1 AS n`)
	from := func(table string, flags ...string) outcome {
		return s.run(append([]string{"import", "casbin", "--model", s.file(casbinModel), "--rules-url", theirs.URL,
			"--rules-table", table}, flags...)...)
	}
	for table, want := range map[string]string{
		"flagged": `the unknown column "approved"`, "spaced": `"clerk " has a space`, "other": "must have the columns",
	} {
		assert.Contains(t, from(table).err, want)
	}
	assert.Contains(t, from("soft").err, "marked as deleted are left out: 2")
	for _, table := range []string{"dated", "text_id", "listed", "flagged"} {
		assert.Contains(t, from(table, "--ignore-column", "approved").err, "Everything is here already", table)
	}
	for user, status := range map[string]int{"eve": 0, "fired": 1, "unsure": 1} {
		assert.Equal(t, status, s.run("check", user, "till.open", "--domain", "tenant:east").status, user)
	}
}

func TestADamagedExportIsRefusedInPlainWords(t *testing.T) {
	s := newShell(t)
	s.load("users", "id\nana\n")
	all := s.ok("export", "all")
	for want, text := range map[string]string{
		`^line \d+: /users/0/id has a value of the wrong kind`: strings.Replace(all, `"ana"`, "7", 1),
		`^line \d+: the member /users/0/gone is not known`:     strings.Replace(all, `"ana"`, `"ana","gone":true`, 1),
		`^line \d+: the file is damaged or cut short\n`:        all[:len(all)/2],
	} {
		assert.Regexp(t, want, s.run("import", "all", s.file(text)).err)
	}
}

func TestOneAgencyIsExported(t *testing.T) {
	s := newShell(t)
	s.ok("import", "users", s.file("id,email,role\nana,ana@example.com,CREATOR\nben,ben@example.com,CREATOR"))
	s.ok("import", "agencies", s.file("id,name,owner\neast,East,ana\nwest,West,ben"))
	assert.NotZero(t, s.run("export", "all", "--within", "").status)
	assert.Contains(t, newShell(t).ok("import", "all", s.file(s.ok("export", "all", "--within", "agency:east"))),
		"users: 1, identities: 0, domains: 1")
}
