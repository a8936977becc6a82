package imports

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/sheet"
	"github.com/rolecall/rolecall/internal/snapshot"
	"github.com/rolecall/rolecall/internal/store"
)

// Export names the file to export.
type Export struct {
	Kind   string          `json:"-" uri:"kind"`
	Within domain.Optional `json:"-" form:"within" doc:"With the kind all: keep to this agency, as agency:<id>."`
}

// FileName is what a download is called.
func (e Export) FileName() string {
	if e.Kind == All {
		return "rolecall.json"
	}
	return e.Kind + ".csv"
}

// Export writes, from one snapshot, the file that Import reads. It writes nothing before it has authorized.
func (s *Service) Export(ctx context.Context, actor domain.Actor, in Export, w io.Writer) error {
	return s.gate.Read(ctx, actor, gate.Admin.Slow(), func(tx *gate.ReadTx) error {
		noRLS, err := tx.WithoutRLS()
		if err != nil {
			return err
		} else if in.Kind == All || in.Within.Set {
			all, err := in.read(noRLS)
			if err != nil {
				return err
			}
			return all.Write(w)
		}
		kind, err := findFileKind(in.Kind)
		if err != nil {
			return err
		}
		header, err := kind.header(noRLS)
		if err != nil {
			return err
		}
		file := sheet.NewWriter(w, header)
		if err := kind.export(noRLS, kind.domainKind, file); err != nil {
			return err
		}
		return file.Flush()
	})
}

// header names the columns of an export. It has an optional one only where that can say something.
func (k fileKind) header(tx *gate.ReadTx) (header []string, err error) {
	for _, column := range k.columns {
		if !column.Foreign {
			header = append(header, column.Name)
		}
	}
	if tx.Policy.StoresAttributes() && slices.ContainsFunc(k.columns, func(c sheet.Column) bool {
		return c.Name == attributesColumn.Name
	}) {
		header = append(header, attributesColumn.Name)
	}
	var hasFlag bool
	switch k.name {
	case usersFile: // Without the column an address counts as verified.
		if hasFlag, err = tx.Users.AnyUnverified(); hasFlag {
			header = append(header, "email_verified")
		}
	case treeFile:
		if hasFlag, err = tx.Domains.AnyRestricted(); hasFlag {
			header = append(header, treeColumns[treeRestrictedColumn].Name)
		}
	}
	return header, err
}

// writeRow writes some cells, and after them those of the optional columns that the file has: attributes, and a flag.
func writeRow(file *sheet.Writer, attributes domain.Attributes, flag bool, cells ...string) error {
	for _, name := range file.Header()[len(cells):] {
		switch {
		case name != attributesColumn.Name:
			cells = append(cells, strconv.FormatBool(flag))
		case len(attributes) > 0:
			cells = append(cells, attributes.String())
		default:
			cells = append(cells, "")
		}
	}
	return file.Write(cells)
}

func (e Export) read(tx *gate.ReadTx) (*snapshot.Snapshot, error) {
	switch {
	case !e.Within.Set:
		return readAll(tx)
	case e.Kind != All:
		return nil, domain.Invalid("within", "is only for the kind %s", All)
	}
	tenant, err := domain.ParseDomain(e.Within.Value)
	if err != nil || !domain.OrZero(tx.Policy.Kind(tenant.Kind)).IsTenant {
		return nil, domain.Invalid("within", "must be agency:<id>")
	}
	return readTenant(tx, tenant)
}

func exportUsers(tx *gate.ReadTx, _ domain.Kind, file *sheet.Writer) error {
	platform := &tx.Policy.Platform
	return domain.EachPage(
		func(paging domain.Paging) (domain.Page[domain.User], error) {
			return tx.Users.List(store.UserFilter{Sort: "id"}, paging)
		},
		func(u domain.User) error {
			roles := strings.Join(platform.Sorted(u.LastingRoles()), "|")
			// An empty cell would give the default role.
			if roles == "" && platform.DefaultRole != "" {
				roles = noValue
			}
			return writeRow(file, u.StoredAttributes, u.EmailVerified, u.ID, cmp.Or(u.Email, noValue), u.Name, roles,
				string(u.Status))
		})
}

func exportDomains(tx *gate.ReadTx, kind domain.Kind, file *sheet.Writer) error {
	return domains.EachOfKind(tx, kind, func(n domain.Record) error {
		return writeRow(file, n.StoredAttributes, false, n.ID, n.Name, domain.OrZero(n.Owner))
	})
}

// exportTree writes each domain after its parent, so that the file can be imported in parts.
func exportTree(tx *gate.ReadTx, _ domain.Kind, file *sheet.Writer) error {
	return domains.EachFromTheTop(tx, func(n domain.Record) error {
		return writeRow(file, n.StoredAttributes, n.Restricted, n.Domain, n.Name, domain.OrZero(n.Parent),
			domain.OrZero(n.Owner))
	})
}

func exportRoles(tx *gate.ReadTx, _ domain.Kind, file *sheet.Writer) error {
	return domain.EachPage(tx.CustomRoles.List, func(r domain.CustomRole) error {
		return file.Write([]string{r.Domain, r.Name, strings.Join(r.Permissions, "|"), r.Label, r.Description})
	})
}

// eachGrant leaves out those of owners, which the file of their domains has.
func eachGrant(tx *gate.ReadTx, kind *policy.Kind, visit func(domain.Grant) error) error {
	return domain.EachPage(
		func(paging domain.Paging) (domain.Page[domain.Grant], error) {
			return tx.Grants.OfKind(kind.Name, paging)
		},
		func(g domain.Grant) error {
			if g.Role == kind.OwnerRole {
				return nil
			}
			return visit(g)
		})
}

// exportGrants writes the members or the shares, by user. It leaves groups, ends and custom roles to the file of
// grants.
func exportGrants(tx *gate.ReadTx, kind domain.Kind, file *sheet.Writer) error {
	if tx.Policy.Kind(kind) == nil {
		return nil
	}
	var rows []domain.Grant
	err := eachGrant(tx, tx.Policy.Kind(kind), func(g domain.Grant) error {
		if strings.HasPrefix(g.Subject, "user:") && g.ExpiresAt == nil && tx.Policy.Kind(kind).Has(g.Role) {
			rows = append(rows, g)
		}
		return nil
	})
	slices.SortStableFunc(rows, func(a, b domain.Grant) int { return strings.Compare(a.Subject, b.Subject) })
	for i := 0; i < len(rows) && err == nil; i++ {
		g := rows[i]
		err = writeRow(file, g.StoredAttributes, false, strings.TrimPrefix(g.Domain, kind.String()+":"),
			strings.TrimPrefix(g.Subject, "user:"), g.Role)
	}
	return err
}

func exportAllGrants(tx *gate.ReadTx, _ domain.Kind, file *sheet.Writer) error {
	for _, kind := range tx.Policy.DomainKinds() {
		err := eachGrant(tx, kind, func(g domain.Grant) error {
			var end string
			if g.ExpiresAt != nil {
				end = g.ExpiresAt.UTC().Format(time.RFC3339Nano)
			}
			return writeRow(file, g.StoredAttributes, false, g.Domain, g.Subject, g.Role, end)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
