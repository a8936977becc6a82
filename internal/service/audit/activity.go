package audit

import (
	"cmp"
	"context"
	"io"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const recentEntries = 12

// RecentActivity lists the latest few entries for a page other than the audit log, which alone shows addresses and
// browsers.
func RecentActivity(tx *gate.ReadTx, filter store.AuditFilter) ([]domain.AuditEntry, error) {
	entries, err := tx.Audit.List(filter, domain.Paging{Limit: new(recentEntries)})
	for i := range entries.Items {
		entries.Items[i].IP, entries.Items[i].UserAgent = "", ""
	}
	return entries.Items, err
}

// RecentActivityIn is RecentActivity for a tenant.
func RecentActivityIn(tx *gate.ReadTx, tenant domain.Domain) ([]domain.AuditEntry, error) {
	entries, err := RecentActivity(tx, store.AuditFilter{Within: tenant.String()})
	if err != nil {
		return nil, err
	}
	return entries, conceal(tx, tenant, entries)
}

// ActivityQuery asks for one page of what happened in a tenant.
type ActivityQuery struct {
	Tenant domain.Domain
	Filter ActivityFilter
	Paging domain.Paging
}

// Activity lists what happened in a tenant and below it, newest first, as far as the caller may know of it.
func (s *Service) Activity(
	ctx context.Context, actor domain.Actor, q ActivityQuery,
) (domain.Page[domain.AuditEntry], error) {
	r := s.readingTenant(q.Tenant, q.Filter)
	return gate.Result(ctx, s.gate.Read, actor, r.need,
		func(tx *gate.ReadTx) (none domain.Page[domain.AuditEntry], _ error) {
			filter, err := r.filter(tx)
			if err != nil {
				return none, err
			}
			page, err := tx.Audit.List(filter, q.Paging)
			if err != nil {
				return none, err
			}
			return page, r.conceal(tx, page.Items)
		})
}

// ActivityExport asks for what happened in a tenant as a file.
type ActivityExport struct {
	Tenant domain.Domain
	Filter ActivityFilter
	FileFormat
}

// ExportActivity streams what Activity lists, oldest first.
func (s *Service) ExportActivity(ctx context.Context, actor domain.Actor, in ActivityExport, w io.Writer) error {
	return s.export(ctx, actor, s.readingTenant(in.Tenant, in.Filter), in.Format, activityColumns, w)
}

func (s *Service) readingTenant(tenant domain.Domain, f ActivityFilter) reading {
	return reading{
		need: gate.CanIn(tenant, domain.ActivityView),
		filter: func(tx *gate.ReadTx) (store.AuditFilter, error) {
			if tx.May(viewAudit) {
				return (&AuditFilter{f, tenant.String()}).resolved(tx, s.actions)
			}
			return f.inTenant(tx, tenant, s.actions)
		},
		conceal: func(tx *gate.ReadTx, entries []domain.AuditEntry) error { return conceal(tx, tenant, entries) },
	}
}

// inTenant is the filter for a tenant's reader. It matches only by what they are shown, so that it cannot be used to
// test a guess at an address.
func (f *ActivityFilter) inTenant(
	tx *gate.ReadTx, tenant domain.Domain, ownActions []string,
) (store.AuditFilter, error) {
	filter, err := f.checked(tx, ownActions)
	if filter.Within = tenant.String(); err != nil || filter.Person+filter.Target == "" {
		return filter, err
	}
	filter.HidesAddresses, filter.HidesInvitees = !seesPeople(tx, tenant), true
	if filter.Person == "" {
		return filter, nil
	}
	email := domain.FoldEmail(filter.Person)
	id, shown, err := findShown(tx, filter.Person)
	if err == nil && id == "" && !filter.HidesAddresses {
		id, err = tx.NoRLS.KnownByAddress(filter.Within, email)
	}
	if err := usecase.IfNotFound(err, nil); err != nil {
		return filter, err
	}
	if !filter.HidesAddresses {
		filter.Invited = cmp.Or(shown, email)
	}
	filter.Person = cmp.Or(id, filter.Person)
	filter.Transfers, err = tx.NoRLS.TransfersOf(filter.Person)
	return filter, err
}

// findShown returns the user with an id or an address, and the address that the caller is shown for them, if any is.
func findShown(tx *gate.ReadTx, text string) (id, email string, err error) {
	folded := domain.FoldEmail(text)
	users, err := tx.NoRLS.Users([]string{text}, []string{folded})
	if err != nil {
		return "", "", err
	}
	var subjects []string
	for _, user := range users {
		subjects = append(subjects, domain.UserGrantee(user.ID).String())
	}
	names, err := tx.Names(subjects)
	for i, user := range users {
		if shown := names[subjects[i]].Email; shown != "" && (user.ID == text || shown == folded) {
			return user.ID, shown, err
		}
	}
	return "", "", err
}
