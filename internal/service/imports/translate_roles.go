package imports

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	roleDomainColumn = iota
	roleNameColumn
	rolePermissionsColumn
	roleLabelColumn
	roleDescriptionColumn
)

var roleColumns = []sheet.Column{
	roleDomainColumn:      {Name: "domain", Required: true},
	roleNameColumn:        {Name: "name", Required: true, Aliases: []string{"role", "role name"}},
	rolePermissionsColumn: {Name: "permissions", Required: true},
	roleLabelColumn:       {Name: "label"},
	roleDescriptionColumn: {Name: "description"},
}

// translateRoles is for a file of custom roles. An empty label or description leaves the stored one as it is.
func translateRoles(d *draft) translator {
	names, book := seen{}, access.NewRoleBook()
	return func(rows []sheet.Row) error {
		roles, err := domains.ReadRoles(d.tx, book, cells(rows, roleDomainColumn))
		stored := index(roles, roleKey)
		for _, row := range rows {
			where, _, whereErr := domains.ParseDomain(d.tx.Policy, "domain", row.Cells[roleDomainColumn])
			role := domain.CustomRole{Domain: where.String(), Name: row.Cells[roleNameColumn],
				Permissions: strings.FieldsFunc(row.Cells[rolePermissionsColumn],
					func(r rune) bool { return r == '|' || r == ',' || r == ';' || unicode.IsSpace(r) })}
			if !d.refuse(row.Line, cmp.Or(whereErr,
				names.once(row.Line, "name", role.Domain+" "+role.Name, role.Name+" of "+role.Domain))) {
				put := book.Complete(access.PutRole{Domain: where, Name: role.Name, RoleWords: access.RoleWords{
					Label: domain.OrNil(row.Cells[roleLabelColumn]), Description: domain.OrNil(row.Cells[roleDescriptionColumn])}})
				role.Label = cmp.Or(row.Cells[roleLabelColumn], put.Stored.Label)
				l := d.putRole(role, put)
				l.row, l.before = row, describeRole(stored[roleKey(role)])
				l.targets = []store.AuditTarget{{Domain: role.Domain, ID: role.Name}}
			}
		}
		return err
	}
}

// putRole adds a change that has a role's domain and words, with the rest of the role.
func (d *draft) putRole(role domain.CustomRole, put access.PutRole) *line {
	put.Name, put.Permissions = role.Name, append([]string{}, role.Permissions...)
	d.lines = append(d.lines, &line{changes: []access.Change{put}, what: describeRole(role)})
	return d.lines[len(d.lines)-1]
}

func roleKey(r domain.CustomRole) [2]string { return [2]string{r.Domain, r.Name} }

func describeRole(role domain.CustomRole) string {
	if role.Label != "" {
		role.Name += " (" + role.Label + ")"
	}
	return role.Name + " of " + role.Domain + ": " + domain.Clip(strings.Join(role.Permissions, ", "), 200)
}
