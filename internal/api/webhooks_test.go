package api_test

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func toLoopback(c *app.Config) {
	c.Service.WebhookAllow = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
}

// receiver is an endpoint on loopback. It keeps what it is sent, whatever it answers.
type receiver struct {
	*httptest.Server
	t      *testing.T
	status atomic.Int32

	mu  sync.Mutex
	got []received
}

type received struct {
	header http.Header
	body   []byte
	Type   string
	Data   domain.AuditEntry
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{t: t}
	r.status.Store(http.StatusNoContent)
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		one, status := received{header: request.Header}, int(r.status.Load())
		one.body, _ = io.ReadAll(request.Body)
		assert.NoError(t, json.Unmarshal(one.body, &one))
		r.mu.Lock()
		defer r.mu.Unlock()
		r.got = append(r.got, one)
		w.Header().Set("Location", "/elsewhere")
		if status == http.StatusTooManyRequests {
			w.Header().Set("Retry-After", "7200")
		}
		w.WriteHeader(status)
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) all() []received {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.got)
}

// await returns the first so many deliveries.
func (r *receiver) await(count int) []received {
	r.t.Helper()
	require.Eventually(r.t, func() bool { return len(r.all()) >= count }, time.Minute, 5*time.Millisecond)
	return r.all()[:count]
}

func targetsOf(all []received) (ids []string) {
	for _, one := range all {
		ids = append(ids, one.Data.TargetID)
	}
	return ids
}

func (r received) isSignedBy(t *testing.T, secret string) bool {
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	return verifier.Verify(r.body, r.header) == nil
}

func awaitWebhook(t *testing.T, by *testkit.Caller, path string, holds func(domain.Webhook) bool) (w domain.Webhook) {
	t.Helper()
	require.Eventually(t, func() bool {
		w = testkit.Data[domain.Webhook](by.Get(path).OK())
		return holds(w)
	}, time.Minute, 20*time.Millisecond)
	return w
}

func isFailing(w domain.Webhook) bool { return w.Failures > 0 }

func TestAWebhookGetsSignedEventsInOrderFromSeveralInstances(t *testing.T) {
	t.Parallel()
	s, r := testkit.Start(t, toLoopback), newReceiver(t)
	other, root := s.Another(toLoopback), s.Admin("root")
	body := J{"url": r.URL + "/hook?token=hush", "actions": []string{"user.created"}}
	root.Post("/api/admin/webhooks", body).Refused(403, "reauth_required")
	created := root.Post("/api/admin/webhooks", confirmed(root, domain.ActionManageWebhooks, body)).Created()
	path, secret := "/api/admin/webhooks/"+created.Text("id"), created.Text("secret")

	var want []string
	for n := range 25 {
		want = append(want, fmt.Sprint("u", n))
		[]*testkit.Server{s, other}[n%2].User(want[n])
	}
	got := r.await(len(want))
	assert.Equal(t, want, targetsOf(got))
	assert.Equal(t, "user.created", got[0].Type)
	assert.True(t, got[0].isSignedBy(t, secret))
	assert.False(t, got[0].isSignedBy(t, "whsec_b3RoZXI="))
	assert.NotEqual(t, got[0].header.Get("Webhook-Id"), got[1].header.Get("Webhook-Id"))
	awaitWebhook(t, root, path, func(w domain.Webhook) bool { return w.DeliveredThrough >= got[24].Data.ID })
	assert.Len(t, root.All(path+"/deliveries?limit=10", "event_id"), 25)

	t.Run("a replay repeats ids", func(t *testing.T) {
		root.In(t).Post(path+"/replay", confirmed(root, domain.ActionManageWebhooks, J{"after": got[22].Data.ID})).OK()
		again := r.await(27)[25:]
		assert.Equal(t, want[23:], targetsOf(again))
		assert.Equal(t, got[23].header.Get("Webhook-Id"), again[0].header.Get("Webhook-Id"))
		awaitWebhook(t, root, path, func(w domain.Webhook) bool { return w.DeliveredThrough > got[24].Data.ID })
	})

	t.Run("after a rotation both secrets sign, for a day", func(t *testing.T) {
		next := root.In(t).Post(path+"/rotate-secret", confirmed(root, domain.ActionManageWebhooks, J{})).OK().Text("secret")
		s.User("during")
		during := r.await(28)[27]
		assert.True(t, during.isSignedBy(t, secret) && during.isSignedBy(t, next))
		awaitWebhook(t, root, path, func(w domain.Webhook) bool { return w.DeliveredThrough >= during.Data.ID })
		testkit.Exec(t, s.SQL(), `UPDATE rolecall.webhooks SET previous_until = now(), version = version + 1`)
		s.User("later")
		later := r.await(29)[28]
		assert.True(t, !later.isSignedBy(t, secret) && later.isSignedBy(t, next))
	})

	t.Run("no secret is shown, stored or logged", func(t *testing.T) {
		raw, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_"))
		require.NoError(t, err)
		entries := string(root.Get("/api/admin/audit?action=rolecall.webhook.*").OK().Body) + s.Log() + other.Log()
		all := entries + string(root.Get("/api/admin/webhooks").OK().Body) +
			testkit.Value[string](t, s.SQL(), `SELECT w::text FROM rolecall.webhooks w`)
		assert.Contains(t, entries, "rolecall.webhook.rotated")
		assert.NotContains(t, entries, "hush")
		assert.NotContains(t, all, secret)
		assert.NotContains(t, all, hex.EncodeToString(raw))
	})

	root.Delete(path, confirmed(root, domain.ActionManageWebhooks, J{})).OK()
	root.Get(path).Refused(404, "webhook_not_found")
	root.Get(path+"/deliveries").Refused(404, "webhook_not_found")
}

