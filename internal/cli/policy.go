package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/policyfile"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/policies"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

func (p *program) policy() *cobra.Command {
	return group("policy", "Check, change and export the policy",
		p.policyValidate(), p.policyDiff(), p.policyApply(), p.policyRollback(), p.policyExport(),
		&cobra.Command{Use: "test FILE TESTS", Short: "Hold a policy file to a tests file; needs no database",
			Args:    cobra.ExactArgs(2),
			Example: "  rolecall policy test policy.yaml tests.yaml", RunE: work(p.testPolicy)},
		&cobra.Command{Use: "reload", Short: "Accept hand edits of Casbin's p rows, on every instance", Args: cobra.NoArgs,
			Example: "  rolecall policy reload",
			RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
				return p.showChange(s.Policies.ReloadPolicy(ctx, operator, usecase.None{}))
			})},
		&cobra.Command{Use: "history", Short: "List the policy's versions, newest first", Args: cobra.NoArgs,
			Example: "  rolecall policy history",
			RunE:    p.withService(p.policyHistory)})
}

// readPolicy reads a policy or tests file, or standard input for "-".
func (p *program) readPolicy(path string) (string, error) {
	if path != "-" {
		return app.ReadPolicyFile(path)
	}
	text, err := io.ReadAll(io.LimitReader(p.in, domain.MaxPolicy+1))
	return string(text), err
}

// parsePolicy reads a file and refuses it unless it is a valid policy.
func (p *program) parsePolicy(path string) (*policy.Policy, error) {
	source, err := p.readPolicy(path)
	if err != nil {
		return nil, err
	}
	parsed, err := policyfile.ParseNew(source)
	return parsed, p.inFile(path, err)
}

// inFile prints each fault of a file after its name. Any other error is left for the usual report.
func (p *program) inFile(path string, err error) error {
	refusal, known := errors.AsType[*domain.Error](err)
	if !known || len(refusal.Problems) == 0 || p.json {
		return err
	}
	for _, problem := range refusal.Problems {
		p.tell("%s: %s", path, problem)
	}
	return errSaid
}

func (p *program) policyValidate() *cobra.Command {
	type result struct {
		Name  string `json:"name"`
		Rules int    `json:"rules"`
		// FitsDatabase is false when no database was looked at.
		FitsDatabase bool `json:"fits_database"`
	}
	cmd := &cobra.Command{
		Use: "validate FILE", Short: "Check a policy file; needs no database", Args: cobra.ExactArgs(1),
		Long: "Check a policy file. It needs no database. If --database-url or --data-dir names one, it also refuses\n" +
			"a file that drops a role which someone holds, or that would lock the admins out.",
		Example: "  rolecall policy validate policy.yaml",
	}
	cmd.RunE = work(func(ctx context.Context, args []string) error {
		parsed, err := p.parsePolicy(args[0])
		if err != nil {
			return err
		}
		valid := result{Name: parsed.Name, Rules: len(parsed.Rules)}
		if p.config.DatabaseURL != "" || cmd.Flags().Changed("data-dir") {
			if valid.FitsDatabase, err = p.fitsDatabase(ctx, parsed); err != nil {
				return p.inFile(args[0], err)
			}
		}
		return show(p, valid, func() {
			p.say("%s is valid: the policy %q, with %d rules.", args[0], valid.Name, valid.Rules)
			if valid.FitsDatabase {
				p.say("It fits the users and roles in the database.")
			}
		})
	})
	return cmd
}

// fitsDatabase reports false, and says so, if there is no database to hold the policy against.
func (p *program) fitsDatabase(ctx context.Context, parsed *policy.Policy) (bool, error) {
	p.config.MustExist = true
	a, err := app.Open(ctx, p.config)
	if errors.Is(err, app.ErrNotSetUp) {
		p.tell("rolecall: only the file was checked, since the database is not set up yet")
		return false, nil
	} else if err != nil {
		return false, err
	}
	_, err = a.Service.Policies.ApplyPolicy(ctx, operator, policies.NewPolicy{
		YAML: parsed.Source, ChangeOptions: policies.ChangeOptions{DryRun: true},
	})
	return true, errors.Join(err, a.Close())
}

