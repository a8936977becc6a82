package store

import (
	"database/sql"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/follow"
	"github.com/rolecall/rolecall/internal/policy"
)

// run is writes that one statement makes. Op names a branch of the SQL function rolecall.make_changes.
type run struct {
	Op    string    `json:"op"`
	Items []runItem `json:"items"`
}

// runItem has the fields that an op reads.
type runItem struct {
	Domain     string            `json:"domain,omitempty"`
	Subject    string            `json:"subject,omitempty"`
	Was        string            `json:"was,omitempty"`
	Role       string            `json:"role,omitempty"`
	Roles      []string          `json:"roles,omitempty"`
	ExpiresAt  *time.Time        `json:"expires_at,omitempty"`
	Attributes domain.Attributes `json:"attributes,omitempty"`
	CreatedBy  string            `json:"created_by,omitempty"`
	*domain.Record
}

// itemOf gives the op and the item of one of the frequent rows. The op is empty for any other.
func itemOf(row access.Row, isShared bool) (op string, item runItem) {
	switch r := row.(type) {
	case access.NewGrant:
		if op = "add_grants"; r.IsFirst && isShared {
			op = "add_user_grants" // For these, turns share even the statement.
		}
		return op, runItem{Domain: r.Domain, Subject: r.Subject, Role: r.Role, ExpiresAt: r.ExpiresAt,
			Attributes: r.Attributes}
	case access.ChangedGrant:
		return "change_grants", runItem{Domain: r.Domain, Subject: r.Subject, Was: r.Was, Role: r.Role,
			ExpiresAt: r.ExpiresAt, Attributes: r.Attributes}
	case access.RemovedGrants:
		return "remove_grants", runItem{Domain: r.Domain, Subject: r.Subject, Roles: r.Roles}
	case access.NewDomain:
		return "add_domains", runItem{Record: &r.Record, CreatedBy: r.CreatedBy}
	}
	return "", item
}

// CanShare reports whether some writes can be made as a Turn.
func CanShare(writes []access.Write) bool {
	return !slices.ContainsFunc(writes, func(w access.Write) bool {
		op, _ := itemOf(w.Row, true)
		return op == "" || w.PastRLS
	})
}

// takeRun counts the first writes that are of one sort, and so can go into one statement.
func takeRun(writes []access.Write) (count int) {
	first := writes[0]
	for count = 1; count < min(len(writes), domain.MaxBatch) && !writes[count-1].EndsRun; count++ {
		if next := writes[count]; next.PastRLS != first.PastRLS || reflect.TypeOf(next.Row) != reflect.TypeOf(first.Row) {
			break
		}
	}
	return count
}

func itemsOf(writes []access.Write) []runItem {
	items := make([]runItem, len(writes))
	for i, w := range writes {
		_, items[i] = itemOf(w.Row, false)
	}
	return items
}

func rowsOf[R access.Row](writes []access.Write) []R {
	rows := make([]R, len(writes))
	for i, w := range writes {
		rows[i], _ = w.Row.(R) // A run has one type.
	}
	return rows
}

// Make stores a plan's writes in order, in as few statements as it can. It returns the removals that go on in parts.
func (tx *Tx) Make(p *policy.Policy, writes []access.Write) (pending []access.Removal, err error) {
	for len(writes) > 0 && err == nil {
		c, next := conn{tx: tx, asOwner: writes[0].PastRLS}, writes[:takeRun(writes)]
		switch row := next[0].Row.(type) {
		case access.NewUser:
			err = createUsers(c, rowsOf[access.NewUser](next))
		case access.DomainOwner:
			var count int
			count, err = handOver(c, rowsOf[access.DomainOwner](next))
			next = next[:count]
		case access.Removal:
			var isDone bool
			if isDone, err = (RemovalWrites{c}).begin(row, p); !isDone {
				pending = append(pending, row)
			}
			next = next[:1]
		default:
			if op, _ := itemOf(row, false); op != "" {
				err = insertRows(c, `SELECT rolecall.make_changes('`+op+`', ?)`, itemsOf(next))
			} else {
				next, err = next[:1], makeOne(c, row)
			}
		}
		writes = writes[len(next):]
	}
	return pending, err
}

