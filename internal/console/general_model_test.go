package console_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

// From an empty database, an organization's owner builds it up in the browser, and staff look into it.
func TestRunningTheProjectsPreset(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("projects"))
	w := projectsWalk{t: t, s: s, root: s.Admin("root"), ana: s.User("ana"), ben: s.User("ben"), gus: s.User("gus")}
	w.page = open(t, s, w.ana)
	w.makeAnOrganization()
	w.makeATeam()
	w.shareAProjectAndADocument()
	w.defineARole()
	w.staffLookIn()
	w.moveRenameAndDeleteWithoutScripts()
}

type projectsWalk struct {
	t                   *testing.T
	s                   *testkit.Server
	root, ana, ben, gus *testkit.Caller
	page                *browser.Page
}

func (w projectsWalk) idOf(name string) string {
	return testkit.Value[string](w.t, w.s.SQL(), `SELECT id FROM rolecall.domains WHERE name = $1`, name)
}

func (w projectsWalk) may(who *testkit.Caller, permission, document string) bool {
	return who.Allowed(testkit.J{"permission": permission, "domain": "document:" + w.idOf(document)})
}

func (w projectsWalk) create(label, name string) {
	w.page.Click("New " + label)
	w.page.Fill("Name", name)
	w.page.Click("Create " + label)
	w.page.See("Created " + name + ".")
}

func (w projectsWalk) openOrganization() {
	w.page.Visit("/dashboard/domains")
	w.page.Click("Northwind")
	w.page.See("Teams", "Projects")
}

func (w projectsWalk) makeAnOrganization() {
	w.page.Visit("/dashboard")
	w.page.Inspect("projects-empty")
	w.create("organization", "Northwind")
	w.page.Click("Invite")
	w.page.Fill("E-mail", w.ben.Email)
	w.page.SeeNo("Token limit")
	w.page.Click("Send invitation")
	w.page.See("is invited as Member.")
	w.page.SeeNo("Token limit", "Platform role")

	his := signedIn(w.page.Another(), w.ben)
	his.Visit("/dashboard")
	his.See("User ana")
	his.Click("Accept")
	his.See("You have joined Northwind as Member.")
}

func (w projectsWalk) makeATeam() {
	w.openOrganization()
	w.create("team", "Design")
	w.page.Click("Add")
	w.page.Fill("E-mail", w.ben.Email)
	w.page.Click("Add")
	w.page.See("They now have the role Member.", "User ben")
	w.page.Inspect("projects-team")
}

func (w projectsWalk) shareAProjectAndADocument() {
	w.openOrganization()
	w.create("project", "Mobile app")
	w.openOrganization()
	w.create("project", "Café website")
	w.page.Click("Share")
	w.page.Type("des")
	w.page.Press(browser.Enter)
	w.page.Click("Editor")
	w.page.Click("Share")
	w.page.See("They now have the role Editor.")
	w.create("document", "Launch plan")
	assert.True(w.t, w.may(w.ben, "document.edit", "Launch plan"))

	w.page.Click("Share")
	w.page.See("Design", "Through Café website")
	w.page.Fill("E-mail", w.gus.Email)
	w.page.Fill("Last day", time.Now().AddDate(0, 0, 5).Format(time.DateOnly))
	w.page.Inspect("projects-share")
	w.page.Click("Share")
	w.page.See("They now have the role Viewer until", "Until")
	w.page.Inspect("projects-document")
	assert.True(w.t, w.may(w.gus, "document.view", "Launch plan"))

	// A guest sees what was shared, and not the names of what it lies in.
	seen := words(w.gus.ByCookie().Get(w.page.Path()).OK())
	assert.Contains(w.t, seen, "Launch plan")
	assert.NotRegexp(w.t, `Northwind|Café website|ben@example`, seen)

	w.create("document", "Press kit")
	assert.NotContains(w.t, words(w.ana.ByCookie().Get(w.page.Path()+"/find").OK()), "Everyone who has an account")
	w.s.Key("access.provision").Post("/api/grants",
		testkit.J{"domain": "document:" + w.idOf("Press kit"), "subject": "everyone", "role": "viewer"}).Created()
	w.page.Visit(w.page.Path())
	w.page.See("Anyone who has an account", "You have the role Lead in Café website")

	w.page.Visit("/dashboard/domains/team/" + w.idOf("Design"))
	w.page.Click("Actions for User ben")
	w.page.Click("Remove")
	w.page.See("User ben in Café website Will no longer be able to", "Edit documents")
	w.page.Inspect("projects-leave-team")
}

