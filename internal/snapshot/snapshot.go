// Package snapshot is a policy with all access under it, as one Rolecall exports it and another imports it.
package snapshot

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/textfile"
)

// format is the version of the file. A reader refuses a later one.
const format = 1

// Snapshot is a policy, and who holds what under it. It has no secret.
type Snapshot struct {
	Format     int                     `json:"rolecall_export"`
	Policy     string                  `json:"policy"`
	Users      []User                  `json:"users"`
	Identities []domain.StoredIdentity `json:"identities"`
	// Domains are without their owners' grants.
	Domains []Domain            `json:"domains"`
	Roles   []domain.CustomRole `json:"roles"`
	Grants  []Grant             `json:"grants"`
	// DirectoryUsers and DirectoryGroups are what tenants' directories list. Grants has those of the deactivated too.
	DirectoryUsers  []domain.DirectoryUser  `json:"directory_users"`
	DirectoryGroups []domain.DirectoryGroup `json:"directory_groups"`
}

// User is an account without its credentials.
type User struct {
	ID            string            `json:"id"`
	Email         string            `json:"email,omitzero"`
	EmailVerified bool              `json:"email_verified,omitzero"`
	Name          string            `json:"name,omitzero"`
	Roles         []string          `json:"roles"`
	Status        domain.Status     `json:"status"`
	StatusReason  string            `json:"status_reason,omitzero"`
	RolesExpireAt *time.Time        `json:"roles_expire_at,omitzero"`
	EarlierRoles  []string          `json:"earlier_roles,omitempty"`
	CreatedAt     time.Time         `json:"created_at,omitzero"`
	LastSignInAt  *time.Time        `json:"last_sign_in_at,omitzero"`
	Attributes    domain.Attributes `json:"attributes,omitzero"`
}

// UserOf is what a snapshot keeps of a user.
func UserOf(u domain.User) User {
	return User{
		u.ID, u.Email, u.EmailVerified, u.Name, u.Roles, u.Status, u.StatusReason, u.RolesExpireAt, u.EarlierRoles,
		u.CreatedAt, u.LastSignInAt, u.StoredAttributes,
	}
}

// Account is the user as they are at a moment, by which temporary roles may have ended.
func (u User) Account(now time.Time) domain.User {
	account := domain.User{
		ID: u.ID, Email: u.Email, EmailVerified: u.EmailVerified, Name: u.Name, Roles: append([]string{}, u.Roles...),
		Status: u.Status, StatusReason: u.StatusReason, CreatedAt: u.CreatedAt, LastSignInAt: u.LastSignInAt,
	}
	account.Attributes = u.Attributes
	if earlier := append([]string{}, u.EarlierRoles...); u.RolesExpireAt != nil && u.RolesExpireAt.After(now) {
		account.RolesExpireAt, account.EarlierRoles = u.RolesExpireAt, earlier
	} else if u.RolesExpireAt != nil {
		account.Roles = earlier
	}
	return account
}

// Domain is one of any kind.
type Domain struct {
	Domain     string            `json:"domain"`
	Name       string            `json:"name"`
	Parent     string            `json:"parent,omitzero"`
	Owner      string            `json:"owner,omitzero"`
	CreatedBy  string            `json:"created_by,omitzero"`
	RequireMFA bool              `json:"require_mfa,omitzero"`
	Restricted bool              `json:"restricted,omitzero"`
	Attributes domain.Attributes `json:"attributes,omitzero"`
	// MaxMembers and MaxDailyMails are a tenant's quota.
	MaxMembers    *int           `json:"max_members,omitzero"`
	MaxDailyMails *int           `json:"max_daily_mails,omitzero"`
	EmailDomains  domain.Strings `json:"email_domains,omitempty"`
}

// Quota is the domain's.
func (d Domain) Quota() domain.Quota {
	return domain.Quota{MaxMembers: d.MaxMembers, MaxDailyMails: d.MaxDailyMails}
}

// DomainOf is what a snapshot keeps of a domain.
func DomainOf(n domain.Record, quota domain.Quota, emailDomains []string) Domain {
	return Domain{n.Domain, n.Name, domain.OrZero(n.Parent), domain.OrZero(n.Owner), n.CreatedBy, n.RequireMFA,
		n.Restricted, n.StoredAttributes, quota.MaxMembers, quota.MaxDailyMails, emailDomains}
}

// Grant is a role of a subject in a domain.
type Grant struct {
	Domain     string            `json:"domain"`
	Subject    string            `json:"subject"`
	Role       string            `json:"role"`
	ExpiresAt  *time.Time        `json:"expires_at,omitzero"`
	Attributes domain.Attributes `json:"attributes,omitzero"`
	// DefinedIn is the domain of a custom role whose name a nearer domain has since taken too.
	DefinedIn string `json:"defined_in,omitzero"`
}