func makeOne(c conn, row access.Row) error {
	switch r := row.(type) {
	case access.UserRoles:
		return c.change("user",
			`UPDATE rolecall.users SET roles = ?::text[], roles_expire_at = ?, earlier_roles = ?::text[] WHERE id = ?`,
			r.Roles, r.RolesExpireAt, r.EarlierRoles, r.ID)
	case access.UserStatus:
		return c.change("user", `UPDATE rolecall.users SET status = ?, status_reason = ? WHERE id = ?`, string(r.Status),
			r.StatusReason, r.ID)
	case access.DomainName:
		return c.change("domain", `UPDATE rolecall.domains SET name = ? WHERE domain = ?`, r.Name, r.Domain.String())
	case access.DomainParent:
		return c.change("domain", `UPDATE rolecall.domains SET parent = nullif(?, 'platform') WHERE domain = ?`,
			r.Parent.String(), r.Domain.String())
	case access.DomainMFA:
		return c.change("domain", `UPDATE rolecall.domains SET require_mfa = ? WHERE domain = ?`, r.IsRequired,
			r.Tenant.String())
	case access.DomainRestriction:
		return c.change("domain", `UPDATE rolecall.domains SET restricted = ? WHERE domain = ?`, r.IsRestricted,
			r.Domain.String())
	case access.StoredAttributes:
		if id := r.Of.UserID(); id != "" {
			return c.change("user", `UPDATE rolecall.users SET attributes = ?::jsonb WHERE id = ?`, r.Attributes, id)
		}
		return c.change("domain", `UPDATE rolecall.domains SET attributes = ?::jsonb WHERE domain = ?`, r.Attributes,
			r.Of.String())
	case access.EndedMembership:
		return c.change("grant", `UPDATE rolecall.domain_grants SET expires_at = ? WHERE domain = ? AND subject = ?`, r.At,
			r.Domain, r.Subject)
	case access.GrantsBelow:
		return c.exec(`SELECT set_config('rolecall.below', ?, true)`,
			strings.Join(append([]string{r.Tenant, r.Subject}, r.Domains...), " "))
	case access.WaitingGrant:
		return c.exec(`WITH replaced AS (DELETE FROM rolecall.waiting_grants
				WHERE @only AND domain = @domain AND email = @email AND role <> @role)
			INSERT INTO rolecall.waiting_grants
				(domain, email, role, expires_at, attributes, waits_until, sharer_id, sharer_key_id, sharer_claims)
			VALUES (@domain, @email, @role, @end, CAST(@attributes AS jsonb), @until, @sharer, @key,
				nullif(current_setting('request.jwt.claims', true), '')::jsonb)
			ON CONFLICT (domain, email, role) DO UPDATE SET expires_at = excluded.expires_at, attributes = excluded.attributes,
				waits_until = excluded.waits_until, sharer_id = excluded.sharer_id, sharer_claims = excluded.sharer_claims,
				sharer_key_id = excluded.sharer_key_id`, sql.Named("key", domain.OrNil(r.SharerKey)),
			sql.Named("only", r.IsOnly), sql.Named("domain", r.Domain), sql.Named("email", r.Email), sql.Named("role", r.Role),
			sql.Named("end", r.ExpiresAt), sql.Named("attributes", r.Attributes), sql.Named("until", r.WaitsUntil),
			sql.Named("sharer", domain.OrNil(r.SharerID)))
	case access.RemovedWaiting:
		return c.change("grant", `DELETE FROM rolecall.waiting_grants WHERE domain = ? AND email = ?
			AND role = ANY (?::text[])`, r.Domain, r.Email, domain.Strings(r.Roles))
	case access.Introduction:
		return IntroductionRecords{IntroductionReads{c}}.Add(r.Introduction)
	case access.QuotaRow:
		return c.change("agency", `UPDATE rolecall.agencies SET max_members = ?, max_daily_mails = ? WHERE id = ?`,
			r.MaxMembers, r.MaxDailyMails, r.Tenant.ID)
	case access.CustomRole:
		return c.exec(`INSERT INTO rolecall.custom_roles AS r (domain, name, permissions, label, description)
			VALUES (@domain, @name, CAST(@permissions AS text[]), coalesce(@label, ''), coalesce(@description, ''))
			ON CONFLICT (domain, name) DO UPDATE SET permissions = excluded.permissions,
				label = coalesce(@label, r.label), description = coalesce(@description, r.description)`,
			sql.Named("domain", r.Domain.String()), sql.Named("name", r.Name), sql.Named("permissions", r.Permissions),
			sql.Named("label", r.Label), sql.Named("description", r.Description))
	case access.RemovedCustomRole:
		return c.change("role", `DELETE FROM rolecall.custom_roles WHERE domain = ? AND name = ?`, r.Domain, r.Name)
	case access.NewInvitation:
		return c.exec(`INSERT INTO rolecall.agency_members
				(id, agency_id, user_id, email, role, status, token_limit, invited_by, inviter_mfa, inviter_token_role, expires_at,
				access_expires_at, inviter_key_id)
			VALUES (?, ?, ?, ?, ?, 'PENDING', ?, ?, ?, ?, ?, ?, ?)`, r.ID, r.Domain.ID, domain.OrNil(r.UserID), r.Email, r.Role,
			r.TokenLimit, domain.OrNil(r.InvitedBy), r.InviterMFA, r.InviterTokenRole, r.ExpiresAt, r.AccessEnd,
			domain.OrNil(r.InviterKey))
	case access.ChangedInvitation:
		return c.change("invitation", `UPDATE rolecall.agency_members SET role = ?, invited_by = ?, inviter_mfa = ?,
			inviter_token_role = ?, inviter_key_id = ?, expires_at = ?, access_expires_at = ?
			WHERE id = ? AND status = 'PENDING'`, r.Role, domain.OrNil(r.InvitedBy), r.InviterMFA, r.InviterTokenRole,
			domain.OrNil(r.InviterKey), r.ExpiresAt, r.AccessEnd, r.ID)
	case access.EndedInvitation:
		return c.change("invitation", `UPDATE rolecall.agency_members
			SET status = @status, user_id = coalesce(@user, user_id),
			expires_at = CASE WHEN CAST(@user AS text) IS NULL THEN expires_at END,
			joined_at = CASE WHEN @status = 'ACTIVE' THEN now() END WHERE id = @id AND status = 'PENDING'`,
			sql.Named("status", string(r.Status)), sql.Named("user", domain.OrNil(r.UserID)), sql.Named("id", r.ID))
	}
	return makeDirectoryRow(c, row)
}

