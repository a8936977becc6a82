package store

import (
	"database/sql"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// Alias is a user under one of their addresses.
type Alias struct{ ID, Label string }

// knownAliases are those under which users have acted in @tenant, or been its members. Giving up a role, or deleting a
// group that was given one, is no act there: anyone can be given a role unasked. The "+ 0" leaves
// PostgreSQL the indexes by person.
const knownAliases = `(
	SELECT actor_id AS id, actor_label AS label, id AS entry FROM rolecall.audit_log
	WHERE tenant = @tenant AND tenant <> '' AND NOT ((target_id = actor_id OR target_type = 'group')
		AND action IN ('rolecall.grant.removed', 'rolecall.grant.expired', 'share.removed', 'invitation.declined'))
	UNION ALL SELECT via_id, via_label, id FROM rolecall.audit_log WHERE tenant = @tenant AND via_id <> ''
	UNION ALL SELECT target_id, target_label, id FROM rolecall.audit_log WHERE domain = @tenant AND domain <> 'platform'
		AND action IN ('member.added', 'member.removed', 'member.became_owner', 'invitation.accepted')
	) known WHERE entry + 0 >= ` + tenantStart

// KnownInTenant returns those of some aliases that a tenant's log may show.
func (q CrossDomainReads) KnownInTenant(tenant string, aliases []Alias) ([]Alias, error) {
	ids, labels := domain.Strings{}, domain.Strings{}
	for _, alias := range aliases {
		ids, labels = append(ids, alias.ID), append(labels, alias.Label)
	}
	return all[Alias](q, `SELECT * FROM unnest(CAST(@ids AS text[]), CAST(@labels AS text[])) asked (id, label)
		WHERE EXISTS (SELECT FROM `+knownAliases+` AND known.id = asked.id AND known.label = asked.label OFFSET 0)`,
		sql.Named("tenant", tenant), sql.Named("ids", ids), sql.Named("labels", labels))
}

// KnownByAddress is the id of a user whom a tenant's log may show under an address.
func (q CrossDomainReads) KnownByAddress(tenant, email string) (string, error) {
	return one[string](q, "user", `SELECT id FROM `+knownAliases+` AND label = @email ORDER BY entry DESC LIMIT 1`,
		sql.Named("tenant", tenant), sql.Named("email", email))
}

// Whereabouts say how a domain stands to a tenant.
type Whereabouts struct {
	Domain string
	// Since is when the domain that now has the id was made. It is nil if there is none, or if it is being deleted.
	Since *time.Time
	// Tenant is the one that it is in now.
	Tenant string
	// WasInside says that the tenant's log has entries from within it.
	WasInside bool
}

// WhereaboutsOf says of each of some domains how it stands to a tenant.
func (q CrossDomainReads) WhereaboutsOf(tenant string, domains []string) ([]Whereabouts, error) {
	return all[Whereabouts](q, `SELECT domain, tenant, (SELECT created_at FROM rolecall.domains d
			WHERE d.domain = asked.domain AND rolecall.chain(d.domain) IS NOT NULL) AS since,
		tenant = @tenant OR NOT rolecall.names_tenant(domain) AND EXISTS (SELECT FROM rolecall.audit_log e
			WHERE e.domain = asked.domain AND e.domain <> 'platform' AND e.tenant || '' = @tenant
				AND e.id >= `+tenantStart+` OFFSET 0) AS was_inside
		FROM unnest(CAST(@domains AS text[])) asked (domain), rolecall.entry_tenant(domain) tenant`,
		sql.Named("tenant", tenant), sql.Named("domains", domain.Strings(domains)))
}
