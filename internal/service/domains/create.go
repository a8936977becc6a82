package domains

import (
	"cmp"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
)

// NewDomain is an agency or folder to make.
type NewDomain struct {
	ID   domain.Optional `json:"id,omitzero"`
	Name string          `json:"name"`
	// OwnerID is for a key on its own, or an admin. Anyone else owns what they make.
	OwnerID string `json:"owner_id,omitempty"`
}

// Create makes an agency or a folder at the top, as their own routes do.
func (in *NewDomain) Create(tx *gate.WriteTx, kind domain.Kind) (domain.AgencyOrFolder, error) {
	_, kindErr := EnabledKind(tx.Policy, kind)
	id, idErr := usecase.ChooseID(tx.ReadTx, in.ID)
	name, nameErr := domain.CleanName("name", in.Name)
	err := cmp.Or(kindErr, idErr, nameErr)
	if err == nil && tx.Actor.UserID == "" {
		_, err = userrules.LoadTarget(tx.ReadTx, "owner_id", in.OwnerID)
	}
	if err != nil {
		return domain.AgencyOrFolder{}, err
	}
	add := access.AddDomain{Domain: domain.Domain{Kind: kind, ID: id}, Name: name, Owner: in.OwnerID}
	applied, err := tx.Apply(gate.Changes(add))
	return domain.OrZero(applied.Last().Created).AgencyOrFolder(), err
}

// NewName renames a domain.
type NewName struct {
	Name         string  `json:"name"`
	ExpectedName *string `json:"expected_name,omitempty"`
}

// Rename gives a domain the name, which it checks.
func (in NewName) Rename(tx *gate.WriteTx, where domain.Domain) error {
	name, err := domain.CleanName("name", in.Name)
	change := []access.Change{access.PutDomain{Domain: where, Name: name, ExpectedName: in.ExpectedName}}
	if err = cmp.Or(err, AddStored(tx.ReadTx, change)); err == nil {
		_, err = tx.Apply(gate.Changes(change...))
	}
	return err
}
