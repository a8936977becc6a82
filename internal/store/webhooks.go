package store

import (
	"database/sql"
	"strconv"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// WebhookReads are the queries of webhooks, without their secrets.
type WebhookReads struct{ conn }

// WebhookWrites also make an admin's changes. Each has the webhook tried again at once.
type WebhookWrites struct{ WebhookReads }

// DeliveryRecords move webhooks through the audit log. They work only for the system.
type DeliveryRecords struct{ conn }

// keptAttempts is the length of a webhook's history.
const keptAttempts = 1000

const webhookFields = `id, url, description, actions, within, enabled, delivered_through, failures, last_error, due_at,
	created_by, created_at`

// Get returns one webhook.
func (q WebhookReads) Get(id string) (domain.Webhook, error) {
	return one[domain.Webhook](q, "webhook", `SELECT `+webhookFields+` FROM rolecall.webhooks WHERE id = ?`, id)
}

// All lists every webhook, oldest first.
func (q WebhookReads) All() ([]domain.Webhook, error) {
	return all[domain.Webhook](q, `SELECT `+webhookFields+` FROM rolecall.webhooks ORDER BY created_at, id`)
}

// SealedElsewhere lists the ids of the webhooks whose secrets are not under the database's key.
func (q WebhookReads) SealedElsewhere() ([]string, error) {
	return all[string](q, `SELECT id FROM rolecall.webhooks WHERE key_id <> (SELECT key_id FROM rolecall.secret_key)`)
}

// Deliveries lists one page of a webhook's attempts, newest first.
func (q WebhookReads) Deliveries(id string, paging domain.Paging) (domain.Page[domain.Delivery], error) {
	w, before, err := descending(paging)
	if err != nil {
		return domain.Page[domain.Delivery]{}, err
	}
	return page(q, w, func(d domain.Delivery) []string { return []string{strconv.FormatInt(d.Number, 10)} },
		`SELECT * FROM rolecall.webhook_attempts WHERE webhook_id = ? AND number < ? ORDER BY number DESC LIMIT ?`,
		id, before)
}

// Sealed is a secret, and the id of the key that opens it.
type Sealed struct {
	Secret []byte
	KeyID  string
}

// Create adds a webhook.
func (q WebhookWrites) Create(w domain.Webhook, secret Sealed) error {
	return q.exec(`INSERT INTO rolecall.webhooks (id, url, description, actions, secret, key_id, delivered_through,
		created_by, within) VALUES (?, ?, ?, coalesce(?::text[], '{}'), ?::text::bytea, ?, ?, ?, ?)`,
		w.ID, w.URL, w.Description, w.Actions, blob(secret.Secret), secret.KeyID, w.DeliveredThrough, w.CreatedBy, w.Within)
}

const restartWebhook = `UPDATE rolecall.webhooks SET version = version + 1, sender = '', due_at = now(), `

// Update stores what an admin can edit.
func (q WebhookWrites) Update(w domain.Webhook) error {
	return q.change("webhook", restartWebhook+`url = ?, description = ?, actions = coalesce(?::text[], '{}'), enabled = ?,
		within = ? WHERE id = ?`, w.URL, w.Description, w.Actions, w.Enabled, w.Within, w.ID)
}

// MoveTo has a webhook go on after an event.
func (q WebhookWrites) MoveTo(id string, after int64) error {
	return q.change("webhook", restartWebhook+`delivered_through = ?, failures = 0, last_error = '' WHERE id = ?`, after,
		id)
}

// RotateSecret gives a webhook a new secret. The old one signs too for a while, if the same key opens it.
func (q WebhookWrites) RotateSecret(id string, secret Sealed, overlap time.Duration) error {
	return q.change("webhook", restartWebhook+`previous_secret = CASE WHEN key_id = @key THEN secret END,
			previous_until = now() + make_interval(secs => @overlap), secret = CAST(@secret AS text)::bytea, key_id = @key
		WHERE id = @id`, sql.Named("key", secret.KeyID), sql.Named("overlap", overlap.Seconds()),
		sql.Named("secret", blob(secret.Secret)), sql.Named("id", id))
}

// Delete removes a webhook and its history.
func (q WebhookWrites) Delete(id string) error {
	return q.change("webhook", `DELETE FROM rolecall.webhooks WHERE id = ?`, id)
}

// ClaimedWebhook is a webhook as its sender needs it.
type ClaimedWebhook struct {
	domain.Webhook
	Secret, PreviousSecret []byte
	Version                int64
	Sender                 string
}

// HeadIfAny is the id of the last event if any webhook is enabled, and otherwise 0.
func (q DeliveryRecords) HeadIfAny() (int64, error) {
	return one[int64](q, "state", `SELECT CASE WHEN EXISTS (SELECT FROM rolecall.webhooks WHERE enabled) THEN audit_head
		ELSE 0 END FROM rolecall.state`)
}

// Claim makes an instance the sender of the webhooks that are due and that its key opens, but for those which it is
// busy with, and those of another instance that has a lease.
func (q DeliveryRecords) Claim(instanceID, keyID string, busy []string) ([]ClaimedWebhook, error) {
	return all[ClaimedWebhook](q, `UPDATE rolecall.webhooks SET sender = @me WHERE id IN (SELECT id FROM rolecall.webhooks
			WHERE enabled AND due_at <= now() AND key_id = @key AND id <> ALL (CAST(@busy AS text[]))
				AND delivered_through < (SELECT audit_head FROM rolecall.state)
				AND sender NOT IN (SELECT id FROM rolecall.instances WHERE id <> @me AND lease_until > clock_timestamp())
			FOR UPDATE SKIP LOCKED)
		RETURNING `+webhookFields+`, version, sender, secret,
			CASE WHEN previous_until > now() THEN previous_secret END AS previous_secret`,
		sql.Named("me", instanceID), sql.Named("key", keyID), sql.Named("busy", append(domain.Strings{}, busy...)))
}

// stillClaimed finds a webhook unless it has changed, or has another sender, since it was claimed. Losing the update in
// a crash only has an event sent again, so it is not flushed to disk.
const stillClaimed = ` WHERE id = @id AND version = @version AND sender = @sender
	AND set_config('synchronous_commit', 'off', true) IS NOT NULL`

// PassOver moves a claimed webhook past events that it does not take.
func (q DeliveryRecords) PassOver(w ClaimedWebhook, through int64) error {
	return q.change("webhook", `UPDATE rolecall.webhooks SET delivered_through = @through`+stillClaimed,
		sql.Named("through", through), sql.Named("id", w.ID), sql.Named("version", w.Version), sql.Named("sender", w.Sender))
}

// Record adds an attempt to the history of a claimed webhook. A success moves it on. A failure delays it, and leaves it
// to any instance.
func (q DeliveryRecords) Record(w ClaimedWebhook, d domain.Delivery, delay time.Duration) error {
	outcome := `delivered_through = @event, failures = 0`
	if d.Error != "" {
		outcome = `failures = failures + 1, sender = '', due_at = now() + make_interval(secs => @delay)`
	}
	return q.change("webhook", `WITH webhook AS (
			UPDATE rolecall.webhooks SET attempts = attempts + 1, last_error = @error, `+outcome+stillClaimed+`
			RETURNING id, attempts),
		forgotten AS (DELETE FROM rolecall.webhook_attempts
			WHERE webhook_id = @id AND number = (SELECT attempts - @kept FROM webhook))
		INSERT INTO rolecall.webhook_attempts (webhook_id, number, event_id, action, status, error, duration_ms)
		SELECT id, attempts, @event, @action, @status, @error, @took FROM webhook`,
		sql.Named("id", w.ID), sql.Named("version", w.Version), sql.Named("sender", w.Sender), sql.Named("event", d.EventID),
		sql.Named("action", d.Action), sql.Named("status", d.Status), sql.Named("error", d.Error),
		sql.Named("took", d.DurationMS), sql.Named("delay", delay.Seconds()), sql.Named("kept", keptAttempts))
}

// Pause disables a webhook, unless it has changed since it was claimed.
func (q DeliveryRecords) Pause(w ClaimedWebhook) error {
	return q.change("webhook", restartWebhook+`enabled = false WHERE id = ? AND version = ?`, w.ID, w.Version)
}
