package input

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

// translation returns the JSON, in which each value is on its line, or else the error.
func translation(text string, cuts []yamlCut) string {
	translated, err := FromText("f", text).translateYAML([]byte(text), cuts)
	if err != nil {
		return err.Error()
	}
	json, _ := io.ReadAll(translated)
	return string(json)
}

func TestYAMLMeansTheSameInPieces(t *testing.T) {
	const list = "list:\n- a\n- b\n- c\n"
	for _, c := range []struct {
		text string
		// staysCut is set where reading the text whole would be a waste of memory.
		staysCut bool
	}{
		{"v: 1\nlist:\n- a: 1\n  b:\n  - x\n  - y\n\n# note\n- a: 2\n-\n  a: 3\nnext: # note\n  - 1\n  - 2\nend: true\n", true},
		{"- a\n- b: 1\n- [c]\n---\n- d\n- e\n---\nx:\n- f\n- g\n...\n", true},
		{"base: &b {x: 1}\nlist:\n- &one {y: 2}\n- <<: *b\n- *one\n- &one 3\n- *one\nlast: *b\n", true},
		{"list:\r\n- |+\r\n  - text\r\n\r\n- >\r\n  more\r\n- plain\r\n  goes on\r\n- z", true},
		{"list:\n- a\n- b\n- \"one\n- two\"\n- c\n", false},
		{"- \n\r -", false},
		{"- \n\u0085 -", false},
		{"list:\n- [a\n- b]\n- c\n", false},
		{"list: &all\n- a\n- b\nagain: *all\n", false},
		{"&root\n" + list + "---\nx: *root\n", false},
		{"<<: {list: 1, x: 2}\n" + list, false},
		{list + "<<: {list: 1, x: 2}\n", false},
		{"%TAG !e! tag:example.com,2000:\n---\n" + list + "- !e!x d\n", false},
		{"--- |\n- a\n- b\n- c\n", false},
		{list + "list: 2\n", false},
		{list + "x: 1\nx: 2\n", false},
		{list + "- {a: 1, a: 2}\n- e\n", false},
		{list + "- *nowhere\n- e\n", false},
		{list + "- a: 1\n   b: 2\n- e\n- f\n", false},
		{list + "- a: 1\n b: 2\n- e\n- f\n", false},
		{list + "- \"open\n- e\n- f\n", false},
		{list + "---\nx: 1\n  y: 2\n", false},
		{"- a\n- b\n- c\nx: 1\n", false},
	} {
		cuts := findCuts([]byte(c.text), 1)
		if got, want := translation(c.text, cuts), translation(c.text, nil); got != want {
			t.Errorf("%q:\n got %q\nwant %q", c.text, got, want)
		}

		translator := yamlTranslator{file: FromText("f", c.text), line: 1, limit: maxAliasGrowth}
		err := translator.writeDocuments([]byte(c.text), cuts)
		if c.staysCut && (err != nil || translator.cutsPassed < 2) {
			t.Errorf("%q: passed %d cuts, with the error %v", c.text, translator.cutsPassed, err)
		}
	}
}

func TestLinesOfALongYAMLList(t *testing.T) {
	const rows = 3000
	text := "list:\n" + strings.Repeat("- name: "+strings.Repeat("n", 60)+"\n  more: x\n", rows)
	seen := 0
	err := FromText("f", text).YAML(func(v Value) error {
		if want := 2 + 2*seen; v.Line != want {
			return fmt.Errorf("row %d is on line %d, want %d", seen, v.Line, want)
		}
		seen++
		return nil
	}, "list[]")
	if err != nil || seen != rows {
		t.Errorf("got %d rows and the error %v", seen, err)
	}
}

// FuzzYAMLPieces cuts wherever it may, as no short text is otherwise cut at all. Only an error's line may differ.
func FuzzYAMLPieces(f *testing.F) {
	f.Add("a: &x 1\nlist:\n- b: *x\n  c: [d]\n- |\n  e\n- f\nend: g\n---\n- h\n- i\n")
	f.Fuzz(func(t *testing.T, text string) {
		pieces, whole := translation(text, findCuts([]byte(text), 1)), translation(text, nil)
		bothFail := strings.HasPrefix(pieces, "f:") && strings.HasPrefix(whole, "f:")
		if pieces != whole && !bothFail {
			t.Errorf("%q:\n got %q\nwant %q", text, pieces, whole)
		}
	})
}
