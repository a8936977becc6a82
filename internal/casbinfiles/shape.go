package casbinfiles

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/casbin/casbin/v2/constant"
	"github.com/casbin/casbin/v2/model"
	"github.com/casbin/casbin/v2/util"
)

// part is what a field of a request stands for.
type part int

const (
	subject part = iota
	tenant
	object
	action
	parts
)

// usualNames tell the parts apart. Fields with other names are taken in the order of the parts.
var usualNames = [parts][]string{
	subject: {"sub", "subject", "user", "role"},
	tenant:  {"dom", "domain", "tenant", "org", "organization"},
	object:  {"obj", "object", "resource", "res", "path", "url"},
	action:  {"act", "action", "method", "op", "operation"},
}

const regexMatch = "regexMatch"

var patternFunctions = map[string]func(value, pattern string) bool{
	"keyMatch": util.KeyMatch, "keyMatch2": util.KeyMatch2, "keyMatch3": util.KeyMatch3, "keyMatch5": util.KeyMatch5,
	regexMatch: util.RegexMatch,
}

// shape is what a model means.
type shape struct {
	fields [parts]field
	// superusers are allowed everything by the matcher itself.
	superusers []string
	// effect is where a rule says allow or deny, or -1.
	effect, requestSize int
}

// field is how a request's value is compared with a rule's. Any one way is enough.
type field struct {
	// inRequest and inRule are its positions, or -1.
	inRequest, inRule int
	equals            bool
	// star says that a rule's "*" stands for anything.
	star      bool
	functions []string
	// graph is the role definition, such as g2, through whose links the value may reach the rule's.
	graph string
	// linkTenant is the field that names the domain of those links, if they have one.
	linkTenant string
	// globalGraph is a second role definition, without domains, beside a graph that has them.
	globalGraph string
	// starLinks says that the matcher also asks for links in the domain "*".
	starLinks bool
}

var absent = field{inRequest: -1, inRule: -1}

func (s *shape) has(p part) bool { return s.fields[p].inRequest >= 0 }

func readShape(m model.Model) (s shape, err error) {
	if err := checkSections(m); err != nil {
		return s, err
	}
	request, rule := m["r"]["r"].Tokens, m["p"]["p"].Tokens
	s.effect, s.requestSize = slices.Index(rule, "p_eft"), len(request)
	clauses, err := readMatcher(m["m"]["m"].Value)
	if err != nil {
		return s, err
	}
	// A superuser's test is an alternative in every clause.
	var superTests clause
	for _, t := range clauses[0] {
		if t.function == "==" && slices.Contains(request, t.operands[0]) && strings.HasPrefix(t.operands[1], `"`) &&
			!slices.ContainsFunc(clauses, func(c clause) bool { return !c.has(t) || len(c) == 1 }) {
			superTests = append(superTests, t)
		}
	}
	fields := slices.Repeat([]field{absent}, len(request))
	for _, c := range clauses {
		f, err := readField(m, slices.DeleteFunc(slices.Clone(c), superTests.has))
		if err != nil {
			return s, err
		} else if fields[f.inRequest].inRule >= 0 {
			return s, refusePart(c[0].String())
		}
		fields[f.inRequest] = f
	}
	if err := s.assign(m, fields); err != nil {
		return s, err
	}
	for _, t := range superTests {
		name, err := strconv.Unquote(t.operands[1])
		if err != nil || slices.Index(request, t.operands[0]) != s.fields[subject].inRequest {
			return s, refusePart(t.String())
		}
		s.superusers = append(s.superusers, name)
	}
	return s, nil
}

func checkSections(m model.Model) error {
	effect := strings.ReplaceAll(m["e"]["e"].Value, " ", "")
	is := func(known string) bool { return effect == strings.ReplaceAll(known, " ", "") }
	switch {
	case strings.Contains(strings.ToLower(effect), "priority"):
		return refuseModel("priorities cannot be carried over: %s", asWritten(m["e"]["e"].Value))
	case is(constant.DenyOverrideEffect):
		return refuseModel("deny rules cannot be carried over, and this model allows all that they do not deny")
	case !is(constant.AllowOverrideEffect) && !is(constant.AllowAndDenyEffect):
		return refuseModel("the effect %s cannot be carried over", asWritten(m["e"]["e"].Value))
	case len(m["r"]) > 1 || len(m["p"]) > 1 || len(m["m"]) > 1 || len(m["e"]) > 1:
		return refuseModel("several request or policy definitions, such as p2 and m2, cannot be carried over")
	}
	for _, name := range slices.Sorted(maps.Keys(m["g"])) {
		if definition := m["g"][name]; len(definition.ParamsTokens) > 0 || len(definition.Tokens) > 3 {
			return refuseModel("conditions on role links cannot be carried over: %s = %s", name, definition.Value)
		}
	}
	return nil
}

