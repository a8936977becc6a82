package engine

import (
	"iter"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Principal is a user's platform roles, worked out for one state and one moment. The zero value is denied
// everything.
type Principal struct {
	UserID string
	Known  bool
	Active bool
	mfa    bool
	// isDeactivatedAnywhere says that some tenant's directory has deactivated the user.
	isDeactivatedAnywhere bool
	number                uint32
	// Held are the roles that the user has, whether or not they count.
	Held policy.RoleSet
	// Actual are those that count, given MFA. Effective replaces them during a preview.
	Actual, Effective policy.RoleSet
	// Preview is the previewed role, if the user asked for one that they may preview.
	Preview string
	// WithoutPublic leaves out what was given to everyone in a domain.
	WithoutPublic bool
	// passesRestricted lets every role from above into a restricted domain.
	passesRestricted bool
	many             *manyGroups
	// key is set for an agency's key that has not ended, and user if that is personal.
	key  *domain.Key
	user *Principal
	// now is in Unix microseconds, and 0 until something that ends has made it necessary to read the clock.
	now int64
}

// isBefore reports whether an end is still to come.
func (who *Principal) isBefore(until int64) bool {
	if until == never {
		return true
	}
	return who.clock() < until
}

func (who *Principal) clock() int64 {
	if who.now == 0 {
		who.now = time.Now().UnixMicro()
	}
	return who.now
}

// PastRestricted is the same user as if no domain were restricted.
func (who Principal) PastRestricted() *Principal {
	who.passesRestricted = true
	return &who
}

// Principal works out which platform roles count for a user now.
func (s *State) Principal(claims domain.UserClaims) Principal { return s.PrincipalAt(claims, 0) }

// PrincipalAt is Principal for a moment, in Unix microseconds. All that is asked about the result is as of then.
func (s *State) PrincipalAt(claims domain.UserClaims, now int64) (who Principal) {
	if claims.KeyID != "" {
		return s.keyPrincipal(claims, now)
	}
	u, known := s.users.get(claims.UserID)
	s.fillPrincipal(&who, &claims, u, known, now)
	return who
}

func (s *State) fillPrincipal(who *Principal, claims *domain.UserClaims, u user, known bool, now int64) {
	who.UserID, who.Known, who.Active, who.number, who.now = claims.UserID, known, u.active, u.number, now
	if !known {
		return
	}
	platform := &s.Policy.Platform
	who.isDeactivatedAnywhere = u.isDeactivatedAnywhere
	who.Held = s.roleSets.at(s.platformRolesOf(u, who)).bits
	if claims.TokenRole != "" && claims.TokenRole == platform.TokenRole {
		who.Held = who.Held.With(platform.Set(claims.TokenRole))
	}
	if !u.active {
		return
	}
	who.mfa, who.Actual = claims.MFA, s.counting(who.Held, claims.MFA)
	who.Effective = who.Actual
	if claims.ViewAs != "" && slices.Contains(platform.Previewable(platform.Names(who.Actual)), claims.ViewAs) {
		who.Preview, who.Effective = claims.ViewAs, s.counting(platform.Set(claims.ViewAs), claims.MFA)
	}
}

func (s *State) platformRolesOf(u user, who *Principal) uint32 {
	if u.hasTemporary && who.isBefore(s.temporary.at(u.number).until) {
		return s.temporary.at(u.number).roleSet
	}
	return u.roleSet
}

func (s *State) counting(roles policy.RoleSet, mfa bool) policy.RoleSet {
	if !mfa && !s.mfaRoles.IsEmpty() {
		roles = roles.Without(s.mfaRoles)
	}
	return roles.With(policy.EveryoneSet)
}

// NeedsMFA reports whether a role of the user's does not count until they pass MFA.
func (who *Principal) NeedsMFA() bool { return !who.Held.Without(who.Actual).IsEmpty() }

// hit is some roles that reach a user in a domain, unless they have ended.
type hit struct {
	grantKey
	// set is what the given roles count as, which is less past a restricted domain.
	set, given *roleSet
	// until is the end of the grant or, if that comes first, of the membership on which it rests.
	until      int64
	attributes *domain.Attributes
}

// hitsFrom yields the grants to a user and their groups, in a domain and then in those that it inherits from.
func (s *State) hitsFrom(who *Principal, start uint32) iter.Seq[hit] {
	return func(yield func(hit) bool) {
		if s.isDeactivated(who, start) {
			return
		}
		var few [fewGroups]membership
		var groups []membership
		// restricted is the start, once the walk has passed a restricted domain.
		self, number, restricted := grantee(who.number), start, uint32(0)
		for left := maxChain; number != 0 && left > 0; left-- {
			n, own := s.nodes.at(number), grantKey{self, number}
			if n.users&self.userFilter() != 0 && !s.yieldHits(own, s.leavesAt(own), restricted, yield) {
				return
			}
			if n.groups != 0 {
				if groups == nil {
					groups = s.groupsOf(who, few[:0])
				}
				for _, m := range groups {
					if bits := m.group.groupFilter(); n.groups&bits == bits &&
						!s.yieldHits(grantKey{m.group, number}, m.until, restricted, yield) {
						return
					}
				}
			}
			if number = n.parent; n.marks.isRestricted() && !who.passesRestricted {
				restricted = start
			}
		}
	}
}

func (s *State) yieldHits(key grantKey, memberUntil int64, restricted uint32, yield func(hit) bool) bool {
	for set := range s.setsAt(key) {
		given := s.roleSets.at(set.roleSet)
		h := hit{key, given, given, min(set.until, memberUntil), set.attributes}
		if restricted != 0 {
			if h.set = s.inherited(given, key.domain, restricted); h.set.bits.IsEmpty() {
				continue
			}
		}
		if !yield(h) {
			return false
		}
	}
	return true
}

// limit is the most that a role in a domain counts as during the user's preview, if the policy says so.
func (s *State) limit(who *Principal, number uint32) (kind *policy.Kind, role string, limited bool) {
	if who.Preview == "" {
		return nil, "", false
	}
	if kind = s.Policy.Kind(s.name(number).Kind); kind != nil {
		role, limited = kind.ViewAsLimits[who.Preview]
	}
	return kind, role, limited
}

// scopeOfHit is how much of a permission a hit gives, ended or not.
func (s *State) scopeOfHit(who *Principal, h hit, permission *policy.Permission) domain.Scope {
	scope := h.set.scope(permission)
	if kind, role, limited := s.limit(who, h.domain); limited {
		return min(scope, permission.Scope(kind.Set(role)))
	}
	return scope
}

// PlatformScope is how much of a permission the user has everywhere, by their platform roles alone, whatever any
// condition says.
func (s *State) PlatformScope(who *Principal, permission *policy.Permission) domain.Scope {
	if permission.BindsAll() {
		return domain.ScopeNone
	}
	return platformScope(who, permission)
}

func platformScope(who *Principal, permission *policy.Permission) domain.Scope {
	scope := permission.Scope(who.Effective)
	if who.Preview != "" && permission.Kind != domain.KindPlatform {
		return min(scope, permission.Scope(who.Actual)) // A preview adds nothing inside a domain.
	}
	return scope
}

// Scope is how much of a permission the user has in a domain, for a check that brings something, or nil.
func (s *State) Scope(who *Principal, permission *policy.Permission, where domain.Domain, sent *condition.Sent,
) domain.Scope {
	if who.key != nil {
		return s.keyScope(who, permission, where, sent)
	} else if permission.IsConditional {
		return s.conditionalScope(who, permission, where, sent)
	}
	return s.plainScope(who, permission, where.Kind, s.number(where))
}

// plainScope is Scope for a user, and a permission that has no condition.
func (s *State) plainScope(who *Principal, permission *policy.Permission, kind domain.Kind, number uint32,
) domain.Scope {
	scope := platformScope(who, permission)
	switch {
	case kind == domain.KindPlatform:
		return scope
	case number == 0 || !who.Active || s.isClosed(number) || s.isShutOut(who, number):
		return domain.ScopeNone
	case scope == domain.ScopeAny:
		return scope
	case permission.Flat && who.Preview == "":
		// The usual case waits for memory once less, since it does not read the node.
		if value, _ := s.grants.get(grantKey{grantee(who.number), number}); value&singleBit == 0 {
			return max(scope, s.roleSets.at(value).scope(permission))
		}
	}
	for h := range s.hitsFrom(who, number) {
		if given := s.scopeOfHit(who, h, permission); given > scope && who.isBefore(h.until) {
			if scope = given; scope == domain.ScopeAny {
				break
			}
		}
	}
	return scope
}

// Allowed decides one check.
func (s *State) Allowed(who *Principal, permission *policy.Permission, where domain.Domain, sent *condition.Sent) bool {
	return s.Scope(who, permission, where, sent) >= Needed(who, sent)
}

// AllowsUser is PrincipalAt and Allowed in one, for a user's own claims. It is the quickest way to decide.
func (s *State) AllowsUser(claims *domain.UserClaims, now int64, permission *policy.Permission, where domain.Domain,
	sent *condition.Sent,
) bool {
	var who Principal
	u, known, number := s.findBoth(claims.UserID, where)
	if s.fillPrincipal(&who, claims, u, known, now); permission.IsConditional {
		return s.Allowed(&who, permission, where, sent)
	}
	return s.plainScope(&who, permission, where.Kind, number) >= Needed(&who, sent)
}

// Needed is the scope that a check takes, by the resource's owner.
func Needed(who *Principal, sent *condition.Sent) domain.Scope {
	if sent != nil && sent.Owner != "" && sent.Owner == who.UserID {
		return domain.ScopeOwn
	}
	return domain.ScopeAny
}

// Roles lists the roles that the user counts as having in a domain: those of its kind, in the policy's order, and
// then custom ones. They may be held by a group, or above. Of a role and the limit of a preview, the one that the
// policy lists later counts.
func (s *State) Roles(who *Principal, where domain.Domain) []string {
	kind, number := s.Policy.Kind(where.Kind), s.open(where)
	if kind == nil || !who.Active || s.isShutOut(who, number) {
		return nil
	}
	var bits policy.RoleSet
	var custom []string
	for h := range s.hitsFrom(who, number) {
		if who.isBefore(h.until) {
			bits, custom = bits.With(h.set.bits), append(custom, h.set.names()[len(h.set.keys):]...)
		}
	}
	roles := append(kind.Names(bits), slices.Compact(slices.Sorted(slices.Values(custom)))...)
	switch _, limit, limited := s.limit(who, number); {
	case !limited:
		return roles
	case !kind.Has(limit):
		return nil
	default:
		for i, role := range roles {
			if slices.Index(kind.Roles, role) < slices.Index(kind.Roles, limit) {
				roles[i] = limit
			}
		}
		return slices.Compact(roles)
	}
}

// Role is the first of Roles, or "".
func (s *State) Role(who *Principal, where domain.Domain) string {
	if roles := s.Roles(who, where); len(roles) > 0 {
		return roles[0]
	}
	return ""
}

// HasAnyRole reports whether a user or a group of theirs holds any role in a domain or above it, even one that
// awaits MFA.
func (s *State) HasAnyRole(who *Principal, where domain.Domain) bool {
	for h := range s.hitsFrom(who, s.open(where)) {
		if who.Active && who.isBefore(h.until) {
			return true
		}
	}
	return false
}

// Source is a role that reaches a user in a domain, with whom it was given to and when it ends for the user.
type Source struct {
	Held
	To domain.Grantee
}

// RolesOfMember lists the roles that were given in a domain or above it to a user or their groups, and have not ended.
// They may not count just now, as for a suspended user. What was given to everyone is left out.
func (s *State) RolesOfMember(userID string, where domain.Domain) (sources []Source) {
	who := s.Principal(domain.UserClaims{UserID: userID, MFA: true})
	who.WithoutPublic = true
	for h := range s.hitsFrom(&who, s.open(where)) {
		for _, role := range s.rolesOf(h.set) {
			if who.isBefore(h.until) {
				sources = append(sources, Source{Held{role, endOf(h.until), domain.OrZero(h.attributes)}, s.granteeName(h.grantee)})
			}
		}
	}
	return sources
}
