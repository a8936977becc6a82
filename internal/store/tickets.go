package store

import (
	"database/sql"
	"encoding/json"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// TicketReads are the queries of tickets.
type TicketReads struct{ conn }

// TicketRecords also store tickets and use them up.
type TicketRecords struct{ TicketReads }

// Purpose says what a ticket is good for.
type Purpose string

// The purposes.
const (
	ForVerification  Purpose = "verify_email"
	ForNewAddress    Purpose = "change_email"
	ForMailedReset   Purpose = "mailed_reset"
	ForCopiedReset   Purpose = "copied_reset"
	ForSignInCode    Purpose = "sign_in_code"
	ForEnrolment     Purpose = "enrolment"
	ForProviderFlow  Purpose = "provider_visit"
	ForProviderProof Purpose = "provider_proof"

	ForMailedInvitation Purpose = "mailed_invitation"
	ForCopiedInvitation Purpose = "copied_invitation"
)

// Ticket is something begun and not yet finished. One that has a user is void once their address or
// password changes. A reset link, and any link that has a maker, is also void once its user gains a role.
type Ticket struct {
	Purpose Purpose
	UserID  string
	// Email is the address that a ticket without a user is for, so that erasing a person finds it.
	Email   string
	Payload []byte
	// Maker describes, in JSON, whoever made a link for the user. It is empty for one that the user asked for.
	Maker json.RawMessage
}

const (
	ticketFields = ` purpose, coalesce(user_id, '') AS user_id, payload,
		convert_to(coalesce(maker::text, ''), 'UTF8') AS maker `
	ticketIsLive = ` digest = ? AND purpose = ANY (?::text[]) AND expires_at > now()
		AND (user_id IS NULL OR email = (SELECT u.email FROM rolecall.users u WHERE u.id = user_id)) `
)

func purposeNames(purposes []Purpose) (names domain.Strings) {
	for _, purpose := range purposes {
		names = append(names, string(purpose))
	}
	return names
}

// Get returns a live ticket that has one of the purposes.
func (q TicketReads) Get(digest domain.Digest, purposes ...Purpose) (Ticket, error) {
	return one[Ticket](q, "ticket", `SELECT`+ticketFields+`FROM rolecall.tickets WHERE`+ticketIsLive, digest,
		purposeNames(purposes))
}

// Put stores a ticket, in place of any with that digest, and returns when it expires.
func (q TicketRecords) Put(digest domain.Digest, t Ticket, ttl time.Duration) (time.Time, error) {
	return one[time.Time](q, "ticket", `INSERT INTO rolecall.tickets
		SELECT ?, ?, u.id, coalesce(u.email, nullif(?, '')), ?::text::bytea, now() + make_interval(secs => ?),
			nullif(?, '')::jsonb
		FROM (SELECT) one LEFT JOIN rolecall.users u ON u.id = ?
		ON CONFLICT (digest) DO UPDATE
			SET email = excluded.email, payload = excluded.payload, expires_at = excluded.expires_at
		RETURNING expires_at`, digest, string(t.Purpose), t.Email, blob(t.Payload), ttl.Seconds(), string(t.Maker),
		t.UserID)
}

// Take is Get, and uses it up. A rollback gives it back.
func (q TicketRecords) Take(digest domain.Digest, purposes ...Purpose) (Ticket, error) {
	return one[Ticket](q, "ticket", `DELETE FROM rolecall.tickets WHERE`+ticketIsLive+`RETURNING`+ticketFields, digest,
		purposeNames(purposes))
}

// DeleteAll withdraws a user's tickets, but for those that only verify their present address.
func (q TicketRecords) DeleteAll(userID string) error {
	return q.exec(`DELETE FROM rolecall.tickets WHERE user_id = ? AND purpose <> ?`, userID, string(ForVerification))
}

// PendingAddress is the address to which a user has asked to change, or "".
func (q TicketReads) PendingAddress(userID string) (string, error) {
	return one[string](q, "address", `SELECT coalesce(
		(SELECT recipient FROM rolecall.outbox WHERE user_id = @user AND kind = @purpose AND expires_at > now() LIMIT 1),
		(SELECT convert_from(payload, 'UTF8') FROM rolecall.tickets WHERE user_id = @user AND purpose = @purpose
			AND expires_at > now() LIMIT 1), '')`, sql.Named("user", userID), sql.Named("purpose", string(ForNewAddress)))
}
