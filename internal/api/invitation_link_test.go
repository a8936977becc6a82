package api_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

const closedPolicy = `
name: closed
sign_up: closed
platform: {roles: [staff], admin_role: staff, roles_per_user: at_most_one}
agency:
  roles: [owner, admin, member]
  owner_role: owner
  admin_role: admin
  default_role: member
  invitees: anyone
  includes: {owner: [admin], admin: [member]}
  permissions: {agency.view: [member], members.invite: [admin], members.remove: [admin], invitations.view: [admin],
    invitations.revoke: [admin]}
`

// invitees is a server whose sign-up is closed, with an agency that olga owns.
type invitees struct {
	*testkit.Server
	olga, visitor *testkit.Caller
}

func startClosed(t *testing.T, options ...testkit.Option) invitees {
	t.Helper()
	s := testkit.Start(t, append(options, testkit.Policy(t, closedPolicy))...)
	olga := s.User("olga")
	s.Own("agency:acme", "olga")
	return invitees{s, olga, s.Visitor()}
}

func (w invitees) signUp(email, token string) *testkit.Response {
	return w.visitor.Post("/api/auth/sign-up", J{"email": email, "password": testkit.Password, "invitation_token": token})
}

func describeLink(as *testkit.Caller, token string) *testkit.Response {
	return as.Post("/api/auth/invitation", J{"token": token})
}

func acceptLink(as *testkit.Caller, token string) *testkit.Response {
	return as.Post("/api/user/invitations/accept", J{"token": token})
}

func TestAMailedInvitationOpensSignUpForItsAddress(t *testing.T) {
	t.Parallel()
	box, idp := mailbox.Start(t), provider.Start(t)
	w := startClosed(t, testkit.Mail(box), testkit.Tokens(idp), func(c *app.Config) {
		c.Service.InvitationURL = &url.URL{Scheme: "https", Host: "app.example.com", Path: "/join", RawQuery: "a=b"}
	})
	mailed := func(t *testing.T, by *testkit.Caller, email string) (id, token string) {
		made := invite(by.In(t), email, "member").Created()
		assert.NotContains(t, string(made.Body), "rcl_", "the inviter never sees a link that verifies")
		link := box.Take(email, "invited").Link()
		require.True(t, strings.HasPrefix(link, "https://app.example.com/join?a=b&token="), link)
		return made.Text("id"), tokenOf(t, link)
	}

	t.Run("the application's page finishes the job", func(t *testing.T) {
		_, token := mailed(t, w.olga, "ana@example.com")
		seen := describeLink(w.visitor, token).OK()
		assert.Equal(t, []string{"sign_up", "ana@example.com", "agency:acme", "member", "User olga"}, []string{
			seen.Text("step"), seen.Text("email"), seen.Text("domain"), seen.Text("terms.roles.0"),
			seen.Text("terms.sender_name"),
		})
		w.signUp("ana@example.com", "").Refused(403, "sign_up_closed")
		w.signUp("ana@example.com", "rcl_forged").Refused(400, "link_invalid")
		w.signUp("eve@example.com", token).Refused(409, "other_address")
		ana := w.Bearer(w.signUp("Ana@example.com", token).Created().Text("token"))
		assert.Equal(t, "true", ana.Get("/api/me").OK().Text("email_verified"))
		assert.Equal(t, "sign_in", describeLink(w.visitor, token).OK().Text("step"))
		acceptLink(w.User("other"), token).Refused(409, "other_address")
		assert.Equal(t, "accept", describeLink(ana, token).OK().Text("step"))
		for range 2 {
			assert.Equal(t, "agency:acme", acceptLink(ana, token).OK().Text("domain"))
		}
		assert.True(t, ana.Allowed(J{"permission": "agency.view", "domain": "agency:acme"}))
		assert.Equal(t, "done", describeLink(ana, token).OK().Text("step"))
		describeLink(w.visitor, token).Refused(400, "link_invalid")
		assert.NotContains(t, w.Log(), token)
	})

	t.Run("a link dies with its invitation, and with its sender's right", func(t *testing.T) {
		id, revoked := mailed(t, w.olga, "ben@example.com")
		w.olga.Delete("/api/agency/invitations/"+id, nil).OK()
		id, replaced := mailed(t, w.olga, "ben@example.com")
		w.olga.Post("/api/agency/invitations/"+id+"/resend", nil).OK()
		box.Take("ben@example.com", "invited")
		adam := w.User("adam")
		w.Grant("agency:acme", "adam", "admin")
		_, orphaned := mailed(t, adam, "cy@example.com")
		w.Suspend("adam")
		_, expired := mailed(t, w.olga, "di@example.com")
		testkit.Exec(t, w.SQL(), `UPDATE rolecall.agency_members SET expires_at = now() WHERE email = 'di@example.com'`)
		for token, name := range map[string]string{revoked: "ben", replaced: "ben", orphaned: "cy", expired: "di"} {
			describeLink(w.visitor, token).Refused(400, "link_invalid")
			w.signUp(name+"@example.com", token).Refused(400, "link_invalid")
		}
	})

	t.Run("one to a user makes no account, even once their address is free", func(t *testing.T) {
		_, token := mailed(t, w.olga, w.User("fay").Email)
		testkit.Exec(t, w.SQL(), `UPDATE rolecall.users SET email = 'moved@example.com' WHERE id = 'fay'`)
		w.signUp("fay@example.com", token).Refused(400, "link_invalid")
	})

	t.Run("it verifies an account that has the address, for its user alone", func(t *testing.T) {
		gil := w.User("gil")
		testkit.Exec(t, w.SQL(), `UPDATE rolecall.users SET email_verified = false WHERE id = 'gil'`)
		w.Sync()
		_, token := mailed(t, w.olga, gil.Email)
		acceptLink(w.Key("users.act_for").With("Rolecall-User", "gil"), token).Refused(409, "email_unverified")
		acceptLink(gil, token).OK()
		assert.Equal(t, "true", gil.Get("/api/me").OK().Text("email_verified"))
	})

	t.Run("a provider's user gets an account by it", func(t *testing.T) {
		_, token := mailed(t, w.olga, "hal@example.com")
		signUp := func(jwt string) *testkit.Response {
			return w.visitor.Post("/api/auth/sign-up/external", J{"invitation_token": token, "provider_token": jwt})
		}
		hal := w.Bearer(idp.Token("hal", nil))
		hal.Get("/api/me").Refused(403, "sign_up_closed")
		signUp(idp.Token("eve", verified("eve@example.com"))).Refused(409, "other_address")
		signUp(hal.Token + "x").Is(401)
		signUp(hal.Token).OK()
		signUp(hal.Token).OK()
		signUp(idp.Token("second", nil)).Refused(400, "link_invalid")
		acceptLink(hal, token).OK()
		assert.Equal(t, "hal@example.com", hal.Get("/api/me").OK().Text("email"))
	})
}

