package policies

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// PolicyDiff is how one policy differs from another.
type PolicyDiff struct {
	Added   []PolicyRule `json:"added"`
	Removed []PolicyRule `json:"removed"`
	// ChangedSettings names the other keys whose values differ, such as "platform.default_role".
	ChangedSettings []string               `json:"changed_settings"`
	SettingChanges  []policy.SettingChange `json:"setting_changes" doc:"The same keys, with their values."`
}

func diffPolicies(from, to *policy.Policy) PolicyDiff {
	return PolicyDiff{describeRules(to.Missing(from)), describeRules(from.Missing(to)), from.ChangedSettings(to),
		from.SettingChanges(to)}
}

// PermissionImpact counts the active users who would hold more or less of a permission in some domain.
type PermissionImpact struct {
	Kind             string    `json:"kind"`
	Permission       string    `json:"permission"`
	Gain             Affected  `json:"gain"`
	Lose             Affected  `json:"lose"`
	ConditionChanged bool      `json:"condition_changed,omitempty" doc:"One of its conditions is another."`
	Depends          *Affected `json:"depends,omitempty" doc:"With that: who then holds it only under a condition."`
}

// NewUserImpact is how much more and less the default role will give.
type NewUserImpact struct {
	Gain []string `json:"gain"`
	Lose []string `json:"lose"`
}

// beyond lists what a new user holds more widely under one policy than under another.
func beyond(p, other *policy.Policy) []string {
	names := []string{}
	held := func(p *policy.Policy, kind domain.Kind, name string) domain.Scope {
		if permission := p.Lookup(kind, name); permission != nil {
			return permission.Most(p.Platform.Set(p.Platform.DefaultRoles()...).With(policy.EveryoneSet))
		}
		return domain.ScopeNone
	}
	for _, kind := range p.Kinds() {
		for _, permission := range kind.Permissions {
			if scope := held(p, kind.Name, permission.Name); scope <= held(other, kind.Name, permission.Name) {
				continue
			} else if names = append(names, scope.Qualify(permission.Name)); kind.Name != domain.KindPlatform {
				names[len(names)-1] += " in every " + kind.Label
			}
		}
	}
	slices.Sort(names)
	return names
}

// Affected is a number of users, with the first few as examples.
type Affected struct {
	Count    int       `json:"count"`
	Examples []Example `json:"examples"`
}

// Example is an affected user. The address is there only for a caller who may view users.
type Example struct {
	UserID string `json:"user_id"`
	Email  string `json:"email,omitempty"`
}

// Labels names the examples as a person would: by address, or else by id.
func (a Affected) Labels() []string {
	labels := make([]string, len(a.Examples))
	for i, example := range a.Examples {
		labels[i] = cmp.Or(example.Email, example.UserID)
	}
	return labels
}

func affected(found engine.Affected) Affected {
	a := Affected{Count: found.Count, Examples: make([]Example, len(found.Examples))}
	for i, id := range found.Examples {
		a.Examples[i].UserID = id
	}
	return a
}

// policyPlan is a change of policy with its slow part done, ready to be checked and saved under the lock.
type policyPlan struct {
	PolicyChange
	from, next *policy.Policy
	// rows are the p rows from which a reload made next.
	rows    []policy.Rule
	renames policy.Renames
}

// newPolicyPlan plans no change to the policy in force.
func newPolicyPlan(current *policy.Policy, version int64) *policyPlan {
	return &policyPlan{from: current, next: current, PolicyChange: PolicyChange{
		Version: version, BaseVersion: version, Impact: []PermissionImpact{}, Warnings: []string{},
		PolicyDiff: PolicyDiff{[]PolicyRule{}, []PolicyRule{}, []string{}, []policy.SettingChange{}},
		Routes:     []policy.RouteChange{}, NewUsers: NewUserImpact{[]string{}, []string{}},
	}}
}

// findRenames says which roles of the policy in force go on under another name in the next.
type findRenames func(from, next *policy.Policy) policy.Renames

