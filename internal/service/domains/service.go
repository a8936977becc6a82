// Package domains has domains of every kind, their grants and their custom roles. The routes of folders and agencies
// call it.
package domains

import (
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use cases of this package.
type Service struct {
	gate    *gate.Gate
	options *usecase.Options
	remover *Remover
}

// New returns the use cases of one instance.
func New(deps usecase.Deps, remover *Remover) *Service {
	return &Service{gate: deps.Gate, options: deps.Options, remover: remover}
}
