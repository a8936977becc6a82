package cli_test

import (
	"bufio"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	traces "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/rolecall/rolecall/internal/cli"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestEventsFollowsTheLog(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("basic"))
	s.User("before", "Member")
	sh := shell{t, s.Database.URL}
	var entry domain.AuditEntry
	require.NoError(t, json.Unmarshal([]byte(sh.ok("events", "--action", "user.created")), &entry))
	assert.Equal(t, "before", entry.TargetID)
	assert.Empty(t, sh.ok("events", "--from-now"))
	assert.Equal(t, 1, sh.run("events", "--after", "9999").status)

	ctx, interrupt := context.WithCancel(t.Context())
	output, out := io.Pipe()
	status := make(chan int)
	go func() {
		status <- cli.Run(ctx, []string{"events", "--follow", "--action", "user.*", "--database-url", s.Database.URL},
			nil, out, io.Discard)
	}()
	lines := json.NewDecoder(output)
	for i, id := range []string{"before", "first", "second"} {
		if i > 0 {
			testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.users (id) VALUES ($1)`, id)
		}
		require.NoError(t, lines.Decode(&entry))
		for entry.Action != "user.created" {
			require.NoError(t, lines.Decode(&entry))
		}
		assert.Equal(t, id, entry.TargetID)
	}
	interrupt()
	assert.Zero(t, <-status)
}

// serveOnce runs a server for as long as work takes.
func serveOnce(t *testing.T, s *testkit.Server, work func(url string), flags ...string) {
	ctx, interrupt := context.WithCancel(t.Context())
	output, out := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer func() { _ = out.Close() }()
		status <- cli.Run(ctx, append([]string{"serve", "--database-url", s.Database.URL, "--data-dir", t.TempDir(),
			"--listen", "127.0.0.1:0", "--lease", "1m", "--drain-delay", "0"}, flags...), nil, out, io.Discard)
	}()
	greeting, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	work(regexp.MustCompile(`http://\S+`).FindString(greeting))
	interrupt()
	assert.Zero(t, <-status)
}

func TestTracesContinueTheCallersAndHoldNoSecret(t *testing.T) {
	var mu sync.Mutex
	var sent []*traces.ResourceSpans
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var request collector.ExportTraceServiceRequest
		body, _ := io.ReadAll(r.Body)
		assert.NoError(t, proto.Unmarshal(body, &request))
		mu.Lock()
		defer mu.Unlock()
		sent = append(sent, request.GetResourceSpans()...)
	}))
	defer endpoint.Close()
	s := testkit.Start(t, testkit.Preset("basic"))
	const traceID, parentID = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"
	root := s.Admin("root").With("Traceparent", "00-"+traceID+"-"+parentID+"-01")
	ask := func(url string) { root.At(url).Get("/api/admin/users/hush").Refused(404, "user_not_found") }

	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint.URL)
	t.Setenv("OTEL_SERVICE_NAME", "authz")
	t.Setenv("OTEL_SDK_DISABLED", "true")
	serveOnce(t, s, ask)
	require.Empty(t, sent)

	t.Setenv("OTEL_SDK_DISABLED", "")
	serveOnce(t, s, ask)
	require.NotEmpty(t, sent, "a server that stops sends what is left")
	parents, ids := map[string]string{}, map[string]string{}
	for _, batch := range sent {
		for _, span := range batch.GetScopeSpans()[0].GetSpans() {
			assert.Equal(t, traceID, hex.EncodeToString(span.GetTraceId()), span.GetName())
			parents[span.GetName()] = hex.EncodeToString(span.GetParentSpanId())
			ids[span.GetName()] = hex.EncodeToString(span.GetSpanId())
		}
	}
	const request = "GET /api/admin/users/:id"
	assert.Equal(t, parentID, parents[request])
	assert.Equal(t, ids[request], parents["SELECT"])
	assert.Contains(t, sent[0].GetResource().String(), "authz")
	assert.Contains(t, fmt.Sprint(sent), "user_not_found")
	assert.NotRegexp(t, "hush|"+root.Token, fmt.Sprint(sent))

	sent = nil
	t.Setenv("OTEL_TRACES_EXPORTER", "otlp,console")
	t.Setenv("OTEL_RESOURCE_ATTRIBUTES", "team=blue,")
	serveOnce(t, s, ask)
	assert.NotEmpty(t, sent, "a value that cannot be used stops nothing")
}

func TestTheDecisionLogIsAppendedToAFileUpToTheLastCheck(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("basic"))
	s.Admin("root")
	mo, file := s.User("mo", "Member"), filepath.Join(t.TempDir(), "decisions.jsonl")
	for _, permission := range []string{"users.view", "users.edit"} {
		serveOnce(t, s, func(url string) { assert.False(t, mo.At(url).Allowed(testkit.J{"permission": permission})) },
			"--decision-log", "denials", "--decision-log-file", file)
	}
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Regexp(t, `^\{.*"users.view".*\}\n\{.*"users.edit".*\}\n$`, string(text))
}
