package accounts

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/identity/vault"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

var manageKeys = gate.Can(domain.KeysManage)

// NewKey is a key to make.
type NewKey struct {
	Name        string     `json:"name"`
	Permissions []string   `json:"permissions"`
	ExpiresAt   *time.Time `json:"expires_at,omitempty"`
	usecase.Confirmed
}

// key checks what any key has.
func (in *NewKey) key() (domain.Key, error) {
	name, nameErr := domain.CleanName("name", in.Name)
	end, err := domain.CheckEnd("expires_at", in.ExpiresAt, time.Now())
	if len(in.Permissions) == 0 {
		err = domain.Invalid("permissions", "must name at least one permission")
	}
	return domain.Key{Name: name, ExpiresAt: end,
			Permissions: slices.Compact(slices.Sorted(slices.Values(in.Permissions)))},
		cmp.Or(nameErr, err)
}

// CreatedKey is a new key with its secret, which is never shown again.
type CreatedKey struct {
	domain.Key
	Secret string `json:"key"`
}

// writeKey runs work that makes a key. An Idempotency-Key repeats its answer, which is kept sealed.
func (s *Service) writeKey(
	ctx context.Context, actor domain.Actor, need gate.Need, work func(*gate.WriteTx) (CreatedKey, error),
) (CreatedKey, error) {
	var sealer *vault.Vault
	err := s.gate.Decide(actor, need, nil)
	if err == nil && actor.Idempotency != nil {
		sealer, err = s.encryptionKey(ctx)
	}
	if err != nil {
		return CreatedKey{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, usecase.OnceSealed(sealer, work))
}

// storeKey spends the re-auth token, and stores a key under a new id and secret as the caller's.
func storeKey(tx *gate.WriteTx, key domain.Key, confirmed usecase.Confirmed) (created CreatedKey, err error) {
	if err := tx.Reauth(domain.ActionCreateKey, confirmed.ReauthToken); err != nil {
		return created, err
	}
	secret, digest := identity.NewToken(identity.KeyToken)
	key.ID, key.Hint, key.CreatedBy = domain.NewID(), secret[:len(identity.KeyToken)+4], tx.Actor.ID()
	if err := tx.Private.Keys.Create(digest, key); err != nil {
		return created, err
	}
	key, err = tx.Keys.Get(key.ID)
	return CreatedKey{key, secret}, err
}

// CreateKey makes a service key that holds platform permissions, all of which its maker must hold.
func (s *Service) CreateKey(ctx context.Context, actor domain.Actor, in NewKey) (CreatedKey, error) {
	return s.writeKey(ctx, actor, manageKeys.CanWait(), func(tx *gate.WriteTx) (none CreatedKey, err error) {
		if actor.Via != domain.ViaSystem {
			if err := tx.Require(gate.Self); err != nil {
				return none, err
			}
		}
		key, err := in.key()
		if err := cmp.Or(err, checkKeyPermissions(tx.ReadTx, key.Permissions)); err != nil {
			return none, err
		}
		if err := tx.Look(func(v gate.View) error { v.BoundServiceKey(&key); return nil }); err != nil {
			return none, err
		}
		return storeKey(tx, key, in.Confirmed)
	})
}

func checkKeyPermissions(tx *gate.ReadTx, permissions []string) error {
	for _, name := range permissions {
		if _, err := tx.Policy.Permission(domain.KindPlatform, name); err != nil {
			return err
		}
		if !tx.May(gate.Can(name)) {
			return domain.Denied("permission_not_held", "You cannot give a key %s, which you lack", name)
		}
	}
	return nil
}

// KeyOrder sorts a list of keys.
type KeyOrder struct {
	Sort string `json:"-" form:"sort" doc:"created_at, name, last_used_at or expires_at. A - in front reverses it."`
}

// ServiceKeysQuery asks for one page of the service keys.
type ServiceKeysQuery struct {
	domain.Paging
	KeyOrder
}

// ListKeys lists one page of service keys, revoked ones included.
func (s *Service) ListKeys(
	ctx context.Context, actor domain.Actor, q ServiceKeysQuery,
) (domain.Page[domain.Key], error) {
	if err := s.gate.Decide(actor, manageKeys, nil); err != nil {
		return domain.Page[domain.Key]{}, err
	}
	if err := s.usage.Flush(ctx); err != nil {
		return domain.Page[domain.Key]{}, err
	}
	return gate.Result(ctx, s.gate.Read, actor, manageKeys,
		func(tx *gate.ReadTx) (domain.Page[domain.Key], error) {
			return tx.Keys.List(store.Sort(q.Sort), q.Paging)
		})
}

// GetKey returns one key, without its secret.
func (s *Service) GetKey(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.Key, error) {
	return gate.Result(ctx, s.gate.Read, actor, manageKeys,
		func(tx *gate.ReadTx) (domain.Key, error) { return tx.Keys.Get(in.ID) })
}

// RevokeKey ends a key on every instance. It takes an agency's too, for an operator who has found one leaked.
func (s *Service) RevokeKey(ctx context.Context, actor domain.Actor, in usecase.ByID) (domain.Key, error) {
	return gate.Result(ctx, s.gate.Write, actor, manageKeys, func(tx *gate.WriteTx) (domain.Key, error) {
		// Read first: a key that revokes itself may not look afterwards.
		key, err := tx.Keys.Get(in.ID)
		if err != nil {
			return key, err
		}
		return revokeKey(tx, key)
	})
}

func revokeKey(tx *gate.WriteTx, key domain.Key) (domain.Key, error) {
	if key.RevokedAt != nil {
		return key, nil
	}
	key.RevokedAt = new(time.Now())
	return key, tx.Private.Keys.Revoke(key.ID)
}
