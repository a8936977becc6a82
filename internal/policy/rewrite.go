package policy

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

// WithRules returns the policy that has p's settings and these rules, with what includes adds to them. It edits the
// file, keeping comments and untouched entries, and is how edits of Casbin's rows and of the matrix become a version.
func (p *Policy) WithRules(rules []Rule) (*Policy, error) {
	rules = slices.DeleteFunc(Sorted(rules), func(rule Rule) bool { return rule.Scope == domain.ScopeNone })
	if slices.Equal(rules, p.Rules) {
		return p, nil
	}
	sound, err := p.checkEdit(rules)
	next, loadErr := p.rewriteRules(sound)
	if err != nil {
		return nil, domain.InvalidFile("rules", "invalid_policy", slices.Concat(ProblemsOf(err), ProblemsOf(loadErr)))
	}
	return next, loadErr
}

// ProblemsOf lists those of a refusal of a file. Any other error has none.
func ProblemsOf(err error) []domain.Problem {
	if err == nil {
		return nil
	}
	return domain.AsError(err).Problems
}

func (p *Policy) rewriteRules(rules []Rule) (*Policy, error) {
	var r reader
	document := r.document(p.Source)
	holdersOf := func(rule Rule) *yaml.Node {
		node := child(sectionOf(document, p.Kind(rule.Kind), "permissions"), rule.Permission, yaml.SequenceNode)
		if node.Kind == yaml.MappingNode {
			return child(node, "holders", yaml.SequenceNode)
		}
		return node
	}
	for _, rule := range p.Listed {
		if !hasRule(rules, rule) {
			list := holdersOf(rule)
			list.Content = slices.DeleteFunc(list.Content, func(n *yaml.Node) bool {
				holder, scope := domain.CutScope(cmp.Or(valueAt(n, "role"), n).Value)
				listed := NewRule(rule.Kind, rule.Permission, holder, scope)
				listed.When = domain.OrZero(valueAt(n, "when")).Value
				return listed == rule
			})
		}
	}
	for _, rule := range rules {
		if _, follows := p.includedAmong(rules, rule); !follows && !hasRule(p.Listed, rule) {
			list, item := holdersOf(rule), scalar(rule.Scope.Qualify(rule.Holder()))
			if rule.When != "" {
				item = &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle,
					Content: []*yaml.Node{scalar("role"), item, scalar("when"), quoted(rule.When)}}
			}
			list.Content = append(list.Content, item)
		}
	}
	source, err := p.write(document)
	if err != nil {
		return nil, err
	}
	return Load(source, "", p.decide)
}

// WithCasbinRules is WithRules for the p rows, which lack the rules that have a condition. Those stay.
func (p *Policy) WithCasbinRules(rows []Rule) (*Policy, error) {
	return p.WithRules(append(slices.DeleteFunc(slices.Clone(p.Rules), func(rule Rule) bool {
		return !p.IsConditional(rule)
	}), rows...))
}

// WithHolderWhen returns the policy with another condition, or none, on one of Listed.
func (p *Policy) WithHolderWhen(listed Rule, when string) (*Policy, error) {
	rules := slices.DeleteFunc(slices.Clone(p.Rules), func(rule Rule) bool { return !p.IsImplied(rule) })
	for _, rule := range p.Listed {
		if rule == listed {
			rule.When = when
		}
		rules = append(rules, p.withIncluders(rule)...)
	}
	return p.WithRules(rules)
}

// WithWhen returns the policy with another condition, or none, on a permission. Without a permission it is the kind's.
func (p *Policy) WithWhen(kind *Kind, permission, when string) (*Policy, error) {
	var r reader
	document := r.document(p.Source)
	node := sectionOf(document, kind)
	if permission != "" {
		if node = child(child(node, "permissions", yaml.MappingNode), permission, yaml.SequenceNode); node.Kind !=
			yaml.MappingNode {
			*node = yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{scalar("holders"), new(*node)}}
		}
	}
	if *child(node, "when", yaml.ScalarNode) = *quoted(when); when == "" {
		setList(node, "when", nil, nil)
	}
	if when == "" && permission != "" {
		*node = *child(node, "holders", yaml.SequenceNode)
	}
	source, err := p.write(document)
	if err != nil {
		return nil, err
	}
	return Load(source, "", p.decide)
}

// sectionOf returns a kind's section, or a mapping under some of its keys.
func sectionOf(document *yaml.Node, kind *Kind, keys ...string) *yaml.Node {
	node := document.Content[0]
	for _, key := range kind.Keys(keys...) {
		node = child(node, key, yaml.MappingNode)
	}
	return node
}

// write makes a file of an edited document of p's, in the layout that p has.
func (p *Policy) write(document *yaml.Node) (string, error) {
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := encoder.Encode(document); err != nil {
		return "", fmt.Errorf("write the policy: %w", err)
	}
	return keepSpacing(p.Source, keepUnquoted(p.Source, text.String())), nil
}

