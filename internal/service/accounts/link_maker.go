package accounts

import (
	"encoding/json"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/store"
)

// linkMaker is who made a link for someone else: the system, a key, or a user with what made their roles count.
type linkMaker struct {
	System    bool           `json:"system,omitempty"`
	Key       *domain.Digest `json:"key,omitempty"`
	UserID    string         `json:"user_id,omitempty"`
	MFA       bool           `json:"mfa,omitempty"`
	TokenRole string         `json:"token_role,omitempty"`
}

func makerOf(actor domain.Actor) (json.RawMessage, error) {
	maker := linkMaker{
		System: actor.Via == domain.ViaSystem, UserID: actor.UserID, MFA: actor.MFA, TokenRole: actor.TokenRole,
	}
	if actor.Via == domain.ViaKey {
		maker.Key = &actor.Credential
	}
	return json.Marshal(maker)
}

func (m *linkMaker) authority(state *engine.State) policy.Authority {
	switch {
	case m.System:
		return policy.Authority{IsAdmin: true, Permissions: []string{domain.UsersEdit}}
	case m.Key == nil:
		who := state.Principal(domain.UserClaims{UserID: m.UserID, MFA: m.MFA, TokenRole: m.TokenRole})
		return state.Policy.Platform.AuthorityOf(who.Effective)
	case state.Key(*m.Key) != nil:
		return policy.Authority{Permissions: state.Key(*m.Key).Permissions}
	}
	return policy.Authority{}
}

// checkMaker refuses a link that its maker could no longer make.
func checkMaker(tx *gate.AccountReadTx, ticket store.Ticket, user domain.User) error {
	if len(ticket.Maker) == 0 {
		return nil
	}
	var maker linkMaker
	if err := json.Unmarshal(ticket.Maker, &maker); err != nil {
		return err
	}
	platform := &tx.Policy.Platform
	return tx.Look(func(v gate.View) error {
		authority := maker.authority(v.State)
		takesOver := maker.UserID != user.ID && platform.CheckTakeover(authority, platform.Set(user.Roles...)) != nil
		if takesOver || !authority.Holds(domain.UsersEdit) {
			return errBadLink
		}
		return nil
	})
}
