package api_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/decisionlog"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

// lines is an output that a test can read while the server writes to it.
type lines struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *lines) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

// through returns the entries once that of a request is among them.
func (l *lines) through(t *testing.T, requestID string) (entries []J) {
	t.Helper()
	var text string
	require.Eventually(t, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		text = l.text.String()
		return strings.Contains(text, `"request_id":"`+requestID+`"`)
	}, time.Minute, 10*time.Millisecond)
	for line := range strings.Lines(text) {
		var entry J
		require.NoError(t, json.Unmarshal([]byte(line), &entry), line)
		entries = append(entries, entry)
	}
	return entries
}

func logging(options decisionlog.Options) testkit.Option {
	return func(c *app.Config) { c.Decisions = options }
}

func TestTheDecisionLogSaysWhoAskedWhatAndWhy(t *testing.T) {
	t.Parallel()
	var log lines
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "kinds:\n", restRoutes+"kinds:\n")),
		logging(decisionlog.Options{Output: &log, All: true, Sample: 1}))
	ask := func(user string) J { return J{"user": user, "permission": "document.edit", "domain": "document:brief"} }
	revision := a.backend.With("X-Request-Id", "first").Post("/api/check", ask("cy")).OK().Text("revision")
	a.backend.Post("/api/check/batch", J{"checks": []J{ask("bo"), {"user": "bo", "permission": "x"}}}).Refused(400,
		"unknown_permission")
	a.backend.Post("/api/check/batch", J{"checks": []J{ask("bo"), ask("no\"body\n"),
		{"user": "bo", "any_role": []string{"staff"}}}}).OK()
	a.backend.With("Rolecall-User", "cy").Post("/api/check",
		J{"permission": "project.view", "domain": "project:none"}).OK()
	a.backend.Post("/access/v1/evaluation", J{"subject": J{"type": "user", "id": "cy"},
		"action":   J{"name": "document.view"},
		"resource": J{"type": "document", "id": "brief"}}).OK()
	a.cy.Post("/api/check/route", J{"method": "PUT", "path": "/projects/site?token=hush"}).OK()
	a.Visitor().Post("/api/check/route", J{"path": "/hush"}).OK()
	a.Visitor().With("X-Request-Id", "last").With("X-Forwarded-Uri", "/projects/site").With("X-Forwarded-Method", "GET").
		Get("/forward-auth").Is(401)

	entries := log.through(t, "last")
	assert.WithinDuration(t, time.Now(), must(time.Parse(time.RFC3339Nano, entries[0]["time"].(string))), time.Hour)
	assert.Equal(t, "first "+revision, fmt.Sprint(entries[0]["request_id"], " ", entries[0]["revision"]))
	var said []string
	for _, entry := range entries {
		var words []string
		for _, field := range strings.Fields("caller via user permission any_role method route domain allowed reason") {
			if entry[field] != nil {
				words = append(words, strings.Replace(fmt.Sprint(entry[field]), a.backend.ID, "k", 1))
			}
		}
		said = append(said, strings.Join(words, " "))
	}
	assert.Equal(t, []string{
		"key:k cy document.edit document:brief false no_grant",
		"key:k bo document.edit document:brief true allowed",
		"key:k no\"body\n document.edit document:brief false unknown_user",
		"key:k bo staff platform false no_grant",
		"cy key:k cy project.view project:none false unknown_domain",
		"key:k cy document.view document:brief false no_grant",
		"cy cy project.edit PUT PUT|PATCH /projects/:id project:site false no_grant",
		"system:anonymous GET platform false no_route",
		"system:anonymous project.view GET GET /projects/:id project:site false signed_out",
	}, said)
	assert.NotContains(t, fmt.Sprint(entries), "hush")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func batchOf(check J) J { return J{"checks": slices.Repeat([]J{check}, domain.MaxBatch)} }

func TestTheDecisionLogKeepsASampleOfDenials(t *testing.T) {
	t.Parallel()
	var log lines
	key := testkit.Start(t, logging(decisionlog.Options{Output: &log, Sample: 0.2})).Key("audit.view")
	key.Post("/api/check/batch", batchOf(J{"permission": "audit.view"})).OK()
	key.Post("/api/check/batch", batchOf(J{"permission": "users.view"})).OK()
	key.With("X-Request-Id", "last").Post("/api/check/batch", batchOf(J{"permission": "users.edit"})).OK()
	counts := map[any]int{}
	for _, entry := range log.through(t, "last") {
		counts[entry["permission"]]++
	}
	assert.Zero(t, counts["audit.view"])
	assert.InDelta(t, 200, counts["users.view"], 100) // That is eight standard deviations.
}

func TestAStalledDecisionLogHoldsUpNoCheckAndCountsWhatItDrops(t *testing.T) {
	t.Parallel()
	unread, output := io.Pipe()
	s := testkit.Start(t, logging(decisionlog.Options{Output: output, All: true, Sample: 1}))
	key := s.Key("access.check", "system.view")
	for range 40 {
		key.Post("/api/check/batch", batchOf(J{"user": strings.Repeat("u", 400), "permission": "users.view"})).OK()
	}
	assert.Regexp(t, `\nrolecall_decision_log_dropped_total [1-9]\d{3,4}\n`, string(key.Get("/metrics").OK().Body))
	require.NoError(t, unread.Close())
	assert.Eventually(t, func() bool {
		return strings.Contains(string(key.Get("/metrics").OK().Body), "\nrolecall_decision_log_dropped_total 40000\n")
	}, time.Minute, 50*time.Millisecond)
	assert.Equal(t, 1, strings.Count(s.Log(), "cannot write the decision log"))
}
