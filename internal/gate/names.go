package gate

import (
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
)

// Names is the one rule for what a caller may be shown of some users and domains, given as subjects.
func (tx *ReadTx) Names(subjects []string) (domain.Names, error) {
	var userIDs []string
	for _, subject := range subjects {
		if id, isUser := strings.CutPrefix(subject, "user:"); isUser {
			userIDs = append(userIDs, id)
		}
	}
	users, err := tx.NoRLS.Users(userIDs, nil)
	if err != nil {
		return nil, err
	}
	records, err := tx.Domains.Named(subjects)
	names := domain.Names{}
	for _, u := range users {
		names[domain.UserGrantee(u.ID).String()] = domain.Named{Name: u.Name, Email: u.Email,
			Suspended: u.Status != domain.Active}
	}
	for _, record := range records {
		names[record.Domain] = domain.Named{Name: record.Name}
	}
	return names, err
}
