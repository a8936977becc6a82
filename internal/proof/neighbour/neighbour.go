// Package neighbour plays the worst that one person can send, from a large tenant of theirs and with a few accounts,
// and a quiet tenant beside it. The benchmark and the soak share it.
package neighbour

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/proof/rig"
)

// Kind goes under "kinds:" in the default preset.
const Kind = `  shelf:
    parents: [agency, shelf]
    roles: [reader]
    permissions:
      shelf.view: [reader, agency/OWNER, agency/ADMIN]
      shelf.create: [agency/OWNER, agency/ADMIN]
      shelf.share: [agency/OWNER, agency/ADMIN]
      shelf.delete: [agency/OWNER, agency/ADMIN]
`

// Unlimited are flags that lift a server's rates, which would soon silence the noise.
var Unlimited = []string{"--user-writes=1000000000", "--user-log-mib=1000000"}

const (
	accounts = 3
	// flood is how many small writes each account keeps under way.
	flood = 16
)

// Tenants is SQL that makes both. In the noisy one each account has a thousand shelves to delete and a thousand to
// move, and each move gives or takes something for every reader.
func Tenants(readers int) string {
	return fmt.Sprintf(`
		INSERT INTO rolecall.users (id, roles) SELECT id, '{CREATOR}' FROM (VALUES ('quiet'), ('quiet-guest')
			UNION ALL SELECT 'noisy' || n FROM generate_series(0, %[1]d - 1) n
			UNION ALL SELECT 'noisy-reader' || n FROM generate_series(0, %[2]d - 1) n) made (id);
		INSERT INTO rolecall.agencies (id, name, owner_id) VALUES ('quiet', 'Quiet', 'quiet'), ('noisy', 'Noisy', 'noisy0');
		INSERT INTO rolecall.domains (kind, id, parent)
		VALUES ('shelf', 'quiet', 'agency:quiet'), ('shelf', 'read', 'agency:noisy'), ('shelf', 'unread', 'agency:noisy');
		INSERT INTO rolecall.domains (kind, id, parent) SELECT 'shelf', 'noisy' || a || '-' || n, 'shelf:unread'
		FROM generate_series(0, %[1]d - 1) a, generate_series(0, %[3]d - 1) n;
		INSERT INTO rolecall.domains (kind, id, parent) SELECT 'shelf', 'noisy' || a || '-tree', 'shelf:read'
		FROM generate_series(0, %[1]d - 1) a;
		INSERT INTO rolecall.domains (kind, id, parent)
		SELECT 'shelf', 'noisy' || a || '-tree' || n, 'shelf:noisy' || a || '-tree'
		FROM generate_series(0, %[1]d - 1) a, generate_series(1, %[3]d - 1) n;
		INSERT INTO rolecall.domain_grants SELECT 'agency:noisy', 'user:noisy' || n, 'ADMIN'
		FROM generate_series(1, %[1]d - 1) n;
		INSERT INTO rolecall.domain_grants SELECT 'shelf:read', 'user:noisy-reader' || n, 'reader'
		FROM generate_series(0, %[2]d - 1) n`, accounts, readers, domain.MaxBatch)
}

// request is one that an account sends.
type request struct{ method, path, body string }

// noise is some requests that are sent in turn, again and again.
type noise struct {
	name     string
	requests []request
}

func batch(count int, more string, operation func(n int) string) request {
	operations := make([]string, count)
	for n := range operations {
		operations[n] = operation(n)
	}
	return request{http.MethodPost, "/api/batch", `{"operations":[` + strings.Join(operations, ",") + "]" + more + "}"}
}

func noises(account int) []noise {
	self := fmt.Sprint("noisy", account)
	moves := func(more string) (both []request) {
		for _, to := range []string{"read", "unread"} {
			both = append(both, batch(domain.MaxBatch, more, func(n int) string {
				return fmt.Sprintf(`{"op":"put_domain","domain":"shelf:%s-%d","parent":"shelf:%s"}`, self, n, to)
			}))
		}
		return both
	}
	tree := "shelf:" + self + "-tree"
	all := []noise{
		{"moves", moves("")}, {"dry runs", moves(`,"dry_run":true`)}, {"seals", moves(`,"expected_effects":"stale"`)},
		{"trees", []request{{http.MethodDelete, "/api/domains/shelf/" + self + "-tree?recursive=true", ""},
			batch(domain.MaxBatch, "", func(n int) string {
				if n == 0 {
					return fmt.Sprintf(`{"op":"put_domain","domain":%q,"parent":"shelf:read"}`, tree)
				}
				return fmt.Sprintf(`{"op":"put_domain","domain":"%s%d","parent":%[1]q}`, tree, n)
			})}},
		{"transfers", []request{
			{http.MethodPost, "/api/agency/transfer", fmt.Sprintf(`{"user_id":"noisy%d"}`, (account+1)%accounts)},
			{http.MethodPut, "/api/agency/branding", `{"branding":{"logo":"` + strings.Repeat(self, 10_000) + `"}}`},
		}},
	}
	for n := range flood {
		where := fmt.Sprintf("shelf:%s-%d", self, n)
		revoke := request{http.MethodDelete, "/api/grants?subject=user:noisy-reader0&domain=" + where, ""}
		if n%2 == 0 {
			all = append(all, noise{"revocations", []request{revoke}})
		} else {
			all = append(all, noise{"shares", []request{{http.MethodPost, "/api/grants",
				fmt.Sprintf(`{"domain":%q,"subject":"user:noisy-reader0","role":"reader"}`, where)}, revoke}})
		}
	}
	return all
}

// Noise counts the answers that the noisy accounts have had, by what was sent and the status.
type Noise struct {
	mu      sync.Mutex
	answers map[string]int
}

// Answers returns those so far, under names such as "moves 413".
func (n *Noise) Answers() map[string]int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return maps.Clone(n.answers)
}

// Make sends it all at once, through a key that acts for users, until ctx ends. It heeds no limit.
func (n *Noise) Make(ctx context.Context, key rig.Client) error {
	var senders errgroup.Group
	for account := range accounts {
		for _, each := range noises(account) {
			senders.Go(func() error { return n.repeat(ctx, key.As(fmt.Sprint("noisy", account)), each) })
		}
	}
	return senders.Wait()
}

func (n *Noise) repeat(ctx context.Context, as rig.Client, each noise) error {
	for i := 0; ; i++ {
		r := each.requests[i%len(each.requests)]
		reply, err := as.Send(ctx, r.method, r.path, r.body)
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // The noise was told to stop.
		case err != nil:
			return err
		case reply.Status == http.StatusBadRequest || reply.Status == http.StatusInternalServerError:
			return fmt.Errorf("the neighbour's %s: %s", each.name, reply)
		}
		if reply.Status == http.StatusForbidden { // Another of the accounts is the owner just now.
			time.Sleep(100 * time.Millisecond)
		}
		n.mu.Lock()
		if n.answers == nil {
			n.answers = map[string]int{}
		}
		n.answers[fmt.Sprint(each.name, " ", reply.Status)]++
		n.mu.Unlock()
	}
}
