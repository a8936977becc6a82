package console

import (
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/webhooks"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func webhookRoutes() []Route {
	manager, one := neededBy(useCases.Webhooks.List), operate.WebhooksPath+"/:id"
	return slices.Concat(
		page(operate.WebhooksPath, manager, listWebhooks),
		form(operate.NewWebhookPath, manager, showNewWebhook, createWebhook),
		page(one, manager, showWebhook),
		form(one+"/edit", manager, showEditWebhook, editWebhook),
		confirmedWebhookForm(one+"/pause", "Pause", "Its events wait until you resume it.", setEnabled(false)),
		confirmedWebhookForm(one+"/resume", "Resume", "The events that have waited are sent, in order.", setEnabled(true)),
		confirmedWebhookForm(one+"/rotate", "Replace the secret of", "For a day, each event is also signed with the old one.",
			rotateSecret),
		confirmedWebhookForm(one+"/delete", "Delete", "Nothing more is sent to it. This cannot be undone.", deleteWebhook),
		form(one+"/replay", manager, showReplay, replayWebhook),
	)
}

func listWebhooks(r *request) error {
	found, err := r.service.Webhooks.List(r.ctx, r.actor, r.paging())
	if err != nil {
		return err
	}
	return r.render("Webhooks", operate.WebhooksPage(r.url, found, r.mayConfirm(domain.SystemManage)))
}

func (r *request) webhook() (domain.Webhook, error) {
	return r.service.Webhooks.Get(r.ctx, r.actor, usecase.ByID{ID: r.param("id")})
}

func (r *request) backToWebhook() string { return view.Path(operate.WebhooksPath, r.param("id")) }

func (r *request) webhookTarget() (target webhooks.Target, err error) {
	target.ID = r.param("id")
	target.Confirmed, err = r.confirm(domain.ActionManageWebhooks)
	return target, err
}

func showWebhook(r *request) error {
	w, err := r.webhook()
	if err != nil {
		return err
	}
	deliveries, err := r.service.Webhooks.Deliveries(r.ctx, r.actor,
		webhooks.DeliveriesQuery{ByID: usecase.ByID{ID: w.ID}, Paging: r.paging()})
	if err != nil {
		return err
	}
	return r.render("Webhook", operate.WebhookPage(r.url, w, deliveries, r.mayConfirm(domain.SystemManage)))
}

func showNewWebhook(r *request) error {
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Add a webhook",
		Lead:   "It gets each event from now on, signed and in order.",
		Submit: ui.Action{Label: "Add webhook"}, Cancel: operate.WebhooksPath}, operate.WebhookFields(r.form))
}

func createWebhook(r *request) (err error) {
	in := webhooks.NewWebhook{
		URL: strings.TrimSpace(r.form.Get("url")), Description: r.form.Get("description"),
		Actions: *asSet(new(r.form.Get("actions"))),
	}
	in.Within.Value = strings.TrimSpace(r.form.Get("within"))
	in.Within.Set = in.Within.Value != ""
	if in.Confirmed, err = r.confirm(domain.ActionManageWebhooks); err != nil {
		return err
	}
	made, err := r.service.Webhooks.Create(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.render("The signing secret", operate.WebhookSecretPage(made))
}

func showEditWebhook(r *request) error {
	w, err := r.webhook()
	if err != nil {
		return err
	}
	r.setShown("url", w.URL)
	r.setShown("description", w.Description)
	r.setShown("within", w.Within)
	r.setShown("actions", strings.Join(w.Actions, " "))
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Edit the webhook", Submit: ui.Action{Label: "Save"},
		Cancel: r.backToWebhook()}, operate.WebhookFields(r.form))
}

func editWebhook(r *request) (err error) {
	var in webhooks.EditWebhook
	in.URL, in.ExpectedURL = r.edited("url")
	in.Description, in.ExpectedDescription = r.edited("description")
	in.Within, in.ExpectedWithin = r.edited("within")
	actions, shown := r.edited("actions")
	in.Actions, in.ExpectedActions = asSet(actions), asSet(shown)
	if in.Target, err = r.webhookTarget(); err != nil {
		return err
	}
	if _, err := r.service.Webhooks.Edit(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(r.backToWebhook(), "The webhook is saved.")
}

// confirmedWebhookForm is a form that asks for nothing but re-auth.
func confirmedWebhookForm(path, verb, lead string, act func(*request, webhooks.Target) error) []Route {
	return form(path, neededBy(useCases.Webhooks.List), func(r *request) error {
		if _, err := r.webhook(); err != nil {
			return err
		}
		return r.renderFormWithReauth(ui.FormPageProps{Title: verb + " this webhook", Lead: lead,
			Submit: ui.Action{Label: strings.Fields(verb)[0]}, Cancel: r.backToWebhook()})
	}, func(r *request) error {
		target, err := r.webhookTarget()
		if err != nil {
			return err
		}
		return act(r, target)
	})
}

func setEnabled(enabled bool) func(*request, webhooks.Target) error {
	return func(r *request, target webhooks.Target) error {
		if _, err := r.service.Webhooks.Edit(r.ctx, r.actor,
			webhooks.EditWebhook{Target: target, Enabled: &enabled}); err != nil {
			return err
		}
		return r.redirectWithSuccess(r.backToWebhook(), "The webhook is saved.")
	}
}

func rotateSecret(r *request, target webhooks.Target) error {
	rotated, err := r.service.Webhooks.RotateSecret(r.ctx, r.actor, target)
	if err != nil {
		return err
	}
	return r.render("The signing secret", operate.WebhookSecretPage(rotated))
}

func deleteWebhook(r *request, target webhooks.Target) error {
	if _, err := r.service.Webhooks.Delete(r.ctx, r.actor, target); err != nil {
		return err
	}
	return r.redirectWithSuccess(operate.WebhooksPath, "The webhook is deleted.")
}

func showReplay(r *request) error {
	w, err := r.webhook()
	if err != nil {
		return err
	}
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Replay events", Submit: ui.Action{Label: "Replay"},
		Lead: "It has had the events through " + strconv.FormatInt(w.DeliveredThrough, 10) + ".", Cancel: r.backToWebhook()},
		ui.Input(r.form, ui.Field{Name: "after", Label: "Send the events after", InputMode: "numeric", Autofocus: true,
			Hint: "An id further on skips those up to it."}))
}

func replayWebhook(r *request) error {
	after, err := strconv.ParseInt(strings.TrimSpace(r.form.Get("after")), 10, 64)
	if err != nil {
		return domain.Invalid("after", "give the id of an event, or 0")
	}
	in := webhooks.Replay{After: &after}
	if in.Target, err = r.webhookTarget(); err != nil {
		return err
	}
	if _, err := r.service.Webhooks.Replay(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(r.backToWebhook(), "It goes on after event %d.", after)
}
