package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
	"github.com/rolecall/rolecall/seeds"
)

const (
	sitePage = "/dashboard/domains/project/site"
	planPage = "/dashboard/domains/document/plan"
)

// northwind is an organization that Olga owns, with two members, an empty team, a project, a document and a guest.
type northwind struct {
	*testkit.Server
	t           *testing.T
	olga, guest *testkit.Caller
}

func newNorthwind(t *testing.T, options ...testkit.Option) northwind {
	t.Helper()
	s := testkit.Start(t, append([]testkit.Option{testkit.Preset("projects")}, options...)...)
	n := northwind{s, t, s.User("olga").ByCookie(), s.User("guest").ByCookie()}
	s.Own("agency:acme", "olga")
	n.exec(`INSERT INTO rolecall.users (id, email, name, email_verified) VALUES
			('ben', 'ben@example.com', 'Ben Okafor', true), ('bea', 'bea@example.com', 'Béatrice Roy', true),
			('zed', 'zed@example.com', 'Aaron Secret', true);
		UPDATE rolecall.domains SET name = 'Northwind' WHERE id = 'acme';
		INSERT INTO rolecall.domains (kind, id, name, parent) VALUES ('team', 'design', 'Design', 'agency:acme'),
			('project', 'site', 'Website', 'agency:acme');
		INSERT INTO rolecall.domains (kind, id, name, parent) VALUES ('document', 'plan', 'Launch plan', 'project:site');
		INSERT INTO rolecall.domain_grants VALUES ('agency:acme', 'user:ben', 'member', NULL),
			('agency:acme', 'user:bea', 'member', NULL),
			('document:plan', 'user:guest', 'editor', now() + interval '3 days')`)
	return n
}

func (n northwind) exec(statements string) {
	testkit.Exec(n.t, n.SQL(), statements)
	n.Sync()
}

// grants lists those in a domain, and those that wait, each as who, role and last day.
func (n northwind) grants(where string) []string {
	return testkit.Column[string](n.t, n.SQL(),
		`SELECT concat_ws(' ', subject, role, (expires_at AT TIME ZONE 'UTC')::date)
		FROM (SELECT domain, subject, role, expires_at FROM rolecall.domain_grants
			UNION ALL SELECT domain, email, role, expires_at FROM rolecall.waiting_grants) g WHERE domain = $1
		ORDER BY subject, role`, where)
}

func inDays(days int) string { return time.Now().UTC().AddDate(0, 0, days).Format(time.DateOnly) }

func TestSharingInTheBrowser(t *testing.T) {
	n := newNorthwind(t)
	p := open(t, n.Server, n.olga).InZone("UTC")
	p.Visit(sitePage)
	p.Click("Share")
	p.Type("be")
	p.See("Béatrice Roy", "Ben Okafor")
	p.Inspect("share-matches")
	p.Press(browser.Escape)
	p.SeeNo("Ben Okafor")
	p.Press(browser.Down, browser.Down)
	p.Press(browser.Enter)
	p.Press(browser.Backspace)
	p.See("Removed")
	for _, text := range []string{"okaf", "des", "new@example.com"} {
		p.Type(text)
		p.Press(browser.Enter)
	}
	p.See("Ben Okafor in Website", "new@example.com will get the role now, or")
	p.Click("Editor")
	p.Inspect("share-picked")
	p.Type("nobody")
	p.See("Nobody whom you can see matches.")
	p.Press(browser.Tab)
	p.Click("Share")
	p.See("“nobody” is not an e-mail address.", "Design")
	p.Fill("E-mail or name", "")
	p.Click("Remove new@example.com")
	p.Click("Share")
	p.See("They now have the role Editor.")
	assert.Equal(t, []string{"team:design editor", "user:ben editor"}, n.grants("project:site"))

	p.Click("Change the role or last day of Ben Okafor")
	p.Choose("Role", "Viewer")
	p.Fill("Last day", inDays(9))
	p.Inspect("share-row")
	p.Click("Save")
	p.See("Ben Okafor now has the role Viewer until")

	p.Visit("/dashboard/agencies/acme?sort=-name")
	p.Click("Change the role or last day of Béatrice Roy")
	p.Fill("Last day", inDays(4))
	p.Click("Preview")
	p.See("Edit Béatrice Roy", "Will no longer be able to")
	p.Click("Save")
	p.See("Saved Béatrice Roy.", "Until")
	p.At("/dashboard/agencies/acme?sort=-name")
	p.Inspect("team-rows")

	p.Visit(planPage)
	p.Click("Share")
	p.Type("new@example.com")
	p.Click("Share")
	p.See("new@example.com will get the role Viewer on signing up.", "token=")
	p.Inspect("share-unmailed")
	p.Click("Done")
	p.See("Waits for an account until")
	p.Inspect("share-waiting")

	p = signedIn(p.Another(), n.olga).WithoutScripts()
	p.Visit("/dashboard/domains/team/design")
	p.See("No members yet")
	p.SeeNo("Ben Okafor")
	p.Inspect("team-empty")
	p.Click("Others with access")
	p.See("Ben Okafor", "Through Northwind")
	p.Inspect("team-others")
	p.Click("Add")
	p.Fill("E-mail or name", "bea@example.com, okaf")
	p.Click("Find")
	p.Click("Ben Okafor")
	p.Inspect("share-without-scripts")
	p.Click("Add")
	p.See("They now have the role Member.")
	p.Click("Change the role or last day of Ben Okafor")
	p.Choose("Role", "Lead")
	p.Click("Save")
	p.See("Ben Okafor now has the role Lead.")
	assert.Equal(t, []string{"user:bea member", "user:ben lead"}, n.grants("team:design"))
}

