package api_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/testkit"
)

// rolesByNeed makes a policy with, for each need of a route, one role that has just that and one that has all else.
func rolesByNeed(t *testing.T, routes []api.Route) string {
	file := J{"name": "needs"}
	for _, kind := range []domain.Kind{domain.KindPlatform, domain.KindAgency, domain.KindFolder} {
		roles, holders := []string{"top"}, map[string][]string{}
		for _, route := range routes {
			needed := route.Need.Permissions()
			if route.Need.Kind() != kind || len(needed) == 0 || slices.Contains(roles, roleFor("only", needed)) {
				continue
			}
			roles = append(roles, roleFor("only", needed), roleFor("but", needed))
			holders[needed[0]] = append(holders[needed[0]], roleFor("only", needed))
			for _, other := range usecase.Without(domain.BuiltinPermissions(kind), needed) {
				holders[other] = append(holders[other], roleFor("but", needed))
			}
		}
		file[kind.String()] = J{"roles": roles, "permissions": holders, "owner_role": "top"}
		if kind == domain.KindPlatform {
			file[kind.String()] = J{"roles": roles, "permissions": holders, "admin_role": "top", "roles_per_user": "many"}
		}
	}
	text, err := json.Marshal(file)
	require.NoError(t, err)
	return string(text)
}

func roleFor(prefix string, needed []string) string {
	return fmt.Sprintf("%s-%.8x", prefix, sha256.Sum256([]byte(strings.Join(needed, " "))))
}

// needsMore reports whether the route's use case always asks for a second permission.
func needsMore(route api.Route) bool {
	return route.Need.Also() != "" || route.Path == "/api/admin/offboard-user" ||
		route.Path == "/api/agency/invitations/:id/resend"
}

func TestEachRouteAdmitsItsNeedAloneAndRefusesAllElse(t *testing.T) {
	t.Parallel()
	routes := testkit.Start(t).Router.API.Routes()
	s, checked := testkit.Start(t, testkit.Policy(t, rolesByNeed(t, routes))), 0
	s.Admin("root")
	for i, route := range routes {
		needed, kind := route.Need.Permissions(), route.Need.Kind()
		if len(needed) == 0 {
			continue
		}
		id := fmt.Sprint(i)
		if kind != domain.KindPlatform {
			s.Own(kind.String()+":"+id, "root")
		}
		for _, prefix := range []string{"but", "only"} {
			var caller *testkit.Caller
			if role := roleFor(prefix, needed); kind == domain.KindPlatform {
				caller = s.User(prefix+id, role)
			} else {
				caller = s.User(prefix + id)
				s.Grant(kind.String()+":"+id, caller.ID, role)
			}
			answer := callRoute(caller, route, id, "")
			if strings.HasPrefix(route.Path, "/scim/") { // These take a tenant's key, whatever a user holds.
				assert.Equal(t, 403, answer.Status, answer)
				continue
			}
			denied := answer.Status == 403 && strings.Contains(string(answer.Body), "Access denied: Requires")
			assert.Equal(t, prefix == "but" || needsMore(route), denied, "%s %s: %s", prefix, needed, answer)
			assert.Less(t, answer.Status, 500, answer)
		}
		checked++
	}
	assert.Greater(t, checked, 70)
}
