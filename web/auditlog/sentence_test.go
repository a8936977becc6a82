package auditlog_test

import (
	"encoding/json"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/web/auditlog"
)

var tags = regexp.MustCompile(`<[^>]*>`)

func TestSentences(t *testing.T) {
	for want, change := range map[string]func(*domain.AuditEntry){
		"ana changed the role of bo from a, b to none": func(*domain.AuditEntry) {},
		"ana let bo keep the role b, a, until 2 Jan 2200, 00:00 UTC": func(e *domain.AuditEntry) {
			e.Metadata = json.RawMessage(
				`{"before":{"roles":["a","b"]},"after":{"roles":["b","a"],"expires_at":"2200-01-02T00:00:00Z"}}`)
		},
		"ana let bo keep the role lead in Site for good": func(e *domain.AuditEntry) {
			e.Action, e.Metadata = "rolecall.grant.updated", json.RawMessage(
				`{"before":{"role":"lead","expires_at":"2200-01-02T00:00:00Z"},"after":{"role":"lead"},"domain_name":"Site"}`)
		},
		"ana moved the document bo out of Acme": func(e *domain.AuditEntry) {
			e.Action, e.TargetType, e.Domain = "rolecall.domain.moved_out", "document", "agency:acme"
			e.Metadata = json.RawMessage(`{"domain_name":"Acme"}`)
		},
		"ana discarded the edits made in SQL, so version 2 of the policy stayed": func(e *domain.AuditEntry) {
			e.Action, e.Metadata = "policy.rolled_back", json.RawMessage(`{}`)
		},
		"ana rolled the policy back, as version 2": func(e *domain.AuditEntry) {
			e.Action, e.Metadata = "policy.rolled_back", json.RawMessage(`{"before":{"version":1},"after":{"version":2}}`)
		},
		"ana signed in": func(e *domain.AuditEntry) {
			e.Action, e.TargetID = "auth.signed_in", "1"
		},
		"ana suspended bo, impersonated by root": func(e *domain.AuditEntry) {
			e.Action, e.ViaID, e.ViaLabel = "user.suspended", "0", "root"
		},
		"ana reinstated bo, through the key backend": func(e *domain.AuditEntry) {
			e.Action, e.ViaID, e.ViaLabel = "user.reinstated", "key:k", "backend"
		},
		"The database role app deleted the user bo": func(e *domain.AuditEntry) {
			e.Action, e.ActorID = "user.deleted", "sql:app"
		},
		"The command line suspended <b>{target}": func(e *domain.AuditEntry) {
			e.Action, e.ActorID, e.TargetLabel = "user.suspended", "system:cli", "<b>{target}"
		},
		"ana suspended \u2068שלום\u2069": func(e *domain.AuditEntry) {
			e.Action, e.TargetLabel = "user.suspended", "\u202eשלום"
		},
		"ana recorded user.role_changed on bo External": func(e *domain.AuditEntry) { e.Source = domain.SourceExternal },
		"ana recorded user.unheard_of": func(e *domain.AuditEntry) {
			e.Action, e.TargetID, e.TargetLabel = "user.unheard_of", "", ""
		},
		"ana changed the e-mail address and name of bo": func(e *domain.AuditEntry) {
			e.Action, e.Metadata = "user.updated",
				json.RawMessage(`{"before":{"email":"a","name":"b","x":1},"after":{"email":"c","name":"d","x":1}}`)
		},
	} {
		entry := domain.AuditEntry{Source: domain.SourceRolecall, Action: "user.role_changed", ActorID: "1",
			ActorLabel: "ana", TargetType: "user", TargetID: "2",
			TargetLabel: "bo", Metadata: json.RawMessage(`{"before":{"roles":["a","b"]},"after":{"roles":[]}}`)}
		change(&entry)
		var page strings.Builder
		require.NoError(t, auditlog.Sentence(entry, auditlog.Options{LinkUsers: true}).Render(t.Context(), &page))
		assert.Equal(t, want, strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(page.String(), ""))),
			" "))
	}
}

// written matches an action where a migration or a use case names one: a family, a dot and a verb in the past.
var written = regexp.MustCompile(
	`['"]((?:rolecall\.)?[a-z_]+\.(?:[a-z_]+ed(?:_[a-z]+)?|[a-z]+_(?:set|reset)|reset))['"]`)

func TestEveryActionHasASentenceAndIsReserved(t *testing.T) {
	var found int
	for _, pattern := range []string{"../../migrations/schema/*.sql", "../../internal/service/*/*.go"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			for _, match := range written.FindAllSubmatch(text, -1) {
				if found++; !strings.HasSuffix(path, "_test.go") {
					assert.Contains(t, auditlog.Actions(), string(match[1]), "%s writes it, so wordings.go needs a line", path)
				}
			}
		}
	}
	assert.Greater(t, found, 25)
	for _, action := range auditlog.Actions() {
		assert.True(t, domain.IsOwnAction(action), "another service could append %s", action)
	}
}
