package api

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/metrics"
	"github.com/rolecall/rolecall/internal/openapi"
	"github.com/rolecall/rolecall/internal/scim"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/web"
	"github.com/rolecall/rolecall/web/reference"
)

func (a *API) referenceRoutes() []Route {
	document := sync.OnceValue(func() *openapi.Document {
		described := a.describe()
		if a.edge.PublicURL.Path != "" { // With no server, a reader takes the root of where it found the document.
			described.Servers = []openapi.Server{{URL: a.edge.PublicURL.String()}}
		}
		return described
	})
	return []Route{
		raw("GET /openapi.json", "Get this description, as OpenAPI 3.1", gin.MIMEJSON,
			func(c *gin.Context, _ domain.Actor, _ *Route) error {
				return writeJSON(c, http.StatusOK, document())
			}).openTo(Unattended),
		raw("GET /docs", "Read this description as a page", gin.MIMEHTML,
			func(c *gin.Context, _ domain.Actor, _ *Route) error {
				c.Header("Content-Type", "text/html; charset=utf-8")
				c.Header("Content-Security-Policy", web.ContentSecurityPolicy(web.Allowances{}))
				return reference.Page(document(), a.edge.PublicURL.String()).Render(c.Request.Context(), c.Writer)
			}).openTo(Unattended),
	}
}

// Describe returns the OpenAPI document of a server with the default settings. It needs no database.
func Describe(version string) *openapi.Document {
	return New(service.Described(), nil, metrics.New(), Options{Version: version}).describe()
}

// describe derives the document from the route table, whose types are the ones that the handlers read and write.
func (a *API) describe() *openapi.Document {
	types := &openapi.Reflector{
		Components: map[string]*openapi.Schema{}, Known: knownSchemas(), Names: schemaNames, Glossary: glossary,
	}
	failure := new(openapi.Schema).With("success", &openapi.Schema{Type: "boolean", Const: new(false)}, true).
		With("data", &openapi.Schema{Type: "null"}, true).With("error", types.Of(reflect.TypeFor[domain.Error]()), true)
	types.Components["Failure"] = failure
	types.Of(reflect.TypeFor[condition.Node]()) // A known schema refers to it.
	document := &openapi.Document{
		OpenAPI:        "3.1.0",
		Info:           openapi.Info{Title: "Rolecall", Version: cmp.Or(a.options.Version, "dev"), Description: introduction},
		Security:       credentials,
		Reasons:        map[int][]string{},
		ReasonExamples: map[string]string{},
		Paths:          map[string]map[string]*openapi.Operation{},
		Components: openapi.Components{Schemas: types.Components, SecuritySchemes: map[string]openapi.SecurityScheme{
			"bearer": {
				Type: "http", Scheme: "bearer", Description: "A session's token, a service key, or a JWT of a configured provider.",
			},
			"cookie": {Type: "apiKey", In: "cookie", Name: edge.SessionCookie, Description: "The session of a browser."},
		}},
	}
	for _, refusal := range refusals {
		status := edge.StatusOf(refusal.Code)
		document.Reasons[status] = append(document.Reasons[status], refusal.Reason)
		document.ReasonExamples[fmt.Sprint(status, " ", refusal.Reason)] = refusal.Message
	}
	for _, route := range a.Routes() {
		document.Add(route.Tag, route.operation(types))
	}
	return document
}

var (
	credentials   = []openapi.Requirement{{"bearer": {}}, {"cookie": {}}}
	pathParameter = regexp.MustCompile(`[:*](\w+)`)
	plainText     = openapi.Content{gin.MIMEPlain: {Schema: &openapi.Schema{Type: "string"}}}
)

