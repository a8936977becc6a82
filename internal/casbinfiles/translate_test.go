package casbinfiles_test

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/casbinfiles"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAModelIsKnownByItsMeaning(t *testing.T) {
	const rules = "p, admin, north, ledger, read\np, admin, south, stock, read\ng, ida, admin, north"
	want, _ := proved(t, withDomains, rules)
	for _, model := range []string{
		modelOf(inDomains, inDomains, "g=_,_,_", "p.act==r.act&&(r.obj==p.obj&&p.dom==r.dom)&&g(r.sub,p.sub,p.dom)"),
		modelOf("a, b, c, d", "w, x, y, z", "g = _, _, _", "g(r.a, p.w, r.b) && r.b == p.x && r.c == p.y && r.d == p.z"),
		modelOf("act, obj, tenant, user", inDomains, "g = _, _, _", "r.user == p.sub && r.tenant == p.dom && "+same+
			" || g(r.user, p.sub, r.tenant) && r.tenant == p.dom && "+same),
		"\ufeff" + strings.ReplaceAll(withDomains, "\n", "\r\n"),
	} {
		got, _ := proved(t, model, "\ufeff# Rules\r\n\r\n"+strings.ReplaceAll(rules, ", ", ","))
		assert.Equal(t, want.Snapshot, got.Snapshot, model)
	}
}

func TestRulesAreReadAsTheyAreSaved(t *testing.T) {
	want, _ := proved(t, rbac, "p, clerk, till, open\ng, zoë, clerk")
	for _, rules := range []string{
		"p, clerk , till , open\ng, zoë , clerk ",
		"# ptype, v0, v1, v2\np, clerk, till, open,\n,,,\ng,zoë,clerk,,",
		"sep=;\r\n\"# Rules; all\";;;\r\np;clerk;till;open\r\n;;;\r\ng;zo\xeb;clerk;\r\n",
		"id,ptype,v0,v1,v2,v3,v4,v5\n1,p,clerk,till,open,,,\n2,g,zoë,clerk,,,,",
		"P_Type;V0;V1;V2;deleted_at\np;clerk;till;open;NULL\ng;zoë;clerk;NULL;\ng;fired;clerk;;2020-01-31",
		`{"_id":{"$oid":"1"},"ptype":"p","v0":"clerk","v1":"till","v2":"open"} {"ptype":"g","v0":"zoë","v1":"clerk"}`,
	} {
		got, _ := proved(t, rbac, rules)
		assert.Equal(t, want.Snapshot, got.Snapshot, rules)
	}
}

func TestWhatCannotBeCarriedIsRefusedByName(t *testing.T) {
	const rule = "p, ana, ledger, read"
	acl := func(more string) string { return modelOf(flat, flat, "", "r.sub == p.sub && "+more) }
	effect := func(text string) string {
		return strings.Replace(modelOf(flat, flat+", eft", "", "r.sub == p.sub && "+same), "some(where (p.eft == allow))",
			text, 1)
	}
	paths := acl("keyMatch(r.obj, p.obj) && regexMatch(r.act, p.act)")
	var chain, many strings.Builder
	for i := range 11 {
		fmt.Fprintf(&chain, "g, r%d, r%d\n", i, i+1)
	}
	for i := range 2000 {
		fmt.Fprintf(&many, "p, ana, doc%d, read\n", i)
	}
	for _, c := range []struct{ model, rules, want string }{
		{effect("some(where (p.eft == allow))"), rule + ", deny", "deny rules cannot be carried over: p, ana, ledger"},
		{effect("!some(where (p.eft == deny))"), rule + ", allow", "deny rules"},
		{effect("priority(p.eft) || deny"), rule + ", allow", "priorities"},
		{acl(same + " && r.obj.Owner == r.sub"), rule, "attributes cannot be carried over: r.obj.Owner == r.sub"},
		{acl(same + " && r.act != 'delete'"), rule, `cannot be carried over: r.act != "delete"`},
		{acl(same + " && !(r.act == 'delete')"), rule, "this part of the matcher"},
		{acl(same + " || r.act == 'read'"), rule, `r.act == "read"`},
		{acl("r.obj == p.obj || r.act == p.act"), rule, "this part of the matcher"},
		{acl("r.obj == p.obj"), rule, "does not compare r.act"},
		{acl("keyMatch(p.obj, r.obj) && r.act == p.act"), rule, "keyMatch(p.obj, r.obj)"},
		{acl("mine(r.obj, p.obj) && r.act == p.act"), rule, "the function mine"},
		{paths, "p, ana, /files*, GET", `the path "/files*"`},
		{paths, "p, ana, /files/:id, GET", `the path "/files/:id"`},
		{paths, "p, ana, /files/*, read", "must be an HTTP method"},
		{paths, "p, ana, /files, (GET", "broken pattern"},
		{paths, "p, ana, data*, read", `the pattern "data*"`},
		{rbac, "p, r11, ledger, read\n" + chain.String(), "a chain of 10 links"},
		{rbac, many.String(), "more than 1950 pairs"},
		{rbac, rule + "\np, bo, ledger", "line 2: the model has p = sub, obj, act, so 3 values, and this rule has 2"},
		{rbac, rule + "\ng, bo, ", "line 2: this rule has an empty subject or role"},
		{rbac, "p, , ledger, read", "line 1: this rule has an empty subject or role"},
		{rbac, "1,p,ana,ledger,read,,,", "must be saved with its header"},
		{rbac, rule + "\n, bo", "line 2: a rule starts with a type"},
		{rbac, "ptype,v0,v1,v2,until\np,ana,ledger,read,2020-01-31", `the unknown column "until"`},
		{globalRoles, "p, boss, n, safe, open\ng, ida, clerk, n\ng2, clerk, boss", "links of g2 from a role that g gives"},
		{globalRoles, "p, boss, n, safe, open\ng2, ida, clerk\ng, clerk, boss, n", "links of g from a role that g2 gives"},
		{rbac, "", "no p rules"},
		{"", rule, "Casbin cannot read the model"},
	} {
		_, err := translate(c.model, c.rules, casbinfiles.Options{})
		assert.ErrorContains(t, err, c.want)
	}
	proved(t, effect("some(where (p.eft == allow)) && !some(where (p.eft == deny))"), rule+", allow")
}

