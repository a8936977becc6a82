// Package users is what staff do to users: listing, roles, status, offboarding and the figures of the dashboard.
package users

import (
	"sync/atomic"

	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usage"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use cases of this package.
type Service struct {
	gate      *gate.Gate
	options   *usecase.Options
	passwords *identity.Passwords
	usage     *usage.Counter
	remover   *domains.Remover
	trends    trendCache
	// erasuresDue is when to look for unfinished erasures next, in Unix seconds.
	erasuresDue atomic.Int64
}

// New returns those of one instance.
func New(deps usecase.Deps, counter *usage.Counter, remover *domains.Remover) *Service {
	return &Service{gate: deps.Gate, options: deps.Options, passwords: deps.Passwords, usage: counter, remover: remover}
}
