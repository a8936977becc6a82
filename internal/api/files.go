package api

func (a *API) fileRoutes() []Route {
	return []Route{
		endpoint("POST /api/admin/import/:kind", "Import a CSV or JSON file, all or nothing", a.service.Imports.Import),
		download("GET /api/admin/export/:kind", "Export a kind of file as CSV, or \"all\" as JSON", "text/csv",
			a.service.Imports.Export),
		download("GET /api/agency/review", "Export every grant in an agency and below it", "text/csv",
			a.service.Agencies.ExportReview),
		download("GET /api/admin/review", "Export the users who hold a role or permission, or have stopped signing in",
			"text/csv", a.service.Users.ExportReview),
	}
}
