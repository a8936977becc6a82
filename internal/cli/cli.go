// Package cli is the command line. Commands act as the system: whoever runs one holds the database anyway.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/seeds"
)

// Exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// operator is the actor of every command.
var operator = domain.SystemActor("cli")

// errSaid is a failure that the command has already reported, such as a denied check.
var errSaid = errors.New("refused")

// failure marks an error as coming from a command's work. Any other error is wrong usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// program is one run of the command line.
type program struct {
	args                []string
	config              app.Config
	json                bool
	logLevel, logFormat string
	in                  io.Reader
	out, errOut         io.Writer
}

// Run runs a command and returns its exit status.
func Run(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) int {
	p := &program{args: args, config: app.Defaults(), in: in, out: out, errOut: errOut}
	root := p.root()
	root.SetArgs(args)
	root.SetIn(in)
	root.SetOut(out)
	root.SetErr(errOut)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	if _, failed := errors.AsType[failure](err); !failed {
		p.tell("rolecall: %v\nRun \"%s --help\" for usage.", err, cmd.CommandPath())
		return exitUsage
	}
	p.report(err)
	return exitFailed
}

func (p *program) root() *cobra.Command {
	root := group("rolecall", "An authorization server with an admin console",
		p.serve(), p.admin(), p.users(), p.keys(), p.check(), p.domains(), p.grant(), p.revoke(), p.grants(), p.importFile(),
		p.exportFile(), p.policy(),
		p.token(), p.audit(), p.events(), p.withSecretKeyFlag(p.doctor()), p.secretKey(), p.settings(), p.instances(),
		p.migrate(), p.openAPI(), p.version())
	root.Long = root.Short + ".\n\nEvery flag but --url is also a variable: --database-url is ROLECALL_DATABASE_URL.\n" +
		"Exit status: 0 done, 1 refused or failed, 2 wrong usage."
	root.Example = "  rolecall serve --demo --data-dir demo\n  rolecall keys create --name backend --permission " +
		"access.check\n" +
		"  rolecall check ana@example.com users.view"
	root.Version = app.BuildVersion()
	root.SetVersionTemplate("rolecall {{.Version}}\n")
	root.SilenceErrors, root.SilenceUsage, root.PersistentPreRunE = true, true, p.prepare
	flags, c := root.PersistentFlags(), &p.config
	flags.StringVar(&c.DatabaseURL, "database-url", "",
		"PostgreSQL 15 or later; without it, a private one runs in the data folder")
	flags.StringVar(&c.DataDir, "data-dir", c.DataDir, "folder of the private PostgreSQL and the encryption key")
	flags.StringVar(&c.Preset, "preset", "", "policy of a new database: "+strings.Join(seeds.Names(), ", ")+" (default "+
		seeds.Default+")")
	flags.StringVar(&c.PolicyFile, "policy", "", "policy file of a new database, in place of a preset")
	flags.BoolVar(&p.json, "json", false, "print results as JSON")
	flags.StringVar(&p.logLevel, "log-level", "info", "debug, info, warn or error")
	flags.StringVar(&p.logFormat, "log-format", "text", "text or json")
	addCompletions(root)
	return root
}

// group is a command that only holds others. Running it alone is wrong usage.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			if len(args) > 0 {
				return fmt.Errorf("unknown command %q.%s", args[0], domain.Suggest(args[0], names))
			}
			return fmt.Errorf("name a command: %s", strings.Join(names, ", "))
		}}
	cmd.AddCommand(commands...)
	return cmd
}

