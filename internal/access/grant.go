package access

import (
	"cmp"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
)

// Grant gives a role in a domain. Where a grantee has one role, it replaces the one that they have.
type Grant struct {
	Domain domain.Domain
	To     domain.Grantee
	Role   string
	// End is the moment at which the grant ends, or null for none. Absent, a grant keeps its end, and a new one lasts as
	// long as the grantee's other roles there.
	End domain.Nullable[time.Time]
	// Attributes are set by name, and a null clears one. The others stay, also when the role is replaced.
	Attributes, ExpectedAttributes domain.Attributes
	// AddsLasting has a role that replaces none last, if End is absent.
	AddsLasting bool
	// IsOnly has it replace all of the grantee's roles there, also in a kind that allows several.
	IsOnly bool
	// Replaces, if set, is a role that the grantee must still have. This one takes its place, with its end and attributes.
	Replaces string
	// ExpectedEnd is the end that the sender saw the replaced role have.
	ExpectedEnd domain.Nullable[time.Time]
	// Expected are the roles that the sender saw the grantee have there.
	Expected *[]string
	// TypedEmail is the address by which the sender named the user, if they did.
	TypedEmail string
	// RoleField is what the sender calls the role, if not that.
	RoleField string
}

func (c Grant) plan(s *step) error {
	kind, field := s.kindOf(c.Domain), cmp.Or(c.RoleField, "role")
	if err := s.require(c.Domain, kind.ToGrant); err != nil {
		return err
	}
	if err := s.tidyMembership(s.TenantOf(c.Domain), c.To); err != nil {
		return err
	}
	s.Had = s.LiveRoles(c.To, c.Domain)
	isReplaced := c.replaces(kind)
	replaced := keep(s.Had, isReplaced)
	end, endErr := s.endOf(c.End, c.Role, c.endsLike(kind, s.Had))
	role, roleErr := s.FindGrantable(c.Domain, field, c.Role)
	had := attributesOf(replaced, c.Role)
	attributes, attributesErr := s.merge(kind.GrantAttributes, had, c.Attributes)
	if err := cmp.Or(endErr, roleErr, attributesErr, s.checkGrantee(c.Domain, c.To),
		s.CheckNotOwner(c.Domain, c.To.UserID()),
		domain.CheckExpectedSet(field, c.Expected, Names(s.Had)), c.checkReplaced(s.Had),
		checkExpectedAttributes(c.ExpectedAttributes, had)); err != nil {
		return err
	}
	if s.basis == OwnRoles {
		if err := s.checkNotDeactivated(c.Domain, c.To); err != nil {
			return err
		}
	}
	given := engine.Held{Role: role, End: end, Attributes: attributes}
	s.Grant = domain.Grant{Domain: c.Domain.String(), Subject: c.To.String(), Role: c.Role, ExpiresAt: end}
	s.Grant.Attributes = attributes
	s.Existed, s.Has = len(replaced) > 0, s.Had
	defer s.introduce(c.Domain, c.To.UserID(), c.TypedEmail)
	if len(replaced) == 1 && replaced[0].Key(kind.Name) == role.Key(kind.Name) && domain.SameEnd(replaced[0].End, end) &&
		attributes.Equals(had) {
		return nil
	}
	if err := cmp.Or(c.checkTenantRules(s), s.checkHolds(c.Domain, append(replaced, given)...),
		s.checkWall(c.Domain, c.To, given, replaced), s.checkNesting(c.Domain, c.To, role)); err != nil {
		return err
	}
	reachesSelf := s.reachesMaker(c.To)
	if reachesSelf && (s.basis == Staff || s.mayNotReachSelf() || s.basis < Import && !attributes.Equals(had)) {
		return errReachesSelf
	}
	if kind.IsTenant && c.To.Kind == domain.KindUser {
		if err := s.checkMayJoin(c.Domain, c.To.ID, c.Role, len(s.Had) > 0); err != nil {
			return err
		}
		s.supersedeInvitation(c.Domain, c.To.ID)
	}
	if err := s.put(c.Domain, c.To, given, isReplaced); err != nil {
		return err
	}
	s.Has, s.TakesAway, s.DoesMore = s.LiveRoles(c.To, c.Domain), s.Existed, true
	if err := s.checkRolesNotManaged(c.Domain, c.To); err != nil {
		return err
	}
	if c.To.IsGroup() {
		if err := s.checkNotPublished(); err != nil {
			return err
		}
	}
	if !reachesSelf {
		return nil
	}
	s.Writes[len(s.Writes)-1].EndsRun = true
	return s.checkNoGain(c.exemptGains(s, end))
}

