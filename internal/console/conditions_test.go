package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
	"github.com/rolecall/rolecall/seeds"
)

func TestConditionsInTheConsole(t *testing.T) {
	source, err := seeds.Read("expenses", seeds.Policy)
	require.NoError(t, err)
	s := testkit.Start(t, testkit.Policy(t, strings.Replace(source, "\nplatform:",
		"\n  user: {level: number, since: time}\nplatform:", 1)))
	root, olga, lee, manager := s.Admin("root"), s.User("olga"), s.User("lee"), s.User("max")
	s.User("bo")
	s.Own("agency:acme", "olga")
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name, parent)
		VALUES ('department', 'sales', 'Sales', 'agency:acme');
		INSERT INTO rolecall.domains (kind, id, name, parent) VALUES ('contract', 'lease', 'Lease', 'department:sales')`)
	for user, role := range map[string]string{"lee": "legal", "max": "member", "bo": "member"} {
		s.Grant("agency:acme", user, role)
	}
	s.Grant("department:sales", "bo", "member")
	const sales, lease = "/dashboard/domains/department/sales", "/dashboard/domains/contract/lease"
	may := func(user, permission string) bool {
		return root.Allowed(testkit.J{"user": user, "permission": permission, "domain": "contract:lease"})
	}
	approves := func(amount float64) bool {
		return root.Allowed(testkit.J{"user": "max", "permission": "expense.approve", "domain": "department:sales",
			"owner": "bo", "resource": testkit.J{"status": "submitted", "amount": amount}})
	}
	owner := open(t, s, olga)
	admin := signedIn(owner.Another(), root)

	// The share dialog asks for a grant's attributes, and a row changes them.
	owner.Visit(sales)
	owner.Click("Share")
	owner.Fill("E-mail", "max@example.com")
	owner.Within("Share Sales").Click("Manager")
	owner.Fill("Limit", "500.5")
	owner.Inspect("share-with-attributes")
	owner.Within("Share Sales").Click("Share")
	owner.See("They now have the role Manager", "500.5")
	assert.True(t, approves(500.5))
	assert.False(t, approves(501))
	const grant = sales + "/grant-attributes?subject=user:max&role=manager"
	stale := fieldsOf(t, olga.ByCookie().Get(grant).OK())
	assert.Contains(t, words(resend(t, olga.ByCookie(), grant, "attributes.limit", "1,000").Is(http.StatusBadRequest)),
		"must be a number")
	goesTo(t, resend(t, olga.ByCookie(), grant, "attributes.limit", "700"), sales)
	sendFields(olga.ByCookie(), grant, stale, "attributes.limit", "900").Is(http.StatusConflict)
	assert.True(t, approves(700))
	assert.False(t, approves(701))
	assert.NotContains(t, words(s.Session("bo", false).ByCookie().Get(sales).OK()), "700", "a member is not shown it")

	// Explain shows the values, and takes others.
	admin.Visit("/admin/explain?user=max&permission=expense.approve&domain=department:sales&owner=bo")
	admin.See("Denied", "resource.amount <= grant.limit", "Missing", "700")
	admin.Fill("Amount", "701")
	admin.Fill("Status", "submitted")
	admin.Click("Explain")
	admin.See("resource.amount is 701")
	admin.Inspect("explain-conditions")
	assert.Contains(t, words(root.ByCookie().Get("/admin/explain?user=max&permission=expense.approve&owner=bo"+
		"&domain=department:sales&resource.amount=700&resource.status=submitted").OK()), "Allowed.")

	// Only legal is offered the hold, and two who edit at once lose nothing.
	assert.NotContains(t, words(manager.ByCookie().Get(lease).OK()), "Hold")
	submit(manager.ByCookie(), lease+"/attributes", "attributes.hold", "true").Is(http.StatusForbidden)
	assert.True(t, may("max", "contract.edit"))
	stale = fieldsOf(t, lee.ByCookie().Get(lease+"/attributes").OK())
	legal := signedIn(owner.Another(), lee)
	legal.Visit(lease)
	legal.Click("Edit attributes")
	legal.Fill("Blocked", "eve\n\n"+markup+"\n")
	legal.Choose("Hold", "Yes")
	legal.See("Edit contracts")
	legal.Inspect("domain-attributes")
	legal.Click("Save")
	legal.See("The attributes are saved", "eve, "+markup)
	assert.False(t, may("max", "contract.edit"))
	sendFields(lee.ByCookie(), lease+"/attributes", stale, "attributes.blocked", "bo").Is(http.StatusConflict)

	// A restriction is made only as it was previewed.
	submit(lee.ByCookie(), lease+"/restrict", "restricted", "true").Is(http.StatusConflict)
	assert.True(t, may("bo", "contract.view"))
	legal.Click("Restrict")
	legal.See("whoever is Legal of the company", "View contracts")
	legal.Inspect("domain-restrict")
	legal.Within("Restrict Lease").Click("Restrict")
	legal.See("is restricted.", "Stop restricting")
	legal.Inspect("domain-restricted")
	assert.False(t, may("bo", "contract.view"))
	goesTo(t, resend(t, lee.ByCookie(), lease+"/restrict"), lease)
	assert.True(t, may("bo", "contract.view"))

	const attributes = "/admin/users/bo/attributes"
	stale = fieldsOf(t, root.ByCookie().Get(attributes).OK())
	goesTo(t, resend(t, root.ByCookie(), attributes, "attributes.level", "3", "attributes.since", "2030-01-31T12:00:00Z",
		"reauth", testkit.Password), "/admin/users/bo")
	sendFields(root.ByCookie(), attributes, stale, "attributes.level", "4", "reauth", testkit.Password).
		Is(http.StatusConflict)
	assert.Regexp(t, `Level\s*3\s*Since\s*2030-01-31T12:00:00Z`, words(root.ByCookie().Get("/admin/users/bo").OK()))

	// The matrix marks what has a condition, and a cell's change keeps it.
	const matrix = "/admin/policy?kind=department"
	admin.Visit(matrix)
	admin.See("manager if resource.amount <= grant.limit", "* when resource.status")
	admin.Choose("expense.approve for member", "Own*")
	admin.See("expense.approve for member on their own")
	admin.SeeNo("Rules removed")
	admin.Inspect("policy-conditions")
	editor := signedIn(owner.Another(), root)
	editor.Visit(matrix)
	editor.Click("Conditions on expense.approve")
	editor.Fill("For manager", "resource.amuont <= 100")
	editor.Click("Preview the impact")
	editor.See(`Did you mean`)
	editor.Inspect("policy-condition-form")
	editor.Fill("For manager", "resource.amount <= 100")
	editor.Click("Preview the impact")
	editor.See("A condition on expense.approve changes", "only under one")
	editor.Inspect("policy-condition-impact")
	editor.Fill("Your password", testkit.Password)
	editor.Click("Apply")
	editor.See("Version 2 is in force")
	assert.True(t, approves(100))
	assert.False(t, approves(101))
	assert.Contains(t, s.Service.Policy().Lookup(domain.Kind("department"), "expense.approve").When.Text, "submitted")
}
