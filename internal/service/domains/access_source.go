package domains

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
)

// AccessSource is a grant by which the caller may view a domain. A domain that they cannot see has only its kind.
type AccessSource struct {
	// To is the caller, a group of theirs or everyone, and In the domain itself or one above.
	To, In domain.Named
	Role   string
}

// strongestGrant finds the grant that lets the caller do most with a domain. It is empty if none lets them view it.
func strongestGrant(v *gate.View, where domain.Domain) (step engine.PathStep) {
	verbs := []domain.Verb{domain.ToDelete, domain.ToShare, domain.ToEdit, domain.ToView}
	held := slices.IndexFunc(verbs, func(verb domain.Verb) bool { return v.Holds(where, where.Kind.Permission(verb)) })
	if v.Actor.UserID == "" || held < 0 {
		return step
	}
	permission := v.Policy.Lookup(where.Kind, where.Kind.Permission(verbs[held]))
	path := v.Explain(v.Actor.UserClaims, v.Now, permission, where, nil, true).Path
	if i := slices.IndexFunc(path, func(s engine.PathStep) bool { return s.Type == engine.StepGrant }); i >= 0 &&
		path[i].Domain != domain.Platform.String() {
		return path[i]
	}
	return step
}

// seenOrKind is a domain's name, or only its kind.
func seenOrKind(names domain.Names, subject string) domain.Named {
	named := names.Of(subject)
	if named.Name == "" {
		named.Where.ID = ""
	}
	return named
}
