package api_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestAMoveBetweenTenantsShowsInBothLogsAndNamesNeitherToTheOther(t *testing.T) {
	t.Parallel()
	a := newAcme(t)
	a.apply(domainOp("document:notes", "project:site")) // This one stays inside.
	a.apply(domainOp("document:brief", "project:plot"))
	for _, side := range []struct {
		owner                    *testkit.Caller
		action, place, elsewhere string
	}{
		{a.olga, "rolecall.domain.moved_out", "project:site", "plot|rival"},
		{a.rita, "rolecall.domain.moved_in", "project:plot", "site|acme"},
	} {
		activity := side.owner.Get("/api/agency/activity").OK()
		assert.Equal(t, side.action+" brief", activity.Text("items.0.action")+" "+activity.Text("items.0.target_id"))
		assert.NotContains(t, activity.Text("items.1.action"), "moved")
		assert.Contains(t, string(activity.Body), side.place)
		assert.NotRegexp(t, "(?i)"+side.elsewhere, string(activity.Body))
	}
}
