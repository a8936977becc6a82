package webhooks

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity/vault"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	maxWebhooks = 100
	maxURL      = 2000
	// secretOverlap is how long an old secret signs beside the new one.
	secretOverlap = 24 * time.Hour
)

// A webhook hands the audit log to whoever it names, so its manager must also be allowed to read that.
var manageWebhooks = gate.Can(domain.SystemManage).And(domain.AuditView)

func read[T any](ctx context.Context, s *Service, actor domain.Actor, work func(*gate.ReadTx) (T, error)) (T, error) {
	return gate.Result(ctx, s.gate.Read, actor, manageWebhooks, work)
}

// change runs work on a webhook, spends the re-auth token, and audits the details that work returns.
func (s *Service) change(ctx context.Context, actor domain.Actor, in Target, action string,
	work func(*gate.WriteTx, domain.Webhook) (details, error),
) (domain.Webhook, error) {
	return gate.Result(ctx, s.gate.Write, actor, manageWebhooks, func(tx *gate.WriteTx) (domain.Webhook, error) {
		before, err := tx.Private.Webhooks.Get(in.ID)
		if err != nil {
			return before, err
		}
		changed, err := work(tx, before)
		if err != nil {
			return before, err
		}
		if err := confirmAndAudit(tx, in.Confirmed, action, before, changed); err != nil {
			return before, err
		}
		after, err := tx.Private.Webhooks.Get(in.ID)
		return after, usecase.IfNotFound(err, nil)
	})
}

// details are the metadata of an audit entry.
type details struct {
	Before *audited `json:"before,omitempty"`
	After  *audited `json:"after,omitempty"`
}

// audited is what the audit log says of a webhook. It has only the origin, since the rest of a URL may be a secret.
type audited struct {
	Origin           string   `json:"origin"`
	Description      string   `json:"description"`
	Actions          []string `json:"actions"`
	Within           string   `json:"within,omitempty"`
	Enabled          bool     `json:"enabled"`
	DeliveredThrough int64    `json:"delivered_through"`
}

func auditedOf(w domain.Webhook) *audited {
	return &audited{originOf(w), w.Description, append([]string{}, w.Actions...), w.Within, w.Enabled,
		w.DeliveredThrough}
}

func originOf(w domain.Webhook) string {
	address, err := url.Parse(w.URL)
	if err != nil {
		return ""
	}
	return address.Scheme + "://" + address.Host
}

func confirmAndAudit(tx *gate.WriteTx, in usecase.Confirmed, action string, w domain.Webhook, changed details) error {
	if err := tx.Reauth(domain.ActionManageWebhooks, in.ReauthToken); err != nil {
		return err
	}
	return appendAudit(tx, action, w, changed)
}

func appendAudit(tx *gate.WriteTx, action string, w domain.Webhook, changed details) error {
	metadata, err := json.Marshal(changed)
	if err != nil {
		return err
	}
	return tx.Private.Audit.Append(store.Event{
		Action: action, TargetType: "webhook", TargetID: w.ID, TargetLabel: originOf(w), Metadata: metadata,
	})
}

// Target names the webhook that a change is about.
type Target struct {
	usecase.ByID
	usecase.Confirmed
}

// NewWebhook is a webhook to make.
type NewWebhook struct {
	URL         string          `json:"url" doc:"Where each event is sent, by POST."`
	Description string          `json:"description,omitempty"`
	Actions     []string        `json:"actions,omitempty" doc:"Actions and families, such as user.*. By default all."`
	Within      domain.Optional `json:"within,omitzero" doc:"Send only the events of one agency, as agency:<id>."`
	After       *int64          `json:"after,omitempty" doc:"Start after this event; 0 is the start. By default, now."`
	usecase.Confirmed
}

// WebhookWithSecret is a webhook with its new secret, which is never shown again.
type WebhookWithSecret struct {
	domain.Webhook
	Secret string `json:"secret" doc:"It verifies the signatures, and is in this answer only."`
}

