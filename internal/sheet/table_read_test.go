package sheet_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/rolecall/rolecall/internal/sheet"
)

var columns = []sheet.Column{
	{Name: "id"},
	{Name: "email", Required: true, Aliases: []string{"email address", "mail"}},
	{Name: "name", Aliases: []string{"full name"}},
	{Name: "role"},
	{Name: "status"},
}

const (
	head  = "id,email,name,role\n"
	zoe   = "007,zoe@example.com,Zoë Müller,editor|viewer\n"
	raj   = `-1,raj@example.com,"Rao, Raj ""RR""",` + "\n"
	clean = head + zoe + raj
)

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func read(t *testing.T, text string) *sheet.Table {
	t.Helper()
	table, err := sheet.Read(text, sheet.Format{Columns: columns})
	require.NoError(t, err)
	return table
}

func TestEveryWayOfSavingGivesTheSameRows(t *testing.T) {
	separated := func(by string) string {
		return strings.NewReplacer("Rao,", "Rao,", ",", by).Replace(clean)
	}
	for name, c := range map[string]struct {
		text    string
		lines   [2]int // 2 and 3 if unset
		warning string
	}{
		"clean":             {text: clean},
		"BOM":               {text: "\ufeff" + clean},
		"UTF-16 LE":         {text: encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), separated("\t"))},
		"UTF-16 BE":         {text: encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean)},
		"Windows-1252":      {text: encode(t, charmap.Windows1252, clean), warning: `Windows-1252, as in "Zoë"`},
		"separate accents":  {text: strings.ReplaceAll(clean, "ë", "e\u0308")},
		"no-break spaces":   {text: strings.NewReplacer(" ", "\u00a0", "007", "\u200b007\u00a0").Replace(clean)},
		"semicolons":        {text: separated(";")},
		"tabs":              {text: separated("\t")},
		"pipes":             {text: strings.ReplaceAll(separated("|"), "editor|viewer", `"editor|viewer"`)},
		"padded separators": {text: separated(" , ")},
		"sep line":          {text: "sep=;\r\n" + separated(";"), lines: [2]int{3, 4}},
		"CRLF":              {text: strings.ReplaceAll(clean, "\n", "\r\n")},
		"CR":                {text: strings.ReplaceAll(clean, "\n", "\r")},
		"no last line end":  {text: strings.TrimSpace(clean)},
		"DOS end of file":   {text: clean + "\x1a"},
		"blank rows":        {text: "\n" + head + " \n" + zoe + ",,,\n" + raj + "\n,,\n", lines: [2]int{4, 6}},
		"code fence":        {text: "```csv\n" + clean + "```\n", lines: [2]int{3, 4}},
		"title": {
			text: "\"Staff\" list; May, 2026\n\n" + clean, lines: [2]int{4, 5}, warning: "header is on line 3",
		},
		"details": {
			text: "Name,Staff,,\nEmail,ann@example.com,,\n" + clean, lines: [2]int{4, 5}, warning: "header is on line 3",
		},
		"header spellings": {text: " ID ,E-Mail Address*,Full_Name (optional),ＲＯＬＥＳ\n" + zoe + raj},
		"joined files": {
			text: head + zoe + "\ufeff" + head + raj, lines: [2]int{2, 4}, warning: "line 3 repeats the header",
		},
		"trailing separator": {text: strings.ReplaceAll(clean, "\n", ",\n")},
		"unknown column":     {text: "id,email,name,role,Notes\n" + zoe + raj, warning: `"Notes" is ignored`},
		"misspelt column":    {text: "id,email,name,role,Stauts\n" + zoe + raj, warning: `did you mean "status"?`},
		"name beats alias":   {text: "id,email,name,role,mail\n" + zoe + raj, warning: `"mail" is ignored`},
		"row numbers":        {text: "," + head + "0," + zoe + "1," + raj, warning: "column 1 has no heading"},
		"other order": {text: "role,name,id,email\neditor|viewer,Zoë Müller,007,zoe@example.com\n" +
			`,"Rao, Raj ""RR""",'-1,raj@example.com`},
	} {
		t.Run(name, func(t *testing.T) {
			if c.lines[0] == 0 {
				c.lines = [2]int{2, 3}
			}
			table := read(t, c.text)
			assert.Equal(t, []sheet.Row{
				{Line: c.lines[0], Cells: []string{"007", "zoe@example.com", "Zoë Müller", "editor|viewer", ""}},
				{Line: c.lines[1], Cells: []string{"-1", "raj@example.com", `Rao, Raj "RR"`, "", ""}},
			}, slices.Collect(table.Rows()))
			assert.Empty(t, table.Problems)
			assert.True(t, table.Has("role"))
			assert.False(t, table.Has("status"))
			if c.warning == "" {
				assert.Empty(t, table.Warnings)
			} else if assert.Len(t, table.Warnings, 1) {
				assert.Contains(t, table.Warnings[0], c.warning)
			}
		})
	}
}

