// Package clerk verifies Clerk's webhook deliveries and reads the user events in them.
package clerk

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	// Unlike encoding/json, this matches keys by exact case and refuses a repeated one.
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// The two ways in which a delivery can be bad.
var (
	ErrUnsigned  = errors.New("the delivery is not signed by Clerk within the last five minutes")
	ErrMalformed = errors.New("the delivery is not a Clerk event")
)

// brokenText reads half an emoji in a name as U+FFFD, so that it does not cost the user their event.
var brokenText = jsontext.AllowInvalidUTF8(true)

// Kind is an event's type.
type Kind string

// The kinds that carry a User. Clerk sends others, which are read without one.
const (
	UserCreated Kind = "user.created"
	UserUpdated Kind = "user.updated"
	UserDeleted Kind = "user.deleted"
)

// Event is one verified delivery. Clerk may send it twice, late, or after a newer one.
type Event struct {
	Kind Kind
	User User
}

// User is a whole profile at one moment. A deletion gives only the ID.
type User struct {
	ID   string
	Name string
	// Email is the primary address, and empty for a user who has none.
	Email         string
	EmailVerified bool
	// Banned is an admin's decision, or the directory's that deprovisioned them. Being locked, after too many attempts,
	// passes by itself and is not read.
	Banned bool
	// UpdatedAt puts two profiles of one user in order.
	UpdatedAt time.Time
}

// Webhook reads the deliveries to one endpoint.
type Webhook struct {
	signature *standardwebhooks.Webhook
}

// NewWebhook takes the endpoint's signing secret from Clerk's dashboard.
func NewWebhook(secret string) (*Webhook, error) {
	signature, err := standardwebhooks.NewWebhook(strings.TrimSpace(secret))
	if err != nil {
		return nil, errors.New("the signing secret must be whsec_ followed by base64, as Clerk's dashboard shows it")
	}
	return &Webhook{signature: signature}, nil
}

// Read takes the body exactly as it arrived. The error wraps ErrUnsigned or ErrMalformed.
func (w *Webhook) Read(header http.Header, body []byte) (Event, error) {
	// Clerk delivers through Svix, which follows Standard Webhooks under its own header names.
	standard := http.Header{}
	for _, name := range []string{"id", "timestamp", "signature"} {
		standard.Set("webhook-"+name, cmp.Or(header.Get("svix-"+name), header.Get("webhook-"+name)))
	}
	if err := w.signature.Verify(body, standard); err != nil {
		return Event{}, fmt.Errorf("%w: %w", ErrUnsigned, err)
	}

	var envelope struct {
		Type      Kind           `json:"type"`
		Timestamp int64          `json:"timestamp"`
		Data      jsontext.Value `json:"data"`
	}
	if err := json.Unmarshal(body, &envelope, brokenText); err != nil || envelope.Type == "" {
		return Event{}, ErrMalformed
	}
	if envelope.Type != UserCreated && envelope.Type != UserUpdated && envelope.Type != UserDeleted {
		return Event{Kind: envelope.Type}, nil
	}
	var data userData
	err := json.Unmarshal(envelope.Data, &data, brokenText)
	if err != nil || data.ID == "" || len(data.ID) > 255 || strings.ContainsRune(data.ID, 0) {
		return Event{}, fmt.Errorf("%w: data is not a user", ErrMalformed)
	}
	data.UpdatedAt = cmp.Or(data.UpdatedAt, envelope.Timestamp)
	return Event{Kind: envelope.Type, User: data.user()}, nil
}

type userData struct {
	ID             string `json:"id"`
	FirstName      string `json:"first_name"`
	LastName       string `json:"last_name"`
	Username       string `json:"username"`
	UpdatedAt      int64  `json:"updated_at"`
	Banned         bool   `json:"banned"`
	Deprovisioned  bool   `json:"deprovisioned"`
	PrimaryEmailID string `json:"primary_email_address_id"`
	Emails         []struct {
		ID           string `json:"id"`
		Address      string `json:"email_address"`
		Verification struct {
			Status string `json:"status"`
		} `json:"verification"`
	} `json:"email_addresses"`
}

func (d userData) user() User {
	user := User{
		ID:        d.ID,
		Name:      cmp.Or(strings.TrimSpace(d.FirstName+" "+d.LastName), d.Username),
		UpdatedAt: time.UnixMilli(d.UpdatedAt),
		Banned:    d.Banned || d.Deprovisioned,
	}
	for _, email := range d.Emails {
		if email.ID == d.PrimaryEmailID {
			user.Email, user.EmailVerified = email.Address, email.Verification.Status == "verified"
		}
	}
	return user
}
