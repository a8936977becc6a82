package api_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/console"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

// wallWorld is Acme, whose private names and addresses are marked, with callers who fill in any route at random.
type wallWorld struct {
	*acme
	model *modelWorld
	box   *mailbox.Mailbox
	// ends are the moments at which roles may end.
	ends []time.Time
	made map[string]int
	// tenantKeys are Acme's own, each with the moment until which it may give.
	tenantKeys map[*testkit.Caller]time.Time
}

// keyOf makes a key with all that an admin holds. Its ID is its maker's, since its changes are theirs too.
func (w *wallWorld) keyOf(maker *testkit.Caller, agencyID string, fields J) *testkit.Caller {
	admin := engine.PolicyRole(w.Service.Policy().Tenant, "admin")
	fields["permissions"] = slices.DeleteFunc(admin.Permissions(w.Service.Policy(), domain.KindAgency),
		func(name string) bool { return name == domain.AgencyDirectory }) // Directories are actors of their own.
	key := maker.AgencyKey(agencyID, fields)
	key.ID = maker.ID
	return key
}

var mark = regexp.MustCompile(`(?i).{0,40}zzmark.{0,20}`)

func newWallWorld(t *testing.T, seed uint64) *wallWorld {
	box := mailbox.Start(t)
	a := newAcme(t, testkit.Mail(box), testkit.Policy(t, projectsWith(t,
		"  invitees: anyone\n", "  invitees: anyone\n  grantees: [user, team]\n")))
	w := &wallWorld{acme: a, box: box, made: map[string]int{}, ends: []time.Time{tomorrow, tomorrow.AddDate(0, 0, 1)},
		//nolint:gosec // Seeded on purpose.
		model: &modelWorld{Server: a.Server, t: t, Rand: rand.New(rand.NewPCG(seed, 24))}}
	a.apply(domainOp("project:app", "agency:acme"), domainOp("document:open", "project:app"),
		domainOp("document:shared", "project:site"), domainOp("document:loot", "project:plot"),
		grantOp("document:open", "everyone", "viewer"), grantOp("document:open", "user:cy", "editor"),
		grantOp("document:shared", "user:guest", "editor"), grantOp("document:shared", "user:cy", "viewer"),
		J{"op": "put_role", "domain": "agency:acme", "name": "zzmark", "permissions": []string{"document.view"}})
	a.exec(t, `UPDATE rolecall.users SET name = 'Zzmark ' || id, email = 'zzmark-' || id || '@example.com'
			WHERE id IN ('olga', 'ada', 'bo', 'cy');
		UPDATE rolecall.domains SET name = 'Zzmark ' || id
			WHERE 'agency:acme' = ANY (rolecall.chain(domain)) AND id NOT IN ('open', 'shared')`)
	a.olga.Post("/api/agency/team/invite", J{"email": "zzmark-invited@example.com"}).Created()
	for _, where := range []string{"project:site", "document:shared"} {
		a.olga.Post("/api/grants", J{"domain": where, "email": "zzmark-waits@example.com", "role": "viewer"}).Created()
	}
	return w
}

// values chooses, for the names of fields and parameters, values that fit together. Any user knows every id.
func (w *wallWorld) values() J {
	m := w.model
	where := m.existing("agency", "team", "project", "document")
	kind, id, _ := strings.Cut(where, ":")
	user := m.pick(m.column(`SELECT id FROM rolecall.users WHERE id <> 'root' ORDER BY id`))
	role := m.pick(append(slices.Clone(w.Service.Policy().Kind(domain.Kind(kind)).Roles), "made"))
	parents := map[string][]string{"document": {"project", "document"}}[kind]
	if parents == nil {
		parents = []string{"agency"}
	}
	return J{"domain": where, "kind": kind, "id": id, "parent": m.existing(parents...), "within": m.existing("agency"),
		"agency_id": strings.TrimPrefix(m.existing("agency"), "agency:"), "user_id": user, "user": user, "owner": user,
		"member":  m.pick(append(m.column(`SELECT id FROM rolecall.agency_members ORDER BY created_at, user_id`), user)),
		"subject": m.pick([]string{"user:" + user, "user:" + user, m.existing("team", "agency"), "everyone"}),
		"email":   m.pick([]string{"guest", "rita", "second", "stranger", "nobody"}) + "@example.com", "role": role,
		"name": "made", "q": m.pick([]string{"a", "site", "olga"}), "inherited": true, "explain": true,
		"recursive":  m.IntN(4) == 0,
		"permission": kind + m.pick([]string{".view", ".edit"}), "branding": J{}, "action": "app.did",
		"permissions": m.some([]string{"billing.view", "project.view", "document.edit"}, 2), "require_mfa": false,
		"expires_at": w.ends[m.IntN(2)], "access_expires_at": w.ends[m.IntN(2)]}
}

