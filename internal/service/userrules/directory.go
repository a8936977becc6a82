package userrules

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// Directory is some users, by id and by address.
type Directory struct {
	ByID, byEmail map[string]domain.User
	IDs           []string
}

// LookUp finds the users who have one of the ids or one of the addresses, whoever asks.
func LookUp(tx *gate.ReadTx, ids, emails []string) (Directory, error) {
	users, err := tx.NoRLS.Users(ids, emails)
	d := Directory{ByID: map[string]domain.User{}, byEmail: map[string]domain.User{}}
	for _, user := range users {
		user = Present(tx.Policy, user)
		d.ByID[user.ID], d.byEmail[user.Email], d.IDs = user, user, append(d.IDs, user.ID)
		if folded := domain.FoldEmail(user.Email); d.byEmail[folded].ID == "" {
			d.byEmail[folded] = user
		}
	}
	delete(d.byEmail, "")
	return d, err
}

// ByEmail finds the user with an address in any form, verified or not.
func (d *Directory) ByEmail(email string) (domain.User, bool) {
	user, found := d.byEmail[domain.LowerEmail(email)]
	if !found {
		user, found = d.byEmail[domain.FoldEmail(email)]
	}
	return user, found
}

// Match is how a text names a user.
type Match uint8

// The matches.
const (
	NoMatch Match = iota
	// MatchUnverified is an address that its holder has not verified. Anyone can sign up with any address, so it names
	// nobody.
	MatchUnverified
	// MatchAmbiguous is one user's id and another's verified address.
	MatchAmbiguous
	MatchExact
)

// Match is the rule for naming a user by id or by address. For an ambiguous text it returns the user with that id.
func (d *Directory) Match(text string) (domain.User, Match) {
	withID, isID := d.ByID[text]
	withEmail, isEmail := d.ByEmail(text)
	switch {
	case isID && withEmail.EmailVerified && withID.ID != withEmail.ID:
		return withID, MatchAmbiguous
	case isID:
		return withID, MatchExact
	case withEmail.EmailVerified:
		return withEmail, MatchExact
	case isEmail:
		return withEmail, MatchUnverified
	}
	return domain.User{}, NoMatch
}

// MatchOne is LookUp and Match for one text.
func MatchOne(tx *gate.ReadTx, text string) (domain.User, Match, error) {
	d, err := LookUp(tx, []string{text}, []string{text})
	user, match := d.Match(text)
	return user, match, err
}

// MatchEmail is MatchOne for a text that can only be an address.
func MatchEmail(tx *gate.ReadTx, email string) (domain.User, Match, error) {
	d, err := LookUp(tx, nil, []string{email})
	user, match := d.Match(email)
	return user, match, err
}

// Find returns the user whom a field of a request names, or a refusal that says why there is none.
func Find(tx *gate.ReadTx, field, text string) (domain.User, error) {
	text, err := domain.CleanText(field, text, domain.MaxEmail)
	if err != nil {
		return domain.User{}, err
	}
	if text == "" {
		return domain.User{}, domain.Invalid(field, "is required")
	}
	switch user, match, err := MatchOne(tx, text); {
	case err != nil || match == MatchExact:
		return user, err
	case match == MatchAmbiguous:
		return domain.User{},
			domain.Invalid(field, "%q is one user's id and the address of another; name them in the other way", text)
	}
	return domain.User{}, domain.Invalid(field, "no user has the id or the verified address %q", text).
		WithReason("user_not_found")
}

// InOrder returns those of some users who exist, in the order of their ids in the list.
func InOrder(tx *gate.AccountReadTx, ids []string) ([]domain.User, error) {
	users, err := tx.NoRLS.Users(ids, nil)
	slices.SortFunc(users, func(a, b domain.User) int { return slices.Index(ids, a.ID) - slices.Index(ids, b.ID) })
	for i := range users {
		users[i] = Present(tx.Policy, users[i])
	}
	return users, err
}
