package domain

import (
	"net/mail"
	"strings"
	"unicode"

	"golang.org/x/net/idna"
	"golang.org/x/text/unicode/norm"
)

// LowerEmail keeps an address in the Unicode form in which it was given. Earlier releases stored addresses so, and it
// tells two accounts apart that differ only in that.
func LowerEmail(email string) string { return strings.ToLower(strings.TrimSpace(email)) }

// FoldEmail is the form in which addresses are compared, and new ones stored: in lower case, composed (NFC), and with
// the domain in its own letters and not in Punycode.
func FoldEmail(email string) string {
	email = LowerEmail(norm.NFC.String(email))
	if at := strings.LastIndexByte(email, '@'); at >= 0 && strings.Contains(email[at:], "xn--") && len(email) <= MaxEmail {
		labels := strings.Split(email[at+1:], ".")
		for i, label := range labels {
			// Only what a name really encodes to is decoded, so that no other spelling can pass for a plain one.
			if decoded, err := idna.Punycode.ToUnicode(label); err == nil && decoded == strings.ToLower(decoded) &&
				strings.ContainsFunc(decoded, func(r rune) bool { return r > unicode.MaxASCII }) &&
				norm.NFC.IsNormalString(decoded) {
				labels[i] = decoded
			}
		}
		email = email[:at+1] + strings.Join(labels, ".")
	}
	return norm.NFC.String(email)
}

// SameEmail reports whether two texts are one address.
func SameEmail(a, b string) bool { return a == b || FoldEmail(a) == FoldEmail(b) }

// CleanEmail folds an address, or refuses it.
func CleanEmail(field, text string) (string, error) {
	email := FoldEmail(text)
	if email == "" {
		return "", Invalid(field, "is required")
	}
	hidden := strings.ContainsFunc(email, func(r rune) bool { return !unicode.IsGraphic(r) || unicode.IsSpace(r) })
	if len(email) <= MaxEmail && IsText(text) && !hidden {
		if parsed, err := mail.ParseAddress(email); err == nil && parsed.Address == email {
			return email, nil
		}
	}
	return "", Invalid(field, "%q is not an e-mail address", Clip(text, 80))
}
