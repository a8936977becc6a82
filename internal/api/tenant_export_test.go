package api_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/snapshot"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/seeds"
)

func exportTenant(t *testing.T, s *testkit.Server, tenant string) string {
	s.Sync()
	var file bytes.Buffer
	require.NoError(t, s.Service.Imports.Export(t.Context(), testkit.Operator,
		imports.Export{Kind: imports.All, Within: domain.Some(tenant)}, &file))
	return file.String()
}

// decisionsIn is what some users may do in each domain of a tenant: with MFA and without, now and after each end.
func decisionsIn(s *testkit.Server, tenant string, userIDs []string) (held []string) {
	s.Write(func(tx *gate.WriteTx) error {
		return tx.Look(func(v gate.View) error {
			for _, minutes := range []int{0, 90, 150, 210, 2000} {
				v.Now = time.Now().Add(time.Duration(minutes) * time.Minute).UnixMicro()
				for where := range v.Subtree(must(domain.ParseDomain(tenant))) {
					for _, id := range userIDs {
						with, without := v.About(domain.UserClaims{UserID: id, MFA: true}), v.About(domain.UserClaims{UserID: id})
						if permissions := with.Permissions(where); len(permissions) > 0 {
							held = append(held, fmt.Sprint(minutes, where, id, permissions, without.Permissions(where)))
						}
					}
				}
			}
			return nil
		})
	})
	slices.Sort(held)
	return held
}

// takeTenantAway imports a tenant into an empty server, which must decide alike for all who are in the file. Those must
// include all whom a grant reaches, other than as everyone.
func takeTenantAway(t *testing.T, from *testkit.Server, tenant string) (to *testkit.Server, file string) {
	t.Helper()
	file, to = exportTenant(t, from, tenant), testkit.Start(t)
	_, err := importAll(t, to, file, false)
	require.NoError(t, err, file)
	var ids []string
	for _, u := range must(snapshot.Read([]byte(file))).Users {
		ids = append(ids, u.ID)
	}
	require.Equal(t, decisionsIn(from, tenant, ids), decisionsIn(to, tenant, ids), file)
	assert.Subset(t, ids, testkit.Column[string](t, from.SQL(), `SELECT id FROM rolecall.users u WHERE EXISTS (
			SELECT FROM rolecall.live_grants WHERE $1 = ANY (rolecall.chain(domain))
				AND subject = ANY (rolecall.subjects_of(u.id)) AND subject <> ALL (rolecall.subjects_of('nobody')))`, tenant))
	return to, file
}

