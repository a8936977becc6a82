package userfile

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/sheet"
)

var statusMeanings = []meaning{
	"status", "suspended_if_true", "suspended_if_false", "suspended_if_set", "suspended_until",
}

// readStatus suspends a user if any column says so.
func (r record) readStatus(p *Person) error {
	suspended := r.isSet("suspended_if_set")
	for column, value := range r.values("status") {
		switch statuses := known().Statuses; {
		case statuses.Suspended.have(value):
			suspended = true
		case statuses.Unverified.have(value):
			p.noteVerified(false)
		case strings.EqualFold(value, string(domain.Active)):
			p.Status = domain.Active
		case value != "" && !statuses.Active.have(value):
			return domain.Invalid(column, "must be %s or %s, not %q", domain.Active, domain.Suspended, domain.Clip(value, 40))
		}
	}
	for column, value := range r.values("suspended_if_true") {
		yes, err := readFlag(column, value)
		if suspended = suspended || yes; err != nil {
			return err
		}
	}
	for column, value := range r.values("suspended_if_false") {
		yes, err := readFlag(column, value)
		if suspended = suspended || !yes; err != nil {
			return err
		} else if value == "" {
			return domain.Invalid(column, "must be true or false, and is empty")
		}
	}
	for column, value := range r.values("suspended_until") {
		yes, err := isAhead(column, value)
		if suspended = suspended || yes; err != nil {
			return err
		}
	}
	if suspended {
		p.Status = domain.Suspended
	}
	return nil
}

func (r record) readVerification(p *Person) error {
	for column, value := range r.values("verified_if_true") {
		if value == "" && p.Verification != Unsaid { // The list of addresses has said it.
			continue
		}
		yes, err := readFlag(column, value)
		if err != nil {
			return err
		}
		p.noteVerified(yes)
	}
	for _, value := range r.values("verified_if_set") {
		p.noteVerified(strings.ContainsAny(value, "123456789") && !noTime.MatchString(value))
	}
	for _, value := range r.values("verified_list") {
		p.noteVerified(isListed(value, p.Email))
	}
	for _, value := range r.values("unverified_list") {
		if isListed(value, p.Email) {
			p.noteVerified(false)
		}
	}
	for _, value := range r.values("unverified_if_marked") {
		if slices.ContainsFunc(known().UnverifiedMarks, func(mark string) bool { return strings.Contains(value, mark) }) {
			p.noteVerified(false)
		}
	}
	if r.saysVerified && p.Verification == Unsaid || strings.Contains(r.first("required_actions"), "VERIFY_EMAIL") {
		p.noteVerified(false)
	}
	return nil
}

func isListed(list, email string) bool {
	listed := strings.FieldsFunc(list, func(r rune) bool { return strings.ContainsRune("|,; ", r) })
	return slices.ContainsFunc(listed, func(item string) bool { return domain.FoldEmail(item) == domain.FoldEmail(email) })
}

// readFlag takes an empty cell for false.
func readFlag(column, value string) (bool, error) {
	if value != "" && !known().True.have(value) && !known().False.have(value) {
		return false, domain.Invalid(column, "must be true or false, not %q", domain.Clip(value, 40))
	}
	return known().True.have(value), nil
}

// noTime is how programs write a time that was never set.
var noTime = regexp.MustCompile(`^000[01]-0[01]-0[01]`)

func isAhead(column, value string) (bool, error) {
	if value == "" || strings.EqualFold(value, "infinity") {
		return value != "", nil
	}
	until, ok := sheet.ParseEnd(value)
	if !ok {
		return false, domain.Invalid(column, "%q must be a time such as 2030-01-31T12:00:00Z", domain.Clip(value, 40))
	}
	return until.After(time.Now()), nil
}
