package console

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

const themeCookie = "rolecall_theme"

// render draws a page inside the navigation, for someone who is signed in.
func (r *request) render(title string, body templ.Component) error {
	if r.isPartial() {
		return r.write(ui.Partial(), body)
	}
	user, err := r.service.Accounts.Profile(r.ctx, r.actor)
	if err != nil {
		return err
	}
	shell := r.shell(title, view.Name(user))
	shell.Nav, shell.SearchHint = r.navigation(), "Search pages"
	if r.isStaffPage() {
		shell.Caption = r.policy.Name
	}
	if r.may(domain.UsersView) {
		shell.SearchHint = "Search people and pages"
	} else if len(r.policy.DomainKinds()) > 0 {
		shell.SearchHint = "Search"
	}
	shell.Account = ui.Account{Name: user.Name, Email: user.Label(), Links: r.openableLinks(accountLinks)}
	for _, role := range r.viewer.Previews {
		shell.Account.Previews = append(shell.Account.Previews,
			ui.Option{Value: role, Label: r.policy.Platform.RoleLabel(role)})
	}
	return r.write(ui.App(shell), body)
}

// renderCard draws a page of one centred card, with no navigation: signing in and its relatives.
func (r *request) renderCard(title, lead string, body templ.Component) error {
	return r.write(ui.Auth(r.shell(title, "this user"), lead), body)
}

// write sends a page whole or not at all.
func (r *request) write(frame, body templ.Component) error {
	var html bytes.Buffer
	// A script drops a preview or a search once it is out of date, which is no fault of the page.
	if err := frame.Render(templ.WithChildren(context.WithoutCancel(r.ctx), body), &html); err != nil {
		return err
	}
	r.c.Header("Content-Type", "text/html; charset=utf-8")
	r.c.Status(r.status)
	_, _ = r.c.Writer.Write(html.Bytes()) // A reader who has gone needs no answer.
	return nil
}

func (r *request) isStaffPage() bool {
	return r.url.Path == "/admin" || strings.HasPrefix(r.url.Path, "/admin/")
}

// brand is the application's, except on the pages of its staff.
func (r *request) brand() domain.Brand {
	if r.isStaffPage() {
		return domain.Brand{}
	}
	return r.policy.Brand
}

func (r *request) shell(title, userName string) ui.Shell {
	shell := ui.Shell{Title: title, URL: r.url.RequestURI(), Banners: r.banners(userName), Flash: r.takeFlash(),
		Brand: r.brand()}
	if _, isPage := r.pages[r.c.FullPath()]; !isPage {
		shell.URL = "/"
	}
	if theme := ui.Theme(r.cookie(themeCookie)); theme == ui.ThemeLight || theme == ui.ThemeDark {
		shell.Theme = theme
	}
	return shell
}

func (r *request) banners(userName string) (banners []ui.Banner) {
	if r.actor.ImpersonatorID != "" {
		banners = append(banners, ui.Banner{Tone: ui.Danger, Icon: ui.IconUser, ExitLabel: "End impersonation",
			ExitPath: "/impersonation/end",
			Text:     "You are impersonating " + userName + ". The audit log records both of you."})
	}
	if role := r.viewer.Preview; role != "" {
		banners = append(banners, ui.Banner{Tone: ui.Info, Icon: ui.IconEye, ExitLabel: "Exit preview",
			ExitPath: ui.ViewAsPath,
			Text:     "You are viewing as " + r.policy.Platform.RoleLabel(role) + ", and can do only what that role can."})
	}
	if route := r.pages[r.c.FullPath()]; r.viewer.TenantAwaitsMFA && route.Audience == Personal && !r.actor.IsBorrowed() {
		banners = append(banners, ui.Banner{Tone: ui.Warning, Icon: ui.IconLock,
			Link: ui.Action{Label: "Use a second factor", Href: r.withNext(verifyPath), Small: true},
			Text: view.Capital(domain.WithArticle(r.policy.Tenant.Label)) +
				" of yours requires a second factor, and is hidden until you pass one."})
	}
	if r.viewer.Maintenance {
		banners = append(banners, ui.Banner{
			Tone: ui.Warning, Icon: ui.IconSettings, Text: "Maintenance mode is on. Only admins can change anything.",
		})
	}
	return banners
}

