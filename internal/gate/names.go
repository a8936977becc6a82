package gate

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/store"
)

// Names is the one rule for what a caller may be shown of some users and domains, given as subjects.
//
// They see the name of a domain that access.View.Sees allows. They see the name and the address of themselves, of a
// member of a tenant whose members they may view, of someone who has given them a role, and of someone who has used a
// role in a tree whose people they know. Of anyone else they see at most an address that they or that tree's people
// typed.
func (tx *ReadTx) Names(subjects []string) (domain.Names, error) {
	var userIDs, others []string
	for _, subject := range subjects {
		if id, isUser := strings.CutPrefix(subject, "user:"); isUser {
			userIDs = append(userIDs, id)
		} else {
			others = append(others, subject)
		}
	}
	users, usersErr := tx.NoRLS.Users(userIDs, nil)
	domains, domainsErr := tx.NoRLS.DomainNames(others)
	introductions, err := tx.Private.Introductions.Of(userIDs, tx.Actor.UserID)
	if err := cmp.Or(usersErr, domainsErr, err); err != nil {
		return nil, err
	}
	names := domain.Names{}
	return names, tx.Look(func(v View) error {
		for _, d := range domains {
			if where, _ := domain.ParseDomain(d.Domain); v.Sees(where) { // It is stored.
				names[d.Domain] = domain.Named{Name: d.Name}
			}
		}
		isKnown, seesAll := map[string]bool{v.Actor.UserID: true}, v.SeesAll()
		for _, i := range introductions {
			top, _ := domain.ParseDomain(i.Top)
			switch isTold := i.Top == "" || v.KnowsPeopleOf(top); {
			case isTold && i.Email == "":
				isKnown[i.UserID] = true
			case isTold || i.TypedBy != "" && i.TypedBy == v.Actor.UserID:
				names[domain.UserGrantee(i.UserID).String()] = domain.Named{Email: i.Email}
			}
		}
		if !seesAll && len(userIDs) > 0 {
			for _, id := range v.Colleagues(userIDs) {
				isKnown[id] = true
			}
		}
		for _, u := range users {
			if seesAll || isKnown[u.ID] {
				names[domain.UserGrantee(u.ID).String()] = domain.Named{Name: u.Name, Email: u.Email,
					Suspended: u.Status != domain.Active}
			}
		}
		return nil
	})
}

// Sight is Names for a query that searches and sorts the people around a domain. It leaves out those who are known only
// from another tree of which the caller is no member, and has no groups.
func (v *View) Sight(around domain.Domain) store.Sight {
	tenants := v.KnownTenants()
	tops := tenants
	if top := v.Top(around); !slices.Contains(tops, top) && (v.SeesAll() || v.KnowsPeopleOf(top)) {
		if tops = append(tops, top); v.TenantOf(top) == top {
			tenants = tops
		}
	}
	return store.Sight{ViewerID: v.Actor.UserID, SeesAll: v.SeesAll(), Tenants: domain.Texts(tenants),
		Tops: domain.Texts(tops)}
}

// NoteUse remembers that the caller has opened a domain, if that makes them known to its people.
func (g *Gate) NoteUse(ctx context.Context, actor domain.Actor, where domain.Domain) error {
	use, err := FromMemory(g, actor, Caller, func(v View) (domain.Introduction, error) { return v.Use(where), nil })
	if err != nil || use.UserID == "" {
		return err
	}
	return g.Record(ctx, actor, Caller, func(tx *RecordTx) error { return tx.Private.Introductions.Add(use) })
}