func TestNoRuleBecomesAPowerOverRolecall(t *testing.T) {
	t.Parallel()
	const rules = `p, admin, users, delete
p, rolecall_admin, a.b, c
p, Admin, a, b.c
p, everyone, 报表, read
g, ana, admin
g, system:cli, rolecall_admin
g, Bo Lind, Admin
g, 7, everyone`
	translation, _ := proved(t, rbac, rules)
	renamed := map[string]string{}
	for _, r := range translation.Renames {
		renamed[r.What+" "+r.From] = r.To
	}
	for from, to := range map[string]string{
		"permission users, delete": `^app\.users\.delete$`, "permission a, b.c": `^a-\w{6}\.b_c$`,
		"permission 报表, read": `^app-\w{6}\.read$`,
		"user system:cli":     "^system~3Acli$", "user Bo Lind": "^Bo~20Lind$", "role admin": `^admin-\w{6}$`,
		"role rolecall_admin": `^rolecall_admin-\w{6}$`, "role everyone": `^everyone-\w{6}$`,
	} {
		assert.Regexp(t, to, renamed[from], from)
	}
	s := testkit.Start(t)
	s.Admin("root")
	_, err := move(t, s, rbac, rules)
	require.NoError(t, err)
	key := s.Key("access.check")
	assert.True(t, key.Allowed(J{"user": "ana", "permission": "app.users.delete"}))
	for user, want := range map[string]bool{"ana": false, "system~3Acli": false, "root": true} {
		assert.Equal(t, want, key.Allowed(J{"user": user, "permission": "users.delete"}), user)
	}
}

func TestRulesForEveryDomainHoldInALaterOne(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	_, err := move(t, s, shapes["links for every domain"].model,
		"p, admin, *, ledger, read\np, admin, north, stock, read\ng, ida, admin, north\ng, sam, admin, *")
	require.NoError(t, err)
	key := s.Key("access.check", "access.provision")
	key.Put("/api/domains/tenant/later", J{}).Created()
	key.Post("/api/grants", J{"domain": "tenant:later", "subject": "user:ida", "role": "admin"}).Created()
	for _, user := range []string{"ida", "sam"} {
		assert.True(t, key.Allowed(J{"user": user, "permission": "ledger.read", "domain": "tenant:later"}))
		assert.False(t, key.Allowed(J{"user": user, "permission": "stock.read", "domain": "tenant:later"}))
		assert.True(t, key.Allowed(J{"user": user, "permission": "stock.read", "domain": "tenant:north"}))
	}
}

