package openapi

import (
	"cmp"
	"encoding"
	"encoding/json"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"
)

const refPrefix = "#/components/schemas/"

// Schema is a JSON Schema. The zero value allows anything.
type Schema struct {
	Ref         string             `json:"$ref,omitempty"`
	Type        string             `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Description string             `json:"description,omitempty"`
	Const       *bool              `json:"const,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	AnyOf       []*Schema          `json:"anyOf,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Values      *Schema            `json:"additionalProperties,omitempty"`
	// Order lists Properties as the Go type declares them.
	Order []string `json:"-"`
}

// Ref refers to a component.
func Ref(name string) *Schema { return &Schema{Ref: refPrefix + name} }

// Name is the component that the schema refers to, or "".
func (s *Schema) Name() string { return strings.TrimPrefix(s.Ref, refPrefix) }

// With adds a property to an object, or replaces it.
func (s *Schema) With(name string, property *Schema, required bool) *Schema {
	if s.Properties == nil {
		s.Type, s.Properties = "object", map[string]*Schema{}
	}
	if s.Properties[name] == nil {
		s.Order = append(s.Order, name)
	}
	if required && !slices.Contains(s.Required, name) {
		s.Required = append(s.Required, name)
	}
	s.Properties[name] = property
	return s
}

// OrNull also allows null.
func OrNull(s *Schema) *Schema { return &Schema{AnyOf: []*Schema{s, {Type: "null"}}} }

// Reflector derives schemas from Go types as encoding/json reads and writes them. A field is required unless it is
// tagged omitempty or omitzero, and a pointer that is always written may be null. Named structs become components.
type Reflector struct {
	// Components receives the named schemas.
	Components map[string]*Schema
	// Known are the schemas of types that encode themselves, or that have a fixed set of values.
	Known map[reflect.Type]Schema
	// Names are the public names of the components that do not have their Go type's.
	Names map[reflect.Type]string
	// Glossary describes fields by their JSON name. A field's own doc tag comes first.
	Glossary map[string]string

	names map[reflect.Type]string
}

// codecs are the interfaces by which a type has another shape in JSON than in Go.
var codecs = []reflect.Type{
	reflect.TypeFor[json.Marshaler](), reflect.TypeFor[json.Unmarshaler](),
	reflect.TypeFor[encoding.TextMarshaler](), reflect.TypeFor[encoding.TextUnmarshaler](),
}

// Of returns a new schema for a type. It panics for one that encodes itself and is not Known.
func (r *Reflector) Of(t reflect.Type) *Schema {
	if known, ok := r.Known[t]; ok {
		return &known
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return &Schema{Type: "string", Format: "date-time"}
	case t == reflect.TypeFor[json.RawMessage](), kind == reflect.Interface:
		return &Schema{}
	case kind == reflect.Pointer:
		return r.Of(t.Elem())
	case slices.ContainsFunc(codecs, reflect.PointerTo(t).Implements):
		panic(t.String() + " reads or writes its own JSON, so its schema must be among the known ones")
	case kind == reflect.Bool:
		return &Schema{Type: "boolean"}
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return &Schema{Type: "integer"}
	case kind == reflect.Float32 || kind == reflect.Float64:
		return &Schema{Type: "number"}
	case kind == reflect.String, kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return &Schema{Type: "string"}
	case kind == reflect.Slice || kind == reflect.Array:
		return &Schema{Type: "array", Items: r.Of(t.Elem())}
	case kind == reflect.Map:
		return &Schema{Type: "object", Values: r.Of(t.Elem())}
	case t.Name() == "" || strings.Contains(t.Name(), "["):
		return r.Object(t)
	}
	return Ref(r.component(t))
}

func (r *Reflector) component(t reflect.Type) string {
	if name, ok := r.names[t]; ok {
		return name
	}
	name := cmp.Or(r.Names[t], capital(t.Name()))
	if r.Components[name] != nil {
		name = capital(path.Base(t.PkgPath())) + name
	}
	if r.names == nil {
		r.names = map[reflect.Type]string{}
	}
	r.names[t], r.Components[name] = name, &Schema{} // Set first, since a type may hold itself.
	*r.Components[name] = *r.Object(t)
	return name
}

// Object spells out a struct's fields, where Of would refer to its component.
func (r *Reflector) Object(t reflect.Type) *Schema {
	object := &Schema{Type: "object"}
	r.addFields(object, t, true)
	return object
}

func (r *Reflector) addFields(object *Schema, t reflect.Type, present bool) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		isPointer := field.Type.Kind() == reflect.Pointer
		switch {
		case name == "-" || !field.IsExported() && !field.Anonymous:
		case options == "embed": // The object takes further members.
			object.Values = r.Of(field.Type.Elem())
		case field.Anonymous && name == "" && isPointer:
			r.addFields(object, field.Type.Elem(), false)
		case field.Anonymous && name == "":
			r.addFields(object, field.Type, present)
		default:
			name = cmp.Or(name, field.Name)
			property, always := r.Of(field.Type), !strings.Contains(options, "omit")
			if isPointer && always {
				property = OrNull(property)
			}
			property.Description = r.Describe(name, field)
			object.With(name, property, always && present)
		}
	}
}

// Describe says what a field means.
func (r *Reflector) Describe(name string, field reflect.StructField) string {
	return cmp.Or(field.Tag.Get("doc"), r.Glossary[name])
}