// oneRoleEach is the preset with one role for each subject in a project or a document.
func oneRoleEach(t *testing.T) testkit.Option {
	source, err := seeds.Read("projects", seeds.Policy)
	require.NoError(t, err)
	return testkit.Policy(t, strings.NewReplacer("\n  project:\n", "\n  project:\n    roles_per_user: one\n",
		"\n  document:\n", "\n  document:\n    roles_per_user: one\n").Replace(source))
}

func TestSharingWithSeveral(t *testing.T) {
	n := newNorthwind(t, oneRoleEach(t))

	t.Run("a refusal names one, changes nothing and keeps all", func(t *testing.T) {
		refused := resend(t, n.olga, "/dashboard/domains/team/design/share", "to", "user:ben", "role", "lead",
			"who", `"Roy, B" <BEA@example.com>, Zed <zed@example.com>`).Is(http.StatusConflict)
		assert.Contains(t, words(refused), "Cannot add zed@example.com. This team takes only members")
		assert.Equal(t, []string{"user:ben", "bea@example.com", "zed@example.com"}, fieldsOf(t, refused)["to"])
		assert.Equal(t, "lead", fieldsOf(t, refused).Get("role"))
		assert.Empty(t, n.grants("team:design"))
	})

	t.Run("all who have a role are told of at once, and a later change is not overwritten", func(t *testing.T) {
		n.exec(`INSERT INTO rolecall.domain_grants VALUES ('project:site', 'user:ben', 'lead', NULL),
			('project:site', 'user:bea', 'editor', NULL)`)
		told := resend(t, n.olga, sitePage+"/share", "who", "ben@example.com bea@example.com").Is(http.StatusConflict)
		assert.Contains(t, words(told), "ben@example.com has the role Lead here at present. bea@example.com has the role "+
			"Editor here at present. Send this again to give them the role Viewer instead.")
		n.exec(`UPDATE rolecall.domain_grants SET role = 'lead' WHERE domain = 'project:site' AND subject = 'user:bea'`)
		told = sendFields(n.olga, sitePage+"/share", fieldsOf(t, told), "effects", "").Is(http.StatusConflict)
		goesTo(t, sendFields(n.olga, sitePage+"/share", fieldsOf(t, told)), sitePage)
		assert.Equal(t, []string{"user:bea viewer", "user:ben viewer"}, n.grants("project:site"))
	})

	t.Run("a preview does not tell whether an address has an account", func(t *testing.T) {
		preview := func(email string) *testkit.Response {
			return resend(t, n.olga, planPage+"/share", "who", "ben@example.com "+email, "role", "editor", "preview", "1").OK()
		}
		known := preview("zed@example.com")
		assert.Contains(t, words(known), "Ben Okafor in Launch plan")
		assert.Equal(t, words(preview("new@example.com")), strings.ReplaceAll(words(known), "zed@", "new@"))
		goesTo(t, sendFields(n.olga, planPage+"/share", fieldsOf(t, known)), planPage)
		assert.Contains(t, n.grants("document:plan"), "user:zed editor")
	})

	t.Run("a guest learns no name by a pick or a search", func(t *testing.T) {
		page := resend(t, n.guest, planPage+"/share", "to", "user:bea", "who", "team:design roy", "preview", "find").OK()
		assert.NotRegexp(t, `Béatrice|bea@|Design|Northwind|There are more`, words(page))
		assert.NotContains(t, string(n.guest.Get(planPage+"/find").OK().Body), `name="found"`)
	})

	t.Run("too many are refused and kept", func(t *testing.T) {
		var many []string
		for i := range 51 {
			many = append(many, strings.Repeat("a", i+1)+"@example.com")
		}
		refused := resend(t, n.olga, sitePage+"/share", "who", strings.Join(many, ",")).Is(http.StatusBadRequest)
		assert.Contains(t, words(refused), "Add at most 50 at a time")
		assert.Equal(t, many, fieldsOf(t, refused)["to"])
	})
}

