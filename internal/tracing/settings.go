package tracing

import (
	"cmp"
	"log/slog"
	"os"
	"slices"
	"strings"
)

// settings are the OTEL_* variables that the SDK leaves to its caller.
type settings struct {
	isOn, followsCaller bool
	protocol            string
}

func readSettings(log *slog.Logger) settings {
	// values reads a list in any letter case. OpenTelemetry's specification has an unknown value reported and ignored.
	values := func(variable string, known ...string) (found []string) {
		for value := range strings.SplitSeq(strings.ToLower(os.Getenv(variable)), ",") {
			if value = strings.TrimSpace(value); slices.Contains(known, value) {
				found = append(found, value)
			} else if value != "" {
				log.Warn("ignoring a value of "+variable, "value", value, "known", strings.Join(known, ", "))
			}
		}
		return found
	}
	if slices.Contains(values("OTEL_SDK_DISABLED", "true", "false"), "true") {
		return settings{}
	}
	exporters := values("OTEL_TRACES_EXPORTER", "otlp", "none")
	endpoint := os.Getenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") + os.Getenv("OTEL_EXPORTER_OTLP_ENDPOINT")
	if slices.Contains(exporters, "none") || exporters == nil && endpoint == "" {
		return settings{}
	}
	propagators := values("OTEL_PROPAGATORS", "tracecontext", "baggage", "none")
	protocols := []string{"http/protobuf", "http/json", "grpc"}
	return settings{
		isOn: true, followsCaller: propagators == nil || slices.Contains(propagators, "tracecontext"),
		protocol: cmp.Or(slices.Concat(values("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", protocols...),
			values("OTEL_EXPORTER_OTLP_PROTOCOL", protocols...))...),
	}
}
