package api

func (a *API) domainRoutes() []Route {
	s := a.service
	return []Route{
		endpoint("GET /api/domains/:kind", "List domains of a kind", s.Domains.ListDomains),
		endpoint("POST /api/domains/:kind", "Create a domain with a generated id", s.Domains.AddDomain).creates().once(),
		endpoint("GET /api/domains/:kind/:id", "Get a domain", s.Domains.GetDomain),
		endpoint("PUT /api/domains/:kind/:id", "Create a domain (201), or rename, move or transfer it (200)",
			s.Domains.PutDomain).creates(),
		endpoint("DELETE /api/domains/:kind/:id", "Delete a domain", s.Domains.DeleteDomain),
		endpoint("GET /api/domains/:kind/:id/roles", "List the roles that can be held in a domain", s.Domains.Roles),
		endpoint("POST /api/domains/:kind/:id/roles", "Define a custom role, with a name made from its label",
			s.Domains.AddRole).creates(),
		endpoint("GET /api/domains/:kind/:id/roles/:name/holders", "List who holds a custom role", s.Domains.RoleHolders),
		endpoint("PUT /api/domains/:kind/:id/roles/:name", "Define a custom role (201), or change or rename it (200)",
			s.Domains.PutRole).creates(),
		endpoint("DELETE /api/domains/:kind/:id/roles/:name", "Delete a custom role", s.Domains.DeleteRole),
		endpoint("GET /api/labels", "Get the policy's words for its roles and permissions", s.Domains.Labels),
		endpoint("GET /api/grants", "List grants", s.Domains.Grants),
		endpoint("GET /api/grants/waiting", "List the grants that wait for an address", s.Domains.WaitingGrants),
		endpoint("GET /api/grants/subjects", "Find people and groups to give a role to", s.Domains.FindGrantees),
		endpoint("POST /api/grants", "Give a role (201), or change a grant (200)", s.Domains.Grant).creates(),
		endpoint("DELETE /api/grants", "Revoke a role", s.Domains.Revoke),
		endpoint("POST /api/batch", "Make up to 1,000 changes, all or none", s.Batch.Apply).once(),
	}
}