func (p *program) testPolicy(_ context.Context, args []string) error {
	parsed, err := p.parsePolicy(args[0])
	if err != nil {
		return err
	}
	tests, err := p.readPolicy(args[1])
	if err != nil {
		return err
	}
	count, err := parsed.Test(tests, engine.LoadWorld)
	if err != nil {
		return p.inFile(args[1], err)
	}
	return show(p, policies.PolicyTested{Expectations: count}, func() { p.say("All %d expectations hold.", count) })
}

// changeFlags gives a command the flags that applying and rolling back share.
func changeFlags(cmd *cobra.Command, options *policies.ChangeOptions) *cobra.Command {
	flags := cmd.Flags()
	flags.BoolVar(&options.DryRun, "dry-run", false, "make every check and show the impact, but change nothing")
	flags.StringVar(&options.Note, "note", "", "why, for the history")
	base := flags.Int64("base-version", 0, "refuse unless this is the version in force")
	cmd.PreRun = func(*cobra.Command, []string) {
		if flags.Changed("base-version") {
			options.BaseVersion = base
		}
	}
	return cmd
}

func (p *program) policyDiff() *cobra.Command {
	var server remote
	cmd := &cobra.Command{
		Use: "diff FILE", Short: "Show the rules that a file would change, and who would gain or lose what",
		Args:    cobra.ExactArgs(1),
		Example: "  rolecall policy diff policy.yaml\n  rolecall policy diff policy.yaml --url https://auth.example.com",
		RunE:    p.applyPolicy(&policies.ChangeOptions{DryRun: true}, &server),
	}
	server.addFlags(cmd, domain.PolicyView)
	return cmd
}

func (p *program) policyApply() *cobra.Command {
	var options policies.ChangeOptions
	var server remote
	cmd := &cobra.Command{
		Use: "apply FILE", Short: "Put a policy file in force on every instance", Args: cobra.ExactArgs(1),
		Example: "  rolecall policy apply policy.yaml --base-version 3 --note \"Reviewers may create folders\"\n" +
			"  rolecall policy apply policy.yaml --url https://auth.example.com",
		RunE: p.applyPolicy(&options, &server),
	}
	server.addFlags(cmd, domain.PolicyManage+", or "+domain.PolicyView+" for a dry run")
	return changeFlags(cmd, &options)
}

// applyPolicy reads the file before it opens the database, so that a bad file sets no database up.
func (p *program) applyPolicy(options *policies.ChangeOptions, server *remote) runner {
	return func(cmd *cobra.Command, args []string) error {
		isRemote := cmd.Flags().Changed(urlFlag) // Also if it is empty, as when a pipeline's variable is not set.
		if err := server.check(); isRemote && err != nil {
			return err
		}
		parsed, err := p.parsePolicy(args[0])
		if err != nil {
			return failure{err}
		}
		in := policies.NewPolicy{YAML: parsed.Source, ChangeOptions: *options}
		return work(func(ctx context.Context, _ []string) error {
			if isRemote {
				return p.inFile(args[0], p.showChange(server.applyPolicy(ctx, in)))
			}
			return p.usingService(ctx, func(s *service.Service) error {
				return p.inFile(args[0], p.showChange(s.Policies.ApplyPolicy(ctx, operator, in)))
			})
		})(cmd, args)
	}
}

func (p *program) policyRollback() *cobra.Command {
	var in policies.Rollback
	return changeFlags(&cobra.Command{
		Use: "rollback VERSION", Short: "Put an earlier version in force again, as a new version",
		Example: "  rolecall policy rollback 3",
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(_ *cobra.Command, args []string) (err error) {
			if in.Version, err = strconv.ParseInt(args[0], 10, 64); err != nil {
				return errors.New("VERSION must be a number from \"rolecall policy history\"")
			}
			return nil
		}),
		RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			return p.showChange(s.Policies.RollbackPolicy(ctx, operator, in))
		}),
	}, &in.ChangeOptions)
}

