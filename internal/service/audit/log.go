package audit

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

var viewAudit = gate.Can(domain.AuditView)

// AuditFilter narrows the audit log.
type AuditFilter struct {
	ActivityFilter
	Within string `json:"-" form:"within" doc:"An agency, as agency:<id>, with all that was below it."`
}

// ActivityFilter narrows any log.
type ActivityFilter struct {
	Actor  string    `json:"-" form:"actor" doc:"An id, also of a key or impersonator who acted as someone else."`
	Action string    `json:"-" form:"action" doc:"A whole action, or a family such as user.*"`
	Target string    `json:"-" form:"target" doc:"The id of what was acted on."`
	Person string    `json:"-" form:"person" doc:"An id or address, even a deleted one, as actor or as target."`
	Domain string    `json:"-" form:"domain" doc:"Where it happened: platform, or a kind and an id."`
	Source string    `json:"-" form:"source" doc:"rolecall or external."`
	Since  time.Time `json:"-" form:"since" doc:"The earliest time. A date is its start in UTC."`
	Until  time.Time `json:"-" form:"until" doc:"The latest time. A date includes its day, in UTC."`
}

// checked is the filter with its person as they were typed.
func (f *ActivityFilter) checked(tx *gate.ReadTx, ownActions []string) (filter store.AuditFilter, err error) {
	filter = store.AuditFilter{Actor: f.Actor, Target: f.Target, Source: f.Source, Since: f.Since, Until: f.Until}
	if f.Source != "" && f.Source != domain.SourceRolecall && f.Source != domain.SourceExternal {
		return filter, domain.Invalid("source", "must be %s or %s", domain.SourceRolecall, domain.SourceExternal)
	}
	if f.Action != "" {
		filter.Actions = []string{f.Action}
	}
	if err := CheckActions(tx, ownActions, "action", filter.Actions); err != nil {
		return filter, err
	}
	if f.Domain != "" {
		where, err := domain.ParseDomain(f.Domain)
		if err != nil {
			return filter, err
		}
		filter.Domain = &where
	}
	filter.Person, err = domain.CleanText("person", f.Person, domain.MaxEmail)
	return filter, err
}

// resolved is the filter with its person looked up.
func (f *AuditFilter) resolved(tx *gate.ReadTx, ownActions []string) (store.AuditFilter, error) {
	filter, err := f.checked(tx, ownActions)
	filter.Within = f.Within
	if err := cmp.Or(err, CheckWithin(tx.Policy, f.Within)); err != nil || filter.Person == "" {
		return filter, err
	}
	if filter.Person, err = findPerson(tx, filter.Person); err == nil {
		filter.Transfers, err = tx.NoRLS.TransfersOf(filter.Person)
	}
	return filter, err
}

// findPerson returns the id of whoever has or last had an address, and any other text as it is.
func findPerson(tx *gate.ReadTx, text string) (string, error) {
	email := domain.FoldEmail(text)
	switch users, err := tx.NoRLS.Users([]string{text}, []string{email}); {
	case len(users) == 1:
		return users[0].ID, err
	case err != nil || len(users) > 1:
		return text, err
	}
	id, err := tx.Audit.FormerHolder(email)
	return cmp.Or(id, text), usecase.IfNotFound(err, nil)
}

// AuditQuery asks for one page of the audit log.
type AuditQuery struct {
	AuditFilter
	domain.Paging
}

// AuditLog lists entries, newest first.
func (s *Service) AuditLog(
	ctx context.Context, actor domain.Actor, q AuditQuery,
) (domain.Page[domain.AuditEntry], error) {
	return gate.Result(ctx, s.gate.Read, actor, viewAudit, func(tx *gate.ReadTx) (domain.Page[domain.AuditEntry], error) {
		filter, err := q.resolved(tx, s.actions)
		if err != nil {
			return domain.Page[domain.AuditEntry]{}, err
		}
		return tx.Audit.List(filter, q.Paging)
	})
}

// ByEntry names one audit entry in the path.
type ByEntry struct {
	ID int64 `json:"-" uri:"id"`
}