// GrantOf is what a snapshot keeps of a grant. Definers gives its DefinedIn, if it has one, by its Key.
func GrantOf(g domain.Grant, definers map[[3]string]string) Grant {
	return Grant{g.Domain, g.Subject, g.Role, g.ExpiresAt, g.StoredAttributes,
		definers[[3]string{g.Domain, g.Subject, g.Role}]}
}

// Write writes JSON with a line for each record.
func (s *Snapshot) Write(w io.Writer) error {
	out := bufio.NewWriter(w)
	policy, err := json.Marshal(s.Policy)
	fmt.Fprintf(out, "{\"rolecall_export\":%d,\n\"policy\":%s", format, policy)
	err = cmp.Or(err, writeList(out, "users", s.Users), writeList(out, "identities", s.Identities),
		writeList(out, "domains", s.Domains), writeList(out, "roles", s.Roles), writeList(out, "grants", s.Grants))
	if len(s.DirectoryUsers)+len(s.DirectoryGroups) > 0 { // Without them, an earlier release can read the file.
		err = cmp.Or(err, writeList(out, "directory_users", s.DirectoryUsers),
			writeList(out, "directory_groups", s.DirectoryGroups))
	}
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "}")
	return out.Flush()
}

func writeList[T any](out *bufio.Writer, name string, items []T) error {
	fmt.Fprintf(out, ",\n%q:[", name)
	separator := "\n"
	for _, item := range items {
		line, err := json.Marshal(item)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s%s", separator, line)
		separator = ",\n"
	}
	fmt.Fprint(out, "]")
	return nil
}

// Read reads what Write wrote. It refuses a member that it does not know, since that might take access away.
func Read(data []byte) (*Snapshot, error) {
	decoded, err := textfile.Decode(string(data), "")
	if err != nil {
		return nil, Refusal(err.Error())
	}
	text := []byte(decoded)
	var head struct {
		Format int `json:"rolecall_export"`
	}
	var s Snapshot
	if err = json.Unmarshal(text, &head); err == nil && head.Format == format {
		err = json.Unmarshal(text, &s, json.RejectUnknownMembers(true))
	}
	switch {
	case !bytes.Contains(text, []byte(`"rolecall_export"`)):
		return nil, Refusal(`this is not a file that "rolecall export all" wrote`)
	case err != nil:
		return nil, damaged(text, err)
	case head.Format != format:
		return nil, Refusal(fmt.Sprintf("the file has format %d, and this release reads %d. Upgrade first", head.Format,
			format))
	}
	s.foldAddresses()
	return &s, nil
}

// foldAddresses gives each address the form that we compare, unless a twin account has it.
func (s *Snapshot) foldAddresses() {
	taken := map[string]bool{}
	for _, u := range s.Users {
		taken[u.Email] = true
	}
	for i, u := range s.Users {
		if folded := domain.FoldEmail(u.Email); !taken[folded] && u.Email == domain.LowerEmail(u.Email) {
			s.Users[i].Email, taken[folded] = folded, true
		}
	}
}

// damaged says where a file is wrong, in the file's own terms.
func damaged(text []byte, err error) error {
	offset, fault := int64(len(text)), "the file is damaged or cut short"
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if offset = syntax.ByteOffset; !errors.Is(err, io.ErrUnexpectedEOF) {
			fault = "the file is damaged: it is not JSON here, as with a stray comma or a comment"
		}
	} else if meaning, ok := errors.AsType[*json.SemanticError](err); ok {
		offset, fault = meaning.ByteOffset, fmt.Sprintf("%.100s has a value of the wrong kind", meaning.JSONPointer)
		if _, isTime := errors.AsType[*time.ParseError](err); isTime {
			fault = fmt.Sprintf("%.100s must be a time such as 2030-01-31T12:00:00Z", meaning.JSONPointer)
		} else if errors.Is(err, json.ErrUnknownName) {
			fault = fmt.Sprintf("the member %.100s is not known, and might take access away", meaning.JSONPointer)
		}
	}
	line := 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n"))
	return domain.InvalidFile("file", "invalid_file", []domain.Problem{{Line: line, Message: fault}})
}

// Refusal refuses a file for some reasons.
func Refusal(reasons ...string) error {
	problems := make([]domain.Problem, len(reasons))
	for i, reason := range reasons {
		problems[i].Message = reason
	}
	return domain.InvalidFile("file", "invalid_file", problems)
}
