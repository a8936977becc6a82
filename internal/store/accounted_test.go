package store_test

import (
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
	"github.com/rolecall/rolecall/internal/testkit"
)

// storeMethod is one query, under the name by which a use case calls it, such as "Users.Get" or "NoRLS.User".
type storeMethod struct {
	name string
	call reflect.Value
}

// methodsOf lists the methods of the store's groups that a transaction's fields reach.
func methodsOf(prefix string, value reflect.Value) (methods []storeMethod) {
	isGroup := prefix != "" && strings.HasSuffix(value.Type().PkgPath(), "/store")
	for i := 0; isGroup && i < value.NumMethod(); i++ {
		methods = append(methods, storeMethod{prefix + value.Type().Method(i).Name, value.Method(i)})
	}
	for _, field := range reflect.VisibleFields(value.Type()) {
		if field.IsExported() && !field.Anonymous && strings.HasSuffix(field.Type.PkgPath(), "/store") {
			methods = append(methods, methodsOf(prefix+field.Name+".", value.FieldByIndex(field.Index))...)
		}
	}
	return methods
}

func (m storeMethod) leavesRLS() bool {
	return strings.HasPrefix(m.name, "NoRLS.") || strings.HasPrefix(m.name, "Private.")
}

// aim is what a call names: a domain of one kind, or its member.
type aim struct {
	policy *policy.Policy
	kind   domain.Kind
	id     string
}

func (a aim) argument(t reflect.Type, name string) reflect.Value {
	value, kind, id := reflect.New(t).Elem(), a.kind, a.id
	switch {
	case t == reflect.TypeFor[domain.Kind]():
		value.Set(reflect.ValueOf(kind))
	case t == reflect.TypeFor[domain.Paging](), t == reflect.TypeFor[store.AuditFilter](),
		t == reflect.TypeFor[store.Sort]():
	case t == reflect.TypeFor[store.UserFilter]():
		value.Set(reflect.ValueOf(store.UserFilter{Sort: "id"}))
	case t == reflect.TypeFor[access.Removal]():
		value.Set(reflect.ValueOf(access.Removal{Kind: kind, ID: id}))
	case t == reflect.TypeFor[store.DomainFilter]():
		value.Set(reflect.ValueOf(store.DomainFilter{Kind: kind}))
	case t == reflect.TypeFor[domain.Grantee]():
		value.Set(reflect.ValueOf(domain.UserGrantee(id)))
	case t == reflect.TypeFor[domain.Grant]():
		value.Set(reflect.ValueOf(domain.UserGrant(domain.Domain{Kind: kind, ID: id}, id+"-member",
			a.policy.Kind(kind).Roles[2])))
	case t == reflect.TypeFor[domain.Record]():
		value.Set(reflect.ValueOf(domain.NewRecord(domain.Domain{Kind: kind, ID: id + "-new"}, "New", domain.Platform, id)))
	case t == reflect.TypeFor[*policy.Policy]():
		value.Set(reflect.ValueOf(a.policy))
	case t == reflect.TypeFor[*policy.Kind]():
		value.Set(reflect.ValueOf(a.policy.Kind(kind)))
	case t == reflect.TypeFor[*policy.Permission]():
		value.Set(reflect.ValueOf(a.policy.Kind(kind).Permissions[0]))
	case t == reflect.TypeFor[domain.Window]():
		value.Set(reflect.ValueOf(domain.Window{After: []string{"", "", ""}, Limit: 10}))
	case t == reflect.TypeFor[json.RawMessage]():
		value.SetBytes([]byte(`{"a":1}`))
	case t.Kind() == reflect.String && strings.Contains(name, "User"):
		value.SetString(strings.Split(id, "-")[0] + "-member")
	case t.Kind() == reflect.String:
		value.SetString(id)
	case t.Kind() == reflect.Int, t.Kind() == reflect.Int64:
		value.SetInt(1)
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8 && name != "Operands": // Those nest.
		value = reflect.Append(value, a.argument(t.Elem(), name))
	case t.Kind() == reflect.Func:
		value = reflect.MakeFunc(t, func([]reflect.Value) []reflect.Value { return []reflect.Value{reflect.Zero(t.Out(0))} })
	case t.Kind() == reflect.Struct:
		for field := range t.Fields() {
			if field.IsExported() {
				value.FieldByIndex(field.Index).Set(a.argument(field.Type, field.Name))
			}
		}
	}
	return value
}

var errUndo = errors.New("undo")

