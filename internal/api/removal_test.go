package api_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/testkit"
)

// crowd is a database with more grants than one step of a removal takes.
func crowd(t *testing.T) (s *testkit.Server, root, owner *testkit.Caller) {
	s = testkit.Start(t)
	root, owner = s.Admin("root"), s.User("owner", "CREATOR")
	s.User("heir", "CREATOR")
	s.User("reader", "CREATOR")
	s.Own("folder:big", "owner")
	s.Own("agency:big", "owner")
	testkit.Exec(t, s.SQL(), `
		INSERT INTO rolecall.users (id, roles) SELECT 'u' || n, '{CREATOR}' FROM generate_series(1, 450) n;
		INSERT INTO rolecall.folders (id, name, owner_id) SELECT 'f' || n, 'F', 'owner' FROM generate_series(1, 450) n;
		INSERT INTO rolecall.folder_shares SELECT 'big', 'u' || n, 'view' FROM generate_series(1, 450) n;
		INSERT INTO rolecall.folder_shares SELECT 'f' || n, 'reader', 'view' FROM generate_series(1, 450) n;
		INSERT INTO rolecall.agency_members (agency_id, user_id, role) SELECT 'big', 'u' || n, 'CREATOR'
			FROM generate_series(1, 450) n`)
	s.Sync()
	return s, root, owner
}

func TestALargeRemovalFinishesInPartsAndAuditsEachGrant(t *testing.T) {
	s, root, owner := crowd(t)
	count := func(query string) int { return testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.`+query) }
	finished := func(answer *testkit.Response) {
		t.Helper()
		answer.OK()
		require.Eventually(t, func() bool { return count(`removals`) == 0 }, 2*time.Minute, 10*time.Millisecond)
	}
	finished(owner.Delete("/api/folders/big", nil))
	finished(owner.Delete("/api/agency", nil))
	assert.Equal(t, 450, count(`audit_log WHERE action = 'share.removed' AND actor_id = 'owner'
		AND domain = 'folder:big'`))
	assert.Equal(t, 450, count(`audit_log WHERE action = 'member.removed' AND actor_id = 'owner'`))
	assert.Equal(t, 2, count(`audit_log WHERE action LIKE '%.deleted' AND actor_id = 'owner'`))

	finished(root.Delete("/api/admin/delete-user", confirmed(root, domain.ActionDeleteUser, J{"user_id": "reader"})))
	assert.Zero(t, count(`folder_shares`))

	offboard := func(body J) *testkit.Response {
		body["user_id"], body["delete"] = "owner", true
		return root.Post("/api/admin/offboard-user", confirmed(root, domain.ActionDeleteUser, body))
	}
	s.Suspend("u1")
	offboard(J{}).Refused(409, "owns_resources")
	offboard(J{"folders_to": "u1"}).Refused(409, "transfer_not_eligible")
	owner.Get("/api/me").OK()
	finished(offboard(J{"folders_to": "heir"}))
	assert.Equal(t, 450, count(`folders WHERE owner_id = 'heir'`))
	assert.Zero(t, count(`users WHERE id IN ('owner', 'reader')`))
	s.AssertInvariants()
	root.Get("/api/admin/audit/verify").OK()
}

func TestAPendingRemovalDeniesEverywhereAndAnotherInstanceFinishesIt(t *testing.T) {
	s, root, owner := crowd(t)
	s.Write(func(tx *gate.WriteTx) error {
		return errors.Join(tx.NoRLS.Removals.Save(access.Removal{Kind: "folder", ID: "big", Deletes: true}),
			tx.NoRLS.Removals.Save(access.Removal{Kind: "agency", ID: "big", Deletes: true}),
			tx.NoRLS.Removals.Save(access.Removal{Kind: domain.KindUser, ID: "reader", Deletes: true}))
	})
	checks := []testkit.Check{
		{User: "u1", Permission: "folder.view", Domain: "folder:big"}, {
			User: "owner", Permission: "folder.view", Domain: "folder:big",
		},
		{User: "u1", Permission: "agency.view", Domain: "agency:big"}, {
			User: "reader", Permission: "folder.view", Domain: "folder:f1",
		},
		{User: "owner", Permission: "folder.view", Domain: "folder:f1"},
	}
	other := s.Another()
	for _, url := range []string{s.URL, other.URL} {
		assert.Equal(t, strings.Fields("false false false false true"), root.At(url).Post("/api/check/batch",
			J{"checks": checks}).OK().Each("results", "allowed"))
	}
	assert.Equal(t, []bool{false, false, false, false, true}, s.AuthorizeInSQL(checks))
	testkit.Exec(t, s.SQL(), `SET rolecall.user_id = 'u1'`)
	assert.Empty(t, testkit.Column[string](t, s.SQL(), `SELECT rolecall.domains('folder', 'folder.view')`))
	assert.Empty(t, root.All("/api/access/domains?user=u1&kind=folder&permission=folder.view", "domain"))
	assert.Empty(t, root.All("/api/access/users?domain=folder:big&permission=folder.view", "user_id"))
	assert.Empty(t, root.All("/api/admin/agencies", "id"))
	assert.NotContains(t, owner.All("/api/folders?limit=1000", "id"), "big")
	assert.NotContains(t, string(root.Get("/api/admin/export/shares").OK().Body), "big")
	owner.Delete("/api/folders/big", nil).Refused(403, "permission_denied")
	root.Post("/api/admin/unsuspend-user", J{"user_id": "reader"}).Refused(409, "removal_under_way")
	_, err := s.SQL().Exec(t.Context(), `DELETE FROM rolecall.removals WHERE kind = 'folder'`)
	assert.ErrorContains(t, err, "cannot be opened again")

	require.NoError(t, other.Service.System.Sweep(t.Context(), time.Hour))
	require.Eventually(t, func() bool {
		return testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.removals`) == 0
	},
		2*time.Minute, 10*time.Millisecond)
	s.AssertInvariants()
	s.Own("folder:big", "heir")
	assert.False(t, root.Allowed(J{"user": "u1", "permission": "folder.view", "domain": "folder:big"}),
		"a reused id inherits nothing")
}

