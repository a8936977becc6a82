// Package batch makes several changes to users, domains, custom roles and grants in one transaction.
package batch

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Service has the use case of this package.
type Service struct {
	gate    *gate.Gate
	options *usecase.Options
	remover *domains.Remover
}

// New returns the use case of one instance.
func New(deps usecase.Deps, remover *domains.Remover) *Service {
	return &Service{gate: deps.Gate, options: deps.Options, remover: remover}
}

// Changes are several operations, to be made in order.
type Changes struct {
	Operations []Operation `json:"operations"`
	DryRun     bool        `json:"dry_run,omitempty" doc:"Make every check, and change nothing. It needs no re-auth."`
	domain.Previewed
	usecase.Confirmed
}

// Changed says that a batch went through.
type Changed struct {
	Revision int64           `json:"revision" doc:"The one that has the changes, or that a dry run ran on."`
	Effects  *domain.Effects `json:"effects,omitempty" doc:"After a dry run: who would gain and lose what."`
	usecase.Done
}

var (
	errDryRun = errors.New("a dry run is rolled back")
	// errAmongSeveral has the batch made again one operation at a time, so that the refusal can name its operation.
	errAmongSeveral = errors.New("one of several operations was refused")
)

// Apply makes all of the operations or none. Each is authorized by what those before it have left.
func (s *Service) Apply(ctx context.Context, actor domain.Actor, in Changes) (changed Changed, err error) {
	if err := s.gate.Decide(actor, gate.InDomains, in.checkBeforeLock); err != nil {
		return changed, err
	}
	need := in.need()
	write := func(atOnce int) (Changed, error) {
		return gate.Result(ctx, s.gate.Write, actor, need, usecase.Once(func(tx *gate.WriteTx) (Changed, error) {
			changed, err := in.applyAll(tx, s.options, atOnce)
			if err == nil && in.DryRun {
				err = errDryRun
			}
			return changed, err
		}))
	}
	if changed, err = write(len(in.Operations)); errors.Is(err, errAmongSeveral) {
		changed, err = write(1)
	}
	if errors.Is(err, errDryRun) {
		return changed, nil
	}
	if changed.Pending {
		s.remover.MarkDue()
	}
	return changed, err
}

// smallBatch is the most operations that a batch has without being large work.
const smallBatch = 100

func (in *Changes) need() gate.Need {
	need := gate.InDomains
	if in.DryRun {
		need = need.InBulk()
	} else if slices.ContainsFunc(in.Operations, func(o Operation) bool {
		return o.Op != Revoke && o.Op != DeleteDomain && o.Op != DeleteRole
	}) {
		need = need.DoesMore()
	}
	if len(in.Operations) > smallBatch {
		need = need.Large()
	}
	return need
}

func (in *Changes) checkBeforeLock(gate.View) error {
	if in.Operations == nil || len(in.Operations) > domain.MaxBatch {
		return domain.Invalid("operations", "must be a list of at most %d operations", domain.MaxBatch)
	}
	for i := range in.Operations {
		if err := in.Operations[i].checkFields(); err != nil {
			return atIndex(i, err)
		}
	}
	return nil
}

// applyAll makes the operations in stretches of up to atOnce. A user's address can bring grants that waited for it,
// which no plan foresees, so an operation on a user is a stretch of its own.
func (in *Changes) applyAll(tx *gate.WriteTx, options *usecase.Options, atOnce int) (changed Changed, err error) {
	changes, err := in.translate(tx.ReadTx)
	if err != nil {
		return changed, err
	}
	whole := gate.Request{Basis: access.Provisioning, Previewed: in.Previewed,
		Changes: slices.DeleteFunc(slices.Clone(changes), func(c access.Change) bool { return c == nil })}
	if err := tx.CheckSeal(whole); err != nil {
		return changed, err
	}
	if in.DryRun {
		// If a rule refuses, so does the stretch that has the operation.
		if preview, err := tx.Preview(whole); err == nil {
			changed.Effects = &preview.Effects
		}
	}
	for from := 0; from < len(changes); {
		to := from + 1
		for to < min(from+atOnce, len(changes)) && in.Operations[from].Op != PutUser && in.Operations[to].Op != PutUser {
			to++
		}
		isPending, err := in.applyStretch(tx, options, from, changes[from:to])
		if err != nil {
			return changed, err
		}
		from, changed.Pending = to, changed.Pending || isPending
	}
	heads, err := tx.Private.State.Heads()
	if changed.Revision = heads.Revision; in.DryRun {
		changed.Revision, changed.Pending = tx.Facts.Revision, false
	}
	return changed, err
}

func (in *Changes) applyStretch(
	tx *gate.WriteTx, options *usecase.Options, from int, changes []access.Change,
) (isPending bool, err error) {
	if in.DryRun {
		if err := tx.GiveWay(); err != nil {
			return false, err
		}
	}
	if _, isNew := changes[0].(access.AddUser); in.Operations[from].Op == PutUser && !isNew {
		err := in.Operations[from].user().Edit(tx, options, func(action domain.Action) error {
			if in.DryRun {
				return nil
			}
			return tx.Reauth(action, in.ReauthToken)
		})
		if err != nil || changes[0] == nil {
			return false, atIndex(from, err)
		}
	}
	applied, err := tx.Apply(gate.Request{Basis: access.Provisioning, Changes: changes, ReauthToken: in.ReauthToken,
		IsTrial: in.DryRun})
	switch planned := len(applied.Outcomes); {
	case planned < len(changes):
		return false, atIndex(from+planned, err)
	case err != nil && planned > 1 && !domain.HasCode(err, domain.CodeUnavailable):
		return false, errAmongSeveral
	}
	return len(applied.Pending) > 0, atIndex(from, err)
}

// atIndex has a refusal name the operation that it is about.
func atIndex(i int, err error) error {
	refusal := *domain.AsError(err)
	if err == nil || refusal.Code == domain.CodeInternal || refusal.Code == domain.CodeUnavailable {
		return err
	}
	refusal.Index, refusal.Message = &i, fmt.Sprintf("operations[%d]: %s", i, refusal.Message)
	return &refusal
}
