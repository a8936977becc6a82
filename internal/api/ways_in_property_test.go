package api_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/internal/testkit"
)

const waysPolicy = `name: ways
platform:
  roles: [boss, maker, learner]
  admin_role: boss
  roles_per_user: many
  permissions: {reports.view: [maker]}
agency:
  roles: [owner, admin, member]
  owner_role: owner
  admin_role: admin
  former_owner_role: admin
  agencies_per_user: many
  eligibility: {barred: [learner]}
  permissions: {agency.view: [owner, admin, member], members.edit: [owner], members.remove: [owner],
    billing.view: [admin]}
folder:
  roles: [owner, admin, member]
  owner_role: owner
  permissions: {folder.view: [owner, admin, member], folder.share: [owner], folder.edit: [admin]}
`

// twin is one of several copies of a small world in one database. Each takes every change by another way in.
type twin struct {
	*testkit.Server
	t   *testing.T
	key *testkit.Caller
	// prefix starts each of its ids, and way picks among the ways in.
	prefix string
	way    int
}

// wish is a change, whichever way it comes in.
type wish struct {
	what, kind, user, role string
	roles                  []string
}

func randomWish(random *rand.Rand) wish {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	return wish{what: pick("grant", "grant", "grant", "revoke", "transfer", "roles", "roles", "suspend", "reinstate",
		"reinstate", "end", "end", "end roles", "reason"), kind: pick("agency", "folder"), user: pick("a", "b", "c"),
		role:  pick("admin", "member", "admin", "member", "owner", "wizard"),
		roles: strings.Fields(pick("", "maker", "maker", "learner", "maker learner"))}
}

func newTwins(t *testing.T, count int) (twins []*twin) {
	s := testkit.Start(t, testkit.Policy(t, waysPolicy))
	s.Admin("root")
	key := s.Key("access.provision", "access.check", "users.act_for")
	for way := range count {
		w := &twin{s, t, key, fmt.Sprintf("twin%d-", way), way}
		for _, id := range []string{"a", "b", "c"} {
			s.User(w.prefix + id)
		}
		s.Own("agency:"+w.prefix+"x", w.prefix+"a")
		s.Own("folder:"+w.prefix+"x", w.prefix+"a")
		twins = append(twins, w)
	}
	return twins
}

// refusalOf words a refusal without the name of its field, which is each way's own.
func refusalOf(err error) string {
	if err == nil {
		return ""
	}
	message := domain.AsError(err).Message
	if problems := domain.AsError(err).Problems; len(problems) > 0 {
		message = problems[0].Message
	}
	return regexp.MustCompile(`^(operations\[\d+\]\W+)?([a-z_]+: )?`).ReplaceAllString(message, "")
}

func (w *twin) refused(r *testkit.Response) error {
	require.Less(w.t, r.Status, 500, r)
	if r.Status < 300 {
		return nil
	}
	return new(r.Refused(r.Status, r.Reason()))
}

func second[T any](_ T, err error) error { return err }

