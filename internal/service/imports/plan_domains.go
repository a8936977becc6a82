package imports

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
)

// The words by which a heading may speak of an agency or a folder. The first is ours.
var (
	agencyWords = []string{"agency", "organization", "organisation", "org", "team"}
	folderWords = []string{"folder"}
)

func suffixed(words []string, suffixes ...string) (headings []string) {
	for _, word := range words {
		for _, suffix := range suffixes {
			headings = append(headings, word+suffix)
		}
	}
	return headings
}

const (
	domainIDColumn = iota
	domainNameColumn
	domainOwnerColumn
)

func domainColumns(words []string) []sheet.Column {
	return []sheet.Column{
		domainIDColumn:    {Name: "id", Aliases: suffixed(words, " id")},
		domainNameColumn:  {Name: "name", Required: true, Aliases: suffixed(words, " name", "")},
		domainOwnerColumn: {Name: "owner", Required: true, Aliases: []string{"owner id", "owner email"}},
	}
}

// domainImport plans a file of agencies or folders. A row without an id is known again by its owner and name.
type domainImport struct {
	*importer
	kind       domain.Kind
	ids, names seen
	// inAgency are the users who own or belong to an agency, or will by an earlier line.
	inAgency map[string]bool
	// agenciesOf gives the agencies that each named owner has a role in before any transfer.
	agenciesOf map[string][]string
	transfers  []agencyTransfer
}

type agencyTransfer struct {
	line   int
	agency domain.Info
	to     domain.User
}

func planDomains(im *importer, kind domain.Kind) planner {
	return &domainImport{importer: im, kind: kind, ids: seen{}, names: seen{},
		inAgency: map[string]bool{}, agenciesOf: map[string][]string{}}
}

func ownerAndName(dom domain.Info) string { return dom.OwnerID + " " + dom.Name }

func (im *domainImport) plan(rows []sheet.Row) error {
	owners, err := userrules.LookUp(im.tx, cells(rows, domainOwnerColumn), cells(rows, domainOwnerColumn))
	if err != nil {
		return err
	}
	byID, byName, err := im.existing(cells(rows, domainIDColumn), owners.IDs)
	if err != nil {
		return err
	}
	var fresh []domain.Node
	var earlyLines []int
	for _, row := range rows {
		dom, owner, ok := im.read(row, &owners)
		if !ok {
			continue
		}
		stored, exists := byID[dom.ID]
		if dom.ID == "" {
			stored, exists = byName[ownerAndName(dom)]
		}
		if !exists && im.kind == domain.KindAgency &&
			im.refuse(row.Line, domains.CheckAgencyOwner(im.tx.Policy.Tenant, owner.Roles, im.inAgency[owner.ID])) {
			continue
		}
		im.inAgency[owner.ID] = true
		id, what := cmp.Or(dom.ID, stored.ID), dom.Name+": owned by "+owner.Label()
		target := store.AuditTarget{Domain: domain.Domain{Kind: im.kind, ID: id}.String(), ID: id}
		switch {
		case !im.count(row.Line, exists, ownerAndName(stored) != ownerAndName(dom), what, target):
		case exists:
			im.planTransfer(row.Line, stored, owner)
			im.schedule(write{line: row.Line, rows: 1, apply: func(tx *gate.WriteTx) error {
				return im.update(tx, stored, dom)
			}})
		default:
			dom.ID = cmp.Or(dom.ID, domain.NewID())
			fresh = append(fresh, domain.NewNode(domain.Domain{Kind: im.kind, ID: dom.ID}, dom.Name, domain.Platform, owner.ID))
			if im.kind == domain.KindAgency { // Transfers are judged with the file's new agencies in place.
				im.join(owner.ID, dom.ID)
				earlyLines = append(earlyLines, row.Line)
			}
		}
	}
	im.scheduleRows(len(fresh), func(tx *gate.WriteTx) error {
		return tx.Domains.Create(fresh...)
	}, earlyLines...)
	return nil
}

func (im *domainImport) join(userID, agencyID string) {
	if im.tx.Policy.Tenant.OnePerUser && !slices.Contains(im.agenciesOf[userID], agencyID) {
		im.agenciesOf[userID] = append(im.agenciesOf[userID], agencyID)
	}
}

