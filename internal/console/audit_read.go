package console

import (
	"io"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/web/auditlog"
)

func auditRoutes() []Route {
	viewer := neededBy(useCases.Audit.AuditLog)
	return slices.Concat(
		page("/admin/audit", viewer, showAudit),
		page("/admin/audit/:id", viewer, showAuditEntry),
		download("/admin/audit/export", neededByDownload(useCases.Audit.ExportAudit), exportAudit),
		form("/admin/audit/verify", viewer, func(r *request) error { return showVerified(r, nil) }, verifyAudit),
	)
}

// auditOptions link an entry to whatever the caller may open.
func (r *request) auditOptions() auditlog.Options {
	return auditlog.Options{
		Policy: r.policy, LinkUsers: r.mayOpen("/admin/users/:id"), LinkEntries: r.mayOpen("/admin/audit/:id"),
		MayErase: r.mayConfirm(domain.UsersDelete),
	}
}

// auditDays narrows a filter to ?from= through ?to=, which are whole days in the reader's zone.
func (r *request) auditDays(filter *audit.ActivityFilter) error {
	var ok bool
	if from := r.query("from"); from != "" {
		if filter.Since, ok = domain.ParseStart(from, r.zone()); !ok {
			return domain.Invalid("from", "must be a date, such as 2030-01-31")
		}
	}
	if to := r.query("to"); to != "" {
		if filter.Until, ok = domain.ParseEnd(to, r.zone()); !ok {
			return domain.Invalid("to", "must be a date, such as 2030-01-31")
		}
	}
	return nil
}

// filterProblem words a mistake in a page's filters, which the page shows in place of its list.
// It returns any other error.
func (r *request) filterProblem(err error) (string, error) {
	if !domain.HasCode(err, domain.CodeValidation) || !r.keepInForm(err) {
		return "", err
	}
	return r.form.Problem, nil
}

func showAudit(r *request) error {
	log := auditlog.Log{Options: r.auditOptions(), URL: r.url, MayExport: r.may(domain.AuditExport)}
	q, err := bind[audit.AuditQuery](r)
	if err == nil {
		err = r.auditDays(&q.ActivityFilter)
	}
	if err == nil {
		log.Page, err = r.service.Audit.AuditLog(r.ctx, r.actor, q)
	}
	if log.Problem, err = r.filterProblem(err); err != nil {
		return err
	}
	return r.render("Audit log", auditlog.LogPage(log))
}

func showAuditEntry(r *request) error {
	in, err := bind[audit.ByEntry](r)
	if err != nil {
		return domain.NotFound("entry")
	}
	entry, err := r.service.Audit.GetAuditEntry(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.render("Audit entry", auditlog.EntryPage(entry, r.auditOptions()))
}

func exportAudit(r *request) error {
	in, err := bind[audit.AuditExport](r)
	if err == nil {
		err = r.auditDays(&in.ActivityFilter)
	}
	if err != nil {
		return err
	}
	return edge.Download(r.c, in.FileName(), func(w io.Writer) error {
		return r.service.Audit.ExportAudit(r.ctx, r.actor, in, w)
	})
}

func showVerified(r *request, verified *audit.AuditVerified) error {
	return r.render("Verify the chain", auditlog.VerifyPage(r.form, verified))
}

func verifyAudit(r *request) error {
	verified, err := r.service.Audit.VerifyAudit(r.ctx, r.actor, audit.AuditCheck{Head: r.form.Get("head")})
	if err != nil {
		return err
	}
	return showVerified(r, &verified)
}
