package api

import (
	"cmp"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/decisions"
)

// The headers that tell the application who is calling. Each is always sent, so that it replaces a client's own.
const (
	userHeader         = "X-Rolecall-User"
	roleHeader         = "X-Rolecall-Role"
	rolesHeader        = "X-Rolecall-Roles"
	impersonatorHeader = "X-Rolecall-Impersonator"
	staleHeader        = "X-Rolecall-Stale"
)

const (
	forwardAuthPath = "/forward-auth"
	// maxLocation leaves room for the other headers in the 4 KiB that nginx gives them by default.
	maxLocation = 3000
)

type forwardAuthQuery struct {
	Redirect bool `json:"-" form:"redirect" doc:"Refuse with 302, not 401 or 403, for a proxy that passes it on."`
}

func (a *API) forwardAuthRoutes() []Route {
	route := raw("GET "+forwardAuthPath, "Decide the request named in X-Forwarded-Uri, for a reverse proxy", "text/plain",
		a.forwardAuthByHeaders)
	route.In = reflect.TypeFor[forwardAuthQuery]()
	routes := []Route{route.openTo(Unattended).quiet()}
	for _, method := range []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"} {
		routes = append(routes, raw(method+" "+forwardAuthPath+"/*path", "Decide this method and path, for Envoy",
			"text/plain", a.forwardAuthByPath).openTo(Unattended).quiet())
	}
	return routes
}

// ForwardAuthOtherMethods answers Envoy about a method that no table can list, such as WebDAV's PROPFIND.
func (a *API) ForwardAuthOtherMethods(c *gin.Context) {
	if strings.HasPrefix(c.Request.RequestURI, forwardAuthPath+"/") {
		if err := a.forwardAuthByPath(c, domain.Actor{}, nil); err != nil {
			a.Refuse(c, err)
		}
		c.Abort()
	}
}

// proxied is a request that a proxy holds, and how the proxy wants a refusal.
type proxied struct {
	decisions.ProxiedRequest
	host      string
	redirects bool
}

func (a *API) forwardAuthByHeaders(c *gin.Context, _ domain.Actor, _ *Route) error {
	// A proxy sets one of each pair and passes on the client's headers, so a second value is a forgery.
	header := c.Request.Header
	paths := slices.Compact(slices.Concat(header["X-Forwarded-Uri"], header["X-Original-Uri"]))
	r := proxied{host: header.Get("X-Forwarded-Host"), redirects: c.Query("redirect") == "true"}
	r.Methods = slices.Compact(slices.Concat(header["X-Forwarded-Method"], header["X-Original-Method"]))
	switch len(paths) {
	case 0:
		return domain.Invalid("X-Forwarded-Uri", "is required: have the proxy set it to the request's path and query")
	case 1:
		r.Path = paths[0]
		return a.forwardAuth(c, r)
	}
	return r.refuse(c, a.forged())
}

// forwardAuthByPath takes the client's own request, but for a prefix. So no header can name another, and the query is
// not ours.
func (a *API) forwardAuthByPath(c *gin.Context, _ domain.Actor, _ *Route) error {
	r := proxied{host: c.Request.Host, redirects: strings.Contains(c.GetHeader("Accept"), gin.MIMEHTML)}
	r.Path, r.Methods = strings.TrimPrefix(c.Request.RequestURI, forwardAuthPath), []string{c.Request.Method}
	return a.forwardAuth(c, r)
}

func (a *API) forged() decisions.ProxyDecision {
	return decisions.ProxyDecision{Refusal: decisions.ErrForged, Redirect: a.service.Policy().Routes.Denied}
}

// methodOverrides lists the methods that web frameworks would take a request for, by its headers and its query.
func methodOverrides(header http.Header, path string) (methods []string) {
	for name, values := range header {
		switch dashed.Replace(strings.ToLower(name)) {
		case "x-http-method-override", "x-http-method", "x-method-override":
			methods = append(methods, values...)
		}
	}
	if _, rawQuery, found := strings.Cut(path, "?"); found {
		query, _ := url.ParseQuery(strings.ReplaceAll(rawQuery, ";", "&")) // It returns the pairs that it can read.
		methods = append(methods, query["_method"]...)
	}
	return methods
}

func (a *API) forwardAuth(c *gin.Context, r proxied) error {
	header := c.Request.Header
	if tampersWithOurHeaders(header) {
		return r.refuse(c, a.forged())
	}
	r.Overrides = methodOverrides(header, r.Path)
	r.HasPreflightHeaders = header["Origin"] != nil && header["Access-Control-Request-Method"] != nil
	// The credentials may be the application's own. Those that we do not accept leave a visitor.
	actor, err := a.edge.ActorForProxy(c)
	if domain.HasCode(err, domain.CodeUnavailable) || domain.HasCode(err, domain.CodeInternal) {
		return err
	}
	decision, err := a.service.Decisions.DecideForProxy(c.Request.Context(), actor, r.ProxiedRequest)
	if err != nil {
		return err
	}
	c.Writer.Header()[staleHeader] = []string{strconv.FormatBool(decision.Stale)}
	if decision.Refusal != nil {
		return r.refuse(c, decision)
	}
	roles := strings.Join(decision.Roles, ",")
	role, _, _ := strings.Cut(roles, ",")
	answer := c.Writer.Header()
	answer[userHeader], answer[roleHeader], answer[rolesHeader] = []string{decision.UserID}, []string{role},
		[]string{roles}
	answer[impersonatorHeader], answer["Cache-Control"] = []string{decision.ImpersonatorID}, noStore
	c.String(http.StatusOK, "ok\n")
	return nil
}

// tampersWithOurHeaders finds X_Rolecall_User and its like, which a proxy does not replace and CGI, PHP and WSGI read
// as ours, and a Connection that has the proxy drop one of ours.
func tampersWithOurHeaders(header http.Header) bool {
	const ours = "x-rolecall-"
	for name := range header {
		if strings.ContainsAny(name, "_.") && strings.HasPrefix(dashed.Replace(strings.ToLower(name)), ours) {
			return true
		}
	}
	return strings.Contains(strings.ToLower(strings.Join(header["Connection"], ",")), ours)
}

var dashed = strings.NewReplacer("_", "-", ".", "-")

// location is where to send a browser. The way back is left out if it would not fit in a proxy's buffer.
func (r *proxied) location(c *gin.Context, decision decisions.ProxyDecision) string {
	target, err := url.Parse(decision.Redirect)
	if err != nil || !decision.Returns {
		return decision.Redirect
	}
	next := r.Path
	if target.Host != "" && r.host != "" {
		// The page at the other end follows this only to an origin that the operator has listed.
		next = cmp.Or(c.GetHeader("X-Forwarded-Proto"), "https") + "://" + r.host + next
	}
	query := target.Query()
	query.Set("next", next)
	if target.RawQuery = query.Encode(); len(target.String()) > maxLocation {
		return decision.Redirect
	}
	return target.String()
}

// refuse refuses with a Location. nginx takes only 401 and 403, so a redirect has to be asked for.
func (r *proxied) refuse(c *gin.Context, decision decisions.ProxyDecision) error {
	c.Header("Location", r.location(c, decision))
	if !r.redirects {
		return decision.Refusal
	}
	c.Writer.Header()["Cache-Control"] = noStore
	c.String(http.StatusFound, "%s\n", decision.Refusal)
	return nil
}
