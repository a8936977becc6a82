package access

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
)

// These name things in a refusal: exactly for the API, and in plain words for a page.

func (v *View) permissionTerm(where domain.Domain, name string) domain.Term {
	return v.Policy.PermissionTerm(where.Kind, name)
}

// roleTerm follows the words "the role". The state does not know a custom role's label.
func (v *View) roleTerm(where domain.Domain, role engine.Role) domain.Term {
	if role.IsCustom() {
		return domain.Term{Exact: role.Name, Plain: "in question"}
	}
	return v.kindOf(where).RoleTerm(role.Name)
}

// domainTerm calls a domain by its kind, after a word such as "this".
func (v *View) domainTerm(word string, where domain.Domain) domain.Term {
	return domain.Term{Exact: where.String(), Plain: word + " " + v.Policy.LabelOf(where.Kind)}
}