func TestAFailingWebhookKeepsItsEventsAndHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s, failing, healthy := testkit.Start(t, toLoopback), newReceiver(t), newReceiver(t)
	release := make(chan struct{})
	silent := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-release }))
	defer silent.Close()
	defer close(release)
	key := s.Key("system.manage", "system.view", "audit.view")
	create := func(url string) string {
		return "/api/admin/webhooks/" + key.Post("/api/admin/webhooks",
			J{"url": url, "actions": []string{"user.*"}}).Created().Text("id")
	}
	failing.status.Store(http.StatusTemporaryRedirect)
	create(silent.URL)
	path := create(failing.URL)
	create(healthy.URL)
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.users (id) VALUES ('a'), ('b'), ('c')`)

	assert.Equal(t, []string{"a", "b", "c"}, targetsOf(healthy.await(3)))
	w := awaitWebhook(t, key, path, func(w domain.Webhook) bool { return w.Failures >= 2 })
	assert.Contains(t, w.LastError, "a redirect is not followed")
	assert.Equal(t, []string{"a"}, slices.Compact(targetsOf(failing.all())), "nothing overtakes an event that failed")
	history := testkit.Data[domain.Page[domain.Delivery]](key.Get(path + "/deliveries").OK()).Items
	first, second := history[len(history)-1], history[len(history)-2]
	assert.Equal(t, 307, *first.Status)
	assert.GreaterOrEqual(t, second.CreatedAt.Sub(first.CreatedAt), time.Second, "it backs off")
	assert.Contains(t, string(key.Get("/api/admin/doctor").OK().Body), "the webhook "+w.ID)

	assert.Equal(t, "false", key.Patch(path, J{"enabled": false}).OK().Text("enabled"))
	failing.status.Store(http.StatusOK)
	assert.Equal(t, `["user.*"]`, key.Patch(path, J{"enabled": true}).OK().Text("actions"))
	awaitWebhook(t, key, path, func(w domain.Webhook) bool {
		return w.DeliveredThrough > first.EventID+2 && !isFailing(w)
	})
	assert.Equal(t, []string{"a", "b", "c"}, slices.Compact(targetsOf(failing.all())))
}

func TestAReceiverCanPutAWebhookOffOrPauseIt(t *testing.T) {
	t.Parallel()
	s, r := testkit.Start(t, toLoopback), newReceiver(t)
	key := s.Key("system.manage", "system.view", "audit.view")
	r.status.Store(http.StatusTooManyRequests)
	path := "/api/admin/webhooks/" + key.Post("/api/admin/webhooks",
		J{"url": r.URL, "actions": []string{"user.created"}}).Created().Text("id")
	s.User("ana")
	w := awaitWebhook(t, key, path, isFailing)
	require.GreaterOrEqual(t, w.DueAt.Sub(w.CreatedAt), 2*time.Hour)

	r.status.Store(http.StatusGone)
	key.Patch(path, J{}).OK()
	awaitWebhook(t, key, path, func(w domain.Webhook) bool { return !w.Enabled })
	assert.Len(t, r.all(), 2)
	assert.Equal(t, []string{"system:webhooks"}, key.All("/api/admin/audit?action=rolecall.webhook.gone", "actor_id"))
	assert.Contains(t, string(key.Get("/api/admin/doctor").OK().Body), "410 Gone")

	r.status.Store(http.StatusOK)
	key.Patch(path, J{"enabled": true}).OK()
	assert.Equal(t, []string{"ana", "ana", "ana"}, targetsOf(r.await(3)), "the event has waited")
}

func TestAWebhookReachesNoPrivateAddressAndTakesBothPermissions(t *testing.T) {
	t.Parallel()
	s, r := testkit.Start(t), newReceiver(t)
	key := s.Key("system.manage", "audit.view")
	path := "/api/admin/webhooks/" + key.Post("/api/admin/webhooks",
		J{"url": r.URL + "/hush", "after": 0}).Created().Text("id")
	w := awaitWebhook(t, key, path, isFailing)
	assert.Contains(t, w.LastError, "--webhook-allow")
	assert.NotContains(t, w.LastError, "hush")
	assert.Empty(t, r.all())

	for _, permission := range []string{"system.manage", "audit.view"} {
		weak := s.Key(permission)
		for _, route := range s.Router.API.Routes() {
			if route.Tag == "Webhooks" {
				callRoute(weak, route, w.ID, "").Refused(403, "permission_denied")
			}
		}
	}
	for _, body := range []J{
		{"url": "ftp://127.0.0.1/"}, {"url": "http://me:pw@127.0.0.1/"}, {"url": "/hook"}, {"url": ""},
		{"url": r.URL, "actions": []string{"*"}},
	} {
		key.Post("/api/admin/webhooks", body).Refused(400, "invalid_field")
		key.Patch(path, body).Refused(400, "invalid_field")
	}
	key.Post(path+"/replay", J{}).Refused(400, "invalid_field")
	key.Post(path+"/replay", J{"after": 1_000_000}).Refused(409, "ahead_of_log")
	key.Post("/api/admin/webhooks", J{"url": r.URL, "after": 1_000_000}).Refused(409, "ahead_of_log")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.webhooks (id, url, description, actions, enabled, secret, key_id,
		delivered_through, created_by) SELECT n, '', '', '{}', false, '', '', 0, '' FROM generate_series(1, 99) n`)
	key.Post("/api/admin/webhooks", J{"url": r.URL}).Refused(409, "too_many_webhooks")
	assert.Len(t, key.All("/api/admin/webhooks", "id"), 100)
}

