package api_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

// pagesOf reads a list two items at a time.
func pagesOf(as *testkit.Caller, path, field string) (all []string) {
	for cursor := ""; cursor != "null"; {
		page := as.Get(path + "&limit=2&cursor=" + cursor).OK()
		all, cursor = append(all, page.Each("items", field)...), page.Text("next_cursor")
	}
	return all
}

func TestFindingPeopleAndGroupsToShareWith(t *testing.T) {
	a := newAcme(t)
	a.exec(t, `UPDATE rolecall.users SET name = 'Émile Zola' WHERE id = 'cy'`)
	a.apply(grantOp("document:brief", "user:guest", "editor"), grantOp("document:brief", "user:rita", "viewer"))
	find := func(as *testkit.Caller, where, text string) []string {
		return pagesOf(as, "/api/grants/subjects?domain="+where+"&q="+url.QueryEscape(text), "subject")
	}

	t.Run("a member finds their tenant's groups and people", func(t *testing.T) {
		assert.Equal(t, []string{"agency:acme", "team:design", "user:cy", "user:ada", "user:bo"},
			find(a.olga, "project:site", ""))
		for text, want := range map[string][]string{
			"zola emi": {"user:cy"}, "z": {"user:cy"}, "ol": nil, "ADA@example": {"user:ada"}, "des": {"team:design"},
			"everyone": {"agency:acme"}, "%": nil, "spies": nil, "rita": nil, "user:rita": nil, "root": nil,
		} {
			assert.Equal(t, want, find(a.olga, "project:site", text), text)
		}
		found := a.bo.Get("/api/grants/subjects?domain=document:brief&q=zola").OK()
		assert.JSONEq(t, `[{"subject": "user:cy", "kind": "user", "name": "Émile Zola", "email": "cy@example.com"}]`,
			found.Text("items"))
	})

	t.Run("a guest finds nobody of the tenant, and a stranger is refused", func(t *testing.T) {
		for _, text := range []string{"", "user", "zola", "ada@example.com", "design", "acme", "user:ada"} {
			assert.JSONEq(t, `{"items": [], "next_cursor": null}`,
				string(testkit.Data[json.RawMessage](
					a.guest.Get("/api/grants/subjects?limit=1&domain=document:brief&q="+text).OK())))
		}
		for _, where := range []string{"project:site", "project:none", "document:brief"} {
			a.rita.Get("/api/grants/subjects?domain="+where).Refused(http.StatusForbidden, "permission_denied")
		}
	})

	t.Run("a guest is found once they have used their role, but not for a group", func(t *testing.T) {
		assert.Empty(t, find(a.olga, "project:site", "guest"))
		a.guest.Get("/api/domains/document/brief").OK()
		assert.Equal(t, []string{"user:guest"}, find(a.olga, "project:site", "guest"))
		assert.Empty(t, find(a.olga, "team:design", "guest"))
	})

	t.Run("provisioning lists no users beyond the tenant's, and users.view does", func(t *testing.T) {
		assert.Empty(t, find(a.backend, "document:brief", "rita"))
		assert.Equal(t, []string{"everyone"}, find(a.backend, "document:brief", "every"))
		assert.Equal(t, []string{"user:rita"}, find(a.root, "document:brief", "rita"))
	})
}

func TestSortingAndSearchingATeam(t *testing.T) {
	a := newAcme(t)
	a.exec(t, `UPDATE rolecall.users SET name = CASE id WHEN 'cy' THEN 'Émile' ELSE 'Aaron Secret' END
		WHERE id IN ('cy', 'rita')`)
	a.apply(until(grantOp("agency:acme", "user:bo", "member"), tomorrow))
	for _, email := range []string{"rita@example.com", "dan@example.com"} {
		a.olga.Post("/api/agency/team/invite", J{"email": email}).Created()
	}
	list := func(as *testkit.Caller, query string) (names []string) {
		for _, email := range pagesOf(as, "/api/agency/"+query, "email") {
			names = append(names, email[:len(email)-len("@example.com")])
		}
		return names
	}
	for query, want := range map[string][]string{
		"team/list?sort=name":                {"olga", "dan", "cy", "rita", "ada", "bo"},
		"team/list?sort=-name":               {"olga", "bo", "ada", "rita", "cy", "dan"},
		"team/list?sort=role&status=ACTIVE":  {"olga", "ada", "cy", "bo"},
		"team/list?sort=end&status=ACTIVE":   {"olga", "bo", "cy", "ada"},
		"team/list?sort=name&status=PENDING": {"dan", "rita"},
		"team/list?q=emile":                  {"cy"},
		"team/list?q=secret":                 nil, // An invitee's name is not the tenant's to know.
		"invitations?sort=-name":             {"rita", "dan"},
		"invitations?q=dan":                  {"dan"},
	} {
		assert.Equal(t, want, list(a.olga, query), query)
	}
	assert.Empty(t, list(a.bo, "team/list?status=PENDING"))

	first := a.olga.Get("/api/agency/team/list?sort=-name&limit=1").OK()
	assert.Equal(t, []string{"olga"}, first.Each("items", "user_id"))
	next := "/api/agency/team/list?limit=1&cursor=" + first.Text("next_cursor")
	assert.Equal(t, []string{"bo"}, a.olga.Get(next+"&sort=-name").OK().Each("items", "user_id"))
	a.olga.Get(next + "&sort=role").Is(http.StatusBadRequest)
	a.olga.Get("/api/agency/team/list?sort=password").Is(http.StatusBadRequest)
}

