package casbinfiles_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func modelOf(request, rule, graphs, matcher string) string {
	if graphs != "" {
		graphs = "[role_definition]\n" + graphs
	}
	return fmt.Sprintf("[request_definition]\nr = %s\n[policy_definition]\np = %s\n%s\n"+
		"[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = %s\n", request, rule, graphs, matcher)
}

const (
	flat, inDomains = "sub, obj, act", "sub, dom, obj, act"
	same            = "r.obj == p.obj && r.act == p.act"
	restful         = "keyMatch2(r.obj, p.obj) && regexMatch(r.act, p.act)"
)

var (
	rbac        = modelOf(flat, flat, "g = _, _", "g(r.sub, p.sub) && "+same)
	withDomains = modelOf(inDomains, inDomains, "g = _, _, _", "g(r.sub, p.sub, r.dom) && r.dom == p.dom && "+same)
	globalRoles = modelOf(inDomains, inDomains, "g = _, _, _\ng2 = _, _",
		"(g(r.sub, p.sub, r.dom) || g2(r.sub, p.sub)) && r.dom == p.dom && "+same)
)

// values are what the words in capitals of a row may become.
var values = map[string]string{
	"USER": "ana bo cy di", "ROLE": "admin editor viewer guest", "DOM": "north south east", "OBJ": "ledger stock files",
	"ACT": "read write", "SET": "papers goods", "ANYONE": "ana bo admin editor viewer guest admin editor",
	"ANYDOM": "north south east *", "VERB": "GET POST HEAD (GET)|(PUT) ^DELETE$ .*",
	"PATH":  "/ /* /a /a/* /a/b /a/b/* /b/a /b/a/c",
	"ROUTE": "/* /a /a/* /a/b /a/:x /:x/b /a/:x/c /:x/:y/c /a/b/* /b/:x/*",
}

// shapes are models, each with the rows that its random policies are made of.
var shapes = map[string]struct{ model, rows string }{
	"ACL":  {modelOf(flat, flat, "", "r.sub == p.sub && "+same), "p USER OBJ ACT"},
	"RBAC": {rbac, "p ANYONE OBJ ACT|g USER ROLE|g ROLE ROLE"},
	"stars": {
		modelOf(flat, flat, "g = _, _", `(g(r.sub, p.sub) || p.sub == '*') && keyMatch(r.obj, p.obj) && `+
			`(p.act == "*" || r.act == p.act) || r.sub == "di"`),
		"p ANYONE OBJ ACT|p ROLE * ACT|p ROLE OBJ *|p * OBJ ACT|g USER ROLE",
	},
	"resource roles": {
		modelOf(flat, flat, "g = _, _\ng2 = _, _", "g(r.sub, p.sub) && g2(r.obj, p.obj) && r.act == p.act"),
		"p ANYONE OBJ ACT|p ANYONE SET ACT|g USER ROLE|g2 OBJ SET|g2 SET SET",
	},
	"domains": {withDomains, "p ANYONE DOM OBJ ACT|g USER ROLE DOM|g ROLE ROLE DOM"},
	"rules for every domain": {
		modelOf(inDomains, inDomains, "g = _, _, _", "g(r.sub,p.sub,r.dom) && keyMatch(r.dom,p.dom) && "+same),
		"p ANYONE ANYDOM OBJ ACT|p ROLE * OBJ ACT|g USER ROLE DOM|g ROLE ROLE DOM",
	},
	"links for every domain": { // With this space, Casbin takes the domains of links for patterns too.
		modelOf(inDomains, inDomains, "g = _, _, _", "g(r.sub, p.sub, r.dom) && keyMatch(r.dom, p.dom) && "+same),
		"p ANYONE ANYDOM OBJ ACT|g USER ROLE ANYDOM|g ROLE ROLE ANYDOM",
	},
	"links also asked for in *": {
		modelOf(inDomains, inDomains, "g = _, _, _",
			`(g(r.sub, p.sub, r.dom) || g(r.sub, p.sub, "*") || p.sub == "*") && (p.dom == "*" || p.dom == r.dom) && `+same),
		"p ANYONE ANYDOM OBJ ACT|p * ANYDOM OBJ ACT|g USER ROLE ANYDOM",
	},
	"rules without a domain": {
		modelOf(inDomains, flat, "g = _, _, _", "g(r.sub, p.sub, r.dom) && "+same),
		"p ANYONE OBJ ACT|g USER ROLE DOM|g ROLE ROLE DOM",
	},
	"links without a domain": {
		modelOf(inDomains, inDomains, "g = _, _", "g(r.sub, p.sub) && r.dom == p.dom && "+same),
		"p ANYONE DOM OBJ ACT|g USER ROLE|g ROLE ROLE",
	},
	"global roles beside roles in domains": {
		globalRoles, "p ANYONE DOM OBJ ACT|g USER ROLE DOM|g2 USER ROLE",
	},
	"resource roles in domains": {
		modelOf(inDomains, inDomains, "g = _, _, _\ng2 = _, _, _",
			`g(r.sub, p.sub, r.dom) && (r.dom == p.dom || p.dom == "*") && g2(r.obj, p.obj, r.dom) && r.act == p.act`),
		"p ANYONE ANYDOM SET ACT|p ROLE DOM OBJ ACT|g USER ROLE DOM|g2 OBJ SET DOM",
	},
	"keyMatch": {
		modelOf(flat, flat, "g = _, _", "g(r.sub, p.sub) && keyMatch(r.obj, p.obj) && regexMatch(r.act, p.act)"),
		"p ANYONE PATH VERB|g USER ROLE|g ROLE ROLE",
	},
	"keyMatch2": {modelOf(flat, flat, "g = _, _", "g(r.sub, p.sub) && "+restful), "p ANYONE ROUTE VERB|g USER ROLE"},
	"keyMatch2 in domains": {
		modelOf(inDomains, inDomains, "g = _, _, _", "g(r.sub, p.sub, r.dom) && r.dom == p.dom && "+restful),
		"p ANYONE DOM ROUTE VERB|g USER ROLE DOM",
	},
}

// randomRules starts with a row of the first form, so that there is a rule and no pattern matches nothing.
func randomRules(forms string, seed uint64) string {
	random, all := rand.New(rand.NewPCG(seed, 0)), strings.Split(forms, "|")
	var rules strings.Builder
	for i := range 1 + random.IntN(24) {
		words := strings.Fields(all[min(i, random.IntN(len(all)))])
		for j, word := range words {
			if choices := strings.Fields(values[word]); len(choices) > 0 {
				words[j] = choices[random.IntN(len(choices))]
			}
		}
		fmt.Fprintln(&rules, strings.Join(words, ", "))
	}
	return rules.String()
}
