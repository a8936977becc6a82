package console

import (
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/question"
	"github.com/rolecall/rolecall/internal/service/decisions"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/users"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/operate"
)

func explainRoutes() []Route {
	return page("/admin/explain", neededBy(useCases.Decisions.ResolveUser), showExplain)
}

// explainFields gives the form's names for the fields of a request to explain.
var explainFields = map[string]string{"what": "permission", "where": "domain", "q": "user"}

func showExplain(r *request) error {
	r.form.Values = r.url.Query()
	e := &operate.Explain{URL: r.url, Policy: r.policy, ByName: r.may(domain.UsersView)}
	if r.trimmedQuery("user") != "" && r.trimmedQuery("permission") != "" {
		if _, err := r.filterProblem(r.explain(e)); err != nil {
			return err
		}
	}
	if name, renamed := explainFields[r.form.Field]; renamed {
		r.form.Field = name
	}
	if e.Form = r.form; e.Answer != nil && e.Answer.Explanation != nil {
		path, err := r.drawPath(e.Answer.Path)
		if e.Path = path; err != nil {
			return err
		}
	}
	return r.render("Explain", operate.ExplainPage(e))
}

func (r *request) trimmedQuery(name string) string { return strings.TrimSpace(r.query(name)) }

// explain asks the same check as the API would, once names have been turned into ids.
func (r *request) explain(e *operate.Explain) (err error) {
	if e.User, e.Users, err = r.findUser("user", e.ByName); err != nil || len(e.Users) > 0 {
		return err
	}
	link := decisions.DiagnosisQuery{ByID: usecase.ByID{ID: e.User.ID}, What: r.trimmedQuery("permission"),
		Where: r.trimmedQuery("domain"), ViewAs: r.query("view_as")}
	if e.Note, err = r.readLink(&link); err != nil || link.What == "" {
		return err
	}
	q := question.Question{
		Explain: true, Permission: link.What, Domain: domain.Optional{Set: link.Where != "", Value: link.Where},
	}
	q.MFA = r.query("mfa") != ""
	q.Resource = r.filledAttributes("resource", r.policy.Attributes.Resource)
	q.Context = r.filledAttributes("context", r.policy.Attributes.Context)
	if r.trimmedQuery("owner") != "" {
		owner, several, err := r.findUser("owner", e.ByName)
		if err != nil {
			return err
		} else if len(several) > 0 {
			return domain.Invalid("owner", "is not the whole name of one user; give an e-mail address or an id")
		}
		q.Resource = q.Resource.Set(condition.Owner.Name, domain.StringValue(owner.ID))
	}
	if q.User = domain.Some(e.User.ID); e.ByName {
		link.Resource, link.Context = q.Resource.String(), q.Context.String()
		d, err := r.service.Decisions.Diagnose(r.ctx, r.actor, link)
		if e.Domains, e.Domain = d.Candidates, d.Domain; err != nil || len(e.Domains) > 0 {
			return err
		}
		if strings.Contains(q.Permission, "/") || link.ViewAs != "" || d.Reason == engine.ReasonExpired {
			e.Answer = diagnosedAnswer(d, q.MFA)
			return nil
		}
		q.Domain = domain.Optional{Set: d.Domain != nil, Value: domain.OrZero(d.Domain).Domain}
	}
	decision, err := r.service.Decisions.Check(r.ctx, r.actor, q)
	if err == nil {
		e.Answer = &decision.Answer
	}
	return err
}

func diagnosedAnswer(d decisions.Diagnosis, mfa bool) *question.Answer {
	if d.NeedsMFA && !mfa {
		return &question.Answer{Explanation: &engine.Explanation{
			Reason: engine.ReasonMFARequired, Message: "The user's role counts only after MFA.",
		}}
	}
	return &question.Answer{Allowed: d.Allowed, Explanation: &d.Explanation}
}

// findUser returns the one user whom a field names in full, or else those whom it might mean.
func (r *request) findUser(field string, byName bool) (user domain.User, several []domain.User, err error) {
	text := r.trimmedQuery(field)
	if user.ID, err = r.service.Decisions.ResolveUser(r.ctx, r.actor, text); err != nil || !byName {
		return user, nil, err
	}
	if user, err = r.service.Users.GetUser(r.ctx, r.actor, usecase.ByID{ID: user.ID}); !domain.HasCode(err,
		domain.CodeNotFound) {
		return user, nil, err
	}
	found, err := r.service.Users.ListUsers(r.ctx, r.actor,
		users.UserQuery{Query: text, Paging: domain.Paging{Limit: new(10)}})
	var named []domain.User
	for _, u := range found.Items {
		if domain.SameEmail(u.Email, text) || u.Name == text && len(found.Items) == 1 {
			named = append(named, u)
		}
	}
	switch {
	case err != nil:
		return user, nil, err
	case len(found.Items) == 0:
		return user, nil, domain.Invalid(field, "no user has that name, e-mail address or id")
	case len(named) == 1:
		return named[0], nil, nil
	}
	return user, found.Items, nil
}

// drawPath shows the steps from a person to a permission, by name for a reader who may view users.
func (r *request) drawPath(steps []engine.PathStep) (_ templ.Component, err error) {
	var subjects []string
	for _, step := range steps {
		subjects = append(subjects, step.Subject, step.Domain)
	}
	var names domain.Names
	if r.may(domain.UsersView) {
		names, err = r.service.Domains.NameSubjects(r.ctx, r.actor, subjects)
	}
	return domainpages.Path(r.namer(), steps, names), err
}
