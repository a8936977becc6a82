package console_test

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	dom "golang.org/x/net/html"

	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/testkit"
)

// shownText is what a page shows or reads aloud, outside its parts for developers.
func shownText(t *testing.T, r *testkit.Response) string {
	t.Helper()
	page, err := dom.Parse(strings.NewReader(string(r.Body)))
	require.NoError(t, err)
	var text strings.Builder
	var visit func(*dom.Node)
	visit = func(n *dom.Node) {
		if slices.ContainsFunc(n.Attr, func(a dom.Attribute) bool { return a.Key == "data-for-developers" }) {
			return
		} else if n.Type == dom.TextNode {
			text.WriteString(n.Data + " ")
		}
		for _, a := range n.Attr {
			if a.Key == "title" || a.Key == "aria-label" || a.Key == "placeholder" {
				text.WriteString(a.Val + " ")
			}
		}
		for child := range n.ChildNodes() {
			visit(child)
		}
	}
	visit(page)
	return strings.Join(strings.Fields(text.String()), " ")
}

// jargonOf matches generated ids, domains and subjects, the names of a policy's permissions and of roles that are not
// words, and the engine's own terms.
func jargonOf(p *policy.Policy) *regexp.Regexp {
	patterns := []string{`[0-9a-f]{8}-[0-9a-f]{4}-`, `:own\b`, `\b(user|key):\w`, `rolecall\.\w`, `billing-manager`,
		`\b(grantee|subject)s?\b`}
	for _, kind := range p.Kinds() {
		patterns = append(patterns, `\b`+kind.Name.String()+`:\w`)
		for _, permission := range kind.Permissions {
			patterns = append(patterns, regexp.QuoteMeta(permission.Name))
		}
		for _, role := range kind.Roles {
			if !strings.EqualFold(role, kind.RoleLabel(role)) && strings.ContainsAny(role, "_-") ||
				role == strings.ToUpper(role) {
				patterns = append(patterns, `\b`+role+`\b`)
			}
		}
	}
	return regexp.MustCompile(`.{0,40}(` + strings.Join(patterns, "|") + `).{0,20}`)
}

var tenantLink = regexp.MustCompile(`href="(/dashboard[^"#]*)`)

// walkTenantPages follows every link from the dashboard and from some further pages, and fails for jargon. It notes the
// routes that it has seen.
func walkTenantPages(t *testing.T, p *policy.Policy, as *testkit.Caller, seen map[string]bool, more ...string) {
	t.Helper()
	jargon, next := jargonOf(p), append([]string{"/dashboard"}, more...)
	for i := 0; i < len(next); i++ {
		r := as.ByCookie().Get(next[i])
		if r.Status != http.StatusOK || !strings.HasPrefix(r.Header.Get("Content-Type"), "text/html") {
			continue
		}
		seen[routeAt(next[i])] = true
		assert.Empty(t, jargon.FindAllString(shownText(t, r), 3), "%s for %s", next[i], as.ID)
		assert.NotRegexp(t, `data-for-developers><details[^>]* open`, string(r.Body), next[i])
		for _, link := range tenantLink.FindAllStringSubmatch(string(r.Body), -1) {
			if path := html.UnescapeString(link[1]); !slices.Contains(next, path) && !strings.Contains(path, "sort=") &&
				len(next) < 300 {
				next = append(next, path)
			}
		}
	}
}

// routeAt finds the route that answers an address.
func routeAt(address string) string {
	u, _ := url.Parse(address) // The server has answered it.
	for _, route := range console.Routes() {
		if regexp.MustCompile("^" + parameters.ReplaceAllString(route.Path, `[^/]+`) + "$").MatchString(u.Path) {
			return route.Path
		}
	}
	return ""
}

var parameters = regexp.MustCompile(`:\w+`)

// customer is an organization that was made as its people would make it, so all its ids are generated.
type customer struct {
	s                      *testkit.Server
	ana, ben, cy, guest    *testkit.Caller
	agency, project, notes string
	agencyID, team         string
}

func pageOf(where string) string { return "/dashboard/domains/" + strings.Replace(where, ":", "/", 1) }

