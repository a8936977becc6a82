package migrations_test

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	gormadapter "github.com/casbin/gorm-adapter/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"

	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/migrations"
)

var update = flag.Bool("update", false, "rewrite dump.txt")

func read[T any](t *testing.T, url string, query func(store.DoctorReads) (T, error)) (result T) {
	t.Helper()
	db, err := store.Open(t.Context(), url, store.Options{PoolSize: 1})
	require.NoError(t, err)
	require.NoError(t, db.Read(t.Context(), func(tx *store.Tx) (err error) {
		result, err = query(tx.Guarded().Reads.Doctor)
		return err
	}))
	require.NoError(t, db.Close())
	return result
}

func TestTheDumpIsCurrent(t *testing.T) {
	url := testkit.NewDatabase(t).URL + "&search_path=rolecall&timezone=Asia/Tokyo"
	edition := migrations.Edition
	if first, _, _ := strings.Cut(migrations.Dump, "\n"); !strings.Contains(first, migrations.Digest) {
		edition++
	}
	dump := fmt.Sprintf("Edition %d of the schema, from the files with the digest %s.\n", edition, migrations.Digest) +
		"Written by `make dump`. The text of each function and view is in the folder schema.\n" +
		read(t, url, store.DoctorReads.SchemaDump)
	if *update {
		require.NoError(t, os.WriteFile("dump.txt", []byte(dump), 0o644))
		return
	}
	assert.Equal(t, migrations.Dump, dump, `run "make dump"`)
}

func TestAChangedDefinitionIsAFaultAndAnAdditionIsNot(t *testing.T) {
	database := testkit.NewDatabase(t)
	conn := testkit.Connect(t, database.SuperuserURL+"&search_path=rolecall")
	testkit.Exec(t, conn, `DROP EXTENSION pg_trgm CASCADE;
		CREATE TABLE public.quotes (owner text REFERENCES users);
		CREATE INDEX ON users (status_reason);
		CREATE FUNCTION has_role(int) RETURNS int RETURN 1;
		CREATE TRIGGER theirs BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
		ALTER TABLE users ADD nickname text, DISABLE TRIGGER theirs`)
	require.Empty(t, read(t, database.URL, store.DoctorReads.SchemaFaults))

	harms := map[string]string{
		`ALTER TABLE passwords ALTER hash DROP NOT NULL`:       "column hash on passwords is `text`, but should be",
		`ALTER TABLE outbox ALTER kind TYPE text COLLATE "C"`:  "column kind on outbox is `text COLLATE",
		`ALTER TABLE outbox DROP last_error`:                   "column last_error on outbox is missing",
		`ALTER TABLE users DROP CONSTRAINT users_status_check`: "constraint users_status_check on users is missing",
		`ALTER TABLE key_usage DISABLE TRIGGER ALL`:            "key_usage_key_id_fkey on key_usage is disabled",
		`ALTER POLICY see ON instances USING (revision > 0)`:   "policy see on instances is `",
		`ALTER FUNCTION me SECURITY INVOKER`:                   "function me is `",
		`GRANT UPDATE (id) ON users TO rolecall_request`:       "grant to rolecall_request on users is `",
		`DROP TABLE daily_counts`:                              "table daily_counts is missing",
		`DROP INDEX users_email_key;
		CREATE INDEX users_email_key ON users (nullif(email, ''))`: "index users_email_key on users is `CREATE INDEX",
		`CREATE OR REPLACE FUNCTION is_server() RETURNS boolean LANGUAGE plpgsql STABLE
		AS 'BEGIN RETURN true; END'`: "function is_server is `",
	}
	for harm := range harms {
		testkit.Exec(t, conn, harm)
	}
	faults := read(t, database.URL, store.DoctorReads.SchemaFaults)
	assert.Len(t, faults, len(harms))
	for _, want := range harms {
		assert.Contains(t, strings.Join(faults, "\n"), want)
	}
}

func TestTheStockAdaptersOwnMigrationIsAFault(t *testing.T) {
	database := testkit.NewDatabase(t)
	db, err := gorm.Open(postgres.Open(database.URL + "&search_path=rolecall"))
	require.NoError(t, err)
	adapter, err := gormadapter.NewAdapterByDB(db)
	require.NoError(t, err)
	require.NoError(t, adapter.Close())
	assert.Contains(t, strings.Join(read(t, database.URL, store.DoctorReads.SchemaFaults), "\n"),
		"column v0 on casbin_rule is `character varying(100)")

	// The cure that the troubleshooting page gives.
	conn := testkit.Connect(t, database.URL)
	for _, column := range []string{"ptype", "v0", "v1", "v2", "v3", "v4", "v5"} {
		testkit.Exec(t, conn, strings.ReplaceAll(
			`ALTER TABLE rolecall.casbin_rule ALTER v0 TYPE text COLLATE "C", ALTER v0 SET DEFAULT ''`, "v0", column))
	}
	assert.Empty(t, read(t, database.URL, store.DoctorReads.SchemaFaults))
}
