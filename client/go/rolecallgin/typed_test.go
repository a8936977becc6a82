package rolecallgin_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	rolecall "github.com/rolecall/rolecall/client/go"
)

// losingAnswers lets the first attempt at each change through, and then loses its answer.
type losingAnswers struct {
	mu   sync.Mutex
	last string
}

func (l *losingAnswers) RoundTrip(r *http.Request) (*http.Response, error) {
	answer, err := http.DefaultTransport.RoundTrip(r)
	l.mu.Lock()
	defer l.mu.Unlock()
	if key := r.Header.Get("Idempotency-Key"); err == nil && key != "" && key != l.last {
		l.last = key
		return nil, errors.Join(answer.Body.Close(), io.ErrUnexpectedEOF)
	}
	return answer, err
}

// organization is a new one on the server that has the preset projects.
type organization struct {
	key                      *rolecall.Client
	id, owner, member, guest string
}

func newOrganization(t *testing.T) organization {
	key, err := rolecall.New(rolecall.Config{
		URL: os.Getenv("PROJECTS_URL"), Token: os.Getenv("PROJECTS_KEY"), Timeout: time.Minute, Transport: &losingAnswers{},
	})
	require.NoError(t, err)
	id := strings.ToLower(rand.Text())
	o, batch := organization{key, id, id + "-owner", id + "-member", id + "-guest"}, &rolecall.Batch{}
	for _, user := range []string{o.owner, o.member, o.guest} {
		batch.PutUser(user, user+"@example.com", "")
	}
	batch.PutDomain(rolecall.Agency(id), rolecall.DomainFields{Owner: o.owner}).
		Grant(rolecall.Grant{Domain: rolecall.Agency(id), Subject: rolecall.UserSubject(o.member), Role: "member"})
	require.NoError(t, key.DryRun(t.Context(), batch))
	revision, err := key.Apply(t.Context(), batch)
	require.NoError(t, err)
	require.Positive(t, revision)
	return o
}

func TestDomainsGrantsAndRoles(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	agency, guest := rolecall.Agency(o.id), rolecall.UserSubject(o.guest)
	project, err := o.key.CreateDomain(ctx, "project", rolecall.DomainFields{Name: "Site", Parent: agency})
	require.NoError(t, err)
	assert.Equal(t, []rolecall.DomainInfo{project}, collect(t, o.key.Children(ctx, agency, "project")), "it was made once")
	document := rolecall.DomainOf("document", o.id+"/a:b")
	_, err = o.key.PutDomain(ctx, document, rolecall.DomainFields{Parent: project.Domain})
	require.NoError(t, err)
	mayView := func() bool {
		allowed, err := o.key.Can(ctx, o.guest, "document.view", document)
		require.NoError(t, err)
		return allowed
	}

	require.NoError(t, o.key.PutRole(ctx, agency, "reader", []string{"document.view"}))
	assert.Contains(t, collect(t, o.key.Roles(ctx, project.Domain)), rolecall.Role{
		Name: "reader", Label: "Reader", Custom: true, DefinedIn: agency, Permissions: []string{"document.view"},
		MayGive: true,
	})
	grant := rolecall.Grant{
		Domain: project.Domain, Subject: guest, Role: "reader",
		ExpiresAt: time.Now().Add(time.Hour).UTC().Truncate(time.Second),
	}
	_, err = o.key.Grant(ctx, grant)
	require.NoError(t, err)
	assert.True(t, mayView())
	assert.Equal(t, []rolecall.Grant{grant}, collect(t, o.key.GrantsTo(ctx, guest)))
	assert.Contains(t, collect(t, o.key.GrantsIn(ctx, document, true)), grant)
	assert.True(t, rolecall.HasReason(o.key.DeleteRole(ctx, agency, "reader"), "role_in_use"))

	require.Error(t, o.key.Revoke(ctx, project.Domain, guest, ""), "a role that failed to load must not mean all")
	_, err = o.key.Apply(ctx, new(rolecall.Batch).RevokeAll(project.Domain, guest).Revoke(project.Domain, guest, ""))
	var refusal *rolecall.Error
	require.ErrorAs(t, err, &refusal)
	assert.Equal(t, 1, *refusal.Index)
	assert.True(t, mayView())
	moved, err := o.key.PutDomain(ctx, document, rolecall.DomainFields{Parent: rolecall.Platform})
	require.NoError(t, err)
	assert.Empty(t, moved.Parent)
	assert.False(t, mayView())

	require.NoError(t, o.key.RevokeAll(ctx, project.Domain, guest))
	require.NoError(t, o.key.DeleteRole(ctx, agency, "reader"))
	assert.True(t, rolecall.HasReason(o.key.DeleteDomain(ctx, agency), "has_children"))
	require.NoError(t, o.key.DeleteTree(ctx, agency))
	_, err = o.key.GetDomain(ctx, project.Domain)
	assert.True(t, rolecall.HasReason(err, "domain_not_found"))
}

