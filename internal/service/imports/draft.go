package imports

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
)

// line is what one row of a table, or one record of a snapshot, asks for.
type line struct {
	row sheet.Row
	// rank puts a line after those that it depends on.
	rank    int
	changes []access.Change
	account
	// what and before describe the thing as it will be and as it is. A line without what is not reported.
	what, before string
	// user is whom the line is about, if anyone, as they will be.
	user *domain.User
	// targets are what the audit log calls the thing.
	targets []store.AuditTarget
	// existed, differs and revoked are what the plan made of the changes.
	existed, differs bool
	revoked          []domain.Affiliation
}

// account is what a line stores beside its changes of access, once those are made.
type account struct {
	password, linkedID string
	identity           *domain.StoredIdentity
	then               func(*gate.WriteTx) error
}

// translator makes lines of the next rows of a table. It only reads, and holds no rule about access.
type translator func([]sheet.Row) error

// draft is the lines of an import, with what a plan says of them.
type draft struct {
	*importRun
	// tx is the transaction that drafts. A write is given the one that it runs in.
	tx    *gate.ReadTx
	basis access.Basis
	// auditHead and policyVersion say which state was drafted on.
	auditHead, policyVersion int64
	lines                    []*line
	// rankAll, if set, ranks the lines once all are known.
	rankAll  func() error
	problems []domain.Problem
	result   ImportResult
}

// draft translates and plans a part, and refuses it if any line has a problem.
func (run *importRun) draft(tx *gate.ReadTx, p part) (*draft, error) {
	heads, err := tx.Private.State.Heads()
	if err != nil {
		return nil, err
	}
	d := &draft{importRun: run, tx: tx, basis: access.Import, auditHead: heads.AuditHead,
		policyVersion: tx.Facts.PolicyVersion}
	defer func() { run.checkedAt = cmp.Or(run.checkedAt, &d.auditHead) }()
	if err := p.translate(d); err != nil {
		return nil, err
	}
	slices.SortStableFunc(d.lines, func(a, b *line) int { return a.rank - b.rank })
	plan, err := d.plan()
	if err != nil {
		return nil, err
	} else if len(d.problems) > 0 {
		return nil, d.refusal()
	}
	if err := d.report(plan); err != nil {
		return nil, err
	}
	if seal := run.in.ExpectedEffects; seal != "" && seal != d.result.Effects.Seal && plan.DoesMore {
		return nil, gate.ErrStalePreview
	}
	return d, nil
}

func (d *draft) translateRows(rows iter.Seq[sheet.Row], count int) error {
	if _, err := domains.EnabledKind(d.tx.Policy, d.kind.domainKind); err != nil {
		return err
	}
	translate, step, done := d.kind.translator(d), []sheet.Row{}, 0
	for row := range rows {
		if step = append(step, row); len(step) < usecase.BulkStep {
			continue
		}
		if err := cmp.Or(d.tx.GiveWay(), translate(step)); err != nil {
			return err
		} else if len(d.problems) >= sheet.MaxProblems {
			return d.refusal()
		}
		done, step = done+len(step), step[:0]
		d.progress("rows checked", done, count)
	}
	err := translate(step)
	if d.progress("rows checked", count, count); err == nil && d.rankAll != nil {
		err = d.rankAll()
	}
	return err
}

// steps yields some lines in runs that have one rank, and are short enough to give way between.
func steps(lines []*line) iter.Seq[[]*line] {
	return func(yield func([]*line) bool) {
		for len(lines) > 0 {
			n := 1
			for n < min(len(lines), usecase.BulkStep) && lines[n].rank == lines[0].rank {
				n++
			}
			if !yield(lines[:n]) {
				return
			}
			lines = lines[n:]
		}
	}
}

// plan has the planner judge every line, each by what those before it leave.
func (d *draft) plan() (plan *access.Plan, err error) {
	err = d.tx.Look(func(v gate.View) error {
		if d.replacement != nil {
			v.View = v.On(d.replacement.AssumeIn(v.State))
		}
		plan = access.NewPlan(v.View, d.basis)
		return nil
	})
	for step := range steps(d.lines) {
		if err != nil || len(d.problems) >= sheet.MaxProblems {
			break
		}
		refusals := make([]error, len(step))
		err = cmp.Or(d.tx.GiveWay(), d.tx.Look(func(gate.View) error {
			for i, l := range step {
				var outcomes []access.Outcome
				outcomes, refusals[i] = plan.Check(l.changes...)
				l.note(outcomes)
			}
			return nil
		}))
		for i, l := range step {
			if refusals[i] != nil && l.row.Line == 0 {
				refusals[i] = fmt.Errorf("%s: %w", l.what, refusals[i])
			}
			d.refuse(l.row.Line, d.tx.NameOwned(refusals[i]))
		}
		err = cmp.Or(err, d.refuseOverwrites(step))
	}
	return plan, err
}

var errChangedMeanwhile = errors.New("someone changed this after the file was checked, and the line would undo that")

// refuseOverwrites keeps a draft that is made again from undoing, say, the suspension that the import gave way to.
func (d *draft) refuseOverwrites(step []*line) error {
	changing, ids := map[store.AuditTarget]*line{}, []string{}
	for _, l := range step {
		for _, target := range l.targets {
			if l.differs {
				changing[target], ids = l, append(ids, target.ID)
			}
		}
	}
	if d.checkedAt == nil || len(ids) == 0 {
		return nil
	}
	changed, err := d.tx.Audit.TargetsChangedSince(*d.checkedAt, ids)
	refused := map[*line]bool{}
	for _, target := range changed {
		if l := changing[target]; l != nil && !refused[l] {
			refused[l] = d.refuse(l.row.Line, errChangedMeanwhile)
		}
	}
	return err
}

// refuse notes what is wrong with a line, and reports whether anything is.
func (d *draft) refuse(line int, errs ...error) (refused bool) {
	for _, err := range errs {
		if err != nil {
			d.problems, refused = append(d.problems, domain.Problem{Line: line, Message: err.Error()}), true
		}
	}
	return refused
}

func (d *draft) refusal() error {
	slices.SortStableFunc(d.problems, func(a, b domain.Problem) int { return cmp.Compare(a.Line, b.Line) })
	if len(d.problems) >= sheet.MaxProblems {
		d.problems = append(d.problems[:sheet.MaxProblems], domain.Problem{
			Message: fmt.Sprintf("checking stopped at %d problems; mend these, and try again", sheet.MaxProblems)})
	}
	return domain.InvalidFile("file", "invalid_file", d.problems)
}

func (d *draft) progress(stage string, done, total int) {
	if d.in.Progress != nil {
		d.in.Progress(stage, done, total)
	}
}

func (d *draft) warn(format string, args ...any) {
	d.result.Warnings = append(d.result.Warnings, fmt.Sprintf(format, args...))
}
