package userfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/passwordhash"
)

// tally counts rows, and remembers the first.
type tally struct{ count, firstLine int }

func (t *tally) add(line int, counts bool) {
	if counts {
		if t.count++; t.count == 1 {
			t.firstLine = line
		}
	}
}

func (t tally) note(notes []string, text string) []string {
	switch t.count {
	case 0:
		return notes
	case 1:
		return append(notes, fmt.Sprintf("line %d: %s", t.firstLine, text))
	}
	return append(notes, fmt.Sprintf("line %d and %d more: %s", t.firstLine, t.count-1, text))
}

// notes count the rows of which something does not come along.
type notes struct{ nobody, shared, unknown, costly, temporary, hashes, factors tally }

// holder is the row that has the best claim to an address so far.
type holder struct {
	line, claim int
	id          string
}

// survey reads a provider's file once, for what depends on more than one row.
func (f *File) survey() {
	mayShare := f.hasAny("id", "auth0_id") && !f.hasAny("role")
	if !mayShare && !f.hasAny("password_hash", "credentials", "second_factor", "nobody_if_set") {
		return
	}
	f.skipped, f.sharedAddress = map[int]bool{}, map[int]bool{}
	n, holders := &f.notes, map[string]holder{}
	saysVerified := f.hasAny("verified_if_true", "verified_if_set")
	for row := range f.Table.Rows() {
		if (record{f, row.Cells}).isSet("nobody_if_set") {
			f.skipped[row.Line] = true
			n.nobody.add(row.Line, true)
			f.Count--
			continue
		}
		p := f.Person(row)
		n.unknown.add(p.Line, errors.Is(p.HashFault, passwordhash.ErrUnknown))
		n.costly.add(p.Line, errors.Is(p.HashFault, passwordhash.ErrCostly))
		n.temporary.add(p.Line, p.hasTemporaryPassword)
		n.hashes.add(p.Line, p.PasswordHash != "")
		n.factors.add(p.Line, p.HasSecondFactor)
		// A provider may have an account for each way of signing in. In a file that a person wrote, it is a mistake.
		if mayShare && p.ID != "" && strings.Contains(p.Email, "@") && (saysVerified || strings.Contains(p.ID, "|")) {
			f.claimAddress(holders, &p)
		}
	}
}

// claimAddress leaves an address with whoever has verified it, then with one who is not suspended, then with the first.
func (f *File) claimAddress(holders map[string]holder, p *Person) {
	address, loser := domain.FoldEmail(p.Email), holder{line: p.Line, id: p.ID}
	if p.Verification != Unverified {
		loser.claim += 2
	}
	if p.Status != domain.Suspended {
		loser.claim++
	}
	earlier, isShared := holders[address]
	if !isShared || loser.claim > earlier.claim {
		holders[address], loser = loser, earlier
	}
	if isShared && earlier.id != p.ID {
		f.sharedAddress[loser.line] = true
		f.notes.shared.add(loser.line, true)
	}
}

// Notes says what of a provider's file does not come along. TakesPasswords is false if its users keep signing in there.
func (f *File) Notes(takesPasswords bool) (notes []string) {
	if !f.hasAny(statusMeanings...) && f.hasAny("password_hash", "verified_list", "login", "auth0_id") {
		notes = append(notes, "the file has no column that says who is disabled or banned, so every new user is Active")
	}
	n := f.notes
	notes = n.nobody.note(notes, "the account is an anonymous visitor's or a service's, so no user is made")
	notes = n.shared.note(notes, "another user of the file has the same address, so this one is imported without it")
	if !takesPasswords {
		return n.hashes.note(notes, "the password hash is left out, since the user signs in through the issuer")
	}
	const reset = ", so it is left out and the user has to reset their password"
	notes = n.unknown.note(notes, "the password hash is "+passwordhash.ErrUnknown.Error()+reset)
	notes = n.costly.note(notes, "the password hash is "+passwordhash.ErrCostly.Error()+reset)
	notes = n.temporary.note(notes, "the password is a temporary one"+reset)
	return n.factors.note(notes, "the second factor does not come along, so the user has to enrol again")
}
