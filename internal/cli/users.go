package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
)

func (p *program) users() *cobra.Command {
	return group("users", "Erase a person", &cobra.Command{
		Use: "erase ID", Short: "Delete a user, and erase them from every table", Args: cobra.ExactArgs(1),
		Long: "Delete a user, unless that is done already, and take their names, addresses, IP addresses and user agents\n" +
			"out of every table, the audit log included. Their id stays. This cannot be undone.",
		Example: "  rolecall users erase 42",
		RunE: p.withService(func(ctx context.Context, s *service.Service, args []string) error {
			erased, err := s.Users.Erase(ctx, operator, users.Erase{ByID: usecase.ByID{ID: args[0]}})
			if err != nil {
				return err
			} else if erased.Pending {
				return errors.New("the erasure has begun, and is not finished: a running server goes on with it, " +
					"and so does this command")
			}
			return show(p, erased, func() { p.say("%s is erased. Audit entries changed: %d", args[0], erased.Entries) })
		}),
	})
}