// prepare fills unset flags from the environment, and checks those that every command shares.
func (p *program) prepare(cmd *cobra.Command, _ []string) (err error) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		name := "ROLECALL_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !flag.Changed && flag.Name != urlFlag &&
			cmd.Flags().Set(flag.Name, value) != nil {
			err = fmt.Errorf("%s is not a valid %s", name, flag.Value.Type())
		}
	})
	p.chooseDatabase(cmd)
	var level slog.Level
	switch c, repeated := &p.config, repeatedFlag(cmd, p.args); {
	case err != nil:
		return err
	case repeated != "":
		return fmt.Errorf("--%s takes one value, and was given twice", repeated)
	case c.Preset != "" && c.PolicyFile != "":
		return errors.New("give --preset or --policy, not both")
	case c.Preset != "" && !slices.Contains(seeds.Names(), c.Preset):
		return fmt.Errorf("--preset must be one of %s", strings.Join(seeds.Names(), ", "))
	case level.UnmarshalText([]byte(p.logLevel)) != nil:
		return errors.New("--log-level must be debug, info, warn or error")
	case p.logFormat == "json":
		c.Log = slog.New(slog.NewJSONHandler(p.errOut, &slog.HandlerOptions{Level: level}))
	case p.logFormat == "text":
		c.Log = slog.New(slog.NewTextHandler(p.errOut, &slog.HandlerOptions{Level: level}))
	default:
		return errors.New("--log-format must be text or json")
	}
	return nil
}

// repeatedFlag names a flag of one value that the arguments give twice. The parser would keep the last in silence.
func repeatedFlag(cmd *cobra.Command, args []string) (name string) {
	flags, seen := pflag.NewFlagSet("", pflag.ContinueOnError), map[string]bool{}
	flags.SetOutput(io.Discard)
	flags.AddFlagSet(cmd.Flags())
	_ = flags.ParseAll(args, func(flag *pflag.Flag, _ string) error { // Cobra has reported what cannot be parsed.
		if _, isList := flag.Value.(interface{ GetSlice() []string }); seen[flag.Name] && !isList {
			name = flag.Name
		}
		seen[flag.Name] = true
		return nil
	})
	return name
}

type runner = func(*cobra.Command, []string) error

// work makes a command's errors count as failures, not as wrong usage.
func work(run func(ctx context.Context, args []string) error) runner {
	return func(cmd *cobra.Command, args []string) error {
		if err := run(cmd.Context(), args); err != nil {
			return failure{err}
		}
		return nil
	}
}

// withService is work that needs the database.
func (p *program) withService(run func(ctx context.Context, s *service.Service, args []string) error) runner {
	return work(func(ctx context.Context, args []string) error {
		return p.usingService(ctx, func(s *service.Service) error { return run(ctx, s, args) })
	})
}

func (p *program) usingService(ctx context.Context, use func(*service.Service) error) error {
	a, err := app.Open(ctx, p.config)
	if err != nil {
		return err
	}
	return errors.Join(use(a.Service), a.Close())
}

// say prints a line of the result, and tell a line for the person watching.
func (p *program) say(format string, args ...any) { _, _ = fmt.Fprintf(p.out, format+"\n", args...) }
func (p *program) tell(format string, args ...any) {
	_, _ = fmt.Fprintf(p.errOut, format+"\n", args...)
}

// show prints a result: as JSON under --json, and otherwise by calling text.
func show[T any](p *program, result T, text func()) error {
	if !p.json {
		text()
		return nil
	}
	encoder := json.NewEncoder(p.out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

func (p *program) report(err error) {
	refusal, known := errors.AsType[*domain.Error](err)
	switch {
	case errors.Is(err, errSaid):
	case p.json:
		if !known { // The operator may see the cause, which a caller of the API may not.
			refusal = domain.Errorf(domain.CodeInternal, "failed", "%s", domain.Detail(err))
		}
		_ = show(p, struct {
			Error *domain.Error `json:"error"`
		}{refusal}, nil) // The exit status still says that it failed.
	case p.logFormat == "json" && (!known || len(refusal.Problems) == 0):
		p.config.Log.Error("the command failed", "error", domain.Detail(err))
	case known && len(refusal.Problems) > 0:
		for _, problem := range refusal.Problems {
			p.tell("%s", problem)
		}
		p.tell("rolecall: the %s is refused, and nothing was changed", refusal.Field)
	default:
		p.tell("rolecall: %s", domain.Detail(err))
	}
}
