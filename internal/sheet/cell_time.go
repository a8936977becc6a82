package sheet

import (
	"regexp"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
)

var (
	// dateLayouts can be read in only one way, which 01/02/2030 cannot.
	dateLayouts = []string{"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006", "2 Jan 2006", "2-Jan-2006", "2 January 2006",
		"Jan 2, 2006", "January 2, 2006"}
	clockLayouts = []string{"15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04:05 Z07:00", "15:04:05 Z0700",
		"15:04:05", "15:04:05 UTC", "15:04Z07:00", "15:04", "3:04:05 PM", "3:04 PM"}

	clock   = regexp.MustCompile(`[T ]\d\d?:\d\d.*`)
	anyDate = regexp.MustCompile(`(?i)^(\pL+,? )?(\d{1,4}[-/. ]+(\d\d?|\pL{3,9})[-/., ]+\d{1,4}|` +
		`\pL{3,9}\.? \d\d?\pL*,? \d{4}|\d\d?\pL\pL \pL{3,9},? \d{4})([T, ]+\d\d?:\d\d.*)?$`)
)

// ParseEnd reads a cell as domain.ParseEnd does, in the forms that spreadsheets and databases save too. What has no
// zone is in UTC.
func ParseEnd(cell string) (time.Time, bool) {
	timeOfDay := clock.FindString(cell)
	for _, layout := range dateLayouts {
		day, err := time.Parse(layout, strings.TrimSuffix(cell, timeOfDay))
		if err != nil {
			continue
		}
		date := day.Format(time.DateOnly)
		if timeOfDay == "" {
			return domain.ParseEnd(date, time.UTC)
		}
		for _, layout := range clockLayouts {
			if end, err := time.Parse(time.DateOnly+" "+layout, date+" "+timeOfDay[1:]); err == nil {
				return end, true
			}
		}
	}
	return time.Time{}, false
}

// LooksLikeDate reports whether a cell is a date or a time, be it in a form that ParseEnd refuses.
func LooksLikeDate(cell string) bool { return len(cell) < 64 && anyDate.MatchString(cell) }