func (im *domainImport) planTransfer(line int, stored domain.Info, to domain.User) {
	switch {
	case stored.OwnerID == to.ID:
	case to.Status != domain.Active:
		im.refuse(line, domains.ErrSuspendedOwner)
	case im.kind == domain.KindAgency:
		im.transfers = append(im.transfers, agencyTransfer{line, stored, to})
	}
}

// finish follows the transfers of agencies in order, since one may free its former owner to take another.
func (im *domainImport) finish() error {
	for transfers := range slices.Chunk(im.transfers, usecase.BulkStep) {
		formerIDs := make([]string, len(transfers))
		for i, t := range transfers {
			formerIDs[i] = t.agency.OwnerID
		}
		formers, err := userrules.LookUp(im.tx, formerIDs, nil)
		if err != nil {
			return err
		}
		for _, t := range transfers {
			isThis := func(id string) bool { return id == t.agency.ID }
			elsewhere := len(slices.DeleteFunc(slices.Clone(im.agenciesOf[t.to.ID]), isThis)) > 0
			if im.refuse(t.line, domains.CheckAgencyOwner(im.tx.Policy.Tenant, t.to.Roles, elsewhere)) {
				continue
			}
			im.join(t.to.ID, t.agency.ID)
			if former := formers.ByID[t.agency.OwnerID]; domains.FormerOwnerRole(im.tx.Policy, im.kind, former) == "" {
				im.agenciesOf[former.ID] = slices.DeleteFunc(im.agenciesOf[former.ID], isThis)
			}
		}
	}
	return nil
}

func (im *domainImport) existing(ids, ownerIDs []string) (byID, byName map[string]domain.Info, err error) {
	var members []domain.Member
	if im.kind == domain.KindAgency {
		if members, err = im.tx.Agencies.Memberships(ownerIDs...); err != nil {
			return nil, nil, err
		}
	} else if !slices.Contains(ids, "") {
		ownerIDs = nil // One user may own a great many folders, and no row needs them.
	}
	for _, member := range members {
		if member.Status == domain.MemberActive {
			im.inAgency[*member.UserID] = true
			im.join(*member.UserID, member.AgencyID)
		}
	}
	doms, err := im.tx.Domains.Among(im.kind, ids, ownerIDs)
	byID, byName = map[string]domain.Info{}, map[string]domain.Info{}
	for _, dom := range doms {
		byID[dom.ID], byName[ownerAndName(dom)], im.inAgency[dom.OwnerID] = dom, dom, true
		if im.kind == domain.KindAgency {
			im.join(dom.OwnerID, dom.ID)
		}
	}
	return byID, byName, err
}

func (im *domainImport) read(row sheet.Row, owners *userrules.Directory) (dom domain.Info, owner domain.User, ok bool) {
	name, nameErr := domain.CleanName("name", row.Cells[domainNameColumn])
	owner, ownerErr := userInCell(owners, "owner", row.Cells[domainOwnerColumn])
	dom = domain.Info{ID: row.Cells[domainIDColumn], Name: name, OwnerID: owner.ID}
	var idErr error
	if dom.ID != "" {
		idErr = cmp.Or(checkNotRounded("id", dom.ID), domain.CheckID("id", dom.ID),
			im.ids.once(row.Line, "id", dom.ID, dom.ID))
	} else if nameErr == nil && ownerErr == nil {
		idErr = im.names.once(row.Line, "name", ownerAndName(dom), strconv.Quote(name)+", with this owner and no id,")
	}
	return dom, owner, !im.refuse(row.Line, idErr, nameErr, ownerErr)
}

func (im *domainImport) update(tx *gate.WriteTx, stored, dom domain.Info) (err error) {
	where := domain.Domain{Kind: im.kind, ID: stored.ID}
	if stored.OwnerID != dom.OwnerID {
		_, err = domains.Transfer(tx, where, dom.OwnerID)
	}
	if err == nil && stored.Name != dom.Name {
		err = tx.Domains.Rename(where, dom.Name)
	}
	return err
}
