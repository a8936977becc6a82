package decisions

import (
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/question"
)

// mayCheckOthers is narrower than a check itself, which also takes a reader's access.follow.
var mayCheckOthers = gate.Can(domain.AccessCheck)

// subjectOf is the user whom a question is about, as the gate would judge them.
func subjectOf(v *gate.View, about *question.About) (gate.View, error) {
	subject, err := about.Subject(&v.View)
	return gate.View{View: subject, Stale: v.Stale}, err
}

// Decision is an answer with the revision that gave it.
type Decision struct {
	question.Answer
	Revision int64 `json:"revision"`
	Staleness
}

// Staleness marks an answer from an instance that has lost its database.
type Staleness struct {
	Stale bool `json:"stale,omitempty" doc:"Only under --serve-stale: the answer is from the last known state."`
}

// Check answers one question from memory.
func (s *Service) Check(_ context.Context, actor domain.Actor, q question.Question) (d Decision, err error) {
	err = s.gate.Decide(actor, gate.Caller, func(v gate.View) error {
		d.Revision, d.Stale = v.Revision, v.Stale
		if d.Answer, err = q.Answer(&v.View); err == nil {
			s.logCheck(&v, &q, d.Allowed)
		}
		return err
	})
	if err != nil {
		return d, err
	}
	if d.Allowed {
		s.usage.CountDecisions(1, 0)
	} else {
		s.usage.CountDecisions(0, 1)
	}
	return d, nil
}

// Batch is several questions.
type Batch struct {
	Checks []question.Question `json:"checks"`
}

// Decisions are the answers to a batch, in order.
type Decisions struct {
	Results  []question.Answer `json:"results"`
	Revision int64             `json:"revision"`
	Staleness
}

// CheckBatch answers every question on one revision. One bad question fails them all.
func (s *Service) CheckBatch(_ context.Context, actor domain.Actor, batch Batch) (d Decisions, err error) {
	allowed := 0
	err = s.gate.Decide(actor, gate.Caller, func(v gate.View) error {
		d = Decisions{Revision: v.Revision, Staleness: Staleness{v.Stale}}
		d.Results, err = question.AnswerAll(&v.View, batch.Checks)
		for i, answer := range d.Results {
			if s.logCheck(&v, &batch.Checks[i], answer.Allowed); answer.Allowed {
				allowed++
			}
		}
		return err
	})
	if err != nil {
		return Decisions{}, err
	}
	s.usage.CountDecisions(allowed, len(d.Results)-allowed)
	return d, nil
}