// try calls a method with every aim at one side, each in a savepoint that it undoes, and lends what came of the call.
func (m storeMethod) try(tx *gate.ReadTx, side string, judge func(results string, err error)) {
	for _, kind := range []domain.Kind{domain.KindAgency, domain.KindFolder} {
		for _, id := range []string{side, side + "-member", kind.String() + ":" + side} {
			var args []reflect.Value
			for in := range m.call.Type().Ins() {
				args = append(args, aim{tx.Policy, kind, id}.argument(in, ""))
			}
			_ = tx.Attempt(func() error {
				call := m.call.Call
				if m.call.Type().IsVariadic() {
					call = m.call.CallSlice
				}
				results := call(args)
				err, _ := results[len(results)-1].Interface().(error)
				shown, _ := json.Marshal(results[0].Interface())
				judge(string(shown), err)
				return errUndo
			})
		}
	}
}

func TestEveryStoreMethodIsAccountedFor(t *testing.T) {
	s := twoAgencies(t)
	// reached lists the methods under row-level security that show an actor the other side's things, or change any.
	reached := func(actor domain.Actor) (names []string) {
		require.NoError(t, s.Gate.Write(t.Context(), actor, gate.Caller, func(tx *gate.WriteTx) error {
			before, err := tx.Private.State.Heads()
			for _, m := range slices.DeleteFunc(methodsOf("", reflect.ValueOf(*tx)), storeMethod.leavesRLS) {
				// A count or a yes leaks as well, so each answer must equal that about a side which does not exist.
				answers := map[string][]string{}
				for _, side := range []string{"their", "nobody"} {
					m.try(tx.ReadTx, side, func(results string, err error) {
						if err != nil {
							assert.NotRegexp(t, `SQLSTATE 42(60|70|80|88|P)`, domain.Detail(err), "the SQL of %s is broken", m.name)
							results = ""
						}
						after, _ := tx.Private.State.Heads()
						if answers[side] = append(answers[side], results); err == nil &&
							(strings.Contains(results, "their") || after.LastAuditID != before.LastAuditID) {
							names = append(names, m.name)
						}
					})
				}
				if !slices.Equal(answers["their"], answers["nobody"]) {
					names = append(names, m.name)
				}
			}
			return err
		}))
		return slices.Compact(names)
	}

	t.Run("one under row-level security gives an outsider nothing", func(t *testing.T) {
		outsider, err := s.Service.Accounts.Authenticate(t.Context(),
			identity.Credentials{Token: s.Session("loner", false).Token})
		require.NoError(t, err)
		assert.Empty(t, reached(outsider), "these need a row policy, or belong under NoRLS")
		assert.Greater(t, len(reached(testkit.Operator)), 12, "the same calls do reach something for the system")
	})

	t.Run("one that leaves it is listed with its reason", func(t *testing.T) {
		text, err := os.ReadFile("testdata/outside_rls.txt")
		require.NoError(t, err)
		var listed, found []string
		for line := range strings.Lines(string(text)) {
			if strings.HasPrefix(line, "\t") {
				listed = append(listed, strings.Fields(line)...)
			}
		}
		s.Write(func(tx *gate.WriteTx) error {
			for _, m := range methodsOf("", reflect.ValueOf(*tx)) {
				if m.leavesRLS() {
					found = append(found, m.name)
				}
			}
			return nil
		})
		assert.ElementsMatch(t, listed, found, "list each in testdata/outside_rls.txt, under its reason")
	})

	t.Run("one of a reading transaction writes nothing", func(t *testing.T) {
		require.NoError(t, s.Gate.Read(t.Context(), testkit.Operator, gate.System, func(tx *gate.ReadTx) error {
			methods := methodsOf("", reflect.ValueOf(*tx))
			assert.Greater(t, len(methods), 60)
			for _, m := range methods {
				m.try(tx, "their", func(_ string, err error) {
					if err != nil {
						assert.NotContains(t, domain.Detail(err), "read-only", m.name)
					}
				})
			}
			return nil
		}))
	})
}

var (
	permissionCall = regexp.MustCompile(`\b(?:may|may_in|can)\('(\w+)'((?:[^()]|\([^()]*\))*)\)`)
	dottedLiteral  = regexp.MustCompile(`'(\w+\.\w+)'`)
)

func TestThePermissionsThatSQLNamesAreBuiltIn(t *testing.T) {
	named := 0
	for _, source := range testkit.Column[string](t, testkit.Connect(t, testkit.NewDatabase(t).URL), `
		SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = 'rolecall'::regnamespace AND prokind = 'f'
		UNION ALL SELECT concat(qual, ' ', with_check) FROM pg_policies WHERE schemaname = 'rolecall'`) {
		for _, call := range permissionCall.FindAllStringSubmatch(source, -1) {
			kind, known := domain.ParseKind(call[1])
			assert.True(t, known, call[0])
			for _, permission := range dottedLiteral.FindAllStringSubmatch(call[2], -1) {
				named++
				assert.True(t, domain.IsBuiltin(kind, permission[1]), call[0])
			}
		}
	}
	assert.Greater(t, named, 60)
}
