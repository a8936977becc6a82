package console_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

func TestAnAgencyMakesRotatesAndRevokesItsKeys(t *testing.T) {
	s, root := projectsWorld(t, "Acme")
	const keys = "/dashboard/agencies/acme/keys"
	viewsSpec := testkit.J{"permission": "document.view", "domain": "document:spec"}
	admin := s.Session("target", false)
	page := open(t, s, admin)
	create := func(page *browser.Page, button, name, ends string) *testkit.Caller {
		page.Click(button)
		page.Fill("Name", name)
		page.Click("View documents")
		page.Click("View projects")
		page.Choose("Ends", ends)
		page.Fill("Your password", testkit.Password)
		page.Inspect("agency-key-new-" + strings.Fields(name)[0])
		page.Within("What it can do").Click("Create key")
		page.See("The key is ready")
		return s.Bearer(page.Text("[data-secret]"))
	}
	page.Visit("/dashboard/agencies/acme")
	page.Click("Keys")
	page.See("No keys")
	old := create(page, "Create key", "Warehouse sync", "Never")
	assert.True(t, old.Allowed(viewsSpec))

	page.Visit(keys)
	page.Click("Actions for Warehouse sync")
	page.Click("Rotate")
	page.Choose("The old key stops", "In an hour")
	page.Fill("Your password", testkit.Password)
	page.Inspect("agency-key-rotate")
	page.Click("Rotate key")
	page.See("The key is ready")
	next := s.Bearer(page.Text("[data-secret]"))
	assert.True(t, old.Allowed(viewsSpec) && next.Allowed(viewsSpec))

	s.Grant("agency:acme", "guest", "member")
	member := signedIn(page.Another(), s.Session("guest", false))
	member.Visit(keys)
	member.SeeNo("Warehouse sync", "Create key")
	agent := create(member, "Create personal key", "Assistant", "In 10 minutes")
	member.Inspect("agency-key-ready")
	assert.WithinDuration(t, time.Now().Add(10*time.Minute),
		*testkit.Data[accounts.Me](agent.Get("/api/me").OK()).Key.ExpiresAt, time.Minute)

	page.Visit(keys)
	page.See("Rotated", "Personal", "User target")
	page.Inspect("agency-keys")
	page.Visit("/dashboard/agencies/acme/review")
	page.Choose("What to review", "Keys")
	page.See("Warehouse sync", "Assistant")
	page.Inspect("agency-review-keys")
	assert.Regexp(t,
		`\npersonal key,key:[^,]+,Assistant,guest@example.com,,document.view project.view,agency:acme,Acme,20`,
		string(admin.Get("/api/agency/review").OK().Body))
	page.Visit(keys)
	page.Click("Actions for Assistant")
	page.Click("Revoke")
	page.Click("Revoke key")
	page.See("is revoked")
	agent.Get("/api/me").Is(http.StatusUnauthorized)

	testkit.Exec(t, s.SQL(), `UPDATE rolecall.domain_grants SET expires_at = now() + interval '2 days'
		WHERE domain = 'agency:acme' AND subject = 'user:target'`)
	s.Sync()
	offered := words(admin.ByCookie().Get(keys + "/new").OK())
	assert.Contains(t, offered, "With your own right")
	assert.NotRegexp(t, "Never|In 30 days|agency.delete", offered)

	assert.Contains(t, words(root.Get("/admin/users/target/offboard").OK()), "Warehouse sync")
	owner := signedIn(page.Another(), root)
	owner.Visit("/dashboard/agencies/acme/members/target/remove")
	owner.See("They made keys that go on working without them", "Warehouse sync")
	owner.Click("Revoke them now")
	owner.Inspect("member-remove-keys")
	owner.Click("Remove")
	owner.See("The member is removed")
	for _, key := range []*testkit.Caller{old, next} {
		key.Get("/api/me").Is(http.StatusUnauthorized)
	}
}

func TestAKeyWhoseMakerIsNoLongerAMemberIsMarked(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("projects"))
	olga, ada := s.User("olga"), s.User("ada")
	s.Own("agency:acme", "olga")
	s.Grant("agency:acme", "ada", "admin")
	ada.AgencyKey("acme", testkit.J{"name": "Sync", "permissions": []string{"document.view"}})
	const keys = "/dashboard/agencies/acme/keys?sort=-name"
	assert.NotContains(t, words(olga.ByCookie().Get(keys).OK()), "Not a member")
	olga.Delete("/api/grants?domain=agency:acme&subject=user:ada", nil).OK()
	assert.Contains(t, words(olga.ByCookie().Get(keys).OK()), "Not a member")
}
