package store

import (
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// IdentityReads are the queries of users' identities at providers.
type IdentityReads struct{ conn }

// IdentityWrites also link and unlink them.
type IdentityWrites struct{ IdentityReads }

// LinkRow is what is stored of an external identity.
type LinkRow struct {
	// Known without a UserID is an identity that was deleted or unlinked. Only an admin brings it back.
	Known  bool
	UserID string
	// AwaitsLink has no user either, since its address is that of an account which only a person may link.
	AwaitsLink bool
	// Email is the last address that the provider gave, as of EmailAt. AwaitsEmail says that it did not verify it.
	Email       *string
	EmailAt     *time.Time
	AwaitsEmail bool
	// ProfileAt is the time of the newest profile that the provider has sent.
	ProfileAt *time.Time
}

// Get looks an identity up. One that was never seen is the zero value.
func (q IdentityReads) Get(link domain.Link) (LinkRow, error) {
	return one[LinkRow](q, "identity", `SELECT issuer IS NOT NULL AND (user_id IS NOT NULL OR NOT awaits_link) AS known,
		coalesce(user_id, '') AS user_id, coalesce(awaits_link AND user_id IS NULL, false) AS awaits_link, email, email_at,
		coalesce(awaits_email, false) AS awaits_email, profile_at
		FROM (SELECT) one LEFT JOIN rolecall.identities ON issuer = ? AND subject = ?`, link.Issuer, link.Subject)
}

// List lists the identities that sign in as a user.
func (q IdentityReads) List(userID string) ([]domain.Identity, error) {
	return all[domain.Identity](q, `SELECT issuer, subject, created_at FROM rolecall.identities WHERE user_id = ?
		ORDER BY created_at, subject`, userID)
}

// IssuersEverLinked lists the providers at which a user has, or once had, an identity.
func (q IdentityReads) IssuersEverLinked(userID string) ([]string, error) {
	return all[string](q, `SELECT issuer FROM rolecall.identities WHERE user_id = ? OR unlinked_from = ?`, userID, userID)
}

const relink = ` ON CONFLICT (issuer, subject) DO UPDATE
	SET user_id = excluded.user_id, unlinked_from = NULL, awaits_email = excluded.awaits_email,
		awaits_link = false`

// Link makes an identity sign in as a user, whomever it stood for before.
func (q IdentityWrites) Link(link domain.Link, userID string) error {
	return q.exec(`INSERT INTO rolecall.identities (issuer, subject, user_id, awaits_email)
		SELECT ?, ?, id, NOT email_verified FROM rolecall.users WHERE id = ?`+relink, link.Issuer, link.Subject, userID)
}

// Unlink makes an identity sign in as nobody, whether or not it was seen before.
func (q IdentityWrites) Unlink(link domain.Link) error {
	return q.exec(`INSERT INTO rolecall.identities AS i (issuer, subject) VALUES (?, ?)
		ON CONFLICT (issuer, subject) DO UPDATE SET user_id = NULL, awaits_link = false,
			unlinked_from = coalesce(i.user_id, i.unlinked_from)`,
		link.Issuer, link.Subject)
}

// AwaitLink keeps an identity from getting an account of its own.
func (q IdentityWrites) AwaitLink(link domain.Link) error {
	return q.exec(`INSERT INTO rolecall.identities (issuer, subject, awaits_link) VALUES (?, ?, true)
		ON CONFLICT (issuer, subject) DO UPDATE SET user_id = NULL, awaits_link = true`, link.Issuer, link.Subject)
}

// NoteAddress records the address that the provider gave at a time.
func (q IdentityWrites) NoteAddress(link domain.Link, email string, verified bool, at time.Time) error {
	return q.exec(`UPDATE rolecall.identities SET email = ?, awaits_email = ?, email_at = ?
		WHERE issuer = ? AND subject = ?`, email, !verified, at, link.Issuer, link.Subject)
}

// NoteProfile records the time of the profile that was just applied.
func (q IdentityWrites) NoteProfile(link domain.Link, at time.Time) error {
	return q.exec(`UPDATE rolecall.identities SET profile_at = ? WHERE issuer = ? AND subject = ?`, at, link.Issuer,
		link.Subject)
}

// EndSignIns has the tokens from a user's sign-ins so far refused.
func (q IdentityWrites) EndSignIns(userID string) error {
	return q.exec(`UPDATE rolecall.identities SET signed_out_at = clock_timestamp() WHERE user_id = ?`, userID)
}

// All lists every identity, for an export.
func (q IdentityReads) All() ([]domain.StoredIdentity, error) {
	return all[domain.StoredIdentity](q, `SELECT * FROM rolecall.identities ORDER BY issuer, subject`)
}

// LinkedTo lists the identities by which some users sign in, for an export.
func (q IdentityReads) LinkedTo(userIDs []string) ([]domain.StoredIdentity, error) {
	return all[domain.StoredIdentity](q, `SELECT issuer, subject, user_id, signed_out_at, awaits_email
		FROM rolecall.identities WHERE user_id = ANY (?::text[]) ORDER BY issuer, subject`, domain.Strings(userIDs))
}

// Add stores identities that another database had.
func (q IdentityWrites) Add(identities []domain.StoredIdentity) error {
	const columns = `issuer, subject, user_id, unlinked_from, awaits_email, signed_out_at, profile_at,
		email, email_at, awaits_link`
	return insertRows(q, `INSERT INTO rolecall.identities (`+columns+`)
		SELECT `+columns+` FROM jsonb_populate_recordset(NULL::rolecall.identities, ?)`, identities)
}
