package browser

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/require"
)

//go:embed find.js
var findScript string

// Keys for Press.
var (
	Enter     = input.Enter
	Escape    = input.Escape
	Tab       = input.Tab
	Slash     = input.Slash
	Down      = input.ArrowDown
	Backspace = input.Backspace
)

func quote(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}

func (p *Page) finder(kind, name string) string {
	return fmt.Sprintf("(%s)(%s, %s, %s)", findScript, quote(kind), quote(name), quote(p.within))
}

// Within narrows the search to the smallest row, list item, form or card that contains the text.
func (p *Page) Within(text string) *Page {
	return &Page{tab: p.tab, within: text}
}

// Click presses the link, button, checkbox or radio button whose name is, or else starts with, the given one.
func (p *Page) Click(name string) {
	p.t.Helper()
	var at proto.Point
	p.waitFor(fmt.Sprintf("something to click named %q", name), func() bool {
		result, err := p.evaluate(`(element => {
			// A menu follows a scroll only with the next frame, and would move from under the click.
			element.scrollIntoView({block: element.closest(":popover-open") ? "nearest" : "center", inline: "nearest"});
			const box = element.getClientRects()[0], x = box.x + box.width / 2, y = box.y + box.height / 2;
			return element.contains(document.elementFromPoint(x, y)) ? {x, y} : null;
		})(`+p.finder("control", name)+`)`, true)
		if err != nil || result.Value.Nil() {
			return false
		}
		at = proto.Point{X: result.Value.Get("x").Num(), Y: result.Value.Get("y").Num()}
		return true
	})
	for _, kind := range []proto.InputDispatchMouseEventType{
		proto.InputDispatchMouseEventTypeMousePressed, proto.InputDispatchMouseEventTypeMouseReleased,
	} {
		event := proto.InputDispatchMouseEvent{
			Type: kind, X: at.X, Y: at.Y, Button: proto.InputMouseButtonLeft, ClickCount: 1,
		}
		p.must(event.Call(p.page.Timeout(patience)))
	}
	p.settle()
}

// onField waits for the field with this label and runs a function of it, which returns whether it succeeded.
func (p *Page) onField(label, function string) {
	p.t.Helper()
	p.waitFor(fmt.Sprintf("the field %q", label), func() bool {
		return p.holds("(" + function + ")(" + p.finder("field", label) + ")")
	})
}

// Fill replaces the text of the field with this label.
func (p *Page) Fill(label, text string) {
	p.t.Helper()
	p.onField(label, `field => {
		field.focus();
		field.value = `+quote(text)+`;
		return field.dispatchEvent(new Event("input", {bubbles: true}));
	}`)
	p.settle()
}

// Choose picks an option, by its text, in the drop-down list with this label.
func (p *Page) Choose(label, option string) {
	p.t.Helper()
	p.onField(label, `list => {
		[...list.options].find(option => option.text.startsWith(`+quote(option)+`)).selected = true;
		return ["input", "change"].every(type => list.dispatchEvent(new Event(type, {bubbles: true})));
	}`)
	p.settle()
}

// Upload chooses a file in the field with this label.
func (p *Page) Upload(label, path string) {
	p.t.Helper()
	p.onField(label, `field => field.type === "file"`)
	field, err := p.evaluate(p.finder("field", label), false)
	p.must(err)
	p.must(proto.DOMSetFileInputFiles{Files: []string{path}, ObjectID: field.ObjectID}.Call(p.page))
}

// Value returns what the field with this label holds.
func (p *Page) Value(label string) string {
	p.t.Helper()
	p.onField(label, `field => field !== null`)
	return p.Eval(p.finder("field", label) + ".value")
}

// Type writes wherever the focus is.
func (p *Page) Type(text string) {
	p.t.Helper()
	p.must(proto.InputInsertText{Text: text}.Call(p.page))
	p.settle()
}

// Press presses keys, one after another.
func (p *Page) Press(keys ...input.Key) {
	p.t.Helper()
	p.must(p.page.Keyboard.Type(keys...))
	p.settle()
}

func (p *Page) text() string {
	result, err := p.evaluate(p.finder("text", ""), true)
	if err != nil || result.Value.Nil() {
		return ""
	}
	return result.Value.Str()
}

// See waits until the page, or its open dialog, shows each text. Line breaks count as spaces.
func (p *Page) See(texts ...string) {
	p.t.Helper()
	for _, text := range texts {
		p.waitFor(fmt.Sprintf("the text %q", text), func() bool { return strings.Contains(p.text(), text) })
	}
}

// SeeNo fails if the page shows any of the texts now. Call See first, for something that proves it has loaded.
func (p *Page) SeeNo(texts ...string) {
	p.t.Helper()
	shown := p.text()
	require.NotEmpty(p.t, shown, "nothing is shown to look in")
	for _, text := range texts {
		require.NotContains(p.t, shown, text)
	}
}

// Text waits for an element that matches a CSS selector and returns its text.
func (p *Page) Text(selector string) string {
	p.t.Helper()
	element := "document.querySelector(" + quote(selector) + ")"
	p.waitFor(selector, func() bool { return p.holds(element + " !== null") })
	return strings.TrimSpace(p.Eval(element + ".innerText"))
}

// Path returns the path and query in the address bar.
func (p *Page) Path() string {
	p.t.Helper()
	return p.Eval("location.pathname + location.search")
}

// At waits until the address bar holds this path and query.
func (p *Page) At(path string) {
	p.t.Helper()
	p.waitFor("the address "+path, func() bool {
		return p.holds("location.pathname + location.search === " + quote(path))
	})
	p.settle()
}
