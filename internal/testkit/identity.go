package testkit

import (
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/hotp"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/identity/external"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
	"github.com/rolecall/rolecall/internal/testkit/provider"
)

// Tokens accepts a provider's tokens, and its webhooks as Clerk's.
func Tokens(p *provider.Provider) Option {
	return func(c *app.Config) {
		c.Identity.JWT.Issuer, c.Identity.ClerkWebhookSecret = p.Issuer, provider.WebhookSecret()
		c.Identity.JWT.AuthorizedParties = []string{provider.App}
	}
}

// OIDC offers sign-in to the console through a provider, under the name Acme ID.
func OIDC(p *provider.Provider) Option {
	return func(c *app.Config) {
		c.Identity.OIDCName = "Acme ID"
		c.Identity.OIDC = external.FlowConfig{Issuer: p.Issuer, ClientID: p.ClientID, ClientSecret: p.ClientSecret}
	}
}

// Mail sends mail to a mailbox.
func Mail(box *mailbox.Mailbox) Option {
	return func(c *app.Config) {
		c.Identity.SMTPURL, c.Identity.MailFrom = box.URL(), "Rolecall <rolecall@example.com>"
	}
}

// Authenticator is a user's app. The server takes the code of the present time step and of the
// next, each once, so Code can be called twice without waiting.
type Authenticator struct {
	Secret        string
	RecoveryCodes []string

	t    testing.TB
	step int64
}

// NewAuthenticator takes a secret as a person would copy it.
func NewAuthenticator(t testing.TB, secret string) *Authenticator {
	return &Authenticator{t: t, Secret: strings.ReplaceAll(secret, " ", "")}
}

// Code returns a code that has not been used.
func (a *Authenticator) Code() string {
	a.t.Helper()
	a.step = max(a.step+1, time.Now().Unix()/30)
	code, err := hotp.GenerateCode(a.Secret, uint64(a.step))
	require.NoError(a.t, err)
	return code
}

// Enrol sets an authenticator up with Password, and returns the caller in the session that has passed MFA.
func (c *Caller) Enrol() (*Caller, *Authenticator) {
	c.t.Helper()
	phone := NewAuthenticator(c.t, c.Post("/api/auth/mfa/enroll", J{"password": Password}).OK().Text("secret"))
	enrolled := Data[accounts.Enrolled](c.Post("/api/auth/mfa/confirm", J{"code": phone.Code()}).OK())
	phone.RecoveryCodes = enrolled.RecoveryCodes.RecoveryCodes
	return c.Bearer(enrolled.Token), phone
}
