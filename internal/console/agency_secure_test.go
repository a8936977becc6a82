package console_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAnAgencyRequiresASecondFactorAndItsPeopleAreOfferedOne(t *testing.T) {
	s, root := projectsWorld(t, "Acme")
	const form = "/dashboard/agencies/acme/security"
	weak := s.Session("target", false).ByCookie()
	assert.Contains(t, words(weak.Get(form).OK()), "You must pass a second factor yourself")
	submit(weak, form, "require_mfa", "true").Is(http.StatusForbidden)

	admin, _ := s.Session("target", false).Enrol()
	page := open(t, s, admin)
	page.Visit("/dashboard/agencies/acme")
	page.Click("Require it")
	page.See("Require a second factor in", "1 of 2 members")
	page.Inspect("agency-security")
	page.Within("Require a second factor in").Click("Require it")
	page.See("now requires a second factor", "Required of members and guests")
	page.Inspect("agency-secured")

	// The owner has joined, and is told on the dashboard. A guest is told at the link.
	owner := signedIn(page.Another(), root)
	owner.Visit("/dashboard")
	owner.See("An organization of yours requires a second factor")
	owner.Inspect("dashboard-awaits-mfa")
	assert.Contains(t, words(root.Get("/dashboard/agencies/acme").Is(http.StatusForbidden)), "requires a second factor")
	guest := s.Session("guest", false)
	assert.NotContains(t, words(guest.ByCookie().Get("/dashboard").OK()), "second factor")
	const document = "/dashboard/domains/document/spec"
	visit := signedIn(page.Another(), guest)
	visit.Visit(document)
	visit.See("This organization requires a second factor")
	visit.Inspect("domain-awaits-mfa")
	visit.Click("Use a second factor")
	visit.See("Set up an authenticator")
	visit.Fill("Your password", testkit.Password)
	visit.Click("Continue")
	visit.Click("Cannot scan it?")
	visit.Fill("Code", testkit.NewAuthenticator(t, visit.Text("[data-secret]")).Code())
	visit.Click("Turn on")
	visit.See("Save your recovery codes")
	assert.Contains(t, visit.Eval(`document.querySelector("main").innerHTML`), document, "it leads back")
	visit.Visit(document)
	visit.See("Your access")

	goesTo(t, s.User("outsider").ByCookie().Get(document), "/dashboard?error=unauthorized")
	goesTo(t, submit(admin.ByCookie(), form, "require_mfa", "false"), "/dashboard/agencies/acme")
	root.Get("/dashboard/agencies/acme").OK()
}
