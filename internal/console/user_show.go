package console

import (
	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/decisions"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/auditlog"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/userpages"
	"github.com/rolecall/rolecall/web/view"
)

func (r *request) userID() usecase.ByID { return usecase.ByID{ID: r.param("id")} }

// user is the one whom the path names.
func (r *request) user() (domain.User, error) {
	return r.service.Users.GetUser(r.ctx, r.actor, r.userID())
}

// backToUser is where a form about a user leads.
func (r *request) backToUser() string { return r.next(view.UserPath(r.param("id"))) }

// domainHref is the page of a domain that the caller may open, or "".
func (r *request) domainHref(where domain.Domain) string {
	switch {
	case where.Kind == domain.KindPlatform || r.policy.Kind(where.Kind) == nil:
	case r.policy.Kind(where.Kind).IsTenant && r.may(domain.AgenciesList):
		return view.AdminAgencyPath(where.ID)
	case r.service.May(r.actor, where, where.Kind.Permission(domain.ToView)):
		return view.DomainPath(where)
	case r.may(domain.AccessProvision):
		return view.TreePath(where)
	}
	return ""
}

// history tells audit entries as sentences.
func (r *request) history(entries []domain.AuditEntry) templ.Component {
	if len(entries) == 0 {
		return view.None("Nothing has been recorded yet.")
	}
	return auditlog.Timeline(entries, r.auditOptions())
}

func showUser(r *request) error {
	access, err := r.service.Users.UserAccess(r.ctx, r.actor, r.userID())
	if err != nil {
		return err
	}
	props := userpages.UserProps{Policy: r.policy, URL: r.url, Row: r.userRow(access.User), Access: access,
		History:    r.history(access.History),
		DomainHref: r.domainHref, HasProviders: len(r.service.Accounts.Issuers()) > 0}
	if props.Security, err = r.service.Accounts.UserSecurity(r.ctx, r.actor,
		accounts.UserPage{ByID: r.userID()}); err != nil {
		return err
	}
	props.Domains = map[domain.Kind]domain.Page[users.UserDomain]{
		domain.KindAgency: access.Agencies, domain.KindFolder: access.Folders,
	}
	for _, kind := range r.policy.DomainKinds() {
		if !kind.Name.IsDeclared() {
			continue
		}
		if props.Domains[kind.Name], err = r.service.Users.UserDomains(r.ctx, r.actor, users.UserDomainsQuery{
			ByID: r.userID(), Kind: kind.Name.String(), Paging: domain.Paging{Limit: new(domainsOnDashboard)},
		}); err != nil {
			return err
		}
	}
	props.Attributes = view.Attributes{Stored: access.User.Attributes, Settable: r.settableUserAttributes(),
		EditHref: view.UserPath(access.User.ID, "attributes")}
	if r.may(domain.AuditView) {
		props.AuditLog = view.With("/admin/audit", "person", access.User.ID)
	}
	if r.may(domain.AccessCheck) {
		if props.Why, err = r.diagnosis(); err != nil {
			return err
		}
	}
	return r.render(view.Name(access.User), userpages.User(props))
}

// diagnosis answers the question in the address, if there is one.
func (r *request) diagnosis() (_ *userpages.WhyProps, err error) {
	why := &userpages.WhyProps{Form: ui.FormState{Values: r.url.Query()}}
	if !why.Form.Values.Has("what") {
		return why, nil
	}
	query := decisions.DiagnosisQuery{ByID: r.userID(), What: r.query("what"), Where: r.query("where"),
		ViewAs: r.query("view_as")}
	if why.Note, err = r.readLink(&query); err != nil || query.What == "" && why.Note != "" {
		return why, err
	}
	answer, err := r.service.Decisions.Diagnose(r.ctx, r.actor, query)
	if domain.HasCode(err, domain.CodeValidation) {
		why.Form.Problem, why.Form.Field = r.errorSentence(domain.AsError(err)), domain.AsError(err).Field
		return why, nil
	}
	if why.Answer = &answer; err == nil {
		why.Path, err = r.drawPath(answer.Path)
	}
	return why, err
}

func listUserDomains(r *request) error {
	doms, err := r.service.Users.UserDomains(r.ctx, r.actor, users.UserDomainsQuery{
		ByID: r.userID(), Paging: r.paging(), Kind: r.query("kind"),
	})
	if err != nil {
		return err
	}
	user, err := r.user()
	if err != nil {
		return err
	}
	kind, _ := domain.ParseKind(r.query("kind"))
	definition := r.policy.Kind(kind)
	if definition == nil {
		return errNoPage
	}
	props := userpages.UserProps{Policy: r.policy, URL: r.url, Row: r.userRow(user), DomainHref: r.domainHref}
	return r.render(view.Capital(definition.LabelPlural)+" of "+view.Name(user),
		userpages.Domains(props, definition, doms))
}
