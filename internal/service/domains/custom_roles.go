package domains

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// RoleRef names a custom role in the path.
type RoleRef struct {
	DomainRef
	Name string `json:"-" uri:"name"`
	// IfExists is that of access.DeleteRole.
	IfExists bool `json:"-"`
	usecase.Confirmed
}

// PutRole defines a custom role, or changes one. What is absent stays as it is.
type PutRole struct {
	RoleRef
	Permissions         []string  `json:"permissions,omitempty" doc:"Required for a new role."`
	Label               *string   `json:"label,omitempty" doc:"What people call it, in any script."`
	Description         *string   `json:"description,omitempty"`
	ExpectedPermissions *[]string `json:"expected_permissions,omitempty" doc:"Empty if the role should be new."`
	ExpectedLabel       *string   `json:"expected_label,omitempty"`
	ExpectedDescription *string   `json:"expected_description,omitempty"`
}

// SavedRole is a custom role that was made or changed.
type SavedRole struct {
	domain.CustomRole
	existed bool
}

// Existed reports whether the role was there before.
func (r SavedRole) Existed() bool { return r.existed }

// PutRole defines a custom role, whose permissions its author must all hold.
func (s *Service) PutRole(ctx context.Context, actor domain.Actor, in PutRole) (SavedRole, error) {
	need := gate.InDomains.DoesMore()
	if in.Permissions == nil {
		need = need.CanWait()
	}
	if err := s.requireRoleManager(actor, in.DomainRef); err != nil {
		return SavedRole{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, in.save)
}

// requireRoleManager asks from memory, so that a refusal takes no lock.
func (s *Service) requireRoleManager(actor domain.Actor, ref DomainRef) error {
	return s.gate.Decide(actor, gate.InDomains, func(v gate.View) error {
		where, _, err := ref.parse(v.Policy)
		if err != nil {
			return err
		}
		return v.RequireRoleManager(where)
	})
}

func (in PutRole) save(tx *gate.WriteTx) (SavedRole, error) {
	applied, err := Apply(tx, in)
	if err != nil {
		return SavedRole{}, err
	}
	role, err := storedRole(tx.ReadTx, domain.Domain{Kind: domain.Kind(in.Kind), ID: in.ID}, in.Name)
	return SavedRole{role, applied.Last().Existed}, err
}

// storedRole is for a caller who manages the domain's roles, or just did.
func storedRole(tx *gate.ReadTx, definer domain.Domain, name string) (domain.CustomRole, error) {
	roles, err := tx.NoRLS.CustomRoles([]string{domain.CustomRoleKey(definer, name)})
	if err != nil {
		return domain.CustomRole{}, err
	} else if len(roles) == 0 {
		return domain.CustomRole{}, domain.NotFound("role")
	}
	return roles[0], nil
}

// Request translates the definition, but for the stored words.
func (in PutRole) Request(p *policy.Policy) (gate.Request, error) {
	where, _, err := in.parse(p)
	put := access.PutRole{Domain: where, Name: in.Name, Permissions: in.Permissions, Expected: in.ExpectedPermissions,
		RoleWords: access.RoleWords{Label: in.Label, Description: in.Description, ExpectedLabel: in.ExpectedLabel,
			ExpectedDescription: in.ExpectedDescription}}
	return request(put, in.Confirmed, domain.Previewed{}), err
}

// AddRole defines a custom role whose name is made from its label.
type AddRole struct {
	DomainRef
	Label       string   `json:"label" doc:"What people call it, in any script."`
	Description string   `json:"description,omitempty"`
	Permissions []string `json:"permissions"`
	usecase.Confirmed
}

// AddRole defines a custom role under a name that no other has there or above.
func (s *Service) AddRole(ctx context.Context, actor domain.Actor, in AddRole) (SavedRole, error) {
	if err := s.requireRoleManager(actor, in.DomainRef); err != nil {
		return SavedRole{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, gate.InDomains.CanWait(), func(tx *gate.WriteTx) (SavedRole, error) {
		put := PutRole{RoleRef: RoleRef{DomainRef: in.DomainRef, Confirmed: in.Confirmed}, Label: &in.Label,
			Description: &in.Description, Permissions: in.Permissions}
		where, _, err := in.parse(tx.Policy)
		switch {
		case err != nil:
			return SavedRole{}, err
		case strings.TrimSpace(in.Label) == "":
			return SavedRole{}, domain.Invalid("label", "is required")
		case in.Permissions == nil:
			return SavedRole{}, domain.Invalid("permissions", "is required")
		}
		if err := tx.Look(func(v gate.View) error {
			put.Name = unusedRoleName(&v, where, in.Label)
			return nil
		}); err != nil {
			return SavedRole{}, err
		}
		return put.save(tx)
	})
}

var asciiWord = regexp.MustCompile(`[a-z0-9]+`)

// unusedRoleName gives billing-manager for "Billing Manager", and role for a label without Latin letters. It adds a
// number to a name that is taken.
func unusedRoleName(v *gate.View, where domain.Domain, label string) string {
	const longest = 50
	stem := strings.Join(asciiWord.FindAllString(domain.SearchKey(label), longest), "-")
	if stem = strings.TrimRight(stem[:min(len(stem), longest)], "-"); !policy.IsRoleName(stem) {
		stem = strings.TrimRight("role-"+stem, "-")
	}
	reserved := v.Policy.ReservedRoleNames(where.Kind)
	for name, number := stem, 2; ; name, number = stem+"-"+strconv.Itoa(number), number+1 {
		if _, isTaken := v.FindRole(where, name); !isTaken && !slices.Contains(reserved, name) {
			return name
		}
	}
}

// DeleteRole removes a custom role that nobody holds.
func (s *Service) DeleteRole(ctx context.Context, actor domain.Actor, in RoleRef) (usecase.Done, error) {
	_, err := s.gate.Apply(ctx, actor, gate.InDomains, in.Request)
	return usecase.Done{}, err
}

// Request translates the role's deletion.
func (in RoleRef) Request(p *policy.Policy) (gate.Request, error) {
	where, _, err := in.parse(p)
	return request(access.DeleteRole{Domain: where, Name: in.Name, IfExists: in.IfExists}, in.Confirmed,
		domain.Previewed{}), err
}
