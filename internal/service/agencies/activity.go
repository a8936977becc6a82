package agencies

import (
	"context"
	"io"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/audit"
)

// ActivityQuery asks for one page of an agency's activity.
type ActivityQuery struct {
	AgencyPage
	audit.ActivityFilter
}

// AgencyActivity lists what happened in an agency and below it, newest first.
func (s *Service) AgencyActivity(
	ctx context.Context, actor domain.Actor, in ActivityQuery,
) (domain.Page[domain.AuditEntry], error) {
	where, err := s.agencyOf(ctx, actor, in.InAgency)
	if err != nil {
		return domain.Page[domain.AuditEntry]{}, err
	}
	return s.log.Activity(ctx, actor, audit.ActivityQuery{Tenant: where, Filter: in.ActivityFilter, Paging: in.Paging})
}

// ActivityExport asks for an agency's activity as a file.
type ActivityExport struct {
	InAgency
	audit.ActivityFilter
	audit.FileFormat
}

// FileName is what a download is called.
func (in ActivityExport) FileName() string { return in.Named("activity") }

// ExportActivity streams an agency's activity, oldest first.
func (s *Service) ExportActivity(ctx context.Context, actor domain.Actor, in ActivityExport, w io.Writer) error {
	where, err := s.agencyOf(ctx, actor, in.InAgency)
	if err != nil {
		return err
	}
	return s.log.ExportActivity(ctx, actor,
		audit.ActivityExport{Tenant: where, Filter: in.ActivityFilter, FileFormat: in.FileFormat}, w)
}