func (w projectsWalk) defineARole() {
	w.openOrganization()
	w.page.Inspect("projects-organization")
	w.page.Click("Roles")
	w.page.Click("New role")
	w.page.Fill("Name", "Auditor")
	w.page.Click("View billing")
	w.page.Click("Create role")
	w.page.See("is ready to be given.")
	w.page.Click("View documents for Auditor")
	w.page.Click("Save roles")
	w.page.See("The roles are saved.")
	w.page.Inspect("projects-roles")

	w.page.Click("Members")
	w.page.Click("Actions for User ben")
	w.page.Click("Edit")
	w.page.Click("Auditor")
	w.page.Click("Save")
	w.page.See("Saved User ben.")
	where := "agency:" + w.ben.Get("/api/agencies").OK().Text("items.0.id")
	assert.True(w.t, w.ben.Allowed(testkit.J{"permission": "billing.view", "domain": where}))
	goesTo(w.t, w.ben.ByCookie().Get("/dashboard/domains/"+strings.Replace(where, ":", "/", 1)+"/roles"),
		"/dashboard?error=unauthorized")
}

func (w projectsWalk) staffLookIn() {
	p := signedIn(w.page.Another(), w.root)
	p.Visit("/dashboard/domains?kind=project")
	p.Fill("Search projects", "web cafe")
	p.At("/dashboard/domains?kind=project&q=web+cafe")
	p.See("Café website", "In Northwind")
	p.SeeNo("Mobile app")
	p.Inspect("projects-browse")

	p.Visit("/admin/explain?user=ben&permission=document.edit&domain=Launch+plan")
	p.See("Allowed.", "User ben is member of Design", "Design is editor of Café website")
	p.Inspect("projects-explain")
	p.Visit("/admin/users/ben?what=document.edit&where=Launch+plan")
	p.See("Design is editor of Café website")
	p.Inspect("projects-user")

	p.Visit("/admin/review")
	p.Click("Guests")
	p.See("User gus", "Launch plan", "Showing 1 of 1 role.")
	p.Inspect("projects-review")
	p.Click("Public")
	p.See("Everyone", "Press kit", "Showing 1 of 1 role.")
	p.Click("About to end")
	p.See("User gus", "Showing 1 of 1 role.")

	p.Visit("/admin/users/gus")
	p.Click("Change role")
	p.Click("staff")
	p.Fill("Last day", time.Now().AddDate(0, 0, 2).Format(time.DateOnly))
	p.Fill("Your password", testkit.Password)
	p.Click("Change role")
	p.See("User gus is now staff until", "and then without a role.")
}

func (w projectsWalk) moveRenameAndDeleteWithoutScripts() {
	p := signedIn(w.page.Another(), w.ana).WithoutScripts()
	p.Visit("/dashboard/domains/document/" + w.idOf("Launch plan"))
	p.Click("More actions")
	p.Click("Move")
	p.Click("Mobile app")
	p.Click("Preview")
	p.See("User ben in Launch plan Will no longer be able to", "Edit documents")
	p.Inspect("projects-move")
	p.Click("Move")
	p.See("Moved Launch plan.", "Mobile app")
	assert.False(w.t, w.may(w.ben, "document.edit", "Launch plan"))

	p.Click("More actions")
	p.Click("Rename")
	p.Fill("Name", "Old plan")
	p.Click("Rename")
	p.Click("More actions")
	p.Click("Delete")
	p.Click("Delete document")
	p.See("There is something inside it.")
	p.Click("Also delete everything inside it")
	p.Click("Delete document")
	p.See("The document is deleted.", "Mobile app")
	p.SeeNo("Old plan")
}

