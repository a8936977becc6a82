package domain

import (
	"regexp"
	"slices"
	"strings"
)

// The sources of an audit entry.
const (
	SourceRolecall = "rolecall"
	SourceExternal = "external"
)

// ownFamilies are the first words of the actions that Rolecall writes, with a few kept for later.
var ownFamilies = []string{
	"agency", "audit", "auth", "folder", "identity", "impersonation", "import", "invitation", "key", "member",
	"mfa", "policy", "rolecall", "session", "settings", "share", "signing_key", "user",
}

// IsOwnAction reports whether an action is in a family that only Rolecall writes, in any letter case.
func IsOwnAction(action string) bool {
	family, _, _ := strings.Cut(action, ".")
	return slices.Contains(ownFamilies, strings.ToLower(family))
}

var actionName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.:-]{0,99}$`)

// CheckExternalAction refuses an action that another service may not append.
func CheckExternalAction(field, action string) error {
	switch {
	case !actionName.MatchString(action):
		return Invalid(field,
			"must start with a letter and have 1 to 100 letters, digits and _ . : -, such as booking.cancelled")
	case IsOwnAction(action):
		return Invalid(field, "%q is in a family that only Rolecall writes. Put your service's name first, as in billing.%s",
			action, action).
			WithReason("reserved_action")
	}
	return nil
}

// maxActionFilters bounds the actions that one reader of events may name.
const maxActionFilters = 50

// CheckActionFilters refuses a list that has anything but actions, and families such as "user.*".
func CheckActionFilters(field string, filters []string) error {
	if len(filters) > maxActionFilters {
		return Invalid(field, "must name at most %d actions or families", maxActionFilters)
	}
	for _, filter := range filters {
		if !actionName.MatchString(strings.TrimSuffix(filter, ".*")) {
			return Invalid(field, "%q is neither an action, such as user.created, nor a family, such as user.*",
				Clip(filter, 100))
		}
	}
	return nil
}
