package domain

import (
	"strings"
	"time"
)

// Kind is a kind of domain, by the name that the policy gives it. The zero value is the platform.
type Kind string

// The kinds that have a section of their own in the policy file.
const (
	KindPlatform Kind = ""
	KindAgency   Kind = "agency"
	KindFolder   Kind = "folder"
)

// The limits of a model.
const (
	// MaxKindName is the length of a kind's name.
	MaxKindName = 63
	// MaxAbove is how many domains may lie above one.
	MaxAbove = 32
	// MaxGroupNesting is how many groups may lie one inside the next.
	MaxGroupNesting = 8
)

func (k Kind) String() string {
	if k == KindPlatform {
		return "platform"
	}
	return string(k)
}

// IsDeclared reports whether the kind stands under the policy's key "kinds".
func (k Kind) IsDeclared() bool { return k != KindPlatform && k != KindAgency && k != KindFolder }

// ParseKind reads a name that a kind could have. Whether the policy has that kind is another question.
func ParseKind(name string) (Kind, bool) {
	if name == "platform" {
		return KindPlatform, true
	}
	for i := range len(name) {
		if c := name[i]; (c < 'a' || c > 'z') && (i == 0 || c != '_' && (c < '0' || c > '9')) {
			return KindPlatform, false
		}
	}
	return Kind(name), name != "" && len(name) <= MaxKindName
}

// Domain is where a permission is asked for. The zero value is the platform.
type Domain struct {
	Kind Kind
	ID   string
}

// Platform is the domain of platform roles.
var Platform = Domain{}

// AgencyDomain is the domain of one agency.
func AgencyDomain(id string) Domain { return Domain{KindAgency, id} }

// FolderDomain is the domain of one folder.
func FolderDomain(id string) Domain { return Domain{KindFolder, id} }

func (d Domain) String() string {
	if d.Kind == KindPlatform {
		return "platform"
	}
	return d.Kind.String() + ":" + d.ID
}

// Texts writes some domains.
func Texts(domains []Domain) []string {
	texts := make([]string, len(domains))
	for i, where := range domains {
		texts[i] = where.String()
	}
	return texts
}

// ParseDomain reads "platform" or "<kind>:<id>", of any kind that a policy could have.
func ParseDomain(text string) (Domain, error) {
	if text == "platform" {
		return Platform, nil
	}
	name, id, _ := strings.Cut(text, ":")
	if kind, ok := ParseKind(name); ok && kind != KindPlatform && IsID(id) {
		return Domain{kind, id}, nil
	}
	if len(id) > MaxID {
		return Platform, Invalid("domain", "must have an id of at most %d characters", MaxID)
	}
	return Platform, Invalid("domain", "must be platform or <kind>:<id>")
}

// Scope is how much of a permission is held. A larger scope includes the smaller.
type Scope uint8

// The scopes.
const (
	ScopeNone Scope = iota
	ScopeOwn
	ScopeAny
)

func (s Scope) String() string { return [...]string{"none", "own", "any"}[s] }

// Qualify writes a name as it is held in this scope: "quotes.view" or "quotes.view:own".
func (s Scope) Qualify(name string) string {
	if s == ScopeOwn {
		return name + ":own"
	}
	return name
}

// CutScope undoes Qualify.
func CutScope(text string) (string, Scope) {
	if name, own := strings.CutSuffix(text, ":own"); own {
		return name, ScopeOwn
	}
	return text, ScopeAny
}

// AgencyOrFolder is a domain in the shape that the routes of those two kinds give it.
type AgencyOrFolder struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	OwnerID   string    `json:"owner_id"`
	CreatedAt time.Time `json:"created_at"`
}

// Record is a domain of any kind as it is stored.
type Record struct {
	Domain     string `json:"domain"`
	Kind       string `json:"kind"`
	ID         string `json:"id"`
	Name       string `json:"name"`
	RequireMFA bool   `json:"-"`
	// Parent is nil at the top, and Owner in a kind without an owner role.
	Parent    *string   `json:"parent"`
	Owner     *string   `json:"owner" gorm:"column:owner_id"`
	CreatedAt time.Time `json:"created_at"`
	// CreatedBy is the user who created it by their own roles, in a kind without an owner role.
	CreatedBy  string `json:"-"`
	Restricted bool   `json:"restricted,omitempty" doc:"It stops the roles from above."`
	WithAttributes
	HasHiddenParent bool `json:"has_hidden_parent,omitempty" gorm:"-" doc:"The caller may not see its parent."`
	IsManaged       bool `json:"managed_by_directory,omitempty" gorm:"-" doc:"A directory decides its members."`
}

// NewRecord describes a domain that is yet to be stored. The platform as its parent, and an empty owner, are none.
func NewRecord(where Domain, name string, parent Domain, ownerID string) Record {
	n := Record{Domain: where.String(), Kind: where.Kind.String(), ID: where.ID, Name: name, Owner: OrNil(ownerID)}
	if parent != Platform {
		n.Parent = new(parent.String())
	}
	return n
}

// Where is the record's own domain.
func (n Record) Where() Domain { return Domain{Kind(n.Kind), n.ID} }

// Above is the record's parent, or the platform.
func (n Record) Above() Domain {
	kind, id, _ := strings.Cut(OrZero(n.Parent), ":")
	return Domain{Kind(kind), id}
}

// AgencyOrFolder is the record in the shape of an agency or folder.
func (n Record) AgencyOrFolder() AgencyOrFolder {
	return AgencyOrFolder{n.ID, n.Name, OrZero(n.Owner), n.CreatedAt}
}
