package console_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAnAgencyReviewsItselfAndAnAdminExportsIt(t *testing.T) {
	s, root := projectsWorld(t, "Acme")
	s.User("intern")
	s.Own("agency:rival", "intern")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent)
			VALUES ('team', 'partners', 'Secret', 'agency:rival');
		INSERT INTO rolecall.domain_grants VALUES ('team:design', 'user:intern', 'member'),
			('project:app', 'team:partners', 'viewer'), ('document:spec', 'everyone', 'viewer')`)
	s.Sync()
	const review = "/dashboard/agencies/acme/review"
	admin := s.Session("target", false)
	page := open(t, s, admin)
	page.Visit("/dashboard/agencies/acme")
	page.Click("Review")
	page.See("User target", "Showing 2 of 2 roles")
	page.Choose("What to review", "Guests")
	page.See("intern", "partners", "Showing 3 of 3 roles")
	page.SeeNo("User intern", "intern@example.com", "Secret")
	page.Inspect("agency-review")
	assert.Contains(t, words(admin.ByCookie().Get(review+"?find=public").OK()), "Anyone who has an account")
	admin.ByCookie().Get(review + "?find=nonsense").Is(404)
	assert.Contains(t, string(admin.ByCookie().Get(review+"/export").OK().Body), "guest,user:intern,intern,,")
	for _, path := range []string{review, review + "/export"} {
		goesTo(t, s.Session("guest", false).ByCookie().Get(path), "/dashboard?error=unauthorized")
	}

	const export = "/admin/import/export/all?within="
	assert.Contains(t, string(root.Get("/admin/agencies/rival").OK().Body), export+"agency%3Arival")
	assert.NotContains(t, string(root.Get(export+"agency:rival").OK().Body), "acme")
	root.Get(export).Is(400)
	root.Get("/dashboard/agencies/rival/review").OK()
	staff := signedIn(page.Another(), root)
	staff.Visit("/admin/agencies/rival")
	staff.Click("More")
	staff.Inspect("agency-staff-menu")
}
