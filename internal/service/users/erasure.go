package users

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	// searchedAtOnce is how many entries one query looks through, without the write lock.
	searchedAtOnce = 50_000
	// erasedAtOnce and erasedBytesAtOnce bound what one transaction rewrites under it.
	erasedAtOnce, erasedBytesAtOnce = 200, 1 << 20
)

// errNotYet is from an erasure that must wait for a deletion, or for an instance that is behind.
var errNotYet = errors.New("the erasure cannot go on yet")

// erasure is one attempt to finish a stored erasure. Each step can be made again, and by several instances at once.
type erasure struct {
	gate   *gate.Gate
	userID string
	stored store.Erasure
	person domain.Person
	// entries counts those that this attempt has rewritten.
	entries int
}

func (e *erasure) read(ctx context.Context, work func(*gate.ReadTx) error) error {
	return e.gate.Read(ctx, usecase.UpkeepActor, gate.System, work)
}

func (e *erasure) write(ctx context.Context, work func(*gate.WriteTx) error) error {
	return e.gate.Write(ctx, usecase.UpkeepActor, gate.System.InBulk(), work)
}

func (e *erasure) load(tx *gate.ReadTx) (err error) {
	if e.stored, err = tx.Private.Erasures.Get(e.userID); err == nil && e.stored.AwaitsRemoval {
		return errNotYet
	}
	return err
}

func (e *erasure) finish(ctx context.Context) error {
	err := e.read(ctx, func(tx *gate.ReadTx) (err error) {
		if err = e.load(tx); err == nil {
			e.person, err = tx.Private.Erasures.Person(e.stored)
		}
		return err
	})
	if err == nil && !e.stored.IsCalledOff {
		// The tables come first, since clearing them adds entries.
		for _, step := range []func(context.Context) error{e.clearTables, e.pruneChanges, e.dropCopies, e.eraseFromLog} {
			if err == nil {
				err = step(ctx)
			}
		}
	}
	if err != nil {
		return usecase.IfNotFound(err, nil) // Another instance has finished it.
	}
	return e.write(ctx, func(tx *gate.WriteTx) error { return tx.Private.Erasures.End(e.stored) })
}

func (e *erasure) clearTables(ctx context.Context) (err error) {
	for foundOffers := true; foundOffers && err == nil; {
		err = e.write(ctx, func(tx *gate.WriteTx) (err error) {
			if foundOffers, err = tx.Private.Erasures.EndOffers(e.person.OwnAddresses()); err != nil || foundOffers {
				return err
			}
			return tx.Private.Erasures.ClearTables(e.person)
		})
	}
	return err
}

// pruneChanges declares the change log up to now to be gone, as soon as every instance with a lease has read it.
func (e *erasure) pruneChanges(ctx context.Context) error {
	var now, after store.Heads
	err := e.read(ctx, func(tx *gate.ReadTx) (err error) {
		now, err = tx.Private.State.Heads()
		return err
	})
	for pause := 10 * time.Millisecond; err == nil && after.PrunedThrough < now.Revision; pause *= 2 {
		if pause > time.Second {
			return errNotYet
		}
		time.Sleep(pause)
		err = e.write(ctx, func(tx *gate.WriteTx) (err error) {
			if err = tx.Upkeep.MarkPruned(0); err == nil {
				after, err = tx.Private.State.Heads()
			}
			return err
		})
	}
	return err
}

// dropCopies deletes that part of the change log, and forgets the answers and the counts that are kept for a while.
func (e *erasure) dropCopies(ctx context.Context) error {
	return e.gate.Record(ctx, usecase.UpkeepActor, gate.System, func(tx *gate.RecordTx) error {
		if err := errors.Join(tx.Upkeep.DeletePrunedChanges(), tx.Upkeep.VoidAnswers(e.inAnswers())); err != nil {
			return err
		}
		for _, email := range e.person.OwnAddresses() {
			if err := throttle.Forget(tx.AccountRecordTx, email); err != nil {
				return err
			}
		}
		return nil
	})
}

// inAnswers are the texts by which the person shows in a JSON answer: a clue anywhere, or a name as a whole value.
func (e *erasure) inAnswers() (texts []string) {
	quoted := func(text string) string {
		encoded, _ := json.Marshal(text) // A string always encodes.
		return string(encoded)
	}
	for _, clue := range e.person.Clues() {
		texts = append(texts, strings.Trim(quoted(clue), `"`))
	}
	for _, name := range e.person.Names {
		texts = append(texts, quoted(name))
	}
	return texts
}

func (e *erasure) eraseFromLog(ctx context.Context) error {
	err := e.read(ctx, e.load)
	for _, ofProfile := range []bool{false, true} {
		for after := int64(0); err == nil && after < e.stored.Through; {
			after, err = e.eraseSome(ctx, ofProfile, after)
		}
	}
	return err
}

// eraseSome erases the person from the next few entries after one, and returns the id after which to go on. The
// search and the hashing are done before it takes the write lock.
func (e *erasure) eraseSome(ctx context.Context, ofProfile bool, after int64) (next int64, err error) {
	next = min(after+searchedAtOnce, e.stored.Through)
	var found []store.Candidate
	if err := e.read(ctx, func(tx *gate.ReadTx) (err error) {
		found, err = tx.Private.Erasures.Candidates(e.person, ofProfile, after, next, erasedAtOnce)
		return err
	}); err != nil {
		return after, err
	}
	var erased []domain.AuditEntry
	var notedVersions []string
	record, size := domain.ErasureRecord{Entries: map[int64]string{}}, 0
	for i, c := range found {
		if left, isChanged := c.Erase(e.person.PartsIn(&c.AuditEntry)); isChanged {
			erased, size = append(erased, left), size+len(c.Metadata)
			// The record does not vouch for an entry that was altered, so that it stays broken.
			if isWhole(&c) {
				record.Entries[c.ID] = left.Fingerprint()
			}
			if c.TargetType == "policy" && c.Source == domain.SourceRolecall && string(left.Metadata) != string(c.Metadata) {
				notedVersions = append(notedVersions, c.TargetID)
			}
		}
		if i+1 == erasedAtOnce || size > erasedBytesAtOnce {
			next = c.ID
			break
		}
	}
	if len(erased) == 0 {
		return next, nil
	}
	switch err := e.write(ctx, func(tx *gate.WriteTx) error { return e.replace(tx, erased, record, notedVersions) }); {
	case domain.HasCode(err, domain.CodeNotFound): // Another erasure came between, so these are read again.
		return after, nil
	case err != nil:
		return after, err
	}
	e.entries += len(erased)
	return next, nil
}

// isWhole checks what erasing would make it impossible to check. A hash of chain 2 goes on speaking for itself.
func isWhole(c *store.Candidate) bool {
	if c.ErasedBy != 0 {
		return c.Recorded == c.Fingerprint()
	}
	return len(c.Salts) > 0 || c.Hash == c.Chain1Hash(c.PreviousHash)
}

func (e *erasure) replace(
	tx *gate.WriteTx, erased []domain.AuditEntry, record domain.ErasureRecord, notedVersions []string,
) error {
	metadata, err := json.Marshal(record)
	if err != nil {
		return err
	}
	for _, version := range notedVersions {
		if err := tx.Private.Erasures.ErasePolicyNote(version); err != nil {
			return err
		}
	}
	if err := tx.Private.Audit.Append(store.Event{Action: domain.ErasureAction, TargetType: "user", TargetID: e.userID,
		TargetLabel: e.userID, Metadata: metadata}); err != nil {
		return err
	}
	return tx.Private.Erasures.Replace(erased)
}
