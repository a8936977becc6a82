package console

import (
	"net/http"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/web/notices"
)

var errNoAccess = domain.Denied("permission_denied", "You do not have access to this page")

// redirectFor is the page to which a failure sends the caller, or "" if it is to be shown where they are.
func (r *request) redirectFor(failure *domain.Error) string {
	switch failure.Reason {
	case domain.ErrSuspended.Reason:
		return revokedPath
	case domain.ErrSignedOut.Reason, domain.ErrBadCredential.Reason:
		return r.withNext(signInPath)
	}
	return ""
}

// fail answers a request that its handler could not.
func (r *request) fail(err error) {
	failure, status := r.edge.Failure(r.c, err)
	if r.c.Writer.Written() {
		// Half a download must not pass for a whole one.
		panic(http.ErrAbortHandler)
	}
	r.c.Writer.Header().Del("Content-Disposition")
	to := r.redirectFor(failure)
	switch {
	case to != "":
	case failure.Code == domain.CodeAuthentication && r.c.FullPath() != signInPath:
		to = r.withNext(signInPath)
	case r.signedIn && (failure.Reason == errNoAccess.Reason || failure.Reason == "admin_only" ||
		failure.Reason == "not_enabled"):
		to = noAccessPath
	}
	if to != "" {
		_ = r.redirect(to) // It never fails.
		return
	}
	r.status = status
	problem := notices.Problem{Status: status, Text: r.errorSentence(failure), RequestID: edge.RequestID(r.c)}
	if failure.Reason == engine.ReasonMFARequired && r.signedIn && !r.actor.IsBorrowed() {
		problem.VerifyHref = r.withNext(verifyPath)
	}
	// The shell reads the database, which may be what has failed.
	if r.signedIn && status < http.StatusInternalServerError &&
		r.render(problem.Title(), notices.Failure(problem)) == nil {
		return
	}
	if r.renderCard(problem.Title(), problem.Text, notices.WayOut(problem)) != nil {
		r.c.String(status, problem.Text)
	}
}
