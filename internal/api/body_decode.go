package api

import (
	"bytes"
	stdjson "encoding/json"
	"errors"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	// Unlike encoding/json, this matches keys by exact case and finds a repeated one.
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rolecall/rolecall/internal/domain"
)

var (
	// halfSurrogates reads an escape such as \ud83d as U+FFFD. JavaScript writes one when it cuts an emoji in two.
	halfSurrogates = jsontext.AllowInvalidUTF8(true)

	ignoreUnknown = halfSurrogates
	refuseUnknown = json.JoinOptions(halfSurrogates, json.RejectUnknownMembers(true),
		json.WithUnmarshalers(json.JoinUnmarshalers(json.UnmarshalFunc(unmarshalEnd),
			json.UnmarshalFunc(unmarshalEndOrNull))))

	errNotObject = badJSON("must be a JSON object")
)

const (
	reauthField = "reauth_token"
	// maxFieldShown bounds how much of a caller's key an error repeats.
	maxFieldShown = 60
)

func badJSON(message string) error {
	return domain.Invalid("body", "%s", message).WithReason("invalid_json")
}

// unmarshalEnd reads a time in a body, where each is an end.
func unmarshalEnd(data []byte, end *time.Time) error {
	text, _ := jsontext.AppendUnquote(nil, data) // What is no string is no time either.
	var ok bool
	if *end, ok = domain.ParseEnd(string(text), time.UTC); !ok {
		return errors.New("not a time")
	}
	return nil
}

func unmarshalEndOrNull(data []byte, end *domain.Nullable[time.Time]) error {
	if *end = domain.Stated[time.Time](nil); string(data) == "null" {
		return nil
	}
	end.Value = new(time.Time)
	return unmarshalEnd(data, end.Value)
}

// decode reads one JSON object strictly: a field that would be ignored, or text that would be altered, is
// an error. No body is an empty object.
func decode[In any](body []byte, in *In) error {
	body = bytes.TrimSpace(body)
	if len(body) == 0 {
		return nil
	}
	if err := checkSyntax(body); err != nil {
		return err
	}
	if hasNUL(body) {
		return badJSON("must not hold the character NUL")
	}
	err := json.Unmarshal(body, in, refuseUnknown)
	if fault, ok := errors.AsType[*json.SemanticError](err); ok && errors.Is(err, json.ErrUnknownName) &&
		fault.JSONPointer == "/"+reauthField {
		return decodeWithoutReauth(body, in)
	}
	return describeMismatch(err)
}

// decodeKnown reads one JSON object, and passes over the fields that the input does not have.
func decodeKnown[In any](body []byte, in *In) error {
	if err := checkSyntax(body); err != nil {
		return err
	}
	return describeMismatch(json.Unmarshal(body, in, ignoreUnknown))
}

// decodeWithoutReauth lets a client send a re-auth token wherever it likes, without knowing which routes need one.
func decodeWithoutReauth[In any](body []byte, in *In) error {
	var fields map[string]jsontext.Value
	if err := json.Unmarshal(body, &fields, halfSurrogates); err != nil {
		return errNotObject
	}
	delete(fields, reauthField)
	body, err := json.Marshal(fields, halfSurrogates, json.Deterministic(true), jsontext.PreserveRawStrings(true))
	if err != nil {
		return err
	}
	return describeMismatch(json.Unmarshal(body, in, refuseUnknown))
}

// checkSyntax wants one JSON value with no key twice in any object, since readers differ on which of the two counts.
func checkSyntax(body []byte) error {
	if !utf8.Valid(body) {
		return badJSON("must be UTF-8")
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(body), halfSurrogates)
	_, err := decoder.ReadValue()
	if fault, ok := errors.AsType[*jsontext.SyntacticError](err); ok && errors.Is(err, jsontext.ErrDuplicateName) {
		return domain.Invalid(fieldPath(fault.JSONPointer), "must be given once").WithReason("duplicate_field")
	}
	if err != nil {
		return errNotObject
	}
	if len(bytes.Trim(body[decoder.InputOffset():], " \t\r\n")) > 0 {
		return badJSON("must be one JSON object with nothing after it")
	}
	return nil
}

// hasNUL finds the escape \u0000, which PostgreSQL cannot store.
func hasNUL(body []byte) bool {
	for {
		i := bytes.IndexByte(body, '\\')
		if i < 0 || i+2 > len(body) {
			return false
		}
		if bytes.HasPrefix(body[i:], []byte(`\u0000`)) {
			return true
		}
		body = body[i+2:]
	}
}

// describeMismatch names the field of a well-formed body that does not fit the input.
func describeMismatch(err error) error {
	if err == nil {
		return nil
	}
	fault, ok := errors.AsType[*json.SemanticError](err)
	if !ok || fault.JSONPointer == "" {
		return errNotObject
	}
	refusal := mismatchOf(fault)
	if rest, isOperation := strings.CutPrefix(string(fault.JSONPointer), "/operations/"); isOperation {
		position, _, _ := strings.Cut(rest, "/")
		if index, err := strconv.Atoi(position); err == nil {
			refusal.Index = &index
		}
	}
	return refusal
}

func mismatchOf(fault *json.SemanticError) *domain.Error {
	if errors.Is(fault, json.ErrUnknownName) {
		name := domain.Clip(fault.JSONPointer.LastToken(), maxFieldShown)
		return domain.Invalid(name, "is not a field of this request").WithReason("unknown_field")
	}
	want := fault.GoType
	// A type that reads itself, such as domain.Optional, wants the type that it wraps.
	if inner, ok := errors.AsType[*stdjson.UnmarshalTypeError](fault); ok {
		want = inner.Type
	}
	return domain.Invalid(fieldPath(fault.JSONPointer), "must be %s", describe(want))
}

// fieldPath writes "/checks/0/user" as "checks.user".
func fieldPath(pointer jsontext.Pointer) string {
	var names []string
	for token := range pointer.Tokens() {
		if strings.Trim(token, "0123456789") != "" {
			names = append(names, token)
		}
	}
	return domain.Clip(strings.Join(names, "."), maxFieldShown)
}

func describe(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return describe(t.Elem())
	case t == reflect.TypeFor[time.Time](), t == reflect.TypeFor[domain.Nullable[time.Time]]():
		return "a time such as 2030-01-31T12:00:00Z"
	case kind == reflect.String:
		return "a string"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Slice && t != reflect.TypeFor[domain.Attributes]():
		return "a list"
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "a whole number"
	}
	return "an object"
}
