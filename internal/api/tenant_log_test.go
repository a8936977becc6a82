package api_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAMoveBetweenTenantsShowsInBothLogsAndNamesNeitherToTheOther(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(domainOp("document:notes", "project:site")) // This one stays inside.
	moved := time.Now().Format(time.RFC3339Nano)
	a.apply(domainOp("document:brief", "project:plot"))
	for _, side := range []struct {
		owner                    *testkit.Caller
		action, place, elsewhere string
	}{
		{a.olga, "rolecall.domain.moved_out", "project:site", "plot|rival"},
		{a.rita, "rolecall.domain.moved_in", "project:plot", "site|acme"},
	} {
		activity := side.owner.Get("/api/agency/activity").OK()
		assert.Equal(t, side.action+" brief", activity.Text("items.0.action")+" "+activity.Text("items.0.target_id"))
		assert.Len(t, side.owner.All("/api/agency/activity?action=rolecall.domain.*&target=brief&since="+
			url.QueryEscape(moved), "id"), 1)
		assert.Contains(t, string(activity.Body), side.place)
		assert.NotRegexp(t, "(?i)"+side.elsewhere, string(activity.Body))
	}
}

const activityPath = "/api/agency/activity?agency_id=acme&limit=1000"

// wholeActivity is all that a reader gets of Acme's log, by every way.
func wholeActivity(reader *testkit.Caller) (text string) {
	const export = "/api/agency/activity/export?agency_id=acme"
	for _, path := range []string{activityPath, export, export + "&format=jsonl"} {
		text += string(reader.Get(path).OK().Body)
	}
	return text + string(reader.ByCookie().Get("/dashboard/agencies/acme/activity?limit=1000").OK().Body)
}

func TestATenantsLogHasAllThatHappenedBelowItAndNothingElse(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(domainOp("document:moving", "project:plot"), domainOp("document:inner", "document:moving"),
		grantOp("document:inner", "user:guest", "viewer"))
	a.apply(domainOp("document:moving", "project:site"), grantOp("document:notes", "user:cy", "viewer"))
	a.backend.Delete("/api/domains/document/moving?recursive=true", nil).OK()
	a.exec(t, `DELETE FROM rolecall.domains WHERE kind IN ('project', 'document') AND id <> 'plot'`)

	for query, want := range map[string][]string{
		"domain=document:inner": {"rolecall.domain.deleted", "rolecall.grant.removed"},
		"domain=document:notes": {"rolecall.domain.deleted", "rolecall.grant.removed", "rolecall.grant.created",
			"rolecall.domain.created"},
		"domain=project:plot":                   nil,
		"action=member.*":                       {"member.added", "member.added", "member.added"},
		"person=cy":                             {"rolecall.grant.removed", "rolecall.grant.created", "member.added"},
		"person=Cy@example.com&action=member.*": {"member.added"},
		"since=2901-01-01":                      nil,
		"since=2001-01-01&until=2901-01-01&action=agency.*": {"agency.created"},
		"until=2001-01-01": nil,
	} {
		assert.ElementsMatch(t, want, a.ada.All(activityPath+"&"+query, "action"), query)
	}
	assert.Equal(t, []string{"rolecall.grant.created", "rolecall.domain.created"},
		a.rita.All("/api/agency/activity?domain=document:inner", "action"), "what happened before a move stays behind")

	ids, reader := a.ada.All("/api/agency/activity?limit=3", "id"), a.Key("audit.view", "audit.export")
	assert.Equal(t, ids, reader.All(auditPath+"?limit=3&within=agency:acme", "id"))
	assert.ElementsMatch(t, ids, testkit.Column[string](t, a.SQL(), `SELECT id::text FROM rolecall.audit_log
		WHERE domain <> 'platform' AND tenant <> 'agency:rival' AND action <> 'rolecall.domain.moved'`))
	slices.Reverse(ids)
	assert.Equal(t, ids, reader.Get("/api/events?limit=1000&within=agency:acme").OK().Each("items", "id"))
	for _, file := range []*testkit.Response{reader.Get(auditPath + "/export?format=jsonl&within=agency:acme"),
		a.ada.Get("/api/agency/activity/export?format=jsonl")} {
		assert.Equal(t, len(ids), strings.Count(string(file.OK().Body), "\n"))
	}
	for _, path := range []string{auditPath, auditPath + "/export", "/api/events"} {
		for _, bad := range []string{"acme", "project:site", "platform"} {
			assert.Equal(t, "within", reader.Get(path+"?within="+bad).Refused(400, "invalid_field").Field)
		}
	}

	a.backend.Delete("/api/domains/agency/acme?recursive=true", nil).OK()
	assert.Greater(t, len(reader.All(auditPath+"?within=agency:acme", "id")), len(ids), "a deleted one's entries stay")
	a.Own("agency:acme", "guest")
	assert.Equal(t, []string{"agency.created"}, a.guest.All(activityPath, "action"))
	assert.Equal(t, []string{"agency.created"}, reader.All(auditPath+"?within=agency:acme", "action"))
}