// replaces tells the roles whose place the grant takes.
func (c Grant) replaces(kind *policy.Kind) func(engine.Held) bool {
	return func(h engine.Held) bool {
		return h.Name == c.Role || h.Name == c.Replaces || c.IsOnly || kind.RolesPerUser != policy.Many
	}
}

// endsLike returns those of a grantee's roles from which the grant takes its end, if it states none.
func (c Grant) endsLike(kind *policy.Kind, had []engine.Held) []engine.Held {
	if c.AddsLasting || c.Replaces != "" {
		return keep(had, c.replaces(kind))
	}
	return had
}

// checkReplaced refuses a change to a role that has gone, or has another end, since the sender saw it.
func (c Grant) checkReplaced(had []engine.Held) error {
	if c.Replaces == "" {
		return nil
	} else if i := slices.Index(Names(had), c.Replaces); i >= 0 {
		return domain.CheckExpectedEnd("expires_at", c.ExpectedEnd, had[i].End)
	}
	return domain.CheckExpectedSet("role", &[]string{c.Replaces}, Names(had))
}

// attributesOf returns those that a grant of a role takes over from the ones that it replaces.
func attributesOf(replaced []engine.Held, role string) domain.Attributes {
	if len(replaced) == 0 {
		return nil
	}
	return replaced[max(slices.Index(Names(replaced), role), 0)].Attributes
}

// endOf is the end that a grant of a role gets, beside some that its grantee holds.
func (s *step) endOf(stated domain.Nullable[time.Time], role string, held []engine.Held) (end *time.Time, err error) {
	if s.basis == Restore {
		return stated.Value, nil // It may have passed since the check.
	} else if stated.Set {
		return domain.CheckEnd("expires_at", stated.Value, time.UnixMicro(s.Now))
	}
	if same := keep(held, func(h engine.Held) bool { return h.Name == role }); len(same) > 0 {
		held = same
	}
	for _, h := range held {
		if h.End == nil {
			return nil, nil
		} else if end == nil || h.End.After(*end) {
			end = h.End
		}
	}
	return end, nil
}

// checkTenantRules refuses what the right to edit members does not allow alone: a new member, an admin, or an end.
func (c Grant) checkTenantRules(s *step) (err error) {
	kind := s.kindOf(c.Domain)
	switch {
	case s.basis != OwnRoles || !kind.IsTenant:
		return nil
	case len(s.Had) == 0 && c.To.Kind == domain.KindUser:
		return domain.Denied("invitation_required", "Only a member can be given a role in this %s. Invite them first",
			kind.Label)
	case len(s.Had) == 0:
		err = s.RequireIn(c.Domain, domain.MembersInvite)
	case c.End.Value != nil:
		err = s.RequireIn(c.Domain, kind.ToRevoke)
	}
	return cmp.Or(err, s.checkAdminGrant(c.Domain, c.Role))
}

// exemptGains tells the places in which actors may gain by joining a group that they may share for as long.
func (c Grant) exemptGains(s *step, end *time.Time) func(domain.Domain) bool {
	mayShare, tenant := s.before.maker().until(end).Holds(c.Domain, s.kindOf(c.Domain).ToGrant), s.TenantOf(c.Domain)
	return func(where domain.Domain) bool {
		other := s.TenantOf(where)
		return mayShare && where != c.Domain && (other == tenant || other == domain.Platform) &&
			!slices.ContainsFunc(s.Chain(where), s.IsRestricted)
	}
}

