package sheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html/charset"
)

// IsWorkbook reports whether a file starts as an .xlsx does.
func IsWorkbook(data string) bool { return strings.HasPrefix(data, "PK\x03\x04") }

const (
	// A workbook's XML may take this much, and so many times the file's size more.
	unzippedBase, unzippedGrowth = 16 << 20, 16
	// The library holds a row, or a part other than a sheet, as a tree. That may have so many elements, and one more
	// for every so many bytes of the file.
	elementsBase, bytesPerElement = 200_000, 2
	// maxSheets is how many sheets are searched for the table.
	maxSheets = 20
	// exactDigits is how many digits of a number a spreadsheet keeps.
	exactDigits = 15
)

var errNoWorkbook = errors.New("the file is a ZIP archive but no .xlsx workbook, such as .ods or .numbers, " +
	"or is damaged or too large unpacked; " + saveAsCSV)

// findInWorkbook finds the header on the first visible sheet that has it. A row's number stands for its line.
func (t *Table) findInWorkbook(data string, format *Format) (_ *header, err error) {
	defer func() {
		if recover() != nil { // The library trusts some of the numbers in a file.
			err = errNoWorkbook
		}
	}()
	limit := int64(unzippedBase + unzippedGrowth*len(data))
	rounded, err := scanParts(data, limit)
	if err != nil {
		return nil, err
	}
	// With equal limits it writes no temporary file.
	book, err := excelize.OpenReader(strings.NewReader(data),
		excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil || showDatesByValue(book) != nil {
		return nil, errNoWorkbook
	}
	defer book.Close() //nolint:errcheck // It was only read.
	sheets := slices.DeleteFunc(book.GetSheetList(), func(name string) bool {
		visible, err := book.GetSheetVisible(name)
		return err != nil || !visible
	})
	refusal := errNoWorkbook
	for i, name := range sheets[:min(len(sheets), maxSheets)] {
		start, err := convertSheet(book, name, rounded, newConverter(len(data)))
		if err != nil {
			return nil, err
		}
		h, err := findAnyHeader(start, format, "a row of a sheet should name these columns")
		if err == nil {
			if h.dateOfNumber = dateOfNumber(book); len(sheets) > 1 {
				t.warn("only %q is read, of the workbook's %d sheets", name, len(sheets))
			}
			return h, nil
		} else if i == 0 || errors.Is(refusal, errEmpty) || errors.Is(refusal, errNoHeader) && !errors.Is(err, errEmpty) {
			refusal = fmt.Errorf("sheet %q: %w", name, err)
		}
	}
	return nil, refusal
}

// Dates are shown in one of these. The first is for a cell that shows no time of day, and loses that at midnight.
const (
	dateFormat, midnight = `yyyy-mm-dd"T"hh:mm:ss`, "T00:00:00"
	timeFormat           = `yyyy-mm-dd hh:mm:ss`
)

var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)

// showDatesByValue replaces every format of a date, which may hide its century or the order of day and month.
func showDatesByValue(book *excelize.File) error {
	if book.Styles.CellXfs == nil {
		return nil
	}
	codes := map[int]string{22: "yh"} // The formats that are built in have no code in the file.
	for _, ids := range [][2]int{{14, 17}, {27, 31}, {34, 36}, {50, 58}, {71, 74}} {
		for id := ids[0]; id <= ids[1]; id++ {
			codes[id] = "y"
		}
	}
	if book.Styles.NumFmts != nil {
		for _, format := range book.Styles.NumFmts.NumFmt {
			codes[format.NumFmtID] = strings.ToLower(formatLiterals.ReplaceAllString(format.FormatCode, ""))
		}
	}
	date, dateErr := book.NewStyle(&excelize.Style{CustomNumFmt: new(dateFormat)})
	timed, timedErr := book.NewStyle(&excelize.Style{CustomNumFmt: new(timeFormat)})
	styles := book.Styles.CellXfs.Xf
	for i, style := range styles {
		if style.NumFmtID == nil || !strings.ContainsAny(codes[*style.NumFmtID], "yd") || i == date || i == timed {
			continue
		}
		if styles[i] = styles[date]; strings.Contains(codes[*style.NumFmtID], "h") {
			styles[i] = styles[timed]
		}
	}
	return errors.Join(dateErr, timedErr)
}

