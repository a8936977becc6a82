package console

import (
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/notices"
	"github.com/rolecall/rolecall/web/ui"
)

func shellRoutes() []Route {
	return slices.Concat(
		page("/", public, showHome),
		page(revokedPath, public, showRevoked),
		action(ui.ThemePath, public, chooseTheme),
		action(ui.SignOutPath, public, signOut),
		action(ui.ViewAsPath, verifying, switchRole),
	)
}

// showHome sends a user to the first page of their navigation, and offers a visitor to sign in.
func showHome(r *request) error {
	switch {
	case r.signedIn && r.viewer.MFARequired:
		return r.redirect(verifyPath)
	case r.signedIn:
		return r.redirect(r.navigation()[0].Links[0].Href)
	case r.actor.UserID != "":
		return r.redirect(revokedPath)
	}
	return showSignIn(r)
}

func showRevoked(r *request) error {
	if r.signedIn {
		return r.redirect("/")
	}
	return r.renderCard("Access revoked",
		"This account is suspended. An admin can reinstate it, with everything that it had.",
		notices.Revoked(r.actor.UserID != ""))
}

func chooseTheme(r *request) error {
	theme := ui.Theme(r.form.Get("theme"))
	if theme != ui.ThemeLight && theme != ui.ThemeDark {
		theme = ui.ThemeSystem
	}
	r.edge.SetCookie(r.c, themeCookie, string(theme), 365*24*time.Hour)
	return r.redirect(r.next("/"))
}

func signOut(r *request) error {
	if _, err := r.service.Accounts.SignOut(r.ctx, r.actor, usecase.None{}); err != nil {
		return err
	}
	if err := r.edge.SignOutBrowser(r.c, ""); err != nil {
		return err
	}
	r.edge.EndSession(r.c)
	return r.redirect(r.next(signInPath))
}

func switchRole(r *request) error {
	role := r.form.Get("role")
	if _, err := r.service.Accounts.SwitchRole(r.ctx, r.actor, accounts.SwitchRole{ViewAsRole: role}); err != nil {
		return err
	}
	r.edge.SetViewAs(r.c, role)
	return r.redirect("/")
}
