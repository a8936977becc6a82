package console_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

// someone is the newest active user of a demo who has a role and no agency.
func someone(t *testing.T, s *testkit.Server, role string) (user domain.User) {
	t.Helper()
	assert.NoError(t, s.SQL().QueryRow(t.Context(), `SELECT id, name, email FROM rolecall.users u WHERE roles = ARRAY[$1]
		AND status = 'Active'
		AND id NOT LIKE 'demo-%' AND NOT EXISTS (SELECT FROM rolecall.agency_members WHERE user_id = u.id)
		AND NOT EXISTS (SELECT FROM rolecall.agencies WHERE owner_id = u.id) ORDER BY created_at DESC LIMIT 1`, role).
		Scan(&user.ID, &user.Name, &user.Email))
	return user
}

func TestNewcomersWalk(t *testing.T) {
	s := testkit.Start(t, testkit.Demo)
	key, learner, creator := s.Key(domain.AccessCheck), someone(t, s, "LEARNER"), someone(t, s, "CREATOR")
	mayCreate := func(user domain.User) bool {
		return key.Allowed(testkit.J{"user": user.ID, "permission": domain.FoldersCreate})
	}
	assert.False(t, mayCreate(learner))
	assert.True(t, mayCreate(creator))

	page := browser.Open(t, s.URL)
	page.Visit("/")
	page.Click("Sign in as ADMIN")
	page.At("/admin")
	page.See("Latest registrations", "1 of 2 checks in 30 days")

	page.Click("Users")
	page.Within(learner.Email).Click("Change role")
	page.Click("CREATOR")
	page.See("Gains 2 permissions", "folders.create", "type “demo”")
	page.Fill("Your password", "demo")
	page.Inspect("walk-change-role")
	page.Click("Change role")
	page.See(learner.Name + " is now CREATOR.")
	assert.True(t, mayCreate(learner))

	page.Fill("Search by name, e-mail or id", creator.Email)
	filtered := "/admin/users?q=" + url.QueryEscape(creator.Email)
	page.At(filtered)
	page.Click("Actions for " + creator.Name)
	page.Click("Suspend")
	page.Fill("Reason", "Left on Friday")
	page.Click("Suspend")
	page.See(creator.Name + " is suspended.")
	page.At(filtered)
	assert.False(t, mayCreate(creator))

	page.Visit("/admin")
	page.See("suspended "+creator.Email, "Left on Friday")
	page.Inspect("walk-overview")
	page.Visit("/admin/users/demo-REVIEWER?what=folders.create")
	page.See("Denied.", "Make them CREATOR")
	page.Inspect("walk-user")
}

func TestPreviewInviteAcceptAndShare(t *testing.T) {
	s := testkit.Start(t)
	s.Admin("root")
	owner, invitee := s.User("olive", "CREATOR"), s.User("ivan", "REVIEWER")

	page := browser.Open(t, s.URL)
	page.Visit("/dashboard")
	page.Fill("E-mail", owner.Email)
	page.Fill("Password", testkit.Password)
	page.Click("Sign in")
	page.At("/dashboard")
	page.Click("New agency")
	page.Fill("Name", "Northwind")
	page.Click("Create agency")
	page.See("Created Northwind.")

	page.Click("Account menu")
	page.Click("View as Learner")
	page.See("You are viewing as Learner")
	page.SeeNo("Northwind", "New folder")
	page.Click("My folders")
	page.See("You are viewing as Learner", "No folders yet")
	page.Inspect("walk-preview")
	page.Click("Exit preview")
	page.See("Northwind", "New folder")
	page.SeeNo("You are viewing as")

	page.Click("My agency")
	page.Click("Invite")
	page.Fill("E-mail", invitee.Email)
	page.Click("Creator")
	page.Click("Send invitation")
	page.See("A platform Reviewer can only be")
	assert.Equal(t, invitee.Email, page.Value("E-mail"))
	page.Click("Reviewer")
	page.Click("Send invitation")
	page.See(invitee.Email+" is invited as Reviewer.", "Invited")
	page.Inspect("walk-team")

	theirs := signedIn(page.Another(), invitee).OnPhone()
	theirs.Visit("/dashboard")
	theirs.Inspect("walk-invitation")
	theirs.OnPhone().Within("Northwind").Click("Accept")
	theirs.See("You have joined Northwind as Reviewer.")
	theirs.SeeNo("Invite", owner.Email)

	page.Click("My folders")
	page.Click("New folder")
	page.Fill("Name", "Lesson plans")
	page.Click("Create folder")
	page.Click("Share")
	page.Fill("E-mail", invitee.Email)
	page.Click("Editor")
	page.Click("Share")
	page.See("They now have the role Editor.")
	page.Inspect("walk-folder")
	mayEdit := testkit.J{"permission": domain.KindFolder.Permission(domain.ToEdit),
		"domain": "folder:" + owner.Get("/api/folders").
			Text("items.0.id")}
	assert.True(t, invitee.Allowed(mayEdit))

	theirs.Click("Open the navigation")
	theirs.Click("My folders")
	theirs.See("Lesson plans")

	page.Click("Change the role or last day of User ivan")
	page.Choose("Role", "Viewer")
	page.Click("Save")
	page.See("User ivan now has the role Viewer.")
	assert.False(t, invitee.Allowed(mayEdit))
}