func TestEachBadLineIsNamedAndTheRestIsRead(t *testing.T) {
	table := read(t, strings.Join([]string{
		"early@example.com,Sorted above",
		"email,name",
		"a@example.com,\"Two\r\nlines\"",
		"b@example.com,Rao, Raj",
		"c@example.com",
		`d@example.com,"Open`,
		`e@example.com,Plain "quotes" stay`,
		"",
		`g@example.com,"Never closed`,
		"h@example.com,'t Hart",
	}, "\n"))
	assert.Equal(t, []sheet.Row{
		{Line: 3, Cells: []string{"", "a@example.com", "Two\nlines", "", ""}},
		{Line: 8, Cells: []string{"", "e@example.com", `Plain "quotes" stay`, "", ""}},
		{Line: 11, Cells: []string{"", "h@example.com", "'t Hart", "", ""}},
	}, slices.Collect(table.Rows()))
	want := map[int]string{
		1: "above the header", 5: "contains a comma", 6: "only 1 of", 7: "not closed", 10: "never closed",
	}
	require.Len(t, table.Problems, len(want))
	for _, problem := range table.Problems {
		require.Contains(t, want, problem.Line)
		assert.Contains(t, problem.Message, want[problem.Line])
	}
}

func TestAnUnusableFileSaysHowToMendIt(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "is empty",
		"\ufeff\r\n \r\n":             "is empty",
		"PK\x03\x04\x14\x00":          `a ZIP archive but no .xlsx workbook`,
		"\xD0\xCF\x11\xE0\xA1":        "(.xls)",
		"\xFF\xFEe\x00m":              "line 1 is damaged",
		zoe + raj:                     "no header row; the first line should name these columns",
		"Title\nid;emial;name\n":      `line 2: the header has no column "email"; if "emial" is meant`,
		"Work email,name\n":           `if "Work email" is meant`,
		"id,name\n1,Ann\n":            `line 1: the header has no column "email"`,
		"email,name,E-mail\n":         `columns 1 ("email") and 3 ("E-mail") both mean "email"`,
		head + "1,a@b.c,Zoë M\xC3,\n": "line 2 is damaged or in another encoding",
		head + zoe + encode(t, charmap.Windows1252, zoe): "line 3 is damaged or in another encoding",
		"e\x00m\x00": "name its encoding",
	} {
		_, err := sheet.Read(text, sheet.Format{Columns: columns})
		assert.ErrorContains(t, err, want, "%q", text)
	}
}

func TestARemarkBesideTheTableIsNoRow(t *testing.T) {
	table := read(t, "email,notes\na@example.com,\n,ask Ann\n")
	assert.Len(t, slices.Collect(table.Rows()), 1)
	assert.Contains(t, table.Warnings, "line 3 has values only in ignored columns; such lines are skipped")
}

func TestHeaderAlone(t *testing.T) {
	table := read(t, "email")
	assert.Empty(t, slices.Collect(table.Rows()))
	assert.Equal(t, []string{"the file has no rows below its header"}, table.Warnings)
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{clean, "sep=;\remail;name\ra;\"b\r", "\xFF\xFEe\x00m\x00a\x00i\x00l\x00",
		"email\n'=1\n\xE9\n\"\"\""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := sheet.Read(text, sheet.Format{Columns: columns})
		if err != nil {
			return
		}
		require.True(t, table.Has("email"))
		last := 1
		for row := range table.Rows() {
			require.Greater(t, row.Line, last)
			last = row.Line
			require.Len(t, row.Cells, len(columns))
			for _, cell := range row.Cells {
				require.Equal(t, strings.TrimSpace(strings.ToValidUTF8(cell, "")), cell)
				require.NotContains(t, cell, "\x00")
			}
		}
	})
}

func BenchmarkReadAMillionRows(b *testing.B) {
	var file strings.Builder
	file.WriteString(head)
	for i := range 1_000_000 {
		fmt.Fprintf(&file, "u%d,user%d@example.com,\"Müller, Zoë\",editor\n", i, i)
	}
	for b.Loop() {
		table, err := sheet.Read(file.String(), sheet.Format{Columns: columns})
		require.NoError(b, err)
		require.Equal(b, 1_000_000, table.Count)
	}
}
