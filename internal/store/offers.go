package store

import "github.com/rolecall/rolecall/internal/domain"

// OfferTerms describes an offer that still waits, and a share only while its sender could make it. The authority is the
// offer's link, or being the one who mails that.
func (q AccountLookups) OfferTerms(offer domain.Offer) (domain.OfferTerms, error) {
	const senderName = `coalesce((SELECT coalesce(nullif(name, ''), email) FROM rolecall.users WHERE id = sender), '')`
	if offer.InvitationID != "" {
		return one[domain.OfferTerms](q, "invitation", `SELECT rolecall.domain_name('agency:' || agency_id) AS domain_name,
				ARRAY[role] AS roles, expires_at, access_expires_at, `+senderName+` AS sender_name
			FROM rolecall.agency_members m, LATERAL (SELECT m.invited_by AS sender) s WHERE m.id = ? AND`+isPending,
			offer.InvitationID)
	}
	return one[domain.OfferTerms](q, "invitation", `SELECT rolecall.domain_name(domain) AS domain_name, roles, expires_at,
			access_expires_at, `+senderName+` AS sender_name
		FROM (SELECT domain, array_agg(role ORDER BY role) AS roles, max(least(waits_until, expires_at)) AS expires_at,
				nullif(max(coalesce(expires_at, 'infinity')), 'infinity') AS access_expires_at,
				(array_agg(sharer_id ORDER BY waits_until DESC))[1] AS sender
			FROM rolecall.waiting_grants w WHERE domain = ? AND email = ? AND least(waits_until, expires_at) > now()
				AND`+isOpen("w.domain")+`AND`+sharerStillMay+`
			GROUP BY domain) waiting`, offer.Domain, offer.Email)
}
