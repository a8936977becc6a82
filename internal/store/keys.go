package store

import (
	"database/sql"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// KeyReads are the queries of keys, without their digests.
type KeyReads struct{ conn }

// MadeKeyReads find the keys that a user made, for a caller who may not list keys.
type MadeKeyReads struct{ conn }

// KeyWrites also make and end keys, and end signing keys.
type KeyWrites struct{ MadeKeyReads }

const keys = `SELECT id, name, hint, permissions, created_by, created_at, revoked_at, last_used_at, expires_at,
		agency_id, user_id, mfa, replaced_by, original_expires_at
	FROM rolecall.service_keys LEFT JOIN rolecall.key_usage ON key_id = id `

const keyWorks = ` revoked_at IS NULL AND coalesce(expires_at > now(), true) `

// Get returns one key.
func (q KeyReads) Get(id string) (domain.Key, error) {
	return one[domain.Key](q, "key", keys+`WHERE id = ?`, id)
}

var keyOrders = orders{usual: "created_at", unique: []string{"id"}, keys: map[string]sortKey{
	"created_at": {`created_at`, "timestamptz"}, "name": {`lower(name)`, "text"}, "expires_at": endKey,
	"last_used_at": {`coalesce(last_used_at, 'epoch')`, "timestamptz"},
}}

// List lists one page of service keys, revoked ones included.
func (q KeyReads) List(sort Sort, paging domain.Paging) (domain.Page[domain.Key], error) {
	return q.pageWhere(sort, paging, `agency_id IS NULL`)
}

// KeyFilter narrows the keys of one agency.
type KeyFilter struct {
	AgencyID string
	// CreatedBy keeps to those of one maker, UserID to one user's own, and Personal to the personal ones or the others.
	CreatedBy, UserID string
	Personal          *bool
	Sort              Sort
}

// InAgency lists one page of the keys that work in an agency.
func (q KeyReads) InAgency(f KeyFilter, paging domain.Paging) (domain.Page[domain.Key], error) {
	return q.pageWhere(f.Sort, paging, `agency_id = ? AND`+keyWorks+`AND ? IN ('', created_by) AND ? IN ('', user_id)
		AND coalesce((user_id IS NOT NULL) = ?, true)`, f.AgencyID, f.CreatedBy, f.UserID, f.Personal)
}

func (q KeyReads) pageWhere(
	sort Sort, paging domain.Paging, condition string, args ...any,
) (domain.Page[domain.Key], error) {
	k, err := keyOrders.keyset(sort, paging)
	if err != nil {
		return domain.Page[domain.Key]{}, err
	}
	rows, err := all[sorted[domain.Key]](q, `SELECT *, `+k.column+` FROM (`+keys+`WHERE `+condition+`) k
		WHERE `+k.after+` ORDER BY `+k.orderBy+` LIMIT ?`, slices.Concat(args, k.afterArgs, []any{k.Limit + 1})...)
	return sortedPage(k, rows, func(key domain.Key) []string { return []string{key.ID} }), err
}

// madeBy is the condition on the keys that a user made and that would outlast them. An earlier user with that id does
// not count.
const madeBy = ` created_by = ? AND created_at >= ? AND user_id IS NULL AND` + keyWorks

// MadeBy lists those keys, up to a limit.
func (q MadeKeyReads) MadeBy(user domain.User, limit int) ([]domain.Key, error) {
	return all[domain.Key](q, keys+`WHERE`+madeBy+`ORDER BY id LIMIT ?`, user.ID, user.CreatedAt, limit)
}

// KeyCounts are how many keys work in an agency, and how many that one maker made work in any.
type KeyCounts struct{ InAgency, OfMaker int }

// Counts counts them.
func (q MadeKeyReads) Counts(agencyID, createdBy string) (KeyCounts, error) {
	return one[KeyCounts](q, "key", `SELECT
		(SELECT count(*) FROM rolecall.service_keys WHERE agency_id = ? AND`+keyWorks+`) AS in_agency,
		(SELECT count(*) FROM rolecall.service_keys WHERE created_by = ? AND agency_id IS NOT NULL AND`+keyWorks+`)
			AS of_maker`, agencyID, createdBy)
}

// Create stores a key.
func (q KeyWrites) Create(digest domain.Digest, k domain.Key) error {
	return q.exec(`INSERT INTO rolecall.service_keys
			(id, digest, name, hint, permissions, created_by, expires_at, ends_with_role, agency_id, user_id, mfa)
		VALUES (?, ?, ?, ?, ?::text[], ?, ?, ?, ?, ?, ?)`, k.ID, digest, k.Name, k.Hint, k.Permissions, k.CreatedBy,
		k.ExpiresAt, k.EndsWithRole, domain.OrNil(k.AgencyID), domain.OrNil(k.UserID), k.MFA)
}

// Replace notes the key that takes another's place. That one works until a moment at the latest, or for none is
// revoked.
func (q KeyWrites) Replace(id, successorID string, until *time.Time) error {
	return q.change("key", `UPDATE rolecall.service_keys SET replaced_by = @next, original_expires_at = expires_at,
			expires_at = least(expires_at, @until), revoked_at = CASE WHEN CAST(@until AS timestamptz) IS NULL THEN now() END
		WHERE id = @id AND revoked_at IS NULL`, sql.Named("next", successorID), sql.Named("until", until),
		sql.Named("id", id))
}

// RevokeMadeBy revokes the keys that MadeBy lists: all of them, or with an id those of one agency.
func (q KeyWrites) RevokeMadeBy(user domain.User, agencyID string) error {
	return q.exec(`UPDATE rolecall.service_keys SET revoked_at = now() WHERE`+madeBy+`AND ? IN ('', agency_id)`,
		user.ID, user.CreatedAt, agencyID)
}

// Revoke revokes a key, if it is not revoked yet.
func (q KeyWrites) Revoke(id string) error {
	return q.exec(`UPDATE rolecall.service_keys SET revoked_at = now() WHERE id = ? AND revoked_at IS NULL`, id)
}

// RetireSigningKeys stops the use of the keys that sign now, forgets their secrets, and returns their ids.
func (q KeyWrites) RetireSigningKeys() ([]string, error) {
	return all[string](q, `UPDATE rolecall.signing_keys SET retired_at = now(), secret = ''
		WHERE position IN (SELECT min(position) FROM rolecall.signing_keys
			WHERE retired_at IS NULL GROUP BY key_id) RETURNING id`)
}

// DeleteSigningKeys removes every key, and returns their ids.
func (q KeyWrites) DeleteSigningKeys() ([]string, error) {
	return all[string](q, `DELETE FROM rolecall.signing_keys RETURNING id`)
}