// Create makes a webhook.
func (s *Service) Create(ctx context.Context, actor domain.Actor, in NewWebhook) (none WebhookWithSecret, err error) {
	sealer, err := s.sealer(ctx, actor)
	if err != nil {
		return none, err
	}
	w := domain.Webhook{
		ID: domain.NewID(), URL: in.URL, Description: in.Description, Actions: in.Actions, Enabled: true,
		Within: in.Within.Value, CreatedBy: actor.ID(),
	}
	if in.Within.Set && w.Within == "" {
		return none, domain.Invalid("within", "is empty. Leave it out to send the events of all agencies")
	}
	if err := validate(&w); err != nil {
		return none, err
	}
	secret, sealed := newSecret(sealer, w.ID)
	create := usecase.OnceSealed(sealer, func(tx *gate.WriteTx) (WebhookWithSecret, error) {
		if err := cmp.Or(checkRoom(tx.ReadTx), checkWithin(tx.ReadTx, w.Within),
			audit.CheckActions(tx.ReadTx, s.options.Actions, "actions", w.Actions)); err != nil {
			return none, err
		}
		last, err := audit.CheckPosition(tx.ReadTx, domain.OrZero(in.After))
		if err != nil {
			return none, err
		}
		w.DeliveredThrough = *cmp.Or(in.After, &last)
		if err := confirmAndAudit(tx, in.Confirmed, "rolecall.webhook.created", w, details{After: auditedOf(w)}); err != nil {
			return none, err
		}
		if err := tx.Private.Webhooks.Create(w, sealed); err != nil {
			return none, err
		}
		stored, err := tx.Private.Webhooks.Get(w.ID)
		return WebhookWithSecret{stored, secret}, err
	})
	return gate.Result(ctx, s.gate.Write, actor, manageWebhooks.CanWait(), create)
}

func checkRoom(tx *gate.ReadTx) error {
	all, err := tx.Private.Webhooks.All()
	if len(all) >= maxWebhooks {
		return domain.Conflict("too_many_webhooks", "There are %d webhooks already. Delete one first.", maxWebhooks)
	}
	return err
}

// checkWithin also refuses an agency that is not there, since its webhook would be silent.
func checkWithin(tx *gate.ReadTx, within string) error {
	if err := audit.CheckWithin(tx.Policy, within); err != nil || within == "" {
		return err
	}
	return tx.Look(func(v gate.View) error {
		if tenant, _ := domain.ParseDomain(within); !v.Exists(tenant) {
			return domain.Invalid("within", "there is no %s", within)
		}
		return nil
	})
}

func validate(w *domain.Webhook) (err error) {
	address, err := url.Parse(w.URL)
	if err != nil || address.Scheme != "https" && address.Scheme != "http" || address.Hostname() == "" ||
		address.User != nil || address.Fragment != "" || len(w.URL) > maxURL || strings.Contains(w.URL, " ") {
		return domain.Invalid("url", "must look like https://app.example.com/hooks, without a user name or a #fragment")
	}
	w.Description, err = domain.CleanText("description", w.Description, domain.MaxName)
	return cmp.Or(err, domain.CheckActionFilters("actions", w.Actions))
}

// sealer authorizes before it makes the server's key, if there is none yet.
func (s *Service) sealer(ctx context.Context, actor domain.Actor) (*vault.Vault, error) {
	if err := s.gate.Decide(actor, manageWebhooks, nil); err != nil {
		return nil, err
	}
	return accounts.EncryptionKey(ctx, s.gate, s.options.Secrets)
}

func newSecret(sealer *vault.Vault, webhookID string) (string, store.Sealed) {
	secret := make([]byte, 32)
	rand.Read(secret)
	sealed := store.Sealed{Secret: sealer.Seal(secretPurpose(webhookID), secret), KeyID: sealer.ID()}
	return "whsec_" + base64.StdEncoding.EncodeToString(secret), sealed
}

func secretPurpose(webhookID string) string { return "webhook:" + webhookID }

// List lists one page of webhooks.
func (s *Service) List(
	ctx context.Context, actor domain.Actor, paging domain.Paging,
) (domain.Page[domain.Webhook], error) {
	all, err := read(ctx, s, actor, func(tx *gate.ReadTx) ([]domain.Webhook, error) { return tx.Private.Webhooks.All() })
	if err != nil {
		return domain.Page[domain.Webhook]{}, err
	}
	return domain.PageOf(paging, all, func(w domain.Webhook) string { return w.ID })
}

// Get returns one webhook.
func (s *Service) Get(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.Webhook, error) {
	return read(ctx, s, actor, func(tx *gate.ReadTx) (domain.Webhook, error) { return tx.Private.Webhooks.Get(in.ID) })
}

// DeliveriesQuery asks for one page of a webhook's history.
type DeliveriesQuery struct {
	usecase.ByID
	domain.Paging
}

// Deliveries lists a webhook's last attempts, newest first.
func (s *Service) Deliveries(
	ctx context.Context, actor domain.Actor, in DeliveriesQuery,
) (domain.Page[domain.Delivery], error) {
	return read(ctx, s, actor, func(tx *gate.ReadTx) (domain.Page[domain.Delivery], error) {
		if _, err := tx.Private.Webhooks.Get(in.ID); err != nil {
			return domain.Page[domain.Delivery]{}, err
		}
		return tx.Private.Webhooks.Deliveries(in.ID, in.Paging)
	})
}

