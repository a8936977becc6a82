package sheet_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/rolecall/rolecall/internal/sheet"
)

func workbook(t *testing.T, rows map[string][]any) []byte {
	book := excelize.NewFile()
	for cell, row := range rows {
		require.NoError(t, book.SetSheetRow("Sheet1", cell, &row))
	}
	file, err := book.WriteToBuffer()
	require.NoError(t, err)
	return file.Bytes()
}

func TestJSONAndWorkbooksGiveTheRowsOfCSV(t *testing.T) {
	const first = `{"id":"007","email":"zoe@example.com","name":"Zo\u00eb Müller","role":["editor","viewer"]}`
	const second = `{"name":"Rao, Raj \"RR\"","id":-1,"role":null,"email":"raj@example.com","more":{"a":[1]}}`
	for text, lines := range map[string][2]int{
		first + "\r\n\r\n" + second:                                    {1, 3},
		"[" + first + "," + second + "]":                               {1, 2},
		"\ufeff{\"users\": [\n\n" + first + ",\n" + second + "\n]}":    {3, 4},
		`{"n":2,"result":{"people":[` + first + ",\n" + second + "]}}": {1, 2},
		"[" + first + "]\n[]\n[" + second + "]":                        {1, 3},
		string(workbook(t, map[string][]any{
			"A1": {"Staff"}, "A3": {"id", "email", "name", "role"},
			"A4": {"007", "zoe@example.com", "Zoë Müller", "editor|viewer"}, "A9": {-1, "raj@example.com", `Rao, Raj "RR"`},
		})): {4, 9},
	} {
		table, err := sheet.Read(text, sheet.Format{Columns: columns, Wrappers: []string{"users"}})
		require.NoError(t, err)
		want := slices.Collect(read(t, clean).Rows())
		want[0].Line, want[1].Line = lines[0], lines[1]
		assert.Equal(t, want, slices.Collect(table.Rows()))
	}
}

// withPart changes the XML of a part of a workbook.
func withPart(t *testing.T, book []byte, name string, change func(string) string) string {
	in, err := zip.NewReader(bytes.NewReader(book), int64(len(book)))
	require.NoError(t, err)
	var changed strings.Builder
	out := zip.NewWriter(&changed)
	for _, part := range in.File {
		r, err := part.Open()
		require.NoError(t, err)
		content, err := io.ReadAll(r)
		require.NoError(t, err)
		if strings.HasSuffix(part.Name, name) {
			content = []byte(change(string(content)))
		}
		w, err := out.Create(part.Name)
		require.NoError(t, err)
		_, err = w.Write(content)
		require.NoError(t, err)
	}
	require.NoError(t, out.Close())
	return changed.String()
}

func TestDamagedOrSwollenFilesAreRefused(t *testing.T) {
	book := workbook(t, map[string][]any{"A1": {"email"}, "A2": {strings.Repeat("a", 30_000)}, "A3": {"b"}})
	adding := func(xml string) string {
		return withPart(t, book, "sheet1.xml", func(s string) string {
			return strings.Replace(s, "</sheetData>", xml+"</sheetData>", 1)
		})
	}
	var wide strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&wide, `{"k%d":1}`, i)
	}
	for _, c := range []struct{ text, want string }{
		{`[{"email":"a"},` + "\n" + `{"email":"b`, "line 2: the JSON is damaged or cut short"},
		{`{"email":"a","email":"b"}`, "same member twice"},
		{`[{"email":"a"},"b"]`, "must be a JSON object"},
		{"[]", "no records"},
		{`{"here":[{"email":"a"}],"gone":[{"email":"b"}]}`, "several lists of records"},
		{`{"items":[{"tel":"a"}]}`, "each record should have these members"},
		{"// Users\n" + `{"email":"a"}`, "starts with other text"},
		{wide.String(), "more than 1000 different members"},
		{string(book[:len(book)/2]), "damaged"},
		{withPart(t, book, "sheet1.xml", func(s string) string { return s[:strings.LastIndex(s, "<row")] }), "damaged"},
		{adding(strings.Repeat(" ", 20<<20)), "too large unpacked"},
		{adding(strings.Repeat(`<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="s"><v>2</v></c></row>`, 1000)),
			"far more than its size suggests"},
	} {
		_, err := sheet.Read(c.text, sheet.Format{Columns: columns})
		assert.ErrorContains(t, err, c.want, c.want)
	}
}

func TestALongNumberInAWorkbookShowsThatItIsRounded(t *testing.T) {
	table := read(t, string(workbook(t, map[string][]any{"A1": {"id", "email"}, "A2": {123456789012345678.0, "a"}})))
	assert.Regexp(t, `^1\.\d+E\+17$`, slices.Collect(table.Rows())[0].Cells[0])
}

