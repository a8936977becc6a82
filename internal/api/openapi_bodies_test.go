package api

import (
	stdjson "encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/metrics"
	"github.com/rolecall/rolecall/internal/openapi"
	"github.com/rolecall/rolecall/internal/service"
)

// samples lists a JSON value for each shape that a schema allows, so for an object one for each shape of each field.
func samples(document *openapi.Document, schema *openapi.Schema) (all []string) {
	schema = document.Resolve(schema)
	within := func(before string, inner *openapi.Schema, after string) {
		for _, sample := range samples(document, inner) {
			all = append(all, before+sample+after)
		}
	}
	for _, shape := range schema.AnyOf {
		within("", shape, "")
	}
	for name, property := range schema.Properties {
		within(`{"`+name+`":`, property, `}`)
	}
	plain := map[string]string{"string": `"a"`, "integer": "1", "number": "1.5", "boolean": "true", "null": "null"}
	switch {
	case schema.Items != nil:
		within("[", schema.Items, "]")
	case schema.Values != nil:
		within(`{"other":`, schema.Values, "}")
	case schema.Format == "date-time":
		all = append(all, `"2030-01-31T12:00:00+01:00"`)
	case plain[schema.Type] != "":
		all = append(all, plain[schema.Type])
	}
	return all
}

func TestEveryShapeThatOpenAPIGivesABodyIsRead(t *testing.T) {
	document, tried := Describe(""), 0
	for i, route := range New(service.Described(), nil, metrics.New(), Options{}).Routes() {
		body := document.Operations[i].Body
		if body == nil || body.Content["application/json"].Schema == nil || route.In == nil {
			continue
		}
		for _, sample := range samples(document, body.Content["application/json"].Schema) {
			assert.NoError(t, json.Unmarshal([]byte(sample), reflect.New(route.In).Interface(), refuseUnknown),
				"%s %s: %s", route.Method, route.Path, sample)
			tried++
		}
	}
	assert.Greater(t, tried, 300)
}

func TestATypeThatReadsItselfIsNotDescribedByItsFields(t *testing.T) {
	types := openapi.Reflector{Components: map[string]*openapi.Schema{}, Known: knownSchemas()}
	assert.Panics(t, func() { types.Of(reflect.TypeFor[domain.Nullable[complex64]]()) })
	assert.NotPanics(t, func() { types.Of(reflect.TypeFor[stdjson.RawMessage]()) })
}

func TestAnEndThatMayBeNullIsReadLikeAnyOther(t *testing.T) {
	type ends struct {
		Plain    *time.Time                 `json:"plain"`
		Nullable domain.Nullable[time.Time] `json:"nullable"`
	}
	var dated, null, bad ends
	require.NoError(t, decode([]byte(`{"plain": "2030-01-31", "nullable": "2030-01-31"}`), &dated))
	assert.Equal(t, domain.Stated(dated.Plain), dated.Nullable)
	require.NoError(t, decode([]byte(`{"nullable": null}`), &null))
	assert.Equal(t, domain.Stated[time.Time](nil), null.Nullable)
	assert.ErrorContains(t, decode([]byte(`{"nullable": {}}`), &bad), "nullable: must be a time")
}
