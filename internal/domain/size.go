package domain

import "strconv"

// Size is how much a tenant holds, or may.
type Size struct {
	Members int `json:"members" doc:"Its owner, the users who have a role in it, and its pending invitations."`
	Domains int `json:"domains" doc:"Those below it."`
	Groups  int `json:"groups" doc:"Those of its domains that can be given roles."`
	Grants  int `json:"grants" doc:"In it and below."`
}

const (
	// MaxOwnedTenants is how many a user may come to own, unless provisioning gives them more.
	MaxOwnedTenants = 100
	// DailyMails is how many invitations are mailed in a day for one sender, and for a tenant that has no other quota.
	DailyMails = 100
	// MaxQuota bounds every limit that can be set.
	MaxQuota = 1_000_000_000
)

// Quota is what provisioning has set for one tenant.
type Quota struct {
	MaxMembers    *int `json:"max_members"`
	MaxDailyMails *int `json:"max_daily_mails"`
}

// Equals reports whether two quotas say the same.
func (q Quota) Equals(other Quota) bool {
	same := func(a, b *int) bool { return (a == nil) == (b == nil) && OrZero(a) == OrZero(b) }
	return same(q.MaxMembers, other.MaxMembers) && same(q.MaxDailyMails, other.MaxDailyMails)
}

// Check refuses a number that no quota can have.
func (q Quota) Check() error {
	switch {
	case q.MaxMembers != nil && (*q.MaxMembers < 1 || *q.MaxMembers > MaxQuota):
		return Invalid("max_members", "must be a whole number from 1 to %d, or none", MaxQuota)
	case q.MaxDailyMails != nil && (*q.MaxDailyMails < 0 || *q.MaxDailyMails > MaxQuota):
		return Invalid("max_daily_mails", "must be a whole number from 0 to %d, or none", MaxQuota)
	}
	return nil
}

// NumberText writes a number, or nothing for none.
func NumberText(number *int) string {
	if number == nil {
		return ""
	}
	return strconv.Itoa(*number)
}

// CheckExpectedNumber is CheckExpected for a number that may be null.
func CheckExpectedNumber(field string, expected Nullable[int], current *int) error {
	if !expected.Set {
		return nil
	}
	return CheckExpected(field, new(NumberText(expected.Value)), NumberText(current))
}
