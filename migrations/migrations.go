// Package migrations embeds the source of the schema. The numbered files make tables and change data, and a released
// one is never edited. The folder schema has today's functions, views, triggers and row policies, each once.
package migrations

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

//go:embed *.sql schema/*.sql
var files embed.FS

// Dump describes the whole schema, with a line for each object. "make dump" writes it from a new database.
//
//go:embed dump.txt
var Dump string

// File is one file of SQL.
type File struct{ Name, SQL string }

var (
	// Numbered are the migrations, in order.
	Numbered = read("*.sql")
	// Source are the files of the folder schema, in the order in which they are applied after the migrations.
	Source = read("schema/*.sql")
	// Digest identifies all of those files together.
	Digest = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, Numbered, Source)))
	// Edition orders the digests. The first line of Dump has it, and "make dump" raises it whenever Digest has changed.
	Edition, _ = strconv.Atoi(regexp.MustCompile(`Edition (\d+)`).FindStringSubmatch(Dump)[1])
)

func read(pattern string) (found []File) {
	names, _ := fs.Glob(files, pattern) // Embedded files cannot fail.
	for _, name := range names {
		text, _ := files.ReadFile(name)
		found = append(found, File{name, string(text)})
	}
	return found
}

// Version is the number that a migration's name starts with.
func (f File) Version() int64 {
	number, _, _ := strings.Cut(f.Name, "_")
	version, _ := strconv.ParseInt(number, 10, 64)
	return version
}

// Objects names the functions, views and row policies that some files create, such as "FUNCTION uid".
func Objects(in []File) (names []string) {
	creates := regexp.MustCompile(`(?m)^CREATE (?:OR REPLACE )?(FUNCTION|VIEW|POLICY) (?:rolecall\.)?(\w+)`)
	for _, file := range in {
		for _, match := range creates.FindAllStringSubmatch(file.SQL, -1) {
			names = append(names, match[1]+" "+match[2])
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
