package api

import (
	"maps"
	"net/http"
	"reflect"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/openapi"
	"github.com/rolecall/rolecall/internal/question"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/batch"
	"github.com/rolecall/rolecall/internal/service/decisions"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/system"
	"github.com/rolecall/rolecall/internal/service/users"
)

// This file holds what the OpenAPI document says beyond the route table's types.

const introduction = `Send a session's token, a key or a provider's JWT as "Authorization: Bearer", ` +
	`or the session cookie. ` +
	`A service key with users.act_for may add "Rolecall-User: <id>" to be judged as that user, ` +
	`and "Rolecall-MFA: true" if they have passed a second factor. ` +
	`"View-As-Role: <role>" previews a role.

Under /api a success is {"success": true, "data": …, "error": null}, and a failure is ` +
	`{"success": false, "data": null, "error": {"code", "message", "reason"}}. Branch on the reason, which is stable.

A list takes limit and cursor, and answers {"items": […], "next_cursor": null}.

The examples use the preset projects, and a key in $TOKEN that holds access.check, access.provision, audit.view and ` +
	`users.create. Run that of POST /api/batch first: it makes what the others name.

A body's keys match in exact case, and an unknown or repeated one is refused. ` +
	`So is an unknown, repeated or empty query parameter, except an empty cursor or q, and a name that starts with "_".`

// plainAnswers are the statuses that routes outside the envelope give as text, besides their success.
var plainAnswers = map[string]int{
	"/readyz": http.StatusServiceUnavailable, "/forward-auth": http.StatusFound, "/forward-auth/*path": http.StatusFound,
}

// schemaNames are released, and so stay when a Go type is renamed. The last would say too little without a package.
var schemaNames = map[reflect.Type]string{
	reflect.TypeFor[domain.AgencyOrFolder]():   "Place",
	reflect.TypeFor[domains.NewDomain]():       "NewPlace",
	reflect.TypeFor[users.UserDomain]():        "UserPlace",
	reflect.TypeFor[domains.DomainWithOwner](): "Located",
	reflect.TypeFor[users.OwnedByUser]():       "Belongings",
	reflect.TypeFor[system.DoctorReport]():     "Checkup",
	reflect.TypeFor[agencies.EditAgency]():     "RenameAgency",
	reflect.TypeFor[condition.Node]():          "FilterNode",
	reflect.TypeFor[domain.Record]():           "Domain",
}

func knownSchemas() map[reflect.Type]openapi.Schema {
	known := map[reflect.Type]openapi.Schema{
		reflect.TypeFor[domain.Optional]():            {Type: "string"},
		reflect.TypeFor[domain.Nullable[int]]():       *openapi.OrNull(&openapi.Schema{Type: "integer"}),
		reflect.TypeFor[domain.Nullable[int64]]():     *openapi.OrNull(&openapi.Schema{Type: "integer"}),
		reflect.TypeFor[domain.Nullable[string]]():    *openapi.OrNull(&openapi.Schema{Type: "string"}),
		reflect.TypeFor[domain.Nullable[time.Time]](): *openapi.OrNull(&openapi.Schema{Type: "string", Format: "date-time"}),
		reflect.TypeFor[domain.Strings]():             {Type: "array", Items: &openapi.Schema{Type: "string"}},
	}
	value := openapi.Schema{AnyOf: []*openapi.Schema{{Type: "string"}, {Type: "number"}, {Type: "boolean"},
		{Type: "array", Items: &openapi.Schema{Type: "string"}}, {Type: "null"}}}
	known[reflect.TypeFor[domain.Value]()] = value
	known[reflect.TypeFor[domain.Attributes]()] = openapi.Schema{Type: "object", Values: &value}
	known[reflect.TypeFor[domain.ValueType]()] = openapi.Schema{Type: "string"}
	known[reflect.TypeFor[question.FilterTree]()] = openapi.Schema{
		AnyOf: []*openapi.Schema{{Type: "boolean"}, openapi.Ref("FilterNode")}}
	enumerate(known, batch.PutUser, batch.PutDomain, batch.DeleteDomain, batch.PutRole, batch.DeleteRole, batch.Grant,
		batch.Revoke)
	enumerate(known, domain.Active, domain.Suspended)
	enumerate(known, domain.MemberPending, domain.MemberActive, domain.MemberRevoked, domain.MemberDeclined,
		domain.MemberExpired)
	enumerate(known, domain.CodeValidation, domain.CodeAuthentication, domain.CodeAuthorization, domain.CodeNotFound,
		domain.CodeConflict,
		domain.CodeTooLarge, domain.CodeRateLimited, domain.CodeInternal, domain.CodeUnavailable)
	enumerate(known, slices.Sorted(maps.Keys(domain.ActionPermissions))...)
	enumerate(known, decisions.ExecuteAll, decisions.DenyOnFirstDeny, decisions.PermitOnFirstPermit)
	return known
}

func enumerate[T ~string](known map[reflect.Type]openapi.Schema, values ...T) {
	schema := openapi.Schema{Type: "string"}
	for _, value := range values {
		schema.Enum = append(schema.Enum, string(value))
	}
	known[reflect.TypeFor[T]()] = schema
}
