package engine

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestDirectoryBehavesAsAMap(t *testing.T) {
	// These differ only where a careless key would stop looking.
	ids := []string{"", "\x00", "a", "a\x00"}
	for length := 37; length < 43; length++ {
		ids = append(ids, strings.Repeat("x", length), strings.Repeat("x", length)+"y")
	}
	for i := range 5000 {
		ids = append(ids, fmt.Sprint(i))
	}
	seed, _ := strconv.ParseUint(os.Getenv("ROLECALL_TEST_SEED"), 10, 64) // testkit imports this package.
	random := rand.New(rand.NewPCG(seed, 1))
	var ours directory[int]
	theirs := map[string]int{}
	for _, removalsInTen := range []int{1, 5, 9, 3, 10} {
		for range 20_000 {
			if id, value := ids[random.IntN(len(ids))], random.IntN(3); random.IntN(10) < removalsInTen {
				ours.remove(id)
				delete(theirs, id)
			} else {
				ours.set(id, value)
				theirs[id] = value
			}
		}
		found, visited := map[string]int{}, map[string]int{}
		for _, id := range ids {
			if value, ok := ours.get(id); ok {
				found[id] = value
			}
		}
		ours.each(func() {}, func(id []byte, value int) { visited[string(id)] = value })
		require.Equal(t, theirs, found)
		require.Equal(t, theirs, visited)
		require.Equal(t, len(theirs), ours.size())
	}
}
