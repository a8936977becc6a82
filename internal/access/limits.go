package access

import (
	"cmp"
	"encoding/json"

	"github.com/rolecall/rolecall/internal/domain"
)

// checkLimits refuses a change that takes a tenant, or a user's number of them, further past a limit. It goes by what
// the change does, so it holds for every way in, and what is there stays.
func (s *step) checkLimits() error {
	if s.basis == Restore {
		return nil
	}
	bindsSize := func() bool { return s.basis == OwnRoles && s.Actor.Subject() != "" && !s.Provisions() }
	for _, tenant := range s.ResizedTenants() {
		kind, was, is := s.kindOf(tenant), s.before.SizeOf(tenant, s.Now), s.SizeOf(tenant, s.Now)
		if seats := s.QuotaOf(tenant).MaxMembers; seats != nil && is.Members > max(was.Members, *seats) {
			return domain.Conflict("limit_reached", "This %s has no seat left: %s %d, and pending invitations "+
				"count. Remove a member or an invitation, or ask whoever runs this server to raise it.", kind.Label,
				domain.Term{Exact: "max_members is", Plain: "it has"}, *seats)
		}
		for _, limit := range []struct {
			name          string
			was, is, most int
		}{
			{"members", was.Members, is.Members, kind.Limits.Members}, {"groups", was.Groups, is.Groups, kind.Limits.Groups},
			{"domains", was.Domains, is.Domains, kind.Limits.Domains}, {"grants", was.Grants, is.Grants, kind.Limits.Grants},
		} {
			if limit.is > max(limit.was, limit.most) && bindsSize() {
				return domain.Conflict("limit_reached", "This %s may have at most %d %s. Whoever runs this server can raise "+
					"%s.", kind.Label, limit.most, limit.name,
					domain.Term{Exact: kind.Name.String() + ".limits." + limit.name + " in the policy", Plain: "that"})
			}
		}
	}
	for _, owner := range s.NewTenantOwners() {
		if s.TenantsOwnedBy(owner) > domain.MaxOwnedTenants && bindsSize() {
			return domain.Conflict("limit_reached", "One user may own at most %d %s. Only whoever runs this server can give "+
				"them more.", domain.MaxOwnedTenants, s.Policy.Tenant.LabelPlural)
		}
	}
	return nil
}

// SetQuota sets a tenant's seats and its mail. It may leave the tenant with more members than seats.
type SetQuota struct {
	Tenant                    domain.Domain
	MaxMembers, MaxDailyMails domain.Nullable[int]
	// The expected values are what the sender saw.
	ExpectedMaxMembers, ExpectedMaxDailyMails domain.Nullable[int]
}

// QuotaRow is a tenant's whole quota.
type QuotaRow struct {
	Tenant domain.Domain
	domain.Quota
}

func (QuotaRow) isRow() {}

func (c SetQuota) plan(s *step) error {
	if s.basis == OwnRoles {
		return domain.Denied("permission_denied", "Setting max_members or max_daily_mails takes %s", domain.AccessProvision)
	} else if err := s.RequireDomain(c.Tenant); err != nil {
		return err
	} else if !s.kindOf(c.Tenant).IsTenant {
		return domain.Invalid("max_members", "is not for %s", s.kindOf(c.Tenant).LabelPlural)
	}
	was := s.QuotaOf(c.Tenant)
	is := domain.Quota{MaxMembers: c.MaxMembers.Or(was.MaxMembers), MaxDailyMails: c.MaxDailyMails.Or(was.MaxDailyMails)}
	s.Existed = true
	if err := cmp.Or(is.Check(), domain.CheckExpectedNumber("max_members", c.ExpectedMaxMembers, was.MaxMembers),
		domain.CheckExpectedNumber("max_daily_mails", c.ExpectedMaxDailyMails, was.MaxDailyMails)); err != nil ||
		is.Equals(was) {
		return err
	}
	text, err := json.Marshal(is)
	s.writePastRLS(QuotaRow{c.Tenant, is})
	s.record(domain.FactQuota, "", c.Tenant.String(), string(text))
	s.DoesMore = true
	return err
}