// readField reads a clause whose tests are all about one field of the request and one of the rule.
func readField(m model.Model, c clause) (field, error) {
	f := absent
	for _, t := range c {
		inRequest, inRule := slices.Index(m["r"]["r"].Tokens, t.operands[0]), slices.Index(m["p"]["p"].Tokens, t.operands[1])
		graph := m["g"][t.function]
		switch hasThird := t.operands[2] != ""; {
		case t.function == "==" && t.operands[1] == `"*"` && inRequest < 0:
			f.star, inRequest, inRule = true, f.inRequest, slices.Index(m["p"]["p"].Tokens, t.operands[0])
		case t.function != "==" && graph == nil && patternFunctions[t.function] == nil:
			return f, refuseModel("the function %s cannot be carried over: %s", t.function, t)
		case inRequest < 0:
			return f, refusePart(t.String())
		case t.function == "==":
			f.equals = true
		case graph == nil && !hasThird:
			f.functions = append(f.functions, t.function)
		case graph == nil || hasThird != (len(graph.Tokens) == 3), !hasThird && f.globalGraph != "",
			hasThird && f.graph != "" && f.graph != t.function:
			return f, refusePart(t.String())
		case !hasThird:
			f.globalGraph, f.equals = t.function, true
		case t.operands[2] == `"*"`:
			f.graph, f.equals, f.starLinks = t.function, true, true
		case f.linkTenant != "":
			return f, refusePart(t.String())
		default:
			f.graph, f.equals, f.linkTenant = t.function, true, t.operands[2]
		}
		if inRule < 0 || f.inRule >= 0 && f.inRule != inRule || f.inRequest >= 0 && f.inRequest != inRequest {
			return f, refusePart(t.String())
		}
		f.inRequest, f.inRule = inRequest, inRule
	}
	if f.graph == "" {
		f.graph, f.globalGraph = f.globalGraph, ""
	}
	if len(c) == 0 {
		return f, refuseModel("the matcher uses no rule")
	} else if f.inRequest < 0 || f.starLinks && f.linkTenant == "" {
		return f, refusePart(c[0].String())
	}
	return f, nil
}

// assign decides which field of the request is which part.
func (s *shape) assign(m model.Model, fields []field) error {
	request := m["r"]["r"].Tokens
	s.fields = [parts]field{absent, absent, absent, absent}
	taken := make([]bool, len(fields))
	take := func(p part, i int) {
		if !s.has(p) && !taken[i] {
			s.fields[p], taken[i] = fields[i], true
			s.fields[p].inRequest = i
		}
	}
	for _, f := range fields {
		if f.linkTenant == "" {
			continue
		}
		i := slices.Index(request, f.linkTenant)
		if i < 0 { // The rule's domain serves as well, where the two must be equal.
			inRule := slices.Index(m["p"]["p"].Tokens, f.linkTenant)
			i = slices.IndexFunc(fields, func(g field) bool { return inRule >= 0 && g.inRule == inRule && g.isExact() })
		}
		if i < 0 || s.has(tenant) && s.fields[tenant].inRequest != i {
			return refusePart(asWritten(f.graph + "(…, " + f.linkTenant + ")"))
		}
		take(tenant, i)
	}
	for p := range parts {
		for i, name := range request {
			if slices.Contains(usualNames[p], strings.ToLower(strings.TrimPrefix(name, "r_"))) {
				take(p, i)
			}
		}
	}
	for p := range parts {
		for i := 0; i < len(fields) && (p != tenant || len(fields) == int(parts)); i++ {
			take(p, i)
		}
	}
	if i := slices.Index(taken, false); i >= 0 {
		return refuseModel("%s cannot be carried over: a request has a subject, a domain, an object and an action",
			asWritten(request[i]))
	}
	return s.checkParts(request)
}

func (f field) isExact() bool { return !f.star && f.functions == nil && f.graph == "" }

func (s *shape) checkParts(request []string) error {
	linksHaveTenants := slices.ContainsFunc(s.fields[:], func(f field) bool { return f.linkTenant != "" })
	for p, f := range s.fields {
		if f.inRequest < 0 {
			continue
		}
		switch name := asWritten(request[f.inRequest]); {
		case f.inRule < 0 && (part(p) != tenant || !linksHaveTenants):
			return refuseModel("the matcher does not compare %s with a rule", name)
		case part(p) == subject && f.functions != nil, part(p) != action && slices.Contains(f.functions, regexMatch):
			return refuseModel("the function %s on %s cannot be carried over", strings.Join(f.functions, ", "), name)
		case f.graph != "" && (part(p) == tenant || f.functions != nil):
			return refuseModel("the links of %s on %s cannot be carried over", f.graph, name)
		}
	}
	if !s.has(object) && !s.has(action) {
		return refuseModel("a request needs an object or an action, from which to name a permission")
	}
	return nil
}

// matches compares a value with a rule's, apart from links.
func (f *field) matches(value, pattern string) bool {
	return f.equals && value == pattern || f.star && pattern == "*" ||
		slices.ContainsFunc(f.functions, func(name string) bool { return patternFunctions[name](value, pattern) })
}

// matchesAll reports whether a rule's value stands for anything.
func (f *field) matchesAll(pattern string) bool {
	return f.inRule < 0 || pattern == "*" && (f.star || f.functions != nil && !slices.Contains(f.functions, regexMatch))
}

// isPattern reports whether a rule's value may match others than itself.
func (f *field) isPattern(value string) bool {
	switch {
	case f.matchesAll(value), slices.Contains(f.functions, regexMatch):
		return true
	case slices.Equal(f.functions, []string{"keyMatch"}):
		return strings.Contains(value, "*")
	}
	return f.functions != nil && strings.ContainsAny(value, `*:{}.+?()[]|^$\`)
}
