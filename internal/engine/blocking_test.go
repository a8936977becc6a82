package engine_test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
)

var hugeAgency, hugeProject = domain.AgencyDomain("huge"), domain.Domain{Kind: "project", ID: "huge"}

func below(where, parent domain.Domain, value string) domain.Fact {
	return domain.Fact{Kind: domain.FactDomain, Subject: parent.String(), Object: where.String(), Value: value}
}

// hugeTenant has members, and a project that they may all view with ten documents for each, one of which they edit.
func hugeTenant(members int) []domain.Fact {
	facts := []domain.Fact{domainFact(hugeAgency, domain.DomainOpen), below(hugeProject, hugeAgency, domain.DomainOpen),
		{Kind: domain.FactGrants, Subject: hugeAgency.String(), Object: hugeProject.String(), Value: "project:viewer"}}
	for i := range members {
		facts = append(facts, userFact(fmt.Sprint("u", i), domain.Active),
			grantFact(fmt.Sprint("u", i), hugeAgency, "member"))
	}
	for i := range members * 10 {
		document := domain.Domain{Kind: "document", ID: fmt.Sprint(i)}
		facts = append(facts, below(document, hugeProject, domain.DomainOpen),
			grantFact(fmt.Sprint("u", i/10), document, "editor"))
	}
	return facts
}

func advanceBy(t testing.TB, e *engine.Engine, facts ...domain.Fact) {
	revision := e.Revision() + 1
	for i := range facts {
		facts[i].Revision = revision
	}
	assert.NoError(t, e.Advance(revision, facts))
}

func TestVeryManyFactsArriveAtOnceAndLeaveEarlierReadersAlone(t *testing.T) {
	e, source, claims := engine.New(), preset(t, "projects"), domain.UserClaims{UserID: "u7"}
	document := domain.Domain{Kind: "document", ID: "0"}
	advanceBy(t, e, policyFact(source), userFact("first", domain.Active))
	var earlier *engine.State
	e.Read(func(s *engine.State) { earlier = s })
	e.TakeTouched(true)
	advanceBy(t, e, hugeTenant(1000)...)
	assert.False(t, earlier.Exists(hugeAgency), "a copy took them")
	assert.True(t, allowed(e, claims, "document.view", document, ""))
	touched := e.TakeTouched(false)
	e.Read(func(s *engine.State) {
		assert.Equal(t, domain.Size{Members: 1000, Domains: 10_001, Grants: 11_001}, s.SizeOf(hugeAgency, 0))
		assert.True(t, s.IsTouched(touched, new(s.Principal(claims))))
		assert.True(t, s.Principal(domain.UserClaims{UserID: "first"}).Active)
	})
	advanceBy(t, e, policyFact(strings.Replace(source, "group: [member] #", "group: [admin] #", 1)))
	assert.False(t, allowed(e, claims, "document.view", document, ""))
}

// BenchmarkLongestWait reports the longest that a check waits beside each kind of long work, in a tenant of 100,000
// members and a million documents. Beside a read, small changes keep arriving, behind which checks queue.
func BenchmarkLongestWait(b *testing.B) {
	e, source := engine.New(), preset(b, "projects")
	advanceBy(b, e, policyFact(source), userFact("other", domain.Active))
	measure := func(name string, work func()) {
		var isDone atomic.Bool
		var longest time.Duration
		var checker sync.WaitGroup
		checker.Go(func() {
			for ; !isDone.Load(); time.Sleep(100 * time.Microsecond) {
				began := time.Now()
				allowed(e, domain.UserClaims{UserID: "other"}, domain.AgenciesCreate, domain.Platform, "")
				longest = max(longest, time.Since(began))
			}
		})
		began := time.Now()
		work()
		isDone.Store(true)
		checker.Wait()
		b.Logf("%-28s took %6d ms, and a check %6.1f ms", name, time.Since(began).Milliseconds(), longest.Seconds()*1000)
	}
	preview := func(change domain.Fact) func() {
		return func() {
			var isDone atomic.Bool
			var writer sync.WaitGroup
			writer.Go(func() {
				for ; !isDone.Load(); time.Sleep(time.Millisecond) {
					advanceBy(b, e, userFact("other", domain.Active))
				}
			})
			e.Read(func(s *engine.State) {
				overlay := s.Overlay()
				require.NoError(b, overlay.Load(change))
				difference, found := overlay.Difference(0), 0
				for range difference.Deleted() {
					found++
				}
				require.Positive(b, found+len(difference.Users()))
			})
			isDone.Store(true)
			writer.Wait()
		}
	}
	facts := hugeTenant(100_000)
	measure("its import", func() { advanceBy(b, e, facts...) })
	measure("10,000 further facts", func() { advanceBy(b, e, facts[len(facts)-10_000:]...) })
	measure("20,000 further facts", func() { advanceBy(b, e, facts[len(facts)-20_000:]...) })
	measure("a policy with other groups", func() {
		advanceBy(b, e, policyFact(strings.Replace(source, "  project:\n", "  project:\n    group: [viewer]\n", 1)))
	})
	measure("previewing a move", preview(domainFact(hugeProject, domain.DomainOpen)))
	measure("previewing a deletion", preview(below(hugeProject, hugeAgency, domain.DomainClosed)))
	measure("deleting it in parts", func() {
		advanceBy(b, e, below(hugeProject, hugeAgency, domain.DomainClosed))
		for part := range 5000 {
			var gone []domain.Fact
			for i := part * 200; i < (part+1)*200; i++ {
				document := domain.Domain{Kind: "document", ID: fmt.Sprint(i)}
				gone = append(gone, grantFact(fmt.Sprint("u", i/10), document, ""), domainFact(document, ""))
			}
			advanceBy(b, e, gone...)
		}
	})
}
