package edge

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
)

const requestIDHeader = "X-Request-Id"

// requestIDs are unique without the cost of randomness for each.
type requestIDs struct {
	prefix string
	last   atomic.Uint64
}

func (ids *requestIDs) init() { ids.prefix = strings.ToLower(rand.Text()[:10]) + "-" }

func (ids *requestIDs) next() string {
	var buffer [32]byte
	return string(strconv.AppendUint(append(buffer[:0], ids.prefix...), ids.last.Add(1), 36))
}

// RequestID is the id under which the log has this request.
func RequestID(c *gin.Context) string {
	if values := c.Writer.Header()[requestIDHeader]; len(values) > 0 {
		return values[0]
	}
	return ""
}

func isPrintable(id string) bool {
	return id != "" && len(id) <= domain.MaxID && !strings.ContainsFunc(id,
		func(r rune) bool { return r < ' ' || r > '~' })
}

// Observe is the outermost middleware. It gives each request an id, answers a panic through refuse, and
// records the request. Routes in quiet succeed too often to log each time, so they are logged only at debug level.
func (e *Edge) Observe(refuse func(*gin.Context, error), quiet func(route string) bool) gin.HandlerFunc {
	return func(c *gin.Context) {
		started := time.Now()
		id, _ := header(c.Request, requestIDHeader)
		if !isPrintable(id) {
			id = e.ids.next()
		}
		c.Writer.Header()[requestIDHeader] = []string{id}
		defer func() {
			cause := recover()
			aborted := cause == http.ErrAbortHandler //nolint:errorlint // A panic's value is not wrapped.
			if cause != nil && !aborted {
				refuse(c, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
			}
			e.record(c, id, time.Since(started), quiet)
			if aborted {
				panic(cause)
			}
		}()
		c.Next()
	}
}

// record names the route by its pattern. The path and query may hold secrets, such as a set-up token.
func (e *Edge) record(c *gin.Context, id string, took time.Duration, quiet func(string) bool) {
	route, status := c.FullPath(), c.Writer.Status()
	if route == "" {
		route = "unknown"
	}
	e.metrics.Latency.WithLabelValues(route).Observe(took.Seconds())
	level := slog.LevelInfo
	switch {
	case status == http.StatusInternalServerError:
		level = slog.LevelError
	case status < http.StatusBadRequest && quiet(route):
		level = slog.LevelDebug
	}
	if status >= http.StatusBadRequest {
		e.metrics.Failures.WithLabelValues(route, strconv.Itoa(status)).Inc()
	}
	if ctx := c.Request.Context(); e.log.Enabled(ctx, level) {
		attrs := []slog.Attr{slog.String("request_id", id), slog.String("method", domain.Clip(c.Request.Method, 10)),
			slog.String("route", route),
			slog.Int("status", status), slog.Duration("took", took), slog.String("ip", e.clientIP(c.Request))}
		if last := c.Errors.Last(); last != nil {
			failure := domain.AsError(last.Err)
			attrs = append(attrs, slog.String("reason", failure.Reason))
			if failure.Cause != nil {
				attrs = append(attrs, slog.String("cause", failure.Cause.Error()))
			}
		}
		e.log.LogAttrs(ctx, level, "request", attrs...)
	}
}

var statuses = map[domain.Code]int{
	domain.CodeValidation:     http.StatusBadRequest,
	domain.CodeAuthentication: http.StatusUnauthorized,
	domain.CodeAuthorization:  http.StatusForbidden,
	domain.CodeNotFound:       http.StatusNotFound,
	domain.CodeConflict:       http.StatusConflict,
	domain.CodeTooLarge:       http.StatusRequestEntityTooLarge,
	domain.CodeRateLimited:    http.StatusTooManyRequests,
	domain.CodeInternal:       http.StatusInternalServerError,
	domain.CodeUnavailable:    http.StatusServiceUnavailable,
}

// StatusOf is the HTTP status of a kind of error.
func StatusOf(code domain.Code) int { return statuses[code] }

// Failure notes an error for the log and the metrics, and returns what the caller may see of it, with its status.
func (e *Edge) Failure(c *gin.Context, err error) (*domain.Error, int) {
	failure := domain.AsError(err)
	c.Errors = append(c.Errors, &gin.Error{Err: failure})
	if failure.Reason == domain.ErrSuspended.Reason {
		e.metrics.SuspensionHits.Inc()
	}
	if failure.RetryAfter > 0 {
		c.Header("Retry-After", strconv.Itoa(failure.RetryAfter))
	}
	return failure, statuses[failure.Code]
}
