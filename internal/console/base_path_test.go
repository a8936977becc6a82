package console_test

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

const basePath = "/apps/authz"

// writtenAddress finds the attributes in which a page gives a browser or its script an address.
var writtenAddress = regexp.MustCompile(
	`(?:\b(?:href|src|action|formaction|data-(?:url|href|src|source)[a-z-]*)|name="next" value)="([^"]*)"`)

// addressesOutside lists what an answer names outside the base path, or with that twice, and counts all that it names.
func addressesOutside(s *testkit.Server, r *testkit.Response) (outside []string, count int) {
	addresses := []string{r.Header.Get("Location"), r.Header.Get("Rolecall-Location")}
	for _, match := range writtenAddress.FindAllStringSubmatch(string(r.Body), -1) {
		addresses = append(addresses, html.UnescapeString(match[1]))
	}
	for i := 0; i < len(addresses); i++ {
		address := strings.TrimPrefix(addresses[i], s.URL)
		if !strings.HasPrefix(address, "/") {
			continue
		}
		count++
		if rest, isUnder := strings.CutPrefix(address, basePath+"/"); !isUnder || strings.HasPrefix("/"+rest, basePath) {
			outside = append(outside, address)
		}
		if parsed, err := url.Parse(address); err == nil {
			addresses = append(addresses, parsed.Query()["next"]...)
		}
	}
	return outside, count
}

func TestUnderAPathNoPageOrRedirectLeadsOutsideIt(t *testing.T) {
	t.Parallel()
	s, admin := hostileWorld(t, testkit.Under(basePath))
	general, generalAdmin := projectsWorld(t, "Name", testkit.Under(basePath))
	entry := admin.Get("/api/admin/audit").OK().Text("items.0.id")
	written := 0
	check := func(s *testkit.Server, r *testkit.Response) {
		outside, count := addressesOutside(s, r)
		assert.Empty(t, outside, "%.120s", r)
		written += count
	}
	for _, route := range console.Routes() {
		s, as, path := s, admin.ByCookie(), example(route, entry)
		if isGeneral(route) {
			s, as, path = general, generalAdmin, generalExample(route)
		}
		if route.Method != http.MethodGet {
			check(s, submit(s.Visitor(), basePath+path))
			if route.Access.Audience != console.Public {
				check(s, submit(as.With("Referer", s.URL+basePath+"/admin"), basePath+path, "preview", "1"))
			}
			continue
		}
		passedOn := as.Get(basePath + path)
		check(s, passedOn)
		check(s, s.Visitor().Get(basePath+path))
		// A proxy may also take the path off.
		stripped := as.Get(path + map[bool]string{true: "&", false: "?"}[strings.Contains(path, "?")] +
			"next=" + url.QueryEscape(basePath+"/admin/users?q=a"))
		if !route.Download {
			assert.Equal(t, passedOn.Status, stripped.Status, path)
			check(s, stripped)
		}
	}
	check(s, s.Visitor().Get(basePath+"/docs").OK())
	check(s, s.Visitor().With("Accept", "text/html").Get(basePath+"/nowhere").Is(http.StatusNotFound))
	assert.Greater(t, written, 5000)

	atRoot := testkit.Start(t)
	outside, _ := addressesOutside(atRoot, atRoot.Visitor().Get("/sign-in"))
	assert.Contains(t, outside, "/forgot-password", "the test sees an address that is outside")
}

func TestUnderAPathTheWayOnwardIsTheSites(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Under(basePath))
	root := s.Admin("root").ByCookie()
	ana := s.User("ana", "LEARNER")
	for next, want := range map[string]string{
		"":                               basePath + "/",
		basePath + "/dashboard?a=b":      basePath + "/dashboard?a=b",
		basePath:                         basePath + "/",
		"/dashboard":                     s.URL + "/dashboard",
		basePath + "x":                   s.URL + basePath + "x",
		s.URL + "/notes/7":               s.URL + "/notes/7",
		basePath + "//elsewhere.example": basePath + "/",
		"//elsewhere.example":            basePath + "/",
		"/\\elsewhere.example":           basePath + "/",
	} {
		credentials := []string{"email", ana.Email, "password", testkit.Password}
		goesTo(t, submit(s.Visitor(), basePath+"/sign-in?next="+url.QueryEscape(next), credentials...), want)
		goesTo(t, submit(s.Visitor(), "/sign-in", append(credentials, "next", next)...), want)
	}

	explain := func(link string) string {
		return words(root.Get(basePath + "/admin/users/ana?what=" + url.QueryEscape(s.URL+link)).OK())
	}
	assert.Contains(t, explain(basePath+"/admin/users"), "That is a page of this console")
	assert.NotContains(t, explain("/admin/users"), "That is a page of this console", "it is the application's")
}

