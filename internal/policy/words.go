package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
)

// RoleWords are the label and the description of one of the kind's roles. Any other name gets a readable label.
func (k *Kind) RoleWords(role string) domain.Words {
	if words, known := k.roleWords[role]; known {
		return words
	}
	return domain.Words{Label: domain.Readable(role)}
}

// RoleLabel is the label of RoleWords.
func (k *Kind) RoleLabel(role string) string { return k.RoleWords(role).Label }

// RoleLabels is RoleLabel for each of some roles.
func (k *Kind) RoleLabels(roles []string) []string {
	labels := make([]string, len(roles))
	for i, role := range roles {
		labels[i] = k.RoleLabel(role)
	}
	return labels
}

// RoleLabel is what people call a role of a kind, even of one that the policy lacks.
func (p *Policy) RoleLabel(kind domain.Kind, role string) string {
	return cmp.Or(p.Kind(kind), &Kind{}).RoleLabel(role)
}

// PermissionWords are the label and the description of a permission that is held in a kind of domain or below it. The
// name may end in :own. One that the policy lacks gets a readable label.
func (p *Policy) PermissionWords(kind domain.Kind, name string) domain.Words {
	name, scope := domain.CutScope(name)
	words := domain.Words{Label: domain.Readable(name)}
	for _, k := range slices.Concat([]*Kind{p.Kind(kind)}, p.KindsAtOrBelow(kind), p.kinds) {
		if k != nil && k.byName[name] != nil {
			words = k.byName[name].Words
			break
		}
	}
	if scope == domain.ScopeOwn {
		words.Label += " (own only)"
	}
	return words
}

// PermissionLabel is the label of PermissionWords.
func (p *Policy) PermissionLabel(kind domain.Kind, name string) string {
	return p.PermissionWords(kind, name).Label
}

// PermissionLabels is PermissionLabel for each of some permissions.
func (p *Policy) PermissionLabels(kind domain.Kind, names []string) []string {
	labels := make([]string, len(names))
	for i, name := range names {
		labels[i] = p.PermissionLabel(kind, name)
	}
	return labels
}

// PermissionTerm names a permission in a refusal.
func (p *Policy) PermissionTerm(kind domain.Kind, name string) domain.Term {
	return domain.Term{Exact: name, Plain: permissionPhrase(p.PermissionLabel(kind, name))}
}

// Term is PermissionTerm.
func (p *Permission) Term() domain.Term {
	return domain.Term{Exact: p.Name, Plain: permissionPhrase(p.Label)}
}

func permissionPhrase(label string) string { return "the permission “" + label + "”" }

// RoleTerm names one of the kind's roles in a refusal, or several of which any would do.
func (k *Kind) RoleTerm(roles ...string) domain.Term {
	return domain.Term{Exact: Or(roles), Plain: Or(k.RoleLabels(roles))}
}

// HeldTerm names the roles that someone holds.
func (k *Kind) HeldTerm(roles []string) domain.Term {
	return domain.Term{Exact: ListRoles(roles), Plain: ListRoles(k.RoleLabels(roles))}
}

// builtinWords are those of a built-in permission of a kind, in the label of the kind that it is about.
func (p *Policy) builtinWords(k *Kind, name string) domain.Words {
	prefix, verb := SplitPermission(name)
	about := k
	switch name {
	case domain.AgenciesCreate, domain.AgenciesList:
		prefix = domain.KindAgency.String()
	case domain.FoldersCreate:
		prefix = domain.KindFolder.String()
	}
	if named := domain.Kind(prefix); k.Name == domain.KindPlatform || verb == string(domain.ToCreate) {
		about = cmp.Or(p.Kind(named), &Kind{Label: prefix, LabelPlural: map[domain.Kind]string{
			domain.KindAgency: "agencies", domain.KindFolder: "folders"}[named]})
	}
	words, isFixed := fixedWords[name]
	if generic, isVerb := verbWords[domain.Verb(verb)]; isVerb && (!isFixed || prefix == k.Name.String() && !k.IsTenant) {
		if words = generic; about.IsGroup() && verb == string(domain.ToShare) {
			words = groupShareWords
		}
	}
	fill := strings.NewReplacer("{one}", about.Label, "{many}", about.LabelPlural,
		"{a}", domain.WithArticle(about.Label))
	return domain.Words{Label: fill.Replace(words[0]), Description: fill.Replace(words[1])}
}
