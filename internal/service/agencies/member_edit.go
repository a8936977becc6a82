package agencies

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
)

// EditMember holds the fields to change. A null token limit is no limit.
type EditMember struct {
	MemberRef
	Role               *string                    `json:"role,omitempty"`
	TokenLimit         domain.Nullable[int64]     `json:"token_limit,omitzero"`
	End                domain.Nullable[time.Time] `json:"access_expires_at,omitzero" doc:"When the membership ends."`
	ExpectedRole       *string                    `json:"expected_role,omitempty"`
	ExpectedTokenLimit domain.Nullable[int64]     `json:"expected_token_limit,omitzero"`
	ExpectedEnd        domain.Nullable[time.Time] `json:"expected_access_expires_at,omitzero"`
	domain.Previewed
}

// LimitText writes a token limit, which is empty for none.
func LimitText(limit *int64) string {
	if limit == nil {
		return ""
	}
	return strconv.FormatInt(*limit, 10)
}

func (in *EditMember) checkExpected(member domain.Member) error {
	var limit *string
	if in.ExpectedTokenLimit.Set {
		limit = new(LimitText(in.ExpectedTokenLimit.Value))
	}
	return cmp.Or(domain.CheckExpected("role", in.ExpectedRole, member.Role),
		domain.CheckExpectedEnd("access_expires_at", in.ExpectedEnd, member.End()),
		domain.CheckExpected("token_limit", limit, LimitText(member.TokenLimit)))
}

// writeEdit is the gate's Write for a change that may take access away, or give it.
func (s *Service) writeEdit(
	ctx context.Context, actor domain.Actor, need gate.Need, work func(*gate.WriteTx) error,
) error {
	return s.gate.Write(ctx, actor, need.DoesMore(), work)
}

// EditMember changes the role, the end or the token limit of a member or an invitation.
func (s *Service) EditMember(ctx context.Context, actor domain.Actor, in EditMember) (domain.Member, error) {
	return inAgency(ctx, s, s.writeEdit, actor, in.InAgency, domain.MembersEdit,
		func(tx *gate.WriteTx, where domain.Domain) (domain.Member, error) {
			member, err := loadMember(tx.ReadTx, where, in.ID)
			_, endErr := domain.CheckEnd("access_expires_at", in.End.Value, time.Now())
			if err := cmp.Or(err, in.checkExpected(member), checkTokenLimit(in.TokenLimit.Value), endErr); err != nil {
				return member, err
			}
			if in.Role != nil || in.End.Set {
				_, err = domains.Apply(tx, in.Of(member))
			}
			if err == nil && in.TokenLimit.Set {
				err = tx.Agencies.SetTokenLimit(member.ID, in.TokenLimit.Value)
			}
			if err != nil {
				return member, err
			}
			member, err = tx.NoRLS.Member(where.ID, member.ID) // The caller may have changed their own role.
			return presentMember(tx.ReadTx, member, cmp.Or(err, tx.CatchUp()))
		})
}

// Of is the change of access that the edit makes to a member or an invitation.
func (in *EditMember) Of(member domain.Member) domains.Edit { return memberChange{in, member} }

type memberChange struct {
	*EditMember
	member domain.Member
}

// Request leaves a member with the new role alone. An end without a role is that of all their roles.
func (c memberChange) Request(*policy.Policy) (gate.Request, error) {
	m, r := c.member, gate.Request{Previewed: c.Previewed}
	role := *cmp.Or(c.Role, &m.Role)
	if m.Status == domain.MemberPending {
		r.Changes = []access.Change{access.ChangeInvitation{ID: m.ID, Role: role, End: c.End}}
		return r, nil
	}
	roles := m.OwnRoles
	if c.Role != nil || len(roles) == 0 {
		roles = []string{role}
	}
	for _, name := range roles {
		r.Changes = append(r.Changes, access.Grant{Domain: domain.AgencyDomain(m.AgencyID),
			To: domain.UserGrantee(*m.UserID), Role: name, End: c.End, IsOnly: c.Role != nil})
	}
	return r, nil
}
