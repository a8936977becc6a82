package webhooks

import (
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"
)

const (
	// The wait after a failure doubles from firstRetry up to longestRetry. An event is never given up.
	firstRetry, longestRetry = time.Second, 10 * time.Minute
	// longestRetryAfter bounds the wait that a receiver can ask for.
	longestRetryAfter = 24 * time.Hour
)

// retryDelay is the wait after a failure that followed so many others, and whose answer had this Retry-After. It adds
// up to a quarter of the backoff at random, so that webhooks which failed together do not come back together.
func retryDelay(failures int, retryAfter string) time.Duration {
	var asked time.Duration
	if date, err := http.ParseTime(retryAfter); err == nil {
		asked = time.Until(date)
	} else {
		seconds, _ := strconv.ParseInt(retryAfter, 10, 32) // Too large a number gives the largest, and other text 0.
		asked = time.Duration(seconds) * time.Second
	}
	backoff := min(firstRetry<<min(failures, 20), longestRetry)
	return max(backoff, min(asked, longestRetryAfter)) + rand.N(backoff/4) //nolint:gosec // It is no secret.
}
