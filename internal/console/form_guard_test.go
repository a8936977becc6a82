package console_test

import (
	"cmp"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
)

// replacesNothing lists the forms that need no guard, by the last part of their path.
var replacesNothing = slices.Concat(
	// These make something, and are refused if it exists.
	[]string{"new", "new-user", "new-agency", "new-folder", "new-webhook", "invite", "link", "reset-link",
		"verification-link",
		"import", "resend", "impersonate", "mail", "system", "enroll", "scan", "send-verification"},
	// These end or remove what their address names, or put it in the state that they name.
	[]string{"delete", "remove", "revoke", "leave", "unlink", "sign-out", "reset-mfa", "reinstate", "offboard",
		"pause", "resume", "accept", "decline", "end", "end-all", "maintenance", "demo", ":name", "reload", "replay",
		"security", "erase", "restrict", "token"},
	// These replace a secret, which no form shows, or concern the reader's own session.
	[]string{"rotate", "password", "email", "recovery-codes", "theme", "view-as", "verify"},
)

// edit is a change that a guarded form can make.
type edit struct {
	// path defaults to the route's example.
	path   string
	fields []string
	// guard is the field that says what the form showed, and stale something that was never shown.
	guard, stale string
}

func guardedEdits() map[string]edit {
	const general = "/dashboard/domains/:kind/:id"
	rename := edit{fields: []string{"name", "Other"}, guard: "was.name", stale: "Stale"}
	transfer := edit{fields: []string{"user_id", "target"}, guard: "was.owner", stale: "stale"}
	version := edit{guard: "base_version", stale: "1"}
	return map[string]edit{
		"/dashboard/profile":    rename,
		"/admin/users/:id/edit": rename,
		"/admin/users/:id/role": {fields: []string{"roles", "AGENCY"}, guard: "expected", stale: "LEARNER"},
		"/admin/users/:id/grant": {path: "/admin/users/target/grant?domain=folder:plans&role=view", guard: "was.role",
			stale: "view"},
		"/admin/users/:id/suspend": {fields: []string{"reason", "Left"}, guard: "was.status", stale: "Suspended"},
		"/admin/transfer":          {fields: []string{"user_id", "root"}, guard: "was.owner", stale: "stale"},
		"/admin/webhooks/:id/edit": {fields: []string{"description", "Other"}, guard: "was.description", stale: "Stale"},

		"/dashboard/agencies/:id/rename":   rename,
		"/dashboard/agencies/:id/transfer": transfer,
		"/dashboard/agencies/:id/limits":   {fields: []string{"max_members", "9"}, guard: "was.max_members", stale: "8"},
		"/dashboard/agencies/:id/directory/domains": {fields: []string{"email_domains", "a.example"},
			guard: "was.email_domains", stale: "b.example"},
		"/dashboard/agencies/:id/branding": {fields: []string{"branding", `{"a":1}`}, guard: "was.branding",
			stale: `{"b":1}`},
		"/dashboard/agencies/:id/members/:member/edit": {fields: []string{"role", "CREATOR"}, guard: "was.role",
			stale: "REVIEWER"},
		"/dashboard/folders/:id/rename":   rename,
		"/dashboard/folders/:id/transfer": transfer,
		"/dashboard/folders/:id/share": {fields: []string{"who", "target@example.com", "role", "view"},
			guard: "was.role"},

		general + "/rename":       rename,
		general + "/transfer":     transfer,
		general + "/share":        {fields: []string{"who", "guest@example.com", "role", "editor"}, guard: "was.role"},
		general + "/move":         {fields: []string{"parent", "project:app"}, guard: "was.parent", stale: "project:stale"},
		general + "/roles/rename": {fields: []string{"label", "Other"}, guard: "was.label", stale: "Stale"},
		general + "/roles": {fields: []string{"role:auditor", "project.view"}, guard: "was.role:auditor",
			stale: "billing.view"},

		"/admin/policy": version, "/admin/policy/file": version, "/admin/policy/discard": version,
		"/admin/policy/history/:version/rollback": version,
	}
}

// guardedElsewhere are forms that another form or page draws, or that only lead to one. Other tests send them stale.
var guardedElsewhere = []string{"/admin/bulk-update", "/admin/import/confirm", "/dashboard/domains/:kind/:id/grant",
	"/admin/policy/rename", "/admin/policy/structure", "/admin/policy/conditions", "/admin/users/:id/attributes",
	"/dashboard/domains/:kind/:id/attributes", "/dashboard/domains/:kind/:id/grant-attributes"}

