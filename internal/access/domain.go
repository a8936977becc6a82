package access

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// AddDomain makes a domain. Whoever makes it by their own roles owns it, or gets its kind's creator role.
type AddDomain struct {
	Domain domain.Domain
	// Name is the domain's id if it is empty, and Parent is the platform for none.
	Name, Owner string
	Parent      domain.Domain
	// CreatedBy is who created a domain that is restored.
	CreatedBy string
	Marks
}

// Marks are what a domain has for conditions and for inheritance. What is absent stays as it is.
type Marks struct {
	Restricted *bool
	// Attributes and ExpectedAttributes are as in SetAttributes.
	Attributes, ExpectedAttributes domain.Attributes
}

// plan puts the other changes to a domain between asking for the attributes and setting them. So the actor is asked
// while they still have their roles, and what they gain by an attribute is not held against the rest.
func (m Marks) plan(s *step, where domain.Domain, others func() error) error {
	attributes := SetAttributes{domain.Grantee(where), m.Attributes, m.ExpectedAttributes}
	err := attributes.authorize(s)
	if err == nil {
		err = others()
	}
	if err == nil && m.Restricted != nil {
		err = s.restrict(where, *m.Restricted)
	}
	if err != nil {
		return err
	}
	return attributes.apply(s)
}

func (c AddDomain) plan(s *step) error {
	if err := c.add(s); err != nil {
		return err
	}
	err := c.Marks.plan(s, c.Domain, func() error { return nil })
	s.Created.Restricted = s.IsRestricted(c.Domain)
	s.Created.Attributes = s.AttributesOf(domain.Grantee(c.Domain))
	return err
}

func (c AddDomain) add(s *step) error {
	kind, self := s.kindOf(c.Domain), s.Actor.UserID
	if err := s.checkMayPlace(kind, c.Parent); err != nil {
		return err
	}
	if c.Owner = s.ownerID(c.Owner); kind.OwnerRole != "" && s.basis == OwnRoles {
		c.Owner = cmp.Or(c.Owner, self)
	}
	switch {
	case s.Exists(c.Domain):
		return domain.ErrIDTaken
	case kind.OwnerRole == "" && c.Owner != "":
		return errNoOwners(kind)
	case kind.OwnerRole != "" && c.Owner == "":
		return domain.Invalid("owner", "is required")
	case s.basis == OwnRoles && c.Owner != "" && c.Owner != self && self != "" && !s.IsAdmin():
		return AdminOnly(s.Policy)
	case c.Owner == self && self != "" && s.mayNotReachSelf():
		return errReachesSelf
	case len(s.Chain(c.Parent)) > domain.MaxAbove:
		return s.tooDeep(c.Domain, c.Parent)
	}
	if err := s.checkKeyMayNameOwner(c); err != nil {
		return err
	}
	if err := s.checkMayOwn(c.Domain, c.Owner, s.basis >= Import); c.Owner != "" && err != nil {
		return err
	}
	for _, userID := range []string{c.Owner, self} {
		if err := s.tidyMembership(s.TenantOf(c.Parent), domain.UserGrantee(userID)); err != nil {
			return err
		}
	}
	record := domain.NewRecord(c.Domain, cmp.Or(c.Name, domain.Clip(c.Domain.ID, domain.MaxName)), c.Parent, c.Owner)
	record.CreatedAt, record.CreatedBy = time.UnixMicro(s.Now).UTC(), c.CreatedBy
	if s.basis == OwnRoles && kind.OwnerRole == "" {
		record.CreatedBy = self
	}
	s.Writes = append(s.Writes, Write{Row: NewDomain{record}, EndsRun: s.basis == OwnRoles,
		PastRLS: s.basis >= Staff || s.basis == OwnRoles && c.Owner != "" && c.Owner != self})
	s.names, s.DoesMore, s.Created = map[domain.Domain]string{c.Domain: record.Name}, true, &record

	// An earlier change may have deleted a domain with this id.
	for _, role := range s.CustomRolesOf(c.Domain) {
		s.record(domain.FactCustomRole, role.Name, c.Domain.String(), "")
	}
	s.recordDomain(c.Domain, domain.Platform, "")
	s.recordDomain(c.Domain, c.Parent, domain.DomainOpen)
	if c.Owner != "" {
		if s.recordOwner(c.Domain, c.Owner); c.Owner == self && s.basis == OwnRoles && s.creatorsEnd(kind, c.Parent) != nil {
			return domain.Denied("escalation", "You may make %s here only for a time, and its owner is so for good",
				domain.WithArticle(kind.Label))
		}
		return s.checkWallForOwner(c.Domain, c.Owner)
	}
	if kind.CreatorRole != "" && s.basis == OwnRoles && self != "" {
		grant, role := domain.UserGrant(c.Domain, self, kind.CreatorRole), engine.PolicyRole(kind, kind.CreatorRole)
		grant.ExpiresAt = s.creatorsEnd(kind, c.Parent)
		s.writePastRLS(NewGrant{Grant: grant})
		s.recordGrants(c.Domain, domain.UserGrantee(self), engine.Held{Role: role, End: grant.ExpiresAt})
		return s.checkBelongs(c.Domain, domain.UserGrantee(self), role)
	}
	return nil
}