// EditWebhook has the fields to change. What is absent stays as it is.
type EditWebhook struct {
	Target
	URL                 *string   `json:"url,omitempty"`
	Description         *string   `json:"description,omitempty"`
	Actions             *[]string `json:"actions,omitempty" doc:"An empty list sends all."`
	Within              *string   `json:"within,omitempty" doc:"An agency, as agency:<id>. Empty sends the events of all."`
	Enabled             *bool     `json:"enabled,omitempty" doc:"While it is false, events wait."`
	ExpectedURL         *string   `json:"expected_url,omitempty"`
	ExpectedDescription *string   `json:"expected_description,omitempty"`
	ExpectedActions     *[]string `json:"expected_actions,omitempty"`
	ExpectedWithin      *string   `json:"expected_within,omitempty"`
}

// Edit changes a webhook, and has it tried at once.
func (s *Service) Edit(ctx context.Context, actor domain.Actor, in EditWebhook) (domain.Webhook, error) {
	return s.change(ctx, actor, in.Target, "rolecall.webhook.updated",
		func(tx *gate.WriteTx, w domain.Webhook) (details, error) {
			if err := cmp.Or(domain.CheckExpected("url", in.ExpectedURL, w.URL),
				domain.CheckExpected("description", in.ExpectedDescription, w.Description),
				domain.CheckExpected("within", in.ExpectedWithin, w.Within),
				domain.CheckExpectedSet("actions", in.ExpectedActions, w.Actions)); err != nil {
				return details{}, err
			}
			before := auditedOf(w)
			w.URL, w.Description = *cmp.Or(in.URL, &w.URL), *cmp.Or(in.Description, &w.Description)
			if w.Enabled = *cmp.Or(in.Enabled, &w.Enabled); in.Actions != nil {
				w.Actions = *in.Actions
			}
			if err := validate(&w); err != nil {
				return details{}, err
			}
			if w.Within = *cmp.Or(in.Within, &w.Within); w.Within != before.Within {
				if err := checkWithin(tx.ReadTx, w.Within); err != nil {
					return details{}, err
				}
			}
			added := slices.DeleteFunc(slices.Clone(w.Actions), func(a string) bool {
				return slices.Contains(before.Actions, a)
			})
			if err := audit.CheckActions(tx.ReadTx, s.options.Actions, "actions", added); err != nil {
				return details{}, err
			}
			return details{before, auditedOf(w)}, tx.Private.Webhooks.Update(w)
		})
}

// Replay says where a webhook is to go on from.
type Replay struct {
	Target
	After *int64 `json:"after" doc:"Send the events after this one. An id further on skips those up to it."`
}

// Replay moves a webhook back or on in the log, and has it tried at once.
func (s *Service) Replay(ctx context.Context, actor domain.Actor, in Replay) (domain.Webhook, error) {
	return s.change(ctx, actor, in.Target, "rolecall.webhook.replayed",
		func(tx *gate.WriteTx, w domain.Webhook) (details, error) {
			if in.After == nil {
				return details{}, domain.Invalid("after", "is required")
			}
			if _, err := audit.CheckPosition(tx.ReadTx, *in.After); err != nil {
				return details{}, err
			}
			before := auditedOf(w)
			w.DeliveredThrough = *in.After
			return details{before, auditedOf(w)}, tx.Private.Webhooks.MoveTo(w.ID, *in.After)
		})
}

// RotateSecret gives a webhook a new secret. For a day, each event is also signed with the old one.
func (s *Service) RotateSecret(ctx context.Context, actor domain.Actor, in Target) (WebhookWithSecret, error) {
	sealer, err := s.sealer(ctx, actor)
	if err != nil {
		return WebhookWithSecret{}, err
	}
	secret, sealed := newSecret(sealer, in.ID)
	w, err := s.change(ctx, actor, in, "rolecall.webhook.rotated",
		func(tx *gate.WriteTx, w domain.Webhook) (details, error) {
			return details{}, tx.Private.Webhooks.RotateSecret(w.ID, sealed, secretOverlap)
		})
	return WebhookWithSecret{w, secret}, err
}

// Delete removes a webhook.
func (s *Service) Delete(ctx context.Context, actor domain.Actor, in Target) (usecase.Done, error) {
	_, err := s.change(ctx, actor, in, "rolecall.webhook.deleted",
		func(tx *gate.WriteTx, w domain.Webhook) (details, error) {
			return details{Before: auditedOf(w)}, tx.Private.Webhooks.Delete(w.ID)
		})
	return usecase.Done{}, err
}
