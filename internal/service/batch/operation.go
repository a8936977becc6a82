package batch

import (
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/users"
)

// Op says what an operation does.
type Op string

// The operations.
const (
	PutUser      Op = "put_user"
	PutDomain    Op = "put_domain"
	DeleteDomain Op = "delete_domain"
	PutRole      Op = "put_role"
	DeleteRole   Op = "delete_role"
	Grant        Op = "grant"
	Revoke       Op = "revoke"
)

// Operation is one change. It takes the fields of the route that does the same.
type Operation struct {
	Op     Op      `json:"op"`
	ID     string  `json:"id,omitempty" doc:"The user of put_user."`
	Email  *string `json:"email,omitempty"`
	Domain string  `json:"domain,omitempty"`
	// Name is that of a user, a domain or a custom role.
	Name                *string                 `json:"name,omitempty"`
	Parent              domain.Nullable[string] `json:"parent,omitzero"`
	Owner               domain.Optional         `json:"owner,omitzero" doc:"The id of the domain's owner."`
	Recursive           bool                    `json:"recursive,omitempty"`
	Permissions         []string                `json:"permissions,omitempty"`
	ExpectedPermissions *[]string               `json:"expected_permissions,omitempty"`
	Label               *string                 `json:"label,omitempty" doc:"What people call a custom role."`
	Description         *string                 `json:"description,omitempty"`
	Subject             string                  `json:"subject,omitempty"`
	Role                domain.Optional         `json:"role,omitzero"`
	ExpiresAt           *time.Time              `json:"expires_at,omitempty"`
	Attributes          domain.Attributes       `json:"attributes,omitempty"`
	Restricted          *bool                   `json:"restricted,omitempty"`
}

// fieldsOf lists what each operation reads.
var fieldsOf = map[Op][]string{
	PutUser:      {"id", "email", "name", "attributes"},
	PutDomain:    {"domain", "name", "parent", "owner", "attributes", "restricted"},
	DeleteDomain: {"domain", "recursive"},
	PutRole:      {"domain", "name", "permissions", "expected_permissions", "label", "description"},
	DeleteRole:   {"domain", "name"},
	Grant:        {"domain", "subject", "role", "expires_at", "attributes"},
	Revoke:       {"domain", "subject", "role"},
}

// checkFields refuses a field that the operation would pass over, since that is not what its sender meant.
func (o *Operation) checkFields() error {
	known, isOp := fieldsOf[o.Op]
	if !isOp {
		return domain.Invalid("op", "must be %s, %s, %s, %s, %s, %s or %s", PutUser, PutDomain, DeleteDomain, PutRole,
			DeleteRole, Grant, Revoke)
	}
	for _, field := range []struct {
		name  string
		isSet bool
	}{
		{"id", o.ID != ""}, {"email", o.Email != nil}, {"domain", o.Domain != ""}, {"name", o.Name != nil},
		{"parent", o.Parent.Set}, {"owner", o.Owner.Set}, {"recursive", o.Recursive}, {"permissions", o.Permissions != nil},
		{"subject", o.Subject != ""}, {"role", o.Role.Set}, {"expires_at", o.ExpiresAt != nil},
		{"expected_permissions", o.ExpectedPermissions != nil}, {"attributes", o.Attributes != nil},
		{"restricted", o.Restricted != nil}, {"label", o.Label != nil}, {"description", o.Description != nil},
	} {
		if field.isSet && !slices.Contains(known, field.name) {
			return domain.Invalid(field.name, "is not a field of %s, which takes %s", o.Op, strings.Join(known, ", "))
		}
	}
	switch _, err := domain.ParseDomain(o.Domain); {
	case o.Role.Set && o.Role.Value == "":
		return domain.Invalid("role", "must not be empty; give it a value or leave it out")
	case o.Op != PutUser:
		return err
	}
	return nil
}

// translate gives the change for each operation. That is nil if it only edits the name or address of a user.
func (in *Changes) translate(tx *gate.ReadTx) (changes []access.Change, err error) {
	changes, isMade := make([]access.Change, len(in.Operations)), map[string]bool{}
	for i := range in.Operations {
		o := &in.Operations[i]
		var r gate.Request
		switch {
		case o.Op != PutUser:
			if r, err = o.edit(in.Operations[i+1:]).Request(tx.Policy); err == nil {
				changes[i] = r.Changes[0]
			}
		case !isMade[o.ID] && !isUser(tx, o.ID):
			isMade[o.ID] = true
			changes[i], err = o.user().Add(tx)
		default:
			changes[i] = o.user().SetAttributes()
		}
		if err != nil {
			return nil, atIndex(i, err)
		}
	}
	return changes, domains.AddStored(tx, changes)
}

func isUser(tx *gate.ReadTx, id string) (isKnown bool) {
	_ = tx.Look(func(v gate.View) error { // If the caller is refused, so is the change.
		_, isKnown = v.User(id)
		return nil
	})
	return isKnown
}

func (o *Operation) user() users.PutUser {
	return users.PutUser{ID: o.ID, Email: o.Email, Name: o.Name, Attributes: o.Attributes}
}

// edit is the input of the route that does the same. What a later operation deletes is gone when the batch is sent
// again, and that must not refuse it.
func (o *Operation) edit(later []Operation) domains.Edit {
	ref := domains.RefTo(o.Domain)
	mayBeGone := (o.Op == Revoke || o.Op == DeleteRole) && slices.ContainsFunc(later, func(next Operation) bool {
		return next.Op == DeleteDomain && (next.Domain == o.Domain || next.Recursive) ||
			next.Op == DeleteRole && domain.OrZero(next.Name) == o.Role.Value
	})
	role := domains.RoleRef{DomainRef: ref, Name: domain.OrZero(o.Name), IfExists: mayBeGone}
	switch o.Op {
	case PutDomain:
		return domains.PutDomain{DomainRef: ref, DomainFields: domains.DomainFields{Name: o.Name, Parent: o.Parent,
			Owner: o.Owner, Restricted: o.Restricted, Attributes: o.Attributes}}
	case DeleteDomain:
		return domains.DeleteDomain{DomainRef: ref, Recursive: o.Recursive}
	case PutRole:
		return domains.PutRole{RoleRef: role, Permissions: o.Permissions, ExpectedPermissions: o.ExpectedPermissions,
			Label: o.Label, Description: o.Description}
	case DeleteRole:
		return role
	case Grant:
		return domains.NewGrant{Domain: o.Domain, Subject: o.Subject, Role: o.Role.Value, ExpiresAt: o.ExpiresAt,
			Attributes: o.Attributes}
	}
	return domains.Revocation{Domain: o.Domain, Subject: o.Subject, Role: o.Role.Value, IfExists: mayBeGone}
}
