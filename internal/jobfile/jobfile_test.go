package jobfile

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

func TestSettingsSurviveTheCheckpoint(t *testing.T) {
	var job, again Job
	if err := job.Parse([]byte("source: [a.csv, 'kong:https://k.example', '-']\nmapping: {products: {a: b, c: [d, e], f: [], g: }}\nlimits: {timeout: 5s}")); err != nil {
		t.Fatal(err)
	}
	job.Anchor("/jobs")
	want := Job{
		Version: Version,
		Source:  Source{Inputs: List{"/jobs/a.csv", "kong:https://k.example", "-"}},
		Mapping: Mapping{Products: map[string]List{"a": {"b"}, "c": {"d", "e"}, "f": {}, "g": {}}},
		Limits:  Limits{Timeout: 5 * time.Second},
	}
	saved, err := job.Saved()
	if err != nil {
		t.Fatal(err)
	}
	if err := again.ParseSaved(saved, "."); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, again); diff != "" {
		t.Error(diff)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"target:\n  orgg: x":       `line 2: unknown field "orgg"`,
		"source:\n  input: x":      `line 2: unknown field "input"`,
		"limits: {rate: hunter2}":  "line 1: this value has the wrong form",
		"limits: {timeout: 30}":    "line 1: this value has the wrong form",
		"version: 2\nnew_field: 1": "upgrade keyhaul",
		"":                         "empty",
		"prune: true\n---\nx: 1":   "more than one",
	} {
		if err := new(Job).Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestAJobFileIsReadInTheUsualEncodings(t *testing.T) {
	const text = "# Zugänge\r\nmapping: {app: Büro}\r\n"
	for name, enc := range map[string]encoding.Encoding{
		"Windows-1252":          charmap.Windows1252,
		"UTF-8 with a mark":     unicode.UTF8BOM,
		"UTF-16 with a mark":    unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		var job Job
		err := job.read(transform.NewReader(strings.NewReader(text), enc.NewEncoder()))
		if err != nil || job.Mapping.App != "Büro" {
			t.Errorf("%s: the app is %q: %v", name, job.Mapping.App, err)
		}
	}
	err := new(Job).read(strings.NewReader(text + "# Zug\xe4nge\n"))
	if err == nil || !strings.Contains(err.Error(), "save it as UTF-8") {
		t.Errorf("mixed encodings give %v", err)
	}
}

func TestExamplesLoad(t *testing.T) {
	paths, _ := filepath.Glob("../../configs/*.yaml")
	if len(paths) == 0 {
		t.Fatal("no example was found")
	}
	for _, path := range paths {
		var job Job
		if err := job.Load(path); err != nil || job.Check() != nil || len(job.Source.Inputs) == 0 {
			t.Errorf("%s: %v, %v, inputs %v", path, err, job.Check(), job.Source.Inputs)
		}
	}
}
