package sheet

import (
	"errors"
	"strings"
)

const separators = ",;\t|"

const maxCells = 16_384

var separatorNames = map[byte]string{',': "a comma", ';': "a semicolon", '\t': "a tab", '|': `a "|"`}

// scanner splits text into records. encoding/csv cannot serve here: it does not end lines at a bare CR, refuses spaces
// after a quoted value, and lets one stray quote swallow the lines after it.
type scanner struct {
	text      string // what is left
	separator byte
	linesRead int
	// origins gives, for text that was made from another format, where each of its lines stood there.
	origins []int

	// The current record. The next one reuses cells.
	line  int
	cells []string
	fault string // why the record cannot be read, if it cannot
}

// SplitLine gives the cells of one line that is not empty, with their spaces.
func SplitLine(line string, separator byte) ([]string, error) {
	s := scanner{text: line, separator: separator}
	if s.next(); s.fault != "" {
		return nil, errors.New(s.fault)
	}
	return s.cells, nil
}

// next moves to the next record. After a fault it goes on from the following line.
func (s *scanner) next() bool {
	if s.text == "" {
		return false
	}
	s.line, s.cells, s.fault = s.linesRead+1, s.cells[:0], ""
	if s.origins != nil {
		s.line = s.origins[s.linesRead]
	}
	rest := s.text
	for {
		var cell string
		if quoted, ok := strings.CutPrefix(s.skipPadding(rest), `"`); ok {
			cell, rest = s.quotedCell(quoted)
		} else {
			end := 0
			for !s.endsCell(rest[end:]) {
				end++
			}
			cell, rest = rest[:end], rest[end:]
		}
		if len(s.cells) == maxCells {
			s.fault = "this line has more cells than a spreadsheet has columns"
		}
		if s.fault != "" {
			rest = s.text
			break
		}
		s.cells = append(s.cells, cell)
		if rest == "" || rest[0] != s.separator {
			break
		}
		rest = rest[1:]
	}
	rest = rest[lineLength(rest):]
	for read := s.text[:len(s.text)-len(rest)]; read != ""; read = read[lineLength(read):] {
		s.linesRead++
	}
	s.text = rest
	return true
}

// quotedCell reads from just after an opening quote.
func (s *scanner) quotedCell(text string) (cell, rest string) {
	for end := 0; ; end += 2 {
		quote := strings.IndexByte(text[end:], '"')
		if quote < 0 {
			s.fault = `a double quote opens a value and is never closed; close it, and write a quote inside a value as ""`
			return "", ""
		}
		end += quote
		if strings.HasPrefix(text[end:], `""`) {
			continue
		}
		if rest = s.skipPadding(text[end+1:]); !s.endsCell(rest) {
			s.fault = `a quoted value is not closed where its cell ends; ` +
				`put double quotes around the whole value, and write a quote inside it as ""`
		}
		return strings.ReplaceAll(text[:end], `""`, `"`), rest
	}
}

func (s *scanner) endsCell(text string) bool {
	return text == "" || text[0] == s.separator || text[0] == '\n' || text[0] == '\r'
}

func (s *scanner) skipPadding(text string) string {
	return strings.TrimLeftFunc(text, func(r rune) bool {
		return isPadding(r) && r != '\n' && r != '\r' && r != rune(s.separator)
	})
}

// lineLength is the length of the first line of text, with its LF, CRLF or CR.
func lineLength(text string) int {
	end := strings.IndexAny(text, "\r\n")
	switch {
	case end < 0:
		return len(text)
	case strings.HasPrefix(text[end:], "\r\n"):
		return end + 2
	default:
		return end + 1
	}
}
