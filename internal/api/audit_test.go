package api_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

const auditPath = "/api/admin/audit"

func TestOtherServicesAppendEntriesThatCannotPassForOurs(t *testing.T) {
	s := testkit.Start(t)
	root, backend := s.Admin("root"), s.Key("audit.append", "users.act_for")

	entry := backend.Post("/api/audit", J{"action": "booking.cancelled", "target_type": "booking", "target_id": "b-1",
		"metadata": J{"source": "rolecall", "by": "ana"}}).Created()
	assert.Equal(t, "external key:"+backend.ID, entry.Text("source")+" "+entry.Text("actor_id"))
	assert.Equal(t, []string{entry.Text("id")}, root.All(auditPath+"?source=external", "id"))
	assert.Equal(t, "ana", root.Get(auditPath+"/"+entry.Text("id")).OK().Text("metadata.by"))
	backend.Get(auditPath+"/"+entry.Text("id")).Refused(403, "permission_denied")
	backend.With("Rolecall-User", "root").Post("/api/audit", J{"action": "booking.cancelled"}).Refused(403,
		"permission_denied")

	for _, action := range []string{"user.role_changed", "USER.deleted", "policy.something_new", "auth"} {
		backend.Post("/api/audit", J{"action": action}).Refused(400, "reserved_action")
	}
	for _, action := range []string{"", " user.deleted", "us\u0435r.deleted", "user\u200b.deleted", "booking.*",
		strings.Repeat("a", 101)} {
		backend.Post("/api/audit", J{"action": action}).Refused(400, "invalid_field")
	}
	for _, field := range []string{"actor_id", "source", "created_at", "ip", "hash", "tenant"} {
		backend.Post("/api/audit", J{"action": "booking.cancelled", field: "x"}).Refused(400, "unknown_field")
	}
	for _, metadata := range []string{`[1]`, `"text"`, `{"a":"` + strings.Repeat("x", domain.MaxObject) + `"}`} {
		assert.Equal(t, "metadata", backend.Post("/api/audit", `{"action":"a.b","metadata":`+metadata+`}`).Refused(400,
			"invalid_field").Field)
	}
	assert.Len(t, root.All(auditPath+"?source=external", "id"), 1)

	var appends []func() *testkit.Response
	for _, at := range slices.Repeat([]string{s.URL, s.Another().URL}, 8) {
		appends = append(appends, func() *testkit.Response {
			return backend.At(at).Post("/api/audit", J{"action": "a.b", "metadata": nil})
		})
	}
	assert.Equal(t, len(appends), successes(together(appends...)))
	assert.Equal(t, root.Get(auditPath).Text("items.0.id"), root.Get(auditPath+"/verify").OK().Text("entries"),
		"two instances keep one chain")
}

func TestFilteringAndExportingTheAuditLog(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root")
	s.User("ana", "LEARNER")
	changeRole(root, "ana", "CREATOR").OK()
	deleteUser(root, "ana").OK()
	s.Key("audit.append").With("User-Agent", "=HYPERLINK(1)").Post("/api/audit",
		`{"action":"note.left","target_label":"@cmd, \"x\"\n+1","metadata":{"z":"<é>\u2028","a":1.50}}`).Created()
	// More than two batches.
	testkit.Exec(t, s.SQL(), `SELECT rolecall.audit('bulk.made', 'thing', n::text, '', 'platform', '{}', 'external')
		FROM generate_series(1, 1100) n`)
	ids := root.All(auditPath+"?limit=1000", "id")
	slices.Reverse(ids)

	about := root.All(auditPath+"?person=ana", "action")
	assert.Subset(t, about, []string{"user.created", "user.role_changed", "user.deleted"})
	assert.Equal(t, about, root.All(auditPath+"?person="+url.QueryEscape(" Ana@Example.com"), "action"),
		"a deleted user is found by address")
	assert.Subset(t, root.All(auditPath+"?person=root@example.com", "action"), []string{"user.created", "user.deleted"})
	assert.Empty(t, root.All(auditPath+"?person=nobody@example.com", "id"))
	root.Get(auditPath+"?source=ours").Refused(400, "invalid_field")

	file := root.Get(auditPath + "/export").OK()
	assert.Equal(t, "attachment; filename=audit.csv", file.Header.Get("Content-Disposition"))
	rows, err := csv.NewReader(bytes.NewReader(file.Body)).ReadAll()
	require.NoError(t, err)
	var exported []string
	for _, row := range rows[1:] {
		if exported = append(exported, row[0]); row[7] == "note.left" {
			assert.Equal(t, []string{"'@cmd, \"x\"\n'+1", "'=HYPERLINK(1)"}, []string{row[10], row[14]},
				"no cell runs as a formula")
		}
	}
	assert.Equal(t, ids, exported)

	exported = nil
	for line := range strings.Lines(string(root.Get(auditPath + "/export?format=jsonl").OK().Body)) {
		var entry domain.AuditEntry
		require.NoError(t, json.Unmarshal([]byte(line), &entry))
		exported = append(exported, fmt.Sprint(entry.ID))
	}
	assert.Equal(t, ids, exported)
	assert.Equal(t, 1100, bytes.Count(root.Get(auditPath+"/export?format=jsonl&action=bulk.*").OK().Body, []byte("\n")))

	none := root.Get(auditPath + "/export?format=jsonl&until=2001-01-01").OK()
	assert.Empty(t, none.Body)
	assert.Equal(t, "application/x-ndjson", none.Header.Get("Content-Type"))
	root.Get(auditPath+"/export?format=xml").Refused(400, "invalid_field")
	s.Key("audit.view").Get(auditPath+"/export").Refused(403, "permission_denied")
	assert.Equal(t, 2, bytes.Count(s.Key("audit.export").Get(auditPath+"/export?action=user.deleted").OK().Body,
		[]byte("\n")))
}

func TestTheAuditLogFiltersByDomain(t *testing.T) {
	s := testkit.Start(t)
	root := s.Admin("root")
	for _, where := range []string{"agency:a", "agency:ab", "folder:a"} {
		owner := s.User(strings.Replace(where, ":", "-", 1), "CREATOR")
		s.Own(where, owner.ID)
	}
	all := root.All(auditPath, "domain")
	for _, where := range []string{"platform", "agency:a", "folder:a"} {
		want := slices.DeleteFunc(slices.Clone(all), func(other string) bool { return other != where })
		require.NotEmpty(t, want)
		assert.Equal(t, want, root.All(auditPath+"?limit=1&domain="+where, "domain"))

		var exported []string
		for line := range bytes.Lines(root.Get(auditPath + "/export?format=jsonl&domain=" + where).OK().Body) {
			var entry domain.AuditEntry
			require.NoError(t, json.Unmarshal(line, &entry))
			exported = append(exported, entry.Domain)
		}
		assert.Equal(t, want, exported)
	}
	assert.Empty(t, root.All(auditPath+"?domain=agency:none", "id"))
	for _, bad := range []string{"a", "agency:", "agency:*", "Platform"} {
		for _, path := range []string{auditPath, auditPath + "/export"} {
			assert.Equal(t, "domain", root.Get(path+"?domain="+bad).Refused(400, "invalid_field").Field)
		}
	}
}
