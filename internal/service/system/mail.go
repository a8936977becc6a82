package system

import (
	"context"
	"fmt"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/mail"
	"github.com/rolecall/rolecall/internal/service/throttle"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

// mailShown is how many messages of each sort are listed.
const mailShown = 100

// MailStatus is the mail that has not gone out.
type MailStatus struct {
	Configured bool     `json:"configured" doc:"Whether this instance has an SMTP server."`
	Waiting    MailList `json:"waiting"`
	GivenUp    MailList `json:"given_up" doc:"Within a week."`
}

// MailList is the newest hundred of some messages.
type MailList struct {
	Total int                 `json:"total"`
	Items []domain.UnsentMail `json:"items"`
}

func listMail(tx *gate.ReadTx, givenUp bool) (list MailList, err error) {
	items, err := tx.Doctor.UnsentMail(givenUp, mailShown)
	if list.Items = append([]domain.UnsentMail{}, items...); len(items) > 0 {
		list.Total = items[0].Total
	}
	return list, err
}

// GetMail lists what waits and what was given up.
func (s *Service) GetMail(ctx context.Context, actor domain.Actor, _ usecase.None) (MailStatus, error) {
	seesUsers, err := gate.FromMemory(s.gate, actor, viewSystem, func(v gate.View) (bool, error) {
		return v.May(gate.Can(domain.UsersView)), nil
	})
	if err != nil {
		return MailStatus{}, err
	}
	status := MailStatus{Configured: s.options.SendsMail()}
	// No caller's own rights cover the outbox.
	err = s.gate.Read(ctx, doctorActor, gate.System, func(tx *gate.ReadTx) (err error) {
		if status.Waiting, err = listMail(tx, false); err == nil {
			status.GivenUp, err = listMail(tx, true)
		}
		return err
	})
	for _, list := range []MailList{status.Waiting, status.GivenUp} {
		for i := 0; i < len(list.Items) && !seesUsers; i++ {
			list.Items[i].Recipient = ""
		}
	}
	return status, err
}

// TestMail is an address to try.
type TestMail struct {
	To string `json:"to"`
}

// TestMailResult is what the mail server said.
type TestMailResult struct {
	Sent  bool   `json:"sent" doc:"The mail server has taken it."`
	Error string `json:"error,omitempty" doc:"Its answer otherwise."`
}

// SendTestMail sends a message at once, past the outbox.
func (s *Service) SendTestMail(ctx context.Context, actor domain.Actor, in TestMail) (TestMailResult, error) {
	var to string
	err := s.gate.Record(ctx, actor, gate.Can(domain.SystemManage), func(tx *gate.RecordTx) (err error) {
		if to, err = domain.CleanEmail("to", in.To); err != nil {
			return err
		} else if !s.options.SendsMail() {
			return domain.Conflict("mail_not_configured", "This server has no --smtp-url.")
		}
		return throttle.Count(tx.AccountRecordTx, throttle.ForMail("test by "+actor.ID()))
	})
	if err != nil {
		return TestMailResult{}, err
	}
	s.log.InfoContext(ctx, "sending a test message", "actor", actor.ID())
	message, err := mail.Branded(mail.Trial(to, s.options.PublicURL), s.gate.Policy().Brand, s.options.PublicURL)
	if err == nil {
		err = s.options.Mail.Send(ctx, domain.NewID(), message)
	}
	if err != nil {
		return TestMailResult{Error: mail.WithoutAddress(err, to)}, nil
	}
	return TestMailResult{Sent: true}, nil
}

// findUnsentMail names the newest failure among the messages that wait, or that were given up.
func findUnsentMail(givenUp bool, what string) func(*gate.ReadTx) ([]string, error) {
	return func(tx *gate.ReadTx) ([]string, error) {
		list, err := listMail(tx, givenUp)
		if err != nil || list.Total == 0 || list.Items[0].LastError == "" {
			return nil, err
		}
		return []string{fmt.Sprintf("%s: %d", what, list.Total), "the last failure: " + list.Items[0].LastError}, nil
	}
}
