// Package testkit runs the real server on real PostgreSQL for tests. A package that uses it calls Main
// from TestMain; each test then gets a database of its own.
package testkit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/postgres"
	"github.com/rolecall/rolecall/internal/store"
)

const template = "migrated"

// shared is the one PostgreSQL of a test binary. It starts when the first test asks for it.
var shared struct {
	once      sync.Once
	dir       string
	server    *postgres.Server
	err       error
	databases atomic.Int64
}

// Main runs a package's tests, then stops its PostgreSQL.
func Main(m *testing.M) {
	code := m.Run()
	var err error
	if shared.server != nil {
		err = shared.server.Close()
	}
	if err = errors.Join(err, os.RemoveAll(shared.dir), os.RemoveAll(binary.dir)); err != nil {
		fmt.Fprintln(os.Stderr, "testkit:", err)
		code = 1
	}
	os.Exit(code)
}

// Postgres returns the package's PostgreSQL, whose ordinary user is no superuser.
func Postgres(t testing.TB) *postgres.Server {
	t.Helper()
	shared.once.Do(func() { shared.err = startPostgres(context.Background()) })
	require.NoError(t, shared.err)
	return shared.server
}

func startPostgres(ctx context.Context) (err error) {
	if shared.dir, err = os.MkdirTemp("", "rolecall-test-"); err != nil {
		return err
	}
	if shared.server, err = postgres.Start(ctx, shared.dir, postgres.Options{Fast: true}); err != nil {
		return err
	}
	if err := administer(ctx, "CREATE DATABASE "+template); err != nil {
		return err
	}
	db, err := store.Open(ctx, shared.server.DatabaseURL(template), store.Options{PoolSize: 2})
	if err != nil {
		return err
	}
	_, err = db.Migrate(ctx, false)
	return errors.Join(err, db.Close())
}

func administer(ctx context.Context, statement string) error {
	conn, err := pgx.Connect(ctx, shared.server.URL())
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}

// Database is one test's database.
type Database struct {
	Name string
	// URL connects as the owner, and SuperuserURL as the superuser.
	URL, SuperuserURL string
}

// NewDatabase returns a migrated database that has no policy yet.
func NewDatabase(t testing.TB) Database {
	t.Helper()
	return newDatabase(t, template)
}

// EmptyDatabase returns a database with nothing in it.
func EmptyDatabase(t testing.TB) Database {
	t.Helper()
	return newDatabase(t, "template0")
}

func newDatabase(t testing.TB, from string) Database {
	t.Helper()
	server, name := Postgres(t), fmt.Sprintf("test_%d", shared.databases.Add(1))
	require.NoError(t, administer(t.Context(), "CREATE DATABASE "+name+" TEMPLATE "+from))
	return Database{Name: name, URL: server.DatabaseURL(name), SuperuserURL: server.SuperuserURL(name)}
}

// Connect opens a connection that lasts until the test ends.
func Connect(t testing.TB, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) }) // The test may have cut it.
	return conn
}

// Column runs a query and returns its one column.
func Column[T any](t testing.TB, conn *pgx.Conn, query string, args ...any) []T {
	t.Helper()
	rows, _ := conn.Query(t.Context(), query, args...) // CollectRows reports the error.
	values, err := pgx.CollectRows(rows, pgx.RowTo[T])
	require.NoError(t, err, query)
	return values
}

// Value runs a query and returns its one value.
func Value[T any](t testing.TB, conn *pgx.Conn, query string, args ...any) T {
	t.Helper()
	values := Column[T](t, conn, query, args...)
	require.Len(t, values, 1, query)
	return values[0]
}

// Exec runs a statement that must succeed.
func Exec(t testing.TB, conn *pgx.Conn, statement string, args ...any) {
	t.Helper()
	_, err := conn.Exec(t.Context(), statement, args...)
	require.NoError(t, err, statement)
}
