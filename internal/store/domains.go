package store

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// DomainReads are the queries of domains of every kind.
type DomainReads struct{ conn }

// isOpen is a condition that leaves out what is being deleted. The expression is a domain.
func isOpen(expression string) string {
	return ` (NOT (SELECT rolecall.any_closed()) OR rolecall.is_open(` + expression + `)) `
}

// openDomains starts a query of the domains that are not being deleted. Every read goes through it.
var openDomains = `SELECT * FROM rolecall.domains d WHERE` + isOpen("d.domain")

// kindRange gives the bounds between which the domains of a kind sort. The lower is after the id of a window.
func kindRange(kind domain.Kind, afterID string) (from, to string) {
	return kind.String() + ":" + afterID, kind.String() + ";"
}

func domainNames(kind domain.Kind, ids []string) (names domain.Strings) {
	for _, id := range ids {
		names = append(names, domain.Domain{Kind: kind, ID: id}.String())
	}
	return names
}

// Get returns one domain.
func (q DomainReads) Get(where domain.Domain) (domain.Record, error) {
	return one[domain.Record](q, where.Kind.String(), openDomains+`AND domain = ?`, where.String())
}

// Named returns those of some domains that exist.
func (q DomainReads) Named(domains []string) ([]domain.Record, error) {
	return all[domain.Record](q, openDomains+`AND domain = ANY (?::text[]) ORDER BY domain`, domain.Strings(domains))
}

// AnyRestricted reports whether some domain is restricted.
func (q DomainReads) AnyRestricted() (bool, error) {
	return one[bool](q, "domain", `SELECT EXISTS (SELECT FROM rolecall.domains WHERE restricted)`)
}

// Among returns the domains of a kind that have one of the ids or one of the owners.
func (q DomainReads) Among(kind domain.Kind, ids, ownerIDs []string) ([]domain.AgencyOrFolder, error) {
	from, to := kindRange(kind, "")
	return all[domain.AgencyOrFolder](q, openDomains+`AND (domain = ANY (?::text[])
		OR owner_id = ANY (?::text[]) AND domain > ? AND domain < ?) ORDER BY domain`,
		domainNames(kind, ids), domain.Strings(ownerIDs), from, to)
}

// DomainFilter narrows a list of domains of one kind.
type DomainFilter struct {
	Kind domain.Kind
	// Parent keeps to its children, unless it is the platform.
	Parent domain.Domain
	// Query is words of a name, or a whole id. Typed is as in Search.
	Query string
	Typed bool
	// Among, unless it is nil, keeps to these domains.
	Among []string
}

// List lists one page of domains, by id.
func (q DomainReads) List(f DomainFilter, paging domain.Paging) (domain.Page[domain.Record], error) {
	w, err := paging.Window(1)
	if err != nil {
		return domain.Page[domain.Record]{}, err
	}
	from, to := kindRange(f.Kind, w.After[0])
	query, args := openDomains+`AND domain > ? AND domain < ? `, []any{from, to}
	if f.Parent != domain.Platform {
		query, args = query+`AND parent = ? `, append(args, f.Parent.String())
	}
	if f.Among != nil {
		query, args = query+`AND domain = ANY (?::text[]) `, append(args, domain.Strings(f.Among))
	}
	if f.Query != "" {
		if err := q.planEachTime(); err != nil {
			return domain.Page[domain.Record]{}, err
		}
		matches, more := Search{Text: f.Query, Typed: f.Typed}.in(`' ' || name`, "domain")
		more[len(more)-1] = domain.Domain{Kind: f.Kind, ID: f.Query}.String()
		query, args = query+`AND `+matches, append(args, more...)
	}
	return page(q, w, func(n domain.Record) []string { return []string{n.ID} }, query+`ORDER BY domain LIMIT ?`, args...)
}

// HeldDomain is a domain together with one user's role in it.
type HeldDomain struct {
	domain.AgencyOrFolder
	Role string `json:"role"`
}

// countsForCaller leaves out a grant g in a domain that is being deleted, or that awaits the caller's second factor.
var countsForCaller = isOpen("g.domain") +
	`AND (NOT (SELECT rolecall.awaits_mfa()) OR NOT rolecall.requires_mfa(g.domain)) `

// HeldBy lists one page of the domains of a kind in which a user was given a role, by id. Of several roles it names
// the first in the policy's order. Those that await the caller's MFA go before the page is cut, or it would end early.
func (q DomainReads) HeldBy(kind *policy.Kind, userID string, paging domain.Paging) (domain.Page[HeldDomain], error) {
	w, err := paging.Window(1)
	if err != nil {
		return domain.Page[HeldDomain]{}, err
	}
	from, to := kindRange(kind.Name, w.After[0])
	return page(q, w, func(h HeldDomain) []string { return []string{h.ID} }, `WITH RECURSIVE held AS (
			SELECT subject, (SELECT min(role_key) FROM rolecall.domain_grants WHERE subject = s.subject) AS role_key
			FROM (SELECT ?::text COLLATE "C" AS subject) s
			UNION ALL SELECT subject, (SELECT min(role_key) FROM rolecall.domain_grants g
				WHERE g.subject = held.subject AND g.role_key > held.role_key)
			FROM held WHERE role_key IS NOT NULL)
		SELECT d.*, g.role FROM (
			SELECT DISTINCT ON (g.domain) g.* FROM held, LATERAL (SELECT domain, role FROM rolecall.live_grants g
				WHERE subject = held.subject AND role_key = held.role_key AND domain > ? AND domain < ? AND`+countsForCaller+`
				ORDER BY domain LIMIT ?) g
			ORDER BY g.domain, array_position(?::text[], g.role) LIMIT ?) g,
		LATERAL (SELECT * FROM rolecall.domains WHERE domain = g.domain LIMIT 1) d ORDER BY g.domain LIMIT ?`,
		domain.UserGrantee(userID).String(), from, to, w.Limit+1, domain.Strings(kind.Roles), w.Limit+1)
}

// CreatedBy returns those of some domains that a user created.
func (q DomainReads) CreatedBy(userID string, domains []string) ([]domain.Record, error) {
	return all[domain.Record](q, `SELECT * FROM rolecall.domains WHERE domain = ANY (?::text[]) AND created_by = ?`,
		domain.Strings(domains), userID)
}