// formatFlag gives a command --format, whose default is the first of formats.
func formatFlag(cmd *cobra.Command, target *string, formats ...string) *cobra.Command {
	cmd.Flags().StringVar(target, "format", formats[0], policy.Or(formats))
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if !slices.Contains(formats, *target) {
			return fmt.Errorf("--format must be %s", policy.Or(formats))
		}
		return nil
	}
	return cmd
}

func (p *program) policyHistory(ctx context.Context, s *service.Service, _ []string) error {
	versions, err := everything(ctx, s.Policies.PolicyHistory)
	if err != nil {
		return err
	}
	return show(p, versions, func() {
		rows := [][]string{{"VERSION", "WHEN", "BY", "NOTE"}}
		for _, v := range versions {
			rows = append(rows, []string{strconv.FormatInt(v.Version, 10), moment(&v.CreatedAt), oneLine(v.Author),
				oneLine(v.Note)})
		}
		p.table(rows)
	})
}

// oneLine keeps text that someone else wrote from breaking a table or steering the terminal.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }), " ")
}

func (p *program) showChange(change policies.PolicyChange, err error) error {
	if err != nil {
		return err
	}
	return show(p, change, func() {
		for _, rule := range change.Removed {
			p.say("- %s", rule.Rule)
		}
		for _, rule := range change.Added {
			p.say("+ %s", rule.Rule)
		}
		for _, key := range change.ChangedSettings {
			p.say("~ %s", key)
		}
		p.sayImpact(change)
		for _, warning := range change.Warnings {
			p.say("Warning: %s", warning)
		}
		switch {
		case !change.Changed:
			p.say("No change: version %d stays in force.", change.Version)
		case change.DryRun:
			p.say("Compared with version %d. Nothing was changed.", change.BaseVersion)
		default:
			p.say("Version %d is in force.", change.Version)
		}
	})
}

func (p *program) sayImpact(change policies.PolicyChange) {
	for _, routes := range change.Routes {
		if len(routes.Opened) > 0 {
			p.say("%s gains the routes %s", routes.Role, strings.Join(routes.Opened, ", "))
		}
		if len(routes.Closed) > 0 {
			p.say("%s loses the routes %s", routes.Role, strings.Join(routes.Closed, ", "))
		}
	}
	if len(change.Impact) == 0 {
		if change.Changed && len(change.Routes) == 0 {
			p.say("Nobody gains or loses a permission.")
		}
		return
	}
	rows := [][]string{{"\nKIND", "PERMISSION", "EFFECT", "USERS", "FOR EXAMPLE"}}
	for _, impact := range change.Impact {
		add := func(effect string, who policies.Affected) {
			if who.Count > 0 {
				rows = append(rows, []string{impact.Kind, impact.Permission, effect, strconv.Itoa(who.Count),
					cmp.Or(strings.Join(who.Labels(), ", "), "(hidden)")})
			}
		}
		add("gain", impact.Gain)
		add("lose", impact.Lose)
		add("depend on a condition", domain.OrZero(impact.Depends))
		if impact.ConditionChanged {
			p.say("A condition of %s in %s changes.", impact.Permission, impact.Kind)
		}
	}
	if len(rows) > 1 {
		p.table(rows)
	}
	p.say("")
}

func (p *program) reloadOnSignal(ctx context.Context, s *service.Service) {
	result, err := s.Policies.ReloadPolicy(ctx, domain.SystemActor("sighup"), usecase.None{})
	if err != nil {
		p.config.Log.Error("the reload was refused, and the last good policy stays", "error", domain.Detail(err))
		return
	}
	p.config.Log.Info("reloaded the policy", "version", result.Version, "changed", result.Changed)
}
