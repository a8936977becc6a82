package console

import (
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func (k kindPages) roleRoutes() []Route {
	return slices.Concat(
		form(k.path("/roles"), guarded, k.showRoles, k.saveRoles),
		form(k.path("/roles/new"), guarded, k.showNewRole, k.addRole),
		page(k.path("/roles/holders"), guarded, k.showRole),
		form(k.path("/roles/rename"), guarded, k.showRenameRole, k.renameRole),
		form(k.path("/roles/delete"), guarded, k.showDeleteRole, k.deleteRole),
	)
}

func (k kindPages) rolesPath(r *request) string { return view.TreePath(k.where(r), "roles") }

// openRole loads the custom role that the query names.
func (k kindPages) openRole(r *request) (dom domainpages.Domain, holders domains.RoleHolders, err error) {
	if dom, err = k.openRoles(r); err == nil {
		holders, err = r.service.Domains.RoleHolders(r.ctx, r.actor,
			domains.HoldersQuery{DomainRef: k.ref(r), Name: r.query("name"), Paging: r.paging()})
	}
	return dom, holders, err
}

func (k kindPages) showRole(r *request) error {
	dom, holders, err := k.openRole(r)
	if err != nil {
		return err
	}
	return r.render(view.Short(holders.Role.ShownLabel()), domainpages.RolePage(dom, holders))
}

func (k kindPages) showNewRole(r *request) error {
	dom, err := k.openRoles(r)
	if err != nil {
		return err
	}
	return r.renderDomainForm(dom.Has(domain.RolesManage), ui.FormPageProps{Title: "New role in " + dom.Label(),
		Wide: true, Submit: ui.Action{Label: "Create role"}, Cancel: k.rolesPath(r)},
		domainpages.RoleWordsFields(r.form), domainpages.RolePermissionsField(dom, r.form))
}

func (k kindPages) addRole(r *request) (err error) {
	if _, err := k.openRoles(r); err != nil {
		return err
	}
	in := domains.AddRole{DomainRef: k.ref(r), Label: r.form.Get("label"), Description: r.form.Get("description"),
		Permissions: append([]string{}, r.form.Values["permissions"]...)}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	role, err := r.service.Domains.AddRole(r.ctx, r.actor, in)
	if err != nil {
		return asRoleName(err)
	}
	return r.redirectWithSuccess(k.rolesPath(r), "The role %s is ready to be given.", view.Short(role.Label))
}

// asRoleName words a refusal of a role's label as the form does, which calls it the name.
func asRoleName(err error) error {
	failure := *domain.AsError(err)
	if failure.Field != "label" {
		return err
	}
	failure.Message = strings.NewReplacer("label: ", "the name ", ": label is now", ": the name is now").
		Replace(failure.Message)
	return &failure
}

func (k kindPages) showRenameRole(r *request) error {
	dom, holders, err := k.openRole(r)
	if err != nil {
		return err
	}
	r.setShown("label", holders.Role.ShownLabel())
	r.setShown("description", holders.Role.Description)
	return r.renderDomainForm(dom.Has(domain.RolesManage), ui.FormPageProps{
		Title: "Rename " + view.Short(holders.Role.ShownLabel()), Lead: "Everyone who has this role keeps it.",
		Submit: ui.Action{Label: "Save"}, Cancel: k.rolesPath(r)}, domainpages.RoleWordsFields(r.form))
}

func (k kindPages) renameRole(r *request) (err error) {
	if _, err := k.openRoles(r); err != nil {
		return err
	}
	in := domains.PutRole{RoleRef: domains.RoleRef{DomainRef: k.ref(r), Name: r.query("name")}}
	in.Label, in.ExpectedLabel = r.edited("label")
	if in.Description, in.ExpectedDescription = r.edited("description"); in.Label == nil && in.Description == nil {
		return r.redirectWithFlash(k.rolesPath(r), ui.Info, "Nothing was changed.")
	}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	role, err := r.service.Domains.PutRole(r.ctx, r.actor, in)
	if err != nil {
		return asRoleName(err)
	}
	return r.redirectWithSuccess(k.rolesPath(r), "The role %s is saved.", view.Short(role.ShownLabel()))
}

func (k kindPages) showDeleteRole(r *request) error {
	dom, holders, err := k.openRole(r)
	if err != nil {
		return err
	}
	props := ui.FormPageProps{Title: "Delete the role " + view.Short(holders.Role.ShownLabel()), Cancel: k.rolesPath(r)}
	if holders.Total+holders.Waiting > 0 || holders.HasHidden {
		return r.renderForm(props, domainpages.RoleInUse(dom, holders))
	}
	props.Lead, props.Submit = "Nobody has it.", ui.Action{Label: "Delete role", Kind: ui.Destructive}
	return r.renderDomainForm(dom.Has(domain.RolesManage), props)
}

func (k kindPages) deleteRole(r *request) error {
	_, holders, err := k.openRole(r)
	if err != nil {
		return err
	}
	in := domains.RoleRef{DomainRef: k.ref(r), Name: holders.Role.Name}
	if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	if _, err := r.service.Domains.DeleteRole(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(k.rolesPath(r), "The role %s is deleted.", view.Short(holders.Role.ShownLabel()))
}
