package policies

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/policyfile"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	// maxAuditedRules bounds an entry's size. The two versions hold the rest.
	maxAuditedRules = 100
	reloadAttempts  = 5
)

// PolicyChange is what applying, reloading or rolling back a policy did, or in a dry run would do.
type PolicyChange struct {
	// Version is the version in force afterwards, and BaseVersion the one that the change was compared with.
	Version     int64 `json:"version"`
	BaseVersion int64 `json:"base_version"`
	// Changed is false when the file is the one in force already. No version is then made.
	Changed bool `json:"changed"`
	DryRun  bool `json:"dry_run"`
	PolicyDiff
	Impact   []PermissionImpact   `json:"impact"`
	Routes   []policy.RouteChange `json:"routes" doc:"To whom the application's routes open and close."`
	NewUsers NewUserImpact        `json:"new_users"`
	// Warnings are consequences that refuse nothing and that the impact does not show.
	Warnings []string `json:"warnings"`
}

// ChangeOptions are what applying and rolling back share.
type ChangeOptions struct {
	// BaseVersion is the version that the change was made from. If another is in force, nothing is overwritten.
	BaseVersion *int64 `json:"base_version,omitempty"`
	// DryRun needs no re-auth.
	DryRun bool `json:"dry_run,omitempty" doc:"Check it and report the impact, but change nothing. policy.view suffices."`
	// Note says why, for the history.
	Note string `json:"note,omitempty"`
	usecase.Confirmed
}

func (in ChangeOptions) need() gate.Need {
	if in.DryRun {
		return viewPolicy
	}
	return managePolicy
}

// NewPolicy is a whole policy file to put in force.
type NewPolicy struct {
	YAML string `json:"yaml"`
	ChangeOptions
}

// ApplyPolicy replaces the policy on every instance at once, or changes nothing.
func (s *Service) ApplyPolicy(ctx context.Context, actor domain.Actor, in NewPolicy) (PolicyChange, error) {
	if err := s.gate.Decide(actor, in.need(), nil); err != nil {
		return PolicyChange{}, err
	}
	next, err := policyfile.ParseNew(in.YAML)
	if err != nil {
		return PolicyChange{}, err
	}
	if in.BaseVersion == nil && !in.DryRun && actor.Via != domain.ViaSystem {
		return PolicyChange{}, domain.Invalid("base_version", "is required: send the version from GET /api/admin/policy")
	}
	return s.replacePolicy(ctx, actor, next, (*policy.Policy).RenamesTo, in.ChangeOptions, "policy.applied")
}

// Rollback names an earlier version to put in force again.
type Rollback struct {
	Version int64 `json:"version"`
	ChangeOptions
}

// RollbackPolicy applies an earlier version's file as a new version, under the same checks as any other.
func (s *Service) RollbackPolicy(ctx context.Context, actor domain.Actor, in Rollback) (PolicyChange, error) {
	var since []policy.Renames
	past, err := gate.Result(ctx, s.gate.Read, actor, in.need(), func(tx *gate.ReadTx) (_ domain.PolicyVersion,
		err error) {
		if in.Version < 1 {
			return domain.PolicyVersion{}, domain.Invalid("version", "must be the number of an earlier version")
		}
		if since, err = tx.Private.Rules.RenamesSince(in.Version); err != nil {
			return domain.PolicyVersion{}, err
		}
		// The renames are those up to this version, so no later one may come between.
		in.BaseVersion = cmp.Or(in.BaseVersion, &tx.Facts.PolicyVersion)
		return tx.Policies.Version(in.Version)
	})
	if err != nil {
		return PolicyChange{}, err
	}
	next, err := policyfile.Parse(past.YAML)
	if err != nil {
		return PolicyChange{}, err
	}
	in.Note = cmp.Or(in.Note, fmt.Sprintf("Rolled back to version %d", in.Version))
	back := func(from, earlier *policy.Policy) policy.Renames { return from.RenamesBack(earlier, since) }
	return s.replacePolicy(ctx, actor, next, back, in.ChangeOptions, "policy.rolled_back")
}

