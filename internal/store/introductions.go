package store

import (
	"database/sql"

	"github.com/rolecall/rolecall/internal/domain"
)

// IntroductionReads say who has been made known to whom, beyond being members of one tenant.
type IntroductionReads struct{ conn }

// IntroductionRecords also add to that.
type IntroductionRecords struct{ IntroductionReads }

// givers is a query of those who have lately given the parameter viewer a role or an invitation.
const givers = `SELECT actor_id FROM (
		SELECT actor_id, action, source FROM rolecall.audit_log WHERE target_id = @viewer ORDER BY id DESC LIMIT 2000) e
	WHERE source = 'rolecall'
		AND action IN ('rolecall.grant.created', 'share.created', 'member.added', 'invitation.created')`

// Of returns the introductions of some users. One without a top stands for a user who has lately given the viewer a
// role or an invitation.
func (q IntroductionReads) Of(userIDs []string, viewerID string) ([]domain.Introduction, error) {
	return all[domain.Introduction](q, `SELECT user_id, top, typed_by, email FROM rolecall.introductions
		WHERE user_id = ANY (CAST(@users AS text[]))
		UNION SELECT actor_id, '', '', '' FROM (`+givers+`) e WHERE actor_id = ANY (CAST(@users AS text[]))`,
		sql.Named("users", domain.Strings(userIDs)), sql.Named("viewer", viewerID))
}

// Add stores one, unless it is there, or its user or its domain is gone.
func (q IntroductionRecords) Add(i domain.Introduction) error {
	return q.exec(`INSERT INTO rolecall.introductions SELECT u.id, d.domain, ?, ? FROM rolecall.users u, rolecall.domains d
		WHERE u.id = ? AND d.domain = ? ON CONFLICT DO NOTHING`, i.TypedBy, i.Email, i.UserID, i.Top)
}
