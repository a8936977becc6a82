package store

import (
	"encoding/json"

	"github.com/rolecall/rolecall/internal/domain"
)

// AgencyReads are the queries of what only agencies have: branding, members and invitations.
type AgencyReads struct{ conn }

// AgencyWrites also change those.
type AgencyWrites struct{ AgencyReads }

// Get returns one agency.
func (q AgencyReads) Get(id string) (domain.Agency, error) {
	return one[domain.Agency](q, "agency", `SELECT *, rolecall.requires_mfa('agency:' || id) AS require_mfa
		FROM rolecall.agencies WHERE id = ? AND`+isOpen("'agency:' || id"), id)
}

// AgencySummary is one line of the list of all agencies.
type AgencySummary struct {
	domain.AgencyOrFolder
	OwnerEmail string `json:"owner_email"`
	OwnerName  string `json:"owner_name"`
	// MemberCount includes the owner.
	MemberCount int    `json:"member_count"`
	SortKey     string `json:"-"`
}

const agencySummaries = `SELECT a.*, lower(a.name) AS sort_key, u.email AS owner_email, u.name AS owner_name,
		1 + (SELECT count(*) FROM rolecall.agency_members WHERE agency_id = a.id AND status = 'ACTIVE') AS member_count
	FROM rolecall.agencies a JOIN rolecall.users u ON u.id = a.owner_id `

// members reads an invitation or a membership that has run out as expired, whether or not its row says so yet. Of
// someone who has not joined it gives only the address that was typed.
const members = `SELECT m.id, m.agency_id, m.user_id, m.role, m.token_limit, m.invited_by, m.joined_at, m.expires_at,
	m.created_at, coalesce(u.status <> 'Active', false) AND known AS suspended,
		CASE WHEN m.status = 'PENDING' AND m.expires_at <= now() OR m.status = 'ACTIVE' AND NOT` + isActive + `
			THEN 'EXPIRED' ELSE m.status END AS status,
		CASE WHEN known THEN u.email ELSE m.email END AS email, CASE WHEN known THEN u.name ELSE '' END AS name,
		u.roles AS platform_roles, (SELECT name FROM rolecall.agencies WHERE id = m.agency_id) AS agency_name,
		CASE WHEN m.status = 'PENDING' THEN m.access_expires_at END AS access_expires_at, false AS is_guest
	FROM rolecall.agency_members m LEFT JOIN LATERAL (SELECT * FROM rolecall.users
		WHERE id = m.user_id LIMIT 1) u ON true,
	LATERAL (SELECT u.id IS NOT NULL AND (m.status = 'ACTIVE' OR u.id = (SELECT rolecall.me())) AS known) k `

// guests are some users in the shape of members, for a query that has their ids and then the agency's as parameters.
const guests = `SELECT guest, a.id, guest, '', NULL, NULL, NULL, NULL, a.created_at, false, 'ACTIVE', '', '', '{}',
	a.name, NULL, true FROM unnest(?::text[]) guest, rolecall.agencies a WHERE a.id = ?`

const isActive = ` (m.status = 'ACTIVE' AND NOT rolecall.has_ended('agency:' || m.agency_id, m.user_id)) `

var (
	inOpenAgency = isOpen("'agency:' || m.agency_id")
	isPending    = ` (m.status = 'PENDING' AND m.expires_at > now() AND` + inOpenAgency + `) `
	isLive       = ` ((` + isActive + `OR m.status = 'PENDING' AND m.expires_at > now()) AND` + inOpenAgency + `) `
)

// owner is an agency's owner in the shape of a member. Its id is the user's.
const owner = `SELECT u.id, a.id AS agency_id, u.id AS user_id, ?::text AS role, a.created_at AS joined_at,
	a.created_at, u.status <> 'Active' AS suspended,
		'ACTIVE' AS status, u.email, u.name, u.roles AS platform_roles, a.name AS agency_name
	FROM rolecall.agencies a JOIN rolecall.users u ON u.id = a.owner_id WHERE a.id = ?`

// Owner returns an agency's owner as a member with a role, if they match a search.
func (q AgencyReads) Owner(agencyID, role, query string) ([]domain.Member, error) {
	matches, words := Search{Text: query}.in(`concat(name, ' ', email) COLLATE "default"`, "user_id")
	return all[domain.Member](q, `SELECT * FROM (`+owner+`) m WHERE `+matches, append([]any{role, agencyID}, words...)...)
}

// Among returns some of an agency's members, invitations and guests, in the order of their ids.
func (q AgencyReads) Among(agencyID string, ids, guestIDs []string) ([]domain.Member, error) {
	return all[domain.Member](q, `SELECT m.* FROM (`+members+`WHERE m.agency_id = ? AND m.id = ANY (?::text[])
		UNION ALL `+guests+`) m JOIN unnest(?::text[]) WITH ORDINALITY asked (id, position) USING (id) ORDER BY position`,
		agencyID, domain.Strings(ids), domain.Strings(guestIDs), agencyID, domain.Strings(ids))
}

func memberKey(m domain.Member) []string { return []string{m.ID} }

// addressedTo matches the rows of a user, and those that wait for the user's verified address.
const addressedTo = ` (m.user_id = ? OR m.user_id IS NULL AND m.status = 'PENDING' AND m.email = ?) `

func verifiedEmail(u domain.User) *string {
	if !u.EmailVerified {
		return nil
	}
	return domain.OrNil(domain.FoldEmail(u.Email))
}

// Inbox lists one page of the pending invitations addressed to a user.
func (q AgencyReads) Inbox(u domain.User, paging domain.Paging) (domain.Page[domain.Member], error) {
	w, err := paging.Window(1)
	if err != nil {
		return domain.Page[domain.Member]{}, err
	}
	return page(q, w, memberKey, members+`WHERE`+addressedTo+`AND m.id > ? AND`+isPending+`ORDER BY m.id LIMIT ?`, u.ID,
		verifiedEmail(u), w.After[0])
}

// Member returns a row of an agency in any state by its id, or else the live row of the user with that id.
func (q AgencyReads) Member(agencyID, id string) (domain.Member, error) {
	return one[domain.Member](q, "member", members+`WHERE m.agency_id = ? AND (m.id = ? OR m.user_id = ? AND`+isLive+`)`,
		agencyID, id, id)
}

// Summary returns one agency as the list of all agencies shows it.
func (q AgencyReads) Summary(id string) (AgencySummary, error) {
	return one[AgencySummary](q, "agency", agencySummaries+`WHERE a.id = ?`, id)
}

// Quotas returns those that are set, by domain.
func (q AgencyReads) Quotas() (map[string]domain.Quota, error) {
	rows, err := all[struct {
		ID string
		domain.Quota
	}](q, `SELECT id, max_members, max_daily_mails FROM rolecall.agencies
		WHERE max_members IS NOT NULL OR max_daily_mails IS NOT NULL`)
	quotas := map[string]domain.Quota{}
	for _, row := range rows {
		quotas[domain.AgencyDomain(row.ID).String()] = row.Quota
	}
	return quotas, err
}

// SetBranding replaces an agency's branding.
func (q AgencyWrites) SetBranding(id string, branding json.RawMessage) error {
	return q.change("agency", `UPDATE rolecall.agencies SET branding = ?::jsonb WHERE id = ?`, string(branding), id)
}

// SetTokenLimit stores that of a member or an invitation.
func (q AgencyWrites) SetTokenLimit(memberID string, limit *int64) error {
	return q.change("member", `UPDATE rolecall.agency_members SET token_limit = ? WHERE id = ?`, limit, memberID)
}
