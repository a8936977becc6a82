package gate

import "github.com/rolecall/rolecall/internal/domain"

// Describing returns a gate that has no database and lets nobody in. Each of its entries fails with Asked.
func Describing() *Gate { return &Gate{} }

func (g *Gate) onlyDescribes() bool { return g.follower == nil }

// Asked is the need that a describing gate was given.
type Asked struct{ Need Need }

func (Asked) Error() string { return "this gate only describes needs" }

// Permissions lists those of which the need asks for any one.
func (n Need) Permissions() []string {
	if n.kind != needPermission {
		return nil
	}
	return append([]string{n.permission}, n.alternative...)
}

// Also is the permission that it asks for besides, or empty.
func (n Need) Also() string { return n.also }

// Kind is the kind of domain that the need is about.
func (n Need) Kind() domain.Kind { return n.where.Kind }

// IsForAdmins reports whether the need asks for the admin role.
func (n Need) IsForAdmins() bool { return n.kind == needAdmin }

// IsPersonal reports whether the need asks for no permission or role, but only that the caller is signed in.
func (n Need) IsPersonal() bool {
	return n.kind == needCaller && !n.inDomains || n.kind == needUser || n.kind == needSelf
}

// IsSignedOut reports whether visitors meet the need.
func (n Need) IsSignedOut() bool { return n.kind == needAnyone }

// IsInDomains reports whether the permissions depend on the domains that a request names.
func (n Need) IsInDomains() bool { return n.inDomains }
