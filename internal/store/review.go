package store

import (
	"cmp"
	"database/sql"

	"github.com/rolecall/rolecall/internal/domain"
)

// Finding is a sort of grant that an access review looks for.
type Finding string

// The findings.
const (
	// Members hold a role in a tenant itself. Only its own review looks for them.
	Members Finding = "members"
	// Guests are users with a role inside a domain at the top, and none in that domain itself. A tenant's review adds the
	// groups from outside it.
	Guests Finding = "guests"
	// Public grants are those to everyone.
	Public Finding = "public"
	// Ending grants, and temporary platform roles, end within 30 days. A tenant's review has all of its grants that end.
	Ending Finding = "ending"
	// UnfitOwners own a tenant, and have a platform role that may own none, or return to one.
	UnfitOwners Finding = "owners"
)

var findings = map[Finding]string{
	Guests: `WITH RECURSIVE parents AS MATERIALIZED (
			SELECT domain, parent FROM rolecall.domain_heights JOIN rolecall.domains USING (domain)),
		tops AS (SELECT domain AS parent, domain AS top FROM parents WHERE parent IS NULL
			UNION ALL SELECT p.domain, top FROM tops JOIN parents p USING (parent))
		SELECT g.domain, subject, role, expires_at
		FROM rolecall.live_grants g JOIN rolecall.domains USING (domain) JOIN tops USING (parent)
		WHERE subject LIKE 'user:%'
			AND NOT EXISTS (SELECT FROM rolecall.live_grants own WHERE own.domain = top AND own.subject = g.subject)`,
	Public: `SELECT domain, subject, role, expires_at FROM rolecall.live_grants WHERE subject = 'everyone'`,
	Ending: `SELECT domain, subject, role, expires_at FROM rolecall.live_grants
		WHERE expires_at < now() + interval '30 days'
		UNION ALL SELECT 'platform', 'user:' || id, role COLLATE "C", roles_expire_at FROM rolecall.users, unnest(roles) role
		WHERE roles_expire_at BETWEEN now() AND now() + interval '30 days' AND role <> ALL (earlier_roles)`,
	UnfitOwners: `SELECT g.domain, g.subject, g.role, g.expires_at
		FROM rolecall.agencies a JOIN rolecall.users u ON u.id = a.owner_id
		JOIN rolecall.live_grants g ON (g.domain, g.subject) = ('agency:' || a.id, 'user:' || u.id)
		WHERE (u.roles || u.earlier_roles) && CAST(@barred AS text[])`,
}

// inTenant starts a query of a tenant's grants. It goes down by the indexes, and so reads no row of another tenant.
const inTenant = `WITH RECURSIVE inside (domain) AS (
		SELECT CAST(@tenant AS text) COLLATE "C"
		UNION ALL SELECT child.domain FROM inside, LATERAL (
			SELECT domain FROM rolecall.domains WHERE parent = inside.domain AND NOT closed OFFSET 0) child)
	SELECT g.* FROM inside, LATERAL (SELECT domain, subject, role, expires_at FROM rolecall.live_grants
		WHERE domain = inside.domain OFFSET 0) g WHERE `

var tenantFindings = map[Finding]string{
	Members: `SELECT domain, subject, role, expires_at FROM rolecall.live_grants WHERE domain = @tenant`,
	Guests: inTenant + `CASE WHEN subject LIKE 'user:%'
		THEN NOT EXISTS (SELECT FROM rolecall.live_grants WHERE domain = @tenant AND subject = g.subject OFFSET 0)
		ELSE subject <> 'everyone' AND @tenant <> ALL (rolecall.chain(subject)) END`,
	Public: inTenant + `subject = 'everyone'`,
	Ending: inTenant + `expires_at IS NOT NULL`,
}

// reviewOrders go by nothing that the reader may not be shown, such as a name.
var reviewOrders = orders{usual: "domain", unique: []string{"domain", "subject", "role"}, keys: map[string]sortKey{
	"domain": {`domain`, "text"}, "role": {`role`, "text"}, "expires_at": endKey,
}}

// GrantsToReview lists one page of a finding's grants, in a tenant or on the whole platform, and counts those of all
// pages. Finding guests reads every grant there.
func (q CrossDomainReads) GrantsToReview(
	finding Finding, within domain.Domain, barredOwners []string, sort Sort, paging domain.Paging,
) (found domain.Page[domain.Grant], total int, err error) {
	k, err := reviewOrders.keyset(sort, paging)
	query, known := findings[finding]
	if within != domain.Platform {
		query, known = tenantFindings[finding]
	}
	if err != nil || !known {
		return found, 0, cmp.Or[error](err, domain.NotFound("finding"))
	}
	type row struct {
		domain.Grant
		Total int
	}
	rows, err := all[sorted[row]](q, `SELECT *, `+k.column+` FROM (SELECT *, count(*) OVER () AS total FROM (`+query+`) g
			WHERE g.domain = 'platform' OR`+isOpen("g.domain")+`) g
		WHERE `+k.after+` ORDER BY `+k.orderBy+` LIMIT @limit`,
		append(k.afterArgs, sql.Named("tenant", within.String()), sql.Named("barred", domain.Strings(barredOwners)),
			sql.Named("limit", k.Limit+1))...)
	if len(rows) > 0 {
		total = rows[0].Row.Total
	}
	page := sortedPage(k, rows, func(r row) []string { return grantKey(r.Grant) })
	return domain.MapPage(page, func(r row) domain.Grant { return r.Grant }), total, err
}

// GrantFilter keeps to one subject, one role or both. What is empty matches all.
type GrantFilter struct{ Subject, Role string }

// GrantsAmong lists the first grants in some domains, in the order of those. In the first domain it starts after a
// subject and a role.
func (q AccessReads) GrantsAmong(domains []string, after, only GrantFilter, limit int) ([]domain.Grant, error) {
	return all[domain.Grant](q, `SELECT g.* FROM unnest(CAST(@domains AS text[])) WITH ORDINALITY d (domain, position),
		LATERAL (SELECT * FROM rolecall.live_grants WHERE domain = d.domain AND subject BETWEEN @first AND @last
			AND (subject, role) > (CASE WHEN d.position = 1 THEN @subject ELSE '' END, @role) AND @only IN ('', role)
			ORDER BY subject, role LIMIT @limit) g
		ORDER BY d.position, g.subject, g.role LIMIT @limit`, sql.Named("domains", domain.Strings(domains)),
		sql.Named("first", only.Subject), sql.Named("last", cmp.Or(only.Subject, "\x7f")), sql.Named("only", only.Role),
		sql.Named("subject", after.Subject), sql.Named("role", after.Role), sql.Named("limit", limit))
}
