package report

import (
	"bufio"
	"crypto/sha256"
	_ "embed" // for the page's parts
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
)

var (
	//go:embed page/page.html
	pageHTML string
	//go:embed page/page.css
	pageCSS string
	//go:embed page/page.js
	pageJS string
)

// rowsPerBlock keeps each block of data well below a browser's longest string.
const rowsPerBlock = 2000

// writeHTML writes totals and problems as markup, which needs no script, and
// the keys as data, of which the script shows a page at a time.
func writeHTML(w *bufio.Writer, d document) error {
	found, err := d.findCauses(examplesPerCause, func(migrate.Item) {})
	if err != nil {
		return err
	}
	layout, err := template.New("page").Funcs(template.FuncMap{
		"text":   display.Line,
		"number": display.Number,
		"count":  display.Count,
	}).Parse(pageHTML)
	if err != nil {
		return err
	}
	p := newPage(d, found)
	// A browser hashes these after it has turned CRLF into LF.
	style, script := strings.ReplaceAll(pageCSS, "\r\n", "\n"), strings.ReplaceAll(pageJS, "\r\n", "\n")
	p.Style, p.Script = template.CSS(style), template.JS(script)
	p.Policy = fmt.Sprintf("default-src 'none'; style-src '%s'; script-src '%s'; base-uri 'none'; form-action 'none'", hashSource(style), hashSource(script))

	if err := layout.ExecuteTemplate(w, "top", p); err != nil {
		return err
	}
	if err := writeRows(w, d); err != nil {
		return err
	}
	return layout.ExecuteTemplate(w, "bottom", p)
}

func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}

// A row is an entry as page.js reads it. The names are short since they are
// repeated for every key. A node is its lines, each behind a mark or a space.
type row struct {
	// Owner and App are left out where they are those of the row before.
	Owner   []string        `json:"o,omitempty"`
	App     []string        `json:"a,omitempty"`
	Key     []string        `json:"k"`
	Outcome migrate.Outcome `json:"r"`
	Place   string          `json:"p,omitempty"`
	Causes  []string        `json:"c,omitempty"`
	Notes   []string        `json:"n,omitempty"`
}

// writeRows relies on encoding/json escaping "<", so that no name can end the block.
func writeRows(w *bufio.Writer, d document) error {
	const start, end = `<script type="application/json" class="rows">[`, "]</script>\n"
	var last entry
	n := 0
	fmt.Fprint(w, start)
	for e, err := range d.entries(d.Items) {
		if err != nil {
			return err
		}
		text, err := json.Marshal(newRow(e, last))
		if err != nil {
			return err
		}
		separator := ",\n"
		if n == 0 {
			separator = ""
		} else if n%rowsPerBlock == 0 {
			separator = end + start
		}
		if _, err := fmt.Fprintf(w, "%s%s", separator, text); err != nil {
			return err
		}
		last = e
		n++
	}
	_, err := w.WriteString(end)
	return err
}

func newRow(e, last entry) row {
	r := row{Key: e.key.lines(), Outcome: e.Outcome, Place: display.Line(e.String())}
	if !e.owner.equal(last.owner) {
		r.Owner = e.owner.lines()
	}
	if r.Owner != nil || !e.app.equal(last.app) {
		r.App = e.app.lines()
	}
	for _, id := range causesOf(e.Item) {
		r.Causes = append(r.Causes, id.String())
		for _, problem := range id.problemsOf(e.Item) {
			r.Notes = append(r.Notes, display.Line(problem.Message))
		}
	}
	return r
}

func (n node) lines() []string {
	lines := make([]string, 0, 1+len(n.fields))
	for _, l := range append([]line{n.line}, n.fields...) {
		if l.mark == unmarked {
			l.mark = " "
		}
		lines = append(lines, string(l.mark)+display.Line(l.text))
	}
	return lines
}

// String names the cause in the page's filter.
func (id causeID) String() string { return string(id.Outcome) + ":" + string(id.Reason) }
