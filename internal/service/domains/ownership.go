package domains

import (
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// Transfer makes a transfer, and returns the domain as it then is.
func Transfer(tx *gate.WriteTx, change access.Transfer, r gate.Request) (domain.AgencyOrFolder, error) {
	r.Changes = []access.Change{change}
	if _, err := tx.Apply(r); err != nil {
		return domain.AgencyOrFolder{}, err
	}
	return agencyOrFolder(tx.NoRLS.Domain(change.Domain))
}

// TransferFolder names the user who is to own a folder.
type TransferFolder struct {
	usecase.ByID
	UserID string `json:"user_id"`
}

// TransferFolder moves ownership to any active user.
func (s *Service) TransferFolder(
	ctx context.Context, actor domain.Actor, in TransferFolder,
) (domain.AgencyOrFolder, error) {
	where := domain.FolderDomain(in.ID)
	return gate.Result(ctx, s.gate.Write, actor, gate.CanIn(where, domain.KindFolder.Permission(domain.ToTransfer)),
		func(tx *gate.WriteTx) (domain.AgencyOrFolder, error) {
			return Transfer(tx, access.Transfer{Domain: where, To: in.UserID}, gate.Request{})
		})
}

// AdminTransfer names a domain and its new owner.
type AdminTransfer struct {
	Domain        string  `json:"domain"`
	ExpectedOwner *string `json:"expected_owner,omitempty"`
	usecase.Target
}

// AdminTransfer makes any active, eligible user the owner, member or not.
func (s *Service) AdminTransfer(
	ctx context.Context, actor domain.Actor, in AdminTransfer,
) (domain.AgencyOrFolder, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.UsersDelete), in.apply)
}

func (in *AdminTransfer) apply(tx *gate.WriteTx) (domain.AgencyOrFolder, error) {
	where, err := ParseOwnedDomain(tx.ReadTx, in.Domain)
	if err != nil {
		return domain.AgencyOrFolder{}, err
	}
	stored, err := agencyOrFolder(tx.Domains.Get(where))
	for _, userID := range []string{in.UserID, stored.OwnerID} {
		if err == nil {
			_, err = userrules.LoadTarget(tx.ReadTx, "user_id", userID)
		}
	}
	if err != nil {
		return stored, err
	}
	return Transfer(tx, access.Transfer{Domain: where, To: in.UserID, ExpectedOwner: in.ExpectedOwner},
		gate.Request{Basis: access.Staff, Confirm: domain.ActionTransfer, ReauthToken: in.ReauthToken})
}