func TestAnAgencysSecondFactor(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	agency := rolecall.Agency(o.id)
	require.Error(t, o.key.ForUser(o.owner).RequireMFA(ctx, o.id, true))
	require.NoError(t, o.key.ForUser(o.owner).WithMFA().RequireMFA(ctx, o.id, true))
	security, err := o.key.AgencySecurity(ctx, o.id)
	require.NoError(t, err)
	assert.Equal(t, rolecall.AgencySecurity{RequireMFA: true, Members: 2, WithoutMFA: 2}, security)
	for client, want := range map[*rolecall.Client]bool{o.key: false, o.key.WithMFA(): true} {
		allowed, err := client.Can(ctx, o.member, "agency.view", agency)
		require.NoError(t, err)
		assert.Equal(t, want, allowed)
		assert.Equal(t, want, len(collect(t, client.Domains(ctx, o.member, "agency", "agency.view"))) == 1)

		guard := &rolecall.Guard{Client: o.key, UserID: func(*http.Request) string { return o.member },
			PassedMFA: func(*http.Request) bool { return want }}
		guard.RequireUser()(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			_, caller, _ := rolecall.UserFrom(r.Context())
			membership, err := caller.Membership(ctx, o.id)
			allowed = err == nil && membership.IsMember == want
		})).ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
		assert.True(t, allowed)
	}
}

func TestAnAgencyIsReviewed(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	owner := o.key.ForUser(o.owner)
	assert.Len(t, collect(t, owner.GrantsWithin(ctx, rolecall.Agency(o.id), "")), 2)
	assert.Len(t, collect(t, owner.GrantsWithin(ctx, rolecall.Agency(o.id), "member")), 1)
	var file bytes.Buffer
	assert.True(t, rolecall.HasReason(o.key.ForUser(o.member).ExportReview(ctx, o.id, &file), "permission_denied"))
	assert.True(t, rolecall.HasReason(o.key.ExportAgency(ctx, o.id, &file), "admin_only"))
	assert.Empty(t, file.String())
	require.NoError(t, owner.ExportReview(ctx, o.id, &file))
	assert.Contains(t, file.String(), "member,user:"+o.member)
}

func TestAnAgencysSeats(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	owner, seats, mails := o.key.ForUser(o.owner), 2, 500
	require.Error(t, owner.SetMaxMembers(ctx, o.id, &seats))
	require.NoError(t, o.key.SetMaxMembers(ctx, o.id, &seats))
	require.NoError(t, o.key.SetMaxDailyMails(ctx, o.id, &mails))
	limits, err := owner.AgencyLimits(ctx, o.id)
	require.NoError(t, err)
	assert.Equal(t, []int{2, 500, 2}, []int{*limits.MaxMembers, *limits.MaxDailyMails, limits.Used.Members})
	_, err = owner.Invite(ctx, o.id, o.guest+"@example.com", "")
	assert.True(t, rolecall.HasReason(err, "limit_reached"))
	require.NoError(t, o.key.SetMaxMembers(ctx, o.id, nil))
	invitation, err := owner.Invite(ctx, o.id, o.guest+"@example.com", "")
	require.NoError(t, err)
	assert.Equal(t, "no_mail_server", invitation.NotMailed)
}

