package store_test

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

// shop is a storefront on which the SQL of the docs has been run as written.
func shop(t testing.TB) (*testkit.Server, *pgx.Conn) {
	s := testkit.Start(t, testkit.Preset("storefront"))
	conn := testkit.Connect(t, s.Database.SuperuserURL)
	page, err := os.ReadFile("../../docs/row-level-security.md")
	require.NoError(t, err)
	testkit.Exec(t, conn, `CREATE ROLE supabase_auth_admin`)
	for _, block := range regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllSubmatch(page, -1) {
		testkit.Exec(t, conn, string(block[1]))
	}
	t.Cleanup(func() {
		_, err := conn.Exec(context.Background(),
			`RESET ROLE; DROP OWNED BY shop, supabase_auth_admin; DROP ROLE shop, supabase_auth_admin`)
		require.NoError(t, err)
	})
	for _, role := range s.Service.Policy().Platform.Roles {
		s.User(role, role)
	}
	return s, conn
}

func claims(text string) map[string]string { return map[string]string{"request.jwt.claims": text} }

func TestTheWorkedExample(t *testing.T) {
	s, conn := shop(t)
	testkit.Exec(t, conn, `INSERT INTO quotes VALUES (1, 'sales-rep', 10), (2, 'member', 20), (3, 'designer', 30), (4,
		'someone', 40)`)
	reach := func(settings map[string]string) (text string) {
		as(t, conn, "shop", settings, func() {
			text = fmt.Sprint(testkit.Column[int](t, conn, `SELECT id FROM quotes ORDER BY id`),
				slices.Sorted(slices.Values(testkit.Column[int](t, conn, `UPDATE quotes SET total = 0 RETURNING id`))))
		})
		return text
	}
	const all, none = "[1 2 3 4] [1 2 3 4]", "[] []"
	for id, want := range map[string]string{
		"admin": all, "sales-rep": "[1] [1]", "member": "[2] []", "designer": none, "someone": none, "super-admin": none,
	} {
		assert.Equal(t, want, reach(user(id)), id)
		assert.Equal(t, want, reach(claims(`{"sub":"`+id+`","role":"authenticated","user_role":"admin"}`)), id)
		assert.Equal(t, none, reach(nil), "a pooled connection keeps nothing of %s", id)
	}
	assert.Equal(t, all, reach(claims(`{"sub":"super-admin","aal":"aal2"}`)))
	assert.Equal(t, all, reach(claims(`{"sub":"designer","aal":"aal2","app_metadata":{"role":"super-admin"}}`)))
	assert.Equal(t, none, reach(claims(`{"sub":"designer","aal":"aal1","app_metadata":{"role":"super-admin"}}`)))
	assert.Equal(t, none, reach(
		claims(`{"sub":"designer","aal":"aal2","user_metadata":{"role":"super-admin"},"app_metadata":{"role":"admin"}}`)))
	assert.Equal(t, none,
		reach(map[string]string{"rolecall.user_id": "super-admin", "request.jwt.claims": `{"sub":"admin","aal":"aal2"}`}))
	as(t, conn, "shop", user("sales-rep"), func() {
		assert.Zero(t, attempt(t, conn, `UPDATE quotes SET owner_id = 'member'`))
	})
	s.Suspend("admin")
	assert.Equal(t, none, reach(user("admin")))
	as(t, conn, "shop", user("admin"), func() {
		assert.True(t, testkit.Value[bool](t, conn, `SELECT rolecall.uid() IS NULL`))
	})

	s.Own("agency:a", "owner")
	s.Own("agency:b", "owner")
	s.Grant("agency:a", "member", "designer")
	s.Grant("agency:b", "member", "sales-rep")
	testkit.Exec(t, conn, `INSERT INTO products VALUES (1, 'a', ''), (2, 'b', ''), (3, 'gone', '')`)
	for id, want := range map[string][]int{"owner": {1, 2}, "super-admin": {1, 2}, "member": {1}, "designer": {}} {
		as(t, conn, "shop", claims(`{"sub":"`+id+`","aal":"aal2"}`), func() {
			assert.Equal(t, want, testkit.Column[int](t, conn, `SELECT id FROM products ORDER BY id`), id)
		})
	}
}

