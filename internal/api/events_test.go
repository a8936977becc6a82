package api_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestEventsComeInOrderAndExactlyOnceFromAnyInstance(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	reader, urls := a.Key("audit.view", "audit.append"), []string{a.URL, a.Another().URL}
	var writers sync.WaitGroup
	for w := range 4 {
		writers.Go(func() {
			for n := range 15 {
				a.backend.At(urls[w%2]).Put(fmt.Sprintf("/api/domains/document/d%d-%d", w, n),
					J{"parent": "project:site"}).Created()
			}
		})
	}
	go func() {
		writers.Wait()
		reader.Post("/api/audit", J{"action": "test.ended"}).Created()
	}()
	var seen []int64
	for after, last := int64(0), ""; last != "test.ended"; {
		answer := reader.At(urls[len(seen)%2]).Get(fmt.Sprint("/api/events?limit=7&wait=60&after=", after))
		events := testkit.Data[audit.Events](answer.OK())
		for _, entry := range events.Items {
			seen, last = append(seen, entry.ID), entry.Action
		}
		after = events.Next
	}
	assert.Equal(t, testkit.Column[int64](t, a.SQL(), `SELECT id FROM rolecall.audit_log ORDER BY id`), seen)
}

func TestEventsAreFilteredAndWaitedFor(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	reader := a.Key("audit.view")
	head := fmt.Sprint(testkit.Value[int](t, a.SQL(), `SELECT audit_head FROM rolecall.state`))
	found := reader.Get("/api/events?action=agency.*,member.added").OK()
	assert.Equal(t, strings.Fields("agency.created member.added member.added member.added agency.created"),
		found.Each("items", "action"))
	assert.Equal(t, head, found.Text("next"), "it moves past what was left out")
	assert.JSONEq(t, `{"success":true,"data":{"items":[],"next":`+head+`},"error":null}`,
		string(reader.Get("/api/events?wait=1&after="+head).OK().Body))

	answers := together(
		func() *testkit.Response { return reader.Get("/api/events?wait=60&action=user.suspended&after=" + head) },
		func() *testkit.Response {
			a.exec(t, `UPDATE rolecall.users SET name = 'Cyd' WHERE id = 'cy'`)
			return a.root.Post("/api/admin/suspend-user", J{"user_id": "cy"})
		})
	assert.Equal(t, []string{"cy"}, answers[0].OK().Each("items", "target_id"))

	a.olga.Get("/api/events").Refused(403, "permission_denied")
	reader.Get("/api/events?after=100000").Refused(409, "ahead_of_log")
	for _, query := range []string{"after=-1", "wait=61", "limit=0", "action=*", "action=user.created,"} {
		reader.Get("/api/events?"+query).Refused(400, "invalid_field")
	}
}

func TestAReaderWhoLosesTheRightWhileWaitingGetsNoEvent(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	root, reader := s.Admin("root"), s.Key("audit.view")
	head := testkit.Value[int](t, s.SQL(), `SELECT audit_head FROM rolecall.state`)
	answers := together(
		func() *testkit.Response { return reader.Get(fmt.Sprint("/api/events?wait=60&after=", head)) },
		func() *testkit.Response {
			time.Sleep(100 * time.Millisecond)
			return root.Delete("/api/admin/keys/"+reader.ID, nil)
		})
	assert.Contains(t, []string{"invalid_token", "permission_denied"}, answers[0].Reason(), answers[0])
}

func TestAFilterThatMisspellsOneOfOurActionsIsRefused(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	key := s.Key("system.manage", "audit.view", "audit.append", "audit.export")
	hook := func(actions ...string) J { return J{"url": "http://127.0.0.1/", "actions": actions} }
	path := "/api/admin/webhooks/" + key.Post("/api/admin/webhooks", hook("booking.*")).Created().Text("id")
	for filter, meant := range map[string]string{
		"member.remove": "member.removed", "grant.*": "rolecall.grant.*", "users.*": "user.*", "user": "user.*",
		"User.Created": "user.created", "domain.moved": "rolecall.domain.moved", "rolecall.grants.*": "rolecall.grant.*",
	} {
		for _, answer := range []*testkit.Response{
			key.Get("/api/events?action=user.*," + filter), key.Get("/api/admin/audit?action=" + filter),
			key.Get("/api/admin/audit/export?format=csv&action=" + filter),
			key.Post("/api/admin/webhooks", hook(filter)), key.Patch(path, hook("booking.*", filter)),
		} {
			assert.Contains(t, answer.Refused(400, "unknown_action").Message, `Did you mean "`+meant+`"?`)
		}
	}
	key.Get("/api/events?action=rolecall.*,member.removed,booking.cancelled,grant.approved,users.exported").OK()
	key.Post("/api/audit", J{"action": "grant.approved"}).Created()
	assert.Equal(t, "grant.approved", key.Get("/api/events?action=grant.*").OK().Text("items.0.action"))

	testkit.Exec(t, s.SQL(), `UPDATE rolecall.webhooks SET actions = '{member.remove}'`)
	key.Patch(path, J{"enabled": false}).OK()
	key.Patch(path, hook("member.remove", "user.*")).OK()
}
