package testkit_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestOnlyTheEnvironmentAddsASeed(t *testing.T) {
	t.Setenv("ROLECALL_TEST_SEED", "")
	assert.Equal(t, []uint64{1, 2}, testkit.Seeds(t, 1, 2))
	t.Setenv("ROLECALL_TEST_SEED", "77")
	assert.Equal(t, []uint64{1, 2, 77}, testkit.Seeds(t, 1, 2))
}
