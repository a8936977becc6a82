package rolecall

import (
	"errors"
	"net/http"
	"time"
)

// Code is the kind of an Error.
type Code string

// The kinds of error.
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

// Reasons that the client gives, under CodeUnavailable. All others come from the server.
const (
	ReasonUnreachable = "unreachable" // no answer in time
	ReasonBadAnswer   = "bad_answer"  // an answer, but not the API's
)

// Error is a refusal by the server, or a failure to get its answer.
type Error struct {
	Status  int    `json:"-"` // the HTTP status that suits it
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Reason is a stable word to branch on, such as "last_admin" or "reauth_required".
	Reason string `json:"reason"`
	// Field names the input at fault, under CodeValidation.
	Field string `json:"field,omitempty"`
	// Index is that of the refused operation of a batch.
	Index *int `json:"index,omitempty"`
	// LatestEnd is the latest end that the caller may give, if a later one was refused.
	LatestEnd time.Time `json:"latest_end,omitzero"`

	cause error
}

func (e *Error) Error() string {
	text := "rolecall: " + e.Message + " (" + e.Reason + ")"
	if e.cause != nil {
		text += ": " + e.cause.Error()
	}
	return text
}

// Unwrap returns the network error behind a failure, if there is one.
func (e *Error) Unwrap() error { return e.cause }

// mayPass reports whether the same request might get another answer in a moment.
func (e *Error) mayPass() bool { return e.Code == CodeUnavailable && e.Reason != "maintenance" }

// HasReason reports whether err is an Error with that reason.
func HasReason(err error, reason string) bool {
	var e *Error
	return errors.As(err, &e) && e.Reason == reason
}

func noAnswer(reason string, cause error) *Error {
	return &Error{Status: http.StatusServiceUnavailable, Code: CodeUnavailable, Reason: reason, cause: cause,
		Message: "The authorization server gave no answer. Try again shortly."}
}

func invalid(message string) *Error {
	return &Error{Status: http.StatusBadRequest, Code: CodeValidation, Reason: "invalid_field", Message: message}
}

func denied(reason, message string) *Error {
	return &Error{
		Status: http.StatusForbidden, Code: CodeAuthorization, Reason: reason, Message: "Access denied: " + message,
	}
}
