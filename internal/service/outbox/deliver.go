package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/mail"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

var mailActor = domain.SystemActor("mail")

// DeliverMail sends the messages that are due, until there are none or the SMTP server fails. Any instance may do it at
// any time.
func (s *Service) DeliverMail(ctx context.Context) error {
	for ctx.Err() == nil {
		// The claim commits first, so that a message which cannot be worded holds no other up.
		queued, err := gate.Result(ctx, s.gate.Record, mailActor, gate.System,
			func(tx *gate.RecordTx) (store.QueuedMail, error) { return tx.Mail.Claim(claimTTL) })
		if err != nil {
			return usecase.IfNotFound(err, nil)
		}
		if err := s.deliver(ctx, queued); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) deliver(ctx context.Context, queued store.QueuedMail) error {
	message, err := gate.Result(ctx, s.gate.Record, mailActor, gate.System, func(tx *gate.RecordTx) (mail.Message, error) {
		message, err := s.compose(tx, queued)
		if err != nil {
			return message, err
		}
		return mail.Branded(message, tx.Policy.Brand, s.options.PublicURL)
	})
	// What the message is about may have gone.
	if err = usecase.IfNotFound(err, nil); err == nil && message.To != "" {
		err = s.options.Mail.Send(ctx, queued.ID, message)
	}
	var cause string
	failure, isFinal := err, errors.Is(err, mail.ErrRejected)
	if failure != nil {
		cause = mail.WithoutAddress(failure, queued.Recipient)
	}
	if isFinal || errors.Is(failure, mail.ErrDeferred) { // The next message may fare better.
		s.log.Warn("the mail server refused a message", "kind", queued.Kind, "user", queued.UserID, "given_up", isFinal,
			"error", cause)
		err = nil
	}
	// Also while the server stops, or the message would be sent twice or wait out its hold.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	return errors.Join(err, s.gate.Record(ctx, mailActor, gate.System, func(tx *gate.RecordTx) error {
		switch {
		case failure == nil:
			return tx.Mail.Delete(queued.ID)
		case isFinal:
			return tx.Mail.GiveUp(queued.ID, cause)
		}
		return tx.Mail.Delay(queued.ID, min(firstRetry<<min(queued.Attempts-1, 20), maxRetryDelay), cause)
	}))
}

// compose words a message and makes any link in it. A message that should no longer go has no recipient.
func (s *Service) compose(tx *gate.RecordTx, queued store.QueuedMail) (none mail.Message, err error) {
	var details Details
	if err := json.Unmarshal(queued.Details, &details); err != nil {
		return none, err
	}
	switch Kind(queued.Kind) {
	case VerificationMail, NewAddressMail:
		return s.composeVerification(tx, queued)
	case ResetMail:
		return s.composeReset(tx, queued.Recipient)
	case invitationMail:
		return s.composeOffer(tx, queued.Recipient, details)
	case RoleChangeMail:
		labels := tx.Policy.Platform.RoleLabels
		return mail.RoleChange(queued.Recipient, mail.Roles{Before: labels(details.Before), After: labels(details.After),
			End: details.End, Afterwards: labels(details.Afterwards)}, s.options.PublicURL+usecase.DashboardPath), nil
	case noticeMail:
		return mail.SecurityNotice(queued.Recipient, details.Notice, s.options.PublicURL+usecase.SecurityPath), nil
	}
	return none, nil
}

func (s *Service) composeVerification(tx *gate.RecordTx, queued store.QueuedMail) (mail.Message, error) {
	ticket := store.Ticket{Purpose: store.Purpose(queued.Kind), UserID: queued.UserID, Payload: []byte(queued.Recipient)}
	user, err := tx.NoRLS.User(queued.UserID)
	if err != nil || ticket.Purpose == store.ForVerification && (user.EmailVerified || user.Email != queued.Recipient) {
		return mail.Message{}, err
	}
	link, err := NewLink(tx.AccountRecordTx, s.options, usecase.VerifyEmailPath, ticket, verificationTTL)
	if err != nil {
		return mail.Message{}, err
	}
	// The holder of a taken address gets nothing. The link is still made, so that whoever asked cannot tell.
	holder, err := tx.NoRLS.UserByEmail(queued.Recipient)
	if err == nil && holder.ID != user.ID {
		return mail.Message{}, nil
	}
	return mail.Verification(queued.Recipient, link.URL, verificationTTL), usecase.IfNotFound(err, nil)
}

func (s *Service) composeReset(tx *gate.RecordTx, email string) (mail.Message, error) {
	user, err := tx.NoRLS.UserByEmail(email)
	if err != nil {
		return mail.Message{}, err
	}
	hash, err := tx.Private.Credentials.PasswordHash(user.ID)
	if err != nil {
		return mail.Message{}, err
	}
	issuers, err := tx.Private.Identities.IssuersEverLinked(user.ID)
	if err != nil {
		return mail.Message{}, err
	}
	// An account that only ever had a provider gets no password, which would outlast its removal there.
	if user.Status != domain.Active || hash == "" && len(issuers) > 0 {
		return mail.Message{}, nil
	}
	link, err := NewLink(tx.AccountRecordTx, s.options, usecase.ResetPath, store.Ticket{
		Purpose: store.ForMailedReset, UserID: user.ID,
	}, mailedResetTTL)
	return mail.PasswordReset(email, link.URL, mailedResetTTL), err
}
