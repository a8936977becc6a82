package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/rolecall/rolecall/internal/domain"
)

// AuditReads are the queries of the audit log.
type AuditReads struct{ conn }

// AuditWrites add the entries that no trigger writes.
type AuditWrites struct{ conn }

// Event is an audit entry that no trigger writes. The actor is the transaction's.
type Event struct {
	Action      string
	TargetType  string
	TargetID    string
	TargetLabel string
	// Domain is where it happened. Its zero value is the platform.
	Domain domain.Domain
	// Metadata is a JSON object, or empty.
	Metadata json.RawMessage
}

// Append appends an entry.
func (q AuditWrites) Append(e Event) error { return appendEntry(q, e, domain.SourceRolecall) }

// AppendExternal appends another service's entry and returns it, to a caller who may read no other.
func (q AuditWrites) AppendExternal(e Event) (domain.AuditEntry, error) {
	if err := appendEntry(q, e, domain.SourceExternal); err != nil {
		return domain.AuditEntry{}, err
	}
	return one[domain.AuditEntry](q, "entry", `SELECT `+auditEntries+` FROM rolecall.audit_log ORDER BY id DESC LIMIT 1`)
}

func appendEntry(q querier, e Event, source string) error {
	return q.exec(`SELECT rolecall.audit(?, ?, ?, ?, ?, ?::jsonb, ?)`, e.Action, e.TargetType, e.TargetID, e.TargetLabel,
		e.Domain.String(), cmp.Or(string(e.Metadata), "{}"), source)
}

// AuditFilter narrows the audit log. Its zero value matches all.
type AuditFilter struct {
	// Actor also matches whoever acted as another user.
	Actor string
	// Person matches what a user did, and what was done to them.
	Person string
	Source string
	// Actions are whole actions, or families such as "user.*". An entry must match one of them.
	Actions      []string
	Target       string
	Since, Until time.Time
	// Domain keeps to the entries of one domain, also those of a deleted one that had the same id.
	Domain *domain.Domain
	// Within keeps to what happened in one tenant, such as "agency:acme", and User to what happened to one user. Both
	// leave out an earlier holder of the id.
	Within, User string
	// Invited is an address, to which invitations count as the Person's.
	Invited string
	// HidesInvitees keeps invitations from matching by the account behind their address, and HidesAddresses keeps
	// anything from matching by an address. They are for a reader who is not shown those.
	HidesInvitees, HidesAddresses bool
	// Transfers are entries that count as a Person's or a User's, though they are about a domain.
	Transfers []int64
	// Brief keeps to sign-ins and changes of membership.
	Brief bool
}

const auditEntries = `id, created_at, source, actor_id, actor_label, via_id, via_label, action, target_type, target_id,
	target_label, domain, tenant, metadata, ip, user_agent, encode(hash, 'hex') AS hash, salts, digests,
	coalesce(erased_by, 0) AS erased_by`

// tenantStart is the id of the first entry of the last agency that was @tenant.
const tenantStart = `coalesce((SELECT audit_from FROM rolecall.agencies WHERE id = substr(@tenant, 8)),
	(SELECT max(id + 0) FROM rolecall.audit_log
		WHERE target_id = substr(@tenant, 8) AND action = 'agency.created' AND source = 'rolecall'), 0)`

// descending checks the paging of a list that runs down from the highest number.
func descending(paging domain.Paging) (w domain.Window, before int64, err error) {
	if w, err = paging.Window(1); err != nil || w.First {
		return w, math.MaxInt64, err
	}
	if before, err = strconv.ParseInt(w.After[0], 10, 64); err != nil {
		return w, 0, domain.ErrBadCursor
	}
	return w, before, nil
}

// List lists one page of entries, newest first.
func (q AuditReads) List(f AuditFilter, paging domain.Paging) (domain.Page[domain.AuditEntry], error) {
	w, before, err := descending(paging)
	if err != nil {
		return domain.Page[domain.AuditEntry]{}, err
	}
	query, err := q.matching(f)
	if err != nil {
		return domain.Page[domain.AuditEntry]{}, err
	}
	var entries []domain.AuditEntry
	err = query.Where("id < ?", before).Order(f.order("DESC")).Limit(w.Limit + 1).Scan(&entries).Error
	return domain.NewPage(w, entries, func(e domain.AuditEntry) []string {
		return []string{strconv.FormatInt(e.ID, 10)}
	}), translate(err)
}

