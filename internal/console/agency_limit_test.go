package console_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

func TestStaffSetSeatsAndTheAgencySeesThem(t *testing.T) {
	s, root := projectsWorld(t, "Acme")
	const form = "/dashboard/agencies/acme/limits"
	admin := s.Session("target", false).ByCookie()
	goesTo(t, admin.Get(form), "/dashboard?error=unauthorized")
	goesTo(t, submit(admin, form, "max_members", "50"), "/dashboard?error=unauthorized")
	assert.Contains(t, words(submit(root, form, "max_members", "many").Is(http.StatusBadRequest)), "a whole number")

	page := open(t, s, root)
	page.Visit("/admin/agencies/acme")
	page.Click("Set seats")
	page.Fill("Seats", "2")
	page.Fill("Your password", testkit.Password)
	page.Inspect("agency-seats-form")
	page.Click("Save")
	page.See("are saved", "of 2, none left")
	page.Inspect("agency-seats-staff")

	own := signedIn(page.Another(), admin)
	own.Visit("/dashboard/agencies/acme")
	own.See("of 2, none left")
	own.Inspect("agency-seats")
	assert.NotContains(t, words(admin.Get("/dashboard/agencies/acme").OK()), "Set seats")
	assert.Contains(t, words(submit(admin, "/dashboard/agencies/acme/invite", "email", "late@example.com", "role",
		"member").
		Is(http.StatusConflict)), "no seat left")
}

func TestThePageSaysThatAnInvitationWasNotMailed(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("projects"), testkit.Mail(mailbox.Start(t)))
	owner := s.User("olga")
	s.Own("agency:acme", "olga")
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET email_verified = false`)
	page := open(t, s, owner)
	page.Visit("/dashboard/agencies/acme/invite")
	page.Fill("E-mail", "new@example.com")
	page.Click("Send invitation")
	page.See("is invited as Member", "It was not mailed, since you have not verified your own address")
}
