package app

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/edge"
)

//nolint:gochecknoinits // Gin's mode is global, and must be set before any router is made.
func init() { gin.SetMode(gin.ReleaseMode) }

// Router is the one Gin app that serves the API and the console.
type Router struct {
	http.Handler
	API *api.API
}

// Router builds the handlers.
func (a *App) Router() (*Router, error) {
	e, err := edge.New(a.Service, a.metrics, a.config.Log, a.config.Edge)
	if err != nil {
		return nil, err
	}
	handlers := api.New(a.Service, e, a.metrics, a.config.API)
	pages := console.New(a.Service, e)
	quiet := map[string]bool{console.AssetRoute: true}
	for _, route := range handlers.Routes() {
		quiet[route.Path] = route.Quiet
	}
	router := gin.New()
	router.RedirectTrailingSlash = false
	// An id may hold a slash. Gin's own unescaping would read a plus as a space.
	router.UseEscapedPath, router.UnescapePathValues = true, false
	refuse := func(c *gin.Context, err error) {
		if console.Wanted(c.Request) {
			pages.Refuse(c, err)
		} else {
			handlers.Refuse(c, err)
		}
	}
	if a.config.Tracer != nil {
		router.Use(a.config.Tracer.Middleware)
	}
	router.Use(e.Observe(refuse, func(route string) bool { return quiet[route] }))
	if len(e.Origins) > 0 {
		router.Use(e.CORS)
	}
	router.Use(e.LimitLargeBodies(refuse), edge.UnescapeParameters)
	handlers.Mount(router)
	pages.Mount(router)
	for _, route := range router.Routes() {
		a.metrics.StartRoute(route.Path)
	}
	router.NoRoute(handlers.ForwardAuthOtherMethods, func(c *gin.Context) {
		if console.Wanted(c.Request) {
			pages.NotFound(c)
		} else {
			handlers.NotFound(c)
		}
	})
	return &Router{Handler: router, API: handlers}, nil
}
