// Package console serves the pages. A handler parses, calls the service and renders a component of package
// web; files are named noun_verb, and every page stands in one route table.
package console

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/web"
)

// Console is the pages of one instance.
type Console struct {
	service *service.Service
	edge    *edge.Edge
	// pages holds the access of each GET route, by path.
	pages  map[string]Access
	routes []Route
}

// New returns the console of a service.
func New(s *service.Service, e *edge.Edge) *Console {
	c := &Console{service: s, edge: e, pages: map[string]Access{}, routes: Routes()}
	for _, route := range c.routes {
		if route.Method == http.MethodGet {
			c.pages[route.Path] = route.Access
		}
	}
	return c
}

// Routes is the whole route table.
func Routes() []Route {
	return slices.Concat(
		shellRoutes(),

		signInRoutes(),

		dashboardRoutes(),
		userRoutes(),
		userSecurityRoutes(),
		agencyRoutes(),
		agencyKeyRoutes(),
		domainRoutes(),

		auditRoutes(), policyRoutes(), explainRoutes(), reviewRoutes(), importRoutes(), keyRoutes(), systemRoutes(),
		webhookRoutes(),
	)
}

// AssetRoute is the pattern under which the stylesheet, script and fonts are served.
const AssetRoute = web.Prefix + "*file"

// Mount adds every page and the assets to a router.
func (con *Console) Mount(router gin.IRoutes) {
	router.GET(AssetRoute, gin.WrapH(web.Handler()))
	for _, route := range con.routes {
		router.Handle(route.Method, route.Path, func(c *gin.Context) { con.serve(c, &route) })
	}
}

// Wanted reports whether a request that no route has answered should get a page, and not the API's envelope.
func Wanted(r *http.Request) bool {
	return strings.Contains(r.Header.Get("Accept"), "text/html") && !strings.HasPrefix(r.URL.Path, "/api/") &&
		!strings.HasPrefix(r.URL.Path, "/scim/")
}

// NotFound answers a browser's request that matches no route.
func (con *Console) NotFound(c *gin.Context) {
	con.Refuse(c, errNoPage)
}

var errNoPage = domain.Errorf(domain.CodeNotFound, "route_not_found", "There is no page at this address.")

// Refuse answers with an error page.
func (con *Console) Refuse(c *gin.Context, err error) {
	r, _ := con.newRequest(c) // Whoever cannot be identified gets a visitor's page.
	r.fail(err)
}
