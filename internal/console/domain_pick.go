package console

import (
	"net/mail"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
)

// The field of the share dialog that finds people and groups. Each of its picks is a subject or an address.

// matchesShown is how many it offers at once.
const matchesShown = 10

// nameSeparator stands between names that are yet to be matched, which is done one at a time.
const nameSeparator = ", "

// readPicks adds to the form's picks the matches that were ticked and the addresses that were typed. Only text that is
// yet to be matched stays in the field.
func (r *request) readPicks() (picks []string) {
	values := r.form.Values
	typed, rest := splitTyped(r.form.Get(domainpages.WhoName))
	if first, later, _ := strings.Cut(rest, nameSeparator); len(values[ui.FoundName]) > 0 &&
		first == r.form.Get(ui.SearchedName) {
		rest = later
	}
	isPicked := map[string]bool{"": true}
	for _, pick := range slices.Concat(values[ui.PickedName], values[ui.FoundName], typed) {
		if !isSubject(pick) {
			pick = domain.FoldEmail(pick)
		}
		if !isPicked[pick] {
			picks, isPicked[pick] = append(picks, pick), true
		}
	}
	values[ui.PickedName] = picks
	values.Set(domainpages.WhoName, rest)
	values.Del(ui.FoundName)
	return picks
}

func isSubject(pick string) bool {
	_, err := domain.ParseGrantee(pick)
	return err == nil
}

// splitTyped takes the addresses out of a text, also as a mail program lists them, and any subject such as "team:7".
// Everyone must be picked, and is never typed.
func splitTyped(text string) (picks []string, rest string) {
	if list, err := mail.ParseAddressList(text); err == nil && strings.Contains(text, "<") {
		for _, named := range list {
			picks = append(picks, named.Address)
		}
		return picks, ""
	}
	var names []string
	for item := range strings.SplitSeq(strings.ReplaceAll(text, ";", ","), ",") {
		var name []string
		for word := range strings.FieldsSeq(item) {
			if _, err := domain.CleanEmail("email", word); err == nil || isSubject(word) && strings.Contains(word, ":") {
				picks = append(picks, word)
			} else {
				name = append(name, word)
			}
		}
		if len(name) > 0 {
			names = append(names, strings.Join(name, " "))
		}
	}
	return picks, strings.Join(names, nameSeparator)
}

// namePicks shows each pick as far as the reader may see it.
func (r *request) namePicks(dom domainpages.Domain, picks []string) ([]ui.Pick, error) {
	names, err := r.service.Domains.NameGrantees(r.ctx, r.actor, picks[:min(len(picks), domain.MaxLimit)])
	named := make([]ui.Pick, len(picks))
	for i, pick := range picks {
		if named[i] = (ui.Pick{Value: pick, PersonProps: ui.PersonProps{Name: pick}}); isSubject(pick) {
			named[i] = dom.Pick(names.Of(pick))
		}
	}
	return named, err
}

func (r *request) findMatches(dom domainpages.Domain, text string) (ui.Matches, error) {
	found, err := r.service.Domains.FindGrantees(r.ctx, r.actor, domains.GranteeSearch{Domain: dom.Where.String(),
		Query: domain.Clip(text, domain.MaxName), Paging: domain.Paging{Limit: new(matchesShown)}})
	picks := domain.MapPage(found, func(g domains.FoundGrantee) ui.Pick { return dom.Pick(g.Named()) })
	return ui.Matches{Text: text, Picks: picks.Items, HasMore: found.NextCursor != nil}, err
}

func (k kindPages) showMatches(r *request) error {
	dom, _, err := k.openToShare(r)
	if err != nil {
		return err
	}
	matches, err := r.findMatches(dom, r.query("q"))
	if err != nil {
		return err
	}
	return r.render("Matches", domainpages.MatchesPage(dom, matches))
}
