package domain

import "time"

// ParseStart reads an RFC 3339 time, or a date as its first moment in a zone.
func ParseStart(text string, zone *time.Location) (time.Time, bool) {
	moment, err := time.Parse(time.RFC3339, text)
	if err != nil {
		moment, err = time.ParseInLocation(time.DateOnly, text, zone)
	}
	return moment, err == nil
}

// ParseEnd reads an RFC 3339 time, or a date as its last moment in a zone: as an end, a date includes its day.
func ParseEnd(text string, zone *time.Location) (time.Time, bool) {
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return time.Date(day.Year(), day.Month(), day.Day(), 23, 59, 59, 999_999_000, zone), true
	}
	return ParseStart(text, zone)
}
