package imports

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	treeDomainColumn = iota
	treeNameColumn
	treeParentColumn
	treeOwnerColumn
)

var treeColumns = []sheet.Column{
	treeDomainColumn: {Name: "domain", Required: true},
	treeNameColumn:   {Name: "name"},
	treeParentColumn: {Name: "parent"},
	treeOwnerColumn:  {Name: "owner", Aliases: []string{"owner id", "owner email"}},
}

// treeImport plans a file of domains of any kinds. An empty cell leaves a field as it is.
type treeImport struct {
	*importer
	names, agencyOwners seen
	// parents gives the parent that each domain of the file is to have, and lines those of the file that change one.
	parents map[domain.Domain]domain.Domain
	lines   []treeLine
}

// treeLine is a domain as it is to be. Stored is nil for a new one.
type treeLine struct {
	domain.Node
	stored      *domain.Node
	line, depth int
}

func planTree(im *importer, _ domain.Kind) planner {
	return &treeImport{importer: im, names: seen{}, agencyOwners: seen{}, parents: map[domain.Domain]domain.Domain{}}
}

func (im *treeImport) plan(rows []sheet.Row) error {
	owners, err := userrules.LookUp(im.tx, cells(rows, treeOwnerColumn), cells(rows, treeOwnerColumn))
	if err != nil {
		return err
	}
	nodes, err := im.tx.Domains.Named(cells(rows, treeDomainColumn))
	if err != nil {
		return err
	}
	for _, row := range rows {
		l, err := im.read(row, nodes, &owners)
		if domain.HasCode(err, domain.CodeUnavailable) || domain.HasCode(err, domain.CodeInternal) {
			return err
		} else if im.refuse(row.Line, err) {
			continue
		}
		im.parents[l.Where()] = l.Above()
		differs := l.stored != nil && (l.stored.Info() != l.Info() || l.stored.Above() != l.Above())
		if im.count(row.Line, l.stored != nil, differs, l.Domain+": "+l.Name+", in "+l.Above().String(),
			store.AuditTarget{Domain: l.Domain, ID: l.ID}) {
			im.lines = append(im.lines, l)
		}
	}
	return nil
}

func (im *treeImport) read(row sheet.Row, nodes []domain.Node, owners *userrules.Directory) (l treeLine, err error) {
	where, kind, err := domains.ParseDomain(im.tx.Policy, "domain", row.Cells[treeDomainColumn])
	if err != nil {
		return l, err
	}
	l = treeLine{Node: domain.NewNode(where, domain.Clip(where.ID, domain.MaxName), domain.Platform, ""), line: row.Line}
	if i := slices.IndexFunc(nodes, func(n domain.Node) bool { return n.Domain == l.Domain }); i >= 0 {
		l.Node, l.stored = nodes[i], &nodes[i]
	}
	name, err := domain.CleanText("name", row.Cells[treeNameColumn], domain.MaxName)
	if err := cmp.Or(im.names.once(row.Line, "domain", l.Domain, l.Domain), err); err != nil {
		return l, err
	}
	l.Name = cmp.Or(name, l.Name)
	if cell := row.Cells[treeParentColumn]; strings.EqualFold(cell, noValue) {
		l.Parent = nil
	} else if cell != "" {
		parent, _, err := domains.ParseDomain(im.tx.Policy, "parent", cell)
		if err := cmp.Or(err, kind.CheckParent("parent", parent.Kind)); err != nil {
			return l, err
		}
		l.Parent = new(parent.String())
	}
	return l, im.readOwner(&l, kind, row.Cells[treeOwnerColumn], owners)
}

func (im *treeImport) readOwner(l *treeLine, kind *policy.Kind, cell string, owners *userrules.Directory) error {
	switch {
	case kind.OwnerRole == "" && cell != "":
		return domain.Invalid("owner", "the policy gives %s no owner_role", kind.LabelPlural)
	case kind.OwnerRole == "" || cell == "" && l.stored != nil:
		return nil
	}
	owner, err := userInCell(owners, "owner", cell)
	if err != nil || owner.ID == domain.OrZero(l.Owner) {
		return err
	}
	if l.Owner = &owner.ID; l.stored != nil && owner.Status != domain.Active {
		return domains.ErrSuspendedOwner
	}
	if kind.Name == domain.KindAgency && im.tx.Policy.Tenant.OnePerUser {
		err = im.agencyOwners.once(l.line, "owner", owner.ID, owner.Label()+", who can have only one "+kind.Label+",")
	}
	return cmp.Or(err, domains.CheckMayOwn(im.tx, l.Where(), owner))
}

// finish checks each place in the tree as the whole file leaves it, and writes from the top down.
func (im *treeImport) finish() error {
	for lines := range slices.Chunk(im.lines, usecase.BulkStep) {
		err := im.tx.Look(func(v gate.View) error {
			for i := range lines {
				im.refuse(lines[i].line, im.place(&v, &lines[i]))
			}
			return nil
		})
		if err != nil || len(im.problems) >= sheet.MaxProblems {
			return err
		}
	}
	slices.SortStableFunc(im.lines, func(a, b treeLine) int { return a.depth - b.depth })
	var fresh []domain.Node
	flush := func() {
		nodes := fresh
		im.scheduleRows(len(nodes), func(tx *gate.WriteTx) error { return tx.Domains.Create(nodes...) })
		fresh = nil
	}
	for _, l := range im.lines {
		if l.stored != nil {
			flush()
			im.schedule(write{line: l.line, rows: 1, apply: l.update})
		} else if fresh = append(fresh, l.Node); len(fresh) == usecase.BulkStep {
			flush()
		}
	}
	flush()
	return nil
}

// place works out how many domains lie above a line's.
func (im *treeImport) place(v *gate.View, l *treeLine) error {
	if line := im.names[domain.OrZero(l.Parent)]; im.in.Chunk > 0 && line > l.line {
		return domain.Invalid("parent", "to import in parts, put %s, which is on line %d, before what is inside it",
			*l.Parent, line)
	}
	for at := l.Above(); at != domain.Platform; l.depth++ {
		parent, inFile := im.parents[at]
		switch {
		case at == l.Where():
			return domain.Invalid("parent", "a cycle: this would put %s inside itself", l.Domain)
		case l.depth == domain.MaxAbove:
			return domain.Invalid("parent", "too deep: a domain has at most %d above it", domain.MaxAbove)
		case inFile:
			at = parent
		case v.Exists(at):
			at = v.Parent(at)
		case l.depth == 0 && im.names[at.String()] == 0:
			return domain.Invalid("parent", "there is no %s, here or in the file", at)
		default:
			return nil // Another line is refused for it.
		}
	}
	return nil
}

func (l treeLine) update(tx *gate.WriteTx) (err error) {
	if l.stored.Name != l.Name {
		err = tx.Domains.Rename(l.Where(), l.Name)
	}
	if owner := domain.OrZero(l.Owner); err == nil && owner != domain.OrZero(l.stored.Owner) {
		_, err = domains.Transfer(tx, l.Where(), owner)
	}
	if err == nil && l.stored.Above() != l.Above() {
		err = tx.NoRLS.Move(l.Where(), l.Above())
	}
	return err
}
