// Package decisions answers who may do what: checks, lists, explanations, routes and AuthZEN.
package decisions

import (
	"log/slog"

	"github.com/rolecall/rolecall/internal/decisionlog"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usage"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use cases of this package.
type Service struct {
	gate      *gate.Gate
	log       *slog.Logger
	usage     *usage.Counter
	decisions *decisionlog.Log
	basePath  string
}

// New returns those of one instance.
func New(deps usecase.Deps, counter *usage.Counter) *Service {
	return &Service{
		gate: deps.Gate, log: deps.Log, usage: counter, decisions: deps.Options.DecisionLog, basePath: deps.Options.BasePath,
	}
}
