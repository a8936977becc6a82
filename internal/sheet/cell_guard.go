package sheet

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A spreadsheet runs a cell that starts with one of these as a formula. An apostrophe in front makes it text.
const formulaStarts = "-=+@－＝＋＠"

// A spreadsheet that expects another separator starts a new cell in the middle of a value, so a formula can hide after
// any of these too. Matching apostrophes that are already there makes adding one reversible.
const cellBreaks = ";\t\r\n"

var (
	innerFormula = regexp.MustCompile(`([` + cellBreaks + `])(['" ]*[` + formulaStarts + `])`)
	innerGuarded = regexp.MustCompile(`([` + cellBreaks + `])'(['" ]*[` + formulaStarts + `])`)

	lookalikes = strings.NewReplacer("\u00a0", " ", "\u2007", " ", "\u202f", " ", "\r\n", "\n")
)

// isPadding covers the invisible characters that copying from a web page, or joining files, leaves around a value.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\u2060'
}

// Trim drops the spaces and invisible characters around a value.
func Trim(cell string) string { return strings.TrimFunc(cell, isPadding) }

// Tidy makes cells that look the same be the same.
func Tidy(cell string) string {
	cell = Trim(cell)
	if !strings.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII || r == '\r' }) {
		return cell
	}
	return norm.NFC.String(lookalikes.Replace(cell))
}

// needsGuard reports whether a value is written after an apostrophe: because it would run as a formula, because Tidy
// would change it, or because it looks like such a value already guarded. A name like 't Hart needs none.
func needsGuard(value string) bool {
	if value != strings.TrimSpace(value) {
		return false
	}
	bare := strings.TrimLeft(value, "'")
	return strings.IndexAny(bare, formulaStarts) == 0 || Tidy(value) != value || bare == strings.TrimSpace(bare) &&
		Tidy(bare) != bare
}

func writeCell(value string) string {
	value = strings.TrimSpace(strings.ToValidUTF8(value, "\ufffd"))
	if strings.ContainsAny(value, cellBreaks) {
		value = innerFormula.ReplaceAllString(value, "$1'$2")
	}
	if needsGuard(value) {
		return "'" + value
	}
	return value
}

// readCell undoes writeCell, and tidies anything else.
func readCell(cell string) string {
	value, guarded := strings.CutPrefix(strings.TrimSpace(cell), "'")
	if !guarded || !needsGuard(value) {
		value = Tidy(cell)
	}
	if strings.ContainsAny(value, cellBreaks) {
		value = innerGuarded.ReplaceAllString(value, "$1$2")
	}
	return value
}
