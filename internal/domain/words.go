package domain

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Bounds of Words, in characters.
const (
	MaxLabel       = 80
	MaxDescription = 200
)

// Words are how a role or a permission is put to people who never read the policy.
type Words struct {
	Label       string `json:"label"`
	Description string `json:"description"`
}

// Capital starts a text with a capital letter.
func Capital(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// Readable makes a label of a name that has none: "Sales rep" of sales-rep, and "Reports: export" of reports.export.
func Readable(name string) string {
	var text strings.Builder
	previous := ' '
	for _, r := range name {
		switch {
		case r == '.':
			text.WriteString(": ")
		case strings.ContainsRune("_-:", r):
			text.WriteByte(' ')
		case unicode.IsUpper(r) && unicode.IsLower(previous):
			text.WriteString(" " + string(unicode.ToLower(r)))
		default:
			text.WriteRune(unicode.ToLower(r))
		}
		previous = r
	}
	return Capital(strings.Join(strings.Fields(text.String()), " "))
}

// CleanLine puts a label or a description on one line with single spaces, and bounds its length. It refuses
// characters that steer a terminal or turn the text round.
func CleanLine(field, text string, limit int) (string, error) {
	text, err := CleanText(field, strings.Join(strings.Fields(text), " "), limit)
	if err == nil && strings.ContainsFunc(text, func(r rune) bool {
		return unicode.IsControl(r) || r >= '\u202a' && r <= '\u202e' || r >= '\u2066' && r <= '\u2069'
	}) {
		return "", Invalid(field, "must not have control characters")
	}
	return text, err
}

// RoleIn is the name of a role as it is meant in a domain.
type RoleIn struct{ Domain, Role string }

// RoleIn is a member's role in their agency.
func (m Member) RoleIn() RoleIn { return RoleIn{AgencyDomain(m.AgencyID).String(), m.Role} }

// RoleLabels are the labels of some roles.
type RoleLabels map[RoleIn]string

// Of is what to call a role in a domain. One that was not looked up gets a readable label.
func (l RoleLabels) Of(where, role string) string {
	if label, known := l[RoleIn{where, role}]; known {
		return label
	}
	return Readable(role)
}

// Term is an argument of an error's message that developers know by one name, and a tenant's people by another.
type Term struct{ Exact, Plain string }

func (t Term) String() string { return t.Exact }

// plainMessage is a message with its Terms in plain words, or empty if it has none.
func plainMessage(format string, args []any) (message string) {
	plain, hasTerm := slices.Clone(args), false
	for i, arg := range args {
		if term, isTerm := arg.(Term); isTerm {
			plain[i], hasTerm = term.Plain, true
		}
	}
	if !hasTerm {
		return ""
	}
	return fmt.Sprintf(format, plain...)
}
