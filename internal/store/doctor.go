package store

import (
	"encoding/json"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// DoctorReads find faults in the database. They work only for the system.
type DoctorReads struct{ conn }

// Each query here returns one line for each fault that it finds.

// RowSecurityFaults finds holes in the second wall.
func (q DoctorReads) RowSecurityFaults() ([]string, error) {
	return all[string](q, `WITH ours AS (SELECT oid AS id, relname, relkind, relrowsecurity FROM pg_class
			WHERE relnamespace = 'rolecall'::regnamespace AND relkind IN ('r', 'v'))
		SELECT format('row-level security is off on rolecall.%s', relname) FROM ours WHERE relkind = 'r'
			AND NOT relrowsecurity
		UNION ALL SELECT format('rolecall_client can use rolecall.%s', relname) FROM ours
		WHERE has_any_column_privilege('rolecall_client', id, 'SELECT, INSERT, UPDATE')
			OR has_table_privilege('rolecall_client', id, 'DELETE')
		UNION ALL SELECT format('the role %s bypasses row-level security', rolname) FROM pg_roles
		WHERE rolname IN ('rolecall_client', 'rolecall_request') AND (rolsuper OR rolbypassrls)
		UNION ALL SELECT format('the policy %s on rolecall.%s lets every row through, or is not for rolecall_request alone',
			policyname, tablename)
		FROM pg_policies WHERE schemaname = 'rolecall' AND permissive = 'PERMISSIVE' AND ('true' IN (qual, with_check)
			OR roles <> '{rolecall_request}')
		UNION ALL SELECT format('anyone can call rolecall.%s', proname) FROM pg_proc
		WHERE pronamespace = 'rolecall'::regnamespace AND prosecdef AND has_function_privilege('public', oid, 'EXECUTE')`)
}

// GrantDrift finds the first grants on which the tables, or those and the g rows, disagree.
func (q DoctorReads) GrantDrift() ([]string, error) {
	if faults, err := q.ownTableDrift(); err != nil || len(faults) > 0 {
		return faults, err
	}
	return all[string](q, `SELECT format('g, %s, %s, %s is %s', v0, v1, v2,
			CASE WHEN g.id IS NULL THEN 'missing from casbin_rule' ELSE 'in casbin_rule but in no grant table' END)
		FROM (SELECT *, true AS expected FROM rolecall.expected_g) e
		FULL JOIN (SELECT * FROM rolecall.casbin_rule WHERE ptype = 'g') g USING (v0, v1, v2)
		WHERE g.id IS NULL OR expected IS NULL LIMIT 10`)
}

// ownTableDrift finds the first agencies, folders, members and shares that the general tables lack or contradict.
func (q DoctorReads) ownTableDrift() ([]string, error) {
	return all[string](q, `WITH own AS (SELECT kind || ':' || domain_id AS domain, 'user:' || user_id AS subject, role
			FROM rolecall.grants),
		general AS (SELECT * FROM rolecall.domain_grants WHERE rolecall.has_own_table(rolecall.kind_of(domain))
			AND subject LIKE 'user:%')
		SELECT format('%s is %s in %s, but domain_grants does not say so', subject, role, domain)
		FROM (TABLE own EXCEPT SELECT domain, subject, role FROM general) missing
		UNION ALL SELECT format('%s has a role in %s only in domain_grants', subject, domain)
		FROM (SELECT domain, subject FROM general EXCEPT SELECT domain, subject FROM own) stray LIMIT 10`)
}

// PolicyDrift finds the roles and permissions for which the SQL functions would not answer as a policy does.
func (q DoctorReads) PolicyDrift(p *policy.Policy) ([]string, error) {
	roles, err := driftedRows(q, "rolecall.policy_roles", "role", roleRows(p))
	if err != nil {
		return nil, err
	}
	kinds, err := driftedRows(q, "rolecall.policy_kinds", "kind", kindRows(p))
	if err != nil {
		return nil, err
	}
	permissions, err := driftedRows(q, "rolecall.policy_permissions", "permission", permissionRows(p))
	return slices.Concat(roles, kinds, permissions), err
}

func driftedRows[T any](q querier, table, column string, expected []T) ([]string, error) {
	text, err := json.Marshal(expected)
	if err != nil {
		return nil, err
	}
	return all[string](q, `WITH expected AS (SELECT * FROM jsonb_populate_recordset(NULL::`+table+`, ?))
		SELECT DISTINCT format('`+table+` differs from the policy for the %s `+column+` %s', kind, `+column+`)
		FROM ((TABLE expected EXCEPT TABLE `+table+`) UNION ALL (TABLE `+table+` EXCEPT TABLE expected)) drifted LIMIT 10`,
		string(text))
}

// UnknownRoles finds the roles that someone holds and the policy lacks.
func (q DoctorReads) UnknownRoles() ([]string, error) {
	return all[string](q, `SELECT format('%s is held, but is not a role of the policy', v1)
		FROM (SELECT DISTINCT v1 FROM rolecall.casbin_rule WHERE ptype = 'g' AND v1 <> 'platform:everyone'
			AND v1 NOT LIKE 'custom-role:%') held
		WHERE NOT EXISTS (SELECT FROM rolecall.policy_roles WHERE kind || ':' || role = v1) LIMIT 10`)
}

// HasSearchIndex reports whether searching users has its trigram index.
func (q DoctorReads) HasSearchIndex() (bool, error) {
	return one[bool](q, "index", `SELECT to_regclass('rolecall.users_search') IS NOT NULL`)
}

// DatedMembers finds the first active memberships that an earlier schema let have an expiry date.
func (q DoctorReads) DatedMembers() ([]string, error) {
	return all[string](q, `SELECT format('%s in agency:%s has expires_at %s', user_id, agency_id, expires_at)
		FROM rolecall.agency_members WHERE status = 'ACTIVE' AND expires_at IS NOT NULL LIMIT 10`)
}

// UnsentMail lists the newest messages that wait, or those that were given up after a failure, and counts them all.
func (q DoctorReads) UnsentMail(givenUp bool, limit int) ([]domain.UnsentMail, error) {
	return all[domain.UnsentMail](q, `SELECT id, kind, recipient, attempts, last_error, due_at, expires_at,
			count(*) OVER () AS total
		FROM rolecall.outbox WHERE CASE WHEN ? THEN expires_at <= now() AND last_error <> '' ELSE expires_at > now() END
		ORDER BY last_error = '', expires_at DESC, id LIMIT ?`, givenUp, limit)
}

// UnfoldedAddresses finds the first accounts whose address is not in the form that we compare, and their twins.
func (q DoctorReads) UnfoldedAddresses() (faults []string, err error) {
	users, err := all[domain.User](q, `SELECT id, email FROM rolecall.users WHERE email ~ '[^ -~]|xn--' ORDER BY id`)
	holders := map[string]string{}
	for _, u := range users {
		holders[u.Email] = u.ID
	}
	for _, u := range users {
		switch folded := domain.FoldEmail(u.Email); {
		case folded == u.Email || len(faults) == 10:
		case holders[folded] != "":
			faults = append(faults, "the users "+holders[folded]+" and "+u.ID+" have "+folded)
		default:
			faults = append(faults, "the user "+u.ID+" has another form of "+folded)
		}
	}
	return faults, err
}

// SecondAccounts finds the first identities whose provider has verified the address of another account than theirs.
func (q DoctorReads) SecondAccounts() ([]string, error) {
	return all[string](q, `SELECT format('%s at %s signs in as %s, and has the address of the user %s',
			i.subject, i.issuer, i.user_id, u.id)
		FROM rolecall.identities i JOIN rolecall.users u ON u.email = i.email AND u.email_verified AND u.id <> i.user_id
		WHERE NOT i.awaits_email ORDER BY 1 LIMIT 10`)
}

// StuckRemovals lists the first few whose last part was refused.
func (q DoctorReads) StuckRemovals() ([]Removal, error) {
	return all[Removal](q, `SELECT * FROM rolecall.removals WHERE last_error <> '' ORDER BY kind, id LIMIT 10`)
}

// RecentBlockers lists the latest of those that were recorded within a day.
func (q DoctorReads) RecentBlockers() ([]Blocker, error) {
	return all[Blocker](q, `SELECT * FROM rolecall.blockers WHERE seen_at > now() - interval '1 day'
		ORDER BY seen_at DESC LIMIT 10`)
}
