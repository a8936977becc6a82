// Package app wires the parts together: for a command, a database and its use cases; for a server, also
// the router, the lease and the background work.
package app

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/cluster"
	"github.com/rolecall/rolecall/internal/decisionlog"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/metrics"
	"github.com/rolecall/rolecall/internal/postgres"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/system"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/tracing"
	"github.com/rolecall/rolecall/web/auditlog"
)

// Version is set by the linker for a release.
var Version string

// BuildVersion is Version, or else what the Go toolchain recorded.
func BuildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && Version == "" {
		return info.Main.Version
	}
	return Version
}

// Config is every setting. Start from Defaults.
type Config struct {
	// DatabaseURL is empty for the private PostgreSQL in DataDir.
	DatabaseURL string
	DataDir     string
	// Preset, PolicyFile and Demo matter only to a new database.
	Preset, PolicyFile string
	Demo               bool
	// MustExist refuses a database that is not set up yet, with ErrNotSetUp.
	MustExist bool
	// KeepsSchema refuses to upgrade that of an earlier release.
	KeepsSchema bool
	// CheckSeed refuses a Preset or a PolicyFile that an existing database never had.
	CheckSeed bool
	// Retention is how long the change log is kept for instances that have fallen behind.
	Retention time.Duration
	// FinishTime is how long requests under way get when a server stops, besides their wait for leases.
	FinishTime time.Duration
	// WriteTimeout is how long a caller may take to read a part of its answer.
	WriteTimeout time.Duration
	Log          *slog.Logger
	// Tracer is nil unless traces are sent.
	Tracer    *tracing.Tracer
	Decisions decisionlog.Options

	Identity Identity
	Store    store.Options
	Cluster  cluster.Options
	Rates    gate.Rates
	Service  usecase.Options
	Edge     edge.Options
	API      api.Options
}

// Defaults are the settings of an operator who has chosen none.
func Defaults() Config {
	return Config{
		DataDir:      "rolecall-data",
		Retention:    time.Hour,
		FinishTime:   15 * time.Second,
		WriteTimeout: time.Minute,
		Log:          slog.Default(),
		Decisions:    decisionlog.Options{Sample: 1},
		Store:        store.Options{PoolSize: 10},
		Rates:        gate.Rates{Writes: 2000, LogMiB: 16},
		Cluster:      cluster.Options{Lease: 3 * time.Second, MaxReaders: 100},
		Service:      usecase.Options{SessionTTL: 7 * 24 * time.Hour},
	}
}

// Database is an open, migrated and seeded database.
type Database struct {
	SchemaVersion int64

	store   *store.Store
	private *postgres.Server
}

// OpenDatabase connects, migrates, and sets a new database up.
func OpenDatabase(ctx context.Context, config Config) (_ *Database, err error) {
	db := &Database{}
	defer func() {
		if err != nil {
			err = errors.Join(err, db.Close())
		}
	}()
	address := config.DatabaseURL
	if address == "" {
		if _, err := os.Stat(filepath.Join(config.DataDir, "postgres")); config.MustExist && os.IsNotExist(err) {
			return nil, ErrNotSetUp
		}
		options := postgres.Options{Supervise: true, Log: config.Log}
		if db.private, err = postgres.Start(ctx, config.DataDir, options); err != nil {
			return nil, err
		}
		address = db.private.URL()
	}
	if db.store, err = store.Open(ctx, address, config.Store); err != nil {
		return nil, err
	}
	if db.SchemaVersion, err = db.store.Migrate(ctx, !config.KeepsSchema); err != nil {
		return nil, err
	}
	if err := system.Bootstrap(ctx, db.store, config.seed); err != nil {
		return nil, err
	}
	return db, nil
}

// Close disconnects, and stops the private PostgreSQL if no other process uses it.
func (db *Database) Close() (err error) {
	if db.store != nil {
		err = db.store.Close()
	}
	if db.private != nil {
		err = errors.Join(err, db.private.Close())
	}
	return err
}

// App is the use cases of one process.
type App struct {
	*Database
	Service *service.Service
	Gate    *gate.Gate

	config   Config
	follower *cluster.Follower
	metrics  *metrics.Metrics
}

// Open opens the database and loads the engine.
func Open(ctx context.Context, config Config) (*App, error) {
	config.Edge.PublicURL = cmp.Or(config.Edge.PublicURL, &url.URL{Scheme: "http", Host: DefaultListen})
	config.Service.PublicURL, config.API.Version = config.Edge.PublicURL.String(), BuildVersion()
	config.Service.BasePath = config.Edge.PublicURL.Path
	accounts, err := config.Accounts()
	if err != nil {
		return nil, err
	}
	config.Service.Integrations, config.Service.Actions = accounts, auditlog.Actions()
	m := metrics.New()
	config.Service.DecisionLog = decisionlog.New(config.Decisions, m.DecisionsDropped)
	if config.Tracer != nil {
		config.Store.Tracer = config.Tracer
	}
	db, err := OpenDatabase(ctx, config)
	if err != nil {
		return nil, err
	}
	a := &App{Database: db, config: config, metrics: m}
	if a.follower, err = cluster.Load(ctx, db.store, config.Cluster, a.metrics, config.Log); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	a.Gate = gate.New(db.store, a.follower, config.Rates, a.metrics, config.Log)
	a.Service = service.New(a.Gate, a.metrics, config.Log, config.Service)
	if err := a.checkSeed(ctx); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}