// ways lists every way in for a wish. One that states a whole grant is given the end that there is.
func (w *twin) ways(c wish) []func() error {
	ctx, by, use := w.t.Context(), testkit.Operator, w.Service
	id, user := w.prefix+"x", w.prefix+c.user
	where, subject, target := c.kind+":"+id, "user:"+user, usecase.Target{UserID: user}
	end := testkit.Value[*time.Time](w.t, w.SQL(), `SELECT max(expires_at) FROM rolecall.domain_grants
WHERE domain = $1 AND subject = $2`, where, subject)
	stored := must(use.Users.UsersByID(ctx, by, []string{user}))[0]
	grant := J{"domain": where, "subject": subject, "role": c.role, "expires_at": end}
	send := func(method, path string, body any) func() error {
		return func() error { return w.refused(w.key.Do(method, path, body)) }
	}
	batch := func(op string, fields J) func() error {
		fields = maps.Clone(fields)
		fields["op"] = op
		return send("POST", "/api/batch", J{"operations": []J{fields}})
	}
	file := func(kind, header string, cells ...string) func() error {
		return func() error {
			return second(use.Imports.Import(ctx, by, imports.Import{Kind: kind, CSV: header + "\n" + strings.Join(cells, ",")}))
		}
	}
	bulk := func(in users.BulkUpdate) func() error {
		return func() error {
			in.Users = []users.BulkUser{{UserID: user}}
			if refusal := must(use.Users.BulkUpdate(ctx, by, in)).Results[0].Error; refusal != nil {
				return refusal
			}
			return nil
		}
	}
	changeRole := func(end *time.Time) func() error {
		return func() error {
			return second(use.Users.ChangeRole(ctx, by, users.ChangeRole{UserID: user, ExpiresAt: end,
				RoleChoice: users.RoleChoice{Roles: append([]string{}, c.roles...)}}))
		}
	}
	suspend := func(reason string) func() error {
		return func() error {
			return second(use.Users.Suspend(ctx, by, users.Suspension{Target: target, Reason: reason}))
		}
	}
	isAgency := map[bool]int{true: 1}[c.kind == "agency"]
	switch c.what {
	case "grant":
		if stored.Status != domain.Active { // Only a file, so that an export is whole, gives a suspended user a role.
			return []func() error{file("grants", "domain,subject,role", where, subject, c.role)}
		}
		return []func() error{send("POST", "/api/grants", grant), batch("grant", grant),
			func() error {
				return second(use.Users.AdminGrant(ctx, by, users.AdminGrant{Domain: where, Role: c.role, Target: target}))
			},
			file("grants", "domain,subject,role", where, subject, c.role),
			file([]string{"shares", "members"}[isAgency], c.kind+",user,role", id, user, c.role)}
	case "revoke":
		return []func() error{batch("revoke", J{"domain": where, "subject": subject}),
			send("DELETE", "/api/grants?"+url.Values{"domain": {where}, "subject": {subject}}.Encode(), nil)}
	case "transfer":
		return []func() error{send("PUT", "/api/domains/"+c.kind+"/"+id, J{"owner": user}),
			batch("put_domain", J{"domain": where, "owner": user}), file("domains", "domain,owner", where, user),
			file([]string{"folders", "agencies"}[isAgency], "id,name,owner", id, w.name(where), user)}
	case "roles":
		ways := []func() error{changeRole(stored.RolesExpireAt), bulk(users.BulkUpdate{Action: users.BulkChangeRole,
			RoleChoice: users.RoleChoice{Roles: append([]string{}, c.roles...)}})}
		if stored.RolesExpireAt != nil && slices.Equal(c.roles, stored.EarlierRoles) { // A file has the lasting roles.
			return ways
		}
		return append(ways, file("users", "id,role", user, cmp.Or(strings.Join(c.roles, "|"), "none")))
	case "suspend":
		return []func() error{suspend(""), bulk(users.BulkUpdate{Action: users.BulkSuspend}),
			file("users", "id,status", user, "Suspended")}
	case "reinstate":
		return []func() error{func() error {
			return second(use.Users.Reinstate(ctx, by, users.Reinstatement{Target: target}))
		},
			bulk(users.BulkUpdate{Action: users.BulkReinstate}), file("users", "id,status", user, "Active")}
	case "end":
		grant["expires_at"] = tomorrow
		return []func() error{send("POST", "/api/grants", grant), batch("grant", grant)}
	case "end roles":
		return []func() error{changeRole(&tomorrow)}
	case "drifted grant": // The negative control states no end, and so drops one.
		return []func() error{send("POST", "/api/grants", J{"domain": where, "subject": subject, "role": c.role})}
	}
	return []func() error{suspend("Because " + c.role)}
}

func (w *twin) name(where string) string {
	return testkit.Value[string](w.t, w.SQL(), `SELECT name FROM rolecall.domains WHERE domain = $1`, where)
}

// read gives the lines of a query about this twin, without its prefix.
func (w *twin) read(query string, args ...any) []string {
	lines := testkit.Column[string](w.t, w.SQL(), query, append([]any{"%" + w.prefix + "%"}, args...)...)
	for i := range lines {
		lines[i] = strings.ReplaceAll(lines[i], w.prefix, "")
	}
	return lines
}

