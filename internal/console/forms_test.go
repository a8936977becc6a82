package console_test

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

func find(t *testing.T, r *testkit.Response, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindSubmatch(r.Body)
	require.NotNil(t, match, "no %s in %s", pattern, words(r))
	return html.UnescapeString(string(match[1]))
}

// follow opens the page to which an answer leads, with the cookies that it set.
func follow(as *testkit.Caller, r *testkit.Response) *testkit.Response {
	cookies := edge.SessionCookie + "=" + as.Token
	for _, cookie := range r.Cookies {
		cookies += "; " + cookie.Name + "=" + cookie.Value
	}
	return as.With("Cookie", cookies).Get(r.Header.Get("Location"))
}

func TestUserForms(t *testing.T) {
	s := testkit.Start(t, testkit.OIDC(provider.Start(t)))
	admin := s.Admin("root").ByCookie()

	t.Run("another role than the default takes the password, and the input is kept meanwhile", func(t *testing.T) {
		fields := []string{"email", "Nia@Example.com", "name", "Nia", "id", "nia", "roles", "CREATOR"}
		refused := submit(admin, "/admin/new-user", fields...).Is(http.StatusForbidden)
		assert.Contains(t, string(refused.Body), `value="Nia@Example.com"`)
		assert.Contains(t, string(refused.Body), `value="CREATOR" checked`)
		goesTo(t, submit(admin, "/admin/new-user", append(fields, "reauth", testkit.Password)...), "/admin/users/nia")
		assert.Equal(t, "CREATOR", admin.Get("/api/admin/users/nia").Text("role"))
		taken := submit(admin, "/admin/new-user", "email", "nia@example.com", "roles", "LEARNER").Is(http.StatusConflict)
		assert.Contains(t, find(t, taken, `id="field-email-note"[^>]*>([^<]*)`), "Another account has that e-mail address.")
	})

	t.Run("a name is changed freely and an address only with the password", func(t *testing.T) {
		goesTo(t, submit(admin, "/admin/users/nia/edit", "name", "Nia Bell", "email", "nia@example.com"), "/admin/users/nia")
		submit(admin, "/admin/users/nia/edit", "name", "Nia Bell", "email", "bell@example.com").Is(http.StatusForbidden)
		goesTo(t, submit(admin, "/admin/users/nia/edit", "name", "Nia Bell", "email", "bell@example.com", "reauth",
			testkit.Password), "/admin/users/nia")
		assert.Contains(t, words(admin.Get("/admin/users/nia")), "Nia Bell CREATOR Active")
		assert.Equal(t, "bell@example.com", admin.Get("/api/admin/users/nia").Text("email"))
	})

	t.Run("an address is verified by a link or by the admin", func(t *testing.T) {
		admin.Patch("/api/admin/users/nia", testkit.J{"email_verified": false}).OK()
		assert.Contains(t, words(admin.Get("/admin/users/nia")), "Not verified")
		assert.Contains(t, words(submit(admin, "/admin/users/nia/verification-link").OK()), s.URL+usecase.VerifyEmailPath+
			"?token=")
		assert.Contains(t, words(follow(admin, submit(admin, "/admin/users/nia/verify"))),
			"bell@example.com now counts as verified.")
		assert.Equal(t, "true", admin.Get("/api/admin/users/nia").Text("email_verified"))
	})

	t.Run("a reset link takes the password", func(t *testing.T) {
		submit(admin, "/admin/users/nia/reset-link").Is(http.StatusForbidden)
		link := find(t, submit(admin, "/admin/users/nia/reset-link", "reauth", testkit.Password).OK(), `data-secret>([^<]*)`)
		s.Visitor().At("").Get(link).OK()
	})

	t.Run("signing someone out ends their sessions", func(t *testing.T) {
		nia := s.Session("nia", false)
		goesTo(t, submit(admin, "/admin/users/nia/sign-out"), "/admin/users/nia")
		nia.Get("/api/me").Is(http.StatusUnauthorized)
	})

	t.Run("a lost authenticator is reset", func(t *testing.T) {
		s.User("ben", "LEARNER").Enrol()
		reset := find(t, admin.Get("/admin/users/ben"), `href="([^"]*/reset-mfa)"`)
		submit(admin, reset).Is(http.StatusForbidden)
		assert.Contains(t, words(follow(admin, submit(admin, reset, "reauth", testkit.Password))), "Password Set MFA None")
	})

	t.Run("an identity is linked and unlinked", func(t *testing.T) {
		linked := follow(admin, submit(admin, "/admin/users/nia/link", "issuer", s.Service.Accounts.Issuers()[0], "subject",
			"g&7", "reauth", testkit.Password))
		assert.Contains(t, words(linked), "g&7")
		unlinked := words(follow(admin, submit(admin, find(t, linked, `href="([^"]*/unlink[^"]*)"`), "reauth",
			testkit.Password)))
		assert.Contains(t, unlinked, "The identity is unlinked.")
		assert.NotContains(t, unlinked, "Unlink")
	})

	t.Run("an admin is suspended only with the password, and then sees why no page opens", func(t *testing.T) {
		second := s.Admin("second").ByCookie()
		submit(admin, "/admin/users/second/suspend").Is(http.StatusForbidden)
		goesTo(t, submit(admin, "/admin/users/second/suspend", "reauth", testkit.Password), "/admin/users/second")
		assert.Contains(t, words(follow(second, second.Get("/"))), "This account is suspended.")
		goesTo(t, submit(admin, "/admin/users/second/reinstate", "reauth", testkit.Password), "/admin/users/second")
		goesTo(t, second.Get("/access-revoked"), "/")
	})

	t.Run("what a user owns is transferred by address", func(t *testing.T) {
		s.Own("folder:notes", "nia")
		assert.Contains(t, words(submit(admin, "/admin/transfer?domain=folder:notes", "user_id", "nobody@example.com").
			Is(http.StatusBadRequest)), "No user has the id")
		goesTo(t, submit(admin, "/admin/transfer?domain=folder:notes&next=/admin/users", "user_id", "Second@example.com",
			"reauth", testkit.Password), "/admin/users")
		assert.Equal(t, []string{"folder:notes"}, admin.Get("/api/admin/users/second/owned").Each("owned", "domain"))
	})

	t.Run("every id has a page", func(t *testing.T) {
		for i, id := range []string{"..", "auth0|a+b@c", "new-user"} {
			admin.Post("/api/admin/users", testkit.J{"id": id, "email": string(rune('a'+i)) + "@odd.example", "name": "Odd"}).
				Created()
			href := find(t, admin.Get("/search?q="+url.QueryEscape(id)), `class="result" href="([^"]*)`)
			base, err := url.Parse(s.URL)
			require.NoError(t, err)
			resolved, err := base.Parse(href)
			require.NoError(t, err)
			assert.Contains(t, words(admin.Get(resolved.RequestURI()).OK()), "Id "+id+" ")
		}
	})

	t.Run("a search narrows as it is typed", func(t *testing.T) {
		for _, email := range []string{"al@find.example", "sal@find.example", "sal@other.example"} {
			admin.Post("/api/admin/users", testkit.J{"email": email}).Created()
		}
		for query, want := range map[string]string{
			"al": "1 user", "al@": "3 users", "SAL@f": "1 user", "al@find.exampl": "2 users", "al@find.example": "1 user",
		} {
			assert.Contains(t, words(admin.Get("/admin/users?q="+query)), "Showing "+want, query)
		}
		assert.Len(t, admin.All("/api/admin/list-users?q=al@find.example", "id"), 2, "the API always matches a part")
	})

	t.Run("the list keeps its filters from page to page", func(t *testing.T) {
		first := admin.Get("/admin/users?q=odd&sort=email&limit=2").OK()
		next := find(t, first, `href="([^"]*cursor=[^"]*)"`)
		assert.Contains(t, words(first), "b@odd.example")
		assert.Regexp(t, `Actions Odd c@odd.example .* Showing 1 user Previous`, words(admin.Get(next).OK()))
		assert.Contains(t, words(admin.Get("/admin/users?role=CREATR").Is(http.StatusBadRequest)), `Did you mean "CREATOR"?`)
	})
}

