package neighbour

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/proof/rig"
)

// Quiet is the tenant beside the noisy one, and someone who signs in.
type Quiet struct {
	key         rig.Client
	credentials string
}

// NewQuiet signs that person up, on the server of a key that checks and acts for users.
func NewQuiet(ctx context.Context, key rig.Client) (Quiet, error) {
	q := Quiet{key, fmt.Sprintf(`{"email":"%s@example.com","password":%q}`, rand.Text(), rand.Text())}
	_, err := rig.Client{URL: key.URL}.Must(ctx, http.MethodPost, "/api/auth/sign-up", q.credentials)
	return q, err
}

// Revoke has the owner share something, and times taking that back. It fails unless a check then denies.
func (q Quiet) Revoke(ctx context.Context) (time.Duration, error) {
	owner := q.key.As("quiet")
	if _, err := owner.Must(ctx, http.MethodPost, "/api/grants",
		`{"domain":"shelf:quiet","subject":"user:quiet-guest","role":"reader"}`); err != nil {
		return 0, err
	}
	revoked, err := owner.Must(ctx, http.MethodDelete, "/api/grants?domain=shelf:quiet&subject=user:quiet-guest", "")
	if err != nil {
		return 0, err
	}
	checked, err := q.key.Must(ctx, http.MethodPost, "/api/check",
		`{"user":"quiet-guest","permission":"shelf.view","domain":"shelf:quiet"}`)
	if err == nil && !strings.Contains(string(checked.Body), `"allowed":false`) {
		err = fmt.Errorf("after a revocation, the check answered %s", checked)
	}
	return revoked.Took, err
}

// SignIn times a sign-in with a password.
func (q Quiet) SignIn(ctx context.Context) (time.Duration, error) {
	reply, err := rig.Client{URL: q.key.URL}.Must(ctx, http.MethodPost, "/api/auth/sign-in", q.credentials)
	return reply.Took, err
}
