package store

import (
	"context"
	"database/sql"
	"math"
	"time"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/follow"
	"github.com/rolecall/rolecall/migrations"
)

// ChangesSince reads the change log on the follower's own connections.
func (s *Store) ChangesSince(ctx context.Context, revision int64) (follow.Changes, error) {
	changes, err := readChanges(ctx, s.follow, revision, math.MaxInt, `SELECT * FROM rolecall.log_since($1)`)
	return changes, translate(err)
}

// readChanges runs a query that ends in the change log after the revision $1. The transaction must not be restricted.
func (tx *Tx) readChanges(since int64, query string, args ...any) (follow.Changes, error) {
	changes, err := readChanges(tx.gorm.Statement.Context, tx.gorm.Statement.ConnPool, since, math.MaxInt, query, args...)
	return changes, translate(err)
}

// Revision is the revision that this transaction will commit as.
func (tx *Tx) Revision() (int64, error) {
	return one[int64](tx.asOwner(), "state", `SELECT revision FROM rolecall.state`)
}

// readChanges calls a log pruned that has more than maxBytes.
func readChanges(ctx context.Context, db gorm.ConnPool, since int64, maxBytes int, query string, args ...any,
) (follow.Changes, error) {
	changes := follow.Changes{Since: since}
	rows, err := db.QueryContext(ctx, query, append([]any{since}, args...)...)
	if err != nil {
		return changes, err
	}
	defer rows.Close()
	for rows.Next() {
		var head, pruned int64
		var f domain.Fact
		if err := rows.Scan(&head, &pruned, &f.Revision, (*string)(&f.Kind), &f.Subject, &f.Object, &f.Value); err != nil {
			return changes, err
		}
		if maxBytes -= f.Size(); maxBytes < 0 {
			return follow.Changes{Since: since, Pruned: true}, nil
		}
		switch f.Kind {
		case "":
			changes.Revision, changes.Pruned, changes.Rewound = head, since < pruned, since > head
		case "schema":
			changes.Migrated = true
		default:
			changes.Facts = append(changes.Facts, f)
		}
	}
	return changes, rows.Err()
}

// IsWhole reports whether the tables that a snapshot reads have their triggers. A restore makes those after the rows.
func (s *Store) IsWhole(ctx context.Context) (whole bool, err error) {
	err = s.follow.QueryRowContext(ctx, `SELECT NOT EXISTS (
		SELECT FROM unnest('{state,users,agencies,agency_members,folders,folder_shares,sessions,identities,service_keys,
			settings,policy_versions,removals,domains,domain_grants,custom_roles,directory_users,directory_groups}'::text[]) name
		WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = to_regclass('rolecall.' || name) AND NOT tgisinternal))`,
	).Scan(&whole)
	return whole, translate(err)
}

// Snapshot streams every fact of one revision, and returns that revision. It refuses any schema but its own.
func (s *Store) Snapshot(ctx context.Context, load func(domain.Fact) error) (revision int64, err error) {
	return readSnapshot(ctx, s.follow, domain.FactOrder, load)
}

// readSnapshot goes to the driver itself, since database/sql would take longer over each row than PostgreSQL does.
func readSnapshot(
	ctx context.Context, db *sql.DB, kinds []domain.FactKind, load func(domain.Fact) error,
) (revision int64, err error) {
	options := pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}
	err = onDriver(ctx, db, func(conn *pgx.Conn) error {
		return pgx.BeginTxFunc(ctx, conn, options, func(tx pgx.Tx) error {
			var digest string
			err := tx.QueryRow(ctx, `SELECT revision, digest FROM rolecall.state, rolecall.schema_source
				WHERE set_config('jit', 'off', true) || set_config('max_parallel_workers_per_gather', '0', true) IS NOT NULL`).
				Scan(&revision, &digest)
			if err == nil && digest != migrations.Digest {
				return follow.ErrOtherSchema
			}
			for i := 0; err == nil && i < len(kinds); i++ {
				err = streamFacts(ctx, tx, domain.Fact{Revision: revision, Kind: kinds[i]}, load)
			}
			return err
		})
	})
	return revision, translate(err)
}

func streamFacts(ctx context.Context, tx pgx.Tx, f domain.Fact, load func(domain.Fact) error) error {
	query, args := `SELECT subject, object, value FROM rolecall.snapshot WHERE kind = $1`, []any{string(f.Kind)}
	if f.Kind == domain.FactGrants { // Joining a subject's roles in a domain is much quicker here than in PostgreSQL.
		query, args = `SELECT subject, domain, rolecall.fact_of_grant(role_key, expires_at, attributes)
			FROM rolecall.domain_grants ORDER BY domain, subject`, nil
	}
	rows, err := tx.Query(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	var row []byte
	hasFact := false
	for ; rows.Next(); hasFact = true {
		texts := rows.RawValues()
		if f.Kind == domain.FactGrants && f.Subject == string(texts[0]) && f.Object == string(texts[1]) {
			f.Value += " " + string(texts[2])
			continue
		} else if hasFact {
			if err := load(f); err != nil {
				return err
			}
		}
		row = append(append(append(row[:0], texts[0]...), texts[1]...), texts[2]...)
		all, subjectEnd, objectEnd := string(row), len(texts[0]), len(texts[0])+len(texts[1])
		f.Subject, f.Object, f.Value = all[:subjectEnd], all[subjectEnd:objectEnd], all[objectEnd:]
	}
	if err := rows.Err(); err != nil || !hasFact {
		return err
	}
	return load(f)
}

// Listen calls wake once it is listening and then at every change, until the connection fails or ctx ends.
// After each quiet spell it tests the connection, which may have died without a word.
func (s *Store) Listen(ctx context.Context, quiet time.Duration, wake func()) error {
	conn, err := pgx.ConnectConfig(ctx, s.config)
	if err != nil {
		return err
	}
	within := func(step func(context.Context) error) error {
		ctx, cancel := context.WithTimeout(ctx, quiet)
		defer cancel()
		return step(ctx)
	}
	defer within(conn.Close) //nolint:errcheck // The connection is gone either way.
	err = within(func(ctx context.Context) error {
		_, err := conn.Exec(ctx, `LISTEN rolecall_changes`)
		return err
	})
	for err == nil {
		wake()
		err = within(func(ctx context.Context) error {
			_, err := conn.WaitForNotification(ctx)
			return err
		})
		if err != nil && !conn.IsClosed() {
			err = within(conn.Ping)
		}
	}
	return err
}

// AuditHead is the id of the last entry of the audit log.
func (s *Store) AuditHead(ctx context.Context) (head int64, err error) {
	err = s.pool.QueryRowContext(ctx, `SELECT audit_head FROM rolecall.state`).Scan(&head)
	return head, translate(err)
}