func TestChangingARowInPlace(t *testing.T) {
	n := newNorthwind(t, oneRoleEach(t))
	const row = planPage + "/grant?subject=user:ben&role=viewer"
	reset := func() url.Values {
		n.exec(`DELETE FROM rolecall.domain_grants WHERE domain = 'document:plan' AND subject = 'user:ben';
			INSERT INTO rolecall.domain_grants VALUES ('document:plan', 'user:ben', 'viewer', now() + interval '1 day')`)
		return fieldsOf(t, n.olga.Get(row).OK())
	}
	meanwhile := func(change string) {
		n.exec(`UPDATE rolecall.domain_grants SET ` + change + ` WHERE domain = 'document:plan' AND subject = 'user:ben'`)
	}
	bens := func() string { return n.grants("document:plan")[0] }

	t.Run("what was not changed stays as someone else has made it", func(t *testing.T) {
		fields := reset()
		meanwhile(`expires_at = now() + interval '5 days'`)
		goesTo(t, sendFields(n.olga, row, fields, "role", "editor"), planPage)
		assert.Equal(t, "user:ben editor "+inDays(5), bens())
		fields = reset()
		meanwhile(`role = 'editor'`)
		goesTo(t, sendFields(n.olga, row, fields, "expires_at", ""), planPage)
		assert.Equal(t, "user:ben editor", bens())
	})

	t.Run("what both changed is not overwritten until it is sent again", func(t *testing.T) {
		fields := reset()
		meanwhile(`expires_at = NULL`)
		refused := sendFields(n.olga, row, fields, "expires_at", inDays(7)).Is(http.StatusConflict)
		assert.Contains(t, words(refused), "in the meantime: it now has no end. Nothing was overwritten.")
		assert.Equal(t, "user:ben viewer", bens())
		goesTo(t, sendFields(n.olga, row, fieldsOf(t, refused)), planPage)
		assert.Equal(t, "user:ben viewer "+inDays(7), bens())
	})

	t.Run("a reader who may share for a while is offered their own end", func(t *testing.T) {
		reset()
		refused := resend(t, n.guest, row, "expires_at", inDays(30)).Is(http.StatusForbidden)
		assert.Contains(t, words(refused), "You can give this only until")
		assert.Equal(t, "user:ben viewer "+inDays(1), bens())
		goesTo(t, sendFields(n.guest, row, fieldsOf(t, refused)), planPage)
		assert.Equal(t, 1, testkit.Value[int](t, n.SQL(),
			`SELECT count(DISTINCT expires_at) FROM rolecall.domain_grants WHERE domain = 'document:plan'`))
	})

	t.Run("one that waits is changed and waits no longer, unless it is sent again", func(t *testing.T) {
		n.exec(`INSERT INTO rolecall.waiting_grants (domain, email, role, waits_until)
			VALUES ('project:site', 'new@example.com', 'viewer', now() + interval '2 days')`)
		until := func(days int) string {
			return "Waits for an account until " + time.Now().UTC().AddDate(0, 0, days).Format("2 Jan 2006")
		}
		goesTo(t, resend(t, n.olga, sitePage+"/grant?email=new@example.com&role=viewer", "role", "editor"), sitePage)
		assert.Equal(t, []string{"new@example.com editor"}, n.grants("project:site"))
		assert.Contains(t, words(n.olga.Get(sitePage)), until(2))
		again := resend(t, n.olga, sitePage+"/resend?email=new@example.com&role=editor").OK()
		assert.Regexp(t, `Link for new@example.com. No e-mail is sent. http\S+token=`, words(again))
		assert.Contains(t, words(n.olga.Get(sitePage)), until(7))
	})

	t.Run("a member's end is guarded too", func(t *testing.T) {
		const member = "/dashboard/agencies/acme/members/bea/edit"
		fields := fieldsOf(t, n.olga.Get(member).OK())
		resend(t, n.olga, member, "expires_at", inDays(2)).Is(http.StatusSeeOther)
		refused := sendFields(n.olga, member, fields, "expires_at", inDays(8)).Is(http.StatusConflict)
		assert.Contains(t, words(refused), "in the meantime: it now lasts until")
		sendFields(n.olga, member, fields, "once", "", "role", "admin").Is(http.StatusSeeOther)
		assert.Contains(t, n.grants("agency:acme"), "user:bea admin "+inDays(2))
	})
}

func TestChangingOneOfSeveralRolesKeepsTheOthers(t *testing.T) {
	n := newNorthwind(t)
	n.exec(`INSERT INTO rolecall.domain_grants VALUES ('project:site', 'user:ben', 'viewer', NULL),
		('project:site', 'user:ben', 'lead', now() + interval '1 day')`)
	const row = sitePage + "/grant?subject=user:ben&role=lead"
	fields := fieldsOf(t, n.olga.Get(row).OK())
	goesTo(t, sendFields(n.olga, row, fields, "role", "editor"), sitePage)
	assert.Contains(t, words(sendFields(n.olga, row, fields, "once", "", "expires_at", "")), "no longer have that role")
	assert.Equal(t, []string{"user:ben editor " + inDays(1), "user:ben viewer"}, n.grants("project:site"))
}
