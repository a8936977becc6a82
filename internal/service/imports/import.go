package imports

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/userfile"
)

// importAttempts is how often an import starts to write before it gives up.
const importAttempts = 10

var (
	mayImport = gate.Admin.InBulk()

	errImportInterrupted = domain.Conflict("import_interrupted", "The import gave way to other changes %d times. "+
		"Import it in smaller parts, with --chunk.", importAttempts)
)

// Import is a file to import.
type Import struct {
	Kind string `json:"-" uri:"kind"`
	// CSV is the file's bytes. From the command line and the console they may be in any encoding, or a workbook.
	CSV string `json:"csv" doc:"The file: CSV, JSON or JSON Lines."`
	// Encoding is that of bytes which are not Unicode. If it is empty, that is Windows-1252.
	Encoding      string            `json:"-"`
	Columns       map[string]string `json:"columns,omitempty" doc:"For a heading, the known column that it is read as."`
	IgnoreColumns []string          `json:"ignore_columns,omitempty" doc:"Headings of columns that are not to be read."`
	DryRun        bool              `json:"dry_run,omitempty"`
	// Issuer is the identity provider through which the users of the file sign in. Each id is their id there.
	Issuer    string `json:"issuer,omitempty"`
	Chunk     int    `json:"chunk,omitempty" doc:"Check the whole file first, then commit it in parts of so many rows."`
	CheckedAt *int64 `json:"checked_at,omitempty" doc:"That of a dry run. No line may then undo a change made since."`
	usecase.Confirmed
	// Progress, if set, hears of the "rows checked" and the "rows written".
	Progress func(stage string, done, total int) `json:"-"`
}

// ImportResult is what an import did or, in a dry run, would do.
type ImportResult struct {
	DryRun    bool     `json:"dry_run"`
	Created   int      `json:"created"`
	Updated   int      `json:"updated"`
	Unchanged int      `json:"unchanged"`
	Warnings  []string `json:"warnings"`
	CheckedAt int64    `json:"checked_at" doc:"The last audit entry when the file was checked."`
	// Changes are the first hundred.
	Changes []ImportChange `json:"changes"`
	// Doubts are the columns for which a file was refused, until each is named or ignored.
	Doubts userfile.Doubts `json:"-"`
}

// ImportChange is what one line does: "create" or "update".
type ImportChange struct {
	Line   int    `json:"line"`
	Action string `json:"action"`
	What   string `json:"what"`
	// The rest is for a line about a user.
	UserID     string   `json:"user_id,omitempty" doc:"Absent for a new user whose id is yet to be made."`
	Name       string   `json:"name,omitempty"`
	Before     string   `json:"before,omitempty" doc:"What an update replaces, in the form of what."`
	BeforeName string   `json:"before_name,omitempty"`
	Gained     []string `json:"gained,omitempty" doc:"The permissions that come with a change of role."`
	Lost       []string `json:"lost,omitempty"`
	Revoked    []string `json:"revoked,omitempty" doc:"The names of the agencies that the new roles take the user out of."`
}

// Import applies a whole file or none of it; a refusal's Problems name each bad line. It may give any role,
// so only an admin or the command line may run it. Running it again changes nothing.
//
// The file is checked without the write lock. Writing gives way to a revocation and starts again, but is refused
// if it would undo a change made meanwhile. With Chunk, each part is all or nothing by itself.
func (s *Service) Import(ctx context.Context, actor domain.Actor, in Import) (ImportResult, error) {
	if err := s.gate.Decide(actor, mayImport, nil); err != nil {
		return ImportResult{}, err
	}
	run := &importRun{Service: s, actor: actor, in: &in, began: time.Now(), checkedAt: in.CheckedAt}
	table, err := run.read()
	if err != nil {
		return run.result, err
	}
	whole := importPart{rows: run.rows, size: table.Count, isLast: true, problems: table.Problems}
	plan, err := run.plan(ctx, whole, !in.DryRun && in.Chunk == 0)
	run.result = ImportResult{
		DryRun: in.DryRun, Warnings: append([]string{}, table.Warnings...), Changes: []ImportChange{},
		CheckedAt: domain.OrZero(run.checkedAt),
	}
	switch {
	case err != nil:
	case in.DryRun:
		run.result.add(plan.result)
	case in.Chunk == 0:
		err = run.commit(ctx, whole, plan)
	default:
		err = run.commitInParts(ctx, table, plan.earlyLines)
	}
	return run.result, err
}

