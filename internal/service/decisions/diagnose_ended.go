package decisions

import (
	"strconv"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
)

// explain is the engine's explanation, which forgets a role soon after its end. So if that finds no grant, it is asked
// again with the ended roles that the audit log remembers.
func (in *DiagnosisQuery) explain(
	tx *gate.ReadTx, permission *policy.Permission, where domain.Domain,
) (e engine.Explanation, err error) {
	var groups []string
	if err := tx.Look(func(v gate.View) error {
		who := v.Principal(in.subject(true))
		e, groups = v.Explain(in.subject(true), v.Now, permission, where, in.given, false), v.GroupsOf(&who)
		return nil
	}); err != nil || e.Reason != engine.ReasonNoGrant {
		return e, err
	}
	ended, err := tx.NoRLS.EndedRoles(in.ID, groups)
	if err != nil || len(ended) == 0 {
		return e, err
	}
	err = tx.Look(func(v gate.View) error {
		past := v.Overlay()
		for _, fact := range factsOfEnded(v.State, in.ID, ended) {
			if err := past.Load(fact); err != nil {
				return err
			}
		}
		if then := past.Explain(in.subject(true), v.Now, permission, where, in.given, false); then.Reason ==
			engine.ReasonExpired {
			e.Reason, e.Message, e.Path = then.Reason, then.Message, then.Path
		}
		return nil
	})
	return e, err
}

// factsOfEnded has one fact for the roles of each subject in each domain.
func factsOfEnded(s *engine.State, userID string, ended []domain.Grant) map[[2]string]domain.Fact {
	facts := map[[2]string]domain.Fact{}
	for _, g := range ended {
		where, _ := domain.ParseDomain(g.Domain) // It was stored.
		key := [2]string{g.Subject, g.Domain}
		fact := facts[key]
		if where == domain.Platform {
			if fact.Object != "" {
				g.Role += "|" + fact.Object
			}
			facts[key] = domain.Fact{Kind: domain.FactTemporary, Subject: userID, Object: g.Role,
				Value: strconv.FormatInt(g.ExpiresAt.UnixMicro(), 10)}
		} else if role, exists := s.FindRole(where, g.Role); exists {
			facts[key] = domain.Fact{Kind: domain.FactGrants, Subject: g.Subject, Object: g.Domain,
				Value: fact.Value + " " + domain.GrantFact{RoleKey: role.Key(where.Kind), End: g.ExpiresAt}.String()}
		}
	}
	return facts
}
