package domains

import (
	"context"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// NameSubjects names any users and domains, for someone who may view users.
func (s *Service) NameSubjects(ctx context.Context, actor domain.Actor, subjects []string) (domain.Names, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersView),
		func(tx *gate.ReadTx) (domain.Names, error) { return tx.Names(subjects) })
}

// locationsOf says where each of some domains lies, by the names of the top and of its parent, as far as the caller
// sees them.
func locationsOf(tx *gate.ReadTx, all []string) (map[string]string, error) {
	above, wanted := map[string][]string{}, []string{}
	if err := tx.Look(func(v gate.View) error {
		for _, name := range all {
			where, _ := domain.ParseDomain(name) // It is stored.
			if chain := domain.Texts(v.Chain(where)); len(chain) > 1 {
				above[name] = chain[1:]
				wanted = append(wanted, chain[1], chain[len(chain)-1])
			}
		}
		return nil
	}); err != nil {
		return nil, err
	}
	names, err := tx.Names(wanted)
	locations := map[string]string{}
	for name, places := range above {
		var seen []string
		for i, place := range slices.Backward(places) {
			switch isEnd := i == 0 || i == len(places)-1; {
			case isEnd && names[place].Name != "":
				seen = append(seen, names[place].Name)
			case !isEnd && i == 1 && len(seen) > 0:
				seen = append(seen, "…")
			}
		}
		locations[name] = strings.Join(seen, " › ")
	}
	return locations, err
}
