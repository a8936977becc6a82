package store

import (
	"database/sql"
	"time"

	"gorm.io/gorm"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
)

// UserReads are the queries of users.
type UserReads struct{ conn }

// UserWrites also change them.
type UserWrites struct{ UserReads }

// LinkedUsers returns whom each of an issuer's subjects signs in as, leaving out those that sign in as nobody.
func (q UserReads) LinkedUsers(issuer string, subjects []string) (map[string]string, error) {
	rows, err := all[struct{ Subject, UserID string }](q, `SELECT subject, user_id FROM rolecall.identities
		WHERE issuer = ? AND subject = ANY (?::text[]) AND user_id IS NOT NULL`, issuer, domain.Strings(subjects))
	users := map[string]string{}
	for _, row := range rows {
		users[row.Subject] = row.UserID
	}
	return users, err
}

// AnyUnverified reports whether some user has an address that is not verified.
func (q UserReads) AnyUnverified() (bool, error) {
	return one[bool](q, "user", `SELECT EXISTS (SELECT FROM rolecall.users WHERE email <> '' AND NOT email_verified)`)
}

// NotSignedInFor returns those of some users whose last sign-in is longer ago than that.
func (q UserReads) NotSignedInFor(span time.Duration, ids []string) ([]string, error) {
	return all[string](q, `SELECT id FROM rolecall.users WHERE id = ANY (?::text[])
		AND coalesce(last_sign_in_at < now() - make_interval(secs => ?), true)`, domain.Strings(ids), span.Seconds())
}

// Get returns one user whom the caller may see.
func (q UserReads) Get(id string) (domain.User, error) {
	return oneUser(q, `id = ?`, id)
}

// Among returns those of some users whom the caller may see.
func (q UserReads) Among(ids []string) ([]domain.User, error) {
	return all[domain.User](q, `SELECT * FROM rolecall.users WHERE id = ANY (?::text[])`, domain.Strings(ids))
}

// oneUser reads a user with the roles that they have just now, whether or not an end has been tidied.
func oneUser(q querier, condition, value string) (domain.User, error) {
	user, err := one[domain.User](q, "user", `SELECT * FROM rolecall.users WHERE `+condition, value)
	return user.AsOf(time.Now()), err
}

// UserFilter narrows a list of users. Its zero value matches all.
type UserFilter struct {
	// Roles holds sets of roles: a user must have one role of each.
	Roles [][]string
	// WithReturning also counts, among those, the roles that return when temporary ones end.
	WithReturning bool
	NoRole        bool
	Status        domain.Status
	// Query is part of an id, address or name, and Email a whole folded address.
	Query Search
	Email string
	// IdleSince matches those who have not signed in since then, and were there already.
	IdleSince time.Time
	Sort      Sort
}

// userOrders each have an index that ends in id.
var userOrders = orders{usual: "-created_at", unique: []string{"id"}, keys: map[string]sortKey{
	"id":              {`id`, "text"},
	"created_at":      {`created_at`, "timestamptz"},
	"email":           {`email`, "text"},
	"name":            {`lower(name)`, "text"},
	"role":            {`coalesce(roles[1], '') COLLATE "C"`, "text"},
	"status":          {`status`, "text"},
	"last_sign_in_at": {`coalesce(last_sign_in_at, 'epoch')`, "timestamptz"},
}}

// List lists one page of users.
func (q UserReads) List(f UserFilter, paging domain.Paging) (none domain.Page[domain.User], err error) {
	k, err := userOrders.keyset(f.Sort, paging)
	if err == nil {
		err = q.planEachTime()
	}
	if err != nil {
		return none, err
	}
	var rows []sorted[domain.User]
	err = f.narrow(q.db().Table(q.directory()).Select("*, "+k.column).Where(k.after, k.afterArgs...)).
		Order(k.orderBy).Limit(k.Limit + 1).Scan(&rows).Error
	found := sortedPage(k, rows, func(u domain.User) []string { return []string{u.ID} })
	return domain.MapPage(found, func(u domain.User) domain.User { return u.AsOf(time.Now()) }), translate(err)
}

// asOfNow is a condition on a user's roles, or on the earlier ones if those have returned and are not yet tidied.
func asOfNow(onRoles, onEarlierRoles string) string {
	return `(` + onRoles + ` AND (roles_expire_at IS NULL OR roles_expire_at > now())
		OR roles_expire_at <= now() AND ` + onEarlierRoles + `)`
}

// holdsAny is the condition that a user has one of @roles.
var holdsAny = asOfNow(`roles && CAST(@roles AS text[])`, `earlier_roles && CAST(@roles AS text[])`)

