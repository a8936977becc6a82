package console

import (
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/ui"
)

// askReauth says what ui.ReauthField should ask an admin for.
func (r *request) askReauth() (ui.Reauth, error) {
	return r.reauthField(r.service.Accounts.ReauthMethod(r.ctx, r.actor, usecase.None{}))
}

// askProof is askReauth for any user.
func (r *request) askProof() (ui.Reauth, error) {
	return r.reauthField(r.service.Accounts.ProofMethod(r.ctx, r.actor))
}

func (r *request) reauthField(method accounts.ReauthMethod, err error) (ui.Reauth, error) {
	ask := ui.Reauth{Method: ui.ReauthMethod(method.Method), Fresh: method.Fresh, DemoPassword: method.DemoPassword}
	if method.Method == accounts.ByNothing {
		ask.Obstacle = accounts.NoSignInTime
	}
	if r.service.Accounts.ProviderName() != "" {
		ask.ProviderURL = confirmPath
	}
	return ask, err
}

// proof reads ui.ReauthField, and reports whether there is anything to confirm with.
func (r *request) proof() (proof accounts.Proof, given bool, err error) {
	typed := r.form.Get(ui.ReauthName)
	if typed == "" && r.actor.IsBorrowed() {
		return proof, false, nil
	}
	method, err := r.service.Accounts.ProofMethod(r.ctx, r.actor)
	switch method.Method {
	case accounts.ByPassword:
		proof.Password = typed
	case accounts.ByCode:
		proof.Code = typed
	}
	return proof, proof != accounts.Proof{} || method.Fresh, err
}

// withProof runs a use case on what ui.ReauthField holds, and has a refusal of that shown under the field.
func (r *request) withProof(use func(accounts.Proof) error) error {
	proof, _, err := r.proof()
	if err == nil {
		err = use(proof)
	}
	return r.showUnderReauth(err)
}

func (r *request) showUnderReauth(err error) error {
	if err == nil {
		return nil
	}
	switch failure := *domain.AsError(err); {
	case failure.Field == "password" || failure.Field == "code":
		failure.Message, failure.Field = r.errorSentence(&failure), ui.ReauthName
		return &failure
	case failure.Reason == "reauth_invalid":
		return failure.WithReason("reauth_required")
	}
	return err
}

// confirm exchanges what ui.ReauthField holds for a token. If that is nothing, there is no token, and
// the service refuses whatever needs one.
func (r *request) confirm(action domain.Action) (usecase.Confirmed, error) {
	proof, given, err := r.proof()
	if err != nil || !given {
		return usecase.Confirmed{}, err
	}
	token, err := r.service.Accounts.Reauth(r.ctx, r.actor, accounts.Reauth{
		ActionCode: action, Password: proof.Password, Code: proof.Code,
	})
	return usecase.Confirmed{ReauthToken: token.ReauthToken}, r.showUnderReauth(err)
}
