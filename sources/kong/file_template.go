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

const templateStart = "${{"

var (
	templatePattern = regexp.MustCompile(`\$\{\{.*?\}\}`)
	// As in decK, a file can read no variable without the prefix DECK_.
	envCall    = regexp.MustCompile("\\benv\\s+\\\\?[\"`](DECK_\\w+)\\\\?[\"`]")
	indentCall = regexp.MustCompile(`\bindent\s+(\d{1,3})\b`)
)

// expandTemplates fills in decK's templates, such as ${{ env "DECK_KEY" }}. It works on the text, because a template
// may break the YAML around it. It returns nil for a file that has none.
func expandTemplates(f *input.File) (*input.File, error) {
	found, err := hasTemplate(f)
	if err != nil || !found {
		return nil, err
	}
	text, err := f.ReadAll()
	if err != nil {
		return nil, err
	}

	expanded := make([]byte, 0, len(text))
	for line := range bytes.Lines(text) {
		isComment := bytes.HasPrefix(bytes.TrimSpace(line), []byte("#"))
		if !isComment {
			line = templatePattern.ReplaceAllFunc(line, evaluateTemplate)
		}
		expanded = append(expanded, line...)
	}
	return f.WithText(expanded), nil
}

// evaluateTemplate knows env, toBool and indent. It needs no toInt or toFloat, as numbers are read from text anyway.
func evaluateTemplate(template []byte) []byte {
	env := envCall.FindSubmatch(template)
	if env == nil {
		return unsetPlaceholder("")
	}
	name := string(env[1])
	value := os.Getenv(name)
	if value == "" {
		return unsetPlaceholder(name)
	}

	if bytes.Contains(template, []byte("toBool")) {
		if parsed, err := strconv.ParseBool(value); err == nil {
			value = strconv.FormatBool(parsed)
		}
	}
	if indent := indentCall.FindSubmatch(template); indent != nil {
		width, _ := strconv.Atoi(string(indent[1])) // the pattern admits only digits
		value = strings.ReplaceAll(value, "\n", "\n"+strings.Repeat(" ", width))
	}
	return []byte(value)
}

// hasTemplate streams, so that JSON without templates may be of any size.
func hasTemplate(f *input.File) (bool, error) {
	reader, err := f.Reader()
	if err != nil {
		return false, err
	}
	defer reader.Close()

	buffer := make([]byte, 64<<10)
	kept := 0
	for {
		n, err := reader.Read(buffer[kept:])
		text := buffer[:kept+n]
		switch {
		case bytes.Contains(text, []byte(templateStart)):
			return true, nil
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		}
		// The start of a template may be split between two reads.
		tail := text[max(0, len(text)-len(templateStart)):]
		kept = copy(buffer, tail)
	}
}
