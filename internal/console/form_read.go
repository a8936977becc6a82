package console

import (
	"cmp"
	"errors"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// uploadMemory is how much of an upload is kept in memory. The rest waits in a temporary file.
const uploadMemory = 4 << 20

func (r *request) readForm() error {
	sent := r.c.Request
	sent.Body = http.MaxBytesReader(r.c.Writer, sent.Body, r.maxBody)
	var err error = &http.MaxBytesError{Limit: r.maxBody}
	if sent.ContentLength <= r.maxBody {
		err = sent.ParseForm()
	}
	if err == nil {
		err = sent.ParseMultipartForm(uploadMemory) //nolint:gosec // The body is bounded above.
	}
	if sent.PostForm != nil {
		r.form.Values = sent.PostForm
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return domain.Errorf(domain.CodeTooLarge, "body_too_large", "That is too much to send: the limit is %d MiB.",
			max(tooLarge.Limit-domain.MaxBody, domain.MaxBody)>>20)
	} else if err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return domain.Errorf(domain.CodeValidation, "invalid_form", "The form could not be read. Send it again.").Because(err)
	}
	return checkText(r.form.Values)
}

// checkText refuses values that cannot be stored, and mends them so that they can be shown again.
func checkText(all url.Values) (err error) {
	for name, values := range all {
		for i, value := range values {
			if !domain.IsText(value) {
				values[i] = domain.Clip(value, domain.MaxBody)
				err = domain.Invalid(domain.Clip(name, 40), "must be UTF-8 text without NUL")
			}
		}
	}
	return err
}

// refuseRepeat refuses a form that has been sent before, as a double click without scripts does.
func (r *request) refuseRepeat() error {
	if mark := r.form.Get(ui.OnceName); mark != "" && r.signedIn {
		return r.service.Accounts.SendOnce(r.ctx, r.actor, mark)
	}
	return nil
}

// file opens an uploaded file. The caller closes it.
func (r *request) file(name string) (multipart.File, *multipart.FileHeader, error) {
	file, header, err := r.c.Request.FormFile(name)
	if err != nil {
		return nil, nil, domain.Invalid(name, "is required")
	}
	return file, header, nil
}

// setInitial gives a field its first value. Once the form has been posted, what was sent stands.
func (r *request) setInitial(name string, values ...string) {
	if r.c.Request.Method == http.MethodGet {
		r.form.Values[name] = values
	}
}

// keepInForm puts a refusal in the form, unless it is one that sends the caller elsewhere.
func (r *request) keepInForm(err error) bool {
	if r.redirectFor(domain.AsError(err)) != "" || r.c.Writer.Written() {
		return false
	}
	failure, status := r.edge.Failure(r.c, err)
	r.refusal, r.status, r.form.Problem, r.form.Field = err, status, r.errorSentence(failure), failure.Field
	r.noteCurrent(failure)
	if failure.LatestEnd != nil {
		r.form.Problem = "You can give this only" + r.untilMoment(failure.LatestEnd) + ", when your own right ends."
	}
	if failure.Reason == "reauth_required" {
		r.form.Problem, r.form.Field = "Confirm that it is you.", ui.ReauthName
	}
	return true
}

// errorSentence words an error for a person: "token_limit: must be 0 or more" becomes "Token limit must be 0 or more."
func (r *request) errorSentence(failure *domain.Error) string {
	text := failure.Message
	if !r.isStaffPage() {
		text = cmp.Or(failure.Plain, text)
	}
	if rest, named := strings.CutPrefix(text, failure.Field+": "); named && failure.Field != "" {
		if text = rest; strings.HasPrefix(rest, "must ") || strings.HasPrefix(rest, "is ") {
			text = strings.ReplaceAll(failure.Field, "_", " ") + " " + rest
		}
	}
	if !strings.HasSuffix(text, ".") && !strings.HasSuffix(text, "?") {
		text += "."
	}
	return view.Capital(text)
}
