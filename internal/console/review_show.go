package console

import (
	"cmp"
	"io"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
)

func reviewRoutes() []Route {
	return slices.Concat(
		page(operate.ReviewPath, neededBy(useCases.Users.ListUsers), showReview),
		page(operate.ReviewPath+"/grants", neededBy(useCases.Domains.ReviewGrants), showGrantReview),
		download(operate.ReviewPath+"/export", neededByDownload(useCases.Users.ExportReview), exportReview),
		page(agencyPages.path("/review"), guarded, showTenantReview),
		download(agencyPages.path("/review/export"), guarded, exportTenantReview),
	)
}

// reviewQuery puts those who have been away longest first.
func (r *request) reviewQuery() (users.UserQuery, error) {
	q, err := bind[users.UserQuery](r)
	q.Sort, q.WithReturning = cmp.Or(q.Sort, "last_sign_in_at"), true
	return q, err
}

func showReview(r *request) error {
	q, err := r.reviewQuery()
	review := operate.Review{URL: r.url, Policy: r.policy, Sort: q.Sort, Tabs: r.reviewTabs("")}
	if err == nil {
		review.Users, err = r.service.Users.ListUsers(r.ctx, r.actor, q)
	}
	if err == nil {
		review.Total, err = r.service.Users.CountMatches(r.ctx, r.actor, q)
	}
	if review.Problem, err = r.filterProblem(err); err != nil {
		return err
	}
	return r.render("Access review", operate.ReviewPage(review))
}

func exportReview(r *request) error {
	q, err := r.reviewQuery()
	if err != nil {
		return err
	}
	in := users.Review{UserQuery: q}
	return edge.Download(r.c, in.FileName(), func(w io.Writer) error {
		return r.service.Users.ExportReview(r.ctx, r.actor, in, w)
	})
}

func (r *request) reviewTabs(current string) []ui.Link {
	if len(r.policy.DomainKinds()) == 0 || !r.may(domain.AccessProvision) || !r.may(domain.UsersView) {
		return nil
	}
	return operate.ReviewTabs(r.policy, current)
}

func showGrantReview(r *request) error {
	finding := cmp.Or(r.query("find"), operate.FirstFinding)
	review, err := r.service.Domains.ReviewGrants(r.ctx, r.actor,
		domains.ReviewQuery{Finding: finding, Sort: r.query("sort"), Paging: r.paging()})
	if err != nil {
		return err
	}
	return r.render("Access review", operate.GrantReviewPage(r.url, r.namer(), r.reviewTabs(finding), finding, review))
}

func showTenantReview(r *request) error {
	dom, err := r.openDomain(agencyPages.where(r), true, domain.AgencyReview)
	if err != nil {
		return err
	}
	finding := cmp.Or(r.query("find"), operate.FirstTenantFinding)
	if finding == operate.KeysFinding {
		keys, err := r.agencyKeys(accounts.KeysQuery{})
		if err != nil {
			return err
		}
		return r.render(dom.Name, operate.TenantReviewPage(dom, finding, operate.KeysUnderReview(dom, keys)))
	}
	review, err := r.service.Domains.ReviewGrants(r.ctx, r.actor,
		domains.ReviewQuery{Within: dom.Where, Finding: finding, Sort: r.query("sort"), Paging: r.paging()})
	if err != nil {
		return err
	}
	return r.render(dom.Name, operate.TenantReviewPage(dom, finding, operate.GrantsUnderReview(r.url, dom.Namer, review)))
}

func exportTenantReview(r *request) error {
	in := agencies.ReviewExport{InAgency: r.inAgency()}
	return edge.Download(r.c, in.FileName(), func(w io.Writer) error {
		return r.service.Agencies.ExportReview(r.ctx, r.actor, in, w)
	})
}
