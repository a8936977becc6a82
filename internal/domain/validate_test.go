package domain_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
)

func TestIDsCannotCarryCasbinSyntax(t *testing.T) {
	for _, id := range []string{"42", "auth0|abc", "a.b+c@example.com", "A_b-9", "urn:a/b=~'", strings.Repeat("x", 255)} {
		assert.NoError(t, domain.CheckID("id", id), id)
	}
	for _, id := range []string{"", strings.Repeat("x", 256), "a,b", "a#b", "a!", "*", "a b", "é", "a\x00",
		"a\n", `"`} {
		assert.ErrorContains(t, domain.CheckID("id", id), "id: must be 1 to 255", "%q", id)
	}
}

func TestParseDomain(t *testing.T) {
	for text, want := range map[string]domain.Domain{
		"platform": domain.Platform, "agency:acme": domain.AgencyDomain("acme"), "folder:123": domain.FolderDomain("123"),
		"team:a:b": {Kind: "team", ID: "a:b"},
	} {
		got, err := domain.ParseDomain(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
		assert.Equal(t, text, got.String())
	}
	for _, text := range []string{"", "Platform", "platform:", "platform:x", "agency", "agency:", "agency:*", "Team:a",
		"9:a", " platform"} {
		_, err := domain.ParseDomain(text)
		assert.Equal(t, "domain", domain.AsError(err).Field, "%q", text)
	}
}

func TestCleanEmail(t *testing.T) {
	email, err := domain.CleanEmail("email", "  Ada.Lovelace+x@Example.COM\n")
	require.NoError(t, err)
	assert.Equal(t, "ada.lovelace+x@example.com", email)

	for _, text := range []string{
		"", "ada", "ada@", "Ada <ada@example.com>", "a@example.com, b@example.com", "a b@example.com", "a\u200b@example.com",
		"a\xff@example.com", "a\x00@example.com", "a@example.com\r\nBcc: b@example.com", strings.Repeat("a", 250) + "@b.co",
	} {
		_, err := domain.CleanEmail("email", text)
		assert.True(t, domain.HasCode(err, domain.CodeValidation), "%q", text)
	}
}

func TestNamesAreCountedInCharacters(t *testing.T) {
	name, err := domain.CleanName("name", " "+strings.Repeat("é", 200)+" ")
	require.NoError(t, err)
	assert.Equal(t, strings.Repeat("é", 200), name)

	for text, want := range map[string]string{
		strings.Repeat("é", 201): "at most 200", "\t\n": "is required", "a\x00b": "without NUL", "\xc3": "UTF-8",
	} {
		_, err := domain.CleanName("name", text)
		assert.ErrorContains(t, err, want)
	}
}

func TestCheckPassword(t *testing.T) {
	assert.NoError(t, domain.CheckPassword("password", "12345678"))
	assert.ErrorContains(t, domain.CheckPassword("password", "ééééééé"), "at least 8")
	assert.ErrorContains(t, domain.CheckPassword("password", strings.Repeat("x", 1025)), "at most 1024")
}

func TestCheckObject(t *testing.T) {
	nested := func(depth int) string {
		return `{"a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	for _, text := range []string{`{}`, ` {"a":[1,2e99,"1e999",null]}`, nested(domain.MaxNesting), `{"a":"\\u0000"}`} {
		assert.NoError(t, domain.CheckObject("branding", json.RawMessage(text)), text)
	}
	for text, want := range map[string]string{
		`[]`: "JSON object", `null`: "JSON object", `{"a":`: "JSON object", `{} {}`: "JSON object",
		nested(domain.MaxNesting + 1): "nested at most", `{"a":1E+100}`: "exponent",
		`{"a":"\u0000"}`: "without NUL", `{"\u0000":1}`: "without NUL", "{\"a\":\"\xff\"}": "UTF-8",
		`{"a":"` + strings.Repeat("x", domain.MaxObject) + `"}`: "at most 64 KiB",
	} {
		assert.ErrorContains(t, domain.CheckObject("branding", json.RawMessage(text)), want, domain.Clip(text, 40))
	}
}

func TestClipMakesAnyTextStorable(t *testing.T) {
	assert.Equal(t, "a\uFFFDb", domain.Clip("a\xff\x00b", 10))
	assert.Equal(t, "éé…", domain.Clip("éééé", 3))
	assert.Equal(t, "ééé", domain.Clip("ééé", 3))
}

func TestSuggest(t *testing.T) {
	assert.Equal(t, ` Did you mean "ADMIN"?`, domain.Suggest("admn", []string{"LEARNER", "ADMIN"}))
	assert.Empty(t, domain.Suggest("admn", nil))
}

func TestUnknownErrorsRevealNothing(t *testing.T) {
	cause := errors.New("password=hunter2")
	e := domain.AsError(cause)
	assert.Equal(t, domain.CodeInternal, e.Code)
	assert.ErrorIs(t, e, cause)
	shown, err := json.Marshal(e)
	require.NoError(t, err)
	assert.NotContains(t, string(shown), "hunter2")

	assert.Same(t, domain.ErrLastAdmin, domain.AsError(fmt.Errorf("wrapped: %w", domain.ErrLastAdmin)))
	assert.ErrorIs(t, domain.ErrUnavailable.Because(cause), cause)
	assert.NoError(t, domain.ErrUnavailable.Cause, "a shared error must not change")
}

func TestActorNamesInTheAuditLog(t *testing.T) {
	key, ada := &domain.Key{ID: "k1"}, domain.UserClaims{UserID: "ada"}
	for _, c := range []struct {
		actor    domain.Actor
		id, via  string
		borrowed bool
	}{
		{domain.Actor{}, "system:anonymous", "", false},
		{domain.SystemActor("cli"), "system:cli", "", false},
		{domain.Actor{Via: domain.ViaKey, Key: key}, "key:k1", "", false},
		{domain.Actor{Via: domain.ViaKey, Key: key, UserClaims: ada}, "ada", "key:k1", true},
		{domain.Actor{Via: domain.ViaSession, UserClaims: ada, ImpersonatorID: "root"}, "ada", "root", true},
	} {
		assert.Equal(t, c.id, c.actor.ID())
		assert.Equal(t, c.via, c.actor.ViaID())
		assert.Equal(t, c.borrowed, c.actor.IsBorrowed())
	}
}

func TestNullableTellsAbsentFromNull(t *testing.T) {
	for text, want := range map[string]domain.Nullable[int]{
		`{}`: {}, `{"Limit":null}`: {Set: true}, `{"Limit":0}`: {Set: true, Value: new(0)},
	} {
		var body struct{ Limit domain.Nullable[int] }
		require.NoError(t, json.Unmarshal([]byte(text), &body))
		assert.Equal(t, want, body.Limit, text)
	}
}
