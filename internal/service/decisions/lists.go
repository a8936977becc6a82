package decisions

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/question"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// AboutQuery is About for a list, which takes it from the query.
type AboutQuery struct {
	User domain.Optional `json:"-" form:"user"`
	MFA  bool            `json:"-" form:"mfa"`
}

func (q *AboutQuery) subject(v *gate.View) (gate.View, error) {
	return subjectOf(v, (*question.About)(q))
}

// ContextQuery is the context of a list, which takes it from the query.
type ContextQuery struct {
	Context string `json:"-" form:"context" doc:"For conditions: a JSON object, as in a check."`
	// given stands in its place for AuthZEN, which brings more and refuses less.
	given *condition.Sent
}

func (q *ContextQuery) sent(p *policy.Policy) (*condition.Sent, error) {
	if q.given != nil {
		return q.given, nil
	}
	context, err := domain.ParseAttributes("context", q.Context)
	return &condition.Sent{Context: context}, cmp.Or(err, p.Attributes.Context.Check("context", context))
}

// PermissionsQuery asks what a user may do in a domain.
type PermissionsQuery struct {
	AboutQuery
	domain.Paging
	Domain domain.Optional `json:"-" form:"domain"`
	ContextQuery
}

// HeldPermission is a permission with its scope, "any" or "own".
type HeldPermission struct {
	Permission string `json:"permission"`
	Scope      string `json:"scope"`
}

// ListPermissions lists what a user may do in a domain.
func (s *Service) ListPermissions(
	_ context.Context, actor domain.Actor, q PermissionsQuery,
) (domain.Page[HeldPermission], error) {
	held, err := gate.FromMemory(s.gate, actor, gate.Caller, func(v gate.View) (held []HeldPermission, err error) {
		subject, err := q.subject(&v)
		if err != nil {
			return nil, err
		}
		if subject.Sent, err = q.sent(v.Policy); err != nil {
			return nil, err
		}
		where, err := question.ParseDomain(v.Policy, q.Domain)
		for _, qualified := range subject.Permissions(where) {
			name, scope := domain.CutScope(qualified)
			held = append(held, HeldPermission{name, scope.String()})
		}
		return held, err
	})
	if err != nil {
		return domain.Page[HeldPermission]{}, err
	}
	return domain.PageOf(q.Paging, held, func(h HeldPermission) string { return h.Permission })
}

// DomainsQuery asks where a user has a permission.
type DomainsQuery struct {
	AboutQuery
	domain.Paging
	Kind       string          `json:"-" form:"kind" required:"true" doc:"A kind of domain, such as agency or folder."`
	Permission string          `json:"-" form:"permission" required:"true"`
	Within     domain.Optional `json:"-" form:"within" doc:"Keep to the domains below this one."`
	Public     *bool           `json:"-" form:"public" doc:"False leaves out where the user has it only as everyone does."`
	ContextQuery
}

// DomainItem is one domain of a list.
type DomainItem struct {
	Domain string `json:"domain"`
}

// ListDomains lists the domains of one kind in which a user has the whole of a permission.
func (s *Service) ListDomains(
	ctx context.Context, actor domain.Actor, q DomainsQuery,
) (domain.Page[DomainItem], error) {
	names, err := gate.Result(ctx, s.gate.Read, actor, gate.Caller, q.list)
	return domain.MapPage(names, func(name string) DomainItem { return DomainItem{name} }), err
}

func (q *DomainsQuery) list(tx *gate.ReadTx) (page domain.Page[string], err error) {
	if _, err := q.Window(1); err != nil {
		return page, err
	}
	kind, err := question.ParseKind(tx.Policy, q.Kind)
	if err != nil {
		return page, err
	}
	reach := domains.Reach{Kind: kind, Permission: q.Permission, Public: domains.PublicIf(q.Public)}
	if reach.Within, err = question.ParseDomain(tx.Policy, q.Within); err != nil {
		return page, domain.InField("within", err)
	} else if reach.Sent, err = q.sent(tx.Policy); err != nil {
		return page, err
	}
	err = tx.Look(func(v gate.View) error {
		subject, err := q.subject(&v)
		if err != nil {
			return err
		}
		reach.User, subject.Sent = subject.Actor.UserClaims, reach.Sent
		permission, err := v.Policy.Permission(kind, q.Permission)
		if err == nil && kind == domain.KindPlatform && subject.Reach(permission, domain.Platform) == domain.ScopeAny {
			page.Items = []string{domain.Platform.String()}
		}
		return err
	})
	if err != nil || kind == domain.KindPlatform {
		return page, err
	}
	return reach.List(tx, q.Paging)
}

