// Package imports writes files of users, domains, roles and grants, or of everything, and translates them into changes.
package imports

import (
	"log/slog"

	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/policies"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use cases of this package.
type Service struct {
	gate     *gate.Gate
	policies *policies.Service
	log      *slog.Logger
}

// New returns those of one instance.
func New(deps usecase.Deps) *Service {
	return &Service{gate: deps.Gate, policies: policies.New(deps), log: deps.Log}
}
