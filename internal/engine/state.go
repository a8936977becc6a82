package engine

import (
	"hash/maphash"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// State is everything that decisions depend on, at one revision.
type State struct {
	Revision int64
	// RevisionID tells this revision from one with the same number on another history.
	RevisionID    string
	Policy        *policy.Policy
	PolicyVersion int64
	Settings      domain.Settings

	// Users and domains have numbers. A number is never given twice, so a reused id inherits nothing.
	users   directory[user]
	userIDs *names
	// emails gives the hash of a user's verified address, and temporary their roles that end, by the user's number.
	emails    table[uint32, uint64]
	temporary dictionary[uint32, temporaryRoles]
	// Decide is for a policy's fact that brings no table which fits. Without it, such a fact is refused.
	Decide policy.Decider

	tree
	grantIndex
	groupIndex
	mfaIndex
	keyIndex
	listingIndex
	// attributes are those of users, and of domains as groupOf their number. A grant's are in its timedSet.
	attributes dictionary[grantee, domain.Attributes]

	// roleSets lists each distinct set of roles once. Users and grants point into it, so a new policy
	// renumbers these few entries and leaves the users alone. The first is empty.
	roleSets     list[roleSet]
	roleSetIndex dictionary[string, uint32]
	mfaRoles     policy.RoleSet
	// customRoles and holders are by a role's key. DefinedIn gives the names that a domain's roles have ever had.
	customRoles dictionary[string, *customRole]
	holders     relation[string, packedKey]
	definedIn   relation[domain.Domain, string]

	// invitations are by id, and invitees gives their ids by the hash of whom they are addressed to.
	invitations dictionary[string, *domain.Invitation]
	invitees    relation[uint64, string]

	tally tally

	sessions map[domain.Digest]*domain.Session
	links    map[domain.Link]domain.Linked

	// changes counts the facts that were applied.
	changes uint64

	// base is the state that an overlay lies over, and lock that of the engine which lends this one.
	base *State
	lock *sync.RWMutex
}

type user struct {
	number, roleSet uint32
	active          bool
	// hasTemporary spares most decisions a look-up.
	hasTemporary bool
	// isDeactivatedAnywhere does the same.
	isDeactivatedAnywhere bool
}

// temporaryRoles stand in for a user's own platform roles until a moment, in Unix microseconds.
type temporaryRoles struct {
	roleSet uint32
	until   int64
}

// NewState returns an empty state, to be filled by Load.
func NewState() *State {
	return &State{
		userIDs: newNames(), tree: newTree(),
		roleSets: list[roleSet]{items: make([]roleSet, 1)},
		sessions: map[domain.Digest]*domain.Session{},
		keyIndex: keyIndex{map[domain.Digest]*domain.Key{}, map[string]*domain.Key{}, map[string][]*domain.Key{}},
		links:    map[domain.Link]domain.Linked{},
	}
}

// Build makes the state of some facts under a policy. It is for a few, such as those of a test.
func Build(p *policy.Policy, facts []domain.Fact) (*State, error) {
	s := NewState()
	s.SetPolicy(p, nil)
	for _, kind := range domain.FactOrder {
		for _, fact := range facts {
			if fact.Kind != kind {
				continue
			}
			if err := s.Load(fact); err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

// LoadWorld is the engine as a policy's tests ask it.
func LoadWorld(p *policy.Policy, facts []domain.Fact) (policy.World, error) {
	s, err := Build(p, facts)
	return func(userID string, permission *policy.Permission, where domain.Domain, sent *condition.Sent,
		now time.Time,
	) bool {
		who := s.PrincipalAt(domain.UserClaims{UserID: userID, MFA: true}, now.UnixMicro())
		return s.Allowed(&who, permission, where, sent)
	}, err
}

// SetPolicy puts a policy in force in a state that nobody else reads. The grants of a renamed role follow it.
func (s *State) SetPolicy(p *policy.Policy, renames policy.Renames) {
	s.tallyPolicy(p)
	s.Policy, s.mfaRoles = p, p.Platform.Set(p.Platform.MFARoles...)
	s.changes++
	regroup := false
	for index := range s.roleSets.numbers() {
		set := s.roleSets.edit(index)
		joined := set.joins
		set.compile(p, renames)
		regroup = regroup || set.joins != joined
	}
	if len(renames) > 0 {
		s.roleSetIndex = dictionary[string, uint32]{}
	}
	if regroup {
		s.findAllMemberships()
	}
}

// platformRoleSet interns the roles of a user's fact.
func (s *State) platformRoleSet(roles string) uint32 {
	if roles == "" {
		return 0
	}
	prefix := domain.RoleKey(domain.KindPlatform, "")
	return s.intern(prefix + strings.ReplaceAll(roles, "|", " "+prefix))
}

func (s *State) setUser(id, roles string, status domain.Status) {
	u, existed := s.users.get(id)
	if existed {
		s.roleSets.edit(u.roleSet).count(u.active, -1)
		s.temporary.remove(u.number)
	}
	if status == "" {
		s.users.remove(id)
		s.emails.remove(u.number)
		s.attributes.remove(grantee(u.number))
		return
	}
	if !existed {
		u.number = s.userIDs.add(id)
	}
	u.roleSet, u.active, u.hasTemporary = s.platformRoleSet(roles), status == domain.Active, false
	s.roleSets.edit(u.roleSet).count(u.active, 1)
	s.users.set(id, u)
}

func (s *State) setTemporary(id, roles string, until int64) {
	if u, known := s.users.get(id); known {
		u.hasTemporary = true
		s.temporary.set(u.number, temporaryRoles{s.platformRoleSet(roles), until})
		s.users.set(id, u)
	}
}

func (s *State) setEmail(userID, email string) {
	if u, known := s.users.get(userID); known && email != "" {
		s.emails.set(u.number, maphash.String(hashSeed, domain.FoldEmail(email)))
	} else if known {
		s.emails.remove(u.number)
	}
}

// User returns a user's status and platform roles as they are stored, so with temporary ones that may have ended.
func (s *State) User(id string) (account domain.User, known bool) {
	u, known := s.users.get(id)
	if !known {
		return account, false
	}
	platform := &s.Policy.Platform
	account = domain.User{ID: id, Status: domain.Suspended, Roles: platform.Sorted(s.roleSets.at(u.roleSet).names())}
	if u.active {
		account.Status = domain.Active
	}
	if temporary := s.temporary.at(u.number); u.hasTemporary {
		account.EarlierRoles, account.RolesExpireAt = account.Roles, endOf(temporary.until)
		account.Roles = platform.Sorted(s.roleSets.at(temporary.roleSet).names())
	}
	return account, true
}

// LastingAdmins counts the active users who hold the admin role both now and after any end.
func (s *State) LastingAdmins() (count int) {
	admin := s.Policy.Platform.Set(s.Policy.Platform.AdminRole)
	for index := range s.roleSets.numbers() {
		if set := s.roleSets.at(index); set.bits.Overlaps(admin) {
			count += set.active
		}
	}
	for number, temporary := range s.temporary.all() {
		if u, _ := s.users.get(s.userIDs.at(number)); u.active && s.roleSets.at(u.roleSet).bits.Overlaps(admin) &&
			!s.roleSets.at(temporary.roleSet).bits.Overlaps(admin) {
			count--
		}
	}
	return count
}

// HasEmail reports whether a folded address is the one that a user has verified.
func (s *State) HasEmail(who *Principal, email string) bool {
	hash, verified := s.emails.get(who.person().number)
	return verified && hash == maphash.String(hashSeed, email)
}

// HasVerifiedEmail reports whether a user has verified any address.
func (s *State) HasVerifiedEmail(who *Principal) bool {
	_, verified := s.emails.get(who.person().number)
	return verified
}

// Session returns the session with this digest, expired or not, or nil. It must not be changed.
func (s *State) Session(digest domain.Digest) *domain.Session { return s.sessions[digest] }

// Linked returns whom an external identity signs in as.
func (s *State) Linked(link domain.Link) domain.Linked { return s.links[link] }

// RoleCount is the number of users who hold exactly these platform roles.
type RoleCount struct {
	Roles             []string
	Active, Suspended int
}

// CountByRoles counts all users by their lasting platform roles, without visiting them.
func (s *State) CountByRoles() []RoleCount { return countRoleSets(s.roleSets.items) }

// CountByRolesAt counts them by the roles that they have at a moment. It visits only those with temporary ones.
func (s *State) CountByRolesAt(now int64) []RoleCount {
	sets := slices.Clone(s.roleSets.items)
	for number, temporary := range s.temporary.all() {
		if now < temporary.until {
			u, _ := s.users.get(s.userIDs.at(number))
			sets[u.roleSet].count(u.active, -1)
			sets[temporary.roleSet].count(u.active, 1)
		}
	}
	return countRoleSets(sets)
}

func countRoleSets(sets []roleSet) (counts []RoleCount) {
	for _, h := range sets {
		if h.active+h.suspended > 0 {
			counts = append(counts, RoleCount{h.names(), h.active, h.suspended})
		}
	}
	return counts
}

// TemporaryRoles lists the platform roles of each user who has some that end, or have ended and are not yet tidied.
func (s *State) TemporaryRoles() (all [][]string) {
	for _, temporary := range s.temporary.all() {
		all = append(all, s.roleSets.at(temporary.roleSet).names())
	}
	return all
}
