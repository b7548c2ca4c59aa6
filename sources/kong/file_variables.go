package kong

import (
	"bytes"
	"errors"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

const (
	templateStart = "${{"
	// unset takes the place of a template that has no value. It is plain text to
	// YAML with or without quotes around it, and Apigee would refuse it.
	unset = "$unset("
)

var (
	template = regexp.MustCompile(`\$\{\{.*?\}\}`)
	// As in decK, a file can read no variable without this prefix.
	envCall    = regexp.MustCompile("\\benv\\s+\\\\?[\"`](DECK_\\w+)\\\\?[\"`]")
	indentCall = regexp.MustCompile(`\bindent\s+(\d{1,3})\b`)
	// deck file render writes a variable's name in place of its value.
	renderedName = regexp.MustCompile(`(^|[^A-Za-z0-9])DECK_[A-Z0-9_]+`)
	unsetName    = regexp.MustCompile(regexp.QuoteMeta(unset) + `(DECK_\w+)\)`)
)

func isVariable(value string) bool {
	return strings.Contains(value, unset) || strings.Contains(value, "DECK_") && renderedName.MatchString(value)
}

// explainVariable ends a sentence about a value for which isVariable holds.
func explainVariable(value string) string {
	if name := unsetName.FindStringSubmatch(value); name != nil {
		return "the variable " + name[1] + ", which is not set; set it in the environment as for decK, or export with deck gateway dump"
	}
	return "a variable's name or a template, not its value; use deck file render --populate-env-vars, or export with deck gateway dump"
}

// expand fills in decK's templates, which are text and may break the YAML around
// them. It returns nil for a file that has none.
func expand(f *input.File) (*input.File, error) {
	if found, err := hasTemplate(f); !found || err != nil {
		return nil, err
	}
	text, err := f.ReadAll()
	if err != nil {
		return nil, err
	}
	expanded := make([]byte, 0, len(text))
	for line := range bytes.Lines(text) {
		if !bytes.HasPrefix(bytes.TrimSpace(line), []byte("#")) {
			line = template.ReplaceAllFunc(line, evaluate)
		}
		expanded = append(expanded, line...)
	}
	return f.WithText(expanded), nil
}

// evaluate leaves toInt and toFloat aside, as numbers are read from text anyway.
func evaluate(call []byte) []byte {
	name := envCall.FindSubmatch(call)
	if name == nil {
		return []byte(unset + ")")
	}
	value := os.Getenv(string(name[1]))
	if value == "" {
		return []byte(unset + string(name[1]) + ")")
	}
	if truth, err := strconv.ParseBool(value); err == nil && bytes.Contains(call, []byte("toBool")) {
		value = strconv.FormatBool(truth)
	}
	if indent := indentCall.FindSubmatch(call); indent != nil {
		width, _ := strconv.Atoi(string(indent[1]))
		value = strings.ReplaceAll(value, "\n", "\n"+strings.Repeat(" ", width))
	}
	return []byte(value)
}

// hasTemplate streams, so that JSON without templates may be of any size.
func hasTemplate(f *input.File) (bool, error) {
	r, err := f.Reader()
	if err != nil {
		return false, err
	}
	defer r.Close()
	window := make([]byte, 64<<10)
	for kept := 0; ; {
		n, err := r.Read(window[kept:])
		text := window[:kept+n]
		switch {
		case bytes.Contains(text, []byte(templateStart)):
			return true, nil
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		}
		kept = copy(window, text[max(0, len(text)-len(templateStart)):])
	}
}
