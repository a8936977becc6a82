package api

func (a *API) userDetailRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/admin/users/:id/access", "Describe all that a user can do, and why", s.Users.UserAccess),
		endpoint("GET /api/admin/users/:id/places", "List a user's agencies or folders", s.Users.UserDomains),
		endpoint("GET /api/admin/users/:id/owned", "List what a user owns", s.Users.ListOwned),
		endpoint("GET /api/admin/users/:id/diagnosis", "Ask why a user cannot do something, and which roles could",
			s.Decisions.Diagnose),
		endpoint("POST /api/admin/preview-role-change", "Show what a change of role would gain, lose and revoke",
			s.Users.PreviewRoleChange),
		endpoint("POST /api/admin/bulk-update", "Suspend, reinstate or change the role of many users", s.Users.BulkUpdate),
		endpoint("POST /api/admin/offboard-user",
			"Suspend a user, end their sessions, hand over what they own and delete them", s.Users.Offboard),
		endpoint("POST /api/admin/users/:id/erase", "Delete a user, and erase them from every table", s.Users.Erase),
		endpoint("POST /api/admin/grant", "Give a user a role in an agency or folder, as an import would",
			s.Users.AdminGrant),
		endpoint("GET /api/admin/trends", "Count registrations, roles and decisions by day", s.Users.Trends),
	}
}

func (a *API) agencyDetailRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/admin/agencies/:id", "Describe any agency", s.Agencies.AgencyOverview),
		endpoint("GET /api/agency/team/members/:id", "Get a member", s.Agencies.GetMember),
	}
}
