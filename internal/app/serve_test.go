package app_test

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/proof/rig"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// listen opens a database and listens, with time limits much shorter than the waits in these tests.
func listen(t *testing.T, database testkit.Database) (*app.App, *app.Server, rig.Client) {
	t.Helper()
	config := app.Defaults()
	config.DatabaseURL, config.DataDir, config.Log = database.URL, t.TempDir(), slog.New(slog.DiscardHandler)
	config.FinishTime, config.WriteTimeout = 10*time.Millisecond, time.Second
	a, err := app.Open(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, a.Close()) })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	return a, app.Listen(listener, config), rig.Client{URL: "http://" + listener.Addr().String()}
}

// later sends a request in the background. Its status is 0 if no answer came.
func later(t *testing.T, client rig.Client, method, path, body string) <-chan int {
	status := make(chan int, 1)
	go func() {
		reply, _ := client.Send(t.Context(), method, path, body)
		status <- reply.Status
	}()
	return status
}

func TestAWriteThatWaitsOutADeadPeersLongerLeaseIsAnsweredEvenDuringShutdown(t *testing.T) {
	t.Parallel()
	other := testkit.Start(t)
	other.User("ana", "CREATOR")
	key := other.Key("users.suspend").Token
	a, server, client := listen(t, other.Database)
	client.Token = key
	router, err := a.Router()
	require.NoError(t, err)
	require.NoError(t, server.Start(t.Context(), a, router))

	// It outlasts our own lease of three seconds, and the time to answer after that.
	testkit.Exec(t, other.SQL(), `INSERT INTO rolecall.instances VALUES ('dead', '', '', 0, now() + '6s', now(), '0')`)
	status := later(t, client, http.MethodPost, "/api/admin/suspend-user", `{"user_id":"ana"}`)
	require.Eventually(t, func() bool {
		return testkit.Value[bool](t, other.SQL(), `SELECT status = 'Suspended' FROM rolecall.users WHERE id = 'ana'`)
	}, time.Minute, 5*time.Millisecond)
	require.NoError(t, server.Shutdown(t.Context()))
	assert.Equal(t, http.StatusOK, <-status)
}

func TestARequestDuringAnOrdinaryStartIsHeldAndACallerWhoStopsReadingIsDropped(t *testing.T) {
	t.Parallel()
	a, server, client := listen(t, testkit.NewDatabase(t))
	held := later(t, client, http.MethodGet, "/early", "")
	assert.Equal(t, http.StatusOK, <-later(t, client, http.MethodGet, "/healthz", ""))

	dropped := make(chan error, 1)
	require.NoError(t, server.Start(t.Context(), a, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for part := make([]byte, 1<<20); r.URL.Path == "/endless"; {
			if _, err := w.Write(part); err != nil {
				dropped <- err
				return
			}
		}
	})))
	assert.Equal(t, http.StatusOK, <-held)

	conn, err := net.Dial("tcp", client.URL[len("http://"):])
	require.NoError(t, err)
	_, err = io.WriteString(conn, "GET /endless HTTP/1.1\r\nHost: localhost\r\n\r\n")
	require.NoError(t, err)
	require.ErrorIs(t, <-dropped, os.ErrDeadlineExceeded)
	require.NoError(t, conn.Close())
	require.NoError(t, server.Shutdown(t.Context()))
}

func TestTheCountersOfTheSampleAlertsStartAtZero(t *testing.T) {
	t.Parallel()
	scrape := string(testkit.Start(t).Key("system.view").Get("/metrics").OK().Body)
	for _, series := range []string{
		`http_failures_total{route="/api/check",status="500"}`, `http_failures_total{route="/sign-in",status="429"}`,
		`reauth_failures_total{cause="wrong_password"}`,
	} {
		assert.Contains(t, scrape, "\nrolecall_"+series+" 0\n")
	}
}