func TestSortingAndSearchingOnesOwnDomains(t *testing.T) {
	s := testkit.Start(t)
	ana, ben := s.User("ana", "CREATOR"), s.User("ben", "CREATOR")
	for _, name := range []string{"zebra", "Édition", "Apple"} {
		ana.Post("/api/folders", J{"name": name}).Created()
	}
	ben.Post("/api/folders", J{"name": "Apricot"}).Created()
	s.Grant("folder:"+ben.Post("/api/folders", J{"name": "Beet"}).Created().Text("id"), "ana", "view")
	byName := []string{"Apple", "Beet", "Édition", "zebra"}
	assert.Equal(t, byName, pagesOf(ana, "/api/folders?sort=name", "name"))
	slices.Reverse(byName)
	assert.Equal(t, byName, pagesOf(ana, "/api/folders?sort=-name", "name"))
	assert.Equal(t, []string{"Apple", "Édition", "zebra", "Beet"}, pagesOf(ana, "/api/folders?sort=role", "name"))
	assert.Equal(t, []string{"Apple"}, pagesOf(ana, "/api/folders?q=ap", "name"))
	ana.Post("/api/agencies", J{"name": "Northwind"}).Created()
	assert.Equal(t, []string{"Northwind"}, pagesOf(ana, "/api/agencies?q=wind&sort=name", "name"))
	assert.Empty(t, pagesOf(ben, "/api/agencies?q=wind", "name"))
}

func TestChangingTheEndOfAMembership(t *testing.T) {
	a := newAcme(t)
	later, text := tomorrow.Add(time.Hour), func(end time.Time) string { return end.Format(time.RFC3339) }
	edit := func(as *testkit.Caller, id string, fields J) *testkit.Response {
		return as.Patch("/api/agency/team/members/"+id, fields)
	}
	assert.Equal(t, text(later), edit(a.olga, "bo", J{"access_expires_at": later}).OK().Text("expires_at"))
	assert.Equal(t, text(later), edit(a.olga, "bo", J{"role": "admin"}).OK().Text("expires_at"), "absent is unchanged")
	stale := edit(a.olga, "bo", J{"access_expires_at": tomorrow, "expected_access_expires_at": nil})
	assert.Equal(t, text(later), *stale.Refused(http.StatusConflict, domain.StaleValue).Current)
	edit(a.olga, "bo", J{"access_expires_at": time.Now().Add(-time.Hour)}).Refused(http.StatusBadRequest, "invalid_expiry")
	edit(a.olga, "olga", J{"access_expires_at": later}).Refused(http.StatusConflict, "owner_protected")

	edit(a.bo, "bo", J{"access_expires_at": nil}).Refused(http.StatusForbidden, "escalation")
	edit(a.bo, "cy", J{"access_expires_at": tomorrow}).OK()
	assert.Equal(t, later, *edit(a.bo, "cy", J{"access_expires_at": nil}).Refused(403, "escalation").LatestEnd)
	assert.Equal(t, "null", edit(a.olga, "cy", J{"access_expires_at": nil}).OK().Text("expires_at"))

	t.Run("that of an invitation is changed, logged, sent again and given", func(t *testing.T) {
		id := a.olga.Post("/api/agency/team/invite", J{"email": a.guest.Email}).Created().Text("id")
		edit(a.bo, id, J{"access_expires_at": later.Add(time.Second)}).Refused(http.StatusForbidden, "escalation")
		changed := edit(a.olga, id, J{"access_expires_at": tomorrow}).OK()
		assert.Equal(t, text(tomorrow), changed.Text("access_expires_at"))
		assert.Equal(t, text(tomorrow), changed.Text("expires_at"), "it cannot be accepted after that end")
		assert.Equal(t, 1, testkit.Value[int](t, a.SQL(), `SELECT count(*) FROM rolecall.audit_log
			WHERE action = 'member.updated' AND target_id = 'guest' AND (metadata #>> '{after,expires_at}')::timestamptz = $1`,
			tomorrow))
		id = a.olga.Post("/api/agency/invitations/"+id+"/resend", nil).OK().Text("id")
		assert.Equal(t, text(tomorrow), a.guest.Post("/api/user/invitations/"+id+"/accept", nil).OK().Text("expires_at"))
	})

	t.Run("an invitation is not accepted after its end", func(t *testing.T) {
		end := time.Now().Add(time.Second)
		id := a.olga.Post("/api/agency/team/invite", J{"email": a.rita.Email, "access_expires_at": end}).Created().Text("id")
		time.Sleep(time.Until(end))
		a.rita.Post("/api/user/invitations/"+id+"/accept", nil).Refused(http.StatusConflict, "invitation_expired")
	})
}