func TestAWebhookWithinATenantGetsOnlyItsEvents(t *testing.T) {
	t.Parallel()
	a, r := newAcme(t, testkit.Preset("projects"), toLoopback), newReceiver(t)
	key := a.Key("system.manage", "audit.view")
	for _, bad := range []string{"", "acme", "project:site", "agency:none"} {
		key.Post("/api/admin/webhooks", J{"url": r.URL, "within": bad}).Refused(400, "invalid_field")
	}
	id := key.Post("/api/admin/webhooks", J{"url": r.URL, "within": "agency:acme"}).Created().Text("id")
	a.apply(domainOp("document:theirs", "project:plot"), domainOp("document:ours", "project:site"))
	assert.Equal(t, []string{"ours"}, targetsOf(r.await(1)))
	awaitWebhook(t, key, "/api/admin/webhooks/"+id, func(w domain.Webhook) bool {
		return w.DeliveredThrough >= r.all()[0].Data.ID
	})

	key.Patch("/api/admin/webhooks/"+id, J{"within": "agency:rival", "expected_within": "agency:acme"}).OK()
	a.apply(domainOp("document:ours2", "project:site"), domainOp("document:theirs2", "project:plot"))
	assert.Equal(t, []string{"ours", "theirs2"}, targetsOf(r.await(2)))
}
