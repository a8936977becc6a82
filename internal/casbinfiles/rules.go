package casbinfiles

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/snapshot"
)

// maxLinks is how far Casbin's role managers follow links. A user's own is one of them.
const maxLinks = 10

// rule is a p row, by part. A part that the model lacks is empty.
type rule struct {
	values [parts]string
	// all is a superuser's, which gives every permission.
	all bool
}

// scope is the rules and links that hold in one tenant, or in all.
type scope struct {
	rules map[string][]rule // by subject
	// links lead from a member to its roles, and from a group of objects or actions to what is in it.
	links [parts]map[string][]string
}

func newScope() *scope {
	return &scope{rules: map[string][]rule{}, links: [parts]map[string][]string{{}, {}, {}, {}}}
}

// ruleSet is a source's rows, sorted into scopes.
type ruleSet struct {
	shape
	everywhere *scope
	tenants    map[string]*scope
	// known are the tenants, objects and actions that the rows name, sorted. A pattern stands for those that it matches.
	known [parts][]string
	// matched remembers that for each pattern.
	matched [parts]map[string][]string
	roles   map[string]bool
	users   []string
	notes   *notes
	faults  snapshot.Faults
}

// These stand where the rows have no name. No row can hold a NUL.
const (
	everyone      = "\x00everyone"
	superuserRole = "\x00superuser"
)

// link is a g row. Its tenant is a pattern if isPattern.
type link struct {
	part             part
	from, to, tenant string
	isPattern        bool
}

func (s *Source) ruleSet(options Options, n *notes) (*ruleSet, error) {
	r := &ruleSet{
		shape: s.shape, everywhere: newScope(), tenants: map[string]*scope{}, roles: map[string]bool{}, notes: n,
		matched: [parts]map[string][]string{{}, {}, {}, {}},
	}
	rules, links := r.readRules(s), r.readLinks(s, options)
	if len(rules) == 0 {
		r.faults.Add("there are no p rules that allow anything")
	}
	if err := r.faults.Err(); err != nil {
		return nil, err
	}
	r.findKnown(rules, links)
	for _, rule := range rules {
		name := rule.values[subject]
		for _, in := range r.scopes(rule.values[tenant], &r.fields[tenant]) {
			in.rules[name] = append(in.rules[name], rule)
		}
	}
	r.addLinks(links)
	r.findUsers(rules, links, options)
	return r, r.faults.Err()
}

func (r *ruleSet) readRules(s *Source) (rules []rule) {
	for _, row := range s.rows("p", "p") {
		if r.effect >= 0 && row[r.effect] != "allow" {
			r.faults.Add("deny rules cannot be carried over: p, %s", strings.Join(row, ", "))
			continue
		}
		var next rule
		for p, f := range r.fields {
			if f.inRule < 0 {
				continue
			}
			next.values[p] = row[f.inRule]
			if f.functions != nil && f.isPattern(row[f.inRule]) && safely(func() error {
				f.matches("", row[f.inRule])
				return nil
			}) != nil {
				r.faults.Add("%q is a broken pattern, on which Casbin fails: p, %s", row[f.inRule], strings.Join(row, ", "))
			}
		}
		if r.fields[subject].matchesAll(next.values[subject]) {
			next.values[subject] = everyone
		}
		rules = append(rules, next)
	}
	return rules
}

func (r *ruleSet) readLinks(s *Source, options Options) (links []link) {
	for _, graph := range slices.Sorted(maps.Keys(s.model["g"])) {
		isUsed := slices.ContainsFunc(r.fields[:], func(f field) bool { return f.graph == graph || f.globalGraph == graph })
		if !isUsed && len(s.rows("g", graph)) > 0 {
			r.notes.add("The matcher does not use the %s rows, so they are left out.", graph)
		}
	}
	for p, f := range r.fields {
		if f.graph == "" {
			continue
		}
		hasPatterns := f.linkTenant != "" && s.linksHavePatterns(f.graph, options.DomainPatterns)
		for _, row := range s.rows("g", f.graph) {
			l := link{part(p), row[0], row[1], "*", true}
			if f.linkTenant != "" {
				l.tenant, l.isPattern = row[2], hasPatterns && strings.Contains(row[2], "*") || f.starLinks && row[2] == "*"
			}
			if !l.isPattern && strings.Contains(l.tenant, "*") {
				r.notes.add("With this model, Casbin takes a * in the domain of a %s row for part of a name, and so does "+
					"the import. If your code adds keyMatch as a domain matching function, give --domain-patterns.", f.graph)
			}
			if strings.Contains(l.from, "*") || strings.Contains(l.from, "/:") {
				r.notes.add("Some %s rows start with what looks like a pattern. They are taken for names, as Casbin does "+
					"unless your code adds a matching function. Such a function is not carried over.", f.graph)
			}
			links = append(links, l)
		}
		if f.globalGraph != "" {
			r.refuseChains(s, f.graph, f.globalGraph)
			r.refuseChains(s, f.globalGraph, f.graph)
			for _, row := range s.rows("g", f.globalGraph) {
				links = append(links, link{part(p), row[0], row[1], "*", true})
			}
		}
	}
	return links
}

// refuseChains refuses a link that goes on from where one of another graph ends. Casbin follows each graph by itself.
func (r *ruleSet) refuseChains(s *Source, first, second string) {
	reached := map[string]bool{}
	for _, row := range s.rows("g", first) {
		reached[row[1]] = true
	}
	for _, row := range s.rows("g", second) {
		if reached[row[0]] {
			r.faults.Add("links of %s from a role that %s gives cannot be carried over: %s, %s", second, first, row[0], row[1])
		}
	}
}

var plainAlternative = regexp.MustCompile(`^[(^]*([\w-]+)[)$]*$`)

