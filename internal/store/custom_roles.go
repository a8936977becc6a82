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
