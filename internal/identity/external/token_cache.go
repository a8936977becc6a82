package external

import (
	"strings"
	"sync"
)

const (
	// generationBytes holds about 20,000 of Clerk's tokens. The cache keeps two generations.
	generationBytes = 32 << 20
	entryOverhead   = 400
)

type verifiedToken struct {
	claims *Claims
	// key is the fingerprint of the published key that signed it, and empty for the shared secret.
	key string
}

// tokenCache remembers tokens whose signature and claims were good. It does not judge them:
// whoever reads an entry checks its expiry and its key. When the young generation is full the
// old one is dropped whole, which bounds memory and keeps reads free of bookkeeping.
type tokenCache struct {
	mu         sync.RWMutex
	young, old map[string]verifiedToken
	youngBytes int
}

func (c *tokenCache) get(token string) (verifiedToken, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	entry, ok := c.young[token]
	if !ok {
		entry, ok = c.old[token]
	}
	return entry, ok
}

func (c *tokenCache) put(token string, entry verifiedToken) {
	size := len(token) + len(entry.claims.payload) + entryOverhead
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.young == nil || c.youngBytes+size > generationBytes {
		c.young, c.old, c.youngBytes = map[string]verifiedToken{}, c.young, 0
	}
	// The token may be a slice of a much longer Cookie header.
	c.young[strings.Clone(token)] = entry
	c.youngBytes += size
}