func (r *ruleSet) findKnown(rules []rule, links []link) {
	for _, rule := range rules {
		for p := tenant; p < parts; p++ {
			switch f, value := &r.fields[p], rule.values[p]; {
			case f.inRule < 0 || strings.Contains(value, "*") && f.isPattern(value):
			case slices.Contains(f.functions, regexMatch):
				for alternative := range strings.SplitSeq(value, "|") {
					if m := plainAlternative.FindStringSubmatch(alternative); m != nil {
						r.known[p] = append(r.known[p], m[1])
					}
				}
			default:
				r.known[p] = append(r.known[p], value)
			}
		}
	}
	for _, l := range links {
		if !l.isPattern {
			r.known[tenant] = append(r.known[tenant], l.tenant)
		}
		if l.part != subject {
			r.known[l.part] = append(r.known[l.part], l.from, l.to)
		}
	}
	for p := tenant; p < parts; p++ {
		if r.known[p] = slices.Compact(slices.Sorted(slices.Values(r.known[p]))); !r.has(p) && p != tenant {
			r.known[p] = []string{""}
		}
	}
	for _, name := range r.known[tenant] {
		r.tenants[name] = newScope()
	}
}

// valuesOf lists the known values that a rule's stands for, apart from links.
func (r *ruleSet) valuesOf(p part, pattern string) []string {
	f := &r.fields[p]
	if !f.isPattern(pattern) {
		return []string{pattern}
	}
	values, done := r.matched[p][pattern]
	if done {
		return values
	}
	values = slices.DeleteFunc(slices.Clone(r.known[p]), func(value string) bool {
		return f.inRule >= 0 && !f.matches(value, pattern)
	})
	r.matched[p][pattern] = values
	if what := [parts]string{tenant: "domain", object: "object", action: "action"}[p]; len(values) == 0 {
		r.faults.Add("the pattern %q cannot be carried over, since it matches no %s that a rule names", pattern, what)
	} else if f.inRule >= 0 && strings.Contains(pattern, "*") {
		r.notes.add("The pattern %q now stands for each %s that a rule names, and for no other.", pattern, what)
	}
	return values
}

func (r *ruleSet) scopes(pattern string, f *field) (scopes []*scope) {
	if f.matchesAll(pattern) {
		return []*scope{r.everywhere}
	}
	for _, name := range r.valuesOf(tenant, pattern) {
		scopes = append(scopes, r.tenants[name])
	}
	return scopes
}

func (r *ruleSet) addLinks(links []link) {
	for _, l := range links {
		scopes := []*scope{r.tenants[l.tenant]}
		if l.isPattern && strings.HasPrefix(l.tenant, "*") {
			scopes = []*scope{r.everywhere}
		} else if l.isPattern {
			scopes = nil
			for _, name := range r.known[tenant] {
				if patternFunctions["keyMatch"](name, l.tenant) {
					scopes = append(scopes, r.tenants[name])
				}
			}
		}
		from, to := l.to, l.from
		if l.part == subject {
			from, to, r.roles[l.to] = l.from, l.to, true
		}
		for _, in := range scopes {
			in.links[l.part][from] = append(in.links[l.part][from], to)
		}
	}
}

// findUsers takes for a user every subject that nobody is linked to.
func (r *ruleSet) findUsers(rules []rule, links []link, options Options) {
	names, isLinked := map[string]bool{}, map[string]bool{}
	for _, rule := range rules {
		names[rule.values[subject]] = true
	}
	for _, l := range links {
		if l.part == subject {
			names[l.from], names[l.to], isLinked[l.from] = true, true, true
		}
		if r.fields[l.part].starLinks && (l.part != subject || r.roles[l.from]) {
			r.faults.Add(`links between roles cannot be carried over where the matcher also asks for the domain "*": %s, %s`,
				l.from, l.to)
		}
	}
	for _, name := range slices.Concat(options.Roles, options.Users) {
		if !names[name] {
			r.faults.Add("no row has the subject %q", name)
		}
	}
	for _, name := range options.Roles {
		r.roles[name] = true
	}
	for _, name := range r.superusers {
		names[name], r.roles[superuserRole] = true, true
		r.everywhere.rules[superuserRole] = []rule{{all: true}}
		r.everywhere.links[subject][name] = append(r.everywhere.links[subject][name], superuserRole)
	}
	delete(names, everyone)
	var unlinked, roles []string
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if r.roles[name] {
			roles = append(roles, name)
		} else if !isLinked[name] && r.fields[subject].graph != "" {
			unlinked = append(unlinked, name)
		}
		if !r.roles[name] || slices.Contains(options.Users, name) || slices.Contains(r.superusers, name) {
			r.users = append(r.users, name)
		}
	}
	r.notes.addNames("These have members, so they are roles and no check can name them. For one that is a user too, "+
		"give --user", slices.DeleteFunc(roles, func(name string) bool { return slices.Contains(r.users, name) }))
	r.notes.addNames("These have rules but neither roles nor members, so they are users. For one that is a role, "+
		"give --role", unlinked)
}

// reach lists a name and all that links lead to from it, in a tenant.
func (r *ruleSet) reach(p part, name string, in *scope) []string {
	all, seen := []string{name}, map[string]bool{name: true}
	for start, depth := 0, 0; start < len(all); depth++ {
		if depth == maxLinks {
			r.faults.Add("%q starts a chain of %d links or more, which Casbin does not follow to its end", name, maxLinks)
			break
		}
		level := all[start:]
		start = len(all)
		for _, from := range level {
			for _, to := range slices.Concat(r.everywhere.links[p][from], in.links[p][from]) {
				if !seen[to] {
					all, seen[to] = append(all, to), true
				}
			}
		}
	}
	return all
}
