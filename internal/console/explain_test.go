package console_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

const explainedPolicy = `
name: explained
platform:
  roles: [boss, lead, ops, keeper, agent, plain]
  admin_role: boss
  default_role: plain
  view_as: {lead: [plain]}
  permissions:
    reports.read: [lead]
    system.manage: [ops]
    policy.manage: [keeper]
    access.provision: [agent]
kinds:
  team: {roles: [member], group: [member], permissions: {team.view: [member]}}
  board: {roles: [reader], grantees: [user, team], permissions: {board.view: [reader]}}
routes:
  paths: {/reports: [lead], /home: [everyone], "/boards/:id": {permission: board.view, domain: "board:{id}"}}
`

func explainer(t *testing.T) (s *testkit.Server, root *testkit.Caller, explain func(user, what, more string) string) {
	s = testkit.Start(t, testkit.Policy(t, explainedPolicy))
	root = s.Admin("root").ByCookie()
	for _, role := range []string{"lead", "ops", "keeper", "agent", "plain"} {
		s.User(role, role)
	}
	testkit.Exec(t, s.SQL(),
		`INSERT INTO rolecall.domains (kind, id) VALUES ('team', 'crew'), ('board', 'b'), ('board', 'c')`)
	s.Sync()
	return s, root, func(user, what, more string) string {
		return words(root.Get("/admin/explain?user=" + user + "&permission=" + url.QueryEscape(what) + more).OK())
	}
}

func TestExplainKnowsViewAsAndNamesTheWayToARoute(t *testing.T) {
	s, root, explain := explainer(t)
	assert.Contains(t, explain("lead", "/reports", ""), "Allowed. The route /reports is open to lead.")
	assert.Equal(t, "lead", root.Get("/api/admin/users/lead/diagnosis?what=/reports").OK().Text("path.0.role"))
	assert.Contains(t, explain("lead", "/home", ""), "is open whatever their role")
	s.Grant("board:b", "plain", "reader")
	assert.Equal(t, "board:b", root.Get("/api/admin/users/plain/diagnosis?what=/boards/b").OK().Text("path.0.domain"))

	p := open(t, s, root)
	p.Visit("/admin/explain?user=lead&permission=/reports&view_as=plain")
	p.See("Denied. The user is previewing plain, to which /reports is closed.")
	p.Click("Fix it on the user's page")
	p.See("Denied. The user is previewing plain")
	p.Inspect("user-why-view-as")
}

func TestExplainJudgesALinkOfTheConsoleAsThePageDoes(t *testing.T) {
	s, _, explain := explainer(t)
	for _, user := range []string{"root", "ops", "keeper", "agent", "plain"} {
		for _, page := range []string{"/admin/webhooks", "/admin/policy", "/admin/users", "/dashboard/domains/board/b"} {
			want := "Denied."
			if s.Session(user, true).ByCookie().Get(page).Status == 200 {
				want = "Allowed."
			}
			assert.Contains(t, explain(user, s.URL+page, ""), want, "%s for %s", page, user)
		}
	}
}

func TestExplainRemembersAnEndThatWasSwept(t *testing.T) {
	s, root, explain := explainer(t)
	giveRoleUntil(root, "plain", "lead", nextYear)
	endRoles(t, s, "plain")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domain_grants (domain, subject, role, expires_at)
		SELECT domain, subject, role, now() - interval '1 hour' * ended FROM (VALUES
			('board:b', 'user:plain', 'reader', 1), ('team:crew', 'user:ops', 'member', 1),
			('board:b', 'team:crew', 'reader', NULL), ('team:crew', 'user:keeper', 'member', NULL),
			('board:c', 'team:crew', 'reader', 1)) g (domain, subject, role, ended)`)
	s.Sync()
	require.NoError(t, s.Service.System.Sweep(t.Context(), time.Hour))
	assert.EqualValues(t, 2, testkit.Value[int64](t, s.SQL(), `SELECT count(*) FROM rolecall.domain_grants`))

	for _, c := range [][4]string{
		{"plain", "board.view", "&domain=b", "reader of user:plain in board:b"},
		{"ops", "/boards/b", "", "member of user:ops in team:crew"},
		{"keeper", "board.view", "&domain=c", "reader of team:crew in board:c"},
		{"plain", "reports.read", "", "lead of user:plain in platform"},
		{"plain", "/reports", "", "lead of user:plain in platform"},
	} {
		assert.Contains(t, explain(c[0], c[1], c[2]), "The role "+c[3]+" ended at", c)
	}
	assert.NotContains(t, explain("plain", "board.view", "&domain=c"), "ended")

	s.Grant("board:b", "plain", "reader")
	s.Key(domain.AccessProvision).Delete("/api/grants?domain=board:b&subject=user:plain", nil).OK()
	assert.NotContains(t, explain("plain", "board.view", "&domain=b"), "ended", "it was given again, and taken")
}
