package store

import (
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// AuthenticatorReads are the queries of second factors.
type AuthenticatorReads struct{ conn }

// AuthenticatorWrites also change them, and use their codes up.
type AuthenticatorWrites struct{ AuthenticatorReads }

// Authenticator is a user's second factor. The zero value is none.
type Authenticator struct {
	// Secret is sealed under the key that KeyID names.
	Secret        []byte
	KeyID         string
	LastStep      int64
	RecoveryCodes int
	CreatedAt     *time.Time
}

// Active reports whether there is one.
func (a Authenticator) Active() bool { return a.CreatedAt != nil }

// Get returns a user's second factor.
func (q AuthenticatorReads) Get(userID string) (Authenticator, error) {
	found, err := all[Authenticator](q,
		`SELECT secret, key_id, last_step, cardinality(recovery_codes) AS recovery_codes, created_at
		FROM rolecall.authenticators WHERE user_id = ?`, userID)
	if len(found) == 0 {
		return Authenticator{}, err
	}
	return found[0], err
}

// Set gives a user a second factor, in place of any that they had.
func (q AuthenticatorWrites) Set(userID string, a Authenticator, recoveryHashes [][]byte) error {
	return q.exec(`INSERT INTO rolecall.authenticators VALUES (?, ?::text::bytea, ?, ?, ?::text[]::bytea[])
		ON CONFLICT (user_id) DO UPDATE
			SET secret = excluded.secret, key_id = excluded.key_id, last_step = excluded.last_step,
			recovery_codes = excluded.recovery_codes, created_at = now()`, userID, blob(a.Secret), a.KeyID, a.LastStep,
		blobs(recoveryHashes))
}

// SetRecoveryCodes replaces a user's recovery codes.
func (q AuthenticatorWrites) SetRecoveryCodes(userID string, hashes [][]byte) error {
	return q.exec(`UPDATE rolecall.authenticators SET recovery_codes = ?::text[]::bytea[] WHERE user_id = ?`,
		blobs(hashes), userID)
}

// Delete removes a user's second factor, if they have one.
func (q AuthenticatorWrites) Delete(userID string) error {
	return q.exec(`DELETE FROM rolecall.authenticators WHERE user_id = ?`, userID)
}

// SpendStep reports whether the code of a time step was still unused, and uses it.
func (q AuthenticatorWrites) SpendStep(userID string, step int64) (bool, error) {
	spent, err := all[string](q, `UPDATE rolecall.authenticators SET last_step = ? WHERE user_id = ?
		AND last_step < ? RETURNING user_id`, step, userID, step)
	return len(spent) > 0, err
}

// SpendRecoveryCode reports whether a user had this recovery code, and uses it up.
func (q AuthenticatorWrites) SpendRecoveryCode(userID string, hash []byte) (bool, error) {
	spent, err := all[string](q,
		`UPDATE rolecall.authenticators SET recovery_codes = array_remove(recovery_codes, ?::text::bytea)
		WHERE user_id = ? AND ?::text::bytea = ANY (recovery_codes) RETURNING user_id`, blob(hash), userID, blob(hash))
	return len(spent) > 0, err
}

// MFAReadiness counts whom a tenant's second factor would keep out.
type MFAReadiness struct {
	Members     int `json:"members" doc:"The active members, with the owner."`
	WithoutMFA  int `json:"without_mfa" doc:"Those of them who have no authenticator here."`
	AtProvider  int `json:"at_provider" doc:"Those without one who sign in at a provider, which may ask for its own."`
	Invitations int `json:"invitations" doc:"Pending ones that were sent without MFA, and would have to be sent again."`
}

// Readiness counts only those who have joined a tenant. Anyone can be made a guest, and would give their setting away.
func (q AuthenticatorReads) Readiness(tenant domain.Domain) (MFAReadiness, error) {
	return one[MFAReadiness](q, "agency", `SELECT count(*) AS members, count(*) FILTER (WHERE lacks) AS without_mfa,
			count(*) FILTER (WHERE lacks AND EXISTS (SELECT FROM rolecall.identities WHERE user_id = m.id)) AS at_provider,
			(SELECT count(*) FROM rolecall.agency_members WHERE agency_id = ? AND status = 'PENDING'
				AND expires_at > now() AND NOT inviter_mfa) AS invitations
		FROM (SELECT DISTINCT substr(subject, 6) AS id FROM rolecall.live_grants
				WHERE domain = ? AND subject > 'user:' AND subject < 'user;') m,
			LATERAL (SELECT NOT EXISTS (SELECT FROM rolecall.authenticators WHERE user_id = m.id) AS lacks
				FROM rolecall.users WHERE id = m.id AND status = 'Active' OFFSET 0) u`, tenant.ID, tenant.String())
}