// put writes a grant in the place of the grantee's rows that it replaces, ended or not.
func (s *step) put(where domain.Domain, to domain.Grantee, given engine.Held, isReplaced func(engine.Held) bool) error {
	rows, grant := s.GrantsTo(to, where), s.Grant
	after := append(slices.DeleteFunc(slices.Clone(rows), isReplaced), given)
	if err := s.noteMembership(where, to, after); err != nil {
		return err
	}
	if old := Names(keep(rows, isReplaced)); len(old) == 0 {
		s.write(NewGrant{grant, len(rows) == 0 && to.Kind == domain.KindUser})
	} else {
		// The row is changed before any other goes, so that nobody is taken to have left.
		i := max(slices.Index(old, given.Name), 0)
		if s.write(ChangedGrant{grant, old[i]}); len(old) > 1 {
			s.write(RemovedGrants{grant.Domain, grant.Subject, slices.Delete(old, i, i+1)})
		}
	}
	s.recordGrants(where, to, after...)
	return nil
}

// FindGrantable finds what a role's name means in a domain, and refuses one that a grant cannot give.
func (v *View) FindGrantable(where domain.Domain, field, name string) (engine.Role, error) {
	kind := v.kindOf(where)
	switch role, found := v.FindRole(where, name); {
	case !found:
		return role, kind.CheckRole(field, name)
	case name == kind.OwnerRole:
		return role, domain.Conflict("owner_protected", "Each %s has one %s. Transfer ownership instead.", kind.Label, name)
	default:
		return role, nil
	}
}

// checkGrantee refuses one who cannot be given a role in a domain. A group that the actor has no business with is
// refused like one that does not exist.
func (s *step) checkGrantee(where domain.Domain, to domain.Grantee) error {
	if err := s.kindOf(where).CheckGrantee("subject", to.Kind); err != nil {
		return err
	}
	group := domain.Domain(to)
	switch {
	case to.Kind == domain.KindUser && !s.isUser(to.ID), to.IsGroup() && !s.Exists(group):
	case !to.IsGroup() || s.basis != OwnRoles || s.IsWithin(where, cmp.Or(s.TenantOf(group), group)):
		return nil
	case s.IsAmong(&s.Who, to) || s.Holds(group, group.Kind.Permission(domain.ToView)):
		return s.checkSameTenant(where, group)
	}
	unknown := domain.Errorf(domain.CodeNotFound, "unknown_subject", "There is no such %s to give a role to.", to.Kind)
	unknown.Field = "subject"
	return unknown
}

// checkSameTenant refuses a group below a tenant a role outside it.
func (s *step) checkSameTenant(where, group domain.Domain) error {
	if tenant := s.TenantOf(group); tenant != domain.Platform && tenant != group && !s.IsWithin(where, tenant) {
		return domain.Denied("outside_agency", "The group %s can hold roles only inside its own %s", group,
			s.kindOf(tenant).Label)
	}
	return nil
}

// maxNested bounds the memberships of groups in groups that users make in one tenant, since a check may go through all.
const maxNested = 20_000

// checkNesting refuses a membership of one group in another that makes a cycle, or too long a chain.
func (s *step) checkNesting(outer domain.Domain, to domain.Grantee, role engine.Role) error {
	if !to.IsGroup() || !joins(s.kindOf(outer), role) || !s.Exists(outer) {
		return nil
	}
	switch groups, hasCycle := s.Nesting(domain.Domain(to), outer, s.Now); {
	case hasCycle:
		return domain.Conflict("cycle", "%s cannot be a member of %s: that would make it a member of itself.", to, outer)
	case groups > domain.MaxGroupNesting:
		return domain.Conflict("too_deep", "%s cannot be a member of %s: groups nest at most %d deep.", to, outer,
			domain.MaxGroupNesting)
	case s.basis == OwnRoles && len(s.Had) == 0 && s.NestedIn(s.Top(outer)) >= maxNested:
		return domain.Conflict("limit_reached", "The groups here are members of other groups %d times, which is the most. "+
			"Only whoever runs this server can add more.", maxNested)
	}
	return nil
}

