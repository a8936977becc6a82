package console_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

// The jobs share a browser, which fails the whole test, so they are steps and not subtests.
func TestAnAdminsJobs(t *testing.T) {
	s := testkit.Start(t)
	j := jobs{t: t, s: s, admin: s.Admin("root"), other: s.Admin("second")}
	s.User("owner", "CREATOR")
	s.Own("agency:acme", "owner")
	s.Own("folder:plans", "owner")
	j.page = open(t, s, j.admin)
	j.findWithTheKeyboard()
	j.explainAndFix()
	j.changeRoleWhileAnotherAdminDoes()
	j.actOnMany()
	j.offboard()
	j.readTimesInOwnZoneAndKeepTheTheme()
	j.workWithoutScripts()
}

type jobs struct {
	t            *testing.T
	s            *testkit.Server
	admin, other *testkit.Caller
	page         *browser.Page
}

func (j jobs) field(userID, name string) string {
	return j.admin.Get("/api/admin/users/" + userID).OK().Text(name)
}

func (j jobs) confirm(button string) {
	j.page.Fill("Your password", testkit.Password)
	j.page.Click(button)
}

func (j jobs) findWithTheKeyboard() {
	j.s.User("zoe-7781", "REVIEWER")
	j.admin.Patch("/api/admin/users/zoe-7781", testkit.J{
		"name": "Zoë Lindqvist", "email": "z.l@example.org", "reauth_token": j.admin.Reauth(domain.ActionEditCredentials),
	}).OK()
	j.s.Grant("agency:acme", "zoe-7781", "REVIEWER")
	j.s.Grant("folder:plans", "zoe-7781", "view")
	for _, part := range []string{"lindq", "@example.org", "7781"} {
		j.page.Visit("/dashboard")
		j.page.Press(browser.Slash)
		j.page.Type(part)
		if j.page.See("Zoë Lindqvist"); part == "lindq" {
			j.page.Inspect("job-search")
		}
		j.page.Press(browser.Enter)
		j.page.At("/admin/users/zoe-7781")
	}
	j.page.See("Name of acme", "Name of plans", "Sessions", "MFA", "History")
	j.page.Within("Name of plans").Click("1 permission")
	j.page.See("folder.view")
}

func (j jobs) explainAndFix() {
	j.page.Fill("Permission or path", "folder.edit")
	j.page.Fill("Agency or folder", "name of PLANS")
	j.page.Click("Explain")
	j.page.See("Denied.", "owned by User owner")
	j.page.Inspect("job-why")
	j.page.Click("Give edit there")
	j.confirm("Give role")
	j.page.See("Allowed. The folder role edit holds folder.edit.")
	assert.True(j.t, j.admin.Allowed(testkit.J{"user": "zoe-7781", "permission": "folder.edit", "domain": "folder:plans"}))

	j.page.Fill("Permission or path", "/creator/courses")
	j.page.Fill("Agency or folder", "")
	j.page.Click("Explain")
	j.page.See("Denied. The policy opens /creator/courses only to ADMIN or CREATOR.")
	j.page.Click("Make them CREATOR")
	j.page.See("Gains 2 permissions", "Loses 1 route /reviewer/*",
		"Their membership of Name of acme as Reviewer is revoked by this.")
	j.page.Inspect("job-role")
	j.confirm("Change role")
	j.page.See("Allowed.", "No role in any agency.")
}

func (j jobs) changeRoleWhileAnotherAdminDoes() {
	j.s.User("lee", "LEARNER")
	j.page.Visit("/admin/users/lee")
	j.page.Click("Change role")
	j.page.Click("CREATOR")
	j.page.Fill("Your password", "not my password")
	j.page.Click("Change role")
	j.page.See("That password is wrong.", "Gains 2 permissions")
	j.other.Post("/api/admin/change-role", testkit.J{
		"user_id": "lee", "role": "REVIEWER", "reauth_token": j.other.Reauth(domain.ActionChangeRole),
	}).OK()
	j.confirm("Change role")
	j.page.See("Someone changed this user's role to REVIEWER in the meantime. Nothing was overwritten.",
		"At present they are REVIEWER.")
	assert.Equal(j.t, "REVIEWER", j.field("lee", "role"))
	j.confirm("Change role")
	j.page.See("User lee is now CREATOR.")
}

