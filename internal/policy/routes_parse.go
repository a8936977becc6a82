package policy

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// CheckRoutesAreClear refuses patterns that would not do what their author most likely meant. It is for a new
// policy, and is no part of Parse because a stored version that has such a pattern must still load.
func (p *Policy) CheckRoutesAreClear() error {
	var r reader
	routes := slices.SortedFunc(slices.Values(p.Routes.Paths), func(a, b Route) int { return a.line - b.line })
	firstOfShape := map[string]Route{}
	for _, route := range routes {
		at := &yaml.Node{Line: route.line}
		if text, found := route.parameterLookalike(); found {
			r.fail(at, "in the path %q, %q looks like a parameter but would match only that very text. "+
				"Write a parameter as a whole segment, such as :id or {id}", route.Pattern, text)
		}
		shape := route.shape()
		if first, seen := firstOfShape[shape]; !seen {
			firstOfShape[shape] = route
		} else if !route.isLiteral() {
			r.fail(at, "the path %q matches the same requests as %q on line %d. Keep one of the two",
				route.Pattern, first.Pattern, first.line)
		}
	}
	return r.err("yaml", "invalid_policy")
}

func (p *parser) routes(node *yaml.Node) {
	f := p.fields(node, "routes", "sign_in", "verify_mfa", "denied", "suspended", "home", "preflight", "paths")
	r := &p.policy.Routes
	place := func(key, consolePage string) string {
		if named := p.location(f[key]); named != "" {
			return named
		}
		r.consolePages = append(r.consolePages, consolePage)
		return consolePage
	}
	r.SignIn, r.VerifyMFA = place("sign_in", "/sign-in"), place("verify_mfa", "/verify")
	r.Denied = cmp.Or(p.location(f["denied"]), "/")
	r.Suspended = place("suspended", "/access-revoked")
	r.Home = p.location(f["home"])
	r.OpensPreflights = p.choice(f["preflight"], "preflight value", "open", "closed") == "open"
	for _, e := range p.entries(f["paths"], "paths") {
		route := p.route(e)
		r.Paths = append(r.Paths, route)
		r.hasParameters = r.hasParameters || route.hasParameter
		r.hasMethods = r.hasMethods || route.methods != nil
	}
	slices.SortStableFunc(r.Paths, func(a, b Route) int {
		return cmp.Or(len(b.base)-len(a.base), len(a.Pattern)-len(b.Pattern))
	})
}

// httpMethods are those that a pattern may name.
var httpMethods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}

func (p *parser) route(e entry) Route {
	route := Route{Pattern: p.text(e.key, "a path"), line: e.key.Line, idSegment: -1}
	route.pattern = parsePattern(route.Pattern)
	for _, method := range route.methods {
		if !slices.Contains(httpMethods, method) {
			p.fail(e.key, "in %q, the method %q must be %s. Put | between several", route.Pattern, method, Or(httpMethods))
		}
	}
	if !strings.HasPrefix(route.base, "/") || route.base != path.Clean(route.base) ||
		strings.ContainsAny(route.base, `*?#%;\`) {
		p.fail(e.key, "the path %q must look like /home or /home/*, without escapes or a slash at the end", route.Pattern)
	}
	if e.value != nil && e.value.Kind == yaml.MappingNode {
		p.routePermission(&route, e.value)
	} else {
		route.Roles, route.holders = p.audience(e.value, Everyone, Public)
	}
	return route
}

// routePermission reads {permission: project.view, domain: "project:{id}"}.
func (p *parser) routePermission(route *Route, node *yaml.Node) {
	f := p.fields(node, "a route", "permission", "domain")
	p.require(node, f, "a route", "permission")
	if f["domain"] != nil && !p.routeDomain(route, f["domain"]) || f["permission"] == nil {
		return
	}
	var err error
	if route.Permission, err = p.policy.Permission(route.where.Kind, p.text(f["permission"], "permission")); err != nil {
		p.fail(f["permission"], "%s", err)
	}
}

func (p *parser) routeDomain(route *Route, node *yaml.Node) (ok bool) {
	text := p.text(node, "domain")
	kind, id, _ := strings.Cut(text, ":")
	if name := strings.Trim(id, ":{}"); parameterSegment.MatchString(id) {
		positions := route.parameters(name)
		if len(positions) != 1 {
			p.fail(node, "the path %q must have exactly one parameter named %s", route.Pattern, name)
			return false
		}
		route.idSegment, text = positions[0], kind+":"+name
	} else if id == givenID {
		text = kind + ":given"
		defer func() { route.where.ID = givenID }()
	}
	var err error
	if route.where, err = p.policy.ParseDomain(text); err != nil {
		p.fail(node, `%s. A parameter is written in braces and quotes, as in "project:{id}"`, err)
	}
	return err == nil
}

// location reads a place to send a browser to.
func (p *parser) location(node *yaml.Node) string {
	text := p.text(node, "a location")
	if parsed, err := url.Parse(text); text != "" && (err != nil || strings.Contains(text, `\`) ||
		strings.HasPrefix(text, "//") ||
		!strings.HasPrefix(text, "/") && parsed.Scheme != "https" && parsed.Scheme != "http") {
		p.fail(node, "%q must be a path such as /home, or an http(s) URL", text)
	}
	return text
}

// audience reads a list of platform roles among which the given words may stand.
func (p *parser) audience(node *yaml.Node, words ...string) ([]string, RoleSet) {
	roles := p.choices(node, "platform role", append(words, p.policy.Platform.Roles...)...)
	set := p.policy.Platform.Including(roles...)
	if slices.Contains(roles, Everyone) {
		set = set.With(EveryoneSet)
	}
	if slices.Contains(roles, Public) {
		set = set.With(publicSet)
	}
	return roles, set
}

func (p *parser) navigation(node *yaml.Node, inherited RoleSet) []NavItem {
	var items []NavItem
	for _, node := range p.list(node, "navigation") {
		f := p.fields(node, "a navigation item", "label", "path", "roles", "children")
		p.require(node, f, "a navigation item", "label", "path")
		item := NavItem{Label: p.text(f["label"], "label"), Path: p.location(f["path"]), holders: inherited}
		if f["roles"] != nil {
			_, item.holders = p.audience(f["roles"], Everyone)
		}
		item.Children = p.navigation(f["children"], item.holders)
		items = append(items, item)
	}
	return items
}
