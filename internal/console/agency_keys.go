package console

import (
	"slices"
	"strconv"
	"time"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

func agencyKeyRoutes() []Route {
	return slices.Concat(
		page(agencyPages.path("/keys"), guarded, showAgencyKeys),
		form(agencyPages.path("/keys/new"), guarded, showNewAgencyKey, createAgencyKey),
		form(agencyPages.path("/keys/:key/rotate"), guarded, showRotateKey, rotateKey),
		form(agencyPages.path("/keys/:key/revoke"), guarded, showRevokeAgencyKey, revokeAgencyKey),
	)
}

func (r *request) agencyKeysPath() string { return view.AgencyPath(r.param("id"), "keys") }

func (r *request) keyRef() accounts.KeyRef {
	return accounts.KeyRef{InAgency: r.inAgency(), ByID: usecase.ByID{ID: r.param("key")}}
}

// openKeys loads the agency for someone who manages its keys, or may have personal ones.
func (r *request) openKeys() (domainpages.Domain, error) {
	if dom, err := r.openDomain(agencyPages.where(r), true, domain.AgencyKeys); err == nil {
		return dom, nil
	}
	return r.openDomain(agencyPages.where(r), true, domain.AgencyPersonalKeys)
}

func (r *request) agencyKeys(q accounts.KeysQuery) (accounts.NamedKeys, error) {
	q.InAgency, q.Cursor, q.Sort = r.inAgency(), r.query("cursor"), r.query("sort")
	return r.service.Accounts.NamedAgencyKeys(r.ctx, r.actor, q)
}

func showAgencyKeys(r *request) error {
	dom, err := r.openKeys()
	if err != nil {
		return err
	}
	keys, err := r.agencyKeys(accounts.KeysQuery{})
	if err != nil {
		return err
	}
	return r.render(dom.Name, domainpages.Keys(dom, keys, !r.actor.IsBorrowed()))
}

// keyEndField asks when a key ends. A reader whose own right ends is offered that moment, and nothing later.
func (r *request) keyEndField(label string, latest *time.Time, usual ui.Option) templ.Component {
	if r.refusal != nil && domain.AsError(r.refusal).LatestEnd != nil {
		latest = domain.AsError(r.refusal).LatestEnd
	}
	const day = 24 * time.Hour
	options := []ui.Option{usual}
	if latest != nil {
		options[0] = ui.Option{Value: latest.Format(time.RFC3339Nano),
			Label: "With your own right: " + latest.In(r.zone()).Format("2 Jan 2006, 15:04 MST")}
	}
	for _, term := range []struct {
		label  string
		length time.Duration
	}{{"10 minutes", 10 * time.Minute}, {"an hour", time.Hour}, {"a day", day}, {"30 days", 30 * day},
		{"90 days", 90 * day}, {"a year", 365 * day}} {
		if latest == nil || term.length < time.Until(*latest) {
			options = append(options, ui.Option{Value: term.length.String(), Label: "In " + term.label})
		}
	}
	return ui.Select(r.form, ui.Field{Name: "expires_at", Label: label, Optional: latest == nil}, options)
}

var neverEnds = ui.Option{Label: "Never"}

// chosenKeyEnd reads keyEndField.
func (r *request) chosenKeyEnd() (*time.Time, error) {
	text := r.form.Get("expires_at")
	if length, err := time.ParseDuration(text); err == nil {
		return new(time.Now().Add(length)), nil
	} else if moment, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return &moment, nil
	} else if text != "" {
		return nil, domain.Invalid("expires_at", "choose when the key ends")
	}
	return nil, nil
}

// newKey reads what the forms for any new key have.
func (r *request) newKey() (in accounts.NewKey, err error) {
	in.Name, in.Permissions = r.form.Get("name"), r.form.Values["permissions"]
	if in.ExpiresAt, err = r.chosenKeyEnd(); err == nil {
		in.Confirmed, err = r.confirm(domain.ActionCreateKey)
	}
	return in, err
}

func showNewAgencyKey(r *request) error {
	dom, err := r.openKeys()
	if err != nil {
		return err
	}
	isPersonal := r.query("personal") != ""
	choices, err := r.service.Accounts.KeyChoices(r.actor, dom.Where, isPersonal)
	if err != nil {
		return err
	}
	p := ui.FormPageProps{Title: "Create a key for " + dom.Label(), Wide: true, Submit: ui.Action{Label: "Create key"},
		Lead: "It has its permissions throughout the " + dom.Kind().Label + ", and goes on working if you leave. " +
			"They cannot be changed later.", Cancel: r.agencyKeysPath()}
	if isPersonal {
		p.Title = "Create a personal key"
		p.Lead = "It works in your name in " + dom.Label() + ", and never does more than you may at that moment. " +
			"It ends if you leave, change your password or sign out everywhere."
	}
	return r.renderFormWithReauth(p, domainpages.KeyFields(dom, r.form, choices.Permissions),
		r.keyEndField("Ends", choices.LatestEnd, neverEnds))
}

