package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/policies"
)

const (
	// remotePatience allows for a change that renames a role which many hold.
	remotePatience = 10 * time.Minute
	maxAnswer      = 32 << 20
	// urlFlag is no variable, since applications keep the address for their client in ROLECALL_URL.
	urlFlag = "url"
)

// remote is a running server, which a command asks in place of the database.
type remote struct{ url, key string }

// addFlags gives a command --url and --key.
func (r *remote) addFlags(cmd *cobra.Command, permission string) {
	cmd.Flags().StringVar(&r.url, urlFlag, "",
		"ask the server at this address, not the database; never read from a variable")
	cmd.Flags().StringVar(&r.key, "key", "", "with --url: a key that holds "+permission+"; best given as ROLECALL_KEY")
	// Arguments are checked before variables fill the flags, so this is about a key on the command line.
	cmd.Args = cobra.MatchAll(cmd.Args, func(*cobra.Command, []string) error {
		if cmd.Flags().Changed("key") && !cmd.Flags().Changed(urlFlag) {
			return errors.New("--key needs --url")
		}
		return nil
	})
}

func (r *remote) check() error {
	if address, err := url.Parse(r.url); err != nil || !isWebAddress(address) || address.RawQuery+address.Fragment != "" {
		return errors.New("--url must be the server's public URL, such as https://auth.example.com")
	} else if r.key = strings.TrimSpace(r.key); r.key == "" {
		return errors.New("--url needs a key: set ROLECALL_KEY")
	}
	return nil
}

// applyPolicy replaces whatever version is in force, unless it is given one. So does the command on a database.
func (r *remote) applyPolicy(ctx context.Context, in policies.NewPolicy) (policies.PolicyChange, error) {
	if in.BaseVersion == nil && !in.DryRun {
		current, err := callPolicyRoute[domain.PolicyVersion](ctx, r, http.MethodGet, nil)
		if err != nil {
			return policies.PolicyChange{}, err
		}
		in.BaseVersion = &current.Version
	}
	body, err := json.Marshal(in)
	if err != nil {
		return policies.PolicyChange{}, err
	}
	return callPolicyRoute[policies.PolicyChange](ctx, r, http.MethodPut, body)
}

func callPolicyRoute[Out any](ctx context.Context, r *remote, method string, body []byte) (none Out, err error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(r.url, "/")+"/api/admin/policy",
		bytes.NewReader(body))
	if err != nil {
		return none, err
	}
	request.Header.Set("Authorization", "Bearer "+r.key)
	request.Header.Set("Content-Type", "application/json")
	// The API never redirects, so whatever is at the other end of one must not get the key.
	client := http.Client{Timeout: remotePatience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return none, err
	}
	defer response.Body.Close() //nolint:errcheck // It was only read.
	var answer struct {
		Success bool          `json:"success"`
		Data    Out           `json:"data"`
		Error   *domain.Error `json:"error"`
	}
	switch err := json.NewDecoder(io.LimitReader(response.Body, maxAnswer)).Decode(&answer); {
	case err == nil && answer.Success:
		return answer.Data, nil
	case err == nil && answer.Error != nil && answer.Error.Reason != "route_not_found":
		return none, answer.Error
	}
	return none, fmt.Errorf("%s answered %d, but not with a policy. Give --url the server's public URL, with its path",
		request.URL.Redacted(), response.StatusCode)
}
