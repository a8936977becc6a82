package store

import "github.com/rolecall/rolecall/internal/domain"

// CustomRoleReads are the queries of the roles that domains define.
type CustomRoleReads struct{ conn }

// List lists one page of all custom roles.
func (q CustomRoleReads) List(paging domain.Paging) (domain.Page[domain.CustomRole], error) {
	w, err := paging.Window(2)
	if err != nil {
		return domain.Page[domain.CustomRole]{}, err
	}
	return page(q, w, func(r domain.CustomRole) []string { return []string{r.Domain, r.Name} },
		`SELECT * FROM rolecall.custom_roles r WHERE (domain, name) > (?, ?) AND`+isOpen("r.domain")+`
		ORDER BY domain, name LIMIT ?`, w.After[0], w.After[1])
}

// DefinedIn returns the custom roles that some domains define, by name.
func (q CustomRoleReads) DefinedIn(domains []string) ([]domain.CustomRole, error) {
	return all[domain.CustomRole](q, `SELECT * FROM rolecall.custom_roles WHERE domain = ANY (?::text[]) ORDER BY name`,
		domain.Strings(domains))
}

// CustomRoles returns the custom roles with some keys, for those who hold them or are shown who does.
func (q AccountLookups) CustomRoles(keys []string) ([]domain.CustomRole, error) {
	return all[domain.CustomRole](q, `SELECT * FROM rolecall.custom_roles WHERE role_key = ANY (?::text[])
		ORDER BY label = '', name, domain`, domain.Strings(keys))
}

// CountWaitingFor counts the invitations and the waiting grants that keep a custom role from being deleted.
func (q CrossDomainReads) CountWaitingFor(role domain.CustomRole) (int, error) {
	definer := role.Definer()
	return one[int](q, "role", `SELECT
		(SELECT count(*) FROM rolecall.waiting_grants WHERE role_key = ? AND waits_until > now())
		+ (SELECT count(*) FROM rolecall.agency_members
			WHERE ? AND agency_id = ? AND role = ? AND status = 'PENDING' AND expires_at > now())`,
		role.Key(), definer.Kind == domain.KindAgency, definer.ID, role.Name)
}
