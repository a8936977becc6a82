package domains

import (
	"cmp"
	"context"
	"strings"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/service/userrules"
	"github.com/rolecall/rolecall/internal/store"
)

// CreateFolder makes a folder that the caller owns.
func (s *Service) CreateFolder(ctx context.Context, actor domain.Actor, in NewDomain) (domain.AgencyOrFolder, error) {
	return gate.Result(ctx, s.gate.Write, actor, gate.Can(domain.FoldersCreate).CanWait(),
		usecase.Once(func(tx *gate.WriteTx) (domain.AgencyOrFolder, error) {
			return in.Create(tx, domain.KindFolder)
		}))
}

// MyFolder is a folder with the caller's level in it.
type MyFolder struct {
	domain.AgencyOrFolder
	Level string `json:"permission_level"`
}

// MyFolders lists the folders that the caller owns or shares.
func (s *Service) MyFolders(ctx context.Context, actor domain.Actor, q OwnQuery) (domain.Page[MyFolder], error) {
	held, err := gate.Result(ctx, s.gate.Read, actor, gate.User,
		func(tx *gate.ReadTx) (domain.Page[store.HeldDomain], error) { return q.List(tx, domain.KindFolder) })
	return domain.MapPage(held, func(h store.HeldDomain) MyFolder { return MyFolder{h.AgencyOrFolder, h.Role} }), err
}

// GetFolder returns a folder.
func (s *Service) GetFolder(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.AgencyOrFolder, error) {
	where := domain.FolderDomain(in.ID)
	folder, err := gate.Result(ctx, s.gate.Read, actor, gate.CanIn(where, where.Kind.Permission(domain.ToView)),
		func(tx *gate.ReadTx) (domain.AgencyOrFolder, error) { return agencyOrFolder(tx.Domains.Get(where)) })
	if err != nil {
		return folder, err
	}
	return folder, s.gate.NoteUse(ctx, actor, where)
}

// RenameFolder is a folder's new name.
type RenameFolder struct {
	usecase.ByID
	NewName
}

// RenameFolder renames a folder.
func (s *Service) RenameFolder(
	ctx context.Context, actor domain.Actor, in RenameFolder,
) (domain.AgencyOrFolder, error) {
	where := domain.FolderDomain(in.ID)
	return gate.Result(ctx, s.gate.Write, actor, gate.CanIn(where, domain.KindFolder.Permission(domain.ToEdit)).CanWait(),
		func(tx *gate.WriteTx) (domain.AgencyOrFolder, error) {
			if err := in.Rename(tx, where); err != nil {
				return domain.AgencyOrFolder{}, err
			}
			return agencyOrFolder(tx.Domains.Get(where))
		})
}

// DeleteFolder removes a folder with its shares.
func (s *Service) DeleteFolder(ctx context.Context, actor domain.Actor, in usecase.ByID) (usecase.Done, error) {
	where := domain.FolderDomain(in.ID)
	return s.remover.Apply(ctx, actor, gate.CanIn(where, where.Kind.Permission(domain.ToDelete)),
		gate.Changes(access.DeleteDomain{Domain: where}).AsItIs)
}

// InFolder names the folder that a request is about.
type InFolder struct {
	FolderID string `json:"-" uri:"folder_id"`
}

// FolderPage asks for one page of a folder's shares.
type FolderPage struct {
	InFolder
	domain.Paging
}

// Shares lists who has a folder, its owner included.
func (s *Service) Shares(ctx context.Context, actor domain.Actor, in FolderPage) (domain.Page[domain.Share], error) {
	return gate.Result(ctx, s.gate.Read, actor, gate.CanIn(domain.FolderDomain(in.FolderID),
		domain.KindFolder.Permission(domain.ToView)),
		func(tx *gate.ReadTx) (domain.Page[domain.Share], error) {
			grants, err := tx.Grants.UsersIn(tx.Policy.Kind(domain.KindFolder), in.FolderID, in.Paging)
			if err != nil {
				return domain.Page[domain.Share]{}, err
			}
			subjects := domain.MapPage(grants, func(g domain.Grant) string { return g.Subject }).Items
			names, err := namesIn(tx, domain.KindFolder, subjects)
			return domain.MapPage(grants, func(g domain.Grant) domain.Share {
				return shareOf(in.FolderID, names.Of(g.Subject), g.Role)
			}), err
		})
}

// NewShare gives a level to a user, named by id or by verified address.
type NewShare struct {
	InFolder
	UserID        string  `json:"user_id,omitempty"`
	Email         string  `json:"email,omitempty"`
	Level         string  `json:"permission_level"`
	ExpectedLevel *string `json:"expected_permission_level,omitempty" doc:"Empty if they should have no share yet."`
}

// Shared is a share that was made or changed.
type Shared struct {
	domain.Share
	existed bool
}

