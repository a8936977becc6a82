package decisions

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/condition"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/question"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// maxCandidates is how many domains of one name and kind a diagnosis offers.
const maxCandidates = 10

// DiagnosisQuery asks why a user can or cannot do something.
type DiagnosisQuery struct {
	usecase.ByID
	// What is a permission, or a path of the application.
	What string `json:"-" form:"what" doc:"A permission, or a path of the application, with or without a method in front."`
	// Where is a domain, by its name, its id or its domain. It is empty for the platform.
	Where    string `json:"-" form:"where" doc:"A domain, by its name or its id. Leave it out for the platform."`
	ViewAs   string `json:"-" form:"view_as" doc:"A platform role that the user is previewing."`
	Resource string `json:"-" form:"resource" doc:"For conditions: a JSON object, as in a check."`
	ContextQuery
}

// Diagnosis answers a DiagnosisQuery, as if the user had passed MFA.
type Diagnosis struct {
	// Candidates, if there are any, stand in place of an answer: Where fits each of them.
	Candidates []domains.DomainWithOwner `json:"candidates"`
	Allowed    bool                      `json:"allowed"`
	NeedsMFA   bool                      `json:"needs_mfa"`
	engine.Explanation
	Domain *domains.DomainWithOwner `json:"place"`
	// PlatformRoles and LocalRoles would each be enough, and can be given to this user.
	PlatformRoles []string `json:"platform_roles"`
	LocalRoles    []string `json:"local_roles"`
}

// Diagnose explains a decision about a user, and says which roles would change it.
func (s *Service) Diagnose(ctx context.Context, actor domain.Actor, in DiagnosisQuery) (Diagnosis, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.Can(domain.UsersView).And(domain.AccessCheck),
		func(tx *gate.ReadTx) (d Diagnosis, err error) {
			user, err := tx.Users.Get(in.ID)
			if err != nil {
				return d, err
			}
			d = Diagnosis{Candidates: []domains.DomainWithOwner{}, PlatformRoles: []string{}, LocalRoles: []string{}}
			if in.given, err = in.brought(tx.Policy); err != nil {
				return d, err
			}
			switch in.What, in.Where = strings.TrimSpace(in.What), strings.TrimSpace(in.Where); {
			case in.What == "":
				return d, domain.Invalid("what", "name a permission, or a path that starts with /")
			case in.ViewAs != "" && !slices.Contains(tx.Policy.Platform.Previewable(user.Roles), in.ViewAs):
				return d, domain.Invalid("view_as", "this user cannot preview %s", domain.Clip(in.ViewAs, 80))
			case !strings.HasPrefix(in.What, "/") && !strings.Contains(in.What, " /"):
				err = d.ofPermission(tx, user, &in)
			case in.Where != "":
				return d, domain.Invalid("where", "must be empty for a path")
			default:
				err = d.ofPath(tx, user, &in)
			}
			if err != nil {
				return d, err
			}
			return d, d.dropRefusedRoles(tx, user)
		})
}

func (in *DiagnosisQuery) brought(p *policy.Policy) (*condition.Sent, error) {
	resource, resourceErr := domain.ParseAttributes("resource", in.Resource)
	context, contextErr := domain.ParseAttributes("context", in.Context)
	sent, err := (&question.Brought{Resource: resource, Context: context}).Sent(p, "")
	return &sent, cmp.Or(resourceErr, contextErr, err)
}

// subject is the user as the query sees them, with or without MFA.
func (in *DiagnosisQuery) subject(mfa bool) domain.UserClaims {
	return domain.UserClaims{UserID: in.ID, MFA: mfa, ViewAs: in.ViewAs}
}

// dropRefusedRoles keeps to the roles that the rules on joining and owning let the user be given.
func (d *Diagnosis) dropRefusedRoles(tx *gate.ReadTx, user domain.User) error {
	where, _ := domain.ParseDomain(domain.OrZero(d.Domain).Domain)
	return tx.Look(func(v gate.View) error {
		v.Actor = domain.SystemActor("explain")
		try := func(change access.Change) error { return access.NewPlan(v.View, access.Staff).Add(change) }
		d.PlatformRoles = rolesWhere(d.PlatformRoles, func(role string) bool {
			change := access.SetRoles{UserID: user.ID, Add: role}
			if v.Policy.Platform.RolesPerUser != policy.Many {
				change.Roles = []string{role}
			}
			return domain.AsError(try(change)).Reason != "owns_resources"
		})
		var refusal error
		d.LocalRoles = rolesWhere(d.LocalRoles, func(role string) bool {
			err := try(access.Grant{Domain: where, To: domain.UserGrantee(user.ID), Role: role})
			refusal = cmp.Or(refusal, err)
			return err == nil
		})
		if refusal != nil && len(d.LocalRoles) == 0 {
			d.Message += " They cannot be given such a role there. " + refusal.Error()
		}
		return nil
	})
}

