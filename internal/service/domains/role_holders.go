package domains

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
)

// HoldersQuery asks for one page of the grants of a custom role.
type HoldersQuery struct {
	DomainRef
	Name string `json:"-" uri:"name"`
	domain.Paging
}

// RoleHolder is a grant of a custom role, with the names that the caller may be shown.
type RoleHolder struct {
	Subject    string     `json:"subject" doc:"user:<id>, <kind>:<id> of a group, or everyone."`
	Name       string     `json:"name" doc:"Empty, as is the address, if the caller may not know it."`
	Email      string     `json:"email"`
	Domain     string     `json:"domain" doc:"Where they hold it: in the role's own domain, or in one below."`
	DomainName string     `json:"domain_name"`
	ExpiresAt  *time.Time `json:"expires_at"`
	// In and To are Domain and Subject for a page.
	In domain.Named `json:"-"`
	To domain.Named `json:"-"`
}

func (h RoleHolder) key() string { return h.Subject + " " + h.Domain }

// RoleHolders is a custom role with one page of its grants.
type RoleHolders struct {
	domain.Page[RoleHolder]
	Role      domain.CustomRole `json:"role"`
	Total     int               `json:"total" doc:"How many are on all the pages."`
	HasHidden bool              `json:"has_hidden" doc:"It is also held where the caller may not see who has access."`
	Waiting   int               `json:"waiting" doc:"How many invitations, and grants that wait for an address, give it."`
}

// RoleHolders lists who holds a custom role, for someone who manages its domain's roles. It has the grants of those
// domains in which they may see who has access.
func (s *Service) RoleHolders(ctx context.Context, actor domain.Actor, q HoldersQuery) (RoleHolders, error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.InDomains.Slow(), func(tx *gate.ReadTx) (h RoleHolders, err error) {
		definer, _, err := q.parse(tx.Policy)
		if err != nil {
			return h, err
		} else if err := tx.Look(func(v gate.View) error { return v.RequireRoleManager(definer) }); err != nil {
			return h, err
		} else if h.Role, err = storedRole(tx, definer, q.Name); err != nil {
			return h, err
		} else if h.Waiting, err = tx.NoRLS.CountWaitingFor(h.Role); err != nil {
			return h, err
		}
		var all []RoleHolder
		if err := tx.Look(func(v gate.View) error {
			var seen []access.Holding
			seen, h.HasHidden = v.SeenHoldings(definer, q.Name)
			for _, held := range seen {
				all = append(all, RoleHolder{Subject: held.To.String(), Domain: held.In.String(), ExpiresAt: held.End})
			}
			return nil
		}); err != nil {
			return h, err
		}
		slices.SortFunc(all, func(a, b RoleHolder) int {
			if order := strings.Compare(a.Subject, b.Subject); order != 0 {
				return order
			}
			return strings.Compare(a.Domain, b.Domain)
		})
		if h.Page, err = domain.PageOf(q.Paging, all, RoleHolder.key); err != nil {
			return h, err
		}
		h.Total = len(all)
		return h, nameHolders(tx, h.Items)
	})
}

func nameHolders(tx *gate.ReadTx, holders []RoleHolder) error {
	var subjects []string
	for _, h := range holders {
		subjects = append(subjects, h.Subject, h.Domain)
	}
	names, err := tx.Names(subjects)
	for i := range holders {
		h := &holders[i]
		h.To, h.In = names.Of(h.Subject), names.Of(h.Domain)
		h.Name, h.Email, h.DomainName = h.To.Name, h.To.Email, h.In.Name
	}
	return err
}
