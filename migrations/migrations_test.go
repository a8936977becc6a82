package migrations_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/cli"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/migrations"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func TestAReleasedMigrationIsNeverEdited(t *testing.T) {
	released, err := os.ReadFile("testdata/released.sha256")
	require.NoError(t, err)
	var sums string
	for _, file := range migrations.Numbered[:strings.Count(string(released), "\n")] {
		sums += fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(file.SQL)), file.Name)
	}
	assert.Equal(t, string(released), sums)
}

// The secrets of testdata/make-dump.
const (
	password  = "the fixture's password"
	secretKey = "a key for this fixture and nothing else"
)

func restore(t *testing.T, dump string) testkit.Database {
	t.Helper()
	database := testkit.EmptyDatabase(t)
	//nolint:gosec // Our own file.
	output, err := exec.CommandContext(t.Context(), "bash", "-o", "pipefail", "-c",
		`gzip -dc "$0" | psql "$1" -q -v ON_ERROR_STOP=1`, dump, database.URL).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return database
}

func run(t *testing.T, database testkit.Database, command string) string {
	t.Helper()
	var out strings.Builder
	arguments := append(strings.Fields(command), "--database-url", database.URL)
	require.Zero(t, cli.Run(t.Context(), arguments, nil, &out, &out), out.String())
	return out.String()
}

func TestEveryReleasedDumpOpensWhole(t *testing.T) {
	dumps, err := filepath.Glob("testdata/schema-*.sql.gz")
	require.NoError(t, err)
	require.NotEmpty(t, dumps)
	for _, dump := range dumps {
		t.Run(filepath.Base(dump), func(t *testing.T) {
			database := restore(t, dump)
			run := func(command string) string { return run(t, database, command) }
			run("migrate")
			run("doctor")
			run("audit verify")
			var held string
			for _, command := range []string{"export users", "export agencies", "export members", "export folders",
				"export shares", "policy export --format casbin"} {
				held += run(command)
			}
			notes, err := os.ReadFile(strings.TrimSuffix(dump, ".sql.gz") + ".txt")
			require.NoError(t, err)
			older, model, hasModel := strings.Cut(string(notes), "the general model:\n")
			if hasModel {
				// Roles have since got two columns for their words.
				roles := strings.NewReplacer(",label,description\n", "\n", ",,\n", "\n").Replace(run("export roles"))
				assert.Equal(t, model, run("export domains")+roles+run("export grants"))
			}
			want, authenticator, _ := strings.Cut(older, "noor's authenticator: ")
			// The admin role has since come to hold these without being listed.
			withoutNew := strings.NewReplacer("p, platform:ADMIN, platform, access, provision, any\n", "",
				"p, platform:ADMIN, platform, access, follow, any\n", "")
			assert.Equal(t, withoutNew.Replace(want), withoutNew.Replace(held))

			s := testkit.StartOn(t, database, func(c *app.Config) { c.Identity.SecretKey = secretKey })
			s.AssertInvariants()
			root := s.Bearer(s.Visitor().Post("/api/auth/sign-in", testkit.J{"email": "root@example.com", "password": password}).
				OK().Text("token"))
			assert.True(t, root.Allowed(testkit.J{"user": "omar", "permission": "folder.edit", "domain": "folder:plans"}))
			assert.False(t, root.Allowed(testkit.J{"user": "mei", "permission": "folder.view", "domain": "folder:plans"}))
			for _, user := range []string{"omar", "tomas"} {
				assert.True(t, !hasModel || root.Allowed(testkit.J{"user": user, "permission": "doc.view", "domain": "doc:notes"}))
			}
			assert.Equal(t, []string{"backend"}, root.All("/api/admin/keys", "name"))
			assert.Equal(t, []string{"2", "1"}, root.All("/api/admin/policy/history", "version"))
			ines := s.Key("users.act_for").With("Rolecall-User", "ines")
			assert.Equal(t, "#336699", ines.Get("/api/agency").OK().Text("branding.colour"))
			assert.Equal(t, "true", ines.Get("/api/me").OK().Text("flags.beta"))
			root.Post("/api/auth/token", nil).OK()
			// The next step's code, since a fresh dump has spent this one.
			code, err := totp.GenerateCode(strings.TrimSpace(authenticator), time.Now().Add(30*time.Second))
			require.NoError(t, err)
			noor := s.Visitor().Post("/api/auth/sign-in", testkit.J{
				"email": "noor@example.com", "password": password, "code": code,
			}).OK()
			assert.Equal(t, "true", s.Bearer(noor.Text("token")).Get("/api/me").OK().Text("mfa"))
		})
	}
}

