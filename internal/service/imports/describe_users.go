package imports

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

func describeUser(user domain.User, getsPassword bool) string {
	what := user.Label() + ": " + userrules.ListRoles(user.Roles) + ", " + string(user.Status)
	if user.Email != "" && !user.EmailVerified {
		what += ", address not verified"
	}
	if getsPassword {
		what += ", with a password"
	}
	return what
}

// membershipsOf gives the memberships and invitations of some users, for a dry run under rules on who may join.
func (im *userImport) membershipsOf(userIDs []string) (map[string][]domain.Member, error) {
	if !im.in.DryRun || im.tx.Policy.Tenant == nil || len(userIDs) == 0 {
		return nil, nil
	}
	rows, err := im.tx.Agencies.Memberships(userIDs...)
	byUser := map[string][]domain.Member{}
	for _, m := range rows {
		byUser[*m.UserID] = append(byUser[*m.UserID], m)
	}
	return byUser, err
}

// describe completes the change that a line has just been counted as. Before is the zero user for a new one.
func (im *userImport) describe(line int, before, after domain.User, givenID string, memberships []domain.Member) {
	var revoked []string
	for _, m := range memberships {
		if !slices.Equal(before.Roles, after.Roles) && !im.tx.Policy.Tenant.Fits(after.Roles, m.Role) {
			revoked = append(revoked, m.AgencyName)
		}
	}
	im.revoked += len(revoked)
	change := &im.result.Changes[len(im.result.Changes)-1]
	if change.Line != line {
		return
	}
	change.UserID, change.Name, change.Revoked = cmp.Or(before.ID, givenID), after.Name, revoked
	if before.ID != "" {
		change.Before, change.BeforeName = describeUser(before, false), before.Name
	}
	change.Gained, change.Lost = policy.Compare(im.tx.Policy.HeldBy(before), im.tx.Policy.HeldBy(after))
}
