// Package mail words the messages that Rolecall sends, and hands them to an SMTP server.
// Messages are written as plain text, so nothing that a user wrote can become markup.
package mail

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/rolecall/rolecall/internal/domain"
)

// Message is one e-mail to one person.
type Message struct {
	To      string
	Subject string
	Body    string
	// link is the paragraph of Body that is ours to offer as one.
	link string
	// from and html are those of a brand.
	from, html string
}

// Verification asks the holder of an address to confirm it. It repeats nothing that the person
// who signed up typed, since they may have given a stranger's address.
func Verification(to, link string, validFor time.Duration) Message {
	return message(to, "Confirm your e-mail address", link,
		"Open this link to confirm that this address is yours:", link,
		worksOnce(validFor)+" If you did not create an account with this address, do not open it.")
}

// PasswordReset carries the link that sets a new password.
func PasswordReset(to, link string, validFor time.Duration) Message {
	return message(to, "Reset your password", link,
		"Open this link to choose a new password:", link,
		worksOnce(validFor)+" If you did not ask for it, ignore this message: your password stays as it is.")
}

// Invitation tells someone of access that waits for them. Anyone may name a domain, so the subject does not.
func Invitation(offer domain.Offer, terms domain.OfferTerms, link string, maySignUp bool) Message {
	what := "%s has invited you to join “%s” as %s."
	if offer.InvitationID == "" {
		what = "%s has shared “%s” with you, as %s."
	}
	what = fmt.Sprintf(what, cmp.Or(line(terms.SenderName), "Someone"), line(terms.DomainName),
		line(strings.Join(terms.RoleLabels, " and ")))
	if end := terms.AccessExpiresAt; end != nil {
		what += " That access ends on " + moment(*end) + "."
	}
	how := "Open this link to accept. If you have no account, you can create one there:"
	if !maySignUp {
		how = "Open this link to accept. If you have no account, ask the sender to have one made for you first:"
	}
	return message(offer.Email, "You are invited", link, what, how, link,
		"The link is for you alone, so do not pass it on. It works until "+moment(terms.ExpiresAt)+".")
}

// Roles are the labels of a user's platform roles around a change.
type Roles struct {
	Before, After []string
	// End, if there is one, is when those of Afterwards return.
	End        *time.Time
	Afterwards []string
}

// RoleChange tells a user which roles they hold now.
func RoleChange(to string, roles Roles, link string) Message {
	list := func(roles []string) string { return cmp.Or(line(strings.Join(roles, ", ")), "no role") }
	change := "Before: " + list(roles.Before) + "\nNow: " + list(roles.After)
	if roles.End != nil {
		change += ", until " + moment(*roles.End) + "\nThen: " + list(roles.Afterwards)
	}
	return message(to, "Your role has changed", link, "Your role has changed.", change, "See what you can do now:", link)
}

// SecurityNotice tells a user of a change to how they sign in, such as "Your password was changed".
func SecurityNotice(to, change, link string) Message {
	return message(to, line(change), link,
		line(change)+".",
		"If you did not expect this, tell an administrator at once. Your sessions are listed here:", link)
}

// Trial shows that mail arrives.
func Trial(to, server string) Message {
	return message(to, "A test message from Rolecall", server,
		"An administrator of this server sent it, to see that mail arrives:",
		server)
}

func message(to, subject, link string, paragraphs ...string) Message {
	return Message{To: to, Subject: subject, Body: strings.Join(paragraphs, "\n\n") + "\n", link: link}
}

func moment(t time.Time) string { return t.UTC().Format("2 January 2006 at 15:04 MST") }

func worksOnce(validFor time.Duration) string {
	span := fmt.Sprintf("%.0f minutes", validFor.Minutes())
	if validFor >= 2*time.Hour {
		span = fmt.Sprintf("%.0f hours", validFor.Hours())
	}
	return "The link works once, within " + span + "."
}

// line keeps a user's text to one line, so that it can neither start a header nor pass for a
// paragraph of ours, nor reverse the text around it.
func line(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
	}), " ")
}
