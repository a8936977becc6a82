package api_test

import (
	"bufio"
	"cmp"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

// stream is an open GET /api/me/changes. Its events end when it does.
type stream struct {
	t      testing.TB
	events chan string
}

func openStream(t testing.TB, url string, caller *testkit.Caller) *stream {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url+"/api/me/changes", nil)
	require.NoError(t, err)
	request.Header.Set("Authorization", "Bearer "+caller.Token)
	answer, err := http.DefaultClient.Do(request) //nolint:bodyclose // The goroutine does.
	require.NoError(t, err)
	require.Equal(t, "text/event-stream", answer.Header.Get("Content-Type"))
	s := &stream{t, make(chan string, 100)}
	go func() {
		defer answer.Body.Close()
		defer close(s.events)
		for lines := bufio.NewScanner(answer.Body); lines.Scan(); {
			if name, isEvent := strings.CutPrefix(lines.Text(), "event: "); isEvent {
				s.events <- name
			} else {
				assert.Contains(t, []string{"", ":", "data: {}"}, lines.Text(), "a stream carries nothing more")
			}
		}
	}()
	require.Equal(t, "ready", s.next())
	return s
}

func (s *stream) next() string {
	s.t.Helper()
	select {
	case event := <-s.events:
		return cmp.Or(event, "ended")
	case <-time.After(time.Minute):
		return "silent"
	}
}

func TestAStreamTellsOnlyThoseWhomAChangeTouches(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	other, marker := a.Another(), a.User("marker")
	a.apply(domainOp("project:other", "agency:acme"), domainOp("team:all", "agency:acme"),
		J{"op": "put_role", "domain": "agency:acme", "name": "reader", "permissions": []string{"document.view"}})
	streams := map[string]*stream{}
	for _, caller := range []*testkit.Caller{a.ada, a.bo, a.cy, a.guest, a.rita} {
		streams[caller.ID] = openStream(t, other.URL, caller)
	}
	marks := openStream(t, other.URL, marker)
	// told makes a change, and lists who hears of it. Two more that only the marker hears of show that all have.
	told := func(want string, operations ...J) {
		t.Helper()
		if len(operations) > 0 {
			a.apply(operations...)
		}
		for _, id := range strings.Fields(want) {
			assert.Equal(t, "changed", streams[id].next(), "%s after %v", id, operations)
		}
		for _, op := range []string{"grant", "revoke"} {
			a.apply(J{"op": op, "domain": "project:plot", "subject": "user:marker", "role": "viewer"})
			require.Equal(t, "changed", marks.next())
		}
		for id, s := range streams {
			assert.Empty(t, s.events, "%s after %v", id, operations)
		}
	}
	told("guest", grantOp("document:notes", "user:guest", "reader"))
	told("guest", J{"op": "put_role", "domain": "agency:acme", "name": "reader", "permissions": []string{"document.edit"}})
	told("bo", grantOp("team:all", "team:design", "member"))
	told("bo", grantOp("project:other", "team:all", "viewer"))
	told("ada bo cy", grantOp("project:other", "agency:acme", "viewer"))
	told("", domainOp("document:new", "project:site"))
	told("ada bo", J{"op": "delete_domain", "domain": "document:new"})
	told("ada bo cy", domainOp("document:brief", "project:other"))
	requireMFA(a.backend, true).OK()
	told("ada bo cy guest")
	requireMFA(a.backend, false).OK()
	told("ada bo cy guest")
	told("bo", J{"op": "revoke", "domain": "agency:acme", "subject": "user:bo"})
	a.apply(grantOp("document:brief", "everyone", "viewer"))
	for id, s := range streams {
		assert.Equal(t, "changed", s.next(), id)
	}
}

func TestAStreamEndsWithItsSession(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	ana, ben := s.User("ana", "CREATOR"), s.User("ben", "CREATOR")
	signedOut, suspended := openStream(t, s.URL, ana), openStream(t, s.URL, ben)
	ana.Post("/api/auth/sign-out", nil).OK()
	s.Suspend("ben")
	for _, ended := range []*stream{signedOut, suspended} {
		assert.Equal(t, "changed ended", ended.next()+" "+ended.next())
	}
	s.Key("access.check").Get("/api/me/changes").Refused(403, "user_required")

	many := s.User("many", "CREATOR")
	var last *stream
	for range 32 {
		last = openStream(t, s.URL, many)
	}
	many.Get("/api/me/changes").Refused(429, "too_many_streams")
	s.Gate.EndWaits()
	assert.Equal(t, "ended", last.next())
}
