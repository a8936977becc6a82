package accounts

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// NewAgencyKey is a tenant's key to make, or a personal one.
type NewAgencyKey struct {
	agencies.InAgency
	NewKey
	Personal bool `json:"personal,omitempty" doc:"It is the caller's, and can do no more than they can at each moment."`
}

// CreateAgencyKey makes a key that holds some permissions in an agency and below it.
func (s *Service) CreateAgencyKey(ctx context.Context, actor domain.Actor, in NewAgencyKey) (CreatedKey, error) {
	where, err := in.Find(ctx, s.gate, actor)
	if err != nil {
		return CreatedKey{}, err
	}
	need, userID := s.gate.CanInOrProvision(actor, where, domain.AgencyKeys), ""
	if in.Personal {
		need, userID = gate.CanIn(where, domain.AgencyPersonalKeys), actor.UserID
	}
	return s.writeKey(ctx, actor, need.CanWait(), func(tx *gate.WriteTx) (none CreatedKey, err error) {
		key, err := in.key()
		if in.Personal && actor.UserID == "" && actor.KeyID == "" {
			return none, access.ErrUserRequired
		} else if err := cmp.Or(err, checkAgencyPermissions(tx.Policy, key.Permissions)); err != nil {
			return none, err
		}
		key.AgencyID, key.UserID = where.ID, userID
		return storeAgencyKey(tx, key, in.Confirmed, domain.MaxKeys)
	})
}

func checkAgencyPermissions(p *policy.Policy, permissions []string) error {
	if _, err := domains.EnabledKind(p, domain.KindAgency); err != nil {
		return err
	}
	known := access.KeyPermissions(p)
	for _, name := range permissions {
		if _, found := slices.BinarySearch(known, name); !found {
			return domain.Invalid("permissions", "%q is not a permission in or below %s.%s", domain.Clip(name, 80),
				domain.WithArticle(p.Tenant.Label), domain.Suggest(name, known)).WithReason("unknown_permission")
		}
	}
	return nil
}

// storeAgencyKey is storeKey for a caller who may make the key, while fewer than so many work. Provisioning has no
// limit.
func storeAgencyKey(
	tx *gate.WriteTx, key domain.Key, confirmed usecase.Confirmed, most int,
) (none CreatedKey, _ error) {
	if err := tx.Look(func(v gate.View) error { return v.CheckMayMakeKey(&key) }); err != nil {
		return none, err
	}
	if key.UserID != "" || !tx.May(gate.Provision) {
		switch counts, err := tx.Private.Keys.Counts(key.AgencyID, tx.Actor.ID()); {
		case err != nil:
			return none, err
		case counts.InAgency >= most:
			return none, domain.Conflict("limit_reached", "This %s may have at most %d keys, personal ones included. "+
				"Revoke one first.", tx.Policy.Tenant.Label, domain.MaxKeys)
		case counts.OfMaker >= most:
			return none, domain.Conflict("limit_reached", "One user may have made at most %d keys that still work. "+
				"Revoke one first.", domain.MaxKeys)
		}
	}
	key.MFA = tx.Actor.MFA
	return storeKey(tx, key, confirmed)
}

// KeysQuery asks for one page of an agency's keys.
type KeysQuery struct {
	agencies.AgencyPage
	KeyOrder
	CreatedBy string `json:"-" form:"created_by" doc:"Keep to those that this user made."`
	Personal  *bool  `json:"-" form:"personal" doc:"Keep to the personal ones, or to the agency's own."`
}

// toHandleKeys is the need of listing and revoking. Whoever meets it only by agency.personal_keys handles their own.
func (s *Service) toHandleKeys(actor domain.Actor, where domain.Domain, or ...string) gate.Need {
	if s.gate.Decide(actor, gate.Provision, nil) == nil {
		return gate.Provision
	}
	return gate.CanIn(where, domain.AgencyKeys, append(or, domain.AgencyPersonalKeys)...)
}

func handlesAllKeys(v *gate.View, where domain.Domain) bool {
	return v.Provisions() || v.Holds(where, domain.AgencyKeys)
}

// ListAgencyKeys lists the keys that work in an agency: all of them to someone who manages or reviews them, and to
// anyone else their own personal ones.
func (s *Service) ListAgencyKeys(
	ctx context.Context, actor domain.Actor, q KeysQuery,
) (domain.Page[domain.Key], error) {
	keys, err := s.NamedAgencyKeys(ctx, actor, q)
	return keys.Page, err
}

