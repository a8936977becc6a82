package testkit

import (
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// Seeds returns a property test's fixed seeds, and then ROLECALL_TEST_SEED if that is set, as `make soak` does.
func Seeds(t testing.TB, fixed ...uint64) []uint64 {
	t.Helper()
	text := os.Getenv("ROLECALL_TEST_SEED")
	if text == "" {
		return fixed
	}
	seed, err := strconv.ParseUint(text, 10, 64)
	require.NoError(t, err)
	return append(fixed, seed)
}

// FirstSeeds returns so many seeds, counted from 0.
func FirstSeeds(count uint64) (seeds []uint64) {
	for seed := range count {
		seeds = append(seeds, seed)
	}
	return seeds
}
