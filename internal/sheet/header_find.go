package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// headerDepth is how many rows with text may come before the header.
const headerDepth = 50

// separatorLine is the first line by which a file tells Excel its separator.
var separatorLine = regexp.MustCompile(`^(?i)"?sep=([,;\t|])"?[,;\t| ]*(\r\n|\r|\n)`)

// header is a row read as column headings.
type header struct {
	columns  []Column
	line     int
	cells    []string // the headings, tidied
	headings []string // the same, with "column 3" for one that is empty
	ignored  []int    // the cells that a person does not want read
	position []int    // of each wanted column among cells, or -1
	doubled  string   // describes two headings with an equal claim to one column
	above    []Row
	rest     scanner
	// isAssumed says that the file has no header, and cells are those that the caller gave for it.
	isAssumed bool
	verbatim  bool
	// dateOfNumber is set for a workbook.
	dateOfNumber func(cell string) string
}

var errEmpty, errNoHeader = errors.New("the file is empty"), errors.New("the file has no header row")

// findAnyHeader finds the header by the first key that it has. Its error is that for the first key, with the
// advice that fits the file's format.
func findAnyHeader(start scanner, format *Format, advice string) (*header, error) {
	if len(format.Keys) == 0 {
		return findHeader(start, format.Columns, format.Ignored, advice)
	}
	var first error
	for _, key := range format.Keys {
		columns := slices.Clone(format.Columns)
		columns[slices.IndexFunc(columns, func(c Column) bool { return c.Name == key })].Required = true
		h, err := findHeader(start, columns, format.Ignored, advice)
		if err == nil {
			return h, nil
		}
		first = cmp.Or(first, err)
	}
	start.separator = ','
	if s := start; format.Headless != nil && s.next() && s.fault == "" {
		if start.cells = format.Headless(s.cells); start.cells != nil {
			h := matchHeader(start, format.Columns, format.Ignored)
			h.isAssumed = true
			return h, nil
		}
	}
	return nil, first
}

// findHeader returns the first row that names every required column, under the separator that fits it best.
func findHeader(start scanner, columns []Column, ignored []string, advice string) (*header, error) {
	candidates := separators
	if start.origins != nil {
		candidates = ","
	} else if match := separatorLine.FindStringSubmatch(start.text); match != nil {
		start, candidates = scanner{text: start.text[len(match[0]):], linesRead: 1}, match[1]
	}
	var best *header
	for _, separator := range []byte(candidates) {
		s := start
		s.separator = separator
		var above []Row
		for len(above) <= headerDepth && s.next() {
			if s.fault != "" {
				s.cells = []string{s.fault} // counts as a title
			}
			if isFiller(s.cells) {
				continue
			}
			h := matchHeader(s, columns, ignored)
			h.above = above
			if best == nil || h.betterThan(best) {
				best = h
			}
			if h.complete() {
				break
			}
			above = append(above, Row{Line: s.line, Cells: h.cells})
		}
	}
	switch {
	case best == nil:
		return nil, fmt.Errorf("%w; %s", errEmpty, expectation(columns, advice))
	case !best.complete():
		return nil, best.whyIncomplete(advice)
	}
	return best, nil
}

func matchHeader(s scanner, columns []Column, ignored []string) *header {
	h := &header{columns: columns, line: s.line, rest: s}
	h.rest.cells = nil
	all := make([]string, len(s.cells))
	for i, cell := range s.cells {
		h.cells, all[i] = append(h.cells, Tidy(cell)), Key(cell)
		h.headings = append(h.headings, cmp.Or(h.cells[i], "column "+strconv.Itoa(i+1)))
	}
	for _, heading := range ignored {
		h.ignored = append(h.ignored, h.find(heading, all)...)
	}
	keys, taken := slices.Clone(all), slices.Clone(h.ignored)
	for _, column := range columns {
		taken = append(taken, h.find(column.Heading, all)...)
	}
	for _, i := range taken {
		keys[i] = ""
	}
	isDetail := hasAddress(h.cells) // as is "Email,ann@example.com" above the table
	for _, column := range columns {
		var found []int
		switch {
		case isDetail:
		case column.Heading != "":
			found = h.find(column.Heading, all)
		case matches(all, column.NotBeside...) == nil &&
			(column.OnlyBeside == nil || matches(all, column.OnlyBeside...) != nil):
			if found = matches(keys, column.Name); found == nil {
				found = matches(keys, column.Aliases...)
			}
		}
		if len(found) > 1 {
			h.doubled = fmt.Sprintf("columns %d (%q) and %d (%q) both mean %q",
				found[0]+1, h.cells[found[0]], found[1]+1, h.cells[found[1]], column.Name)
		}
		h.position = append(h.position, append(found, -1)[0])
	}
	return h
}

