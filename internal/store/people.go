package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// These are the lists of people. They leave row-level security, whose policy on users takes several queries for each
// row that is sorted, and go by what the gate has found that the caller may see.

// TeamFilter narrows the people of an agency.
type TeamFilter struct {
	AgencyID                 string
	WithMembers, WithPending bool
	// Guests are the ids of those who hold a role only through a group.
	Guests []string
}

// TeamIDs lists one page of the ids of an agency's members and invitations, less the places that its owner has
// taken. An invitation goes by the address that was typed, and a guest by nothing.
func (q CrossDomainReads) TeamIDs(
	kind *policy.Kind, f TeamFilter, o domain.Order, taken int, paging domain.Paging,
) (domain.Page[string], error) {
	type row struct{ ID string }
	found, err := ordered[row](q.conn, list{
		rows: `SELECT id, id AS row_id, user_id, role, status, created_at, label, words, ends_at FROM (
			SELECT m.id, m.user_id, m.role, m.status, m.created_at, g.expires_at AS ends_at,
				coalesce(nullif(u.name, ''), nullif(u.email, '')) AS label, ' ' || u.name || ' ' || u.email AS words
			FROM rolecall.agency_members m LEFT JOIN rolecall.users u ON u.id = m.user_id
			JOIN (SELECT subject, nullif(max(coalesce(expires_at, 'infinity')), 'infinity') AS expires_at
				FROM rolecall.live_grants WHERE domain = @domain GROUP BY subject) g ON g.subject = 'user:' || m.user_id
			WHERE @members AND m.agency_id = @agency AND m.status = 'ACTIVE'
			UNION ALL SELECT id, user_id, role, status, created_at, access_expires_at, email, ' ' || email
			FROM rolecall.agency_members m WHERE @pending AND agency_id = @agency AND` + isPending + `
			UNION ALL SELECT guest, guest, '', 'ACTIVE', 'epoch', NULL, NULL, '' FROM unnest(CAST(@guests AS text[])) guest
			WHERE @members) team`,
		args: []any{sql.Named("agency", f.AgencyID), sql.Named("domain", domain.AgencyDomain(f.AgencyID).String()),
			sql.Named("members", f.WithMembers), sql.Named("pending", f.WithPending),
			sql.Named("guests", domain.Strings(f.Guests)), sql.Named("roles", domain.Strings(kind.Roles))},
		sorts: map[string]string{"name": byName, "role": byRole(`array_position(CAST(@roles AS text[]), role)`),
			"status": `status || ' ' || ` + byName, "end": byEnd, "created_at": byMoment("created_at")},
		id: "user_id", taken: taken,
	}, o, false, paging)
	return domain.MapPage(found, func(r row) string { return r.ID }), err
}

// Sight is whom a caller may be shown by name. It never says more than the gate's Names.
type Sight struct {
	ViewerID string
	SeesAll  bool
	// Tenants are those whose members they know, and Tops the domains to whose people someone may have been introduced.
	Tenants, Tops []string
	// Groups are those, of the groups in question, whose names they may see.
	Groups []string
}

func (s *Sight) args(more ...any) []any {
	return append(more, sql.Named("viewer", s.ViewerID), sql.Named("all", s.SeesAll),
		sql.Named("tenants", domain.Strings(s.Tenants)), sql.Named("tops", domain.Strings(s.Tops)),
		sql.Named("groups", domain.Strings(s.Groups)))
}

// AccessFilter says which grants a list of who has access has.
type AccessFilter struct {
	Sources []GrantSource
	// Subject, if set, keeps to one grantee, and Email to what waits for one address.
	Subject, Email string
	// WaitingIn, if set, adds the grants in that domain that wait for an address: those by SharerID, or with nil all.
	WaitingIn string
	SharerID  *string
}

// AccessRow is a grant, or one that waits. That has an address and no subject.
type AccessRow struct {
	domain.Grant
	Email      string
	WaitsUntil *time.Time
}

