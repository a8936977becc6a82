package store

import (
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// ThrottleRecords count attempts.
type ThrottleRecords struct{ conn }

// Count adds an attempt to each of some distinct throttles, and returns the attempts in their current windows.
func (q ThrottleRecords) Count(keys []string, window time.Duration) ([]int, error) {
	var digests [][]byte
	for _, key := range keys {
		digest := domain.DigestOf(key)
		digests = append(digests, digest[:])
	}
	return all[int](q, `WITH asked AS (SELECT * FROM unnest(?::bytea[]) WITH ORDINALITY a (digest, position)),
		counted AS (INSERT INTO rolecall.throttles AS t SELECT digest, 1, now() + make_interval(secs => ?) FROM asked
			ON CONFLICT (digest) DO UPDATE SET attempts = CASE WHEN t.expires_at > now() THEN t.attempts + 1 ELSE 1 END,
				expires_at = CASE WHEN t.expires_at > now() THEN t.expires_at ELSE excluded.expires_at END
			RETURNING digest, attempts)
		SELECT attempts FROM asked JOIN counted USING (digest) ORDER BY position`, blobs(digests), window.Seconds())
}

// Forgive takes up to n attempts off a throttle.
func (q ThrottleRecords) Forgive(key string, n int) error {
	return q.exec(`UPDATE rolecall.throttles SET attempts = greatest(attempts - ?, 0) WHERE digest = ?`, n,
		domain.DigestOf(key))
}

// Delete removes a throttle.
func (q ThrottleRecords) Delete(key string) error {
	return q.exec(`DELETE FROM rolecall.throttles WHERE digest = ?`, domain.DigestOf(key))
}
