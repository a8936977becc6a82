// Package audit reads, exports and verifies the audit log, and takes the entries of other services.
package audit

import (
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use cases of this package.
type Service struct {
	gate *gate.Gate
	// actions are those that Rolecall writes.
	actions []string
}

// New returns those of one instance.
func New(deps usecase.Deps) *Service {
	return &Service{gate: deps.Gate, actions: deps.Options.Actions}
}
