package gate

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
)

// Preview is what a request would do.
type Preview struct {
	Applied
	Effects domain.Effects
}

// Preview refuses what Apply would, needs no re-auth, and changes nothing.
func (tx *ReadTx) Preview(r Request) (preview Preview, err error) {
	plan, err := tx.plan(r)
	if err != nil {
		return preview, err
	}
	preview.Outcomes = plan.Outcomes
	preview.Effects, err = tx.Effects(plan)
	return preview, err
}

// ErrStalePreview refuses a change whose effects are not those of the seal that came with it.
var ErrStalePreview = domain.Conflict("not_previewed",
	"Nothing was changed, because this would do something other than the preview said. Check its effects again.")

// CheckSeal refuses a request whose effects are not those that its sender saw, unless it only revokes: nothing may hold
// that up.
func (tx *WriteTx) CheckSeal(r Request) error {
	if r.ExpectedEffects == "" {
		return nil
	}
	plan, err := tx.plan(r)
	if err != nil || !plan.DoesMore {
		return nil //nolint:nilerr // Applying it gives the refusal, with the change that it is about.
	}
	return tx.Look(func(View) error {
		effects, err := plan.Effects(tx.GiveWay)
		if err == nil && effects.Seal != r.ExpectedEffects {
			return ErrStalePreview
		}
		return err
	})
}

// Effects works out those of a plan, and names the users and domains in them that the caller may see. It leaves out the
// other users, who still count in the totals, and the ids of the other domains.
func (tx *ReadTx) Effects(plan *access.Plan) (e domain.Effects, err error) {
	if err := tx.Look(func(View) (err error) { e, err = plan.Effects(tx.GiveWay); return err }); err != nil {
		return e, err
	}
	var userIDs, domainIDs []string
	var places []*domain.NamedDomain
	for _, u := range e.Users {
		userIDs = append(userIDs, u.UserID)
		for i := range u.Places {
			places = append(places, &u.Places[i].NamedDomain)
		}
	}
	for i := range e.Revoked {
		places = append(places, &e.Revoked[i].NamedDomain)
	}
	for i := range domain.OrZero(e.Deleted).First {
		places = append(places, &e.Deleted.First[i])
	}
	for _, place := range places {
		domainIDs = append(domainIDs, place.Domain)
	}
	// Whoever may provision, or change users, deals with them wherever they are.
	seesAll := tx.May(Can(domain.AccessProvision, domain.UsersGrantRoles, domain.UsersRevokeRoles, domain.UsersDelete))
	reads := tx.Reads
	if seesAll {
		reads = tx.db.GuardedWithoutRLS().Reads
	}
	users, usersErr := reads.Users.Among(userIDs)
	records, err := reads.Domains.Named(domainIDs)
	names := map[string]string{}
	for _, record := range records {
		names[record.Domain] = record.Name
	}
	for _, place := range places {
		place.Name = cmp.Or(place.Name, names[place.Domain])
		if place.Name == "" && place.Domain != domain.Platform.String() {
			place.Domain = ""
		}
	}
	e.Users = slices.DeleteFunc(e.Users, func(u domain.UserEffects) bool {
		return !seesAll && !slices.ContainsFunc(users, func(seen domain.User) bool { return seen.ID == u.UserID })
	})
	for _, user := range users {
		u := &e.Users[slices.IndexFunc(e.Users, func(u domain.UserEffects) bool { return u.UserID == user.ID })]
		u.Name, u.Email = user.Name, user.Email
	}
	return e, cmp.Or(usersErr, err)
}
