package proof_test

import (
	"context"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/proof/neighbour"
)

// addNeighbours follows declareKinds.
func (f *fleet) addNeighbours() {
	f.run("policy", "apply", f.file("shelves.yaml", f.run("policy", "export")+neighbour.Kind))
	f.exec(neighbour.Tenants(1000))
}

// noisyNeighbour sends one instance the worst that a user can. Meanwhile another tenant revokes and signs in on both,
// the load goes on, and no check may be refused. The times are logged; the benchmark judges them.
func (s *soak) noisyNeighbour(at *instance) {
	var quiet []neighbour.Quiet
	for _, i := range s.instances {
		q, err := neighbour.NewQuiet(s.t.Context(), i.Client)
		require.NoError(s.t, err)
		quiet = append(quiet, q)
	}
	ctx, stop := context.WithCancel(s.t.Context())
	defer stop()
	refused, noise, ended := s.refused.Load(), &neighbour.Noise{}, make(chan error, 1)
	go func() { ended <- noise.Make(ctx, at.Client) }()
	var slowestRevocation, slowestSignIn time.Duration
	s.await("a batch of moves has been made, or refused as too large", func() bool {
		for _, q := range quiet {
			revocation, err := q.Revoke(ctx)
			require.NoError(s.t, err)
			signIn, err := q.SignIn(ctx)
			require.NoError(s.t, err)
			time.Sleep(100 * time.Millisecond)
			slowestRevocation, slowestSignIn = max(slowestRevocation, revocation), max(slowestSignIn, signIn)
		}
		answers := noise.Answers()
		return answers["moves 200"]+answers["moves 413"] > 0 || len(ended) > 0
	})
	s.progress(&s.written, 10)
	stop()
	require.NoError(s.t, <-ended)
	assert.Equal(s.t, refused, s.refused.Load(), "checks that got 503")
	s.t.Logf("beside a noisy neighbour, the slowest revocation took %s and the slowest sign-in %s; it was answered %v",
		slowestRevocation, slowestSignIn, noise.Answers())
}
