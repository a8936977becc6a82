package moves

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/snapshot"
	"github.com/rolecall/rolecall/internal/store"
)

// writer writes a plan in steps, between which it can give way.
type writer struct {
	*plan
	tx            *gate.WriteTx
	done, flushed int
}

func (p *plan) write(tx *gate.WriteTx) error {
	w := &writer{plan: p, tx: tx}
	for _, part := range []func() error{w.writeUsers, w.writeDomains, w.writeRolesAndGrants, w.retireAdmins} {
		if err := part(); err != nil {
			return err
		}
	}
	return nil
}

func inSteps[T any](w *writer, rows []T, write func(...T) error) error {
	for step := range slices.Chunk(rows, usecase.BulkStep) {
		err := w.tx.GiveWay()
		if err == nil {
			err = write(step...)
		}
		if w.done += len(step); err == nil && w.done-w.flushed >= usecase.BulkFlush {
			w.flushed, err = w.done, w.tx.Upkeep.FlushAuditHead()
		}
		if err != nil {
			return err
		}
		if w.Progress != nil {
			w.Progress("rows written", w.done, w.rows())
		}
	}
	return nil
}

func (w *writer) writeUsers() error {
	for _, admin := range w.here.Users {
		if _, isReplaced := w.successors[admin.ID]; isReplaced { // The address is needed for the successor.
			if err := w.tx.Users.Update(domain.User{ID: admin.ID, Name: admin.Email, Status: admin.Status}); err != nil {
				return err
			}
		}
	}
	if err := inSteps(w, w.newUsers, w.createUsers); err != nil {
		return err
	}
	if err := inSteps(w, w.changedUsers, w.changeUsers); err != nil {
		return err
	}
	return inSteps(w, w.identities, func(identities ...domain.StoredIdentity) error {
		return w.tx.Private.Identities.Add(identities)
	})
}

// createUsers gives each their lasting roles first, and then any temporary ones.
func (w *writer) createUsers(users ...domain.User) error {
	lasting := slices.Clone(users)
	for i, user := range users {
		lasting[i].Roles = user.LastingRoles()
	}
	err := w.tx.Users.Create(lasting...)
	for _, user := range users {
		if err == nil && user.RolesExpireAt != nil {
			err = w.tx.Users.SetRoles(user)
		}
	}
	return err
}

func (w *writer) changeUsers(users ...domain.User) error {
	for _, user := range users {
		if user.RolesExpireAt == nil {
			user.EarlierRoles = nil
		}
		if err := w.tx.Users.Update(user); err != nil {
			return err
		}
		if err := w.tx.Users.SetRoles(user); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) writeDomains() error { return inSteps(w, w.domains, w.tx.Domains.Create) }

// writeRolesAndGrants goes down the tree. A name means the nearest custom role, so a grant of one that is further up
// is made before the nearer one exists.
func (w *writer) writeRolesAndGrants() error {
	depths := map[string]int{}
	for _, d := range w.Snapshot.Domains {
		depths[d.Domain] = depths[d.Parent] + 1
	}
	const last = domain.MaxAbove + 1
	roles, grants := map[int][]domain.CustomRole{}, map[int][]snapshot.Grant{}
	for _, r := range w.roles {
		roles[depths[r.Domain]] = append(roles[depths[r.Domain]], r)
	}
	for _, g := range w.grants {
		depth := cmp.Or(depths[g.DefinedIn], last)
		grants[depth] = append(grants[depth], g)
	}
	for depth := 1; depth <= last; depth++ {
		if err := inSteps(w, roles[depth], w.tx.CustomRoles.Put); err != nil {
			return err
		}
		if err := inSteps(w, grants[depth], w.putGrants); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) putGrants(grants ...snapshot.Grant) error {
	byKind := map[domain.Kind][]domain.Grant{}
	for _, g := range grants {
		where, _ := domain.ParseDomain(g.Domain) // The snapshot has been checked.
		byKind[where.Kind] = append(byKind[where.Kind],
			domain.Grant{Domain: g.Domain, Subject: g.Subject, Role: g.Role, ExpiresAt: g.ExpiresAt})
	}
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		if err := w.tx.Grants.Put(w.next.Kind(kind), byKind[kind]...); err != nil {
			return err
		}
	}
	return nil
}

// retireAdmins hands each replaced admin's ways to sign in to their successor, and deletes the account.
func (w *writer) retireAdmins() error {
	for _, i := range w.here.Identities {
		if successor, found := w.successors[domain.OrZero(i.UserID)]; found {
			if err := w.tx.Private.Identities.Link(i.Link(), successor.ID); err != nil {
				return err
			}
		}
	}
	for id, successor := range w.successors {
		hash, err := w.tx.Private.Credentials.PasswordHash(id)
		if err == nil && hash != "" {
			err = w.tx.Private.Credentials.SetPassword(successor.ID, hash)
		}
		if err == nil {
			err = w.tx.Removals.Delete(store.Removal{Kind: store.UserRemoval, ID: id})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
