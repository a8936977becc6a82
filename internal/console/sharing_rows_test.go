package console_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAWaitingShareKeepsItsLinkThroughAChangeOfRole(t *testing.T) {
	c := newCustomer(t)
	ana := c.ana.ByCookie()
	link := c.ana.Post("/api/grants", testkit.J{"domain": c.notes, "email": "hal@example.com", "role": "viewer"}).
		Created().Text("link")
	resend(t, ana, pageOf(c.notes)+"/grant?email=hal@example.com&role=viewer", "role", "editor").Is(http.StatusSeeOther)
	_, token, _ := strings.Cut(link, "token=")
	assert.Equal(t, `["editor"]`, c.s.Visitor().Post("/api/auth/invitation",
		testkit.J{"token": token}).OK().Text("terms.roles"))

	c.s.User("hal")
	assert.Contains(t, shownText(t, ana.Get("/dashboard/agencies/"+c.agencyID+"/activity").OK()), "now has an account, so")
}

func TestARowShowsTheEndThatComesFirstAndAGuestNoIds(t *testing.T) {
	c := newCustomer(t)
	const id = "01a2d561-addc-74e4-b784-2b96491c86d0"
	c.s.User(id)
	c.s.Grant(c.agency, id, "member")
	c.s.Grant(c.notes, id, "viewer")
	c.s.Grant(c.notes, "guest", "editor")
	testkit.Exec(t, c.s.SQL(), `UPDATE rolecall.domain_grants SET expires_at = $3 WHERE domain = $1 AND subject = $2`,
		c.agency, "user:"+id, time.Date(2200, time.January, 20, 12, 0, 0, 0, time.UTC))
	c.s.Sync()
	owners, guests := c.ana.ByCookie().Get(pageOf(c.notes)).OK(), c.guest.ByCookie().Get(pageOf(c.notes)).OK()
	assert.Contains(t, shownText(t, owners), "Until 20 Jan 2200 When their membership ends")
	assert.Contains(t, string(owners.Body), `/restrict"`)

	assert.Contains(t, shownText(t, guests), "Someone (…86d0)")
	assert.NotRegexp(t, "2200|01a2d561", shownText(t, guests))
	assert.NotContains(t, string(guests.Body), `/restrict"`, "it would be refused")
}

func TestWithoutScriptsSeveralNamesAreMatchedInTurn(t *testing.T) {
	c := newCustomer(t)
	ana, share := c.ana.ByCookie(), pageOf(c.notes)+"/share"
	first := submit(ana, share, "who", "Design, User ben, zed@example.com", "role", "viewer")
	assert.Contains(t, string(first.Body), `value="`+c.team+`"`)
	second := sendFields(ana, share, fieldsOf(t, first), "found", c.team, "preview", "1").OK()
	assert.Equal(t, "User ben", fieldsOf(t, second).Get("who"))
	assert.Contains(t, string(second.Body), `value="user:ben"`)
}