func TestATenantIsTakenAwayWithItsDecisionsAndNothingOfAnother(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	soon := func(op J, hours int) J {
		op["expires_at"] = time.Now().Add(time.Duration(hours) * time.Hour)
		return op
	}
	for _, id := range []string{"spy", "temp", "marked-owner", "marked-bystander"} {
		a.User(id)
	}
	a.apply(J{"op": "put_domain", "domain": "agency:marked", "name": "Marked", "owner": "marked-owner"},
		domainOp("team:marked", "agency:marked"), domainOp("team:marked-inner", "agency:marked"),
		domainOp("project:marked", "agency:marked"), domainOp("team:outside-1", "agency:acme"),
		J{"op": "put_role", "domain": "agency:marked", "name": "marked", "permissions": []string{"document.view"}},
		J{"op": "put_role", "domain": "agency:acme", "name": "auditor", "permissions": []string{"document.view"}},
		grantOp("agency:marked", "user:marked-bystander", "member"), grantOp("agency:marked", "user:bo", "admin"),
		soon(grantOp("agency:marked", "user:temp", "member"), 1), grantOp("team:marked-inner", "user:temp", "lead"),
		soon(grantOp("team:marked", "user:spy", "member"), 2), grantOp("team:marked", "team:marked-inner", "member"),
		grantOp("team:marked", "team:design", "member"), grantOp("project:marked", "team:design", "editor"),
		soon(grantOp("project:site", "team:marked", "lead"), 3), grantOp("project:site", "agency:rival", "viewer"),
		grantOp("document:brief", "user:guest", "auditor"), grantOp("document:notes", "everyone", "viewer"),
		grantOp("document:brief", "user:root", "editor"))
	a.exec(t, `UPDATE rolecall.users SET name = 'Marked', email = id || '@marked.example'
			WHERE id IN ('guest', 'spy', 'temp', 'rita', 'root');
		UPDATE rolecall.users SET status = 'Suspended', status_reason = 'marked' WHERE id = 'cy';
		INSERT INTO rolecall.identities (issuer, subject, user_id)
			VALUES ('https://id.example', 'of-bo', 'bo'), ('https://id.example', 'marked', 'guest')`)
	requireMFA(a.backend, true).OK()

	to, file := takeTenantAway(t, a.Server, "agency:acme")
	assert.NotRegexp(t, "(?i)marked|rival|plot|spies", file)
	assert.Regexp(t, "(?i)marked", exportAll(t, a.Server))
	assert.Contains(t, file, `{"id":"root","roles":[],"status":"Active"}`)
	assert.Contains(t, file, `"subject":"of-bo"`)
	assert.Contains(t, strings.Join(decisionsIn(to, "agency:acme", []string{"temp"}), ""), "project.delete")
	assert.Equal(t, file, string(a.root.Get("/api/admin/export/all?within=agency:acme").OK().Body))

	// The admin is made afterwards, or was there before.
	assert.Equal(t, "olga", must(to.Service.Accounts.CreateAdmin(t.Context(), testkit.Operator,
		accounts.NewAdmin{Email: a.olga.Email, Password: testkit.Password})).ID)
	assertHealthy(t, to)
	other := testkit.Start(t)
	first := other.Admin("first")
	must(importAll(t, other, file, false))
	first.Get("/api/admin/list-users").OK()
	assert.Equal(t, imports.Counts{}, *must(importAll(t, other, file, false)).Written)

	a.Session("olga", true).Get("/api/admin/export/all?within=agency:acme").Refused(403, "admin_only")
	a.root.Get("/api/admin/export/all?within=agency:none").Refused(404, "agency_not_found")
	for _, path := range []string{"all?within=project:site", "all?within=", "all?within=platform",
		"users?within=agency:acme"} {
		a.root.Get("/api/admin/export/"+path).Refused(400, "invalid_field")
	}
}

func TestEveryPresetsTenantIsTakenAway(t *testing.T) {
	for _, preset := range usecase.Without(seeds.Names(), []string{"basic", "backoffice"}) {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			from := testkit.Start(t, testkit.Preset(preset), testkit.Demo)
			tenant := testkit.Value[string](t, from.SQL(), `SELECT domain FROM rolecall.domain_grants
				WHERE domain LIKE 'agency:%' GROUP BY 1 ORDER BY count(*) DESC LIMIT 1`)
			from.Grant(tenant, from.Admin("root").ID, from.Service.Policy().Tenant.GrantableRoles()[0])
			to, _ := takeTenantAway(t, from, tenant)
			assert.NotEmpty(t, decisionsIn(to, tenant, []string{"root"}))
		})
	}
}

func TestEachTenantOfARandomModelIsTakenAway(t *testing.T) {
	t.Parallel()
	for _, seed := range testkit.Seeds(t, testkit.FirstSeeds(*modelSeeds+1)...) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w := newModelWorld(t, seed)
			for range 150 {
				w.step()
			}
			for _, tenant := range w.column(`SELECT domain FROM rolecall.domains WHERE kind = 'agency'`) {
				_, file := takeTenantAway(t, w.Server, tenant)
				for _, other := range w.column(`SELECT domain FROM rolecall.domains WHERE $1 <> ALL (rolecall.chain(domain))`,
					tenant) {
					assert.NotRegexp(t, `"(domain|subject|parent|defined_in)":"`+regexp.QuoteMeta(other)+`"`, file)
				}
			}
		})
	}
}
