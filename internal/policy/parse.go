package policy

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/rolecall/rolecall/internal/domain"
)

// Bounds that keep the time to compile a policy short.
const (
	MaxPermissions = 2000
	maxRules       = 20_000
)

var (
	roleName       = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_:-]{0,63}$`)
	permissionName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_:-]{0,63}(\.[A-Za-z0-9][A-Za-z0-9_:-]{0,63}){0,4}$`)
)

const ownSuffix = ":own"

// IsRoleName reports whether a role can have a name.
func IsRoleName(name string) bool { return roleNameFault(name) == "" }

// IsPermissionName reports whether a permission can have a name.
func IsPermissionName(name string) bool {
	return permissionName.MatchString(name) && !strings.HasSuffix(name, ownSuffix)
}

// roleNameFault says why a role cannot have a name, or is empty.
func roleNameFault(name string) string {
	switch {
	case !roleName.MatchString(name):
		return fmt.Sprintf("the role %q must start with a letter and have only letters, digits, _, - and :, at most 64",
			domain.Clip(name, 80))
	case strings.HasSuffix(name, ownSuffix):
		return fmt.Sprintf("the role %q must not end in %s", name, ownSuffix)
	case slices.Contains([]string{Everyone, Public, NoRole, "null"}, strings.ToLower(name)):
		return fmt.Sprintf("%q has a meaning of its own and cannot name a role", name)
	}
	return ""
}

// parser builds one Policy.
type parser struct {
	reader
	policy *Policy
	// previews remembers where each preview is written, to be checked once the table is decided.
	previews []entry
	// sections are the kinds as far as they have been read, and roles counts their roles.
	sections []section
	roles    int
	// conditions counts those that have been read.
	conditions int
}

// CheckTokenRole refuses a token_role that users could give themselves. In a stored version it never counts.
func (p *Policy) CheckTokenRole() error {
	var r reader
	if claim := p.Platform.writableClaim; claim != "" {
		advice := "Use one that only you can write, such as app_metadata.role"
		if !domain.IsUserWritableClaim(claim, true) {
			advice = "Have the provider keep users from writing it, and then add read_only: true"
		}
		r.fail(&yaml.Node{Line: p.Line("platform", "token_role")},
			"any user can write the claim %s, so token_role cannot go by it. %s", claim, advice)
	}
	return r.err("yaml", "invalid_policy")
}

// Decider fills in the table of a policy from its rules.
type Decider func(*Policy) error

// ErrNoTable refuses a policy whose table does not fit, where there is no Decider.
var ErrNoTable = errors.New("the policy's table was decided by another release")

// Load reads and validates a policy file, with the Table that was stored for it. Without one that fits, as for a new
// file or a version that an earlier release stored, it is decided again. An error lists every fault with its line.
func Load(source, table string, decide Decider) (*Policy, error) {
	return parse(source, func(p *Policy) error {
		if p.decide = decide; p.fillTable(table) {
			return nil
		} else if decide == nil {
			return ErrNoTable
		}
		return decide(p)
	})
}

// Outline is Load without the table, so the result allows nothing. It is for comparing past versions.
func Outline(source string) (*Policy, error) {
	return parse(source, func(*Policy) error { return nil })
}

func parse(source string, decide Decider) (*Policy, error) {
	p := &parser{policy: &Policy{}}
	p.policy.Source = p.decode(source)
	if document := p.document(p.policy.Source); document != nil {
		p.root(document.Content[0])
	}
	if len(p.problems) == 0 && !p.policy.expandRules() {
		p.fail(nil, "the policy has more than %d rules, counting those that includes brings", maxRules)
	}
	if len(p.problems) == 0 {
		p.checkAlwaysInherits()
		if err := decide(p.policy); err != nil {
			return nil, err
		}
		p.checkPreviews()
	}
	if err := p.err("yaml", "invalid_policy"); err != nil {
		return nil, err
	}
	return p.policy, nil
}