// accountLinks are the pages in the account menu.
var accountLinks = []ui.Link{
	{Label: "Profile", Href: dashboardPath, Icon: ui.IconUser},
	{Label: "Security", Href: "/account/security", Icon: ui.IconLock},
}

// navigation lists the pages that the caller may open. The route table says which those are.
func (r *request) navigation() (groups []ui.NavGroup) {
	people := []ui.Link{
		{Label: "Overview", Href: "/admin", Icon: ui.IconDashboard},
		{Label: "Users", Href: "/admin/users", Icon: ui.IconUsers},
	}
	own := []ui.Link{{Label: "Dashboard", Href: dashboardPath, Icon: ui.IconUser}}
	if agency := r.policy.Tenant; agency != nil {
		people = append(people, ui.Link{
			Label: view.Capital(agency.LabelPlural), Href: "/admin/agencies", Icon: ui.IconBuilding,
		})
		label := agency.LabelPlural
		if agency.OnePerUser {
			label = agency.Label
		}
		own = append(own, ui.Link{Label: "My " + label, Href: "/dashboard/agencies", Icon: ui.IconBuilding})
	}
	if folder := r.policy.Kind(domain.KindFolder); folder != nil {
		own = append(own, ui.Link{Label: "My " + folder.LabelPlural, Href: "/dashboard/folders", Icon: ui.IconFolder})
	}
	if browse := (ui.Link{Label: "Browse", Href: view.BrowsePath, Icon: ui.IconSearch}); len(r.policy.DomainKinds()) > 0 &&
		r.may(domain.AccessProvision) {
		people = append(people, browse)
	} else if slices.ContainsFunc(r.policy.DomainKinds(), func(k *policy.Kind) bool { return k.Name.IsDeclared() }) {
		own = append(own, browse)
	}
	for _, group := range []ui.NavGroup{
		{Label: "Manage", Links: append(people, ui.Link{Label: "Import", Href: "/admin/import", Icon: ui.IconUpload})},
		{Label: "Access", Links: []ui.Link{
			{Label: "Policy", Href: "/admin/policy", Icon: ui.IconShield},
			{Label: "Explain", Href: "/admin/explain", Icon: ui.IconHelp},
			{Label: "Access review", Href: "/admin/review", Icon: ui.IconReview},
			{Label: "Audit log", Href: "/admin/audit", Icon: ui.IconAudit},
		}},
		{Label: "Operate", Links: []ui.Link{
			{Label: "Service keys", Href: "/admin/keys", Icon: ui.IconKey},
			{Label: "Webhooks", Href: operate.WebhooksPath, Icon: ui.IconLink},
			{Label: "System", Href: "/admin/system", Icon: ui.IconServer},
		}},
		{Label: "You", Links: append(own, accountLinks[1:]...)},
	} {
		if group.Links = r.openableLinks(group.Links); len(group.Links) > 0 {
			groups = append(groups, group)
		}
	}
	return groups
}

func (r *request) openableLinks(links []ui.Link) (offered []ui.Link) {
	for _, link := range links {
		if r.mayOpen(link.Href) {
			// "/admin" and "/dashboard" stand above pages that have entries of their own.
			here := strings.Replace(r.url.Path, view.BrowsePath+"/"+domain.KindAgency.String()+"/", agencyPages.base+"/", 1)
			link.Current = here == link.Href || strings.Count(link.Href, "/") > 1 && strings.HasPrefix(here, link.Href+"/")
			offered = append(offered, link)
		}
	}
	return offered
}
