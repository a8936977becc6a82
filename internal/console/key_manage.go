package console

import (
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
)

func keyRoutes() []Route {
	manager := neededBy(useCases.Accounts.ListKeys)
	return slices.Concat(
		page(operate.KeysPath, manager, showKeys),
		form(operate.KeysPath+"/new", manager, showNewKey, createKey),
		form(operate.KeysPath+"/:id/revoke", manager, showRevokeKey, revokeKey),
	)
}

func showKeys(r *request) error {
	keys, err := r.service.Accounts.ListKeys(r.ctx, r.actor,
		accounts.ServiceKeysQuery{Paging: r.paging(), KeyOrder: accounts.KeyOrder{Sort: r.query("sort")}})
	if err != nil {
		return err
	}
	return r.render("Service keys", operate.KeysPage(r.url, keys, r.may(domain.AuditView)))
}

func showNewKey(r *request) error {
	ask, err := r.askReauth()
	if err != nil {
		return err
	}
	held := slices.DeleteFunc(r.policy.Platform.PermissionNames(), func(name string) bool { return !r.may(name) })
	return r.render("Create a service key", operate.NewKeyPage(r.form, held, r.keyEndField("Ends", nil, neverEnds), ask))
}

func createKey(r *request) error {
	in, err := r.newKey()
	if err != nil {
		return err
	}
	key, err := r.service.Accounts.CreateKey(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.render("The key is ready", operate.CreatedKeyPage(key, operate.KeysPath))
}

func showRevokeKey(r *request) error {
	key, err := r.service.Accounts.GetKey(r.ctx, r.actor, usecase.ByID{ID: r.param("id")})
	if err != nil {
		return err
	}
	return r.confirmRevokeKey(key, operate.KeysPath)
}

func (r *request) confirmRevokeKey(key domain.Key, back string) error {
	return r.renderForm(ui.FormPageProps{Title: "Revoke " + ui.Isolate(key.Name) + "?", Cancel: back,
		Lead:   "Whatever uses it is refused at once, on every instance. This cannot be undone.",
		Submit: ui.Action{Label: "Revoke key", Kind: ui.Destructive}}, operate.KeyFacts(key))
}

func revokeKey(r *request) error {
	key, err := r.service.Accounts.RevokeKey(r.ctx, r.actor, usecase.ByID{ID: r.param("id")})
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(operate.KeysPath, "The key %s is revoked.", ui.Isolate(key.Name))
}