func TestARemovalThatTheApplicationRefusesLosesNothing(t *testing.T) {
	s, root, owner := crowd(t)
	testkit.Exec(t, s.SQL(), `CREATE TABLE public.notes (author text COLLATE "C" REFERENCES rolecall.users, 
		folder text COLLATE "C" REFERENCES rolecall.folders DEFERRABLE INITIALLY DEFERRED);
		INSERT INTO public.notes VALUES ('reader', 'big'), ('heir', NULL)`)
	remove := func(id string) *testkit.Response {
		return root.Delete("/api/admin/delete-user", confirmed(root, domain.ActionDeleteUser, J{"user_id": id}))
	}
	remove("heir").Refused(409, "still_referenced")
	remove("reader").Refused(409, "still_referenced")
	owner.Delete("/api/folders/big", nil).Refused(409, "still_referenced")
	assert.Equal(t, 900, testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.folder_shares`))
	assert.True(t, root.Allowed(J{"user": "reader", "permission": "folder.view", "domain": "folder:f1"}))

	t.Run("a wait for the application's row is short, and names it", func(t *testing.T) {
		app := testkit.Connect(t, s.Database.URL+"&application_name=checkout")
		testkit.Exec(t, app, `BEGIN; INSERT INTO public.notes VALUES ('u1', NULL)`)
		require.Eventually(t, func() bool {
			return remove("u1").Reason() == "row_locked" && strings.Contains(s.Log(), "application=checkout")
		}, time.Minute, time.Millisecond)
		s.Suspend("u1")
	})

	t.Run("one that gets stuck is in doctor, and reinstating calls it off", func(t *testing.T) {
		s.Write(func(tx *gate.WriteTx) error {
			return tx.NoRLS.Removals.Save(access.Removal{Kind: domain.KindUser, ID: "heir", Deletes: true})
		})
		require.NoError(t, s.Service.System.Sweep(t.Context(), time.Hour))
		require.Eventually(t, func() bool {
			return strings.Contains(string(root.Get("/api/admin/doctor").Body), "the user heir: A table")
		},
			time.Minute, 200*time.Millisecond)
		root.In(t).Post("/api/admin/unsuspend-user", J{"user_id": "heir"}).OK()
		assert.Zero(t, testkit.Value[int](t, s.SQL(), `SELECT count(*) FROM rolecall.removals`))
	})
}