func TestEveryFormThatEditsCarriesWhatItShowedAndOverwritesNothing(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root").ByCookie()
	s.User("target", "CREATOR")
	s.Own("agency:acme", "root")
	s.Own("folder:plans", "root")
	s.Own("folder:theirs", "target")
	s.Grant("agency:acme", "target", "ADMIN")
	s.Grant("folder:plans", "target", "edit")
	addWebhook(t, s, root, "Billing")
	root.Put("/api/admin/policy", testkit.J{"yaml": strings.Replace(s.Service.Policy().Source, "invitation_days: 7",
		"invitation_days: 8", 1), "base_version": 1, "reauth_token": root.Reauth(domain.ActionChangePolicy)}).OK()
	projects, projectsRoot := projectsWorld(t, "Name")

	edits := guardedEdits()
	for _, route := range console.Routes() {
		e, guarded := edits[route.Path]
		if route.Method != http.MethodPost || route.Access.Audience == console.Public {
			continue
		} else if !guarded {
			assert.True(t, slices.Contains(replacesNothing, path.Base(route.Path)) ||
				slices.Contains(guardedElsewhere, route.Path),
				"%s must carry what it showed, or be listed as replacing nothing", route.Path)
			continue
		}
		delete(edits, route.Path)
		t.Run(route.Path, func(t *testing.T) {
			server, as, address := s, root.In(t), cmp.Or(e.path, example(route, ""))
			if isGeneral(route) {
				server, as, address = projects, projectsRoot.In(t), generalExample(route)
			}
			fields := fieldsOf(t, as.Get(address).OK())
			if strings.HasSuffix(address, "/move") { // It is made only once its effects have been seen.
				fields = fieldsOf(t, sendFields(as, address, fields, append(e.fields, "preview", "1")...).OK())
			}
			require.True(t, fields.Has(e.guard), "it carries %v", fields)
			const changes = `SELECT count(*) FROM rolecall.audit_log WHERE action NOT LIKE 'auth.%'`
			before := testkit.Value[int64](t, server.SQL(), changes)

			refused := sendFields(as, address, fields, append(e.fields, e.guard, e.stale, "reauth", testkit.Password)...)
			assert.Regexp(t, `in the meantime|at present|was made from version 1`, words(refused.Is(http.StatusConflict)))
			assert.Equal(t, before, testkit.Value[int64](t, server.SQL(), changes))
		})
	}
	assert.Empty(t, edits, "these are no routes")
}

// Two people each have a browser. One opens a form, the other changes the same thing, and the first sends.
func TestTwoPeopleEditAtOnce(t *testing.T) {
	s := testkit.Start(t)
	root, second := s.Admin("root"), s.Admin("second")
	owner, deputy := s.User("olga", "CREATOR"), s.User("dee", "CREATOR")
	s.User("max", "CREATOR")
	s.Own("agency:acme", "olga")
	s.Own("folder:plans", "olga")
	s.Grant("agency:acme", "max", "ADMIN")
	s.Grant("folder:plans", "max", "edit")
	s.Grant("folder:plans", deputy.ID, "edit")
	one := open(t, s, owner)
	other := signedIn(one.Another(), owner)
	mayView := testkit.J{"user": "max", "permission": "folder.view", "domain": "folder:plans"}

	// Saving a token limit does not undo a demotion.
	for _, page := range []*browser.Page{one, other} {
		page.Visit("/dashboard/agencies/acme/members/max/edit")
	}
	other.Click("Creator")
	other.Click("Save")
	other.See("Saved User max.")
	one.Fill("Token limit", "500")
	one.Click("Save")
	one.See("Saved User max.")
	assert.Equal(t, "CREATOR 500", testkit.Value[string](t, s.SQL(),
		`SELECT role || ' ' || token_limit FROM rolecall.agency_members WHERE user_id = 'max'`))

	// Changing a share does not bring it back.
	for _, page := range []*browser.Page{one, other} {
		page.Visit("/dashboard/folders/plans")
	}
	one.Click("Change the role or last day of User max")
	other.Click("Actions for User max")
	other.Click("Remove")
	other.See("Will no longer be able to", "Edit folders")
	other.Click("Remove")
	other.See("The role is removed.")
	one.Choose("Role", "Viewer")
	one.Click("Save")
	one.See("Nothing was overwritten.", "They no longer have that role here.")
	one.Click("Close")
	assert.False(t, root.Allowed(mayView))

	// Sharing with someone who has a role says so first.
	one.Click("Share")
	one.Fill("E-mail", deputy.Email)
	one.Click("Share")
	one.See("has the role Editor here at present. Send this again to give them the role Viewer instead.")
	one.Inspect("conflict-share")
	assert.True(t, deputy.Allowed(testkit.J{"permission": "folder.edit", "domain": "folder:plans"}))
	one.Click("Share")
	one.See("They now have the role Viewer.")

	// Saving a name leaves the address alone, and a name that both changed is not overwritten.
	one, other = signedIn(one, root), signedIn(other, second)
	for _, page := range []*browser.Page{one, other} {
		page.Visit("/admin/users/max/edit")
	}
	other.Fill("Name", "Maxine")
	other.Fill("E-mail", "maxine@example.com")
	other.Fill("Your password", testkit.Password)
	other.Click("Save")
	other.See("Saved Maxine.")
	one.Fill("Name", "Max Roach")
	one.Click("Save")
	one.See(`name is now "Maxine". Nothing was overwritten.`)
	one.Inspect("conflict-edit")
	one.Click("Save")
	one.See("Saved Max Roach.", "maxine@example.com")

	// The second reason for a suspension is not dropped in silence.
	for _, page := range []*browser.Page{one, other} {
		page.Visit("/admin/users/max/suspend")
		page.Fill("Reason", "Left")
	}
	other.Click("Suspend")
	other.See("is suspended.")
	one.Fill("Reason", "Fraud")
	one.Click("Suspend")
	one.See("Nothing was overwritten.", "replaces the present one", "Left")
	one.Click("Suspend")
	one.See("Reason: Fraud", "root@example.com suspended maxine@example.com", "second@example.com suspended")
}

