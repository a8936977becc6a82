package policy

import (
	"cmp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

// words reads a label alone, or a mapping with a label, a description or both.
func (p *parser) words(node *yaml.Node, of string) domain.Words {
	if node.Kind != yaml.MappingNode {
		return domain.Words{Label: p.line(node, "the label of "+of, domain.MaxLabel)}
	}
	f := p.fields(node, "the words for "+of, "label", "description")
	return domain.Words{Label: p.line(f["label"], "the label of "+of, domain.MaxLabel),
		Description: p.line(f["description"], "the description of "+of, domain.MaxDescription)}
}

func (p *parser) line(node *yaml.Node, what string, limit int) string {
	if isNull(node) {
		return ""
	}
	text, err := domain.CleanLine("", node.Value, limit)
	if err != nil || text == "" {
		p.fail(node, "%s must be a text of 1 to %d characters, with no control characters", what, limit)
	}
	return text
}

// roleLabels gives each of a kind's roles its words. No two have the same label.
func (p *parser) roleLabels(k *Kind, node *yaml.Node) {
	k.roleWords = map[string]domain.Words{}
	entries := p.entries(node, "role_labels")
	written := map[string]domain.Words{}
	for _, e := range entries {
		written[p.choice(e.key, k.Name.String()+" role", k.Roles...)] = p.words(e.value, e.key.Value)
	}
	sharing := map[string][]string{}
	for _, role := range k.Roles {
		k.roleWords[role] = orWords(written[role], domain.Words{Label: domain.Readable(role)})
		label := strings.ToLower(k.roleWords[role].Label)
		sharing[label] = append(sharing[label], role)
	}
	for _, e := range entries {
		if label := written[e.key.Value].Label; len(sharing[strings.ToLower(label)]) > 1 {
			p.fail(e.key, "people could not tell %s apart, since each would be called %q",
				strings.Join(sharing[strings.ToLower(label)], " and "), label)
		}
	}
	for _, role := range k.Roles {
		if words := k.roleWords[role]; len(sharing[strings.ToLower(words.Label)]) > 1 {
			k.roleWords[role] = domain.Words{Label: role, Description: words.Description}
		}
	}
}

// permissionLabels gives every permission its words. Those written in one kind also serve a namesake in another.
func (p *parser) permissionLabels() {
	type namesake struct {
		name    string
		builtin bool
	}
	anywhere := map[namesake]domain.Words{}
	for _, s := range p.sections {
		known := s.PermissionNames()
		for _, e := range p.entries(s.fields["permission_labels"], "permission_labels") {
			if name := p.choice(e.key, s.Name.String()+" permission", known...); name != "" {
				words, key := p.words(e.value, name), namesake{name, s.byName[name].Builtin}
				s.byName[name].Words, anywhere[key] = words, orWords(anywhere[key], words)
			}
		}
	}
	for _, s := range p.sections {
		for _, permission := range s.Permissions {
			otherwise := domain.Words{Label: domain.Readable(permission.Name)}
			if permission.Builtin {
				otherwise = p.policy.builtinWords(s.Kind, permission.Name)
			}
			otherwise = orWords(anywhere[namesake{permission.Name, permission.Builtin}], otherwise)
			permission.Words = orWords(permission.Words, otherwise)
		}
	}
}

func orWords(words, otherwise domain.Words) domain.Words {
	return domain.Words{Label: cmp.Or(words.Label, otherwise.Label),
		Description: cmp.Or(words.Description, otherwise.Description)}
}