// take makes a change by this twin's way in, and returns the refusal, the rows, the events and the answers.
func (w *twin) take(c wish) []string {
	head, ways := testkit.Value[int64](w.t, w.SQL(), `SELECT max(id) FROM rolecall.audit_log`), w.ways(c)
	left := []string{strings.ReplaceAll(refusalOf(ways[w.way%len(ways)]()), w.prefix, "")}
	left = append(left, w.read(`SELECT concat_ws(' ', domain, subject, role, expires_at) FROM rolecall.domain_grants
WHERE domain LIKE $1 UNION ALL SELECT concat_ws(' ', id, roles, earlier_roles, roles_expire_at, status, status_reason)
FROM rolecall.users WHERE id LIKE $1 UNION ALL SELECT concat_ws(' ', action, domain, target_type,
metadata #> '{before,role}', metadata #> '{after,role}', metadata #> '{after,roles}', metadata #> '{after,expires_at}')
FROM rolecall.audit_log WHERE id > $2 AND action <> 'import.completed' ORDER BY 1`, head)...)
	for _, ask := range [][2]string{{"billing.view", "agency"}, {"agency.view", "agency"}, {"folder.edit", "folder"}} {
		left = append(left, fmt.Sprint(w.key.Allowed(J{"user": w.prefix + c.user, "permission": ask[0],
			"domain": ask[1] + ":" + w.prefix + "x"})))
	}
	return left
}

func TestTheSameChangeByEachWayInLeavesTheSame(t *testing.T) {
	t.Parallel()
	for _, seed := range testkit.Seeds(t, 1) {
		random, twins, refusals, caught := rand.New(rand.NewPCG(seed, 23)), newTwins(t, 6), 0, false //nolint:gosec // Seeded.
		wishes := []wish{{what: "end", kind: "folder", user: "b", role: "member"},
			{what: "grant", kind: "folder", user: "b", role: "admin"}}
		for range 90 {
			wishes = append(wishes, randomWish(random))
		}
		for _, c := range wishes {
			want := twins[0].take(c)
			for _, w := range twins[1:5] {
				require.Equal(t, want, w.take(c), "way %d of %+v", w.way, c)
			}
			if refusals += min(len(want[0]), 1); c.what == "grant" && want[0] == "" {
				c.what = "drifted grant"
			}
			caught = caught || !slices.Equal(want, twins[5].take(c))
		}
		if seed == 1 {
			assert.InDelta(t, 35, refusals, 30, "some changes are refused, and many are not")
			assert.True(t, caught, "a way in that drops ends is found out")
		}
	}
}

// endsAndReasons has the end of each grant and of each user's temporary roles, and the reason of each suspension.
func (w *twin) endsAndReasons() map[string]string {
	found := map[string]string{}
	for _, line := range w.read(`SELECT domain || subject || '=' || coalesce(expires_at::text, '')
		FROM rolecall.domain_grants
WHERE domain LIKE $1 AND role <> 'owner'
UNION SELECT 'end of ' || id || '=' || roles_expire_at FROM rolecall.users WHERE id LIKE $1 AND roles_expire_at > now()
UNION SELECT 'lasting of ' || id || '=' || coalesce(earlier_roles, roles)::text FROM rolecall.users WHERE id LIKE $1
UNION SELECT 'reason of ' || id || '=' || status_reason FROM rolecall.users WHERE id LIKE $1
	AND status = 'Suspended'`) {
		key, value, _ := strings.Cut(line, "=")
		found[key] = value
	}
	return found
}

// tampering lists the ends and reasons that differ, and the temporary roles that have become lasting.
func tampering(before, after map[string]string) (found []string) {
	for key, was := range before {
		is, stays := after[key]
		if id, isLasting := strings.CutPrefix(key, "lasting of "); isLasting {
			if before["end of "+id] != "" && len(is) > len(was) {
				found = append(found, key)
			}
		} else if stays && is != was {
			found = append(found, key)
		}
	}
	return found
}

func TestNoWayInWithoutAFieldForAnEndOrAReasonChangesOne(t *testing.T) {
	t.Parallel()
	for _, seed := range testkit.Seeds(t, 1) {
		random, w, caught := rand.New(rand.NewPCG(seed, 24)), newTwins(t, 1)[0], 0 //nolint:gosec // Seeded.
		for range 300 {
			c, before := randomWish(random), w.endsAndReasons()
			if c.what == "grant" && random.IntN(4) == 0 {
				c.what = "drifted grant"
			}
			ways := w.ways(c)
			_ = ways[random.IntN(len(ways))]() // A refusal changes nothing either.
			switch found := tampering(before, w.endsAndReasons()); c.what {
			case "drifted grant", "reason":
				caught += len(found)
			case "end", "end roles":
			default:
				require.Empty(t, found, "%+v", c)
			}
		}
		if seed == 1 {
			assert.Greater(t, caught, 1, "the ways in that have such a field are seen to change it")
		}
	}
}
