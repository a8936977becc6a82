package users

import (
	"context"
	"io"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/sheet"
)

// Review asks for every user that a query matches, whatever its paging. A role that is to return counts as held.
type Review struct{ UserQuery }

// FileName is what a download is called.
func (Review) FileName() string { return "access-review.csv" }

// ExportReview writes users as CSV with the dates that an access review asks about. It reads one snapshot,
// so someone who signs in meanwhile is listed exactly once.
func (s *Service) ExportReview(ctx context.Context, actor domain.Actor, in Review, w io.Writer) error {
	stamp := func(t *time.Time) string {
		if t == nil {
			return ""
		}
		return t.UTC().Format(time.RFC3339)
	}
	return s.gate.Read(ctx, actor, gate.Can(domain.UsersView).Slow(), func(tx *gate.ReadTx) error {
		out := sheet.NewWriter(w, []string{"id", "email", "name", "roles", "status", "role_assigned_at", "last_sign_in_at",
			"created_at", "roles_expire_at", "earlier_roles"})
		in.WithReturning = true
		err := domain.EachPage(func(paging domain.Paging) (domain.Page[domain.User], error) {
			in.Paging = paging
			return in.list(tx)
		}, func(u domain.User) error {
			return out.Write([]string{u.ID, u.Email, u.Name, strings.Join(u.Roles, "|"), string(u.Status),
				stamp(&u.RoleAssignedAt), stamp(u.LastSignInAt), stamp(&u.CreatedAt), stamp(u.RolesExpireAt),
				strings.Join(u.EarlierRoles, "|")})
		})
		if err != nil {
			return err
		}
		return out.Flush()
	})
}
