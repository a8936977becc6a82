package policy

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/textfile"
)

const (
	maxNodes    = 50_000
	maxDepth    = 16
	maxProblems = 50
	// maxSearched is the size up to which a file is read again to find the line of a syntax error.
	maxSearched = 64 << 10
)

// reader walks a YAML tree and collects every fault with its line. Its methods accept a nil node as "absent".
type reader struct {
	problems []domain.Problem
	// nodes and bytes measure the tree with its aliases written out.
	nodes, bytes int
}

func (r *reader) fail(node *yaml.Node, format string, args ...any) {
	if r.full() {
		return
	}
	problem := domain.Problem{Message: domain.Clip(fmt.Sprintf(format, args...), 500)}
	if node != nil {
		problem.Line = node.Line
	}
	r.problems = append(r.problems, problem)
}

func (r *reader) full() bool { return len(r.problems) >= maxProblems }

func (r *reader) err(field, reason string) error {
	if len(r.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(r.problems, func(a, b domain.Problem) int { return a.Line - b.Line })
	return domain.InvalidFile(field, reason, slices.Compact(r.problems))
}

// decode gives a file's text.
func (r *reader) decode(data string) string {
	text, err := textfile.Decode(data, "")
	if max(len(data), len(text)) > domain.MaxPolicy {
		r.fail(nil, "the file is larger than %d MiB", domain.MaxPolicy>>20)
	} else if err != nil {
		r.fail(nil, "%s", err)
	}
	return text
}

var (
	syntaxError   = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	bareCondition = regexp.MustCompile(`\bwhen: +[^ "]`)
)

// document parses one YAML document and writes its aliases out. It returns nil after a fault.
func (r *reader) document(source string) *yaml.Node {
	if len(r.problems) > 0 {
		return nil
	}
	if separators(source) > 2*maxNodes {
		r.fail(nil, "the file has more than %d values", maxNodes)
		return nil
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(source))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		r.fail(nil, "the file is empty")
		return nil
	} else if err != nil {
		line, what := faultyLine(source, err), syntaxError.ReplaceAllString(err.Error(), "")
		if lines := strings.Split(source, "\n"); line > 0 && line <= len(lines) && bareCondition.MatchString(lines[line-1]) {
			what += ". Put the condition in quotes"
		}
		r.fail(&yaml.Node{Line: line}, "not valid YAML: %s", what)
		return nil
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || !isNull(second.Content[0])) {
		r.fail(&second, "the file must hold one YAML document")
		return nil
	}
	return r.expand(&document, 0)
}

// separators bounds the number of values before they are parsed, when each takes a few hundred bytes.
func separators(source string) (count int) {
	for _, mark := range []string{",", "[", "{", "?", "- ", "\n", "\r", "\u0085", "\u2028", "\u2029"} {
		count += strings.Count(source, mark)
	}
	return count
}

// faultyLine finds the line of a syntax error. The library names the start of the enclosing block, or no
// line at all, so this looks for the shortest beginning of the file that fails in the same way.
func faultyLine(source string, fault error) (line int) {
	if len(source) > maxSearched {
		if match := syntaxError.FindStringSubmatch(fault.Error()); match != nil {
			line, _ = strconv.Atoi(match[1])
		}
		return line
	}
	lines := slices.Collect(strings.Lines(source))
	return 1 + sort.Search(len(lines)-1, func(i int) bool {
		err := yaml.Unmarshal([]byte(strings.Join(lines[:i+1], "")), new(yaml.Node))
		return err != nil && err.Error() == fault.Error()
	})
}