func TestAnotherEncodingIsNamed(t *testing.T) {
	for _, c := range []struct {
		name, named string
		encoding    encoding.Encoding
	}{
		{"Geneviève O’Søren-Åberg", "", charmap.Windows1252}, {"Jürgen", "macintosh", charmap.Macintosh},
		{"Dvořák", "windows-1250", charmap.Windows1250}, {"Иван", "windows-1251", charmap.Windows1251},
		{"高橋太郎", "shift_jis", japanese.ShiftJIS}, {"Zoë", "utf-16le", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"Dvořák", "windows-1250", unicode.UTF8},
	} {
		// The first letter outside ASCII comes late, where a guess by the start of the file would miss it.
		table, err := sheet.Read(encode(t, c.encoding, "email,name"+strings.Repeat("\n", 5000)+"a,"+c.name),
			sheet.Format{Columns: columns, Encoding: c.named})
		require.NoError(t, err)
		assert.Equal(t, c.name, slices.Collect(table.Rows())[0].Cells[2])
		assert.Equal(t, c.named == "", len(table.Warnings) == 1)
	}
	_, err := sheet.Read(clean, sheet.Format{Columns: columns, Encoding: "klingon"})
	assert.ErrorContains(t, err, "not a known encoding")
}

func TestAWorkbooksDatesAreReadByValueOnAnySheet(t *testing.T) {
	book := excelize.NewFile()
	require.NoError(t, book.SetCellValue("Sheet1", "A1", "Read me first"))
	_, err := book.NewSheet("Grants")
	require.NoError(t, err)
	require.NoError(t, book.SetSheetRow("Grants", "A1", &[]string{"end"}))
	var want []string
	for i, c := range []struct {
		style excelize.Style
		days  float64
		want  string
	}{
		{excelize.Style{}, 47546, "2030-03-04"}, {excelize.Style{NumFmt: 14}, 47546, "2030-03-04"},
		{excelize.Style{NumFmt: 15}, 47546.25, "2030-03-04T06:00:00"},
		{excelize.Style{NumFmt: 22}, 47546, "2030-03-04 00:00:00"},
		{excelize.Style{CustomNumFmt: new("dd/mm/yyyy")}, 47546, "2030-03-04"},
		{excelize.Style{CustomNumFmt: new("[$-407]mmmm yy")}, 47546, "2030-03-04"},
		{excelize.Style{CustomNumFmt: new(`000" days"`)}, 7, "007 days"},
	} {
		style, err := book.NewStyle(&c.style)
		require.NoError(t, err)
		cell := fmt.Sprint("A", i+2)
		require.NoError(t, errors.Join(book.SetCellValue("Grants", cell, c.days),
			book.SetCellStyle("Grants", cell, cell, style)))
		want = append(want, c.want)
	}
	file, err := book.WriteToBuffer()
	require.NoError(t, err)
	table, err := sheet.Read(file.String(), sheet.Format{Columns: []sheet.Column{{Name: "end", IsTime: true}}})
	require.NoError(t, err)
	var got []string
	for row := range table.Rows() {
		got = append(got, row.Cells[0])
	}
	assert.Equal(t, want, got)
	_, err = sheet.Read(file.String(), sheet.Format{Columns: columns})
	assert.ErrorContains(t, err, "a row of a sheet should name")
}

func TestASmallWorkbookTakesLittleMemory(t *testing.T) {
	book := workbook(t, map[string][]any{"A1": {"email"}, "A2": {"a"}})
	for part, swelling := range map[string][2]string{
		"sharedStrings.xml": {"</sst>", "<si/>"}, "styles.xml": {"</cellXfs>", "<xf/>"}, "sheet1.xml": {"</row>", "<c/>"},
	} {
		file := withPart(t, book, part, func(s string) string {
			return strings.Replace(s, swelling[0], strings.Repeat(swelling[1], 3_200_000)+swelling[0], 1)
		})
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := sheet.Read(file, sheet.Format{Columns: columns})
		runtime.ReadMemStats(&after)
		assert.ErrorContains(t, err, "far more than its size suggests", part)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(64<<20), part)
	}
}

func TestAnEndIsReadOnlyWhereItHasOneMeaning(t *testing.T) {
	for want, cells := range map[string][]string{
		"2030-03-04T23:59:59.999999Z": {"2030-03-04", "2030/3/4", "04.03.2030", "4-Mar-2030", "March 4, 2030"},
		"2030-03-04T13:00:00Z": {"2030-03-04 13:00", "2030-03-04T14:00:00+01:00", "2030-03-04 14:00:00.000+01",
			"2030/03/04 1:00 PM", "2030-03-04 13:00:00 UTC", "2030-03-04T14:00:00+0100"},
		"": {"03/04/2030", "4-Mar-30", "2030-02-30", "2030-03-04 25:00"},
	} {
		for _, cell := range cells {
			end, ok := sheet.ParseEnd(cell)
			if assert.True(t, sheet.LooksLikeDate(cell), cell); assert.Equal(t, want != "", ok, cell) && ok {
				assert.Equal(t, want, end.UTC().Format(time.RFC3339Nano), cell)
			}
		}
	}
}