// upgradeAfter changes the dump of the last release as that release could have, and then opens it.
func upgradeAfter(t *testing.T, statements string) *testkit.Server {
	database := restore(t, "testdata/schema-21.sql.gz")
	testkit.Exec(t, testkit.Connect(t, database.URL), statements)
	return testkit.StartOn(t, database, func(c *app.Config) { c.Identity.SecretKey = secretKey })
}

func TestAStoredClaimThatUsersCanWriteIsDropped(t *testing.T) {
	claims := []string{"app_metadata.role", "roles", "cognito:groups", "https://name.example/roles", "names", "nickname",
		"custom:role", "profile.role", "https://a.example/user_metadata.role", "https://a.example/email", "scp", "nonce"}
	s := upgradeAfter(t, `INSERT INTO rolecall.policy_roles (kind, role, position, protected, is_default, needs_mfa,
		token_claim) SELECT 'test', c, 0, false, false, false, c FROM unnest('{`+strings.Join(claims, ",")+`}'::text[]) c`)
	kept := testkit.Column[string](t, s.SQL(), `SELECT token_claim FROM rolecall.policy_roles WHERE token_claim <> ''`)
	assert.ElementsMatch(t, claims[:5], kept)
	for i, claim := range claims {
		assert.Equal(t, i >= 5, domain.IsUserWritableClaim(claim, false), claim)
	}
}

func TestAddressesAreFoldedOnceAndTwinsAreKept(t *testing.T) {
	s := upgradeAfter(t, `INSERT INTO rolecall.users (id, email, email_verified, roles) SELECT *, '{LEARNER}' FROM (VALUES
			('x1', 'ida@xn--bcher-kva.example', true),
			('x2', U&'zoe\0308@example.com', false), ('x3', 'bo@xn--bcher-kva.example', false),
			('x4', U&'bo@bu\0308cher.example', true), ('x5', 'cy@bücher.example', false),
			('x6', 'cy@xn--bcher-kva.example', true)) given;
		INSERT INTO rolecall.passwords SELECT id, hash FROM rolecall.users, (SELECT p.hash FROM rolecall.passwords p
			JOIN rolecall.users u ON u.id = p.user_id WHERE u.email = 'root@example.com') roots WHERE id LIKE 'x_'`)
	assert.Equal(t, []string{"ida@bücher.example true", "zoë@example.com false", "bo@xn--bcher-kva.example false",
		"bo@bücher.example true", "cy@bücher.example false", "cy@xn--bcher-kva.example true"},
		testkit.Column[string](t, s.SQL(), `SELECT email || ' ' || email_verified FROM rolecall.users
			WHERE id LIKE 'x_' ORDER BY id`))
	for email, id := range map[string]string{"ida@xn--bcher-kva.example": "x1", "zoe\u0308@example.com": "x2",
		"bo@xn--bcher-kva.example": "x3", "bo@bu\u0308cher.example": "x4", "cy@xn--bcher-kva.example": "x6"} {
		answer := s.Visitor().Post("/api/auth/sign-in", testkit.J{"email": email, "password": password})
		assert.Equal(t, id, answer.OK().Text("user_id"))
	}
	var out strings.Builder
	assert.Zero(t, cli.Run(t.Context(), []string{"doctor", "--database-url", s.Database.URL}, nil, &out, &out), &out)
	assert.Regexp(t, `the users x4 and x3 have bo@bücher.example\s+- the users x5 and x6 have`, out.String())
	s.AssertInvariants()
}

func TestEveryStoredPolicySaysWhetherSignUpIsOpen(t *testing.T) {
	s := upgradeAfter(t, `ALTER TABLE rolecall.policy_versions DISABLE TRIGGER kept;
		UPDATE rolecall.policy_versions SET sign_up_open = NULL, yaml = yaml ||
			CASE version WHEN 1 THEN E'\nsign_up: closed\n' ELSE E'\n# closed tickets\n' END;
		ALTER TABLE rolecall.policy_versions ENABLE TRIGGER kept`)
	assert.Equal(t, []bool{false, true},
		testkit.Column[bool](t, s.SQL(), `SELECT sign_up_open FROM rolecall.policy_versions ORDER BY version`))
}

func TestACopiedResetLinkWithoutAMakerEnds(t *testing.T) {
	s := upgradeAfter(t, `DELETE FROM rolecall.tickets;
		INSERT INTO rolecall.tickets SELECT sha256(concat(purpose, maker)::bytea), purpose, id, email, '',
			now() + interval '1 hour', maker::jsonb FROM rolecall.users, (VALUES ('copied_reset', NULL),
			('copied_reset', '{"system":true}'), ('mailed_reset', NULL)) links (purpose, maker) WHERE id = 'omar'`)
	assert.Equal(t, []string{`copied_reset{"system": true}`, "mailed_reset"},
		testkit.Column[string](t, s.SQL(), `SELECT concat(purpose, maker) FROM rolecall.tickets ORDER BY 1`))
}
