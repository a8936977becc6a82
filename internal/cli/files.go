package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/imports"
)

// fileCommand is a command whose first argument is a kind of file.
func fileCommand(cmd *cobra.Command, args int) *cobra.Command {
	cmd.Long = cmd.Short + ".\n\nKinds and their columns, the optional ones in brackets:"
	for _, kind := range imports.FileKinds() {
		cmd.ValidArgs = append(cmd.ValidArgs, kind.Name)
		cmd.Long += "\n  " + kind.Name + ": " + kind.Header
	}
	cmd.Args = cobra.MatchAll(cobra.ExactArgs(args), func(cmd *cobra.Command, args []string) error {
		return cobra.OnlyValidArgs(cmd, args[:1])
	})
	return cmd
}

const encodingHelp = "of a file that is neither Unicode nor Windows-1252, such as windows-1250 or macintosh"

func (p *program) importFile() *cobra.Command {
	in := imports.Import{Progress: p.progress(), Columns: map[string]string{}}
	var named []string
	cmd := fileCommand(&cobra.Command{
		Use: "import KIND FILE", Short: "Import a CSV, JSON or .xlsx file, all or nothing; - is standard input",
		Example: "  rolecall import users team.csv --dry-run\n  rolecall import members members.csv --chunk 1000\n" +
			"  rolecall import users auth0.ndjson",
		PreRunE: func(*cobra.Command, []string) error {
			for _, pair := range named {
				i := strings.LastIndex(pair, "=")
				if i < 1 {
					return errors.New(`--column must be like "Good through=expires_at"`)
				}
				in.Columns[pair[:i]] = pair[i+1:]
			}
			return nil
		},
		RunE: p.withService(func(ctx context.Context, s *service.Service, args []string) error {
			data, err := p.readFile(args[1])
			if err != nil {
				return err
			}
			in.Kind, in.CSV = args[0], string(data)
			result, err := s.Imports.Import(ctx, operator, in)
			for _, warning := range result.Warnings {
				p.tell("warning: %s", warning)
			}
			if err != nil {
				return err
			}
			return show(p, result, func() {
				if result.DryRun {
					p.say("Dry run, nothing was changed: %d would be created, %d updated, %d unchanged.", result.Created,
						result.Updated, result.Unchanged)
				} else {
					p.say("Imported %s: %d created, %d updated, %d unchanged.", in.Kind, result.Created, result.Updated,
						result.Unchanged)
				}
				for _, change := range result.Changes {
					if result.DryRun && change.Before != "" {
						p.tell("line %d: %q, in place of %q", change.Line, change.What, change.Before)
					}
				}
				p.describeEffects(result.Effects)
			})
		}),
	}, 2)
	cmd.Flags().BoolVar(&in.DryRun, "dry-run", false, "check every line and change nothing")
	cmd.Flags().IntVar(&in.Chunk, "chunk", 0, "check the whole file first, then commit it in parts of so many rows")
	cmd.Flags().StringVar(&in.Issuer, "issuer", "",
		"the users sign in through this identity provider, and each id is their id there")
	cmd.Flags().StringVar(&in.Encoding, "encoding", "", encodingHelp)
	cmd.Flags().StringArrayVar(&named, "column", nil, `read a column as one that is known, as in "Left=disabled"`)
	cmd.Flags().StringArrayVar(&in.IgnoreColumns, "ignore-column", nil, "the heading of a column that is not to be read")
	cmd.AddCommand(p.importAll(), p.importCasbin())
	return cmd
}

func (p *program) readFile(path string) ([]byte, error) {
	if path == "-" {
		return io.ReadAll(p.in)
	}
	return os.ReadFile(path) //nolint:gosec // The operator names the file.
}

// progress speaks only of long files: about once a second, and at the end of each stage.
func (p *program) progress() func(stage string, done, total int) {
	const longFile = 5000
	last := time.Now()
	return func(stage string, done, total int) {
		if time.Since(last) >= time.Second || total >= longFile && done == total {
			last = time.Now()
			p.tell("%d of %d %s", done, total, stage)
		}
	}
}

func (p *program) exportFile() *cobra.Command {
	cmd := fileCommand(&cobra.Command{
		Use: "export KIND", Short: "Write to standard output the CSV that import reads",
		Example: "  rolecall export users > users.csv",
		RunE: p.withService(func(ctx context.Context, s *service.Service, args []string) error {
			return s.Imports.Export(ctx, operator, imports.Export{Kind: args[0]}, p.out)
		}),
	}, 1)
	cmd.AddCommand(p.exportAll())
	return cmd
}
