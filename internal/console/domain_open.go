package console

import (
	"cmp"
	"slices"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// kindPages has as methods the pages that every domain has. Agencies and folders have addresses of their own for them.
type kindPages struct {
	// kind is empty where the path names it.
	kind domain.Kind
	base string
}

var (
	agencyPages = kindPages{domain.KindAgency, view.DomainsPath(domain.KindAgency)}
	folderPages = kindPages{domain.KindFolder, view.DomainsPath(domain.KindFolder)}
	anyPages    = kindPages{base: view.BrowsePath + "/:kind"}
)

func (k kindPages) path(more string) string { return k.base + "/:id" + more }

func domainRoutes() []Route {
	k := anyPages
	return slices.Concat(
		page(view.BrowsePath, personal, browse),
		form(domainpages.NewPath, personal, showNewDomain, addDomain),
		folderPages.ownRoutes(neededBy(useCases.Domains.CreateFolder)), folderPages.routes(), k.routes(),
		page(folderPages.path(""), guarded, folderPages.show), page(k.path(""), guarded, k.show),
		form(folderPages.path("/share"), guarded, folderPages.showShare, folderPages.share),
		form(k.path("/share"), guarded, k.showShare, k.share),
		page(k.path("/find"), guarded, k.showMatches),
		form(k.path("/grant"), guarded, k.showGrant, k.saveGrant),
		form(k.path("/resend"), guarded, k.showResend, k.resend),
		form(k.path("/revoke"), guarded, k.showRevoke, k.revoke),
		form(k.path("/grant-attributes"), guarded, k.showGrantAttributes, k.saveGrantAttributes),
		form(k.path("/attributes"), guarded, k.showAttributes, k.saveAttributes),
		form(k.path("/restrict"), guarded, k.showRestrict, k.restrict),
		form(k.path("/move"), guarded, k.showMove, k.move),
		k.roleRoutes(),
	)
}

func (k kindPages) routes() []Route {
	return slices.Concat(
		form(k.path("/rename"), guarded, k.showRename, k.rename),
		form(k.path("/transfer"), guarded, k.showTransfer, k.transfer),
		form(k.path("/leave"), guarded, k.showLeave, k.leave),
		form(k.path("/delete"), guarded, k.showDelete, k.delete),
	)
}

func (k kindPages) where(r *request) domain.Domain {
	return domain.Domain{Kind: cmp.Or(k.kind, domain.Kind(r.param("kind"))), ID: r.param("id")}
}

// back is where a form about the domain leads.
func (k kindPages) back(r *request) string {
	if k == anyPages {
		return view.TreePath(k.where(r))
	}
	return view.DomainPath(k.where(r))
}

func (k kindPages) ref(r *request) domains.DomainRef { return domains.RefTo(k.where(r).String()) }

// open loads the domain that the path names, for a caller who has each of some permissions there or, if none is named,
// may view it; or who provisions. An agency's own pages are not for provisioning.
func (k kindPages) open(r *request, permissions ...string) (domainpages.Domain, error) {
	return r.openDomain(k.where(r), k != agencyPages, permissions...)
}

// openOwn is open for someone who has any role there, even one that lets them view nothing.
func (k kindPages) openOwn(r *request) (domainpages.Domain, error) {
	return r.openWith(k.where(r), k != agencyPages, "")
}

func (r *request) openDomain(
	where domain.Domain, mayProvision bool, permissions ...string,
) (dom domainpages.Domain, err error) {
	if len(permissions) == 0 {
		permissions = []string{where.Kind.Permission(domain.ToView)}
	}
	dom, err = r.openWith(where, mayProvision, permissions[0])
	if err == nil && !dom.Provisions && slices.ContainsFunc(permissions, func(name string) bool {
		return !dom.Has(name)
	}) {
		err = errNoAccess
	}
	return dom, err
}

func (r *request) openWith(
	where domain.Domain, mayProvision bool, permission string,
) (dom domainpages.Domain, err error) {
	if where.Kind == domain.KindPlatform || r.policy.Kind(where.Kind) == nil {
		return dom, errNoAccess
	}
	dom = domainpages.Domain{Namer: r.namer(), URL: r.url, Zone: r.zone(), ReaderID: r.actor.UserID,
		Writable: r.isWritable()}
	dom.DomainAccess, err = r.service.Domains.DomainAccess(r.ctx, r.actor, where, permission)
	dom.CustomRoles = dom.RoleWords
	dom.Provisions = dom.Provisions && mayProvision && !r.actor.IsBorrowed()
	if !dom.Provisions {
		err = cmp.Or(r.service.CheckMFA(r.actor, where), err)
	}
	return dom, err
}

func (r *request) namer() domainpages.Namer {
	return domainpages.Namer{Policy: r.policy, DomainHref: r.domainHref, UserHref: r.staff().UserHref,
		MayBrowse: func(where domain.Domain) bool {
			return r.may(domain.AccessProvision) || r.service.May(r.actor, where, where.Kind.Permission(domain.ToView))
		}}
}

// renderDomainForm asks for re-auth only of someone who provisions: if they lack a permission of their own, or once
// that has not been enough.
func (r *request) renderDomainForm(hasOwnRight bool, p ui.FormPageProps, fields ...templ.Component) error {
	if r.needsProvisioning(hasOwnRight) {
		return r.renderFormWithReauth(p, fields...)
	}
	return r.renderForm(p, fields...)
}

func (r *request) needsProvisioning(hasOwnRight bool) bool {
	return r.mayConfirm(domain.AccessProvision) &&
		(!hasOwnRight || r.form.Field == ui.ReauthName || r.form.Values.Has(ui.ReauthName))
}

// confirmProvisioning is confirm for a form of renderDomainForm.
func (r *request) confirmProvisioning() (usecase.Confirmed, error) {
	if !r.mayConfirm(domain.AccessProvision) {
		return usecase.Confirmed{}, nil
	}
	return r.confirm(domain.ActionProvision)
}