func (p *parser) root(node *yaml.Node) {
	f := p.fields(node, "the policy", "name", "sign_up", "platform", "agency", "folder", "kinds", "routes",
		"navigation", "attributes", "brand")
	p.require(node, f, "the policy", "name", "platform")
	p.policy.Name = p.text(f["name"], "name")
	p.policy.SignUpClosed = p.choice(f["sign_up"], "sign_up value", "open", "closed") == "closed"
	if f["brand"] != nil {
		p.policy.Brand = p.brand(f["brand"])
	}
	if f["platform"] == nil {
		return
	}
	p.platform(f["platform"])
	if f["agency"] != nil {
		p.agency(f["agency"])
	}
	if node := f["folder"]; node != nil {
		traits := Traits{GivesAnyRole: true, ToCreateAtTop: domain.FoldersCreate}
		p.kind(&Kind{Name: domain.KindFolder, Traits: traits}, node, p.fields(node, "folder", kindKeys...))
	}
	p.declaredKinds(f["kinds"])
	p.link(f["attributes"])
	p.routes(f["routes"])
	p.policy.Navigation = p.navigation(f["navigation"], EveryoneSet)
}

func (p *parser) platform(node *yaml.Node) {
	f := p.fields(node, "platform", "roles", "admin_role", "default_role", "roles_per_user", "import_only_roles",
		"mfa_roles", "levels", "token_role", "view_as", "includes", "renamed_roles", "permissions", "when",
		"role_labels", "permission_labels")
	if f["when"] != nil {
		p.fail(f["when"], "the platform takes no when, which could lock its admins out. Put it on a permission")
	}
	p.require(node, f, "platform", "roles", "admin_role")
	platform := &p.policy.Platform
	platform.Label, platform.LabelPlural = "platform", "platform"
	p.begin(&platform.Kind, f)
	platform.AdminRole = p.platformRole(f["admin_role"])
	platform.DefaultRole = p.platformRole(f["default_role"])
	platform.RolesPerUser = cmp.Or(Count(p.choice(f["roles_per_user"], "roles_per_user value",
		string(One), string(AtMostOne), string(Many))), One)
	platform.ImportOnlyRoles = p.platformRoles(f["import_only_roles"])
	platform.MFARoles = p.platformRoles(f["mfa_roles"])
	if platform.AdminRole != "" && platform.DefaultRole == platform.AdminRole {
		p.fail(f["default_role"], "default_role cannot be the admin role: anyone who signs up would be an admin")
	}
	if overlaps(platform.ImportOnlyRoles, []string{platform.AdminRole, platform.DefaultRole}) {
		p.fail(f["import_only_roles"], "the admin role and the default role must stay assignable")
	}
	platform.Levels = map[string]int{}
	for _, e := range p.entries(f["levels"], "levels") {
		platform.Levels[p.platformRole(e.key)] = p.number(e.value, "a level", 0, 1000)
	}
	if node := f["token_role"]; node != nil {
		token := p.fields(node, "token_role", "claim", "role", "read_only")
		p.require(node, token, "token_role", "claim", "role")
		claim, role := p.text(token["claim"], "claim"), p.platformRole(token["role"])
		if domain.IsUserWritableClaim(claim, p.choice(token["read_only"], "read_only value", "true", "false") == "true") {
			platform.writableClaim = claim
		} else {
			platform.TokenClaim, platform.TokenRole = claim, role
		}
	}
	platform.ViewAs = map[string][]string{}
	p.previews = p.entries(f["view_as"], "view_as")
	for _, e := range p.previews {
		platform.ViewAs[p.platformRole(e.key)] = p.platformRoles(e.value)
	}
	p.checkPlatformIncludes(f["includes"])
}

// checkPlatformIncludes refuses an inclusion that would get round the rules on the admin role or on MFA.
func (p *parser) checkPlatformIncludes(node *yaml.Node) {
	platform := &p.policy.Platform
	for _, role := range platform.Roles {
		for _, included := range platform.Includes[role] {
			if included == platform.AdminRole {
				p.fail(node, "%s cannot include the admin role", role)
			} else if slices.Contains(platform.MFARoles, included) && !slices.Contains(platform.MFARoles, role) {
				p.fail(node, "%s includes %s, which counts only after MFA, so it must be among mfa_roles too", role, included)
			}
		}
	}
}

