package decisions

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// AccessSearch is an AuthZEN request that leaves out what it looks for.
type AccessSearch struct {
	AccessRequest
	Page struct {
		Token string `json:"token,omitempty" doc:"The next_token of the page before, for an otherwise equal request."`
		Limit int    `json:"limit,omitempty" doc:"The size of a page: 1,000 by default and at most."`
	} `json:"page,omitzero"`
}

// AccessResults is one page of a search.
type AccessResults[T any] struct {
	Page struct {
		NextToken string `json:"next_token" doc:"Empty on the last page."`
		Count     int    `json:"count"`
	} `json:"page"`
	Results []T `json:"results"`
}

// AccessEntity is a subject or a resource that a search found.
type AccessEntity struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// searchAccess checks a request, has find list one page of names, and dresses them as results.
func searchAccess[T any](s *Service, actor domain.Actor, q *AccessSearch, seeking searchTarget,
	find func(domain.Paging) (domain.Page[string], error), dress func(string) T,
) (found AccessResults[T], err error) {
	if err := s.gate.Decide(actor, mayCheckOthers, func(gate.View) error { return q.validate(seeking) }); err != nil {
		return found, err
	}
	request, err := json.Marshal(q.AccessRequest)
	if err != nil {
		return found, err
	}
	digest := domain.DigestOf(fmt.Sprint(seeking, string(request)))
	seal := fmt.Sprintf("%x", digest[:8])
	paging, err := q.paging(seal)
	if err != nil {
		return found, err
	}
	var page domain.Page[string]
	if q.Subject.isUser() {
		if page, err = find(paging); err != nil {
			return found, err
		}
	}
	found.Results, found.Page.Count = domain.MapPage(page, dress).Items, len(page.Items)
	if page.NextCursor != nil {
		found.Page.NextToken = fmt.Sprintf("%s.%d.%s", seal, *paging.Limit, *page.NextCursor)
	}
	return found, nil
}

// paging reads the page. A token carries the first request's seal and limit, since neither may change on the way.
func (q *AccessSearch) paging(seal string) (domain.Paging, error) {
	limit := min(q.Page.Limit, domain.MaxLimit)
	if limit < 0 {
		return domain.Paging{}, domain.Invalid("page.limit", "must not be negative")
	}
	if q.Page.Token == "" {
		return domain.Paging{Limit: new(cmp.Or(limit, domain.MaxLimit))}, nil
	}
	rest, sealed := strings.CutPrefix(q.Page.Token, seal+".")
	size, cursor, _ := strings.Cut(rest, ".")
	first, _ := strconv.Atoi(size) // Window refuses the zero.
	paging := domain.Paging{Limit: &first, Cursor: cursor}
	if w, err := paging.Window(1); err != nil || w.First || !sealed || limit != 0 && limit != first {
		return paging,
			domain.Invalid("page.token", "is not a next_token of this search; every page must repeat the first request")
	}
	return paging, nil
}

// SearchSubjects lists the users who may act on a resource, its owner among them if :own is enough.
func (s *Service) SearchSubjects(
	ctx context.Context, actor domain.Actor, q AccessSearch,
) (AccessResults[AccessEntity], error) {
	return searchAccess(s, actor, &q, seekSubject, func(paging domain.Paging) (domain.Page[string], error) {
		return gate.Result(ctx, s.gate.Read, actor, mayCheckOthers, func(tx *gate.ReadTx) (domain.Page[string], error) {
			return q.subjects(tx, paging)
		})
	}, func(id string) AccessEntity { return AccessEntity{q.Subject.Type, id} })
}

func (q *AccessSearch) subjects(tx *gate.ReadTx, paging domain.Paging) (none domain.Page[string], err error) {
	ownerID, err := q.Resource.ownerID(tx)
	if err != nil {
		return none, err
	}
	var plan subjectPlan
	err = tx.Look(func(v gate.View) (err error) {
		plan, err = q.planSubjects(&v, ownerID)
		return err
	})
	if err != nil || plan.holders == nil {
		return none, err
	}
	plan.holders.Paging = paging
	page, err := plan.holders.holders(tx)
	if err != nil {
		return none, err
	}
	return withID(page, paging, plan.owner)
}

// ownerID looks up an owner who is named by a verified address.
func (r *AccessResource) ownerID(tx *gate.ReadTx) (string, error) {
	var email string
	err := tx.Look(func(v gate.View) error {
		email = r.ownerEmail(v.State)
		return nil
	})
	if err != nil || email == "" {
		return r.owner(), err
	}
	user, match, err := userrules.MatchEmail(tx, email)
	if err != nil || match != userrules.MatchExact {
		return "", err
	}
	return user.ID, nil
}

