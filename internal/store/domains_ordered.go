package store

import (
	"database/sql"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

const domainColumns = `d.*, d.domain AS row_id, d.name AS label, ' ' || d.name AS words`

func domainSorts() map[string]string {
	return map[string]string{"name": byName, "created_at": byMoment("created_at")}
}

// SortedDomains is Domains in an order. With Among, the filter needs no kind.
func (q CrossDomainReads) SortedDomains(
	f DomainFilter, sort string, paging domain.Paging,
) (domain.Page[domain.Record], error) {
	l := list{rows: `SELECT ` + domainColumns + ` FROM (` + openDomains + `) d WHERE `, sorts: domainSorts(),
		idPrefix: f.Kind.String() + ":", args: []any{sql.Named("kind", f.Kind.String()), sql.Named("parent",
			f.Parent.String()),
			sql.Named("among", domain.Strings(f.Among))}}
	switch {
	case f.Among != nil:
		l.rows += `domain = ANY (CAST(@among AS text[]))`
	case f.Parent != domain.Platform:
		l.rows += `kind = @kind AND parent = @parent`
	default: // All of a kind may be millions, so they come in the order of an index.
		l.rows, l.sorts["name"] = l.rows+`kind = @kind`, `lower(name)`
	}
	return ordered[domain.Record](q.conn, l, domain.Order{Query: f.Query, Sort: sort}, f.Typed, paging)
}

// SortedHeldBy is DomainReads.HeldBy for a search, or in an order. The user is the caller.
func (q CrossDomainReads) SortedHeldBy(
	kind *policy.Kind, userID string, o domain.Order, paging domain.Paging,
) (domain.Page[HeldDomain], error) {
	from, to := kindRange(kind.Name, "")
	l := list{
		rows: `SELECT ` + domainColumns + `, g.role FROM (SELECT DISTINCT ON (domain) domain, role FROM rolecall.live_grants g
				WHERE subject = @subject AND domain > @from AND domain < @to AND` + countsForCaller + `
				ORDER BY domain, array_position(CAST(@roles AS text[]), role)) g JOIN rolecall.domains d USING (domain)`,
		args: []any{sql.Named("subject", domain.UserGrantee(userID).String()), sql.Named("from", from), sql.Named("to", to),
			sql.Named("roles", domain.Strings(kind.Roles))},
		sorts: domainSorts(), id: "id",
	}
	l.sorts["role"] = byRole(`array_position(CAST(@roles AS text[]), role)`)
	return ordered[HeldDomain](q.conn, l, o, true, paging)
}
