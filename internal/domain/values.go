package domain

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/google/uuid"
)

// Strings is a list that is stored as a text array.
type Strings []string

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Value writes the list as an array literal.
func (s Strings) Value() (driver.Value, error) {
	quoted := make([]string, len(s))
	for i, text := range s {
		quoted[i] = `"` + arrayEscapes.Replace(text) + `"`
	}
	return "{" + strings.Join(quoted, ",") + "}", nil
}

// Scan reads an array of role or permission names, which hold nothing that needs an escape.
func (s *Strings) Scan(source any) error {
	text, ok := source.(string)
	if !ok && source != nil {
		return fmt.Errorf("cannot read %T as a text array", source)
	}
	*s = strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(`{},"`, r) })
	return nil
}

// GormDataType keeps GORM from taking the list for a relation.
func (Strings) GormDataType() string { return "text[]" }

// MarshalJSON writes no list as an empty one.
func (s Strings) MarshalJSON() ([]byte, error) { return json.Marshal(append([]string{}, s...)) }

// Nullable is a JSON field that tells "absent" from "null".
type Nullable[T comparable] struct {
	Set   bool
	Value *T
}

// Stated is a Nullable that is present, with a value or as null.
func Stated[T comparable](value *T) Nullable[T] { return Nullable[T]{Set: true, Value: value} }

// Or is the value if the field is present, and otherwise the one that stays.
func (n *Nullable[T]) Or(stored *T) *T {
	if n.Set {
		return n.Value
	}
	return stored
}

// UnmarshalJSON records that the field was present.
func (n *Nullable[T]) UnmarshalJSON(data []byte) error {
	n.Set = true
	return json.Unmarshal(data, &n.Value)
}

// Optional is a text field for which "absent" has a meaning that an empty or null value must not get by accident.
type Optional struct {
	Set   bool
	Value string
}

// Some is an Optional that is present.
func Some(text string) Optional { return Optional{Set: true, Value: text} }

// UnmarshalJSON records that the field was present.
func (o *Optional) UnmarshalJSON(data []byte) error {
	o.Set = true
	return json.Unmarshal(data, &o.Value)
}

// NewID returns a UUID. Later ones sort after earlier ones.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// OrNil is a pointer to text, or nil when it is empty.
func OrNil(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// OrZero is what the pointer holds, or the zero value.
func OrZero[T any](pointer *T) T {
	if pointer == nil {
		var zero T
		return zero
	}
	return *pointer
}
