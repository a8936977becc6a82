package imports

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	grantDomainColumn = iota
	grantUserColumn
	grantRoleColumn
	grantEndColumn
)

var endAliases = []string{"expires", "expires on", "expiry", "expiry date", "expiration", "expiration date", "end date",
	"ends at", "until", "valid until", "last day"}

func grantColumns(words []string, role string, roleAliases ...string) []sheet.Column {
	return []sheet.Column{
		grantDomainColumn: {Name: words[0], Required: true, Aliases: append(suffixed(words, " id"), words[1:]...)},
		grantUserColumn: {Name: "user", Required: true, Aliases: []string{"user id", "user email", "email", "email address",
			"member"}},
		grantRoleColumn: {Name: role, Required: true, Aliases: roleAliases},
		grantEndColumn:  {Name: "expires_at", Aliases: endAliases, IsTime: true, Foreign: true},
	}
}

var anyGrantColumns = []sheet.Column{
	grantDomainColumn: {Name: "domain", Required: true},
	grantUserColumn:   {Name: "subject", Required: true},
	grantRoleColumn:   {Name: "role", Required: true},
	grantEndColumn:    {Name: "expires_at", Aliases: endAliases, IsTime: true},
}

// grantImport plans a file of grants, or of the members or the shares of one kind.
type grantImport struct {
	*importer
	// only is the kind of a file of members or shares, and otherwise nil.
	only  *policy.Kind
	pairs seen
	// joined gives the agency that an earlier line puts a user in.
	joined map[string]string
	// nested are the lines that make one group a member of another.
	nested []grantLine
}

func planGrants(im *importer, kind domain.Kind) planner {
	planner := &grantImport{importer: im, pairs: seen{}, joined: map[string]string{}}
	if kind != domain.KindPlatform {
		planner.only = im.tx.Policy.Kind(kind)
	}
	return planner
}

// grantLine is a line that could be read.
type grantLine struct {
	domain.Grant
	line  int
	kind  *policy.Kind
	where domain.Domain
	to    domain.Grantee
	// user is the grantee, if that is one.
	user domain.User
}

// grantChunk is what the database says of a chunk's lines.
type grantChunk struct {
	domains map[string]domain.Node
	// held are the grants by domain and subject.
	held map[[2]string][]domain.Grant
	// owns and affiliations are by user, for the rule of one agency each. Affiliations include invitations.
	owns         map[string]bool
	affiliations map[string][]string
}

func (im *grantImport) plan(rows []sheet.Row) error {
	lines, err := im.readAll(rows)
	if err != nil {
		return err
	}
	chunk, err := im.load(lines)
	if err != nil {
		return err
	}
	grants := map[*policy.Kind][]domain.Grant{}
	for _, l := range lines {
		if im.planLine(&l, chunk) {
			grants[l.kind] = append(grants[l.kind], l.Grant)
		}
	}
	for _, kind := range im.tx.Policy.DomainKinds() {
		im.scheduleRows(len(grants[kind]), func(tx *gate.WriteTx) error { return tx.Grants.Put(kind, grants[kind]...) })
	}
	return nil
}

// planLine reports whether a line is to be written.
func (im *grantImport) planLine(l *grantLine, chunk *grantChunk) bool {
	node, exists := chunk.domains[l.Domain]
	_, groupExists := chunk.domains[l.Subject]
	switch {
	case !exists:
		return !im.refuse(l.line, domain.Invalid(im.column(grantDomainColumn), "no %s has the id %q", l.kind.Label,
			domain.Clip(l.where.ID, 80)))
	case l.to.IsGroup() && !groupExists:
		return !im.refuse(l.line, domain.Invalid("subject", "there is no group %s", l.Subject))
	}
	held := slices.DeleteFunc(slices.Clone(chunk.held[[2]string{l.Domain, l.Subject}]), func(g domain.Grant) bool {
		return l.kind.RolesPerUser == policy.Many && g.Role != l.Role
	})
	if len(held) > 0 && im.only != nil && l.ExpiresAt == nil { // Those files take no end away.
		l.ExpiresAt = held[0].ExpiresAt
	}
	differs := len(held) == 0 || held[0].Role != l.Role || !domain.SameEnd(held[0].ExpiresAt, l.ExpiresAt)
	if differs && im.refuse(l.line, im.check(l, node, chunk)) {
		return false
	}
	who, target := l.Subject, store.AuditTarget{Domain: l.Domain, ID: l.Subject}
	if l.to.Kind == domain.KindUser {
		who, target.ID = l.user.Label(), l.user.ID
	} else if l.to.IsGroup() && l.kind.Members.Overlaps(l.kind.Set(l.Role)) {
		im.nested = append(im.nested, *l)
	}
	if l.kind.Name == domain.KindAgency {
		im.joined[l.user.ID] = l.where.ID
	}
	return im.count(l.line, len(held) > 0, differs, who+": "+l.Role+" in "+node.Name, target)
}

func (im *grantImport) column(i int) string { return im.importer.kind.columns[i].Name }

