package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"

	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/proof/workload"
	"github.com/rolecall/rolecall/migrations"
)

const (
	// signedIn is how many users have a session, and an identity at the external provider.
	signedIn = 10_000
	issuer   = "https://issuer.example"
	// scratchFolder takes the benchmark's writes. The admin owns it, and no check asks about it.
	scratchFolder = "scratch"
)

func sessionToken(user workload.User) string {
	return string(identity.SessionToken) + fmt.Sprintf("%x", sha256.Sum256([]byte(user.ID)))[:52]
}

// sql runs statements as the superuser, one at a time.
func (b *bench) sql(ctx context.Context, database string, statements ...string) error {
	return b.connected(ctx, database, func(conn *pgx.Conn) error {
		for _, statement := range statements {
			if _, err := conn.Exec(ctx, statement); err != nil {
				return fmt.Errorf("%.60s: %w", statement, err)
			}
		}
		return nil
	})
}

func (b *bench) connected(ctx context.Context, database string, work func(*pgx.Conn) error) error {
	conn, err := pgx.Connect(ctx, b.postgres.SuperuserURL(database))
	if err != nil {
		return err
	}
	defer conn.Close(ctx) //nolint:errcheck // Everything is committed or has failed.
	return work(conn)
}

func (b *bench) recreate(ctx context.Context, database string) error {
	return b.sql(ctx, "postgres", "DROP DATABASE IF EXISTS "+database+" WITH (FORCE)", "CREATE DATABASE "+database+
		" OWNER rolecall")
}

// fingerprint changes with whatever a built database depends on.
func (p *population) fingerprint() string {
	hash := sha256.New()
	fmt.Fprint(hash, p.policy, p.lastID, p.last, migrations.Dump)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// database returns the name of a database that holds a population, and builds it unless an earlier run did.
func (b *bench) database(ctx context.Context, p *population) (string, error) {
	name, built := p.name, false
	err := b.connected(ctx, "postgres", func(conn *pgx.Conn) error {
		return conn.QueryRow(ctx, `SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1
			AND shobj_description(oid, 'pg_database') = $2)`,
			name, p.fingerprint()).Scan(&built)
	})
	if err != nil || built {
		return name, err
	}
	log.Printf("building the database %s; later runs reuse it", name)
	if err := b.recreate(ctx, name); err != nil {
		return "", err
	}
	policyFile := filepath.Join(b.scratch, name+".yaml")
	if err := os.WriteFile(policyFile, []byte(p.policy), 0o600); err != nil {
		return "", err
	}
	if _, err := b.command(ctx, name, "migrate", "--policy", policyFile); err != nil {
		return "", err
	}
	if err := b.connected(ctx, name, func(conn *pgx.Conn) error { return fill(ctx, conn, p) }); err != nil {
		return "", err
	}
	if _, err := b.command(ctx, name, "doctor"); err != nil {
		return "", err
	}
	return name, b.sql(ctx, name, "VACUUM (ANALYZE, FREEZE)", "CHECKPOINT", fmt.Sprintf("COMMENT ON DATABASE %s IS '%s'",
		name, p.fingerprint()))
}

// warm reads the databases into the operating system's cache, so that the disk decides no comparison.
func (b *bench) warm(ctx context.Context, sites []*site) error {
	for _, s := range sites {
		err := b.sql(ctx, s.database, `CREATE EXTENSION IF NOT EXISTS pg_prewarm SCHEMA public`,
			`SELECT public.pg_prewarm(oid, 'read') FROM pg_class WHERE relnamespace = 'rolecall'::regnamespace
				AND relkind IN ('r', 'i')`)
		if err != nil {
			return err
		}
	}
	return nil
}

// copyOf makes a database that a measure may change as it likes. Nobody may be connected to the original.
func (b *bench) copyOf(ctx context.Context, original, name string) error {
	return b.sql(ctx, "postgres", "DROP DATABASE IF EXISTS "+name+" WITH (FORCE)",
		"CREATE DATABASE "+name+" OWNER rolecall STRATEGY file_copy TEMPLATE "+original)
}
