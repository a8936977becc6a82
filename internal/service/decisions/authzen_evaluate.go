package decisions

import (
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/question"
)

// AccessDecision is AuthZEN's answer. It has a context only if the request's context asked to explain.
type AccessDecision struct {
	Decision bool          `json:"decision"`
	Context  *AccessReason `json:"context,omitempty"`
}

// AccessReason says why a decision came out as it did, or why an item of a batch could not be decided.
type AccessReason struct {
	engine.Explanation
	Error *AccessFault `json:"error,omitempty"`
}

// AccessFault is what was wrong with one item of a batch.
type AccessFault struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
}

// Semantic says when a batch stops.
type Semantic string

// The semantics.
const (
	ExecuteAll          Semantic = "execute_all"
	DenyOnFirstDeny     Semantic = "deny_on_first_deny"
	PermitOnFirstPermit Semantic = "permit_on_first_permit"
)

// AccessBatch is several requests. Its own subject, action, resource and context are their defaults.
type AccessBatch struct {
	AccessRequest
	Evaluations []AccessRequest `json:"evaluations,omitempty" doc:"Without any, the request is one evaluation."`
	Options     struct {
		Semantic Semantic `json:"evaluations_semantic,omitempty"`
	} `json:"options,omitzero"`
}

// AccessDecisions holds Evaluations or, for a batch without items, one decision.
type AccessDecisions struct {
	*AccessDecision
	Evaluations []AccessDecision `json:"evaluations,omitempty"`

	firstFault error
}

// Evaluate answers one AuthZEN request.
func (s *Service) Evaluate(_ context.Context, actor domain.Actor, r AccessRequest) (AccessDecision, error) {
	decision, err := gate.FromMemory(s.gate, actor, mayCheckOthers,
		func(v gate.View) (AccessDecision, error) { return s.evaluate(&v, &r) })
	if err == nil {
		s.countAccess(decision)
	}
	return decision, err
}

// EvaluateAll answers a batch in order, on one revision. A bad item is denied, and spares the others.
func (s *Service) EvaluateAll(ctx context.Context, actor domain.Actor, batch AccessBatch) (AccessDecisions, error) {
	if len(batch.Evaluations) == 0 && batch.validateOptions() == nil {
		decision, err := s.Evaluate(ctx, actor, batch.AccessRequest)
		return AccessDecisions{AccessDecision: &decision}, err
	}
	answer, err := gate.FromMemory(s.gate, actor, mayCheckOthers,
		func(v gate.View) (AccessDecisions, error) { return s.evaluateItems(&v, &batch) })
	if err != nil {
		return AccessDecisions{}, err
	}
	if answer.firstFault != nil {
		s.log.WarnContext(ctx, "denied an AuthZEN evaluation that is not valid", "error", answer.firstFault, "request_id",
			actor.RequestID)
	}
	s.countAccess(answer.Evaluations...)
	return answer, nil
}

func (s *Service) countAccess(decisions ...AccessDecision) {
	allowed := 0
	for _, d := range decisions {
		if d.Decision {
			allowed++
		}
	}
	s.usage.CountDecisions(allowed, len(decisions)-allowed)
}

func (b *AccessBatch) validateOptions() error {
	switch b.Options.Semantic {
	case "", ExecuteAll, DenyOnFirstDeny, PermitOnFirstPermit:
		return nil
	}
	return domain.Invalid("options.evaluations_semantic", "must be %s, %s or %s", ExecuteAll, DenyOnFirstDeny,
		PermitOnFirstPermit)
}

func (s *Service) evaluateItems(v *gate.View, b *AccessBatch) (all AccessDecisions, err error) {
	if len(b.Evaluations) > domain.MaxBatch {
		return all, domain.Invalid("evaluations", "must be a list of at most %d evaluations", domain.MaxBatch)
	}
	if err := b.validateOptions(); err != nil {
		return all, err
	}
	for i, item := range b.Evaluations {
		r := item.over(&b.AccessRequest)
		d, err := s.evaluate(v, &r)
		if err != nil && all.firstFault == nil {
			all.firstFault = question.InItem("evaluations", i, err)
		}
		if err != nil && r.explains() {
			const badRequest = 400
			d.Context = &AccessReason{Error: &AccessFault{badRequest, err.Error()}}
		}
		if all.Evaluations = append(all.Evaluations, d); b.stopsAt(d) {
			break
		}
	}
	return all, nil
}

func (b *AccessBatch) stopsAt(d AccessDecision) bool {
	return b.Options.Semantic == DenyOnFirstDeny && !d.Decision || b.Options.Semantic == PermitOnFirstPermit && d.Decision
}

func (s *Service) evaluate(v *gate.View, r *AccessRequest) (d AccessDecision, err error) {
	if err := r.validate(seekNothing); err != nil {
		return d, err
	}
	subject, where, err := r.resolve(v)
	if err != nil {
		return d, err
	}
	permission, err := r.permission(v.Policy, where.Kind)
	if err != nil {
		return d, err
	}
	sent := r.sent(v.Policy)
	if permission.IsConditional || subject.Reach(permission, where) == domain.ScopeOwn {
		sent.Owner = r.Resource.ownerFor(&subject)
	}
	if d.Decision = subject.Allows(permission, where, sent); s.decisions.Wants(d.Decision) {
		s.logPermission(&v.Actor, &subject, permission, where, &sent, d.Decision)
	}
	if r.explains() {
		d.Context = &AccessReason{Explanation: question.Explain(&v.View, subject.View, permission, where, sent)}
	}
	return d, nil
}
