package system

import (
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/demo"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// Seed is what a new database starts with.
type Seed struct {
	Policy *policy.Policy
	// Demo, if set, makes the database a demo for good.
	Demo *demo.Recipe
}

// Bootstrap sets up a database that has no policy yet. Any other database is left alone, and seed is not called.
func Bootstrap(ctx context.Context, db *store.Store, seed func() (Seed, error)) error {
	return gate.Bootstrap(ctx, db, func(private store.PrivateWrites) ([]access.Write, error) {
		s, err := seed()
		if err != nil {
			return nil, err
		}
		isDemo := s.Demo != nil
		if err := private.Rules.SaveVersion(s.Policy, 1, "Initial policy"); err != nil {
			return nil, err
		}
		if err := private.Rules.Replace(s.Policy); err != nil {
			return nil, err
		}
		if err := private.State.SaveSettings(domain.Settings{Demo: isDemo, DemoSignIn: isDemo}); err != nil {
			return nil, err
		}
		err = private.Audit.Append(store.Event{
			Action: "policy.initialized", TargetType: "policy", TargetID: "1", TargetLabel: s.Policy.Name,
		})
		if err != nil || !isDemo {
			return nil, err
		}
		return demo.Writes(s.Policy, *s.Demo), nil
	})
}