func TestTeamForms(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("saas"))
	admin, support := s.Admin("root").ByCookie(), s.User("sue", "platform_support").ByCookie()
	owner, member := s.User("olga").ByCookie(), s.User("max").ByCookie()
	s.Own("agency:acme", "olga")
	s.Grant("agency:acme", "max", "viewer")
	const acme = "/dashboard/agencies/acme"

	t.Run("a form is taken once", func(t *testing.T) {
		fields := []string{"name", "Second", "once", find(t, owner.Get("/dashboard/new-agency"),
			`name="once" value="([^"]*)`)}
		submit(owner, "/dashboard/new-agency", fields...).Is(http.StatusSeeOther)
		assert.Contains(t, words(submit(owner, "/dashboard/new-agency", fields...).Is(http.StatusConflict)),
			"This form was already sent.")
		assert.ElementsMatch(t, []string{"Name of acme", "Second"}, owner.All("/api/agencies", "name"))
		assert.Contains(t, words(owner.Get("/dashboard/agencies").OK()), "My organizations")
	})

	t.Run("bad branding is kept for mending", func(t *testing.T) {
		assert.Contains(t, words(submit(owner, acme+"/branding", "branding", `{"color": red}`).Is(http.StatusBadRequest)),
			`{"color": red} Branding must be a JSON object.`)
		goesTo(t, submit(owner, acme+"/branding", "branding", `{"color": "red"}`), acme)
		goesTo(t, submit(owner, acme+"/rename", "name", "Acme"), acme)
		assert.Regexp(t, `Acme Organization .* "color": "red"`, words(member.Get(acme).OK()))
	})

	t.Run("a viewer is offered only to leave", func(t *testing.T) {
		offered := regexp.MustCompile(acme+`/[\w/-]+`).FindAllString(string(member.Get(acme).Body), -1)
		assert.Equal(t, []string{acme + "/leave"}, offered)
	})

	t.Run("a member is edited", func(t *testing.T) {
		submit(owner, acme+"/members/max/edit", "role", "member", "token_limit", "1.5").Is(http.StatusBadRequest)
		goesTo(t, submit(owner, acme+"/members/max/edit", "role", "member", "token_limit", "1500"), acme)
		assert.Regexp(t, "max@example.com Member .* Active No end 1,500", words(owner.Get(acme)))
		assert.Contains(t, words(owner.Get(acme+"/activity").OK()), "max@example.com")
	})

	t.Run("invitations are revoked and declined, and a late answer is told so", func(t *testing.T) {
		guest := s.User("gus").ByCookie()
		invite := func() string {
			goesTo(t, submit(owner, acme+"/invite", "email", guest.Email, "role", "viewer"), acme)
			return guest.Get("/api/user/invitations").Text("items.0.id")
		}
		id := invite()
		goesTo(t, submit(owner, acme+"/members/"+id+"/revoke"), acme)
		assert.Contains(t, words(follow(guest, submit(guest, "/dashboard/invitations/"+id+"/accept"))),
			"already accepted, declined or revoked")
		assert.Contains(t, words(follow(guest, submit(guest, "/dashboard/invitations/"+invite()+"/decline"))),
			"You have declined the invitation to Acme.")
	})

	t.Run("support reads, and is shown only sign-ins and memberships", func(t *testing.T) {
		admin.Patch("/api/admin/users/max", testkit.J{"name": "Maxine"}).OK()
		assert.Contains(t, words(admin.Get("/admin/users/max")), "changed the name")
		seen := support.Get("/admin/users/max").OK()
		assert.Contains(t, words(seen), "added max@example.com to")
		assert.NotContains(t, words(seen), "changed the name")
		assert.NotRegexp(t, `/admin/users/max/|/admin/audit`, string(seen.Body))
		assert.NotContains(t, string(support.Get("/admin/users").Body), "checkbox")
		assert.NotContains(t, words(support.Get("/admin/agencies/acme").OK()), "max@example.com")
		assert.Contains(t, words(admin.Get("/admin/agencies/acme").OK()), "max@example.com")
	})

	t.Run("an impersonator sees a banner", func(t *testing.T) {
		submit(admin, "/admin/users/max/impersonate", "reauth", testkit.Password).Is(http.StatusBadRequest)
		page := follow(admin, submit(admin, "/admin/users/max/impersonate", "reason", "Ticket 12", "reauth",
			testkit.Password))
		assert.Regexp(t, `You are impersonating .* End impersonation .* Maxine`, words(page))
	})

	t.Run("maintenance takes the controls from all but admins", func(t *testing.T) {
		maintain := func(on bool) {
			_, err := s.SQL().Exec(t.Context(), `UPDATE rolecall.settings SET maintenance = $1`, on)
			require.NoError(t, err)
			s.Sync()
		}
		maintain(true)
		defer maintain(false)
		page := owner.Get(acme).OK()
		assert.Contains(t, words(page), "Maintenance mode is on.")
		assert.NotContains(t, string(page.Body), "data-dialog")
		assert.Contains(t, string(admin.Get("/admin/users").Body), "data-dialog")
		assert.Contains(t, string(submit(owner, acme+"/rename", "name", "Kept").Is(http.StatusServiceUnavailable).Body),
			`value="Kept"`)
	})

	t.Run("it is handed over, left and deleted", func(t *testing.T) {
		assert.Contains(t, words(owner.Get(acme+"/transfer").OK()), "Maxine (max@example.com)")
		goesTo(t, submit(owner, acme+"/transfer", "user_id", "max"), acme)
		s.Grant("agency:acme", "gus", "viewer")
		goesTo(t, submit(owner, acme+"/members/gus/remove"), acme)
		goesTo(t, submit(owner, acme+"/leave"), "/dashboard")
		assert.Equal(t, []string{"max"}, member.All("/api/agency/team/list", "user_id"))
		goesTo(t, submit(member, acme+"/delete"), "/dashboard")
		admin.Get("/admin/agencies/acme").Is(http.StatusNotFound)
	})
}