func (f *UserFilter) narrow(query *gorm.DB) *gorm.DB {
	holds := holdsAny
	if f.WithReturning {
		holds += ` OR roles_expire_at > now() AND earlier_roles && CAST(@roles AS text[])`
	}
	for _, roles := range f.Roles {
		query = query.Where("("+holds+")", sql.Named("roles", domain.Strings(roles)))
	}
	if f.NoRole {
		query = query.Where(asOfNow(userOrders.keys["role"].expression+" = ''", `earlier_roles = '{}'`))
	}
	if f.Status != "" {
		query = query.Where("status = ?", string(f.Status))
	}
	if f.Query.Text != "" {
		matches, args := f.Query.in(`(id || ' ' || email || ' ' || name) COLLATE "default"`, "id")
		query = query.Where(matches, args...)
	}
	if f.Email != "" {
		query = query.Where("email = ?", f.Email)
	}
	if !f.IdleSince.IsZero() {
		query = query.Where(userOrders.keys["last_sign_in_at"].expression+
			" < ? AND (last_sign_in_at IS NOT NULL OR created_at < ?)",
			f.IdleSince, f.IdleSince)
	}
	return query
}

// CountMatches counts the users of all pages of List.
func (q UserReads) CountMatches(f UserFilter) (count int64, err error) {
	if err := q.planEachTime(); err != nil {
		return 0, err
	}
	err = f.narrow(q.db().Table(q.directory())).Count(&count).Error
	return count, translate(err)
}

// directory is the fastest way for this transaction to search all users.
func (q UserReads) directory() string {
	if q.isUnderRLS() {
		return "rolecall.user_directory"
	}
	return "rolecall.users"
}

// Trends counts, for each day since then in UTC: "registrations", the holders of "role:<role>" who got it
// that day, and the counts that instances have added, such as "denied".
func (q UserReads) Trends(since time.Time) ([]domain.DayCount, error) {
	return all[domain.DayCount](q, `
		SELECT (created_at AT TIME ZONE 'UTC')::date AS day, 'registrations' AS name, count(*)
		FROM `+q.directory()+` WHERE created_at >= ? GROUP BY 1
		UNION ALL SELECT day, 'role:' || role, sum(count)::bigint FROM (
			SELECT (role_assigned_at AT TIME ZONE 'UTC')::date AS day, roles, count(*)
			FROM `+q.directory()+` WHERE role_assigned_at >= ? GROUP BY 1, 2) held, unnest(roles) role GROUP BY 1, 2
		UNION ALL SELECT day, name, count FROM rolecall.daily_counts WHERE day >= (?::timestamptz AT TIME ZONE 'UTC')::date
		ORDER BY 1, 2`, since, since, since)
}

// RenameIssuer moves identities to another issuer, but for those that it already has.
func (q UserWrites) RenameIssuer(from, to string) error {
	return q.exec(`UPDATE rolecall.identities i SET issuer = ? WHERE issuer = ?
		AND NOT EXISTS (SELECT FROM rolecall.identities WHERE issuer = ? AND subject = i.subject)`, to, from, to)
}

// LinkByID is Link for users whose ids are their subjects at an issuer.
func (q UserWrites) LinkByID(issuer string, ids []string) error {
	return q.exec(`INSERT INTO rolecall.identities (issuer, subject, user_id, awaits_email)
		SELECT ?, id, id, NOT email_verified FROM rolecall.users WHERE id = ANY (?::text[])`+relink, issuer,
		domain.Strings(ids))
}

// NoteSignIns makes now the last sign-in of some users.
func (q UserWrites) NoteSignIns(ids []string) error {
	return q.exec(`UPDATE rolecall.users SET last_sign_in_at = now() WHERE id = ANY (?::text[])`, domain.Strings(ids))
}

// createUsers adds users in one statement. A zero CreatedAt is now.
func createUsers(c conn, users []access.NewUser) error {
	return insertRows(c, `INSERT INTO rolecall.users (id, email, name, roles, status, status_reason, email_verified,
		last_sign_in_at, created_at, role_assigned_at)
		SELECT id, email, name, roles, status, status_reason, email_verified, last_sign_in_at, at, at
		FROM jsonb_populate_recordset(NULL::rolecall.users, ?), `+createdAt, users)
}

// SetProfile stores a user's name and address.
func (q UserWrites) SetProfile(u domain.User) error {
	return q.change("user", `UPDATE rolecall.users SET email = ?, email_verified = ?, name = ? WHERE id = ?`, u.Email,
		u.EmailVerified, u.Name, u.ID)
}
