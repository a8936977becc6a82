package cli

import (
	"errors"
	"net/url"
	"strings"
)

// originList is a flag of web origins, each kept as a browser writes it in the Origin header.
type originList []string

func (o *originList) String() string     { return strings.Join(*o, ",") }
func (o *originList) Type() string       { return "origin" }
func (o *originList) GetSlice() []string { return *o }

func (o *originList) Set(list string) error {
	defaultPorts := map[string]string{"http": ":80", "https": ":443"}
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "/")
		u, err := url.Parse(text)
		if err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" || text != u.Scheme+"://"+u.Host ||
			strings.Contains(text, "*") {
			return errors.New("an origin is a scheme and a host, such as https://app.example.com, with no path or wildcard")
		}
		*o = append(*o, strings.TrimSuffix(text, defaultPorts[u.Scheme]))
	}
	return nil
}

// redirectOrigins is an originList under the type's name that its flag was released with.
type redirectOrigins struct{ *originList }

func (redirectOrigins) Type() string { return "strings" }