func TestFolderForms(t *testing.T) {
	s := testkit.Start(t)
	owner, editor, reader := s.User("olga", "CREATOR").ByCookie(), s.User("ed", "LEARNER").ByCookie(),
		s.User("rea", "LEARNER").ByCookie()
	s.Own("folder:plans", "olga")
	s.Grant("folder:plans", "ed", "edit")
	s.Grant("folder:plans", "rea", "view")
	const plans = "/dashboard/folders/plans"

	goesTo(t, submit(editor, plans+"/rename", "name", "Plans"), plans)
	assert.Contains(t, words(reader.Get("/search?q=pla").OK()), "Folders Plans")
	goesTo(t, submit(owner, "/dashboard/domains/folder/plans/revoke?subject=user:rea&role=view"),
		"/dashboard/domains/folder/plans")
	assert.Equal(t, reader.Get("/dashboard/folders/absent").Header.Get("Location"),
		reader.Get(plans).Header.Get("Location"))
	goesTo(t, submit(owner, plans+"/transfer", "user_id", "ed"), plans)
	goesTo(t, submit(owner, plans+"/leave"), "/dashboard")
	assert.False(t, owner.Allowed(testkit.J{"permission": domain.KindFolder.Permission(domain.ToView),
		"domain": "folder:plans"}))
	goesTo(t, submit(editor, plans+"/delete"), "/dashboard")
	assert.Empty(t, editor.All("/api/folders", "id"))
}
