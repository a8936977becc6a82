package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// Transfer makes a user the owner of a domain, in place of any role that they had there.
type Transfer struct {
	Domain domain.Domain
	To     string
	// Leaves says that the former owner does not stay on in the role that the policy gives one.
	Leaves        bool
	ExpectedOwner *string
}

func (c Transfer) plan(s *step) error {
	if err := s.require(c.Domain, c.Domain.Kind.Permission(domain.ToTransfer)); err != nil {
		return err
	}
	kind, from := s.kindOf(c.Domain), s.Owner(c.Domain)
	// This comes first, so that the answer says nothing of users outside the tenant.
	switch who := s.Principal(domain.UserClaims{UserID: c.To, MFA: true}); {
	case c.To == "":
		return domain.Invalid("user_id", "is required")
	case kind.IsTenant && s.basis == OwnRoles &&
		!kind.Set(s.Roles(&who, c.Domain)...).Overlaps(kind.Set(kind.TransferTo...)):
		return domain.Conflict("transfer_not_eligible", "Ownership moves only to an active member who is %s.",
			kind.RoleTerm(kind.TransferTo...))
	}
	return cmp.Or(s.checkLasts(c.Domain, kind.Name.Permission(domain.ToTransfer), engine.Held{}),
		s.checkWallForOwner(c.Domain, c.To), c.handOver(s, from), domain.CheckExpected("owner", c.ExpectedOwner, from))
}

func (c Transfer) handOver(s *step, from string) error {
	if from == c.To {
		return domain.Conflict("transfer_not_eligible", "This user is the owner already.")
	} else if c.To == s.Actor.UserID && s.mayNotReachSelf() {
		return errReachesSelf
	} else if err := s.checkMayOwn(c.Domain, c.To, false); err != nil {
		return err
	}
	if err := s.tidyMembership(s.TenantOf(c.Domain), domain.UserGrantee(c.To)); err != nil {
		return err
	}
	kind, former := s.kindOf(c.Domain), domain.UserGrantee(from)
	row := DomainOwner{Domain: c.Domain, From: from, To: c.To}
	s.recordOwner(c.Domain, c.To)
	if user, _ := s.user(from); kind.FormerOwnerRole != "" && !c.Leaves && kind.Fits(user.Roles, kind.FormerOwnerRole) {
		row.FormerRole = kind.FormerOwnerRole
		s.recordGrants(c.Domain, former, engine.Held{Role: engine.PolicyRole(kind, row.FormerRole)})
	} else {
		s.recordGrants(c.Domain, former)
		s.recordLeaving(c.Domain, former)
	}
	s.writePastRLS(row)
	s.Existed, s.TakesAway, s.DoesMore = true, true, true
	return nil
}

func (s *step) checkWallForOwner(where domain.Domain, userID string) error {
	if kind := s.kindOf(where); s.basis == OwnRoles {
		return s.checkBelongs(where, domain.UserGrantee(userID), engine.PolicyRole(kind, kind.OwnerRole))
	}
	return nil
}

func (s *step) recordOwner(where domain.Domain, userID string) {
	kind := s.kindOf(where)
	s.recordGrants(where, domain.UserGrantee(userID), engine.Held{Role: engine.PolicyRole(kind, kind.OwnerRole)})
	s.supersedeInvitation(where, userID)
}

// checkMayOwn refuses a user who cannot own a domain.
func (s *step) checkMayOwn(where domain.Domain, userID string, maybeSuspended bool) error {
	kind := s.kindOf(where)
	switch user, err := s.user(userID); {
	case err != nil || s.basis == Restore:
		return err
	case user.Status != domain.Active && !maybeSuspended:
		return domain.Conflict("transfer_not_eligible", "A suspended user cannot become an owner.")
	case s.IsDeactivated(domain.UserGrantee(userID), where):
		return s.checkNotDeactivated(where, domain.UserGrantee(userID))
	case !kind.MayOwn(user.Roles):
		return domain.Conflict("transfer_not_eligible", "A %s cannot own any %s.", s.Policy.Platform.HeldTerm(user.Roles),
			kind.Label)
	case kind.OnePerUser && slices.ContainsFunc(s.affiliations(userID), func(a affiliation) bool {
		return a.where != where && a.invitationID == ""
	}):
		return domain.Conflict("already_member", "A user owns or belongs to one %s at most, and this one already does.",
			kind.Label)
	}
	return nil
}

