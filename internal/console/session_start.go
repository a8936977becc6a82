package console

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/signin"
	"github.com/rolecall/rolecall/web/ui"
)

// challengeCookie carries a sign-in from the password, or the provider, to the code form.
const (
	challengeCookie = "rolecall_challenge"
	challengeTTL    = 10 * time.Minute
)

func signInRoutes() []Route {
	return slices.Concat(
		form(signInPath, public, showSignIn, signIn),
		post(signInPath+"/demo", public, showSignIn, signInToDemo),
		form(signin.CodePath, public, showSignInCode, signInWithCode),
		form(signin.SignUpPath, public, showSignUp, signUp),
		form("/setup", public, showSetup, setUp),
		action("/impersonation/end", public, endImpersonation),
		providerRoutes(), mailedLinkRoutes(), invitationRoutes(), mfaRoutes(), accountRoutes(),
	)
}

// destination is where signing in leads.
func (r *request) destination() string { return r.next(cmp.Or(r.home(), "/")) }

func (r *request) signInProps() signin.Props {
	return signin.Props{Policy: r.policy, Form: r.form, Next: r.next(""), Provider: r.service.Accounts.ProviderName()}
}

func showSignIn(r *request) (err error) {
	if !r.signedIn && r.c.Request.Method == http.MethodGet && r.edge.EndImpersonation(r.c) {
		return r.redirectWithFlash("/", ui.Info, "The impersonation has ended.")
	}
	props := r.signInProps()
	if props.Demo, err = r.service.Accounts.DemoAccounts(r.ctx, r.actor); err != nil {
		return err
	}
	return r.renderCard("Sign in to "+ui.ProductName(r.brand()), "", signin.Form(props))
}

func signIn(r *request) error {
	return r.finishSignInStep(r.service.Accounts.BeginSignIn(r.ctx, r.actor, r.form.Get("email"), r.form.Get("password")))
}

func signInToDemo(r *request) error {
	return r.finishSignIn(r.service.Accounts.DemoSignIn(r.ctx, r.actor,
		accounts.DemoSignIn{UserID: r.form.Get("user_id")}))
}

// finishSignInStep is enter for a sign-in that may still need a code.
func (r *request) finishSignInStep(step accounts.SignInStep, err error) error {
	if err != nil || step.Challenge == "" {
		return r.finishSignIn(step.Session, err)
	}
	r.edge.SetCookie(r.c, challengeCookie, step.Challenge, challengeTTL)
	return r.redirect(signin.Onward(signin.CodePath, r.next("")))
}

// finishSignIn gives the browser a new session, and goes where the user was heading.
func (r *request) finishSignIn(session accounts.SignedIn, err error) error {
	if err == nil {
		err = r.edge.SignOutBrowser(r.c, session.UserID)
	}
	if err != nil {
		return err
	}
	r.edge.StartSession(r.c, session)
	return r.redirect(r.destination())
}

// startOver sends someone back to the sign-in page with the reason.
func (r *request) startOver(err error) error {
	failure, _ := r.edge.Failure(r.c, err)
	return r.redirectWithFlash(signin.Onward(signInPath, r.next("")), ui.Danger, r.errorSentence(failure))
}

func showSignInCode(r *request) error {
	if r.cookie(challengeCookie) == "" {
		return r.redirect(signin.Onward(signInPath, r.next("")))
	}
	return r.askCode(signin.CodePath)
}

func signInWithCode(r *request) error {
	session, err := r.service.Accounts.FinishSignIn(r.ctx, r.actor, r.cookie(challengeCookie), r.form.Get("code"))
	if err != nil && domain.AsError(err).Reason != "sign_in_expired" {
		return err
	}
	r.edge.SetCookie(r.c, challengeCookie, "", 0)
	if err != nil {
		return r.startOver(err)
	}
	return r.finishSignIn(session, nil)
}

func endImpersonation(r *request) error {
	if r.actor.ImpersonatorID == "" && r.signedIn {
		return r.redirect("/")
	}
	if _, err := r.service.Accounts.SignOut(r.ctx, r.actor, usecase.None{}); err != nil {
		return err
	}
	if !r.edge.EndImpersonation(r.c) {
		r.edge.SetCookie(r.c, edge.SessionCookie, "", 0)
	}
	return r.redirectWithSuccess("/", "The impersonation has ended.")
}
