package external

import (
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/MicahParks/jwkset"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"
)

const (
	fetchTimeout = 5 * time.Second
	minRSABits   = 2048

	// keysFreshFor is how long a fetched key set is used without asking again.
	keysFreshFor = 5 * time.Minute
	// Anyone can send a token with an unknown key id, so fetches are rationed: fetchBurst at
	// once, and then one every fetchEvery.
	fetchBurst = 3
	fetchEvery = 5 * time.Second
)

// keyState is the outcome of the latest fetch. A failed one keeps the keys of the last good one.
type keyState struct {
	keys []jwkset.JWK
	// fingerprints are those of the keys. A cached token is void once that of its key is gone.
	fingerprints []string
	askedAt      time.Time
	err          error
}

func fingerprint(key jwkset.JWK) string {
	k := key.Marshal()
	return fmt.Sprintf("%q", []string{k.KID, k.ALG.String(), k.N, k.E, k.X, k.Y})
}

func (s *keyState) withID(id string) []jwkset.JWK {
	return slices.DeleteFunc(slices.Clone(s.keys), func(k jwkset.JWK) bool { return id != "" && k.Marshal().KID != id })
}

// keySet decides when a provider's keys are fetched. The library's own client cannot tell an outage from an unknown
// key, and would refuse the requests that arrive while a new key is being fetched.
type keySet struct {
	config    Config
	discovery *discovery
	state     atomic.Pointer[keyState]
	ration    *rate.Limiter
	flight    singleflight.Group
}

func newKeySet(config Config, discovery *discovery) *keySet {
	s := &keySet{config: config, discovery: discovery, ration: rate.NewLimiter(rate.Every(fetchEvery), fetchBurst)}
	s.state.Store(&keyState{})
	return s
}

// find returns the keys that may have signed a token with this key id, asking the provider if it knows of none.
func (s *keySet) find(ctx context.Context, id string, now time.Time) ([]jwkset.JWK, error) {
	var state *keyState
	if len(s.state.Load().withID(id)) > 0 {
		state = s.current(ctx, now)
	} else {
		state = s.refresh(ctx, now)
	}
	if found := state.withID(id); len(found) > 0 {
		return found, nil
	} else if state.err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, state.err)
	}
	return nil, invalid("The token is signed with a key that the identity provider does not publish.")
}

// current renews ageing keys in the background. Only the requests after a long quiet spell wait, lest they be judged on
// a key that was withdrawn long ago.
func (s *keySet) current(ctx context.Context, now time.Time) *keyState {
	state := s.state.Load()
	switch age := now.Sub(state.askedAt); {
	case age > 2*keysFreshFor:
		return s.refresh(ctx, now)
	case age >= keysFreshFor, state.err != nil && age >= fetchEvery:
		if s.state.CompareAndSwap(state, &keyState{state.keys, state.fingerprints, now, state.err}) {
			go s.refresh(ctx, now)
		}
	}
	return state
}

// refresh fetches the keys or joins the fetch under way, unless too many were made lately.
func (s *keySet) refresh(ctx context.Context, now time.Time) *keyState {
	_, _, _ = s.flight.Do("", func() (any, error) { // The outcome is in the state.
		if !s.ration.AllowN(now, 1) {
			return nil, nil
		}
		next := *s.state.Load()
		keys, err := s.fetch(context.WithoutCancel(ctx)) // Others may be waiting for it.
		if err != nil {
			s.config.Log.Warn("cannot fetch the identity provider's keys", "issuer", s.config.Issuer, "cached_keys",
				len(next.keys), "error", err)
		} else {
			next.keys, next.fingerprints = keys, nil
			for _, key := range keys {
				next.fingerprints = append(next.fingerprints, fingerprint(key))
			}
		}
		next.askedAt, next.err = s.config.Now(), err
		s.state.Store(&next)
		return nil, nil
	})
	return s.state.Load()
}

// fetch passes over keys that cannot verify a signature.
func (s *keySet) fetch(ctx context.Context) (keys []jwkset.JWK, err error) {
	address := s.config.JWKSURL
	if address == "" {
		if address, err = s.discovery.keysURL(ctx); err != nil {
			return nil, err
		}
	}
	published, err := jwkset.NewStorageFromHTTP(address, jwkset.HTTPClientStorageOptions{
		Ctx: ctx, Client: s.discovery.client, ValidateOptions: jwkset.JWKValidateOptions{SkipAll: true},
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	keys, err = published.KeyReadAll(ctx)
	return slices.DeleteFunc(keys, func(k jwkset.JWK) bool {
		isForSigning := k.Marshal().USE == "" || k.Marshal().USE == jwkset.UseSig
		switch public := k.Key().(type) {
		case *rsa.PublicKey:
			return !isForSigning || public.N.BitLen() < minRSABits
		case *ecdsa.PublicKey, ed25519.PublicKey:
			return !isForSigning
		}
		return true
	}), err
}
