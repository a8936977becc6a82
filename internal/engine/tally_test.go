package engine_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/testkit"
)

// walkedSize visits all that is in a tenant.
func walkedSize(s *engine.State, tenant domain.Domain, now time.Time, invitations []string) (size domain.Size) {
	for where := range s.Subtree(tenant) {
		for to := range s.GranteesIn(where) {
			if size.Grants += len(s.GrantsTo(to, where)); where == tenant &&
				slices.ContainsFunc(s.GrantsTo(to, where), func(h engine.Held) bool {
					return h.End == nil || h.End.After(now)
				}) {
				size.Members++
			}
		}
		if where == tenant {
			continue
		}
		if size.Domains++; s.Policy.Kind(where.Kind).IsGroup() {
			size.Groups++
		}
	}
	for _, id := range invitations {
		if i, isPending := s.Invitation(id); isPending && i.Domain == tenant && i.ExpiresAt.After(now) {
			size.Members++
		}
	}
	return size
}

func TestATenantsSizeIsWhatAWalkFinds(t *testing.T) {
	source, now := preset(t, "projects"), time.UnixMicro(5e15)
	sources := []string{source, strings.Replace(source, "  project:\n", "  project:\n    group: [viewer]\n", 1)}
	tenants := []domain.Domain{domain.AgencyDomain("a"), domain.AgencyDomain("b")}
	users, invitations := []string{"u", "v", "w"}, []string{"i", "j", "k"}
	var below []domain.Domain
	for i := range 9 {
		below = append(below, domain.Domain{Kind: []domain.Kind{"team", "project", "document"}[i%3], ID: fmt.Sprint(i)})
	}
	for _, seed := range testkit.Seeds(t, 1, 2, 3) {
		random, e := rand.New(rand.NewPCG(seed, 0)), engine.New()
		pick := func(from ...domain.Domain) domain.Domain { return from[random.IntN(len(from))] }
		randomFact := func(s *engine.State) domain.Fact {
			where, end := pick(below...), now.Add(time.Duration(random.IntN(5)-2)*time.Second)
			switch parent := pick(slices.Concat(tenants, below)...); random.IntN(8) {
			case 0, 1, 2:
				// Only an earlier domain is a parent, so there is no cycle.
				if slices.Index(below, parent) < slices.Index(below, where) && s.Exists(parent) {
					value := []string{domain.DomainOpen, domain.DomainOpen, domain.DomainOpen, domain.DomainClosed}[random.IntN(4)]
					return domain.Fact{Kind: domain.FactDomain, Subject: parent.String(), Object: where.String(), Value: value}
				}
			case 3:
				if !s.HasChildren(where) {
					return domainFact(where, "")
				}
			case 4:
				value := fmt.Sprintf(`{"email":"a@example.com","expires_at":%q}`, end.Format(time.RFC3339))
				return domain.Fact{Kind: domain.FactInvitation, Subject: invitations[random.IntN(3)],
					Object: pick(tenants...).String(), Value: []string{value, ""}[random.IntN(2)]}
			case 5:
				where = pick(tenants...)
			}
			roles := []string{"", "member", "viewer", fmt.Sprint("member,", end.UnixMicro()),
				fmt.Sprint("lead ", where.Kind, ":member,", end.UnixMicro())}
			return grantFact(users[random.IntN(3)], where, roles[random.IntN(len(roles))])
		}
		compare := func(s *engine.State) {
			for _, tenant := range tenants {
				require.Equal(t, walkedSize(s, tenant, now, invitations), s.SizeOf(tenant, now.UnixMicro()), "seed %d", seed)
			}
		}
		facts := []domain.Fact{policyFact(source), domainFact(tenants[0], domain.DomainOpen),
			domainFact(tenants[1], domain.DomainOpen)}
		for _, id := range users {
			facts = append(facts, userFact(id, domain.Active))
		}
		for revision := int64(1); revision < 400; revision++ {
			for i := range facts {
				facts[i].Revision = revision
			}
			require.NoError(t, e.Advance(revision, facts))
			e.Read(func(s *engine.State) {
				overlay := s.Overlay()
				for range 3 {
					require.NoError(t, overlay.Load(randomFact(overlay)))
					compare(overlay)
				}
				compare(s)
				if facts = []domain.Fact{randomFact(s)}; revision%100 == 0 {
					facts = append(facts, policyFact(sources[revision/100%2]))
				}
			})
		}
	}
}

func TestMovesThatPassThroughACycleLeaveTheSizeRight(t *testing.T) {
	placed := func(revision int64, where, parent string) domain.Fact {
		return domain.Fact{Revision: revision, Kind: domain.FactDomain, Subject: parent, Object: where,
			Value: domain.DomainOpen}
	}
	e, policy := engine.New(), policyFact(preset(t, "projects"))
	policy.Revision = 1
	require.NoError(t, e.Advance(2, []domain.Fact{policy, placed(1, "agency:a", ""), placed(1, "document:x", "agency:a"),
		placed(1, "document:y", "document:x"), placed(2, "document:x", "document:y"), placed(2, "document:y", "agency:a")}))
	e.Read(func(s *engine.State) {
		require.Equal(t, domain.Size{Domains: 2}, s.SizeOf(domain.AgencyDomain("a"), 0))
	})
}
