package store

import (
	"database/sql"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// AccessReads are the queries behind the lists of access. Each reads one subject or one role at a time, in index order
// and for no more than a page, so its cost follows the page and not the database.
type AccessReads struct{ conn }

func pageOfIDs(q querier, w domain.Window, query string, args ...any) (domain.Page[string], error) {
	return page(q, w, func(id string) []string { return []string{id} }, query, args...)
}

// DomainsGranting lists, in order and from one on, the domains in which a user or a group of theirs was given a role
// that may hold the whole of a permission. It leaves everyone out of those groups unless withPublic.
func (q AccessReads) DomainsGranting(
	userID string, withPublic bool, p *policy.Permission, from string, limit int,
) ([]string, error) {
	grantees := domain.Strings{domain.UserGrantee(userID).String()}
	if withPublic {
		grantees = append(grantees, domain.Everyone.String())
	}
	return all[string](q, `SELECT rolecall.domains_granting(?::text[], ?::text[], ?, ?, ?)`,
		grantees, domain.Strings(p.RoleKeys(domain.ScopeAny, policy.AnyRule)), p.Name, from, limit)
}

// TreePath is a domain after the domains that lead down to it from a root.
type TreePath []string

// Last is the domain itself.
func (p TreePath) Last() string { return p[len(p)-1] }

// Walk lists the open domains of a kind that are, or lie below, some roots. It goes through each root in turn, parents
// before their children. If resume starts at the first root, it goes on after that path.
func (q AccessReads) Walk(kind *policy.Kind, roots []string, resume TreePath, limit int) ([]TreePath, error) {
	return q.walk([]domain.Kind{kind.Name}, kind.Above, roots, resume, limit)
}

// WalkBelow is Walk for the domains of every kind that come after a path, and lie below its first domain.
func (q AccessReads) WalkBelow(p *policy.Policy, after TreePath, limit int) ([]TreePath, error) {
	var kinds, containers []domain.Kind
	for _, kind := range p.DomainKinds() {
		if len(kind.Parents) > 0 {
			kinds, containers = append(kinds, kind.Name), append(containers, kind.Parents...)
		}
	}
	return q.walk(kinds, containers, after[:1], after, limit)
}

func (q AccessReads) walk(
	kinds, containers []domain.Kind, roots []string, resume TreePath, limit int,
) ([]TreePath, error) {
	rows, err := all[string](q, `SELECT array_to_string(path, ' ')
		FROM rolecall.walk(?::text[], ?::text[], ?::text[], ?::text[], false, ?) path`,
		domain.Strings(roots), domain.Strings(resume), kindNames(kinds), kindNames(containers), limit)
	paths := make([]TreePath, len(rows))
	for i, row := range rows {
		paths[i] = strings.Fields(row)
	}
	return paths, err
}

func kindNames(kinds []domain.Kind) (names domain.Strings) {
	for _, kind := range kinds {
		names = append(names, kind.String())
	}
	return names
}

// isLetIn is a condition for UsersWith, which leaves out a user whom the directory of a tenant above has deactivated.
func isLetIn(subject string) string {
	return `NOT EXISTS (SELECT FROM rolecall.directory_users d
		WHERE 'user:' || d.user_id = ` + subject + ` AND NOT d.active AND d.tenant = ANY (ARRAY(TABLE above)) OFFSET 0)`
}

// UsersWith lists the ids of the active users who have, in a domain, one of some roles or a custom role that holds a
// permission. The roles are keys, and may be the platform's or those of a domain above. Without withPlatform it leaves
// out those whom only a platform role, or a grant to everyone, lets in.
func (q AccessReads) UsersWith(
	where domain.Domain, roles []string, permission string, withPlatform bool, w domain.Window,
) (domain.Page[string], error) {
	ids, err := all[string](q, `WITH RECURSIVE
		above AS (SELECT unnest(rolecall.chain(@domain)) COLLATE "C" AS domain),
		wanted AS (SELECT unnest(CAST(@roles AS text[])) COLLATE "C" AS role_key),
		sources (domain, role_key) AS (
			SELECT domain, role_key FROM above, wanted WHERE rolecall.kind_of(domain) = rolecall.kind_of(role_key)
			UNION SELECT above.domain, c.role_key FROM above, rolecall.custom_roles c
				WHERE c.domain = ANY (ARRAY(TABLE above)) AND @permission = ANY (c.permissions)
			UNION SELECT g.subject, joins COLLATE "C" FROM sources s, LATERAL (
					SELECT subject FROM rolecall.grants_by_role WHERE (role_key, domain) = (s.role_key, s.domain) AND subject < 'user:'
					UNION ALL
					SELECT subject FROM rolecall.grants_by_role WHERE (role_key, domain) = (s.role_key, s.domain) AND subject > 'user;'
					OFFSET 0) g,
				unnest((SELECT rolecall.member_roles()) || 'everyone:'::text) joins
				WHERE rolecall.kind_of(joins) = rolecall.kind_of(g.subject)
					AND (g.subject = 'everyone' OR `+isOpen("g.subject")+`)),
		platform AS (SELECT role_key FROM wanted WHERE role_key LIKE 'platform:%' AND @platform
			UNION SELECT 'platform:everyone' FROM sources WHERE domain = 'everyone' AND @platform)
		SELECT substr(g.subject, 6) AS id FROM sources s, LATERAL (SELECT subject FROM rolecall.grants_by_role g
			WHERE role_key = s.role_key AND domain = s.domain AND subject > @after AND subject < 'user;'
				AND (SELECT status FROM rolecall.users WHERE id = substr(g.subject, 6)) = 'Active'
				AND `+isLetIn("g.subject")+`
			ORDER BY subject LIMIT @limit) g
		UNION SELECT substr(g.v0, 6) FROM platform, LATERAL (SELECT v0 FROM rolecall.casbin_rule g
			WHERE ptype = 'g' AND v2 = 'platform' AND v1 = platform.role_key AND v0 > @after
				AND (SELECT status FROM rolecall.users WHERE id = substr(g.v0, 6)) = 'Active' AND `+isLetIn("g.v0")+`
			ORDER BY v0 LIMIT @limit) g
		UNION SELECT id FROM rolecall.users u WHERE @platform AND roles_expire_at IS NOT NULL AND status = 'Active'
			AND `+isLetIn("'user:' || u.id")+`
			AND 'user:' || id > @after AND rolecall.current_roles(u) && ARRAY(SELECT substr(role_key, 10) COLLATE "default"
				FROM platform)
		ORDER BY 1 LIMIT @limit`, sql.Named("domain", where.String()), sql.Named("roles", domain.Strings(roles)),
		sql.Named("permission", permission), sql.Named("after", "user:"+w.After[0]), sql.Named("limit", w.Limit+1),
		sql.Named("platform", withPlatform))
	return domain.NewPage(w, ids, func(id string) []string { return []string{id} }), err
}

// MembersOf lists a group's direct members, each once and without a role, with the moment at which they cease to be.
func (q AccessReads) MembersOf(kind *policy.Kind, id string) ([]domain.Grant, error) {
	return all[domain.Grant](q, `SELECT DISTINCT ON (subject) domain, subject,
			least(expires_at, rolecall.leaves_at(subject, domain)) AS expires_at
		FROM rolecall.live_grants WHERE domain = ? AND role_key = ANY (?::text[]) ORDER BY subject, 3 DESC NULLS FIRST`,
		domain.Domain{Kind: kind.Name, ID: id}.String(), domain.Strings(kind.MemberRoleKeys()))
}

// GroupsOf lists the first of the groups that a user is in, at any depth.
func (q AccessReads) GroupsOf(userID string, limit int) ([]string, error) {
	return all[string](q, `SELECT s COLLATE "C" FROM unnest(rolecall.subjects_of(?)) s
		WHERE s <> 'everyone' AND s NOT LIKE 'user:%' ORDER BY 1 LIMIT ?`, userID, limit)
}

// EachFact streams the snapshot's facts of one kind, in order.
func (q AccessReads) EachFact(kind domain.FactKind, visit func(domain.Fact) error) error {
	rows, err := q.db().Raw(`SELECT subject, object, value FROM rolecall.snapshot WHERE kind = ? ORDER BY 2, 1`,
		string(kind)).Rows()
	if err != nil {
		return translate(err)
	}
	return scanFacts(rows, domain.Fact{Kind: kind}, visit)
}

// EachMirroredRow streams, in order, the rows of casbin_rule that triggers write: custom roles' rules, and the g rows.
func (q AccessReads) EachMirroredRow(visit func(line string) error) error {
	rows, err := q.db().Raw(`SELECT '', '', concat_ws(', ', ptype, v0, v1, v2, nullif(v3, ''), nullif(v4, ''))
		FROM rolecall.casbin_rule WHERE ptype = 'g' OR v0 LIKE 'custom-role:%' ORDER BY ptype DESC, v0, v1, v2, v3`).Rows()
	if err != nil {
		return translate(err)
	}
	return scanFacts(rows, domain.Fact{}, func(f domain.Fact) error { return visit(f.Value) })
}

// scanFacts fills in a fact from each row, and closes the rows.
func scanFacts(rows *sql.Rows, f domain.Fact, load func(domain.Fact) error) error {
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(&f.Subject, &f.Object, &f.Value); err != nil {
			return err
		}
		if err := load(f); err != nil {
			return err
		}
	}
	return rows.Err()
}
