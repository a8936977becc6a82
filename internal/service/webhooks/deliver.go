package webhooks

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/audit"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	attemptTimeout = 15 * time.Second
	// claimInterval is how often an instance looks for webhooks that are due, when no event makes it look sooner.
	claimInterval = time.Second
	eventsAtOnce  = 100
)

var senderActor = domain.SystemActor("webhooks")

// Deliver sends events until ctx ends. Each webhook has a goroutine to itself, which holds no transaction while it
// waits for an answer.
func (s *Service) Deliver(ctx context.Context) {
	var senders sync.WaitGroup
	defer senders.Wait()
	defer s.client.CloseIdleConnections()
	for ctx.Err() == nil {
		claimed, head, err := s.claim(ctx)
		s.warn(ctx, err)
		for _, w := range claimed {
			s.setBusy(w.ID, true)
			senders.Go(func() {
				defer s.setBusy(w.ID, false)
				s.warn(ctx, usecase.IfNotFound(s.sendAll(ctx, w), nil)) // It is not found once it has changed.
			})
		}
		s.pause(ctx, head)
	}
}

// pause waits until it is time to claim again. An event after head ends that early, unless head is 0.
func (s *Service) pause(ctx context.Context, head int64) {
	ctx, cancel := context.WithTimeout(ctx, claimInterval)
	defer cancel()
	if head == 0 || !s.gate.AwaitAudit(ctx, head) {
		<-ctx.Done()
	}
}

// warn leaves a database that is away for the follower to report.
func (s *Service) warn(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil && !domain.HasCode(err, domain.CodeUnavailable) {
		s.log.Warn("cannot deliver webhooks", "error", domain.Detail(err))
	}
}

func (s *Service) setBusy(id string, isBusy bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if delete(s.busy, id); isBusy {
		s.busy[id] = struct{}{}
	}
}

