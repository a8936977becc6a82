package api_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/testkit"
)

// reviewedAcme has a guest of a document, a guest in a team, a team from outside, a public document and an end.
func reviewedAcme(t *testing.T, options ...testkit.Option) *acme {
	a := newAcme(t, options...)
	a.User("spy")
	temporary := grantOp("agency:acme", "user:cy", "member")
	temporary["expires_at"] = tomorrow
	a.apply(grantOp("document:brief", "user:guest", "viewer"), grantOp("team:design", "user:rita", "member"),
		grantOp("team:spies", "user:spy", "member"), grantOp("project:site", "team:spies", "viewer"),
		grantOp("document:notes", "everyone", "viewer"), grantOp("document:notes", "user:cy", "editor"), temporary,
		grantOp("project:plot", "user:bo", "viewer"), grantOp("project:plot", "team:design", "viewer"))
	return a
}

func TestATenantListsItsOwnGrants(t *testing.T) {
	t.Parallel()
	a := reviewedAcme(t)
	for _, caller := range []*testkit.Caller{a.ada, a.backend} {
		for query, want := range map[string]string{
			"agency:acme": "user:ada user:bo user:cy user:olga team:design team:spies user:guest everyone user:cy user:bo " +
				"user:rita",
			"agency:acme&role=viewer": "team:spies user:guest everyone", "agency:acme&subject=user:bo": "user:bo user:bo",
			"document:brief": "user:guest everyone user:cy", "agency:acme&role=wizard": "",
		} {
			for _, limit := range []string{"1", "2", "50"} {
				assert.Equal(t, want, strings.Join(caller.All("/api/grants?limit="+limit+"&within="+query, "subject"), " "), query)
			}
		}
	}
	a.bo.Get("/api/grants?within=project:site").Refused(403, "permission_denied")
	assert.Equal(t, a.ada.Get("/api/grants?within=project:none").Body,
		a.ada.Get("/api/grants?within=project:plot").Is(403).Body)
	a.backend.Get("/api/grants?within=project:none").Refused(404, "domain_not_found")
	for _, query := range []string{"role=viewer", "within=platform", "within=agency:acme&domain=agency:acme",
		"within=agency:acme&inherited=true", "within=agency:acme&cursor=x"} {
		a.ada.Get("/api/grants?" + query).Is(400)
	}
	// A cursor that names another tenant's domain gives nothing of it.
	for _, path := range []string{"agency:acme project:plot", "agency:acme agency:rival project:plot", "agency:rival"} {
		cursor := base64.RawURLEncoding.EncodeToString([]byte("1\x00" + path + "\x00\x00"))
		assert.NotRegexp(t, "plot|rival", string(a.ada.Get("/api/grants?within=agency:acme&cursor="+cursor).Body))
	}
}

func TestAPageOfATenantsGrantsSearchesABoundedNumberOfDomains(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.exec(t, `INSERT INTO rolecall.domains (kind, id, parent)
			SELECT 'team', 'n' || n, 'agency:acme' FROM generate_series(10001, 21000) n;
		INSERT INTO rolecall.domain_grants SELECT 'team:n' || n, 'user:cy', 'lead' FROM generate_series(19001, 21000) n`)
	first := a.ada.Get("/api/grants?within=agency:acme&role=lead&limit=1000").OK()
	assert.Less(t, len(first.Each("items", "role")), 1000)
	assert.Len(t, a.ada.All("/api/grants?within=agency:acme&role=lead&limit=1000", "domain"), 2000)
	assert.Equal(t, 2007, strings.Count(string(a.ada.Get("/api/agency/review").OK().Body), "\n"))
}

func TestAReviewerLearnsWhoHasAPermissionInTheirTenantAlone(t *testing.T) {
	t.Parallel()
	a := reviewedAcme(t, testkit.Policy(t, projectsWith(t, "document.view: [viewer,",
		"document.view: [platform/staff, viewer,")))
	a.User("stranger")
	const path = "/api/access/users?limit=2&permission=document.view&domain="
	assert.Equal(t, strings.Fields("ada bo cy guest olga rita spy"), a.ada.All(path+"document:notes", "user_id"))
	assert.Subset(t, a.backend.All(path+"document:notes", "user_id"), []string{"stranger", "root"})
	a.bo.Get(path+"document:notes").Refused(403, "permission_denied")
	assert.Equal(t, a.rita.Get(path+"document:none").Body, a.rita.Get(path+"document:notes").Is(403).Body)
	a.ada.Get("/api/access/users?permission=users.view").Refused(403, "permission_denied")

	requireMFA(a.backend, true).OK()
	for _, route := range []string{path + "document:notes", "/api/grants?within=project:site", "/api/agency/review"} {
		a.ada.Get(route).Refused(403, "mfa_required")
		a.Session("ada", true).Get(route).OK()
	}
}

func TestATenantsReviewFindsItsOwnPeopleAndNamesOnlyThoseItKnows(t *testing.T) {
	t.Parallel()
	a := reviewedAcme(t)
	for finding, want := range map[string]string{
		"members": "[user:ada user:bo user:cy user:olga]", "guests": "[user:guest team:spies user:rita]",
		"public": "[everyone]", "ending": "[user:cy]",
	} {
		review := must(a.Service.Domains.ReviewGrants(t.Context(), testkit.Operator,
			domains.ReviewQuery{Within: domain.AgencyDomain("acme"), Finding: finding}))
		subjects := domain.MapPage(review.Page, func(g domains.NamedGrant) string { return g.Subject }).Items
		assert.Equal(t, want, fmt.Sprint(subjects), finding)
		assert.Len(t, subjects, review.Total)
	}

	a.bo.Patch("/api/me", J{"name": "=1+1"}).OK()
	a.backend.Put("/api/domains/team/spies", J{"name": "Secret"}).OK()
	end := tomorrow.Format(time.RFC3339)
	assert.Equal(t, `standing,subject,name,email,suspended,role,domain,domain_name,expires_at,membership_expires_at
member,user:ada,User ada,ada@example.com,,admin,agency:acme,Acme,,
member,user:bo,'=1+1,bo@example.com,,member,agency:acme,Acme,,
member,user:cy,User cy,cy@example.com,,member,agency:acme,Acme,`+end+`,
member,user:olga,User olga,olga@example.com,,owner,agency:acme,Acme,,
group,team:design,design,,,editor,project:site,site,,
outside group,team:spies,spies,,,viewer,project:site,site,,
guest,user:guest,guest,,,viewer,document:brief,brief,,
public,everyone,,,,viewer,document:notes,notes,,
member,user:cy,User cy,cy@example.com,,editor,document:notes,notes,,`+end+`
member,user:bo,'=1+1,bo@example.com,,member,team:design,design,,
guest,user:rita,rita,,,member,team:design,design,,
`, string(a.ada.Get("/api/agency/review").OK().Body))
	a.bo.Get("/api/agency/review").Refused(403, "permission_denied")
	a.backend.Get("/api/agency/review?agency_id=none").Refused(404, "domain_not_found")
}
