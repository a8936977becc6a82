package outbox

import (
	"encoding/json"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

const (
	// mailTTL is how long a message is tried.
	mailTTL = 3 * 24 * time.Hour
	// claimTTL is how long an instance may take over one message before another tries it.
	claimTTL      = 2 * time.Minute
	firstRetry    = time.Second
	maxRetryDelay = 10 * time.Minute
)

type Kind string

const (
	VerificationMail = Kind(store.ForVerification)
	NewAddressMail   = Kind(store.ForNewAddress)
	ResetMail        = Kind(store.ForMailedReset)

	invitationMail Kind = "invitation"
	RoleChangeMail Kind = "role_change"
	noticeMail     Kind = "notice"
)

// Details are what the kinds of message need beyond their recipient.
type Details struct {
	Domain string `json:"domain,omitempty"`
	// AgencyID stands for Domain in a message that an earlier release has queued.
	AgencyID     string     `json:"agency_id,omitempty"`
	InvitationID string     `json:"invitation_id,omitempty"`
	Before       []string   `json:"before,omitempty"`
	After        []string   `json:"after,omitempty"`
	End          *time.Time `json:"end,omitempty"`
	Afterwards   []string   `json:"afterwards,omitempty"`
	Notice       string     `json:"notice,omitempty"`
}

// Queue adds a message in the transaction of the change that it tells of. If no instance sends mail, it expires unsent.
func Queue(tx *gate.AccountRecordTx, kind Kind, to, userID string, details Details) error {
	text, err := json.Marshal(details)
	if err != nil {
		return err
	}
	ttl := mailTTL
	if kind == ResetMail {
		ttl = mailedResetTTL
	}
	return tx.Private.Outbox.Queue(store.QueuedMail{
		ID: domain.NewID(), Kind: string(kind), Recipient: to, UserID: userID, Details: text,
	}, ttl)
}

// QueueIfVerified queues a message about a user's account, unless their address may be a stranger's.
func QueueIfVerified(tx *gate.AccountRecordTx, user domain.User, kind Kind, details Details) error {
	if user.Email == "" || !user.EmailVerified {
		return nil
	}
	return Queue(tx, kind, user.Email, user.ID, details)
}

// Notify tells a user of a change to how they sign in.
func Notify(tx *gate.AccountRecordTx, options *usecase.Options, userID, change string) error {
	user, err := tx.NoRLS.User(userID)
	if err != nil || !options.SendsMail() {
		return err
	}
	return QueueIfVerified(tx, user, noticeMail, Details{Notice: change})
}
