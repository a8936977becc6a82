package store

import (
	"encoding/json"

	"github.com/rolecall/rolecall/internal/domain"
)

// StateReads say how far the database has come, and who serves it.
type StateReads struct{ conn }

// StateWrites also change the settings.
type StateWrites struct{ StateReads }

// Heads say how far the database has come.
type Heads struct {
	// PrunedThrough is the last revision that the change log no longer has.
	Revision, PrunedThrough int64
	// AuditHead is the id of the last entry that was ever committed. LastAuditID is the highest id in the log, which is
	// the same unless the log was tampered with.
	AuditHead, LastAuditID int64
}

// Heads returns them as this transaction sees them.
func (q StateReads) Heads() (Heads, error) {
	return one[Heads](q, "state", `SELECT revision, pruned_through, audit_head,
		(SELECT coalesce(max(id), 0) FROM rolecall.audit_log) AS last_audit_id FROM rolecall.state`)
}

// IsSeeded reports whether the database has a policy.
func (tx *Tx) IsSeeded() (bool, error) {
	return one[bool](tx.asOwner(), "policy", `SELECT EXISTS (SELECT FROM rolecall.policy_versions)`)
}

// LiveAddresses lists where the instances with a live lease listen, whoever asks.
func (q StateReads) LiveAddresses() ([]string, error) {
	return all[string](q, `SELECT address FROM rolecall.instances WHERE lease_until > clock_timestamp()`)
}

// SaveSettings stores the switches. Demo counts only the first time.
func (q StateWrites) SaveSettings(s domain.Settings) error {
	flags, err := json.Marshal(s.Flags)
	if err != nil {
		return err
	}
	return q.exec(`INSERT INTO rolecall.settings (maintenance, flags, demo, demo_sign_in)
		VALUES (?, coalesce(nullif(?::jsonb, 'null'), '{}'), ?, ?) ON CONFLICT (singleton) DO UPDATE
		SET maintenance = excluded.maintenance, flags = excluded.flags, demo_sign_in = excluded.demo_sign_in`,
		s.Maintenance, string(flags), s.Demo, s.DemoSignIn)
}
