package console

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // The reader's zone must be known on a machine that has no zone files.
	"unicode"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/web"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// The pages to which the console itself sends people.
const (
	signInPath    = "/sign-in"
	verifyPath    = "/verify"
	revokedPath   = "/access-revoked"
	dashboardPath = "/dashboard"
	noAccessPath  = dashboardPath + "?error=unauthorized"
)

// The console's script sends partialHeader, and gets only a page's body, or locationHeader in place of a redirect.
const (
	partialHeader  = "Rolecall-Partial"
	locationHeader = "Rolecall-Location"
	zoneCookie     = "rolecall_zone"
)

// request is one request to the console.
type request struct {
	*Console
	c      *gin.Context
	ctx    context.Context
	url    *url.URL
	policy *policy.Policy
	actor  domain.Actor
	// signedIn is false for a visitor and for a suspended user. The viewer is then the zero value.
	signedIn bool
	viewer   accounts.Viewer
	// form is what was posted, and why it was refused.
	form    ui.FormState
	refusal error
	status  int
	maxBody int64
}

// newRequest always returns a visit that can draw an error page.
func (con *Console) newRequest(c *gin.Context) (_ *request, err error) {
	header := c.Writer.Header()
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Frame-Options", "DENY")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	r := &request{Console: con, c: c, ctx: c.Request.Context(), policy: con.service.Policy(),
		form: ui.FormState{Values: url.Values{}}, status: http.StatusOK}
	r.url = ui.Requested(r.ctx, c.Request.URL)
	header.Set("Content-Security-Policy", web.ContentSecurityPolicy(web.Allowances{
		FormTargets: slices.Concat(con.edge.Origins, con.edge.RedirectOrigins),
		Image:       r.brand().Logo, Style: ui.BrandStyle(r.brand())}))
	if r.actor, err = con.edge.Actor(c); err != nil {
		return r, err
	}
	if r.actor.Via == domain.ViaKey {
		r.actor = domain.Actor{Origin: r.actor.Origin}
		return r, errKeyAtPage
	}
	r.viewer, err = con.service.Accounts.Viewer(r.actor)
	r.signedIn = err == nil
	r.ctx = ui.DrawnFor(r.ctx, r.senderMark())
	return r, err
}

// may reports whether the caller has any one of some platform permissions.
func (r *request) may(permissions ...string) bool {
	return slices.ContainsFunc(permissions, func(permission string) bool {
		return r.service.May(r.actor, domain.Platform, permission)
	})
}

func (r *request) admits(access Access) bool {
	return access.Need == nil || r.service.Meets(r.actor, *access.Need)
}

// mayOpen reports whether there is a page with this pattern, and the caller would be let in.
func (r *request) mayOpen(path string) bool {
	access, exists := r.pages[path]
	return exists && r.admits(access) && (!r.viewer.MFARequired || access.Audience >= Verifying)
}

// param is an id in the path.
func (r *request) param(name string) string { return view.ID(r.c.Param(name)) }

// query is a value in the address.
func (r *request) query(name string) string { return r.c.Query(name) }

// bind fills a service's input from the path and the query, by its uri and form tags.
func bind[In any](r *request) (in In, err error) {
	err = edge.Binder[In]()(r.c, &in)
	return in, err
}

func (r *request) cookie(name string) string { return edge.Cookie(r.c.Request, name) }

// zone is the reader's time zone, or UTC if their browser has not told.
func (r *request) zone() *time.Location {
	name := r.cookie(zoneCookie)
	if zone, err := time.LoadLocation(name); err == nil && name != "Local" {
		return zone
	}
	return time.UTC
}

func (r *request) isPartial() bool { return r.c.GetHeader(partialHeader) != "" }

// redirect sends the browser on. It returns nil, so that a handler can end with it.
func (r *request) redirect(to string) error {
	switch to = ui.At(r.ctx, to); {
	case r.isPartial():
		r.c.Header(locationHeader, to)
		r.c.Status(http.StatusNoContent)
	case r.c.Request.Method == http.MethodGet:
		r.c.Header("Location", to)
		r.c.Status(http.StatusFound)
	default:
		r.c.Header("Location", to)
		r.c.Status(http.StatusSeeOther)
	}
	return nil
}

// withNext adds to a path the way back to this page, if it is one.
func (r *request) withNext(path string) string {
	if _, isPage := r.pages[r.c.FullPath()]; !isPage {
		return path
	}
	return path + "?next=" + url.QueryEscape(r.url.RequestURI())
}

// next is where the form or the address says to go afterwards, if that is a place of ours.
func (r *request) next(otherwise string) string {
	for _, address := range []string{ui.FromBrowser(r.ctx, r.form.Get(ui.NextName)), r.url.Query().Get(ui.NextName)} {
		if r.isOurs(address) {
			return address
		}
	}
	return otherwise
}

// isOurs accepts a path of this site, or an address at an origin that the operator trusts.
func (r *request) isOurs(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.User != nil || strings.ContainsFunc(address, func(r rune) bool {
		return r == '\\' || unicode.IsSpace(r)
	}) {
		return false
	}
	if strings.HasPrefix(address, "/") {
		return !strings.HasPrefix(address, "//")
	}
	origin := u.Scheme + "://" + u.Host
	return origin == r.edge.PublicURL.Scheme+"://"+r.edge.PublicURL.Host || slices.Contains(r.edge.Origins, origin) ||
		slices.Contains(r.edge.RedirectOrigins, origin)
}

// referrer is the page of ours from which the request came, or else the dashboard.
func (r *request) referrer() string {
	if from, err := url.Parse(r.c.Request.Referer()); err == nil {
		if page, isOurs := r.pageAt(from); isOurs && r.isOurs(page) {
			return page
		}
	}
	return dashboardPath
}

// pageAt gives the path and query by which code names a whole address, and reports whether that lies in this server.
func (r *request) pageAt(address *url.URL) (page string, isOurs bool) {
	page = ui.FromBrowser(r.ctx, address.RequestURI())
	return page, address.Host != "" && (address.Host == r.c.Request.Host || address.Host == r.edge.PublicURL.Host) &&
		strings.HasPrefix(page, "/")
}

// home is where the policy has signing in land, or "".
func (r *request) home() string {
	if home := ui.FromBrowser(r.ctx, r.policy.Routes.Home); r.isOurs(home) {
		return home
	}
	return ""
}
