package cli

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/casbinfiles"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/imports"
)

// casbinImport is the flags of "import casbin".
type casbinImport struct {
	model, rules, rulesURL, rulesTable string
	dryRun                             bool
	reading                            casbinfiles.Reading
	options                            casbinfiles.Options
	sampling                           casbinfiles.Sampling
}

// casbinResult is what the command prints under --json.
type casbinResult struct {
	imports.ImportResult
	Policy  string               `json:"policy"`
	Renames []casbinfiles.Rename `json:"renames"`
	Notes   []string             `json:"notes"`
	Proof   *casbinfiles.Proof   `json:"proof"`
}

func (p *program) importCasbin() *cobra.Command {
	var in casbinImport
	cmd := &cobra.Command{
		Use: "casbin", Short: "Import a Casbin model and its rules, if Rolecall then answers as Casbin does",
		Long: "Import a Casbin model and its rules, if Rolecall then answers as Casbin does.\n\n" +
			"The new policy goes to standard output, and the report to standard error.",
		Args: cobra.NoArgs,
		Example: "  rolecall import casbin --model model.conf --rules policy.csv --dry-run\n" +
			"  rolecall import casbin --model model.conf --rules-url postgres://reader@db/app > policy.yaml",
		PreRunE: func(*cobra.Command, []string) error {
			if in.model == "" || (in.rules == "") == (in.rulesURL == "") {
				return errors.New("give --model, and either --rules or --rules-url")
			} else if in.sampling.Requests < 0 {
				return errors.New("--sample must be a number of requests")
			}
			return nil
		},
		RunE: work(func(ctx context.Context, _ []string) error { return p.moveFromCasbin(ctx, in) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&in.model, "model", "", "the model.conf")
	flags.StringVar(&in.rules, "rules", "", "the policy.csv, or a table saved with its header; - is standard input")
	flags.StringVar(&in.rulesURL, "rules-url", "", "the PostgreSQL database that has the rules; it is only read")
	flags.StringVar(&in.rulesTable, "rules-table", "casbin_rule", "the table of the rules there")
	flags.StringVar(&in.reading.Encoding, "encoding", "", encodingHelp)
	flags.StringArrayVar(&in.reading.Ignored, "ignore-column", nil, "a column of the table that is not to be read")
	flags.BoolVar(&in.dryRun, "dry-run", false, "translate, prove and print, and change nothing")
	flags.StringArrayVar(&in.options.Users, "user", nil, "a subject that has members, and is a user too")
	flags.StringArrayVar(&in.options.Roles, "role", nil, "a subject that has no members, and is a role")
	flags.BoolVar(&in.options.DomainPatterns, "domain-patterns", false,
		"your code adds keyMatch as the matching function for the domains of g rows")
	flags.IntVar(&in.sampling.Requests, "sample", 0, "ask at most so many requests (default: by the number of rules)")
	flags.Uint64Var(&in.sampling.Seed, "seed", 1, "chooses the sample")
	return cmd
}

func (p *program) readCasbin(ctx context.Context, in casbinImport) (*casbinfiles.Source, error) {
	model, err := os.ReadFile(in.model)
	if err != nil {
		return nil, err
	}
	source, err := casbinfiles.ReadModel(string(model), in.reading.Encoding)
	if err != nil {
		return nil, err
	}
	if in.rulesURL != "" {
		return source, source.ReadTable(ctx, in.rulesURL, in.rulesTable, in.reading)
	}
	rules, err := p.readFile(in.rules)
	if err != nil {
		return nil, err
	}
	return source, source.ReadRules(string(rules), in.reading)
}

func (p *program) moveFromCasbin(ctx context.Context, in casbinImport) error {
	source, err := p.readCasbin(ctx, in)
	if err != nil {
		return err
	}
	t, err := source.Translate(in.options)
	if err != nil {
		return err
	}
	in.sampling.Progress = p.progress()
	result := casbinResult{Policy: t.Snapshot.Policy, Renames: t.Renames, Notes: t.Notes}
	if result.Proof, err = t.Prove(ctx, in.sampling); err != nil {
		return err
	}
	err = p.usingService(ctx, func(s *service.Service) (err error) {
		result.ImportResult, err = s.Imports.Import(ctx, operator, imports.Import{
			Kind: imports.All, DryRun: in.dryRun, Progress: p.progress(),
			Foreign: &imports.Foreign{Source: "Casbin", Snapshot: t.Snapshot, Prove: result.Proof.Check},
		})
		return err
	})
	if err != nil {
		return err
	}
	return show(p, result, func() { p.describeCasbin(result) })
}

func (p *program) describeCasbin(result casbinResult) {
	p.say("%s", strings.TrimSuffix(result.Policy, "\n"))
	for _, r := range result.Renames {
		p.tell("renamed: the %s %q is now %s", r.What, r.From, r.To)
	}
	for _, note := range result.Notes {
		p.tell("note: %s", note)
	}
	if proof := result.Proof; proof.AreAll {
		p.tell("Casbin and Rolecall agree on all %d requests, and allow %d.", proof.Requests, proof.Allowed)
	} else {
		p.tell("Casbin and Rolecall agree on a sample of %d requests (seed %d), and allow %d.", proof.Requests, proof.Seed,
			proof.Allowed)
	}
	p.describeMove(p.tell, result.ImportResult)
}
