// Package docs_test holds the manual to the product: it runs the pages' commands and configuration as they are written.
//
// A block marked sh is run. A text block after it lists lines that its output must have, where … stands for anything. A
// block with title="name" is saved under that name, beside the files of the folder recipes. Blocks of any other kind,
// such as console, are only shown.
package docs_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

var fence = regexp.MustCompile("(?ms)^```(\\w*)(?: title=\"(.*?)\")?\n(.*?)^```$")

type block struct{ kind, title, text string }

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// blocks reads the pages, with each of some addresses swapped for the one that follows it.
func blocks(t *testing.T, pages []string, swaps ...string) (all []block) {
	t.Helper()
	for _, page := range pages {
		for _, match := range fence.FindAllStringSubmatch(strings.NewReplacer(swaps...).Replace(read(t, page)), -1) {
			all = append(all, block{match[1], match[2], match[3]})
		}
	}
	return all
}

func save(t *testing.T, all []block) (folder string) {
	t.Helper()
	folder = t.TempDir()
	require.NoError(t, os.CopyFS(folder, os.DirFS("recipes")))
	for _, b := range all {
		if b.title != "" {
			require.NoError(t, os.WriteFile(filepath.Join(folder, b.title), []byte(b.text), 0o600))
		}
	}
	return folder
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// follow runs the blocks in one shell, as a reader would, in an empty folder.
func follow(t *testing.T, all []block, environment ...string) {
	t.Helper()
	const divider = "\n--8<--\n"
	script := "set -euo pipefail\ntrap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"
	for _, b := range all {
		if b.kind == "sh" {
			script += b.text
		}
		script += "echo '" + divider + "'\n"
	}
	shell := exec.CommandContext(t.Context(), "bash", "-c", script)
	shell.Dir, shell.WaitDelay = save(t, all), time.Minute
	shell.Env = slices.Concat(slices.DeleteFunc(os.Environ(), isSetting), environment,
		[]string{"ROLECALL_LEASE=1m", "ROLECALL_DRAIN_DELAY=0"},
		[]string{"PATH=" + filepath.Dir(testkit.Binary(t)) + ":" + os.Getenv("PATH")})
	var complaints strings.Builder
	shell.Stderr = &complaints
	output, err := shell.Output()
	require.NoError(t, err, "%s\n%s", output, &complaints)

	outputs := strings.Split(string(output), divider)
	assert.NotContains(t, string(output), `"success":false`)
	for i, b := range all {
		if b.kind == "text" && i > 0 && all[i-1].kind == "sh" {
			for line := range strings.Lines(b.text) {
				assert.Regexp(t, "(?m)^"+strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), "…", ".*")+"$", outputs[i-1],
					all[i-1].text)
			}
		}
	}
}

// isSetting finds the developer's own settings, which could point the commands at a database that matters.
func isSetting(variable string) bool {
	return strings.HasPrefix(variable, "PG") || strings.HasPrefix(variable, "ROLECALL_") &&
		!strings.HasPrefix(variable, "ROLECALL_POSTGRES_")
}

func TestQuickStartAndThePagesThatContinueIt(t *testing.T) {
	address := freeAddress(t)
	// The reader makes an admin in the browser, by the set-up link.
	setUp := block{
		kind: "sh", text: "echo 'a long password' | rolecall admin create --email root@example.com --password-stdin\n",
	}
	follow(t, slices.Concat(blocks(t, []string{"quick-start.md", "backend.md", "authzen.md", "accounts.md", "audit.md"},
		"127.0.0.1:8080", address, "https://app.example.com/hooks", "http://"+address+"/hooks"),
		[]block{setUp}, blocks(t, []string{"troubleshooting.md", "monitoring.md"})), "ROLECALL_LISTEN="+address)
}

func TestConceptsPage(t *testing.T) {
	t.Parallel()
	follow(t, blocks(t, []string{"concepts.md"}))
}

func TestThePolicyPages(t *testing.T) {
	t.Parallel()
	database, address := testkit.NewDatabase(t), freeAddress(t)
	superuser, err := pgx.ParseConfig(database.SuperuserURL)
	require.NoError(t, err)
	follow(t, blocks(t, []string{"policy.md", "changing-policy.md"}, "127.0.0.1:8080", address),
		"ROLECALL_DATABASE_URL="+database.URL, "ROLECALL_LISTEN="+address,
		"PGHOST="+superuser.Host, "PGUSER="+superuser.User)
}

func TestPagesThatStartAServer(t *testing.T) {
	t.Parallel()
	for _, pages := range [][]string{{"domains.md", "tenants.md", "keys.md", "directory.md"}, {"conditions.md"}} {
		address := freeAddress(t)
		follow(t, blocks(t, pages, "127.0.0.1:8080", address), "ROLECALL_LISTEN="+address)
	}
}

func TestPagesAboutMoving(t *testing.T) {
	for _, page := range []string{"migrating.md", "casbin.md"} {
		url := testkit.NewDatabase(t).URL
		follow(t, blocks(t, []string{page}, "postgres://admin@db.example.com/app", "'"+url+"'"),
			"ROLECALL_DATABASE_URL="+url)
	}
}

// The policy page claims to list every key, and the page on installing every setting of the server.
func TestReferencesAreComplete(t *testing.T) {
	flag := regexp.MustCompile(`--[a-z][a-z-]+`)
	help, err := exec.CommandContext(t.Context(), testkit.Binary(t), "serve", "--help").Output()
	require.NoError(t, err)
	pages := read(t, "install.md") + read(t, "identity.md")
	for _, name := range flag.FindAllString(string(help), -1) {
		assert.True(t, name == "--help" || name == "--json" || strings.Contains(pages, "`"+name), "no page explains %s", name)
	}

	page, keys := read(t, "policy.md"), 0
	for _, list := range regexp.MustCompile(`(?s)(?:p\.fields\([^,]+, "[^"]+"|`+
		`(?:kind|model)Keys += (?:append\()?\[\]string\{)([^)}]*)`).
		FindAllStringSubmatch(
			read(t, "../internal/policy/parse.go")+read(t, "../internal/policy/parse_kind.go")+
				read(t, "../internal/policy/routes_parse.go"), -1) {
		for _, key := range regexp.MustCompile(`"(\w+)"`).FindAllStringSubmatch(list[1], -1) {
			keys++
			assert.Regexp(t, "[`{ ]"+key[1]+"[`:,}]", page)
		}
	}
	assert.Greater(t, keys, 40)
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages, err := filepath.Glob("*.md")
	require.NoError(t, err)
	link, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`[^a-z0-9_ \n#-]`)
	for _, page := range append(pages, "../README.md", "../CHANGELOG.md") {
		assert.Contains(t, read(t, "README.md")+"(README.md)(../README.md)(../CHANGELOG.md)",
			fmt.Sprintf("(%s)", page), "the index lacks a page")
		for _, match := range link.FindAllStringSubmatch(fence.ReplaceAllString(read(t, page), ""), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); assert.NoError(t, err, page) && match[2] != "" {
				headings := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(read(t, target)), ""), " ", "-")
				assert.True(t, strings.Contains(headings, "#-"+match[2]+"\n"), "%s: no heading for %s", page, match[0])
			}
		}
	}
}
