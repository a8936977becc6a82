package webhooks

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestRetriesBackOffWithJitterAndKeepToRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // The clock stands still.
		in := func(wait time.Duration) string { return time.Now().Add(wait).UTC().Format(http.TimeFormat) }
		for _, c := range []struct {
			failures      int
			retryAfter    string
			least, jitter time.Duration
		}{
			{2, "", 4 * time.Second, time.Second},
			{1000, "", 10 * time.Minute, 150 * time.Second},
			{2, "120", 2 * time.Minute, time.Second},
			{2, in(time.Hour), time.Hour, time.Second},
			{2, "99999999999999999999", 24 * time.Hour, time.Second},
			{2, "0", 4 * time.Second, time.Second},
			{2, "-5", 4 * time.Second, time.Second},
			{2, "soon", 4 * time.Second, time.Second},
			{2, in(-time.Hour), 4 * time.Second, time.Second},
		} {
			delays := map[time.Duration]bool{}
			for range 50 {
				delay := retryDelay(c.failures, c.retryAfter)
				assert.True(t, c.least <= delay && delay < c.least+c.jitter, "%v: %s", c, delay)
				delays[delay] = true
			}
			assert.Greater(t, len(delays), 1)
		}
	})
}