func createAgencyKey(r *request) (err error) {
	in := accounts.NewAgencyKey{InAgency: r.inAgency(), Personal: r.query("personal") != ""}
	if in.NewKey, err = r.newKey(); err != nil {
		return err
	}
	key, err := r.service.Accounts.CreateAgencyKey(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.render("The key is ready", operate.CreatedKeyPage(key, r.agencyKeysPath()))
}

func showRotateKey(r *request) error {
	key, err := r.service.Accounts.GetAgencyKey(r.ctx, r.actor, r.keyRef())
	if err != nil {
		return err
	}
	choices, err := r.service.Accounts.KeyChoices(r.actor, key.Tenant(), key.UserID != "")
	if err != nil {
		return err
	}
	if end := key.ExpiresAt; end != nil && choices.LatestEnd != nil && !end.After(*choices.LatestEnd) {
		choices.LatestEnd = nil
	}
	usual := neverEnds
	if key.ExpiresAt != nil {
		usual.Label = "When this one would: " + key.ExpiresAt.In(r.zone()).Format("2 Jan 2006, 15:04 MST")
	}
	r.setInitial("overlap_seconds", strconv.Itoa(int(domain.DefaultOverlap.Seconds())))
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Rotate " + view.Short(key.Name), Wide: true,
		Lead:   "You get a new key with the same permissions. The old one works on while you put that in its place.",
		Submit: ui.Action{Label: "Rotate key"}, Cancel: r.agencyKeysPath()},
		domainpages.KeyFacts(r.policy, key), domainpages.OverlapField(r.form),
		r.keyEndField("The new key ends", choices.LatestEnd, usual))
}

func rotateKey(r *request) error {
	seconds, err := strconv.Atoi(r.form.Get("overlap_seconds"))
	if err != nil {
		return domain.Invalid("overlap_seconds", "choose when the old key stops")
	}
	in := accounts.KeyRotation{KeyRef: r.keyRef(), OverlapSeconds: &seconds}
	if in.ExpiresAt, err = r.chosenKeyEnd(); err != nil {
		return err
	}
	if in.Confirmed, err = r.confirm(domain.ActionCreateKey); err != nil {
		return err
	}
	key, err := r.service.Accounts.RotateAgencyKey(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.render("The key is ready", operate.CreatedKeyPage(key, r.agencyKeysPath()))
}

func showRevokeAgencyKey(r *request) error {
	key, err := r.service.Accounts.GetAgencyKey(r.ctx, r.actor, r.keyRef())
	if err != nil {
		return err
	}
	return r.renderForm(ui.FormPageProps{Title: "Revoke " + view.Short(key.Name) + "?", Cancel: r.agencyKeysPath(),
		Lead:   "Whatever uses it stops working at once. This cannot be undone.",
		Submit: ui.Action{Label: "Revoke key", Kind: ui.Destructive}}, domainpages.KeyFacts(r.policy, key))
}

func revokeAgencyKey(r *request) error {
	key, err := r.service.Accounts.RevokeAgencyKey(r.ctx, r.actor, r.keyRef())
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(r.agencyKeysPath(), "The key %s is revoked.", ui.Isolate(key.Name))
}

// keysOfLeaver offers to revoke the agency's keys that a member made, to a reader who may know of them.
func (r *request) keysOfLeaver(dom domainpages.Domain, member domain.Member) (templ.Component, error) {
	if member.UserID == nil || !dom.Has(domain.AgencyKeys) && !dom.Has(domain.AgencyReview) {
		return templ.NopComponent, nil
	}
	keys, err := r.agencyKeys(accounts.KeysQuery{CreatedBy: *member.UserID, Personal: new(false),
		AgencyPage: agencies.AgencyPage{Paging: domain.Paging{Limit: new(domain.MaxLimit)}}})
	if err != nil || len(keys.Items) == 0 {
		return templ.NopComponent, err
	}
	return templ.Join(ui.Notice(ui.Warning, "They made keys that go on working without them."),
		view.TenantKeysOfLeaver(r.policy, r.form, keys.Items, dom.Has(domain.AgencyKeys))), nil
}