// NamedKeys are one page of keys, with the names of their makers as far as the caller may know them.
type NamedKeys struct {
	domain.Page[domain.Key]
	Makers domain.Names
	// HasLeft has the makers who are users, and no longer have a role in the agency.
	HasLeft map[string]bool
}

// NamedAgencyKeys is ListAgencyKeys with those names.
func (s *Service) NamedAgencyKeys(ctx context.Context, actor domain.Actor, q KeysQuery) (none NamedKeys, err error) {
	where, err := q.Find(ctx, s.gate, actor)
	if err != nil {
		return none, err
	}
	need := s.toHandleKeys(actor, where, domain.AgencyReview)
	if err := s.gate.Decide(actor, need, nil); err != nil {
		return none, err
	}
	if err := s.usage.Flush(ctx); err != nil {
		return none, err
	}
	return gate.Result(ctx, s.gate.Read, actor, need, func(tx *gate.ReadTx) (keys NamedKeys, err error) {
		f := store.KeyFilter{AgencyID: where.ID, CreatedBy: q.CreatedBy, Personal: q.Personal, Sort: store.Sort(q.Sort)}
		seesAll := false
		if err := tx.Look(func(v gate.View) error {
			seesAll = handlesAllKeys(&v, where) || v.Holds(where, domain.AgencyReview)
			if where.ID == "" {
				return domain.Invalid("agency_id", "is required")
			}
			return v.RequireDomain(where)
		}); err != nil {
			return none, err
		}
		if !seesAll {
			f.UserID = actor.ID()
		}
		if keys.Page, err = tx.Keys.InAgency(f, q.Paging); err != nil {
			return none, err
		}
		keys.Makers, err = agencies.KeyMakers(tx, keys.Page)
		return keys, cmp.Or(err, tx.Look(func(v gate.View) error {
			keys.HasLeft = map[string]bool{}
			for _, key := range keys.Items {
				maker := v.Principal(domain.UserClaims{UserID: key.CreatedBy, MFA: true})
				keys.HasLeft[key.CreatedBy] = !domain.NamesNoUser(key.CreatedBy) && !v.HasAnyRole(&maker, where)
			}
			return nil
		}))
	})
}

// KeyRef names a key of an agency.
type KeyRef struct {
	agencies.InAgency
	usecase.ByID
}

// needFor returns the agency that a request about one key is in, and what handling that key needs. To those who may
// handle it, the key itself says which agency that is. Its user can always revoke a personal one.
func (s *Service) needFor(ctx context.Context, actor domain.Actor, in KeyRef) (domain.Domain, gate.Need, error) {
	var isOwn bool
	_ = s.gate.Decide(actor, gate.Caller, func(v gate.View) error { // The transaction gives any refusal.
		if key := v.AgencyKey(in.ID); key != nil && (in.AgencyID == "" || in.AgencyID == key.AgencyID) {
			isOwn = key.UserID != "" && key.UserID == actor.Subject()
			if isOwn || v.WithMFA().Holds(key.Tenant(), domain.AgencyKeys) {
				in.AgencyID = key.AgencyID
			}
		}
		return nil
	})
	where, err := in.Find(ctx, s.gate, actor)
	if isOwn {
		return where, gate.User, err
	}
	return where, s.toHandleKeys(actor, where), err
}

// loadKey returns a key that the caller may handle. Provisioning need not name its agency.
func loadKey(tx *gate.ReadTx, where domain.Domain, id string) (domain.Key, error) {
	key, err := tx.Keys.Get(id)
	if err != nil {
		return key, err
	}
	return key, tx.Look(func(v gate.View) error {
		isThere := key.AgencyID != "" && (key.Tenant() == where || where.ID == "" && v.Provisions())
		if !isThere || !handlesAllKeys(&v, where) && key.UserID != v.Actor.ID() {
			return domain.NotFound("key")
		}
		return nil
	})
}

// GetAgencyKey returns one key of an agency, without its secret.
func (s *Service) GetAgencyKey(ctx context.Context, actor domain.Actor, in KeyRef) (domain.Key, error) {
	where, need, err := s.needFor(ctx, actor, in)
	if err != nil {
		return domain.Key{}, err
	}
	return gate.Result(ctx, s.gate.Read, actor, need,
		func(tx *gate.ReadTx) (domain.Key, error) { return loadKey(tx, where, in.ID) })
}