// dateOfNumber reads a date whose cell has lost its format, and so shows the count of days.
func dateOfNumber(book *excelize.File) func(cell string) string {
	properties, _ := book.GetWorkbookProps() // The library has read them already.
	from1904 := properties.Date1904 != nil && *properties.Date1904
	return func(cell string) string {
		days, err := strconv.ParseFloat(cell, 64)
		if err != nil || days < 20_000 || days >= 80_000 {
			return cell
		}
		date, _ := excelize.ExcelDateToTime(days, from1904) // Only a negative number is an error.
		return strings.TrimSuffix(date.Round(time.Second).Format("2006-01-02T15:04:05"), midnight)
	}
}

func convertSheet(book *excelize.File, name string, rounded map[string]bool, out *converter) (scanner, error) {
	rows, err := book.Rows(name)
	if err != nil {
		return scanner{}, errNoWorkbook
	}
	defer rows.Close() //nolint:errcheck // It was only read.
	width := 0
	for number := 1; rows.Next() && number <= excelize.TotalRows; number++ {
		cells, err := rows.Columns()
		if err != nil {
			return scanner{}, fmt.Errorf("row %d of the workbook cannot be read; %s", number, saveAsCSV)
		}
		if len(cells) == 0 {
			continue
		}
		for i, cell := range cells {
			if len(cell) > exactDigits && rounded[approximate(cell)] {
				cells[i] = approximate(cell)
			} else if date, found := strings.CutSuffix(cell, midnight); found && len(date) == len(time.DateOnly) {
				cells[i] = date
			}
		}
		// A workbook leaves out the empty cells at the end of a row.
		width = max(width, len(cells))
		if err := out.add(number, append(cells, make([]string, width-len(cells))...)); err != nil {
			return scanner{}, err
		}
	}
	if rows.Error() != nil {
		return scanner{}, errNoWorkbook
	}
	return out.scanner(), nil
}

// approximate writes a number that has lost digits as a spreadsheet shows it, such as 1.23457E+17, and is otherwise "".
func approximate(text string) string {
	if number, err := strconv.ParseFloat(text, 64); err == nil && number >= math.Pow10(exactDigits) {
		return strconv.FormatFloat(number, 'E', 5, 64)
	}
	return ""
}

// xmlPart leaves out what other programs keep in a workbook, which the library does not read.
var xmlPart = regexp.MustCompile(`(?i)^(xl.*\.xml|.*\.rels|\[Content_Types\]\.xml)$`)

// scanParts does what the library does not. It refuses a part that breaks off or would swell in memory, and finds the
// numbers that have lost digits, which would pass for ids.
func scanParts(data string, limit int64) (rounded map[string]bool, err error) {
	archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errNoWorkbook
	}
	rounded = map[string]bool{}
	for _, part := range archive.File {
		if limit -= part.FileInfo().Size(); limit < 0 {
			return nil, errNoWorkbook
		}
		if xmlPart.MatchString(part.Name) {
			if err := scanPart(part, elementsBase+len(data)/bytesPerElement, rounded); err != nil {
				return nil, err
			}
		}
	}
	delete(rounded, "")
	return rounded, nil
}

func scanPart(part *zip.File, maxElements int, rounded map[string]bool) error {
	content, err := part.Open()
	if err != nil {
		return errNoWorkbook
	}
	defer content.Close()
	isSheet, isNumber, elements := strings.HasPrefix(part.Name, "xl/worksheets/"), false, 0
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = charset.NewReaderLabel
	for token, err := decoder.Token(); !errors.Is(err, io.EOF); token, err = decoder.Token() {
		switch token := token.(type) {
		case nil:
			return errNoWorkbook
		case xml.StartElement:
			if elements++; elements > maxElements {
				return errTooLarge
			} else if isSheet && token.Name.Local == "c" {
				isNumber = !slices.ContainsFunc(token.Attr, func(a xml.Attr) bool { return a.Name.Local == "t" && a.Value != "n" })
			}
		case xml.EndElement:
			if isSheet && token.Name.Local == "row" {
				elements = 0
			}
		case xml.CharData:
			if isNumber {
				rounded[approximate(string(token))] = true
			}
		}
	}
	return nil
}
