package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/imports"
)

func (p *program) exportAll() *cobra.Command {
	in := imports.Export{Kind: imports.All}
	cmd := &cobra.Command{
		Use: "all", Short: "Write to standard output the policy and all access, without any secret", Args: cobra.NoArgs,
		Example: "  rolecall export all > rolecall.json\n  rolecall export all --within agency:acme > acme.json",
		// An empty flag must not export everyone.
		PreRun: func(cmd *cobra.Command, _ []string) { in.Within.Set = cmd.Flags().Changed("within") },
		RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			return s.Imports.Export(ctx, operator, in, p.out)
		}),
	}
	cmd.Flags().StringVar(&in.Within.Value, "within", "", "keep to one agency, as agency:<id>, with nothing of any other")
	return cmd
}

func (p *program) importAll() *cobra.Command {
	in := imports.Import{Kind: imports.All, Progress: p.progress()}
	cmd := &cobra.Command{
		Use: "all FILE", Short: `Import what "export all" wrote, all or nothing; - is standard input`,
		Args:    cobra.ExactArgs(1),
		Example: "  rolecall import all rolecall.json --dry-run",
		RunE: p.withService(func(ctx context.Context, s *service.Service, args []string) error {
			data, err := p.readFile(args[0])
			if err != nil {
				return err
			}
			in.CSV = string(data)
			result, err := s.Imports.Import(ctx, operator, in)
			if err != nil {
				return err
			}
			return show(p, result, func() { p.describeMove(p.say, result) })
		}),
	}
	cmd.Flags().BoolVar(&in.DryRun, "dry-run", false, "check everything and change nothing")
	return cmd
}

func (p *program) describeMove(say func(format string, args ...any), result imports.ImportResult) {
	for _, warning := range result.Warnings {
		p.tell("warning: %s", warning)
	}
	did, policy, w := "Imported", "the policy, ", *result.Written
	if result.DryRun {
		did = "Dry run, nothing was changed. It would import"
	}
	if !result.PolicyChanged {
		policy = ""
	}
	if !result.PolicyChanged && w == (imports.Counts{}) {
		say("Everything is here already, so nothing was changed.")
		return
	}
	say("%s %susers: %d, identities: %d, domains: %d, custom roles: %d, grants: %d.", did, policy, w.Users, w.Identities,
		w.Domains, w.Roles, w.Grants)
	p.describeEffects(result.Effects)
}
