package policy_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/seeds"
)

const labelled = `name: words
platform:
  roles: [super_admin, SUPPORT, salesRep, a-b, a_b]
  admin_role: super_admin
  permissions:
    reports.export_all: [SUPPORT]
agency:
  label: clinic
  roles: [owner, nurse]
  owner_role: owner
  role_labels:
    owner: Head of clinic
    nurse:
      label: Nurse
      description: >
        Looks after patients,
        day and night.
  permission_labels:
    members.invite: Hire staff
    ward.create: {description: Open a ward.}
kinds:
  ward:
    parents: [agency, ward]
    roles: [staff]
    group: [staff]
    permissions:
      beds.assign: [staff]
    permission_labels:
      beds.assign: {label: Assign beds, description: Put a patient in a bed.}
`

func TestEveryPresetHasWordsForEachRoleAndPermission(t *testing.T) {
	for _, name := range seeds.Names() {
		for _, kind := range preset(t, name).Kinds() {
			for _, role := range kind.Roles {
				assert.NotEmpty(t, kind.RoleWords(role).Description, "%s: %s %s", name, kind.Name, role)
			}
			labels := map[string]bool{}
			for _, permission := range kind.Permissions {
				assert.NotEmpty(t, permission.Description, "%s: %s", name, permission.Name)
				assert.NotRegexp(t, `[.:_{]|^$`, permission.Label, "%s: %s", name, permission.Name)
				assert.False(t, labels[permission.Label], "%s: %s is there twice", name, permission.Label)
				labels[permission.Label] = true
			}
		}
	}
}

func TestWordsAreWrittenBuiltInOrMadeOfTheName(t *testing.T) {
	p, err := policy.Outline(labelled)
	require.NoError(t, err)
	assert.Equal(t, []string{"Super admin", "Support", "Sales rep", "a-b", "a_b"}, p.Platform.RoleLabels(p.Platform.Roles))
	assert.Equal(t, domain.Words{Label: "Head of clinic"}, p.Tenant.RoleWords("owner"))
	assert.Equal(t, "Looks after patients, day and night.", p.Tenant.RoleWords("nurse").Description)
	assert.Equal(t, "Night porter", p.RoleLabel("gone", "night-porter"))
	for _, c := range []struct {
		kind                     domain.Kind
		name, label, description string
	}{
		{"agency", "members.invite", "Hire staff", "Invite people to join the clinic."},
		{"agency", "agency.delete", "Delete the clinic", "Delete the clinic with all that is in it."},
		{"agency", "beds.assign:own", "Assign beds (own only)", "Put a patient in a bed."},
		{"ward", "ward.create", "Create wards", "Open a ward."},
		{"ward", "ward.share", "Manage ward members", "Add people to a ward, and remove them."},
		{"platform", "agencies.create", "Create clinics", "Make a new clinic."},
		{"platform", "folders.create", "Create folders", "Make a new folder."},
		{"platform", "reports.export_all", "Reports: export all", ""},
		{"gone", "beds.make", "Beds: make", ""},
	} {
		assert.Equal(t, domain.Words{Label: c.label, Description: c.description}, p.PermissionWords(c.kind, c.name))
	}
}

func TestWrongWordsAreRefusedWithTheirLine(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"role_labels:", "role_label:", `line 11: "role_label" is not a known key in agency. Did you mean "role_labels"?`},
		{"owner: Head", "ownr: Head", `line 12: "ownr" is not a known agency role. Did you mean "owner"?`},
		{"label: Nurse", "lable: Nurse", `line 14: "lable" is not a known key in the words for nurse. Did you mean "label"?`},
		{"members.invite:", "member.invite:", `line 19: "member.invite" is not a known agency permission. Did you mean`},
		{"Head of clinic", "NURSE", `line 12: people could not tell owner and nurse apart`},
		{"Head of clinic", "[Head]", "line 12: the label of owner must be a text of 1 to 80 characters"},
		{"Head of clinic", strings.Repeat("é", 81), "line 12: the label of owner must be"},
		{"Hire staff", `"Hire\u202estaff"`, "line 19: the label of members.invite must be"},
	} {
		_, err := policy.Outline(strings.Replace(labelled, c.old, c.new, 1))
		assert.ErrorContains(t, err, c.want)
	}
}

func TestEditsOfThePolicyKeepItsWordsAndADiffNamesEach(t *testing.T) {
	p := preset(t, "projects")
	edited, err := p.WithRules(append(p.Rules[:len(p.Rules):len(p.Rules)],
		policy.NewRule("agency", "billing.view", "member", domain.ScopeAny)))
	require.NoError(t, err)
	assert.Equal(t, strings.Replace(p.Source, "billing.view: [admin]", "billing.view: [admin, member]", 1), edited.Source)

	source, err := p.SourceRenaming(policy.Rename{Kind: "project", From: "lead", To: "label"})
	require.NoError(t, err)
	renamed, err := policy.Outline(source)
	require.NoError(t, err)
	assert.Equal(t, p.Kind("project").RoleWords("lead"), renamed.Kind("project").RoleWords("label"))
	source, err = renamed.SourceRenaming(policy.Rename{Kind: "project", From: "label", To: "head"})
	require.NoError(t, err)
	assert.Contains(t, source, "head: {label: Lead, description: Manages the project")

	relabelled, err := policy.Outline(strings.Replace(p.Source, "label: View billing", "label: See bills", 1))
	require.NoError(t, err)
	assert.Equal(t, []string{"agency.permission_labels.billing.view"}, p.ChangedSettings(relabelled))
}

func TestAValueInPlaceOfAMappingIsOneProblem(t *testing.T) {
	_, err := policy.Outline("name: quill\nbrand: Quill\nplatform: {roles: [admin], admin_role: admin}\n")
	assert.Equal(t, []domain.Problem{{Line: 2, Message: "brand must be a mapping of keys to values"}}, problems(t, err))
}
