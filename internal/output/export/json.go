package export

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode"

	"github.com/keyhaul/keyhaul/sources"
)

func writeJSONLines(w io.Writer, records iter.Seq2[sources.Record, error]) error {
	return eachRow(records, func(r row) error {
		_, err := io.WriteString(w, jsonText(r)+"\n")
		return err
	})
}

// writeJSONArray puts each record on a line of its own, so that a line number names a key.
func writeJSONArray(w io.Writer, records iter.Seq2[sources.Record, error]) error {
	if _, err := io.WriteString(w, "["); err != nil {
		return err
	}
	separator := "\n  "
	err := eachRow(records, func(r row) error {
		_, err := io.WriteString(w, separator+jsonText(r))
		separator = ",\n  "
		return err
	})
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, "\n]\n")
	return err
}

// jsonText encodes a row or a part of one, which cannot fail.
func jsonText(v any) string {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return escapeControls(string(bytes.TrimSpace(text.Bytes())))
}

// escapeControls escapes those that JSON allows in a string, such as U+009B, which a terminal obeys as it does ESC [.
func escapeControls(encoded string) string {
	if !strings.ContainsFunc(encoded, unicode.IsControl) {
		return encoded
	}
	var escaped strings.Builder
	for _, r := range encoded {
		if unicode.IsControl(r) {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
