package docs_test

import (
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/proof/rig"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestARollingRestartBehindNginxLosesNoRequest(t *testing.T) {
	database, front, addresses := testkit.NewDatabase(t), freeAddress(t), []string{freeAddress(t), freeAddress(t)}
	page := blocks(t, []string{"install.md"},
		"127.0.0.1:8000", front, "127.0.0.1:8081", addresses[0], "127.0.0.1:8082", addresses[1])
	folder := save(t, slices.Concat(page, wrappers, []block{{title: "site.conf", text: "include balancer.conf;"}}))
	command := func(args ...string) *exec.Cmd {
		cmd := exec.Command(testkit.Binary(t), append(args, "--database-url", database.URL, "--data-dir", folder)...)
		cmd.Env = slices.DeleteFunc(os.Environ(), isSetting)
		return cmd
	}
	key, err := command("keys", "create", "--name", "load", "--permission", "access.check,users.view").Output()
	require.NoError(t, err)
	start := func(address string) *rig.Process {
		serve := command("serve", "--listen", address, "--lease", "1m", "--drain-delay", "300ms", "--log-level", "warn")
		process, err := rig.Start(serve, filepath.Join(folder, address+".log"))
		require.NoError(t, err)
		t.Cleanup(func() { _ = process.End(syscall.SIGKILL) })
		require.NoError(t, process.AwaitOK(t.Context(), "http://"+address+"/readyz"))
		return process
	}
	instances := []*rig.Process{start(addresses[0]), start(addresses[1])}
	startProxy(t, "nginx", folder, front)

	client := rig.Client{URL: "http://" + front, Token: strings.TrimSpace(string(key))}
	var answered atomic.Int64
	var callers sync.WaitGroup
	loading, stop := context.WithCancel(t.Context())
	defer callers.Wait()
	defer stop()
	type request struct{ method, path, body string }
	check := request{http.MethodPost, "/api/check", `{"user":"ana","permission":"users.view"}`}
	for _, call := range []request{check, check, {http.MethodGet, "/api/admin/list-users", ""}} {
		callers.Go(func() {
			for loading.Err() == nil {
				_, err := client.Must(t.Context(), call.method, call.path, call.body)
				assert.NoError(t, err)
				answered.Add(1)
				time.Sleep(time.Millisecond) // It leaves the instances some of a small machine to start on.
			}
		})
	}
	awaitLoad := func() {
		enough := answered.Load() + 50
		require.Eventually(t, func() bool { return answered.Load() > enough }, time.Minute, time.Millisecond)
	}
	for i, address := range addresses {
		awaitLoad()
		require.NoError(t, instances[i].End(syscall.SIGTERM))
		awaitLoad()
		start(address)
	}
	awaitLoad()
}
