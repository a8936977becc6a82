package cli

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/accounts"
)

func identityFlags(flags *pflag.FlagSet, c *app.Config) {
	i := &c.Identity
	flags.StringVar(&i.JWT.Issuer, "jwt-issuer", "",
		"accept this provider's tokens, as their iss spells it; needs --jwt-audience or --jwt-authorized-party")
	flags.StringVar(&i.JWT.JWKSURL, "jwt-jwks-url", "",
		"where the provider publishes its keys (default found by discovery)")
	flags.StringVar(&i.JWT.Secret, "jwt-secret", "",
		"shared secret of a provider that signs with HS256, as older Supabase projects do")
	flags.StringSliceVar(&i.JWT.Audiences, "jwt-audience", nil,
		"require this aud in a token (repeatable: any one of them)")
	flags.StringSliceVar(&i.JWT.AuthorizedParties, "jwt-authorized-party", nil,
		"require this azp in a token (repeatable: any one of them)")
	flags.StringSliceVar(&i.JWT.Clients, "jwt-client", nil,
		"also accept the template, third-party or machine tokens of this client or audience (repeatable)")
	flags.StringVar(&i.SubjectClaim, "jwt-subject-claim", "",
		"the claim that names the user, such as Entra's oid (default sub)")
	flags.StringVar(&i.GoogleDomain, "google-domain", "", "admit only the Google accounts of this organization")
	flags.BoolVar(&i.TrustEmail, "jwt-trust-email", false,
		"take a token's email for verified; only if the provider confirms every address")
	flags.StringVar(&i.ClerkWebhookSecret, "clerk-webhook-secret", "",
		"signing secret of the Clerk webhook at /api/webhooks/clerk")
	flags.StringVar(&i.OIDC.Issuer, "oidc-issuer", "", "offer sign-in to the console through this OpenID Connect provider")
	flags.StringVar(&i.OIDC.ClientID, "oidc-client-id", "", "this server's client id at that provider")
	flags.StringVar(&i.OIDC.ClientSecret, "oidc-client-secret", "", "its client secret, unless it is a public client")
	flags.StringVar(&i.OIDCName, "oidc-name", "", "what the sign-in page calls that provider, such as Google")
	flags.StringVar(&i.SMTPURL, "smtp-url", "",
		"send mail through smtp://user:password@host:587 or smtps://user:password@host:465")
	flags.StringVar(&i.MailFrom, "mail-from", "", "sender of that mail, such as \"Rolecall <rolecall@example.com>\"")
	flags.StringVar(&i.SecretKey, "secret-key", "",
		"encrypts authenticator and signing secrets; the same on every instance (default secret.key in the data folder)")
	flags.Var(redirectOrigins{(*originList)(&c.Edge.RedirectOrigins)}, "redirect-origin",
		"another site to which signing in may lead, such as https://app.example.com (repeatable)")
}

func checkIdentityFlags(c *app.Config) error {
	_, err := c.Accounts()
	return err
}

func (p *program) rotateSigningKey() *cobra.Command {
	var in accounts.Rotation
	cmd := &cobra.Command{
		Use: "rotate-signing", Short: "Sign tokens with a new key; live tokens go on working", Args: cobra.NoArgs,
		Example: "  rolecall keys rotate-signing",
		RunE: p.withService(func(ctx context.Context, s *service.Service, _ []string) error {
			rotated, err := s.Accounts.RotateSigningKey(ctx, operator, in)
			if err != nil {
				return err
			}
			return show(p, rotated, func() {
				p.say("Signing keys retired: %d. The next token is signed with another.", len(rotated.Retired))
			})
		}),
	}
	cmd.Flags().BoolVar(&in.Revoke, "revoke", false, "withdraw every signing key at once, and so all live tokens")
	return cmd
}
