package console_test

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

func TestExplainAnswersWhatWasAsked(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root").ByCookie()
	owner := s.User("olga", "CREATOR")
	s.User("joann", "CREATOR")
	s.User("lee", "LEARNER")
	s.User("rae", "REVIEWER")
	s.Own("agency:acme", "olga")
	s.Own("folder:plans", "olga")
	owner.Post("/api/agency/team/invite", testkit.J{"email": "rae@example.com", "role": "REVIEWER"}).Created()
	link := func(path string) string { return url.QueryEscape(s.URL + path) }

	for _, c := range []struct{ address, says, notThis string }{
		{"explain?user=ann@example.com&permission=folders.create", "Which one do you mean?", "Allowed."},
		{"explain?user=rae&permission=agency.view&domain=agency:acme", "pending_invitation", "Allowed."},
		{"explain?user=rae&permission=agency.delete&domain=agency:acme", "Denied.", "pending_invitation"},
		{"explain?user=joann&permission=folders.create&domain=plans", "must be empty", "Allowed."},
		{"explain?user=joann&permission=/creator/x&domain=plans", "must be empty", "Allowed."},
		{"explain?user=joann&permission=folders.create&view_as=LEARNER", "Denied.", "Allowed."},
		{"explain?user=lee&permission=folders.create&view_as=CREATOR", "cannot preview CREATOR", "Allowed."},
		{"users/lee?what=agency.view&where=acme", "They cannot be given such a role there.", "Give "},
		{"users/olga?what=/learner/home", "Denied.", "Make them LEARNER"},
		{"users/lee?what=" + link("/admin/audit"), "a page of this console, which takes audit.view.", "Allowed."},
		{"users/olga?what=" + link("/dashboard/folders/plans"), "Allowed.", "Denied."},
		{"users/lee?what=" + link("/dashboard/folders/plans"), "Denied.", "Allowed."},
	} {
		page := words(root.Get("/admin/" + c.address))
		assert.Contains(t, page, c.says, c.address)
		assert.NotContains(t, page, c.notThis, c.address)
	}
}

func TestPreviewsTellEverything(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root").ByCookie()
	olga := s.User("olga", "CREATOR")
	s.User("max", "CREATOR")
	s.User("heir", "CREATOR")
	s.Own("agency:acme", "olga")
	s.Own("folder:plans", "olga")
	s.Grant("agency:acme", "max", "CREATOR")

	t.Run("a policy change shows routes and the default role", func(t *testing.T) {
		preview := func(pattern, replacement string) string {
			source := regexp.MustCompile(pattern).ReplaceAllString(s.Service.Policy().Source, replacement)
			source, _, _ = strings.Cut(source, "\ntests:")
			return words(submit(root.In(t), "/admin/policy/file", "preview", "1", "base_version", "1", "yaml", source).OK())
		}
		assert.Contains(t, preview(`(/admin/\*"?:).*`, "$1 [everyone]"), "Every active user Gains 1 route /admin/*")
		changed := preview(`default_role: LEARNER`, "default_role: CREATOR")
		assert.Contains(t, changed, "Every new user Gains 2 permissions agencies.create folders.create")
		assert.Contains(t, changed, "platform.default_role LEARNER CREATOR")
	})

	t.Run("an import shows who, what was, and what else goes", func(t *testing.T) {
		p := open(t, s, root)
		p.Visit("/admin/import")
		p.Upload("File", csvFile(t, "email,role,name\nmax@example.com,LEARNER,Max Roach\n"))
		p.Click("Preview")
		p.See("Max Roach", "User max", "CREATOR", "Loses 2 permissions", "Name of acme")
		p.Inspect("import-effects")
	})

	t.Run("a bulk change and an edit of a member show what they take and give", func(t *testing.T) {
		p := open(t, s, root.In(t))
		p.Visit("/admin/users?q=max")
		p.Click("Select all on this page")
		p.Within("1 selected").Click("Change role")
		p.Click("LEARNER")
		p.See("User max", "Loses 2 permissions", "Name of acme")
		p.Inspect("bulk-effects")

		p = signedIn(p.Another(), olga)
		p.Visit("/dashboard/domains/agency/acme")
		p.Click("Members")
		p.Click("Actions for User max")
		p.Click("Edit")
		p.Click("Admin")
		p.See("User max in Name of acme Will be able to", "Invite members")
		p.Inspect("member-effects")
	})

	t.Run("an offboarding shows who inherits and what is left, and leaves the leaver nothing", func(t *testing.T) {
		root, p := root.In(t), open(t, s, root)
		p.Visit("/admin/users/olga")
		p.Click("More actions")
		p.Click("Offboard")
		p.See("They still own Name of acme, Name of plans")
		p.SeeNo("Transfer")
		p.Fill("New owner of their agency", "")
		p.Type("heir")
		p.Press(browser.Tab)
		p.See("User heir in Name of acme Gains 14 permissions", "They still own Name of plans")
		p.Inspect("offboard-effects")
		p.Fill("Your password", testkit.Password)
		p.Click("Offboard")
		p.See("They still own Name of plans, for which nobody is named.", "No role in any agency.",
			"root@example.com offboarded olga@example.com", "transferred the agency Name of acme")
		assert.Contains(t, words(root.Get("/admin/users/heir")), "transferred the agency Name of acme")
	})
}