func TestEditingThePolicysStructure(t *testing.T) {
	s, root := projectsWorld(t, "Name")
	p := open(t, s, root)
	apply := func(version string) {
		p.Fill("Your password", testkit.Password)
		p.Click("Apply")
		p.See("Version " + version + " is in force")
	}
	p.Visit("/admin/policy?kind=document")
	p.Click("Rename a role")
	p.Click("viewer")
	p.Fill("New name", "reader")
	p.Click("Preview the impact")
	p.See("Nobody gains or loses a permission or a route.")
	p.Inspect("policy-renamed")
	apply("2")
	assert.Equal(t, "reader", testkit.Value[string](t, s.SQL(),
		`SELECT role FROM rolecall.domain_grants WHERE subject = 'user:guest'`))

	p.Visit("/admin/policy?kind=project")
	p.Click("Structure")
	p.Within("Its roles may be given to").Click("everyone")
	p.Click("Preview the impact")
	p.See("kinds.project.grantees")
	apply("3")
	s.Key("access.provision").Post("/api/grants",
		testkit.J{"domain": "project:site", "subject": "everyone", "role": "viewer"}).Created()

	for _, page := range []string{"rename?kind=document", "structure?kind=project"} {
		stale := resend(t, root, "/admin/policy/"+page, "base_version", "1", "role", "editor", "to", "writer")
		assert.Contains(t, words(stale), "this change was made from version 1", page)
	}
}

