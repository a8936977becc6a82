// Package domain holds the words that every other package shares: entities, built-in permissions,
// error kinds and the rules that need nothing but their arguments.
package domain

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// Code is the kind of an error. Each transport maps it to its own status in one place.
type Code string

// The error kinds.
const (
	CodeValidation     Code = "VALIDATION_ERROR"
	CodeAuthentication Code = "AUTHENTICATION_ERROR"
	CodeAuthorization  Code = "AUTHORIZATION_ERROR"
	CodeNotFound       Code = "NOT_FOUND"
	CodeConflict       Code = "CONFLICT"
	CodeTooLarge       Code = "PAYLOAD_TOO_LARGE"
	CodeRateLimited    Code = "RATE_LIMITED"
	CodeInternal       Code = "INTERNAL_ERROR"
	CodeUnavailable    Code = "UNAVAILABLE"
)

// Error is safe to show to the caller. Cause is for the log alone.
type Error struct {
	Code      Code       `json:"code"`
	Message   string     `json:"message"`
	Reason    string     `json:"reason" doc:"A stable word to branch on. The document's x-reasons lists them all."`
	Field     string     `json:"field,omitempty"`
	Problems  []Problem  `json:"problems,omitempty"`
	Owned     []Owned    `json:"owned,omitempty"`
	Index     *int       `json:"index,omitempty" doc:"Which operation of a batch was refused, counting from 0."`
	Current   *string    `json:"current,omitempty" doc:"With stale_value: what the field holds now, as text."`
	LatestEnd *time.Time `json:"latest_end,omitempty" doc:"With escalation: the latest end that the caller may give."`
	Cause     error      `json:"-"`
	// Plain is Message for a page, if that differs.
	Plain string `json:"-"`
	// RetryAfter is the seconds until a rate lets the caller in again, if that is known.
	RetryAfter int `json:"-"`
}

// Problem is one fault in a file. Line is 0 when the fault has no single line.
type Problem struct {
	Line    int    `json:"line"`
	Column  int    `json:"column,omitempty" doc:"For a fault inside a condition."`
	Message string `json:"message"`
}

func (p Problem) String() string {
	if p.Line == 0 {
		return p.Message
	} else if p.Column > 0 {
		return fmt.Sprintf("line %d, column %d: %s", p.Line, p.Column, p.Message)
	}
	return fmt.Sprintf("line %d: %s", p.Line, p.Message)
}

func (e *Error) Error() string { return e.Message }
func (e *Error) Unwrap() error { return e.Cause }

// Because returns a copy of the error that carries a cause for the log.
func (e *Error) Because(cause error) *Error {
	c := *e
	c.Cause = cause
	return &c
}

// WithReason returns a copy of the error under another reason.
func (e *Error) WithReason(reason string) *Error {
	c := *e
	c.Reason = reason
	return &c
}

// InField returns a copy of a validation error that is about another field.
func InField(field string, err error) error {
	e, known := errors.AsType[*Error](err)
	if !known || e.Field == "" {
		return err
	}
	c := *e
	c.Field, c.Message = field, field+strings.TrimPrefix(e.Message, e.Field)
	return &c
}

// Errorf makes an error of any kind.
func Errorf(code Code, reason, format string, args ...any) *Error {
	return &Error{Code: code, Reason: reason, Message: fmt.Sprintf(format, args...), Plain: plainMessage(format, args)}
}

// Invalid reports bad input. The message starts with the field's name.
func Invalid(field, format string, args ...any) *Error {
	e := Errorf(CodeValidation, "invalid_field", "%s: %s", field, fmt.Sprintf(format, args...))
	e.Field = field
	return e
}

// InvalidFile reports every fault of a file at once.
func InvalidFile(field, reason string, problems []Problem) *Error {
	e := Invalid(field, "%s", problems[0])
	if more := len(problems) - 1; more > 0 {
		e.Message += fmt.Sprintf(" (and %d more)", more)
	}
	e.Reason, e.Problems = reason, problems
	return e
}

// Unauthenticated reports a caller who is not known.
func Unauthenticated(reason, message string) *Error {
	return &Error{Code: CodeAuthentication, Reason: reason, Message: message}
}

// Denied reports a known caller who may not do this.
func Denied(reason, format string, args ...any) *Error {
	return Errorf(CodeAuthorization, reason, "Access denied: "+format, args...)
}

// NotFound reports that a thing, such as "user", is absent.
func NotFound(thing string) *Error {
	return Errorf(CodeNotFound, thing+"_not_found", "No such %s.", thing)
}

// Conflict reports a broken rule.
func Conflict(reason, format string, args ...any) *Error {
	return Errorf(CodeConflict, reason, format, args...)
}

// AsError finds the Error in err. Anything else becomes an internal error that reveals nothing.
func AsError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return &Error{Code: CodeInternal, Reason: "internal", Cause: err,
		Message: "Something went wrong on our side. The server's log has the cause."}
}

// Detail is an error's text together with its hidden cause, for the log or the operator's terminal.
func Detail(err error) string {
	if e, ok := errors.AsType[*Error](err); ok && e.Cause != nil {
		return err.Error() + " (" + e.Cause.Error() + ")"
	}
	return err.Error()
}

// HasCode reports whether err is an Error of that kind.
func HasCode(err error, code Code) bool {
	return err != nil && AsError(err).Code == code
}

// Errors that several packages return.
var (
	ErrSignedOut      = Unauthenticated("unauthenticated", "Sign in, or send a token as \"Authorization: Bearer\".")
	ErrBadCredential  = Unauthenticated("invalid_token", "This session or key is unknown, expired or revoked.")
	ErrSuspended      = Denied("account_suspended", "This account is suspended")
	ErrLastAdmin      = Conflict("last_admin", "Cannot remove the last admin user. Assign another admin first.")
	ErrNoVerifiedUser = Errorf(CodeNotFound, "user_not_found", "No user has verified that e-mail address.")
	ErrIDTaken        = Conflict("id_taken", "That id is already in use.")
	ErrUnavailable    = Errorf(CodeUnavailable, "unavailable", "The server cannot reach its database. Try again shortly.")
	ErrNotReady       = Errorf(CodeUnavailable, "not_ready",
		"This instance is catching up with the database. Try again shortly.")
)

// AtIndex has a refusal say which of several things it is about.
func AtIndex(i int, err error) error {
	refusal := *AsError(err)
	refusal.Index = &i
	return &refusal
}
