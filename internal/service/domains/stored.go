package domains

import (
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// maxOwnDeleted is how many domains someone who may delete only their own can delete at once.
const maxOwnDeleted = 10_000

// AddStored completes some changes with what only the database knows: the names of domains, who created them, and the
// words of custom roles.
func AddStored(tx *gate.ReadTx, changes []access.Change) error {
	if err := addStoredNames(tx, changes); err != nil {
		return err
	} else if err := addCreated(tx, changes); err != nil {
		return err
	}
	return addStoredRoles(tx, changes)
}

func addStoredNames(tx *gate.ReadTx, changes []access.Change) error {
	var named []string
	for _, change := range changes {
		if put, isPut := change.(access.PutDomain); isPut {
			named = append(named, put.Domain.String())
		}
	}
	if len(named) == 0 {
		return nil
	}
	stored, err := tx.NoRLS.DomainNames(named)
	names := map[string]string{}
	for _, d := range stored {
		names[d.Domain] = d.Name
	}
	for i, change := range changes {
		if put, isPut := change.(access.PutDomain); isPut {
			put.StoredName = names[put.Domain.String()]
			changes[i] = put
		}
	}
	return err
}

// addCreated sends a query only for a caller who holds what a change takes with :own.
func addCreated(tx *gate.ReadTx, changes []access.Change) error {
	var asked []string
	if err := tx.Look(func(v gate.View) error {
		for _, change := range changes {
			if put, isPut := change.(access.PutDomain); isPut && v.HoldsOnlyOwn(put.Domain, domain.ToEdit) {
				asked = append(asked, put.Domain.String())
			} else if gone, isDelete := change.(access.DeleteDomain); isDelete && v.HoldsOnlyOwn(gone.Domain, domain.ToDelete) {
				for inside := range v.Subtree(gone.Domain) {
					if len(asked) >= maxOwnDeleted {
						break
					}
					asked = append(asked, inside.String())
				}
			}
		}
		return nil
	}); err != nil || len(asked) == 0 {
		return err
	}
	records, err := tx.Domains.CreatedBy(tx.Actor.UserID, asked)
	created := access.Created{}
	for _, record := range records {
		created[record.Where()] = true
	}
	for i, change := range changes {
		if put, isPut := change.(access.PutDomain); isPut {
			put.Created = created
			changes[i] = put
		} else if gone, isDelete := change.(access.DeleteDomain); isDelete {
			gone.Created = created
			changes[i] = gone
		}
	}
	return err
}

func addStoredRoles(tx *gate.ReadTx, changes []access.Change) error {
	var definers []string
	for _, change := range changes {
		if put, isPut := change.(access.PutRole); isPut && put.AreGiven() {
			definers = append(definers, put.Domain.String())
		}
	}
	if len(definers) == 0 {
		return nil
	}
	book := access.NewRoleBook()
	_, err := ReadRoles(tx, book, slices.Compact(definers))
	for i, change := range changes {
		if put, isPut := change.(access.PutRole); isPut {
			changes[i] = book.Complete(put)
		} else if gone, isDelete := change.(access.DeleteRole); isDelete {
			book.Remove(gone.Domain, gone.Name)
		}
	}
	return err
}

// ReadRoles returns the custom roles of those of some domains whose roles the caller manages, and adds them to a book.
func ReadRoles(tx *gate.ReadTx, book *access.RoleBook, definers []string) ([]domain.CustomRole, error) {
	roles, err := tx.CustomRoles.DefinedIn(definers)
	for i := 0; i < len(roles) && err == nil; i++ {
		book.Add(roles[i])
		err = tx.GiveWay()
	}
	return roles, err
}
