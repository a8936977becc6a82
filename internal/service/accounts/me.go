package accounts

import (
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Me is the caller as a frontend needs them.
type Me struct {
	ID            string `json:"id"`
	Email         string `json:"email"`
	EmailVerified bool   `json:"email_verified"`
	Name          string `json:"name"`
	// Role and Roles are what the user holds. The effective ones are what counts, given MFA and View As.
	Role           *string    `json:"role"`
	Roles          []string   `json:"roles"`
	EffectiveRole  *string    `json:"effective_role"`
	EffectiveRoles []string   `json:"effective_roles"`
	RolesExpireAt  *time.Time `json:"roles_expire_at,omitempty" doc:"When the roles end, if they are temporary."`
	Preview
	Permissions []string `json:"permissions"`
	// Agencies are the first thousand in which a role counts; GET /api/agencies has them all.
	Agencies   []agencies.MyAgency `json:"agencies"`
	Groups     []string            `json:"groups" doc:"The first thousand groups that the caller is in, at any depth."`
	Navigation []policy.NavItem    `json:"navigation"`
	Flags      map[string]bool     `json:"flags"`
	MFA        bool                `json:"mfa"`
	// MFARequired says that a role of the user's does not count until they pass MFA.
	MFARequired         bool     `json:"mfa_required"`
	AgenciesAwaitingMFA []string `json:"agencies_awaiting_mfa" doc:"Ids of those that are closed to the caller until MFA."`
	ImpersonatorID      *string  `json:"impersonator_id"`
	Maintenance         bool     `json:"maintenance"`

	Key *domain.Key `json:"key,omitempty" doc:"For an agency's key, whose id above is key:<id>, and which has no roles."`
}

// Me describes the caller.
func (s *Service) Me(ctx context.Context, actor domain.Actor, _ usecase.None) (Me, error) {
	if actor.KeyID != "" {
		return gate.FromMemory(s.gate, actor, gate.Caller, describeKey)
	}
	return gate.Result(ctx, s.gate.Read, actor, gate.User, describeCaller)
}

// describeKey never gives a personal key its user's id as its own, lest an application take it for them.
func describeKey(v gate.View) (Me, error) {
	key := v.Who.Key()
	return Me{
		ID: v.Actor.Subject(), Name: key.Name, Key: key, MFA: key.MFA, Flags: v.Settings.Flags,
		Maintenance: v.Settings.Maintenance, Roles: []string{}, EffectiveRoles: []string{}, Permissions: []string{},
		Agencies: []agencies.MyAgency{}, Groups: []string{}, Navigation: []policy.NavItem{}, AgenciesAwaitingMFA: []string{},
	}, nil
}

func describeCaller(tx *gate.ReadTx) (me Me, err error) {
	user, err := tx.Users.Get(tx.Actor.UserID)
	if err != nil {
		return me, err
	}
	agencies, err := agencies.OfCaller(tx, domains.OwnQuery{Paging: domain.Paging{Limit: new(domain.MaxLimit)}})
	if err != nil {
		return me, err
	}
	groups := []string{}
	if slices.ContainsFunc(tx.Policy.Kinds(), (*policy.Kind).IsGroup) {
		if groups, err = tx.Private.Access.GroupsOf(user.ID, domain.MaxLimit); err != nil {
			return me, err
		}
	}
	err = tx.Look(func(v gate.View) error {
		groups = slices.DeleteFunc(groups, func(name string) bool {
			group, _ := domain.ParseDomain(name) // It is stored.
			return v.IsShutOut(&v.Who, group)
		})
		platform := &v.Policy.Platform
		held, effective := platform.Sorted(platform.Names(v.Who.Held)), platform.Sorted(platform.Names(v.Who.Effective))
		me = Me{
			ID: user.ID, Email: user.Email, EmailVerified: user.EmailVerified, Name: user.Name,
			Role: platform.Primary(held), Roles: held, EffectiveRole: platform.Primary(effective), EffectiveRoles: effective,
			Preview: previewOf(v.Who.Preview), Permissions: v.Permissions(domain.Platform), Agencies: agencies.Items,
			Navigation: v.Policy.Menu(v.Who.Effective), Flags: v.Settings.Flags, MFA: v.Actor.MFA,
			MFARequired: v.Who.NeedsMFA(), ImpersonatorID: domain.OrNil(v.Actor.ImpersonatorID),
			Maintenance: v.Settings.Maintenance, Groups: groups, RolesExpireAt: user.RolesExpireAt,
			AgenciesAwaitingMFA: v.TenantsAwaitingMFA(&v.Who),
		}
		return nil
	})
	return me, err
}

// EditProfile holds the fields that users change for themselves.
type EditProfile struct {
	Name         *string `json:"name,omitempty"`
	ExpectedName *string `json:"expected_name,omitempty"`
}

// EditProfile changes the caller's own profile.
func (s *Service) EditProfile(ctx context.Context, actor domain.Actor, in EditProfile) (Me, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.User.CanWait(), func(tx *gate.WriteTx) (Me, error) {
		user, err := tx.Users.Get(actor.UserID)
		if err == nil {
			err = domain.CheckExpected("name", in.ExpectedName, user.Name)
		}
		if err == nil && in.Name != nil {
			user.Name, err = domain.CleanText("name", *in.Name, domain.MaxName)
		}
		if err != nil {
			return Me{}, err
		}
		if err := tx.Users.SetProfile(user); err != nil {
			return Me{}, err
		}
		return describeCaller(tx.ReadTx)
	})
}
