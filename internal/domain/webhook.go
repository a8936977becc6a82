package domain

import "time"

// Webhook is an address to which events are sent, in order.
type Webhook struct {
	ID               string    `json:"id"`
	URL              string    `json:"url"`
	Description      string    `json:"description"`
	Actions          Strings   `json:"actions" doc:"Actions and families, such as user.*. Empty for all."`
	Within           string    `json:"within" doc:"The agency whose events it gets, as agency:<id>. Empty for all."`
	Enabled          bool      `json:"enabled" doc:"While it is false, events wait."`
	DeliveredThrough int64     `json:"delivered_through" doc:"The id of the last event that was sent or passed over."`
	Failures         int       `json:"failures" doc:"The attempts that have failed since the last success."`
	LastError        string    `json:"last_error" doc:"Why the last attempt failed, or empty."`
	DueAt            time.Time `json:"due_at" doc:"No attempt is made before this time."`
	CreatedBy        string    `json:"created_by"`
	CreatedAt        time.Time `json:"created_at"`
}

// ReceiverGone is the error of an attempt that was answered with 410, which pauses the webhook.
const ReceiverGone = "the receiver answered 410 Gone, so the webhook was paused"

// IsFailing reports whether its events wait because of its receiver, and not because an admin paused it.
func (w Webhook) IsFailing() bool { return w.Enabled && w.Failures > 0 || w.LastError == ReceiverGone }

// Delivery is one attempt to send an event to a webhook.
type Delivery struct {
	Number     int64     `json:"number" doc:"It counts the webhook's attempts."`
	EventID    int64     `json:"event_id"`
	Action     string    `json:"action"`
	Status     *int      `json:"status" doc:"The receiver's HTTP status, or null if it gave none."`
	Error      string    `json:"error" doc:"Empty for a success."`
	DurationMS int64     `json:"duration_ms"`
	CreatedAt  time.Time `json:"created_at"`
}
