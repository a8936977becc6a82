package cli_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAPipelineChecksAndAppliesAPolicyWithOnlyAnAddressAndAKey(t *testing.T) {
	server := testkit.Start(t, testkit.Preset("backoffice"), testkit.Under("/authz"))
	server.Admin("root")
	vic, books := server.User("vic", "viewer"), testkit.J{"permission": "bookings.create"}
	s, first := shell{t, server.Database.URL}, server.Service.Policy().Source
	wider := s.file(strings.Replace(first, "bookings.create: [", "bookings.create: [viewer, ", 1))
	viewer, manager := server.Key("policy.view").Token, server.Key("policy.manage").Token
	with := func(key string, args ...string) outcome {
		return offline(t, append(append([]string{"policy"}, args...), "--url", server.URL+"/authz/", "--key", key)...)
	}

	diff := with(viewer, "diff", wider)
	assert.Zero(t, diff.status, diff.err)
	assert.Regexp(t, `bookings.create +gain +1`, diff.out)
	assert.NotContains(t, with(viewer, "diff", wider, "--json").out, "vic", "viewing the policy shows no people")
	assert.Contains(t, with(manager, "diff", wider).out, "vic")
	assert.Zero(t, with(viewer, "apply", wider, "--dry-run").status)
	assert.Contains(t, with(viewer, "apply", wider).err, "policy.manage")
	assert.Equal(t, 1, with(server.Key("access.check").Token, "diff", wider).status)
	assert.Equal(t, 1, with("rck_wrong", "diff", wider).status)
	assert.Contains(t, offline(t, "policy", "diff", wider, "--url", server.URL+"/authz/api", "--key", viewer).err,
		"/authz/api/api/admin/policy answered 404")
	assert.False(t, vic.Allowed(books))

	assert.Contains(t, with(manager, "apply", wider, "--note", "CI").out, "Version 2 is in force.")
	assert.True(t, vic.Allowed(books))
	assert.Contains(t, with(manager, "apply", wider).out, "No change")
	assert.Contains(t, with(manager, "apply", s.file(first), "--base-version", "1").err, "is at version 2")
	misfit := s.file(strings.ReplaceAll(first, "viewer", "reader"))
	assert.Regexp(t, `: line \d+: the platform role viewer cannot go`, with(viewer, "diff", misfit).err)
}

func TestAnAddressThatIsNotTheServersIsRefusedAndTouchesNoDatabase(t *testing.T) {
	const file = "../../seeds/basic/policy.yaml"
	for _, flags := range [][]string{
		{"--url=", "--key=k"}, {"--url=example.com", "--key=k"}, {"--url=http://127.0.0.1"}, {"--key=k"},
	} {
		assert.Equal(t, 2, offline(t, append([]string{"policy", "apply", file}, flags...)...).status, flags)
	}
	var paths []string
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		paths = append(paths, r.URL.Path)
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	defer site.Close()
	result := offline(t, "policy", "diff", file, "--url", site.URL, "--key", "rck_secret")
	assert.Equal(t, 1, result.status)
	assert.Contains(t, result.err, "answered 307, but not with a policy")
	assert.NotContains(t, result.err, "rck_secret")
	assert.Equal(t, []string{"/api/admin/policy"}, paths)
}
