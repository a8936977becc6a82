package api_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

const workshop = `name: workshop
platform:
  roles: [chief, deputy, hand, temp, spare]
  admin_role: chief
  roles_per_user: many
  permissions:
    tools.lend: [hand]
    policy.view: [deputy]
    policy.manage: [deputy]
agency:
  roles: [boss, crew, guest, unused]
  owner_role: boss
  agencies_per_user: many
  permissions:
    members.invite: [boss]
folder:
  roles: [keeper, reader]
  owner_role: keeper
`

func TestAPolicyMustFitWhatExists(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, workshop))
	root, boss, deputy := s.Admin("root"), s.User("bo", "hand"), s.User("dep", "deputy", "hand")
	s.User("idle")
	s.User("gone", "temp")
	s.Suspend("gone")
	s.Own("agency:a", "bo")
	s.Own("agency:b", "dep")
	s.Grant("agency:b", "bo", "crew")
	s.Own("folder:f", "bo")
	s.Grant("folder:f", "dep", "reader")
	boss.Post("/api/agency/team/invite?agency_id=a", J{"email": "idle@example.com", "role": "guest"}).Created()
	// One token serves every attempt, since a refusal does not spend it.
	token := root.Reauth(domain.ActionChangePolicy)

	for name, c := range map[string]struct {
		from, to, reason, message string
		status, line              int
	}{
		"an unknown key": {
			"admin_role: chief", "admin_role: chief\n  defualt_role: hand", "invalid_policy",
			`Did you mean "default_role"`, 400, 5,
		},
		"an unknown role":         {"[hand]", "[hnad]", "invalid_policy", `Did you mean "hand"`, 400, 7},
		"a suspended user's role": {"temp, ", "", "role_in_use", "temp cannot go while 1 user holds it", 409, 3},
		"a member's role":         {"crew, ", "", "role_in_use", "crew cannot go", 409, 11},
		"an invitation's role":    {"guest, ", "", "role_in_use", "guest cannot go", 409, 11},
		"a share's level":         {", reader", "", "role_in_use", "reader cannot go", 409, 17},
		"a section in use": {"folder:\n  roles: [keeper, reader]\n  owner_role: keeper\n", "", "role_in_use",
			"while 1 folder exists", 409, 0},
		"another owner role": {
			"owner_role: boss", "owner_role: unused", "owner_protected", "while 2 agencies exist", 409, 12,
		},
		"fewer roles than someone holds": {
			"roles_per_user: many", "roles_per_user: at_most_one", "limit_exceeded", "1 user holds several", 409, 5,
		},
		"more roles than someone holds": {
			"roles_per_user: many", "roles_per_user: one", "limit_exceeded", "(and 1 more)", 409, 5,
		},
		"fewer agencies": {
			"agencies_per_user: many", "agencies_per_user: one", "limit_exceeded", "1 user is in several agencies", 409, 13,
		},
		"an admin role without holders": {
			"admin_role: chief", "admin_role: spare", "last_admin", "no active user holds spare", 409, 4,
		},
		"only suspended admins": {
			"admin_role: chief", "admin_role: temp", "last_admin", "no active user holds temp", 409, 4,
		},
		"one's own admin role": {
			"admin_role: chief", "admin_role: deputy", "self_change", "your own admin role", 409, 4,
		},
	} {
		for _, dryRun := range []bool{true, false} {
			body := editedPolicy(t, root, c.from, c.to)
			body["dry_run"], body["reauth_token"] = dryRun, token
			refusal := root.Put(policyPath, body).Refused(c.status, c.reason)
			assert.Contains(t, refusal.Message, c.message, name)
			require.NotEmpty(t, refusal.Problems, name)
			assert.Equal(t, c.line, refusal.Problems[0].Line, name)
		}
	}
	assert.Equal(t, workshop, root.Get(policyPath).OK().Text("yaml"))
	assert.Equal(t, "false", root.Get(policyPath).Text("pending_edits"))

	t.Run("only an admin decides who is one", func(t *testing.T) {
		for _, caller := range []*testkit.Caller{deputy.In(t), s.Key("policy.manage").In(t)} {
			for _, to := range []string{"admin_role: deputy", "admin_role: chief\n  token_role: {claim: sub, role: chief}"} {
				caller.Put(policyPath, editedPolicy(t, caller, "admin_role: chief", to)).Refused(403, "admin_only")
			}
		}
		deputy.In(t).Get(policyPath+"/export?format=casbin").Refused(403, "permission_denied")
	})

	t.Run("admins who cannot sign in are a lock-out", func(t *testing.T) {
		testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.users (id, roles) VALUES ('imported', '{spare}')`)
		refusal := root.In(t).Put(policyPath, editedPolicy(t, root, "admin_role: chief", "admin_role: spare")).Refused(409,
			"last_admin")
		assert.Contains(t, refusal.Message, "can sign in")
	})

	t.Run("what is unused may go, and a rollback is checked like any change", func(t *testing.T) {
		root := root.In(t)
		body := editedPolicy(t, root, "unused]", "fresh]", "    tools.lend: [hand]\n", "    users.view: [everyone]\n")
		body["reauth_token"] = token
		warnings := root.Put(policyPath, body).OK().Text("warnings")
		assert.Contains(t, warnings, "tools.lend will be an error")
		assert.Contains(t, warnings, "Every new user will hold users.view")
		s.Grant("agency:a", "dep", "fresh")
		root.Post(policyPath+"/rollback", J{"version": 1, "reauth_token": root.Reauth(domain.ActionChangePolicy)}).
			Refused(409, "role_in_use")
	})

	t.Run("a manager may give up their own right", func(t *testing.T) {
		body := editedPolicy(t, deputy, "policy.manage: [deputy]", "policy.manage: []")
		body["reauth_token"] = deputy.Reauth(domain.ActionChangePolicy)
		deputy.In(t).Put(policyPath, body).OK()
		deputy.In(t).Post(policyPath+"/reload", nil).Refused(403, "permission_denied")
	})

	t.Run("tests are run against a file or the policy in force", func(t *testing.T) {
		root := root.In(t)
		const tests = "platform:\n  chief: [(built-in)]\n  hand: [tools.lend]\n  deputy: " +
			"[policy.view, policy.manage]\nagency:\n  boss: [members.invite]\n"
		assert.NotEqual(t, "0", root.Post(policyPath+"/test", J{"tests": tests, "yaml": workshop}).OK().Text("expectations"))
		failed := root.Post(policyPath+"/test", J{"tests": strings.Replace(tests, "tools.lend", "", 1)}).Refused(400,
			"policy_test_failed")
		assert.Contains(t, failed.Message, "users.view should be denied")
	})
}

func TestOneOfTwoRacingAppliesWins(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, workshop))
	here := s.Key("policy.manage")
	there := here.At(s.Another().URL)
	for round := range 5 {
		var racers []func() *testkit.Response
		for i, caller := range []*testkit.Caller{here, there} {
			body := editedPolicy(t, here, "name: workshop", "name: workshop"+string(rune('a'+i)))
			racers = append(racers, func() *testkit.Response { return caller.Put(policyPath, body) })
		}
		answers := together(racers...)
		assert.ElementsMatch(t, []string{"", "stale_version"}, []string{answers[0].Reason(), answers[1].Reason()},
			"round %d", round)
	}
	assert.Equal(t, "6", there.Get(policyPath).OK().Text("version"))
}

func TestARoleIsNeverGivenWhileItIsDropped(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, workshop))
	ci := s.Key("policy.manage", "users.grant_roles", "users.revoke_roles")
	s.User("ana")
	for range 8 {
		body := editedPolicy(t, ci, ", spare", "")
		answers := together(
			func() *testkit.Response { return ci.Put(policyPath, body) },
			func() *testkit.Response {
				return ci.Post("/api/admin/change-role", J{"user_id": "ana", "role": "spare"})
			})
		require.Equal(t, 1, successes(answers), "%s", answers)
		ci.Post("/api/admin/change-role", J{"user_id": "ana", "roles": []string{}}).OK()
		ci.Post(policyPath+"/rollback", J{"version": 1}).OK()
	}
}

func TestARefusedReloadListsEveryBadEdit(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Policy(t, workshop))
	root := s.Admin("root")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4) VALUES
		('p', 'platform:hand', 'platform', 'short', '', ''),
		('p', 'platform:hand', 'platform', 'tools', 'mend', 'some'),
		('p', 'platform:hnad', 'platform', 'tools', 'lend', 'any'),
		('p', 'platform:hand', 'platform', 'to!ols', 'mend', 'any'),
		('p', 'platform:spare', 'platform', 'tools', 'lend', 'any')`)
	testkit.Exec(t, s.SQL(),
		`DELETE FROM rolecall.casbin_rule WHERE (v0, v2, v3) = ('platform:chief', 'policy', 'manage')`)
	problems := root.Post(policyPath+"/reload", nil).Refused(400, "invalid_policy").Problems
	require.Len(t, problems, 5)
	for i, says := range []string{"five fields", "any or own", "to!ols", `Did you mean "hand"`, "cannot go"} {
		assert.Contains(t, problems[i].Message, says)
	}
}