// call sends one request to a route, with the fields that its input type has and a value is known for.
func (w *wallWorld) call(by *testkit.Caller, route api.Route) *testkit.Response {
	values, body, query, path := w.values(), J{}, url.Values{}, route.Path
	if strings.Contains(path, "/members/") || strings.Contains(path, "/invitations/") {
		values["id"] = values["member"]
		values["role"] = w.model.pick([]string{"admin", "member", "made"})
	} else if strings.HasPrefix(path, "/api/agency") {
		values["role"] = w.model.pick([]string{"admin", "member"})
	}
	// These exclude each other, or make most requests fail.
	for _, name := range []string{w.model.pick([]string{"email", "subject"}), w.model.pick([]string{"owner", "parent"}),
		"user"} {
		if name != "email" || !strings.HasSuffix(path, "/invite") {
			delete(values, name)
		}
	}
	isSent := func(tag string) bool { return !strings.Contains(tag, "omit") || w.model.IntN(4) > 0 }
	if route.In != nil {
		for _, p := range edge.Parameters(route.In) {
			if value, known := values[p.Name]; p.InPath {
				path = strings.Replace(path, ":"+p.Name, url.PathEscape(fmt.Sprint(cmp.Or(value, "x"))), 1)
			} else if known && (p.Name == "agency_id" || w.model.IntN(5) > 0) {
				query.Set(p.Name, fmt.Sprint(value))
			}
		}
		for _, field := range reflect.VisibleFields(route.In) {
			name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			if value, known := values[name]; known && name != "id" && name != "owner" && isSent(options) {
				body[name] = value
			}
		}
	}
	if path == "/api/batch" {
		body = J{"dry_run": w.model.IntN(2) == 0, "operations": []J{
			{"op": "grant", "domain": values["domain"], "subject": "user:" + values["user_id"].(string), "role": values["role"]},
			{"op": "put_domain", "domain": values["domain"], "parent": cmp.Or(values["parent"], "agency:rival")},
		}[w.model.IntN(2):][:1]}
	}
	if route.Method == http.MethodGet {
		return by.Get(path + "?" + query.Encode())
	}
	answer := by.Do(route.Method, path+"?"+query.Encode(), body)
	if answer.Status < 300 {
		w.made[route.Method+" "+route.Path]++
		if _, isKey := w.tenantKeys[by]; isKey {
			w.made["by a tenant's key"]++
		}
	}
	return answer
}

// routes are all that a signed-in user can call, but for those that end the session or never end.
func (w *wallWorld) routes() []api.Route {
	return slices.DeleteFunc(slices.Clone(w.Router.API.Routes()), func(r api.Route) bool {
		return !strings.HasPrefix(r.Path, "/a") || regexp.MustCompile(`^/api/(auth/|me/changes|me$)`).MatchString(r.Path)
	})
}

// pages fetches every page of the console, as about one domain.
func (w *wallWorld) pages(by *testkit.Caller, where string) (all []*testkit.Response) {
	kind, id, _ := strings.Cut(where, ":")
	for _, route := range console.Routes() {
		if route.Method == http.MethodGet && regexp.MustCompile(`^/(dashboard|search)`).MatchString(route.Path) {
			v := w.values()
			path := strings.NewReplacer(":kind", kind, ":id", id, ":member", v["member"].(string)).Replace(route.Path)
			query := url.Values{"kind": {kind}, "subject": {v["subject"].(string)}, "role": {"viewer"}}
			for _, name := range w.model.some([]string{"parent", "q", "user_id"}, 3) {
				query.Set(name, v[name].(string))
			}
			all = append(all, by.ByCookie().Get(path+"?"+query.Encode()))
		}
	}
	return all
}

// wander has some callers try every route and page, and returns the marks that they are shown.
func (w *wallWorld) wander(rounds int, callers ...*testkit.Caller) (marks []string) {
	var answers []*testkit.Response
	for _, by := range callers {
		for round := range rounds {
			for _, route := range w.routes() {
				if round == 0 || !strings.HasPrefix(route.Path, "/api/admin") {
					answers = append(answers, w.call(by, route))
				}
			}
		}
		for _, where := range []string{"agency:acme", "agency:rival", "project:plot", "document:open", "document:shared",
			w.model.existing("team", "project", "document")} {
			answers = append(answers, w.pages(by, where)...)
		}
	}
	for _, answer := range answers {
		if found := mark.Find(answer.Body); found != nil {
			marks = append(marks, fmt.Sprintf("%.100s: %s", answer, found))
		}
	}
	require.NoError(w.model.t, w.Service.Outbox.DeliverMail(w.model.t.Context()))
	for _, message := range w.box.Unread() {
		if !mark.MatchString(message.Recipients[0]) {
			marks = append(marks, mark.FindAllString(message.Subject+message.Body, 1)...)
		}
	}
	return marks
}

