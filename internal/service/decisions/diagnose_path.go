package decisions

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
)

func (d *Diagnosis) ofPath(tx *gate.ReadTx, user domain.User, in *DiagnosisQuery) error {
	path, err := policy.ParseRequest(in.What)
	if err != nil {
		return domain.Invalid("what", "%s", strings.TrimPrefix(err.Error(), "path: "))
	}
	routes, platform := &tx.Policy.Routes, &tx.Policy.Platform
	opens := func(role string) bool { return routes.Open(path, platform.Set(role).With(policy.EveryoneSet)) }
	var verdict policy.RouteVerdict
	var opensToSelf bool
	var held []string
	if err := tx.Look(func(v gate.View) error {
		decide := func(claims domain.UserClaims) policy.RouteVerdict {
			subject := v.About(claims)
			subject.Sent = in.given
			return routes.Decide(path, visitorOf(&subject))
		}
		verdict, opensToSelf = decide(in.subject(true)), decide(domain.UserClaims{UserID: in.ID, MFA: true}).Open
		d.Allowed, d.NeedsMFA = verdict.Open, verdict.Open && !decide(in.subject(false)).Open
		held = rolesWhere(platform.Names(v.Principal(in.subject(true)).Effective), opens)
		return nil
	}); err != nil {
		return err
	}
	switch route, enough := verdict.Route, rolesWhere(platform.Roles, opens); {
	case !d.Allowed && user.Status != domain.Active:
		d.Reason, d.Message = engine.ReasonSuspended, "The user is suspended, so only public paths open."
	case route != nil && route.Permission != nil:
		d.Explanation, err = in.explain(tx, route.Permission, verdict.Where)
		d.Message = fmt.Sprintf("The route %s takes %s in %s. %s", route.Pattern, route.Permission.Name, verdict.Where,
			d.Message)
	case d.Allowed && (len(held) == 0 || routes.Open(path, policy.EveryoneSet)):
		d.Reason, d.Message = engine.ReasonAllowed, "The route "+route.Pattern+" is open whatever their role."
	case d.Allowed:
		d.Reason, d.Role = engine.ReasonAllowed, held[0]
		d.Message = "The route " + route.Pattern + " is open to " + d.Role + "."
		d.Path = []engine.PathStep{platformGrant(user, d.Role)}
	case opensToSelf:
		d.Reason = engine.ReasonPreviewing
		d.Message = "The user is previewing " + in.ViewAs + ", to which " + path.Clean + " is closed."
	case len(enough) == 0:
		d.Reason, d.Message = engine.ReasonNoGrant, "No route of the policy opens "+path.Clean+" to any role."
	default:
		d.Reason, d.Message = engine.ReasonNoGrant, "The policy opens "+path.Clean+" only to "+policy.Or(enough)+"."
		d.SufficientRoles, d.PlatformRoles = enough, rolesWhere(platform.AssignableRoles(), opens)
		err = d.recallEndedRole(tx, user, opens)
	}
	return err
}

func platformGrant(user domain.User, role string) engine.PathStep {
	step := engine.PathStep{Type: engine.StepGrant, Subject: domain.UserGrantee(user.ID).String(),
		Domain: domain.Platform.String(), Role: role}
	if !slices.Contains(user.LastingRoles(), role) {
		step.ExpiresAt = user.RolesExpireAt
	}
	return step
}

// recallEndedRole says so if a path was open to a temporary role of the user's.
func (d *Diagnosis) recallEndedRole(tx *gate.ReadTx, user domain.User, opens func(role string) bool) error {
	ended, err := tx.NoRLS.EndedRoles(user.ID, nil)
	for _, g := range ended {
		if g.Domain == domain.Platform.String() && opens(g.Role) {
			d.Reason, d.Path = engine.ReasonExpired, []engine.PathStep{platformGrant(user, g.Role)}
			d.Path[0].ExpiresAt = g.ExpiresAt
			d.Message += " " + engine.DescribeEnd(d.Path)
			break
		}
	}
	return err
}
