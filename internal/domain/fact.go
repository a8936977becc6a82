package domain

// FactKind says how to read a Fact.
type FactKind string

// The kinds of fact. An empty Value means that the thing is gone.
const (
	FactRevision FactKind = "revision" // Value: the identity of the revision.
	FactPolicy   FactKind = "policy"   // Subject: version. Object: its decided table, if stored. Value: the policy file.
	FactSettings FactKind = "settings" // Value: Settings as JSON.
	FactUser     FactKind = "user"     // Subject: id. Object: roles joined by "|". Value: status.
	// FactTemporary follows a user's fact, whose roles hold again from Value on, in Unix microseconds. Until then those
	// of Object do.
	FactTemporary FactKind = "temporary"
	FactEmail     FactKind = "email" // Subject: user id. Value: their verified address.
	// FactDomain has the parent as Subject, if there is one. Object: domain. Value: DomainOpen or DomainClosed.
	FactDomain     FactKind = "domain"
	FactMFA        FactKind = "mfa"         // Object: a tenant that requires MFA. Value: MFARequired.
	FactCustomRole FactKind = "custom_role" // Subject: name. Object: its domain. Value: permissions, each after a space.
	// FactGrants is all that one grantee, Subject, has in one domain, Object. Value: role keys with spaces between them.
	// One that ends is followed by "," and its end in Unix microseconds.
	FactGrants FactKind = "grants"
	// FactInvitation is one that is pending. Subject: its id. Object: its domain. Value: Invitation as JSON.
	FactInvitation FactKind = "invitation"
	FactQuota      FactKind = "quota"   // Object: a tenant. Value: Quota as JSON.
	FactSession    FactKind = "session" // Subject: digest in hex. Value: Session as JSON.
	FactKey        FactKind = "key"     // Subject: digest in hex. Value: Key as JSON.
	FactLink       FactKind = "link"    // Subject: the provider's subject. Object: issuer. Value: see ParseLinked.
)

// FactOrder is the order in which a snapshot is loaded: users, domains and roles before the grants that join them.
var FactOrder = []FactKind{
	FactRevision, FactPolicy, FactSettings, FactUser, FactTemporary, FactEmail, FactDomain, FactMFA, FactCustomRole,
	FactGrants, FactInvitation, FactQuota, FactSession, FactKey, FactLink,
}

// The values of a domain's fact.
const (
	DomainOpen = "exists"
	// DomainClosed is being deleted. Neither it nor any domain below it grants anything, though their rows are left.
	DomainClosed = "closed"
)

// MFARequired is the value of a FactMFA that holds.
const MFARequired = "required"

// Fact is one thing that decisions depend on. A snapshot and the change log are both lists of facts,
// so an instance loads and follows with the same code.
type Fact struct {
	Revision int64
	Kind     FactKind
	Subject  string
	Object   string
	Value    string
}