func (j jobs) actOnMany() {
	j.s.User("many-1", "LEARNER")
	j.s.User("many-2", "LEARNER")
	j.s.Suspend("many-2")
	j.page.Visit("/admin/users")
	for _, id := range []string{"many-1", "many-2", "root"} {
		j.page.Click("Select User " + id)
	}
	j.page.See("3 selected")
	j.page.Inspect("job-select")
	j.page.Click("Suspend")
	j.page.See("Suspend 3 users")
	j.page.Inspect("job-bulk")
	j.confirm("Suspend")
	j.page.See("1 changed, 1 already so, 1 refused.", "You cannot suspend yourself.")
	j.page.Inspect("job-bulk-results")
	j.page.Click("Done")

	j.page.Choose("Status", "Suspended")
	j.page.At("/admin/users?status=Suspended")
	j.page.See("Showing 2 of 2 users")
	j.page.Click("Select all on this page")
	j.page.Within("2 selected").Click("Change role")
	j.page.Click("REVIEWER")
	j.confirm("Change role")
	j.page.See("2 changed")
	j.page.Click("Done")
	j.page.Click("Select all on this page")
	j.page.Click("Reinstate")
	j.confirm("Reinstate")
	j.page.Click("Done")
	j.page.See("No user matches")
	assert.Equal(j.t, "REVIEWER Active", j.field("many-2", "role")+" "+j.field("many-2", "status"))
}

func (j jobs) offboard() {
	leaver := j.s.Session("owner", false)
	j.s.User("learner", "LEARNER")
	j.page.Visit("/admin/users/owner")
	j.page.Click("More actions")
	j.page.Click("Delete")
	j.page.See("What they own must be handed over first.", "Name of acme")
	j.page.Click("Offboard them in one step")
	j.page.Fill("Reason", "Moved abroad")
	j.page.Fill("New owner of their agency", "learner")
	j.page.Fill("New owner of their folder", "lee@example.com")
	j.page.Click("Delete it now")
	j.page.Inspect("job-offboard")
	j.confirm("Offboard")
	j.page.See("cannot go to them. A LEARNER cannot own any agency.")
	leaver.Get("/api/me").OK()
	assert.Equal(j.t, "Moved abroad", j.page.Value("Reason"))

	j.page.Fill("New owner of their agency", "lee")
	j.confirm("Offboard")
	j.page.See("The user is offboarded and deleted. 2 things that they owned have a new owner.")
	leaver.Get("/api/me").Is(http.StatusUnauthorized)
	assert.Equal(j.t, []string{"agency:acme", "folder:plans"}, j.admin.Get("/api/admin/users/lee/owned").OK().
		Each("owned", "domain"))
}

func (j jobs) readTimesInOwnZoneAndKeepTheTheme() {
	_, err := j.s.SQL().Exec(j.t.Context(), `UPDATE rolecall.users SET created_at = $1 WHERE id = 'lee'`,
		time.Date(2020, 3, 1, 20, 0, 0, 0, time.UTC))
	require.NoError(j.t, err)
	j.page.InZone("Asia/Tokyo").Visit("/admin/users/lee")
	assert.Regexp(j.t, `Mar 2, 2020|2 Mar 2020`, j.page.Text(".facts time"))
	j.page.Click("Account menu")
	j.page.Inspect("job-account-menu")
	j.page.Click("Dark theme")
	// The choice is stored in the background.
	for deadline := time.Now().Add(time.Minute); ; {
		if j.page.Visit("/dashboard"); j.page.Eval("document.documentElement.dataset.theme") == "dark" {
			return
		}
		require.True(j.t, time.Now().Before(deadline), "the theme is not kept")
	}
}

func (j jobs) workWithoutScripts() {
	j.page = signedIn(j.page.Another(), j.admin).WithoutScripts()
	j.page.Visit("/admin/users")
	j.page.Fill("Search by name, e-mail or id", "many-1")
	j.page.Click("Apply")
	j.page.See("Showing 1 user")
	j.page.SeeNo("many-2")
	j.page.Click("Change role:")
	j.page.Click("CREATOR")
	j.page.Click("Preview")
	j.page.See("Gains 2 permissions")
	j.confirm("Change role")
	j.page.See("User many-1 is now CREATOR.")

	j.page.Click("Select User many-1")
	j.page.Click("Suspend")
	j.confirm("Suspend")
	j.page.See("1 changed")
	j.page.Click("Done")
	j.page.Click("Actions for User many-1")
	j.page.Click("Delete")
	j.confirm("Delete user")
	j.page.See("The user is deleted.", "No user matches")
}
