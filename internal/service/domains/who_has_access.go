package domains

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// Part is some of those who have access to a group.
type Part uint8

// The parts.
const (
	Everybody Part = iota
	// Members have a role that puts them in the group, and Others any other.
	Members
	Others
)

// AccessQuery asks for one page of who has access to a domain.
type AccessQuery struct {
	Where domain.Domain
	// Subject, if set, keeps to one grantee, and Email to what waits for one address.
	Subject, Email string
	Part           Part
	// WithWaiting adds the grants that wait for an address, as far as the caller may see them.
	WithWaiting bool
	// Order sorts by name, role or end.
	domain.Order
	domain.Paging
}

// Holder is a grant, or one that waits. That has no subject, and its address is that of To.
type Holder struct {
	NamedGrant
	WaitsUntil *time.Time
	Obstacle   string
	// LeavesAt is the end of their membership of the tenant, if that comes first and the caller may view its members.
	LeavesAt *time.Time
}

// Access is one page of who has access to a domain.
type Access struct {
	domain.Page[Holder]
	// HasHidden is as in GrantPage.
	HasHidden bool
}

// WhoHasAccess lists the grants in a domain, and those above that reach it.
func (s *Service) WhoHasAccess(ctx context.Context, actor domain.Actor, q AccessQuery) (Access, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains, func(tx *gate.ReadTx) (a Access, err error) {
		if _, err := EnabledKind(tx.Policy, q.Where.Kind); err != nil {
			return a, err
		}
		shown, err := grantsShownIn(tx, q.Where, q.Subject, true)
		if err != nil {
			return a, err
		}
		filter, sight := store.AccessFilter{Sources: shown.sources, Subject: shown.subject, Email: q.Email}, store.Sight{}
		if err := tx.Look(func(v gate.View) error {
			sight = q.narrow(&v, &filter)
			return nil
		}); err != nil {
			return a, err
		}
		rows, err := tx.NoRLS.Access(filter, sight, q.Order, q.Paging)
		a.NextCursor, a.HasHidden = rows.NextCursor, shown.isStranger || shown.hasHidden && q.Part != Members
		if err == nil {
			a.Items, err = describeHolders(tx, q.Where, rows.Items)
		}
		return a, err
	})
}

// narrow keeps a filter to what was asked for, and returns whom the caller knows in it.
func (q *AccessQuery) narrow(v *gate.View, filter *store.AccessFilter) store.Sight {
	kind, sight := v.Policy.Kind(q.Where.Kind), v.Sight(q.Where)
	filter.Sources = slices.DeleteFunc(filter.Sources, func(source store.GrantSource) bool {
		joins := source.Domain == q.Where.String() && slices.Contains(kind.MemberRoleKeys(), source.RoleKey)
		return q.Part == Members && !joins || q.Part == Others && joins
	})
	if q.WithWaiting && (v.Provisions() || v.Holds(q.Where, kind.ToGrant)) {
		filter.WaitingIn, filter.SharerID = q.Where.String(), sharerShown(v, q.Where)
	}
	for _, at := range v.Chain(q.Where) {
		for _, group := range v.GroupsIn(at) {
			if v.Sees(domain.Domain(group)) {
				sight.Groups = append(sight.Groups, group.String())
			}
		}
	}
	return sight
}

func describeHolders(tx *gate.ReadTx, where domain.Domain, rows []store.AccessRow) ([]Holder, error) {
	grants, waiting := make([]domain.Grant, len(rows)), make([]domain.WaitingGrant, len(rows))
	for i, row := range rows {
		grants[i], waiting[i] = row.Grant, domain.WaitingGrant{Email: row.Email, Role: row.Role}
	}
	named, err := nameGrants(tx, grants, where)
	if err := cmp.Or(err, noteObstacles(tx, where, waiting)); err != nil {
		return nil, err
	}
	holders := make([]Holder, len(rows))
	return holders, tx.Look(func(v gate.View) error {
		seesMembers := v.Provisions() || v.Holds(v.TenantOf(where), domain.MembersView)
		for i, row := range rows {
			h := Holder{NamedGrant: named[i], WaitsUntil: row.WaitsUntil, Obstacle: waiting[i].Obstacle}
			if to, err := domain.ParseGrantee(row.Subject); err == nil && seesMembers {
				if end := v.LeavesAt(to, h.In.Where); end != nil && (h.ExpiresAt == nil || end.Before(*h.ExpiresAt)) {
					h.LeavesAt = end
				}
			}
			h.To.Email = cmp.Or(row.Email, h.To.Email)
			holders[i] = h
		}
		return nil
	})
}
