package policy

import (
	"maps"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

// Period is what a user gains and loses in one place for one stretch of time, in words.
type Period struct {
	// From is nil for at once, and Until for good.
	From, Until  *time.Time
	Gained, Lost []string
}

// Wording gives a permission of a kind, whose name may end in :own, as it is to be shown.
type Wording func(kind domain.Kind, name string) string

// ExactName is the Wording of the policy file.
func ExactName(_ domain.Kind, name string) string { return name }

// Periods words the shifts in a place, such as "folder.view in every folder", in the order of time.
func (p *Policy) Periods(place domain.PlaceEffect, word Wording) (periods []Period) {
	for _, s := range place.Shifts {
		i := slices.IndexFunc(periods, func(known Period) bool {
			return domain.SameEnd(known.From, s.From) && domain.SameEnd(known.Until, s.Until)
		})
		if i < 0 {
			i, periods = len(periods), append(periods, Period{From: s.From, Until: s.Until})
		}
		name, list, scope := s.Permission, &periods[i].Lost, s.Before
		if s.IsGain() {
			list, scope = &periods[i].Gained, s.After
		}
		if scope == domain.ScopeOwn.String() {
			name = domain.ScopeOwn.Qualify(name)
		}
		if name = word(domain.Kind(s.Kind), name); place.Kind == domain.Platform.String() && s.Kind != place.Kind {
			name += " in every " + p.LabelOf(domain.Kind(s.Kind))
		}
		if s.Before == s.After {
			name += " under another condition"
		} else if s.Conditional {
			name += " under a condition"
		}
		if !slices.Contains(*list, name) {
			*list = append(*list, name)
		}
	}
	slices.SortStableFunc(periods, func(a, b Period) int { return domain.OrZero(a.From).Compare(domain.OrZero(b.From)) })
	return periods
}

// RouteChange is the routes of the application that open and close to some people.
type RouteChange struct {
	Role   string   `json:"role" doc:"A platform role, everyone, public, or one such as \"viewer of a document\"."`
	Opened []string `json:"opened"`
	Closed []string `json:"closed"`
}

// RouteChanges compares the route tables of two policies. A role is listed only for what does not follow from the
// change for everyone, or for the public.
func (p *Policy) RouteChanges(next *Policy, renames Renames) []RouteChange {
	changes, patterns := []RouteChange{}, slices.Concat(p.Routes.Paths, next.Routes.Paths)
	compare := func(role string, before, after Visitor) {
		change := RouteChange{role, []string{}, []string{}}
		for _, route := range patterns {
			path, err := ParseRequest(route.WithOneMethod())
			path.Domain = route.where
			was, is := err == nil && p.Routes.Decide(path, before).Open, err == nil && next.Routes.Decide(path, after).Open
			switch {
			case was == is || slices.ContainsFunc(append(changes, change), func(c RouteChange) bool {
				return (c.Role == role || c.Role == Everyone || c.Role == Public) &&
					(is && slices.Contains(c.Opened, route.Pattern) || was && slices.Contains(c.Closed, route.Pattern) &&
						c.Role != Public)
			}):
			case is:
				change.Opened = append(change.Opened, route.Pattern)
			default:
				change.Closed = append(change.Closed, route.Pattern)
			}
		}
		if len(change.Opened)+len(change.Closed) > 0 {
			changes = append(changes, change)
		}
	}
	if len(patterns) == 0 || len(p.Missing(next))+len(next.Missing(p)) == 0 &&
		!slices.ContainsFunc(p.ChangedSettings(next), func(key string) bool {
			return key == "routes.paths" || strings.HasSuffix(key, ".includes")
		}) {
		return changes
	}
	compare(Public, Visitor{}, Visitor{})
	compare(Everyone, Visitor{Roles: EveryoneSet}, Visitor{Roles: EveryoneSet})
	for _, role := range p.Platform.Roles {
		if renamed := renames.Apply(domain.KindPlatform, role); next.Platform.Has(renamed) {
			compare(renamed, Visitor{Roles: p.Platform.Set(role).With(EveryoneSet)},
				Visitor{Roles: next.Platform.Set(renamed).With(EveryoneSet)})
		}
	}
	for _, kind := range p.DomainKinds() {
		nextKind := next.Kind(kind.Name)
		if nextKind == nil {
			continue
		}
		for _, role := range kind.Roles {
			if renamed := renames.Apply(kind.Name, role); nextKind.Has(renamed) {
				compare(renamed+" of "+domain.WithArticle(nextKind.Label), kind.holderOf(role), nextKind.holderOf(renamed))
			}
		}
		for _, name := range nextKind.CustomPermissions {
			only := Visitor{EveryoneSet, func(asked *Permission, _ domain.Domain) bool {
				return asked.Name == name || asked.Most(EveryoneSet) == domain.ScopeAny
			}}
			compare("in a custom role with only "+name, only, only)
		}
	}
	return changes
}

// holderOf is a user who has one role of this kind, at or above whichever domain a route asks about.
func (k *Kind) holderOf(role string) Visitor {
	return Visitor{EveryoneSet, func(asked *Permission, _ domain.Domain) bool {
		return asked.Most(EveryoneSet) == domain.ScopeAny || slices.ContainsFunc(asked.Rules, func(rule Rule) bool {
			return rule.Scope == domain.ScopeAny && rule.RoleKind == k.Name && k.Including(rule.Role).Overlaps(k.Set(role))
		})
	}}
}

// SettingChange is a key other than a permission, with its values in YAML. A side is empty where the key is absent.
type SettingChange struct {
	Key    string `json:"key"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// SettingChanges lists the keys whose values differ.
func (p *Policy) SettingChanges(next *Policy) []SettingChange {
	before, after := p.settings(), next.settings()
	keys := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(keys)
	changes := []SettingChange{}
	for _, key := range slices.Compact(keys) {
		if before[key] != after[key] {
			changes = append(changes, SettingChange{key, before[key], after[key]})
		}
	}
	return changes
}

// ChangedSettings names those keys, such as "platform.default_role".
func (p *Policy) ChangedSettings(next *Policy) []string {
	keys := []string{}
	for _, change := range p.SettingChanges(next) {
		keys = append(keys, change.Key)
	}
	return keys
}

func (p *Policy) settings() map[string]string {
	var r reader
	settings := map[string]string{}
	addSection := func(name string, node *yaml.Node) {
		for _, e := range r.entries(node, "") {
			switch key := name + "." + e.key.Value; e.key.Value {
			case "permissions":
				for _, permission := range r.entries(e.value, "") {
					if when := valueAt(permission.value, "when"); when != nil {
						settings[key+"."+permission.key.Value+".when"] = when.Value
					}
				}
			case "role_labels", "permission_labels":
				for _, labelled := range r.entries(e.value, "") {
					settings[key+"."+labelled.key.Value] = flatten(labelled.value)
				}
			default:
				settings[key] = flatten(e.value)
			}
		}
	}
	for _, top := range r.entries(r.document(p.Source).Content[0], "") {
		switch {
		case top.value.Kind != yaml.MappingNode:
			settings[top.key.Value] = flatten(top.value)
		case top.key.Value != "kinds":
			addSection(top.key.Value, top.value)
		default:
			for _, kind := range r.entries(top.value, "") {
				addSection("kinds."+kind.key.Value, kind.value)
			}
		}
	}
	return settings
}

// flatten writes a value without its comments and layout.
func flatten(node *yaml.Node) string {
	var parts []string
	for i, item := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			parts[i/2] += ": " + flatten(item)
		} else {
			parts = append(parts, flatten(item))
		}
	}
	switch node.Kind {
	case yaml.MappingNode:
		return "{" + strings.Join(parts, ", ") + "}"
	case yaml.SequenceNode:
		return "[" + strings.Join(parts, ", ") + "]"
	default:
		return node.Value
	}
}