// Access lists one page of who has some roles. By role, they come in the order of the sources.
func (q CrossDomainReads) Access(
	f AccessFilter, sight Sight, o domain.Order, paging domain.Paging,
) (domain.Page[AccessRow], error) {
	text, err := json.Marshal(append([]GrantSource{}, f.Sources...))
	if err != nil {
		return domain.Page[AccessRow]{}, err
	}
	const sources = ` ROWS FROM (jsonb_to_recordset(CAST(@sources AS jsonb)) AS (domain text, role_key text))
		WITH ORDINALITY s `
	return ordered[AccessRow](q.conn, list{
		rows: `SELECT g.domain, g.subject, g.role, g.expires_at, g.attributes, '' AS email, NULL AS waits_until,
				g.domain || ' ' || g.subject || ' ' || g.role AS row_id, s.ordinality, g.expires_at AS ends_at,
				coalesce(nullif(u.name, ''), nullif(u.email, ''), typed.email, d.name) AS label,
				concat_ws(' ', '', u.name, coalesce(u.email, typed.email), d.name) AS words
			FROM` + sources + `JOIN rolecall.grants_by_role g ON (g.role_key, g.domain) = (s.role_key, s.domain)
			LEFT JOIN rolecall.users u ON u.id = substr(g.subject, 6) AND g.subject LIKE 'user:%' AND (@all
				OR g.domain = ANY (CAST(@tenants AS text[])) OR u.id = @viewer OR u.id IN (` + givers + `)
				OR EXISTS (SELECT FROM rolecall.live_grants m
					WHERE m.domain = ANY (CAST(@tenants AS text[])) AND m.subject = g.subject)
				OR EXISTS (SELECT FROM rolecall.introductions i
					WHERE i.user_id = u.id AND i.top = ANY (CAST(@tops AS text[])) AND i.email = ''))
			LEFT JOIN LATERAL (SELECT max(email) AS email FROM rolecall.introductions i
				WHERE u.id IS NULL AND g.subject LIKE 'user:%' AND i.user_id = substr(g.subject, 6) AND i.email <> ''
					AND (i.top = ANY (CAST(@tops AS text[])) OR i.typed_by = nullif(@viewer, ''))) typed ON true
			LEFT JOIN (SELECT domain, name FROM rolecall.domains WHERE domain = ANY (CAST(@groups AS text[]))
				UNION ALL SELECT 'everyone', 'Everyone') d ON d.domain = g.subject
			WHERE g.subject BETWEEN @first AND @last AND @email = ''
			UNION ALL SELECT w.domain, '', w.role, w.expires_at, w.attributes, w.email, w.waits_until,
				w.email || ' ' || w.role, s.ordinality, w.expires_at, w.email, ' ' || w.email
			FROM` + sources + `JOIN rolecall.waiting_grants w ON (w.role_key, w.domain) = (s.role_key, s.domain)
			WHERE w.domain = @waiting AND @email IN ('', w.email) AND` + waitsForSharer,
		args: sight.args(sql.Named("sources", string(text)), sql.Named("first", f.Subject), sql.Named("email", f.Email),
			sql.Named("last", cmp.Or(f.Subject, "\x7f")), sql.Named("waiting", f.WaitingIn), sql.Named("sharer", f.SharerID)),
		sorts: map[string]string{"name": byName, "role": byRole("ordinality"), "end": byEnd},
	}, o, true, paging)
}

// VoidWaiting returns those of the grants in a domain that wait for some addresses, and that whoever made them could no
// longer make. They would give nothing.
func (q CrossDomainReads) VoidWaiting(where domain.Domain, emails []string) ([]domain.WaitingGrant, error) {
	return all[domain.WaitingGrant](q, `SELECT * FROM rolecall.waiting_grants w
		WHERE domain = ? AND email = ANY (?::text[]) AND`+sharerStillMay+`IS NOT TRUE`,
		where.String(), domain.Strings(emails))
}

// Grantees lists one page of the groups of a Sight, and of the active users whom it knows but for one. SeesAll adds
// everyone who has verified their address. The widest groups come last in a search, where nobody picks them by mistake.
func (q CrossDomainReads) Grantees(
	sight Sight, exceptID, query string, paging domain.Paging,
) (domain.Page[string], error) {
	type row struct{ Subject string }
	// The longest word narrows the users by their index.
	word := ""
	for _, next := range strings.Fields(domain.Clip(query, domain.MaxEmail)) {
		if len(next) > len(word) {
			word = next
		}
	}
	const people = `SELECT 'user:' || u.id AS subject, coalesce(nullif(u.name, ''), nullif(u.email, '')) AS label,
			' ' || u.name || ' ' || u.email AS words, '2' AS place FROM rolecall.users u
		WHERE u.status = 'Active' AND u.id <> @except AND (@word = '' OR rolecall.search_key(
			(u.id || ' ' || u.email || ' ' || u.name) COLLATE "default") LIKE rolecall.search_key(@pattern)) AND `
	found, err := ordered[row](q.conn, list{
		rows: `SELECT *, subject AS row_id FROM (
			` + people + `u.id IN (SELECT user_id FROM rolecall.introductions
				WHERE top = ANY (CAST(@tops AS text[])) AND email = '')
			UNION ` + people + `u.id IN (SELECT substr(subject, 6) FROM rolecall.live_grants
				WHERE domain = ANY (CAST(@tenants AS text[])) AND subject > 'user:' AND subject < 'user;')
			UNION ` + people + `@all AND @word <> '' AND u.email_verified) known
			UNION ALL SELECT subject, name, ' ' || name || CASE WHEN is_wide THEN ' everyone' ELSE '' END,
				CASE WHEN is_wide AND @word <> '' THEN '3' ELSE '1' END, subject
			FROM (SELECT domain AS subject, name, parent IS NULL AS is_wide FROM rolecall.domains
					WHERE domain = ANY (CAST(@groups AS text[]))
				UNION ALL SELECT 'everyone', 'Everyone', true WHERE 'everyone' = ANY (CAST(@groups AS text[]))) groups`,
		args: sight.args(sql.Named("except", exceptID), sql.Named("word", word),
			sql.Named("pattern", Search{Text: strings.TrimSpace(query), Typed: true}.pattern(word))),
		sorts: map[string]string{"name": `place || ` + byName},
	}, domain.Order{Query: query, Sort: "name"}, true, paging)
	return domain.MapPage(found, func(r row) string { return r.Subject }), err
}
