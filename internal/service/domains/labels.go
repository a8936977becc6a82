package domains

import (
	"context"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// Labelled is one of the policy's roles or permissions, with its words.
type Labelled struct {
	Name string `json:"name"`
	domain.Words
}

// KindLabels are the policy's words for one kind of domain.
type KindLabels struct {
	Kind        string     `json:"kind" doc:"The first is platform."`
	Label       string     `json:"label"`
	LabelPlural string     `json:"label_plural"`
	Roles       []Labelled `json:"roles"`
	Permissions []Labelled `json:"permissions"`
	// CustomPermissions may be of the kinds below.
	CustomPermissions []string `json:"custom_permissions" doc:"Those from which its domains may make custom roles."`
}

// Labels are the policy's words, which say nothing of who holds what.
type Labels struct {
	Kinds []KindLabels `json:"kinds"`
}

// Labels gives a frontend the words for the roles and the permissions that other answers name.
func (s *Service) Labels(_ context.Context, actor domain.Actor, _ usecase.None) (Labels, error) {
	return gate.FromMemory(s.gate, actor, gate.Caller, func(v gate.View) (labels Labels, _ error) {
		for _, kind := range v.Policy.Kinds() {
			next := KindLabels{Kind: kind.Name.String(), Label: kind.Label, LabelPlural: kind.LabelPlural,
				Roles: []Labelled{}, CustomPermissions: append([]string{}, kind.CustomPermissions...)}
			for _, role := range kind.Roles {
				next.Roles = append(next.Roles, Labelled{role, kind.RoleWords(role)})
			}
			for _, permission := range kind.Permissions {
				next.Permissions = append(next.Permissions, Labelled{permission.Name, permission.Words})
			}
			labels.Kinds = append(labels.Kinds, next)
		}
		return labels, nil
	})
}
