package access

import (
	"cmp"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// DeleteDomain removes a domain with its grants and custom roles.
type DeleteDomain struct {
	Domain domain.Domain
	// Recursive also removes every domain below it.
	Recursive bool
	Created   Created
}

func (c DeleteDomain) plan(s *step) error {
	s.TakesAway, s.DoesMore, s.Existed = true, true, s.Exists(c.Domain)
	if s.basis != OwnRoles && !s.Existed {
		return nil
	} else if err := s.requireOrOwn(c.Domain, domain.ToDelete, c.Created); err != nil {
		return err
	} else if err := s.checkGroupNotManaged(c.Domain); err != nil {
		return err
	}
	for inside := range s.Subtree(c.Domain) {
		if c.Recursive {
			break
		} else if inside != c.Domain {
			return domain.Conflict("has_children",
				"This %s has domains inside it. Move or delete those first, or delete it with recursive=true.",
				s.kindOf(c.Domain).Label)
		}
	}
	if err := cmp.Or(s.checkOwnsAllBelow(c.Domain, c.Created), s.checkDeletable(c.Domain)); err != nil {
		return err
	}
	s.writeOrOwn(c.Domain, domain.ToDelete, Removal{Kind: c.Domain.Kind, ID: c.Domain.ID, Deletes: true})
	s.recordDomain(c.Domain, s.Parent(c.Domain), domain.DomainClosed)
	return nil
}

// checkDeletable refuses any caller a deletion that the "when" of <kind>.delete rules out, in the domain or below it.
// Whoever goes by their own roles is bound by each kind's "when" too, and a tenant's key by each restriction.
func (s *step) checkDeletable(top domain.Domain) error {
	if s.Actor.IsTenantKey() && s.HasRestrictedBelow(top) {
		return domain.Denied("restricted", "A key cannot delete what has something restricted inside")
	}
	conditions := map[domain.Kind][]*policy.Condition{}
	for _, kind := range s.Policy.KindsAtOrBelow(top.Kind) {
		if when := s.Policy.Lookup(kind.Name, kind.Name.Permission(domain.ToDelete)).When; when != nil {
			conditions[kind.Name] = append(conditions[kind.Name], when)
		}
		if kind.When != nil && s.basis == OwnRoles {
			conditions[kind.Name] = append(conditions[kind.Name], kind.When)
		}
	}
	who := &s.Who
	if s.Actor.KeyID != "" && s.Actor.UserID != "" {
		who = new(s.Principal(domain.UserClaims{UserID: s.Actor.UserID, MFA: s.Actor.MFA}))
	}
	for inside := range s.Subtree(top) {
		if len(conditions) == 0 {
			break
		}
		for _, when := range conditions[inside.Kind] {
			if s.Meets(who, inside, nil, when) {
				continue
			}
			what := "this " + s.kindOf(top).Label
			if inside != top {
				what = domain.WithArticle(s.kindOf(inside).Label) + " inside " + what
			}
			return domain.Denied("condition", "You cannot delete %s %s", what, domain.Term{
				Exact: "until the condition " + when.String() + " is true of it", Plain: "while it is in its present state"})
		}
	}
	return nil
}
