package access

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/mtibben/confusables"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// These are the rules that keep one role from being taken for another.

// looks are what is left of a label without letter case, spacing and what cannot be seen, and with one letter for all
// that look alike. There are two, since a letter may resemble another in only one of its cases.
type looks [2]string

func looksOf(label string) looks {
	label = strings.Map(func(r rune) rune {
		if strings.ContainsRune(".,:;'’\u2800", r) || unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Pc, unicode.Cf,
			unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return -1
		}
		return r
	}, norm.NFKC.String(label))
	folded := func(text string) string { // A capital I looks like l, and folds to i.
		return strings.ReplaceAll(confusables.Skeleton(cases.Fold().String(text)), "i", "l")
	}
	return looks{folded(label), folded(confusables.Skeleton(label))}
}

// Labels finds, among the roles that were added to it, one whose label looks like another. Its values name the roles.
type Labels map[string][]string

// Add notes a role's label.
func (l Labels) Add(label, role string) {
	for _, look := range looksOf(label) {
		l[look] = append(l[look], role)
	}
}

// Remove undoes Add.
func (l Labels) Remove(label, role string) {
	for _, look := range looksOf(label) {
		l[look] = slices.DeleteFunc(l[look], func(other string) bool { return other == role })
	}
}

// Like names a role whose label looks like this one, or is empty.
func (l Labels) Like(label string) string {
	for _, look := range looksOf(label) {
		if len(l[look]) > 0 {
			return l[look][0]
		}
	}
	return ""
}

// PolicyLabels has the names and the labels of the policy's roles beside which a custom role of a kind may be shown.
// It names each by its label.
func PolicyLabels(p *policy.Policy, definer domain.Kind) Labels {
	labels := Labels{}
	for _, kind := range p.KindsAtOrBelow(definer) {
		for _, role := range kind.Roles {
			labels.Add(role, kind.RoleLabel(role))
			labels.Add(kind.RoleLabel(role), kind.RoleLabel(role))
		}
	}
	return labels
}

// ShownWords are what people are told of some custom roles. A label that has come to look like that of a role in the
// policy, or like an earlier one of these in the same tree, is marked. Tops has the top above each role's domain.
func ShownWords(p *policy.Policy, roles []domain.CustomRole, tops map[string]domain.Domain) []domain.Words {
	shown, ofPolicy, inTree := make([]domain.Words, len(roles)), map[domain.Kind]Labels{}, map[domain.Domain]Labels{}
	for i, role := range roles {
		definer, top, label := role.Definer(), tops[role.Domain], role.ShownLabel()
		if ofPolicy[definer.Kind] == nil {
			ofPolicy[definer.Kind] = PolicyLabels(p, definer.Kind)
		}
		if inTree[top] == nil {
			inTree[top] = Labels{}
		}
		switch shown[i] = (domain.Words{Label: label, Description: role.Description}); {
		case inTree[top].Like(label) != "":
			shown[i].Label += " (" + role.Name + ")"
		case ofPolicy[definer.Kind].Like(label) != "":
			shown[i].Label += " (custom)"
		}
		inTree[top].Add(label, role.Name)
	}
	return shown
}

// RoleWords change what a custom role is called. What is absent stays as it is.
type RoleWords struct {
	Label, Description *string
	// The expected values are what the sender saw.
	ExpectedLabel, ExpectedDescription *string
	// Stored is the role in the database, whose words the state lacks. Lookalike is the label of another role of its
	// domain that looks like Label. A RoleBook fills both in.
	Stored    domain.CustomRole
	Lookalike string
}

// AreGiven reports whether a change has anything to say about words, and so needs a RoleBook.
func (w RoleWords) AreGiven() bool {
	return cmp.Or(w.Label, w.Description, w.ExpectedLabel, w.ExpectedDescription) != nil
}

// check returns the words that differ from the stored ones.
func (w RoleWords) check(s *step, definer domain.Kind) (label, description *string, err error) {
	label, labelErr := changedLine("label", w.Label, w.Stored.Label, domain.MaxLabel)
	description, descriptionErr := changedLine("description", w.Description, w.Stored.Description, domain.MaxDescription)
	err = cmp.Or(labelErr, descriptionErr, domain.CheckExpected("label", w.ExpectedLabel, w.Stored.ShownLabel()),
		domain.CheckExpected("description", w.ExpectedDescription, w.Stored.Description))
	if err != nil || label == nil || s.basis == Restore {
		return label, description, err
	} else if looksOf(*label)[0] == "" {
		return nil, nil, domain.Invalid("label", "must not be empty")
	}
	if other := cmp.Or(PolicyLabels(s.Policy, definer).Like(*label), w.Lookalike); other != "" {
		refusal := domain.Conflict("role_exists", "That looks too much like the role “%s”. Choose another name.", other)
		refusal.Field = "label"
		return nil, nil, refusal
	}
	return label, description, nil
}

func changedLine(field string, given *string, stored string, limit int) (*string, error) {
	if given == nil {
		return nil, nil
	}
	text, err := domain.CleanLine(field, *given, limit)
	if err != nil || text == stored {
		return nil, err
	}
	return &text, nil
}

// RoleBook has the words of some domains' custom roles, as a run of changes leaves them.
type RoleBook struct {
	roles  map[domain.RoleIn]domain.CustomRole
	labels map[string]Labels
}

// NewRoleBook returns one without roles.
func NewRoleBook() *RoleBook {
	return &RoleBook{map[domain.RoleIn]domain.CustomRole{}, map[string]Labels{}}
}

// Add notes a stored role, unless the book has it already.
func (b *RoleBook) Add(role domain.CustomRole) {
	key := domain.RoleIn{Domain: role.Domain, Role: role.Name}
	if _, has := b.roles[key]; has {
		return
	} else if b.labels[role.Domain] == nil {
		b.labels[role.Domain] = Labels{}
	}
	b.roles[key] = role
	b.labels[role.Domain].Add(role.ShownLabel(), role.Name)
}

// Remove takes a role out, and returns it.
func (b *RoleBook) Remove(where domain.Domain, name string) domain.CustomRole {
	key := domain.RoleIn{Domain: where.String(), Role: name}
	role, has := b.roles[key]
	if delete(b.roles, key); has {
		b.labels[key.Domain].Remove(role.ShownLabel(), name)
	}
	return role
}

// Complete gives a change what the book knows, and notes what the change leaves.
func (b *RoleBook) Complete(c PutRole) PutRole {
	where := c.Domain.String()
	c.Stored = b.Remove(c.Domain, c.Name)
	next := domain.CustomRole{Domain: where, Name: c.Name, Label: c.Stored.Label, Description: c.Stored.Description}
	if c.Label != nil {
		next.Label, _ = domain.CleanLine("label", *c.Label, domain.MaxLabel) // The plan refuses a bad one.
		if other := b.labels[where].Like(next.Label); other != "" {
			c.Lookalike = b.roles[domain.RoleIn{Domain: where, Role: other}].ShownLabel()
		}
	}
	if c.Description != nil {
		next.Description, _ = domain.CleanLine("description", *c.Description, domain.MaxDescription)
	}
	b.Add(next)
	return c
}