func newCustomer(t *testing.T) (c customer) {
	t.Helper()
	c.s = testkit.Start(t, testkit.Preset("projects"))
	c.ana, c.ben, c.cy, c.guest = c.s.User("ana"), c.s.User("ben"), c.s.User("cy"), c.s.User("guest")
	add := func(by *testkit.Caller, kind, name, parent string) string {
		return by.Post("/api/domains/"+kind, testkit.J{"name": name, "parent": parent}).Created().Text("domain")
	}
	give := func(where, subject, role string) {
		c.ana.Post("/api/grants", testkit.J{"domain": where, "subject": subject, "role": role}).Created()
	}
	c.agencyID = c.ana.Post("/api/agencies", testkit.J{"name": "Acme"}).Created().Text("id")
	c.agency = "agency:" + c.agencyID
	c.ana.Post("/api/domains/agency/"+c.agencyID+"/roles", testkit.J{"label": "Billing Manager",
		"permissions": []string{"agency.view", "billing.view"}}).Created()
	c.ana.Put("/api/domains/agency/"+c.agencyID+"/roles/billing-manager", testkit.J{"label": "経理 (Finance)"}).OK()
	c.s.Grant(c.agency, "ben", "member")
	c.s.Grant(c.agency, "cy", "billing-manager")
	c.ana.Post("/api/agency/team/invite", testkit.J{"email": c.guest.Email, "role": "billing-manager"}).Created()
	c.team, c.project = add(c.ana, "team", "Design", c.agency), add(c.ana, "project", "Website", c.agency)
	give(c.team, "user:ben", "member")
	give(c.project, c.team, "editor")
	c.notes = add(c.ben, "document", "Notes", c.project)
	for _, email := range []string{c.guest.Email, "nobody@example.com"} {
		c.ana.Post("/api/grants", testkit.J{"domain": c.notes, "email": email, "role": "billing-manager"})
	}
	c.ana.Post("/api/grants", testkit.J{"domain": c.notes, "email": c.guest.Email, "role": "viewer"}).Created()
	draft := add(c.ana, "document", "Draft", c.project)
	c.ana.Put("/api"+strings.TrimPrefix(pageOf(draft), "/dashboard"), testkit.J{"parent": c.notes}).OK()
	c.ana.Delete("/api"+strings.TrimPrefix(pageOf(draft), "/dashboard"), nil).OK()
	c.ana.AgencyKey(c.agencyID, testkit.J{"name": "Backup", "permissions": []string{"document.view", "members.view"}})
	return c
}

func TestTenantsPagesKeepIdsAndExactNamesInThePartForDevelopers(t *testing.T) {
	c, seen := newCustomer(t), map[string]bool{}
	p := c.s.Service.Policy()
	review := "/dashboard/agencies/" + c.agencyID + "/review?find="
	walkTenantPages(t, p, c.ana, seen, review+"guests", review+"keys", "/search?q=no", pageOf(c.notes)+"/find?q=be",
		pageOf(c.project)+"/grant?role=editor&subject="+c.team)
	staff := c.s.Admin("root").ByCookie()
	for _, page := range []string{"/limits", "/directory/domains"} {
		text := shownText(t, staff.Get("/dashboard/agencies/"+c.agencyID+page).OK())
		assert.NotRegexp(t, jargonOf(p), text)
		seen["/dashboard/agencies/:id"+page] = true
	}
	expenses := testkit.Start(t, testkit.Preset("expenses"), testkit.Demo)
	for _, role := range []string{"owner", "legal"} {
		id := testkit.Value[string](t, expenses.SQL(), `SELECT substr(subject, 6) FROM rolecall.domain_grants
			WHERE domain LIKE 'agency:%' AND role = $1 ORDER BY domain, subject LIMIT 1`, role)
		walkTenantPages(t, expenses.Service.Policy(), expenses.Session(id, true), seen)
	}
	for _, as := range []*testkit.Caller{c.ben, c.cy, c.guest} {
		walkTenantPages(t, p, as, seen)
	}
	page := c.ben.ByCookie().Get(pageOf(c.notes)).OK()
	assert.Regexp(t, jargonOf(p), words(page), "the part for developers has what the rest must lack")
	assert.Contains(t, shownText(t, page), "You have the role Editor in Website So does everyone in Design.")

	s := testkit.Start(t)
	olive, ivan := s.User("olive", "CREATOR"), s.User("ivan", "CREATOR")
	olive.Post("/api/agencies", testkit.J{"name": "Northwind"}).Created()
	invitation := olive.Post("/api/agency/team/invite", testkit.J{"email": ivan.Email, "role": "ADMIN"}).Created()
	folder := olive.Post("/api/folders", testkit.J{"name": "Plans"}).Created().Text("id")
	olive.Post("/api/grants", testkit.J{"domain": "folder:" + folder, "email": ivan.Email, "role": "edit"}).Created()
	walkTenantPages(t, s.Service.Policy(), ivan, seen)
	submit(ivan.ByCookie(), "/dashboard/invitations/"+invitation.Text("id")+"/accept")
	walkTenantPages(t, s.Service.Policy(), olive, seen)
	walkTenantPages(t, s.Service.Policy(), ivan, seen)

	var unseen []string
	for _, route := range console.Routes() {
		if route.Method == http.MethodGet && !route.Download && strings.HasPrefix(route.Path, "/dashboard") &&
			!seen[route.Path] {
			unseen = append(unseen, route.Path)
		}
	}
	assert.ElementsMatch(t, []string{}, unseen, "a new page for tenants needs a link that this walk can follow")
}

