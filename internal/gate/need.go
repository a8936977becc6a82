package gate

import "github.com/rolecall/rolecall/internal/domain"

type needKind uint8

const (
	needNobody needKind = iota // the zero Need admits only the system
	needAnyone
	needCaller
	needUser
	needSelf
	needMember
	needPermission
	needAdmin
)

// Need is what an operation asks of its caller. The system meets every need that does not ask for a user.
type Need struct {
	kind        needKind
	where       domain.Domain
	permission  string
	alternative []string
	also        string
	maintenance bool
	slow        bool
	withoutMFA  bool
	inDomains   bool
	lane        lane
	// These matter only to a request that comes out of a user's share.
	doesMore, isLarge, isPreview, hasGivenWay bool
}

// Needs that name no permission.
var (
	// System admits only the command line and the server itself.
	System = Need{}
	// Caller admits any active user or key.
	Caller = Need{kind: needCaller}
	// User admits an active user, or whoever acts as one. A personal key does not.
	User = Need{kind: needUser}
	// Self admits an active user in person: not a key acting for them, nor an impersonator.
	Self = Need{kind: needSelf}
	// InDomains admits as Caller does, to a use case that then asks for permissions in the domains that its input names.
	InDomains = Need{kind: needCaller, inDomains: true}
	// Provision admits those who may change any domain in their own name.
	Provision = Can(domain.AccessProvision)
	// Admin admits a holder of the admin role in person, and never a key.
	Admin = Need{kind: needAdmin}
)

// Can needs a platform permission, or any one of several.
func Can(permission string, or ...string) Need {
	return Need{kind: needPermission, permission: permission, alternative: or}
}

// CanIn needs a permission in a domain, or any one of several.
func CanIn(where domain.Domain, permission string, or ...string) Need {
	return Need{kind: needPermission, where: where, permission: permission, alternative: or}
}

// And also needs a second permission, in the same place.
func (n Need) And(permission string) Need {
	n.also = permission
	return n
}

// MemberOf needs any role in a domain.
func MemberOf(where domain.Domain) Need { return Need{kind: needMember, where: where} }

// ToLeave is MemberOf for giving a role up, which takes no second factor.
func ToLeave(where domain.Domain) Need { return Need{kind: needMember, where: where, withoutMFA: true} }

// EvenInMaintenance lets a write through maintenance mode, as signing in and out must be.
func (n Need) EvenInMaintenance() Need {
	n.maintenance = true
	return n
}

// Slow lifts the time limit, for work that grows with a file.
func (n Need) Slow() Need {
	n.slow = true
	return n
}

// CanWait marks a write that takes nobody's access away, such as a sign-in, so that an import need not give way to it.
// Every other write is taken for a revocation.
func (n Need) CanWait() Need {
	n.lane = laneCanWait
	return n
}

// InBulk marks a write that holds the lock for long. It is Slow, it can wait, and it calls GiveWay as it goes.
func (n Need) InBulk() Need {
	n.lane = laneBulk
	return n.Slow()
}

// DoesMore marks a write that may take access away, but is no mere revocation. It counts against a user's rates, as one
// that can wait does.
func (n Need) DoesMore() Need {
	n.doesMore = true
	return n
}

// Large marks a write that is known to be much work, so that a user's goes straight to the slow lane.
func (n Need) Large() Need {
	n.isLarge = true
	return n
}

// Previews marks a read that works out effects, and so takes a user's turn.
func (n Need) Previews() Need {
	n.isPreview = true
	return n
}

// revokes reports whether no rate may refuse a write: it only revokes, or it is a step of signing in to do so.
func (n Need) revokes() bool {
	return n.lane == laneUrgent && !n.doesMore && !n.isPreview || n.maintenance
}

func (n Need) class() class {
	if n.revokes() && !n.isLarge {
		return classRevocation
	}
	return classOther
}
