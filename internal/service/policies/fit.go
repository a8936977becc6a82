package policies

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// fitCheck holds a valid policy against the data that it would govern, and collects every misfit.
type fitCheck struct {
	tx         *gate.ReadTx
	next       *policy.Policy
	roleCounts []engine.RoleCount
	renames    policy.Renames
	// temporary are the roles of each user who has some that end.
	temporary [][]string
	domains   map[domain.Kind]int
	// held are the caller's own platform roles.
	held []string

	reason   string
	problems []domain.Problem
}

// checkFit refuses a policy that would strand a grant, break a limit that it sets itself, or lock the admins out.
func checkFit(tx *gate.ReadTx, next *policy.Policy, renames policy.Renames) error {
	f := &fitCheck{tx: tx, next: next, renames: renames, domains: map[domain.Kind]int{}}
	err := tx.Look(func(v gate.View) error {
		f.roleCounts, f.held = v.CountByRoles(), f.renamed(v.Policy.Platform.Names(v.Who.Held)...)
		f.temporary = v.TemporaryRoles()
		for _, kind := range v.Policy.DomainKinds() {
			f.domains[kind.Name] = v.DomainCount(kind.Name)
		}
		return nil
	})
	if err != nil {
		return err
	}
	f.platformRoles()
	if err := f.admins(); err != nil {
		return err
	}
	f.renamesAreFree()
	for _, kind := range tx.Policy.DomainKinds() {
		if err := f.kind(kind); err != nil {
			return err
		}
	}
	if err := f.groups(); err != nil {
		return err
	}
	if err := f.agenciesPerUser(); err != nil || len(f.problems) == 0 {
		return err
	}
	refusal := domain.InvalidFile("yaml", f.reason, f.problems)
	refusal.Code = domain.CodeConflict
	return refusal
}

func (f *fitCheck) refuse(reason string, line int, format string, args ...any) {
	f.reason = cmp.Or(f.reason, reason)
	f.problems = append(f.problems, domain.Problem{Line: line, Message: fmt.Sprintf(format, args...)})
}

// users counts those, suspended or not, whose platform roles match.
func (f *fitCheck) users(match func(roles []string) bool) (count int) {
	for _, h := range f.roleCounts {
		if match(h.Roles) {
			count += h.Active + h.Suspended
		}
	}
	for _, roles := range f.temporary {
		if match(roles) {
			count++
		}
	}
	return count
}

// renamed gives platform roles the names that they have in the next policy.
func (f *fitCheck) renamed(roles ...string) []string {
	return f.renames.ApplyAll(domain.KindPlatform, roles)
}

// renamesAreFree refuses a rename that would merge two roles.
func (f *fitCheck) renamesAreFree() {
	for i, r := range f.renames {
		if f.tx.Policy.Kind(r.Kind).Has(r.To) ||
			slices.ContainsFunc(f.renames[:i], func(other policy.Rename) bool {
				return other.Kind == r.Kind && other.To == r.To
			}) {
			f.refuse("role_exists", f.next.Line(f.next.Kind(r.Kind).Keys("renamed_roles")...),
				"the %s role %s cannot become %s, which is the name of another role. Free that name in a version of its own.",
				r.Kind, r.From, r.To)
		}
	}
}

func counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprint(count, " ", many)
}

func (f *fitCheck) platformRoles() {
	now, next := &f.tx.Policy.Platform, &f.next.Platform
	for _, role := range usecase.Without(f.renamed(now.Roles...), next.Roles) {
		if n := f.users(func(roles []string) bool { return slices.Contains(roles, role) }); n > 0 {
			f.refuse("role_in_use", f.next.Line("platform", "roles"),
				"the platform role %s cannot go while %s it. Give them another role first.", role,
				counted(n, "user holds", "users hold"))
		}
	}
	if next.RolesPerUser == now.RolesPerUser || next.RolesPerUser == policy.Many {
		return
	}
	if n := f.users(func(roles []string) bool { return len(roles) > 1 }); n > 0 {
		f.refuse("limit_exceeded", f.next.Line("platform", "roles_per_user"),
			"roles_per_user cannot be %s while %s several roles. Take the extra roles away first.", next.RolesPerUser,
			counted(n, "user holds", "users hold"))
	}
	if n := f.users(func(roles []string) bool { return len(roles) == 0 }); n > 0 && next.RolesPerUser == policy.One {
		f.refuse("limit_exceeded", f.next.Line("platform", "roles_per_user"),
			"roles_per_user cannot be %s while %s no role. Give them one first, or use %s.", policy.One,
			counted(n, "user holds", "users hold"), policy.AtMostOne)
	}
}

// admins applies the rules on granting and removing the admin role to a policy that would do so wholesale.
func (f *fitCheck) admins() error {
	tx, now, next := f.tx, &f.tx.Policy.Platform, &f.next.Platform
	moves := next.AdminRole != f.renamed(now.AdminRole)[0]
	if moves || next.TokenRole == next.AdminRole && (next.TokenRole != now.TokenRole ||
		next.TokenClaim != now.TokenClaim) {
		if err := tx.Require(gate.Admin); err != nil {
			return err
		}
	}
	if tx.IsAdmin && tx.Actor.TokenRole == now.AdminRole && (next.TokenRole != next.AdminRole ||
		next.TokenRole != now.TokenRole || next.TokenClaim != now.TokenClaim) {
		if user, err := tx.NoRLS.User(tx.Actor.UserID); err != nil {
			return err
		} else if !next.IsAdmin(f.renamed(user.Roles...)) {
			f.refuse("self_change", f.next.Line("platform", "token_role"),
				"you are an admin only through token_role, so this would remove your own admin role. Have another admin apply it.")
		}
	}
	if !moves {
		return nil
	}
	// Its holders are stored under the name that it has now.
	admin := next.AdminRole
	if i := slices.Index(f.renamed(now.Roles...), admin); i >= 0 {
		admin = now.Roles[i]
	}
	hadAdmin, err := tx.NoRLS.HasActiveHolder(now.AdminRole, "")
	if err != nil {
		return err
	}
	hasAdmin, err := tx.NoRLS.HasActiveHolder(admin, "")
	if err != nil {
		return err
	}
	couldSignIn, err := tx.NoRLS.AnyHolderHasCredentials(now.AdminRole)
	if err != nil {
		return err
	}
	canSignIn, err := tx.NoRLS.AnyHolderHasCredentials(admin)
	if err != nil {
		return err
	}
	switch line := f.next.Line("platform", "admin_role"); {
	case hadAdmin && !hasAdmin:
		f.refuse("last_admin", line, "no active user holds %s, so there would be no admin. Give someone that role first.",
			next.AdminRole)
	case couldSignIn && !canSignIn:
		f.refuse("last_admin", line,
			"no holder of %s can sign in, so the admins would be locked out. Set a password for one first.", next.AdminRole)
	case tx.Actor.UserID != "" && !next.IsAdmin(f.held):
		f.refuse("self_change", line,
			"you do not hold %s, so this would remove your own admin role. Apply it from the command line.", next.AdminRole)
	}
	return nil
}
