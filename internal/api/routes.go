package api

import (
	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/usecase"
)

func (a *API) decisionRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("POST /api/check", "Ask whether a user may do something", s.Decisions.Check).check(),
		endpoint("POST /api/check/batch", "Ask up to 1,000 checks on one revision", s.Decisions.CheckBatch).check(),
		endpoint("POST /api/check/route", "Ask whether a user may open a path",
			s.Decisions.CheckRoute).openTo(Public).check(),
		endpoint("GET /api/access/permissions", "List what a user may do in a domain", s.Decisions.ListPermissions),
		endpoint("GET /api/access/domains", "List where a user has a permission", s.Decisions.ListDomains),
		endpoint("GET /api/access/users", "List who has a permission in a domain", s.Decisions.ListHolders),
		endpoint("POST /api/access/filter", "Ask which of your own rows a user may act on", s.Decisions.Filter).check(),
	}
}

// signIn makes a route of a use case that starts a session, and gives the browser its cookie.
func signIn[In any](a *API, pattern, summary string, call useCase[In, accounts.SignedIn]) Route {
	return endpointThen(pattern, summary, call, func(c *gin.Context, session accounts.SignedIn) {
		a.edge.StartSession(c, session)
	})
}

func (a *API) signInRoutes() []Route {
	s := a.service
	return []Route{
		signIn(a, "POST /api/auth/sign-in", "Sign in with a password", s.Accounts.SignIn).openTo(Public),
		signIn(a, "POST /api/auth/sign-up", "Create an account and sign in", s.Accounts.SignUp).creates().openTo(Public),
		endpoint("POST /api/auth/sign-up/external", "Give an invited user of the identity provider an account",
			s.Accounts.SignUpExternal).openTo(Public),
		endpoint("POST /api/auth/invitation", "Say what an invitation's link is for, and what the caller does next",
			s.Accounts.DescribeInvitation).openTo(Public),
		signIn(a, "POST /api/auth/setup", "Create the first admin with the set-up link's token",
			s.Accounts.Setup).creates().openTo(Public),
		signIn(a, "POST /api/auth/demo", "Sign in to a demo account", s.Accounts.DemoSignIn).openTo(Public),
		endpointThen("POST /api/auth/sign-out", "End the session and any preview", s.Accounts.SignOut,
			a.endSession).openTo(Public),
	}
}

func (a *API) endSession(c *gin.Context, _ usecase.Done) { a.edge.EndSession(c) }

func (a *API) callerRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/me", "Describe the caller", s.Accounts.Me),
		a.streamRoute(),
		endpoint("PATCH /api/me", "Change the caller's profile", s.Accounts.EditProfile),
		endpoint("GET /api/user/available-roles", "List the roles that the caller may preview", s.Accounts.AvailableRoles),
		endpointThen("POST /api/user/switch-role", "Preview a role, or end the preview", s.Accounts.SwitchRole,
			a.keepPreview),
		endpoint("GET /api/user/invitations", "List the caller's invitations", s.Agencies.Inbox),
		endpoint("POST /api/user/invitations/accept", "Accept an invitation or a share by its link's token",
			s.Accounts.AcceptInvitationLink),
		endpoint("POST /api/user/invitations/:id/accept", "Accept an invitation", s.Agencies.AcceptInvitation),
		endpoint("POST /api/user/invitations/:id/decline", "Decline an invitation", s.Agencies.DeclineInvitation),
	}
}

func (a *API) keepPreview(c *gin.Context, preview accounts.Preview) {
	a.edge.SetViewAs(c, domain.OrZero(preview.ViewingAsRole))
}

func (a *API) userRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/admin/list-users", "List users", s.Users.ListUsers),
		endpoint("POST /api/admin/users", "Create a user", s.Users.CreateUser).creates().once(),
		endpoint("GET /api/admin/users/:id", "Get a user", s.Users.GetUser),
		endpoint("PATCH /api/admin/users/:id", "Change a user's name, address or password", s.Users.EditUser),
		endpoint("GET /api/admin/reauth", "Ask how to re-authenticate", s.Accounts.ReauthMethod),
		endpoint("POST /api/admin/reauth", "Get a re-auth token for one action", s.Accounts.Reauth),
		endpoint("POST /api/admin/change-role", "Change a user's platform roles", s.Users.ChangeRole),
		endpoint("POST /api/admin/suspend-user", "Suspend a user", s.Users.Suspend),
		endpoint("POST /api/admin/unsuspend-user", "Reinstate a user", s.Users.Reinstate),
		endpoint("DELETE /api/admin/delete-user", "Delete a user", s.Users.DeleteUser),
		endpoint("POST /api/admin/transfer", "Give a domain a new owner", s.Domains.AdminTransfer),
		endpoint("GET /api/admin/stats", "Count users by role and status", s.Users.Stats),
	}
}

