package store

import (
	"encoding/json"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// OutboxRecords add mail to the outbox, and withdraw it.
type OutboxRecords struct{ conn }

// MailRecords take mail from the outbox. They work only for the system.
type MailRecords struct{ conn }

// QueuedMail is a message that waits to be sent.
type QueuedMail struct {
	ID        string
	Kind      string
	Recipient string
	// UserID, if set, is the user with whose deletion the message is dropped.
	UserID   string
	Details  json.RawMessage
	Attempts int
}

// Queue adds a message, which is given up after ttl.
func (q OutboxRecords) Queue(l QueuedMail, ttl time.Duration) error {
	return q.exec(`INSERT INTO rolecall.outbox (id, kind, recipient, user_id, details, expires_at)
		VALUES (?, ?, ?, ?, ?::jsonb, now() + make_interval(secs => ?))`, l.ID, l.Kind, l.Recipient, domain.OrNil(l.UserID),
		string(l.Details), ttl.Seconds())
}

// Claim takes the due message that has been tried least, resets and verifications first, and keeps it from other
// instances for a time.
func (q MailRecords) Claim(hold time.Duration) (QueuedMail, error) {
	return one[QueuedMail](q, "message",
		`UPDATE rolecall.outbox SET attempts = attempts + 1, due_at = now() + make_interval(secs => ?)
		WHERE id = (SELECT id FROM rolecall.outbox WHERE due_at <= now() AND expires_at > now()
			ORDER BY kind NOT IN ('mailed_reset', 'verify_email', 'change_email'), attempts, due_at
			LIMIT 1 FOR UPDATE SKIP LOCKED)
		RETURNING id, kind, recipient, coalesce(user_id, '') AS user_id, details, attempts`, hold.Seconds())
}

// Delay sets when a message is tried next.
func (q MailRecords) Delay(id string, delay time.Duration, cause string) error {
	return q.exec(`UPDATE rolecall.outbox SET due_at = now() + make_interval(secs => ?), last_error = ? WHERE id = ?`,
		delay.Seconds(), domain.Clip(cause, domain.MaxReason), id)
}

// GiveUp ends a message's time. It is kept for a week, to be shown.
func (q MailRecords) GiveUp(id, cause string) error {
	return q.exec(`UPDATE rolecall.outbox SET expires_at = now(), last_error = ? WHERE id = ?`,
		domain.Clip(cause, domain.MaxReason), id)
}

// Delete removes a message that is sent, or has no more use.
func (q MailRecords) Delete(id string) error {
	return q.exec(`DELETE FROM rolecall.outbox WHERE id = ?`, id)
}

// DeleteNewAddressMail withdraws the changes of address that a user has asked for and not yet been mailed about.
func (q OutboxRecords) DeleteNewAddressMail(userID string) error {
	return q.exec(`DELETE FROM rolecall.outbox WHERE user_id = ? AND kind = ?`, userID, string(ForNewAddress))
}
