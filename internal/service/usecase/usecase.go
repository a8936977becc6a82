// Package usecase has what the use cases of every subject share.
package usecase

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// FaultIf is a list of one message if something was found, and otherwise empty.
func FaultIf(found bool, format string, args ...any) []string {
	if !found {
		return nil
	}
	return []string{fmt.Sprintf(format, args...)}
}

// Confirmed carries a re-auth token.
type Confirmed struct {
	ReauthToken string `json:"reauth_token,omitempty"`
}

// IfNotFound replaces a NOT_FOUND error.
func IfNotFound(err, instead error) error {
	if domain.HasCode(err, domain.CodeNotFound) {
		return instead
	}
	return err
}

// IfReason replaces a refusal that has a reason, for a route that was released with another.
func IfReason(err error, reason string, instead error) error {
	if err != nil && domain.AsError(err).Reason == reason {
		return instead
	}
	return err
}

// None is the input of a use case that takes nothing.
type None struct{}

// Done is the result of a use case that has nothing to report, unless it is a deletion that is still going on.
type Done struct {
	Pending bool `json:"pending,omitempty" doc:"A large deletion is in force already, and is still removing its grants."`
}

// ByID names one thing in the path.
type ByID struct {
	ID string `json:"-" uri:"id"`
}

// ChooseID returns the id of a new user or domain.
func ChooseID(tx *gate.ReadTx, wanted domain.Optional) (string, error) {
	if !wanted.Set {
		return domain.NewID(), nil
	}
	return wanted.Value, tx.Look(func(v gate.View) error {
		if !v.MayChooseID() {
			return domain.Denied("id_not_allowed", "Only a service key or an admin may choose an id")
		}
		return domain.CheckID("id", wanted.Value)
	})
}

// ChooseUserID is ChooseID for a user.
func ChooseUserID(tx *gate.ReadTx, wanted domain.Optional) (string, error) {
	id, err := ChooseID(tx, wanted)
	return id, cmp.Or(err, domain.CheckUserID("id", id))
}

// UpkeepActor is who the server's own background work is by.
var UpkeepActor = domain.SystemActor("upkeep")

// Without is a list less the members of another.
func Without(roles, others []string) []string {
	return slices.DeleteFunc(slices.Clone(roles), func(role string) bool { return slices.Contains(others, role) })
}

// Target names the user whom an action is about.
type Target struct {
	UserID string `json:"user_id"`
	Confirmed
}
