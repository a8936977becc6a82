package domains

import (
	"context"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// ErrSuspendedOwner refuses a suspended user as a new owner.
var ErrSuspendedOwner = domain.Conflict("transfer_not_eligible", "A suspended user cannot become an owner.")

// checkOwner refuses a user who cannot own this domain, whose id is empty if it is new.
func checkOwner(tx *gate.ReadTx, where domain.Domain, user domain.User) error {
	if user.Status != domain.Active {
		return ErrSuspendedOwner
	}
	return CheckMayOwn(tx, where, user)
}

// CheckMayOwn applies the policy's rules on who may own a domain, whatever the user's status.
func CheckMayOwn(tx *gate.ReadTx, where domain.Domain, user domain.User) error {
	if where.Kind != domain.KindAgency {
		return nil
	}
	owned, rows, err := tx.NoRLS.Affiliations(user)
	if err != nil {
		return err
	}
	elsewhere := slices.ContainsFunc(owned, func(agency domain.Info) bool { return agency.ID != where.ID }) ||
		slices.ContainsFunc(rows, func(m domain.Member) bool {
			return m.Status == domain.MemberActive && m.AgencyID != where.ID
		})
	return CheckAgencyOwner(tx.Policy.Tenant, user.Roles, elsewhere)
}

// handOver moves ownership to a user who has been found eligible.
func handOver(tx *gate.WriteTx, where domain.Domain, dom domain.Info, to string) (domain.Info, error) {
	former, err := tx.NoRLS.User(dom.OwnerID)
	if err != nil {
		return dom, err
	}
	dom.OwnerID = to
	return dom, tx.NoRLS.Transfer(where.Kind, []string{dom.ID}, former.ID, to,
		FormerOwnerRole(tx.Policy, where.Kind, former))
}

// FormerOwnerRole is what an owner becomes after a transfer, or "" if the rules do not let them stay.
func FormerOwnerRole(p *policy.Policy, kind domain.Kind, former domain.User) string {
	role := p.Kind(kind).FormerOwnerRole
	if kind == domain.KindAgency && !p.Tenant.Fits(former.Roles, role) {
		return ""
	}
	return role
}

// planTransfer applies the rules that every transfer shares, and returns what is to be transferred.
func planTransfer(tx *gate.ReadTx, where domain.Domain, userID string) (domain.Info, error) {
	if userID == "" {
		return domain.Info{}, domain.Invalid("user_id", "is required")
	}
	dom, err := infoOf(tx.Domains.Get(where))
	if err != nil {
		return dom, err
	}
	user, err := tx.NoRLS.User(userID)
	if err != nil {
		return dom, err
	}
	return dom, checkTransfer(tx, where.Kind, dom, user)
}

func checkTransfer(tx *gate.ReadTx, kind domain.Kind, dom domain.Info, to domain.User) error {
	if dom.OwnerID == to.ID {
		return domain.Conflict("transfer_not_eligible", "This user is the owner already.")
	}
	return checkOwner(tx, domain.Domain{Kind: kind, ID: dom.ID}, to)
}

// Transfer makes an eligible user the owner of a domain. The caller has been authorized.
func Transfer(tx *gate.WriteTx, where domain.Domain, userID string) (domain.Info, error) {
	dom, err := planTransfer(tx.ReadTx, where, userID)
	if err != nil {
		return dom, err
	}
	return handOver(tx, where, dom, userID)
}

// TransferFolder names the user who is to own a folder.
type TransferFolder struct {
	usecase.ByID
	UserID string `json:"user_id"`
}

// TransferFolder moves ownership to any active user.
func (s *Service) TransferFolder(ctx context.Context, actor domain.Actor, in TransferFolder) (domain.Info, error) {
	where := domain.FolderDomain(in.ID)
	return gate.Result(ctx, s.gate.Write, actor, gate.CanIn(where, domain.KindFolder.Permission(domain.ToTransfer)),
		func(tx *gate.WriteTx) (domain.Info, error) {
			return Transfer(tx, where, in.UserID)
		})
}

// AdminTransfer names a domain and its new owner.
type AdminTransfer struct {
	Domain        string  `json:"domain"`
	ExpectedOwner *string `json:"expected_owner,omitempty"`
	usecase.Target
}

// AdminTransfer makes any active, eligible user the owner, member or not.
func (s *Service) AdminTransfer(ctx context.Context, actor domain.Actor, in AdminTransfer) (domain.Info, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.UsersDelete), in.apply)
}

func (in *AdminTransfer) apply(tx *gate.WriteTx) (domain.Info, error) {
	where, err := ParseOwnedDomain(tx.ReadTx, in.Domain)
	if err != nil {
		return domain.Info{}, err
	}
	dom, err := planTransfer(tx.ReadTx, where, in.UserID)
	if err != nil {
		return dom, err
	}
	if err := domain.CheckExpected("owner", in.ExpectedOwner, dom.OwnerID); err != nil {
		return dom, err
	}
	for _, userID := range []string{dom.OwnerID, in.UserID} {
		if _, err := userrules.LoadTarget(tx.ReadTx, "user_id", userID); err != nil {
			return dom, err
		}
	}
	if err := tx.Reauth(domain.ActionTransfer, in.ReauthToken); err != nil {
		return dom, err
	}
	return handOver(tx, where, dom, in.UserID)
}
