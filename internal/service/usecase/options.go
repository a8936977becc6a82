package usecase

import (
	"log/slog"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/decisionlog"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/identity/clerk"
	"github.com/rolecall/rolecall/internal/identity/external"
	"github.com/rolecall/rolecall/internal/identity/vault"
	"github.com/rolecall/rolecall/internal/mail"
	"github.com/rolecall/rolecall/internal/metrics"
)

// Integrations are what signing in depends on outside the database. All but Secrets are nil unless they are set up.
type Integrations struct {
	Tokens *external.Verifier

	Clerk        *clerk.Webhook
	Provider     *external.Flow
	ProviderName string
	Mail         *mail.Sender
	Secrets      *vault.Keeper
}

// SendsMail reports whether an SMTP server is set. Without one, admins hand links over themselves.
func (i *Integrations) SendsMail() bool { return i.Mail != nil }

// Issuers lists the identity providers that are set up.
func (i *Integrations) Issuers() (issuers []string) {
	if i.Tokens != nil {
		issuers = append(issuers, i.Tokens.Issuer())
	}
	if i.Provider != nil && !slices.Contains(issuers, i.Provider.Issuer()) {
		issuers = append(issuers, i.Provider.Issuer())
	}
	return issuers
}

// Options are the operator's settings.
type Options struct {
	// PublicURL is where browsers reach the server, without a final slash. BasePath is its path, if it has one.
	PublicURL, BasePath string
	// InvitationURL is the application's own page for invitees, or nil for ours.
	InvitationURL *url.URL
	SessionTTL    time.Duration
	// WebhookAllow are the addresses that webhooks may reach besides the public ones.
	WebhookAllow []netip.Prefix
	// Actions are those that Rolecall writes to the audit log.
	Actions []string
	// DecisionLog is nil unless decisions are logged.
	DecisionLog *decisionlog.Log
	Integrations
}

// The pages that links lead to.
const (
	ResetPath       = "/reset-password"
	VerifyEmailPath = "/verify-email"
	InvitationPath  = "/invitation"
	SecurityPath    = "/account/security"
	DashboardPath   = "/dashboard"
)

// Deps are what an instance's use cases are made from.
type Deps struct {
	Gate      *gate.Gate
	Log       *slog.Logger
	Metrics   *metrics.Metrics
	Options   *Options
	Passwords *identity.Passwords
}
