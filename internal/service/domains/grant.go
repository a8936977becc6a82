package domains

import (
	"cmp"
	"context"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// NewGrant gives a role to a subject, or to an address.
type NewGrant struct {
	Domain             string            `json:"domain"`
	Subject            string            `json:"subject,omitempty" doc:"user:<id>, <kind>:<id> of a group, or everyone."`
	Email              string            `json:"email,omitempty" doc:"In place of subject. The grant waits for it."`
	Role               string            `json:"role"`
	ExpiresAt          *time.Time        `json:"expires_at,omitempty"`
	Attributes         domain.Attributes `json:"attributes,omitempty"`
	ExpectedRoles      *[]string         `json:"expected_roles,omitempty" doc:"The subject's roles in the domain itself."`
	ExpectedAttributes domain.Attributes `json:"expected_attributes,omitempty"`
	Resend             bool              `json:"resend,omitempty" doc:"Mail an address again that waits already."`
	// KeepsEnd is for a form whose field for the end was left empty. The API states the whole grant.
	KeepsEnd bool `json:"-"`
	// Replaces and ExpectedEnd are those of access.Grant, for a form that edits one grant.
	Replaces    string                     `json:"-"`
	ExpectedEnd domain.Nullable[time.Time] `json:"-"`
	domain.Previewed
	usecase.Confirmed
}

// Granted is a grant that was made or changed.
type Granted struct {
	domain.Grant
	Email      string          `json:"email,omitempty" doc:"The address that it waits for. Its subject is then empty."`
	WaitsUntil *time.Time      `json:"waits_until,omitempty"`
	Mailed     *bool           `json:"mailed,omitempty" doc:"For a grant that has begun to wait, or was sent again."`
	NotMailed  domain.Withheld `json:"not_mailed,omitempty"`
	Link       string          `json:"link,omitempty" doc:"Given once, if it was not mailed: a secret link to hand over."`
	existed    bool
}

// Existed reports whether the subject had the role before, or one that it replaces.
func (g Granted) Existed() bool { return g.existed }

// Grant gives a role, or sets when it ends.
func (s *Service) Grant(ctx context.Context, actor domain.Actor, in NewGrant) (granted Granted, err error) {
	applied, err := s.applyToSubject(ctx, actor, in, in.Email, func(tx *gate.WriteTx, o access.Outcome) (err error) {
		granted, err = s.announce(tx, in, o)
		return err
	})
	if in.Email == "" {
		granted = Granted{Grant: applied.Last().Grant, existed: applied.Last().Existed}
	}
	return granted, err
}

// announce describes a grant that was made. If it waits, and is new or to be sent again, it mails the address.
func (s *Service) announce(tx *gate.WriteTx, in NewGrant, outcome access.Outcome) (granted Granted, err error) {
	granted, w := Granted{Grant: outcome.Grant, existed: outcome.Existed}, outcome.Waiting
	if w == nil {
		return granted, nil
	} else if granted.Email, granted.WaitsUntil = w.Email, &w.WaitsUntil; outcome.Existed && !in.Resend {
		return granted, nil
	}
	offer := domain.Offer{Domain: w.Domain, Email: w.Email}
	if granted.NotMailed, err = outbox.Announce(tx, s.options, offer); err == nil && granted.NotMailed != "" {
		granted.Link, err = outbox.LinkToCopy(tx, s.options, offer)
	}
	granted.Mailed = new(granted.NotMailed == "")
	return granted, err
}

// applyToSubject makes an edit. One that names an address has a transaction of its own, in which then follows.
func (s *Service) applyToSubject(
	ctx context.Context, actor domain.Actor, edit Edit, email string, then func(*gate.WriteTx, access.Outcome) error,
) (gate.Applied, error) {
	if email == "" {
		return s.gate.Apply(ctx, actor, gate.InDomains, edit.Request)
	}
	need, err := s.gate.Screen(actor, gate.InDomains, edit.Request)
	if err != nil {
		return gate.Applied{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, func(tx *gate.WriteTx) (gate.Applied, error) {
		applied, err := Apply(tx, edit)
		if err != nil || then == nil {
			return applied, err
		}
		return applied, then(tx, applied.Last())
	})
}

// Request translates the grant.
func (in NewGrant) Request(p *policy.Policy) (gate.Request, error) {
	where, _, domainErr := ParseDomain(p, "domain", in.Domain)
	to, email, err := parseSubject(in.Subject, in.Email)
	grant := access.Grant{Domain: where, To: to, Role: in.Role, Attributes: in.Attributes, Expected: in.ExpectedRoles,
		ExpectedAttributes: in.ExpectedAttributes, Replaces: in.Replaces, ExpectedEnd: in.ExpectedEnd}
	if !in.KeepsEnd {
		grant.End = domain.Stated(in.ExpiresAt)
	}
	if email != "" {
		offer := access.Offer{Grant: grant, Email: email, Renews: in.Resend}
		return request(offer, in.Confirmed, in.Previewed), cmp.Or(domainErr, err)
	}
	return request(grant, in.Confirmed, in.Previewed), cmp.Or(domainErr, err)
}

// resolveOffer gives the role to whoever has verified the address, if anyone has.
func resolveOffer(tx *gate.ReadTx, offer access.Offer) (_ access.Change, err error) {
	user, match, err := userrules.MatchEmail(tx, offer.Email)
	switch {
	case err != nil:
		return nil, err
	case match == userrules.MatchExact:
		offer.To, offer.TypedEmail = domain.UserGrantee(user.ID), offer.Email
		return offer.Grant, nil
	case match == userrules.MatchUnverified && user.ID == tx.Actor.UserID:
		return nil, domain.Conflict("self_change", "That is your own address.")
	}
	offer.IsUnclaimed = true
	offer.Waiting, err = tx.Grants.WaitingFor(offer.Domain, offer.Email)
	return offer, err
}

// Revocation names the grants to take away.
type Revocation struct {
	Domain  string `json:"-" form:"domain" required:"true"`
	Subject string `json:"-" form:"subject" doc:"user:<id>, <kind>:<id> of a group, or everyone."`
	Email   string `json:"-" form:"email" doc:"In place of subject, for a grant that waits for an address."`
	Role    string `json:"-" form:"role" doc:"Without it, all of the subject's roles in the domain go."`
	// IfExists is that of access.Revoke.
	IfExists bool `json:"-"`
	usecase.Confirmed
}

// Revoked is what a revocation took away.
type Revoked struct {
	Roles []string `json:"roles" doc:"Empty if the subject had none of them."`
}

// Revoke takes roles from a subject in a domain. Anyone but an owner may drop their own.
func (s *Service) Revoke(ctx context.Context, actor domain.Actor, in Revocation) (Revoked, error) {
	applied, err := s.applyToSubject(ctx, actor, in, in.Email, nil)
	return Revoked{usecase.Without(access.Names(applied.Last().Had), access.Names(applied.Last().Has))}, err
}

// Request translates the revocation.
func (in Revocation) Request(p *policy.Policy) (gate.Request, error) {
	where, _, domainErr := ParseDomain(p, "domain", in.Domain)
	from, email, err := parseSubject(in.Subject, in.Email)
	revoke := access.Revoke{Domain: where, From: from, Role: in.Role, IfExists: in.IfExists}
	if email != "" {
		return request(access.Withdraw{Revoke: revoke, Email: email}, in.Confirmed, domain.Previewed{}),
			cmp.Or(domainErr, err)
	}
	return request(revoke, in.Confirmed, domain.Previewed{}), cmp.Or(domainErr, err)
}

// resolveWithdraw allows for the address having been verified since the grant was made.
func resolveWithdraw(tx *gate.ReadTx, withdraw access.Withdraw) (access.Change, error) {
	user, match, err := userrules.MatchEmail(tx, withdraw.Email)
	if err != nil || match == userrules.MatchExact {
		withdraw.From = domain.UserGrantee(user.ID)
		return withdraw.Revoke, err
	}
	withdraw.Waiting, err = tx.Grants.WaitingFor(withdraw.Domain, withdraw.Email)
	return withdraw, err
}
