package browser

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	wide   = 1360
	narrow = 375
	height = 860
)

var axeSource = sync.OnceValues(func() ([]byte, error) {
	dir, err := exec.CommandContext(context.Background(), "go", "list", "-f", "{{.Dir}}",
		"github.com/rolecall/rolecall/internal/testkit/browser").Output()
	if err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(strings.TrimSpace(string(dir)), "node_modules", "axe-core", "axe.min.js"))
})

// A theme changes only colours, so the second run checks only those.
const axeScript = `(options => axe.run(document, {preload: false, resultTypes: ["violations"], ...options})
	.then(result =>
	result.violations.filter(v => v.impact === "serious" || v.impact === "critical").flatMap(v =>
		v.nodes.slice(0, 3).map(node => v.id + ": " + node.html + "\n" + node.failureSummary)).join("\n")))`

const overflowScript = `[document.documentElement, ...document.querySelectorAll("dialog[open], .card, .sheet")]
	.filter(box => box.scrollWidth > box.clientWidth + 1)
	.map(box => box.cloneNode().outerHTML + " is " + box.scrollWidth + " px wide in " + box.clientWidth).join("\n")`

// Inspect fails the test if axe-core finds a serious or critical violation in either theme, or if anything
// overflows sideways on a wide screen or at 375 px. When ROLECALL_TEST_SCREENSHOTS names a folder, it saves
// name.png, name-dark.png and name-narrow.png there. Without scripts axe-core cannot run, and only the rest is done.
func (p *Page) Inspect(name string) {
	p.t.Helper()
	p.settle()
	p.checkAccess(name+", light", `{}`)
	assert.Empty(p.t, p.Eval(overflowScript), "%s overflows", name)
	p.screenshot(name)

	p.prefer("dark")
	p.checkAccess(name+", dark", `{runOnly: ["color-contrast", "link-in-text-block"]}`)
	p.screenshot(name + "-dark")
	p.prefer("light")

	p.resize(narrow, height)
	assert.Empty(p.t, p.Eval(overflowScript), "%s overflows at %d px", name, narrow)
	p.screenshot(name + "-narrow")
	p.resize(wide, height)
}

// OnPhone makes the window 375 px wide, until the next Inspect.
func (p *Page) OnPhone() *Page {
	p.t.Helper()
	p.resize(narrow, height)
	return p
}

func (p *Page) checkAccess(name, options string) {
	p.t.Helper()
	if !p.scripts {
		return
	}
	if !p.holds(`"axe" in window`) {
		source, err := axeSource()
		require.NoError(p.t, err, "axe-core is missing: run `npm ci` in internal/testkit/browser")
		_, err = p.evaluate(string(source), false)
		p.must(err)
	}
	assert.Empty(p.t, p.Eval(axeScript+"("+options+")"), "axe-core on %s", name)
}

func (p *Page) resize(width, height int) {
	p.t.Helper()
	p.must(proto.EmulationSetDeviceMetricsOverride{Width: width, Height: height, DeviceScaleFactor: 1}.Call(p.page))
	p.waitFor("the window to resize", func() bool { return p.holds("innerWidth === " + strconv.Itoa(width)) })
}

// prefer sets the system's theme. Motion is off, so that colours are never measured halfway through a fade.
func (p *Page) prefer(theme string) {
	p.t.Helper()
	p.must(proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{
		{Name: "prefers-color-scheme", Value: theme},
		{Name: "prefers-reduced-motion", Value: "reduce"},
	}}.Call(p.page))
}

func (p *Page) screenshot(name string) {
	p.t.Helper()
	folder := os.Getenv("ROLECALL_TEST_SCREENSHOTS")
	if folder == "" {
		return
	}
	size, err := p.evaluate(
		`[innerWidth, document.querySelector("dialog[open], .palette:not([hidden])")
			? 0 : document.documentElement.scrollHeight]`, true)
	p.must(err)
	width, full := size.Value.Get("0").Int(), size.Value.Get("1").Int()
	p.resize(width, min(max(full, height), 2*height))
	shot, err := proto.PageCaptureScreenshot{}.Call(p.page.Timeout(patience))
	p.must(err)
	p.resize(width, height)
	p.must(os.MkdirAll(folder, 0o750))
	p.must(os.WriteFile(filepath.Join(folder, name+".png"), shot.Data, 0o600))
}
