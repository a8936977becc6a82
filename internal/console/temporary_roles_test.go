package console_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

var nextYear = time.Date(time.Now().Year()+1, time.March, 3, 12, 0, 0, 0, time.UTC)

func giveRoleUntil(admin *testkit.Caller, userID, role string, end time.Time) {
	admin.Post("/api/admin/change-role", testkit.J{"user_id": userID, "role": role, "expires_at": end,
		"reauth_token": admin.Reauth(domain.ActionChangeRole)}).OK()
}

// endRoles has a user's temporary roles end, and leaves them to the sweep.
func endRoles(t *testing.T, s *testkit.Server, userID string) {
	t.Helper()
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET roles_expire_at = now() - interval '1 hour' WHERE id = $1`, userID)
	s.Sync()
}

func TestTemporaryRolesShowWhereverRolesDo(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root").ByCookie()
	s.Admin("dora")
	s.User("lee", "LEARNER")
	s.User("past", "LEARNER")
	giveRoleUntil(root, "dora", "REVIEWER", nextYear)
	giveRoleUntil(root, "lee", "CREATOR", nextYear)
	giveRoleUntil(root, "past", "CREATOR", nextYear)
	endRoles(t, s, "past")

	for role, holder := range map[string]string{"ADMIN": "root", "REVIEWER": "dora", "CREATOR": "lee", "LEARNER": "past"} {
		assert.Equal(t, "1", root.Get("/api/admin/stats").OK().Text("by_role."+role), role)
		assert.Equal(t, []string{holder}, root.All("/api/admin/list-users?role="+role, "id"), role)
		assert.Contains(t, words(root.Get("/admin/users?role="+role)), "Showing 1 of 1 user", role)
	}
	for _, page := range []string{"/admin/users", "/admin/users/dora", "/admin/review", "/admin/review?role=ADMIN",
		"/admin/review?permission=users.delete"} {
		assert.Regexp(t, `until 3 Mar \d+, 12:00 UTC ?, then ADMIN`, words(root.Get(page).OK()), page)
	}
	assert.Contains(t, words(root.Get("/admin/review?role=ADMIN")), "Showing 2 of 2 users")
	file := string(root.Get("/admin/review/export?role=ADMIN").OK().Body)
	assert.Contains(t, file, ",roles_expire_at,earlier_roles")
	assert.Regexp(t, `dora,.*,REVIEWER,.*,`+nextYear.Format(time.RFC3339)+`,ADMIN`, file)

	// An admin who is demoted for a while is still dealt with as one.
	assert.NotContains(t, words(root.Get("/admin/users/dora")), "Offboard")
	assert.Contains(t, words(root.Get("/admin/users/dora/delete")), "or once their temporary role ends")
	const suspend = "/admin/users/dora/suspend"
	assert.True(t, fieldsOf(t, root.Get(suspend)).Has("reauth"))
	resend(t, root, suspend, "reauth", testkit.Password).Is(http.StatusSeeOther)

	p := open(t, s, root)
	p.Visit("/admin/users")
	p.Inspect("users-temporary")
}

func TestAnOwnerWhoReturnsToARoleThatMayOwnNothingIsFlaggedAndWasToldOfTheEnd(t *testing.T) {
	box := mailbox.Start(t)
	s := testkit.Start(t, testkit.Mail(box))
	root, lee := s.Admin("root").ByCookie(), s.User("lee", "LEARNER")
	const review = "/admin/review/grants?find=owners"
	s.User("olive", "CREATOR").Post("/api/agencies", testkit.J{"name": "Fit"}).Created()
	giveRoleUntil(root, "lee", "CREATOR", nextYear)
	assert.Regexp(t, `Now: Creator, until 3 March \d+ at 12:00 UTC\nThen: Learner`, box.Take(lee.Email, "role").Body)
	assert.Contains(t, words(root.Get(review).OK()), "Nothing to review")

	lee.Post("/api/agencies", testkit.J{"name": "Unfit"}).Created()
	assert.Contains(t, words(root.Get(review).OK()), "User lee")
	endRoles(t, s, "lee")
	require.NoError(t, s.Service.System.Sweep(t.Context(), time.Hour))
	assert.Contains(t, words(root.Get(review).OK()), "User lee")
	assert.NotContains(t, words(root.Get(review).OK()), "olive")
	assert.Contains(t, string(root.Get("/api/admin/doctor").OK().Body), "user:lee owns agency:")
}