func (im *grantImport) readAll(rows []sheet.Row) (lines []grantLine, err error) {
	names := cells(rows, grantUserColumn)
	for i := 0; i < len(names) && im.only == nil; i++ {
		names[i] = strings.TrimPrefix(names[i], "user:")
	}
	users, err := userrules.LookUp(im.tx, names, names)
	if err != nil {
		return nil, err
	}
	err = im.tx.Look(func(v gate.View) error {
		for _, row := range rows {
			if l, errs := im.read(&v, row, &users); !im.refuse(row.Line, errs...) {
				lines = append(lines, l)
			}
		}
		return nil
	})
	return lines, err
}

func (im *grantImport) read(v *gate.View, row sheet.Row, users *userrules.Directory) (l grantLine, errs []error) {
	l = grantLine{line: row.Line, kind: im.only}
	subject, isUser := row.Cells[grantUserColumn], true
	var err, subjectErr, endErr error
	if im.only != nil {
		l.where = domain.Domain{Kind: im.only.Name, ID: domain.Clip(row.Cells[grantDomainColumn], domain.MaxID+1)}
	} else if l.where, l.kind, err = domains.ParseDomain(
		im.tx.Policy, "domain", row.Cells[grantDomainColumn],
	); err != nil {
		return l, []error{err}
	} else {
		subject, isUser = strings.CutPrefix(subject, "user:")
	}
	l.ExpiresAt, endErr = readEnd(row.Cells[grantEndColumn])
	if isUser {
		l.user, subjectErr = userInCell(users, im.column(grantUserColumn), subject)
		l.to = domain.UserGrantee(l.user.ID)
	} else {
		l.to, subjectErr = domain.ParseGrantee(subject)
	}
	l.Domain, l.Subject, l.Role = l.where.String(), l.to.String(), l.kind.Spell(row.Cells[grantRoleColumn])
	if subjectErr == nil {
		key := l.Domain + " " + l.Subject
		if l.kind.RolesPerUser == policy.Many {
			key += " " + l.Role
		}
		subjectErr = cmp.Or(l.kind.CheckGrantee(im.column(grantUserColumn), l.to.Kind),
			im.pairs.once(row.Line, im.column(grantUserColumn), key, cmp.Or(l.user.Label(), l.Subject)+" in "+l.where.ID))
	}
	roleErr := domains.CheckGrantable(l.kind, im.column(grantRoleColumn), l.Role)
	if role, found := v.FindRole(l.where, l.Role); found && role.IsCustom() {
		roleErr = nil
	}
	return l, []error{subjectErr, roleErr, endErr}
}

func (im *grantImport) load(lines []grantLine) (*grantChunk, error) {
	chunk := &grantChunk{domains: map[string]domain.Node{}, held: map[[2]string][]domain.Grant{}, owns: map[string]bool{},
		affiliations: map[string][]string{}}
	var names, members []string
	var pairs []domain.Grant
	for _, l := range lines {
		if names, pairs = append(names, l.Domain), append(pairs, l.Grant); l.to.IsGroup() {
			names = append(names, l.Subject)
		} else if l.kind.Name == domain.KindAgency && im.tx.Policy.Tenant.OnePerUser {
			members = append(members, l.user.ID)
		}
	}
	nodes, err := im.tx.Domains.Named(names)
	if err != nil {
		return nil, err
	}
	for _, node := range nodes {
		chunk.domains[node.Domain] = node
	}
	held, err := im.tx.Grants.Among(pairs)
	for _, g := range held {
		chunk.held[[2]string{g.Domain, g.Subject}] = append(chunk.held[[2]string{g.Domain, g.Subject}], g)
	}
	if err != nil || len(members) == 0 {
		return chunk, err
	}
	return chunk, chunk.loadAffiliations(im.tx, members)
}

func (chunk *grantChunk) loadAffiliations(tx *gate.ReadTx, userIDs []string) error {
	members, err := tx.Agencies.Memberships(userIDs...)
	if err != nil {
		return err
	}
	for _, m := range members {
		chunk.affiliations[*m.UserID] = append(chunk.affiliations[*m.UserID], m.AgencyID)
	}
	owned, err := tx.Domains.Among(domain.KindAgency, nil, userIDs)
	for _, agency := range owned {
		chunk.owns[agency.OwnerID] = true
	}
	return err
}

// check applies the rules on ownership and eligibility. A suspended user can be imported, so that an export is whole.
func (im *grantImport) check(l *grantLine, node domain.Node, chunk *grantChunk) error {
	if l.to.Kind != domain.KindUser {
		return nil
	}
	if err := domains.CheckNotOwner(l.kind, node.Info(), l.user.ID); err != nil || l.kind.Name != domain.KindAgency {
		return err
	}
	agency, candidate := im.tx.Policy.Tenant, policy.Candidate{Roles: l.user.Roles}
	if agency.OnePerUser {
		candidate.OwnsOne = chunk.owns[l.user.ID]
		candidate.HasMembership = slices.ContainsFunc(append(chunk.affiliations[l.user.ID], im.joined[l.user.ID]),
			func(id string) bool { return id != "" && id != l.where.ID })
	}
	return agency.CheckMember(candidate, l.Role)
}