// ownerID takes a subject for its user, unless that very text is someone's id.
func (s *step) ownerID(text string) string {
	if id, isSubject := strings.CutPrefix(text, "user:"); isSubject && !s.isUser(text) {
		return id
	}
	return text
}

func errNoOwners(kind *policy.Kind) error {
	return domain.Invalid("owner", "the policy gives %s no owner_role", kind.LabelPlural)
}

func (v *View) tooDeep(where, parent domain.Domain) error {
	return domain.Conflict("too_deep", "%s cannot sit in %s: %s has at most %d above it.", v.domainTerm("this", where),
		v.domainTerm("that", parent), domain.Term{Exact: "a domain", Plain: "each"}, domain.MaxAbove)
}

// checkMayPlace refuses an actor who may not have a domain of a kind in a parent.
func (s *step) checkMayPlace(kind *policy.Kind, parent domain.Domain) error {
	if err := kind.CheckParent("parent", parent.Kind); err != nil {
		return err
	} else if parent != domain.Platform {
		return s.require(parent, kind.Name.Permission(domain.ToCreate))
	}
	err := s.require(parent, kind.ToCreateAtTop)
	if err != nil && len(kind.Parents) > 0 {
		refusal := *domain.AsError(err)
		refusal.Message = fmt.Sprintf("Without a parent this takes %s on the platform. %s", kind.ToCreateAtTop,
			refusal.Message)
		return &refusal
	}
	return err
}

// PutDomain renames, moves and transfers a domain, or makes one that does not exist.
type PutDomain struct {
	Domain      domain.Domain
	Name, Owner string
	// Parent is the platform for none.
	Parent *domain.Domain
	// StoredName is the name in the database, which the state lacks. A sender who has not looked it up sets IsNew, and
	// gets domain.ErrIDTaken in place of a change.
	StoredName string
	IsNew      bool
	Created    Created
	// The expected values are what the sender saw. With any of them, no domain is made.
	ExpectedName, ExpectedParent, ExpectedOwner *string
	Marks
}

func (c PutDomain) plan(s *step) error {
	kind, mayChoose := s.kindOf(c.Domain), s.basis != OwnRoles || s.MayChooseID()
	c.Owner = s.ownerID(c.Owner)
	switch {
	case c.Owner != "" && kind.OwnerRole == "":
		return errNoOwners(kind)
	case s.Exists(c.Domain) && (mayChoose || s.HasAnyRole(&s.Who, c.Domain) || len(s.Permissions(c.Domain)) > 0):
		if c.IsNew {
			return domain.ErrIDTaken
		}
		return c.planChange(s)
	case !mayChoose: // The same answer whether or not someone else has the id.
		return domain.Denied("id_not_allowed",
			"You have no %s with this id, and only a service key or an admin may choose the id of a new one", kind.Label)
	case cmp.Or(c.ExpectedName, c.ExpectedParent, c.ExpectedOwner) != nil || c.ExpectedAttributes != nil:
		return s.RequireDomain(c.Domain)
	}
	return AddDomain{Domain: c.Domain, Name: c.Name, Owner: c.Owner, Parent: domain.OrZero(c.Parent),
		Marks: c.Marks}.plan(s)
}

