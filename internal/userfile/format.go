// Package userfile reads files of users: Rolecall's own, and those that identity providers export. What differs between
// providers is data, in spellings.yaml, so a file with columns added, dropped or renamed is still understood.
package userfile

import (
	_ "embed"
	"errors"
	"fmt"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/sheet"
)

//go:embed spellings.yaml
var spellingsText []byte

// meaning is what a column says: a key under "columns" in spellings.yaml.
type meaning string

// spellings is spellings.yaml.
type spellings struct {
	Columns         map[meaning][][]string `yaml:"columns"`
	NotBeside       map[string][]string    `yaml:"not_beside"`
	OnlyBeside      map[string][]string    `yaml:"only_beside"`
	Ignored         []string               `yaml:"ignored"`
	UnverifiedMarks []string               `yaml:"unverified_marks"`
	SaysVerified    []string               `yaml:"says_verified"`
	StatusWords     []string               `yaml:"status_words"`
	StatusStems     []string               `yaml:"status_stems"`
	EndStems        []string               `yaml:"end_stems"`
	Statuses        struct {
		Active, Unverified, Suspended words
	} `yaml:"statuses"`
	True     words          `yaml:"true"`
	False    words          `yaml:"false"`
	Null     words          `yaml:"null"`
	NoRoles  words          `yaml:"no_roles"`
	Wrappers []string       `yaml:"wrappers"`
	Headless map[int]string `yaml:"headless"`
}

// words are values, which match in any case and with _ for a space.
type words []string

func (w words) have(value string) bool {
	value = strings.ReplaceAll(value, "_", " ")
	return slices.ContainsFunc(w, func(word string) bool { return strings.EqualFold(word, value) })
}

var known = sync.OnceValue(func() (s *spellings) {
	if err := yaml.Unmarshal(spellingsText, &s); err != nil {
		panic(err)
	}
	return s
})

// own are the meanings of Rolecall's own columns, in the order of its export.
var own = []meaning{"id", "email", "name", "role", "status"}

// File is a file of users.
type File struct {
	*sheet.Table
	columns []sheet.Column
	// positions gives the columns that the file has for each meaning, in the order of spellings.yaml.
	positions map[meaning][]int
	// saysVerified is set for a provider's file in which an address that is not called verified is not.
	saysVerified bool
	// sharedAddress has the lines whose address goes to another line, and skipped those that are nobody's own account.
	sharedAddress, skipped map[int]bool
	notes                  notes
}

// Open reads a file. An error means that none of it is usable, and says how to mend it.
func Open(data string, options Options) (_ *File, err error) {
	s, f := known(), &File{positions: map[meaning][]int{}}
	var meanings []meaning
	for _, m := range slices.Concat(own, slices.Sorted(maps.Keys(s.Columns))) {
		if slices.Contains(meanings, m) {
			continue
		}
		for _, names := range s.Columns[m] {
			f.columns, meanings = append(f.columns, sheet.Column{
				Name: names[0], Aliases: names[1:], Foreign: names[0] != string(m) || !slices.Contains(own, m),
				NotBeside: s.NotBeside[names[0]], OnlyBeside: s.OnlyBeside[names[0]], IsTime: m == "suspended_until",
			}), append(meanings, m)
		}
	}
	// Any column can suspend a user, so one that is named as such counts beside the file's own.
	named := maps.Clone(options.Named)
	for _, heading := range slices.Sorted(maps.Keys(named)) {
		if i := columnNamed(f.columns, named[heading]); i >= 0 && slices.Contains(statusMeanings, meanings[i]) {
			f.columns = append(f.columns, sheet.Column{Name: heading, Heading: heading, Foreign: true,
				IsTime: f.columns[i].IsTime})
			meanings = append(meanings, meanings[i])
			delete(named, heading)
		}
	}
	options.Named = named
	format := sheet.Format{Columns: f.columns, Keys: []string{"email"}, Wrappers: s.Wrappers, Headless: s.headings}
	for _, m := range []meaning{"email", "email_list", "login", "id", "auth0_id"} {
		for _, names := range s.Columns[m] {
			format.Keys = append(format.Keys, names[0])
		}
	}
	var wrapper string
	if f.Table, err = Read(data, format, options, func(u *Unknown) string {
		if u.wrapsUsers {
			wrapper = u.heading
		}
		return doubtAboutUsers(u)
	}); err != nil {
		return nil, err
	}
	for i, m := range meanings {
		if f.HasAt(i) {
			f.positions[m] = append(f.positions[m], i)
		}
	}
	f.saysVerified = slices.ContainsFunc(s.SaysVerified, f.HasHeading)
	if err := f.refuseWithoutAddresses(wrapper); err != nil {
		return nil, err
	}
	f.survey()
	return f, nil
}

// Rows leaves out the accounts that are no person's.
func (f *File) Rows() iter.Seq[sheet.Row] {
	return func(yield func(sheet.Row) bool) {
		for row := range f.Table.Rows() {
			if !f.skipped[row.Line] && !yield(row) {
				return
			}
		}
	}
}

func (f *File) hasAny(meanings ...meaning) bool {
	return slices.ContainsFunc(meanings, func(m meaning) bool { return f.positions[m] != nil })
}

// refuseWithoutAddresses keeps a file from being imported without the addresses that it has, or by an id of its own.
func (f *File) refuseWithoutAddresses(wrapper string) error {
	if f.hasAny("email", "email_list", "login") {
		return nil
	}
	if f.HasHeading("realm") {
		return errors.New("the file is a Keycloak realm, and has no users; export them with it, or import their own file")
	} else if wrapper != "" {
		return fmt.Errorf("the users seem to be the list under %.60q; save that list by itself", wrapper)
	}
	for _, heading := range f.Unknown {
		if sheet.Resembles(heading, "email") {
			return fmt.Errorf(`the header has no column "email"; if %q is meant, rename it`, heading)
		}
	}
	return nil
}

var milliseconds = regexp.MustCompile(`^\d{12,13}$`)

// headings names the columns of a file without a header, if its first record fits them.
func (s *spellings) headings(first []string) []string {
	headings := make([]string, slices.Max(slices.Collect(maps.Keys(s.Headless)))+1)
	for i, name := range s.Headless {
		if i >= len(first) || name == s.Columns["position_check"][0][0] && !milliseconds.MatchString(first[i]) {
			return nil
		}
		headings[i] = name
	}
	return headings
}
