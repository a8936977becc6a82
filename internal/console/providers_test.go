package console_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

func TestAProvidersUsersInTheBrowser(t *testing.T) {
	idp := provider.Start(t)
	s := testkit.Start(t, testkit.Tokens(idp), testkit.OIDC(idp), func(c *app.Config) { c.Identity.TrustEmail = true })
	root := s.Admin("root")
	me := func(subject string) *testkit.Response { return s.Bearer(idp.Token(subject, nil)).Get("/api/me") }
	confirm := func(p *browser.Page, button string) {
		p.Fill("Your password", testkit.Password)
		p.Click(button)
	}

	t.Run("users are imported, and then sign in there", func(t *testing.T) {
		p := open(t, s, root)
		p.Visit("/admin/import")
		p.Upload("File", csvFile(t, `{"user_id":"p-ana","email":"ana@example.com","role":"CREATOR"}`))
		p.Choose("The users sign in through", idp.Issuer)
		p.Click("Preview")
		confirm(p, "Import 1 line")
		p.See("1 created")

		ana := browser.Open(t, s.URL)
		ana.Visit("/account/security")
		idp.SignInNext("p-ana", provider.Claims{"email": "anna@example.com"})
		ana.Click("Continue with Acme ID")
		ana.See("anna@example.com", "Verified")
	})

	t.Run("an admin links and unlinks an identity", func(t *testing.T) {
		s.User("ben")
		p := open(t, s, root)
		p.Visit("/admin/users/ben/link")
		p.Fill("Their id at the provider", "p-ben")
		confirm(p, "Link")
		p.See("p-ben")
		assert.Equal(t, "ben", me("p-ben").OK().Text("id"))
		p.Click("Unlink")
		p.Fill("Your password", testkit.Password)
		p.Within("Unlink a provider from").Click("Unlink")
		p.See("The identity is unlinked.")
		p.SeeNo("p-ben")
		me("p-ben").Refused(401, "account_removed")
	})

	t.Run("a user links the provider themselves", func(t *testing.T) {
		p := open(t, s, s.User("cy"))
		p.Visit("/account/security")
		p.Click("Link Acme ID")
		confirm(p, "Continue")
		idp.SignInNext("p-cy", provider.Claims{"auth_time": time.Now().Unix()})
		p.Click("Continue to Acme ID")
		p.See("You can now sign in with Acme ID.")
		assert.Equal(t, "cy", me("p-cy").OK().Text("id"))
	})

	t.Run("an admin without a password offboards a provider's user, and confirms by authenticator", func(t *testing.T) {
		admin, phone := s.Admin("di").In(t).Enrol()
		testkit.Exec(t, s.SQL(), `DELETE FROM rolecall.passwords WHERE user_id = 'di'`)
		s.Own("folder:plans", "p-ana")
		p := open(t, s, admin)
		p.Visit("/admin/users/p-ana/offboard")
		p.Fill("Reason", "Left")
		p.Fill("New owner of their folder", "cy")
		p.Click("Delete it now")
		p.Fill("Your authenticator code", phone.Code())
		p.Click("Offboard")
		p.See("The user is offboarded and deleted.")
		me("p-ana").Refused(401, "account_removed")
	})
}

func TestMailOverSTARTTLSInTheBrowser(t *testing.T) {
	box := mailbox.StartWithTLS(t)
	s := testkit.Start(t, testkit.Mail(box))
	root := s.Admin("root")
	p := open(t, s, root)
	p.Visit("/admin/system")
	p.Click("Mail")
	p.See("Nothing waits", "Nothing was given up")
	p.Fill("To", "ops@example.com")
	p.Click("Send")
	p.See("The mail server has taken a test message")
	box.Take("ops@example.com", "test message")

	fail := func(id string, code int, text, list string) {
		s.User(id)
		box.Answer(code, text, false)
		s.Visitor().Post("/api/auth/forgot-password", testkit.J{"email": id + "@example.com"}).OK()
		assert.Eventually(t, func() bool {
			return strings.Contains(string(root.Get("/api/admin/mail").OK().Body), text) &&
				root.Get("/api/admin/mail").Text(list+".total") == "1"
		}, time.Minute, 50*time.Millisecond)
	}
	fail("gone", 550, "5.1.1 No such user", "given_up")
	fail("ana", 554, "5.7.1 Relay access denied", "waiting")
	p.Fill("To", "ops@example.com")
	p.Click("Send")
	p.See("It was not sent", "gone@example.com", "No such user", "ana@example.com", "Password reset")
	p.Inspect("mail")
	p.Visit("/admin/system/health")
	p.See("messages that were given up: 1", "messages that wait for another try: 1", "Relay access denied")
	assert.NotContains(t, string(s.Key("system.view").Get("/api/admin/mail").OK().Body), "@example.com")

	box.Refuse(0)
	p.Visit(strings.TrimPrefix(box.Take("ana@example.com", "Reset").Link(), s.URL))
	p.See("ana@example.com")
}

func TestAProviderThatGivesNoTimeOfSignInIsNamedAsTheObstacle(t *testing.T) {
	idp := provider.Start(t)
	s := testkit.Start(t, testkit.Tokens(idp))
	p := browser.Open(t, s.URL).SetCookie(&http.Cookie{Name: "__session", Value: idp.Token("ana", nil)})
	p.Visit("/account/security")
	p.Click("Add address")
	p.See("must add the claim auth_time")
	p.SeeNo("sign in again at your provider")
	p.Inspect("no-sign-in-time")

	s = s.Another(testkit.OIDC(idp))
	p = browser.Open(t, s.URL)
	p.Visit("/account/security")
	idp.SignInNext("ana", nil)
	p.Click("Continue with Acme ID")
	idp.SignInNext("ana", nil)
	p.Visit("/sign-in/again")
	p.See("must add the claim auth_time")
}