func errStalePolicy(base, current int64) error {
	return domain.Conflict("stale_version", "The policy is at version %d, but this change was made from version %d. "+
		"Nothing was overwritten: make the change again on the current version.", current, base)
}

func (s *Service) replacePolicy(
	ctx context.Context, actor domain.Actor, next *policy.Policy, find findRenames, in ChangeOptions, action string,
) (PolicyChange, error) {
	note, err := domain.CleanText("note", in.Note, domain.MaxReason)
	if err != nil {
		return PolicyChange{}, err
	}
	plan, err := s.planPolicy(actor, next, find)
	if err != nil {
		return PolicyChange{}, err
	}
	if plan.DryRun = in.DryRun; in.DryRun {
		err = s.gate.Read(ctx, actor, viewPolicy, func(tx *gate.ReadTx) error {
			_, err := plan.checkReplacing(tx, in.BaseVersion)
			return err
		})
		return plan.PolicyChange, err
	}
	need := managePolicy
	if len(plan.renames) > 0 {
		need = need.InBulk()
	}
	err = s.gate.Write(ctx, actor, need, func(tx *gate.WriteTx) error {
		edited, err := plan.checkReplacing(tx.ReadTx, in.BaseVersion)
		if err != nil {
			return err
		}
		if err := tx.Reauth(domain.ActionChangePolicy, in.ReauthToken); err != nil || !plan.Changed && !edited {
			return err
		}
		if err := tx.Private.Rules.Replace(next); err != nil {
			return err
		}
		return plan.save(tx, action, note)
	})
	return plan.PolicyChange, err
}

// checkReplacing refuses a plan that is stale or does not fit, and reports whether it would discard hand edits.
func (plan *policyPlan) checkReplacing(tx *gate.ReadTx, callersBase *int64) (edited bool, err error) {
	for _, base := range []*int64{callersBase, &plan.BaseVersion} {
		if base != nil && *base != tx.Facts.PolicyVersion {
			return false, errStalePolicy(*base, tx.Facts.PolicyVersion)
		}
	}
	if err := plan.check(tx); err != nil {
		return false, err
	}
	if edited, err = HasPendingEdits(tx); edited {
		plan.warn("The p rows of casbin_rule hold hand edits that no reload has accepted. Applying discards them.")
	}
	return edited, err
}

// ReloadPolicy accepts the p rows as they stand. If they are not a valid policy, the last good one stays.
func (s *Service) ReloadPolicy(ctx context.Context, actor domain.Actor, _ usecase.None) (PolicyChange, error) {
	change, err := s.reload(ctx, actor)
	if refusal, known := errors.AsType[*domain.Error](err); known && len(refusal.Problems) > 0 {
		auditErr := s.gate.Write(ctx, actor, managePolicy, func(tx *gate.WriteTx) error {
			return auditPolicy(tx, "policy.reload_refused", tx.Facts.PolicyVersion, tx.Policy,
				policyEvent{Reason: refusal.Message})
		})
		if auditErr != nil {
			return change, auditErr
		}
	}
	return change, err
}

