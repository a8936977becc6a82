package testkit

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Traces dumps every table of a database, with bytes as text, and returns the rows that have any of some marks in any
// letter case, each after the name of its table.
func Traces(t testing.TB, database Database, marks ...string) (found []string) {
	t.Helper()
	conn := Connect(t, database.SuperuserURL)
	Exec(t, conn, `SET bytea_output = escape`)
	for _, table := range Column[string](t, conn, `SELECT tablename FROM pg_tables WHERE schemaname = 'rolecall'`) {
		for _, row := range Column[string](t, conn,
			`SELECT r::text FROM `+pgx.Identifier{"rolecall", table}.Sanitize()+` r`) {
			for _, mark := range marks {
				if strings.Contains(strings.ToLower(row), strings.ToLower(mark)) {
					found = append(found, table+" "+row)
					break
				}
			}
		}
	}
	return found
}