func TestARouteThatLeavesTheDomainToItsCallerIsClosedWithoutOne(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t)
	_, err := move(t, s, shapes["keyMatch2 in domains"].model, "p, admin, north, /a/:x, GET\ng, ida, admin, north")
	require.NoError(t, err)
	key, question := s.Key("access.check"), J{"user": "ida", "path": "/a/1"}
	assert.Equal(t, "false", key.Post("/api/check/route", question).OK().Text("allowed"))
	for where, want := range map[string]string{"tenant:north": "true", "tenant:south": "false", "platform": "false"} {
		question["domain"] = where
		assert.Equal(t, want, key.Post("/api/check/route", question).OK().Text("allowed"), where)
	}
	question["domain"] = "tenant:*"
	key.Post("/api/check/route", question).Refused(400, "invalid_field")
}

func TestASecondImportAddsAndTakesNothingAway(t *testing.T) {
	t.Parallel()
	const rules = "p, admin, north, ledger, read\np, admin, south, stock, read\ng, ida, admin, north\n"
	s := testkit.Start(t)
	for _, c := range []struct {
		rules  string
		grants int
	}{{rules, 1}, {rules, 0}, {rules + "g, tom, admin, south\np, admin, north, stock, write", 1}} {
		result, err := move(t, s, withDomains, c.rules)
		require.NoError(t, err)
		assert.Equal(t, c.grants, result.Written.Grants)
		if c.grants == 0 {
			s.Suspend("ida")
		}
	}
	assert.Equal(t, "Suspended", testkit.Value[string](t, s.SQL(), `SELECT status FROM rolecall.users WHERE id = 'ida'`))
	_, err := move(t, s, withDomains, rules)
	assert.ErrorContains(t, err, "not in the file, the role admin of tenant:north holds stock.write")
}

func TestOptionsSayWhatTheFilesCannot(t *testing.T) {
	const rules = "p, ana, north, ledger, read\np, auditor, north, ledger, read\ng, bo, ana, *"
	translation, err := translate(withDomains, rules,
		casbinfiles.Options{Users: []string{"ana"}, Roles: []string{"auditor"}, DomainPatterns: true})
	require.NoError(t, err)
	proof, err := translation.Prove(t.Context(), casbinfiles.Sampling{})
	require.NoError(t, err)
	assert.Equal(t, []int{2, 2}, []int{len(translation.Snapshot.Users), proof.Allowed})

	translation, proof = proved(t, withDomains, rules)
	assert.Equal(t, 1, proof.Allowed)
	for _, flag := range []string{"--domain-patterns", "--user: ana", "--role: auditor"} {
		assert.Contains(t, strings.Join(translation.Notes, "\n"), flag)
	}
}

// otherPolicies are the examples whose rules are not named after their model.
var otherPolicies = map[string]string{
	"basic_model": "basic_policy basic_inverse_policy", "basic_model_without_spaces": "basic_policy",
	"basic_with_root_model": "basic_policy", "comment_model": "basic_policy", "rbac_model_in_multi_line": "rbac_policy",
	"rbac_model": "rbac_policy rbac_with_hierarchy_policy", "keymatch_with_rbac_in_domain": "keymatch_with_rbac_in_domain",
	"rbac_with_domains_model": "rbac_with_domains_policy rbac_with_domains_policy2 " +
		"rbac_with_hierarchy_with_domains_policy",
}

func TestEveryExampleOfCasbinIsProvedOrRefusedByName(t *testing.T) {
	module, err := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}",
		"github.com/casbin/casbin/v2").Output()
	require.NoError(t, err)
	dir := filepath.Join(strings.TrimSpace(string(module)), "examples")
	models, err := filepath.Glob(filepath.Join(dir, "*.conf"))
	require.NoError(t, err)
	carried := 0
	for _, path := range models {
		name := strings.TrimSuffix(filepath.Base(path), ".conf")
		model, err := os.ReadFile(path)
		require.NoError(t, err)
		_, err = casbinfiles.ReadModel(string(model), "")
		for _, policy := range strings.Fields(cmp.Or(otherPolicies[name], strings.Replace(name, "_model", "_policy", 1))) {
			if err != nil {
				break
			}
			rules, readErr := os.ReadFile(filepath.Join(dir, policy+".csv"))
			require.NoError(t, readErr)
			if _, err = translate(string(model), string(rules), casbinfiles.Options{}); err == nil {
				_, proof := proved(t, string(model), string(rules))
				assert.True(t, proof.AreAll, name)
			}
		}
		if t.Log(name, err); err == nil {
			carried++
		} else {
			assert.ErrorContains(t, err, "cannot be carried over", name)
		}
	}
	manual, err := os.ReadFile("../../docs/casbin.md")
	require.NoError(t, err)
	assert.True(t, strings.Contains(string(manual), fmt.Sprintf("%d of the %d example models", carried, len(models))),
		"the manual should count %d of %d", carried, len(models))
}
