package console_test

import (
	"html"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

var (
	rowName  = regexp.MustCompile(`(?s)class="cell-main">.*?<bdi>(.*?)</bdi>`)
	nextLink = regexp.MustCompile(`href="([^"]*)"[^>]*><span[^>]*>Next</span>`)
)

// rowsOf names the rows of a page's table, on it and on all the pages that follow.
func rowsOf(t *testing.T, as *testkit.Caller, path string) (names []string) {
	t.Helper()
	for {
		page := string(as.Get(path).OK().Body)
		for _, match := range rowName.FindAllStringSubmatch(page, -1) {
			names = append(names, html.UnescapeString(match[1]))
		}
		next := nextLink.FindStringSubmatch(page)
		if assert.Equal(t, next != nil, strings.Contains(page, `role="status">There are more.`), path); next == nil {
			return names
		}
		path = html.UnescapeString(next[1])
	}
}

func TestWhoHasAccessIsSortedAndSearchedByWhatTheReaderMaySee(t *testing.T) {
	n := newNorthwind(t)
	n.exec(`INSERT INTO rolecall.domain_grants VALUES ('document:plan', 'user:ben', 'viewer', now() + interval '1 day'),
		('document:plan', 'user:bea', 'editor', NULL), ('document:plan', 'team:design', 'viewer', NULL)`)
	for _, email := range []string{"zed@example.com", "cat@example.com"} {
		n.olga.Post("/api/grants", testkit.J{"domain": "document:plan", "email": email, "role": "viewer"}).Created()
	}
	n.guest.Get(planPage).OK()
	for query, want := range map[string][]string{
		"sort=name": {"Béatrice Roy", "Ben Okafor", "cat@example.com", "Design", "User guest", "User olga",
			"zed@example.com"},
		"": {"Béatrice Roy", "User guest", "Ben Okafor", "cat@example.com", "Design", "zed@example.com", "User olga"},
		"sort=end&q=example": {"Ben Okafor", "User guest", "Béatrice Roy", "cat@example.com", "User olga",
			"zed@example.com"},
		"q=beatrice": {"Béatrice Roy"}, "q=de": {"Design"}, "q=zed": {"zed@example.com"},
		"q=secret": nil, // Only the address of Aaron Secret was typed.
	} {
		assert.Equal(t, want, rowsOf(t, n.olga, planPage+"?"+query), query)
	}

	// Whatever the others are called, a guest gets the same.
	asGuest := func() (pages [][]string) {
		for _, query := range []string{"sort=name", "sort=-name", "sort=role", "q=roy", "q=design", "q=example", "q=cat"} {
			pages = append(pages, rowsOf(t, n.guest, planPage+"?"+query))
		}
		return pages
	}
	before := asGuest()
	assert.Equal(t, [][]string{nil, nil, {"User guest"}, nil}, before[3:])
	assert.Len(t, before[0], 5)
	n.exec(`UPDATE rolecall.users SET name = 'Zz' WHERE id = 'bea';
		UPDATE rolecall.domains SET name = 'Aa' WHERE id = 'design'`)
	assert.Equal(t, before, asGuest())
	n.olga.Get(planPage + "?sort=secret").Is(http.StatusBadRequest)
}

func TestLongListsPageAndSayThatThereIsMore(t *testing.T) {
	n := newNorthwind(t)
	n.exec(`CREATE TEMP VIEW each AS SELECT n, 'Item ' || to_char(99 - n, 'FM00') AS name FROM generate_series(1, 60) n;
		INSERT INTO rolecall.users (id, email, name) SELECT 'u' || n, n || '@example.com', name FROM each;
		INSERT INTO rolecall.domains (kind, id, name, parent) SELECT 'project', 'p' || n, name, 'agency:acme' FROM each;
		INSERT INTO rolecall.domain_grants SELECT d, 'user:u' || n, 'member' FROM each, unnest('{agency:acme}'::text[]) d;
		INSERT INTO rolecall.domain_grants SELECT 'team:design', 'user:u' || n, 'member' FROM each;
		INSERT INTO rolecall.domain_grants SELECT 'project:p' || n, 'user:ben', 'editor' FROM each WHERE n > 1`)
	ben := n.Session("ben", false).ByCookie()
	for _, c := range []struct {
		as    *testkit.Caller
		path  string
		count int
	}{
		{n.olga, "/dashboard/agencies/acme?q=item", 60}, {n.olga, "/dashboard/domains/team/design?", 60},
		{n.olga, "/dashboard/domains?kind=project&parent=agency:acme&q=item", 60},
		{ben, "/dashboard/domains?kind=project", 59}, {ben, "/dashboard/domains?kind=project&q=item", 59},
		{n.Admin("root").ByCookie(), "/dashboard/domains?kind=project&q=item", 60},
	} {
		up, down := rowsOf(t, c.as, c.path+"&sort=name"), rowsOf(t, c.as, c.path+"&sort=-name")
		slices.Reverse(down)
		assert.True(t, slices.IsSorted(up), c.path)
		assert.Equal(t, up, down, c.path)
		assert.Len(t, slices.Compact(up), c.count, c.path)
	}
	assert.Contains(t, words(n.olga.Get("/dashboard/domains/agency/acme")), "Item 48 There are more.")
	assert.Contains(t, words(n.olga.Get(planPage+"/find?q=item")), "There are more.")
	assert.Contains(t, string(ben.Get("/search?q=item").OK().Body), `href="/dashboard/domains?kind=project&amp;q=item"`)
	assert.NotContains(t, words(ben.Get("/search?q=item+40")), "See all")

	first := n.olga.Get(planPage + "/move").OK()
	assert.Contains(t, words(first), "Item 56 Project in Northwind There are more.")
	next := regexp.MustCompile(`formaction="([^"]*cursor[^"]*)"`).FindSubmatch(first.Body)
	require.NotNil(t, next)
	second := sendFields(n.olga, string(next[1]), fieldsOf(t, first), "preview", "1", "parent", "project:p42").OK()
	assert.Contains(t, words(second), "Move it to Item 57")
	goesTo(t, sendFields(n.olga, string(next[1]), fieldsOf(t, second)), planPage)
}

func TestTooManyDomainsToSortAreListedAndSaidToBe(t *testing.T) {
	first := newNorthwind(t)
	// The documents come as in a restore, past the triggers, so another instance loads them.
	testkit.Exec(t, first.SQL(), `ALTER TABLE rolecall.domains DISABLE TRIGGER USER;
		INSERT INTO rolecall.domains (kind, id, name, parent) SELECT 'document', 'd' || n, 'Note ' || 9999 - n, 'project:site'
			FROM generate_series(1, 5001) n;
		ALTER TABLE rolecall.domains ENABLE TRIGGER USER; ANALYZE rolecall.domains`)
	olga := first.Another().Session("olga", false).ByCookie()
	page := olga.Get("/dashboard/domains?kind=document").OK()
	assert.Contains(t, words(page), "There are too many to sort.")
	assert.Contains(t, words(olga.Get(html.UnescapeString(string(nextLink.FindSubmatch(page.Body)[1]))).OK()), "Note")
	assert.Contains(t, words(olga.Get(planPage+"/move").OK()), "There are too many places to list them all.")
	assert.Equal(t, []string{"Note 4998", "Note 4999"}, rowsOf(t, olga, "/dashboard/domains?kind=document&q=499")[:2])
}
