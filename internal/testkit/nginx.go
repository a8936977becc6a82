package testkit

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// FreeAddress is one on loopback at which nothing listens just now.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// Nginx runs one site at an address until the test ends. Locations are the directives of its server block.
func Nginx(t testing.TB, address, locations string) {
	t.Helper()
	program, err := exec.LookPath("nginx")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/nginx")
	}
	require.NoError(t, err, "install nginx")
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "nginx.conf"), fmt.Appendf(nil,
		`daemon off; master_process off; pid nginx.pid; events {}
		http { access_log off; client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
			scgi_temp_path .; server { listen %s; %s } }`, address, locations), 0o600))
	var log bytes.Buffer
	nginx := exec.CommandContext(t.Context(), program, "-p", folder, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stdout, nginx.Stderr = &log, &log
	require.NoError(t, nginx.Start())
	t.Cleanup(func() {
		if _ = nginx.Wait(); t.Failed() { // The test's end kills it.
			t.Log(&log)
		}
	})
	require.Eventually(t, func() bool {
		connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		return err == nil && connection.Close() == nil
	}, time.Minute, 20*time.Millisecond)
}