func TestInvitations(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	owner, guest := o.key.ForUser(o.owner), o.key.ForUser(o.guest)
	invite := func() string {
		invitation, err := owner.Invite(ctx, o.id, o.guest+"@example.com", "")
		require.NoError(t, err)
		invitation.NotMailed = "" // Only the answer to inviting says.
		assert.Equal(t, []rolecall.Invitation{invitation}, collect(t, owner.Invitations(ctx, o.id)))
		assert.Len(t, collect(t, guest.MyInvitations(ctx)), 1)
		return invitation.ID
	}
	require.NoError(t, owner.RevokeInvitation(ctx, o.id, invite()))
	require.NoError(t, guest.DeclineInvitation(ctx, invite()))
	joined, err := guest.AcceptInvitation(ctx, invite())
	require.NoError(t, err)
	assert.Equal(t, "ACTIVE member", joined.Status+" "+joined.Role)
}

func TestATemporaryAdminInvitesForTheirOwnTime(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	end, admin := time.Now().Add(time.Hour).Truncate(time.Second).UTC(), o.key.ForUser(o.member)
	_, err := o.key.Grant(ctx,
		rolecall.Grant{Domain: rolecall.Agency(o.id), Subject: rolecall.UserSubject(o.member), Role: "admin", ExpiresAt: end})
	require.NoError(t, err)
	_, err = admin.Invite(ctx, o.id, o.guest+"@example.com", "")
	var refusal *rolecall.Error
	require.ErrorAs(t, err, &refusal)
	assert.Equal(t, end, refusal.LatestEnd.UTC())
	invitation, err := admin.InviteUntil(ctx, o.id, o.guest+"@example.com", "", refusal.LatestEnd)
	require.NoError(t, err)
	assert.Equal(t, end, invitation.AccessExpiresAt.UTC())
}

func TestAListLeavesOutWhatIsMerelyPublic(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	project, err := o.key.CreateDomain(ctx, "project", rolecall.DomainFields{Name: "Site", Parent: rolecall.Agency(o.id)})
	require.NoError(t, err)
	notice, err := o.key.CreateDomain(ctx, "document", rolecall.DomainFields{Name: "Notice", Parent: project.Domain})
	require.NoError(t, err)
	_, err = o.key.Grant(ctx, rolecall.Grant{Domain: notice.Domain, Subject: rolecall.Everyone, Role: "viewer"})
	require.NoError(t, err)
	assert.Contains(t, collect(t, o.key.Domains(ctx, o.guest, "document", "document.view")), notice.Domain)
	assert.Empty(t, collect(t, o.key.DomainsWithoutPublic(ctx, o.guest, "document", "document.view")))
	require.NoError(t, o.key.DeleteDomain(ctx, notice.Domain))
}

