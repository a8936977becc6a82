package console

import (
	"net/url"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/signin"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func invitationRoutes() []Route {
	return append(form(usecase.InvitationPath, public, showInvitation, acceptInvitationLink),
		post(signin.InviteeSignUpPath, public, showInvitation, signUpInvitee)...)
}

func (r *request) invitationPage() string {
	return view.With(usecase.InvitationPath, "token", r.linkToken())
}

// invitationTokenIn is the token of the invitation's page that an address names, or "".
func invitationTokenIn(address string) string {
	if page, err := url.Parse(address); err == nil && page.Path == usecase.InvitationPath {
		return page.Query().Get("token")
	}
	return ""
}

func showInvitation(r *request) error {
	invitation, err := r.service.Accounts.DescribeInvitation(r.ctx, r.actor, accounts.LinkToken{Token: r.linkToken()})
	switch {
	case err != nil && r.signedIn:
		return r.deadLink(err, signin.Continue("Go to your dashboard", dashboardPath))
	case err != nil:
		return r.deadLink(err, signin.BackToSignIn())
	case r.viewer.MFARequired:
		return r.redirect(signin.Onward(verifyPath, r.invitationPage()))
	}
	where, err := domain.ParseDomain(invitation.Domain)
	if err != nil {
		return err
	} else if invitation.Step == accounts.StepDone {
		return r.redirect(r.pageOfInvited(where))
	}
	props := signin.InvitationProps{Props: r.signInProps(), LinkedInvitation: invitation, Token: r.linkToken(),
		Where: where, SignedIn: r.actor.UserID != "", SendsMail: r.service.Accounts.SendsMail()}
	props.Next = r.invitationPage()
	return r.renderCard("You are invited", "", signin.Invitation(props))
}

// pageOfInvited is where someone goes who has just got a role: the application, if the policy names its home.
func (r *request) pageOfInvited(where domain.Domain) string {
	if home := r.home(); home != "" && home != "/" {
		return home
	}
	return view.DomainPath(where)
}

func acceptInvitationLink(r *request) error {
	offer, err := r.service.Accounts.AcceptInvitationLink(r.ctx, r.actor, accounts.LinkToken{Token: r.linkToken()})
	if err != nil {
		return err
	}
	where, err := domain.ParseDomain(offer.Domain)
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(r.pageOfInvited(where), "You have accepted the invitation.")
}

// signUpInvitee makes the account and accepts. What stands in the way of accepting is shown on the invitation's page.
func signUpInvitee(r *request) error {
	session, err := r.service.Accounts.SignUp(r.ctx, r.actor,
		accounts.SignUp{NewAccount: r.newAccount(), InvitationToken: r.linkToken()})
	if err != nil {
		return err
	}
	r.edge.StartSession(r.c, session)
	if r.actor, err = r.edge.ActorOfSession(r.c, session); err == nil {
		err = acceptInvitationLink(r)
	}
	if err == nil {
		return nil
	} else if failure, _ := r.edge.Failure(r.c, err); failure.Reason != "email_unverified" {
		return r.redirectWithFlash(r.invitationPage(), ui.Warning, "Your account is ready. "+r.errorSentence(failure))
	}
	return r.redirectWithSuccess(r.invitationPage(), "Your account is ready.")
}
