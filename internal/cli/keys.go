package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

func (p *program) keys() *cobra.Command {
	var in accounts.NewAgencyKey
	var expires, listed string
	create := &cobra.Command{
		Use: "create --name NAME --permission PERMISSION...", Short: "Print a new key, alone on standard output",
		Args:    cobra.NoArgs,
		Example: "  KEY=$(rolecall keys create --name backend --permission access.check)",
		PreRunE: func(*cobra.Command, []string) error {
			if in.Name == "" || len(in.Permissions) == 0 {
				return errors.New("--name and --permission are required")
			}
			return nil
		},
		RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			key, err := createKey(ctx, s, in, expires)
			if err != nil {
				return err
			}
			return show(p, key, func() { p.say("%s", key.Secret) })
		}),
	}
	create.Flags().StringVar(&in.Name, "name", "", "what the key is for")
	create.Flags().StringSliceVar(&in.Permissions, "permission", nil,
		"a permission that the key holds (repeatable)")
	create.Flags().StringVar(&in.AgencyID, "agency", "",
		"the `id` of the agency whose key it is; without it, a service key")
	create.Flags().StringVar(&expires, "expires", "", "when it ends: an RFC 3339 `time`, or a date in UTC")
	list := &cobra.Command{Use: "list", Short: "List service keys, or those that work in an agency", Args: cobra.NoArgs,
		Example: "  rolecall keys list --json | jq -r '.[].name'",
		RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			return p.listKeys(ctx, s, listed)
		})}
	list.Flags().StringVar(&listed, "agency", "", "the `id` of an agency")
	return group("keys", "Manage keys, and the key that signs tokens", create, p.rotateSigningKey(), list,
		&cobra.Command{Use: "revoke ID|NAME", Short: "Revoke any key by its id, or a service key by its name",
			Args: cobra.ExactArgs(1), Example: "  rolecall keys revoke backend", RunE: p.withService(p.revokeKey)})
}

func createKey(
	ctx context.Context, s *service.Service, in accounts.NewAgencyKey, expires string,
) (accounts.CreatedKey, error) {
	if end, isTime := domain.ParseEnd(expires, time.UTC); isTime {
		in.ExpiresAt = &end
	} else if expires != "" {
		return accounts.CreatedKey{}, domain.Invalid("--expires", "must be an RFC 3339 time or a date, such as 2031-12-31")
	}
	if in.AgencyID == "" {
		return s.Accounts.CreateKey(ctx, operator, in.NewKey)
	}
	return s.Accounts.CreateAgencyKey(ctx, operator, in)
}

// everything gathers all the pages of a list.
func everything[T any](
	ctx context.Context, list func(context.Context, domain.Actor, domain.Paging) (domain.Page[T], error),
) ([]T, error) {
	items := []T{}
	err := domain.EachPage(func(paging domain.Paging) (domain.Page[T], error) { return list(ctx, operator, paging) },
		func(item T) error { items = append(items, item); return nil })
	return items, err
}

// table prints rows in aligned columns.
func (p *program) table(rows [][]string) {
	columns := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // Like say, it has nowhere else to report to.
}

func moment(t *time.Time) string {
	if t == nil {
		return "-"
	}
	return t.UTC().Format(time.RFC3339)
}

// allKeys lists an agency's keys or, without an id, the service keys.
func allKeys(ctx context.Context, s *service.Service, agencyID string) ([]domain.Key, error) {
	return everything(ctx,
		func(ctx context.Context, actor domain.Actor, paging domain.Paging) (domain.Page[domain.Key], error) {
			if agencyID == "" {
				return s.Accounts.ListKeys(ctx, actor, accounts.ServiceKeysQuery{Paging: paging})
			}
			q := accounts.KeysQuery{}
			q.AgencyID, q.Paging = agencyID, paging
			return s.Accounts.ListAgencyKeys(ctx, actor, q)
		})
}

func (p *program) listKeys(ctx context.Context, s *service.Service, agencyID string) error {
	keys, err := allKeys(ctx, s, agencyID)
	if err != nil {
		return err
	}
	return show(p, keys, func() {
		rows := [][]string{{"ID", "NAME", "PERMISSIONS", "LAST USED", "REVOKED", "ENDS"}}
		for _, key := range keys {
			rows = append(rows, []string{key.ID, key.Name, strings.Join(key.Permissions, ","), moment(key.LastUsedAt),
				moment(key.RevokedAt), moment(key.ExpiresAt)})
		}
		p.table(rows)
	})
}

func (p *program) revokeKey(ctx context.Context, s *service.Service, args []string) error {
	keys, err := allKeys(ctx, s, "")
	if err != nil {
		return err
	}
	var ids []string
	for _, key := range keys {
		if key.ID == args[0] || key.Name == args[0] && key.RevokedAt == nil {
			ids = append(ids, key.ID)
		}
	}
	switch {
	case len(ids) == 0:
		ids = args // It may be the id of an agency's key.
	case len(ids) > 1:
		return domain.Conflict("ambiguous_name", "Several keys have that name. Revoke one by its id: %s.",
			strings.Join(ids, ", "))
	}
	key, err := s.Accounts.RevokeKey(ctx, operator, usecase.ByID{ID: ids[0]})
	if err != nil {
		return err
	}
	return show(p, key, func() { p.say("The key %q is revoked.", key.Name) })
}