func (r *ImportResult) add(more ImportResult) {
	r.Created, r.Updated, r.Unchanged = r.Created+more.Created, r.Updated+more.Updated, r.Unchanged+more.Unchanged
	r.Warnings = append(r.Warnings, more.Warnings...)
	r.Changes = append(r.Changes, more.Changes[:min(len(more.Changes), maxImportChanges-len(r.Changes))]...)
}

// importRun is one call of Import.
type importRun struct {
	*Service
	actor domain.Actor
	in    *Import
	kind  fileKind
	// users is set for a file of users.
	users *userfile.File
	rows  iter.Seq[sheet.Row]
	began time.Time
	// checkedAt is the audit head of the first plan. No later plan may undo what has changed since.
	checkedAt *int64
	// result counts what has been committed, and confirmed says that the re-auth token has been spent on it.
	result    ImportResult
	confirmed bool
}

// importPart is the rows that one transaction writes.
type importPart struct {
	rows   iter.Seq[sheet.Row]
	size   int
	isLast bool
	// problems are the lines that could not be read at all.
	problems []sheet.Problem
}

func (run *importRun) read() (_ *sheet.Table, err error) {
	if run.kind, err = findFileKind(run.in.Kind); err != nil {
		return nil, err
	}
	if err := run.in.checkIssuer(run.kind); err != nil {
		return nil, err
	}
	if run.in.Chunk < 0 {
		return nil, domain.Invalid("chunk", "must be a number of rows, or 0 for one transaction")
	}
	table, err := run.open()
	if errors.As(err, &run.result.Doubts) {
		return nil, domain.InvalidFile("file", "invalid_file", run.result.Doubts.Problems())
	} else if err != nil {
		return nil, domain.InvalidFile("file", "invalid_file", []domain.Problem{{Message: err.Error()}})
	}
	return table, nil
}

func (run *importRun) open() (table *sheet.Table, err error) {
	options := userfile.Options{Encoding: run.in.Encoding, Named: run.in.Columns, Ignored: run.in.IgnoreColumns}
	if run.kind.name != usersFile {
		format := sheet.Format{Columns: slices.Clone(run.kind.columns)}
		if table, err = userfile.Read(run.in.CSV, format, options, run.kind.doubt()); err == nil {
			run.rows = table.Rows()
		}
		return table, err
	}
	if run.users, err = userfile.Open(run.in.CSV, options); err != nil {
		return nil, err
	}
	run.rows, run.users.Warnings = run.users.Rows(), append(run.users.Warnings, run.users.Notes(run.in.Issuer == "")...)
	return run.users.Table, nil
}

func (run *importRun) newPlan(keepsWrites bool) *importer {
	return &importer{in: run.in, kind: &run.kind, users: run.users, keepsWrites: keepsWrites, checkedAt: run.checkedAt}
}

// plan checks some rows on one snapshot, without the write lock.
func (run *importRun) plan(ctx context.Context, part importPart, keepsWrites bool) (*importer, error) {
	return gate.Result(ctx, run.gate.Read, run.actor, mayImport, func(tx *gate.ReadTx) (plan *importer, err error) {
		if _, err := domains.EnabledKind(tx.Policy, run.kind.domainKind); err != nil {
			return nil, err
		}
		if !run.in.DryRun { // A missing token is refused before the work.
			if err := tx.RequireReauthToken(domain.ActionImport, run.in.ReauthToken); err != nil {
				return nil, err
			}
		}
		plan = run.newPlan(keepsWrites)
		noRLS, err := tx.WithoutRLS()
		if err != nil {
			return nil, err
		}
		err = plan.run(noRLS, part)
		run.checkedAt = cmp.Or(run.checkedAt, new(plan.auditHead))
		return plan, err
	})
}

