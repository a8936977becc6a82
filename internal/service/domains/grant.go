package domains

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/store"
)

// NewGrant gives a role to a subject, or to an address.
type NewGrant struct {
	Domain        string     `json:"domain"`
	Subject       string     `json:"subject,omitempty" doc:"user:<id>, <kind>:<id> of a group, or everyone."`
	Email         string     `json:"email,omitempty" doc:"In place of subject. The grant waits until it is verified."`
	Role          string     `json:"role"`
	ExpiresAt     *time.Time `json:"expires_at,omitempty"`
	ExpectedRoles *[]string  `json:"expected_roles,omitempty" doc:"The subject's roles in the domain itself."`
	usecase.Confirmed
}

// Granted is a grant that was made or changed.
type Granted struct {
	domain.Grant
	Email      string     `json:"email,omitempty" doc:"The address that the grant waits for. Its subject is then empty."`
	WaitsUntil *time.Time `json:"waits_until,omitempty"`
	existed    bool
}

// Existed reports whether the subject had the role before, or one that it replaces.
func (g Granted) Existed() bool { return g.existed }

// Grant gives a role, or sets when it ends.
func (s *Service) Grant(ctx context.Context, actor domain.Actor, in NewGrant) (Granted, error) {
	return change(ctx, s, actor, gate.InDomains, in.ReauthToken, in.plan)
}

// Grant is the use case as one step of several.
func (e *Editor) Grant(in NewGrant) (Granted, error) { return run(e, in.plan) }

// sharePermission is what giving roles in a kind of domain takes. For an agency that is the one named.
func sharePermission(kind domain.Kind, inAgency string) string {
	if kind == domain.KindAgency {
		return inAgency
	}
	return kind.Permission(domain.ToShare)
}

func (in NewGrant) plan(c caller) (none step[Granted], err error) {
	where, _, err := ParseDomain(c.Policy, "domain", in.Domain)
	if err != nil {
		return none, err
	}
	if err := c.require(where, SharePermission(where.Kind)); err != nil {
		return none, err
	}
	g := &grantChange{where: where, role: in.Role, roleField: "role", expected: in.ExpectedRoles}
	if g.end, err = domain.CheckEnd("expires_at", in.ExpiresAt, time.UnixMicro(c.Now)); err != nil {
		return none, err
	}
	if (in.Subject == "") == (in.Email == "") {
		return none, domain.Invalid("subject", "or email is required, and not both")
	}
	if in.Email != "" {
		return g.planForAddress(c, in.Email)
	}
	if g.to, err = domain.ParseGrantee(in.Subject); err != nil {
		return none, err
	}
	return g.plan(c)
}

// grantChange is a grant to make, for a caller who may share the domain.
type grantChange struct {
	where           domain.Domain
	to              domain.Grantee
	role, roleField string
	end             *time.Time
	// keepsEnd is for a route that knows of no end dates: a grant that has one keeps it.
	keepsEnd bool
	// expected are the roles that the caller saw the grantee have there.
	expected *[]string
}

func (g *grantChange) plan(c caller) (none step[Granted], err error) {
	kind := c.Policy.Kind(g.where.Kind)
	role, err := FindGrantable(c.View, g.where, g.roleField, g.role)
	if err != nil {
		return none, err
	}
	if err := c.checkGrantee(kind, g.where, g.to); err != nil {
		return none, err
	}
	held := liveRoles(c.View, g.to, g.where)
	if slices.ContainsFunc(held, func(h engine.Held) bool { return h.Name == kind.OwnerRole }) {
		return none, errOwnerProtected(kind)
	}
	if err := domain.CheckExpectedSet(g.roleField, g.expected, namesOf(held)); err != nil {
		return none, err
	}
	replaced := slices.DeleteFunc(slices.Clone(held), func(h engine.Held) bool {
		return kind.RolesPerUser == policy.Many && h.Name != g.role
	})
	if g.keepsEnd && len(replaced) > 0 {
		g.end = replaced[0].End
	}
	granted := Granted{Grant: domain.Grant{Domain: g.where.String(), Subject: g.to.String(), Role: g.role,
		ExpiresAt: g.end},
		existed: len(replaced) > 0}
	if granted.existed && replaced[0].Name == g.role && replaced[0].Definer == role.Definer &&
		domain.SameEnd(replaced[0].End, g.end) {
		return step[Granted]{change: store.NoChange(g.where, g.to), out: granted}, nil
	}
	if err := g.checkRights(c, role, replaced, len(held) > 0); err != nil {
		return none, err
	}
	put := step[Granted]{takesAway: granted.existed, out: granted,
		change: store.PutGrant(kind, g.where, g.to, granted.Grant, len(c.GrantsTo(g.to, g.where)) == 0)}
	if g.where.Kind == domain.KindAgency && g.to.Kind == domain.KindUser {
		put.apply = func(e *Editor) (Granted, error) {
			if err := CheckJoining(e.Tx.ReadTx, g.where, g.to.ID, g.role); err != nil {
				return Granted{}, err
			}
			return granted, e.Tx.Grants.Make(put.change)
		}
	}
	return put, nil
}

func (g *grantChange) checkRights(c caller, role engine.Role, replaced []engine.Held, hasRole bool) error {
	if g.where.Kind == domain.KindAgency {
		if err := c.checkMembersRules(g.where, g, hasRole); err != nil {
			return err
		}
	}
	if err := c.checkHolds(g.where, append(rolesOf(replaced), role)...); err != nil || !c.IsAmong(&c.Who, g.to) {
		return err
	}
	return cmp.Or(c.checkNotSelf(true), c.checkHoldsUntil(g.where, role, g.end))
}

