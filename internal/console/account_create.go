package console

import (
	"cmp"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/web/signin"
)

func showSignUp(r *request) error {
	if r.policy.SignUpClosed {
		return r.renderCard("Sign-up is closed",
			"If you are invited, open the link in your invitation. Otherwise ask an admin for an account.",
			signin.BackToSignIn())
	}
	return r.renderCard("Create your account", "", signin.SignUp(r.signInProps()))
}

func (r *request) newAccount() accounts.NewAccount {
	return accounts.NewAccount{Email: r.form.Get("email"), Password: r.form.Get("password"), Name: r.form.Get("name")}
}

func signUp(r *request) error {
	session, err := r.service.Accounts.SignUp(r.ctx, r.actor, accounts.SignUp{NewAccount: r.newAccount()})
	if err != nil || !r.service.Accounts.SendsMail() {
		return showUnderField("email", r.finishSignIn(session, err), "email_taken")
	}
	r.edge.StartSession(r.c, session)
	return r.redirectWithSuccess(r.destination(), "Welcome. A link that verifies your address is on its way.")
}

// linkToken is the token of the link that led to this page.
func (r *request) linkToken() string { return cmp.Or(r.form.Get("token"), r.query("token")) }

// deadLink explains a link that no longer works. Any other failure it hands back.
func (r *request) deadLink(err error, way templ.Component) error {
	if reason := domain.AsError(err).Reason; reason != "link_invalid" && reason != "setup_link_invalid" {
		return err
	}
	failure, status := r.edge.Failure(r.c, err)
	r.status = status
	return r.renderCard("This link no longer works", strings.TrimPrefix(r.errorSentence(failure), "Access denied: "), way)
}

func showSetup(r *request) error {
	if err := r.service.Accounts.CheckSetupLink(r.ctx, r.actor, r.linkToken()); err != nil {
		return r.deadLink(err, signin.BackToSignIn())
	}
	return r.renderCard("Create the first admin", "This account gets the role "+r.policy.Platform.AdminRole+
		", and can add everyone else.",
		signin.Setup(r.form, r.linkToken()))
}

func setUp(r *request) error {
	return showUnderField("email", r.finishSignIn(r.service.Accounts.Setup(r.ctx, r.actor,
		accounts.Setup{NewAccount: r.newAccount(), Token: r.linkToken()})), "email_taken")
}