// reload reads the rows under the lock, compiles them outside it, and accepts them if they are then still the same.
func (s *Service) reload(ctx context.Context, actor domain.Actor) (PolicyChange, error) {
	var plan *policyPlan
	for range reloadAttempts {
		var rules []policy.Rule
		var base *policy.Policy
		var badRows []domain.Problem
		err := s.gate.Write(ctx, actor, managePolicy, func(tx *gate.WriteTx) error {
			found, problems, err := tx.Private.Rules.List()
			if err != nil {
				return err
			}
			switch rules, badRows = policy.Sorted(found), problems; {
			case len(badRows) > 0: // The other rows are still judged, so that one refusal lists every bad edit.
				base = tx.Policy
				return nil
			case slices.Equal(rules, tx.Policy.CasbinRules()):
				plan = newPolicyPlan(tx.Policy, tx.Facts.PolicyVersion)
			case plan == nil || plan.from != tx.Policy || !slices.Equal(rules, plan.rows):
				base = tx.Policy
				return nil
			}
			if err := plan.check(tx.ReadTx); err != nil {
				return err
			}
			// A new row brings one for each role that includes its holder.
			if !slices.Equal(rules, plan.next.CasbinRules()) {
				if err := tx.Private.Rules.Replace(plan.next); err != nil {
					return err
				}
			}
			return plan.save(tx, "policy.reloaded", "Reloaded from casbin_rule")
		})
		if err != nil {
			return PolicyChange{}, err
		} else if base == nil {
			return plan.PolicyChange, nil
		}
		next, err := base.WithCasbinRules(rules)
		if err == nil && len(badRows) == 0 {
			plan, err = s.planPolicy(actor, next, (*policy.Policy).RenamesTo)
		}
		if err := refuseRows(badRows, err); err != nil {
			return PolicyChange{}, err
		}
		plan.from, plan.rows = base, rules
	}
	return PolicyChange{},
		domain.Conflict("policy_busy", "The p rows kept changing while they were read. Reload again when the edits are done.")
}

// refuseRows joins the rows that are no rules with what is wrong with the rest. It drops the line numbers of a file
// that nobody wrote: the one made from the p rows.
func refuseRows(badRows []domain.Problem, err error) error {
	problems := slices.Concat(badRows, policy.ProblemsOf(err))
	if len(problems) == 0 {
		return err
	}
	problems = problems[:min(len(problems), maxAuditedRules)]
	for i := range problems {
		problems[i].Line, problems[i].Column = 0, 0
	}
	return domain.InvalidFile("rules", "invalid_policy", problems)
}

// save makes the planned policy a version, unless it is the one in force, and audits the act.
func (plan *policyPlan) save(tx *gate.WriteTx, action, note string) error {
	event := policyEvent{
		Added: ruleLines(plan.Added), Removed: ruleLines(plan.Removed), ChangedSettings: plan.ChangedSettings,
	}
	if plan.Changed {
		plan.Version++
		event.Before, event.After, event.Note = &policyState{plan.BaseVersion}, &policyState{plan.Version}, note
		if err := tx.Private.Rules.SaveVersion(plan.next, plan.Version, note); err != nil {
			return err
		}
	}
	if err := auditPolicy(tx, action, plan.Version, plan.next, event); err != nil || !plan.Changed {
		return err
	}
	return plan.carry(tx)
}

type policyState struct {
	Version int64 `json:"version"`
}

// policyEvent is the metadata of an audit entry about the policy.
type policyEvent struct {
	Before          *policyState `json:"before,omitempty"`
	After           *policyState `json:"after,omitempty"`
	Added           []string     `json:"added,omitempty"`
	Removed         []string     `json:"removed,omitempty"`
	ChangedSettings []string     `json:"changed_settings,omitempty"`
	Note            string       `json:"note,omitempty"`
	Reason          string       `json:"reason,omitempty"`
}

func ruleLines(rules []PolicyRule) (lines []string) {
	for i, rule := range rules {
		if i == maxAuditedRules {
			return append(lines, fmt.Sprintf("and %d more", len(rules)-i))
		}
		lines = append(lines, rule.Rule)
	}
	return lines
}

func auditPolicy(tx *gate.WriteTx, action string, version int64, p *policy.Policy, event policyEvent) error {
	metadata, err := json.Marshal(event)
	if err == nil {
		err = tx.Private.Audit.Append(store.Event{Action: action, TargetType: "policy", TargetID: strconv.FormatInt(version,
			10), TargetLabel: p.Name, Metadata: metadata})
	}
	return err
}
