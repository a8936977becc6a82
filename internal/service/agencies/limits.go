package agencies

import (
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// QuotaFields are the settings of an agency that only provisioning changes.
type QuotaFields struct {
	MaxMembers            domain.Nullable[int] `json:"max_members,omitzero"`
	MaxDailyMails         domain.Nullable[int] `json:"max_daily_mails,omitzero"`
	ExpectedMaxMembers    domain.Nullable[int] `json:"expected_max_members,omitzero"`
	ExpectedMaxDailyMails domain.Nullable[int] `json:"expected_max_daily_mails,omitzero"`
}

func (in QuotaFields) setQuota(where domain.Domain) access.SetQuota {
	return access.SetQuota{Tenant: where, MaxMembers: in.MaxMembers, MaxDailyMails: in.MaxDailyMails,
		ExpectedMaxMembers: in.ExpectedMaxMembers, ExpectedMaxDailyMails: in.ExpectedMaxDailyMails}
}

// AgencyLimits is how large an agency is, and may be.
type AgencyLimits struct {
	domain.Quota
	Used   domain.Size `json:"used"`
	Limits domain.Size `json:"limits" doc:"The policy's, which bind users and not provisioning."`
}

// AgencyLimits is for whoever may invite, or provisions.
func (s *Service) AgencyLimits(ctx context.Context, actor domain.Actor, in InAgency) (AgencyLimits, error) {
	where, err := s.agencyOf(ctx, actor, in)
	if err != nil {
		return AgencyLimits{}, err
	}
	return gate.FromMemory(s.gate, actor, s.gate.CanInOrProvision(actor, where, domain.MembersInvite),
		func(v gate.View) (AgencyLimits, error) { return limitsOf(&v, where) })
}

func limitsOf(v *gate.View, where domain.Domain) (AgencyLimits, error) {
	if err := v.RequireDomain(where); err != nil {
		return AgencyLimits{}, err
	}
	return AgencyLimits{v.QuotaOf(where), v.SizeOf(where, v.Now), v.Policy.Tenant.Limits}, nil
}
