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
)

var roleColumns = []sheet.Column{
	roleDomainColumn:      {Name: "domain", Required: true},
	roleNameColumn:        {Name: "name", Required: true, Aliases: []string{"role", "role name"}},
	rolePermissionsColumn: {Name: "permissions", Required: true},
}

// translateRoles is for a file of custom roles.
func translateRoles(d *draft) translator {
	names := seen{}
	return func(rows []sheet.Row) error {
		roles, err := d.tx.CustomRoles.DefinedIn(cells(rows, roleDomainColumn))
		stored := index(roles, roleKey)
		for _, row := range rows {
			where, _, whereErr := domains.ParseDomain(d.tx.Policy, "domain", row.Cells[roleDomainColumn])
			role := domain.CustomRole{Domain: where.String(), Name: row.Cells[roleNameColumn],
				Permissions: strings.FieldsFunc(row.Cells[rolePermissionsColumn],
					func(r rune) bool { return r == '|' || r == ',' || r == ';' || unicode.IsSpace(r) })}
			if !d.refuse(row.Line, cmp.Or(whereErr,
				names.once(row.Line, "name", role.Domain+" "+role.Name, role.Name+" of "+role.Domain))) {
				l := d.putRole(where, role)
				l.row, l.before = row, describeRole(stored[roleKey(role)])
				l.targets = []store.AuditTarget{{Domain: role.Domain, ID: role.Name}}
			}
		}
		return err
	}
}

func (d *draft) putRole(where domain.Domain, role domain.CustomRole) *line {
	put := access.PutRole{Domain: where, Name: role.Name, Permissions: append([]string{}, role.Permissions...)}
	d.lines = append(d.lines, &line{changes: []access.Change{put}, what: describeRole(role)})
	return d.lines[len(d.lines)-1]
}

func roleKey(r domain.CustomRole) [2]string { return [2]string{r.Domain, r.Name} }

func describeRole(role domain.CustomRole) string {
	return role.Name + " of " + role.Domain + ": " + domain.Clip(strings.Join(role.Permissions, ", "), 200)
}
