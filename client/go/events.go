package rolecall

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Event is an entry of the audit log.
type Event struct {
	// ID counts up from 1 in the order of the changes.
	ID         int64  `json:"id"`
	Action     string `json:"action"`
	ActorID    string `json:"actor_id"`
	ActorLabel string `json:"actor_label"`
	// ViaID is the key or impersonator that acted as the actor.
	ViaID       string `json:"via_id"`
	TargetType  string `json:"target_type"`
	TargetID    string `json:"target_id"`
	TargetLabel string `json:"target_label"`
	Domain      Domain `json:"domain"`
	// Tenant is the agency that the domain was in, or empty.
	Tenant Domain `json:"tenant"`
	// Metadata is a JSON object, with "before" and "after" for a change.
	Metadata json.RawMessage `json:"metadata"`
	// Source is "rolecall", or "external" for an entry that another service appended.
	Source    string    `json:"source"`
	CreatedAt time.Time `json:"created_at"`
}

// EventQuery asks for the events after one.
type EventQuery struct {
	After int64
	// Actions are actions, or families such as "user.*". Without any, all are listed.
	Actions []string
	// Wait is how long to wait for an event if there is none yet, in whole seconds up to a minute.
	Wait time.Duration
	// Within keeps to one agency, with all below it.
	Within Domain
}

// Events returns up to 1,000 events, oldest first, and the After with which to go on. It needs audit.view.
func (c *Client) Events(ctx context.Context, q EventQuery) (events []Event, next int64, err error) {
	type answer struct {
		Items []Event `json:"items"`
		Next  int64   `json:"next"`
	}
	query := url.Values{
		"after": {strconv.FormatInt(q.After, 10)}, "limit": {"1000"}, "wait": {strconv.Itoa(int(q.Wait.Seconds()))},
	}
	if len(q.Actions) > 0 {
		query.Set("action", strings.Join(q.Actions, ","))
	}
	if q.Within != "" {
		query.Set("within", string(q.Within))
	}
	patient := *c
	patient.timeout += q.Wait
	got, err := call[answer](ctx, &patient, http.MethodGet, "/api/events?"+query.Encode(), nil)
	return got.Items, max(got.Next, q.After), err
}

// Follow yields each event after one, and then each new one, until ctx ends. It outlasts outages. Any other error is
// the last thing that it yields.
func (c *Client) Follow(ctx context.Context, after int64, actions ...string) iter.Seq2[Event, error] {
	return c.follow(ctx, EventQuery{After: after, Actions: actions})
}

// FollowWithin is Follow for the events of one agency.
func (c *Client) FollowWithin(
	ctx context.Context, agencyID string, after int64, actions ...string,
) iter.Seq2[Event, error] {
	return c.follow(ctx, EventQuery{After: after, Actions: actions, Within: Agency(agencyID)})
}

func (c *Client) follow(ctx context.Context, q EventQuery) iter.Seq2[Event, error] {
	q.Wait = 25 * time.Second
	return func(yield func(Event, error) bool) {
		for q := q; ctx.Err() == nil; {
			events, next, err := c.Events(ctx, q)
			var failure *Error
			if errors.As(err, &failure) && failure.Code == CodeUnavailable {
				sleep(ctx, time.Second)
			} else if err != nil {
				yield(Event{}, err)
				return
			}
			for _, event := range events {
				if !yield(event, nil) {
					return
				}
			}
			q.After = next
		}
	}
}
