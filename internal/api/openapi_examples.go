package api

import (
	"encoding/json"
	"net/url"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/openapi"
)

// example is a request that works as it stands, once that of the batch has run. Parameters are written as a query.
type example struct{ parameters, body string }

const aboutBrief = `"subject": {"type": "user", "id": "ana"}, "action": {"name": "document.view"}, ` +
	`"resource": {"type": "document", "id": "brief"}`

// examples are run by the tests, as /docs shows them.
var examples = map[string]*example{
	"POST /api/batch": {body: `{"operations": [
    {"op": "put_user", "id": "olga", "email": "olga@acme.example"},
    {"op": "put_user", "id": "ana", "email": "ana@acme.example"},
    {"op": "put_domain", "domain": "agency:acme", "name": "Acme", "owner": "olga"},
    {"op": "put_domain", "domain": "project:site", "parent": "agency:acme"},
    {"op": "put_domain", "domain": "document:brief", "parent": "project:site"},
    {"op": "grant", "domain": "project:site", "subject": "user:ana", "role": "viewer"}]}`},

	"POST /api/check": {
		body: `{"user": "ana", "permission": "document.view", "domain": "document:brief", "explain": true}`,
	},
	"POST /api/check/batch": {body: `{"checks": [
    {"user": "ana", "permission": "document.view", "domain": "document:brief"},
    {"user": "ana", "permission": "document.edit", "domain": "document:brief"}]}`},
	"POST /api/check/route":       {body: `{"user": "ana", "method": "GET", "path": "/projects/site"}`},
	"GET /api/access/permissions": {parameters: "user=ana&domain=document:brief"},
	"GET /api/access/domains":     {parameters: "user=ana&kind=document&permission=document.view"},
	"GET /api/access/users":       {parameters: "domain=document:brief&permission=document.view"},

	"GET /api/domains/:kind":           {parameters: "kind=document&parent=project:site"},
	"POST /api/domains/:kind":          {"kind=document", `{"name": "Notes", "parent": "project:site"}`},
	"GET /api/domains/:kind/:id":       {parameters: "kind=document&id=brief"},
	"PUT /api/domains/:kind/:id":       {"kind=document&id=plan", `{"name": "Plan", "parent": "project:site"}`},
	"DELETE /api/domains/:kind/:id":    {parameters: "kind=document&id=plan"},
	"GET /api/domains/:kind/:id/roles": {parameters: "kind=project&id=site"},
	"PUT /api/domains/:kind/:id/roles/:name": {
		"kind=agency&id=acme&name=reader", `{"permissions": ["project.view", "document.view"]}`,
	},
	"DELETE /api/domains/:kind/:id/roles/:name": {parameters: "kind=agency&id=acme&name=reader"},
	"GET /api/grants":          {parameters: "domain=project:site"},
	"GET /api/grants/waiting":  {parameters: "domain=project:site"},
	"GET /api/grants/subjects": {parameters: "domain=project:site&q=an"},
	"POST /api/grants":         {body: `{"domain": "document:brief", "subject": "user:ana", "role": "editor"}`},
	"DELETE /api/grants":       {parameters: "domain=document:brief&subject=user:ana"},

	"GET /api/events":            {parameters: "action=rolecall.grant.*"},
	"GET /api/admin/audit":       {parameters: "domain=project:site"},
	"POST /access/v1/evaluation": {body: "{" + aboutBrief + "}"},
}

func (e *example) addTo(op *openapi.Operation) {
	if op.HasExample = e != nil; e == nil {
		return
	}
	values, _ := url.ParseQuery(e.parameters) // The tests run each.
	for i := range op.Parameters {
		op.Parameters[i].Example = values.Get(op.Parameters[i].Name)
	}
	if e.body != "" {
		media := op.Body.Content[gin.MIMEJSON]
		media.Example = json.RawMessage(e.body)
		op.Body.Content[gin.MIMEJSON] = media
	}
}