// handOver makes the first of some transfers, and those after it that are between the same users, and counts them. It
// is one statement, so that a former owner who stays is never taken to have left.
func handOver(c conn, rows []access.DomainOwner) (count int, err error) {
	first, names := rows[0], domain.Strings{}
	for _, r := range rows[:min(len(rows), access.MaxHandover)] {
		if r.From != first.From || r.To != first.To || r.FormerRole != first.FormerRole ||
			r.Domain.Kind != first.Domain.Kind {
			break
		}
		names = append(names, r.Domain.String())
	}
	_, err = one[string](c, "domain", `WITH moved AS (
			UPDATE rolecall.domains SET owner_id = @to WHERE domain = ANY (CAST(@domains AS text[])) AND owner_id = @from
			RETURNING domain),
		kept AS (INSERT INTO rolecall.domain_grants SELECT domain, 'user:' || @from, @role FROM moved WHERE @role <> '')
		SELECT domain FROM moved`, sql.Named("to", first.To), sql.Named("domains", names), sql.Named("from", first.From),
		sql.Named("role", first.FormerRole))
	return len(names), err
}

// Turn is one caller's writes, in a transaction that several share.
type Turn struct {
	Actor  domain.Actor
	Claims json.RawMessage
	Writes []access.Write
}

// TakeTurns makes writes in order, each under its own actor's stamp and row policies, and returns the change log after
// a revision as this transaction will commit it. The transaction must hold the lock, and not be restricted.
func (tx *Tx) TakeTurns(turns []Turn, since int64) (follow.Changes, error) {
	type head struct {
		caller
		Stamp          stamp  `json:"stamp"`
		ImpersonatorID string `json:"impersonator_id,omitempty"`
		Role           string `json:"role"`
	}
	type stampedRun struct {
		head
		run
	}
	runs, isOpen := []stampedRun{}, false
	for _, turn := range turns {
		by := head{callerOf(turn.Actor, turn.Claims), stampOf(turn.Actor), turn.Actor.ImpersonatorID, restrictedRole}
		if turn.Actor.Via == domain.ViaSystem {
			by.Role = ownRole
		}
		for _, w := range turn.Writes {
			op, item := itemOf(w.Row, true)
			if last := len(runs) - 1; !isOpen || runs[last].head != by || runs[last].Op != op {
				runs = append(runs, stampedRun{by, run{Op: op}})
			}
			runs[len(runs)-1].Items, isOpen = append(runs[len(runs)-1].Items, item), !w.EndsRun
		}
	}
	text, err := json.Marshal(runs)
	if err != nil {
		return follow.Changes{}, err
	}
	return tx.readChanges(since, `SELECT * FROM rolecall.take_turns($2, $1)`, string(text))
}

// UsersOfTurns reads users after TakeTurns. No other query has its text, so its plan is one that uses the index.
func (tx *Tx) UsersOfTurns(ids []string) ([]domain.User, error) {
	users, err := all[domain.User](tx.asOwner(), `SELECT u.* FROM unnest(?::text[]) wanted,
		LATERAL (SELECT * FROM rolecall.users WHERE id = wanted OFFSET 0) u`, domain.Strings(ids))
	for i := range users {
		users[i] = users[i].AsOf(time.Now())
	}
	return users, err
}

// OwnFacts returns what this transaction has added to the change log after a position, and the last position.
// The revision is the one that it began on.
func (tx *Tx) OwnFacts(revision, after int64) (facts []domain.Fact, last int64, err error) {
	rows, err := all[struct {
		domain.Fact
		Position int64
	}](tx.asOwner(), `SELECT * FROM rolecall.changes WHERE revision = ? AND position > ? ORDER BY position`, revision+1,
		after)
	for _, row := range rows {
		facts, after = append(facts, row.Fact), row.Position
	}
	return facts, after, err
}
