package cluster

import (
	"context"
	"sync"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/feed"
	"github.com/rolecall/rolecall/internal/follow"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/policyfile"
	"github.com/rolecall/rolecall/internal/store"
)

// Feeds serves the readers. Their leases are in the database, so any instance can take any of their requests, and none
// can forget a lease. All that it keeps in memory only saves queries.
type Feeds struct {
	store    *store.Store
	options  Options
	revision func() int64
	// querying lets one query at a time onto the follower's connections, and requests bounds those under way.
	querying, requests chan struct{}

	mu sync.Mutex
	// pages are the latest changes, each leading on from the one before. There are none while no reader asks.
	pages     []*page
	pageBytes int
	// published is closed, and made anew, with each page. So is reported with each position.
	published, reported chan struct{}
	readers             map[string]*reader
	unreported          map[string]follow.Position
	toReport            chan struct{}
	snapshot            *spool
}

func newFeeds(db *store.Store, options Options, revision func() int64) *Feeds {
	return &Feeds{store: db, options: options, revision: revision, querying: make(chan struct{}, 1),
		requests: make(chan struct{}, 2*options.MaxReaders), published: make(chan struct{}), reported: make(chan struct{}),
		readers: map[string]*reader{}, unreported: map[string]follow.Position{}, toReport: make(chan struct{}, 1)}
}

func (f *Feeds) tooMany() error {
	return domain.Errorf(domain.CodeRateLimited, "too_many_readers",
		"At most %d processes may follow at once. The server's operator can raise --max-readers.", f.options.MaxReaders)
}

// Begin counts a request until end is called, or refuses it.
func (f *Feeds) Begin() (end func(), err error) {
	select {
	case f.requests <- struct{}{}:
		return func() { <-f.requests }, nil
	default:
		return nil, f.tooMany()
	}
}

func (f *Feeds) query(ctx context.Context, run func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, f.options.Lease)
	defer cancel()
	select {
	case f.querying <- struct{}{}:
		defer func() { <-f.querying }()
		return run(ctx)
	case <-ctx.Done():
		return domain.ErrNotReady.Because(ctx.Err())
	}
}

// Renew extends a reader's lease, and returns its length.
func (f *Feeds) Renew(ctx context.Context, r domain.Reader, at follow.Position) (time.Duration, error) {
	return f.options.Lease, f.query(ctx, func(ctx context.Context) error {
		isRenewed, err := f.store.RenewReader(ctx, r, at, f.options.Lease, f.options.MaxReaders)
		if err == nil && !isRenewed {
			return f.tooMany()
		}
		return err
	})
}

// Release ends the lease of a reader that has stopped answering.
func (f *Feeds) Release(ctx context.Context, id string) error {
	f.locked(func() { delete(f.readers, id) })
	return f.query(ctx, func(ctx context.Context) error { return f.store.ReleaseReader(ctx, id) })
}

// ChangesSince hands to send, a page at a time, all that was committed before the call.
func (f *Feeds) ChangesSince(ctx context.Context, revision int64, send func([]byte) error) error {
	for changes, hasMore := (follow.Changes{Revision: revision}), true; hasMore; {
		if err := f.query(ctx, func(ctx context.Context) (err error) {
			changes, hasMore, err = f.store.PageOfChanges(ctx, changes.Revision)
			return err
		}); err != nil {
			return err
		}
		if changes.Pruned {
			f.dropSnapshotThrough(changes.Since)
		}
		encoded, err := encode(&changes)
		if changes.Facts = nil; err != nil {
			return err
		} else if err := send(encoded); err != nil {
			return err
		}
	}
	return nil
}

func encode(changes *follow.Changes) (encoded []byte, err error) {
	for _, fact := range changes.Facts {
		if encoded, err = appendFact(encoded, fact); err != nil {
			return nil, err
		}
	}
	return feed.AppendEnd(encoded, changes), nil
}

// appendFact writes what a reader gets of a fact. It has no Casbin, so a policy goes with a table that fits.
func appendFact(to []byte, stored domain.Fact) ([]byte, error) {
	fact, isSent, err := feed.Conceal(stored)
	if err != nil || !isSent {
		return to, err
	} else if fact.Kind == domain.FactPolicy {
		p, err := policy.Load(fact.Value, fact.Object, policyfile.Decide)
		if err != nil {
			return to, err
		} else if fact.Object, err = p.Table(); err != nil {
			return to, err
		}
	}
	return feed.Append(to, &fact), nil
}

// forget drops all that may be of another history than the database's.
func (f *Feeds) forget() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pages, f.pageBytes = nil, 0
	clear(f.readers)
	f.dropSnapshot(f.snapshot)
}