func TestPreviewsRefusalsAndActivityAreInPlainWords(t *testing.T) {
	c := newCustomer(t)
	jargon := jargonOf(c.s.Service.Policy())
	plain := func(r *testkit.Response, want ...string) {
		t.Helper()
		text := shownText(t, r)
		assert.Empty(t, jargon.FindAllString(text, 3))
		for _, phrase := range want {
			assert.Contains(t, strings.NewReplacer("\u2068", "", "\u2069", "").Replace(text), phrase)
		}
	}
	ana, ben := c.ana.ByCookie(), c.ben.ByCookie()
	plain(ana.Get(pageOf(c.team)+"/delete"), "Will no longer be able to", "Delete documents (own only)")
	plain(ana.Get("/dashboard/agencies/"+c.agencyID+"/activity"),
		"renamed the role Billing Manager in Acme to 経理 (Finance)",
		"with View the organization, View billing", "the role Editor in Website", "to Acme as 経理 (Finance)")
	plain(c.guest.ByCookie().Get("/dashboard"), "経理 (Finance)")
	plain(c.cy.ByCookie().Get("/dashboard/agencies"), "経理 (Finance)")
	plain(ana.Get("/dashboard/agencies/"+c.agencyID+"/review"), "経理 (Finance)")

	own := c.ben.Post("/api/domains/project", testkit.J{"name": "Mine", "parent": c.agency}).Created().Text("domain")
	plain(submit(ben, pageOf(c.notes)+"/move", "parent", own, "preview", "1"), "takes the permission “Delete documents”")
	inner := c.ana.Post("/api/domains/document", testkit.J{"name": "Inner", "parent": c.notes}).Created().Text("domain")
	plain(submit(ana, pageOf(c.notes)+"/move", "parent", inner), "This document cannot sit in that document")
	assert.Contains(t, c.ben.Put("/api"+strings.TrimPrefix(pageOf(c.notes), "/dashboard"), testkit.J{"parent": own}).
		Refused(http.StatusForbidden, "escalation").Message, "document.delete", "the API keeps exact names")
}

func TestAnAdminMakesRenamesAndDeletesARoleAndSeesWhoHasIt(t *testing.T) {
	c := newCustomer(t)
	page := open(t, c.s, c.ana)
	page.Visit(pageOf(c.agency) + "/roles")
	page.Click("New role")
	page.Fill("Name", "admin")
	page.Click("View documents")
	page.Click("Create role")
	page.See("That looks too much like the role “Admin”.")
	page.Fill("Name", "Document Reviewer")
	page.Click("Create role")
	page.See("The role Document Reviewer is ready to be given.")
	page.Inspect("roles")

	page.Click("経理 (Finance)")
	page.See("User cy", "In Acme", "In Notes", "2 more people are invited to it.", "View billing")
	page.Inspect("role-holders")
	page.Click("Delete")
	page.See("Someone has this role")
	page.Visit(page.Path())
	page.Click("Rename or describe")
	page.Fill("Name", "Finance")
	page.Click("Save")
	page.See("The role Finance is saved.")
	assert.True(t, c.cy.Allowed(testkit.J{"permission": "billing.view", "domain": c.agency}))

	goesTo(t, submit(c.ana.ByCookie(), pageOf(c.agency)+"/roles/delete?name=document-reviewer"), pageOf(c.agency)+"/roles")
	late := submit(c.ana.ByCookie(), pageOf(c.agency)+"/roles/rename?name=document-reviewer", "label", "B",
		"was.label", "A")
	assert.Contains(t, words(late.Is(http.StatusNotFound)), "No such role.")
}

func TestADocumentsMakerDeletesItFromItsPage(t *testing.T) {
	c := newCustomer(t)
	ben := c.ben.ByCookie()
	hers := c.ana.Post("/api/domains/document", testkit.J{"name": "Hers", "parent": c.project}).Created().Text("domain")
	assert.NotContains(t, string(ben.Get(pageOf(hers)).OK().Body), `/delete"`)
	goesTo(t, ben.Get(pageOf(hers)+"/delete"), "/dashboard?error=unauthorized")

	assert.Contains(t, string(ben.Get(pageOf(c.notes)).OK().Body), `/delete"`)
	assert.Contains(t, words(ben.Get(pageOf(c.notes)+"/delete").OK()), "This deletes 1 document")
	goesTo(t, resend(t, ben, pageOf(c.notes)+"/delete"), pageOf(c.project))
	assert.Len(t, c.ana.Get("/api/domains/document").OK().Each("items", "id"), 1)
}

func TestWhatIsGoneOrCannotBeLeftSaysSo(t *testing.T) {
	c := newCustomer(t)
	ana := c.ana.ByCookie()
	page := ana.Get(pageOf(c.agency) + "/leave").OK()
	assert.Contains(t, words(page), "You own this organization. To leave it, first transfer it")
	assert.NotContains(t, words(page), "You lose")

	c.ana.Delete("/api"+strings.TrimPrefix(pageOf(c.notes), "/dashboard"), nil).OK()
	late := submit(ana, pageOf(c.notes)+"/rename", "name", "Late")
	assert.Contains(t, words(ana.Get(late.Header.Get("Location")).OK()), "has been deleted")

	log := c.s.Admin("root").ByCookie().Get("/admin/audit?domain=" + c.notes).OK()
	assert.Regexp(t, `<input type="search" name="domain" value="`+c.notes, string(log.Body))
	assert.NotContains(t, words(log), "Design")
}
