package users

import (
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// AdminGrant gives a user a role in a domain that has an owner.
type AdminGrant struct {
	Domain        string    `json:"domain"`
	Role          string    `json:"role"`
	ExpectedRoles *[]string `json:"expected_roles,omitempty"`
	usecase.Target
}

// AdminGrant does what an import of one member or one share does, and asks the same: an admin, and re-auth for import.
func (s *Service) AdminGrant(ctx context.Context, actor domain.Actor, in AdminGrant) (usecase.Done, error) {
	return usecase.Done{}, s.gate.Write(ctx, actor, gate.Admin, func(tx *gate.WriteTx) error {
		where, _, err := domains.ParseDomain(tx.Policy, "domain", in.Domain)
		if err != nil {
			return err
		}
		if _, err := userrules.LoadTarget(tx.ReadTx, "user_id", in.UserID); err != nil {
			return err
		}
		if _, err := tx.Domains.Get(where); err != nil {
			return err
		}
		grant := access.Grant{Domain: where, To: domain.UserGrantee(in.UserID), Role: in.Role, Expected: in.ExpectedRoles}
		_, err = tx.Apply(gate.Request{Basis: access.Staff, Changes: []access.Change{grant}, Confirm: domain.ActionImport,
			ReauthToken: in.ReauthToken})
		return err
	})
}
