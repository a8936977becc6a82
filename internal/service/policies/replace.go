package policies

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
)

// Replacement is a change of policy that an import makes in its own transaction.
type Replacement struct{ plan *policyPlan }

// PlanReplacement plans to put in force a policy from elsewhere. Today's admins get its admin role.
func (s *Service) PlanReplacement(actor domain.Actor, next *policy.Policy) (*Replacement, error) {
	plan, err := s.planPolicy(actor, next, func(from, next *policy.Policy) policy.Renames {
		if from.Platform.Has(next.Platform.AdminRole) {
			return nil
		}
		return policy.Renames{{Kind: domain.KindPlatform, From: from.Platform.AdminRole, To: next.Platform.AdminRole}}
	})
	return &Replacement{plan}, err
}

// Changes reports whether the policy differs from the one in force.
func (r *Replacement) Changes() bool { return r.plan.Changed }

// DroppedRules lists the first of the rules in force that the new policy lacks.
func (r *Replacement) DroppedRules() []string { return ruleLines(r.plan.Removed) }

// Renamed gives platform roles the names that they will have.
func (r *Replacement) Renamed(roles []string) []string {
	return r.plan.renames.ApplyAll(domain.KindPlatform, roles)
}

// AssumeIn returns a state as it would be under the new policy.
func (r *Replacement) AssumeIn(state *engine.State) *engine.State {
	if r.plan.Changed {
		state = state.Overlay()
		state.SetPolicy(r.plan.next, r.plan.renames)
	}
	return state
}

// Check refuses a replacement that is stale, or does not fit what the database holds.
func (r *Replacement) Check(tx *gate.ReadTx) error {
	if err := tx.Require(managePolicy); err != nil {
		return err
	}
	_, err := r.plan.checkReplacing(tx, nil)
	return err
}

// Apply makes the new version. The rest of the transaction goes by it.
func (r *Replacement) Apply(tx *gate.WriteTx, note string) error {
	if err := r.Check(tx.ReadTx); err != nil || !r.plan.Changed {
		return err
	}
	if err := tx.Private.Rules.Replace(r.plan.next); err != nil {
		return err
	}
	attempt := *r.plan // The transaction may be tried again.
	if err := attempt.save(tx, "policy.applied", note); err != nil {
		return err
	}
	tx.Policy = r.plan.next
	return tx.Note("note", note)
}
