package imports

import (
	"cmp"
	"context"
	"encoding/json"
	"iter"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/policies"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/userfile"
)

// importAttempts is how often an import starts to write before it gives up.
const importAttempts = 10

var errImportInterrupted = domain.Conflict("import_interrupted", "The import gave way to other changes %d times. "+
	"Run it when there are fewer, or import a table in parts, with --chunk.", importAttempts)

// importRun is one call of Import.
type importRun struct {
	*Service
	actor domain.Actor
	in    *Import
	// kind, table and rows are set for a table, users for one of users, and replacement for a snapshot.
	kind        fileKind
	rows        iter.Seq[sheet.Row]
	table       *sheet.Table
	users       *userfile.File
	replacement *policies.Replacement
	began       time.Time
	// checkedAt is the audit head of the first check. No later draft may undo what has changed since.
	checkedAt *int64
	// result counts what has been committed, and confirmed says that the re-auth token has been spent on it.
	result    ImportResult
	confirmed bool
}

// part is what one transaction writes.
type part struct {
	translate func(*draft) error
	isLast    bool
}

// check drafts a part on one snapshot, without the write lock.
func (run *importRun) check(ctx context.Context, p part) (*draft, error) {
	return gate.Result(ctx, run.gate.Read, run.actor, mayImport, func(tx *gate.ReadTx) (*draft, error) {
		if !run.in.DryRun { // A missing token is refused before the work.
			if err := tx.RequireReauthToken(domain.ActionImport, run.in.ReauthToken); err != nil {
				return nil, err
			}
		}
		noRLS, err := tx.WithoutRLS()
		if err := cmp.Or(err, tx.MatchSnapshot(ctx)); err != nil {
			return nil, err
		}
		return run.draft(noRLS, p)
	})
}

// commit writes a draft, and drafts and writes again after giving way.
func (run *importRun) commit(ctx context.Context, p part, d *draft) (err error) {
	for range importAttempts {
		err = run.gate.Write(ctx, run.actor, mayImport, func(tx *gate.WriteTx) error {
			noRLS, err := tx.WithoutRLS()
			if err == nil {
				d, err = run.write(noRLS, p, d)
			}
			return err
		})
		if err == nil {
			run.result.add(d.result)
			run.confirmed = true
			usecase.Analyze(ctx, run.gate, run.log, d.result.Created+d.result.Updated)
			return nil
		} else if !usecase.GaveWay(err) {
			return err
		}
		run.log.InfoContext(ctx, "an import gave way to another change, and starts to write again")
		if d, err = run.check(ctx, p); err != nil {
			return err
		}
	}
	return errImportInterrupted
}

// write holds the lock. It returns the draft that it wrote, which is a new one if access has changed since the check.
func (run *importRun) write(tx *gate.WriteTx, p part, d *draft) (*draft, error) {
	if !run.confirmed {
		if err := tx.ReauthAsOf(run.began, domain.ActionImport, run.in.ReauthToken); err != nil {
			return nil, err
		}
	}
	changed, err := tx.Audit.AccessChangedSince(d.auditHead)
	if err == nil && (changed || d.policyVersion != tx.Facts.PolicyVersion) {
		d, err = run.draft(tx.ReadTx, p)
	}
	if err == nil {
		err = d.write(tx)
	}
	if err != nil || !p.isLast {
		return d, err
	}
	total := run.result
	if total.add(d.result); total.Created+total.Updated == 0 && !total.PolicyChanged {
		return d, nil
	}
	counts, err := json.Marshal(map[string]int{
		"created": total.Created, "updated": total.Updated, "unchanged": total.Unchanged,
	})
	if err != nil {
		return nil, err
	}
	return d, tx.Private.Audit.Append(store.Event{Action: "import.completed", TargetType: "import", TargetID: run.in.Kind,
		TargetLabel: cmp.Or(run.kind.name, "access from "+run.source()), Metadata: counts})
}

// commitInParts imports the lines of a table that has been checked, in their order there, each part as a file of its
// own.
func (run *importRun) commitInParts(ctx context.Context, whole *draft) error {
	progress, done := run.in.Progress, 0
	run.in.Progress, run.in.ExpectedEffects = nil, ""
	for lines := range slices.Chunk(whole.lines, run.in.Chunk) {
		rows := make([]sheet.Row, len(lines))
		for i, l := range lines {
			rows[i] = l.row
		}
		p := part{isLast: done+len(rows) == len(whole.lines),
			translate: func(d *draft) error { return d.translateRows(slices.Values(rows), len(rows)) }}
		d, err := run.check(ctx, p)
		if err == nil {
			err = run.commit(ctx, p, d)
		}
		if err != nil {
			return stoppedAfter(done, err)
		}
		if done += len(rows); progress != nil {
			progress("rows written", done, len(whole.lines))
		}
	}
	run.result.Effects = whole.result.Effects
	return nil
}

// stoppedAfter has an error say that the earlier parts stay.
func stoppedAfter(rows int, err error) error {
	if rows == 0 {
		return err
	}
	cause := domain.AsError(err)
	return domain.Errorf(cause.Code, "import_incomplete",
		"The import stopped after committing %d rows; run it again to go on. %s", rows, cause.Message).Because(err)
}
