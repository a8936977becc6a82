package rolecall

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"net/url"
	"time"
)

// NewEvent is something that happened in your application.
type NewEvent struct {
	Action      string `json:"action"`
	TargetType  string `json:"target_type,omitempty"`
	TargetID    string `json:"target_id,omitempty"`
	TargetLabel string `json:"target_label,omitempty"`
	// Metadata is a JSON object.
	Metadata json.RawMessage `json:"metadata,omitempty"`
	// Domain is where it happened, so that its agency's activity shows it. User is the id of who did it.
	Domain Domain `json:"domain,omitempty"`
	User   string `json:"user,omitempty"`
}

// Record appends an entry to the audit log. It needs audit.append.
func (c *Client) Record(ctx context.Context, event NewEvent) (Event, error) {
	return callAs[Event](ctx, c, withKey, http.MethodPost, "/api/audit", event)
}

// ActivityFilter narrows an agency's activity. Its zero value matches all.
type ActivityFilter struct {
	// Person is an id or an address, and Action may be a family such as "member.*".
	Person, Action string
	Domain         Domain
	Since, Until   time.Time
}

// Activity lists what happened in an agency and below it, newest first. It needs activity.view there.
func (c *Client) Activity(ctx context.Context, agencyID string, f ActivityFilter) iter.Seq2[Event, error] {
	query := inAgency(agencyID)
	for name, text := range map[string]string{"person": f.Person, "action": f.Action, "domain": string(f.Domain)} {
		if text != "" {
			query.Set(name, text)
		}
	}
	for name, moment := range map[string]time.Time{"since": f.Since, "until": f.Until} {
		if !moment.IsZero() {
			query.Set(name, moment.Format(time.RFC3339Nano))
		}
	}
	return listAll[Event](ctx, c, "/api/agency/activity", query)
}

// Erased is how far an erasure has come.
type Erased struct {
	// Entries counts the audit entries that the request changed.
	Entries int `json:"entries"`
	// Pending says that the rest goes on in the background.
	Pending bool `json:"pending"`
}

// EraseUser deletes a user, unless that is done already, and erases them from every table. It needs users.delete, and
// in a session a token from Reauth for "delete-user". A key gives none.
func (c *Client) EraseUser(ctx context.Context, id, reauthToken string) (Erased, error) {
	patient := *c
	patient.timeout += 10 * time.Second // The server works on it for so long before it answers.
	return call[Erased](ctx, &patient, http.MethodPost, "/api/admin/users/"+url.PathEscape(id)+"/erase", struct {
		Token string `json:"reauth_token,omitempty"`
	}{reauthToken})
}
