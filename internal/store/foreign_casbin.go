package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var tableName = regexp.MustCompile(`^[A-Za-z_]\w*(\.[A-Za-z_]\w*)?$`)

// CopyCasbinTable gives another application's table of rules as CSV with a header, from a read-only transaction.
func CopyCasbinTable(ctx context.Context, url, table string) (string, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil { // The parser's message may quote the URL, password and all.
		return "", errors.New("the URL of the rules is not valid; it looks like postgres://user:password@host:5432/database")
	} else if !tableName.MatchString(table) {
		return "", errors.New("the table of the rules must be a name such as casbin_rule or app.casbin_rule")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	var text strings.Builder
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err == nil {
		defer conn.Close(ctx) //nolint:errcheck // It was only read.
		_, err = conn.CopyTo(ctx, &text, "BEGIN READ ONLY; COPY (SELECT * FROM "+
			pgx.Identifier(strings.Split(table, ".")).Sanitize()+" ORDER BY 1) TO STDOUT (FORMAT csv, HEADER, ENCODING 'UTF8')")
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return "", fmt.Errorf("the rules in %s cannot be read: %s", table, refusal.Message)
	} else if err != nil {
		return "", fmt.Errorf("the database of the rules does not answer at %s, port %d, or not with the URL's sslmode",
			config.Host, config.Port)
	}
	return text.String(), nil
}
