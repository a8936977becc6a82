package edge

import (
	"cmp"
	"net/url"
	"reflect"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/rolecall/rolecall/internal/domain"
)

var errBadQuery = domain.Invalid("query", "is not properly escaped")

// Parameter is a field of an input that comes from the path (tagged uri) or the query (tagged form).
type Parameter struct {
	Name   string
	InPath bool
	Field  reflect.StructField
}

// Parameters lists the parameters of an input type, those of its embedded structs included.
func Parameters(input reflect.Type) []Parameter {
	var parameters []Parameter
	for _, field := range reflect.VisibleFields(input) {
		if name := cmp.Or(field.Tag.Get("uri"), field.Tag.Get("form")); name != "" {
			parameters = append(parameters, Parameter{name, field.Tag.Get("uri") != "", field})
		}
	}
	return parameters
}

// UnescapeParameters decodes the parameters of a path that was matched in its escaped form.
func UnescapeParameters(c *gin.Context) {
	for i, parameter := range c.Params {
		if value, err := url.PathUnescape(parameter.Value); err == nil { // The server has refused a bad escape.
			c.Params[i].Value = value
		}
	}
}

// Binder returns a function that fills an input's parameters from a request. Unlike Gin's own, it leaves
// untagged fields alone, and its errors name the parameter. It passes over unknown and empty parameters, which
// a page's forms send; the API refuses them first, with CheckQuery.
func Binder[In any]() func(*gin.Context, *In) error {
	parameters := Parameters(reflect.TypeFor[In]())
	return func(c *gin.Context, in *In) error {
		if len(parameters) == 0 {
			return nil
		}
		query, err := url.ParseQuery(c.Request.URL.RawQuery)
		if err != nil {
			return errBadQuery
		}
		for _, p := range parameters {
			values := query[p.Name]
			if p.InPath {
				values = []string{c.Param(p.Name)}
			}
			if len(values) > 1 {
				return domain.Invalid(p.Name, "must be given once")
			} else if len(values) == 1 {
				if err := set(reflect.ValueOf(in).Elem().FieldByIndex(p.Field.Index), p.Name, values[0]); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

func set(field reflect.Value, name, text string) (err error) {
	if !domain.IsText(text) {
		return domain.Invalid(name, "must be UTF-8 text without NUL")
	}
	target := field.Addr().Interface()
	if optional, ok := target.(*domain.Optional); ok {
		*optional = domain.Some(text)
		return nil
	}
	if text == "" {
		return nil
	}
	want := "a whole number"
	switch target := target.(type) {
	case *bool:
		want = "true or false"
		*target, err = strconv.ParseBool(text)
	case **bool:
		want, *target = "true or false", new(bool)
		**target, err = strconv.ParseBool(text)
	case *int:
		*target, err = strconv.Atoi(text)
	case *int64:
		*target, err = strconv.ParseInt(text, 10, 64)
	case **int:
		*target = new(int)
		**target, err = strconv.Atoi(text)
	case *time.Time:
		var ok bool
		parse := domain.ParseStart
		if name == "until" {
			parse = domain.ParseEnd
		}
		if *target, ok = parse(text, time.UTC); !ok {
			return domain.Invalid(name, "must be a date or an RFC 3339 time, such as 2030-01-31T12:00:00Z")
		}
	default:
		field.SetString(text)
	}
	if err != nil {
		return domain.Invalid(name, "must be %s", want)
	}
	return nil
}
