package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestARefusalIsListedByBeingMade(t *testing.T) {
	constructors, err := os.ReadFile("../../domain/errors.go")
	require.NoError(t, err)
	source, err := generate(fstest.MapFS{
		"internal/domain/errors.go": {Data: constructors},
		"internal/access/plan.go": {Data: []byte(`package access
			var a, b = domain.Denied("plain", "Ask %s, or wait", who), domain.Denied("plain", "Ask %q", who)
			var c, d = refuse(1, named, "Not " + "now."), domain.NotFound("plan")
			var e = domain.Invalid("end", "is past").WithReason("relabelled")
			const named = "wrapped"
			func refuse(line int, why, text string) error { return domain.Conflict(why, "%s", text) }`)},
		"internal/access/plan_test.go": {Data: []byte(`package access; var f = domain.Denied("only_a_test", "No")`)},
		"migrations/schema/rules.sql":  {Data: []byte(`PERFORM rolecall.break_rule('in_sql', format('It''s %L.', x));`)},
	})
	require.NoError(t, err)
	for _, line := range []string{
		`CodeAuthorization, Reason: "plain", Message: "Ask …"`, `CodeConflict, Reason: "wrapped", Message: "Not now."`,
		`CodeNotFound, Reason: "plan_not_found"`, `CodeValidation, Reason: "relabelled", Message: "is past"`,
		`CodeConflict, Reason: "in_sql", Message: "It's …."`,
	} {
		assert.Equal(t, 1, strings.Count(source, line), line)
	}
	assert.NotContains(t, source, "only_a_test")
}
