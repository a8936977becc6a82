// Package openapi holds the part of OpenAPI 3.1 that describes our API, and derives its schemas from Go types.
// It knows no routes: package api builds the document from its route table.
package openapi

import (
	"encoding/json"
	"slices"
	"strings"
)

// Document is a whole description.
type Document struct {
	OpenAPI    string                           `json:"openapi"`
	Info       Info                             `json:"info"`
	Servers    []Server                         `json:"servers,omitempty"`
	Tags       []Tag                            `json:"tags"`
	Security   []Requirement                    `json:"security"`
	Paths      map[string]map[string]*Operation `json:"paths"`
	Components Components                       `json:"components"`
	// Reasons lists those of all refusals by their HTTP status. ReasonExamples has a message for "<status> <reason>".
	Reasons        map[int][]string  `json:"x-reasons"`
	ReasonExamples map[string]string `json:"x-reason-examples"`
	// Operations are those of Paths, in the order in which they were added.
	Operations []*Operation `json:"-"`
}

// Server is the address below which the paths lie.
type Server struct {
	URL string `json:"url"`
}

// Info introduces the API.
type Info struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

// Tag names a group of operations.
type Tag struct {
	Name string `json:"name"`
}

// Requirement names one way to authenticate. An empty one stands for none.
type Requirement map[string][]string

// Components are the parts that operations refer to.
type Components struct {
	Schemas         map[string]*Schema        `json:"schemas"`
	SecuritySchemes map[string]SecurityScheme `json:"securitySchemes"`
}

// SecurityScheme is one kind of credential.
type SecurityScheme struct {
	Type        string `json:"type"`
	Scheme      string `json:"scheme,omitempty"`
	In          string `json:"in,omitempty"`
	Name        string `json:"name,omitempty"`
	Description string `json:"description"`
}

// Operation is one method of one path.
type Operation struct {
	Method      string              `json:"-"`
	Path        string              `json:"-"`
	ID          string              `json:"operationId"`
	Tags        []string            `json:"tags"`
	Summary     string              `json:"summary"`
	Description string              `json:"description,omitempty"`
	Security    []Requirement       `json:"security,omitempty"`
	Parameters  []Parameter         `json:"parameters,omitempty"`
	Body        *Body               `json:"requestBody,omitempty"`
	Responses   map[string]Response `json:"responses"`
	// HasExample says that the examples of its parameters and its body make a whole request.
	HasExample bool `json:"-"`
}

// Parameter is a value in the path, the query or a header.
type Parameter struct {
	Name        string  `json:"name"`
	In          string  `json:"in"`
	Required    bool    `json:"required,omitempty"`
	Description string  `json:"description,omitempty"`
	Schema      *Schema `json:"schema"`
	Example     string  `json:"example,omitempty"`
}

// Body is what a request carries.
type Body struct {
	Required bool    `json:"required,omitempty"`
	Content  Content `json:"content"`
}

// Response is one kind of answer.
type Response struct {
	Description string  `json:"description"`
	Content     Content `json:"content"`
}

// Content maps media types to their shapes.
type Content map[string]Media

// Media is the shape of a body.
type Media struct {
	Schema  *Schema         `json:"schema"`
	Example json.RawMessage `json:"example,omitempty"`
}

// Add files an operation under its path, and its tag if that is new. It makes the id from the method and the path:
// GET /api/folders/{id} is getFoldersById.
func (d *Document) Add(tag string, op *Operation) {
	method := strings.ToLower(op.Method)
	op.ID, op.Tags = method, []string{tag}
	words := strings.ReplaceAll(strings.TrimPrefix(op.Path, "/api/"), "{", "by-")
	for word := range strings.FieldsFuncSeq(words, func(r rune) bool { return strings.ContainsRune("/}-_.", r) }) {
		op.ID += capital(word)
	}
	if d.Paths[op.Path] == nil {
		d.Paths[op.Path] = map[string]*Operation{}
	}
	d.Paths[op.Path][method], d.Operations = op, append(d.Operations, op)
	if !slices.Contains(d.Tags, Tag{tag}) {
		d.Tags = append(d.Tags, Tag{tag})
	}
}

// Resolve follows a reference. Any other schema is returned as it is.
func (d *Document) Resolve(s *Schema) *Schema {
	if name := s.Name(); name != "" {
		return d.Components.Schemas[name]
	}
	return s
}

func capital(word string) string { return strings.ToUpper(word[:1]) + word[1:] }
