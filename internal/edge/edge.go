// Package edge is what the API and the console share of HTTP: who is calling and from where, cookies, the
// defence against cross-site requests, the status of each error, and the log line and metrics of a request.
package edge

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/metrics"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/accounts"
)

// The cookies and headers that carry a caller. Header names are in canonical form.
const (
	SessionCookie  = "rolecall_session"
	ProviderCookie = "__session" // Clerk's
	ViewAsCookie   = "view_as_role"
	ViewAsHeader   = "View-As-Role"
	ActForHeader   = "Rolecall-User"
	MFAHeader      = "Rolecall-Mfa"
)

var errCrossSite = domain.Denied("cross_site_request", "This request came from another site")

// Options are the operator's settings.
type Options struct {
	PublicURL *url.URL
	// TrustedProxies are the only peers whose X-Forwarded-For is believed.
	TrustedProxies []netip.Prefix
	// Origins are other sites of the operator's own, which may send requests with the user's cookies.
	Origins []string
	// RedirectOrigins are further sites to which signing in may lead.
	RedirectOrigins []string
	// CookieDomain shares the cookies with subdomains.
	CookieDomain string
}

// Edge reads and marks requests for one instance.
type Edge struct {
	Options
	service *service.Service
	metrics *metrics.Metrics
	log     *slog.Logger
	csrf    *http.CrossOriginProtection
	ids     requestIDs
}

// New fails for an origin that is not one.
func New(s *service.Service, m *metrics.Metrics, log *slog.Logger, options Options) (*Edge, error) {
	e := &Edge{Options: options, service: s, metrics: m, log: log, csrf: http.NewCrossOriginProtection()}
	e.ids.init()
	for _, origin := range append([]string{options.PublicURL.Scheme + "://" + options.PublicURL.Host},
		options.Origins...) {
		if err := e.csrf.AddTrustedOrigin(origin); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func header(r *http.Request, canonical string) (string, bool) {
	if values := r.Header[canonical]; len(values) > 0 {
		return values[0], true
	}
	return "", false
}

func bearer(r *http.Request) (string, bool) {
	const scheme = "Bearer "
	if value, _ := header(r, "Authorization"); len(value) >= len(scheme) &&
		strings.EqualFold(value[:len(scheme)], scheme) {
		return strings.TrimSpace(value[len(scheme):]), true
	}
	return "", false
}

// UsesCookie reports whether the request, having no bearer token, is authenticated by a cookie.
func UsesCookie(r *http.Request) bool {
	_, sent := bearer(r)
	return !sent && len(credentialCookies(r)) > 0
}

// Actor says who is calling: a visitor if there are no credentials, and also with any error.
// It refuses a cross-site request that a browser could have sent on its own.
func (e *Edge) Actor(c *gin.Context) (domain.Actor, error) { return e.actor(c, false) }

// ActorForCheck is Actor for a request that only asks for decisions, which may be answered through an outage.
func (e *Edge) ActorForCheck(c *gin.Context) (domain.Actor, error) { return e.actor(c, true) }

// ActorForProxy is ActorForCheck for a request to the application, which has its own defence against other sites. A
// bearer token may be the application's too, so one that names no account leaves the cookies to speak.
func (e *Edge) ActorForProxy(c *gin.Context) (domain.Actor, error) {
	credentials, err := e.headerCredentials(c)
	if credentials.ForCheck = true; err != nil {
		return domain.Actor{Origin: credentials.Origin}, err
	}
	if credentials.Token != "" {
		actor, err := e.service.Accounts.Authenticate(c.Request.Context(), credentials)
		if !accounts.NamesNoAccount(err) {
			return actor, err
		}
	}
	return e.service.Accounts.Authenticate(c.Request.Context(), withCookies(credentials, c.Request))
}

// ActorOfSession is who the caller has become by a session that this request has started.
func (e *Edge) ActorOfSession(c *gin.Context, session accounts.SignedIn) (domain.Actor, error) {
	credentials, err := e.headerCredentials(c)
	if err != nil {
		return domain.Actor{Origin: credentials.Origin}, err
	}
	return e.service.Accounts.Authenticate(c.Request.Context(),
		identity.Credentials{Origin: credentials.Origin, Token: session.Token})
}

func (e *Edge) actor(c *gin.Context, forCheck bool) (domain.Actor, error) {
	credentials, err := e.credentials(c)
	if credentials.ForCheck = forCheck; err != nil {
		return domain.Actor{Origin: credentials.Origin}, err
	}
	return e.service.Accounts.Authenticate(c.Request.Context(), credentials)
}

func (e *Edge) credentials(c *gin.Context) (identity.Credentials, error) {
	credentials, err := e.headerCredentials(c)
	if _, hasBearer := bearer(c.Request); err != nil || hasBearer {
		return credentials, err
	}
	if e.csrf.Check(c.Request) != nil {
		return credentials, errCrossSite
	}
	return withCookies(credentials, c.Request), nil
}

func (e *Edge) headerCredentials(c *gin.Context) (identity.Credentials, error) {
	r := c.Request
	credentials := identity.Credentials{Origin: domain.Origin{IP: e.clientIP(r), RequestID: RequestID(c)}}
	credentials.UserAgent, _ = header(r, "User-Agent")
	// A proxy or a log may go by the last value, where we would go by the first.
	for _, name := range [...]string{"Authorization", ActForHeader, MFAHeader, ViewAsHeader} {
		if len(r.Header[name]) > 1 {
			return credentials, domain.Invalid(name, "must be given once")
		}
	}
	credentials.ActFor.Value, credentials.ActFor.Set = header(r, ActForHeader)
	if mfa, isStated := header(r, MFAHeader); isStated {
		if credentials.MFA = mfa == "true"; !credentials.ActFor.Set || !credentials.MFA && mfa != "false" {
			return credentials, domain.Invalid("Rolecall-MFA", "must be true or false, and come with Rolecall-User")
		}
	}
	if credentials.ViewAs, _ = header(r, ViewAsHeader); credentials.ViewAs == "" && r.Header["Cookie"] != nil {
		credentials.ViewAs = Cookie(r, ViewAsCookie)
	}
	credentials.Token, _ = bearer(r)
	return credentials, nil
}

// clientIP walks X-Forwarded-For from the right for as long as it is a trusted proxy that speaks.
func (e *Edge) clientIP(r *http.Request) string {
	peer, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return ""
	}
	address := peer.Addr().Unmap()
	if !e.isProxy(address) {
		return address.String()
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header["X-Forwarded-For"], ","), ",")) {
		next, err := parseHop(strings.TrimSpace(hop))
		if err != nil || !e.isProxy(address) {
			break
		}
		address = next.Unmap().WithZone("")
	}
	return address.String()
}

// parseHop takes an address with a port too, as Azure's and some other proxies write it.
func parseHop(hop string) (netip.Addr, error) {
	if withPort, err := netip.ParseAddrPort(hop); err == nil {
		return withPort.Addr(), nil
	}
	return netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(hop, "["), "]"))
}

func (e *Edge) isProxy(address netip.Addr) bool {
	return slices.ContainsFunc(e.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(address) })
}
