// Package agencies is what only agencies have: members, invitations, eligibility and branding.
package agencies

import (
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use cases of this package.
type Service struct {
	gate    *gate.Gate
	options *usecase.Options
	remover *domains.Remover
	log     *audit.Service
}

// New returns those of one instance.
func New(deps usecase.Deps, remover *domains.Remover) *Service {
	return &Service{gate: deps.Gate, options: deps.Options, remover: remover, log: audit.New(deps)}
}
