// Package web holds the console's stylesheet, script, icons and fonts, and serves them from the binary.
//
// There is no build step. The files of static/css are joined in name order into console.css, and those of
// static/js into console.js, so a page that needs its own style or script adds a file.
package web

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/hex"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
)

// Prefix is the path under which Handler expects to be mounted.
const Prefix = "/static/"

//go:embed static
var static embed.FS

var contentTypes = map[string]string{
	".css":   "text/css; charset=utf-8",
	".js":    "text/javascript; charset=utf-8",
	".svg":   "image/svg+xml",
	".txt":   "text/plain; charset=utf-8",
	".woff2": "font/woff2",
}

type bundle struct {
	version string // one hash for all files, so that they can name each other by relative URL
	plain   map[string][]byte
	gzipped map[string][]byte
}

var assets = sync.OnceValue(func() bundle {
	b := bundle{plain: map[string][]byte{}, gzipped: map[string][]byte{}}
	hash := sha256.New()
	err := fs.WalkDir(static, "static", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := static.ReadFile(file)
		name := strings.TrimPrefix(file, "static/")
		switch path.Dir(name) {
		case "css":
			name = "console.css"
		case "js":
			// A block keeps each file's names to itself.
			name, data = "console.js", []byte("{\n"+string(data)+"}\n")
		}
		b.plain[name] = append(b.plain[name], data...)
		hash.Write([]byte(name))
		hash.Write(data)
		return err
	})
	if err != nil {
		panic("web: reading embedded files: " + err.Error())
	}
	for name, data := range b.plain {
		if path.Ext(name) != ".woff2" {
			b.gzipped[name] = compress(data)
		}
	}
	b.version = hex.EncodeToString(hash.Sum(nil)[:6])
	return b
})

func compress(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // writing to memory cannot fail
	_ = w.Close()
	return out.Bytes()
}

// URL returns the address of an asset, such as "console.css". It changes whenever any asset does.
func URL(name string) string {
	return Prefix + assets().version + "/" + name
}

// Handler serves the addresses that URL returns, to be cached for good. An address from another build, as seen
// during a rolling upgrade, gets this build's file and is not cached.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		b := assets()
		version, name, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, Prefix), "/")
		data, ok := b.plain[name]
		if !ok {
			http.NotFound(w, r)
			return
		}
		h := w.Header()
		h.Set("Content-Type", contentTypes[path.Ext(name)])
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Vary", "Accept-Encoding")
		h.Set("Cache-Control", "no-store")
		if version == b.version {
			h.Set("Cache-Control", "public, max-age=31536000, immutable")
		}
		if small, ok := b.gzipped[name]; ok && strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			h.Set("Content-Encoding", "gzip")
			data = small
		}
		_, _ = w.Write(data) // the client has gone; nothing is left to tell it
	})
}

// Allowances are what a page may use beyond this server's own files.
type Allowances struct {
	// FormTargets are the other origins to which signing in may lead. Browsers apply form-action to the redirect that
	// follows a form.
	FormTargets []string
	// Image is the address of one image, and Style the text of one style element. Either may be empty.
	Image, Style string
}

// ContentSecurityPolicy is the header for every page: no inline script or style, and nothing from elsewhere, but for
// what is allowed.
func ContentSecurityPolicy(allowed Allowances) string {
	policy := "default-src 'self'; img-src 'self' data:"
	if image, err := url.Parse(allowed.Image); err == nil && image.Host != "" {
		policy += " " + image.Scheme + "://" + image.Host
	}
	if allowed.Style != "" {
		digest := sha256.Sum256([]byte(allowed.Style))
		policy += "; style-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'"
	}
	return policy + "; object-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action " +
		strings.Join(append([]string{"'self'"}, allowed.FormTargets...), " ")
}
