package access

import (
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

// Write is a row to store. The triggers of the database add what follows from it.
type Write struct {
	Row Row
	// PastRLS says that the row policies do not judge it.
	PastRLS bool
	// EndsRun says that those policies must see it before they judge the next write.
	EndsRun bool
}

// Row is one of the types below.
type Row interface{ isRow() }

type (
	// NewUser adds a user with lasting roles. UserRoles sets their roles, with the end and what returns then.
	NewUser    struct{ domain.User }
	UserRoles  struct{ domain.User }
	UserStatus struct{ domain.User }

	// NewDomain adds a domain, and with it the grant of its owner.
	NewDomain  struct{ domain.Record }
	DomainName struct {
		Domain domain.Domain
		Name   string
	}
	DomainParent struct{ Domain, Parent domain.Domain }
	DomainMFA    RequireMFA
	// DomainOwner hands a domain over. The former owner gets FormerRole or, if that is empty, leaves.
	DomainOwner struct {
		Domain               domain.Domain
		From, To, FormerRole string
	}

	// NewGrant adds a grant. IsFirst says that it is to a user who has no row in the domain.
	NewGrant struct {
		domain.Grant
		IsFirst bool
	}
	// ChangedGrant gives the grant of the role Was another role or end.
	ChangedGrant struct {
		domain.Grant
		Was string
	}
	RemovedGrants struct {
		Domain, Subject string
		Roles           []string
	}
	// EndedMembership gives all of a user's rows in a tenant an end that has passed.
	EndedMembership struct {
		Domain, Subject string
		At              time.Time
	}
	// GrantsBelow stores nothing. Until the next, it tells the triggers which of a user's rows below a tenant to go
	// through.
	GrantsBelow struct {
		Tenant, Subject string
		Domains         []string
	}
	// WaitingGrant is honoured only while its sharer, if it has one, could still make it. With IsOnly it takes the place
	// of any other for its address and domain.
	WaitingGrant struct {
		domain.WaitingGrant
		// SharerKey is the id of the agency's key that made it, if one did.
		SharerID, SharerKey string
		IsOnly              bool
	}
	RemovedWaiting struct {
		Domain, Email string
		Roles         []string
	}

	Introduction struct{ domain.Introduction }
	// CustomRole leaves the words that are nil as they are.
	CustomRole struct {
		Domain             domain.Domain
		Name               string
		Permissions        domain.Strings
		Label, Description *string
	}
	RemovedCustomRole struct{ domain.CustomRole }

	NewInvitation struct {
		domain.Invitation
		TokenLimit *int64
	}
	// ChangedInvitation sets a pending one's role, ends and sender.
	ChangedInvitation struct{ domain.Invitation }
	// EndedInvitation ends a pending one. With the status active, its user becomes a member.
	EndedInvitation struct {
		ID, UserID string
		Status     domain.MemberStatus
	}

	// UserAddress gives an account a verified address, or with none takes its address away.
	UserAddress  struct{ UserID, Email string }
	UserName     struct{ UserID, Name string }
	EmailDomains struct {
		Tenant  domain.Domain
		Domains domain.Strings
	}
	// ListedUser adds a user to a directory or changes their profile, and with SetsActive whether they are active.
	ListedUser struct {
		domain.DirectoryUser
		SetsActive bool
	}
	UnlistedUser RemoveDirectoryUser
	// RewrittenRows has the trigger of a listed user write Casbin's rows again.
	RewrittenRows RemoveDirectoryUser
	ListedGroup   struct {
		Tenant, Group domain.Domain
		ExternalID    string
	}

	// Removal deletes a user or a domain, or hands over what a user owns. One that is large goes on in parts.
	Removal struct {
		// Kind is that of the domain, or domain.KindUser.
		Kind domain.Kind
		ID   string
		domain.Successors
		Deletes bool
	}
)

func (NewUser) isRow()           {}
func (UserRoles) isRow()         {}
func (UserStatus) isRow()        {}
func (NewDomain) isRow()         {}
func (DomainName) isRow()        {}
func (DomainParent) isRow()      {}
func (DomainMFA) isRow()         {}
func (DomainOwner) isRow()       {}
func (NewGrant) isRow()          {}
func (ChangedGrant) isRow()      {}
func (RemovedGrants) isRow()     {}
func (EndedMembership) isRow()   {}
func (GrantsBelow) isRow()       {}
func (WaitingGrant) isRow()      {}
func (RemovedWaiting) isRow()    {}
func (Introduction) isRow()      {}
func (CustomRole) isRow()        {}
func (RemovedCustomRole) isRow() {}
func (NewInvitation) isRow()     {}
func (ChangedInvitation) isRow() {}
func (EndedInvitation) isRow()   {}
func (UserAddress) isRow()       {}
func (UserName) isRow()          {}
func (EmailDomains) isRow()      {}
func (ListedUser) isRow()        {}
func (UnlistedUser) isRow()      {}
func (RewrittenRows) isRow()     {}
func (ListedGroup) isRow()       {}
func (Removal) isRow()           {}
