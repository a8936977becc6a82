package mail

import (
	"html/template"
	"net/url"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
)

// Mail programs drop style sheets, so each element has its own style.
var brandedPage = template.Must(template.New("").Parse(`<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{{.Subject}}</title></head>
<body style="margin:0;padding:24px 12px;background:#f5f5f7;color:#1a1a21;font:15px/1.5 system-ui,sans-serif">
<div role="main" style="max-width:480px;margin:auto;padding:24px;background:#fff;border-top:4px solid {{.Color}}">
<h1 style="margin:0 0 20px;font-size:18px">
{{- if .Logo}}<img src="{{.Logo}}" alt="" height="28" style="margin-right:8px;vertical-align:middle">{{end}}{{.Name -}}
</h1>
{{range .Paragraphs}}<p style="white-space:pre-line;overflow-wrap:anywhere">
{{- if eq . $.Link}}<a href="{{.}}" style="background:{{$.Color}};color:#fff;display:inline-block;padding:10px 18px;
border-radius:8px;text-decoration:none;font-weight:600">Open {{$.Name}}</a>{{else}}{{.}}{{end}}</p>
{{end}}</div></body></html>
`))

// Branded is a message in the name of a brand, if there is one: signed by it, and also as HTML with its logo and
// colour.
func Branded(m Message, brand domain.Brand, publicURL string) (Message, error) {
	if brand.Name == "" {
		return m, nil
	}
	page := struct {
		Subject, Name, Logo, Color, Link string
		Paragraphs                       []string
	}{m.Subject, brand.Name, brand.Logo, domain.OrZero(brand.Color).Against(domain.White).String(), m.link,
		strings.Split(strings.TrimSpace(m.Body), "\n\n")}
	if site, err := url.Parse(publicURL); err == nil && strings.HasPrefix(brand.Logo, "/") {
		page.Logo = site.Scheme + "://" + site.Host + brand.Logo
	}
	var html strings.Builder
	err := brandedPage.Execute(&html, page)
	m.Subject, m.Body, m.from, m.html = brand.Name+": "+m.Subject, m.Body+"\n"+brand.Name+"\n", brand.Name, html.String()
	return m, err
}