func TestATenantsLogNamesOnlyThePeopleWhomItHasKnown(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	helper, invitee := a.User("helper"), a.User("i-4711")
	give(a.ada.With("User-Agent", "Netscape"), "project:site", "user:guest", "viewer").Created()
	give(a.ada, "project:site", "user:rita", "viewer").Created()
	takeAway(a.rita, "project:site", "user:rita").OK()
	give(a.ada, "project:site", "user:helper", "editor").Created()
	helper.Post("/api/domains/document", J{"name": "Help", "parent": "project:site"}).Created()
	takeAway(a.ada, "project:site", "user:helper").OK()
	takeAway(a.ada, "agency:acme", "user:cy").OK()
	invitation := invite(a.ada, invitee.Email, "member").Created().Text("id")
	a.exec(t, `UPDATE rolecall.users SET email = 'later-' || length(id) || '@example.com' WHERE id IN ('cy', 'i-4711')`)
	a.ada.Delete("/api/agency/invitations/"+invitation, nil).OK()
	give(a.ada, "project:site", "user:cy", "viewer").Created()

	shown := wholeActivity(a.olga)
	assert.NotRegexp(t, `guest@|rita@|later-|Netscape|127\.0\.0\.1|"i-4711"|[0-9a-f]{64}"`,
		strings.Split(shown, "<html")[0])
	assert.NotRegexp(t, `guest@|rita@|later-|Netscape`, shown)
	for _, known := range []string{"helper@example.com", "cy@example.com", "i-4711@example.com"} {
		assert.Contains(t, shown, known)
		assert.NotEmpty(t, a.olga.All(activityPath+"&person="+url.QueryEscape(known), "id"), known)
	}
	assert.Equal(t, []string{"guest"}, a.olga.All(activityPath+"&person=guest", "target_label"))
	for _, guess := range []string{"person=guest@example.com", "person=rita@example.com", "person=later-2@example.com",
		"target=guest@example.com", "person=i-4711", "target=i-4711"} {
		assert.Empty(t, a.olga.All(activityPath+"&"+guess, "id"), guess)
	}
	assert.Regexp(t, `(?s)Netscape.*guest@|guest@.*Netscape`,
		string(a.root.Get(auditPath+"?within=agency:acme").OK().Body), "the platform's log has all of it")
}

func TestATenantsLogNamesOnlyTheDomainsThatItsReaderMayView(t *testing.T) {
	t.Parallel()
	a := newAcme(t, testkit.Policy(t, projectsWith(t, "activity.view: [admin]", "activity.view: [member]")))
	named := func(where, parent, name string) J {
		return J{"op": "put_domain", "domain": where, "parent": parent, "name": name}
	}
	a.apply(named("project:p", "agency:acme", "Secret merger"), named("document:gone", "project:p", "Secret memo"),
		named("document:leaked", "project:p", "Open letter"), named("document:reused", "project:p", "Secret draft"),
		J{"op": "put_domain", "domain": "agency:rival", "name": "Rival Inc"})
	a.apply(named("project:p", "agency:acme", "Secret takeover"), domainOp("document:leaked", "project:site"),
		J{"op": "delete_domain", "domain": "document:gone"}, J{"op": "delete_domain", "domain": "document:reused"})
	a.apply(domainOp("document:reused", "project:site"))
	a.exec(t, `INSERT INTO rolecall.domain_grants VALUES ('project:site', 'agency:rival', 'viewer')`)
	a.Key("audit.append").Post("/api/audit", J{"action": "project.printed", "domain": "project:p",
		"target_label": "Secret print", "metadata": J{"title": "Secret title"}}).Created()

	member, admin := wholeActivity(a.bo), wholeActivity(a.ada)
	assert.NotContains(t, member, "Secret")
	assert.Contains(t, member, "Open letter")
	for _, secret := range []string{"merger", "takeover", "memo", "draft", "print", "title"} {
		assert.Contains(t, admin, "Secret "+secret)
	}
	assert.NotRegexp(t, "(?i)rival", member+admin)
}

