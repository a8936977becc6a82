package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/decisionlog"
	"github.com/rolecall/rolecall/internal/tracing"
)

// decisionFlags say which decisions are logged, and where.
type decisionFlags struct{ scope, file string }

func (f *decisionFlags) add(flags *pflag.FlagSet, options *decisionlog.Options) {
	flags.StringVar(&f.scope, "decision-log", "off", "which decisions to log as JSON lines: off, denials or all")
	flags.StringVar(&f.file, "decision-log-file", "", "file to append them to (default standard output)")
	flags.Float64Var(&options.Sample, "decision-log-sample", options.Sample,
		"share of those decisions to keep, such as 0.01")
}

func (f *decisionFlags) check(options *decisionlog.Options) error {
	switch {
	case !slices.Contains([]string{"off", "denials", "all"}, f.scope):
		return errors.New("--decision-log must be off, denials or all")
	case !(options.Sample > 0 && options.Sample <= 1):
		return errors.New("--decision-log-sample must be above 0 and at most 1")
	case f.scope == "off" && f.file != "":
		return errors.New("--decision-log-file needs --decision-log denials or --decision-log all")
	}
	return nil
}

// observe sets up the decision log and tracing, and returns the function that closes them.
func (p *program) observe(ctx context.Context, f decisionFlags) (closeAll func(), err error) {
	c := &p.config
	c.Tracer = tracing.Start(ctx, app.BuildVersion(), c.Log)
	var file *os.File
	closeAll = func() {
		if file != nil {
			_ = file.Close() // Each write has reported its own failure.
		}
		if c.Tracer != nil {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
			defer cancel()
			_ = c.Tracer.Stop(ctx) // A collector that is away has been reported, and must not fail the stop.
		}
	}
	if c.Decisions.All = f.scope == "all"; f.scope != "off" {
		c.Decisions.Output = p.out
	}
	if f.file != "" {
		if file, err = os.OpenFile(f.file, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
			closeAll()
			return nil, fmt.Errorf("--decision-log-file: %w", err)
		}
		c.Decisions.Output = file
	}
	return closeAll, nil
}
