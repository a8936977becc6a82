package audit

import (
	"math"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// CheckActions refuses a filter that misspells one of Rolecall's actions, and so would be silent for ever. Any other
// may be an application's own, as is one that an entry of the log matches.
func CheckActions(tx *gate.ReadTx, own []string, field string, filters []string) error {
	for _, filter := range filters {
		meant := misspelt(filter, own)
		if meant == "" {
			continue
		}
		found, err := tx.Audit.Between(store.AuditFilter{Actions: []string{filter}}, 0, math.MaxInt64, 1)
		if err != nil {
			return err
		}
		if len(found) == 0 {
			return domain.Invalid(field, "no action matches %q.%s", domain.Clip(filter, 100), meant).
				WithReason("unknown_action")
		}
	}
	return nil
}

// misspelt returns a suggestion if a filter matches none of our actions, though it is in one of our families, or would
// match but for the prefix "rolecall.", a plural or its letter case.
func misspelt(filter string, own []string) string {
	known := slices.Clone(own)
	for _, action := range own {
		for i, letter := range action {
			if letter == '.' {
				known = append(known, action[:i]+".*")
			}
		}
	}
	if slices.Contains(known, filter) {
		return ""
	}
	family, verb, _ := strings.Cut(strings.ToLower(filter), ".")
	if verb == "" {
		verb = "*"
	}
	singular := strings.TrimSuffix(family, "s")
	for _, meant := range []string{family, singular, "rolecall." + singular} {
		if meant += "." + verb; slices.Contains(known, meant) {
			return domain.Suggest(meant, known)
		}
	}
	if domain.IsOwnAction(filter) {
		return domain.Suggest(filter, known)
	}
	return ""
}

// CheckWithin refuses a filter that names anything but a tenant. The tenant may be one that was deleted.
func CheckWithin(p *policy.Policy, within string) error {
	where, err := domain.ParseDomain(within)
	if kind := p.Kind(where.Kind); within != "" && (err != nil || kind == nil || !kind.IsTenant) {
		return domain.Invalid("within", "must be an agency, such as agency:acme")
	}
	return nil
}