// inside is all that Acme's owner can see in it.
func (w *wallWorld) inside() (seen []string) {
	paths := []string{"agency?agency_id=acme", "agency/team/list?agency_id=acme", "agency/invitations?agency_id=acme",
		"agency/activity?agency_id=acme"}
	for _, where := range w.model.column(`SELECT domain FROM rolecall.domains
		WHERE 'agency:acme' = ANY (rolecall.chain(domain)) ORDER BY 1`) {
		path := "domains/" + strings.Replace(where, ":", "/", 1)
		paths = append(paths, path, path+"/roles", "grants?inherited=true&domain="+where, "grants/waiting?domain="+where,
			"grants/subjects?domain="+where)
	}
	for _, path := range paths {
		seen = append(seen, string(w.olga.Get("/api/"+path).Body))
	}
	return seen
}

func TestOutsidersChangeNothingInATenantAndLearnNoneOfItsNames(t *testing.T) {
	for _, seed := range testkit.Seeds(t, 1) {
		w := newWallWorld(t, seed)
		stranger, second := w.User("stranger"), w.User("second")
		for _, user := range []string{"olga", "ada", "bo", "cy"} {
			give(w.rita, "project:plot", "user:"+user, "viewer").Created()
		}
		// The mole is an admin of Acme, whose keys of another agency must carry none of that along.
		mole := w.User("mole")
		w.apply(grantOp("agency:acme", "user:mole", "admin"), grantOp("agency:rival", "user:mole", "admin"))
		keys := []*testkit.Caller{w.keyOf(mole, "rival", J{"personal": true}), w.keyOf(mole, "rival", J{})}
		before := w.inside()
		assert.Empty(t, w.wander(3, keys...), "seed %d: keys", seed)
		assert.NotEmpty(t, w.made, "the keys did things of their own")
		assert.Empty(t, w.wander(6, w.rita, stranger, second), "seed %d", seed)
		assert.Equal(t, before, w.inside(), "seed %d", seed)
		assert.Greater(t, len(w.made), 4, "the outsiders did things of their own: %v", w.made)
		assert.Empty(t, w.wander(6, w.guest), "seed %d: a guest", seed)

		before = w.inside()
		assert.NotEmpty(t, w.wander(6, w.keyOf(mole, "acme", J{})), "the control: Acme's own key is shown marks")
		assert.NotEmpty(t, w.wander(3, w.ada), "the control: a member is shown marks")
		assert.NotEqual(t, before, w.inside(), "the control: an admin changes things")
	}
}

// gains lists what the users have at some moment that they did not have, in the domains that were there before.
func gains(before, after map[checkKey]string) (gained []checkKey) {
	for key, was := range before {
		if is := after[key]; is != was && (was == "none" && is != "" || is == "any") {
			gained = append(gained, key)
		}
	}
	return gained
}

// breaches makes random changes as some users, with time passing, and lists those that let their maker gain, or let
// anyone gain at a time when the maker could give nothing. With provisions, each is made by the backend in their stead.
func (w *wallWorld) breaches(steps int, provisions bool, users ...*testkit.Caller) (found []string) {
	moments := []time.Time{time.Now(), w.ends[0], w.ends[1]}
	routes := slices.DeleteFunc(w.routes(), func(r api.Route) bool {
		return r.Method == http.MethodGet ||
			regexp.MustCompile(`^/(api/(admin|check|folder|audit)|access)`).MatchString(r.Path)
	})
	grant := routes[slices.IndexFunc(routes, func(r api.Route) bool { return r.Method+r.Path == "POST/api/grants" })]
	before, chains := w.model.everyCheck(moments)
	for step := range steps {
		user, route := users[w.model.IntN(len(users))], routes[w.model.IntN(len(routes))]
		if step%3 == 0 || route.Method == http.MethodDelete && step < steps/2 {
			route = grant
		}
		by := user
		if provisions {
			by = w.backend
		}
		answer := w.call(by, route)
		if step == steps*3/4 {
			w.exec(w.model.t, fmt.Sprintf(`UPDATE rolecall.domain_grants SET expires_at = now() - interval '1 minute'
				WHERE expires_at = '%[1]s'; UPDATE rolecall.service_keys SET expires_at = now() - interval '1 minute'
				WHERE expires_at = '%[1]s'`, w.ends[0].Format(time.RFC3339)))
			moments[0] = time.Now()
			before, chains = w.model.everyCheck(moments)
			found = append(found, w.heldAfterTheEnd()...)
			continue
		} else if answer.Status >= 300 {
			continue
		}
		after, afterChains := w.model.everyCheck(moments)
		for _, gain := range gains(before, after) {
			mayGive := slices.ContainsFunc(slices.Collect(maps.Keys(before)), func(k checkKey) bool {
				return k.user == user.ID && k.at.Equal(gain.at) && before[k] == "any" && isToGive.MatchString(k.permission) &&
					slices.Contains(chains[k.where], chains[gain.where][len(chains[gain.where])-2]) // in the same tenant
			})
			if end, isKey := w.tenantKeys[user]; isKey && !provisions {
				mayGive = gain.at.Before(end) && slices.Contains(chains[gain.where], domain.AgencyDomain("acme"))
			}
			joinsTeam := strings.Contains(string(answer.Body), `"domain":"team:`) || route.Path == "/api/batch"
			switch {
			case strings.HasSuffix(route.Path, "/accept"):
			case gain.user == user.ID && !joinsTeam, !mayGive:
				found = append(found, fmt.Sprintf("%s by %s: %v", answer, user.ID, gain))
			}
			if len(found) > 0 {
				return found
			}
		}
		before, chains = after, afterChains
	}
	return found
}

