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

	content := newPage(d, found)
	if err := layout.ExecuteTemplate(w, "top", content); err != nil {
		return err
	}
	if err := writeRows(w, d); err != nil {
		return err
	}
	return layout.ExecuteTemplate(w, "bottom", content)
}

// assets are the page's style and script, and the Content Security Policy that allows nothing else.
type assets struct {
	Style  template.CSS
	Script template.JS
	Policy string
}

func newAssets() assets {
	// A browser hashes these after it has turned CRLF into LF.
	style := strings.ReplaceAll(pageCSS, "\r\n", "\n") + outcomeStyles()
	script := strings.ReplaceAll(pageJS, "\r\n", "\n")

	const policy = "default-src 'none'; style-src '%s'; script-src '%s'; base-uri 'none'; form-action 'none'"
	return assets{
		Style:  template.CSS(style),
		Script: template.JS(script),
		Policy: fmt.Sprintf(policy, policyHash(style), policyHash(script)),
	}
}

func policyHash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}

// A row is a placedItem as page.js reads it. The names are short since they are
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
	const (
		blockStart = `<script type="application/json" class="rows">[`
		blockEnd   = "]</script>\n"
	)
	fmt.Fprint(w, blockStart)

	var previous placedItem
	written := 0
	for item, err := range d.place(d.Items) {
		if err != nil {
			return err
		}
		text, err := json.Marshal(newRow(item, previous))
		if err != nil {
			return err
		}
		separator := ",\n"
		if written == 0 {
			separator = ""
		} else if written%rowsPerBlock == 0 {
			separator = blockEnd + blockStart
		}
		if _, err := fmt.Fprintf(w, "%s%s", separator, text); err != nil {
			return err
		}
		previous = item
		written++
	}
	_, err := w.WriteString(blockEnd)
	return err
}

func newRow(item, previous placedItem) row {
	r := row{Key: item.keyNode.encode(), Outcome: item.Outcome, Place: display.Line(item.String())}
	if item.startsOwner(previous) {
		r.Owner = item.ownerNode.encode()
	}
	if item.startsApp(previous) {
		r.App = item.appNode.encode()
	}
	for _, id := range causesOf(item.Item) {
		r.Causes = append(r.Causes, id.String())
		for _, problem := range id.problemsOf(item.Item) {
			r.Notes = append(r.Notes, display.Line(problem.Message))
		}
	}
	return r
}

// encode gives the node as a row holds it.
func (n node) encode() []string {
	lines := make([]string, 0, 1+len(n.fields))
	for _, l := range append([]line{n.line}, n.fields...) {
		if l.mark == unmarked {
			l.mark = " "
		}
		lines = append(lines, string(l.mark)+display.Line(l.text))
	}
	return lines
}