// expand copies a tree without aliases, within a budget, so that a small file cannot become a huge one.
func (r *reader) expand(node *yaml.Node, depth int) *yaml.Node {
	r.nodes++
	r.bytes += len(node.Value) + len(node.Tag) + len(node.HeadComment) + len(node.LineComment) + len(node.FootComment)
	if r.nodes > maxNodes || depth > maxDepth || r.bytes > 2*domain.MaxPolicy {
		r.fail(node, "the file expands to more than %d values, %d levels or %d MiB", maxNodes, maxDepth,
			2*domain.MaxPolicy>>20)
		return nil
	}
	if node.Kind == yaml.AliasNode {
		return r.expand(node.Alias, depth+1)
	}
	plain := *node
	plain.Anchor, plain.Content = "", make([]*yaml.Node, len(node.Content))
	if isNull(node) && node.Value == "" {
		plain.Value = "~" // Inside braces, the library would write an absent value back as an empty string.
	}
	for i, child := range node.Content {
		if plain.Content[i] = r.expand(child, depth+1); plain.Content[i] == nil {
			return nil
		}
	}
	return &plain
}

func isNull(node *yaml.Node) bool { return node == nil || node.Tag == "!!null" }

type entry struct{ key, value *yaml.Node }

// entries reads a mapping with keys of the user's choosing.
func (r *reader) entries(node *yaml.Node, what string) []entry {
	if isNull(node) {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		r.fail(node, "%s must be a mapping of keys to values", what)
		return nil
	}
	var entries []entry
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		if line, twice := seen[pair[0].Value]; twice {
			r.fail(pair[0], "%q is already set on line %d", pair[0].Value, line)
			continue
		}
		seen[pair[0].Value] = pair[0].Line
		entries = append(entries, entry{pair[0], pair[1]})
	}
	return entries
}

// fields reads a mapping with fixed keys.
func (r *reader) fields(node *yaml.Node, what string, keys ...string) map[string]*yaml.Node {
	fields := map[string]*yaml.Node{}
	for _, e := range r.entries(node, what) {
		if !slices.Contains(keys, e.key.Value) {
			r.unknown(e.key, e.key.Value, "key in "+what, keys)
		} else if !isNull(e.value) {
			fields[e.key.Value] = e.value
		}
	}
	return fields
}

func (r *reader) unknown(node *yaml.Node, word, what string, known []string) {
	if i := slices.IndexFunc(known, func(other string) bool { return strings.HasSuffix(other, "/"+word) }); i >= 0 {
		known = known[i : i+1]
	}
	if !r.full() {
		r.fail(node, "%q is not a known %s.%s", domain.Clip(word, domain.MaxID), what, domain.Suggest(word, known))
	}
}

func (r *reader) require(parent *yaml.Node, fields map[string]*yaml.Node, what string, keys ...string) {
	if !isNull(parent) && parent.Kind != yaml.MappingNode {
		return // That has been said.
	}
	for _, key := range keys {
		if fields[key] == nil {
			r.fail(parent, "%s needs the key %q", what, key)
		}
	}
}

func (r *reader) list(node *yaml.Node, what string) []*yaml.Node {
	if isNull(node) {
		return nil
	}
	if node.Kind != yaml.SequenceNode {
		r.fail(node, "%s must be a list, such as [a, b]", what)
		return nil
	}
	return node.Content
}

func (r *reader) text(node *yaml.Node, what string) string {
	if node == nil {
		return ""
	}
	if node.Kind != yaml.ScalarNode || node.Value == "" || utf8.RuneCountInString(node.Value) > domain.MaxName ||
		!domain.IsText(node.Value) {
		r.fail(node, "%s must be one value of 1 to %d characters", what, domain.MaxName)
		return ""
	}
	return node.Value
}

// choice reads one of the known words.
func (r *reader) choice(node *yaml.Node, what string, known ...string) string {
	word := r.text(node, what)
	if word != "" && !slices.Contains(known, word) {
		r.unknown(node, word, what, known)
		return ""
	}
	return word
}

func (r *reader) choices(node *yaml.Node, what string, known ...string) []string {
	var words []string
	for _, item := range r.list(node, "this") {
		if word := r.choice(item, what, known...); word != "" {
			words = append(words, word)
		}
	}
	return words
}

func (r *reader) number(node *yaml.Node, what string, least, most int) int {
	if node == nil {
		return 0
	}
	n, err := strconv.Atoi(node.Value)
	if err != nil || n < least || n > most {
		r.fail(node, "%s must be a whole number from %d to %d", what, least, most)
	}
	return n
}
