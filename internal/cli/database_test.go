package cli_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestACommandInTheWrongFolderMakesNoDatabaseToReportOn(t *testing.T) {
	for _, command := range []string{
		"doctor", "audit verify", "audit export", "events", "export users", "policy export", "policy reload", "keys list",
		"settings set maintenance=on", "secret-key replace",
	} {
		result := offline(t, strings.Fields(command)...)
		assert.Equal(t, 1, result.status, command)
		assert.Contains(t, result.err, "there is no database here yet", command)
	}
}

func TestValidatingFailsIfTheNamedDatabaseCannotBeUsed(t *testing.T) {
	missing := shell{t, testkit.Postgres(t).DatabaseURL("missing")}
	assert.Equal(t, 1, missing.run("policy", "validate", "../../seeds/basic/policy.yaml").status)
}

func TestServeRefusesAPolicyThatItWouldNotUse(t *testing.T) {
	server := testkit.Start(t, testkit.Preset("basic"))
	server.Admin("root")
	s := shell{t, server.Database.URL}
	source := s.ok("policy", "export")
	first, edited := s.file(source), s.file(strings.Replace(source, "Member:own", "Member", 1))
	for flag, advice := range map[string]string{
		"--policy=" + edited: "rolecall policy apply " + edited, "--preset=saas": "never had the preset saas",
	} {
		result := s.run("serve", "--listen", "127.0.0.1:0", "--data-dir", t.TempDir(), flag)
		assert.Equal(t, 1, result.status)
		assert.Contains(t, result.err, advice)
	}
	s.ok("policy", "apply", edited)
	for _, flag := range []string{"--policy=" + edited, "--policy=" + first, "--preset=basic"} {
		serveOnce(t, server, func(string) {}, flag)
	}
}

func TestOnlyServeAndMigrateUpgradeASchema(t *testing.T) {
	running := testkit.Start(t)
	s := shell{t, running.Database.URL}
	testkit.Exec(t, running.SQL(), `UPDATE rolecall.schema_source SET digest = 'of an earlier release'`)
	assert.Contains(t, s.run("doctor").err, "an upgrade cannot be undone")
	assert.Zero(t, s.run("migrate").status)
	assert.Zero(t, s.run("keys", "list").status)
}
