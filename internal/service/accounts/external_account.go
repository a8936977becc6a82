package accounts

import (
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/identity/external"
)

var (
	errNotLinked = domain.Denied("account_not_linked",
		"An account already has this id or address. Sign in to it another way, or ask an admin to link it")
	errUnlinked = domain.Unauthenticated("account_removed",
		"This identity's account was deleted or unlinked. Ask an admin to link it again.")
)

// profile is what a provider says of someone, made fit to store.
type profile struct {
	domain.Link
	Name, Email   string
	EmailVerified bool
	// At is when the provider said so.
	At time.Time
	// invitation is the digest of the link by which they have come, if any.
	invitation *domain.Digest
}

func newProfile(link domain.Link, name, email string, verified bool, at time.Time) profile {
	email, err := domain.CleanEmail("email", email)
	return profile{link, domain.Clip(strings.TrimSpace(name), domain.MaxName), email, verified && err == nil, at, nil}
}

func linkOf(claims *external.Claims) domain.Link {
	return domain.Link{Issuer: claims.Issuer, Subject: claims.Subject}
}

func profileOf(claims *external.Claims) profile {
	return newProfile(linkOf(claims), claims.Name, claims.Email, claims.EmailVerified, claims.IssuedAt)
}

// accountChoice is the account that an identity signs in as, and what that still takes.
type accountChoice struct {
	user         domain.User
	create, link bool
	// admittedBy is the invitation's link by which the account is made, if any.
	admittedBy *invitationLink
}

// need lets a sign-in through maintenance mode unless it would make or link an account.
func (p accountChoice) need() gate.SignedOut {
	if p.link {
		return gate.Anyone.CanWait()
	}
	return gate.Anyone.EvenInMaintenance().CanWait()
}

// chooseAccount decides which account an identity gets, and changes nothing.
func (p profile) chooseAccount(tx *gate.AccountReadTx) (accountChoice, error) {
	switch row, err := tx.Private.Identities.Get(p.Link); {
	case err != nil || row.UserID != "":
		return accountChoice{user: domain.User{ID: row.UserID}}, err
	case row.Known:
		return accountChoice{}, errUnlinked
	case row.AwaitsLink && p.Email == "":
		return accountChoice{}, errNotLinked
	}
	others, err := tx.NoRLS.Users([]string{p.Subject}, []string{p.Email})
	if err != nil {
		return accountChoice{}, err
	}
	user := domain.User{ID: p.Subject, Name: p.Name, Email: p.Email, EmailVerified: p.EmailVerified,
		Status: domain.Active, Roles: tx.Policy.Platform.DefaultRoles()}
	if i := slices.IndexFunc(others, p.sharesAddress); i >= 0 {
		if others[i].EmailVerified {
			return accountChoice{user: others[i], link: true}, p.checkLinkByEmail(tx, others[i])
		}
		// Anyone can sign up with another's address, which must not keep its owner out.
		user.Email, user.EmailVerified = "", false
	}
	switch {
	case slices.ContainsFunc(others, func(u domain.User) bool { return u.ID == p.Subject }):
		return accountChoice{}, errNotLinked
	case domain.CheckUserID("id", user.ID) != nil:
		user.ID = domain.NewID()
	}
	admittedBy, err := p.admit(tx, &user)
	return accountChoice{user: user, create: true, link: true, admittedBy: admittedBy}, err
}

// admit lets a new identity have an account. While sign-up is closed that takes an invitation's link, whose address
// stands in for one that the provider does not give.
func (p profile) admit(tx *gate.AccountReadTx, user *domain.User) (link *invitationLink, err error) {
	if p.invitation == nil {
		if tx.Policy.SignUpClosed {
			err = errSignUpClosed
		}
		return nil, err
	}
	if p.Email == "" {
		if link, err = openInvitationLink(tx, *p.invitation); err != nil {
			return nil, err
		}
		user.Email = link.Email
	}
	return admitInvitee(tx, *p.invitation, user)
}

func (p profile) sharesAddress(u domain.User) bool {
	return p.Email != "" && domain.SameEmail(u.Email, p.Email)
}

// checkLinkByEmail lets an address that both sides have verified stand for the person. That is too little for an admin
// or past a second factor, and a provider may have given the address to someone new.
func (p profile) checkLinkByEmail(tx *gate.AccountReadTx, user domain.User) error {
	issuers, err := tx.Private.Identities.IssuersEverLinked(user.ID)
	if err != nil {
		return err
	}
	factor, err := tx.Private.Authenticators.Get(user.ID)
	if err != nil {
		return err
	}
	if !p.EmailVerified || tx.Policy.Platform.IsAdmin(user.AllRoles()) || factor.Active() ||
		slices.Contains(issuers, p.Issuer) {
		return errNotLinked
	}
	return nil
}

// saveAccount carries out what chooseAccount decides, and returns the user's id. With inPerson the audit log credits
// the user.
func (p profile) saveAccount(tx *gate.AccountWriteTx, inPerson bool) (string, error) {
	choice, err := p.chooseAccount(tx.AccountReadTx)
	if err != nil {
		return "", err
	}
	if inPerson {
		if err := stampAs(tx, choice.user.ID); err != nil {
			return "", err
		}
	}
	if choice.create {
		if err := register(tx, choice.user, choice.admittedBy); err != nil {
			return "", err
		}
	}
	if !choice.link {
		return choice.user.ID, nil
	}
	if err := tx.Private.Identities.Link(p.Link, choice.user.ID); err != nil || p.Email == "" {
		return choice.user.ID, err
	}
	return choice.user.ID, tx.Private.Identities.NoteAddress(p.Link, p.Email, p.EmailVerified, p.At)
}
