package console

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/account"
	"github.com/rolecall/rolecall/web/signin"
	"github.com/rolecall/rolecall/web/ui"
)

const scanPath = verifyPath + "/scan"

func mfaRoutes() []Route {
	return slices.Concat(
		form(verifyPath, verifying, showVerify, passMFA),
		form(account.EnrolPath, verifying, showEnrol, beginEnrolment),
		form(scanPath, verifying, showScan, confirmEnrolment),
	)
}

// showVerify offers the code form, or enrolment to someone who has no authenticator.
func showVerify(r *request) error {
	if r.actor.MFA {
		return r.redirect(r.destination())
	}
	security, err := r.service.Accounts.MySecurity(r.ctx, r.actor, domain.Paging{Limit: new(1)})
	switch {
	case err != nil:
		return err
	case security.MFAEnrolledAt == nil:
		return showEnrol(r)
	}
	return r.askCode(verifyPath)
}

func (r *request) askCode(path string) error {
	props := signin.CodeProps{Path: path, Form: r.form, Next: r.next(""), Recovery: r.query("recovery") != ""}
	lead := "Type the six digits that your authenticator app shows."
	if props.Recovery {
		lead = "Type one of the recovery codes that you saved. Each works once."
	}
	return r.renderCard("Enter your code", lead, signin.Code(props))
}

func passMFA(r *request) error {
	return r.finishSignIn(r.service.Accounts.PassMFA(r.ctx, r.actor, accounts.Code{Code: r.form.Get("code")}))
}

func (r *request) enrolProps() signin.EnrolProps {
	return signin.EnrolProps{Form: r.form, Next: r.next(""), Required: r.viewer.MFARequired}
}

func showEnrol(r *request) error {
	ask, err := r.askProof()
	if err != nil {
		return err
	}
	lead := "Signing in will then also ask for a code from an app on your phone."
	if r.viewer.MFARequired {
		lead = "Your role counts only after a second factor: a code from an app on your phone."
	}
	return r.renderCard("Set up an authenticator", lead, signin.Enrol(account.EnrolPath, r.enrolProps(), ask))
}

func beginEnrolment(r *request) error {
	err := r.withProof(func(proof accounts.Proof) error {
		_, err := r.service.Accounts.BeginEnrolment(r.ctx, r.actor, proof)
		return err
	})
	if err != nil {
		return err
	}
	return r.redirect(signin.Onward(scanPath, r.next("")))
}

func showScan(r *request) error {
	enrolment, err := r.service.Accounts.PendingEnrolment(r.ctx, r.actor)
	switch noneUnderWay := domain.HasCode(err, domain.CodeConflict); {
	case noneUnderWay && r.actor.MFA:
		return r.redirectWithFlash(usecase.SecurityPath, ui.Info, "Your authenticator is on, and no set-up is under way. "+
			"Recovery codes are shown only once: if you have not saved yours, replace them.")
	case noneUnderWay:
		return r.redirectWithFlash(signin.Onward(account.EnrolPath, r.next("")), ui.Warning,
			r.errorSentence(domain.AsError(err)))
	case err != nil:
		return err
	}
	return r.renderCard("Scan this code", "Use any authenticator app, then type the six digits that it shows.",
		signin.Scan(scanPath, r.enrolProps(), enrolment))
}

func confirmEnrolment(r *request) error {
	enrolled, err := r.service.Accounts.ConfirmEnrolment(r.ctx, r.actor, accounts.Code{Code: r.form.Get("code")})
	if err != nil {
		return err
	}
	r.edge.StartSession(r.c, enrolled.SignedIn)
	return r.renderCard("Save your recovery codes", account.RecoveryLead, account.RecoveryCodes(enrolled.RecoveryCodes,
		r.destination()))
}