// find gives the cells that a person means by a heading. One that is spelt exactly so leaves its lookalikes alone.
func (h *header) find(heading string, keys []string) []int {
	if i := slices.Index(h.headings, Tidy(heading)); i >= 0 {
		return []int{i}
	} else if Key(heading) == "" {
		return nil
	}
	return matches(keys, heading)
}

func matches(keys []string, names ...string) (found []int) {
	var wanted []string
	for _, name := range names {
		wanted = append(wanted, Key(name), Key(name)+"s")
	}
	for i, key := range keys {
		if slices.Contains(wanted, key) {
			found = append(found, i)
		}
	}
	return found
}

// Key reduces a heading to its letters and digits, leaving out a remark such as "(required)" or "[READ ONLY]".
func Key(heading string) string {
	heading, _, _ = strings.Cut(norm.NFKC.String(heading), "(")
	if i := strings.IndexByte(heading, '['); i > 0 {
		heading = heading[:i]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

func hasAddress(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		return strings.Index(cell, "@") > 0 && !strings.Contains(cell, " ")
	})
}

func (h *header) matched() (n int) {
	for _, i := range h.position {
		if i >= 0 {
			n++
		}
	}
	return n
}

// missing returns the first required column that the row lacks.
func (h *header) missing() (Column, bool) {
	for i, column := range h.columns {
		if column.Required && h.position[i] < 0 {
			return column, true
		}
	}
	return Column{}, false
}

func (h *header) complete() bool {
	_, missing := h.missing()
	return !missing && h.matched() > 0
}

func (h *header) betterThan(other *header) bool {
	if h.complete() != other.complete() {
		return h.complete()
	}
	if h.complete() && h.line != other.line {
		return h.line < other.line
	}
	return h.matched() > other.matched()
}

func (h *header) checkNamed() error {
	for i, column := range h.columns {
		if column.Heading != "" && h.position[i] < 0 {
			return fmt.Errorf("the file has no column %.60q to be read as another", column.Heading)
		}
	}
	return nil
}

func (h *header) whyIncomplete(advice string) error {
	column, _ := h.missing()
	if err := h.checkNamed(); err != nil {
		return err
	}
	for i, heading := range h.cells {
		if !slices.Contains(h.position, i) && Resembles(heading, column.Name) {
			return fmt.Errorf("line %d: the header has no column %q; if %q is meant, rename it", h.line, column.Name, heading)
		}
	}
	if h.matched() == 0 {
		return fmt.Errorf("%w; %s", errNoHeader, expectation(h.columns, advice))
	}
	return fmt.Errorf("line %d: the header has no column %q; %s", h.line, column.Name, expectation(h.columns, advice))
}

func expectation(columns []Column, advice string) string {
	var names []string
	for _, column := range columns {
		if column.Required {
			names = append(names, column.Name)
		} else if !column.Foreign {
			names = append(names, column.Name+" (optional)")
		}
	}
	return advice + ": " + strings.Join(names, ", ")
}

// Resembles reports whether a heading may be a column's name misspelt, or with another word added.
func Resembles(heading, column string) bool {
	key, name := Key(heading), Key(column)
	if len(key) > 32 || strings.ContainsAny(heading, separators+"@") {
		return false
	}
	distance := levenshtein.ComputeDistance(key, name)
	return distance <= 2 && 2*distance < len(name) || len(name) > 3 && strings.Contains(key, name)
}

// acceptHeader records which columns the file has, and reports what is ignored in and above the header.
func (t *Table) acceptHeader(h *header, format *Format) error {
	if h.doubled != "" {
		return fmt.Errorf("line %d: %s; remove or rename one", h.line, h.doubled)
	}
	for _, row := range h.above {
		// Sorting a sheet can move its header down among the rows.
		if hasAddress(row.Cells) && 2*filled(row.Cells) > filled(h.cells) {
			t.problem(row.Line, "this looks like a row, but it is above the header on line %d; move it below, or delete it",
				h.line)
		}
	}
	if len(h.above) > 0 {
		t.warn("the header is on line %d; the text above it is ignored", h.line)
	}
	t.noteUnknown(h, format)
	return h.checkNamed()
}

// repeatedBy recognises the header again, as in files that were joined.
func (h *header) repeatedBy(cells []string) bool {
	for _, i := range h.position {
		if i >= 0 && (i >= len(cells) || !strings.EqualFold(Trim(cells[i]), h.cells[i])) {
			return false
		}
	}
	return true
}

// unnamedValue returns the index of a cell that has a value but no heading, or -1.
func (h *header) unnamedValue(cells []string) int {
	for i, heading := range h.cells {
		if heading == "" && i < len(cells) && Trim(cells[i]) != "" {
			return i
		}
	}
	return -1
}
