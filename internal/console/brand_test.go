package console_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/policyfile"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/internal/testkit/browser"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

func TestTenantsPagesAndMailCarryTheBrand(t *testing.T) {
	// Each must be shifted far to be read in one of the themes.
	for name, color := range map[string]string{"yellow": "#ffe600", "navy": "#001a4d"} {
		t.Run(name, func(t *testing.T) {
			box := mailbox.Start(t)
			s, site := behindNginx(t, "", testkit.Mail(box),
				testkit.Policy(t, sitePolicy+`brand: {name: "Quill <&> Co", logo: /logo.svg, color: "`+color+`"}`))
			olga := s.User("olga", "staff")
			s.Own("agency:acme", "olga")
			s.Key("access.provision").Put("/api/domains/agency/acme",
				testkit.J{"name": `<a href="https://evil.example">Acme</a>`}).OK()
			olga.Post("/api/agency/team/invite", testkit.J{"email": "ana@example.com"}).Created()

			mail := box.Take("ana@example.com", "Quill <&> Co: You are invited")
			assert.True(t, strings.HasSuffix(mail.Body, "\nQuill <&> Co\n"), mail.Body)
			assert.Contains(t, mail.HTML, `<img src="`+site+`/logo.svg"`)
			assert.Contains(t, mail.HTML, `<a href="`+mail.Link()+`" style="background:#`)
			assert.Equal(t, 1, strings.Count(mail.HTML, "<a "), "what a user wrote stays text")

			p := browser.Open(t, site)
			p.Visit(basePath + "/sign-in")
			p.See("Sign in to Quill <&> Co")
			p.Inspect("brand-sign-in-" + name)
			signedIn(p, olga).Visit(basePath + "/dashboard/agencies/acme")
			p.SeeNo("Rolecall")
			assert.Contains(t, p.Eval(`document.title + document.querySelector(".logo").src`), "Co"+site+"/logo.svg")
			p.Inspect("brand-team-" + name)
			const fill = `getComputedStyle(document.querySelector(".primary")).backgroundColor`
			branded := p.Eval(fill)
			p.Visit(basePath + "/admin/users")
			p.See("Rolecall")
			assert.NotEqual(t, branded, p.Eval(fill))
		})
	}
}

func TestABrandCanOpenAPageToOneHostsImagesAndNothingElse(t *testing.T) {
	s := testkit.Start(t, testkit.Policy(t, sitePolicy+`brand: {name: Quill, logo: "https://cdn.example:8443/a;b.png"}`))
	assert.Contains(t, s.Visitor().Get("/sign-in").OK().Header.Get("Content-Security-Policy"),
		"img-src 'self' data: https://cdn.example:8443; object-src")
	for brand, says := range map[string]string{
		`{color: "#123456"}`: "name", `{name: Q, color: red}`: "six hexadecimal",
		"\n  name: Q\n  color: #123456": "in quotes",
		`{name: Q, color: "#12345}"}`:   "six hexadecimal", `{name: Q, logo: "http://a.example/b"}`: "https URL",
		`{name: Q, logo: "//a.example/b"}`: "https URL", `{name: Q, logo: "https://a;script-src/b"}`: "https URL",
		`{name: Q, logo: "javascript:alert(1)"}`: "https URL",
	} {
		_, err := policyfile.ParseNew(sitePolicy + "brand: " + brand)
		assert.ErrorContains(t, err, says, brand)
	}
}
