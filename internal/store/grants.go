package store

import (
	"cmp"
	"database/sql"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// GrantReads are the queries of who holds which role in which domain.
type GrantReads struct{ conn }

// isNoOwners is a condition that leaves out the grants that stand for ownership.
const isNoOwners = ` role_key NOT IN (SELECT kind || ':' || role FROM rolecall.policy_roles WHERE protected) `

func grantKey(g domain.Grant) []string { return []string{g.Domain, g.Subject, g.Role} }

// In lists one page of the grants in a domain, by subject. With a subject it keeps to theirs.
func (q GrantReads) In(where domain.Domain, subject string, paging domain.Paging) (domain.Page[domain.Grant], error) {
	w, err := paging.Window(3)
	if err != nil {
		return domain.Page[domain.Grant]{}, err
	}
	last := cmp.Or(subject, "\x7f")
	return page(q, w, grantKey, `SELECT * FROM rolecall.live_grants
		WHERE domain = ? AND subject BETWEEN ? AND ? AND (subject, role) > (?, ?) ORDER BY subject, role LIMIT ?`,
		where.String(), subject, last, w.After[1], w.After[2])
}

// keyedGrant is a grant with its role's key.
type keyedGrant struct {
	domain.Grant
	RoleKey string
}

func keyedPage(w domain.Window, rows []keyedGrant) domain.Page[domain.Grant] {
	found := domain.NewPage(w, rows, func(g keyedGrant) []string { return []string{g.Domain, g.Subject, g.RoleKey} })
	return domain.MapPage(found, func(g keyedGrant) domain.Grant { return g.Grant })
}

// To lists one page of the grants to one subject, by role.
func (q GrantReads) To(subject domain.Grantee, paging domain.Paging) (domain.Page[domain.Grant], error) {
	w, err := paging.Window(3)
	if err != nil {
		return domain.Page[domain.Grant]{}, err
	}
	rows, err := all[keyedGrant](q, `SELECT * FROM rolecall.live_grants g
		WHERE subject = ? AND (role_key, domain) > (?, ?) AND`+isOpen("g.domain")+`ORDER BY role_key, domain LIMIT ?`,
		subject.String(), w.After[2], w.After[0], w.Limit+1)
	return keyedPage(w, rows), err
}

// OfKind lists one page of all the grants in a kind of domain, an owner's too.
func (q GrantReads) OfKind(kind domain.Kind, paging domain.Paging) (domain.Page[domain.Grant], error) {
	w, err := paging.Window(3)
	if err != nil {
		return domain.Page[domain.Grant]{}, err
	}
	from, to := kindRange(kind, "")
	return page(q, w, grantKey, `SELECT * FROM rolecall.live_grants g
		WHERE (domain, subject, role) > (?, ?, ?) AND domain < ? AND`+isOpen("g.domain")+`
		ORDER BY domain, subject, role LIMIT ?`, max(from, w.After[0]), w.After[1], w.After[2], to)
}

// ShadowedGrant is a grant of a custom role whose name a nearer domain has since taken too.
type ShadowedGrant struct {
	Domain, Subject, Role, DefinedIn string
}

// Shadowed lists, for an export, those of the roles that some domains define.
func (q GrantReads) Shadowed(definers []string) ([]ShadowedGrant, error) {
	return all[ShadowedGrant](q, `SELECT g.domain, g.subject, g.role, r.domain AS defined_in
		FROM rolecall.custom_roles r JOIN rolecall.kept_grants g USING (role_key)
		WHERE g.role <> '' AND r.domain = ANY (?::text[]) AND r.domain <> g.domain AND EXISTS (SELECT
			FROM rolecall.custom_roles nearer
			WHERE nearer.name = r.name AND nearer.domain = ANY (rolecall.chain(g.domain))
			AND nearer.domain <> ALL (rolecall.chain(r.domain)))`, domain.Strings(definers))
}

// UsersIn lists one page of the users who were given a role in a domain, by id. Of several roles it names the first in
// the policy's order.
func (q GrantReads) UsersIn(kind *policy.Kind, id string, paging domain.Paging) (domain.Page[domain.Grant], error) {
	w, err := paging.Window(1)
	if err != nil {
		return domain.Page[domain.Grant]{}, err
	}
	return page(q, w, func(g domain.Grant) []string { return []string{strings.TrimPrefix(g.Subject, "user:")} },
		`SELECT DISTINCT ON (subject) * FROM rolecall.live_grants WHERE domain = ? AND subject > ? AND subject < 'user;'
		ORDER BY subject, array_position(?::text[], role) LIMIT ?`,
		domain.Domain{Kind: kind.Name, ID: id}.String(), "user:"+w.After[0], domain.Strings(kind.Roles))
}

// sharerStillMay matches a waiting grant w that whoever made it could still make. No user has the id that it names.
const sharerStillMay = ` ((w.sharer_id IS NULL OR rolecall.sharer_still_may(w))
	AND (w.sharer_key_id IS NULL OR rolecall.key_still_may(w, ' '))) `

// waitsForSharer matches a grant w that still waits, and that the parameter sharer made unless that is null.
const waitsForSharer = ` least(w.waits_until, w.expires_at) > now()
	AND (CAST(@sharer AS text) IS NULL OR @sharer IN ('key:' || w.sharer_key_id, w.sharer_id)) `

// Waiting lists one page of the grants in a domain that wait for an address: those by one sharer, or with nil all.
func (q GrantReads) Waiting(
	where domain.Domain, sharerID *string, paging domain.Paging,
) (domain.Page[domain.WaitingGrant], error) {
	w, err := paging.Window(2)
	if err != nil {
		return domain.Page[domain.WaitingGrant]{}, err
	}
	rows, err := all[domain.WaitingGrant](q,
		`SELECT * FROM rolecall.waiting_grants w WHERE domain = ? AND (email, role) > (?, ?) AND`+waitsForSharer+`
		ORDER BY email, role LIMIT ?`, where.String(), w.After[0], w.After[1], w.Limit+1, sql.Named("sharer", sharerID))
	return domain.NewPage(w, rows, func(g domain.WaitingGrant) []string { return []string{g.Email, g.Role} }), err
}

// WaitingFor returns the grants in a domain that wait for one address.
func (q GrantReads) WaitingFor(where domain.Domain, email string) ([]domain.WaitingGrant, error) {
	return all[domain.WaitingGrant](q, `SELECT * FROM rolecall.waiting_grants WHERE domain = ? AND email = ?
		AND least(waits_until, expires_at) > now()`, where.String(), email)
}
