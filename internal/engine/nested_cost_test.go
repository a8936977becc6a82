package engine_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/proof/workload"
)

// nestedPopulation has organizations of 100 users, who are each in 20 of its 40 teams. Each has 10 projects with 10
// chains of three documents, and the questions are about the last of a chain, which has four domains above it.
func nestedPopulation(t testing.TB, organizations int) (facts []domain.Fact, questions []workload.Check, grants int) {
	random := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // A workload must repeat.
	facts = []domain.Fact{policyFact(preset(t, "projects"))}
	var granted []domain.Fact
	add := func(kind domain.Kind, parent domain.Domain) domain.Domain {
		where := domain.Domain{Kind: kind, ID: fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64())}
		fact := domainFact(where, domain.DomainOpen)
		if parent != domain.Platform {
			fact.Subject = parent.String()
		}
		facts = append(facts, fact)
		return where
	}
	give := func(subject string, where domain.Domain, role string) {
		granted = append(granted, domain.Fact{Kind: domain.FactGrants, Subject: subject, Object: where.String(),
			Value: domain.RoleKey(where.Kind, role)})
	}
	for range organizations {
		agency := add(domain.KindAgency, domain.Platform)
		var teams []domain.Domain
		var users []string
		for range 40 {
			teams = append(teams, add("team", agency))
		}
		for i := range 100 {
			users = append(users, fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()))
			facts = append(facts, userFact(users[i], domain.Active))
			give("user:"+users[i], agency, "member")
			for _, team := range random.Perm(40)[:19] { // The organization is the twentieth group.
				give("user:"+users[i], teams[team], "member")
			}
		}
		for range 10 {
			project := add("project", agency)
			give(teams[random.IntN(40)].String(), project, "viewer")
			give("user:"+users[random.IntN(100)], project, "lead")
			for range 10 {
				top := add("document", project)
				give(teams[random.IntN(40)].String(), top, "editor")
				last := add("document", add("document", top))
				give("user:"+users[random.IntN(100)], last, "viewer")
				questions = append(questions, workload.Check{UserID: users[random.IntN(100)], Where: last,
					Permission: "document.edit"},
					workload.Check{UserID: users[random.IntN(100)], Where: last, Permission: "document.view"})
			}
		}
	}
	random.Shuffle(len(questions), func(i, j int) { questions[i], questions[j] = questions[j], questions[i] })
	for i, q := range questions {
		questions[i].UserID, questions[i].Where.ID = strings.Clone(q.UserID), strings.Clone(q.Where.ID)
	}
	return append(facts, granted...), questions, len(granted)
}

func TestNestedGrantsAreSmallAndTheirDecisionsAllocateNothing(t *testing.T) {
	facts, questions, grants := nestedPopulation(t, 20)
	e, bytes := load(t, facts)
	assert.Less(t, bytes/float64(grants), 200.0, "bytes a grant")
	answers := map[bool]int{true: 0, false: 0}
	assert.Zero(t, testing.AllocsPerRun(1, func() {
		for _, q := range questions {
			answers[allowed(e, domain.UserClaims{UserID: q.UserID}, q.Permission, q.Where, "")]++
		}
	}))
	assert.Greater(t, min(answers[true], answers[false]), len(questions)/2)
}

// BenchmarkNestedDecision decides through five levels and twenty groups, among 100,000 users.
func BenchmarkNestedDecision(b *testing.B) {
	facts, questions, grants := nestedPopulation(b, 1000)
	e, bytes := load(b, facts)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		q := &questions[i%len(questions)]
		allowed(e, domain.UserClaims{UserID: q.UserID}, q.Permission, q.Where, "")
	}
	b.ReportMetric(bytes/float64(grants), "B/grant")
}
