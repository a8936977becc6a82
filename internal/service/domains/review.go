package domains

import (
	"cmp"
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/store"
)

// ReviewQuery asks for one page of the grants of a finding: "guests", "public", "ending" or, in a tenant, "members".
type ReviewQuery struct {
	// Within is a tenant, or the platform.
	Within  domain.Domain
	Finding string
	// Sort is domain, role or expires_at, with "-" before it to descend.
	Sort string
	domain.Paging
}

// Review is one page of a finding, and the number of grants on all its pages.
type Review struct {
	domain.Page[NamedGrant]
	Total int
	// Locations say where each grant's domain lies.
	Locations map[string]string
}

// RequireReview refuses a caller who neither provisions nor may review the tenant that a domain is or lies in.
func RequireReview(v *gate.View, where domain.Domain) error {
	if v.Provisions() {
		return v.RequireDomain(where)
	}
	// Outside every tenant it asks in one that cannot exist, so that all refusals read alike.
	return v.RequireIn(cmp.Or(v.TenantOf(where), domain.AgencyDomain("")), domain.AgencyReview)
}

// ReviewGrants looks through the grants of a tenant, or of every domain.
func (s *Service) ReviewGrants(ctx context.Context, actor domain.Actor, q ReviewQuery) (Review, error) {
	need := gate.Provision.Slow()
	if q.Within != domain.Platform {
		need = s.gate.CanInOrProvision(actor, q.Within, domain.AgencyReview)
	}
	return gate.Result(ctx, s.gate.Read, actor, need, func(tx *gate.ReadTx) (review Review, err error) {
		grants, total, err := tx.NoRLS.GrantsToReview(store.Finding(q.Finding), q.Within, tx.Policy.BarredOwners(),
			store.Sort(q.Sort), q.Paging)
		if err != nil {
			return review, err
		}
		review.NextCursor, review.Total = grants.NextCursor, total
		if review.Items, err = nameGrants(tx, grants.Items, domain.Platform); err != nil {
			return review, err
		}
		review.Locations, err = locationsOf(tx, domain.MapPage(grants, func(g domain.Grant) string { return g.Domain }).Items)
		return review, err
	})
}
