package store_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestTheRulesHoldAgainstPlainSQL(t *testing.T) {
	s := twoAgencies(t)
	for statement, message := range map[string]string{
		`UPDATE rolecall.users
			SET roles = '{LEARNER}'`: "last admin",
		`UPDATE rolecall.users SET status = 'Suspended'
			WHERE id = 'root'`: "last admin",
		`DELETE FROM rolecall.users
			WHERE id = 'root'`: "last admin",
		`UPDATE rolecall.users SET roles = '{BOSS}'
			WHERE id = 'loner'`: "no platform role",
		`UPDATE rolecall.users SET id = 'other'
			WHERE id = 'loner'`: "never changes",
		`DELETE FROM rolecall.users
			WHERE id = 'our-owner'`: "This user owns",
		`UPDATE rolecall.agencies
			SET owner_id = NULL`: "not-null",
		`UPDATE rolecall.agency_members
			SET role = 'OWNER'`: "one owner",
		`INSERT INTO rolecall.agency_members (agency_id, user_id, role)
			VALUES ('our', 'our-owner', 'ADMIN')`: "one owner",
		`UPDATE rolecall.folder_shares
			SET level = 'owner'`: "one owner",
		`TRUNCATE
			rolecall.folder_shares`: "use DELETE",
		`DELETE FROM rolecall.casbin_rule
			WHERE ptype = 'g'`: "Change rolecall.users",
		`INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2)
			VALUES ('g', 'user:loner', 'platform:ADMIN', 'platform')`: "Change rolecall.users",
		`TRUNCATE rolecall.casbin_rule`: "only p rows",
		`UPDATE rolecall.audit_log
			SET actor_id = 'x'`: "append-only",
		`DELETE FROM
			rolecall.audit_log`: "append-only",
		`TRUNCATE rolecall.audit_log`: "append-only",
		`UPDATE rolecall.settings
			SET demo = true`: "fixed when it is created",
	} {
		_, err := s.SQL().Exec(t.Context(), statement)
		assert.ErrorContains(t, err, message, statement)
	}
	s.AssertInvariants()
}

func TestTwoSQLSessionsCannotBothRemoveTheOtherAdmin(t *testing.T) {
	s := testkit.Start(t)
	s.Admin("a")
	s.Admin("b")
	for _, isolation := range []string{"READ COMMITTED", "REPEATABLE READ"} {
		first, second, result := testkit.Connect(t, s.Database.URL), testkit.Connect(t, s.Database.URL), make(chan error)
		testkit.Exec(t, second, `BEGIN ISOLATION LEVEL `+isolation+`; SELECT FROM rolecall.users`)
		testkit.Exec(t, first, `BEGIN; UPDATE rolecall.users SET roles = '{LEARNER}' WHERE id = 'a'`)
		go func() {
			_, err := second.Exec(t.Context(), `UPDATE rolecall.users SET roles = '{LEARNER}' WHERE id = 'b'; COMMIT`)
			result <- err
		}()
		testkit.Exec(t, first, `COMMIT`)
		require.Error(t, <-result, isolation)
		testkit.Exec(t, second, `ROLLBACK`)
		s.AssertInvariants()
		testkit.Exec(t, first, `UPDATE rolecall.users SET roles = '{ADMIN}'`)
	}
}

func TestAChangeInPlainSQLIsAuditedAndReachesTheServers(t *testing.T) {
	s := twoAgencies(t)
	root := s.Session("root", false)
	testkit.Exec(t, s.SQL(), `BEGIN; UPDATE rolecall.users SET roles = '{CREATOR}' WHERE id = 'loner';
		UPDATE rolecall.agencies SET owner_id = 'our-member' WHERE id = 'our'; COMMIT`)
	for deadline := time.Now().Add(time.Minute); !root.Allowed(testkit.J{
		"user": "loner", "permission": "folders.create",
	}); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "the change never arrived")
	}
	assert.True(t, root.Allowed(testkit.J{"user": "our-member", "permission": "agency.delete", "domain": "agency:our"}))
	assert.False(t, root.Allowed(testkit.J{"user": "our-owner", "permission": "agency.view", "domain": "agency:our"}))
	assert.Equal(t, []string{"member.became_owner", "agency.transferred", "user.role_changed"},
		root.All("/api/admin/audit?actor=sql:rolecall", "action"))
	s.AssertInvariants()
}

