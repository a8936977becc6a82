package console_test

import (
	"net/http"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestTheListsOfStaffSort(t *testing.T) {
	s := testkit.Start(t, testkit.Preset("projects"))
	root := s.Admin("root").ByCookie()
	for _, c := range []struct {
		name, role string
		days       int
	}{{"two", "member", 3}, {"one", "member", 1}, {"three", "admin", 2}} {
		end := time.Now().AddDate(0, 0, c.days)
		s.User(c.name)
		s.Own("agency:"+c.name, c.name)
		root.Post("/api/admin/keys", testkit.J{"name": "Name of " + c.name, "permissions": []string{domain.AccessCheck},
			"expires_at": end, "reauth_token": root.Reauth(domain.ActionCreateKey)}).Created()
		s.User("in-" + c.name)
		s.Grant("agency:"+c.name, "in-"+c.name, c.role)
		testkit.Exec(t, s.SQL(), `UPDATE rolecall.domain_grants SET expires_at = $1 WHERE subject = $2`, end,
			"user:in-"+c.name)
	}
	s.Sync()

	names := regexp.MustCompile(`Name of (\w+)`)
	for page, rising := range map[string][]string{
		"/admin/keys?sort=name":                            {"one", "three", "two"},
		"/admin/keys?sort=created_at":                      {"two", "one", "three"},
		"/admin/keys?sort=expires_at":                      {"one", "three", "two"},
		"/admin/review/grants?find=ending&sort=role":       {"three", "one", "two"},
		"/admin/review/grants?find=ending&sort=expires_at": {"one", "three", "two"},
	} {
		falling := slices.Clone(rising)
		slices.Reverse(falling)
		reversed := regexp.MustCompile(`sort=`).ReplaceAllString(page, "sort=-")
		for address, want := range map[string][]string{page: rising, reversed: falling} {
			answer := root.Get(address).OK()
			var got []string
			for _, match := range names.FindAllStringSubmatch(words(answer), -1) {
				got = append(got, match[1])
			}
			assert.Equal(t, want, slices.Compact(got), address)
			assert.Regexp(t, `aria-sort="(a|de)scending"`, string(answer.Body), address)
		}
	}

	// Each order goes on from page to page, also through rows that are equal in it.
	for _, sort := range []string{"name", "-expires_at", "last_used_at", "-last_used_at"} {
		whole := root.All("/api/admin/keys?sort="+sort, "id")
		assert.Len(t, whole, 3)
		assert.Equal(t, whole, root.All("/api/admin/keys?limit=1&sort="+sort, "id"), sort)
	}
	cursor := root.Get("/api/admin/keys?limit=1&sort=name").OK().Text("next_cursor")
	root.Get("/api/admin/keys?sort=expires_at&cursor=" + cursor).Is(http.StatusBadRequest)
	root.Get("/admin/keys?sort=digest").Is(http.StatusBadRequest)
}
