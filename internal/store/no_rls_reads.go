package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
)

// CrossDomainReads leave row-level security, for the rules that must see into domains where the caller has no role.
// A mistake here is not caught by PostgreSQL, so each names its rows exactly.
type CrossDomainReads struct{ AccountLookups }

// DomainIDs lists the ids of all the domains of a kind.
func (q CrossDomainReads) DomainIDs(kind domain.Kind, w domain.Window) (domain.Page[string], error) {
	from, to := kindRange(kind, w.After[0])
	return pageOfIDs(q, w, `SELECT id FROM (`+openDomains+`) d WHERE domain > ? AND domain < ? ORDER BY domain LIMIT ?`,
		from, to)
}

// Domain returns one domain, whoever asks.
func (q CrossDomainReads) Domain(where domain.Domain) (domain.Record, error) {
	return DomainReads{q.conn}.Get(where)
}

// CustomRolesOf returns the custom roles that some domains define, for those who may use them below.
func (q CrossDomainReads) CustomRolesOf(definers []string) ([]domain.CustomRole, error) {
	return CustomRoleReads{q.conn}.DefinedIn(definers)
}

// GrantSource is one role in one domain.
type GrantSource struct {
	Domain  string `json:"domain"`
	RoleKey string `json:"role_key"`
}

// GrantsFrom lists one page of the grants of some roles, in the order of those. With a subject it keeps to theirs.
func (q CrossDomainReads) GrantsFrom(
	sources []GrantSource, subject string, paging domain.Paging,
) (domain.Page[domain.Grant], error) {
	w, err := paging.Window(3)
	if err != nil {
		return domain.Page[domain.Grant]{}, err
	}
	start := max(slices.Index(sources, GrantSource{w.After[0], w.After[2]}), 0)
	text, err := json.Marshal(append([]GrantSource{}, sources[start:]...))
	if err != nil {
		return domain.Page[domain.Grant]{}, err
	}
	rows, err := all[keyedGrant](q, `SELECT g.* FROM ROWS FROM (jsonb_to_recordset(CAST(@sources AS jsonb))
			AS (domain text, role_key text)) WITH ORDINALITY s,
		LATERAL (SELECT * FROM rolecall.grants_by_role WHERE role_key = s.role_key AND domain = s.domain
			AND subject > CASE WHEN s.domain = @domain AND s.role_key = @role THEN @after ELSE '' END
			AND subject BETWEEN @first AND @last ORDER BY subject LIMIT @limit) g
		ORDER BY s.ordinality, g.subject LIMIT @limit`, sql.Named("sources", string(text)), sql.Named("domain", w.After[0]),
		sql.Named("after", w.After[1]), sql.Named("role", w.After[2]), sql.Named("first", subject),
		sql.Named("last", cmp.Or(subject, "\x7f")), sql.Named("limit", w.Limit+1))
	return keyedPage(w, rows), err
}

// Agencies lists one page of all agencies by name. Query, if set, is part of a name or a whole id.
// Under a row policy, lower() would keep PostgreSQL from the index.
func (q CrossDomainReads) Agencies(query Search, paging domain.Paging) (domain.Page[AgencySummary], error) {
	w, err := paging.Window(2)
	if err == nil {
		err = q.planEachTime()
	}
	if err != nil {
		return domain.Page[AgencySummary]{}, err
	}
	matches, args := query.in(`' ' || a.name`, "a.id")
	return page(q, w, func(a AgencySummary) []string { return []string{a.SortKey, a.ID} }, agencySummaries+`
		WHERE`+isOpen("'agency:' || a.id")+`AND `+matches+`AND (lower(a.name), a.id) > (?, ?)
		ORDER BY lower(a.name), a.id LIMIT ?`, append(args, w.After[0], w.After[1])...)
}

// Domains is DomainReads.List for a caller who may see them all.
func (q CrossDomainReads) Domains(f DomainFilter, paging domain.Paging) (domain.Page[domain.Record], error) {
	return DomainReads{q.conn}.List(f, paging)
}

// TransfersOf lists the ids of the latest audit entries by which a user got or gave up a domain.
func (q CrossDomainReads) TransfersOf(userID string) ([]int64, error) {
	side := func(name string) string {
		return `(SELECT id FROM rolecall.audit_log WHERE action LIKE '%.transferred' AND source = 'rolecall'
			AND metadata #>> '{` + name + `,owner_id}' = ? ORDER BY id DESC LIMIT ?)`
	}
	return all[int64](q, side("before")+` UNION `+side("after"), userID, domain.MaxLimit, userID, domain.MaxLimit)
}

// Member is AgencyReads.Member, whoever asks.
func (q CrossDomainReads) Member(agencyID, id string) (domain.Member, error) {
	return AgencyReads{q.conn}.Member(agencyID, id)
}

// Memberships returns a user's active memberships and pending invitations, in every agency.
func (q CrossDomainReads) Memberships(u domain.User) ([]domain.Member, error) {
	return all[domain.Member](q, members+`WHERE`+addressedTo+`AND`+isLive+`ORDER BY m.id`, u.ID, verifiedEmail(u))
}

// DomainNames names those of some domains that exist, closed or not, in the order asked.
func (q CrossDomainReads) DomainNames(domains []string) ([]domain.Owned, error) {
	return all[domain.Owned](q, `SELECT domain, name FROM unnest(?::text[]) WITH ORDINALITY asked (wanted, position)
		JOIN rolecall.domains ON domain = wanted ORDER BY position`, domain.Strings(domains))
}

// InvitationTo returns an invitation, in any state, that is addressed to a user.
func (q CrossDomainReads) InvitationTo(u domain.User, id string) (domain.Member, error) {
	return one[domain.Member](q, "invitation", members+`WHERE m.id = ? AND`+addressedTo, id, u.ID, verifiedEmail(u))
}

// AnyHolderHasCredentials reports whether an active holder of a platform role has a password or an external identity.
func (q CrossDomainReads) AnyHolderHasCredentials(role string) (bool, error) {
	return one[bool](q, "user", `SELECT EXISTS (SELECT FROM rolecall.users u WHERE roles && ?::text[] AND status = 'Active'
		AND rolecall.steady_roles(u) && ?::text[]
		AND (EXISTS (SELECT FROM rolecall.passwords WHERE user_id = u.id) OR EXISTS (SELECT FROM rolecall.identities
			WHERE user_id = u.id)))`,
		domain.Strings{role}, domain.Strings{role})
}

// OwnedDomains lists the first of the domains of a kind that a user owns, by id. Closed ones are among them.
func (q CrossDomainReads) OwnedDomains(kind domain.Kind, userID string, limit int) ([]domain.AgencyOrFolder, error) {
	from, to := kindRange(kind, "")
	return all[domain.AgencyOrFolder](q, `SELECT * FROM rolecall.domains WHERE owner_id = ? AND domain > ? AND domain < ?
		ORDER BY domain LIMIT ?`, userID, from, to, limit)
}

// DomainsNamed returns the domains of a kind with a name, in any letter case.
// Under a row policy, lower() would keep PostgreSQL from the index.
func (q CrossDomainReads) DomainsNamed(kind domain.Kind, name string, limit int) ([]domain.AgencyOrFolder, error) {
	return all[domain.AgencyOrFolder](q, openDomains+`AND kind = ? AND lower(name) = lower(?) ORDER BY id LIMIT ?`,
		kind.String(), name, limit)
}
