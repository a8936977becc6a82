package testkit

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// Operator is the actor of the command line.
var Operator = domain.SystemActor("test")

// Server is a running instance.
type Server struct {
	*app.App
	Router   *app.Router
	URL      string
	Database Database

	t       testing.TB
	config  app.Config
	log     logBuffer
	queries queryCounter
	sql     *pgx.Conn
	gorm    *gorm.DB
}

// Option changes the settings of a test's server.
type Option func(*app.Config)

// Preset starts the database from a preset.
func Preset(name string) Option { return func(c *app.Config) { c.Preset = name } }

// Under gives the public URL a path. The server's URL stays that of its root.
func Under(basePath string) Option { return func(c *app.Config) { c.Edge.PublicURL.Path = basePath } }

// Demo creates the database as a demo.
func Demo(c *app.Config) { c.Demo = true }

// Policy starts the database from the text of a policy file.
func Policy(t testing.TB, source string) Option {
	t.Helper()
	path := filepath.Join(t.TempDir(), "policy.yaml")
	require.NoError(t, os.WriteFile(path, []byte(source), 0o600))
	return func(c *app.Config) { c.PolicyFile = path }
}

// Start runs a server on a new database until the test ends. Its lease is long, so that a busy machine fails no test.
func Start(t testing.TB, options ...Option) *Server {
	t.Helper()
	return StartOn(t, NewDatabase(t), options...)
}

// Another runs a second instance with the same database and data folder.
func (s *Server) Another(options ...Option) *Server {
	s.t.Helper()
	return StartOn(s.t, s.Database, append([]Option{func(c *app.Config) { c.DataDir = s.config.DataDir }}, options...)...)
}

// StartOn is Start on a database that the test has prepared.
func StartOn(t testing.TB, database Database, options ...Option) *Server {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s := &Server{t: t, URL: "http://" + listener.Addr().String(), Database: database, config: app.Defaults()}
	c := &s.config
	c.DatabaseURL, c.DataDir, c.Log = database.URL, t.TempDir(), slog.New(slog.NewTextHandler(&s.log, nil))
	c.Cluster.Lease, c.Store.Tracer, c.Edge.PublicURL = time.Minute, &s.queries,
		&url.URL{Scheme: "http", Host: listener.Addr().String()}
	for _, option := range options {
		option(c)
	}
	s.App, err = app.Open(t.Context(), *c)
	require.NoError(t, err)
	s.Router, err = s.App.Router()
	require.NoError(t, err)
	running, err := s.Serve(t.Context(), listener, s.Router)
	require.NoError(t, err)
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		require.NoError(t, running.Shutdown(context.Background()))
		require.NoError(t, s.Close())
		for line := range strings.Lines(s.Log()) {
			if strings.Contains(line, "status=500") {
				t.Error("the server answered 500: " + line)
			}
		}
	})
	return s
}

// SQL is a connection to the server's database as its owner. It is not for concurrent use.
func (s *Server) SQL() *pgx.Conn {
	if s.sql == nil {
		s.sql = Connect(s.t, s.Database.URL)
	}
	return s.sql
}

// Write changes the database as the system, and returns once every instance has the change.
func (s *Server) Write(work func(*gate.WriteTx) error) {
	s.t.Helper()
	require.NoError(s.t, s.Gate.Write(s.t.Context(), Operator, gate.System, work))
}

// Sync returns once every instance has what plain SQL has changed so far.
func (s *Server) Sync() {
	s.t.Helper()
	s.Write(func(*gate.WriteTx) error { return nil })
}

// Log is all that the server has logged.
func (s *Server) Log() string {
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	return s.log.text.String()
}

// Queries counts the statements that requests have sent to the database.
func (s *Server) Queries() int64 { return s.queries.Load() }

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

type queryCounter struct{ atomic.Int64 }

func (q *queryCounter) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	q.Add(1)
	return ctx
}

func (*queryCounter) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}
