// Package store is all of the SQL: GORM for the tables, and the Casbin adapter for the policy's rules.
// It decides nothing. Its queries stand in groups by subject, which only the gate hands out.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

const (
	connectTimeout = 5 * time.Second
	pingTimeout    = 2 * time.Second
	// followConnections serve the lease and the change log alone, so that a pool which requests have
	// exhausted cannot make the instance lose its lease.
	followConnections = 3
	// urgentConnections likewise serve one revocation at a time, and the wait for the other instances that follows it.
	urgentConnections = 2
	minimumVersion    = 150000
)

// Store is a connection pool to one Rolecall database.
type Store struct {
	config *pgx.ConnConfig
	pool   *sql.DB
	follow *sql.DB
	urgent *sql.DB
	db     *gorm.DB
}

// Options tune a Store.
type Options struct {
	PoolSize int
	// Tracer, if set, sees every query that requests make.
	Tracer pgx.QueryTracer
}

// Open connects to PostgreSQL. It does not migrate.
func Open(ctx context.Context, url string, options Options) (*Store, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The parser's message may quote the URL, password and all.
		return nil, errors.New("the database URL is not valid; it looks like postgres://user:password@host:5432/database")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "rolecall"
	}
	s := openPools(config, options)
	isPooled, err := s.probe(ctx)
	if isPooled && !strings.Contains(url, "default_query_exec_mode") {
		// Each transaction may get another of the pooler's connections, so none may keep a prepared statement.
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
		err = errors.Join(err, s.Close())
		s = openPools(config, options)
	}
	if err == nil {
		// GORM's log would show parameters, among them password hashes.
		s.db, err = gorm.Open(postgres.New(postgres.Config{Conn: s.pool}),
			&gorm.Config{Logger: logger.Discard, SkipDefaultTransaction: true, DisableAutomaticPing: true})
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// onDriver lends one connection of a pool as pgx has it.
func onDriver(ctx context.Context, db *sql.DB, use func(*pgx.Conn) error) error {
	pooled, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer pooled.Close() //nolint:errcheck // It goes back to the pool.
	return pooled.Raw(func(driver any) error { return use(driver.(*stdlib.Conn).Conn()) })
}

// probe refuses a PostgreSQL that is too old. It knows a pooler by the process id that it makes up for each client.
func (s *Store) probe(ctx context.Context) (isPooled bool, err error) {
	var version, process uint32
	err = onDriver(ctx, s.pool, func(conn *pgx.Conn) error {
		err := conn.QueryRow(ctx, `SELECT current_setting('server_version_num')::int, pg_backend_pid()`,
			pgx.QueryExecModeExec).Scan(&version, &process)
		isPooled = process != conn.PgConn().PID()
		return err
	})
	switch {
	case err != nil:
		return false, fmt.Errorf("connect to PostgreSQL: %w", err)
	case version < minimumVersion:
		return false, fmt.Errorf("PostgreSQL %d is too old: Rolecall needs 15 or later", version/10000)
	}
	return isPooled, nil
}

func openPools(config *pgx.ConnConfig, options Options) *Store {
	traced := config.Copy()
	traced.Tracer = options.Tracer
	return &Store{config: config, pool: openPool(traced, options.PoolSize), follow: openPool(config, followConnections),
		urgent: openPool(traced, urgentConnections)}
}

func openPool(config *pgx.ConnConfig, size int) *sql.DB {
	quiet := config.Copy()
	// Behind a pooler, notifications reach whichever connection is nearest, and pgx would keep them for ever.
	quiet.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) {}
	pool := stdlib.OpenDB(*quiet, stdlib.OptionShouldPing(pingIfIdle), stdlib.OptionAfterConnect(readTimesInUTC))
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	pool.SetConnMaxIdleTime(5 * time.Minute)
	return pool
}

// readTimesInUTC keeps the last hours of the year 9999 from falling in a year that JSON cannot hold.
func readTimesInUTC(_ context.Context, conn *pgx.Conn) error {
	conn.TypeMap().RegisterType(&pgtype.Type{Name: "timestamptz", OID: pgtype.TimestamptzOID,
		Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC}})
	return nil
}

// pingIfIdle tests a connection that has sat in the pool. The driver's own test would wait as long as the request
// may, on a connection that the network has forgotten; it is left to throw away the one that failed here.
func pingIfIdle(ctx context.Context, pooled stdlib.ShouldPingParams) (failed bool) {
	if pooled.IdleDuration < time.Second {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	return pooled.Conn.Ping(ctx) != nil
}

// LongestLease is the time until every lease that is held now has run out, unless it is renewed.
func (s *Store) LongestLease(ctx context.Context) (time.Duration, error) {
	var seconds float64
	err := s.follow.QueryRowContext(ctx, `SELECT greatest(extract(epoch FROM max(lease_until) - clock_timestamp()), 0)
		FROM rolecall.leases`).Scan(&seconds)
	return time.Duration(seconds * float64(time.Second)), translate(err)
}

// PoolSize is how many connections requests have.
func (s *Store) PoolSize() int { return s.pool.Stats().MaxOpenConnections }

// Close closes every connection.
func (s *Store) Close() error { return errors.Join(s.pool.Close(), s.follow.Close(), s.urgent.Close()) }
