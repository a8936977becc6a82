package api_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/feed"
	"github.com/rolecall/rolecall/internal/testkit"
)

// stalledClient takes nothing until it is let go.
type stalledClient struct {
	*httptest.ResponseRecorder
	hasStalled, goOn chan struct{}
	largest          int
}

func (c *stalledClient) Write(part []byte) (int, error) {
	if c.largest == 0 {
		close(c.hasStalled)
	}
	c.largest = max(c.largest, len(part))
	<-c.goOn
	return c.ResponseRecorder.Write(part)
}

func TestASlowReaderHoldsOnePieceOfItsSnapshotAndNobodyUp(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.users (id) SELECT repeat('u', 200) || n
		FROM generate_series(1, 3000) n`)
	s.Sync()
	key, path := s.Key("access.follow"), fmt.Sprint("/api/feed/snapshot?format=", feed.Format)
	slow := &stalledClient{ResponseRecorder: httptest.NewRecorder(), hasStalled: make(chan struct{}),
		goOn: make(chan struct{})}
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil)
	request.Header.Set("Authorization", "Bearer "+key.Token)
	var serving sync.WaitGroup
	serving.Go(func() { s.Router.ServeHTTP(slow, request) })
	<-slow.hasStalled

	whole := key.Get(path).OK().Body
	require.Eventually(t, func() bool {
		return !testkit.Value[bool](t, s.SQL(), `SELECT EXISTS (SELECT FROM pg_stat_activity
			WHERE datname = current_database() AND pid <> pg_backend_pid() AND xact_start IS NOT NULL)`)
	}, time.Minute, 10*time.Millisecond, "no transaction waits for it")
	s.Suspend(s.User("ana").ID)

	close(slow.goOn)
	serving.Wait()
	assert.Equal(t, whole, slow.Body.Bytes())
	assert.LessOrEqual(t, slow.largest, 64<<10)
	assert.Greater(t, len(whole), 8*slow.largest)
}
