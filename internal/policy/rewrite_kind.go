package policy

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

// ListSetting is a list under some keys of a kind's section, such as "includes" and a role.
type ListSetting struct {
	Keys  []string
	Names []string
}

// SourceWith returns p's file with some lists of a kind replaced. An empty one is removed. The result is not checked.
func (p *Policy) SourceWith(kind *Kind, settings []ListSetting) (string, error) {
	var r reader
	document := r.document(p.Source)
	for _, setting := range settings {
		keys := kind.Keys(setting.Keys...)
		setList(document.Content[0], keys[0], keys[1:], setting.Names)
	}
	return p.write(document)
}

func setList(mapping *yaml.Node, key string, deeper, names []string) {
	var value *yaml.Node
	if len(deeper) > 0 {
		value = child(mapping, key, yaml.MappingNode)
		setList(value, deeper[0], deeper[1:], names)
	} else {
		value = child(mapping, key, yaml.SequenceNode)
		value.Content = nil
		for _, name := range names {
			value.Content = append(value.Content, scalar(name))
		}
	}
	if i := slices.Index(mapping.Content, value); len(value.Content) == 0 {
		mapping.Content = slices.Delete(mapping.Content, i-1, i+1)
	}
}

// SourceRenaming returns p's file with a role under another name, and the entry of renamed_roles that carries its
// holders along. The result is not checked.
func (p *Policy) SourceRenaming(rename Rename) (string, error) {
	var r reader
	document := r.document(p.Source)
	rename.rewrite(document.Content[0], nil, false)
	earlier := sectionOf(document, p.Kind(rename.Kind), "renamed_roles")
	// A role may go back to a name that it had.
	setList(earlier, rename.To, nil, nil)
	earlier.Content = append(earlier.Content, scalar(rename.From), scalar(rename.To))
	return p.write(document)
}

// rewrite renames the role in a node that stands under some keys.
func (r Rename) rewrite(node *yaml.Node, keys []string, isKey bool) {
	for i, item := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			r.rewrite(item, append(slices.Clip(keys), node.Content[i-1].Value), false)
		} else {
			r.rewrite(item, keys, node.Kind == yaml.MappingNode)
		}
	}
	if node.Kind != yaml.ScalarNode {
		return
	}
	if kind := kindOfConditionAt(keys); kind == "" || isKey {
		node.Value = r.inHolder(kindOfRoleAt(keys, isKey), node.Value)
	} else {
		node.Value = holdsCall.ReplaceAllStringFunc(node.Value, func(call string) string {
			parts := holdsCall.FindStringSubmatch(call)
			return parts[1] + r.inHolder(kind, parts[2])
		})
	}
}

var holdsCall = regexp.MustCompile(`(\bholds\s*\(\s*['"])([\w/:-]+)`)

// inHolder renames the role in a holder, as the section of a kind writes it.
func (r Rename) inHolder(kind, text string) string {
	holder, scope := domain.CutScope(text)
	var prefix string
	if other, role, found := strings.Cut(holder, "/"); found && kind != "" {
		kind, prefix, holder = other, other+"/", role
	}
	if kind == r.Kind.String() && holder == r.From {
		return scope.Qualify(prefix + r.To)
	}
	return text
}

// kindOfConditionAt names the kind whose condition the value under some keys is, or is empty if none stands there.
func kindOfConditionAt(keys []string) string {
	if len(keys) > 0 && keys[0] == "kinds" {
		keys = keys[1:]
	}
	if len(keys) > 1 && keys[len(keys)-1] == "when" && (len(keys) == 2 || keys[1] == "permissions" && len(keys) > 3) {
		return keys[0]
	}
	return ""
}

// kindOfRoleAt names the kind whose role a key or a value under some keys is, or is empty if no role stands there.
func kindOfRoleAt(keys []string, isKey bool) string {
	if len(keys) > 0 && keys[0] == "kinds" {
		keys = keys[1:]
	} else if len(keys) > 1 && (keys[0] == "routes" && len(keys) == 3 || keys[0] == "navigation" &&
		keys[len(keys)-1] == "roles") && !isKey {
		return domain.KindPlatform.String()
	}
	if len(keys) < 2 {
		return ""
	}
	own, platform := keys[0], domain.KindPlatform.String()
	var ofKey, ofValue string
	switch last := keys[len(keys)-1]; keys[1] {
	case "includes", "view_as":
		ofKey, ofValue = own, own
	case "role_labels":
		if len(keys) == 2 {
			ofKey = own
		}
	case "levels":
		ofKey = own
	case "view_as_limits":
		ofKey, ofValue = platform, own
	case "eligibility":
		if ofValue = platform; len(keys) > 2 && keys[2] == "joins_as" {
			ofKey, ofValue = platform, own
		}
	case "token_role":
		if last == "role" {
			ofValue = own
		}
	case "roles", "admin_role", "default_role", "owner_role", "former_owner_role", "creator_role", "group", "transfer_to",
		"import_only_roles", "mfa_roles", "renamed_roles", "permissions", "always_inherits":
		ofValue = own
	}
	if isKey {
		return ofKey
	}
	return ofValue
}
