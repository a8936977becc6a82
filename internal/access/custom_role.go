package access

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// PutRole defines a custom role, or changes its permissions or its words. Its author must hold all of its permissions.
type PutRole struct {
	Domain domain.Domain
	Name   string
	// Permissions may be nil for a role that exists, if words are given.
	Permissions []string
	// Expected are the permissions that the sender saw.
	Expected *[]string
	RoleWords
}

func errNoCustomRoles(kind *policy.Kind) error {
	return domain.Conflict("not_enabled", "The policy lists no custom_roles for %s.", kind.LabelPlural)
}

// checkManagesRoles refuses an actor who may not manage a domain's roles, and a name that none can have.
func (s *step) checkManagesRoles(where domain.Domain, name string) error {
	if kind := s.kindOf(where); len(kind.CustomPermissions) == 0 && s.basis == OwnRoles {
		return errNoCustomRoles(kind)
	}
	return cmp.Or(s.require(where, domain.RolesManage), s.Policy.CheckCustomRoleName("name", where.Kind, name))
}

// RequireRoleManager refuses an actor who neither manages a domain's roles nor provisions.
func (v *View) RequireRoleManager(where domain.Domain) error {
	if v.Provisions() {
		return v.RequireDomain(where)
	} else if kind := v.kindOf(where); len(kind.CustomPermissions) == 0 {
		return errNoCustomRoles(kind)
	}
	return v.RequireIn(where, domain.RolesManage)
}

func (c PutRole) plan(s *step) error {
	kind := s.kindOf(c.Domain)
	stored, existed := s.CustomRole(c.Domain, c.Name)
	had := stored.Permissions(s.Policy, kind.Name)
	switch err := s.checkManagesRoles(c.Domain, c.Name); {
	case err != nil:
		return err
	case c.Permissions == nil && !existed && cmp.Or(c.ExpectedLabel, c.ExpectedDescription) != nil:
		return domain.NotFound("role")
	case c.Permissions == nil && (!existed || !c.AreGiven()):
		return domain.Invalid("permissions", "is required")
	case c.Permissions == nil:
		c.Permissions = had
	case len(kind.CustomPermissions) == 0:
		return errNoCustomRoles(kind)
	}
	if unlisted := without(c.Permissions, kind.CustomPermissions); len(unlisted) > 0 {
		return domain.Invalid("permissions", "%q is not among the custom_roles of %s.%s", domain.Clip(unlisted[0], 80),
			kind.LabelPlural, domain.Suggest(unlisted[0], kind.CustomPermissions)).WithReason("unknown_permission")
	}
	permissions := slices.Compact(slices.Sorted(slices.Values(c.Permissions)))
	role := engine.NewCustomRole(c.Domain, c.Name, permissions)
	label, description, err := c.check(s, kind.Name)
	if err := cmp.Or(s.checkHolds(c.Domain, engine.Held{Role: role}, engine.Held{Role: stored}),
		domain.CheckExpectedSet("permissions", c.Expected, had), err); err != nil {
		return err
	}
	row := CustomRole{Domain: c.Domain, Name: c.Name, Permissions: permissions, Label: label, Description: description}
	if s.Existed = existed; existed && slices.Equal(had, permissions) {
		if s.DoesMore = cmp.Or(label, description) != nil; s.DoesMore {
			s.write(row)
		}
		return nil
	}
	longest := engine.Held{Role: engine.NewCustomRole(c.Domain, c.Name, without(permissions, had)), End: new(time.Time{})}
	for to, where := range s.Holders(stored) {
		for _, held := range s.holdings(to, where, stored) {
			if s.mayNotReachSelf() && s.IsAmong(&s.Who, to) {
				return errReachesSelf
			} else if outlasts(held.End, longest.End) && len(without(permissions, had)) > 0 {
				longest.End = held.End
			}
		}
	}
	if err := s.checkLasts(c.Domain, domain.RolesManage, longest); err != nil {
		return err
	}
	s.write(row)
	s.record(domain.FactCustomRole, c.Name, c.Domain.String(), " "+strings.Join(permissions, " "))
	s.TakesAway, s.DoesMore = existed, true
	return cmp.Or(s.checkNoGain(nil), s.checkNotPublished())
}

// holdings is a grantee's live grant of a role in a domain, if they have one.
func (v *View) holdings(to domain.Grantee, where domain.Domain, role engine.Role) []engine.Held {
	return keep(v.LiveRoles(to, where), func(h engine.Held) bool {
		return h.Name == role.Name && h.Definer == role.Definer
	})
}

// Holding is a live grant of some role.
type Holding struct {
	To  domain.Grantee
	In  domain.Domain
	End *time.Time
}

// SeenHoldings lists the grants of a custom role in the domains that the actor may see, and in which they may see who
// has access. It reports whether there are others.
func (v *View) SeenHoldings(definer domain.Domain, name string) (seen []Holding, hasHidden bool) {
	role, _ := v.CustomRole(definer, name)
	seesAll, own, isSeen := v.SeesAll(), v.WithoutPublic(), map[domain.Domain]bool{}
	for to, where := range v.Holders(role) {
		if _, asked := isSeen[where]; !asked {
			isSeen[where] = seesAll || v.Sees(where) && own.Holds(where, v.kindOf(where).ToViewGrants)
		}
		for _, held := range v.holdings(to, where, role) {
			if hasHidden = hasHidden || !isSeen[where]; isSeen[where] {
				seen = append(seen, Holding{to, where, held.End})
			}
		}
	}
	return seen, hasHidden
}

// heldWithin finds a domain at or below another in which someone holds a custom role.
func (v *View) heldWithin(role engine.Role, top domain.Domain) (domain.Domain, bool) {
	for to, where := range v.Holders(role) {
		if v.IsWithin(where, top) && len(v.holdings(to, where, role)) > 0 {
			return where, true
		}
	}
	return domain.Platform, false
}

// DeleteRole removes a custom role that nobody holds. The database also refuses one that someone is invited to.
type DeleteRole struct {
	Domain domain.Domain
	Name   string
	// IfExists is as in Revoke.
	IfExists bool
}

func (c DeleteRole) plan(s *step) error {
	if c.IfExists && s.basis != OwnRoles && !s.Exists(c.Domain) {
		return nil
	}
	role, exists := s.CustomRole(c.Domain, c.Name)
	if err := s.checkManagesRoles(c.Domain, c.Name); err != nil || !exists {
		return err
	} else if err := s.checkHolds(c.Domain, engine.Held{Role: role}); err != nil {
		return err
	}
	for to, where := range s.Holders(role) {
		if len(s.holdings(to, where, role)) > 0 && !s.IsDeactivated(to, where) {
			return domain.Conflict("role_in_use", "Someone holds the role %s, or is invited to it. Revoke it first.",
				s.roleTerm(c.Domain, role))
		}
	}
	for to, where := range s.Holders(role) { // A trigger removes the grants of it that do not count.
		rows := slices.DeleteFunc(s.GrantsTo(to, where), func(h engine.Held) bool { return h.Name == c.Name })
		if s.recordGrants(where, to, rows...); len(rows) == 0 {
			s.recordLeaving(where, to)
		}
	}
	s.write(RemovedCustomRole{domain.CustomRole{Domain: c.Domain.String(), Name: c.Name}})
	s.record(domain.FactCustomRole, c.Name, c.Domain.String(), "")
	s.Existed = true
	return nil
}