var isToGive = regexp.MustCompile(`\.(share|transfer)$|^(members\.edit|roles\.manage)$`)

// heldAfterTheEnd lists what those whose membership has ended may do in that tenant, and a stranger may not.
func (w *wallWorld) heldAfterTheEnd() (found []string) {
	var checks []testkit.Check
	for _, line := range w.model.column(`SELECT substr(g.subject, 6) || ' ' || d.domain || ' ' || d.kind || '.view'
		FROM rolecall.domain_grants g, rolecall.domains d WHERE g.domain LIKE 'agency:%' AND g.subject LIKE 'user:%'
		AND g.expires_at <= now() AND g.domain = ANY (rolecall.chain(d.domain))`) {
		f := strings.Fields(line)
		if !w.may("stranger", f[2], f[1]) {
			checks = append(checks, testkit.Check{User: f[0], Domain: f[1], Permission: f[2]})
		}
	}
	w.made["checks after an end"] += len(checks)
	stock := w.StockEnforcer()
	for i, inSQL := range w.AuthorizeInSQL(checks) {
		if c := checks[i]; inSQL || w.may(c.User, c.Permission, c.Domain) || stock(c) {
			found = append(found, fmt.Sprint("after the end: ", c))
		}
	}
	return found
}

func TestNobodyGainsByTheirOwnChangeOrHoldsAnythingAfterItsEnd(t *testing.T) {
	start := func(seed uint64) (*wallWorld, []*testkit.Caller) {
		w := newWallWorld(t, seed)
		w.User("stranger")
		w.apply(until(grantOp("agency:acme", "user:ada", "admin"), w.ends[0]), grantOp("project:app", "user:ada", "lead"),
			until(grantOp("document:shared", "user:guest", "editor"), w.ends[0]), grantOp("team:design", "user:cy", "lead"),
			until(grantOp("agency:acme", "user:cy", "member"), w.ends[1]),
			until(grantOp("project:app", "user:bo", "lead"), w.ends[1]))
		// One key ends with its maker's role, and one has outlasted it.
		demoted := w.User("demoted")
		w.apply(grantOp("agency:acme", "user:demoted", "admin"))
		ending, lasting := w.keyOf(w.ada, "acme", until(J{}, w.ends[0])), w.keyOf(demoted, "acme", J{})
		w.apply(grantOp("agency:acme", "user:demoted", "member"))
		w.tenantKeys = map[*testkit.Caller]time.Time{ending: w.ends[0], lasting: w.ends[1].AddDate(1, 0, 0)}
		return w, []*testkit.Caller{w.ada, w.ada, w.bo, w.cy, w.guest, w.rita, w.User("second"), ending, lasting,
			w.keyOf(w.bo, "acme", J{"personal": true})}
	}
	for _, seed := range testkit.Seeds(t, 1, 2) {
		w, users := start(seed)
		assert.Empty(t, w.breaches(600, false, users...), "seed %d", seed)
		assert.Greater(t, w.made["POST /api/grants"], 3, "seed %d: %v", seed, w.made)
		assert.Greater(t, w.made["by a tenant's key"], 3, "seed %d: %v", seed, w.made)
		assert.Empty(t, testkit.Column[string](t, w.SQL(), gRowDrift), "seed %d", seed)
	}

	w, users := start(1)
	assert.NotEmpty(t, w.breaches(600, true, users...), "the control: provisioning passes these rules")
	w.apply(grantOp("document:notes", "user:ada", "editor"))
	w.endNow(t, "agency:acme", "ada")
	assert.Empty(t, w.heldAfterTheEnd())
	w.exec(t, `CREATE OR REPLACE FUNCTION rolecall.any_left() RETURNS boolean LANGUAGE sql RETURN false`)
	assert.NotEmpty(t, w.heldAfterTheEnd(), "the control: SQL that overlooks the end of a membership is caught")
}