func TestAFormThatIsDrawnAgainLosesNothing(t *testing.T) {
	s := testkit.Start(t)
	root, second := s.Admin("root").ByCookie(), s.Admin("second")
	s.User("lee", "LEARNER")
	promote := func(role string) {
		second.Post("/api/admin/change-role",
			testkit.J{"user_id": "lee", "role": role, "reauth_token": second.Reauth(domain.ActionChangeRole)}).OK()
	}
	roleOfLee := func() string { return root.Get("/api/admin/users/lee").OK().Text("role") }

	t.Run("a bulk change keeps the roles that it first showed", func(t *testing.T) {
		root := root.In(t)
		const bulk = "/admin/bulk-update"
		drawn := submit(root, bulk, "preview", "1", "action", "change-role", "user_id", "lee").OK()
		promote("REVIEWER")
		drawn = sendFields(root, bulk, fieldsOf(t, drawn), "roles", "CREATOR", "reauth", "a typo").Is(http.StatusForbidden)
		assert.Contains(t, words(sendFields(root, bulk, fieldsOf(t, drawn), "reauth", testkit.Password).OK()), "1 refused")
		assert.Equal(t, "REVIEWER", roleOfLee())
	})

	t.Run("a new password is asked for again", func(t *testing.T) {
		root := root.In(t)
		const edit = "/admin/users/lee/edit"
		drawn := resend(t, root, edit, "password", "a new long passphrase", "reauth", "a typo").Is(http.StatusForbidden)
		assert.NotContains(t, string(drawn.Body), "a new long passphrase")
		drawn = sendFields(root, edit, fieldsOf(t, drawn), "reauth", testkit.Password).Is(http.StatusBadRequest)
		assert.Contains(t, words(drawn), "Password must be typed again.")
		goesTo(t, sendFields(root, edit, fieldsOf(t, drawn), "password", "a new long passphrase", "reauth", testkit.Password),
			"/admin/users/lee")
	})

	t.Run("an import does not undo what was done since its preview", func(t *testing.T) {
		p := open(t, s, root)
		p.Visit("/admin/import")
		p.Upload("File", csvFile(t, "email,role,name\nlee@example.com,REVIEWER,User lee\nnew@example.com,LEARNER,Nia\n"))
		p.Click("Preview")
		p.See("To create 1", "Nia")
		promote("CREATOR")
		p.Fill("Your password", testkit.Password)
		p.Click("Import 1 line")
		p.See("the line would undo that")
		assert.Equal(t, "CREATOR", roleOfLee())
	})

	t.Run("ticks and cells are not thrown away without a word", func(t *testing.T) {
		p := open(t, s, root)
		p.Visit("/admin/users")
		p.Click("Select User lee")
		p.Fill("Search by name, e-mail or id", "second")
		p.See("The rows that you ticked would no longer be selected.", "1 selected")
		p.Inspect("unsent-ticks")
		p.Click("Discard and go on")
		p.At("/admin/users?q=second")

		p.Visit("/admin/policy")
		p.Choose("folders.create for REVIEWER", "Yes")
		p.Click("File")
		p.See("Your changes on this page have not been applied.")
		p.Click("Stay here")
		assert.Equal(t, "any", p.Value("folders.create for REVIEWER"))
	})
}
