package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
)

// effectsListed is how many users a report names, and how many places for each.
const effectsListed = 10

// describeEffects gives the totals, what is deleted, and the first users, who are those whose administrative power
// changes. Option --json has the rest.
func (p *program) describeEffects(e domain.Effects) {
	if e.Deleted != nil {
		var counts []string
		for _, kind := range slices.Sorted(maps.Keys(e.Deleted.Domains)) {
			counts = append(counts, fmt.Sprintf("%s: %d", kind, e.Deleted.Domains[kind]))
		}
		p.tell("Deleted: %s, grants: %d.", strings.Join(counts, ", "), e.Deleted.Grants)
	}
	if e.Affected > 0 {
		p.tell("Users who gain access: %d. Users who lose some: %d.", e.Gaining, e.Losing)
	}
	for _, u := range e.Users[:min(len(e.Users), effectsListed)] {
		var places []string
		for _, place := range u.Places[:min(len(u.Places), effectsListed)] {
			var gained, lost []string
			for _, s := range place.Shifts {
				if s.IsGain() {
					gained = append(gained, s.Permission)
				} else {
					lost = append(lost, s.Permission)
				}
			}
			places = append(places, fmt.Sprintf("+%d -%d in %s", len(slices.Compact(gained)), len(slices.Compact(lost)),
				place.Domain))
		}
		label := "permissions of"
		if u.Administrative {
			label = "administrative:"
		}
		p.tell("%s %q %s", label, cmp.Or(u.Email, u.UserID), strings.Join(places, ", "))
	}
}
