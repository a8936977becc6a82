package testkit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/rolecall/rolecall/internal/api"
	"github.com/rolecall/rolecall/internal/openapi"
)

// contract is the OpenAPI document, ready to judge exchanges by.
type contract struct {
	document *openapi.Document
	routes   *http.ServeMux
	mu       sync.Mutex
	compiled map[*openapi.Schema]*jsonschema.Schema
}

var theContract = sync.OnceValue(func() *contract {
	c := &contract{
		document: api.Describe(""), routes: http.NewServeMux(), compiled: map[*openapi.Schema]*jsonschema.Schema{},
	}
	for _, op := range c.document.Operations {
		c.routes.Handle(op.Method+" "+strings.Replace(op.Path, "{path}", "{path...}", 1), http.NotFoundHandler())
	}
	return c
})

// Conforms reports how an exchange with a documented route differs from the OpenAPI document. Every request of a Caller
// is held to it, so each test of the API is also a test of the document.
func Conforms(request *http.Request, body []byte, answer *Response) error {
	c := theContract()
	_, pattern := c.routes.Handler(request)
	_, path, _ := strings.Cut(pattern, " ")
	op := c.document.Paths[strings.Replace(path, "...", "", 1)][strings.ToLower(request.Method)]
	if op == nil || answer.Header.Get("X-Request-Id") == "" { // not a route, or not Rolecall that answered
		return nil
	}
	response, listed := op.Responses[strconv.Itoa(answer.Status)]
	if !listed && answer.Status < http.StatusBadRequest {
		return fmt.Errorf("OpenAPI does not list the status %d for %s", answer.Status, pattern)
	} else if !listed {
		response = op.Responses["default"]
	}
	if reason := answer.Reason(); reason != "" && !slices.Contains(c.document.Reasons[answer.Status], reason) {
		return fmt.Errorf("OpenAPI does not list %d %s: make it with a literal reason, and run \"make generate\"",
			answer.Status, reason)
	}
	mediaType, _, _ := mime.ParseMediaType(answer.Header.Get("Content-Type"))
	media, listed := response.Content[mediaType]
	if _, anything := response.Content["*/*"]; !listed && !anything {
		return fmt.Errorf("OpenAPI does not list %q as an answer of %s", mediaType, pattern)
	}
	if listed && mediaType == "application/json" && request.Method != http.MethodHead {
		if err := c.validate(media.Schema, answer.Body); err != nil {
			return fmt.Errorf("the answer is not as OpenAPI says (a nil slice or map is written as null): %w", err)
		}
	}
	if answer.Status >= http.StatusBadRequest || op.Body == nil || op.Body.Content["application/json"].Schema == nil {
		return nil
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(body, &fields) // No body has no fields.
	for _, name := range c.document.Resolve(op.Body.Content["application/json"].Schema).Required {
		if fields[name] == nil {
			return fmt.Errorf("OpenAPI says that %s is required, but the request did without: tag it omitempty", name)
		}
	}
	return nil
}

func (c *contract) validate(schema *openapi.Schema, body []byte) error {
	compiled, err := c.compile(schema)
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	if err != nil {
		return err
	}
	return compiled.Validate(value)
}

func (c *contract) compile(schema *openapi.Schema) (_ *jsonschema.Schema, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if compiled := c.compiled[schema]; compiled != nil {
		return compiled, nil
	}
	text, err := json.Marshal(struct {
		*openapi.Schema
		Components openapi.Components `json:"components"`
	}{schema, c.document.Components})
	if err != nil {
		return nil, err
	}
	source, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	const name = "urn:rolecall:schema"
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	if err := compiler.AddResource(name, source); err != nil {
		return nil, err
	}
	c.compiled[schema], err = compiler.Compile(name)
	return c.compiled[schema], err
}