// commit writes a plan, and plans and writes again after giving way.
func (run *importRun) commit(ctx context.Context, part importPart, plan *importer) (err error) {
	for range importAttempts {
		err = run.gate.Write(ctx, run.actor, mayImport, func(tx *gate.WriteTx) error {
			noRLS, err := tx.WithoutRLS()
			if err != nil {
				return err
			}
			plan, err = run.write(noRLS, part, plan)
			return err
		})
		if err == nil {
			run.result.add(plan.result)
			run.confirmed = true
			usecase.Analyze(ctx, run.gate, run.log, plan.result.Created+plan.result.Updated)
			return nil
		}
		if !usecase.GaveWay(err) {
			return err
		}
		run.log.InfoContext(ctx, "an import gave way to another change, and starts to write again")
		if plan, err = run.plan(ctx, part, true); err != nil {
			return err
		}
	}
	return errImportInterrupted
}

// write holds the lock. It returns the plan that it wrote, which is a new one if access has changed since planning.
func (run *importRun) write(tx *gate.WriteTx, part importPart, plan *importer) (*importer, error) {
	if !run.confirmed {
		if err := tx.ReauthAsOf(run.began, domain.ActionImport, run.in.ReauthToken); err != nil {
			return nil, err
		}
	}
	changed, err := tx.Audit.AccessChangedSince(plan.auditHead)
	if err != nil {
		return nil, err
	}
	if changed || plan.policyVersion != tx.Facts.PolicyVersion {
		if _, err := domains.EnabledKind(tx.Policy, run.kind.domainKind); err != nil {
			return nil, err
		}
		plan = run.newPlan(true)
		if err := plan.run(tx.ReadTx, part); err != nil {
			return nil, err
		}
	}
	if err := plan.write(tx); err != nil || !part.isLast {
		return plan, err
	}
	total := run.result
	total.add(plan.result)
	return plan, run.audit(tx, total)
}

func (run *importRun) audit(tx *gate.WriteTx, total ImportResult) error {
	if total.Created+total.Updated == 0 {
		return nil
	}
	counts, err := json.Marshal(map[string]int{
		"created": total.Created, "updated": total.Updated, "unchanged": total.Unchanged,
	})
	if err != nil {
		return err
	}
	name := run.kind.name
	return tx.Private.Audit.Append(store.Event{
		Action: "import.completed", TargetType: "import", TargetID: name, TargetLabel: name, Metadata: counts,
	})
}

// commitInParts imports each part as a file of its own. The early lines come first, as they do in one transaction.
func (run *importRun) commitInParts(ctx context.Context, table *sheet.Table, early map[int]bool) error {
	ordered := func(yield func(sheet.Row) bool) {
		for _, wanted := range []bool{true, false} {
			for row := range run.rows {
				if early[row.Line] == wanted && !yield(row) {
					return
				}
			}
		}
	}
	progress, done := run.in.Progress, 0
	run.in.Progress = nil
	for rows := range chunks(ordered, run.in.Chunk) {
		part := importPart{rows: slices.Values(rows), size: len(rows), isLast: done+len(rows) == table.Count}
		plan, err := run.plan(ctx, part, true)
		if err == nil {
			err = run.commit(ctx, part, plan)
		}
		if err != nil {
			return stoppedAfter(done, err)
		}
		if done += len(rows); progress != nil {
			progress("rows written", done, table.Count)
		}
	}
	return nil
}

// stoppedAfter has an error say that the earlier parts stay.
func stoppedAfter(rows int, err error) error {
	if rows == 0 {
		return err
	}
	refusal := domain.AsError(err)
	return domain.Conflict("import_incomplete", "The import stopped after committing %d rows; run it again to go on. %s",
		rows, refusal.Message).Because(refusal.Cause)
}

// chunks gathers rows into slices of a size.
func chunks(rows iter.Seq[sheet.Row], size int) iter.Seq[[]sheet.Row] {
	return func(yield func([]sheet.Row) bool) {
		var chunk []sheet.Row
		for row := range rows {
			if chunk = append(chunk, row); len(chunk) == size {
				if !yield(chunk) {
					return
				}
				chunk = nil
			}
		}
		if len(chunk) > 0 {
			yield(chunk)
		}
	}
}