// UsersQuery asks who has a permission in a domain.
type UsersQuery struct {
	domain.Paging
	Domain     domain.Optional `json:"-" form:"domain"`
	Permission string          `json:"-" form:"permission" required:"true"`
	// MFA includes those whose role counts only after MFA.
	MFA bool `json:"-" form:"mfa"`
	ContextQuery
	// ownerFor, if set, gives the resource's owner as a check of each user takes it.
	ownerFor func(*gate.View) string
}

// UserItem is one user of a list.
type UserItem struct {
	UserID string `json:"user_id"`
}

// ListHolders lists the active users who have the whole of a permission in a domain. One who only reviews its tenant
// is not told of those whom a platform role or a grant to everyone lets in, since that could be every user there is.
func (s *Service) ListHolders(ctx context.Context, actor domain.Actor, q UsersQuery) (domain.Page[UserItem], error) {
	need := mayCheckOthers
	_ = s.gate.Decide(actor, gate.Caller, func(v gate.View) error { // The transaction gives any refusal.
		where, _ := question.ParseDomain(v.Policy, q.Domain)
		if tenant := v.TenantOf(where); tenant != domain.Platform && !v.May(mayCheckOthers) &&
			v.WithMFA().Holds(tenant, domain.AgencyReview) {
			need = gate.CanIn(tenant, domain.AgencyReview)
		}
		return nil
	})
	ids, err := gate.Result(ctx, s.gate.Read, actor, need, q.holders)
	return domain.MapPage(ids, func(id string) UserItem { return UserItem{id} }), err
}

func (q *UsersQuery) holders(tx *gate.ReadTx) (none domain.Page[string], err error) {
	w, pagingErr := q.Window(1)
	where, err := question.ParseDomain(tx.Policy, q.Domain)
	sent, contextErr := q.sent(tx.Policy)
	if err := cmp.Or(err, pagingErr, contextErr); err != nil {
		return none, err
	}
	var roles []string
	var lacksMFA, withPlatform, mayDeny bool
	err = tx.Look(func(v gate.View) error {
		if withPlatform = v.May(mayCheckOthers); !withPlatform {
			if err := domains.RequireReview(&v, where); err != nil { // The domain may have moved meanwhile.
				return err
			}
		}
		permission, err := v.Policy.Permission(where.Kind, q.Permission)
		if err != nil || !v.Exists(where) {
			return err
		}
		platform := &v.Policy.Platform
		mayDeny = permission.IsConditional || slices.ContainsFunc(v.Chain(where), v.IsRestricted)
		lacksMFA = !q.MFA && v.RequiresMFA(where)
		for _, rule := range permission.Rules {
			awaitsMFA := !q.MFA && rule.RoleKind == domain.KindPlatform &&
				slices.Contains(platform.MFARoles, rule.Role)
			if rule.Scope == domain.ScopeAny && !awaitsMFA {
				roles = append(roles, rule.RoleKey())
			}
		}
		return nil
	})
	if err != nil || lacksMFA {
		return none, err
	}
	var ids []string
	for next := w; ; next.Limit = domain.MaxLimit {
		page, err := tx.Private.Access.UsersWith(where, roles, q.Permission, withPlatform, next)
		if err != nil || !mayDeny {
			return page, err
		}
		allowed, err := q.allowedAmong(tx, page.Items, where, *sent)
		if ids = append(ids, allowed...); err != nil || len(ids) > w.Limit || page.NextCursor == nil {
			return domain.NewPage(w, ids, func(id string) []string { return []string{id} }), err
		}
		next.After = page.Items[len(page.Items)-1:]
	}
}

// allowedAmong leaves out the users whom a condition or a restriction denies.
func (q *UsersQuery) allowedAmong(
	tx *gate.ReadTx, ids []string, where domain.Domain, sent condition.Sent,
) (allowed []string, err error) {
	err = tx.Look(func(v gate.View) error {
		permission, err := v.Policy.Permission(where.Kind, q.Permission)
		for i := 0; i < len(ids) && err == nil; i++ {
			user := v.About(domain.UserClaims{UserID: ids[i], MFA: q.MFA})
			if q.ownerFor != nil {
				sent.Owner = q.ownerFor(&user)
			}
			if user.Allows(permission, where, sent) {
				allowed = append(allowed, ids[i])
			}
		}
		return err
	})
	return allowed, err
}

// ResolveUser returns the id of the user whom text names by id or by verified e-mail address. Text that
// names nobody comes back as it is, so that a check about it is denied.
func (s *Service) ResolveUser(ctx context.Context, actor domain.Actor, text string) (string, error) {
	if err := s.gate.Decide(actor, mayCheckOthers, nil); err != nil || !strings.Contains(text, "@") ||
		!domain.IsText(text) {
		return text, err
	}
	return gate.Result(ctx, s.gate.Read, actor, mayCheckOthers, func(tx *gate.ReadTx) (string, error) {
		user, match, err := userrules.MatchOne(tx, text)
		if err != nil || match != userrules.MatchExact {
			return text, err
		}
		return user.ID, nil
	})
}
