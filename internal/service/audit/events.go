package audit

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// MaxWait is the most seconds that a request may wait for an event.
const MaxWait = 60

// EventsQuery asks for the events after one.
type EventsQuery struct {
	After  int64  `json:"-" form:"after" doc:"The next of the answer before. Without it, the log is read from its start."`
	Limit  *int   `json:"-" form:"limit"`
	Wait   int    `json:"-" form:"wait" doc:"If there is no event yet, wait up to so many seconds for one: at most 60."`
	Action string `json:"-" form:"action" doc:"Actions, or families such as user.*, with commas between them."`
	Within string `json:"-" form:"within" doc:"An agency, as agency:<id>, with all that was below it."`
}

// Events are some audit entries, oldest first.
type Events struct {
	Items []domain.AuditEntry `json:"items"`
	Next  int64               `json:"next" doc:"Send it as after to go on. It also moves past what the filters left out."`
}

// Events lists audit entries in the order of their commits, so that a reader who keeps Next gets each exactly once.
func (s *Service) Events(ctx context.Context, actor domain.Actor, q EventsQuery) (Events, error) {
	if err := s.gate.Decide(actor, viewAudit, nil); err != nil {
		return Events{}, err
	}
	var actions []string
	if q.Action != "" {
		actions = strings.Split(q.Action, ",")
	}
	w, err := domain.Paging{Limit: q.Limit}.Window(1)
	if q.Wait < 0 || q.Wait > MaxWait {
		err = domain.Invalid("wait", "must be between 0 and %d seconds", MaxWait)
	}
	if err := cmp.Or(err, domain.CheckActionFilters("action", actions)); err != nil {
		return Events{}, err
	}
	waiting, cancel := context.WithTimeout(ctx, time.Duration(q.Wait)*time.Second)
	defer cancel()
	for after := q.After; ; {
		events, err := gate.Result(ctx, s.gate.Read, actor, viewAudit, func(tx *gate.ReadTx) (Events, error) {
			// The snapshot may be later than the authorization. The row policy would then hide events that next passes over.
			if actor.Via != domain.ViaSystem {
				if whole, err := tx.Audit.IsAllVisible(); err != nil || !whole {
					return Events{}, cmp.Or(err, errLostRight)
				}
			}
			if err := cmp.Or(CheckWithin(tx.Policy, q.Within), CheckActions(tx, s.actions, "action", actions)); err != nil {
				return Events{}, err
			}
			return EventsAfter(tx, after, store.AuditFilter{Actions: actions, Within: q.Within}, w.Limit)
		})
		if after = events.Next; err != nil || len(events.Items) > 0 || q.Wait == 0 || !s.gate.AwaitAudit(waiting, after) {
			return events, err
		}
	}
}

var errLostRight error = domain.Denied("permission_denied", "Requires %s", domain.AuditView)

// EventsAfter returns up to limit of the matching entries after one.
func EventsAfter(tx *gate.ReadTx, after int64, filter store.AuditFilter, limit int) (events Events, err error) {
	if events.Next, err = CheckPosition(tx, after); err != nil {
		return events, err
	}
	events.Items, err = tx.Audit.Between(filter, after, events.Next, limit)
	switch len(events.Items) {
	case 0:
		events.Items = []domain.AuditEntry{}
	case limit:
		events.Next = events.Items[limit-1].ID
	}
	return events, err
}

// CheckPosition refuses an id that the log has not reached, from which a reader would miss events without a word. It
// returns the last id.
func CheckPosition(tx *gate.ReadTx, after int64) (last int64, err error) {
	heads, err := tx.Private.State.Heads()
	switch {
	case err != nil:
		return 0, err
	case after < 0:
		return 0, domain.Invalid("after", "must be the id of an event, or 0")
	case after > heads.AuditHead:
		return 0, domain.Conflict("ahead_of_log", "The last event is %d, which is before %d. "+
			"If the database was restored from a backup, rebuild your copy from it.", heads.AuditHead, after)
	}
	return heads.AuditHead, nil
}
