package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/app"
)

func (p *program) migrate() *cobra.Command {
	type result struct {
		SchemaVersion int64 `json:"schema_version"`
	}
	return &cobra.Command{
		Use: "migrate", Short: "Bring the schema up to date, which stops instances of an earlier release", Args: cobra.NoArgs,
		Example: "  rolecall migrate --database-url postgres://rolecall@db/app --policy policy.yaml",
		RunE: work(func(ctx context.Context, _ []string) error {
			db, err := app.OpenDatabase(ctx, p.config)
			if err != nil {
				return err
			}
			return errors.Join(show(p, result{db.SchemaVersion}, func() {
				p.say("The schema is at version %d.", db.SchemaVersion)
			}), db.Close())
		}),
	}
}

func (p *program) version() *cobra.Command {
	type result struct {
		Version string `json:"version"`
	}
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		Example: "  rolecall version --json",
		RunE: work(func(context.Context, []string) error {
			return show(p, result{app.BuildVersion()}, func() { p.say("rolecall %s", app.BuildVersion()) })
		}),
	}
}

// makeADatabase are the commands that someone may begin with.
var makeADatabase = []string{
	"serve", "migrate", "admin create", "keys create", "import", "policy apply", "domains put", "token inspect",
}

// chooseDatabase keeps any other command, run in the wrong folder or without its variables, from making a private
// database and reporting on that.
func (p *program) chooseDatabase(cmd *cobra.Command) {
	c, name := &p.config, strings.TrimPrefix(cmd.CommandPath(), "rolecall ")
	c.CheckSeed, c.KeepsSchema = name == "serve", name != "serve" && name != "migrate"
	c.MustExist = c.DatabaseURL+c.Preset+c.PolicyFile == "" &&
		!slices.ContainsFunc(makeADatabase, func(first string) bool { return strings.HasPrefix(name, first) })
}