// checkEdit refuses rules that name what the policy lacks, or that leave out one which the file cannot take away. It
// returns them without those edits, so that the rest can be judged too.
func (p *Policy) checkEdit(rules []Rule) (sound []Rule, _ error) {
	var r reader
	var unknown, kept []Rule
	wanted := &Policy{Rules: rules}
	for _, rule := range wanted.Missing(p) {
		if kind := p.Kind(rule.Kind); kind == nil {
			r.fail(nil, "%s: the policy has no %s section", rule, rule.Kind)
		} else if holders := p.Holders(kind); !slices.Contains(holders, rule.Holder()) {
			r.fail(nil, "%s: %q is not a known role.%s", rule, rule.Holder(), domain.Suggest(rule.Holder(), holders))
		} else {
			continue
		}
		unknown = append(unknown, rule)
	}
	for _, rule := range p.Missing(wanted) {
		if p.IsImplied(rule) {
			r.fail(nil, "%s: this rule cannot go. The admin role always holds it, so that nobody is locked out.", rule)
		} else if included, follows := p.includedAmong(rules, rule); follows {
			r.fail(nil, "%s: this rule cannot go while %s holds it, since %s includes that role.", rule, included, rule.Role)
		} else {
			continue
		}
		kept = append(kept, rule)
	}
	return Sorted(append(wanted.Missing(&Policy{Rules: unknown}), kept...)), r.err("rules", "invalid_policy")
}

// includedAmong finds a role that a rule's holder includes, and that has the same rule among some sorted ones.
func (p *Policy) includedAmong(rules []Rule, rule Rule) (role string, found bool) {
	if kind := p.Kind(rule.RoleKind); len(kind.Includes[rule.Role]) > 0 {
		for _, rule.Role = range kind.Included(rule.Role) {
			if hasRule(rules, rule) {
				return rule.Role, true
			}
		}
	}
	return "", false
}

var quotedHolder = regexp.MustCompile(`'[A-Za-z][\w/-]*:[\w:-]*\w'[,\]]`)

// keepUnquoted drops the quotes that the encoder puts round a holder with a colon, unless the file has them too.
func keepUnquoted(original, written string) string {
	if quotedHolder.MatchString(original) {
		return written
	}
	return quotedHolder.ReplaceAllStringFunc(written, func(holder string) string {
		return strings.ReplaceAll(holder, "'", "")
	})
}

// keepSpacing puts back the blank lines that the encoder drops, so that a diff of the two files shows only the edit.
func keepSpacing(original, written string) string {
	// A line is known by its key, since its value may be what changed, and by how many such came before it.
	type mark struct {
		key   string
		count int
	}
	walk := func(text string, visit func(line string, m mark, afterBlank bool)) {
		counts, afterBlank := map[string]int{}, false
		for line := range strings.Lines(text) {
			key, _, _ := strings.Cut(strings.TrimSpace(line), ":")
			counts[key]++
			visit(line, mark{key, counts[key]}, afterBlank)
			afterBlank = key == ""
		}
	}
	spaced := map[mark]bool{}
	walk(original, func(_ string, m mark, afterBlank bool) { spaced[m] = afterBlank && m.key != "" })
	var text strings.Builder
	walk(written, func(line string, m mark, afterBlank bool) {
		if spaced[m] && !afterBlank {
			text.WriteByte('\n')
		}
		text.WriteString(line)
	})
	return text.String()
}

// IsImplied reports whether the rule is one that the admin role holds whatever the file says.
func (p *Policy) IsImplied(rule Rule) bool {
	return rule.Role == p.Platform.AdminRole && rule.Scope == domain.ScopeAny && rule.When == "" &&
		domain.ImpliedByAdmin(rule.Kind, rule.Permission)
}

func scalar(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
}

func quoted(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Style: yaml.DoubleQuotedStyle}
}

// valueAt returns the value of a key, or nil if the node is no mapping or has none.
func valueAt(node *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(node.Content, 2) {
		if node.Kind == yaml.MappingNode && pair[0].Value == key && !isNull(pair[1]) {
			return pair[1]
		}
	}
	return nil
}

// child returns the value of a key in a mapping, and makes an empty one where there is none.
func child(mapping *yaml.Node, key string, kind yaml.Kind) *yaml.Node {
	empty := &yaml.Node{Kind: kind}
	if kind == yaml.SequenceNode {
		empty.Style = yaml.FlowStyle
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		if pair[0].Value == key {
			if isNull(pair[1]) {
				*pair[1] = *empty
			}
			return pair[1]
		}
	}
	mapping.Content = append(mapping.Content, scalar(key), empty)
	return empty
}
