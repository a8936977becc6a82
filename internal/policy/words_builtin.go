package policy

import "github.com/rolecall/rolecall/internal/domain"

// wordsTemplate is a label and a description in which {one}, {many} and {a} stand for a kind's label: alone, in the
// plural, and with its article.
type wordsTemplate [2]string

// verbWords are for the permissions that every kind has.
var verbWords = map[domain.Verb]wordsTemplate{
	domain.ToView:          {"View {many}", "Open {a}, and see who has access to it."},
	domain.ToCreate:        {"Create {many}", "Make a new {one}."},
	domain.ToEdit:          {"Edit {many}", "Change or rename {a}."},
	domain.ToShare:         {"Share {many}", "Give others access to {a}, and take it away."},
	domain.ToDelete:        {"Delete {many}", "Delete {a} with all that is in it."},
	domain.ToTransfer:      {"Transfer {many}", "Make someone else the owner of {a}."},
	domain.ToSharePublicly: {"Make {many} public", "Give access to {a} to everyone who has an account."},
}

var groupShareWords = wordsTemplate{"Manage {one} members", "Add people to {a}, and remove them."}

// fixedWords are for the permissions of a tenant and of the platform.
var fixedWords = map[string]wordsTemplate{
	domain.AgencyView:         {"View the {one}", "Open the {one}’s page."},
	domain.AgencyEdit:         {"Edit the {one}", "Change the {one}’s name."},
	domain.AgencyBrand:        {"Change the branding", "Set how the {one} looks in the application."},
	domain.AgencyDelete:       {"Delete the {one}", "Delete the {one} with all that is in it."},
	domain.AgencyTransfer:     {"Transfer ownership", "Make another member the owner of the {one}."},
	domain.AgencyReview:       {"Review access", "See everyone who has access to anything in the {one}."},
	domain.AgencySecurity:     {"Manage security", "Require two-step verification of everyone in the {one}."},
	domain.AgencyKeys:         {"Manage API keys", "Create and revoke keys with which programs act for the {one}."},
	domain.AgencyPersonalKeys: {"Create personal API keys", "Let a program do some of what you may do in the {one}."},
	domain.AgencyDirectory:    {"Connect a directory", "Let the company directory add and remove members."},
	domain.MembersView:        {"View members", "See who is in the {one}, and their roles."},
	domain.MembersInvite:      {"Invite members", "Invite people to join the {one}."},
	domain.MembersInviteAdmin: {"Appoint admins", "Give someone the role that administers the {one}."},
	domain.MembersEdit:        {"Change members’ roles", "Give a member another role, or change when it ends."},
	domain.MembersRemove:      {"Remove members", "Take someone out of the {one}, with all their access in it."},
	domain.InvitationsView:    {"View invitations", "See who is invited and has not yet joined."},
	domain.InvitationsRevoke:  {"Cancel invitations", "Withdraw an invitation before it is accepted."},
	domain.ActivityView:       {"View activity", "See who changed what in the {one}."},
	domain.RolesManage:        {"Manage custom roles", "Create, change and delete the {one}’s own roles."},

	domain.DashboardView:    {"View the overview", "See counts and charts of all users."},
	domain.UsersView:        {"View users", "See every account, and what it may do."},
	domain.UsersCreate:      {"Create users", "Make accounts, and import them."},
	domain.UsersEdit:        {"Edit users", "Change anyone’s name, address or way of signing in."},
	domain.UsersGrantRoles:  {"Give platform roles", "Give a user a role on the whole platform."},
	domain.UsersRevokeRoles: {"Take platform roles away", "Take a role on the whole platform from a user."},
	domain.UsersSuspend:     {"Suspend users", "Lock a user out, and let them back in."},
	domain.UsersDelete:      {"Delete users", "Delete an account, and hand on what it owns."},
	domain.UsersImpersonate: {"Impersonate users", "Sign in as someone else, to see what they see."},
	domain.UsersActFor:      {"Act for users", "Make a request in a user’s name."},
	domain.AuditView:        {"View the audit log", "See every change, and who made it."},
	domain.AuditExport:      {"Export the audit log", "Download the audit log."},
	domain.AuditAppend:      {"Add to the audit log", "Record the application’s own events."},
	domain.PolicyView:       {"View the policy", "See which roles have which permissions."},
	domain.PolicyManage:     {"Change the policy", "Change which roles have which permissions."},
	domain.KeysManage:       {"Manage service keys", "Create and revoke the keys of the application’s servers."},
	domain.SystemView:       {"View the system", "See the server’s health, settings and mail."},
	domain.SystemManage:     {"Manage the system", "Change settings, maintenance mode and webhooks."},
	domain.AccessCheck:      {"Check anyone’s access", "Ask what any user may do, and why."},
	domain.AccessFollow:     {"Follow all access", "Keep a live copy of who may do what."},
	domain.AccessProvision:  {"Manage access everywhere", "Give and take away any role, anywhere."},
	domain.AgenciesList:     {"View all {many}", "See every {one} on the platform."},
}