func TestHistoryAndSessionsSayWhoDidWhat(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("saas"))
	root := s.Admin("root").ByCookie()
	s.User("max")
	impersonate := func(admin *testkit.Caller) *testkit.Caller {
		begun := submit(admin, "/admin/users/max/impersonate", "reason", "Ticket 12", "reauth", testkit.Password)
		cookies := edge.SessionCookie + "=" + admin.Token
		for _, cookie := range begun.Cookies {
			cookies += "; " + cookie.Name + "=" + cookie.Value
		}
		return admin.With("Cookie", cookies)
	}

	borrowed := impersonate(root)
	assert.Contains(t, words(borrowed.Get("/dashboard").OK()), "You are impersonating User max.")
	submit(borrowed, "/impersonation/end").Is(http.StatusSeeOther)
	s.Visitor().Post("/api/auth/sign-up", testkit.J{"email": "nia@example.com", "password": testkit.Password}).Created()
	submit(root, "/admin/system", "flag", "editor").Is(http.StatusSeeOther)
	root.Patch("/api/admin/users/max",
		testkit.J{"email": "maxine@example.com", "reauth_token": root.Reauth(domain.ActionEditCredentials)}).OK()
	log := words(root.Get("/admin/audit").OK())
	assert.Contains(t, log, "root@example.com ended the impersonation of max@example.com")
	assert.Contains(t, log, "nia@example.com signed up")
	assert.Contains(t, log, "added the flag editor")
	assert.Contains(t, words(root.Get("/admin/audit?person=max@example.com").OK()), "changed the e-mail address of maxine")

	leaving := s.Admin("leaving").ByCookie()
	submit(impersonate(leaving), "/sign-out").Is(http.StatusSeeOther)
	leaving.Get("/api/me").Is(http.StatusUnauthorized)

	submit(root, "/sign-in", "email", "nia@example.com", "password", testkit.Password).Is(http.StatusSeeOther)
	root.Get("/api/me").Is(http.StatusUnauthorized)
}

