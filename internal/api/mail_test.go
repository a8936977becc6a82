package api_test

import (
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/mail"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/system"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

// awaitOutbox returns once no message waits.
func awaitOutbox(t *testing.T, s *testkit.Server) {
	t.Helper()
	require.Eventually(t, func() bool {
		return testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.outbox WHERE expires_at > now()`) == 0
	}, time.Minute, 20*time.Millisecond)
}

func TestMail(t *testing.T) {
	box, p := mailbox.Start(t), provider.Start(t)
	s := testkit.Start(t, testkit.Preset("saas"), testkit.Mail(box), testkit.Tokens(p))
	s.Another(testkit.Mail(box))
	root, visitor := s.Admin("root"), s.Visitor()
	linkTo := func(t *testing.T, email, subject string) J {
		return J{"token": tokenOf(t, box.Take(email, subject).Link())}
	}

	t.Run("an invitation reaches a newcomer, who accepts once verified", func(t *testing.T) {
		const name = "Acme\r\nBcc: other@example.com <b>"
		root.Post("/api/agencies", J{"name": name}).Created()
		id := invite(root, "ana@example.com", "member").Created().Text("id")
		queued := box.Take("ana@example.com", "invited")
		assert.Equal(t, "You are invited", queued.Subject)
		assert.Equal(t, []string{"ana@example.com"}, queued.Recipients)
		assert.Contains(t, queued.Header.Get("Content-Type"), "text/plain")

		ana := visitor.Bearer(visitor.Post("/api/auth/sign-up", J{"email": "ana@example.com", "password": testkit.Password}).
			Created().Text("token"))
		accept(ana, id).Is(404)
		link := linkTo(t, "ana@example.com", "Confirm")
		visitor.Post("/api/auth/reset-password", J{"token": link["token"], "password": "another password"}).Refused(400,
			"link_invalid")
		visitor.Post("/api/auth/verify-email", link).OK()
		visitor.Post("/api/auth/verify-email", link).Refused(400, "link_invalid")
		accept(ana, id).OK()
		ana.Post("/api/auth/send-verification", nil).Refused(409, "already_verified")
	})

	t.Run("inviting again and again does not flood an address", func(t *testing.T) {
		for i := range 5 {
			id := invite(root, "zoe@example.com", "member").Created().Text("id")
			if i < 3 {
				box.Take("zoe@example.com", "invited")
			}
			awaitOutbox(t, s)
			root.Delete("/api/agency/invitations/"+id, nil).OK()
		}
		assert.Empty(t, box.Unread())
	})

	t.Run("reset tells a stranger nothing, works once, and leaves the second factor", func(t *testing.T) {
		ben, _ := s.User("ben").Enrol()
		box.Take(ben.Email, "authenticator")
		s.Bearer(p.Token("cleo", verified("cleo@example.com"))).Get("/api/me").OK()
		forgot := func(email string) *testkit.Response {
			return visitor.Post("/api/auth/forgot-password", J{"email": email})
		}
		for _, email := range []string{"nobody@example.com", "cleo@example.com"} {
			assert.Equal(t, string(forgot(ben.Email).OK().Body), string(forgot(email).OK().Body))
		}
		first, second := linkTo(t, ben.Email, "Reset"), linkTo(t, ben.Email, "Reset")
		first["password"], second["password"] = "short", "a new password"
		visitor.Post("/api/auth/reset-password", first).Refused(400, "invalid_field")
		first["password"] = "a new password"
		reset := func(link J) func() *testkit.Response {
			return func() *testkit.Response { return visitor.Post("/api/auth/reset-password", link) }
		}
		assert.Equal(t, 1, successes(together(reset(first), reset(first), reset(second))))
		ben.Get("/api/me").Is(401)
		signIn(visitor, ben.Email, "a new password").Refused(401, "mfa_required")
		box.Take(ben.Email, "password was changed")

		forgot(ben.Email).OK()
		late := linkTo(t, ben.Email, "Reset")
		late["password"] = "a late password"
		testkit.Exec(t, s.SQL(), `UPDATE rolecall.tickets SET expires_at = now()`)
		reset(late)().Refused(400, "link_invalid")
		forgot(ben.Email).Refused(429, "too_many_attempts")
		assert.NotContains(t, s.Log(), late["token"])
	})

	t.Run("a reset takes an account back from whoever signed up with the address", func(t *testing.T) {
		squatter := s.Bearer(p.Token("squatter", provider.Claims{"email": "eve@example.com"}))
		squatter.Get("/api/me").OK()
		testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.passwords VALUES ('squatter', 'theirs')`)
		visitor.Post("/api/auth/forgot-password", J{"email": "eve@example.com"}).OK()
		visitor.Post("/api/auth/reset-password", J{
			"token": linkTo(t, "eve@example.com", "Reset")["token"], "password": testkit.Password,
		}).OK()
		squatter.Get("/api/me").Refused(401, "account_removed")
		box.Take("eve@example.com", "password was changed")
	})

	t.Run("a new address counts once its link is opened, and a new password voids that link", func(t *testing.T) {
		dan, elsewhere := s.User("dan").In(t), s.Session("dan", false)
		dan.Post("/api/auth/change-email", J{"email": "new@example.com"}).Refused(400, "invalid_field")
		dan.Post("/api/auth/change-email", J{"email": "new@example.com", "password": testkit.Password}).OK()
		void := linkTo(t, "new@example.com", "Confirm")
		dan.Post("/api/auth/change-password", J{"new_password": "a new password", "password": "wrong"}).Refused(403,
			"reauth_invalid")
		dan.Post("/api/auth/change-password", J{"new_password": "a new password", "password": testkit.Password}).OK()
		elsewhere.Get("/api/me").Is(401)
		visitor.Post("/api/auth/verify-email", void).Refused(400, "link_invalid")
		box.Take(dan.Email, "password was changed")

		dan.Post("/api/auth/change-email", J{"email": "new@example.com", "password": "a new password"}).OK()
		visitor.Post("/api/auth/forgot-password", J{"email": dan.Email}).OK()
		toOld := J{"token": linkTo(t, dan.Email, "Reset")["token"], "password": "from the old mailbox"}
		assert.Equal(t, dan.Email, dan.Get("/api/me").OK().Text("email"))
		visitor.Post("/api/auth/verify-email", linkTo(t, "new@example.com", "Confirm")).OK()
		assert.Equal(t, "new@example.com", dan.Get("/api/me").OK().Text("email"))
		box.Take(dan.Email, "address was changed")
		visitor.Post("/api/auth/reset-password", toOld).Refused(400, "link_invalid")
	})

	t.Run("a message is retried until it goes, and given up if it is rejected", func(t *testing.T) {
		awaitOutbox(t, s)
		box.Refuse(451)
		changeRole(root, "dan", "platform_support").OK()
		require.Eventually(t, func() bool {
			report, err := s.Service.System.Doctor(t.Context(), testkit.Operator, usecase.None{})
			return err == nil && slices.ContainsFunc(report.Checks, func(f system.Finding) bool {
				return f.Name == "mail" && f.Status == system.CheckWarning
			})
		}, time.Minute, 200*time.Millisecond)
		assert.Positive(t, box.Refusals())
		box.Refuse(0)
		assert.Contains(t, box.Take("new@example.com", "role has changed").Body, "Now: Support")
		box.Answer(550, "5.1.1 User unknown", false)
		changeRole(root, "dan", "platform_developer").OK()
		awaitOutbox(t, s)
	})
	assert.Empty(t, box.Unread(), "nothing is sent twice, or to an address without a password here")
}

func TestDeferredMailHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s, box := testkit.Start(t), mailbox.Start(t) // Only the test delivers.
	sender, err := mail.NewSender(box.URL(), "rolecall@example.com")
	require.NoError(t, err)
	deps := usecase.Deps{Gate: s.Gate, Log: slog.New(slog.DiscardHandler), Options: &usecase.Options{}}
	deps.Options.Mail = sender
	deliver := func() error { return outbox.New(deps).DeliverMail(t.Context()) }
	const queue = `INSERT INTO rolecall.outbox (id, kind, recipient, details, expires_at)
		SELECT n, 'notice', n || '@example.com', '{}', now() + '1 day' FROM generate_series($1::int, $2) n`
	untried := func() int {
		return testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.outbox WHERE attempts = 0`)
	}

	box.Answer(450, "4.1.2 Recipient address rejected: Domain not found", false)
	testkit.Exec(t, s.SQL(), queue, 1, 5)
	require.NoError(t, deliver())
	assert.Zero(t, untried(), "one round tries them all")

	box.Answer(421, "4.3.2 Shutting down", false)
	testkit.Exec(t, s.SQL(), `UPDATE rolecall.outbox SET due_at = now() - interval '1 hour'`)
	testkit.Exec(t, s.SQL(), queue, 6, 7)
	require.Error(t, deliver())
	assert.Equal(t, 1, untried(), "new mail goes first, and a server that fails ends the round")
}

func TestWithoutMailAnAdminHandsLinksOver(t *testing.T) {
	s := testkit.Start(t)
	root, ana, visitor := s.Admin("root"), s.User("ana", "LEARNER"), s.Visitor()
	visitor.Post("/api/auth/forgot-password", J{"email": ana.Email}).Refused(409, "mail_not_configured")

	ana.Post("/api/auth/change-email", J{"email": "new@example.com", "password": testkit.Password}).OK()
	assert.Equal(t, "false", ana.Get("/api/me").OK().Text("email_verified"))
	visitor.Post("/api/auth/verify-email",
		J{"token": tokenOf(t, root.Post("/api/admin/users/ana/verification-link", nil).OK().Text("url"))}).OK()
	assert.Equal(t, "true", ana.Get("/api/me").OK().Text("email_verified"))

	root.Post("/api/admin/users/ana/reset-link", nil).Refused(403, "reauth_required")
	s.Key("users.edit").Post("/api/admin/users/root/reset-link", nil).Refused(403, "admin_only")
	link := root.Post("/api/admin/users/ana/reset-link", J{"reauth_token": root.Reauth(domain.ActionEditCredentials)}).
		OK().Text("url")
	visitor.Post("/api/auth/reset-password", J{"token": tokenOf(t, link), "password": "a new password"}).OK()
	signIn(visitor, "new@example.com", "a new password").OK()

	// The outbox is in the database, so a server that starts later sends what waits.
	changeRole(root, "ana", "CREATOR").OK()
	box := mailbox.Start(t)
	s.Another(testkit.Mail(box))
	box.Take("new@example.com", "role has changed")
}

func TestAnAddressThatIsSomeoneElses(t *testing.T) {
	t.Parallel()
	box := mailbox.Start(t)
	s := testkit.Start(t, testkit.Preset("saas"), testkit.Mail(box))
	s.Admin("root")
	visitor := s.Visitor()

	t.Run("a change to a taken one shows as pending, and its holder gets no mail", func(t *testing.T) {
		ana, ben := s.User("ana").In(t), s.User("ben")
		ana.Post("/api/auth/change-email", J{"email": ben.Email, "password": testkit.Password}).OK()
		awaitOutbox(t, s)
		assert.Equal(t, ben.Email, ana.Get("/api/auth/security").OK().Text("pending_email"))
		for _, message := range box.Unread() {
			assert.NotContains(t, message.Recipients, ben.Email)
		}
	})

	t.Run("a reset by its true holder removes the authenticator of whoever signed up with it", func(t *testing.T) {
		visitor, credentials := visitor.In(t), J{"email": "cleo@example.com", "password": testkit.Password}
		visitor.Bearer(visitor.Post("/api/auth/sign-up", credentials).Created().Text("token")).Enrol()
		visitor.Post("/api/auth/forgot-password", J{"email": "cleo@example.com"}).OK()
		visitor.Post("/api/auth/reset-password",
			J{"token": tokenOf(t, box.Take("cleo@example.com", "Reset").Link()), "password": testkit.Password}).OK()
		assert.NotEmpty(t, visitor.Post("/api/auth/sign-in", credentials).OK().Text("token"))
	})
}

func TestAnAddressThatSomeoneElseChangesIsToldOf(t *testing.T) {
	t.Parallel()
	box := mailbox.Start(t)
	s := testkit.Start(t, testkit.Mail(box))
	root, ana := s.Admin("root"), s.User("ana", "LEARNER")
	root.Patch("/api/admin/users/ana", J{"name": "Ana", "email": ana.Email}).OK()
	root.Patch("/api/admin/users/ana",
		J{"email": "second@example.com", "reauth_token": root.Reauth(domain.ActionEditCredentials)}).OK()
	box.Take(ana.Email, "address was changed")
	box.Take("second@example.com", "address was changed")

	// An address that is not verified may be a stranger's.
	root.Patch("/api/admin/users/ana", J{"email_verified": false}).OK()
	s.Key("users.edit").Post("/api/batch",
		J{"operations": []J{{"op": "put_user", "id": "ana", "email": "third@example.com"}}}).OK()
	box.Take("third@example.com", "address was changed")
	awaitOutbox(t, s)
	assert.Empty(t, box.Unread())
}
