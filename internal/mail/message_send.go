package mail

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"
	"golang.org/x/net/idna"
)

// SendTimeout bounds each step of the conversation with the server.
const SendTimeout = 15 * time.Second

// The refusals of one message, by a server that may still take others. Any other error of Send is about the server.
var (
	ErrRejected = errors.New("the recipient was refused") // for good
	ErrDeferred = errors.New("the message was not taken")
)

// Sender delivers to one SMTP server. It is safe for concurrent use.
type Sender struct {
	host    string
	from    *netmail.Address
	options []gomail.Option
}

// NewSender takes smtp://user:password@host:587 (STARTTLS) or smtps://user:password@host:465.
// TLS is required, except with ?tls=off, or on loopback without ?tls=on. The option ca names a file of certificates to
// trust in place of the system's.
func NewSender(serverURL, from string) (*Sender, error) {
	// Errors never repeat the URL, which holds the password.
	server, err := url.Parse(serverURL)
	if err != nil || server.Hostname() == "" || server.Scheme != "smtp" && server.Scheme != "smtps" {
		return nil, errors.New("the SMTP URL must look like smtp://user:password@host:587 or smtps://user:password@host:465")
	}
	query := server.Query()
	encrypts, authority := query.Get("tls"), query.Get("ca")
	query.Del("tls")
	query.Del("ca")
	isKnown := encrypts == "" || encrypts == "on" || encrypts == "off" && server.Scheme == "smtp"
	if len(query) > 0 || !isKnown {
		return nil, errors.New("the only options of an SMTP URL are ca=FILE, and with smtp:// tls=on or tls=off")
	}
	sender := &Sender{host: server.Hostname()}
	if sender.from, err = netmail.ParseAddress(from); err != nil {
		return nil, fmt.Errorf("the sender %q must look like: Rolecall <rolecall@example.com>", from)
	}
	sender.from.Address = withASCIIDomain(sender.from.Address)

	isLoopback := sender.host == "localhost" || net.ParseIP(sender.host).IsLoopback()
	port, auth, security := 587, gomail.SMTPAuthAutoDiscover, gomail.WithTLSPolicy(gomail.TLSMandatory)
	switch {
	case server.Scheme == "smtps":
		port, security = 465, gomail.WithSSL()
	case encrypts == "off" || encrypts+authority == "" && isLoopback:
		auth, security = gomail.SMTPAuthPlainNoEnc, gomail.WithTLSPolicy(gomail.NoTLS)
	}
	if server.Port() != "" {
		if port, err = strconv.Atoi(server.Port()); err != nil {
			return nil, errors.New("the SMTP URL's port is not a number")
		}
	}
	sender.options = []gomail.Option{security, gomail.WithPort(port), gomail.WithTimeout(SendTimeout),
		gomail.WithoutRset()}
	if authority != "" {
		certificates, err := os.ReadFile(authority)
		config := &tls.Config{ServerName: sender.host, RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
		if err != nil || !config.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("the SMTP URL's ca, %s, is not a file of PEM certificates", authority)
		}
		sender.options = append(sender.options, gomail.WithTLSConfig(config))
	}
	if user := server.User.Username(); user != "" {
		password, _ := server.User.Password()
		sender.options = append(sender.options, gomail.WithSMTPAuth(auth), gomail.WithUsername(user),
			gomail.WithPassword(password))
	}
	if _, err := gomail.NewClient(sender.host, sender.options...); err != nil {
		return nil, fmt.Errorf("the SMTP URL: %w", err)
	}
	return sender, nil
}

// Send returns nil once the server has taken the message. The id becomes its Message-ID, by
// which a mailbox can drop a repeat. Any error but ErrRejected is worth another try.
func (s *Sender) Send(ctx context.Context, id string, m Message) error {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&netmail.Address{Name: cmp.Or(s.from.Name, m.from), Address: s.from.Address})
	if to, err := netmail.ParseAddress(m.To); err != nil || to.Address != m.To || msg.To(withASCIIDomain(m.To)) != nil {
		return fmt.Errorf("%w: the recipient is not an e-mail address", ErrRejected)
	}
	// A name that looks like an RFC 2047 encoded word would be decoded by the reader's program.
	msg.Subject(strings.ReplaceAll(line(m.Subject), "=?", "= ?"))
	msg.SetMessageIDWithValue(id + s.from.Address[strings.LastIndexByte(s.from.Address, '@'):])
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.SetBodyString(gomail.TypeTextPlain, m.Body)
	if m.html != "" {
		msg.AddAlternativeString(gomail.TypeTextHTML, m.html)
	}

	client, err := gomail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	err = client.DialAndSendWithContext(ctx, msg)
	if msg.IsDelivered() {
		return nil // A server that hangs up rudely has the message all the same.
	}
	refusal, ok := errors.AsType[*gomail.SendError](err)
	switch {
	case !ok || refusal.Reason == gomail.ErrSMTPMailFrom || refusal.ErrorCode() == 0 || refusal.ErrorCode() == closing:
		return err
	case refusesRecipient(refusal, m.To):
		return fmt.Errorf("%w: %w", ErrRejected, err)
	}
	return fmt.Errorf("%w: %w", ErrDeferred, err)
}

// withASCIIDomain writes the domain in Punycode, which a server takes without SMTPUTF8.
func withASCIIDomain(address string) string {
	at := strings.LastIndexByte(address, '@') + 1
	if domain, err := idna.Lookup.ToASCII(address[at:]); err == nil {
		return address[:at] + domain
	}
	return address
}

// WithoutAddress is the text of an error of Send, for those who may not see whom the message is for.
func WithoutAddress(err error, to string) string {
	text, _, _ := strings.Cut(err.Error(), ", affected ")
	if to == "" {
		return text
	}
	return strings.NewReplacer(to, "…", withASCIIDomain(to), "…").Replace(text)
}

// closing is the reply of a server that is shutting down or overloaded.
const closing = 421

// recipientCode finds those of RFC 3463 for an address that is bad, gone or disabled, or that needs SMTPUTF8.
var recipientCode = regexp.MustCompile(`\b5\d\d\W+5\.(1\.([1-46]|10)|2\.1|6\.7)\b`)

// refusesRecipient goes by the enhanced code alone: a bare 550 also stands for a refusal by policy, as of a relay. And
// a server may put off refusing the sender until it is given the recipient.
func refusesRecipient(refusal *gomail.SendError, to string) bool {
	reply := strings.ToLower(WithoutAddress(refusal, to))
	return refusal.Reason == gomail.ErrSMTPRcptTo && recipientCode.MatchString(reply) &&
		!strings.Contains(reply, "sender address")
}