func TestInvitationsAndStatusesAreTrue(t *testing.T) {
	s := testkit.Start(t)
	s.Admin("root")
	owner, deputy := s.User("olga", "CREATOR").ByCookie(), s.User("dee", "CREATOR").ByCookie()
	s.Own("agency:acme", "olga")
	s.Grant("agency:acme", "dee", "ADMIN")
	const acme = "/dashboard/agencies/acme"
	invite := func(as *testkit.Caller, id string) (invitee *testkit.Caller, invitation string) {
		invitee = s.User(id, "CREATOR").ByCookie()
		goesTo(t, submit(as, acme+"/invite", "email", invitee.Email, "role", "CREATOR"), acme)
		return invitee, invitee.Get("/api/user/invitations").Text("items.0.id")
	}
	accept := func(invitee *testkit.Caller) *testkit.Response {
		return invitee.Post("/api/user/invitations/"+invitee.Get("/api/user/invitations").Text("items.0.id")+"/accept", nil)
	}

	raised, id := invite(deputy, "raised")
	assert.Contains(t, words(raised.Get("/dashboard")), "User dee")
	goesTo(t, resend(t, owner, acme+"/members/"+id+"/edit", "role", "ADMIN"), acme)
	assert.Equal(t, "ADMIN", accept(raised).OK().Text("role"))

	resent, id := invite(deputy, "resent")
	again, _ := invite(deputy, "again")
	goesTo(t, submit(deputy, acme+"/leave"), "/dashboard")
	assert.Contains(t, words(owner.Get(acme)), "Cannot be accepted Whoever sent it can no longer invite")
	assert.NotContains(t, string(resent.Get("/dashboard").Body), "/accept")
	goesTo(t, submit(owner, acme+"/members/"+id+"/resend"), acme)
	accept(resent).OK()
	goesTo(t, submit(owner, acme+"/invite", "email", again.Email, "role", "CREATOR"), acme)

	previewing := again.With(edge.ViewAsHeader, "LEARNER")
	accept(previewing).Refused(http.StatusConflict, "previewing")
	accept(again).OK()

	s.Suspend("again")
	assert.Regexp(t, "again@example.com Creator [^@]* Creator Suspended", words(owner.Get(acme)))
	assert.Regexp(t, `resent@example.com.*raised@example.com.*again@`, words(owner.Get(acme+"?sort=-name")))
	assert.Equal(t, []string{"raised"}, owner.All("/api/agency/team/list?q=RAIS", "user_id"))
}

func TestSearchIgnoresAccentsAndTheOrderOfWords(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root").ByCookie()
	names := []string{"José Müller", "Siobhán O'Brien", "Dan Dean", "Søren Łuk Straße", "100% a_b"}
	for i, name := range names {
		root.Post("/api/admin/users", testkit.J{"email": fmt.Sprintf("p%d@example.com", i), "name": name}).Created()
	}
	s.User("olga", "CREATOR")
	s.Own("folder:plans", "olga")
	s.Session("olga", false).Patch("/api/folders/plans", testkit.J{"name": "Année budgétaire"}).OK()

	for query, found := range map[string]string{
		"jose": names[0], "MULLER": names[0], "o’brien": names[1], "Dean Dan": names[2], "strasse luk soren": names[3],
		"0%": names[4], "a_": names[4],
	} {
		assert.Equal(t, []string{found}, root.All("/api/admin/list-users?q="+url.QueryEscape(query), "name"), query)
		assert.Equal(t, testkit.Value[string](t, s.SQL(), `SELECT rolecall.search_key($1)`, found), domain.SearchKey(found))
	}
	assert.Contains(t, words(root.Get("/search?q=budget+annee").OK()), "Année budgétaire")
	assert.NotContains(t, words(s.User("lee", "LEARNER").ByCookie().Get("/search?q=budget").OK()), "Année")
}

func TestRefusalsSayWhatIsSo(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("saas"))
	root, deputy := s.Admin("root").ByCookie(), s.User("dee").ByCookie()
	s.User("olga")
	s.Own("agency:acme", "olga")
	s.Grant("agency:acme", "dee", "admin")
	root.Patch("/api/admin/users/olga", testkit.J{"email_verified": false}).OK()

	invited := submit(deputy, "/dashboard/agencies/acme/invite", "email", "olga@example.com", "role", "member")
	assert.Contains(t, words(invited.Is(http.StatusConflict)), "Someone in this organization has that address already.")

	link := find(t, submit(root, "/admin/users/olga/verification-link").OK(), `data-secret>([^<]*)`)
	link = strings.TrimPrefix(link, s.URL)
	fields := fieldsOf(t, s.Visitor().Get(link).OK())
	sendFields(s.Visitor(), link, fields).Is(http.StatusSeeOther)
	assert.Contains(t, words(sendFields(s.Visitor(), link, fields)),
		"If you have opened it before, the address is verified.")

	enrolled, _ := s.User("ben").Enrol()
	enrolled = enrolled.ByCookie()
	assert.Contains(t, words(follow(enrolled, enrolled.Get("/verify/scan"))), "Your authenticator is on")
}