func (a *API) agencyRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/admin/agencies", "List all agencies", s.Agencies.ListAgencies),
		endpoint("POST /api/agencies", "Create an agency", s.Agencies.CreateAgency).creates().once(),
		endpoint("GET /api/agencies", "List the caller's agencies", s.Agencies.MyAgencies),
		endpoint("GET /api/agency/status", "Ask whether the caller is a member", s.Agencies.AgencyStatus),
		endpoint("GET /api/agency", "Get an agency", s.Agencies.GetAgency),
		endpoint("PATCH /api/agency", "Change an agency's name, second factor, seats or e-mail domains",
			s.Agencies.EditAgency),
		endpoint("GET /api/agency/limits", "Get an agency's size, seats and limits", s.Agencies.AgencyLimits),
		endpoint("GET /api/agency/security", "Count the members who have no second factor", s.Agencies.AgencySecurity),
		endpoint("GET /api/agency/directory", "Ask how an agency's directory stands", s.Agencies.AgencyDirectory),
		endpoint("DELETE /api/agency", "Delete an agency", s.Agencies.DeleteAgency),
		endpoint("PUT /api/agency/branding", "Replace an agency's branding", s.Agencies.SetBranding),
		endpoint("POST /api/agency/transfer", "Hand an agency to a member", s.Agencies.TransferAgency),
		endpoint("POST /api/agency/leave", "Leave an agency", s.Agencies.LeaveAgency),
		endpoint("GET /api/agency/team/list", "List an agency's people", s.Agencies.Team),
		endpoint("POST /api/agency/team/invite", "Invite someone", s.Agencies.Invite).creates().once(),
		endpoint("PATCH /api/agency/team/members/:id", "Change a member's role or token limit", s.Agencies.EditMember),
		endpoint("DELETE /api/agency/team/members/:id", "Remove a member", s.Agencies.RemoveMember),
		endpoint("GET /api/agency/invitations", "List an agency's pending invitations", s.Agencies.Invitations),
		endpoint("DELETE /api/agency/invitations/:id", "Revoke an invitation", s.Agencies.RevokeInvitation),
		endpoint("POST /api/agency/invitations/:id/resend", "Send an invitation again", s.Agencies.ResendInvitation),
		endpoint("GET /api/agency/activity", "List what happened in an agency and below it", s.Agencies.AgencyActivity),
		download("GET /api/agency/activity/export", "Export an agency's activity as CSV or JSON Lines, oldest first",
			"text/csv", s.Agencies.ExportActivity),
	}
}

func (a *API) folderRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("POST /api/folders", "Create a folder", s.Domains.CreateFolder).creates().once(),
		endpoint("GET /api/folders", "List the caller's folders", s.Domains.MyFolders),
		endpoint("GET /api/folders/:id", "Get a folder", s.Domains.GetFolder),
		endpoint("PATCH /api/folders/:id", "Rename a folder", s.Domains.RenameFolder),
		endpoint("DELETE /api/folders/:id", "Delete a folder", s.Domains.DeleteFolder),
		endpoint("POST /api/folders/:id/transfer", "Hand a folder to another user", s.Domains.TransferFolder),
		endpoint("GET /api/folder/permissions/:folder_id", "List who has a folder", s.Domains.Shares),
		endpoint("POST /api/folder/permissions/:folder_id", "Share a folder (201), or change a share (200)",
			s.Domains.Share).creates(),
		endpoint("DELETE /api/folder/permissions/:folder_id/:user_id", "Remove a share", s.Domains.Unshare),
	}
}

func (a *API) keyRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/admin/keys", "List service keys", s.Accounts.ListKeys),
		endpoint("POST /api/admin/keys", "Create a service key", s.Accounts.CreateKey).creates().once(),
		endpoint("DELETE /api/admin/keys/:id", "Revoke a service key", s.Accounts.RevokeKey),
		endpoint("GET /api/agency/keys", "List the keys that work in an agency", s.Accounts.ListAgencyKeys),
		endpoint("POST /api/agency/keys", "Create an agency's key, or a personal one",
			s.Accounts.CreateAgencyKey).creates().once(),
		endpoint("POST /api/agency/keys/:id/rotate", "Replace a key of an agency, with an overlap",
			s.Accounts.RotateAgencyKey).creates().once(),
		endpoint("DELETE /api/agency/keys/:id", "Revoke a key of an agency", s.Accounts.RevokeAgencyKey),
	}
}
