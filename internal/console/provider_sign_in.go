package console

import (
	"slices"
	"time"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/signin"
	"github.com/rolecall/rolecall/web/ui"
)

const (
	// providerFlowCookie ties the provider's answer to the browser that was sent there.
	providerFlowCookie = "rolecall_visit"
	providerFlowTTL    = 10 * time.Minute
	// confirmPath starts a fresh sign-in at the provider, in a tab of its own so that the form keeps its input.
	confirmPath = signInPath + "/again"
)

// These start from links and not from forms, whose redirects the Content-Security-Policy keeps to our own sites.
func providerRoutes() []Route {
	return slices.Concat(
		page(signin.ProviderPath, public, func(r *request) error { return r.goToProvider(accounts.ToSignIn) }),
		page(confirmPath, verifying, func(r *request) error { return r.goToProvider(accounts.ToConfirm) }),
		page(accounts.ProviderCallbackPath, public, returnFromProvider),
	)
}

// beginProviderFlow returns the provider's address, and has the browser remember the visit.
func (r *request) beginProviderFlow(in accounts.ProviderRequest) (string, error) {
	departure, err := r.service.Accounts.BeginProviderFlow(r.ctx, r.actor, in)
	if err == nil {
		r.edge.SetCookie(r.c, providerFlowCookie, departure.Token, providerFlowTTL)
	}
	return departure.URL, err
}

func (r *request) goToProvider(intent accounts.Intent) error {
	address, err := r.beginProviderFlow(accounts.ProviderRequest{
		Intent: intent, Next: r.next(""), InvitationToken: invitationTokenIn(r.next("")),
	})
	if err != nil {
		return r.providerFailed(intent, err)
	}
	return r.redirect(address)
}

func returnFromProvider(r *request) error {
	arrival, err := r.service.Accounts.FinishProviderFlow(r.ctx, r.actor, r.cookie(providerFlowCookie), r.url.Query())
	r.edge.SetCookie(r.c, providerFlowCookie, "", 0)
	r.form.Values.Set(ui.NextName, ui.At(r.ctx, arrival.Next))
	switch {
	case err != nil:
		return r.providerFailed(arrival.Intent, err)
	case arrival.Intent == accounts.ToConfirm:
		return r.renderCard("That was you", "Close this tab, and send the form in the other one within five minutes.",
			templ.NopComponent)
	case arrival.Intent == accounts.ToLink:
		return r.redirectWithSuccess(usecase.SecurityPath, "You can now sign in with %s.", r.service.Accounts.ProviderName())
	}
	return r.finishSignInStep(arrival.SignInStep, nil)
}

func (r *request) providerFailed(intent accounts.Intent, err error) error {
	switch failure := domain.AsError(err); {
	case failure.Code == domain.CodeInternal || failure.Reason == domain.ErrSuspended.Reason:
		return err
	case intent == accounts.ToLink:
		return r.redirectWithFlash(usecase.SecurityPath, ui.Danger, r.errorSentence(failure))
	case intent == accounts.ToConfirm && r.service.Accounts.ProviderName() != "":
		_, r.status = r.edge.Failure(r.c, err)
		return r.renderCard("Not confirmed", r.errorSentence(failure), signin.Continue("Try again", confirmPath))
	}
	return r.startOver(err)
}
