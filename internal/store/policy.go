package store

import (
	"slices"
	"strings"

	gormadapter "github.com/casbin/gorm-adapter/v3"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/policyfile"
)

// RuleReads are the queries of Casbin's p rows.
type RuleReads struct{ conn }

// RuleWrites also replace them, and accept a policy.
type RuleWrites struct{ RuleReads }

// rulesPerInsert keeps the adapter's one INSERT well under PostgreSQL's limit on parameters.
const rulesPerInsert = 2000

// isPolicyRow matches the rows of casbin_rule that no trigger writes, in a way that the unique index can serve.
const isPolicyRow = `(ptype < 'g' OR ptype > 'g' AND ptype < 'p' OR ptype > 'p' OR ptype IS NULL
	OR ptype = 'p' AND v0 < 'custom-role:' OR ptype = 'p' AND v0 >= 'custom-role;' OR ptype = 'p' AND v0 IS NULL)`

// adapter is the GORM adapter on this transaction. The filtered kind never migrates the table.
func (q RuleReads) adapter() (*gormadapter.Adapter, error) {
	return gormadapter.NewFilteredAdapterByDB(q.db(), "", "rolecall.casbin_rule")
}

// List reads the p rows as they stand, hand edits included. Rows that are not rules come back as problems.
func (q RuleReads) List() (rules []policy.Rule, problems []domain.Problem, err error) {
	refuse := func(row []string, why string) {
		problems = append(problems, domain.Problem{Message: "casbin_rule has the row \"" +
			domain.Clip(strings.Join(row, ", "), 300) + "\": " + why})
	}
	// The adapter fails on a short row without naming it, and panics on an empty one.
	const isWhole = `(ptype = 'p' AND '' <> ALL (ARRAY[v0, v1, v2, v3, v4]) AND coalesce(v5, '') = '')`
	stored := func(condition string) ([]gormadapter.CasbinRule, error) {
		return all[gormadapter.CasbinRule](q,
			`SELECT * FROM rolecall.casbin_rule WHERE `+isPolicyRow+` AND `+condition+` ORDER BY id`)
	}
	malformed, err := stored(isWhole + ` IS NOT TRUE`)
	for _, r := range malformed {
		refuse([]string{r.Ptype, r.V0, r.V1, r.V2, r.V3, r.V4, r.V5},
			"a rule is p and five fields: sub, dom, obj, act, scope")
	}
	var rows [][]string
	if err == nil && len(malformed) == 0 {
		rows, err = q.loadRules()
	} else if err == nil {
		var whole []gormadapter.CasbinRule
		whole, err = stored(isWhole)
		for _, r := range whole {
			rows = append(rows, []string{r.V0, r.V1, r.V2, r.V3, r.V4})
		}
	}
	for _, row := range rows {
		if rule, err := policy.ParseRow(row); err != nil {
			refuse(append([]string{"p"}, row...), err.Error())
		} else {
			rules = append(rules, rule)
		}
	}
	return rules, problems, err
}

func (q RuleReads) loadRules() ([][]string, error) {
	adapter, err := q.adapter()
	if err != nil {
		return nil, err
	}
	model, err := policyfile.NewModel()
	if err != nil {
		return nil, err
	}
	roles, err := all[string](q, `SELECT DISTINCT v0 FROM rolecall.casbin_rule WHERE `+isPolicyRow)
	if err != nil || len(roles) == 0 {
		return nil, err
	}
	if err := adapter.LoadFilteredPolicy(model, gormadapter.Filter{Ptype: []string{"p"}, V0: roles}); err != nil {
		return nil, err
	}
	return model.GetPolicy("p", "p")
}

// Replace makes the p rows those of a policy.
func (q RuleWrites) Replace(p *policy.Policy) error {
	// Not SavePolicy, which truncates outside the transaction, nor RemovePolicies, which drops errors.
	if err := q.exec(`DELETE FROM rolecall.casbin_rule WHERE ` + isPolicyRow); err != nil {
		return err
	}
	adapter, err := q.adapter()
	if err != nil {
		return err
	}
	for rules := range slices.Chunk(p.CasbinRules(), rulesPerInsert) {
		rows := make([][]string, len(rules))
		for i, rule := range rules {
			rows[i] = rule.Row()
		}
		if err := adapter.AddPolicies("p", "p", rows); err != nil {
			return err
		}
	}
	return nil
}

// SaveVersion makes p the accepted policy under a new version number. It leaves the p rows alone.
func (q RuleWrites) SaveVersion(p *policy.Policy, version int64, note string) error {
	table, err := p.Table()
	if err != nil {
		return err
	}
	if err := q.exec(`WITH replaced AS (DELETE FROM rolecall.policy_tables WHERE version < ?)
		INSERT INTO rolecall.policy_tables VALUES (?, ?)`, version, version, table); err != nil {
		return err
	}
	if err := q.exec(`INSERT INTO rolecall.policy_versions (version, yaml, note, author, sign_up_open)
		VALUES (?, ?, ?, current_setting('rolecall.actor')::jsonb->>'label', ?)`, version, p.Source, note,
		!p.SignUpClosed); err != nil {
		return err
	}
	if err := replaceRows(q, "rolecall.policy_roles", roleRows(p)); err != nil {
		return err
	}
	if err := replaceRows(q, "rolecall.policy_kinds", kindRows(p)); err != nil {
		return err
	}
	return replaceRows(q, "rolecall.policy_permissions", permissionRows(p))
}

func replaceRows[T any](q querier, table string, rows []T) error {
	if err := q.exec(`DELETE FROM ` + table); err != nil {
		return err
	}
	return insertRows(q, `INSERT INTO `+table+` SELECT * FROM jsonb_populate_recordset(NULL::`+table+`, ?)`, rows)
}

// LatestVersion is the number of the last accepted version.
func (q RuleReads) LatestVersion() (int64, error) {
	return one[int64](q, "version", `SELECT max(version) FROM rolecall.policy_versions`)
}
