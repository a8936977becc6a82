package engine

import (
	"reflect"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policyfile"
	"github.com/rolecall/rolecall/seeds"
)

// neverChangedInPlace matches the parts of a state that a clone may share.
var neverChangedInPlace = regexp.MustCompile(`^\.(Policy|Settings|Decide|lock)$|\.(values|keys|permissions|bits)$|` +
	`\.(single|attributes|invitations|quotas)\.entries\[\]$|^\.sessions\[\]$|^\.keyIndex\.\w+\[\]$|\.text\.addr$`)

// sharedParts lists where two equal values point to the same memory, and the maps and tables that are empty in them.
func sharedParts(path string, a, b reflect.Value, shared, empty map[string]bool) {
	if neverChangedInPlace.MatchString(path) {
		return
	}
	switch kind := a.Kind(); {
	case kind == reflect.Struct:
		for i := range a.NumField() {
			sharedParts(path+"."+a.Type().Field(i).Name, a.Field(i), b.Field(i), shared, empty)
		}
		return
	case kind == reflect.Array:
	case kind != reflect.Pointer && kind != reflect.Map && kind != reflect.Slice:
		return
	case a.IsNil() || kind != reflect.Pointer && a.Len() == 0:
		empty[path] = true
		return
	case a.Pointer() == b.Pointer():
		shared[path] = true
		return
	case kind == reflect.Pointer:
		sharedParts(path, a.Elem(), b.Elem(), shared, empty)
		return
	case kind == reflect.Map:
		for entries := a.MapRange(); entries.Next(); {
			sharedParts(path+"[]", entries.Value(), b.MapIndex(entries.Key()), shared, empty)
		}
		return
	}
	for i := range a.Len() {
		sharedParts(path+"[]", a.Index(i), b.Index(i), shared, empty)
	}
}

func TestACloneSharesNothingThatAFactChanges(t *testing.T) {
	source, err := seeds.Read("projects", seeds.Policy)
	require.NoError(t, err)
	p, err := policyfile.Parse(source)
	require.NoError(t, err)
	const digest, far = "0000000000000000000000000000000000000000000000000000000000000001", "9000000000000000"
	var facts []domain.Fact
	for _, f := range [][4]string{
		{"user", "u", "", "Active"}, {"temporary", "u", "staff", far}, {"email", "u", "", "u@example.com"},
		{"domain", "", "agency:a", "exists"}, {"domain", "agency:a", "team:t", "exists"},
		{"domain", "agency:a", "team:inner", "exists"}, {"mfa", "", "agency:a", "required"},
		{"custom_role", "r", "agency:a", " agency.view"}, {"grants", "user:u", "agency:a", "agency:owner"},
		{"grants", "user:u", "team:t", "custom-role:agency:a#r team:member," + far},
		{"grants", "team:inner", "team:t", "team:member"}, {"quota", "", "agency:a", `{"max_members":3}`},
		{"invitation", "i", "agency:a", `{"email":"v@example.com"}`}, {"session", digest, "", "{}"},
		{"listing", "user:u", "agency:a", "deactivated"},
		{"key", digest, "", `{"agency_id":"a","permissions":["agency.directory"]}`},
		{"attributes", "", "agency:a", `{"plan":"pro"}`},
		{"link", "sub", "issuer", "u 0"},
	} {
		facts = append(facts, domain.Fact{Kind: domain.FactKind(f[0]), Subject: f[1], Object: f[2], Value: f[3]})
	}
	s, err := Build(p, facts)
	require.NoError(t, err)
	compare := func(other *State) (shared, empty map[string]bool) {
		shared, empty = map[string]bool{}, map[string]bool{}
		sharedParts("", reflect.ValueOf(*s), reflect.ValueOf(*other), shared, empty)
		return shared, empty
	}
	shared, empty := compare(s.clone())
	assert.Empty(t, shared)
	for path := range empty { // So a new part of the state needs a fact above.
		assert.Regexp(t, `\.(base|changes|removed|edited|slots|custom|long\.entries|values)$|[^f]\.ofUsers$`, path)
	}
	shared, _ = compare(s)
	assert.NotEmpty(t, shared, "the negative control")
}
