// Package textfile turns the bytes of a file into text, for every reader of files.
package textfile

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode reads UTF-8, or UTF-16 with a byte order mark. Other bytes are in the named encoding, which is any that
// browsers know, or else in Windows-1252. Bytes that the encoding lacks are an error, so no letter is lost unseen.
func Decode(data, encoding string) (string, error) {
	named, err := htmlindex.Get(cmp.Or(encoding, "windows-1252"))
	if err != nil {
		return "", fmt.Errorf("%.40q is not a known encoding, as windows-1250 is; save the file as UTF-8", encoding)
	}
	if utf8.ValidString(data) && !strings.Contains(data, "\x00") {
		return strings.TrimLeft(data, "\ufeff"), nil
	}
	if encoding == "" && utf8.RuneCountInString(data) < len(data) { // Some of it is UTF-8, so the rest is damaged.
		named = unicode.UTF8
	}
	text, _, err := transform.String(unicode.BOMOverride(named.NewDecoder()), data)
	if bad := strings.IndexFunc(text, func(r rune) bool { return r == 0 || r == utf8.RuneError }); bad >= 0 {
		return "", fmt.Errorf("line %d is damaged or in another encoding; save the file as UTF-8",
			1+strings.Count(text[:bad], "\n"))
	}
	return text, err
}

var accentedWord = regexp.MustCompile(`[[:alpha:]]{0,20}[^[:ascii:]]([[:alpha:]]|[^[:ascii:]]){0,20}`)

// Assumption tells a person, if it is so, that Decode takes a file for Windows-1252, and shows a word of it.
func Assumption(data, encoding string) string {
	if encoding != "" || utf8.ValidString(data) || strings.Contains(data, "\x00") {
		return ""
	}
	word, _ := Decode(accentedWord.FindString(data), "") // The whole file has been read.
	return fmt.Sprintf("the file is not Unicode, and is read as Windows-1252, as in %q; "+
		"if that is wrong, name its encoding", word)
}
