package api_test

import (
	"net/http"
	"net/http/cookiejar"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"golang.org/x/crypto/argon2"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/passwordhash"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

const (
	composed   = "zo\u00eb@b\u00fccher.example"
	decomposed = "zoe\u0308@bu\u0308cher.example"
	punycode   = "zo\u00eb@xn--bcher-kva.example"
)

func TestAnAddressIsTheSameInEveryForm(t *testing.T) {
	t.Parallel()
	box := mailbox.Start(t)
	s := testkit.Start(t, testkit.Preset("projects"), testkit.Mail(box))
	post := func(path, email, password string) *testkit.Response {
		return s.Visitor().Post("/api/auth/"+path, J{"email": email, "password": password})
	}
	id := post("sign-up", "IDA@xn--bcher-kva.example", "cafe\u0301 au lait").Created().Text("user_id")
	box.Take("ida@xn--bcher-kva.example", "Confirm")
	for _, email := range []string{"ida@b\u00fccher.example", "ida@bu\u0308cher.example"} {
		post("sign-up", email, testkit.Password).Refused(409, "email_taken")
		assert.Equal(t, id, post("sign-in", email, "caf\u00e9 au lait").OK().Text("user_id"))
	}

	// An earlier release stored the password as it was typed, and a twin's address.
	store := func(id, email, password string) {
		salt := []byte("sixteen byte salt")
		testkit.Exec(t, s.SQL(), `WITH u AS (INSERT INTO rolecall.users (id, email, email_verified) VALUES ($1, $2, true))
			INSERT INTO rolecall.passwords VALUES ($1, $3)`, id, email,
			passwordhash.Argon2("argon2id", 8, 1, 1, salt, argon2.IDKey([]byte(password), salt, 1, 8, 1, 32)))
		s.Sync()
	}
	store("first", composed, "cafe\u0301 noir")
	for _, email := range []string{composed, decomposed, punycode} {
		assert.Equal(t, "first", post("sign-in", email, "caf\u00e9 noir").OK().Text("user_id"))
	}
	post("sign-up", composed, testkit.Password).Refused(409, "email_taken")
	backend := s.Key("access.provision", "access.check")
	backend.Put("/api/domains/document/d", J{}).Created()
	backend.Post("/api/grants", J{"domain": "document:d", "email": punycode, "role": "viewer"}).Created()
	assert.True(t, backend.Allowed(J{"user": "first", "permission": "document.view", "domain": "document:d"}))
	assert.Empty(t, finding(t, s, "addresses"))

	store("second", punycode, testkit.Password)
	assert.Equal(t, "first", post("sign-in", decomposed, "caf\u00e9 noir").OK().Text("user_id"))
	assert.Equal(t, "second", post("sign-in", punycode, testkit.Password).OK().Text("user_id"))
	assert.Equal(t, "the users first and second have "+composed, finding(t, s, "addresses"))
	file, to := exportAll(t, s), testkit.Start(t)
	must(importAll(t, to, file, false))
	assert.Equal(t, file, exportAll(t, to))

	testkit.Exec(t, s.SQL(), `UPDATE rolecall.users SET email = 'first@example.com' WHERE id = 'first'`)
	assert.Equal(t, "the user second has another form of "+composed, finding(t, s, "addresses"))
	to = testkit.Start(t)
	must(importAll(t, to, exportAll(t, s), false))
	assert.Equal(t, composed+" true Active", account(t, to, "second"), "an import folds what has no twin")
}

func TestCookiesSurviveAChangeOfTheirDomain(t *testing.T) {
	t.Parallel()
	site := must(url.Parse("http://auth.example.com"))
	under := func(domain string) testkit.Option {
		return func(c *app.Config) { c.Edge.PublicURL, c.Edge.CookieDomain = site, domain }
	}
	hostOnly := testkit.Start(t, under(""))
	shared := hostOnly.Another(under("example.com"))
	hostOnly.User("ana")
	hostOnly.User("ben")
	for _, order := range [][2]*testkit.Server{{hostOnly, shared}, {shared, hostOnly}} {
		jar := must(cookiejar.New(nil))
		send := func(s *testkit.Server, method, path string, body any) *testkit.Response {
			var cookies []string
			for _, c := range jar.Cookies(site) {
				cookies = append(cookies, c.String())
			}
			answer := testkit.NewCaller(t, s.URL).With("Cookie", strings.Join(cookies, "; ")).Do(method, path, body)
			jar.SetCookies(site, (&http.Response{Header: answer.Header}).Cookies())
			return answer
		}
		send(order[0], "POST", "/api/auth/sign-in", J{"email": "ana@example.com", "password": testkit.Password}).OK()
		assert.Equal(t, "ana", send(order[1], "GET", "/api/me", nil).OK().Text("id"))
		send(order[1], "POST", "/api/auth/sign-in", J{"email": "ben@example.com", "password": testkit.Password}).OK()
		assert.Equal(t, "ben", send(order[1], "GET", "/api/me", nil).OK().Text("id"))
		send(order[1], "POST", "/api/auth/sign-out", J{}).OK()
		assert.Empty(t, jar.Cookies(site))
	}
}

func TestAForwardedAddressMayCarryAPort(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, func(c *app.Config) {
		c.Edge.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	})
	s.User("ana")
	for header, want := range map[string]string{
		"203.0.113.7:50123": "203.0.113.7", "[2001:db8::7]:50123, 127.0.0.2:80": "2001:db8::7",
		"[2001:db8::8]": "2001:db8::8",
		"2001:db8::9":   "2001:db8::9", "203.0.113.7:x": "127.0.0.1",
	} {
		s.Visitor().With("X-Forwarded-For", header).Post("/api/auth/sign-in",
			J{"email": "ana@example.com", "password": testkit.Password}).OK()
		assert.Equal(t, want, testkit.Value[string](t, s.SQL(), `SELECT ip FROM rolecall.audit_log ORDER BY id DESC LIMIT 1`))
	}
}
