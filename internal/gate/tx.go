package gate

import (
	"context"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/store"
)

// A transaction's type says what its holder may do. Each reaches the database in up to three ways, which the call
// names:
//
//	tx.Users.Get(id)                   under row-level security
//	tx.NoRLS.User(id)                  past the row policies
//	tx.Private.Sessions.List(id, p)    in a table that is closed to the restricted role
//
// A stronger transaction has the weaker ones as fields, to pass to functions that need less.

// AccountReadTx reads accounts and credentials, and nothing of any domain or audit entry. The three Account
// types are all that signed-out work gets.
type AccountReadTx struct {
	*Admission
	NoRLS   store.AccountLookups
	Private store.AccountReads
}

// AccountRecordTx also writes what changes nobody's access, such as throttles and tickets.
type AccountRecordTx struct {
	*AccountReadTx
	Private store.AccountRecords
}

// AccountWriteTx also changes accounts and credentials. It holds the write lock.
type AccountWriteTx struct {
	*AccountRecordTx
	NoRLS   AccountUsers
	Private store.AccountWrites
}

// AccountUsers find, add and change users past the row policies.
type AccountUsers struct {
	store.AccountLookups
	store.AccountChanges
}

// ReadTx reads one snapshot.
type ReadTx struct {
	*AccountReadTx
	store.Reads
	NoRLS   store.CrossDomainReads
	Private store.PrivateReads
}

// RecordTx also writes what changes nobody's access and is not audited.
type RecordTx struct {
	*ReadTx
	store.Records
	AccountRecordTx *AccountRecordTx
	Private         store.AccountRecords
}

// WriteTx also changes access. It holds the write lock.
type WriteTx struct {
	*RecordTx
	store.Writes
	AccountWriteTx *AccountWriteTx
	NoRLS          store.CrossDomainWrites
	Private        store.PrivateWrites
}

// newTx makes the strongest transaction. An entry of the gate hands on only the part that it stands for.
func newTx(a *Admission, guarded store.Guarded) *WriteTx {
	noRLS := a.db.NoRLS()
	privateReads, private := a.db.Private()
	accountRead := &AccountReadTx{a, noRLS.AccountLookups, private.AccountReads}
	accountRecord := &AccountRecordTx{accountRead, private.AccountRecords}
	accountUsers := AccountUsers{noRLS.AccountLookups, noRLS.AccountChanges}
	accountWrite := &AccountWriteTx{accountRecord, accountUsers, private.AccountWrites}
	read := &ReadTx{accountRead, guarded.Reads, noRLS.CrossDomainReads, privateReads}
	record := &RecordTx{read, guarded.Records, accountRecord, private.AccountRecords}
	return &WriteTx{record, guarded.Writes, accountWrite, noRLS, private}
}

// WithoutRLS is the same transaction with all of its queries past the row policies, for an admin's import or export.
// It refuses anyone else.
func (tx *ReadTx) WithoutRLS() (*ReadTx, error) {
	all, err := tx.withoutRLS()
	if err != nil {
		return nil, err
	}
	return all.ReadTx, nil
}

// WithoutRLS is that of ReadTx for a transaction that writes.
func (tx *WriteTx) WithoutRLS() (*WriteTx, error) { return tx.withoutRLS() }

func (a *Admission) withoutRLS() (*WriteTx, error) {
	if !a.IsAdmin {
		return nil, access.AdminOnly(a.Policy)
	}
	return newTx(a, a.db.GuardedWithoutRLS()), a.db.PreferIndexes()
}

// Stamp says who the audit entries of this transaction are by, from now on.
func (tx *AccountWriteTx) Stamp(actor domain.Actor) error { return tx.db.Stamp(actor) }

// Note adds a field to the metadata of the audit entries that follow, such as why they were made.
func (tx *WriteTx) Note(key, value string) error { return tx.db.Note(key, value) }

// MatchSnapshot has Look see every change that this transaction's queries do, also in a command, which follows nothing.
func (tx *ReadTx) MatchSnapshot(ctx context.Context) error {
	heads, err := tx.Private.State.Heads()
	if err != nil {
		return err
	}
	return tx.gate.follower.CatchUp(ctx, heads.Revision)
}
