package console

import (
	"cmp"
	"context"
	"io"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// Audience is the widest group that a route is for.
type Audience uint8

// The audiences.
const (
	// Guarded routes need a platform permission, or a role in the agency or folder that they are about.
	Guarded Audience = iota
	// Personal routes are for every signed-in user.
	Personal
	// Verifying routes are also for a user whose role awaits MFA, who can open no others.
	Verifying
	// Public routes take visitors and the suspended too.
	Public
)

// Access says who a route is for. It only turns people away early, and keeps links from them: the gate decides.
type Access struct {
	Audience Audience
	// Need, if set, is that of the use case behind the page.
	Need *service.Need
}

var (
	public    = Access{Audience: Public}
	verifying = Access{Audience: Verifying}
	personal  = Access{Audience: Personal}
	// guarded leaves it to the service, for a permission in the agency or folder that the path names.
	guarded = Access{}
)

// useCases are for neededBy, and do nothing.
var useCases = service.Described()

// neededBy lets in whoever one of useCases would.
func neededBy[In, Out any](useCase func(context.Context, domain.Actor, In) (Out, error)) Access {
	return Access{Need: new(service.NeedOf(useCase))}
}

// neededByDownload is neededBy for a use case that writes a file.
func neededByDownload[In any](useCase func(context.Context, domain.Actor, In, io.Writer) error) Access {
	return Access{Need: new(service.NeedOfDownload(useCase))}
}

// Route is one row of the route table.
type Route struct {
	Method, Path string
	Access       Access
	// Download marks a route that answers with a file, not a page.
	Download bool
	// MaxBody is the most bytes that a form may have.
	MaxBody int64

	handle handler
}

// handler writes a success itself, and returns a failure.
type handler func(*request) error

// page is a GET.
func page(path string, access Access, show handler) []Route {
	return []Route{{Method: http.MethodGet, Path: path, Access: access, handle: show}}
}

// download is a GET that answers with a file, through edge.Download.
func download(path string, access Access, send handler) []Route {
	return []Route{{Method: http.MethodGet, Path: path, Access: access, Download: true, handle: send}}
}

// form is a page with a form that posts to the same address. If submit refuses, show draws the form again
// with the input kept and the reason. A live form's preview goes straight to show.
func form(path string, access Access, show, submit handler) []Route {
	return append(page(path, access, show), post(path, access, show, submit)...)
}

// post is the second half of form, for a page that has several forms or is reached by a POST.
func post(path string, access Access, show, submit handler) []Route {
	return []Route{{Method: http.MethodPost, Path: path, Access: access, MaxBody: domain.MaxBody,
		handle: func(r *request) error {
			err := r.readForm()
			if err := r.refuseOtherSender(r.form.Get(ui.DrawnForName), access); err != nil {
				return err // Drawing the form again would hand its input to the other person.
			}
			if err == nil && r.form.Get("preview") == "" {
				if err = cmp.Or(r.refuseDropped(), r.refuseRepeat()); err == nil {
					err = submit(r)
				}
				if err == nil {
					return nil
				}
			}
			if err != nil && !r.keepInForm(err) {
				return err
			}
			return show(r)
		}}}
}

// action is a button with no form to draw again. A refusal is flashed on the page that it came from.
func action(path string, access Access, submit handler) []Route {
	return post(path, access, func(r *request) error {
		if r.status == http.StatusForbidden || r.status >= http.StatusInternalServerError {
			return r.refusal
		}
		return r.redirectWithFlash(r.referrer(), ui.Danger, r.form.Problem)
	}, submit)
}

// upTo lets routes take a larger field, such as an upload, besides a form of the usual size.
func upTo(bytes int64, routes []Route) []Route {
	for i := range routes {
		routes[i].MaxBody += bytes
	}
	return routes
}

var errKeyAtPage = domain.Denied("in_person_only", "A key cannot open a page")

func (con *Console) serve(c *gin.Context, route *Route) {
	r, err := con.newRequest(c)
	r.maxBody = route.MaxBody
	if route.Access.Audience == Public && isLockedOut(err) {
		err = nil
	}
	switch otherSender := r.refuseOtherSender(c.GetHeader(drawnForHeader), route.Access); {
	case err != nil:
	case otherSender != nil && route.Method == http.MethodGet:
		err = r.redirect(r.url.RequestURI()) // The whole page shows who they are now.
	case otherSender != nil:
		err = otherSender
	case r.viewer.MFARequired && route.Access.Audience < Verifying:
		err = r.redirect(r.withNext(verifyPath))
	case !r.admits(route.Access):
		err = errNoAccess
	default:
		if err = checkAddress(c); err == nil {
			err = route.handle(r)
		}
	}
	if err != nil {
		r.fail(err)
	}
}

// isLockedOut reports whether an error only says that the caller is signed out or suspended.
func isLockedOut(err error) bool {
	return accounts.NamesNoAccount(err) || err != nil && domain.AsError(err).Reason == domain.ErrSuspended.Reason
}

func checkAddress(c *gin.Context) error {
	if !domain.IsText(c.Request.URL.Path) {
		return domain.Invalid("path", "must be UTF-8 text without NUL")
	}
	// To the service, an empty agency id means the caller's own agency.
	for _, parameter := range c.Params {
		if view.ID(parameter.Value) == "" {
			return errNoPage
		}
	}
	return checkText(c.Request.URL.Query())
}
