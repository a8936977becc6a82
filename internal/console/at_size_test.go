package console_test

import (
	"fmt"
	"testing"

	"github.com/rolecall/rolecall/internal/testkit"
)

// BenchmarkPagesAtSize times the pages of the general model among so many documents. Each organization has one project
// with 200 of them, and a guest in one.
func BenchmarkPagesAtSize(b *testing.B) {
	for _, size := range []int{100_000, 1_000_000} {
		first := testkit.Start(b, testkit.Preset("projects"))
		// The documents come as in a restore, past the triggers, so another instance loads them.
		testkit.Exec(b, first.SQL(), fmt.Sprintf(`
			BEGIN;
			CREATE TEMP VIEW each AS SELECT n, 'agency:' || n AS agency FROM generate_series(1, %d / 200) n;
			INSERT INTO rolecall.users (id, name) SELECT who || n, 'Person ' || n FROM each, unnest('{owner,guest}'::text[]) who;
			INSERT INTO rolecall.domains (kind, id, name, owner_id) SELECT 'agency', n, 'Firm ' || n, 'owner' || n FROM each;
			INSERT INTO rolecall.domains (kind, id, name, parent) SELECT kind, n, 'Site ' || n, agency
				FROM each, unnest('{project,team}'::text[]) kind;
			COMMIT;
			ALTER TABLE rolecall.domains DISABLE TRIGGER USER;
			INSERT INTO rolecall.domains (kind, id, name, parent) SELECT 'document', n || '-' || i,
				'Report ' || left(md5(n || '-' || i), 8), 'project:' || n FROM each, generate_series(1, 200) i;
			INSERT INTO rolecall.domain_heights SELECT 'project:' || n, 1 FROM each;
			UPDATE rolecall.domain_heights SET height = 2 WHERE domain LIKE 'agency:%%';
			ALTER TABLE rolecall.domains ENABLE TRIGGER USER;`, size))
		testkit.Exec(b, first.SQL(), `VACUUM ANALYZE`)
		s := first.Another()
		testkit.Exec(b, s.SQL(), `INSERT INTO rolecall.domain_grants
			SELECT 'document:' || id || '-1', 'user:guest' || id, 'viewer',
			now() + interval '9 days' FROM rolecall.domains WHERE kind = 'project'; ANALYZE rolecall.domain_grants`)
		staff, owner := s.Admin("root").ByCookie(), s.Session("owner7", false).ByCookie()
		name := testkit.Value[string](b, s.SQL(), `SELECT left(md5('7-1'), 8)`)
		word := name[:6]
		for _, c := range []struct {
			name string
			as   *testkit.Caller
			path string
		}{
			{"browse, staff", staff, "/dashboard/domains?kind=document"},
			{"browse, owner", owner, "/dashboard/domains?kind=document"},
			{"find one, staff", staff, "/dashboard/domains?kind=document&q=" + word},
			{"find one, owner", owner, "/dashboard/domains?kind=document&q=" + word},
			{"find most, owner", owner, "/dashboard/domains?kind=document&q=report"},
			{"find one by two words, staff", staff, "/dashboard/domains?kind=document&q=report+" + word},
			{"find most, staff", staff, "/dashboard/domains?kind=document&q=report"},
			{"search, staff", staff, "/search?q=" + word},
			{"dashboard", owner, "/dashboard"},
			{"project", owner, "/dashboard/domains/project/7"},
			{"share", owner, "/dashboard/domains/document/7-1/share"},
			{"move", owner, "/dashboard/domains/document/7-1/move"},
			{"user", staff, "/admin/users/owner7"},
			{"explain by name", staff, "/admin/explain?user=guest7&permission=document.view&domain=Report+" + name},
			{"review guests", staff, "/admin/review/grants?find=guests"},
			{"review public", staff, "/admin/review/grants?find=public"},
			{"review ending", staff, "/admin/review/grants?find=ending"},
		} {
			b.Run(fmt.Sprint(c.name, "/", size), func(b *testing.B) {
				for b.Loop() {
					c.as.In(b).Get(c.path).OK()
				}
			})
		}
	}
}

// BenchmarkPeopleAtSize times the lists of people in one organization of 100,000 members.
func BenchmarkPeopleAtSize(b *testing.B) {
	first := testkit.Start(b, testkit.Preset("projects"))
	first.User("owner")
	first.Own("agency:big", "owner")
	testkit.Exec(b, first.SQL(), `
		INSERT INTO rolecall.domains (kind, id, name, parent) SELECT k, 'one', 'One', 'agency:big'
			FROM unnest('{project,team}'::text[]) k`)
	// The members come as in a restore, past the triggers, so another instance loads them.
	testkit.Exec(b, first.SQL(), `
		ALTER TABLE rolecall.users DISABLE TRIGGER USER;
		ALTER TABLE rolecall.domain_grants DISABLE TRIGGER USER;
		ALTER TABLE rolecall.agency_members DISABLE TRIGGER USER;
		CREATE TEMP VIEW each AS SELECT n, 'u' || n AS id FROM generate_series(1, 100000) n;
		INSERT INTO rolecall.users (id, email, name) SELECT id, id || '@example.com', left(md5(id), 9) || ' Smith' FROM each;
		INSERT INTO rolecall.agency_members (agency_id, user_id, role) SELECT 'big', id, 'member' FROM each;
		INSERT INTO rolecall.domain_grants (domain, subject, role, role_key)
			SELECT d, 'user:' || id, 'member', rolecall.kind_of(d) || ':member'
			FROM each, unnest('{agency:big,team:one}'::text[]) d`)
	testkit.Exec(b, first.SQL(), `ALTER TABLE rolecall.users ENABLE TRIGGER USER;
		ALTER TABLE rolecall.domain_grants ENABLE TRIGGER USER; ALTER TABLE rolecall.agency_members ENABLE TRIGGER USER`)
	testkit.Exec(b, first.SQL(), `VACUUM ANALYZE`)
	owner := first.Another().Session("owner", false).ByCookie()
	for _, path := range []string{
		"/api/agency/team/list", "/dashboard/agencies/big", "/dashboard/agencies/big?q=u7777",
		"/dashboard/agencies/big?sort=end", "/dashboard/domains/team/one", "/dashboard/domains/team/one?show=others",
		"/dashboard/domains/team/one?q=u7777", "/dashboard/domains/project/one", "/dashboard/domains/project/one/share",
		"/dashboard/domains/project/one/find?q=u7777", "/dashboard/domains/project/one/find?q=a",
		"/dashboard/domains/project/one/find?q=smith", "/dashboard/domains/project/one/find",
	} {
		b.Run(path, func(b *testing.B) {
			for b.Loop() {
				owner.In(b).Get(path).OK()
			}
		})
	}
}