func TestAnInvitationSaysWhenItsInviteeCannotJoin(t *testing.T) {
	s := testkit.Start(t)
	owner, invitee := s.User("owner", "CREATOR"), s.User("invitee", "CREATOR")
	s.Own("agency:acme", "owner")
	id := owner.Post("/api/agency/team/invite", J{"email": invitee.Email, "role": "CREATOR"}).Created().Text("id")
	assert.NotContains(t, string(owner.Get("/api/agency/invitations").OK().Body), "obstacle")
	invitee.Post("/api/agencies", J{"name": "Own"}).Created()
	assert.Equal(t, "They cannot join this agency at present.",
		owner.Get("/api/agency/invitations").OK().Text("items.0.obstacle"))
	assert.Equal(t, "You cannot join at present: you run your own agency.",
		invitee.Get("/api/user/invitations").OK().Text("items.0.obstacle"))
	invitee.Post("/api/user/invitations/"+id+"/accept", nil).Refused(http.StatusConflict, "invitee_is_owner")
	invitee.Delete("/api/agency", nil).OK()
	assert.NotContains(t, string(invitee.Get("/api/user/invitations").OK().Body), "obstacle")
}

func TestAWaitingShareSaysWhenItsSharerHasLeft(t *testing.T) {
	a := newAcme(t)
	const waiting = "/api/grants/waiting?domain=document:brief"
	share := J{"domain": "document:brief", "email": "new@example.com", "role": "viewer"}
	a.bo.Post("/api/grants", share).Created()
	assert.NotContains(t, string(a.olga.Get(waiting).OK().Body), "obstacle")
	a.bo.Post("/api/agency/leave", nil).OK()
	assert.Equal(t, "Whoever shared it can no longer give this role.", a.olga.Get(waiting).OK().Text("items.0.obstacle"))
	assert.Contains(t, string(a.olga.ByCookie().Get("/dashboard/domains/document/brief").OK().Body), "Gives nothing")
	a.olga.Post("/api/grants", share).OK()
	assert.NotContains(t, string(a.olga.Get(waiting).OK().Body), "obstacle")
}

func TestAWaitingShareIsMailed(t *testing.T) {
	box := mailbox.Start(t)
	a := newAcme(t, testkit.Preset("projects"), testkit.Mail(box))
	share := func(as *testkit.Caller, email, role string, resend bool) *testkit.Response {
		return as.Post("/api/grants", J{"domain": "document:brief", "email": email, "role": role, "resend": resend})
	}
	made := share(a.bo, "new@example.com", "viewer", false).Created()
	assert.Equal(t, "true", made.Text("mailed"))
	assert.NotContains(t, string(made.Body), "token=", "only its addressee gets the link")
	assert.Contains(t, box.Take("new@example.com", "").Link(), "token=")

	assert.NotContains(t, string(share(a.bo, "new@example.com", "viewer", false).OK().Body), "mailed")
	assert.NotContains(t, string(share(a.bo, a.rita.Email, "viewer", true).Created().Body), "mailed")
	awaitOutbox(t, a.Server)
	assert.Empty(t, box.Unread())
	assert.Equal(t, "true", share(a.bo, "new@example.com", "viewer", true).OK().Text("mailed"))
	box.Take("new@example.com", "")

	a.exec(t, `UPDATE rolecall.agencies SET max_daily_mails = 2 WHERE id = 'acme'`)
	withheld := share(a.olga, "third@example.com", "viewer", false).Created()
	assert.Equal(t, "agency_limit", withheld.Text("not_mailed"))
	assert.Contains(t, withheld.Text("link"), "token=")
	a.exec(t, `UPDATE rolecall.users SET email_verified = false WHERE id = 'ada'`)
	assert.Equal(t, "sender_unverified", share(a.ada, "fourth@example.com", "viewer", false).Created().Text("not_mailed"))
	awaitOutbox(t, a.Server)
	assert.Empty(t, box.Unread())
}
