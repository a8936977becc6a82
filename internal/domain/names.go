package domain

// Named is a user, a domain or everyone, with what people call it.
type Named struct {
	Where Domain
	// Name is empty for a domain that the caller cannot see, and for a user who has none or is not known to them.
	Name      string
	Email     string
	Suspended bool
}

// Names finds users and domains by their subject, such as "user:42" or "team:design".
type Names map[string]Named

// Of returns what is known of a subject, which is at least its kind and id.
func (n Names) Of(subject string) Named {
	named := n[subject]
	if grantee, err := ParseGrantee(subject); err == nil {
		named.Where = Domain(grantee)
	}
	return named
}

// Introduction makes a user known to the people at the top of a tree, in which the user has a role: by the address that
// one of them typed or, without one, by name, since the user has used the role.
type Introduction struct{ UserID, Top, TypedBy, Email string }