func rolesWhere(roles []string, wanted func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(roles), func(role string) bool { return !wanted(role) })
}

func (d *Diagnosis) ofPermission(tx *gate.ReadTx, user domain.User, in *DiagnosisQuery) error {
	where, err := d.findDomain(tx, in)
	if err != nil || len(d.Candidates) > 0 {
		return err
	}
	permission := tx.Policy.Lookup(where.Kind, in.What)
	if d.Explanation, err = in.explain(tx, permission, where); err != nil {
		return err
	}
	err = tx.Look(func(v gate.View) error {
		d.Allowed = d.Reason == engine.ReasonAllowed
		d.NeedsMFA = v.Explain(in.subject(false), v.Now, permission, where, in.given, false).
			Reason == engine.ReasonMFARequired
		return nil
	})
	if err != nil || slices.Contains([]string{engine.ReasonAllowed, engine.ReasonSuspended, engine.ReasonCondition,
		engine.ReasonPreviewing}, d.Reason) {
		return err
	}
	platform, kind := &tx.Policy.Platform, tx.Policy.Kind(where.Kind)
	d.PlatformRoles = rolesWhere(platform.AssignableRoles(), func(role string) bool {
		return permission.Most(platform.Set(role)) == domain.ScopeAny
	})
	if d.Domain != nil && d.Domain.Owner.ID != user.ID {
		d.LocalRoles = rolesWhere(kind.GrantableRoles(), func(role string) bool {
			return permission.Most(kind.Set(role)) == domain.ScopeAny
		})
	}
	return nil
}

// findDomain finds the domain that a query is about, among the kinds for which the policy knows its permission.
func (d *Diagnosis) findDomain(tx *gate.ReadTx, in *DiagnosisQuery) (domain.Domain, error) {
	var known, labels []string
	var found []domains.DomainWithOwner
	for _, kind := range tx.Policy.Kinds() {
		known = append(known, kind.PermissionNames()...)
		if kind.Name == domain.KindPlatform || tx.Policy.Lookup(kind.Name, in.What) == nil {
			continue
		}
		labels = append(labels, kind.Label)
		doms, err := findNamed(tx, kind.Name, strings.TrimPrefix(in.Where, kind.Name.String()+":"))
		if err != nil {
			return domain.Platform, err
		}
		found = append(found, doms...)
	}
	onPlatform := tx.Policy.Lookup(domain.KindPlatform, in.What) != nil
	switch {
	case onPlatform && cmp.Or(in.Where, "platform") == "platform":
		return domain.Platform, nil
	case onPlatform && len(labels) == 0:
		return domain.Platform, domain.Invalid("where", "must be empty, since %s is a permission of the platform", in.What)
	case len(labels) == 0:
		return domain.Platform, domain.Invalid("what", "the policy has no permission %q.%s",
			domain.Clip(in.What, domain.MaxID),
			domain.Suggest(in.What, known)).WithReason("unknown_permission")
	case in.Where == "":
		return domain.Platform, domain.Invalid("where", "name the %s", policy.Or(labels))
	case len(found) == 0:
		return domain.Platform, domain.Invalid("where", "no %s has that name or id", policy.Or(labels))
	case len(found) > 1:
		d.Candidates = found
		return domain.Platform, domains.Locate(tx, found)
	}
	d.Domain = &found[0]
	return domain.ParseDomain(d.Domain.Domain)
}

func findNamed(tx *gate.ReadTx, kind domain.Kind, text string) ([]domains.DomainWithOwner, error) {
	if text == "" {
		return nil, nil
	}
	doms, err := tx.Domains.Among(kind, []string{text}, nil)
	if err == nil && len(doms) == 0 {
		doms, err = tx.NoRLS.DomainsNamed(kind, text, maxCandidates)
	}
	if err != nil {
		return nil, err
	}
	return domains.WithOwners(tx, kind, doms...)
}
