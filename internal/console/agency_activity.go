package console

import (
	"io"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/web/auditlog"
	"github.com/rolecall/rolecall/web/domainpages"
)

func showActivity(r *request) error {
	dom, err := agencyPages.open(r, domain.ActivityView)
	if err != nil {
		return err
	}
	log := auditlog.Log{Options: r.auditOptions(), URL: r.url, MayExport: true}
	q, err := bind[agencies.ActivityQuery](r)
	if q.InAgency = r.inAgency(); err == nil {
		err = r.auditDays(&q.ActivityFilter)
	}
	if err == nil {
		log.Page, err = r.service.Agencies.AgencyActivity(r.ctx, r.actor, q)
	}
	if log.Problem, err = r.filterProblem(err); err != nil {
		return err
	}
	if log.Plain, err = r.plainLog(log.Page.Items); err != nil {
		return err
	}
	return r.render(dom.Name, domainpages.Activity(dom, auditlog.Activity(log)))
}

// plainLog has some entries of a tenant read in its own words.
func (r *request) plainLog(entries []domain.AuditEntry) (*auditlog.Plain, error) {
	roles, err := r.service.Domains.RoleLabels(r.ctx, r.actor, auditlog.RolesIn(entries))
	return &auditlog.Plain{Roles: roles, MayView: func(where domain.Domain) bool {
		return r.service.May(r.actor, where, where.Kind.Permission(domain.ToView))
	}}, err
}

func exportActivity(r *request) error {
	if _, err := agencyPages.open(r, domain.ActivityView); err != nil {
		return err
	}
	in, err := bind[agencies.ActivityExport](r)
	if in.InAgency = r.inAgency(); err == nil {
		err = r.auditDays(&in.ActivityFilter)
	}
	if err != nil {
		return err
	}
	return edge.Download(r.c, in.FileName(), func(w io.Writer) error {
		return r.service.Agencies.ExportActivity(r.ctx, r.actor, in, w)
	})
}
