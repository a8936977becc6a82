// Package tracing sends OpenTelemetry traces of requests and of their queries, as the OTEL_* variables say.
package tracing

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"
	"github.com/go-logr/logr"
	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/rolecall/rolecall/internal/domain"
)

// Tracer makes spans. No span has a path, a query's parameters or an error's text, since those may hold secrets.
type Tracer struct {
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
	// followsCaller puts a request's span in the trace that its traceparent names.
	followsCaller bool
}

// Start returns nil unless the environment names an endpoint or the exporter. Nothing is then added to a request.
// A variable that cannot be used is a warning, and never stops the server.
func Start(ctx context.Context, version string, log *slog.Logger) *Tracer {
	settings := readSettings(log)
	if !settings.isOn {
		return nil
	}
	otel.SetLogger(logr.FromSlogHandler(log.Handler()))
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("tracing has a fault", "error", err) }))
	service, err := resource.New(ctx, resource.WithTelemetrySDK(), resource.WithAttributes(
		attribute.String("service.name", "rolecall"), attribute.String("service.version", version)), resource.WithFromEnv())
	if err != nil {
		log.Warn("ignoring part of OTEL_RESOURCE_ATTRIBUTES", "error", err)
	}
	exporter, err := newExporter(ctx, settings.protocol)
	if err != nil {
		log.Warn("sending no traces", "error", err)
		return nil
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter), sdktrace.WithResource(service))
	return &Tracer{provider, provider.Tracer("github.com/rolecall/rolecall"), settings.followsCaller}
}

func newExporter(ctx context.Context, protocol string) (sdktrace.SpanExporter, error) {
	switch protocol {
	case "grpc":
		return otlptracegrpc.New(ctx)
	case "http/json":
		return otlptracehttp.New(ctx, otlptracehttp.WithEncoding(otlptracehttp.EncodingJSON))
	}
	return otlptracehttp.New(ctx, otlptracehttp.WithEncoding(otlptracehttp.EncodingProtobuf))
}

// Stop sends the spans that are left.
func (t *Tracer) Stop(ctx context.Context) error { return t.provider.Shutdown(ctx) }

// Middleware makes a span of each request.
func (t *Tracer) Middleware(c *gin.Context) {
	r, method, name := c.Request, "_OTHER", "HTTP"
	if c.FullPath() != "" {
		method, name = r.Method, r.Method+" "+c.FullPath()
	}
	ctx := r.Context()
	if t.followsCaller {
		ctx = propagation.TraceContext{}.Extract(ctx, propagation.HeaderCarrier(r.Header))
	}
	ctx, span := t.tracer.Start(ctx, name, trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(
		attribute.String("http.request.method", method), attribute.String("http.route", c.FullPath())))
	defer span.End()
	c.Request = r.WithContext(ctx)
	c.Next()
	span.SetAttributes(attribute.Int("http.response.status_code", c.Writer.Status()),
		attribute.String("rolecall.request_id", c.Writer.Header().Get("X-Request-Id")))
	if last := c.Errors.Last(); last != nil {
		span.SetAttributes(attribute.String("rolecall.reason", domain.AsError(last.Err).Reason))
	}
	if c.Writer.Status() >= http.StatusInternalServerError {
		span.SetStatus(codes.Error, "")
	}
}

// TraceQueryStart makes a span of a query that a traced request sends.
func (t *Tracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, query pgx.TraceQueryStartData) context.Context {
	if !trace.SpanFromContext(ctx).IsRecording() {
		return ctx
	}
	text := strings.Join(strings.Fields(query.SQL), " ")
	verb, _, _ := strings.Cut(text, " ")
	ctx, _ = t.tracer.Start(ctx, strings.ToUpper(verb), trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(
		attribute.String("db.system.name", "postgresql"), attribute.String("db.query.text", text)))
	return ctx
}

// TraceQueryEnd ends that span.
func (*Tracer) TraceQueryEnd(ctx context.Context, _ *pgx.Conn, result pgx.TraceQueryEndData) {
	span := trace.SpanFromContext(ctx)
	if result.Err != nil {
		span.SetStatus(codes.Error, "")
	}
	span.End()
}
