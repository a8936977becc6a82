package api_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/testkit"
)

// holdLock takes the write lock as a Rolecall process would, so that nothing ends it, and returns what frees it.
func holdLock(t *testing.T, s *testkit.Server) func() {
	conn := testkit.Connect(t, s.Database.URL)
	testkit.Exec(t, conn, `BEGIN; SELECT rolecall.take_write_lock(0, 0, false)`)
	return func() { testkit.Exec(t, conn, `ROLLBACK`) }
}

func TestPreviewsAndRefusalsDoNotNeedTheWriteLock(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root")
	s.User("ana", "CREATOR")
	s.User("bo", "CREATOR")
	s.Own("agency:a", "ana")
	s.Own("agency:b", "bo")
	token := root.Reauth(domain.ActionImport)
	defer holdLock(t, s)()
	preview := func(kind, csv string) *testkit.Response {
		return root.Post("/api/admin/import/"+kind, J{"csv": csv, "dry_run": true})
	}
	assert.Equal(t, "1", preview("users", "email,role\nbo@example.com,REVIEWER\nnew@example.com,\n").OK().Text("updated"))
	assert.Contains(t, preview("users", "email,role\nroot@example.com,LEARNER\n").Refused(400, "invalid_file").Message,
		"last admin")
	assert.Contains(t, preview("users", "email,role\nana@example.com,LEARNER\n").Refused(400, "invalid_file").Message,
		"cannot own")
	assert.Contains(t, preview("agencies", "id,name,owner\na,A,bo\n").Refused(400, "invalid_file").Message,
		"one agency at most")
	root.Post("/api/admin/import/users", J{"csv": "email\nnot an address\n", "reauth_token": token}).Refused(400,
		"invalid_file")
	root.Put("/api/admin/policy", J{"yaml": s.Service.Policy().Source + "# changed\n", "dry_run": true}).OK()
}

func TestAFileOfBadLinesIsRefusedInLittleMemory(t *testing.T) {
	s := testkit.Start(t)
	for _, line := range []string{"1\n", "1,2\n", ","} {
		csv := "email\n" + strings.Repeat(line, 2<<20/len(line)) + "x"
		_, err := s.Service.Imports.Import(t.Context(), testkit.Operator, imports.Import{Kind: "users", CSV: csv})
		require.Error(t, err)
		assert.LessOrEqual(t, len(domain.AsError(err).Problems), sheet.MaxProblems+1)
	}
}

func TestASignInThatGetsNoAnswerIsNotAFailure(t *testing.T) {
	s := testkit.Start(t)
	s.User("plain", "LEARNER")
	signIn := func() *testkit.Response {
		return s.Visitor().Post("/api/auth/sign-in", J{"email": "plain@example.com", "password": testkit.Password})
	}
	ana, phone := s.User("ana", "LEARNER").Enrol()
	testkit.Exec(t, s.SQL(), `ALTER FUNCTION rolecall.take_write_lock RENAME TO real_lock;
		CREATE FUNCTION rolecall.take_write_lock(bigint, bigint,
			boolean) RETURNS void LANGUAGE plpgsql AS 'BEGIN RAISE query_canceled; END'`)
	for range 12 {
		signIn().Is(503)
		ana.Post("/api/auth/mfa/verify", J{"code": phone.RecoveryCodes[0]}).Is(503)
	}
	testkit.Exec(t, s.SQL(),
		`DROP FUNCTION rolecall.take_write_lock; ALTER FUNCTION rolecall.real_lock RENAME TO take_write_lock`)
	signIn().OK()
	ana.Post("/api/auth/mfa/verify", J{"code": phone.RecoveryCodes[0]}).OK()
}

func TestAnExplainedBatchMakesNoQuery(t *testing.T) {
	s := testkit.Start(t)
	key, owner := s.Key("access.check"), s.User("owner", "CREATOR")
	s.User("ana", "CREATOR")
	s.User("bo", "CREATOR")
	s.Own("agency:a", "owner")
	owner.Post("/api/agency/team/invite", J{"email": "ana@example.com", "role": "CREATOR"}).Created()
	ask := func(user string) J {
		return J{"user": user, "permission": "agency.view", "domain": "agency:a", "explain": true}
	}
	reasons := func() []string {
		return key.Post("/api/check/batch", J{"checks": slices.Repeat([]J{ask("bo"), ask("ana")}, 50)}).OK().Each("results",
			"reason")[98:]
	}
	// Background work queries too, so the fewest of a few tries counts.
	fewest := int64(math.MaxInt64)
	for range 3 {
		before := s.Queries()
		assert.Equal(t, []string{"no_grant", "pending_invitation"}, reasons())
		fewest = min(fewest, s.Queries()-before)
	}
	assert.Zero(t, fewest)
}

func TestAnOwnerNamedByAddressNeedsNoQuery(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("storefront"))
	key := s.Key("access.check")
	s.User("ana", "member")
	owns := func(email string) bool {
		return strings.Contains(string(key.Post("/access/v1/evaluation", J{"subject": J{"type": "user", "id": "ana"},
			"action":   J{"name": "view"},
			"resource": J{"type": "quotes", "id": "1", "properties": J{"owner": email}}}).OK().Body), "true")
	}
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET email = 'new@example.com'`)
	s.Sync()
	testkit.Exec(t, s.SQL(), `BEGIN; LOCK rolecall.users`)
	assert.Equal(t, []bool{true, false}, []bool{owns("New@example.com"), owns("ana@example.com")})
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET email_verified = false; COMMIT`)
	s.Sync()
	assert.False(t, owns("new@example.com"))
}

func TestSessionsAreCappedAndPaged(t *testing.T) {
	s := testkit.Start(t)
	s.User("ana", "LEARNER")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.sessions (digest, id, user_id, expires_at)
		SELECT sha256(n::text::bytea), '0-' || lpad(n::text, 5, '0'), 'ana', now() + interval '1 day'
			FROM generate_series(1, 1010) n`)
	ana := s.Bearer(s.Visitor().Post("/api/auth/sign-in", J{"email": "ana@example.com", "password": testkit.Password}).
		OK().Text("token"))
	first := ana.Get("/api/auth/security?limit=600").OK()
	second := ana.Get("/api/auth/security?limit=600&cursor=" + first.Text("next_cursor")).OK()
	ids := append(first.Each("sessions", "id"), second.Each("sessions", "id")...)
	require.Len(t, ids, domain.MaxSessions)
	assert.Equal(t, []string{"true", "0-00013", "null"}, []string{first.Text("sessions.0.current"), ids[len(ids)-1],
		second.Text("next_cursor")})
}
