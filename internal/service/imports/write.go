package imports

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// write makes the lines that change something, in a transaction that holds the lock.
func (d *draft) write(tx *gate.WriteTx) (err error) {
	if d.replacement != nil {
		err = d.replacement.Apply(tx, "Imported from "+d.source())
	}
	changing, done, flushed := d.changing(), 0, 0
	for step := range steps(changing) {
		if err = cmp.Or(err, tx.GiveWay()); err == nil {
			err = d.writeStep(tx, step)
		}
		if done += len(step); err == nil && done-flushed >= usecase.BulkFlush {
			flushed, err = done, tx.Upkeep.FlushAuditHead()
		}
		if err != nil {
			return err
		}
		d.progress("rows written", done, len(changing))
	}
	if err != nil || d.in.Foreign == nil {
		return err
	}
	return cmp.Or(tx.CatchUp(), tx.Look(func(v gate.View) error { return d.in.Foreign.Prove(v.State) }))
}

func (d *draft) changing() []*line {
	return slices.DeleteFunc(slices.Clone(d.lines), func(l *line) bool { return !l.differs })
}

func (d *draft) writeStep(tx *gate.WriteTx, step []*line) error {
	var changes []access.Change
	var passwords []store.Password
	var linkedIDs []string
	var identities []domain.StoredIdentity
	for _, l := range step {
		if changes = append(changes, l.changes...); l.password != "" {
			passwords = append(passwords, store.Password{UserID: l.user.ID, Hash: l.password})
		}
		if l.linkedID != "" {
			linkedIDs = append(linkedIDs, l.linkedID)
		}
		if l.identity != nil {
			identities = append(identities, *l.identity)
		}
	}
	_, err := tx.Apply(gate.Changes(changes...).By(d.basis))
	for _, l := range step {
		if err == nil && l.then != nil {
			err = l.then(tx)
		}
	}
	if err == nil && len(passwords) > 0 {
		err = tx.Private.Credentials.AddPasswords(passwords)
	}
	if err == nil && len(linkedIDs) > 0 {
		err = tx.Users.LinkByID(d.in.Issuer, linkedIDs)
	}
	if err == nil && len(identities) > 0 {
		err = tx.Private.Identities.Add(identities)
	}
	return err
}
