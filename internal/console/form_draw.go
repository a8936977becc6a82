package console

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
)

// renderForm draws a page that is one form, and posts to its own address.
func (r *request) renderForm(p ui.FormPageProps, fields ...templ.Component) error {
	p.Action, p.State, p.Cancel = r.url.RequestURI(), r.form, r.next(p.Cancel)
	return r.render(p.Title, templ.ComponentFunc(func(ctx context.Context, w io.Writer) error {
		return ui.FormPage(p).Render(templ.WithChildren(ctx, templ.Join(fields...)), w)
	}))
}

// renderFormWithReauth is renderForm with the re-auth field. If only some of what the form can do needs it,
// p.Reauth says so.
func (r *request) renderFormWithReauth(p ui.FormPageProps, fields ...templ.Component) (err error) {
	optional := p.Reauth.Optional
	if p.Reauth, err = r.askReauth(); err != nil {
		return err
	}
	p.Reauth.Optional = optional
	return r.renderForm(p, fields...)
}

// mayChange reports whether a change under a permission would be let through now, maintenance included.
func (r *request) mayChange(where domain.Domain, permission string) bool {
	return r.isWritable() && r.service.May(r.actor, where, permission)
}

func (r *request) isWritable() bool { return !r.viewer.Maintenance || r.service.IsAdmin(r.actor) }

// mayConfirm is mayChange on the platform for a change that takes re-auth, which an impersonator cannot give.
func (r *request) mayConfirm(permission string) bool {
	return !r.actor.IsBorrowed() && r.mayChange(domain.Platform, permission)
}

// paging is the page of a list that the address asks for.
func (r *request) paging() domain.Paging { return domain.Paging{Cursor: r.query("cursor")} }

// order is the search and the order that the address asks for.
func (r *request) order(usualSort string) domain.Order {
	return domain.Order{Query: r.query("q"), Sort: ui.SortOf(r.url, usualSort)}
}

// showUnderField has a refusal with one of these reasons shown under a field.
func showUnderField(field string, err error, reasons ...string) error {
	if err == nil {
		return nil
	}
	failure := *domain.AsError(err)
	for _, reason := range reasons {
		if failure.Reason == reason {
			failure.Field = cmp.Or(failure.Field, field)
		}
	}
	return &failure
}

// endField asks for the last day of a role.
func (r *request) endField(hint string) templ.Component {
	return ui.Input(r.form, ui.Field{
		Name: "expires_at", Label: "Last day", Type: "date", Optional: true, Hint: hint,
	})
}

// chosenEnd reads endField as the end of that day for the reader or, on the day of an offered end, as that moment.
func (r *request) chosenEnd() (*time.Time, error) {
	if r.form.Get("expires_at") == "" {
		return nil, nil
	}
	end, ok := domain.ParseEnd(r.form.Get("expires_at"), r.zone())
	if !ok {
		return nil, domain.Invalid("expires_at", "give a day such as 2031-12-31")
	}
	if offered, err := time.Parse(time.RFC3339Nano, r.form.Get(domainpages.OfferedEndName)); err == nil &&
		offered.In(r.zone()).Format(time.DateOnly) == r.form.Get("expires_at") {
		end = offered
	}
	if end.Before(time.Now()) {
		return nil, domain.Invalid("expires_at", "that day has passed")
	}
	return &end, nil
}