func (r *Route) operation(types *openapi.Reflector) *openapi.Operation {
	op := &openapi.Operation{Method: r.Method, Path: pathParameter.ReplaceAllString(r.Path, "{$1}"), Summary: r.Summary}
	op.Description = r.description()
	if r.Access == Public || r.Access == Unattended {
		op.Security = append([]openapi.Requirement{{}}, credentials...)
	}
	op.Parameters, op.Body = append(r.parameters(types), r.headers()...), r.body(types)
	examples[r.Method+" "+r.Path].addTo(op)

	failure := openapi.Response{Description: "A refusal or a failure.", Content: plainText}
	if r.ContentType == scim.MediaType {
		failure.Content = r.opaque()
	} else if !r.Bare {
		failure.Content = openapi.Content{gin.MIMEJSON: {Schema: openapi.Ref("Failure")}}
	}
	success := r.success(types)
	op.Responses = map[string]openapi.Response{strconv.Itoa(r.Status): {
		Description: http.StatusText(r.Status), Content: success,
	}, "default": failure}
	if r.Status == http.StatusCreated && r.Out != nil && r.Out.Implements(reflect.TypeFor[upsert]()) {
		op.Responses["200"] = openapi.Response{Description: "It existed, and was changed.", Content: success}
	}
	if other, ok := plainAnswers[r.Path]; ok {
		op.Responses[strconv.Itoa(other)] = openapi.Response{Description: http.StatusText(other), Content: plainText}
	}
	return op
}

func (r *Route) parameters(types *openapi.Reflector) (parameters []openapi.Parameter) {
	var declared []edge.Parameter
	if r.In != nil {
		declared = edge.Parameters(r.In)
	}
	for _, match := range pathParameter.FindAllStringSubmatch(r.Path, -1) {
		parameters = append(parameters, openapi.Parameter{
			Name: match[1], In: "path", Required: true, Schema: &openapi.Schema{Type: "string"},
		})
	}
	for _, p := range declared {
		if !p.InPath {
			parameters = append(parameters, openapi.Parameter{Name: p.Name, In: "query",
				Required:    p.Field.Tag.Get("required") != "",
				Description: types.Describe(p.Name, p.Field), Schema: types.Of(p.Field.Type)})
		}
	}
	return parameters
}

func (r *Route) headers() (headers []openapi.Parameter) {
	add := func(name, description string) {
		headers = append(headers, openapi.Parameter{
			Name: name, In: "header", Description: description, Schema: &openapi.Schema{Type: "string"},
		})
	}
	// Acting for a user gives nothing that the other routes need.
	if strings.HasPrefix(r.Path, "/api/") && r.Access != Unattended && !strings.HasPrefix(r.Path, "/api/auth/") &&
		!strings.HasPrefix(r.Path, "/api/admin/") && !slices.ContainsFunc(r.Need.Permissions(), func(name string) bool {
		return domain.IsAdministrative(r.Need.Kind(), name)
	}) {
		add(edge.ActForHeader, "For a key that holds users.act_for: the id of the user to be judged as.")
		add("Rolecall-MFA", "With Rolecall-User: true if that user has passed a second factor.")
	}
	if r.Once {
		add(idempotencyHeader, "Any unique text. For 24 hours, the same request with it gets the first answer again.")
	}
	return headers
}

func (r *Route) body(types *openapi.Reflector) *openapi.Body {
	if r.ContentType == scim.MediaType && r.Method != http.MethodGet && r.Method != http.MethodDelete {
		return &openapi.Body{Required: true, Content: r.opaque()}
	} else if r.In == nil || r.Method == http.MethodGet {
		return nil
	}
	fields := types.Object(r.In)
	if len(fields.Properties) == 0 {
		return nil
	}
	return &openapi.Body{
		Required: len(fields.Required) > 0 || r.Bare, Content: openapi.Content{gin.MIMEJSON: {Schema: types.Of(r.In)}},
	}
}

func (r *Route) success(types *openapi.Reflector) openapi.Content {
	if r.Out == nil {
		return r.opaque()
	}
	schema := types.Of(r.Out)
	if !r.Bare {
		schema = new(openapi.Schema).With("success", &openapi.Schema{Type: "boolean", Const: new(true)}, true).
			With("data", schema, true).With("error", &openapi.Schema{Type: "null"}, true)
	}
	return openapi.Content{gin.MIMEJSON: {Schema: schema}}
}

// opaque is an answer that no Go type describes.
func (r *Route) opaque() openapi.Content {
	text := openapi.Media{Schema: &openapi.Schema{Type: "string"}}
	switch {
	case r.ContentType == gin.MIMEJSON || r.ContentType == scim.MediaType:
		return openapi.Content{r.ContentType: {Schema: &openapi.Schema{Type: "object", Values: &openapi.Schema{}}}}
	case r.In != nil && r.In.Implements(reflect.TypeFor[file]()):
		return openapi.Content{r.ContentType: text, "*/*": text} // The request may choose another format.
	}
	return openapi.Content{r.ContentType: text}
}
