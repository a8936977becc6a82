package main

import (
	"context"
	"errors"
	"log"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rolecall/rolecall/internal/proof/neighbour"
)

const (
	// Both contenders have the quiet tenant's revocations and sign-ins beside them.
	besideNeighbour  = "neighbour"
	withoutNeighbour = "neighbour-silent"

	slowestRevocation = "-revocation"
	slowestSignIn     = "-sign-in"

	neighbourReaders = 10_000
)

// raceNeighbour measures checks, revocations and sign-ins beside a noisy tenant. A check that gets 503 ends the run.
func (b *bench) raceNeighbour(ctx context.Context, sites []*site) error {
	if !b.wants(besideNeighbour) {
		return nil
	}
	source, err := b.command(ctx, besideNeighbour, "policy", "export")
	file := filepath.Join(b.scratch, "neighbour.yaml")
	if err := errors.Join(err, os.WriteFile(file, []byte(source+"\nkinds:\n"+neighbour.Kind), 0o600)); err != nil {
		return err
	}
	if _, err := b.command(ctx, besideNeighbour, "policy", "apply", file); err != nil {
		return err
	}
	if err := b.sql(ctx, besideNeighbour, neighbour.Tenants(neighbourReaders), "ANALYZE"); err != nil {
		return err
	}
	s, err := b.twin(ctx, sites[0], besideNeighbour, neighbour.Unlimited...)
	if err != nil {
		return err
	}
	defer s.server.stop()
	quiet, err := neighbour.NewQuiet(ctx, s.key)
	if err != nil {
		return err
	}
	silent, noisy, noise := s.askedWithKey(withoutNeighbour), s.askedWithKey(besideNeighbour), &neighbour.Noise{}
	silent.beside = func(ctx context.Context) error { return b.timeQuiet(ctx, quiet, withoutNeighbour) }
	noisy.beside = func(ctx context.Context) error {
		var both errgroup.Group
		both.Go(func() error { return noise.Make(ctx, s.key) })
		both.Go(func() error { return b.timeQuiet(ctx, quiet, besideNeighbour) })
		return both.Wait()
	}
	err = b.race(ctx, []*contender{silent, noisy})
	log.Print("the neighbour's answers: ", noise.Answers())
	return err
}

// timeQuiet revokes and signs in until ctx ends, and keeps the slowest of each over all rounds. The last is seen
// through, since it may be the slowest.
func (b *bench) timeQuiet(ctx context.Context, quiet neighbour.Quiet, name string) error {
	for i := 0; ctx.Err() == nil; i++ {
		measure, act := name+slowestRevocation, quiet.Revoke
		if i%5 == 4 {
			measure, act = name+slowestSignIn, quiet.SignIn
		}
		took, err := act(context.WithoutCancel(ctx))
		if err != nil {
			return err
		}
		b.figures[measure] = max(b.figures[measure], took.Seconds())
		time.Sleep(100 * time.Millisecond)
	}
	return nil
}
