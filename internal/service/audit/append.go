package audit

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// NewAuditEntry is what another service records. The time, address and source are not its to choose.
type NewAuditEntry struct {
	// Action must be outside Rolecall's own families, such as "user.*".
	Action      string          `json:"action"`
	TargetType  string          `json:"target_type,omitempty"`
	TargetID    string          `json:"target_id,omitempty"`
	TargetLabel string          `json:"target_label,omitempty"`
	Metadata    json.RawMessage `json:"metadata,omitempty"`
	Domain      domain.Optional `json:"domain,omitzero" doc:"Where it happened. Its agency's activity then shows it."`
	User        domain.Optional `json:"user,omitzero" doc:"The id of who did it, through the key that sends this."`
}

// AppendAudit adds an entry to the chain, marked as external.
func (s *Service) AppendAudit(ctx context.Context, actor domain.Actor, in NewAuditEntry) (domain.AuditEntry, error) {
	need := gate.Can(domain.AuditAppend)
	if err := s.gate.Decide(actor, need, nil); err != nil {
		return domain.AuditEntry{}, err
	}
	event, err := in.event()
	if err != nil {
		return domain.AuditEntry{}, err
	}
	return gate.Result(ctx, s.gate.Write, actor, need, usecase.Once(func(tx *gate.WriteTx) (domain.AuditEntry, error) {
		if in.Domain.Set && event.Domain != domain.Platform {
			if err := tx.Look(func(v gate.View) error { return v.RequireDomain(event.Domain) }); err != nil {
				return domain.AuditEntry{}, err
			}
		}
		if err := in.credit(tx); err != nil {
			return domain.AuditEntry{}, err
		}
		return tx.Private.Audit.AppendExternal(event)
	}))
}

// credit makes the named user the entry's actor, and the key who it came through.
func (in *NewAuditEntry) credit(tx *gate.WriteTx) error {
	actor := tx.Actor
	if !in.User.Set || in.User.Value == actor.UserID && actor.UserID != "" {
		return nil
	}
	if err := domain.CheckUserID("user", in.User.Value); err != nil {
		return err
	} else if actor.Via != domain.ViaKey || actor.UserID != "" {
		return domain.Denied("permission_denied", "Only a service key may record an entry for someone else.")
	}
	if _, err := tx.NoRLS.User(in.User.Value); err != nil {
		return err
	}
	actor.UserID = in.User.Value
	return tx.AccountWriteTx.Stamp(actor)
}

func (in *NewAuditEntry) event() (e store.Event, err error) {
	e = store.Event{Action: in.Action}
	var typeErr, idErr, labelErr, domainErr error
	e.TargetType, typeErr = domain.CleanText("target_type", in.TargetType, domain.MaxName)
	e.TargetID, idErr = domain.CleanText("target_id", in.TargetID, domain.MaxEmail)
	e.TargetLabel, labelErr = domain.CleanText("target_label", in.TargetLabel, domain.MaxName)
	if in.Domain.Set {
		e.Domain, domainErr = domain.ParseDomain(in.Domain.Value)
	}
	if len(in.Metadata) > 0 && string(in.Metadata) != "null" {
		e.Metadata, err = in.Metadata, domain.CheckObject("metadata", in.Metadata)
	}
	return e, cmp.Or(domain.CheckExternalAction("action", in.Action), typeErr, idErr, labelErr, domainErr, err)
}