// GetAuditEntry returns one entry.
func (s *Service) GetAuditEntry(ctx context.Context, actor domain.Actor, in ByEntry) (domain.AuditEntry, error) {
	return gate.Result(ctx, s.gate.Read, actor, viewAudit,
		func(tx *gate.ReadTx) (domain.AuditEntry, error) { return tx.Audit.Get(in.ID) })
}

// auditBatch bounds the entries that are in memory at once.
const auditBatch = 500

// reading is one reader's way through the log.
type reading struct {
	need   gate.Need
	filter func(*gate.ReadTx) (store.AuditFilter, error)
	// conceal, if set, takes out of some entries what the reader may not see.
	conceal func(*gate.ReadTx, []domain.AuditEntry) error
}

func (s *Service) readingAll(need gate.Need, f AuditFilter) reading {
	return reading{need: need,
		filter: func(tx *gate.ReadTx) (store.AuditFilter, error) { return f.resolved(tx, s.actions) }}
}

// eachEntry visits the matching entries that existed when it began, oldest first, and returns the id that was
// then recorded as the last. It holds no transaction while visit waits for a reader. So it may meet an entry from which
// someone has been erased meanwhile, and then goes on to the record of that erasure.
func (s *Service) eachEntry(
	ctx context.Context, actor domain.Actor, r reading, visit func(*domain.AuditEntry) error,
) (head int64, err error) {
	var filter store.AuditFilter
	var last int64
	err = s.gate.Read(ctx, actor, r.need, func(tx *gate.ReadTx) error {
		heads, err := tx.Private.State.Heads()
		if err != nil {
			return err
		}
		head, last = heads.AuditHead, heads.LastAuditID
		filter, err = r.filter(tx)
		return err
	})
	for after := int64(math.MinInt64); err == nil && after < last; {
		var entries []domain.AuditEntry
		err = s.gate.Read(ctx, actor, r.need, func(tx *gate.ReadTx) (err error) {
			if entries, err = tx.Audit.Between(filter, after, last, auditBatch); err != nil || r.conceal == nil {
				return err
			}
			return r.conceal(tx, entries)
		})
		if after = last; len(entries) == auditBatch {
			after = entries[auditBatch-1].ID
		}
		for i := 0; i < len(entries) && err == nil; i++ {
			last = max(last, entries[i].ErasedBy)
			err = visit(&entries[i])
		}
	}
	return head, err
}

// AuditCheck asks for the chain to be verified.
type AuditCheck struct {
	Head string `json:"-" form:"head" doc:"The head from an earlier verification, kept outside the database."`
}

// Chain returns the chain that the log must be.
func (c AuditCheck) Chain() (chain domain.Chain, err error) {
	if c.Head != "" {
		chain.Kept, err = domain.ParseChainHead("head", c.Head)
	}
	return chain, err
}

// AuditVerified describes a chain that is whole.
type AuditVerified struct {
	Entries int64 `json:"entries"`
	Erased  int64 `json:"erased" doc:"How many of them a person was erased from."`
	// Head is "<id>:<hash>" of the last entry. Kept elsewhere, it shows later that nothing up to it was rewritten.
	Head string `json:"head"`
}

// VerifyAudit recomputes every hash. It fails with a conflict that names the first altered or missing entry.
func (s *Service) VerifyAudit(ctx context.Context, actor domain.Actor, in AuditCheck) (AuditVerified, error) {
	if err := s.gate.Decide(actor, viewAudit, nil); err != nil {
		return AuditVerified{}, err
	}
	chain, err := in.Chain()
	if err != nil {
		return AuditVerified{}, err
	}
	last, err := s.eachEntry(ctx, actor, s.readingAll(viewAudit, AuditFilter{}), chain.Add)
	if err != nil {
		return AuditVerified{}, err
	}
	// Every database starts with an entry, so an empty log has been emptied.
	head, err := chain.End(max(last, 1))
	return AuditVerified{head.ID, chain.Erased, head.String()}, err
}