// Existed reports whether the user had a share before.
func (s Shared) Existed() bool { return s.existed }

func shareOf(folderID string, user domain.Named, level string) domain.Share {
	return domain.Share{FolderID: folderID, UserID: user.Where.ID, Email: user.Email, Name: user.Name, Level: level}
}

// sharesAddresses reports whether all who have a folder see each other's addresses, as its routes were released. That
// is safe only while someone who has just signed up cannot make one.
func sharesAddresses(p *policy.Policy, kind domain.Kind) bool {
	newcomer := p.Platform.Set(p.Platform.DefaultRoles()...).With(policy.EveryoneSet)
	create := p.Lookup(domain.KindPlatform, domain.FoldersCreate)
	return kind == domain.KindFolder && len(p.Kind(kind).Parents) == 0 && create.Most(newcomer) == domain.ScopeNone
}

// namesIn is the gate's Names for a list of the grants in a domain of a kind.
func namesIn(tx *gate.ReadTx, kind domain.Kind, subjects []string) (domain.Names, error) {
	names, err := tx.Names(subjects)
	if err != nil || !sharesAddresses(tx.Policy, kind) {
		return names, err
	}
	var ids []string
	for _, subject := range subjects {
		if id, isUser := strings.CutPrefix(subject, "user:"); isUser {
			ids = append(ids, id)
		}
	}
	users, err := tx.NoRLS.Users(ids, nil)
	for _, user := range users {
		named := names[domain.UserGrantee(user.ID).String()]
		named.Email = user.Email
		names[domain.UserGrantee(user.ID).String()] = named
	}
	return names, err
}

// Share shares a folder, or changes the level of a share. A share that has an end keeps it.
func (s *Service) Share(ctx context.Context, actor domain.Actor, in NewShare) (Shared, error) {
	where := domain.FolderDomain(in.FolderID)
	need := gate.CanIn(where, where.Kind.Permission(domain.ToShare))
	var applied gate.Applied
	var err error
	if in.UserID != "" && in.Email == "" {
		applied, err = s.gate.Apply(ctx, actor, need, in.requestFor(in.UserID).AsItIs)
	} else {
		applied, err = gate.Result(ctx, s.gate.Write, actor, need, in.applyByEmail)
	}
	// Their name is for the list of shares, if the caller may know it.
	user := domain.Named{Where: domain.Domain(domain.UserGrantee(applied.User.ID))}
	if in.Email != "" || err == nil && sharesAddresses(s.gate.Policy(), where.Kind) {
		user.Email = applied.User.Email
	}
	return Shared{shareOf(in.FolderID, user, in.Level), applied.Last().Existed},
		usecase.IfReason(err, "unknown_subject", domain.NotFound("user"))
}

func (in *NewShare) requestFor(userID string) gate.Request {
	grant := access.Grant{Domain: domain.FolderDomain(in.FolderID), To: domain.UserGrantee(userID), Role: in.Level,
		RoleField: "permission_level", IsOnly: true, TypedEmail: domain.FoldEmail(in.Email)}
	if in.ExpectedLevel != nil {
		grant.Expected = new(strings.Fields(*in.ExpectedLevel))
	}
	return gate.Request{Changes: []access.Change{grant}, ShowsUser: userID}
}

func (in *NewShare) applyByEmail(tx *gate.WriteTx) (none gate.Applied, err error) {
	if in.UserID != "" || in.Email == "" {
		return none, domain.Invalid("user_id", "or email is required, and not both")
	}
	email, err := domain.CleanEmail("email", in.Email)
	if err != nil {
		return none, err
	}
	user, match, err := userrules.MatchEmail(tx.ReadTx, email)
	if err != nil || match != userrules.MatchExact {
		return none, cmp.Or[error](err, domain.ErrNoVerifiedUser)
	}
	return tx.Apply(in.requestFor(user.ID))
}

// ShareRef names one share.
type ShareRef struct {
	InFolder
	UserID string `json:"-" uri:"user_id"`
}

// Unshare removes a share. Anyone but the owner may drop their own.
func (s *Service) Unshare(ctx context.Context, actor domain.Actor, in ShareRef) (usecase.Done, error) {
	where := domain.FolderDomain(in.FolderID)
	need := gate.CanIn(where, domain.KindFolder.Permission(domain.ToShare))
	if actor.UserID != "" && in.UserID == actor.Subject() {
		need = gate.ToLeave(where)
	}
	revoke := access.Revoke{Domain: where, From: domain.UserGrantee(in.UserID)}
	applied, err := s.gate.Apply(ctx, actor, need, gate.Changes(revoke).AsItIs)
	if err == nil && !applied.Last().Existed {
		err = domain.NotFound("share")
	}
	return usecase.Done{}, err
}
