package casbinfiles_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/casbin/casbin/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/casbinfiles"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/internal/snapshot"
	"github.com/rolecall/rolecall/internal/testkit"
)

type J = testkit.J

func translate(model, rules string, options casbinfiles.Options) (*casbinfiles.Translation, error) {
	source, err := casbinfiles.ReadModel(model, "")
	if err != nil {
		return nil, err
	}
	if err := source.ReadRules(rules, casbinfiles.Reading{}); err != nil {
		return nil, err
	}
	return source.Translate(options)
}

func proved(t *testing.T, model, rules string) (*casbinfiles.Translation, *casbinfiles.Proof) {
	t.Helper()
	translation, err := translate(model, rules, casbinfiles.Options{})
	require.NoError(t, err, rules)
	proof, err := translation.Prove(t.Context(), casbinfiles.Sampling{})
	require.NoError(t, err, "%s\n%s", rules, translation.Snapshot.Policy)
	return translation, proof
}

func move(t *testing.T, s *testkit.Server, model, rules string) (imports.ImportResult, error) {
	t.Helper()
	translation, proof := proved(t, model, rules)
	return s.Service.Imports.Import(t.Context(), testkit.Operator,
		foreign(translation, proof))
}

func TestRandomPoliciesOfEachShapeAreProved(t *testing.T) {
	for name, shape := range shapes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			allowed, denied, seeds := 0, 0, uint64(25)
			if strings.HasPrefix(name, "keyMatch") { // Casbin compiles a pattern for each rule and request.
				seeds = 3
			}
			for _, seed := range testkit.Seeds(t, testkit.FirstSeeds(seeds)...) {
				_, proof := proved(t, shape.model, randomRules(shape.rows, seed))
				assert.True(t, proof.AreAll)
				allowed, denied = allowed+proof.Allowed, denied+proof.Requests-proof.Allowed
			}
			assert.Positive(t, min(allowed, denied))
		})
	}
}

// This shares no code with the proof: it has its own enforcer and requests, and asks a server.
func TestAServerAnswersAsCasbinDoes(t *testing.T) {
	for name, shape := range shapes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, dir := testkit.Start(t), t.TempDir()
			s.Admin("root")
			seeds := testkit.Seeds(t, 2)
			rules := randomRules(shape.rows, 1) + randomRules(shape.rows, seeds[len(seeds)-1])
			_, err := move(t, s, shape.model, rules)
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(filepath.Join(dir, "model"), []byte(shape.model), 0o600))
			require.NoError(t, os.WriteFile(filepath.Join(dir, "rules"), []byte(rules), 0o600))
			stock, err := casbin.NewEnforcer(filepath.Join(dir, "model"), filepath.Join(dir, "rules"))
			require.NoError(t, err)

			named := func(words ...string) []string {
				return slices.DeleteFunc(strings.Fields(strings.Join(words, " ")), func(word string) bool {
					return !strings.Contains(rules, ", "+word)
				})
			}
			objects, actions, tenants := named(values["OBJ"], values["SET"]), named(values["ACT"]), []string{""}
			hasPaths := strings.HasPrefix(name, "keyMatch")
			if hasPaths {
				objects, actions = strings.Fields("/ /a /b /a/b /a/c /c/b /a/b/c /b/a/c /a/c/c/c"), []string{"GET", "HEAD", "PUT"}
			}
			if strings.Contains(shape.model, "r = "+inDomains) {
				tenants = named(values["DOM"])
			}
			key, allowed := s.Key("access.check"), 0
			for _, user := range named(values["USER"]) {
				for _, tenant := range tenants {
					for i := range len(objects) * len(actions) {
						obj, act := objects[i/len(actions)], actions[i%len(actions)]
						request, path, question := []any{user, obj, act}, "/api/check", J{"user": user, "permission": obj + "." + act}
						if hasPaths {
							path, question = "/api/check/route", J{"user": user, "path": obj, "method": act}
						}
						if tenant != "" {
							request, question["domain"] = []any{user, tenant, obj, act}, "tenant:"+tenant
						}
						want, err := stock.Enforce(request...)
						require.NoError(t, err)
						require.Equal(t, want, key.Post(path, question).OK().Text("allowed") == "true", "%v\n%s", request, rules)
						if want {
							allowed++
						}
					}
				}
			}
			assert.Positive(t, allowed)
			s.AssertInvariants()
		})
	}
}

func TestTheProofFindsAWrongAllowAndAWrongDenial(t *testing.T) {
	const rules = "p, admin, north, ledger, read\np, admin, south, stock, read\ng, ida, admin, north\ng, tom, admin, south"
	for want, spoil := range map[string]func(*snapshot.Snapshot){
		"(ida, north, stock, read): Casbin denies, and Rolecall allows": func(s *snapshot.Snapshot) {
			s.Roles[0].Permissions = []string{"ledger.read", "stock.read"}
		},
		"(tom, south, stock, read): Casbin allows, and Rolecall denies": func(s *snapshot.Snapshot) {
			s.Grants = s.Grants[:1]
		},
	} {
		translation, proof := proved(t, withDomains, rules)
		spoil(translation.Snapshot)
		_, err := translation.Prove(t.Context(), casbinfiles.Sampling{})
		assert.ErrorContains(t, err, want)

		s := testkit.Start(t)
		_, err = s.Service.Imports.Import(t.Context(), testkit.Operator,
			foreign(translation, proof))
		assert.ErrorContains(t, err, want, "what was written is asked too")
		assert.Equal(t, []int{0, 1}, testkit.Column[int](t, s.SQL(),
			`SELECT count(*) FROM rolecall.users UNION ALL SELECT count(*) FROM rolecall.policy_versions ORDER BY 1`))
	}
}

func TestASampleRepeatsAndIsNotAllDenials(t *testing.T) {
	var rules strings.Builder
	for i := range 200 {
		fmt.Fprintf(&rules, "p, r%d, t%d, o%d, read\ng, u%d, r%[1]d, t%[2]d\n", i%7, i, i%50, i)
	}
	var allowed []int
	for _, seed := range []uint64{1, 1, 2} {
		translation, err := translate(withDomains, rules.String(), casbinfiles.Options{})
		require.NoError(t, err)
		proof, err := translation.Prove(t.Context(), casbinfiles.Sampling{Requests: 300, Seed: seed})
		require.NoError(t, err)
		assert.False(t, proof.AreAll)
		assert.InDelta(t, 150, proof.Allowed, 50)
		allowed = append(allowed, proof.Allowed)
	}
	assert.Equal(t, allowed[0], allowed[1])
}

func foreign(translation *casbinfiles.Translation, proof *casbinfiles.Proof) imports.Import {
	return imports.Import{Kind: imports.All,
		Foreign: &imports.Foreign{Source: "Casbin", Snapshot: translation.Snapshot, Prove: proof.Check}}
}
