package provider

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"time"
)

const webhookKey = "a signing key for tests only"

// WebhookSecret is the value for --clerk-webhook-secret.
func WebhookSecret() string {
	return "whsec_" + base64.StdEncoding.EncodeToString([]byte(webhookKey))
}

// SignWebhook returns the headers with which Clerk would deliver a body at a given time. It
// does not use the library that verifies them, so that the two cannot share a mistake.
func SignWebhook(body string, at time.Time) http.Header {
	id, timestamp := "msg_"+rand.Text(), strconv.FormatInt(at.Unix(), 10)
	mac := hmac.New(sha256.New, []byte(webhookKey))
	mac.Write([]byte(id + "." + timestamp + "." + body))
	return http.Header{
		"Svix-Id":        {id},
		"Svix-Timestamp": {timestamp},
		"Svix-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))},
	}
}

// ClerkUser is a user as Clerk's webhooks describe one.
type ClerkUser struct {
	ID, FirstName, Email                      string
	Unverified, Banned, Locked, Deprovisioned bool
	// UpdatedAt is in milliseconds.
	UpdatedAt int64
}

// Event is the body of a delivery of the given type, such as user.created.
func (u ClerkUser) Event(kind string) string {
	if kind == "user.deleted" {
		return fmt.Sprintf(`{"object":"event","type":%q,"data":{"id":%q,"object":"user","deleted":true}}`, kind, u.ID)
	}
	status := "verified"
	if u.Unverified {
		status = "unverified"
	}
	return fmt.Sprintf(`{"object":"event","type":%q,"data":{"object":"user","id":%q,"first_name":%q,"last_name":null,
		"banned":%t,"locked":%t,"deprovisioned":%t,
		"updated_at":%d,"public_metadata":{"role":"ADMIN"},"primary_email_address_id":"idn_2","email_addresses":[
		{"id":"idn_1","email_address":"spare@example.org","verification":null},
		{"id":"idn_2","email_address":%q,"verification":{"status":%q}}]}}`, kind, u.ID, u.FirstName, u.Banned,
		u.Locked, u.Deprovisioned, u.UpdatedAt, u.Email, status)
}