// Ids rise with time, so a time becomes a bound on the id, which every index ends in.
const (
	firstSince = `(SELECT id FROM rolecall.audit_log WHERE created_at >= @since ORDER BY created_at, id LIMIT 1)`
	lastUntil  = `(SELECT id FROM rolecall.audit_log WHERE created_at <= @until ORDER BY created_at DESC, id DESC LIMIT 1)`
)

// matching is the query of a filter's entries.
//
// PostgreSQL expects few rows to pass a row policy, or to lie between bounds that it has yet to work out. It would then
// read all of a tenant's entries, or of the log's, to sort them. So for one tenant, the question of the row policies is
// asked once, and the bounds are found first.
func (q AuditReads) matching(f AuditFilter) (_ *gorm.DB, err error) {
	if err := q.planEachTime(); err != nil || f.Within == "" {
		return f.query(q), err
	}
	var seesAll bool
	reader := q.conn
	if q.isUnderRLS() {
		if seesAll, err = one[bool](q, "entry", `SELECT rolecall.may('platform', 'audit.view', 'audit.export')
			OR rolecall.can('agency', substr(?, 8), 'activity.view')`, f.Within); err != nil {
			return nil, err
		} else if seesAll {
			reader = q.tx.asOwner()
		}
	}
	first, last := tenantStart, "@all"
	if !f.Since.IsZero() {
		first = `greatest(` + first + `, coalesce(` + firstSince + `, @all))`
	}
	if !f.Until.IsZero() {
		last = `coalesce(` + lastUntil + `, 0)`
	}
	ids, err := one[struct{ First, Last int64 }](reader, "entry",
		`SELECT `+first+` AS first, CAST(`+last+` AS bigint) AS last`,
		sql.Named("tenant", f.Within), sql.Named("since", f.Since), sql.Named("until", f.Until),
		sql.Named("all", int64(math.MaxInt64)))
	f.Since, f.Until = time.Time{}, time.Time{}
	// With a plain "=", PostgreSQL would drop the tenant from the order.
	return f.query(reader).Where(`tenant = ANY (?::text[]) AND tenant <> '' AND id >= ? AND id <= ?`,
		domain.Strings{f.Within}, ids.First, ids.Last), err
}

// order sorts by id. Naming the tenant first leaves PostgreSQL only that tenant's index to read in order: it might
// otherwise walk the whole log in the hope of meeting a large tenant's entries soon.
func (f *AuditFilter) order(direction string) string {
	if f.Within != "" {
		return "tenant " + direction + ", id " + direction
	}
	return "id " + direction
}

// targetIs is the condition that an entry shows its reader an id as its target.
func (f *AuditFilter) targetIs(id string) clause.Expr {
	condition := "target_id = ?"
	if f.HidesInvitees {
		condition += " AND NOT (target_type = 'user' AND starts_with(action, 'invitation.'))"
	}
	if f.HidesAddresses {
		condition += " AND target_type <> 'email'"
	}
	return gorm.Expr(condition, id)
}

func (f *AuditFilter) query(q querier) *gorm.DB {
	query := q.db().Table("rolecall.audit_log").Select(auditEntries)
	if f.Actor != "" {
		query = query.Where("actor_id = ? OR via_id = ? AND via_id <> ''", f.Actor, f.Actor)
	}
	if f.Person != "" {
		about := gorm.Expr(`actor_id = ? OR via_id = ? AND via_id <> '' OR ? AND target_type IN ('user', 'email')`,
			f.Person, f.Person, f.targetIs(f.Person))
		if f.Invited != "" {
			about = gorm.Expr(`? OR target_label = ? AND (target_type = 'email' OR starts_with(action, 'invitation.'))`,
				about, f.Invited)
		}
		query = query.Where(f.orTransfer(about))
	}
	if f.Source != "" {
		query = query.Where("source = ?", f.Source)
	}
	if len(f.Actions) > 0 {
		query = query.Where(matchingActions(f.Actions))
	}
	if f.Target != "" {
		query = query.Where(f.targetIs(f.Target))
	}
	if f.Domain != nil {
		query = query.Where("domain = ?", f.Domain.String())
		if f.Domain.Kind != domain.KindPlatform {
			query = query.Where("domain <> 'platform'") // This is the condition of the index audit_log_by_domain.
		}
	}
	if !f.Since.IsZero() {
		query = query.Where("id >= "+firstSince, sql.Named("since", f.Since))
	}
	if !f.Until.IsZero() {
		query = query.Where("id <= "+lastUntil, sql.Named("until", f.Until))
	}
	if f.User != "" {
		query = query.Where(f.orTransfer(gorm.Expr("target_type = 'user' AND target_id = ?", f.User))).
			Where("id >= (SELECT audit_from FROM rolecall.users WHERE id = ?)", f.User)
	}
	if f.Brief {
		query = query.Where("source = 'rolecall' AND (action = 'auth.signed_in' OR domain LIKE 'agency:%')")
	}
	return query
}

