package external

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// checkClaims is what holds for every token of the provider, also for the ID token of a sign-in.
func (v *Verifier) checkClaims(payload []byte, now time.Time) (*rawClaims, *Claims, error) {
	raw, err := parseClaims(payload)
	if err != nil {
		return nil, nil, invalid("The token's claims are malformed.")
	}
	// Google documents both spellings of its issuer.
	if v.config.Issuer == googleIssuer && "https://"+raw.Issuer == googleIssuer {
		raw.Issuer = googleIssuer
	}
	claims, audiences := raw.read(payload, v.config.Reading), raw.audiences()
	subjectClaim := cmp.Or(v.config.SubjectClaim, "sub")
	switch {
	case raw.Issuer != v.config.Issuer:
		err = invalid("The token is from another issuer (iss).").mend("It says %.200q, and --jwt-issuer is %q.", raw.Issuer,
			v.config.Issuer)
	case raw.Expiry == nil:
		err = invalid("The token has no expiry (exp).")
	case !now.Before(raw.Expiry.Time()):
		err = errExpired
	case raw.NotBefore.Time().After(now.Add(clockSkew)), raw.IssuedAt.Time().After(now.Add(clockSkew)):
		err = invalid("The token is not valid yet (nbf or iat). Check the clocks of this server and the provider.")
	case len(v.config.Audiences) > 0 && !overlap(v.config.Audiences, audiences) &&
		!overlap(v.config.Clients, audiences) && (len(audiences) > 0 || !slices.Contains(v.config.Clients, raw.client())):
		err = invalid("The token is meant for another audience (aud).").mend("It says %.200q, and --jwt-audience is %q.",
			audiences, v.config.Audiences)
	case claims.Subject == "":
		err = invalid("The token names no user (" + subjectClaim + ").").mend(
			"--jwt-subject-claim names the claim that does.")
	case len(claims.Subject) > maxSubjectBytes || strings.ContainsRune(claims.Subject, 0):
		err = invalid("The token's subject (" + subjectClaim + ") is malformed.")
	case v.config.GoogleDomain != "" && !strings.EqualFold(raw.HostedDomain.value, v.config.GoogleDomain):
		err = invalid("This Google account is not of the organization that may sign in here (hd).").mend(
			"It says %.200q, and --google-domain is %q.", raw.HostedDomain.value, v.config.GoogleDomain)
	case raw.Anonymous.isTrue:
		err = &Refusal{Reason: "anonymous_user", Message: "An anonymous user has no account. Sign in first."}
	case raw.SessionStatus.value == "pending":
		err = &Refusal{Reason: "session_pending", Message: "Finish signing in at the identity provider first."}
	}
	return raw, claims, err
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(value string) bool { return slices.Contains(b, value) })
}

// admit refuses a token that is no session, unless the operator has named it. An authorized party does not name it,
// nor does an audience that the provider's sessions have too.
func (v *Verifier) admit(raw *rawClaims, header jose.Header) (Kind, error) {
	c, client, isClerks := &v.config, raw.client(), raw.isClerks(header, v.config.HasClerkWebhook)
	kind := raw.kind(header, isClerks)
	isNamed := client != "" && slices.Contains(c.Clients, client) || overlap(c.Clients, raw.audiences())
	isParty := slices.Contains(c.AuthorizedParties, cmp.Or(raw.AuthorizedParty.value, client))
	hasOwnAudience := overlap(c.Audiences, raw.Audience) &&
		(isClerks || kind == ThirdParty && raw.Audience.Contains(client))
	switch {
	case kind == notForAPIs:
		return kind, invalid("This is a refresh or logout token. Send an access token or an ID token.")
	case len(c.AuthorizedParties) > 0 && !isParty && !isNamed:
		return kind, invalid("The token was issued to another application (azp).").mend(
			"It says %.200q, and --jwt-authorized-party is %q.", client, c.AuthorizedParties)
	case kind == Session, isNamed, hasOwnAudience:
		return kind, nil
	}
	refusal := invalid(fmt.Sprintf("This is a %s token, and not a user's session.", kind))
	if kind != Template && client != "" {
		return kind, refusal.mend("To accept that client's, give --jwt-client %.200q.", client)
	} else if len(raw.Audience) > 0 {
		return kind, refusal.mend("To accept that audience's, give --jwt-client %.200q.", raw.Audience[0])
	}
	return kind, refusal.mend("To accept it, give it an aud at the provider, and name that with --jwt-client.")
}
