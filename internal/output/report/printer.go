package report

import (
	"bufio"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

// A span is text in one style, given as the parameter of an SGR sequence.
type span struct{ style, text string }

func plain(text string) span { return span{"", text} }
func bold(text string) span  { return span{"1", text} }
func faint(text string) span { return span{"2", text} }

var markStyles = map[mark]string{
	added:   "32",   // green
	changed: "33",   // yellow
	removed: "31",   // red
	flagged: "1;31", // bold red
}

func (m mark) paint(text string) span { return span{markStyles[m], text} }

// A printer is the only way by which text reaches the terminal, and it escapes all of it.
type printer struct {
	w     *bufio.Writer
	color bool
	// lines counts those printed, gaps aside.
	lines      int
	gapPending bool
}

// print writes one line, unless it would be empty.
func (p *printer) print(depth int, spans ...span) {
	spans = slices.DeleteFunc(spans, func(s span) bool { return s.text == "" })
	if len(spans) == 0 {
		return
	}
	if p.gapPending {
		p.put("\n")
		p.gapPending = false
	}

	p.put(strings.Repeat("  ", depth))
	for _, s := range spans {
		if p.color && s.style != "" {
			p.put("\x1b[" + s.style + "m" + display.Line(s.text) + "\x1b[0m")
		} else {
			p.put(display.Line(s.text))
		}
	}
	p.put("\n")
	p.lines++
}

// gap puts an empty line before the next one, if there is a next one.
func (p *printer) gap() { p.gapPending = true }

func (p *printer) put(s string) { _, _ = p.w.WriteString(s) }
