package console

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/policypages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// These forms change nothing themselves. Each writes a policy file, which the file's page previews and applies.

// policyKind returns the policy in force, and the kind of it that the address names.
func (r *request) policyKind() (*policypages.Frame, *policy.Kind, error) {
	f, err := r.policyFrame()
	if err != nil {
		return nil, nil, err
	}
	name, known := f.Policy.ParseKind(cmp.Or(r.query("kind"), domain.KindPlatform.String()))
	if !known || f.Policy.Kind(name) == nil {
		return nil, nil, errNoPage
	}
	return f, f.Policy.Kind(name), nil
}

func (r *request) renderDraftForm(title, lead string, fields ...templ.Component) error {
	return r.renderForm(ui.FormPageProps{Title: title, Lead: lead, Wide: true,
		Submit: ui.Action{Label: "Preview the impact"},
		Cancel: view.With(policypages.Path, "kind", r.query("kind"))},
		append(fields, ui.Hidden("base_version", r.form.Get("base_version")))...)
}

// previewFile goes on as if the reader had written a file and asked for its preview.
func (r *request) previewFile(source string, err error) error {
	if err != nil {
		return err
	}
	r.form.Values = url.Values{"yaml": {source}, "base_version": {r.form.Get("base_version")}}
	r.url = &url.URL{Path: policypages.FilePath}
	return showPolicyFile(r)
}

func showRenameRole(r *request) error {
	_, kind, err := r.policyKind()
	if err != nil {
		return err
	}
	return r.renderDraftForm("Rename a role of the "+kind.Label, "Its holders, invitations and rules go along.",
		ui.Choices(r.form, ui.Field{Name: "role", Label: "Role"}, view.RoleOptions(kind, kind.Roles)),
		ui.Input(r.form, ui.Field{Name: "to", Label: "New name", Mono: true, MaxLength: 64}))
}

func draftRename(r *request) error {
	f, kind, err := r.policyKind()
	if err != nil {
		return err
	}
	rename := policy.Rename{Kind: kind.Name, From: r.form.Get("role"), To: strings.TrimSpace(r.form.Get("to"))}
	if err := kind.CheckRole("role", rename.From); err != nil {
		return err
	} else if rename.To == "" || kind.Has(rename.To) {
		return domain.Invalid("to", "give a name that no role there has")
	}
	return r.previewFile(f.Policy.SourceRenaming(rename))
}

// listField is a list of a kind's section, with what it holds and all that it could.
type listField struct {
	policy.ListSetting
	label   string
	choices []string
}

func (l listField) name() string { return strings.Join(l.Keys, ".") }

func (l listField) namesKinds() bool { return l.name() == "parents" || l.name() == "grantees" }

func listFields(p *policy.Policy, kind *policy.Kind) (fields []listField) {
	add := func(label string, names, choices []string, keys ...string) {
		if len(choices) > 0 {
			fields = append(fields, listField{policy.ListSetting{Keys: keys, Names: names}, label, choices})
		}
	}
	words := func(kinds []domain.Kind) (names []string) {
		for _, name := range kinds {
			names = append(names, name.String())
		}
		return names
	}
	for _, role := range kind.Roles {
		add(role+" includes", kind.Includes[role], usecase.Without(kind.Roles, []string{role, kind.OwnerRole}), "includes",
			role)
	}
	if kind.Name == domain.KindPlatform {
		return fields
	}
	if !kind.IsTenant {
		add("It may lie in", words(kind.Parents), p.KindNames(), "parents")
	}
	grantees := []string{domain.KindUser.String(), domain.KindEveryone.String()}
	var permissions []string
	for _, other := range p.DomainKinds() {
		if other.IsGroup() {
			grantees = append(grantees, other.Name.String())
		}
		if other.IsAtOrBelow(kind.Name) {
			permissions = append(permissions, other.PermissionNames()...)
		}
	}
	add("Its roles may be given to", words(kind.Grantees), grantees, "grantees")
	add("It is a group of those who are", kind.Names(kind.Members), kind.Roles, "group")
	add("Its own roles may hold", kind.CustomPermissions, slices.Compact(slices.Sorted(slices.Values(permissions))),
		"custom_roles")
	return fields
}

func showStructure(r *request) error {
	f, kind, err := r.policyKind()
	if err != nil {
		return err
	}
	var fields []templ.Component
	for _, list := range listFields(f.Policy, kind) {
		r.setInitial(list.name(), list.Names...)
		options := make([]ui.Option, len(list.choices))
		for i, choice := range list.choices {
			if options[i].Value = choice; list.namesKinds() {
				options[i].Label = f.Policy.LabelOf(domain.Kind(choice))
			}
		}
		fields = append(fields, ui.Choices(r.form, ui.Field{Name: list.name(), Label: list.label, Type: "checkbox"}, options))
	}
	return r.renderDraftForm("Structure of the "+kind.Label,
		"Nothing changes until you have seen the impact and applied it.",
		fields...)
}

func draftStructure(r *request) error {
	f, kind, err := r.policyKind()
	if err != nil {
		return err
	}
	var changed []policy.ListSetting
	for _, list := range listFields(f.Policy, kind) {
		if chosen := r.form.Values[list.name()]; domain.SetText(chosen) != domain.SetText(list.Names) {
			changed = append(changed, policy.ListSetting{Keys: list.Keys, Names: chosen})
		}
	}
	if len(changed) == 0 {
		return r.previewFile(f.YAML, nil)
	}
	return r.previewFile(f.Policy.SourceWith(kind, changed))
}