func (f *AuditFilter) orTransfer(about clause.Expr) clause.Expr {
	if len(f.Transfers) == 0 {
		return gorm.Expr("(?)", about)
	}
	return gorm.Expr("(? OR id IN ?)", about, f.Transfers)
}

func matchingActions(filters []string) (either clause.Expr) {
	conditions := make([]string, len(filters))
	for i, filter := range filters {
		if family, isFamily := strings.CutSuffix(filter, ".*"); isFamily {
			conditions[i], either.Vars = "action > ? AND action < ?", append(either.Vars, family+".", family+"/")
		} else {
			conditions[i], either.Vars = "action = ?", append(either.Vars, filter)
		}
	}
	either.SQL = "(" + strings.Join(conditions, " OR ") + ")"
	return either
}

// Get returns one entry.
func (q AuditReads) Get(id int64) (domain.AuditEntry, error) {
	return one[domain.AuditEntry](q, "entry", `SELECT `+auditEntries+` FROM rolecall.audit_log WHERE id = ?`, id)
}

// Between returns up to limit entries after one id and through another, oldest first.
func (q AuditReads) Between(f AuditFilter, after, through int64, limit int) (entries []domain.AuditEntry, err error) {
	query, err := q.matching(f)
	if err != nil {
		return nil, err
	}
	err = query.Where("id > ? AND id <= ?", after,
		through).Order(f.order("ASC")).Limit(limit).Scan(&entries).Error
	return entries, translate(err)
}

// FormerHolder is the id of the last user who had an address until they changed it or were deleted.
func (q AuditReads) FormerHolder(email string) (string, error) {
	return one[string](q, "user", `SELECT target_id FROM rolecall.audit_log
		WHERE action = 'user.deleted' AND target_label = ?
		OR action = 'user.updated' AND metadata #>> '{before,email}' = ? ORDER BY id DESC LIMIT 1`, email, email)
}

// AccessChangedSince reports whether anything but sign-ins, sign-outs and other services' entries has been audited
// after an entry.
func (q AuditReads) AccessChangedSince(auditID int64) (bool, error) {
	return one[bool](q, "entry", `SELECT EXISTS (SELECT FROM rolecall.audit_log
		WHERE id > ? AND source = 'rolecall' AND action NOT LIKE 'auth.%')`, auditID)
}

// IsAllVisible reports whether the row policy shows the caller every entry.
func (q AuditReads) IsAllVisible() (bool, error) {
	return one[bool](q, "entry", `SELECT rolecall.may('platform', 'audit.view')`)
}

// AuditTarget is whom or what an entry is about, and in which domain. ID is an address for a deleted user.
type AuditTarget struct{ Domain, ID string }

// TargetsChangedSince finds, among some ids and addresses, the users, domains and grants that changed after an entry.
func (q AuditReads) TargetsChangedSince(auditID int64, ids []string) ([]AuditTarget, error) {
	return all[AuditTarget](q, `SELECT domain, target_id AS id FROM rolecall.audit_log
		WHERE target_id = ANY (CAST(@ids AS text[])) AND id > @since AND source = 'rolecall'
			AND (domain <> 'platform' OR action LIKE 'user.%' AND action <> 'user.password_set')
		UNION SELECT domain, target_label COLLATE "C" FROM rolecall.audit_log
		WHERE action = 'user.deleted' AND id > @since AND target_label = ANY (CAST(@ids AS text[]))`,
		sql.Named("ids", domain.Strings(ids)), sql.Named("since", auditID))
}
