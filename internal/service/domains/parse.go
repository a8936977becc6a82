package domains

import (
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// InKind names a kind of domain in the path.
type InKind struct {
	Kind string `json:"-" uri:"kind"`
}

// DomainRef names a domain in the path.
type DomainRef struct {
	InKind
	usecase.ByID
}

// RefTo is the DomainRef of a domain written as kind:id.
func RefTo(text string) DomainRef {
	kind, id, _ := strings.Cut(text, ":")
	return DomainRef{InKind{kind}, usecase.ByID{ID: id}}
}

func (r DomainRef) parse(p *policy.Policy) (domain.Domain, *policy.Kind, error) {
	kind, err := parseKind(p, "kind", r.Kind)
	if err != nil {
		return domain.Platform, nil, err
	}
	return domain.Domain{Kind: kind.Name, ID: r.ID}, kind, domain.CheckID("id", r.ID)
}

// ParseDomain reads a domain of one of the policy's kinds from a field.
func ParseDomain(p *policy.Policy, field, text string) (domain.Domain, *policy.Kind, error) {
	if text == "" {
		return domain.Platform, nil, domain.Invalid(field, "is required")
	}
	name, id, _ := strings.Cut(text, ":")
	kind, err := parseKind(p, field, name)
	if err != nil {
		return domain.Platform, nil, err
	}
	return domain.Domain{Kind: kind.Name, ID: id}, kind, domain.CheckID(field, id)
}

// parseKind reads the name of one of the policy's kinds from a field.
func parseKind(p *policy.Policy, field, name string) (*policy.Kind, error) {
	if kind, known := p.ParseKind(name); known && kind != domain.KindPlatform && p.Kind(kind) != nil {
		return p.Kind(kind), nil
	}
	hint := " It has none."
	if names := p.KindNames(); len(names) > 0 {
		hint = " It has " + domain.Clip(strings.Join(names, ", "), 300) + "."
	}
	return nil, domain.Invalid(field, "the policy has no kind of domain %q.%s", domain.Clip(name, 80), hint).
		WithReason("unknown_kind")
}

// parseSubject reads whichever of a subject and an address is given.
func parseSubject(subject, email string) (to domain.Grantee, address string, err error) {
	switch {
	case (subject == "") == (email == ""):
		err = domain.Invalid("subject", "or email is required, and not both")
	case email != "":
		address, err = domain.CleanEmail("email", email)
	default:
		to, err = domain.ParseGrantee(subject)
	}
	return to, address, err
}
