package imports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/userfile"
)

// noValue is how a file says that a user has no role or no address. An empty cell leaves a user's field as it is.
const noValue = policy.NoRole

// userColumns are those of an export. Package userfile knows what else a file of users may have.
var userColumns = []sheet.Column{{Name: "id"}, {Name: "email"}, {Name: "name"}, {Name: "role"}, {Name: "status"}}

type userImport struct {
	*importer
	ids, emails seen
	// newAdmins counts the users who become active admins, and demotions lists the lines on which one stops being one.
	newAdmins int
	demotions []demotion
	// revoked counts the memberships and invitations that new roles end.
	revoked int
}

type demotion struct {
	line   int
	userID string
}

func planUsers(im *importer, _ domain.Kind) planner {
	return &userImport{importer: im, ids: seen{}, emails: seen{}}
}

func (im *userImport) plan(rows []sheet.Row) error {
	people, ids, emails := make([]userfile.Person, len(rows)), make([]string, len(rows)), make([]string, len(rows))
	for i, row := range rows {
		people[i] = im.users.Person(row)
		ids[i], emails[i] = domain.Clip(people[i].ID, domain.MaxID+1), domain.Clip(people[i].Email, domain.MaxEmail+1)
	}
	known, err := userrules.LookUp(im.tx, ids, emails)
	if err != nil {
		return err
	}
	links, err := im.planLinks(ids)
	if err != nil {
		return err
	}
	passwords, err := im.planPasswords(known.IDs)
	if err != nil {
		return err
	}
	owners, err := im.agencyOwners(known.IDs)
	if err != nil {
		return err
	}
	memberships, err := im.membershipsOf(known.IDs)
	if err != nil {
		return err
	}
	var fresh []domain.User
	for _, row := range people {
		given, ok := im.read(&row)
		if !ok {
			continue
		}
		stored, exists, err := im.match(&row, &known, given)
		user := im.merge(stored, given, exists, row.Verification)
		changesRoles := !userrules.SameRoles(im.tx.Policy, user, stored)
		if err == nil && changesRoles && stored.RolesExpireAt != nil {
			err = userrules.CheckNotSelf(im.tx, stored.ID, "You cannot change your own temporary roles.")
		}
		if err == nil && !exists {
			err = im.tx.Policy.Platform.CheckRoles("role", user.Roles)
		}
		if err == nil && changesRoles && owners[stored.ID] != nil {
			err = userrules.CheckMayKeep(im.tx.Policy.Tenant, user, owners[stored.ID])
		}
		unlinked, linkErr := links.add(given.ID)
		getsPassword := passwords.add(&row, user.ID, exists)
		differs := unlinked || getsPassword || changesRoles || user.Email != stored.Email || user.Name != stored.Name ||
			user.Status != stored.Status || user.EmailVerified != stored.EmailVerified
		what := describeUser(user, getsPassword)
		byID := store.AuditTarget{Domain: domain.Platform.String(), ID: user.ID}
		byEmail := store.AuditTarget{Domain: byID.Domain, ID: user.Email}
		if im.refuse(row.Line, err, linkErr) || !im.count(row.Line, exists, differs, what, byID, byEmail) {
			continue
		}
		im.describe(row.Line, stored, user, given.ID, memberships[stored.ID])
		switch {
		case exists:
			im.scheduleUser(row.Line, stored, user, func(tx *gate.WriteTx) error { return im.update(tx, stored, user) })
		case im.isActiveAdmin(user):
			im.scheduleUser(row.Line, stored, user, func(tx *gate.WriteTx) error { return tx.Users.Create(user) })
		default:
			fresh = append(fresh, user)
		}
	}
	im.scheduleRows(len(fresh), func(tx *gate.WriteTx) error { return tx.Users.Create(fresh...) })
	links.scheduleLinks()
	passwords.schedulePasswords()
	return nil
}

// agencyOwners gives the agencies that each of some users owns.
func (im *userImport) agencyOwners(userIDs []string) (map[string][]domain.Info, error) {
	if im.tx.Policy.Tenant == nil || len(userIDs) == 0 {
		return nil, nil
	}
	agencies, err := im.tx.Domains.Among(domain.KindAgency, nil, userIDs)
	owners := map[string][]domain.Info{}
	for _, agency := range agencies {
		owners[agency.OwnerID] = append(owners[agency.OwnerID], agency)
	}
	return owners, err
}

// scheduleUser puts new admins before demotions, so that one file can replace the last admin.
func (im *userImport) scheduleUser(line int, before, after domain.User, apply func(*gate.WriteTx) error) {
	w := write{line: line, rows: 1, apply: apply}
	switch was, is := im.isActiveAdmin(before), im.isActiveAdmin(after); {
	case is && !was:
		im.newAdmins++
		im.schedule(w, line)
	case was && !is:
		im.demotions = append(im.demotions, demotion{line, before.ID})
		im.schedule(w)
	default:
		im.schedule(w)
	}
}

const ifOwnDemotion = "You cannot remove your own admin role or suspend yourself. Have another admin do it."

