package input

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// canary stands for a key. No error may hold it.
const canary = "zQ7canary4Kx9"

func walked(f *File, paths ...string) (visits []string, err error) {
	err = f.Walk(func(v Value) error {
		visits = append(visits, fmt.Sprintf("%d %s%v %s", v.Line, v.Path, v.Names, strings.ReplaceAll(string(v.Raw), "\n", "")))
		return nil
	}, paths...)
	return visits, err
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), canary) {
		t.Errorf("got error %v, want one with %q and no key", err, want)
	}
}

func TestWalk(t *testing.T) {
	for name, test := range map[string]struct {
		text        string
		paths, want []string
	}{
		"elements, then their siblings": {
			"{\"next\":\"x\",\"data\":[\n1,\n{\"a\":\n2}]}", []string{"data[]", Document},
			[]string{"2 data[][] 1", `3 data[][] {"a":2}`, `1 [] {"next":"x"}`},
		},
		"documents in a row":      {"[1]\n{\"a\":1}[2]", []string{"[]", Document}, []string{"1 [][] 1", `2 [] {"a":1}`, "2 [][] 2"}},
		"arrays of arrays":        {"[[1],null,[2]]", []string{"[][]"}, []string{"1 [][][] 1", "1 [][][] 2"}},
		"any name":                {`{"x":{"a":[1],"b":2}}`, []string{"x.*[]"}, []string{"1 x.*[][a] 1"}},
		"empty lists of old Kong": {`{"data":{ }} {"data":null}`, []string{"data[]"}, nil},
		"YAML scalars stay text": {
			"list:\n- 0123\n- 1e5\n- 2035-01-01\n- true\n- ~\n---\nlist: [no]", []string{"list[]"},
			[]string{`2 list[][] "0123"`, `3 list[][] "1e5"`, `4 list[][] "2035-01-01"`, "5 list[][] true", `8 list[][] "no"`},
		},
		"YAML merges": {
			"base: &b {a: 1, b: 1}\nlist:\n- <<: *b\n  a: 2", []string{"list[]"}, []string{`3 list[][] {"a":"2","b":"1"}`},
		},
	} {
		got, err := walked(FromText("f", test.text), test.paths...)
		if diff := cmp.Diff(test.want, got); diff != "" || err != nil {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestLinesStayRightAcrossReads(t *testing.T) {
	text := "[" + strings.Repeat("{\"padding\":\"0123456789\"},\n", 5000) + "0]"
	line := 0
	err := FromText("f", text).JSON(func(v Value) error {
		if line++; v.Line != line {
			return fmt.Errorf("line %d came as %d", line, v.Line)
		}
		return nil
	}, "[]")
	if err != nil || line != 5001 {
		t.Errorf("%d values, %v", line, err)
	}
}

func TestDamageIsNamedWithoutQuoting(t *testing.T) {
	aliases, merges := "a0: &a0 ["+strings.Repeat("x", 1000)+"]\n", "a0: &a0 {x: 1}\n"
	for i := 1; i < 30; i++ {
		aliases += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d, *a%[2]d]\n", i, i-1)
		merges += fmt.Sprintf("a%d: &a%[1]d {<<: [*a%d, *a%[2]d, *a%[2]d]}\n", i, i-1)
	}
	for _, test := range [][2]string{
		{"{\"data\":[\n\"" + canary, "f:2: the JSON is cut off at column 15"},
		{"{\"data\":[1,", "f:1: the JSON is cut off"},
		{"{\"data\":[\n\n{\"a\":" + canary + "}]}", "f:3: the JSON is not valid at byte 17"},
		{`{"` + canary + `":1,"` + canary + `":2}`, "same name twice"},
		{`{"data":"` + canary + `"}`, `"data" must be a list`},
		{`{"data":[]}]`, "not valid"},
		{`{"data":[` + strings.Repeat("[", 200) + strings.Repeat("]", 201) + "}", "deeper than the limit"},
		{`{"data":[` + strings.Repeat("[", 20000), "deeper than the limit"},
		{`{"other":` + strings.Repeat("[", 20000), "deeper than the limit"},
		{`{"data":["` + strings.Repeat("x", maxValue+8192) + `"]}`, "past the limit of 16 MiB"},
		{"a: *" + canary, "alias with no anchor"},
		{"a: 1\nb: \"" + canary, "cut off"},
		{"a: 1\n  b: " + canary, "f:2: the YAML is not valid"},
		{canary + ": 1\n" + canary + ": 2", "f:2: a mapping has the same name twice"},
		{"a: &a [*a]", "deeper than the limit"},
		{"a: &a {<<: *a}", "deeper than the limit"},
		{aliases, "aliases expand"},
		{merges, "aliases expand"},
	} {
		_, err := walked(FromText("f", test[0]), "data[]")
		wantError(t, err, test[1])
	}
}

func TestDecode(t *testing.T) {
	var row struct {
		ID, Off Text
		Count   int
	}
	err := Value{Raw: []byte(`{"count":"` + canary + `","id":12345678901234567890.50,"off":true}`)}.Decode(&row)
	wantError(t, err, `"Count" must be a number`)
	if row.ID != "12345678901234567890.50" || row.Off != "true" {
		t.Errorf("got %+v", row)
	}
}

func TestShape(t *testing.T) {
	for _, text := range []string{
		`{"consumers":[{"username":"ada","keyauth_credentials":[{"key":"cut off he`,
		"# dump\n---\nconsumers:\n- username: ada\n  keyauth_credentials:\n  - key: ${{ env \"DECK_K\" }}\nplugins:\n",
		"consumers:\r\n  -\r\n    username: 'ada'\r\n    keyauth_credentials:\r\n      - key: k\r\n",
	} {
		shape := FromText("f", text).Shape()
		if !shape.Has("Consumers[].keyauth_credentials[].key", "*[].username") || shape.HasAny("key", "consumers[].key", "[]") ||
			shape.Text("consumers[].username") != "ada" {
			t.Errorf("wrong shape for %q", text)
		}
	}
	for text, want := range map[string]Syntax{"a,b\n": Plain, "[Keys]\na,b": Plain, "Report: keys\na,b": Plain, " [ ]": JSON, "<?xml": XML, "a: b": YAML, zipMagic: Workbook} {
		if got := FromText("f", text).Shape().Syntax; got != want {
			t.Errorf("%q has syntax %d, want %d", text, got, want)
		}
	}
}

func FuzzJSON(f *testing.F) {
	for _, seed := range []string{`{"a":[1,{"b":null}],"c":"\u00e9"} [[2]]`, "{\"a\":[]}\n{\"a\n{}{}\r", `[{"a":{}}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		check := func(v Value) error {
			if !json.Valid(v.Raw) || v.Line < 1 {
				t.Errorf("visited %q at line %d", v.Raw, v.Line)
			}
			return nil
		}
		file := FromText("f", text)
		file.Shape()
		_ = file.JSONLines(check, func(int) error { return nil })
		// A file that is accepted must not be once its end is lost.
		if file.JSON(check, "a[]", "*.b", "[][]", Document) == nil && json.Valid([]byte(text)) && strings.HasSuffix(text, "}") {
			if FromText("f", text[:len(text)-1]).JSON(check, "a[]") == nil {
				t.Errorf("%q was accepted without its last byte", text)
			}
		}
	})
}

func FuzzYAML(f *testing.F) {
	for _, seed := range []string{"a:\n- &x {b: 01}\n- <<: [*x]\n---\n- - |\n    text\n", "? [a]\n: !!binary AA==", "-\n  -\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file := FromText("f", text)
		file.Shape()
		if err := file.YAML(func(Value) error { return nil }, Document); err != nil && strings.Contains(err.Error(), "JSON") {
			t.Errorf("%q was translated into bad JSON: %v", text, err)
		}
	})
}
