package store

import (
	"database/sql"

	"github.com/rolecall/rolecall/internal/domain"
)

// EndedRoles finds in the audit log the last thousand roles of a user, or of some groups, that ran out and were not
// changed since. A platform role has the domain platform.
func (q CrossDomainReads) EndedRoles(userID string, groups []string) ([]domain.Grant, error) {
	return all[domain.Grant](q, `WITH latest AS (
			SELECT DISTINCT ON (target_id, domain, role) * FROM (
				SELECT id, created_at, target_type, target_id, domain, metadata->'before' AS before,
					coalesce(metadata #>> '{before,role}', metadata #>> '{before,level}', '') AS role
				FROM rolecall.audit_log
				WHERE target_id = ANY (CAST(@targets AS text[])) AND source = 'rolecall'
					AND (target_type = 'user') = (target_id = @user)
					AND id >= (SELECT audit_from FROM rolecall.users WHERE id = @user)
					AND action IN ('rolecall.grant.expired', 'rolecall.grant.removed', 'member.removed', 'share.removed',
						'user.role_changed')) entries
			ORDER BY target_id, domain, role, id DESC)
		SELECT domain, CASE target_type WHEN 'user' THEN 'user:' ELSE '' END || target_id AS subject,
			coalesce(platform_role, role) AS role, CAST(before->>'expires_at' AS timestamptz) AS expires_at
		FROM latest LEFT JOIN LATERAL jsonb_array_elements_text(before->'roles') platform_role ON true
		WHERE CAST(before->>'expires_at' AS timestamptz) <= created_at ORDER BY id DESC LIMIT 1000`,
		sql.Named("user", userID), sql.Named("targets", append(domain.Strings{userID}, groups...)))
}