func namesOf(held []engine.Held) (names []string) {
	for _, h := range held {
		names = append(names, h.Name)
	}
	return names
}

func rolesOf(held []engine.Held) (roles []engine.Role) {
	for _, h := range held {
		roles = append(roles, h.Role)
	}
	return roles
}

// liveRoles lists what a grantee was given in a domain itself, and still has.
func liveRoles(v *gate.View, to domain.Grantee, where domain.Domain) []engine.Held {
	return slices.DeleteFunc(v.GrantsTo(to, where), func(h engine.Held) bool {
		return h.End != nil && h.End.UnixMicro() <= v.Now
	})
}

// OwnRoles names the roles that a user was given in a domain itself, and still has.
func OwnRoles(v *gate.View, userID string, where domain.Domain) []string {
	return namesOf(liveRoles(v, domain.UserGrantee(userID), where))
}

// FindGrantable finds what a role's name means in a domain, and refuses one that a grant cannot give.
func FindGrantable(v *gate.View, where domain.Domain, field, name string) (engine.Role, error) {
	if role, found := v.FindRole(where, name); found && role.IsCustom() {
		return role, nil
	}
	kind := v.Policy.Kind(where.Kind)
	return engine.PolicyRole(kind, name), CheckGrantable(kind, field, name)
}

// checkGrantee refuses a subject that cannot be given a role in a domain. A group that the caller has no business with
// is refused like one that does not exist.
func (c caller) checkGrantee(kind *policy.Kind, where domain.Domain, to domain.Grantee) error {
	if err := kind.CheckGrantee("subject", to.Kind); err != nil {
		return err
	}
	unknown := domain.Errorf(domain.CodeNotFound, "unknown_subject", "There is no such %s to give a role to.", to.Kind)
	unknown.Field = "subject"
	group := domain.Domain(to)
	switch agency := agencyAbove(c.View, group); {
	case to.Kind == domain.KindUser && !c.Principal(domain.Subject{UserID: to.ID}).Known, to.IsGroup() && !c.Exists(group):
		return unknown
	case !to.IsGroup() || c.provisions || c.IsWithin(where, cmp.Or(agency, group)):
		return nil
	case !c.IsAmong(&c.Who, to) && !c.May(gate.CanIn(group, group.Kind.Permission(domain.ToView))):
		return unknown
	case agency != domain.Platform:
		return errOutsideAgency(c.Policy, group.String())
	}
	return nil
}

func errOutsideAgency(p *policy.Policy, group string) error {
	return domain.Denied("outside_agency", "The group %s can hold roles only inside its own %s", group, p.Tenant.Label)
}

// defaultWait is how long a grant waits for its address under a policy without invitations.
const defaultWait = 7 * 24 * time.Hour

// planForAddress gives the role to whoever has verified an address, or else has it wait for them.
func (g *grantChange) planForAddress(c caller, text string) (none step[Granted], err error) {
	kind, wait, sharerID := c.Policy.Kind(g.where.Kind), defaultWait, c.Actor.UserID
	email, emailErr := domain.CleanEmail("email", text)
	role, roleErr := FindGrantable(c.View, g.where, g.roleField, g.role)
	err = cmp.Or(emailErr, roleErr, kind.CheckGrantee("email", domain.KindUser), c.checkHolds(g.where, role))
	if err != nil {
		return none, err
	}
	if c.Policy.Tenant != nil {
		wait = c.Policy.Tenant.InvitationTTL
	}
	if c.provisions {
		sharerID = ""
	}
	return step[Granted]{takesAway: kind.RolesPerUser != policy.Many, apply: func(e *Editor) (Granted, error) {
		user, match, err := userrules.MatchEmail(e.Tx.ReadTx, email)
		switch {
		case err != nil:
			return Granted{}, err
		case match == userrules.MatchExact:
			return e.Grant(NewGrant{Domain: g.where.String(), Subject: domain.UserGrantee(user.ID).String(), Role: g.role,
				ExpiresAt: g.end, ExpectedRoles: g.expected})
		case g.where.Kind == domain.KindAgency:
			return Granted{}, userrules.ErrNoVerifiedUser
		case match == userrules.MatchUnverified && user.ID == e.Tx.Actor.UserID:
			return Granted{}, domain.Conflict("self_change", "That is your own address.")
		}
		return putWaiting(e.Tx, kind, domain.WaitingGrant{Domain: g.where.String(), Email: email, Role: g.role,
			ExpiresAt: g.end, WaitsUntil: time.Now().Add(wait).UTC().Truncate(time.Microsecond)}, sharerID)
	}}, nil
}

func putWaiting(tx *gate.WriteTx, kind *policy.Kind, g domain.WaitingGrant, sharerID string) (Granted, error) {
	where, _ := domain.ParseDomain(g.Domain) // It was parsed before.
	granted := Granted{Grant: domain.Grant{Domain: g.Domain, Role: g.Role, ExpiresAt: g.ExpiresAt}, Email: g.Email,
		WaitsUntil: &g.WaitsUntil}
	waiting, err := tx.Grants.WaitingFor(where, g.Email)
	for _, other := range waiting {
		replaces := kind.RolesPerUser != policy.Many
		granted.existed = granted.existed || replaces || other.Role == g.Role
		if err == nil && replaces && other.Role != g.Role {
			err = tx.Grants.RemoveWaiting(where, g.Email, []string{other.Role})
		}
	}
	if err != nil {
		return Granted{}, err
	}
	return granted, tx.Grants.PutWaiting(g, sharerID)
}
