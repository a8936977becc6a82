package auditlog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/web/ui"
)

// Plain has entries read as a tenant's people need them: with labels, and without ids.
type Plain struct {
	// Roles are the labels of RolesIn.
	Roles domain.RoleLabels
	// MayView tells a domain that is named after its id from one whose name is kept from the reader.
	MayView func(domain.Domain) bool
}

// roleKeys are the fields of an entry that hold a role.
var roleKeys = []string{"role", "level"}

// RolesIn lists the roles that some entries name.
func RolesIn(entries []domain.AuditEntry) (roles []domain.RoleIn) {
	for i := range entries {
		r := read(&entries[i], Options{})
		for _, key := range roleKeys {
			for _, role := range []string{r.before.text(key), r.after.text(key)} {
				if role != "" && !r.isExternal() {
					roles = append(roles, domain.RoleIn{Domain: r.Domain, Role: role})
				}
			}
		}
	}
	return roles
}

// value is a field of one side of the entry.
func (r *reading) value(side object, key string) string {
	switch text := side.text(key); {
	case text == "" || r.Plain == nil:
		return text
	case slices.Contains(roleKeys, key):
		return r.Plain.Roles.Of(r.Domain, text)
	case key == "permissions":
		where, _ := domain.ParseDomain(r.Domain)
		return strings.Join(r.Policy.PermissionLabels(where.Kind, side.lines(key)), ", ")
	default:
		return text
	}
}

// place is a domain by the name that the entry has for it. For a reader who was given only its id, it is "a document".
func (r *reading) place(name, text string) part {
	where, err := domain.ParseDomain(text)
	if r.Plain != nil && err == nil && (name == "" || name == text || name == where.ID && !r.Plain.MayView(where)) {
		return part{text: domain.WithArticle(r.Policy.LabelOf(where.Kind))}
	}
	return part{text: cmp.Or(name, text), name: true}
}

// tenantFamilies start the actions that happen in a domain. That of the tenant itself goes by its kind's label.
var tenantFamilies = []ui.Option{{Value: "agency"}, {Value: "member", Label: "Members"},
	{Value: "invitation", Label: "Invitations"}, {Value: "rolecall.domain", Label: "Content"},
	{Value: "rolecall.grant", Label: "Access"}, {Value: "rolecall.offer", Label: "Waiting shares"},
	{Value: "rolecall.role", Label: "Custom roles"}, {Value: "key", Label: "Keys"}}

// tenantActionChoices is actionChoices for a tenant's people.
func tenantActionChoices(tenantLabel, chosen string) []ui.Option {
	options := []ui.Option{{Label: "Anything"}}
	for _, family := range tenantFamilies {
		label := cmp.Or(family.Label, domain.Capital(tenantLabel))
		options = append(options, ui.Option{Value: family.Value + ".*", Label: label})
		for _, action := range Actions() {
			if verb, isOfFamily := strings.CutPrefix(action, family.Value+"."); isOfFamily {
				options = append(options, ui.Option{Value: action, Label: "\u2003" + label + ": " + fieldName(verb)})
			}
		}
	}
	if !slices.ContainsFunc(options, func(o ui.Option) bool { return o.Value == chosen }) {
		options = append(options, ui.Option{Value: chosen, Label: domain.Readable(chosen)})
	}
	return options
}
