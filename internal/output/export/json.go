package export

import (
	"bytes"
	"encoding/json"
	"io"
	"iter"

	"github.com/keyhaul/keyhaul/sources"
)

func writeLines(w io.Writer, records iter.Seq2[sources.Record, error]) error {
	return each(records, func(r row) error {
		_, err := io.WriteString(w, jsonText(r)+"\n")
		return err
	})
}

// writeArray puts each record on a line of its own, so that a line number names a key.
func writeArray(w io.Writer, records iter.Seq2[sources.Record, error]) error {
	if _, err := io.WriteString(w, "["); err != nil {
		return err
	}
	separator := "\n  "
	err := each(records, func(r row) error {
		_, err := io.WriteString(w, separator+jsonText(r))
		separator = ",\n  "
		return err
	})
	if err == nil {
		_, err = io.WriteString(w, "\n]\n")
	}
	return err
}

// jsonText encodes a row or a part of one, which cannot fail.
func jsonText(v any) string {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return string(bytes.TrimSpace(text.Bytes()))
}
