package outbox

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity"
	"github.com/rolecall/rolecall/internal/mail"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// Announce queues the message of an offer that was just made, unless its sender, its tenant or its address has had its
// share. Anyone may sign up and invite, and the message goes out in the operator's name. It returns why none goes, or
// "".
func Announce(tx *gate.WriteTx, options *usecase.Options, offer domain.Offer) (withheld domain.Withheld, err error) {
	// A message that one limit withholds counts against none.
	err = tx.Attempt(func() (err error) {
		withheld, err = countOffer(tx, offer)
		return err
	})
	switch {
	case errors.Is(err, throttle.ErrTooMany):
		err = nil
	case err == nil && withheld == "":
		err = Queue(tx.AccountRecordTx, invitationMail, offer.Email, "",
			Details{InvitationID: offer.InvitationID, Domain: offer.Domain})
	}
	if !options.SendsMail() { // It is queued all the same, since another instance may have a mail server.
		withheld = domain.NoMailServer
	}
	return withheld, err
}

// LinkToCopy makes a link that an offer's sender hands over themselves, or "" if it no longer waits. Since they see it,
// it verifies no address. It is a secret: keep it out of the answer that usecase.Once stores.
func LinkToCopy(tx *gate.WriteTx, options *usecase.Options, offer domain.Offer) (string, error) {
	terms, err := tx.NoRLS.OfferTerms(offer)
	if err != nil {
		return "", usecase.IfNotFound(err, nil)
	}
	return newOfferLink(tx.AccountRecordTx, options, store.ForCopiedInvitation, offer, terms.ExpiresAt)
}

func newOfferLink(
	tx *gate.AccountRecordTx, options *usecase.Options, purpose store.Purpose, offer domain.Offer, until time.Time,
) (string, error) {
	payload, err := json.Marshal(offer)
	if err != nil {
		return "", err
	}
	token, digest := identity.NewToken(identity.LinkToken)
	_, err = tx.Private.Tickets.Put(digest, store.Ticket{Purpose: purpose, Email: offer.Email, Payload: payload},
		time.Until(until))
	if options.InvitationURL == nil {
		return options.PublicURL + usecase.InvitationPath + "?token=" + token, err
	}
	page := *options.InvitationURL
	page.RawQuery = strings.TrimPrefix(page.RawQuery+"&token="+token, "&")
	return page.String(), err
}

func (s *Service) composeOffer(tx *gate.RecordTx, to string, details Details) (mail.Message, error) {
	offer := domain.Offer{InvitationID: details.InvitationID, Email: to,
		Domain: cmp.Or(details.Domain, domain.AgencyDomain(details.AgencyID).String())}
	where, err := domain.ParseDomain(offer.Domain)
	if err != nil {
		return mail.Message{}, err
	}
	terms, err := tx.OfferTerms(offer)
	if err != nil {
		return mail.Message{}, err
	}
	link, err := newOfferLink(tx.AccountRecordTx, s.options, store.ForMailedInvitation, offer, terms.ExpiresAt)
	terms.DomainName = cmp.Or(terms.DomainName, where.ID)
	return mail.Invitation(offer, terms, link, tx.Policy.AdmitsInvitees()), err
}

// countSender holds the user behind an offer to their limits. For an agency's key that is its maker, if it has
// one.
func countSender(tx *gate.WriteTx) (domain.Withheld, error) {
	id := tx.Actor.UserID
	if tx.Actor.KeyID != "" {
		if id = tx.Actor.Key.Maker().UserID; id == "" {
			return "", nil
		}
	}
	sender, err := tx.NoRLS.User(id)
	if err != nil || sender.Email == "" || !sender.EmailVerified {
		return domain.SenderUnverified, usecase.IfNotFound(err, nil)
	}
	if err := throttle.CountDaily(tx.AccountRecordTx, "mail from user:"+sender.ID, domain.DailyMails); err != nil {
		return domain.SenderLimit, err
	}
	return "", nil
}

// countTenant holds the tenant that a domain is or lies in, if any, to its limit.
func countTenant(tx *gate.WriteTx, name string) error {
	where, err := domain.ParseDomain(name)
	if err != nil {
		return err
	}
	tenant, most := domain.Platform, domain.DailyMails
	if err := tx.Look(func(v gate.View) error {
		if tenant = v.TenantOf(where); tenant != domain.Platform {
			most = *cmp.Or(v.QuotaOf(tenant).MaxDailyMails, &most)
		}
		return nil
	}); err != nil || tenant == domain.Platform {
		return err
	}
	return throttle.CountDaily(tx.AccountRecordTx, "mail from "+tenant.String(), most)
}

// countOffer returns the first limit that withholds a message. A backend answers for its own.
func countOffer(tx *gate.WriteTx, offer domain.Offer) (domain.Withheld, error) {
	if !tx.Actor.IsBackend() {
		if withheld, err := countSender(tx); withheld != "" {
			return withheld, err
		}
		if err := countTenant(tx, offer.Domain); err != nil {
			return domain.TenantLimit, err
		}
	}
	if err := throttle.Count(tx.AccountRecordTx, throttle.ForMail("invitation "+offer.Email)); err != nil {
		return domain.RecipientLimit, err
	}
	return "", nil
}
