package api

import (
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/scim"
)

const fileKinds = "The kind is users, agencies, members, folders, shares, domains, roles or grants."

const (
	readsWebhook   = "It also takes audit.view."
	changesWebhook = readsWebhook + " Re-auth: manage-webhooks."
)

// notes say what a route's summary and types leave out.
var notes = map[string]string{
	"POST /api/check": "Send permission or any_role. An unknown or suspended user, or an unknown domain, " +
		"is denied; an unknown permission is an error.",
	"POST /api/check/batch":   "The answers are in order. One check that is not valid fails the whole batch.",
	"GET /api/access/domains": "A permission that is held only as :own is left out.",
	"GET /api/access/users": "A permission that is held only as :own is left out. " +
		"In an agency, agency.review is enough, and leaves out those who have it by a platform role or as everyone.",
	"GET /api/domains/:kind":     "With parent, needs <kind>.view in the parent.",
	"POST /api/domains/:kind":    "Needs <kind>.create in the parent, or on the platform.",
	"GET /api/domains/:kind/:id": "Needs <kind>.view.",
	"PUT /api/domains/:kind/:id": "Creating takes <kind>.create in the parent, and a key or an admin to choose the id. " +
		"Renaming takes <kind>.edit, transferring <kind>.transfer, and moving <kind>.share and <kind>.create in the new " +
		"parent.",
	"DELETE /api/domains/:kind/:id":             "Needs <kind>.delete.",
	"GET /api/domains/:kind/:id/roles":          "Needs <kind>.view.",
	"PUT /api/domains/:kind/:id/roles/:name":    "Needs roles.manage, and each permission of the role.",
	"DELETE /api/domains/:kind/:id/roles/:name": "Needs roles.manage, and each permission of the role.",
	"GET /api/grants": "Needs <kind>.view, or in an agency members.view. " +
		"With within it needs agency.review instead, and a page that is not the last may be short or empty.",
	"GET /api/grants/waiting": "Needs <kind>.share.",
	"GET /api/grants/subjects": "Needs <kind>.share. It finds only the groups and people that the caller may see, " +
		"so a guest finds nobody of the tenant.",
	"POST /api/grants": "Needs <kind>.share, or in an agency members.edit, and each permission " +
		"of the role.",
	"DELETE /api/grants": "Needs <kind>.share, or in an agency members.remove, but not to drop " +
		"one's own.",
	"POST /api/batch": "Each operation needs what its route does. A refusal has the index of " +
		"its operation.",
	"POST /api/user/switch-role": "It sets the cookie view_as_role for 24 hours. " +
		"A client without cookies sends the header View-As-Role with each request.",
	"POST /api/admin/users": "A role other than the default also takes users.grant_roles, and the re-auth " +
		"change-role.",
	"PATCH /api/admin/users/:id": "A change of address or password takes the re-auth edit-credentials.",
	"POST /api/admin/reauth": "It takes the permission of that action, which for create-key may be an agency's. " +
		"A key needs no re-auth.",
	"POST /api/admin/change-role": "Taking a role away takes users.revoke_roles. " +
		"Send role, or roles for the whole set. Re-auth: change-role.",
	"POST /api/admin/suspend-user": "Suspending an admin takes the re-auth suspend-user.",
	"POST /api/admin/bulk-update":  "Each change takes what it would take on its own.",
	"POST /api/admin/transfer":     "Any active, eligible user can become the owner. Re-auth: transfer.",
	"POST /api/admin/impersonate":  "Never for a key. Re-auth: impersonate.",
	"POST /api/admin/keys":         "Never for a key. The secret is in this answer only. Re-auth: create-key.",
	"PUT /api/admin/policy":        "Re-auth: change-policy.",
	"POST /api/admin/import/:kind": fileKinds + " Re-auth: import.",
	"GET /api/admin/export/:kind":  fileKinds,
	"PATCH /api/agency": "That is for name. Changing require_mfa takes agency.security or access.provision instead, " +
		"and a user must have passed a second factor. " +
		"max_members, max_daily_mails and email_domains take access.provision alone.",
	"GET /api/agency/directory": "A holder of access.provision needs nothing more.",
	"GET /api/agency/keys": "With agency.personal_keys alone, it lists the caller's own. " +
		"A holder of access.provision needs nothing more.",
	"POST /api/agency/keys": "It also takes each of the key's permissions throughout the agency, for as long; or " +
		"access.provision alone. A personal key takes agency.personal_keys instead. Never for an agency's key or an " +
		"impersonator. The secret is in this answer only. Re-auth: create-key.",
	"POST /api/agency/keys/:id/rotate": "It takes what creating the key takes, and only its user rotates a personal " +
		"one. The answer is the new key, with its secret. Re-auth: create-key.",
	"DELETE /api/agency/keys/:id":  "Its user can always revoke a personal key, and a holder of access.provision any.",
	"GET /api/agency/limits":       "A holder of access.provision needs nothing more.",
	"GET /api/agency/review":       "A holder of access.provision needs nothing more.",
	"GET /api/agency/security":     "A holder of access.provision needs nothing more.",
	"POST /api/agency/team/invite": "Inviting to the agency's admin role also takes members.invite_admin.",
	"GET /api/me/changes": "Server-sent events, each with the data {}: ready first, and then changed. " +
		"It ends when the session does, and after 30 minutes. Connect again, and ask again at each ready.",
	"GET /api/events": "Keep next with what you made of the items, " +
		"and you get each entry exactly once, from any instance.",
	"POST /api/admin/webhooks":                   changesWebhook + " The secret is in this answer only.",
	"PATCH /api/admin/webhooks/:id":              changesWebhook,
	"DELETE /api/admin/webhooks/:id":             changesWebhook,
	"POST /api/admin/webhooks/:id/replay":        changesWebhook,
	"POST /api/admin/webhooks/:id/rotate-secret": changesWebhook + " For 24 hours, the old secret signs too.",
	"GET /api/admin/webhooks":                    readsWebhook,
	"GET /api/admin/webhooks/:id":                readsWebhook,
	"GET /api/admin/webhooks/:id/deliveries":     readsWebhook,
	"GET /forward-auth": "A 200 has the headers X-Rolecall-User, -Role, -Roles, -Impersonator and -Stale. " +
		"A refusal has a Location.",

	"POST /api/admin/policy/rollback":                    "Re-auth: change-policy.",
	"POST /api/admin/users/:id/erase":                    "Re-auth: delete-user. The user may have been deleted already.",
	"DELETE /api/admin/delete-user":                      "Re-auth: delete-user.",
	"DELETE /api/folder/permissions/:folder_id/:user_id": "Anyone but the owner may drop their own share without it.",
}

func (r *Route) description() string {
	note := notes[r.Method+" "+r.Path]
	switch permissions := r.Need.Permissions(); {
	case r.ContentType == scim.MediaType:
		note = "SCIM 2.0, for a tenant's key that holds " + domain.AgencyDirectory + ". The key says whose directory it is."
	case r.Need.IsForAdmins():
		note = "For a holder of the admin role, and never a key. " + note
	case r.Need.IsInDomains():
		note += " A holder of access.provision needs nothing more, but for a change in a session the re-auth provision."
	case r.Need.Also() != "":
		note = "Needs " + policy.Or(permissions) + ", and " + r.Need.Also() + ". " + note
	case len(permissions) > 0:
		note = "Needs " + policy.Or(permissions) + ". " + note
	}
	return strings.TrimSpace(note)
}