func (im *userImport) finish() error {
	if im.revoked > 0 {
		im.result.Warnings = append(im.result.Warnings, fmt.Sprintf(
			"the new roles do not allow %d of the memberships and invitations, which are revoked", im.revoked))
	}
	if len(im.demotions) == 0 {
		return nil
	}
	admins, err := im.tx.Users.CountActiveHolders(im.tx.Policy.Platform.AdminRole)
	if err != nil {
		return err
	}
	admins += im.newAdmins
	for _, d := range im.demotions {
		if admins <= 1 {
			im.refuse(d.line, domain.ErrLastAdmin)
		} else if !im.refuse(d.line, userrules.CheckNotSelf(im.tx, d.userID, ifOwnDemotion)) {
			admins--
		}
	}
	return nil
}

func (im *userImport) isActiveAdmin(user domain.User) bool {
	return user.Status == domain.Active && im.tx.Policy.Platform.IsAdmin(user.Roles) &&
		im.tx.Policy.Platform.IsAdmin(user.LastingRoles())
}

// read checks what a row says. A field is zero where it says nothing.
func (im *userImport) read(row *userfile.Person) (given domain.User, ok bool) {
	var idErr, emailErr, nameErr, roleErr error
	if given.ID, given.Status = row.ID, row.Status; given.ID != "" {
		idErr = cmp.Or(checkNotRounded("id", given.ID), domain.CheckUserID("id", given.ID))
	}
	if row.Email != "" && row.Email != noValue {
		given.Email, emailErr = domain.CleanEmail("email", row.Email)
	} else if given.ID == "" {
		emailErr = domain.Invalid("email", "is required for a user without an id")
	}
	given.Name, nameErr = domain.CleanText("name", row.Name, domain.MaxName)
	given.Roles, roleErr = readRoles(&im.tx.Policy.Platform, row.Roles)
	return given, !im.refuse(row.Line, idErr, emailErr, nameErr, roleErr, row.Fault,
		im.ids.once(row.Line, "id", given.ID, given.ID), im.emails.once(row.Line, "email", given.Email, given.Email))
}

func readRoles(platform *policy.Platform, cell string) ([]string, error) {
	if cell == "" {
		return nil, nil
	}
	roles := []string{}
	if !strings.EqualFold(cell, noValue) {
		for name := range strings.SplitSeq(cell, "|") {
			roles = append(roles, platform.Spell(strings.TrimSpace(name)))
		}
	}
	return platform.Sorted(roles), platform.CheckRoles("role", roles)
}

// match finds the user whom a row is about: by its id if it has one, and otherwise by its address.
func (im *userImport) match(
	row *userfile.Person, known *userrules.Directory, given domain.User,
) (stored domain.User, exists bool, err error) {
	withEmail, taken := known.ByEmail(row.Email)
	switch {
	case given.ID != "" && given.Email != "" && domain.SameEmail(known.ByID[given.ID].Email, given.Email):
		return known.ByID[given.ID], true, nil
	case given.ID != "" && taken && withEmail.ID != given.ID:
		return stored, false, domain.Invalid("email", "%s belongs to the user %s, not to %s", given.Email,
			withEmail.ID, given.ID)
	case given.ID != "":
		stored, exists = known.ByID[given.ID]
		return stored, exists, nil
	case taken && withEmail.EmailVerified && row.Verification == userfile.Unverified:
		return withEmail, true, domain.Invalid("email",
			"%s is not verified in the file, and here the user %s has verified it. "+
				"If they are the same person, give that id", given.Email, withEmail.ID)
	case taken && !withEmail.EmailVerified && (given.Roles != nil && !slices.Equal(given.Roles, withEmail.Roles) ||
		given.Status == domain.Active && withEmail.Status != domain.Active):
		// Anyone can sign up with an address that they expect to be imported.
		return withEmail, true, errUnverified("email", withEmail)
	}
	return withEmail, taken, im.ids.once(row.Line, "email", withEmail.ID, "the user "+withEmail.ID)
}

func (im *userImport) merge(user, given domain.User, exists bool, said userfile.Verification) domain.User {
	if !exists {
		user = domain.User{ID: given.ID, Status: domain.Active, Roles: im.tx.Policy.Platform.DefaultRoles()}
		if user.ID == "" {
			user.ID = domain.NewID()
		}
	}
	if given.Email != "" && !domain.SameEmail(given.Email, user.Email) {
		user.Email, user.EmailVerified = given.Email, said != userfile.Unverified
	} else if given.Email != "" && given.ID != "" && said == userfile.Verified {
		// Not by the address alone, with which anyone can sign up.
		user.EmailVerified = true
	}
	// A file has the lasting roles, so it leaves temporary ones alone unless it changes those.
	if given.Roles != nil && !slices.Equal(given.Roles, im.tx.Policy.Platform.Sorted(user.LastingRoles())) {
		user = userrules.Lasting(user, given.Roles)
	}
	if given.Status != "" && given.Status != user.Status {
		user.Status, user.StatusReason = given.Status, ""
	}
	user.Name = cmp.Or(given.Name, user.Name)
	return user
}

func (im *userImport) update(tx *gate.WriteTx, stored, user domain.User) error {
	if im.isActiveAdmin(stored) && !im.isActiveAdmin(user) {
		if err := userrules.CheckRemoval(tx.ReadTx, stored, ifOwnDemotion); err != nil {
			return err
		}
	}
	return userrules.Save(tx, stored, user)
}
