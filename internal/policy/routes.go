package policy

import (
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
)

// Routes says who may send which request to the application, and where everyone else is sent.
type Routes struct {
	SignIn    string
	VerifyMFA string
	Denied    string
	Suspended string
	// Home is where sign-in lands. It is empty when the policy does not say.
	Home string
	// OpensPreflights lets every CORS preflight through a proxy, as a visitor's.
	OpensPreflights bool
	// Paths are sorted with the longest first, which among those without a parameter is the most specific.
	Paths []Route

	hasParameters, hasMethods bool
	// consolePages are the places that the file leaves to the console's own pages.
	consolePages []string
}

// Locate is what a browser is sent for one of the places. A path that the file names is the application's, and only a
// page of the console lies under the path at which that is served.
func (r *Routes) Locate(place, basePath string) string {
	if slices.Contains(r.consolePages, place) {
		return basePath + place
	}
	return place
}

// NeedsMethod reports whether a request cannot be decided without its method.
func (r *Routes) NeedsMethod() bool { return r.hasMethods || r.OpensPreflights }

// Route is one pattern: a path, or "/x/*" for /x and all below it. A segment ":name" or "{name}" is a parameter, and
// methods may stand in front. It is open to some platform roles, or else to the holders of a permission.
type Route struct {
	Pattern    string
	Roles      []string
	Permission *Permission
	pattern
	holders RoleSet
	// where is the domain of Permission. If idSegment is not negative, the path has its id there, and if its id
	// is givenID, the request names it.
	where     domain.Domain
	idSegment int
	line      int
}

// givenID stands for the domain that comes with the request, as in "tenant:*".
const givenID = "*"

// WithOneMethod is the pattern with only the first of its methods, which ParseRequest reads as a request that it
// matches.
func (r *Route) WithOneMethod() string {
	methods, path := cutMethods(r.Pattern)
	first, _, _ := strings.Cut(methods, "|")
	return strings.TrimSpace(first + " " + path)
}

// Visitor is whoever a request is decided for.
type Visitor struct {
	// Roles are the platform roles that count. The empty set is a visitor who is signed out.
	Roles RoleSet
	// Holds reports whether they have the whole of a permission in a domain. If it is nil, only Roles count.
	Holds func(*Permission, domain.Domain) bool
}

// RouteVerdict is whether a request may pass, and by which route. Route is nil if none matched.
type RouteVerdict struct {
	Open  bool
	Route *Route
	// Where is the domain in which Route asked for its permission.
	Where domain.Domain
}

// Open is Decide for a holder of some platform roles and of no other.
func (r *Routes) Open(p Path, roles RoleSet) bool { return r.Decide(p, Visitor{Roles: roles}).Open }

// Decide lets a request pass if it may under each method that it could be taken for.
func (r *Routes) Decide(p Path, who Visitor) (verdict RouteVerdict) {
	for _, method := range slices.Backward(p.methods) {
		if verdict = (&routeJudge{r, method, who, p.Domain}).decide(&p); !verdict.Open {
			break
		}
	}
	return verdict
}

// routeJudge decides paths for one method and one visitor.
type routeJudge struct {
	*Routes
	method string
	who    Visitor
	given  domain.Domain
}

// decide wants the clean path to match a pattern that lets the visitor in. Servers disagree on double escapes,
// backslashes, ";" and letter case, so no such reading may match a pattern that keeps them out.
func (j *routeJudge) decide(p *Path) RouteVerdict {
	clean := j.judge(reading{text: p.Clean, isDecoded: true})
	switch {
	case clean.refusal.Route != nil:
		return clean.refusal
	case !clean.matched():
		return RouteVerdict{}
	// Otherwise a parameter would let "/admin%5Cusers" through "/:page" to a path that is not listed.
	case clean.byParameter && p.plainest != p.Clean && !j.judge(reading{text: p.plainest}).matched():
		return RouteVerdict{}
	}
	for _, text := range p.others {
		for _, folds := range [...]bool{false, true} {
			if refusal := j.judge(reading{text: text, folds: folds}).refusal; refusal.Route != nil {
				return refusal
			}
		}
	}
	if !j.hasParameters {
		return clean.admission
	}
	for _, text := range p.parameterReadings() {
		for _, folds := range [...]bool{false, true} {
			if refusal := j.judge(reading{text: text, folds: folds}).refusalByParameter; refusal.Route != nil {
				return refusal
			}
		}
	}
	return clean.admission
}

// reading is one way in which a server might read a path.
type reading struct {
	text string
	// folds ignores letter case, but in the value of a parameter. IsDecoded says that such a value is not decoded again.
	folds, isDecoded bool
}

// judgement is what the most specific patterns say about one reading. Each verdict has no Route unless one gave it.
type judgement struct {
	admission, refusal RouteVerdict
	// These count only the patterns that have a parameter.
	refusalByParameter RouteVerdict
	byParameter        bool
}

func (j judgement) matched() bool { return j.admission.Route != nil || j.refusal.Route != nil }

// judge asks every matching pattern that no other match is narrower than. One of them is enough to refuse.
func (j *routeJudge) judge(r reading) (said judgement) {
	text := r.text
	if r.folds {
		text = strings.ToLower(text)
	}
	matches := make([]*Route, 0, 8)
	literalFound := false
	for i := range j.Paths {
		// Of the literal patterns, the first that matches is the most specific.
		route := &j.Paths[i]
		if (!route.isLiteral() || !literalFound) && route.takes(j.method) && route.matches(text, r.folds) {
			matches = append(matches, route)
			literalFound = literalFound || route.isLiteral()
		}
	}
	for _, route := range matches {
		if slices.ContainsFunc(matches, func(other *Route) bool { return other.isNarrowerThan(&route.pattern) }) {
			continue
		}
		said.byParameter = said.byParameter || route.hasParameter
		if verdict := route.ask(&j.who, r, j.given); verdict.Open {
			said.admission = verdict
		} else if said.refusal = verdict; route.hasParameter {
			said.refusalByParameter = verdict
		}
	}
	return said
}

// ask takes a reading that the route matches.
func (r *Route) ask(who *Visitor, matched reading, given domain.Domain) RouteVerdict {
	if r.Permission == nil {
		return RouteVerdict{Open: r.holders.Overlaps(who.Roles.With(publicSet)), Route: r}
	}
	where := r.where
	if where.ID == givenID {
		if given.Kind != where.Kind {
			return RouteVerdict{Route: r, Where: where}
		}
		where = given
	}
	if r.idSegment >= 0 {
		if where.ID = splitPath(matched.text)[r.idSegment]; !matched.isDecoded {
			where.ID = unescapeLeniently(where.ID)
		}
	}
	if who.Holds == nil {
		return RouteVerdict{r.Permission.Least(who.Roles) == domain.ScopeAny, r, where}
	}
	return RouteVerdict{who.Holds(r.Permission, where), r, where}
}
