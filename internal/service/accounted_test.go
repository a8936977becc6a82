package service_test

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service"
)

// withoutActor are the use cases that take no actor, under the reason why they need none.
var withoutActor = map[string]string{
	"they say how the server is set up": `Accounts.SendsMail Accounts.ProviderName Accounts.Issuers Accounts.IsAtProvider
		Accounts.Demo Accounts.PublicKeys`,
	"they find out who is calling": `Accounts.Authenticate Accounts.ReceiveClerk`,
	"they are the server's own work": `Accounts.FlushSignIns Accounts.PrepareAccounts Outbox.DeliverMail System.FlushUsage
		System.Sweep System.FinishRemovals Users.FinishErasures Live.Notify Webhooks.Deliver`,
}

// forVisitors are those that a visitor may call.
const forVisitors = `Accounts.BeginProviderFlow Accounts.BeginSignIn Accounts.CheckEmailLink Accounts.CheckResetLink
	Accounts.CheckSetupLink Accounts.DemoAccounts Accounts.DemoSignIn Accounts.FinishProviderFlow Accounts.FinishSignIn
	Accounts.ForgotPassword Accounts.ResetPassword Accounts.Setup Accounts.SignIn Accounts.SignOut Accounts.SignUp
	Accounts.VerifyEmail Accounts.DescribeInvitation Accounts.SignUpExternal Decisions.CheckRoute`

// firstNeed calls a use case of service.Described with zero values, and returns what it asked the gate for, if
// anything.
func firstNeed(t *testing.T, useCase reflect.Value) (need gate.Need, asked bool) {
	var args []reflect.Value
	for in := range useCase.Type().Ins() {
		args = append(args, reflect.Zero(in))
	}
	if useCase.Type().In(0) == reflect.TypeFor[context.Context]() {
		args[0] = reflect.ValueOf(t.Context())
	}
	results := useCase.Call(args)
	err, _ := results[len(results)-1].Interface().(error)
	refusal, asked := errors.AsType[gate.Asked](err)
	return refusal.Need, asked
}

func TestEveryUseCaseAsksTheGateFirstOrIsListed(t *testing.T) {
	var actorless, open []string
	guarded := 0
	for field, subject := range reflect.ValueOf(*service.Described()).Fields() {
		if !field.IsExported() {
			continue
		}
		for method, useCase := range subject.Methods() {
			name := field.Name + "." + method.Name
			if !slices.Contains(slices.Collect(useCase.Type().Ins()), reflect.TypeFor[domain.Actor]()) {
				actorless = append(actorless, name)
			} else if need, asked := firstNeed(t, useCase); !asked || need.IsSignedOut() {
				open = append(open, name)
			} else {
				guarded++
			}
		}
	}
	assert.ElementsMatch(t, strings.Fields(strings.Join(slices.Collect(maps.Values(withoutActor)), " ")), actorless,
		"a use case takes an actor, or is listed in withoutActor")
	assert.ElementsMatch(t, strings.Fields(forVisitors), open,
		"a use case asks the gate first, or is listed in forVisitors")
	assert.Greater(t, guarded, 100)
}