func TestAnApplicationsEntryShowsInItsTenantAsItsUsers(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	key := a.Key("audit.append")
	record := func(by *testkit.Caller, where, user string) *testkit.Response {
		return by.Post("/api/audit", J{"action": "document.printed", "domain": where, "user": user})
	}
	id := record(key, "document:notes", "bo").Created().Text("id")
	entry := testkit.Data[domain.Page[domain.AuditEntry]](a.ada.Get(activityPath +
		"&person=bo&source=external").OK()).Items[0]
	assert.Equal(t, []string{id, "bo@example.com", "key:" + key.ID, "agency:acme"},
		[]string{fmt.Sprint(entry.ID), entry.ActorLabel, entry.ViaID, entry.Tenant})
	assert.Empty(t, a.rita.All("/api/agency/activity?source=external", "id"))

	record(key, "document:none", "bo").Refused(404, "domain_not_found")
	record(key, "document:notes", "nobody").Refused(404, "user_not_found")
	record(key, "", "bo").Refused(400, "invalid_field")
	record(key, "document:notes", "").Refused(400, "invalid_field")
	record(key, "document:notes", "system:cli").Refused(400, "invalid_field")
	record(a.root, "document:notes", "bo").Refused(403, "permission_denied")
	assert.Len(t, a.root.All(auditPath+"?source=external", "id"), 1)
}

func TestAnEntryHoldsADigestInPlaceOfALargeValue(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	for _, logo := range []string{"small", strings.Repeat("x", 60_000)} {
		a.olga.Put("/api/agency/branding", J{"branding": J{"logo": logo}}).OK()
	}
	digest := testkit.Value[string](t, a.SQL(), `SELECT encode(sha256(convert_to(branding::text, 'UTF8')), 'hex')
		FROM rolecall.agencies WHERE id = 'acme'`)
	entry := testkit.Data[struct {
		Items []struct{ Metadata json.RawMessage }
	}](a.olga.Get(activityPath).OK()).Items[0]
	assert.JSONEq(t, `{"before": {"branding": {"logo": "small"}},
		"after": {"branding": {"bytes": 60012, "sha256": "`+digest+`"}}}`, string(entry.Metadata))
	a.root.Get(auditPath + "/verify").OK()
}

// BenchmarkActivity times a page of a tenant's log while other tenants' later entries grow tenfold.
func BenchmarkActivity(b *testing.B) {
	s := testkit.Start(b, testkit.Preset("projects"))
	owner := s.User("olga")
	s.User("guest")
	fill := func(agency string, entries int) {
		s.Own("agency:"+agency, "olga")
		testkit.Exec(b, s.SQL(), `SELECT rolecall.audit_all(array_agg(ROW('rolecall.grant.created', 'user',
			CASE $1 WHEN 'acme' THEN 'guest' ELSE n::text END, 'someone@example.com', 'agency:' || $1,
			'{"after": {"role": "viewer"}}')::rolecall.audit_entry))
			FROM generate_series(1, $2::int) n GROUP BY n / 1000`, agency, entries)
		testkit.Exec(b, s.SQL(), `ANALYZE rolecall.audit_log`)
	}
	fill("acme", 5000)
	held := 5000
	for _, size := range []int{10_000, 100_000} {
		fill(fmt.Sprint("other", size), size-held)
		held = size
		for name, filter := range map[string]string{"page": "", "action": "&action=rolecall.grant.*",
			"person": "&person=guest"} {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				for b.Loop() {
					owner.Get("/api/agency/activity?agency_id=acme" + filter).OK()
				}
			})
		}
	}
}