// claim returns the webhooks that this instance is now to send to and, if there is any webhook at all, the last event.
func (s *Service) claim(ctx context.Context) (claimed []store.ClaimedWebhook, head int64, err error) {
	sealer, missing := s.options.Secrets.ForOpening()
	if missing != nil { // Making the first webhook makes the key. Doctor reports an instance that lacks it.
		return nil, 0, nil //nolint:nilerr // There is nothing that this instance could sign.
	}
	s.mu.Lock()
	busy := slices.Collect(maps.Keys(s.busy))
	s.mu.Unlock()
	err = s.gate.Record(ctx, senderActor, gate.System, func(tx *gate.RecordTx) (err error) {
		if head, err = tx.Deliveries.HeadIfAny(); err == nil && head > 0 {
			claimed, err = tx.Deliveries.Claim(s.gate.InstanceID(), sealer.ID(), busy)
		}
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	return claimed, head, nil
}

// sendAll sends a claimed webhook's events in order, until none is left or one fails.
func (s *Service) sendAll(ctx context.Context, w store.ClaimedWebhook) error {
	signers, err := s.signers(w)
	if err != nil {
		return err
	}
	record := func(work func(store.DeliveryRecords) error) error {
		return s.gate.Record(ctx, senderActor, gate.System, func(tx *gate.RecordTx) error { return work(tx.Deliveries) })
	}
	for {
		events, err := gate.Result(ctx, s.gate.Read, senderActor, gate.System, func(tx *gate.ReadTx) (audit.Events, error) {
			return audit.EventsAfter(tx, w.DeliveredThrough, store.AuditFilter{Actions: w.Actions, Within: w.Within},
				eventsAtOnce)
		})
		if err != nil || events.Next == w.DeliveredThrough {
			return err
		}
		// This also shows that the claim still holds, before anything more is sent under it.
		through := events.Next
		if len(events.Items) > 0 {
			through = events.Items[0].ID - 1
		}
		if err := record(func(q store.DeliveryRecords) error { return q.PassOver(w, through) }); err != nil {
			return err
		}
		w.DeliveredThrough = through
		for i := range events.Items {
			delivery, retryAfter := s.attempt(ctx, w.URL, signers, &events.Items[i])
			err := record(func(q store.DeliveryRecords) error {
				return q.Record(w, delivery, retryDelay(w.Failures, retryAfter))
			})
			if err == nil && delivery.Error == domain.ReceiverGone {
				return s.pauseGone(ctx, w)
			}
			if err != nil || delivery.Error != "" {
				return err
			}
			w.DeliveredThrough, w.Failures = delivery.EventID, 0
		}
	}
}

// pauseGone pauses a webhook whose receiver wants no more, unless an admin has changed it meanwhile.
func (s *Service) pauseGone(ctx context.Context, w store.ClaimedWebhook) error {
	return s.gate.Write(ctx, senderActor, gate.System.CanWait(), func(tx *gate.WriteTx) error {
		if err := tx.Deliveries.Pause(w); err != nil {
			return err
		}
		return appendAudit(tx, "rolecall.webhook.gone", w.Webhook, details{})
	})
}

func (s *Service) signers(w store.ClaimedWebhook) (signers []*standardwebhooks.Webhook, err error) {
	sealer, err := s.options.Secrets.ForOpening()
	if err != nil {
		return nil, err
	}
	for _, sealed := range [][]byte{w.Secret, w.PreviousSecret} {
		if sealed == nil {
			continue
		}
		secret, err := sealer.Open(secretPurpose(w.ID), sealed)
		if err != nil {
			return nil, err
		}
		signer, err := standardwebhooks.NewWebhookRaw(secret)
		if err != nil {
			return nil, err
		}
		signers = append(signers, signer)
	}
	return signers, nil
}

// message is the body that Standard Webhooks recommends.
type message struct {
	Type      string             `json:"type"`
	Timestamp time.Time          `json:"timestamp"`
	Data      *domain.AuditEntry `json:"data"`
}

// attempt sends one event once.
func (s *Service) attempt(
	ctx context.Context, address string, signers []*standardwebhooks.Webhook, event *domain.AuditEntry,
) (delivery domain.Delivery, retryAfter string) {
	began := time.Now()
	status, retryAfter, err := s.post(ctx, address, signers, event)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // The URL may hold a secret.
	}
	delivery = domain.Delivery{EventID: event.ID, Action: event.Action, DurationMS: time.Since(began).Milliseconds()}
	if err == nil {
		delivery.Status = &status
	}
	switch {
	case err != nil:
		delivery.Error = domain.Clip(err.Error(), domain.MaxReason)
	case status == http.StatusGone:
		delivery.Error = domain.ReceiverGone
	case status/100 == 3:
		delivery.Error = fmt.Sprintf("the receiver answered %d, and a redirect is not followed", status)
	case status/100 != 2:
		delivery.Error = fmt.Sprintf("the receiver answered %d", status)
	}
	if delivery.Error == "" {
		s.metrics.WebhooksSent.Inc()
	} else {
		s.metrics.WebhooksFailed.Inc()
	}
	return delivery, retryAfter
}

func (s *Service) post(
	ctx context.Context, address string, signers []*standardwebhooks.Webhook, event *domain.AuditEntry,
) (status int, retryAfter string, err error) {
	body, err := json.Marshal(message{event.Action, event.CreatedAt, event})
	if err != nil {
		return 0, "", err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return 0, "", err
	}
	// With its hash, the id differs from that of an event which a restored database gives the same number.
	id, now, signatures := fmt.Sprintf("evt_%d_%.16s", event.ID, event.Hash), time.Now(), make([]string, len(signers))
	for i, signer := range signers {
		if signatures[i], err = signer.Sign(id, now, body); err != nil {
			return 0, "", err
		}
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Rolecall")
	request.Header.Set(standardwebhooks.HeaderWebhookID, id)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	response, err := s.client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 4<<10) // Only so that the connection can be used again.
	return response.StatusCode, response.Header.Get("Retry-After"), nil
}
