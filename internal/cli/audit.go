package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/audit"
)

func (p *program) audit() *cobra.Command {
	return group("audit", "Verify and export the audit log", p.auditVerify(), p.auditExport())
}

func (p *program) auditVerify() *cobra.Command {
	var in audit.AuditCheck
	var path string
	cmd := &cobra.Command{
		Use: "verify", Short: "Recompute the hash chain, and print its head", Args: cobra.NoArgs,
		Long: "Recompute the hash chain. Name the first altered or missing entry, or else print the head.\n" +
			"Keep the head outside the database: with --head, a later run also shows that nothing up to it was rewritten.",
		Example: "  rolecall audit verify\n  rolecall audit verify --head \"$(cat head.txt)\"",
	}
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if err := checkFlagsNotEmpty(cmd, "head", "file"); err != nil {
			return err
		}
		_, err := in.Chain()
		return err
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if path != "" {
			return work(func(context.Context, []string) error { return p.showVerified(verifyFile(path, in)) })(cmd, args)
		}
		return p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			return p.showVerified(s.Audit.VerifyAudit(ctx, operator, in))
		})(cmd, args)
	}
	cmd.Flags().StringVar(&in.Head, "head", "", "a head that an earlier run printed")
	cmd.Flags().StringVar(&path, "file", "", "verify a JSON Lines export of the whole log in place of the database")
	return cmd
}

func verifyFile(path string, in audit.AuditCheck) (audit.AuditVerified, error) {
	file, err := os.Open(path)
	if err != nil {
		return audit.AuditVerified{}, err
	}
	defer file.Close() //nolint:errcheck // It was only read.
	return audit.VerifyAuditFile(file, in)
}

func (p *program) showVerified(verified audit.AuditVerified, err error) error {
	if err != nil {
		return err
	}
	return show(p, verified, func() {
		p.say("The audit log is whole. Entries: %d\nHead: %s", verified.Entries, verified.Head)
		if verified.Erased > 0 {
			p.say("Entries from which a person was erased: %d", verified.Erased)
		}
	})
}

func (p *program) auditExport() *cobra.Command {
	var in audit.AuditExport
	cmd := formatFlag(&cobra.Command{
		Use: "export", Short: "Write audit entries as CSV or JSON Lines, oldest first", Args: cobra.NoArgs,
		Example: "  rolecall audit export --format jsonl > audit.jsonl\n  rolecall audit export --person ana@example.com " +
			"--since 2030-01-01",
		RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			return s.Audit.ExportAudit(ctx, operator, in, p.out)
		}),
	}, &in.Format, audit.FormatCSV, audit.FormatJSONL)
	flags := cmd.Flags()
	flags.StringVar(&in.Person, "person", "", "what this user did and what was done to them, by id or e-mail address")
	flags.StringVar(&in.Actor, "actor", "", "what this id did")
	flags.StringVar(&in.Target, "target", "", "what was done to this id")
	flags.StringVar(&in.Action, "action", "", "one action, or a family such as user.*")
	flags.StringVar(&in.Domain, "domain", "", "what happened in platform, agency:<id> or folder:<id>")
	flags.StringVar(&in.Within, "within", "", "what happened in agency:<id> and below it")
	flags.StringVar(&in.Source, "source", "", "rolecall or external")
	flags.TimeVar(&in.Since, "since", time.Time{}, []string{time.RFC3339, time.DateOnly},
		"from this RFC 3339 time, or the start of this date in UTC")
	flags.Var((*endFlag)(&in.Until), "until", "up to this RFC 3339 time, or the end of this date in UTC")
	checkFormat := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if err := checkFlagsNotEmpty(cmd, "person", "actor", "target", "action", "domain", "within", "source"); err != nil {
			return err
		}
		if _, err := domain.ParseDomain(in.Domain); err != nil && in.Domain != "" {
			return err
		}
		return checkFormat(cmd, args)
	}
	return cmd
}

// endFlag is a time, or a date that includes its day.
type endFlag time.Time

func (*endFlag) Type() string   { return "time" }
func (*endFlag) String() string { return "" }

func (e *endFlag) Set(text string) error {
	end, ok := domain.ParseEnd(text, time.UTC)
	if *e = endFlag(end); !ok {
		return errors.New("it must be like 2030-01-31 or 2030-01-31T12:00:00Z")
	}
	return nil
}

// checkFlagsNotEmpty keeps an unset shell variable from dropping a filter or a check without a word.
func checkFlagsNotEmpty(cmd *cobra.Command, names ...string) error {
	for _, name := range names {
		if flag := cmd.Flags().Lookup(name); flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	return nil
}