// RevokeAgencyKey ends a key of an agency on every instance.
func (s *Service) RevokeAgencyKey(ctx context.Context, actor domain.Actor, in KeyRef) (domain.Key, error) {
	where, need, err := s.needFor(ctx, actor, in)
	if err != nil {
		return domain.Key{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, func(tx *gate.WriteTx) (domain.Key, error) {
		key, err := loadKey(tx.ReadTx, where, in.ID)
		if err != nil {
			return domain.Key{}, err
		}
		return revokeKey(tx, key)
	})
}

// KeyRotation replaces a key by one with the same name and permissions.
type KeyRotation struct {
	KeyRef
	OverlapSeconds *int       `json:"overlap_seconds,omitempty" doc:"How long the old key works on: a day by default."`
	ExpiresAt      *time.Time `json:"expires_at,omitempty" doc:"When the new key ends. By default, when the old would."`
	usecase.Confirmed
}

// overlapEnd is when the old key stops working, or nil for at once.
func (in *KeyRotation) overlapEnd() (*time.Time, error) {
	switch most := int(domain.MaxOverlap.Seconds()); {
	case in.OverlapSeconds == nil:
		return new(time.Now().Add(domain.DefaultOverlap)), nil
	case *in.OverlapSeconds < 0 || *in.OverlapSeconds > most:
		return nil, domain.Invalid("overlap_seconds", "must be from 0 to %d, which is 30 days", most)
	case *in.OverlapSeconds == 0:
		return nil, nil
	}
	return new(time.Now().Add(time.Duration(*in.OverlapSeconds) * time.Second)), nil
}

// RotateAgencyKey takes what making the new key takes, and its caller becomes that one's maker.
func (s *Service) RotateAgencyKey(ctx context.Context, actor domain.Actor, in KeyRotation) (CreatedKey, error) {
	where, need, err := s.needFor(ctx, actor, in.KeyRef)
	if err != nil {
		return CreatedKey{}, err
	}
	return s.writeKey(ctx, actor, need.DoesMore(), func(tx *gate.WriteTx) (none CreatedKey, err error) {
		old, err := loadKey(tx.ReadTx, where, in.ID)
		until, overlapErr := in.overlapEnd()
		end, endErr := domain.CheckEnd("expires_at", in.ExpiresAt, time.Now())
		switch err := cmp.Or(err, overlapErr, endErr); {
		case err != nil:
			return none, err
		case old.ReplacedBy != "":
			return none, domain.Conflict("key_replaced", "This key was rotated already. Rotate or revoke the new one, %s.",
				old.ReplacedBy)
		case old.RevokedAt != nil || old.HasEnded(time.Now()):
			return none, domain.Conflict("key_ended", "This key has ended or is revoked. Make a new one.")
		}
		next := old
		next.ExpiresAt = cmp.Or(end, old.ExpiresAt)
		// An agency that is at its limit can still rotate each of its keys.
		created, err := storeAgencyKey(tx, next, in.Confirmed, 2*domain.MaxKeys)
		if err != nil {
			return none, err
		}
		return created, tx.Private.Keys.Replace(old.ID, created.ID, until)
	})
}

// KeyChoices is what the caller could put in a new key.
type KeyChoices struct {
	Permissions []string
	// LatestEnd is when they stop being allowed to make a key at all, or nil.
	LatestEnd *time.Time
}

// KeyChoices lists the permissions that the caller may give a tenant's key. For a personal key it lists those that they
// have in the agency, and all that a role below it could give them.
func (s *Service) KeyChoices(actor domain.Actor, where domain.Domain, personal bool) (KeyChoices, error) {
	need, key := s.gate.CanInOrProvision(actor, where, domain.AgencyKeys), domain.Key{AgencyID: where.ID}
	if personal {
		need, key.UserID = gate.CanIn(where, domain.AgencyPersonalKeys), actor.UserID
	}
	return gate.FromMemory(s.gate, actor, need, func(v gate.View) (KeyChoices, error) {
		return KeyChoices{slices.DeleteFunc(access.KeyPermissions(v.Policy), func(name string) bool {
			if personal {
				return !v.CouldHold(where, name)
			}
			return !v.Provisions() && !v.MayPutInKey(where, name)
		}), v.LatestKeyEnd(&key)}, v.RequireDomain(where)
	})
}