// OwnedKinds lists the kinds whose domains have an owner. Tenants with domains inside come last: whoever hands one over
// may leave it, and what they still owned inside would then go to its new owner.
func OwnedKinds(p *policy.Policy) (kinds []domain.Kind) {
	var last []domain.Kind
	for _, kind := range p.DomainKinds() {
		if kind.IsTenant && len(p.KindsAtOrBelow(kind.Name)) > 1 {
			last = append(last, kind.Name)
		} else if kind.OwnerRole != "" {
			kinds = append(kinds, kind.Name)
		}
	}
	return append(kinds, last...)
}

// OwnedBy lists what a user owns, in the order of OwnedKinds and then by id.
func (v *View) OwnedBy(userID string) []domain.Domain {
	kinds := OwnedKinds(v.Policy)
	return slices.SortedFunc(slices.Values(v.Owned(userID)), func(a, b domain.Domain) int {
		return cmp.Or(slices.Index(kinds, a.Kind)-slices.Index(kinds, b.Kind), strings.Compare(a.ID, b.ID))
	})
}

// ownsResources refuses a change to a user who owns some domains. The format has one verb, for the first few of those,
// and whoever applies the plan puts their names beside their ids.
func ownsResources(format string, owned []domain.Domain) *domain.Error {
	const named = 10
	var list []domain.Owned
	var ids []string
	for i, where := range owned[:min(len(owned), domain.MaxLimit)] {
		if list = append(list, domain.Owned{Domain: where.String()}); i < named {
			ids = append(ids, "("+where.String()+")")
		} else if i == named {
			ids = append(ids, "and more")
		}
	}
	refusal := domain.Conflict("owns_resources", format, strings.Join(ids, ", "))
	refusal.Owned = list
	return refusal
}

// MaxHandover is how many domains one statement hands over. A handover that is no larger is made at once.
const MaxHandover = 200

// RemoveUser hands over what a user owns and, if asked, deletes them with their roles, memberships and sessions.
type RemoveUser struct {
	UserID string
	domain.Successors
	Deletes bool
}

func (c RemoveUser) plan(s *step) error {
	user, err := s.target(c.UserID, domain.UsersDelete)
	if s.basis < Restore { // A restore replaces the first admin's account.
		if err = cmp.Or(err, s.checkMayLosePowers(user, "You cannot delete yourself.")); err == nil &&
			s.Policy.Platform.IsAdmin(user.AllRoles()) {
			err = domain.Conflict("target_is_admin", "An admin cannot be deleted. Change their role first.")
		}
	}
	if err != nil {
		return err
	}
	for _, where := range s.OwnedBy(c.UserID) {
		to, field := c.Of(where.Kind)
		if to == "" {
			s.Kept = append(s.Kept, where)
		} else if to == s.Actor.UserID && s.hasTemporaryRoles() {
			return errReachesSelf
		} else if err := (Transfer{Domain: where, To: to, Leaves: true}).handOver(s, c.UserID); err != nil {
			refusal := *domain.AsError(err)
			refusal.Field, refusal.Owned = field, []domain.Owned{{Domain: where.String()}}
			refusal.Message = "(" + where.String() + ") cannot go to them. " + refusal.Message
			return &refusal
		} else {
			s.Transferred = append(s.Transferred, where)
		}
	}
	if c.Deletes && len(s.Kept) > 0 {
		return ownsResources("This user owns %s. Transfer what they own first.", s.Kept)
	}
	removal := Removal{Kind: domain.KindUser, ID: c.UserID, Deletes: c.Deletes}
	if len(s.Transferred) > MaxHandover {
		s.Writes, removal.Successors = nil, c.Successors
	}
	if c.Deletes || len(s.Transferred) > MaxHandover {
		s.write(removal)
	}
	if c.Deletes {
		s.record(domain.FactUser, c.UserID, "", "")
	}
	s.confirm(domain.ActionDeleteUser)
	s.Existed, s.TakesAway, s.DoesMore = true, true, false // Nothing may keep a leaver in.
	return nil
}

// HandOver is one part of a RemoveUser that was too large to be made at once.
type HandOver struct {
	Domain   domain.Domain
	From, To string
}

func (c HandOver) plan(s *step) error {
	if s.Actor.Via != domain.ViaSystem {
		return AdminOnly(s.Policy)
	}
	return Transfer{Domain: c.Domain, To: c.To, Leaves: true}.handOver(s, c.From)
}
