package policy

import (
	"regexp"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

const maxLogo = 2000

// logoAddress takes only hosts that can stand in a Content-Security-Policy as they are.
var logoAddress = regexp.MustCompile(`^(https://[a-zA-Z0-9.-]+(:\d{1,5})?)?/[^/\\\s][^\\\s]*$`)

func (p *parser) brand(node *yaml.Node) (brand domain.Brand) {
	f := p.fields(node, "brand", "name", "logo", "color")
	p.require(node, f, "brand", "name")
	brand.Name = p.line(f["name"], "the brand's name", domain.MaxLabel)
	if brand.Logo = p.line(f["logo"], "the logo", maxLogo); brand.Logo != "" && !logoAddress.MatchString(brand.Logo) {
		p.fail(f["logo"], "the logo must be an https URL, or a path on the site of --public-url, such as /logo.png")
	}
	// Without quotes, YAML reads a colour as a comment, and leaves the key empty.
	for _, e := range p.entries(node, "brand") {
		if e.key.Value == "color" {
			color, ok := domain.ParseColor(e.value.Value)
			if brand.Color = &color; !ok {
				p.fail(e.key, `the color must be six hexadecimal digits in quotes, such as "#0f766e"`)
			}
		}
	}
	return brand
}
