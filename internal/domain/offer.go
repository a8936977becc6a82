package domain

import "time"

// Offer names access that waits for an address: an invitation to a tenant, or a share of another domain.
type Offer struct {
	// InvitationID is empty for a share.
	InvitationID string `json:"invitation_id,omitempty" doc:"Absent for a share that waits for the address."`
	Domain       string `json:"domain"`
	Email        string `json:"email"`
}

// OfferTerms are what an offer's recipient is told of it.
type OfferTerms struct {
	DomainName      string     `json:"domain_name"`
	Roles           Strings    `json:"roles"`
	RoleLabels      []string   `json:"role_labels" gorm:"-" doc:"What people call those roles."`
	SenderName      string     `json:"sender_name" doc:"Their name or address, or empty if a key sent it."`
	ExpiresAt       time.Time  `json:"expires_at" doc:"When the invitation runs out."`
	AccessExpiresAt *time.Time `json:"access_expires_at" doc:"When the access that it gives ends."`
}
