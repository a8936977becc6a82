package console_test

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/web/ui"
)

var postingForm = regexp.MustCompile(`(?s)<form[^>]* method="post".*?</form>`)

// formsThatNameNobody lists the forms of a page that would be acted on as whoever the browser has since become.
func formsThatNameNobody(r *testkit.Response) []string {
	return slices.DeleteFunc(postingForm.FindAllString(string(r.Body), -1), func(form string) bool {
		return strings.Contains(form, `name="`+ui.DrawnForName+`"`) || strings.Contains(form, "data-theme-choice")
	})
}

func TestAFormIsSentOnlyAsWhomItWasDrawnFor(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("saas"))
	root, maxine := s.Admin("root").ByCookie(), s.User("max").ByCookie()
	begun := submit(root, "/admin/users/max/impersonate", "reason", "Ticket 12", "reauth", testkit.Password)
	borrowed := s.Bearer(cookieOf(begun, edge.SessionCookie)).ByCookie()
	const profile = "/dashboard/profile"
	for name, c := range map[string]struct {
		opener, sender *testkit.Caller
		says           string
	}{
		"an impersonation starts":        {root, borrowed, "you have started to impersonate someone"},
		"an impersonation ends":          {borrowed, root, "an impersonation has ended"},
		"someone else signs in":          {root, maxine, "someone else has signed in"},
		"the impersonated user signs in": {borrowed, maxine, "someone else has signed in"},
	} {
		fields := fieldsOf(t, c.opener.Get(profile).OK())
		fields.Del("was.name")
		for _, preview := range []string{"", "1"} {
			refused := sendFields(c.sender, profile, fields, "name", "Typed", "preview", preview).Is(http.StatusConflict)
			assert.Contains(t, words(refused), c.says, name)
			assert.NotContains(t, string(refused.Body), "Typed", name)
		}
	}
	assert.Zero(t, testkit.Value[int64](t, s.SQL(), `SELECT count(*) FROM rolecall.users WHERE name = 'Typed'`))

	// Another session of the same person is the same sender.
	sendFields(s.Session("max", false).ByCookie(), profile, fieldsOf(t, maxine.Get(profile)), "name", "Typed").
		Is(http.StatusSeeOther)

	// A dialog does not open as one person over the page of another.
	p := open(t, s, root)
	p.Visit("/dashboard")
	signedIn(p, borrowed).Click("Edit")
	p.See("You are impersonating Typed.")
	signedIn(p, root).Click("Save")
	p.See("Since this page was opened, an impersonation has ended", "Nothing was changed.")
	p.Inspect("other-sender")
}

func TestAFormIsSentOnlyUnderTheViewAsThatItWasDrawnFor(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root").ByCookie()
	viewing := root.With(edge.ViewAsHeader, "LEARNER")
	const profile = "/dashboard/profile"
	plain, previewed := fieldsOf(t, root.Get(profile)), fieldsOf(t, viewing.Get(profile))
	assert.Contains(t, words(sendFields(viewing, profile, plain).Is(http.StatusConflict)), "started to view as LEARNER")
	assert.Contains(t, words(sendFields(root, profile, previewed).Is(http.StatusConflict)), "stopped viewing as")
	sendFields(viewing, profile, previewed).Is(http.StatusSeeOther)
	// A preview that another tab has ended can be ended again.
	goesTo(t, submit(root, ui.ViewAsPath, ui.DrawnForName, previewed.Get(ui.DrawnForName)), "/")
}