func (s *Service) planPolicy(actor domain.Actor, next *policy.Policy, find findRenames) (*policyPlan, error) {
	plan, err := gate.FromMemory(s.gate, actor, viewPolicy,
		func(v gate.View) (*policyPlan, error) { return newPolicyPlan(v.Policy, v.PolicyVersion), nil })
	if err != nil {
		return nil, err
	}
	plan.renames = find(plan.from, next)
	impacts, err := s.gate.Impact(actor, viewPolicy, plan.from, next, plan.renames)
	if err != nil {
		return nil, err
	}
	for _, i := range impacts {
		impact := PermissionImpact{i.Kind.String(), i.Permission, affected(i.Gain), affected(i.Lose), i.ConditionChanged, nil}
		if i.ConditionChanged {
			impact.Depends = new(affected(i.Depends))
		}
		plan.Impact = append(plan.Impact, impact)
	}
	plan.next, plan.Changed, plan.PolicyDiff = next, next.Source != plan.from.Source, diffPolicies(plan.from, next)
	plan.Routes = plan.from.RouteChanges(next, plan.renames)
	plan.NewUsers.Gain, plan.NewUsers.Lose = beyond(next, plan.from), beyond(plan.from, next)
	plan.warnOfSettings()
	plan.warnOfCarrying()
	return plan, nil
}

func (plan *policyPlan) warn(format string, args ...any) {
	plan.Warnings = append(plan.Warnings, fmt.Sprintf(format, args...))
}

func (plan *policyPlan) warnOfSettings() {
	from, next := plan.from, plan.next
	needMFA := plan.renames.ApplyAll(domain.KindPlatform, from.Platform.MFARoles)
	for _, kind := range from.Kinds() {
		gone := slices.DeleteFunc(kind.PermissionNames(), func(name string) bool {
			return next.Lookup(kind.Name, name) != nil
		})
		if len(gone) > 0 {
			plan.warn("A check of the %s permission %s will be an error (unknown_permission), not a denial.", kind.Name,
				domain.Clip(policy.Or(gone), 300))
		}
	}
	if roles := usecase.Without(next.Platform.MFARoles, needMFA); len(roles) > 0 {
		plan.warn("Holders of %s will need a second factor before the role counts. The impact takes it as passed.",
			policy.Or(roles))
	}
	if roles := usecase.Without(needMFA, next.Platform.MFARoles); len(roles) > 0 {
		plan.warn("Holders of %s will no longer need a second factor.", policy.Or(roles))
	}
	if slices.Contains(plan.ChangedSettings, "agency.eligibility") {
		plan.warn("The new eligibility rules apply to invitations and role changes from now on. " +
			"Present members and owners stay.")
	}
	for _, permission := range plan.NewUsers.Gain {
		if domain.IsAdministrative(domain.KindPlatform, permission) {
			plan.warn("Every new user will hold %s, which is a power over Rolecall itself.", permission)
		}
	}
}

// check refuses a plan that does not fit the people and domains that exist.
func (plan *policyPlan) check(tx *gate.ReadTx) error {
	if !plan.Changed {
		return nil
	}
	if err := checkFit(tx, plan.next, plan.renames); err != nil {
		return err
	}
	return plan.showExamples(tx)
}

// showExamples adds their addresses for a caller who may view users. One who may only view the policy gets none.
func (plan *policyPlan) showExamples(tx *gate.ReadTx) error {
	var ids []string
	var examples []*Example
	seesIDs := tx.May(gate.Can(domain.UsersView, domain.PolicyManage))
	for i := range plan.Impact {
		for _, who := range []*Affected{&plan.Impact[i].Gain, &plan.Impact[i].Lose, plan.Impact[i].Depends} {
			if who == nil {
				continue
			} else if !seesIDs {
				who.Examples = []Example{}
			}
			for j := range who.Examples {
				ids, examples = append(ids, who.Examples[j].UserID), append(examples, &who.Examples[j])
			}
		}
	}
	if !tx.May(gate.Can(domain.UsersView)) {
		return nil
	}
	users, err := tx.NoRLS.Users(ids, nil)
	for _, example := range examples {
		if i, found := slices.BinarySearchFunc(users, example.UserID, func(u domain.User, id string) int {
			return strings.Compare(u.ID, id)
		}); found {
			example.Email = users[i].Email
		}
	}
	return err
}