func TestRoleFunctionsIgnoreTheCallersSearchPath(t *testing.T) {
	_, conn := shop(t)
	testkit.Exec(t, conn, `CREATE SCHEMA mine; GRANT USAGE ON SCHEMA mine TO shop;
		CREATE FUNCTION mine.current_setting(text, boolean) RETURNS text LANGUAGE sql RETURN 'admin';
		SET search_path = mine, pg_catalog`)
	const query = `SELECT concat_ws(' ', rolecall.uid(), rolecall.get_user_roles(), rolecall.has_role('designer'),
		rolecall.has_any_role('{admin,super-admin}'), rolecall.is_admin(), rolecall.authorize('rules.manage'))`
	for text, want := range map[string]string{
		``: "{} f f f f", `{"sub":"designer"}`: "designer {designer} t f f f",
		`{"sub":"super-admin"}`:              "super-admin {} f f f f",
		`{"sub":"super-admin","aal":"aal2"}`: "super-admin {super-admin} f t t t",
	} {
		as(t, conn, "shop", claims(text), func() { assert.Equal(t, want, testkit.Value[string](t, conn, query), text) })
	}
	as(t, conn, "shop", user("admin"), func() {
		_, err := conn.Exec(t.Context(), `SELECT rolecall.authorize('quotes.veiw')`)
		assert.ErrorContains(t, err, "unknown_permission")
	})
	assert.Empty(t,
		testkit.Column[string](t, conn, `SELECT proname FROM pg_proc WHERE pronamespace = 'rolecall'::regnamespace
		AND prosecdef AND NOT coalesce(proconfig, '{}') @> '{"search_path=pg_catalog, pg_temp"}'`))
}

func TestTheAccessTokenHookKeepsSupabasesClaims(t *testing.T) {
	_, conn := shop(t)
	testkit.Exec(t, conn, `INSERT INTO rolecall.identities (issuer, subject, user_id)
		VALUES ('https://project.example/auth/v1', 'member', 'member')`)
	hook := func(id string) (text string) {
		as(t, conn, "supabase_auth_admin", nil, func() {
			text = testkit.Value[string](t, conn,
				`SELECT ((rolecall.custom_access_token_hook($1)->'claims') - 'role_assigned_at')::text`,
				`{"user_id":"`+id+`","authentication_method":"password","claims":{"sub":"`+id+`",`+required+`,"roles":["forged"]}}`)
		})
		return text
	}
	assert.JSONEq(t, `{"sub":"member",`+required+
		`,"user_role":"member","roles":["member"],"permissions":["quotes.view:own","settings.manage"]}`, hook("member"))
	assert.Equal(t, strings.Replace(hook("member"), `"sub": "member"`, `"sub": "new"`, 1), hook("new"), "the default role")
	for _, id := range []string{"key:1", "admin"} { // No identity is linked to the admin.
		assert.JSONEq(t, `{"sub":"`+id+`",`+required+`,"user_role":null,"roles":[],"permissions":[]}`, hook(id))
	}
	as(t, conn, "shop", nil, func() { assert.Zero(t, attempt(t, conn, `SELECT rolecall.custom_access_token_hook('{}')`)) })
}

const required = `"iss":"https://project.example/auth/v1","aud":"authenticated","exp":2,"iat":1,
		"role":"authenticated","aal":"aal1",
	"session_id":"s","email":"a@example.com","phone":"","is_anonymous":false`

// BenchmarkDomainsPolicy alternates one query under the policy of the docs with the same query filtered by hand,
// for a user in three agencies among a million rows.
func BenchmarkDomainsPolicy(b *testing.B) {
	for _, agencies := range []int{1000, 10000, 100000} {
		rows := 3 * 1000000 / agencies
		b.Run(fmt.Sprint(rows, "rows"), func(b *testing.B) {
			s, conn := shop(b)
			testkit.Exec(b, conn, `INSERT INTO rolecall.agencies (id, name, owner_id) SELECT 'a' || n, 'A', 'owner'
				FROM generate_series(0, 999) n`)
			testkit.Exec(b, conn, `INSERT INTO products SELECT n, 'a' || n % $1, md5(n::text)
				FROM generate_series(1, 1000000) n`, agencies)
			testkit.Exec(b, conn, `VACUUM ANALYZE`)
			for _, id := range []string{"a1", "a500", "a999"} {
				s.Grant("agency:"+id, "member", "designer")
			}
			guarded := testkit.Connect(b, s.Database.SuperuserURL)
			testkit.Exec(b, guarded, `SET rolecall.user_id = 'member'; SET ROLE shop`)
			timed := func(conn *pgx.Conn, query string) float64 {
				started := time.Now()
				require.Equal(b, rows, testkit.Value[int](b, conn, query))
				return float64(time.Since(started).Microseconds())
			}
			var byPolicy, byHand []float64
			for b.Loop() {
				byPolicy = append(byPolicy, timed(guarded, `SELECT count(name) FROM products`))
				byHand = append(byHand, timed(conn, `SELECT count(name) FROM products WHERE agency_id IN ('a1', 'a500', 'a999')`))
			}
			slices.Sort(byPolicy)
			slices.Sort(byHand)
			b.ReportMetric(byPolicy[b.N/2], "µs/policy")
			b.ReportMetric(byHand[b.N/2], "µs/hand")
			b.ReportMetric(byPolicy[b.N/2]/byHand[b.N/2], "policy/hand")
		})
	}
}
