package proof_test

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// peakMiB is the most memory that an instance has ever had resident.
func peakMiB(t *testing.T, i *instance) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", i.process.Pid))
	require.NoError(t, err)
	kiB, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	require.NoError(t, err)
	return kiB / 1024
}

// Each of 4,000 users is in a team that is in 4,000 teams, which makes sixteen million pairs.
func TestMemoryDoesNotGrowWithUsersTimesGroups(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.run("policy", "apply", f.file("kinds.yaml", f.run("policy", "export")+`
kinds:
  team: {roles: [member], group: [member], grantees: [user, team]}
  doc: {roles: [reader], grantees: [team], permissions: {doc.view: [reader]}}
`))
	f.wrapper = []string{"prlimit", "--data=" + strconv.Itoa(512<<20)}
	i := f.add()
	f.exec(`INSERT INTO rolecall.users (id, email) SELECT n, n || '@example.com' FROM generate_series(1, 4000) n;
		INSERT INTO rolecall.domains (kind, id) SELECT 'team', n::text FROM generate_series(0, 4000) n
			UNION ALL VALUES ('doc', 'plans');
		INSERT INTO rolecall.domain_grants SELECT 'team:' || n, 'team:0', 'member' FROM generate_series(1, 4000) n;
		INSERT INTO rolecall.domain_grants SELECT 'team:0', 'user:' || n, 'member' FROM generate_series(1, 4000) n`)
	f.must(i.Client, http.MethodPost, "/api/grants", `{"domain":"doc:plans","subject":"team:4000","role":"reader"}`)
	for _, when := range []string{"as the grants arrive", "after a restart"} {
		for user := 1; user <= 4000; user++ {
			require.True(t, f.allows(i, fmt.Sprintf(`{"user":"%d","permission":"doc.view","domain":"doc:plans"}`, user)))
		}
		t.Logf("%d MiB %s", peakMiB(t, i), when)
		assert.Less(t, peakMiB(t, i), 150, when)
		require.Error(t, i.process.End(syscall.SIGKILL))
		f.start(i)
	}
}
