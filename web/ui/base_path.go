package ui

import (
	"context"
	"strings"
)

type basePathKey struct{}

// Under returns the context in which to render a page that is served under a path, such as "/authz".
func Under(ctx context.Context, basePath string) context.Context {
	return context.WithValue(ctx, basePathKey{}, basePath)
}

// At is what a page writes for an address. Code names our pages from the root, as "/dashboard", and At puts the base
// path before them. Any other address comes back unchanged.
func At(ctx context.Context, address string) string {
	if !strings.HasPrefix(address, "/") || strings.HasPrefix(address, "//") {
		return address
	}
	basePath, _ := ctx.Value(basePathKey{}).(string)
	return basePath + address
}