func (p *parser) platformRole(node *yaml.Node) string {
	return p.choice(node, "platform role", p.policy.Platform.Roles...)
}

func (p *parser) platformRoles(node *yaml.Node) []string {
	return p.choices(node, "platform role", p.policy.Platform.Roles...)
}

func (p *parser) agency(node *yaml.Node) {
	f := p.fields(node, "agency", append([]string{"admin_role", "default_role", "agencies_per_user", "invitees",
		"invitation_days", "transfer_to", "eligibility", "view_as_limits", "token_limits", "limits",
		"directory_group"}, kindKeys...)...)
	a := &Kind{Name: domain.KindAgency, LabelPlural: "agencies", Traits: Traits{
		IsTenant: true, GivesAnyRole: true, ToGrant: domain.MembersEdit, ToRevoke: domain.MembersRemove,
		ToViewGrants: domain.MembersView, ToCreateAtTop: domain.AgenciesCreate,
	}}
	p.policy.Tenant = a
	p.kind(a, node, f)
	const member = "agency role below the owner"
	grantable := a.GrantableRoles()
	a.AdminRole = p.choice(f["admin_role"], member, grantable...)
	a.DefaultRole = p.choice(f["default_role"], member, grantable...)
	a.OnePerUser = p.choice(f["agencies_per_user"], "agencies_per_user value", string(One), string(Many)) == string(One)
	a.InviteAnyone = p.choice(f["invitees"], "invitees value", "users", "anyone") == "anyone"
	a.InvitationTTL = time.Duration(cmp.Or(p.number(f["invitation_days"], "invitation_days", 1, 365), 7)) * 24 * time.Hour
	a.ShowsTokenLimits = p.choice(f["token_limits"], "token_limits value", "hidden", "shown") == "shown"
	a.Limits = p.limits(f["limits"])
	a.TransferTo = grantable
	if f["transfer_to"] != nil {
		a.TransferTo = p.choices(f["transfer_to"], member, grantable...)
	}
	who := p.fields(f["eligibility"], "eligibility", "admins", "owners", "barred", "joins_as")
	a.Eligibility = Eligibility{
		Admins: p.platformRoles(who["admins"]), Owners: p.platformRoles(who["owners"]),
		Barred: p.platformRoles(who["barred"]), JoinsAs: map[string][]string{},
	}
	for _, e := range p.entries(who["joins_as"], "joins_as") {
		a.Eligibility.JoinsAs[p.platformRole(e.key)] = p.choices(e.value, member, grantable...)
	}
	a.ViewAsLimits = map[string]string{}
	for _, e := range p.entries(f["view_as_limits"], "view_as_limits") {
		a.ViewAsLimits[p.platformRole(e.key)] = p.choice(e.value, "agency role", append([]string{NoRole}, a.Roles...)...)
	}
	if f["parents"] != nil && len(f["parents"].Content) > 0 {
		p.fail(f["parents"], "an agency has no parent")
	}
}

func (p *parser) limits(node *yaml.Node) domain.Size {
	f := p.fields(node, "limits", "members", "domains", "grants", "groups")
	limit := func(key string, otherwise int) int {
		return cmp.Or(p.number(f[key], "limits."+key, 1, domain.MaxQuota), otherwise)
	}
	return domain.Size{Members: limit("members", 100_000), Domains: limit("domains", 1_000_000),
		Grants: limit("grants", 1_000_000), Groups: limit("groups", 2_000)}
}

// checkPreviews refuses a preview that would give its holder more of the server's own powers.
func (p *parser) checkPreviews() {
	platform := &p.policy.Platform
	for _, e := range p.previews {
		actual := e.key.Value
		for _, previewed := range platform.ViewAs[actual] {
			for _, name := range domain.BuiltinPermissions(domain.KindPlatform) {
				permission := platform.byName[name]
				if permission.Most(platform.Set(previewed)) > permission.Scope(platform.Set(actual)) {
					p.fail(e.key, "%s cannot preview %s: that would give it %s, which it lacks", actual, previewed, name)
					break
				}
			}
			if previewed == platform.AdminRole {
				p.fail(e.key, "the admin role cannot be previewed")
			}
		}
	}
}