const sitePolicy = `
name: notes
sign_up: closed
platform: {roles: [staff], admin_role: staff, roles_per_user: at_most_one}
agency:
  label: workspace
  roles: [owner, member]
  owner_role: owner
  default_role: member
  invitees: anyone
  includes: {owner: [member]}
  permissions: {agency.view: [member], members.view: [member], members.invite: [owner], invitations.view: [owner]}
routes:
  paths: {/dashboard: [everyone]}
`

// behindNginx puts a server under a path of an application's site, whose own pages it guards.
func behindNginx(t *testing.T, upstreamPath string, options ...testkit.Option) (s *testkit.Server, site string) {
	t.Helper()
	address := testkit.FreeAddress(t)
	s = testkit.Start(t, append(options, func(c *app.Config) {
		c.Edge.PublicURL = &url.URL{Scheme: "http", Host: address, Path: basePath}
	})...)
	application := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "The application's %s for %s.", r.URL.Path, r.Header.Get("X-Rolecall-User"))
	}))
	t.Cleanup(application.Close)
	testkit.Nginx(t, address, fmt.Sprintf(`
		location %[1]s/ { proxy_pass %[2]s%[3]s; }
		location = /favicon.ico { return 204; }
		location = /logo.svg {
			default_type image/svg+xml;
			return 200 '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><path d="M0 0h2v2z" fill="gold"/></svg>';
		}
		location / {
			auth_request /.rolecall;
			auth_request_set $user $upstream_http_x_rolecall_user;
			auth_request_set $onward $upstream_http_location;
			error_page 401 403 = @refused;
			proxy_set_header X-Rolecall-User $user;
			proxy_pass %[4]s;
		}
		location = /.rolecall {
			internal;
			proxy_pass %[2]s/forward-auth;
			proxy_set_header X-Forwarded-Uri $request_uri;
		}
		location @refused { return 302 $onward; }`, basePath, s.URL, upstreamPath, application.URL))
	return s, "http://" + address
}

func TestInABrowserBehindNginxUnderAPath(t *testing.T) {
	for name, upstreamPath := range map[string]string{"passed on": "", "taken off": "/"} {
		t.Run(name, func(t *testing.T) {
			box, idp := mailbox.Start(t), provider.Start(t)
			s, site := behindNginx(t, upstreamPath, testkit.Policy(t, sitePolicy), testkit.Mail(box), testkit.OIDC(idp))
			olga := s.User("olga", "staff")
			s.Own("agency:acme", "olga")

			p := browser.Open(t, site)
			p.Visit("/dashboard")
			p.At(basePath + "/sign-in?next=%2Fdashboard")
			p.Fill("E-mail", olga.Email)
			p.Fill("Password", testkit.Password)
			p.Click("Sign in")
			p.See("The application's /dashboard for olga.")

			p.Visit(basePath + "/admin/users")
			p.Press(input.Slash)
			p.Type("audit")
			p.Click("Audit log")
			p.At(basePath + "/admin/audit")

			p.Visit(basePath + "/dashboard/agencies/acme")
			for _, email := range []string{"ana@example.com", "ben@example.com"} {
				p.Click("Invite")
				p.Fill("E-mail", email)
				p.Press(input.Enter)
				p.See(" is invited as Member", email)
				p.At(basePath + "/dashboard/agencies/acme")
			}

			link := box.Take("ana@example.com", "invited").Link()
			assert.True(t, strings.HasPrefix(link, site+basePath+"/invitation?token="), link)
			p.Visit(link)
			p.See("You are signed in with another address.")
			p.Click("Sign out and continue")
			p.See("User olga", "ana@example.com")
			if upstreamPath == "" {
				p.Inspect("invitation-sign-up")
			}
			p.Fill("Password", testkit.Password)
			p.Click("Create account and accept")
			p.See("You have accepted the invitation.")
			p.At(basePath + "/dashboard/agencies/acme")

			ben := p.Another()
			ben.Visit(box.Take("ben@example.com", "invited").Link())
			idp.SignInNext("ben", provider.Claims{"email": "ben@example.com"})
			ben.Click("Continue with Acme ID")
			ben.Click("Accept invitation")
			ben.At(basePath + "/dashboard/agencies/acme")
			ben.Visit("/dashboard")
			ben.See("The application's /dashboard for ben.")
		})
	}
}
