// Package mailbox is an SMTP server on loopback that keeps what it receives, for tests.
package mailbox

import (
	"crypto/tls"
	"encoding/pem"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net"
	"net/http/httptest"
	"net/mail"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"
)

const (
	user     = "rolecall"
	password = "mail-password"
	patience = time.Minute
)

// Message is a message as its reader would see it.
type Message struct {
	// Recipients is from the envelope, so it shows hidden ones too.
	Recipients []string
	Header     mail.Header
	Subject    string
	Body       string
	// HTML is the other part of a message that has two.
	HTML string
}

var linkPattern = regexp.MustCompile(`(?m)^https?://\S+$`)

// Link returns the first link that stands on a line of its own.
func (l Message) Link() string { return linkPattern.FindString(l.Body) }

// Mailbox is a running server.
type Mailbox struct {
	t       testing.TB
	address string
	// options are those of its URL.
	options string

	mu      sync.Mutex
	unread  []Message
	refusal *smtp.SMTPError
	// afterData puts the refusal off until the message has been sent.
	afterData bool
	refusals  int
}

// Start runs a server, which asks for a password, until the test ends.
func Start(t testing.TB) *Mailbox {
	t.Helper()
	return start(t, func(_ *Mailbox, server *smtp.Server) { server.AllowInsecureAuth = true })
}

// StartWithTLS runs one that takes the password only after STARTTLS.
func StartWithTLS(t testing.TB) *Mailbox {
	t.Helper()
	lender := httptest.NewTLSServer(nil) // For its certificate.
	lender.Close()
	authority := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(authority,
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600))
	return start(t, func(box *Mailbox, server *smtp.Server) {
		box.options = "?tls=on&ca=" + url.QueryEscape(authority)
		server.TLSConfig = &tls.Config{Certificates: lender.TLS.Certificates}
	})
}

func start(t testing.TB, configure func(*Mailbox, *smtp.Server)) *Mailbox {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	box := &Mailbox{t: t, address: listener.Addr().String()}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &session{box: box}, nil }))
	configure(box, server)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _, _ = server.Close(), listener.Close() })
	return box
}

// URL is the value for --smtp-url.
func (b *Mailbox) URL() string {
	return "smtp://" + user + ":" + password + "@" + b.address + b.options
}

// Refuse answers every recipient with an SMTP code, such as 451 or 550. Zero accepts again.
func (b *Mailbox) Refuse(code int) { b.Answer(code, "Not accepted", false) }

// Answer is Refuse with a text, which may start with an enhanced code, for the recipient or else for the message.
func (b *Mailbox) Answer(code int, text string, afterData bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.refusal, b.afterData = nil, afterData
	if code != 0 {
		b.refusal = &smtp.SMTPError{Code: code, EnhancedCode: smtp.NoEnhancedCode, Message: text}
	}
}

// Refusals counts the recipients refused so far.
func (b *Mailbox) Refusals() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.refusals
}

// Unread returns the messages that Take has not taken.
func (b *Mailbox) Unread() []Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.unread)
}

// Take waits for a message to an address whose subject contains the given text, and removes it.
func (b *Mailbox) Take(to, subject string) Message {
	b.t.Helper()
	var queued Message
	require.Eventually(b.t, func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		i := slices.IndexFunc(b.unread, func(l Message) bool {
			return slices.Contains(l.Recipients, to) && strings.Contains(l.Subject, subject)
		})
		if i >= 0 {
			queued = b.unread[i]
			b.unread = slices.Delete(b.unread, i, i+1)
		}
		return i >= 0
	}, patience, 10*time.Millisecond, "no message to %s about %q", to, subject)
	return queued
}

type session struct {
	box        *Mailbox
	signedIn   bool
	recipients []string
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, gotUser, gotPassword string) error {
		if s.signedIn = gotUser == user && gotPassword == password; !s.signedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if !s.signedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.box.mu.Lock()
	defer s.box.mu.Unlock()
	if s.box.refusal != nil && !s.box.afterData {
		s.box.refusals++
		return s.box.refusal
	}
	s.recipients = append(s.recipients, to)
	return nil
}

func readParts(message *mail.Message) (parts [2]string, err error) {
	_, parameters, err := mime.ParseMediaType(message.Header.Get("Content-Type"))
	if err != nil || parameters["boundary"] == "" {
		body, readErr := io.ReadAll(quotedprintable.NewReader(message.Body))
		return [2]string{string(body)}, errors.Join(err, readErr)
	}
	reader := multipart.NewReader(message.Body, parameters["boundary"])
	for i := range parts {
		part, err := reader.NextPart()
		if err != nil {
			return parts, err
		}
		body, err := io.ReadAll(part)
		if parts[i] = string(body); err != nil {
			return parts, err
		}
	}
	return parts, nil
}

func (s *session) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	parts, bodyErr := readParts(message)
	subject, subjectErr := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
	if err := errors.Join(bodyErr, subjectErr); err != nil {
		return err
	}
	s.box.mu.Lock()
	defer s.box.mu.Unlock()
	if s.box.refusal != nil {
		return s.box.refusal
	}
	s.box.unread = append(s.box.unread, Message{
		Recipients: s.recipients, Header: message.Header, Subject: subject,
		Body: strings.ReplaceAll(parts[0], "\r\n", "\n"), HTML: parts[1],
	})
	return nil
}

func (s *session) Reset()        { s.recipients = nil }
func (s *session) Logout() error { return nil }
