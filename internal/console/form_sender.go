package console

import (
	"encoding/hex"
	"net/url"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/web/ui"
)

// Another tab can sign in as someone else, start or end an impersonation, or change View As. So a page carries a mark
// of whom it was drawn for, and is not acted on as anyone else. A request with no mark is taken as it comes.

// drawnForHeader is how the console's script sends the mark of the page over which it opens a dialog.
const drawnForHeader = "Rolecall-Drawn-For"

// senderMark stands for the caller with any impersonator and, after a colon, for the role that they preview.
func (r *request) senderMark() string {
	if !r.signedIn {
		return ""
	}
	person := domain.DigestOf(r.actor.UserID + "\x00" + r.actor.ImpersonatorID)
	return hex.EncodeToString(person[:8]) + ":" + url.QueryEscape(r.viewer.Preview)
}

// refuseOtherSender refuses a mark that is not the caller's. What visitors may do is done in nobody's name.
func (r *request) refuseOtherSender(mark string, access Access) error {
	if mark == "" || access.Audience == Public {
		return nil
	}
	person, _, _ := strings.Cut(mark, ":")
	var since string
	switch isSamePerson := strings.HasPrefix(r.senderMark(), person+":"); {
	case !isSamePerson && r.actor.ImpersonatorID != "":
		since = "you have started to impersonate someone"
	case !isSamePerson:
		since = "an impersonation has ended, or someone else has signed in"
	case mark == r.senderMark() || r.c.FullPath() == ui.ViewAsPath:
		return nil
	case r.viewer.Preview != "":
		since = "you have started to view as " + r.viewer.Preview
	default:
		since = "you have stopped viewing as another role"
	}
	return domain.Conflict("other_sender", "Since this page was opened, %s. Nothing was changed. Open the page again.",
		since)
}
