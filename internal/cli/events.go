package cli

import (
	"context"
	"encoding/json"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/audit"
)

func (p *program) events() *cobra.Command {
	q, follow, fromNow := audit.EventsQuery{Limit: new(domain.MaxLimit)}, false, false
	cmd := &cobra.Command{
		Use: "events", Short: "Print audit entries as JSON lines, oldest first", Args: cobra.NoArgs,
		Example: "  rolecall events --follow --from-now\n  rolecall events --after 1200 --action 'user.*,member.removed'",
		PreRunE: func(cmd *cobra.Command, _ []string) error { return checkFlagsNotEmpty(cmd, "action", "within") },
	}
	cmd.Flags().Int64Var(&q.After, "after", 0, "start after the event with this id")
	cmd.Flags().BoolVar(&fromNow, "from-now", false, "start after the last event")
	cmd.Flags().StringVar(&q.Action, "action", "", "actions, or families such as user.*, with commas between them")
	cmd.Flags().StringVar(&q.Within, "within", "", "only what happened in agency:<id> and below it")
	cmd.Flags().BoolVar(&follow, "follow", false, "go on printing new events until interrupted")
	cmd.MarkFlagsMutuallyExclusive("after", "from-now")
	cmd.RunE = p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
		if fromNow {
			last, err := s.Audit.AuditLog(ctx, operator, audit.AuditQuery{Paging: domain.Paging{Limit: new(1)}})
			if err != nil {
				return err
			}
			for _, entry := range last.Items {
				q.After = entry.ID
			}
		}
		if follow {
			q.Wait = audit.MaxWait
		}
		return p.printEvents(ctx, s, q)
	})
	return cmd
}

// printEvents goes on for as long as there are events or, if the query waits, until it is interrupted.
func (p *program) printEvents(ctx context.Context, s *service.Service, q audit.EventsQuery) error {
	lines, follows, isAway := json.NewEncoder(p.out), q.Wait > 0, false
	for {
		events, err := s.Audit.Events(ctx, operator, q)
		switch {
		case follows && ctx.Err() != nil:
			return nil //nolint:nilerr // An interrupt is how following ends.
		case follows && domain.HasCode(err, domain.CodeUnavailable):
			if !isAway {
				p.tell("rolecall: waiting for the database, to go on after event %d", q.After)
			}
			isAway = true
			time.Sleep(time.Second)
			continue
		case err != nil || len(events.Items) == 0 && !follows:
			return err
		}
		for _, entry := range events.Items {
			if err := lines.Encode(entry); err != nil {
				return err
			}
		}
		q.After, isAway = events.Next, false
	}
}