func TestEventsAreFollowedAndWebhooksVerified(t *testing.T) {
	o := newOrganization(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var added rolecall.Event
	for event, err := range o.key.Follow(ctx, 0, "member.*") {
		require.NoError(t, err)
		if added = event; event.TargetID == o.member {
			break
		}
	}
	assert.Equal(t, "member.added agency:"+o.id, added.Action+" "+string(added.Domain))

	type delivery struct {
		header http.Header
		body   []byte
	}
	deliveries := make(chan delivery, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		deliveries <- delivery{r.Header, body}
	}))
	defer receiver.Close()
	var webhook struct{ ID, Secret string }
	require.NoError(t, o.key.Do(ctx, http.MethodPost, "/api/admin/webhooks",
		map[string]any{"url": receiver.URL, "after": added.ID - 1}, &webhook))
	first := <-deliveries
	require.NoError(t, o.key.Do(ctx, http.MethodDelete, "/api/admin/webhooks/"+webhook.ID, nil, nil))
	verify := func(secret string, body []byte, header ...string) (rolecall.Event, error) {
		r := httptest.NewRequestWithContext(ctx, http.MethodPost, "/", bytes.NewReader(body))
		if r.Header = first.header.Clone(); header != nil {
			r.Header.Set(header[0], header[1])
		}
		return rolecall.VerifyWebhook(secret, r)
	}
	event, err := verify(webhook.Secret, first.body)
	require.NoError(t, err)
	assert.Equal(t, added, event)
	for name, try := range map[string]func() (rolecall.Event, error){
		"another secret": func() (rolecall.Event, error) { return verify("whsec_b3RoZXI=", first.body) },
		"another body":   func() (rolecall.Event, error) { return verify(webhook.Secret, append(first.body, ' ')) },
		"another id":     func() (rolecall.Event, error) { return verify(webhook.Secret, first.body, "Webhook-Id", "evt_0") },
		"long ago": func() (rolecall.Event, error) {
			return verify(webhook.Secret, first.body, "Webhook-Timestamp", "1")
		},
	} {
		_, err := try()
		assert.True(t, rolecall.HasReason(err, rolecall.ReasonBadSignature), name)
	}
	_, err = verify("", first.body)
	assert.Error(t, err)
}

func TestAnEntryShowsInTheActivityUntilItsUserIsErased(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	recorded, err := o.key.Record(ctx, rolecall.NewEvent{
		Action: "report.printed", Domain: rolecall.Agency(o.id), User: o.guest,
	})
	require.NoError(t, err)
	for event, err := range o.key.FollowWithin(ctx, o.id, 0, "report.printed") {
		require.NoError(t, err)
		assert.Equal(t, recorded.ID, event.ID)
		break
	}
	erased, err := o.key.EraseUser(ctx, o.guest, "")
	require.NoError(t, err)
	assert.Positive(t, erased.Entries)
	shown := collect(t, o.key.ForUser(o.owner).Activity(ctx, o.id, rolecall.ActivityFilter{Person: o.guest}))
	require.Len(t, shown, 1)
	assert.Equal(t, "[erased]", shown[0].ActorLabel)
}

func TestAnAgencysKeys(t *testing.T) {
	o, ctx := newOrganization(t), t.Context()
	made, err := o.key.CreateKey(ctx, o.id, rolecall.NewKey{Name: "sync", Permissions: []string{"billing.view"}})
	require.NoError(t, err)
	next, err := o.key.RotateKey(ctx, o.id, made.ID, rolecall.Rotation{Overlap: time.Hour})
	require.NoError(t, err)
	agent, err := o.key.ForUser(o.member).CreateKey(ctx, o.id, rolecall.NewKey{Name: "agent", Personal: true,
		Permissions: []string{"billing.view"}, ExpiresAt: time.Now().Add(10 * time.Minute)})
	require.NoError(t, err)
	assert.Equal(t, o.member, agent.UserID)
	listed := collect(t, o.key.Keys(ctx, o.id))
	require.Len(t, listed, 3, "each was made once, though its answer was lost")
	assert.Equal(t, next.ID, listed[0].ReplacedBy)
	require.NoError(t, o.key.RevokeKey(ctx, o.id, made.ID))

	guard := &rolecall.Guard{Client: o.key}
	passes := func(key rolecall.Key, require rolecall.Middleware) (hasPassed bool) {
		r := httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil)
		r.SetPathValue("id", o.id)
		r.Header.Set("Authorization", "Bearer "+key.Secret)
		require(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { hasPassed = true })).
			ServeHTTP(httptest.NewRecorder(), r)
		return hasPassed
	}
	for _, key := range []rolecall.Key{made, next, agent} {
		allowed, err := o.key.Can(ctx, key.User(), "billing.view", rolecall.Agency(o.id))
		require.NoError(t, err)
		assert.Equal(t, key.ID == next.ID, allowed)
		assert.Equal(t, allowed, passes(key, guard.RequirePermission("billing.view", rolecall.InAgency("id"))))
		assert.False(t, passes(key, guard.RequireUser()) || passes(key, guard.RequireMember("id")))
	}
}