func (c PutDomain) planChange(s *step) (err error) {
	kind, name, parent := s.kindOf(c.Domain), cmp.Or(s.plan.names[c.Domain], c.StoredName), s.Parent(c.Domain)
	err = c.Marks.plan(s, c.Domain, func() (err error) {
		if c.Name != "" && c.Name != name {
			err = cmp.Or(s.requireOrOwn(c.Domain, domain.ToEdit, c.Created), s.checkGroupNotManaged(c.Domain))
			s.names = map[domain.Domain]string{c.Domain: c.Name}
			s.writeOrOwn(c.Domain, domain.ToEdit, DomainName{c.Domain, c.Name})
		}
		if err == nil && c.Parent != nil && *c.Parent != parent {
			err = s.move(c.Domain, *c.Parent)
		}
		if err == nil && c.Owner != "" && !s.IsOwner(c.Owner, c.Domain) {
			err = Transfer{Domain: c.Domain, To: c.Owner}.plan(s)
		}
		return err
	})
	// The answer shows the domain. Whoever could have made it may repeat the request that did.
	if len(s.Writes)+len(c.Attributes) == 0 && err == nil && s.checkMayPlace(kind, parent) != nil && (c.Name == "" ||
		!s.Holds(c.Domain, kind.Name.Permission(domain.ToEdit))) {
		err = s.require(c.Domain, kind.Name.Permission(domain.ToView))
	}
	var above, owner string
	if parent != domain.Platform && s.before.Sees(parent) {
		above = parent.String()
	}
	if c.ExpectedOwner != nil {
		owner = s.before.Owner(c.Domain)
	}
	s.Existed = true
	return cmp.Or(err, domain.CheckExpected("name", c.ExpectedName, name),
		domain.CheckExpected("parent", c.ExpectedParent, above), domain.CheckExpected("owner", c.ExpectedOwner, owner))
}

func (s *step) move(where, parent domain.Domain) error {
	kind, left := s.kindOf(where), s.Chain(where)[1:]
	if err := cmp.Or(s.require(where, kind.ToGrant), s.checkMayPlace(kind, parent),
		s.checkGroupNotManaged(where)); err != nil {
		return err
	}
	switch {
	case s.IsWithin(parent, where):
		return domain.Conflict("cycle", "%s cannot sit in %s: that would put it inside itself.",
			s.domainTerm("this", where), s.domainTerm("that", parent))
	case s.mayNotReachSelf() && s.HasAnyRole(&s.Who, parent):
		return errReachesSelf
	}
	if err := s.checkMayTake(where, parent); err != nil {
		return err
	} else if s.IsHigherThan(where, domain.MaxAbove-len(s.Chain(parent))) {
		return s.tooDeep(where, parent)
	}
	if s.TenantOf(where) != s.TenantOf(parent) {
		s.tidyMoved(where)
	}
	s.writePastRLS(DomainParent{where, parent}) // The actor may have no role in it afterwards.
	s.recordDomain(where, parent, domain.DomainOpen)
	s.TakesAway, s.DoesMore = true, true
	return cmp.Or(s.checkNoGain(nil), s.checkCustomRolesStay(where, left), s.checkGroupsStay(where),
		s.checkNotPublished())
}

// checkCustomRolesStay refuses a move that has taken a grant of a custom role out from under the role's domain.
func (s *step) checkCustomRolesStay(moved domain.Domain, formerlyAbove []domain.Domain) error {
	for _, definer := range keep(formerlyAbove, func(above domain.Domain) bool { return !s.IsWithin(moved, above) }) {
		for _, role := range s.CustomRolesOf(definer) {
			if where, isHeld := s.heldWithin(role, moved); isHeld {
				return domain.Conflict("role_in_use",
					"%s is held in %s, and cannot leave %s. Revoke it there first.",
					domain.Term{Exact: "The custom role " + role.Name + " of " + definer.String(),
						Plain: "A custom role of " + s.domainTerm("its", definer).Plain},
					s.domainTerm("this", where), domain.Term{Exact: "that domain", Plain: "it"})
			}
		}
	}
	return nil
}

// checkGroupsStay refuses a move between tenants that has left a group with a role outside its own, or with a member
// from outside it.
func (s *step) checkGroupsStay(moved domain.Domain) error {
	if s.basis != OwnRoles || s.TenantOf(moved) == s.before.TenantOf(moved) {
		return nil
	}
	check := func(where domain.Domain, to domain.Grantee) error {
		for _, held := range s.LiveRoles(to, where) {
			if err := s.checkBelongs(where, to, held.Role); to.IsGroup() {
				return cmp.Or(s.checkSameTenant(where, domain.Domain(to)), err)
			} else if err != nil {
				return err
			}
		}
		return nil
	}
	for inside := range s.Subtree(moved) {
		for to := range s.GranteesIn(inside) {
			if err := check(inside, to); err != nil {
				return err
			}
		}
		for where := range s.DomainsOf(domain.Grantee(inside)) {
			if err := check(where, domain.Grantee(inside)); err != nil {
				return err
			}
		}
	}
	return nil
}
