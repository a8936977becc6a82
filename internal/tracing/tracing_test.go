package tracing_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/tracing"
)

func TestVariablesAreReadAsTheSpecificationSays(t *testing.T) {
	gin.SetMode(gin.TestMode)
	const protobuf, json, traceID = "application/x-protobuf", "application/json", "4bf92f3577b34da6a3ce929d0e0e4736"
	const asJSON = "EXPORTER_OTLP_PROTOCOL=http/json "
	for variables, want := range map[string]struct{ sent, has, lacks, warning string }{
		asJSON:                             {sent: json, has: traceID},
		"EXPORTER_OTLP_PROTOCOL=HTTP/JSON": {sent: json},
		"EXPORTER_OTLP_PROTOCOL=thrift":    {sent: protobuf, warning: "thrift"},

		asJSON + "EXPORTER_OTLP_TRACES_PROTOCOL=thrift":        {sent: json, warning: "thrift"},
		asJSON + "EXPORTER_OTLP_TRACES_PROTOCOL=http/protobuf": {sent: protobuf},
		asJSON + "PROPAGATORS=none":                            {sent: json, lacks: traceID},
		asJSON + "PROPAGATORS=b3":                              {sent: json, has: traceID, warning: "b3"},

		"TRACES_EXPORTER=otlp,console":    {sent: protobuf, warning: "console"},
		"TRACES_EXPORTER=OTLP,":           {sent: protobuf},
		"TRACES_EXPORTER=None":            {},
		"SDK_DISABLED=TRUE":               {},
		"SDK_DISABLED=1":                  {sent: protobuf, warning: "OTEL_SDK_DISABLED"},
		"RESOURCE_ATTRIBUTES=team=blue,":  {sent: protobuf, has: "blue", warning: "OTEL_RESOURCE_ATTRIBUTES"},
		"TRACES_SAMPLER=sometimes":        {sent: protobuf, warning: "sampler"},
		"EXPORTER_OTLP_HEADERS=key=hush,": {sent: protobuf, warning: "parse headers"},

		"TRACES_EXPORTER=console EXPORTER_OTLP_ENDPOINT=": {warning: "console"},
	} {
		t.Run(variables, func(t *testing.T) {
			var sent, body string
			collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				text, _ := io.ReadAll(r.Body)
				sent, body = r.Header.Get("Content-Type"), strings.ToLower(string(text))
			}))
			for variable := range strings.FieldsSeq("EXPORTER_OTLP_ENDPOINT=" + collector.URL + " " + variables) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv("OTEL_"+name, value)
			}
			var log strings.Builder
			if tracer := tracing.Start(t.Context(), "1", slog.New(slog.NewTextHandler(&log, nil))); tracer != nil {
				c, _ := gin.CreateTestContext(httptest.NewRecorder())
				c.Request = httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
				c.Request.Header.Set("Traceparent", "00-"+traceID+"-00f067aa0ba902b7-01")
				tracer.Middleware(c)
				require.NoError(t, tracer.Stop(t.Context()))
			}
			collector.Close()
			assert.Equal(t, want.sent, sent)
			assert.Contains(t, body, want.has)
			assert.True(t, want.lacks == "" || !strings.Contains(body, want.lacks), body)
			assert.Contains(t, log.String(), want.warning)
			assert.Equal(t, want.warning == "", log.Len() == 0, log.String())
			assert.NotContains(t, log.String(), "hush")
		})
	}
}
