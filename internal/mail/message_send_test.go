package mail_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/mail"
	"github.com/rolecall/rolecall/internal/testkit/mailbox"
)

const (
	from = "Rolecall <rolecall@example.com>"
	to   = "ada@example.com"
	link = "https://rolecall.example/reset-password?token=AB12"
)

func invitation(sender, agency string) mail.Message {
	return mail.Invitation(domain.Offer{InvitationID: "1", Email: to},
		domain.OfferTerms{SenderName: sender, DomainName: agency, RoleLabels: []string{"member"}}, link, true)
}

func TestUsersTextStaysText(t *testing.T) {
	box := mailbox.Start(t)
	sender, err := mail.NewSender(box.URL(), from)
	require.NoError(t, err)
	name := "Zoë <b>&\r\nBcc: eve@example.com\r\n.\r\nhttps://other.example\u202e\n"
	require.NoError(t, sender.Send(t.Context(), "7", invitation(name, name)))

	queued := box.Take(to, "invited")
	assert.Equal(t, []string{to}, queued.Recipients)
	assert.Empty(t, queued.Header.Get("Bcc"))
	assert.Equal(t, "You are invited", queued.Subject)
	assert.Contains(t, queued.Header.Get("Content-Type"), "text/plain")
	assert.Equal(t, "<7@example.com>", queued.Header.Get("Message-Id"))
	assert.Equal(t, link, queued.Link())

	require.NoError(t, sender.Send(t.Context(), "8", invitation("", "=?utf-8?q?a=0D=0Ab?=")))
	assert.NotContains(t, box.Take(to, "invited").Subject, "\n", "an encoded word in a name is not decoded")
}

func TestOnlyARefusedMessageIsGivenUp(t *testing.T) {
	box := mailbox.Start(t)
	sender, err := mail.NewSender(box.URL(), from)
	require.NoError(t, err)
	message := mail.PasswordReset(to, link, time.Hour)

	for _, recipient := range []string{"", to + "\r\nBcc: eve@example.com", to + ", eve@example.com",
		"Eve <eve@example.com>"} {
		require.ErrorIs(t, sender.Send(t.Context(), "1", mail.PasswordReset(recipient, link, time.Hour)),
			mail.ErrRejected, recipient)
	}
	box.Answer(550, "5.1.1 User unknown", false)
	require.ErrorIs(t, sender.Send(t.Context(), "1", message), mail.ErrRejected)

	box.Refuse(451)
	wrongPassword, err := mail.NewSender(strings.Replace(box.URL(), "@", "x@", 1), from)
	require.NoError(t, err)
	for _, err := range []error{sender.Send(t.Context(), "1", message), wrongPassword.Send(t.Context(), "1", message)} {
		require.Error(t, err)
		require.NotErrorIs(t, err, mail.ErrRejected)
	}
	require.NotErrorIs(t, wrongPassword.Send(t.Context(), "1", message), mail.ErrDeferred)
	assert.Empty(t, box.Unread())
}

func TestBadSettingsAreRefusedWithoutThePassword(t *testing.T) {
	for _, address := range []string{"localhost:25", "http://u:hunter2@localhost", "smtp://u:hunter2@",
		"smtp://u:hunter2@localhost:99999", "smtp://u:hunter2@localhost?tls=no"} {
		_, err := mail.NewSender(address, from)
		require.Error(t, err, address)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	_, err := mail.NewSender("smtp://localhost", "Rolecall")
	assert.ErrorContains(t, err, "must look like")
}

// The replies are those of RFC 3463, of Postfix, and of Amazon SES's list of SMTP response codes.
func TestOnlyARefusalOfTheRecipientIsFinal(t *testing.T) {
	box := mailbox.Start(t)
	sender, err := mail.NewSender(box.URL(), from)
	require.NoError(t, err)
	for _, c := range []struct {
		code               int
		text               string
		afterData, isFinal bool
	}{
		{550, "5.1.1 <relay@example.com>: Recipient address rejected: User unknown in relay recipient table", false, true},
		{550, "5.2.1 The account is disabled", false, true},
		{556, "5.1.10 The domain takes no mail", false, true},
		{550, "Requested action not taken: mailbox unavailable", false, false},
		{550, "Client host [10.5.1.1] is not welcome", false, false},
		{450, "4.1.2 <relay@example.com>: Recipient address rejected: Domain not found", false, false},
		{421, "4.3.2 Shutting down", false, false},
		{554, "Message rejected: Email address is not verified.", true, false},
		{554, "Access denied", false, false},
		{454, "Throttling failure: Daily message quota exceeded", true, false},
		{554, "5.7.1 <relay@example.com>: Relay access denied", false, false},
		{550, "relay not permitted", false, false},
		{553, "5.7.1 Sender address rejected: not owned by user", false, false},
		{550, "5.1.1 Sender address rejected: User unknown", false, false},
		{550, "5.4.5 Daily sending quota exceeded", true, false},
		{552, "5.2.2 Mailbox full", false, false},
		{450, "4.1.1 Try later", false, false},
	} {
		box.Answer(c.code, c.text, c.afterData)
		err := sender.Send(t.Context(), "1", mail.Trial("relay@example.com", link))
		require.Error(t, err, c.text)
		assert.Equal(t, c.isFinal, errors.Is(err, mail.ErrRejected), err)
		assert.Equal(t, !c.isFinal && c.code != 421, errors.Is(err, mail.ErrDeferred), err)
		assert.NotContains(t, mail.WithoutAddress(err, "relay@example.com"), "relay@example.com")
	}
}

func TestSTARTTLSIsVerifiedAndNeverSkipped(t *testing.T) {
	secure, plain := mailbox.StartWithTLS(t), mailbox.Start(t)
	untrusted, _, _ := strings.Cut(secure.URL(), "&")
	for address, arrives := range map[string]bool{secure.URL(): true, untrusted: false, plain.URL() + "?tls=on": false} {
		sender, err := mail.NewSender(address, from)
		require.NoError(t, err)
		assert.Equal(t, arrives, sender.Send(t.Context(), "1", mail.Trial("ida@bücher.example", link)) == nil, address)
	}
	secure.Take("ida@xn--bcher-kva.example", "test message")
	assert.Empty(t, append(secure.Unread(), plain.Unread()...))
}
