package console

import (
	"cmp"
	"slices"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/account"
	"github.com/rolecall/rolecall/web/signin"
	"github.com/rolecall/rolecall/web/ui"
)

const sessionsShown = 20

func accountRoutes() []Route {
	return slices.Concat(
		page(usecase.SecurityPath, personal, showSecurity),
		form(account.PasswordPath, personal, showPasswordChange, changePassword),
		form(account.EmailPath, personal, showEmailChange, changeEmail),
		action(account.VerificationPath, personal, sendVerification),
		form(account.RecoveryPath, personal, showCodeRenewal, renewRecoveryCodes),
		form(account.RemoveMFAPath, personal, showMFARemoval, removeMFA),
		form(account.LinkPath, personal, showProviderLink, linkProvider),
		action(account.EndSessionPath, personal, endOwnSession),
		action(account.SignOutAllPath, personal, signOutOwnSessions),
	)
}

func showSecurity(r *request) (err error) {
	if r.actor.IsBorrowed() {
		return r.render("Security", account.InPersonOnly())
	}
	props := account.Props{SendsMail: r.service.Accounts.SendsMail(), Writable: r.isWritable(),
		ByToken: r.actor.Via == domain.ViaToken,
		URL:     r.url}
	if props.User, err = r.service.Accounts.Profile(r.ctx, r.actor); err != nil {
		return err
	}
	if props.Security, err = r.service.Accounts.MySecurity(r.ctx, r.actor, domain.Paging{
		Cursor: r.query("cursor"), Limit: new(sessionsShown),
	}); err != nil {
		return err
	}
	if !r.service.Accounts.IsAtProvider(props.Identities) {
		props.Linkable = r.service.Accounts.ProviderName()
	}
	return r.render("Security", account.Security(props))
}

// renderFormWithProof draws a form by which users change how they themselves sign in.
func (r *request) renderFormWithProof(title, lead string, submit ui.Action, fields ...templ.Component) error {
	ask, err := r.askProof()
	if err != nil {
		return err
	}
	return r.renderForm(ui.FormPageProps{
		Title: title, Lead: lead, Submit: submit, Cancel: usecase.SecurityPath, Reauth: ask,
	}, fields...)
}

// finishSecurityForm ends such a form.
func (r *request) finishSecurityForm(err error, message string) error {
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(usecase.SecurityPath, "%s", message)
}

func showPasswordChange(r *request) error {
	return r.renderFormWithProof("Change your password", "Your other sessions will end.",
		ui.Action{Label: "Change password"},
		signin.NewPassword(r.form, "new_password", "New password", true))
}

func changePassword(r *request) error {
	return r.finishSecurityForm(r.withProof(func(proof accounts.Proof) error {
		_, err := r.service.Accounts.ChangePassword(r.ctx, r.actor, accounts.PasswordChange{
			Proof: proof, NewPassword: r.form.Get("new_password"),
		})
		return err
	}), "Your password is changed.")
}

func showEmailChange(r *request) error {
	lead := "It changes once you open the link that we send to the new address."
	if !r.service.Accounts.SendsMail() {
		lead = "It changes at once, and invitations will not reach it until an admin has verified it."
	}
	return r.renderFormWithProof("Change your address", lead, ui.Action{Label: "Change address"},
		ui.Input(r.form, ui.Field{
			Name: "email", Label: "New e-mail", InputMode: "email", Autocomplete: "email", Autofocus: true,
			MaxLength: domain.MaxEmail,
		}))
}

func changeEmail(r *request) error {
	var changed accounts.EmailChanged
	err := showUnderField("email", r.withProof(func(proof accounts.Proof) (err error) {
		changed, err = r.service.Accounts.ChangeEmail(r.ctx, r.actor,
			accounts.EmailChange{Proof: proof, Email: r.form.Get("email")})
		return err
	}), "email_taken")
	if changed.Pending {
		return r.finishSecurityForm(err, "Open the link that we are sending to "+ui.Isolate(r.form.Get("email"))+
			" to finish the change.")
	}
	return r.finishSecurityForm(err, "Your address is changed.")
}

func sendVerification(r *request) error {
	_, err := r.service.Accounts.SendVerification(r.ctx, r.actor, usecase.None{})
	return r.finishSecurityForm(err, "A link that verifies your address is on its way.")
}

func showCodeRenewal(r *request) error {
	return r.renderFormWithProof("Replace your recovery codes", "The ones that you have now will stop working.",
		ui.Action{Label: "Replace codes"})
}

func renewRecoveryCodes(r *request) error {
	return r.withProof(func(proof accounts.Proof) error {
		codes, err := r.service.Accounts.RenewRecoveryCodes(r.ctx, r.actor, proof)
		if err != nil {
			return err
		}
		return r.render("Save your recovery codes", account.RecoveryForm(codes))
	})
}

func showMFARemoval(r *request) error {
	return r.renderFormWithProof("Remove your authenticator",
		"Signing in will no longer ask for a code. A role that needs MFA will not count until you set up another.",
		ui.Action{Label: "Remove authenticator", Kind: ui.Destructive})
}

func removeMFA(r *request) error {
	return r.finishSecurityForm(r.withProof(func(proof accounts.Proof) error {
		_, err := r.service.Accounts.RemoveAuthenticator(r.ctx, r.actor, proof)
		return err
	}), "Your authenticator is removed.")
}

func showProviderLink(r *request) error {
	return r.renderFormWithProof("Link "+cmp.Or(r.service.Accounts.ProviderName(), "a provider"),
		"You will be able to sign in to this account there.", ui.Action{Label: "Continue"})
}

func linkProvider(r *request) error {
	return r.withProof(func(proof accounts.Proof) error {
		address, err := r.beginProviderFlow(accounts.ProviderRequest{Intent: accounts.ToLink, Proof: proof})
		if err != nil {
			return err
		}
		return r.render("Link "+r.service.Accounts.ProviderName(),
			account.LinkForm(r.service.Accounts.ProviderName(), address))
	})
}

func endOwnSession(r *request) error {
	_, err := r.service.Accounts.EndSession(r.ctx, r.actor, usecase.ByID{ID: r.form.Get("id")})
	return r.finishSecurityForm(err, "That session has ended.")
}

func signOutOwnSessions(r *request) error {
	if _, err := r.service.Accounts.SignOutEverywhere(r.ctx, r.actor, usecase.None{}); err != nil {
		return err
	}
	r.edge.EndSession(r.c)
	return r.redirectWithSuccess(signInPath, "You are signed out everywhere.")
}
