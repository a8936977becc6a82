package rolecall

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// DomainInfo is a stored domain.
type DomainInfo struct {
	Domain Domain `json:"domain"`
	Kind   string `json:"kind"`
	ID     string `json:"id"`
	Name   string `json:"name"`
	// Parent and Owner are empty for a domain that has none.
	Parent    Domain    `json:"parent"`
	Owner     string    `json:"owner"`
	CreatedAt time.Time `json:"created_at"`
	// HasHiddenParent says that Parent is empty only because the caller may not view it.
	HasHiddenParent bool `json:"has_hidden_parent"`
	// Restricted says that it stops the roles from above.
	Restricted bool `json:"restricted"`
	// Attributes are the stored ones that the caller may see, or nil.
	Attributes *Attributes `json:"attributes"`
	// ManagedByDirectory says that its name and its members come from its agency's directory.
	ManagedByDirectory bool `json:"managed_by_directory"`
}

// DomainFields are what can be set of a domain. One that is empty stays as it is.
type DomainFields struct {
	Name string
	// Parent is Platform to move a domain to the top.
	Parent Domain
	// Owner is a user's id, in a kind that has an owner role.
	Owner string
	// Restricted stops the roles from above, or lets them in again.
	Restricted *bool
	Attributes *Attributes
}

// domainBody is DomainFields as the API reads them.
type domainBody struct {
	Name   string          `json:"name,omitempty"`
	Parent json.RawMessage `json:"parent,omitempty"`
	Owner  string          `json:"owner,omitempty"`

	Restricted *bool       `json:"restricted,omitempty"`
	Attributes *Attributes `json:"attributes,omitempty"`
}

func (f DomainFields) body() domainBody {
	body := domainBody{Name: f.Name, Owner: f.Owner, Restricted: f.Restricted, Attributes: f.Attributes}
	if f.Parent == Platform {
		body.Parent = json.RawMessage("null")
	} else if f.Parent != "" {
		body.Parent, _ = json.Marshal(f.Parent) // A string always marshals.
	}
	return body
}

// path has an empty segment for a domain without an id, which is refused before anything is sent.
func (d Domain) path() string {
	kind, id, _ := strings.Cut(string(d), ":")
	return "/api/domains/" + url.PathEscape(kind) + "/" + url.PathEscape(id)
}

// PutDomain creates a domain, or sets the fields of one.
func (c *Client) PutDomain(ctx context.Context, domain Domain, fields DomainFields) (DomainInfo, error) {
	return call[DomainInfo](ctx, c, http.MethodPut, domain.path(), fields.body())
}

// CreateDomain creates a domain with a generated id.
func (c *Client) CreateDomain(ctx context.Context, kind string, fields DomainFields) (DomainInfo, error) {
	return callAs[DomainInfo](ctx, c, withKey, http.MethodPost, "/api/domains/"+url.PathEscape(kind), fields.body())
}

// GetDomain returns a domain.
func (c *Client) GetDomain(ctx context.Context, domain Domain) (DomainInfo, error) {
	return call[DomainInfo](ctx, c, http.MethodGet, domain.path(), nil)
}

// Children lists the domains of a kind that sit in a parent.
func (c *Client) Children(ctx context.Context, parent Domain, kind string) iter.Seq2[DomainInfo, error] {
	return listAll[DomainInfo](ctx, c, "/api/domains/"+url.PathEscape(kind), url.Values{"parent": {string(parent)}})
}

// DeleteDomain deletes a domain that has no children. It is not retried, since it takes its caller's right away.
func (c *Client) DeleteDomain(ctx context.Context, domain Domain) error {
	return c.Do(ctx, http.MethodDelete, domain.path(), nil, nil)
}

// DeleteTree is DeleteDomain for a domain and all below it.
func (c *Client) DeleteTree(ctx context.Context, domain Domain) error {
	return c.Do(ctx, http.MethodDelete, domain.path()+"?recursive=true", nil, nil)
}

// Role is one that can be held in a domain.
type Role struct {
	Name   string `json:"name"`
	Custom bool   `json:"custom"`
	// Label and Description are for showing it to people.
	Label       string `json:"label"`
	Description string `json:"description"`
	// DefinedIn is the domain of a custom role, which may lie above.
	DefinedIn   Domain   `json:"defined_in"`
	Permissions []string `json:"permissions"`
	// MayGive says whether the caller may give it.
	MayGive bool `json:"may_give"`
	// MayGiveUntil is the latest end with which they may, or zero for any.
	MayGiveUntil time.Time `json:"may_give_until"`
}

// Roles lists the policy's and the custom roles that can be held in a domain.
func (c *Client) Roles(ctx context.Context, domain Domain) iter.Seq2[Role, error] {
	return listAll[Role](ctx, c, domain.path()+"/roles", nil)
}

// PutRole defines a custom role of a domain, or replaces its permissions.
func (c *Client) PutRole(ctx context.Context, domain Domain, name string, permissions []string) error {
	return c.do(ctx, repeatable, http.MethodPut, domain.path()+"/roles/"+url.PathEscape(name),
		map[string][]string{"permissions": permissions}, nil)
}

// RenameRole sets what people call a custom role. Its name stays, and so do its holders.
func (c *Client) RenameRole(ctx context.Context, domain Domain, name, label string) error {
	return c.do(ctx, repeatable, http.MethodPut, domain.path()+"/roles/"+url.PathEscape(name),
		map[string]string{"label": label}, nil)
}

// DeleteRole deletes a custom role that nobody holds.
func (c *Client) DeleteRole(ctx context.Context, domain Domain, name string) error {
	return c.do(ctx, repeatable, http.MethodDelete, domain.path()+"/roles/"+url.PathEscape(name), nil, nil)
}
