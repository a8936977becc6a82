package console_test

import (
	"bytes"
	"maps"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"

	"github.com/rolecall/rolecall/internal/testkit"
)

func attribute(n *html.Node, name string) (value string, present bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func isInTemplate(n *html.Node) bool {
	return n != nil && (n.Data == "template" || isInTemplate(n.Parent))
}

// fieldsOf is what the first form of a page's main part would send if nothing were touched.
func fieldsOf(t *testing.T, r *testkit.Response) url.Values {
	t.Helper()
	_, main, _ := bytes.Cut(r.Body, []byte("<main"))
	_, form, found := bytes.Cut(main, []byte(`<form class="form"`))
	require.True(t, found, "no form in %s", words(r))
	form, _, _ = bytes.Cut(form, []byte("</form>"))
	root, err := html.Parse(bytes.NewReader(form))
	require.NoError(t, err)
	fields := url.Values{}
	for n := range root.Descendants() {
		name, _ := attribute(n, "name")
		value, _ := attribute(n, "value")
		kind, _ := attribute(n, "type")
		_, checked := attribute(n, "checked")
		_, selected := attribute(n, "selected")
		switch {
		case isInTemplate(n):
		case n.Data == "input" && (checked || kind != "radio" && kind != "checkbox"):
			fields.Add(name, value)
		case n.Data == "textarea" && n.FirstChild != nil:
			fields.Add(name, n.FirstChild.Data)
		case n.Data == "option" && selected:
			name, _ = attribute(n.Parent, "name")
			fields.Add(name, value)
		}
	}
	return fields
}

// sendFields posts a form's fields, with some replaced by name and value pairs.
func sendFields(as *testkit.Caller, path string, fields url.Values, pairs ...string) *testkit.Response {
	fields = maps.Clone(fields)
	for i := 0; i < len(pairs); i += 2 {
		fields.Set(pairs[i], pairs[i+1])
	}
	return as.With("Content-Type", "application/x-www-form-urlencoded").Post(path, fields.Encode())
}

// resend opens a form and sends it, with some fields filled in.
func resend(t *testing.T, as *testkit.Caller, path string, pairs ...string) *testkit.Response {
	t.Helper()
	return sendFields(as, path, fieldsOf(t, as.Get(path).OK()), pairs...)
}