func TestManagingWebhooks(t *testing.T) {
	var status atomic.Int32
	status.Store(http.StatusOK)
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(int(status.Load()))
	}))
	defer endpoint.Close()
	s := testkit.Start(t, allowLoopback)
	p := open(t, s, s.Admin("root"))
	confirm := func(button string) {
		p.Fill("Your password", testkit.Password)
		p.Click(button)
	}
	awaitDeliveries := func(count int) {
		require.Eventually(t, func() bool {
			return testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.webhook_attempts`) >= count
		}, time.Minute, 20*time.Millisecond)
	}
	p.Visit("/admin")
	p.Click("Webhooks")
	p.Click("Add webhook")
	p.Fill("Address", endpoint.URL)
	p.Fill("Description", "Billing")
	p.Fill("Events", "user.create")
	confirm("Add webhook")
	p.See(`Did you mean "user.created"?`)
	p.Fill("Events", "user.created")
	confirm("Add webhook")
	assert.Regexp(t, `^whsec_`, p.Text("[data-secret]"))
	p.Click("Done")
	p.Click(endpoint.URL)
	p.See("Nothing has been sent yet.")

	s.User("ana", "LEARNER")
	awaitDeliveries(1)
	status.Store(http.StatusBadGateway)
	s.User("ben", "LEARNER")
	awaitDeliveries(2)
	p.Visit(p.Path())
	p.See("Failing", "user.created", "Delivered", "502")
	p.Inspect("webhook")
	p.Click("Pause")
	confirm("Pause")
	p.See("Paused")
	status.Store(http.StatusGone)
	p.Click("Resume")
	confirm("Resume")
	require.Eventually(t, func() bool {
		return testkit.Value[bool](t, s.SQL(), `SELECT NOT enabled FROM rolecall.webhooks`)
	}, time.Minute, 20*time.Millisecond)
	p.Visit(p.Path())
	p.See("Paused by its receiver", "410 Gone")
	p.Inspect("webhook-gone")
	p.Click("More actions")
	p.Click("Delete")
	confirm("Delete")
	p.See("The webhook is deleted.", "No webhooks yet")
}

func TestTheGeneralPagesSayWhatWillHappen(t *testing.T) {
	s, root := projectsWorld(t, "Name")
	const base = "/dashboard/domains/"
	for name, id := range map[string]string{"Site": "project/site", "App": "project/app", "Design": "team/design"} {
		root.Put("/api/domains/"+id, testkit.J{"name": name}).OK()
	}
	give := func(where, subject, role string) {
		root.Post("/api/grants", testkit.J{"domain": where, "subject": subject, "role": role}).Created()
	}

	t.Run("removing a member, or deleting a group, shows what goes elsewhere", func(t *testing.T) {
		s.User("plain")
		s.Grant("agency:acme", "plain", "member")
		give("project:app", "user:plain", "lead")
		give("team:design", "user:plain", "member")
		for _, path := range []string{"/dashboard/agencies/acme/members/plain/remove",
			base + "agency/acme/revoke?subject=user:plain&role=member"} {
			page := words(root.In(t).Get(path).OK())
			assert.Regexp(t, `User plain in App Loses [^A-Z]*project\.share`, page)
			assert.Regexp(t, `User plain in Site Loses [^A-Z]*document\.edit`, page)
		}
		page := words(root.In(t).Get(base + "team/design/delete").OK())
		assert.Regexp(t, `This deletes 1 team and 2 roles held there: Design.*User plain in Site Loses`, page)
		assert.NotContains(t, page, "User target", "an admin loses nothing with the team")
	})

	t.Run("what would be refused is not offered", func(t *testing.T) {
		root := root.In(t)
		root.Put("/api/domains/document/inner", testkit.J{"parent": "document:spec"}).Created()
		assert.NotContains(t, string(root.Get(base+"document/spec/move").OK().Body), "document:inner")
		root.Put("/api/domains/team/all", testkit.J{"parent": "agency:acme"}).Created()
		assert.Contains(t, string(root.Get(base+"team/design/find").OK().Body), `value="team:all"`)
		give("team:all", "team:design", "member")
		assert.NotContains(t, string(root.Get(base+"team/design/find").OK().Body), `value="team:all"`)
		assert.NotContains(t, string(root.Get(base+"team/design/share").OK().Body), `value="auditor"`)
		taken := resend(t, root, base+"agency/acme/roles/new", "label", "auditor", "permissions", "project.view")
		assert.Contains(t, words(taken), "That looks too much like the role “Auditor”.")
	})

	t.Run("a move is made only with the effects that were shown", func(t *testing.T) {
		root := root.In(t)
		const move = base + "document/spec/move"
		shown := resend(t, root, move, "parent", "project:app", "preview", "1").OK()
		s.User("late")
		give("project:app", "user:late", "editor")
		again := sendFields(root, move, fieldsOf(t, shown)).Is(http.StatusConflict)
		assert.Regexp(t, `Nothing was changed.*User late.*Gains`, words(again))
		goesTo(t, sendFields(root, move, fieldsOf(t, again)), base+"document/spec")
	})

	t.Run("domains of one name are told apart", func(t *testing.T) {
		root := root.In(t)
		root.Put("/api/domains/document/twin", testkit.J{"name": "Name", "parent": "project:site"}).Created()
		assert.Contains(t, words(root.Get("/admin/explain?user=guest&permission=document.view&domain=Name")),
			"In Name › Site")
		link := url.QueryEscape(s.URL + base + "document/spec")
		assert.Contains(t, words(root.Get("/admin/explain?user=guest&permission="+link).OK()), "Allowed.")
	})

	t.Run("a temporary role keeps its end unless that is what was changed", func(t *testing.T) {
		root := root.In(t)
		const form = "/admin/users/guest/role"
		end := func() string { return root.Get("/api/admin/users/guest").OK().Text("roles_expire_at") }
		makeStaff := func(days int) {
			root.Post("/api/admin/change-role", testkit.J{"user_id": "guest", "role": "staff",
				"expires_at": time.Now().AddDate(0, 0, days), "reauth_token": root.Reauth(domain.ActionChangeRole)}).OK()
		}
		makeStaff(5)
		for _, page := range []string{"/admin/users", "/admin/review"} {
			assert.Contains(t, words(root.Get(page+"?role=staff").OK()), "Showing 2 of 2 users")
		}
		before, stale := end(), fieldsOf(t, root.Get(form).OK())
		resend(t, root, form, "reauth", testkit.Password).Is(http.StatusSeeOther)
		assert.Equal(t, before, end())
		makeStaff(2)
		sendFields(root, form, stale, "reauth", testkit.Password).Is(http.StatusConflict)
		assert.Contains(t, words(resend(t, root, form, "expires_at", "", "preview", "1").OK()), "This would hold for good")
		resend(t, root, form, "expires_at", "", "reauth", testkit.Password).Is(http.StatusSeeOther)
		refused := resend(t, root, form, "expires_at", "2200-01-01", "reauth", testkit.Password).Is(http.StatusBadRequest)
		assert.Contains(t, words(refused), "would bring back the same roles")
	})
}
