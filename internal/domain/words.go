package domain

import (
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
