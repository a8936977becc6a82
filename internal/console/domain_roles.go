package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/batch"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func (k kindPages) openRoles(r *request) (domainpages.Domain, error) {
	dom, err := k.open(r, domain.RolesManage)
	if err == nil && len(dom.Kind().CustomPermissions) == 0 {
		err = errNoPage
	}
	return dom, err
}

func (k kindPages) showRoles(r *request) error {
	dom, err := k.openRoles(r)
	if err != nil {
		return err
	}
	roles, err := r.rolesIn(dom)
	if err != nil {
		return err
	}
	props := domainpages.Roles{Domain: dom, Form: r.form}
	for _, role := range roles {
		if domain.OrZero(role.DefinedIn) != dom.Where.String() {
			props.Fixed = append(props.Fixed, role)
			continue
		}
		props.Own = append(props.Own, role)
		// A role that someone has added since the form was first drawn joins it as it is.
		if field := domainpages.RoleField(role.Name); r.shown(field) == nil {
			r.form.Values[field] = role.Permissions
			r.form.Values.Set(ui.ShownPrefix+field, domain.SetText(role.Permissions))
		}
	}
	if r.needsProvisioning(dom.Has(domain.RolesManage)) {
		if props.Ask, err = r.askReauth(); err != nil {
			return err
		}
	}
	return r.render("Roles of "+dom.Label(), domainpages.RolesPage(props))
}

// roleEdits are the columns of the matrix that were changed.
func (r *request) roleEdits(where domain.Domain) (edits []batch.Operation) {
	for _, key := range slices.Sorted(maps.Keys(r.form.Values)) {
		name, isRole := strings.CutPrefix(key, ui.ShownPrefix+domainpages.RoleField(""))
		if ticked := r.form.Values[domainpages.RoleField(name)]; isRole && domain.SetText(ticked) != r.form.Get(key) {
			edits = append(edits, batch.Operation{Op: batch.PutRole, Domain: where.String(), Name: &name,
				Permissions: append([]string{}, ticked...), ExpectedPermissions: asSet(new(r.form.Get(key)))})
		}
	}
	return edits
}

func (k kindPages) saveRoles(r *request) error {
	dom, err := k.openRoles(r)
	if err != nil {
		return err
	}
	in := batch.Changes{Operations: r.roleEdits(dom.Where)}
	if len(in.Operations) == 0 {
		return r.redirectWithFlash(view.TreePath(dom.Where, "roles"), ui.Info, "Nothing was changed.")
	}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	if _, err := r.service.Batch.Apply(r.ctx, r.actor, in); err != nil {
		failure := *domain.AsError(err)
		if failure.Index != nil {
			name := *in.Operations[*failure.Index].Name
			_, failure.Message, _ = strings.Cut(failure.Message, ": ")
			if failure.Reason == domain.StaleValue {
				failure.Field, failure.Message = domainpages.RoleField(name), staleRole(dom, name, *failure.Current)
			}
		}
		return &failure
	}
	return r.redirectWithSuccess(view.TreePath(dom.Where, "roles"), "The roles are saved.")
}

// staleRole says what a role allows since someone else changed it.
func staleRole(dom domainpages.Domain, name, current string) string {
	allowed := dom.Policy.PermissionLabels(dom.Where.Kind, *asSet(&current))
	return "Someone changed the role " + view.Short(dom.RoleOf(dom.Where.Kind, name).Name) + " in the meantime. It now " +
		"allows: " + cmp.Or(strings.Join(allowed, ", "), "nothing") + ". Nothing was overwritten."
}