// withID adds an id to a page of sorted ids, if that is the page where it belongs.
func withID(page domain.Page[string], paging domain.Paging, id string) (domain.Page[string], error) {
	w, err := paging.Window(1)
	at, listed := slices.BinarySearch(page.Items, id)
	if err != nil || listed || id <= w.After[0] || at == len(page.Items) && page.NextCursor != nil {
		return page, err
	}
	return domain.NewPage(w, slices.Insert(page.Items, at, id), func(id string) []string { return []string{id} }), nil
}

// subjectPlan is whom a subject search finds: those with the whole permission, and the owner if they are allowed.
type subjectPlan struct {
	holders *UsersQuery
	owner   string
}

func (q *AccessSearch) planSubjects(v *gate.View, ownerID string) (plan subjectPlan, err error) {
	where, err := q.where(v.Policy)
	if err != nil {
		return plan, err
	}
	permission, err := q.permission(v.Policy, where.Kind)
	if err != nil && q.Resource.isKnown(v.Policy) {
		return plan, err
	}
	if permission == nil || !v.Exists(where) {
		return plan, nil
	}
	mfa := q.Subject.Properties.MFA
	plan.holders = &UsersQuery{Domain: domain.Some(where.String()), Permission: permission.Name, MFA: mfa,
		ContextQuery: ContextQuery{given: new(q.sent(v.Policy))}, ownerFor: q.Resource.ownerFor}
	owner, sent := v.About(domain.UserClaims{UserID: ownerID, MFA: mfa}), q.sent(v.Policy)
	if sent.Owner = ownerID; owner.Allows(permission, where, sent) {
		plan.owner = ownerID
	}
	return plan, nil
}

// isKnown reports whether the policy has anything to say of the resource's type. A search in an unknown type finds
// nothing, where a misspelt action on a known one is an error.
func (r *AccessResource) isKnown(p *policy.Policy) bool {
	return slices.ContainsFunc(p.Kinds(), func(kind *policy.Kind) bool {
		return kind.Name.String() == r.Type || kind.Label == r.Type || slices.ContainsFunc(kind.Permissions,
			func(permission *policy.Permission) bool {
				return strings.HasPrefix(permission.Name, r.Type+".")
			})
	})
}

// SearchResources lists the domains that a user may act on. Rolecall knows no resources of other types.
func (s *Service) SearchResources(
	ctx context.Context, actor domain.Actor, q AccessSearch,
) (AccessResults[AccessEntity], error) {
	return searchAccess(s, actor, &q, seekResource, func(paging domain.Paging) (none domain.Page[string], err error) {
		p := s.gate.Policy()
		kind, isDomain := q.kind(p)
		if !isDomain || p.Kind(kind) == nil {
			return none, nil
		}
		permission, err := q.permission(p, kind)
		if err != nil || !domain.IsID(q.Subject.ID) {
			return none, err
		}
		page, err := s.ListDomains(ctx, actor, DomainsQuery{Paging: paging, Kind: kind.String(), Permission: permission.Name,
			AboutQuery:   AboutQuery{User: domain.Some(q.Subject.ID), MFA: q.Subject.Properties.MFA},
			ContextQuery: ContextQuery{given: new(q.sent(p))}})
		return domain.MapPage(page, func(item DomainItem) string {
			return strings.TrimPrefix(item.Domain, kind.String()+":")
		}), err
	}, func(id string) AccessEntity { return AccessEntity{q.Resource.Type, id} })
}

// SearchActions lists what a user may do to a resource.
func (s *Service) SearchActions(
	_ context.Context, actor domain.Actor, q AccessSearch,
) (AccessResults[AccessAction], error) {
	return searchAccess(s, actor, &q, seekAction, func(paging domain.Paging) (domain.Page[string], error) {
		names, err := gate.FromMemory(s.gate, actor, mayCheckOthers, q.actions)
		if err != nil {
			return domain.Page[string]{}, err
		}
		return domain.PageOf(paging, names, func(name string) string { return name })
	}, func(name string) AccessAction { return AccessAction{Name: name} })
}

// actions names each permission as an evaluation would take it. On a domain they are all that are held. On a record
// they are those of its type, without the prefix, and those whose name has no dot.
func (q *AccessSearch) actions(v gate.View) (names []string, err error) {
	subject, where, err := q.resolve(&v)
	if err != nil {
		return nil, err
	}
	_, isDomain := q.kind(v.Policy)
	isDomain = isDomain || q.Resource.Type == domain.KindPlatform.String()
	subject.Sent = new(q.sent(v.Policy))
	subject.Sent.Owner = q.Resource.ownerFor(&subject)
	for _, qualified := range subject.Permissions(where) {
		name, scope := domain.CutScope(qualified)
		if short, typed := strings.CutPrefix(name, q.Resource.Type+"."); !isDomain {
			if !typed && strings.Contains(name, ".") {
				continue
			}
			if v.Policy.Lookup(where.Kind, short) == nil { // or the short name would mean another permission
				name = short
			}
		}
		if scope >= engine.Needed(&subject.Who, subject.Sent) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, nil
}