func TestALinkThatTheInviterSawVerifiesNothingAndMakesOneAccount(t *testing.T) {
	t.Parallel()
	w := startClosed(t)
	link := invite(w.olga.With("Idempotency-Key", "once"), "ana@example.com", "member").Created().Text("link")
	token := tokenOf(t, link)
	assert.Equal(t, w.URL+"/invitation?token="+token, link)
	assert.Zero(t, testkit.Value[int](t, w.SQL(),
		`SELECT count(*) FROM rolecall.idempotent_answers a WHERE position('rcl_' IN a.answer) > 0`))
	assert.NotContains(t, string(w.olga.Get("/api/agency/invitations").OK().Body), "rcl_")

	ana := w.Bearer(w.signUp("ana@example.com", token).Created().Text("token"))
	assert.Equal(t, "false", ana.Get("/api/me").OK().Text("email_verified"))
	assert.Equal(t, "verify_email", describeLink(ana, token).OK().Text("step"))
	acceptLink(ana, token).Refused(409, "email_unverified")
	ana.Post("/api/auth/change-email", J{"email": "new@example.com", "password": testkit.Password}).OK()
	w.signUp("ana@example.com", token).Refused(400, "link_invalid")
}

func TestAShareOpensAClosedSignUpOnlyWhereAnyoneMayBeInvited(t *testing.T) {
	t.Parallel()
	for invitees, step := range map[string]string{"anyone": "sign_up", "users": "sign_in"} {
		box := mailbox.Start(t)
		s := testkit.Start(t, testkit.Mail(box), testkit.Policy(t, strings.Replace(closedPolicy, "anyone", invitees, 1)+
			"folder: {roles: [owner, reader], owner_role: owner, permissions: {folder.share: [owner]}}"))
		olga := s.User("olga")
		s.Own("folder:plans", "olga")
		olga.Post("/api/grants", J{"domain": "folder:plans", "email": "new@example.com", "role": "reader"}).Created()
		mail := box.Take("new@example.com", "invited")
		_, token, _ := strings.Cut(mail.Link(), "token=")
		assert.Equal(t, step, s.Visitor().Post("/api/auth/invitation", J{"token": token}).OK().Text("step"))
		made := s.Visitor().Post("/api/auth/sign-up",
			J{"email": "new@example.com", "password": testkit.Password, "invitation_token": token})
		assert.Equal(t, step == "sign_up", made.Status == 201, made)
		assert.Equal(t, step == "sign_up", strings.Contains(mail.Body, "you can create one there"))
	}
}