// CheckNotOwner is the rule that an owner holds no other role, and so can neither be given one nor lose one.
func (v *View) CheckNotOwner(where domain.Domain, userID string) error {
	if v.IsOwner(userID, where) {
		return domain.Conflict("owner_protected", "Whoever owns this %s cannot leave, be removed or hold another role. "+
			"Transfer ownership first.", v.kindOf(where).Label)
	}
	return nil
}

// Names names some roles.
func Names(held []engine.Held) []string {
	names := make([]string, len(held))
	for i, h := range held {
		names[i] = h.Name
	}
	return names
}

func keep[T any](all []T, isKept func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !isKept(item) })
}

// defaultWait is how long a grant waits for its address under a policy without invitations.
const defaultWait = 7 * 24 * time.Hour

// Offer is a Grant to an address that no account has verified. It waits until one does. Its To is not read.
type Offer struct {
	Grant
	Email string
	// IsUnclaimed says that a query has found no such account. Before that, the address may be a member's.
	IsUnclaimed bool
	// Waiting are the grants in the domain that wait for the address already.
	Waiting []domain.WaitingGrant
	// Renews has one that Replaces another wait as long as a new one, and not as long as that.
	Renews bool
}

func (c Offer) plan(s *step) error {
	kind := s.kindOf(c.Domain)
	if err := s.require(c.Domain, kind.ToGrant); err != nil {
		return err
	}
	for _, w := range c.Waiting {
		s.Had = append(s.Had, engine.Held{Role: engine.Role{Name: w.Role}, End: w.ExpiresAt, Attributes: w.Attributes})
	}
	had := keep(s.Had, c.replaces(kind))
	attributes, attributesErr := s.merge(kind.GrantAttributes, attributesOf(had, c.Role), c.Attributes)
	end, endErr := s.endOf(c.End, c.Role, c.endsLike(kind, s.Had))
	role, roleErr := s.FindGrantable(c.Domain, "role", c.Role)
	s.Has = []engine.Held{{Role: role, End: end, Attributes: attributes}}
	if err := cmp.Or(endErr, roleErr, attributesErr, kind.CheckGrantee("email", domain.KindUser),
		s.checkHolds(c.Domain, s.Has...)); err != nil {
		return err
	} else if kind.IsTenant || !c.IsUnclaimed {
		return domain.ErrNoVerifiedUser
	} else if err := cmp.Or(c.checkReplaced(s.Had),
		s.checkWall(c.Domain, domain.UserGrantee(""), s.Has[0], nil)); err != nil {
		return err
	}
	wait := defaultWait
	if s.Policy.Tenant != nil {
		wait = s.Policy.Tenant.InvitationTTL
	}
	row := WaitingGrant{IsOnly: kind.RolesPerUser != policy.Many, WaitingGrant: domain.WaitingGrant{
		Domain: c.Domain.String(), Email: c.Email, Role: c.Role, ExpiresAt: end, Attributes: attributes,
		WaitsUntil: time.UnixMicro(s.Now).Add(wait).UTC(),
	}}
	if s.basis == OwnRoles {
		row.SharerID, row.SharerKey = s.Actor.UserID, s.Actor.KeyID
	}
	if c.Replaces != "" && !c.Renews {
		row.WaitsUntil = c.Waiting[slices.Index(Names(s.Had), c.Replaces)].WaitsUntil
	}
	s.Existed = len(had) > 0
	s.TakesAway, s.DoesMore = row.IsOnly || c.Replaces != "", true
	s.Grant, s.Waiting = domain.Grant{Domain: row.Domain, Role: c.Role, ExpiresAt: end}, &row.WaitingGrant
	s.Grant.Attributes = attributes
	s.write(row)
	if c.Replaces != "" && c.Replaces != c.Role && !row.IsOnly { // It goes last, since the links go with the last row.
		s.write(RemovedWaiting{row.Domain, c.Email, []string{c.Replaces}})
	}
	return nil
}