func TestAnActiveMembershipTakesNoDateThatNothingHonours(t *testing.T) {
	s := twoAgencies(t)
	const insert = `INSERT INTO rolecall.agency_members (agency_id, user_id, role, status, expires_at)
		VALUES ('our', 'loner', 'ADMIN', `
	for _, statement := range []string{insert + `'ACTIVE', now() - interval '1 day')`,
		insert + `'ACTIVE', now() + interval '1 day')`,
		`UPDATE rolecall.agency_members SET expires_at = now() WHERE status = 'ACTIVE'`} {
		_, err := s.SQL().Exec(t.Context(), statement)
		assert.ErrorContains(t, err, "does not expire", statement)
	}
	testkit.Exec(t, s.SQL(), insert+`'PENDING', now() + interval '1 day')`)
	assert.True(t, testkit.Value[bool](t, s.SQL(),
		`UPDATE rolecall.agency_members SET status = 'ACTIVE' WHERE user_id = 'loner' RETURNING expires_at IS NULL`))
}

func TestTheChangeLogAndTheSnapshotAgreeOnInvitations(t *testing.T) {
	s := twoAgencies(t)
	for _, step := range [][2]string{
		{`INSERT INTO rolecall.agency_members (id, agency_id, email, role, status, expires_at, invited_by)
			VALUES ('i', 'our', 'a@example.com', 'ADMIN', 'PENDING', '2200-01-01 02:00+02', 'their-member')`,
			`"expires_at": "2200-01-01T00:00:00.000000Z"`},
		{`UPDATE rolecall.agency_members SET inviter_mfa = true WHERE id = 'i'`, `"inviter_mfa": true`},
		{`DELETE FROM rolecall.users WHERE id = 'their-member'`, `"invited_by": null`},
		{`UPDATE rolecall.agency_members SET id = 'j', user_id = 'loner' WHERE id = 'i'`, `^j agency:our .*"loner"`},
		{`UPDATE rolecall.agency_members SET status = 'DECLINED' WHERE id = 'j'`, `^$`},
		{`UPDATE rolecall.agency_members SET status = 'PENDING' WHERE id = 'j'`, `^j `},
		{`DELETE FROM rolecall.domains WHERE domain = 'agency:our'`, `^$`},
	} {
		testkit.Exec(t, s.SQL(), step[0])
		facts := func(from string) string {
			return testkit.Value[string](t, s.SQL(), `SELECT coalesce(string_agg(concat_ws(' ', subject, object, value), ''), '')
				FROM `+from+` WHERE kind = 'invitation' AND value <> ''`)
		}
		assert.Regexp(t, step[1], facts(`rolecall.snapshot`), step[0])
		assert.Equal(t, facts(`rolecall.snapshot`), facts(`(SELECT DISTINCT ON (kind, subject) * FROM rolecall.changes
			ORDER BY kind, subject, position DESC) latest`), step[0])
	}
}

func TestChangeGrantsChangesOnlyTheRoleThatWas(t *testing.T) {
	s := twoAgencies(t)
	change := func(was string) error {
		_, err := s.SQL().Exec(t.Context(), `SELECT rolecall.make_changes('change_grants', $1)`, []testkit.J{{
			"domain": "folder:our", "subject": "user:our-member", "was": was, "role": "edit",
			"expires_at": "2200-06-01T00:00:00Z",
		}})
		return err
	}
	require.NoError(t, change("view"))
	require.ErrorContains(t, change("view"), "grant (SQLSTATE P0002)")
	assert.Equal(t, "edit 2200", testkit.Value[string](t, s.SQL(), `SELECT role || to_char(expires_at, ' YYYY')
		FROM rolecall.domain_grants WHERE domain = 'folder:our' AND subject = 'user:our-member'`))
}
